"""Making audio with known answers."""
