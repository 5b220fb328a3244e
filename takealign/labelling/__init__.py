"""Finding every note of a score in the audio."""
