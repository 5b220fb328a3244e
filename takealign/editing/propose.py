"""Every proposal for a performance, and which of them are accepted."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from takealign.editing import balance, passing, timing, tuning
from takealign.editing.pulse import pulse_of
from takealign.model.edit import Proposal
from takealign.model.labels import Labels
from takealign.model.options import Accept, EditOptions
from takealign.score.table import Score
from takealign.util.maps import Pairs

_DOUBTED = 0.6  # The most that a note edit is trusted when it, or the score itself, is in doubt.


def propose(
    labels: Labels,
    score: Score,
    options: EditOptions,
    master: int | None,
    balance_db: Mapping[int, float] | None,
    lengths_s: list[float],
) -> tuple[list[Proposal], Pairs]:
    """Give every proposal in order of time, and the map that the `tempo` one stands for."""
    found = [*tuning.slip_reports(labels), *tuning.pitch_proposals(labels, score, options)]
    moved: Pairs = []
    if options.timing != "off" and any(
        not n.unsure and n.end_s for t in labels.tracks for n in t.notes
    ):
        pulse = pulse_of(labels.tracks, score)
        moves = list(timing.onset_proposals(labels, pulse, options, master))
        found += passing.carrying(moves, labels, score, pulse, master, tight=options.tight)
        if move := timing.ensemble_move(pulse, score, options):
            found, moved = [*found, move[0]], move[1]
    if options.match_ends:
        found += timing.end_proposals(labels, options, master)
    found += balance.level_proposals(labels)
    if balance_db is not None:
        found += balance.gain_proposals(labels, balance_db)
    if options.lower_bleed_db:
        found += balance.bleed_proposals(labels, options.lower_bleed_db, lengths_s)
    if labels.doubts:
        found = [
            p if p.note is None else replace(p, confidence=min(p.confidence, _DOUBTED))
            for p in found
        ]
    return sorted(found, key=lambda proposal: (proposal.start_s, proposal.id)), moved


def doubted(proposals: Sequence[Proposal], doubts: Mapping[str, str]) -> list[Proposal]:
    """Leave to the user each proposal whose id is among `doubts`, with the doubt as a reason."""
    return [
        replace(p, confidence=_DOUBTED, reason=f"{p.reason}, but {doubts[p.id]}")
        if p.id in doubts
        else p
        for p in proposals
    ]


def settled(
    proposals: Sequence[Proposal], accept: Accept, answers: Mapping[str, bool]
) -> list[Proposal]:
    """Mark each proposal as accepted or not: by the user's answer to its id, or else by `accept`.

    A patch changes the comp. It is accepted by choosing its take, and is never applied here.
    """
    done = []
    for proposal in proposals:
        answer = answers.get(proposal.id)
        if proposal.kind == "slip":
            done.append(proposal)
        elif proposal.kind == "patch":
            done.append(replace(proposal, decided=answer is False))
        elif answer is not None:
            done.append(replace(proposal, accepted=answer, decided=True))
        else:
            unasked = accept == "all" or (accept == "confident" and proposal.confident)
            done.append(replace(proposal, accepted=unasked))
    return passing.leaving(done, done)
