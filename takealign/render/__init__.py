"""The only code that makes audio."""
