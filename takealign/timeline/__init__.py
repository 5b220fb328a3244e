"""Results as one OpenTimelineIO timeline, and that timeline as files for each DAW."""
