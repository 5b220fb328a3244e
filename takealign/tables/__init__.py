"""Readers for what users type: edit lists, beats, phrases, tempo, labels and takealign.toml."""
