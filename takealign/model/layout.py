"""The names of what an output folder holds."""

PROJECT = "project.json"

SESSION = "session.json"
COMP = "comp.json"
LABELS = "labels.json"
EDIT = "edit.json"
SHAPE = "shape.json"
DECISIONS = "decisions.json"

LISTENING_COPY = "comp-stereo.wav"
EDIT_PLAN = "plan.html"

PRIVATE = ".takealign"  # The lock, the ledger and the cache.
MADE_AUDIO = "Audio Files"  # Copies and renders, under the name that Pro Tools uses.
COLLECTED = "Collected Media"
COMP_TRACKS = "Comp Tracks"
WORKS = "works"  # A folder for each work, with its own comp.wav.
RENDER = "render"
LABEL_CHECKS = "labels"
