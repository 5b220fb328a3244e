"""The weights of confidence. benchmarks/fitting/confidence.py writes this file."""

PIECE = {
    "pitches": 13.14,
    "lead": 3.03,
    "runs_on": -2.42,
    "wobble": -7.63,
    "entry": 3.68,
    "stop": 4.53,
    "off_pitch": -1.57,
}
PIECE_BIAS = -14.25
PLACE = 4.57
PLACE_POWER = 0.38
LACKING = 0.1
