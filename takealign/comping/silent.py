"""Where a channel of the comp falls silent."""

from collections.abc import Iterator, Sequence

from takealign.model.comp import Segment, SilentChannel
from takealign.model.microphones import ends_s, is_for_music
from takealign.model.session import Session, Take


def silent_channels(session: Session, segments: Sequence[Segment]) -> list[SilentChannel]:
    """List the segments, or parts of them, that lack one of the comp's microphones."""
    first = session.rig
    sources = {source.name: source for source in session.sources}
    having = [ends_s(sources[segment.take], first) for segment in segments]
    names = dict.fromkeys([*(m.name for m in first.microphones), *(n for h in having for n in h)])

    def stretches(
        name: str, segment: Segment, end_s: float | None
    ) -> Iterator[tuple[float, float]]:
        low_s, high_s, source = segment.ref_start_s, segment.ref_end_s, sources[segment.take]
        if end_s is None or end_s < min(segment.source_end_s, source.duration_s):
            missing_s = segment.source_end_s - end_s if end_s else float("inf")
            yield max(low_s, high_s - missing_s), high_s
            return
        silences = session.reference.silences
        if isinstance(source, Take):
            own = [one for one in source.all_passes if one.number == segment.pass_number]
            silences = [silence for one in own for silence in one.silences]
        for one in silences:
            if one.microphone == name and one.from_s < high_s and one.to_s > low_s:
                yield max(one.from_s, low_s), min(one.to_s, high_s)

    return [
        SilentChannel(microphone=name, take=segment.name, ref_start_s=low_s, ref_end_s=high_s)
        for segment, own in zip(segments, having, strict=True)
        for name in filter(is_for_music, names)
        for low_s, high_s in stretches(name, segment, own.get(name))
    ]
