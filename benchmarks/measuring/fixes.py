"""Count the fixes that `edit` applies unasked, and those that make their note worse.

    python -m benchmarks.measuring.fixes CASES RESULTS [wet|dry]

CASES is a folder from making/halls.py. The judge uses librosa and the sets' own onset marks.

A note's error before the fix is taken from the dry recording:

- Pitch is a median over the middle 60% of the note, against the median of all the piece's notes.
  It is read twice: by librosa's `piptrack`, from the strongest of the first four harmonics, and by
  its YIN. The flutes were recorded in halls of their own, which pull YIN.
- An onset is its mark, against the median of the other players' marks, less the player's usual
  lag. With no other player there, it belongs where it was played before any error was planted.
- Level is that of the middle 60%, against the median of the four notes on either side.

Its error after the fix is that, plus the change from the track that was given to the one that was
rendered. Pitch and level are read from both in the same way. An onset that the map moves is
looked for there, by the spectrogram around its mark.

A fix makes its note worse if the note ends up 10 ms, 5 cents (by either reading) or 2 dB further
out, whatever the fix was for. A planted error is fixed if under half of the note's error is left,
with pitch by `piptrack`. One that only cancels the player's own error is not counted. Each
passing note that a move carries along counts as a fix of timing.
"""

import json
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import librosa
import numpy as np
import soundfile

import takealign
from benchmarks.making.halls import RATE, SIZES
from benchmarks.measuring.edits import lag_ms

KINDS = list(SIZES)
BELOW_A440 = -1.6  # Semitones: Preston plays a baroque flute.
WORSE = np.array([10, 5, 2, 5])  # A note's errors: in the order of KINDS, and then by YIN.


