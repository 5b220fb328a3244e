"""Build sessions whose takes do not sound like the reference, as on a day of rehearsal.

    python -m benchmarks.making.rehearsals RECIPES.toml DATA OUT [NAME ...] [--reseed N]

A recipe is as for making/sessions.py, and its `change` says how the takes differ:

  octave  Sung an octave away. `tune-*` are men against women, as recorded. In other pieces the
          second playing is moved down an octave, with its formants kept.
  alone   Some of the players. `chorale-*` has one or two of the four tracks of the reference's own
          playing, with new rubato: easier than life. MIDI has one hand of another pianist, on the
          strings or winds that have those notes in an orchestrated reference.
  piano   A rendered piano against real players (`chorale-*`, `quartet-*`) or a rendered orchestra.
  slow    At 50% to 65% of the reference's tempo.

The rubberband program does the stretching and shifting.
"""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pretty_midi
import soundfile

from benchmarks.making import sessions as make_sessions
from benchmarks.making.sessions import RATE, Studio, read_marks, read_midi, read_stereo
from takealign.score.read import read_score
from takealign.score.table import unfold

# Singers of DATA/scored who share a tune. The first is a woman.
TUNES = {"tune-1": ["1155", "65793", "65800"]}
MIDDLE_C = 60
# General MIDI program, lowest pitch, highest pitch, and the semitones at which it doubles them.
ORCHESTRA = [(48, 0, 127, 0), (73, 72, 96, 0), (71, 60, 71, 0), (60, 48, 59, 0), (43, 40, 52, -12)]

Marks = dict[int, float]
Playing = tuple[np.ndarray | pretty_midi.Instrument, Marks]


def rubberband(audio: np.ndarray, *options: str, anchors: np.ndarray | None = None) -> np.ndarray:
    """`anchors` are rows of (seconds before, seconds after)."""
    with tempfile.TemporaryDirectory() as scratch:
        soundfile.write(f"{scratch}/in.wav", audio.mean(axis=1) / 2, RATE, "FLOAT")
        if anchors is not None:
            np.savetxt(f"{scratch}/map", anchors * RATE, "%d")
            options = (*options, "-M", f"{scratch}/map", "-D", str(anchors[-1, 1]))
        files = [f"{scratch}/in.wav", f"{scratch}/out.wav"]
        subprocess.run(["rubberband", *options, *files], check=True, capture_output=True)
        return 2 * read_stereo.__wrapped__(Path(files[1]))


def with_rubato(end_s: float, pace: float, rng: np.random.Generator) -> np.ndarray:
    """Anchors, 2 s apart, for a tempo that strays by about 8% from `pace`."""
    before = np.linspace(0, end_s, max(round(end_s / 2), 1) + 1)
    after = np.diff(before) / pace * np.exp(rng.normal(0, 0.08, len(before) - 1))
    return np.column_stack([before, np.r_[0, after.cumsum()]])


def retimed(playing: Playing, pace: float, rng: np.random.Generator) -> Playing:
    sound, marks = playing
    is_audio = isinstance(sound, np.ndarray)
    anchors = with_rubato(len(sound) / RATE if is_audio else sound.get_end_time(), pace, rng)

    def later(seconds: float) -> float:
        return float(np.interp(seconds, *anchors.T))

    marks = {mark: later(seconds) for mark, seconds in marks.items()}
    if is_audio:
        return rubberband(sound, anchors=anchors), marks
    part = pretty_midi.Instrument(0)
    part.notes = [
        pretty_midi.Note(n.velocity, n.pitch, later(n.start), later(n.end)) for n in sound.notes
    ]
    part.control_changes = [
        pretty_midi.ControlChange(c.number, c.value, later(c.time)) for c in sound.control_changes
    ]
    return part, marks


def within(part: pretty_midi.Instrument, low: int, high: int, program: int = 0, move: int = 0):
    some = pretty_midi.Instrument(program)
    some.notes = [
        pretty_midi.Note(n.velocity, n.pitch + move, n.start, n.end)
        for n in part.notes
        if low <= n.pitch <= high
    ]
    return some


def orchestrated(playing: Playing, studio: Studio) -> Playing:
    part, marks = playing
    end_s = max(marks.values()) + 1
    sections = [
        studio.render(within(part, low, high, program, move), end_s)
        for program, low, high, move in ORCHESTRA
    ]
    length = max(map(len, sections))
    return sum(np.pad(s, ((0, length - len(s)), (0, 0))) for s in sections), marks


def on_a_piano(notes: list[tuple[float, float, int]], rng: np.random.Generator):
    """`notes` are (start_s, end_s, pitch)."""
    part = pretty_midi.Instrument(0)
    for start_s, end_s, pitch in notes:
        start_s = max(start_s + rng.normal(0, 0.008), 0)
        part.notes.append(pretty_midi.Note(int(rng.integers(55, 85)), pitch, start_s, end_s))
    return part


