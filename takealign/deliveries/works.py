"""Each work of an album as a comp.wav of its own."""

from dataclasses import replace
from pathlib import Path

from takealign.model.comp import Comp
from takealign.model.layout import WORKS
from takealign.model.session import Session
from takealign.project.workspace import Workspace
from takealign.results.tracks import rendered
from takealign.timeline.comp import comp_tracks
from takealign.timeline.microphones import TrackMaker
from takealign_adapters.arrangement import Arrangement, Clip
from takealign_adapters.bundle import portable


def write_works(work: Workspace, session: Session, comp: Comp) -> list[Path]:
    """Render the part of the comp that each work has, if there are several."""
    rate, paths = session.rig.sample_rate, []
    tracks = comp_tracks(session, comp, TrackMaker(work.root, rate, session.rig))
    for folder, span_s in work_folders(session, comp).items():
        start, end = (round(at_s * rate) for at_s in span_s)
        own = [replace(track, clips=_within(track.clips, start, end)) for track in tracks]
        if any(track.clips for track in own):
            name = f"{folder}/comp.wav"
            paths.append(rendered(work, name, Arrangement("", rate, own), tracks, WORKS))
    return [path for path in paths if path]


def work_folders(session: Session, comp: Comp) -> dict[str, tuple[float, float]]:
    """Give the folder of each of several works, with the seconds of the comp that it covers."""
    return {
        f"{WORKS}/{portable(f'{n:02} {one.name}')}": comp.span_of(one.start_s, one.end_s)
        for n, one in enumerate(session.works if len(session.works) > 1 else [], 1)
    }


def _within(clips: list[Clip], start: int, end: int) -> list[Clip]:
    """Give what some clips play between two samples, counted from the first."""
    inside = [clip.trimmed(start, end) for clip in clips if clip.start < end and clip.end > start]
    return [replace(clip, start=clip.start - start) for clip in inside]
