"""Accepted proposals as the pieces of a track, each made in the least invasive way."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from takealign.model.edit import FORMANT_SEMITONES, Piece, Proposal, note_moves_ms
from takealign.model.labels import LabelledTrack
from takealign.model.options import Method
from takealign.model.pitches import hertz
from takealign.util import maps
from takealign.util.maps import Pairs

NEAREST_S = 0.02  # A note that begins sooner after the last is edited as a part of it.
SHORTEST = 0.25  # Of its length: what is left of a note, however its neighbours move.
_LEAD_S = 0.022  # From the centre of a crossfade to the attack after it.
_ATTACK_S = 0.05  # Is never stretched.
_UNHEARD_S = 0.004  # So much can be gained or lost in the crossfade before an attack.
_RELEASE_S = 0.04
_SLOW_FADE_S = 0.08
_TICK_S = 1e-4


@dataclass
class _Slot:
    """One note and its changes, from the cut before it to the cut before the next."""

    onset_s: float
    end_s: float  # Of its sound.
    pitch: float | None = None
    move_s: float = 0.0
    end_move_s: float | None = None
    semitones: float = 0.0
    gain_db: float = 0.0


def pieces_of(
    track: LabelledTrack,
    accepted: Sequence[Proposal],
    moved: Pairs,
    length_s: float,
    method: Method,
) -> list[Piece]:
    """Divide a track into the pieces that carry out its accepted proposals.

    `accepted` are this track's proposals. `moved` is the ensemble's map, if all of it moves.
    """
    slots = _slots(track, accepted, moved, length_s)
    if not slots:
        return [following(moved, length_s)]
    onsets_s = [slot.onset_s for slot in slots]
    cuts_s = [b - min(_LEAD_S, 0.3 * (b - a)) for a, b in pairwise([0.0, *onsets_s])]
    last = slots[-1]
    # Where there is room after the last note, the track keeps its length.
    room = not moved and length_s - last.end_s > abs(last.move_s) + 2 * _RELEASE_S
    moves_s = [*(slot.move_s for slot in slots), 0 if room else last.end_move_s or last.move_s]
    pieces = [Piece([(0, moves_s[0]), (cuts_s[0], cuts_s[0] + moves_s[0])])]
    for slot, start_s, stop_s, next_move_s in zip(
        slots, cuts_s, [*cuts_s[1:], length_s], moves_s[1:], strict=True
    ):
        pieces += _of_slot(slot, start_s, stop_s, next_move_s, method)
    pieces = _joined(pieces)
    for rest in (p for p in accepted if p.kind == "bleed"):
        pieces = _lowered(pieces, rest.start_s, rest.end_s, rest.size)
    return pieces


def following(moved: Pairs, length_s: float) -> Piece:
    """Return one piece that stretches a whole track along a map, or leaves it be without one."""
    if not moved:
        return Piece([(0, 0), (length_s, length_s)])
    x, y = np.transpose(moved)
    source_s = np.r_[0, x[(x > 0) & (x < length_s)], length_s]
    return Piece(
        list(zip(source_s.tolist(), maps.through(source_s, x, y).tolist(), strict=True)), "vocoder"
    )


def _slots(
    track: LabelledTrack, accepted: Sequence[Proposal], moved: Pairs, length_s: float
) -> list[_Slot]:
    found: dict[float, _Slot] = {}
    for note in (*track.notes, *track.extra):
        if note.onset_s is not None and note.end_s is not None and note.onset_s < length_s - 0.01:
            slot = found.setdefault(note.onset_s, _Slot(note.onset_s, note.end_s, note.pitch))
            slot.end_s = (
                length_s if track.polyphonic else min(max(slot.end_s, note.end_s), length_s)
            )
    for n, move_ms in note_moves_ms(accepted).items():
        if own := found.get(track.notes[n].due_s):
            own.move_s = move_ms / 1000
    for proposal in accepted:
        if proposal.note is not None and (own := found.get(track.notes[proposal.note].due_s)):
            match proposal.kind:
                case "end":
                    own.end_move_s = proposal.size / 1000
                case "pitch":
                    own.semitones = proposal.size / 100
                case "level":
                    own.gain_db = proposal.size
    x, y = np.transpose(moved or [(0, 0)])
    slots: list[_Slot] = []
    for slot in (found[onset_s] for onset_s in sorted(found)):
        if slots and slot.onset_s - slots[-1].onset_s < NEAREST_S:
            continue
        if moved:
            slot.move_s = float(maps.through(slot.onset_s + slot.move_s, x, y)) - slot.onset_s
            if not track.polyphonic:
                slot.end_move_s = (
                    float(maps.through(slot.end_s + (slot.end_move_s or 0), x, y)) - slot.end_s
                )
        if slots:  # Two neighbours may both have been moved toward each other.
            slot.move_s = max(
                slot.move_s, slots[-1].move_s - (1 - SHORTEST) * (slot.onset_s - slots[-1].onset_s)
            )
        slots.append(slot)
    return slots


def _of_slot(
    slot: _Slot, start_s: float, stop_s: float, next_move_s: float, method: Method
) -> Iterator[Piece]:
    begins_s, ends_s = start_s + slot.move_s, stop_s + next_move_s
    rest_s, speed = stop_s - slot.end_s - _RELEASE_S, 2 ** (slot.semitones / 12)
    end_move_s = slot.end_move_s if rest_s > 0 else None
    if slot.move_s == next_move_s and speed == 1 and end_move_s in (None, slot.move_s):
        yield Piece([(start_s, begins_s), (stop_s, ends_s)], gain_db=slot.gain_db)
        return
    notes = [(start_s, slot.pitch or 60, slot.semitones)]
    short_s = (ends_s - begins_s) * speed - (stop_s - start_s)  # Of source, to fill the time.
    fits = (
        abs(short_s) <= max(rest_s, _UNHEARD_S)
        and abs((end_move_s or slot.move_s) - slot.move_s) < 0.01
    )
    spliced = method == "splice" or (method == "resample" and slot.move_s == next_move_s)
    # Resampling would take the formants along.
    by_grains = method == "psola" or (method == "auto" and abs(slot.semitones) > FORMANT_SEMITONES)
    if (spliced and end_move_s is None) or (fits and not (by_grains and slot.pitch)):
        plain = (
            Piece([], "resample", notes, slot.gain_db)
            if speed != 1
            else Piece([], gain_db=slot.gain_db)
        )
        yield from _spliced(plain, slot, (start_s, begins_s), ends_s, short_s, rest_s, speed)
        return
    attack_s = min(slot.onset_s + min(_ATTACK_S, 0.2 * (stop_s - start_s)), slot.end_s)
    knots = [(start_s, begins_s), (attack_s, attack_s + slot.move_s)]
    if end_move_s is not None:
        knots += [
            (slot.end_s + n * _RELEASE_S / 2, slot.end_s + n * _RELEASE_S / 2 + end_move_s)
            for n in (0, 1)
        ]
    rising = knots[:1]
    for x, y in knots[1:]:
        if rising[-1][0] + 1e-3 < x < stop_s - 1e-3 and rising[-1][1] + 1e-3 < y < ends_s - 5e-3:
            rising.append((x, y))
    rising.append((stop_s, ends_s))
    yield (
        Piece(rising, "psola", notes, slot.gain_db)
        if slot.pitch
        else Piece(rising, "vocoder", [], slot.gain_db)
    )


def _spliced(
    like: Piece,
    slot: _Slot,
    start: tuple[float, float],
    ends_s: float,
    short_s: float,
    rest_s: float,
    speed: float,
) -> Iterator[Piece]:
    """Fit a slot to its new length by cutting alone.

    What is too long loses its end. What is too short repeats some rest, or else periods.
    """
    jumps: list[tuple[float, float]] = []  # From where in the source, and how far back.
    if _UNHEARD_S < short_s <= rest_s:
        jumps = [(slot.end_s + _RELEASE_S + (rest_s + short_s) / 2, short_s)]
    elif short_s > _UNHEARD_S:
        sounds_s = min(slot.end_s, slot.end_s + rest_s + _RELEASE_S) - slot.onset_s
        count = min(math.ceil(short_s / max(0.4 * sounds_s, 0.01)), 50)
        period_s = 1 / hertz(slot.pitch) if slot.pitch else _TICK_S
        back_s = math.ceil(short_s / count / period_s) * period_s
        jumps = [(slot.onset_s + 0.7 * sounds_s, back_s)] * count
    for from_s, back_s in jumps:
        end = from_s, start[1] + (from_s - start[0]) / speed
        if start[1] < end[1] < ends_s:
            yield replace(like, knots=[start, end])
            start = from_s - back_s, end[1]
    yield replace(like, knots=[start, (start[0] + (ends_s - start[1]) * speed, ends_s)])


def _joined(pieces: Sequence[Piece]) -> list[Piece]:
    """Join neighbours that carry on from each other, so that a phrase is stretched unbroken."""
    joined: list[Piece] = []
    for piece in (piece for piece in pieces if piece.knots[-1][1] > piece.knots[0][1]):
        last = joined[-1] if joined else None
        if (
            last
            and (last.method, last.gain_db) == (piece.method, piece.gain_db)
            and piece.method != "resample"
            and abs(last.knots[-1][0] - piece.knots[0][0]) < 1e-9
        ):
            knots = (
                last.knots + piece.knots[1:] if piece.method else [last.knots[0], piece.knots[-1]]
            )
            joined[-1] = replace(last, knots=knots, notes=last.notes + piece.notes)
        else:
            joined.append(piece)
    return joined


def between(piece: Piece, start_s: float, stop_s: float) -> Piece:
    """Return the part of a piece between two times of its source."""
    x, y = np.transpose(piece.knots)
    source_s = np.r_[start_s, x[(x > start_s + 1e-6) & (x < stop_s - 1e-6)], stop_s]
    return replace(
        piece,
        knots=list(zip(source_s.tolist(), maps.through(source_s, x, y).tolist(), strict=True)),
    )


def _lowered(pieces: Sequence[Piece], start_s: float, stop_s: float, gain_db: float) -> list[Piece]:
    found = []
    for piece in pieces:
        first_s, last_s = piece.knots[0][0], piece.knots[-1][0]
        inner_s = [at_s for at_s in (start_s, stop_s) if first_s + 0.02 < at_s < last_s - 0.02]
        for low_s, high_s in pairwise([first_s, *inner_s, last_s]):
            part = between(piece, low_s, high_s) if inner_s else piece
            lowered = start_s < (low_s + high_s) / 2 < stop_s
            fade_s = piece.fade_s if low_s == first_s else _SLOW_FADE_S
            found.append(replace(part, gain_db=piece.gain_db + gain_db * lowered, fade_s=fade_s))
    return found


def map_of(pieces: Sequence[Piece]) -> Pairs:
    """Return the map from source time to edited time that the pieces make.

    Audio that is heard twice maps to its second time, and what is left out to the cut.
    """
    points: Pairs = []
    for piece in reversed(pieces):
        x, y = np.transpose(piece.knots)
        limit_s = (
            min(x[-1], points[-1][0] - _TICK_S, np.interp(points[-1][1] - _TICK_S, y, x))
            if points
            else x[-1]
        )
        if points and abs(x[-1] - points[-1][0]) < 1e-9:
            limit_s = x[-2]
        if limit_s >= x[0]:
            kept = between(piece, x[0], limit_s).knots if limit_s > x[0] else piece.knots[:1]
            points += kept[::-1]
    return [(round(source_s, 6), round(edited_s, 6)) for source_s, edited_s in reversed(points)]
