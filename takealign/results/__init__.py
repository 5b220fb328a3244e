"""Results, worked out from the project and the audio, through the cache."""
