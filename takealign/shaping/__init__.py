"""A performance reshaped by the KTH rules."""