def chorale(folder: Path, change: str, rng: np.random.Generator) -> Iterator[Playing]:
    truth = json.loads((folder / "truth.json").read_text())
    parts = pretty_midi.PrettyMIDI(str(folder / "score.mid")).instruments
    heard: dict[float, list[float]] = {}
    for rows, part in zip(truth.values(), parts, strict=True):
        if len(rows) == len(part.notes):  # Otherwise ties were played, and the rows are unsure.
            for index, onset_s, _ in rows:
                heard.setdefault(round(part.notes[index].start, 2), []).append(onset_s)
    written = sorted(heard)
    marks = {n: float(np.median(heard[at])) for n, at in enumerate(written)}
    tracks = [read_stereo(folder / "tracks" / name) for name in truth]
    yield sum(tracks), marks
    if change == "alone":
        for players in ([0], [1], [2], [3], [0, 1], [2, 3]):
            yield retimed((sum(tracks[n] for n in players), marks), rng.uniform(0.9, 1.1), rng)
    else:
        notes = [(n.start + 1, n.end + 1, n.pitch) for part in parts for n in part.notes]
        for _ in range(2):
            played = on_a_piano(notes, rng), {n: at + 1 for n, at in enumerate(written)}
            yield retimed(played, rng.uniform(0.85, 1.1), rng)


def quartet(data: Path, path: Path, rng: np.random.Generator) -> Iterator[Playing]:
    marks = read_marks(path)
    yield read_stereo(path), marks
    score = unfold(read_score(data / "quartet/score.mxl"))
    leader = np.array([note.position for note in score.notes_of([0])])
    # Marks count the first violin's notes, with each turn of four quick ones as one.
    quick = np.diff(leader) < 0.5
    leader = leader[:-1][~(quick & np.r_[False, quick[:-1]])]
    numbers, times = np.array(list(marks)), np.array(list(marks.values()))
    fits = {n: np.corrcoef(np.diff([leader[numbers + n], times]))[0, 1] for n in range(-9, 10)}
    ahead = max(fits, key=fits.get)
    assert fits[ahead] > 0.9, fits
    positions = leader[numbers + ahead]
    quarter_s = np.ptp(times) / np.ptp(positions)
    notes = [
        (n.position * quarter_s, n.end * quarter_s, round(n.pitch))
        for n in score.notes
        if n.position <= positions[-1] + 4
    ]
    for _ in range(2):
        played = on_a_piano(notes, rng), dict(zip(marks, positions * quarter_s, strict=True))
        yield retimed(played, rng.uniform(0.85, 1.1), rng)


def playings(piece: str, studio: Studio) -> Iterator[Playing]:
    """The reference, and then those from which takes are cut."""
    data, rng, change = studio.data, studio.rng, studio.recipe["change"]
    if piece in TUNES:
        for folder in (data / f"scored/voice-{singer}" for singer in TUNES[piece]):
            rows = json.loads((folder / "truth.json").read_text())["voice.flac"]
            yield read_stereo(folder / "tracks/voice.flac"), {n: at for n, at, _ in rows}
        return
    if piece.startswith("chorale"):
        yield from chorale(data / "scored" / piece, change, rng)
        return
    paths = studio.performances(piece)[:3]
    if change == "piano" and piece.startswith("quartet"):
        yield from quartet(data, paths[0], rng)
        return
    first, *others = [
        (read_midi(path) if path.suffix == ".mid" else read_stereo(path), read_marks(path))
        for path in paths
    ]
    yield orchestrated(first, studio) if change in ("alone", "piano") else first
    for sound, marks in others:
        if change == "octave":
            yield rubberband(sound, "--fine", "--formant", "--pitch", "-12"), marks
        elif change == "alone":
            yield within(sound, MIDDLE_C, 127), marks
            yield within(sound, 0, MIDDLE_C - 1), marks
        elif change == "slow":
            pace = np.ptp(list(first[1].values())) / np.ptp(list(marks.values()))
            yield retimed((sound, marks), rng.uniform(0.5, 0.65) / pace, rng)
        else:
            yield sound, marks


def build(recipe: dict, data: Path, out: Path) -> None:
    studio = Studio(recipe, data, np.random.default_rng(recipe["seed"]))
    with tempfile.TemporaryDirectory() as scratch:
        made = Path(scratch)
        (made / "noise").symlink_to((data / "noise").resolve())
        for piece in [*recipe["pieces"], recipe["other_piece"]]:
            (folder := made / "performances" / piece).mkdir(parents=True)
            if (listing := data / "performances" / piece / "content.txt").exists():
                shutil.copy(listing, folder)
            for n, (sound, marks) in enumerate(playings(piece, studio)):
                np.savetxt(folder / f"{n}.marks", list(marks.items()))
                if isinstance(sound, np.ndarray):
                    soundfile.write(folder / f"{n}.wav", sound, RATE, "FLOAT")
                else:
                    midi = pretty_midi.PrettyMIDI(resolution=960)
                    midi.instruments.append(sound)
                    midi.write(str(folder / f"{n}.mid"))
        make_sessions.build(recipe, made, out)
    read_stereo.cache_clear()


if __name__ == "__main__":
    make_sessions.main(build)
