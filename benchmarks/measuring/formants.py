"""Move notes by 100 cents, up and down, and measure what becomes of their formants.

    python -m benchmarks.measuring.formants vowels [SEED]
    python -m benchmarks.measuring.formants singers DATA/scored
    python -m benchmarks.measuring.formants players DATA/scored

Each is done by plain resampling, by takealign and, but for `players`, by `rubberband -3 --formant`.

- `vowels` are those of tests/vowels.py, with each formant and pitch moved at random by up to 5%.
  Half have vibrato. "Sung there" is the same vowel made at the new pitch: the measure's own error.
- `singers` are measured against the source, over the middle 60% of each note of 0.3 s or more.
  "Predicted" is F1 to F3 by librosa's linear prediction. "Envelope" is the stretch of the source's
  spectrum that best fits the new harmonics. Both are drawn to the harmonics of a high voice, so
  `vowels` also tries them on its three highest voices, which span those of the singers.
- `players` compares the levels of a chorale note's harmonics with those of the same player's own
  notes at the new pitch.
"""

import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import librosa
import numpy as np
import pretty_midi
import soundfile
import soxr

import takealign
from benchmarks.measuring.edits import PLAYERS, RUBBERBAND, curve
from takealign.render.clips import ClipPlayer
from takealign.timeline.microphones import media_of
from takealign_adapters.arrangement import Clip
from takealign_adapters.settings import ClipSettings

sys.path.append(str(Path(takealign.__file__).parents[1] / "tests"))
import vowels

VOICES_HZ = [98, 147, 220, 294, 392, 523]
TOP_HZ = 5000


def retuned(
    audio: np.ndarray, rate: int, notes: list[tuple], semitones: int, peer: bool = True
) -> dict:
    """Move all the `notes`, each (seconds, pitch). Each result comes with its speed."""
    speed = 2 ** (semitones / 12)
    with tempfile.TemporaryDirectory() as scratch:
        source, out = Path(scratch, "a.wav"), Path(scratch, "b.wav")
        soundfile.write(source, audio, rate, "FLOAT")
        settings = ClipSettings(method="psola", notes=tuple((*n, semitones) for n in notes))
        player = ClipPlayer(Clip("", media_of(source), 0, len(audio), 0, settings=settings), rate)
        ours = player.read(len(audio))[:, 0]
        player.close()
        made = {
            "resampled": (soxr.resample(audio, rate * speed, rate), speed),
            "takealign": (ours, 1),
        }
        if peer:
            command = [*RUBBERBAND, f"-p{semitones}", source, out]
            subprocess.run(command, check=True, capture_output=True)
            made["rubberband"] = soundfile.read(out)[0], 1
        return made


def predicted(audio: np.ndarray, rate: int, span_s: np.ndarray) -> np.ndarray:
    """Return the sharp resonances in each of 12 frames, in Hz, with NaN for the rest."""
    first, last = np.rint(rate * (span_s + np.array([-0.02, 0.02]))).astype(int)
    low = librosa.effects.preemphasis(soxr.resample(audio[first:last], rate, 2 * TOP_HZ))
    starts = np.linspace(0, len(low) - 400, 12).astype(int)
    frames = low[starts[:, None] + np.arange(400)] * np.hanning(400)
    poles = np.array([np.roots(row) for row in librosa.lpc(frames, order=10)])
    hz, widths_hz = np.angle(poles) / np.pi * TOP_HZ, -np.log(np.abs(poles)) / np.pi * 2 * TOP_HZ
    return np.where((hz > 200) & (hz < 4000) & (widths_hz < 400), hz, np.nan)


