"""A day that goes on changing, and its comp as the test itself can tell it from the files."""

import json
import shutil
from dataclasses import dataclass
from functools import cache

import numpy as np
import soundfile

import takealign
from ensemble import cough
from music import RATE, Tape
from readers import read_rpp

BEATS = 96


@cache
def recording(name):
    """Give a tape and its sound. Both run-throughs have coughs, for `auto` to cover."""
    tape = {
        "first": lambda: Tape(40).pause().play(0, BEATS),
        "second": lambda: Tape(41).pause(2).play(0, BEATS, 0.96),
        "a": lambda: Tape(42).talk(2).pause().play(0, 44, 1.04),
        "b": lambda: Tape(43).pause().play(28, 76, 0.97),
        "c": lambda: Tape(44).pause().play(56, BEATS, 1.02),
        "d": lambda: Tape(45).pause().play(8, 36).pause(2).play(12, 52).pause(2).play(48, 88),
        "e": lambda: Tape(46).pause().play(4, 92, 1.01),
    }[name]()
    audio = tape.audio() * (0.7 + 0.1 * (ord(name[0]) % 4))
    for beat in {"first": (22, 66), "second": (40,)}.get(name, ()):
        noise = cough(RATE, np.random.default_rng(0))
        audio[round(tape.time_of(beat + 0.2) * RATE) :][: len(noise)] += noise
    return tape, np.rint(audio * 32767).astype("int16")


def beat_of(name, sample):
    """Give the beat of the piece that a recording plays at one of its samples."""
    at_s = sample / RATE
    beats, times = min(
        recording(name)[0].passes, key=lambda p: max(p[1][0] - at_s, at_s - p[1][-1])
    )
    return float(np.interp(at_s, times, beats))


@dataclass(frozen=True)
class Heard:
    """A segment of the comp. Samples count from the start of the recording as it was made."""

    recording: str
    start: int
    end: int
    gain_db: float
    fade: int  # Into it.


class Studio:
    """The day's folder and its output folder."""

    def __init__(self, root, takes="abc", reference="first"):
        self.day, self.out = root / "day", root / "out"
        self.files = {}  # By recording: its file, and the first sample that the file holds.
        self.reference = reference
        self.put(reference, "reference.wav")
        for name in takes:
            self.put(name, f"take {name}.wav")

    def put(self, name, file=None, first=0, less=0):
        """Write a recording, without its last `less` samples. A negative `first` pads it."""
        path = self.day / file if file else self.files[name][0]
        if name in self.files:
            self.take_away(name)
        audio = recording(name)[1]
        padding = np.resize(audio[: RATE // 2], max(-first, 0))
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, np.r_[padding, audio[max(first, 0) : len(audio) - less]], RATE)
        self.files[name] = path, first

    def take_away(self, name):
        self.files.pop(name)[0].unlink()

    def move(self, name, file):
        (path := self.day / file).parent.mkdir(exist_ok=True)
        self.files[name] = shutil.move(self.files[name][0], path), self.files[name][1]

    def name(self, name):
        return self.files[name][0].stem

    def ref_s(self, beat):
        """Give the time of a beat in the present reference."""
        at_s = recording(self.reference)[0].time_of(beat) - self.files[self.reference][1] / RATE
        return round(float(at_s), 2)

    def prepare(self, out=None, **options):
        return takealign.prepare(self.day, out or self.out, **{"to": "rpp", **options})

    def use(self, first, last, name):
        return takealign.decide(self.out, use=[(self.ref_s(first), self.ref_s(last), name)])

    def read(self, name, out=None):
        return json.loads(((out or self.out) / name).read_bytes())

    def heard(self, out=None):
        comp = self.read("comp.json", out)
        owners = {path: (name, first) for name, (path, first) in self.files.items()}
        fades = {cut["segment"]: round(cut["fade_s"] * RATE) for cut in comp["cuts"]}
        found = []
        for n, s in enumerate(comp["segments"]):
            name, first = owners[((out or self.out) / s["file"]).resolve()]
            start, end = (
                round(s[key] * RATE) + first for key in ("source_start_s", "source_end_s")
            )
            found.append(Heard(name, start, end, s["gain_db"], fades.get(n, 0)))
        return found

    def cast(self):
        return [one.recording for one in self.heard()]

    def assert_delivered(self):
        """The comp's audio and its REAPER project play what comp.json says."""
        comp, (made, _) = self.read("comp.json"), soundfile.read(self.out / "comp.wav")
        clips = [clip for clip in read_rpp(self.out / "comp.rpp") if clip.track == "Comp"]
        fades = [one.fade for one in self.heard()] + [0]
        assert len(clips) == len(comp["segments"])
        for n, (s, clip) in enumerate(zip(comp["segments"], clips, strict=True)):
            keys = "timeline_start_s", "source_start_s", "source_end_s"
            at, start, end = (round(s[key] * RATE) for key in keys)
            assert clip.path.resolve() == (self.out / s["file"]).resolve()
            assert (clip.start, clip.source_start) == (at - fades[n] // 2, start - fades[n] // 2)
            early, late = (max(fade // 2, 120) for fade in fades[n : n + 2])
            source = soundfile.read(clip.path)[0][start + early : end - late]
            difference = made[at + early :][: len(source)] - source * 10 ** (s["gain_db"] / 20)
            assert np.abs(difference).max(initial=0) < 1e-4
        assert len(made) == at + end - start
        takes = self.read("session.json")["takes"]
        names = {f"{take['name']} pass {p['number']}" for take in takes for p in take["passes"]}
        shown = {clip.name.split(" (")[0] for clip in read_rpp(self.out / "session.rpp")[1:]}
        assert shown == names


def differences(old, new):
    """List the stretches, as (recording, first beat, last beat), that only one comp plays so."""
    found = []
    for these, those in ((old, new), (new, old)):
        for one in these:
            at = one.start
            same = [o for o in those if (o.recording, o.gain_db) == (one.recording, one.gain_db)]
            spans = sorted(
                (o.start, o.end) for o in same if o.end > one.start and o.start < one.end
            )
            for start, end in [*spans, (one.end, one.end)]:
                if start > at:
                    found.append(
                        (one.recording, beat_of(one.recording, at), beat_of(one.recording, start))
                    )
                at = max(at, end)
    fades = {(one.recording, one.start): one.fade for one in old if one.fade}
    for one in new:
        if one.fade and fades.get((one.recording, one.start), one.fade) != one.fade:
            found.append((one.recording, *[beat_of(one.recording, one.start)] * 2))
    return found
