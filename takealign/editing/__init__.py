"""Proposals for the timing, pitch and balance of single notes."""
