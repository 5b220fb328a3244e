"""Proposals for the level of tracks, of single notes, and of bleed in rests."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from takealign.model.edit import Proposal, about_note
from takealign.model.labels import LabelledTrack, Labels

_STICKS_OUT_DB, _SURELY_DB, _LEFT_DB = 6.0, 9.0, 1.5
_NEIGHBOURS = 4
_RING_S, _BREATH_S, _REST_S = 0.3, 0.12, 0.3


def _by_position(levels_db: list[dict[float, float]]) -> dict[float, dict[int, float]]:
    together: dict[float, dict[int, float]] = defaultdict(dict)
    for row, levels in enumerate(levels_db):
        for position, level_db in levels.items():
            together[position][row] = level_db
    return together


def _levels_db(track: LabelledTrack) -> dict[float, float]:
    return {n.position: n.level_db for n in track.notes if n.level_db is not None}


def gain_proposals(labels: Labels, wanted_db: Mapping[int, float]) -> Iterator[Proposal]:
    """Propose a gain for each track, to reach the wanted balance.

    After them, coincident notes stand as `wanted_db` says, by track. No track is raised.
    """
    rows, sides = [], []
    for levels in _by_position([_levels_db(track) for track in labels.tracks]).values():
        if len(levels) < 2:
            continue
        short_db = {row: wanted_db.get(row, 0) - level_db for row, level_db in levels.items()}
        for row in short_db:
            rows.append(
                [(k == row) - (k in levels) / len(levels) for k in range(len(labels.tracks))]
            )
            sides.append(short_db[row] - np.mean([*short_db.values()]))
    if not rows:
        return
    gains_db, *_ = np.linalg.lstsq(np.array(rows), np.array(sides))
    heard = np.abs(rows).sum(axis=0) > 0
    for track, gain_db, known in zip(
        labels.tracks, gains_db - gains_db[heard].max(), heard, strict=True
    ):
        if known and gain_db < -0.1:
            yield Proposal(
                id=f"{track.name}/gain",
                kind="gain",
                track=track.name,
                size=round(float(gain_db), 1),
                unit="dB",
                confidence=1,
                reason=f"{track.name}: {-gain_db:.1f} dB too loud for the balance",
            )


def above_neighbours_db(levels_db: Sequence[float], n: int) -> float:
    """Return by how much note `n` is louder than the notes on its louder side."""
    sides = levels_db[max(n - _NEIGHBOURS, 0) : n], levels_db[n + 1 : n + 1 + _NEIGHBOURS]
    return levels_db[n] - float(max(np.median(side) for side in sides))


def level_proposals(labels: Labels) -> Iterator[Proposal]:
    """Propose to lower each note that sticks out.

    That is a note that is louder than those on both sides, when the other players' are not.
    """
    above_db = []
    for track in labels.tracks:
        levels = {} if track.polyphonic else _levels_db(track)
        row = [*levels.values()]
        above_db.append(
            {
                position: above_neighbours_db(row, n)
                for n, position in enumerate(levels)
                if 1 < n < len(row) - 2
            }
        )
    together, bars = _by_position(above_db), labels.bars_by_position()
    for k, track in enumerate(labels.tracks):
        for n, note in enumerate(track.notes):
            others_db = [db for row, db in together.get(note.position, {}).items() if row != k]
            excess_db = above_db[k].get(note.position, 0) - max(
                float(np.median(others_db or [0])), 0
            )
            if excess_db > _STICKS_OUT_DB and note.status == "played":
                sure = min(note.confidence, 0.8 * excess_db / _SURELY_DB, 1 if others_db else 0.7)
                found = about_note(
                    "level", track, n, bars, f"sticks out by {excess_db:.0f} dB", sure
                )
                yield replace(found, size=round(_LEFT_DB - excess_db, 1), unit="dB")


def bleed_proposals(labels: Labels, lower_db: float, lengths_s: list[float]) -> Iterator[Proposal]:
    """Propose to lower each written rest by `lower_db`, since it holds only bleed.

    Each proposal runs from the ring of one note to the breath for the next.
    """
    bars = labels.bars_by_position()
    for track, length_s in zip(labels.tracks, lengths_s, strict=True):
        played = [(n, note) for n, note in enumerate(track.notes) if note.onset_s is not None]
        if not played:
            continue
        quiet_from_s, until, sure = -_RING_S, -np.inf, 1.0
        closing_rest = (played[-1][0], None)  # It is named after the last note.
        for n, note in [*played, closing_rest]:
            start_s = quiet_from_s + _RING_S
            end_s = note.due_s - _BREATH_S if note else length_s
            rests = not note or note.position > until + 0.1
            if (
                rests
                and end_s - start_s > _REST_S
                and not any(start_s < (x.end_s or 0) and x.due_s < end_s for x in track.extra)
            ):
                words = f"only bleed in the rest {'before' if note else 'after'} it"
                found = about_note(
                    "bleed", track, n, bars, words, min(sure, note.confidence if note else 1)
                )
                yield replace(
                    found,
                    id=found.id if note else f"{found.id}+",
                    start_s=start_s,
                    end_s=end_s,
                    size=-lower_db,
                    unit="dB",
                )
            if note:
                quiet_from_s, sure = max(quiet_from_s, note.end_s or 0), note.confidence
                until = max(until, note.position + note.quarters)
