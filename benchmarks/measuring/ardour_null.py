"""What Ardour plays of each AAF that users get, against our own render.

    ardour_render.sh setup ROOT; ardour_null.py ROOT [KIND...]

The sample session is saved as mono files, as stereo files, as split pairs and as a polywav. From
each come session.aaf, comp.aaf, edit.aaf and shape.aaf. Ardour imports them with nothing ticked or
muted by hand. No gain is fitted: the only allowance is Ardour's 3 dB on a centred mono track.
"""

import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import takealign

SAMPLE = Path(__file__).parents[2] / "sample_sessions" / "trio"
PARTS, TAKES = ["Flute", "Clarinet", "Bassoon"], ["Run-through", "Take 1", "Take 3", "Take 4"]
RATE = 44_100
CENTRE = 10 ** (-3 / 20)
EDGE = 64  # Ardour fades every bare edge by this many samples.
PANS = np.array([[0.9, 0.3], [0.6, 0.6], [0.2, 0.8]])


def files(kind: str, take: str) -> dict[str, np.ndarray]:
    """Give one take's files by name."""
    played = np.stack([soundfile.read(SAMPLE / f"{take}_{part}.flac")[0] for part in PARTS], axis=1)
    wide = {part: played[:, [n]] * PANS[n] for n, part in enumerate(PARTS)}
    return {
        "mono": {f"{take}_{part}": played[:, n] for n, part in enumerate(PARTS)},
        "stereo": {f"{take}_{part}": audio for part, audio in wide.items()},
        "pairs": {f"{take}_{p}.{s}": wide[p][:, n] for p in PARTS for n, s in enumerate("LR")},
        "polywav": {take: played},
    }[kind]


def on_two_speakers(kind: str, paths: list[Path]) -> np.ndarray:
    """Mix our renders, whose channels are microphones, as Ardour mixes their tracks."""
    sounds = [soundfile.read(path, always_2d=True)[0] for path in paths]
    length = max(map(len, sounds))
    audio = np.hstack([np.pad(sound, ((0, length - len(sound)), (0, 0))) for sound in sounds])
    if kind in ("mono", "polywav"):
        return np.tile(audio.sum(axis=1, keepdims=True) * CENTRE, 2)
    return audio.reshape(length, -1, 2).sum(axis=1)


def null(root: str, aaf: Path, ours: np.ndarray) -> str:
    """Give the difference outside the fades and inside them, against the level there."""
    script, wav = Path(__file__).with_name("ardour_render.sh"), aaf.with_name("ardour.wav")
    command = ["bash", script, "render", root, aaf, wav, str(RATE)]
    settings = {**os.environ, "MEDIA": str(aaf.parent.parent), "WAIT": "180"}
    try:
        listing = subprocess.check_output(command, text=True, env=settings)
    except (
        subprocess.CalledProcessError
    ):  # Ardour crashes now and then, on a file that it can open.
        print(f"{aaf.name}: trying once more")
        listing = subprocess.check_output(command, text=True, env=settings)
    theirs = soundfile.read(wav)[0]
    wav.unlink()
    length = max(len(ours), len(theirs))
    ours, theirs = (np.pad(one, ((0, length - len(one)), (0, 0))) for one in (ours, theirs))
    fading = np.zeros(length, bool)
    for kind, *fields in (line.split("\t") for line in listing.splitlines()):
        if kind == "region" and fields[-1] == "0":
            start, count, fade_in, fade_out = (int(fields[n]) for n in (2, 3, 6, 7))
            fading[start : start + max(fade_in, EDGE)] = True
            fading[start + count - max(fade_out, EDGE) : start + count] = True
    outside, inside = (
        20 * np.log10(np.linalg.norm((ours - theirs)[where]) / np.linalg.norm(ours[where]) + 1e-10)
        for where in (~fading, fading)
    )
    return (
        f"{outside:4.0f} dB outside the fades, {inside:4.0f} dB in the {fading.mean():.1%} inside"
    )


def main(root: str, kind: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        day, out, notes = (Path(scratch, name) for name in ("day", "out", "notes"))
        day.mkdir()
        for take in TAKES:
            for name, audio in files(kind, take).items():
                soundfile.write(day / f"{name}.wav", audio, RATE, "PCM_24")
        wanted = {"to": ["aaf", "wav"]}
        takealign.prepare(day, out, score=SAMPLE / "score.mid", **wanted)
        takealign.comp(out, auto=True, **wanted)
        for name in ("session", "comp"):
            ours = on_two_speakers(kind, [out / f"{name}.wav"])
            print(f"{kind:8} {name:8}", null(root, out / f"{name}.aaf", ours), flush=True)
        # Notes are edited in the comp where that knows the pairs, and otherwise in the files.
        tracks, notes = (out, out) if kind == "pairs" else (sorted(day.glob("Run*")), notes)
        for name, options in (
            ("edit", {"accept": "all", "tight": True}),
            ("shape", {"mood": "sad"}),
        ):
            getattr(takealign, name)(SAMPLE / "score.mid", tracks, notes, **options, **wanted)
            renders = [p for p in sorted(notes.glob("render/*.wav")) if "mix" not in p.name]
            ours = on_two_speakers(kind, renders)
            print(f"{kind:8} {name:8}", null(root, notes / f"{name}.aaf", ours), flush=True)


if __name__ == "__main__":
    logging.disable()
    for chosen in sys.argv[2:] or ["mono", "stereo", "pairs", "polywav"]:
        main(sys.argv[1], chosen)
