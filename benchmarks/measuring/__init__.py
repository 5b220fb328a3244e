"""Measuring takealign, and its peers."""
