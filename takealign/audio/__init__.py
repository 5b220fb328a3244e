"""Finding audio files, reading them, and the features that analysis works on."""
