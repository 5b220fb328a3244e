"""Sizes well above real use, past which input is refused before any work is done."""

REFERENCE_HOURS = 12
TAKE_HOURS = 12
FILES = 5000
CHANNELS = 64
RATES_HZ = range(8000, 384_001)
BARS = 20_000
NOTES = 200_000
SCORE_BYTES = 60_000_000
