"""Helpers that know nothing of music."""