def reading(audio: np.ndarray, span_s: np.ndarray, near: float, reach: float = 120) -> np.ndarray:
    """Return a note's cents from the MIDI pitch `near`, its level in dB, and its cents by YIN.

    Peaks are looked for within `reach` cents.
    """
    low, high = np.rint(RATE * (span_s[0] + np.array([0.2, 0.8]) * np.ptp(span_s))).astype(int)
    hz = librosa.midi_to_hz(near)
    size = max(2048, round(12 * RATE / hz))  # In fewer periods, librosa's YIN reads sharp.
    around = audio.take(np.arange(low - size // 2, high + size // 2 + 1), mode="clip")
    frames = {"sr": RATE, "center": False, "hop_length": 512}
    periodic = librosa.yin(around, fmin=hz / 1.15, fmax=hz * 1.15, frame_length=size, **frames)
    spectra = librosa.stft(
        np.pad(around, size // 2), n_fft=2 * size, win_length=size, hop_length=512, center=False
    )
    peaks, heights = librosa.piptrack(S=abs(spectra), sr=RATE, fmin=0, fmax=4.5 * hz, threshold=0)
    cents = 1200 * np.log2(peaks.clip(1) / hz / np.rint(peaks / hz).clip(1))
    strongest = np.take_along_axis(cents, (heights * (abs(cents) < reach)).argmax(axis=0)[None], 0)
    level_db = 10 * np.log10(np.mean(around**2) + 1e-12)
    return np.array([np.median(strongest), level_db, 1200 * np.log2(np.median(periodic) / hz)])


def dry_notes(case: Path) -> dict[str, list[dict]]:
    """Each track's notes, with their spans and their errors in the dry recording."""
    tracks, together = json.loads((case / "notes.json").read_text()), defaultdict(dict)
    for name, notes in tracks.items():
        audio = soundfile.read(case / f"dry/{name}.wav")[0]
        for note in notes:
            note["pitch"] += BELOW_A440 * ("preston" in case.name)
        for note, after in zip(notes, [*notes[1:], {"onset_s": len(audio) / RATE}], strict=True):
            note["span_s"] = np.array([note["onset_s"], min(after["onset_s"], note["onset_s"] + 2)])
            note["read"] = reading(audio, note["span_s"], note["pitch"])
            together[note["due"]][name] = note["onset_s"]
    usual = np.median([note["read"] for notes in tracks.values() for note in notes], axis=0)
    for name, notes in tracks.items():
        others_s = [[s for k, s in together[n["due"]].items() if k != name] for n in notes]
        behind_s = {k: notes[k]["onset_s"] - np.median(s) for k, s in enumerate(others_s) if s}
        lag_s = np.median([*behind_s.values()] or [0])
        for k, note in enumerate(notes):
            late_s = behind_s[k] - lag_s if k in behind_s else note["onset_s"] - note["played_s"]
            around = [n["read"][1] for n in notes[max(k - 4, 0) : k + 5] if n is not note]
            right = [usual[0], np.median(around), usual[2]]
            note["errors"] = np.r_[1000 * late_s, note["read"] - right]
    return tracks


def outcome(
    note: dict, given: np.ndarray, render: np.ndarray, pairs: list
) -> tuple[np.ndarray, bool]:
    """Return a note's errors after the edit, and whether it is worse."""
    moved_s = np.interp(note["span_s"], *np.transpose(pairs))
    # Close to the dry pitch, or the ring of a note a semitone away is read in its place.
    near = note["pitch"] + note["read"][0] / 100
    change = reading(render, moved_s, near, 80) - reading(given, note["span_s"], near, 80)
    move_ms = 1000 * (moved_s[0] - note["onset_s"])
    if abs(move_ms) > WORSE[0]:  # Elsewhere, a change of pitch or level would pass for a lag.
        move_ms += lag_ms(given, render, RATE, note["onset_s"], moved_s[0])
    left = note["errors"] + np.r_[move_ms, change]
    return left, bool((abs(left) > abs(note["errors"]) + WORSE).any())


def judged(case: Path, out: Path, room: str) -> Iterator[dict]:
    """Edit a case with the defaults, and yield each note that has a fix or a planted error."""
    made = takealign.edit(case / "score.mid", case / room, out, to="wav", jobs=1)
    tracks = dry_notes(case)
    for track in made.tracks:
        given, render = (
            soundfile.read(folder / f"{track.name}.wav")[0]
            for folder in (case / room, out / "render")
        )
        own = [p for p in made.proposals if p.accepted and p.track == track.name]
        notes, by_note = tracks[track.name], defaultdict(list)
        for fix, k in ((p, k) for p in own for k in (p.note, *dict(p.carries))):
            # Where the score repeats a note that the set marks as tied, both are the one note.
            by_note[max(n["note"] for n in notes if n["note"] <= k)].append(fix)
        for note in notes:
            fixes = by_note[note["note"]]
            left, worse = (
                outcome(note, given, render, track.map) if fixes else (note["errors"], False)
            )
            if fixes or note["kind"]:
                yield note | {"fixes": fixes, "left": left, "worse": worse}


def counted(notes: list[dict]) -> Counter:
    count = Counter()
    for note in notes:
        for fix in note["fixes"]:
            count.update({(fix.kind, "applied"): 1, (fix.kind, "worse"): note["worse"]})
        if kind := note["kind"]:
            error, left = (abs(note[key][KINDS.index(kind)]) for key in ("errors", "left"))
            if error >= SIZES[kind][0]:
                count.update({(kind, "planted"): 1, (kind, "fixed"): bool(left < error / 2)})
    return count


if __name__ == "__main__":
    cases, results, room = Path(sys.argv[1]), Path(sys.argv[2]), [*sys.argv, "wet"][3]
    columns, total = ["applied", "worse", "planted", "fixed"], Counter()
    print(f"{'':16}", *(f"{column:>8}" for column in columns))
    for group in ("chorale", "flute"):
        found = [
            note
            for case in sorted(cases.glob(f"{group}-*"))
            for note in judged(case, results / f"{case.name}-{room}", room)
        ]
        total.update(count := counted(found))
        for kind in KINDS:
            print(f"{group:8}{kind:8}", *(f"{count[kind, column]:8}" for column in columns))
    print(f"{'all':16}", *(f"{sum(total[k, column] for k in KINDS):8}" for column in columns))
