"""OpenTimelineIO writers for digital audio workstations. They know nothing of takealign."""
