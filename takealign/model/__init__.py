"""Every stored record, and each command's options."""
