"""One function for each command: load, compute, save."""
