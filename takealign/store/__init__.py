"""The output folder: whole files or none, one run at a time, and the user's edits kept."""
