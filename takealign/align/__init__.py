"""Where a take lies in the reference. `place.place_take` leads through the stages in order."""
