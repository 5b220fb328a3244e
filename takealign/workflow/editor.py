"""Note edits worked out from labels and decisions, and written."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import msgspec

from takealign.audio.mix import mono_signal
from takealign.comping.playing import Playing, playings
from takealign.editing.patches import patch_proposals
from takealign.editing.pieces import map_of, pieces_of
from takealign.editing.propose import propose, settled
from takealign.model.decision_log import Verdict
from takealign.model.edit import EditedTrack, EditOptions, NoteEdit, Proposal
from takealign.model.labels import Inputs
from takealign.model.session import encoded
from takealign.project import documents
from takealign.project.folder import OutFolder
from takealign.timeline.bars import with_bars
from takealign.timeline.notes import EDITED_COLOUR, edited_clips
from takealign.timeline.takes import COLOURS
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError
from takealign.util.parallel import Workers
from takealign.util.text import folded
from takealign.workflow.labeller import named_tracks
from takealign.workflow.stage import Stage
from takealign.workflow.writing import Delivery, write_timeline
from takealign_adapters.arrangement import Arrangement, Marker, Track
from takealign_adapters.to_otio import timeline_of

_TARGETS = ("ensemble", "tempo", "grid", "off")


class Editor:
    def __init__(
        self, inputs: Inputs, options: EditOptions, folder: OutFolder, workers: Workers
    ) -> None:
        self._folder, self._workers, self._options = folder, workers, options
        self.stage = stage = Stage(inputs, folder, workers)
        sources, labels = stage.sources, stage.labels
        master = None if options.timing in _TARGETS else self._master(options.timing)
        balance_db = None
        if options.balance is not None:
            balance_db = {
                n: db for name, db in options.balance.items() for n in named_tracks(name, sources)
            }
        lengths_s = [source.duration_s for source in sources]
        found, self._moved = propose(
            labels, stage.performance.score, options, master, balance_db, lengths_s
        )
        found = sorted(found + self._patches(found), key=lambda proposal: proposal.start_s)
        proposals = settled(
            found, options.accept, {v.proposal: v.accepted for v in stage.decisions.of(Verdict)}
        )
        self.made = NoteEdit(
            inputs=inputs,
            labels=labels.fingerprint,
            comp=stage.comp[1].fingerprint if stage.comp else None,
            options=options,
            a4_hz=options.a4_hz or labels.a4_hz,
            proposals=proposals,
            tracks=[
                self.edited(n, [p for p in proposals if p.accepted]) for n in range(len(sources))
            ],
            unreadable=labels.unreadable,
        )
        self.made = msgspec.json.decode(encoded(self.made), type=NoteEdit)  # As it is read back.
        documents.save(folder, documents.EDIT, self.made)

    def _master(self, name: str) -> int:
        try:
            n = named_tracks(name, self.stage.sources)[0]
        except TakealignError as error:
            raise TakealignError(
                f"{error} The timing can also follow {', '.join(_TARGETS)}."
            ) from error
        if not self.stage.labels.tracks[n].notes:
            raise TakealignError(
                f"{name}: has no part in the score, so it cannot lead. Choose another."
            )
        return n

    def _patches(self, found: Sequence[Proposal]) -> list[Proposal]:
        if not self.stage.comp:
            return []
        session, comp = self.stage.comp
        microphones = {s.name: folded(self.stage.microphone_of(s)) for s in self.stage.sources}

        @cache
        def listen(playing: Playing, track: str) -> Floats | None:
            own = [m for m in playing.source.microphones if folded(m.name) == microphones[track]]
            return (
                mono_signal(
                    msgspec.structs.replace(playing.source, microphones=own), self._folder.root
                )
                if own
                else None
            )

        slips = [proposal for proposal in found if proposal.kind == "slip"]
        return list(patch_proposals(slips, self.stage.labels, comp, playings(session), listen))

    def edited(self, n: int, accepted: Sequence[Proposal]) -> EditedTrack:
        track, own = (
            self.stage.labels.tracks[n],
            [p for p in accepted if p.track == self.stage.sources[n].name],
        )
        moved = self._moved if any(p.kind == "tempo" for p in accepted) else []
        pieces = pieces_of(
            track, own, moved, self.stage.sources[n].duration_s, self._options.method
        )
        gain_db = sum(p.size for p in own if p.kind == "gain")
        return EditedTrack(
            name=track.name, file=track.file, gain_db=gain_db, map=map_of(pieces), pieces=pieces
        )

    def track(self, n: int, rate: int, edited: EditedTrack | None = None) -> Track:
        edited, base = (
            edited or self.made.tracks[n],
            self.stage.unedited(self.stage.sources[n], rate),
        )
        settings = msgspec.structs.replace(base.settings, gain_db=edited.gain_db)
        return Track(base.name, edited_clips(base.clips, edited.pieces, rate), settings=settings)

    def write(self, wanted: Delivery) -> None:
        rate = self.stage.rate
        markers = [
            Marker(
                p.reason,
                round(p.start_s * rate),
                0,
                EDITED_COLOUR if p.accepted else COLOURS["unsure"],
            )
            for p in self.made.proposals
            if p.kind == "slip" or (p.accepted and p.kind in ("timing", "pitch", "level", "end"))
        ]
        moved = (
            self._moved
            if any(p.kind == "tempo" and p.accepted for p in self.made.proposals)
            else None
        )
        tracks = [self.track(n, rate) for n in range(len(self.made.tracks))]
        arrangement = with_bars(
            Arrangement("edit", rate, tracks, markers), self.stage.labels.bars, moved
        )
        sessions = replace(wanted, formats=[name for name in wanted.formats if name != "wav"])
        write_timeline(timeline_of(arrangement), self._folder, "edit", sessions, self._workers)
        if "wav" in wanted.formats:
            self.stage.render_all(self.track)