def drift(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the median percent by which each of the first three resonances has moved."""
    ratios = np.nan_to_num(after[:, None] / np.sort(before)[:, :3, None], nan=9) - 1
    moved = np.take_along_axis(ratios, np.abs(ratios).argmin(axis=2)[..., None], 2)[..., 0]
    found = [row[np.abs(row) < 0.2] for row in moved.T]
    return np.array([100 * np.median(row) if len(row) > 5 else np.nan for row in found])


def timbre_db(
    audio: np.ndarray, rate: int, span_s: np.ndarray, hz: float, count: int
) -> np.ndarray:
    """Return the levels of the first `count` harmonics."""
    middle = audio[slice(*np.rint(span_s * rate).astype(int))]
    power = np.abs(np.fft.rfft(middle * np.hanning(len(middle)))) ** 2
    numbers = np.rint(np.fft.rfftfreq(len(middle), 1 / rate) / hz).astype(int)
    return 10 * np.log10(np.bincount(numbers, power)[1 : count + 1])


def against_source(
    source: np.ndarray, made: dict, rate: int, span_s: np.ndarray, hz: float, sign: int
) -> Iterator[tuple[tuple, np.ndarray]]:
    """Measure how far each result's formants follow the pitch, with no knowledge of the vowel."""
    ratio, count = 2 ** (sign / 12), int(4000 / hz)
    before, levels_db = (
        predicted(source, rate, span_s),
        timbre_db(source, rate, span_s, hz, count + 4),
    )
    percents = np.linspace(-12, 12, 241)
    numbers = np.arange(1, count + 1) * ratio / (1 + percents[:, None] / 100)
    stretched_db = np.interp(numbers, np.arange(1, count + 5), levels_db)
    for name, (sound, speed) in made.items():
        yield ("predicted", name), sign * drift(before, predicted(sound, rate, span_s / speed))
        apart_db = stretched_db - timbre_db(sound, rate, span_s / speed, hz * ratio, count)
        yield ("envelope", name), sign * percents[[apart_db.std(axis=1).argmin()]]


def of_vowels(seed: int) -> Iterator[tuple[tuple, np.ndarray]]:
    rng, rate, span_s = np.random.default_rng(seed), vowels.RATE, np.array([0.15, 0.95])
    for voice_hz in VOICES_HZ:
        for vowel, vibrato in ((v, cents) for v in vowels.VOWELS for cents in (0, 50)):
            hz = voice_hz * rng.uniform(0.95, 1.05)
            formants_hz = vowels.formants_for(vowel, hz) * rng.uniform(0.95, 1.05, 4)
            sung = {"vibrato_cents": vibrato, "seed": rng.integers(1 << 30)}
            audio = vowels.sung(formants_hz, hz, **sung)
            for sign in (-1, 1):
                new_hz = hz * 2 ** (sign / 12)
                made = retuned(audio, rate, [(0, librosa.hz_to_midi(hz))], sign)
                made["sung there"] = vowels.sung(formants_hz, new_hz, **sung), 1
                for name, (sound, speed) in made.items():
                    middle = sound[slice(*np.rint(span_s * rate / speed).astype(int))]
                    found = vowels.formants_of(middle, new_hz, formants_hz * 2 ** (sign / 24))
                    yield (f"{voice_hz:3} Hz", name), sign * 100 * (found / formants_hz - 1)[:3]
                if voice_hz in VOICES_HZ[-3:]:
                    yield from against_source(audio, made, rate, span_s, hz, sign)


def notes_of(case: Path) -> Iterator[tuple[str, np.ndarray, int, list[tuple]]]:
    """Yield each track's name, audio, rate and notes: (onset_s, pitch, the span of its middle)."""
    parts = pretty_midi.PrettyMIDI(str(case / "score.mid")).instruments
    for file, rows in json.loads((case / "truth.json").read_text()).items():
        (audio, rate), name = soundfile.read(case / "tracks" / file), Path(file).stem
        part = parts[PLAYERS.index(name) if name in PLAYERS else 0]
        written, notes = sorted(part.notes, key=lambda note: note.start), []
        for (n, onset_s, _), (_, end_s, _) in pairwise(rows):
            if (length_s := min(end_s - onset_s, 1)) > 0.1:
                cents = np.median(curve(audio, rate, onset_s, onset_s + length_s, written[n].pitch))
                span_s = onset_s + length_s * np.array([0.2, 0.8])
                notes.append((onset_s, written[n].pitch + cents / 100, span_s))
        yield name, audio, rate, notes


def of_singers(scored: Path) -> Iterator[tuple[tuple, np.ndarray]]:
    for case in sorted(scored.glob("voice-*")):
        for _, audio, rate, notes in notes_of(case):
            for sign in (-1, 1):
                made = retuned(audio, rate, [note[:2] for note in notes], sign)
                for _, pitch, span_s in notes:
                    if np.ptp(span_s) >= 0.6 * 0.3:
                        hz = librosa.midi_to_hz(pitch)
                        yield from against_source(audio, made, rate, span_s, hz, sign)


def of_players(scored: Path) -> None:
    def heard(audio: np.ndarray, rate: int, span_s: np.ndarray, pitch: float) -> np.ndarray:
        levels_db = timbre_db(audio, rate, span_s, librosa.midi_to_hz(pitch), 10)
        return levels_db - levels_db.mean()

    played, moved, apart_db = defaultdict(list), [], defaultdict(list)
    for case in sorted(scored.glob("chorale-*")):
        for player, audio, rate, notes in notes_of(case):
            for _, pitch, span_s in notes:
                played[player, round(pitch)].append(heard(audio, rate, span_s, pitch))
            for sign in (-1, 1):
                made = retuned(audio, rate, [note[:2] for note in notes], sign, peer=False)
                moved += [
                    (player, name, round(p + sign), heard(sound, rate, s / speed, p + sign))
                    for name, (sound, speed) in made.items()
                    for _, p, s in notes
                ]
    for player, name, pitch, levels_db in moved:
        if len(own := played[player, pitch]) >= 3:
            apart_db[player, name].append(np.std(levels_db - np.median(own, axis=0)))
    for (player, name), values in sorted(apart_db.items()):
        print(f"{player:10} {name:11} {np.mean(values):.2f} dB apart, in {len(values)} notes")


def report(found: Iterator[tuple[tuple, np.ndarray]]) -> None:
    groups = defaultdict(list)
    for key, percents in found:
        groups[key].append(percents)
    for (group, name), rows in sorted(groups.items()):
        sizes = np.abs(rows)[np.isfinite(rows)]
        print(
            f"{group:9} {name:10} follows the pitch by",
            *(f"{percent:4.1f}%" for percent in np.nanmedian(rows, axis=0)),
            f"| {np.sum(sizes <= 2)} of {len(sizes)} within 2% | worst {sizes.max():.1f}%",
        )


if __name__ == "__main__":
    if sys.argv[1] == "players":
        of_players(Path(sys.argv[2]))
    elif sys.argv[1] == "singers":
        report(of_singers(Path(sys.argv[2])))
    else:
        report(of_vowels(int([*sys.argv, 0][2])))
