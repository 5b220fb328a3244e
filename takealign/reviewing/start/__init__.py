"""The start page: from a folder of recordings to an open desk, without the command line."""
