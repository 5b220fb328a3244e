"""Proposals to move notes, and the whole ensemble."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from takealign.editing.pulse import Pulse, steady_tempo
from takealign.model.edit import Proposal, about_note
from takealign.model.labels import SURE, LabelledTrack, Labels
from takealign.model.options import EditOptions
from takealign.score.table import Score
from takealign.util import maps
from takealign.util.arrays import Floats
from takealign.util.maps import Pairs

_TOLERANCE_MS, _TIGHT_MS = 40.0, 8.0
_LARGEST_S = 0.25  # Beyond this it is a mistake, or a wrong label, and not for a machine to settle.
_COMBS_DB = -26
_REST_S = 0.1
# Multiples of the ensemble's looseness. benchmarks/fitting/fixes.py tries other values.
_LEFT = 1.0  # How far short of its target a note stops.
STANDS_OUT = 6.0  # How far out a note must be to move unasked.
_STEADY_S, _LABEL_ERROR_S = 0.035, 0.008


def tolerance_s(options: EditOptions) -> float:
    """Return how far a note may be out of time before a move is proposed."""
    usual_ms = _TIGHT_MS if options.tight else _TOLERANCE_MS
    return (usual_ms if options.tolerance_ms is None else options.tolerance_ms) / 1000


def _targets(pulse: Pulse, master: int | None) -> tuple[Floats, Floats]:
    """Return, for each position, when its notes should come and by how much that may be out."""
    votes_s, played_s = pulse.votes_s, pulse.played_s
    voices = np.isfinite(votes_s).sum(axis=0)
    known = np.isfinite(pulse.doubt_s)
    missed_s = np.abs(played_s - pulse.expected_s)
    usual_s = float(np.median(missed_s[known])) if known.any() else 0.0
    target_s = np.where(voices == 1, pulse.expected_s, played_s)
    doubt_s = np.where(voices == 1, pulse.doubt_s + 3 * usual_s, 0)
    # Between two players, or two camps, the tempo has the casting vote.
    even = (voices % 2 == 0) & known
    target_s[even] = np.nanmedian(np.vstack([votes_s, pulse.expected_s]), axis=0)[even]
    doubt_s[voices == 2] = (np.abs(target_s - pulse.expected_s) + pulse.doubt_s / 2)[voices == 2]
    doubt_s[voices > 2] = np.nanmedian(np.abs(votes_s - target_s), axis=0)[voices > 2]
    # Where the tempo is steady, whoever keeps to it is right, even if outnumbered.
    nearest_s = np.nanmin(np.abs(votes_s - pulse.expected_s), axis=0)
    steady = (voices > 1) & (pulse.doubt_s + usual_s + nearest_s < _STEADY_S)
    keeping = np.abs(votes_s - pulse.expected_s) <= nearest_s + _STEADY_S / 2
    target_s[steady] = np.nanmedian(np.where(keeping, votes_s, np.nan)[:, steady], axis=0)
    doubt_s[steady] = np.minimum(doubt_s, pulse.doubt_s + nearest_s)[steady]
    if master is not None:
        led = np.isfinite(votes_s[master])
        target_s[led], doubt_s[led] = votes_s[master, led], 0
    return target_s, doubt_s


def onset_proposals(
    labels: Labels, pulse: Pulse, options: EditOptions, master: int | None
) -> Iterator[Proposal]:
    """Propose to move each note that begins too early or too late.

    `master` is the index of a track that the others follow, and that is never moved.
    """
    target_s, doubt_s = _targets(pulse, master)
    voices, bars = np.isfinite(pulse.onsets_s).sum(axis=0), labels.bars_by_position()
    columns = {position: n for n, position in enumerate(pulse.positions.tolist())}
    allowed_s = tolerance_s(options)
    # The looser the playing, the less sure the target. A note that stops short of it cannot
    # overshoot, and is then as close as the others are.
    looseness_s = 0.0 if options.tight else pulse.looseness_s
    left_s = min(_LEFT * looseness_s, allowed_s)
    surely_s = max(allowed_s + _LABEL_ERROR_S, STANDS_OUT * looseness_s)
    for row, track in enumerate(labels.tracks):
        onsets_s = np.unique(
            [n.due_s for n in (*track.notes, *track.extra) if n.onset_s is not None]
        )
        seen = set()
        for n, note in enumerate(track.notes if row != master else []):
            if note.onset_s is None or note.position in seen or note.position not in columns:
                continue
            seen.add(note.position)
            at = columns[note.position]
            if options.tight:
                kept_s = pulse.lags_s[master, at] if master is not None else -pulse.swing_s[at]
            else:
                kept_s = pulse.lags_s[row, at]
            late_s = float(note.onset_s - target_s[at] - kept_s)
            alone = voices[at] == 1 and np.isfinite(pulse.onsets_s[row, at])
            if alone and abs(note.onset_s - pulse.lags_s[row, at] - target_s[at]) < max(
                allowed_s, doubt_s[at]
            ):
                late_s = float(pulse.lags_s[row, at] - kept_s) if options.tight else 0.0
            if abs(late_s) <= allowed_s or abs(late_s) > 2 * _LARGEST_S:
                continue
            sure = min(
                note.confidence,
                1.2 - 0.6 * doubt_s[at] / abs(late_s),
                1.6 - 0.8 * abs(late_s) / _LARGEST_S,
            )
            sure = min(sure, SURE * abs(late_s) / surely_s)
            wanted_s = (math.copysign(left_s, late_s) - late_s) * options.timing_strength
            k = int(np.searchsorted(onsets_s, note.onset_s))
            room_s = 0.55 * np.diff(np.r_[-note.onset_s, onsets_s, np.inf])[k : k + 2]
            move_s = float(np.clip(wanted_s, -min(room_s[0], note.onset_s), room_s[1]))
            if round(1000 * move_s):
                found = about_note("timing", track, n, bars, lateness(late_s), max(float(sure), 0))
                yield replace(
                    found, size=round(1000 * move_s, 1), unit="ms", warning=combing(track)
                )


def lateness(late_s: float) -> str:
    """Say how late or early a note is."""
    return f"{1000 * abs(late_s):.0f} ms {'late' if late_s > 0 else 'early'}"


def combing(track: LabelledTrack) -> str:
    """Return a warning if the track bleeds into others enough to comb when edited, else ""."""
    heard_in = [name for name, level_db in track.bleed_db.items() if level_db > _COMBS_DB]
    if not heard_in:
        return ""
    loudest = max(track.bleed_db.values())
    return f"may comb against its bleed in {', '.join(heard_in)} ({loudest:.0f} dB)"


def end_proposals(labels: Labels, options: EditOptions, master: int | None) -> Iterator[Proposal]:
    """Propose to line up the ends of notes that the score has stop together, before a rest."""
    groups, bars = defaultdict(list), labels.bars_by_position()
    for row, track in enumerate(labels.tracks):
        for n, note in enumerate([] if track.polyphonic else track.notes):
            following = track.notes[n + 1] if n + 1 < len(track.notes) else None
            rests = not following or following.position > note.position + note.quarters + 0.2
            if note.end_s and rests:
                groups[round(note.position + note.quarters, 2)].append(
                    (row, n, note.end_s, following)
                )
    for group in (group for group in groups.values() if len(group) > 1):
        led = [end_s for row, _, end_s, _ in group if row == master]
        target_s = float(np.median(led or [end_s for _, _, end_s, _ in group]))
        for row, n, end_s, following in group:
            track, note = labels.tracks[row], labels.tracks[row].notes[n]
            room_s = following.due_s - end_s - _REST_S if following else np.inf
            half_s = (end_s - note.due_s) / 2
            move_s = min(
                max((target_s - end_s) * options.timing_strength, -half_s), half_s, max(room_s, 0)
            )
            if abs(move_s) > max(tolerance_s(options), 0.02):
                side = "early" if move_s > 0 else "late"
                words = f"ends {1000 * abs(target_s - end_s):.0f} ms {side}"
                found = about_note("end", track, n, bars, words, note.confidence)
                yield replace(found, size=round(1000 * move_s, 1), unit="ms")


def ensemble_move(
    pulse: Pulse, score: Score, options: EditOptions
) -> tuple[Proposal, Pairs] | None:
    """Propose to move the whole ensemble, for the targets `tempo` and `grid`.

    Returns the proposal and the map that every track follows, or None if there is nothing to move.
    """
    if options.timing not in ("tempo", "grid") or len(pulse.positions) < 3:
        return None
    played_s = maps.rising((_targets(pulse, None)[0] - pulse.swing_s).clip(0), 1e-3)
    due_s = score.seconds(pulse.positions)
    if options.timing == "grid":
        wanted_s, words = played_s[0] + due_s - due_s[0], "the score's grid"
    else:
        wanted_s, words = steady_tempo(due_s, played_s, options.window_s), "its own steady tempo"
    moves_s = (wanted_s - played_s) * options.timing_strength
    if np.abs(moves_s).max() <= tolerance_s(options):
        return None
    gaps_s = np.diff(played_s)
    gaps_s = np.diff(played_s + moves_s).clip(gaps_s / 4, gaps_s * 4)
    edited_s = max(played_s[0] + moves_s[0], played_s[0] / 2) + np.r_[0, np.cumsum(gaps_s)]
    largest_ms = 1000 * float(np.abs(edited_s - played_s).max())
    proposal = Proposal(
        id=f"tempo/{options.timing}",
        kind="tempo",
        track="",
        start_s=float(played_s[0]),
        end_s=float(played_s[-1]),
        size=round(largest_ms, 1),
        unit="ms",
        confidence=1,
        reason=f"the ensemble: up to {largest_ms:.0f} ms from {words}",
    )
    pairs = list(zip(played_s.tolist(), edited_s.tolist(), strict=True))
    if pairs[0][0] > 0:
        pairs.insert(0, (0.0, 0.0))
    return proposal, pairs
