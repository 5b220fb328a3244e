"""Every proposal for a performance, and which of them are accepted."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from takealign.editing import balance, timing, tuning
from takealign.editing.pulse import pulse_of
from takealign.model.edit import Accept, EditOptions, Proposal
from takealign.model.labels import Labels
from takealign.model.session import Pairs
from takealign.score.table import Score


def propose(
    labels: Labels,
    score: Score,
    options: EditOptions,
    master: int | None,
    balance_db: Mapping[int, float] | None,
    lengths_s: list[float],
) -> tuple[list[Proposal], Pairs]:
    """In order of time, with the map that the `tempo` proposal stands for, if there is one."""
    found, moved = (
        [*tuning.slip_reports(labels), *tuning.pitch_proposals(labels, score, options)],
        [],
    )
    if options.timing != "off" and any(
        not n.unsure and n.end_s for t in labels.tracks for n in t.notes
    ):
        pulse = pulse_of(labels.tracks, score)
        found += timing.onset_proposals(labels, pulse, options, master)
        if move := timing.ensemble_move(pulse, score, options):
            found, moved = [*found, move[0]], move[1]
    if options.match_ends:
        found += timing.end_proposals(labels, options, master)
    found += balance.level_proposals(labels)
    if balance_db is not None:
        found += balance.gain_proposals(labels, balance_db)
    if options.lower_bleed_db:
        found += balance.bleed_proposals(labels, options.lower_bleed_db, lengths_s)
    return sorted(found, key=lambda proposal: (proposal.start_s, proposal.id)), moved


def settled(
    proposals: Sequence[Proposal], accept: Accept, verdicts: Mapping[str, bool]
) -> list[Proposal]:
    """The user's verdicts overrule `accept`. A patch changes the comp, so only they can take it."""
    return [
        p
        if p.kind == "slip"
        else replace(
            p,
            accepted=verdicts[p.id] and p.kind != "patch",
            decided=not verdicts[p.id] or p.kind != "patch",
        )
        if p.id in verdicts
        else replace(
            p,
            accepted=p.kind != "patch"
            and (accept == "all" or (accept == "confident" and p.confident)),
        )
        for p in proposals
    ]
