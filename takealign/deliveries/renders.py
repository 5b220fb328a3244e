"""The audio of edited or shaped tracks."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from takealign.project.workspace import Workspace
from takealign.results.labels import Performance
from takealign.results.tracks import rendered
from takealign.util.text import numbered
from takealign_adapters.arrangement import Arrangement, Track
from takealign_adapters.settings import TrackSettings

Changed = Callable[[int, int], Track]  # Gives a track by its number, at a rate.


def write_renders(
    work: Workspace, performance: Performance, changed: Changed, folder: str, owner: str
) -> list[Path]:
    """Render each file's tracks at its own rate, depth and channels, and a mix before and after."""
    tracks, sources = performance.tracks, performance.sources
    files: dict[Path, list[int]] = {}
    for n, source in enumerate(sources):
        files.setdefault(tracks.path_of(source), []).append(n)
    stems, jobs = [], []
    for members in files.values():
        rate = sources[members[0]].sample_rate
        own = [changed(n, rate) for n in members]
        own = [
            replace(t, settings=TrackSettings(gain_db=t.settings.gain_db, microphone=t.name))
            for t in own
        ]
        stems.append(tracks.stem_of(sources[members[0]]))
        jobs.append(
            (Arrangement("", rate, own), [tracks.unedited(sources[n], rate) for n in members])
        )
    if len(sources) > 1:
        before = [tracks.unedited(source, performance.rate) for source in sources]
        after = [changed(n, performance.rate) for n in range(len(sources))]
        stems += ["mix before", "mix after"]
        jobs += [(Arrangement("", performance.rate, mixed), before) for mixed in (before, after)]
    named = list(zip(numbered(stems), jobs, strict=True))[::-1]  # The mixes take longest.
    paths = work.workers.map(
        "Rendering", lambda job: rendered(work, f"{folder}/{job[0]}.wav", *job[1], owner), named
    )
    return [path for path in reversed(paths) if path]
