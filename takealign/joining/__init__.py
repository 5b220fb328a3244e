"""Building a timeline from takes that overlap, on a day with no complete run-through."""
