"""Edit notes, and measure the rendered audio with other tools than our labeller.

    python -m benchmarks.measuring.edits chorales DATA/scored RESULTS [METHOD]
    python -m benchmarks.measuring.edits planted CASES RESULTS

`chorales` uses --accept all --a4 440 --tight. `rubberband -3 --formant` is given the same edit as a
DAW would be: a clip for each note, with our cuts, crossfades, time map and pitch.
`planted` uses the defaults, on a folder from making/ensembles.py.

- Pitch is the median of librosa's YIN over the middle 60% of a note, between its true onsets. Its
  vibrato depth is the standard deviation of that curve.
- An onset is where the spectrogram best matches the source's around the set's own mark. For
  `chorales` it is looked for within 400 ms of that mark, with no help from the map.
- A click is a millisecond with 15 dB more energy above 7 kHz than the loudest in the 12 ms on
  either side, and 10 dB more than the source has near there.
- An error is fixed if under half of it is left. A note is worse if it is 10 ms or 5 cents further
  from the truth. Pitch is judged against the ensemble's median.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import librosa
import numpy as np
import pretty_midi
import soundfile
from scipy.ndimage import maximum_filter1d
from scipy.signal import butter, sosfiltfilt

import takealign
from takealign.render import mixdown
from takealign.timeline.microphones import media_of
from takealign_adapters.arrangement import Arrangement, Clip, Track
from takealign_adapters.from_otio import arrange
from takealign_adapters.settings import ClipSettings

PLAYERS = ["violin", "clarinet", "saxophone", "bassoon"]  # In the order of the chorales' scores.
RUBBERBAND = ["rubberband", "-3", "--formant", "-q"]
HANDLE_S = 0.25
SEARCH_MS = 400


def curve(audio: np.ndarray, rate: int, start_s: float, end_s: float, near: float) -> np.ndarray:
    low, high = (round(rate * (start_s + share * min(end_s - start_s, 2))) for share in (0.2, 0.8))
    hz = librosa.midi_to_hz(near + np.array([-2.5, 2.5]))
    size = max(2048, round(2.2 * rate / hz[0]))
    found = librosa.yin(
        audio[low - size // 2 : high + size // 2],
        fmin=hz[0],
        fmax=hz[1],
        sr=rate,
        frame_length=size,
        center=False,
        hop_length=256,
    )
    return 100 * (librosa.hz_to_midi(found) - near)


def lag_ms(
    source: np.ndarray, audio: np.ndarray, rate: int, from_s: float, to_s: float, reach_ms: int = 30
) -> float:
    """Return how long after `to_s` the audio sounds as the source does at `from_s`."""

    def picture(x: np.ndarray, at_s: float, half_ms: int) -> np.ndarray:
        starts = np.rint((at_s + np.arange(-half_ms, half_ms + 1) / 1000) * rate).astype(int)
        frames = x.take(starts[:, None] + np.arange(-512, 512), mode="clip") * np.hanning(1024)
        return np.abs(np.fft.rfft(frames)[:, :120]) ** 0.5

    ours, theirs = picture(source, from_s, 25), picture(audio, to_s, 25 + reach_ms)
    apart = [((theirs[n : n + len(ours)] - ours) ** 2).sum() for n in range(2 * reach_ms + 1)]
    return float(np.argmin(apart) - reach_ms)


def clicks(source: np.ndarray, audio: np.ndarray, rate: int, pairs: np.ndarray) -> int:
    def treble_db(x: np.ndarray) -> np.ndarray:
        high, size = sosfiltfilt(butter(6, 7000, "high", fs=rate, output="sos"), x), rate // 1000
        return 10 * np.log10(
            (high[: len(x) // size * size].reshape(-1, size) ** 2).mean(axis=1) + 1e-11
        )

    level, step_s = treble_db(audio), rate // 1000 / rate
    around = maximum_filter1d(level, 11)
    at = np.interp(np.arange(len(level)) * step_s, pairs[1], pairs[0]) / step_s
    before = maximum_filter1d(treble_db(source), 41).take(at.astype(int), mode="clip")
    found = (level > np.maximum(np.roll(around, 7), np.roll(around, -7)) + 15) & (
        level > before + 10
    )
    return int(np.count_nonzero(found & ~np.roll(found, 1)))


def by_rubberband(clip: Clip, rate: int, out: Path, seconds: list[float]) -> Clip:
    """Put a clip on a file in which Rubber Band has made its warp and pitch.

    It gets a run for each clip, since only its real-time mode takes a pitch that changes, and that
    mode takes no time map.
    """
    handle = round(HANDLE_S * rate)
    times = np.array([-handle, *(x for x, _ in clip.full_warp()), clip.length + handle])
    places = np.array([clip.source_at(x) for x in times])
    first, last = np.rint(places[[0, -1]]).astype(int)
    source = soundfile.read(clip.media.path, last - max(first, 0), max(first, 0), fill_value=0)[0]
    given, keys = f"{out}.in.wav", f"{out}.txt"
    soundfile.write(given, np.pad(source, (max(-first, 0), 0)), rate, "FLOAT")
    np.savetxt(keys, np.rint([places - places[0], times + handle]).T[1:], "%d")
    options = ["-M", keys, "-D", str(np.ptp(times) / rate), f"-p{clip.settings.pitch_semitones}"]
    began = time.perf_counter()
    subprocess.run([*RUBBERBAND, *options, given, out], check=True, capture_output=True)
    seconds.append(time.perf_counter() - began)
    settings = ClipSettings(gain_db=clip.settings.gain_db)
    return replace(clip, media=media_of(out), source_start=handle, warp=(), settings=settings)


def rubberband(track: Track, rate: int, seconds: list[float]) -> np.ndarray:
    """Render a track as we do, but with Rubber Band for every stretched or retuned note."""
    notes = [note for c in track.clips for note in (c.by_note(rate) if c.settings.notes else [c])]
    with tempfile.TemporaryDirectory() as scratch:
        clips = [
            by_rubberband(c, rate, Path(scratch, f"{n}.wav"), seconds) if c.processed else c
            for n, c in enumerate(notes)
        ]
        mixdown.write_wav(
            Arrangement("", rate, [replace(track, clips=clips)]), Path(scratch, "all.wav")
        )
        return soundfile.read(Path(scratch, "all.wav"), always_2d=True)[0][:, 0]


def chorale(case: Path, out: Path, method: str, found: dict) -> None:
    import opentimelineio as otio

    made = takealign.edit(
        case / "score.mid",
        case / "tracks",
        out,
        accept="all",
        a4_hz=440,
        tight=True,
        method=method,
        to="otio,wav",
    )
    truth, chords = json.loads((case / "truth.json").read_text()), defaultdict(list)
    parts = dict(
        zip(
            PLAYERS,
            pretty_midi.PrettyMIDI(str(case / "score.mid")).instruments,
            strict=True,
        )
    )
    timeline = arrange(otio.adapters.read_from_file(str(out / "edit.otio")))
    for track, clips in zip(made.tracks, timeline.tracks, strict=True):
        (source, rate), pairs = soundfile.read(out / track.file), np.transpose(track.map)
        began = time.perf_counter()
        mixdown.write_wav(Arrangement("", rate, [clips]), out / "timed.wav")
        found["ours seconds"].append(time.perf_counter() - began)
        renders = {
            "ours": soundfile.read(out / "render" / f"{track.name}.wav")[0],
            "rubberband": rubberband(clips, rate, found["rubberband seconds"]),
        }
        rows, notes = (
            truth[Path(track.file).name],
            sorted(parts[track.name].notes, key=lambda n: n.start),
        )
        for (n, onset_s, _), (_, end_s, _) in zip(
            rows, [*rows[1:], (0, rows[-1][1] + 1, 0)], strict=True
        ):
            moved_s = np.interp([onset_s, end_s], *pairs)
            chords["source", round(notes[n].start, 2)].append(onset_s)
            before = curve(source, rate, onset_s, end_s, notes[n].pitch)
            found["source cents"].append(abs(np.median(before)))
            for name, audio in renders.items():
                after = curve(audio, rate, *moved_s, notes[n].pitch)
                found[f"{name} cents"].append(abs(np.median(after)))
                found[f"{name} vibrato change %"].append(100 * abs(after.std() / before.std() - 1))
                later_ms = lag_ms(source, audio, rate, onset_s, onset_s, SEARCH_MS)
                chords[name, round(notes[n].start, 2)].append(onset_s + later_ms / 1000)
                found[f"{name} lag ms"].append(abs(later_ms - 1000 * (moved_s[0] - onset_s)))
                found[f"{name} at the search's limits"].append(abs(later_ms) == SEARCH_MS)
        for name, audio in renders.items():
            found[f"{name} clicks"].append(clicks(source, audio, rate, pairs))
        cut = source.copy()
        for _, onset_s, _ in rows[::5]:  # The detector must catch these unfaded cuts.
            at = round((onset_s + 0.15) * rate)
            cut[at : at + 2000] = source[at + 777 : at + 2777]
        found["unfaded clicks"].append(clicks(source, cut, rate, np.array([[0, 999], [0, 999]])))
        found["unfaded cuts"].append(2 * len(rows[::5]))
    for (name, _), onsets_s in chords.items():
        found[f"{name} spread ms"] += [1000 * np.ptp(onsets_s)] * (len(onsets_s) > 1)


def planted(case: Path, out: Path) -> Counter:
    made, count = takealign.edit(case / "score.mid", case / "tracks", out, to="wav"), Counter()
    truth, faults = (
        json.loads((case / f"{name}.json").read_text()) for name in ("truth", "planted")
    )
    parts, notes = (
        {i.name: i.notes for i in pretty_midi.PrettyMIDI(str(case / "score.mid")).instruments},
        [],
    )
    for track in made.tracks:
        (source, rate), (audio, _) = (
            soundfile.read(p) for p in (out / track.file, out / f"render/{track.name}.wav")
        )
        rows, wrong = (
            truth[f"{track.name}.flac"],
            {f["note"]: f for f in faults[f"{track.name}.flac"]},
        )
        for n, onset_s, _ in rows:
            written, fault = parts[track.name][n], wrong.get(n, {"kind": None, "size": 0})
            span_s = onset_s + np.array([0, 0.55 * written.duration])
            moved_s = np.interp(span_s, *np.transpose(track.map))
            late_ms = 1000 * fault["size"] * (fault["kind"] == "timing")
            cents = [
                np.median(curve(x, rate, *s, written.pitch))
                for x, s in ((source, span_s), (audio, moved_s))
            ]
            move_ms = 1000 * (moved_s[0] - onset_s)
            if abs(move_ms) > 5:  # Elsewhere, a change of pitch would pass for a lag.
                move_ms += lag_ms(source, audio, rate, onset_s, moved_s[0], 100)
            notes.append((fault, late_ms, late_ms + move_ms, *cents))
    tuning = np.median([note[3] for note in notes])
    for fault, early, late, before, after in notes:
        count.update(
            notes=1,
            worse=int(
                abs(late) > abs(early) + 10 or abs(after - tuning) > abs(before - tuning) + 5
            ),
        )
        if kind := fault["kind"]:
            left = abs(late / early) if kind == "timing" else abs((after - tuning) / fault["size"])
            count.update({kind: 1, f"{kind} fixed": int(left < 0.5)})
    return count + Counter(edits=sum(p.accepted for p in made.proposals))


if __name__ == "__main__":
    kind, cases, results = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
    if kind == "planted":
        print(
            dict(
                sum(
                    (planted(case, results / case.name) for case in sorted(cases.iterdir())),
                    Counter(),
                )
            )
        )
    else:
        figures = defaultdict(list)
        for case in sorted(cases.glob("chorale-*")):
            chorale(case, results / case.name, [*sys.argv, "auto"][4], figures)
        for name, values in sorted(figures.items()):
            summed = name.endswith(("seconds", "clicks", "cuts", "limits"))
            print(
                name,
                f"{sum(values):.1f}"
                if summed
                else "median {:.1f}, 90% within {:.1f}".format(*np.percentile(values, [50, 90])),
            )
