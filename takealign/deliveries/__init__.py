"""DAW files, audio, tables and the report, written from results."""
