"""The tracks of a performance with and without one change, for the page to play."""

from typing import TYPE_CHECKING

from takealign_adapters.arrangement import Track

if TYPE_CHECKING:
    from takealign.results.edit import Edited

KINDS = ("before", "after")
_OF_ONE_NOTE = ("pitch", "timing", "level")


def tracks(kind: str, *parts: str, edited: "Edited", rate: int) -> list[Track]:
    """Give the tracks of a sound, with every accepted edit but what it is about.

    `before:N:COMPANY` and `after:N:COMPANY` leave out and put in proposal N.
    `before:note:TRACK:N:COMPANY` has a note as it was played, and `after:note:...` as it is edited.
    All count from 0. COMPANY is `mix` for every track, and empty for one player.
    """
    if kind not in KINDS:
        raise LookupError(kind)
    performance, proposals = edited.performance, edited.made.proposals
    leads = [
        performance.sources[performance.lead_of(n)].name for n in range(len(edited.made.tracks))
    ]
    accepted = [proposal for proposal in proposals if proposal.accepted]
    if parts[:1] == ("note",):
        row, n, company = int(parts[1]), int(parts[2]), parts[3:]
        player, notes = leads[row], performance.labels.tracks[row].notes
        # A chord is moved by its first note.
        chord = [k for k, note in enumerate(notes) if note.position == notes[n].position]
        accepted = [
            p
            for p in accepted
            if kind == "after"
            or not (p.track == player and p.note in chord and p.kind in _OF_ONE_NOTE)
        ]
    else:
        one, company = proposals[int(parts[0]) if parts else 0], parts[1:]
        player = one.track
        accepted = [p for p in proposals if (kind == "after" if p is one else p.accepted)]
    return [
        edited.track(n, rate, edited.applying(n, accepted))
        for n, lead in enumerate(leads)
        if company == ("mix",) or player in ("", lead)
    ]
