"""A REAPER project played from its text and its audio. Nothing here comes from our writers.

It follows ReaTeam's "State Chunk Definitions", and fails on any line or value that it cannot play.
What REAPER would stretch or retune with its own algorithm comes out as NaN.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from readers import parse_rpp

_KNOWN = {
    "REAPER_PROJECT": "RIPPLE PANLAW PANMODE TIMELOCKMODE TEMPOENVLOCKMODE ITEMMIX DEFPITCHMODE "
    "PANLAWFLAGS PROJOFFS TIMEMODE SAMPLERATE TEMPO MARKER <NOTES <TEMPOENVEX <TRACK",
    "TRACK": "NAME PEAKCOL BEAT VOLPAN MUTESOLO ISBUS SHOWINMIX FREEMODE FIXEDLANES LANESOLO "
    "LANEREC LANENAME ITEMLANES LINKEDLANE GROUP_FLAGS GROUP_FLAGS_HIGH NCHAN TRACKID AUXRECV "
    "MAINSEND <ITEM",
    "ITEM": "POSITION SNAPOFFS LENGTH LOOP ALLTAKES FADEIN FADEOUT MUTE COLOR SEL YPOS GROUP IGUID "
    "NAME VOLPAN SOFFS PLAYRATE CHANMODE GUID SM <SOURCE",
    "SOURCE": "FILE",
}
_REPEATED = {"MARKER", "LINKEDLANE", "AUXRECV", "SM"}
MUTE_LEADS, MUTE_FOLLOWS, VCA_LEADS, VCA_FOLLOWS, EDIT_LEADS, EDIT_FOLLOWS = 5, 6, 21, 22, 24, 25


def _check(block):
    keys = [line[0] for line in block.lines]
    unknown = {*keys, *(f"<{inner.name}" for inner in block.blocks)}
    unknown -= set(_KNOWN[block.name].split())
    assert not unknown, f"{block.name} has {unknown}"
    once = [key for key in keys if key not in _REPEATED]
    assert len(once) == len(set(once)), f"{block.name} repeats a line"
    for inner in block.blocks:
        if inner.name in _KNOWN:
            _check(inner)


def _every(block, key):
    return [line[1:] for line in block.lines if line[0] == key]


def _numbers(block, key):
    return [float(field) for field in block[key]]


def _balanced(audio, pan):
    """A pan lowers the far side. REAPER's taper between centre and side is taken as straight."""
    if not pan:
        return audio
    gains = np.r_[min(1 - pan, 1), min(1 + pan, 1), np.ones(audio.shape[1] - 2)]
    return np.where(gains > 0, audio * gains, 0)


def _channels(mode, count):
    if mode == 0:
        return list(range(count))
    for low, high, first, width in (
        (3, 66, 0, 1),
        (67, 130, 0, 2),
        (131, 194, 64, 1),
        (195, 257, 64, 2),
    ):
        if low <= mode <= high:
            return [first + mode - low + n for n in range(width)]
    raise AssertionError(f"CHANMODE {mode}")


def _between(audio, positions):
    """Read at any positions, with a windowed sinc. There is silence around the file."""
    whole = np.rint(positions).astype(int)
    if np.abs(positions - whole).max() < 1e-4 and 0 <= whole[0] <= whole[-1] < len(audio):
        return audio[whole]
    out = np.zeros((len(positions), audio.shape[1]))
    for tap in range(-24, 25):
        at, away = whole + tap, whole + tap - positions
        weight = np.sinc(away) * np.cos(np.pi * away / 50) ** 4 * (at >= 0) * (at < len(audio))
        out += weight[:, None] * audio[at.clip(0, len(audio) - 1)]
    return out


class Item:
    """Times are samples of the project."""

    def __init__(self, block, folder, rate):
        self.block, self.rate, self.name = block, rate, block["NAME"][0]
        edges = [_numbers(block, key)[0] * rate for key in ("POSITION", "LENGTH")]
        self.start, self.length = map(round, edges)
        assert np.allclose(edges, [self.start, self.length], 0, 1e-3), "between two samples"
        assert self.start >= 0 and self.length > 0
        assert block["LOOP"] == block["ALLTAKES"] == ["0"]
        (source,) = block.all("SOURCE")
        self.path = (folder / source["FILE"][0]).resolve()
        self.speed, keeps_pitch, self.semitones = _numbers(block, "PLAYRATE")[:3]
        points = " + ".join(" ".join(line) for line in _every(block, "SM"))
        self.markers_s = np.array([p.split() for p in points.split(" + ") if p], float)
        if points:
            assert self.markers_s.shape[1] == 2 and np.all(np.diff(self.markers_s, axis=0) > 0)
        changed = bool(points) or self.speed != 1
        self.tape = changed and not keeps_pitch
        self.stretched = bool(self.semitones or (changed and keeps_pitch))

    @property
    def lane(self):
        top, height, _ = _numbers(self.block, "YPOS")
        return round(top / height)

    def source_s(self, at):
        """Give the times of the file that play at some samples of the project."""
        item_s = (np.asarray(at) - self.start) / self.rate * self.speed
        if not len(self.markers_s):
            return _numbers(self.block, "SOFFS")[0] + item_s
        assert self.markers_s[0, 0] <= item_s.min() and item_s.max() <= self.markers_s[-1, 0] + 1e-9
        return np.interp(item_s, *self.markers_s.T)

    def sound(self, read):
        if self.stretched:
            return np.full((self.length, 2), np.nan)
        audio, file_rate = read(self.path)
        audio = audio[:, _channels(int(self.block["CHANMODE"][0]), audio.shape[1])]
        audio = _between(audio, self.source_s(self.start + np.arange(self.length)) * file_rate)
        if audio.shape[1] == 1:
            audio = audio.repeat(2, axis=1)
        trim, pan, volume, law = _numbers(self.block, "VOLPAN")
        assert law == -1
        gain = trim * volume * self._fade("FADEIN") * self._fade("FADEOUT")[::-1]
        return _balanced(audio * gain[:, None], pan)

    def _fade(self, key):
        shape, length_s, automatic_s, _, power, curvature, _ = _numbers(self.block, key)
        length = (automatic_s or length_s) * self.rate
        assert length <= self.length + 1e-3 and not curvature
        x = ((np.arange(self.length) + 0.5) / (length or 1e-9)).clip(0, 1)
        # That shape 1.1 is a quarter of a sine is a guess, from what REAPER's crossfades have.
        return {(0, 0): x, (1.1, 1): np.sin(np.pi / 2 * x)}[shape, power]


@dataclass
class Area:
    start: int
    end: int
    source_lane: int
    comp_lane: int


class Track:
    def __init__(self, block, parent, folder, rate):
        self.block, self.parent, self.name = block, parent, block["NAME"][0]
        self.items = [Item(item, folder, rate) for item in block.all("ITEM")]
        self.gain, self.pan, law = _numbers(block, "VOLPAN")[:3]
        self.muted, solo, _ = _numbers(block, "MUTESOLO")
        self.width, self.to_parent = int(block["NCHAN"][0]), block["MAINSEND"] == ["1", "0"]
        self.in_mixer = block["SHOWINMIX"][0] == "1"
        assert law == -1 and not solo and self.width % 2 == 0 and self.width >= 2
        self.lanes = block["LANENAME"] if _every(block, "FREEMODE") == [["2"]] else []
        self.playing = set()
        if self.lanes:
            mask = sum(int(word) << 32 * n for n, word in enumerate(block["LANESOLO"]))
            self.playing = {n for n in range(len(self.lanes)) if mask >> n & 1}
            assert block["ITEMLANES"] == [str(len(self.lanes))]
            heights = [_numbers(item.block, "YPOS")[1] for item in self.items]
            assert np.allclose(heights, 1 / len(self.lanes))
        self.areas = [
            Area(round(float(start) * rate), round(float(end) * rate), int(source), int(comp))
            for start, end, source, comp, *_ in _every(block, "LINKEDLANE")
        ]

    def groups(self, field):
        """Give a bit for each group in which one field of GROUP_FLAGS is set."""
        return sum(
            int(line[field - 1]) << shift
            for key, shift in (("GROUP_FLAGS", 0), ("GROUP_FLAGS_HIGH", 32))
            for line in _every(self.block, key)
            if len(line) >= field
        )


class Project:
    """Whether a muted folder silences its children's sends is not known, so it can be either."""

    def __init__(self, path, folders_mute_sends=False):
        self.block, self._folders_mute_sends = parse_rpp(path, "rpp"), folders_mute_sends
        _check(self.block)
        assert self.block["SAMPLERATE"][1] == "1", "the sound card would choose the rate"
        assert [self.block[key][0] for key in ("PANLAW", "PANMODE", "ITEMMIX")] == ["1", "3", "1"]
        assert _every(self.block, "PANLAWFLAGS") in ([], [["2"]]), "the taper is not straight"
        self.rate, self.tracks, folders = int(self.block["SAMPLERATE"][0]), [], [None]
        for block in self.block.all("TRACK"):
            self.tracks.append(Track(block, folders[-1], Path(path).parent, self.rate))
            kind, step = map(int, block["ISBUS"])
            assert (kind, step) in ((0, 0), (1, 1)) or (kind == 2 and 0 < -step < len(folders))
            folders = [*folders, self.tracks[-1]][: len(folders) + step]
        assert folders == [None], "a folder is left open"
        self.items = [item for track in self.tracks for item in track.items]
        self.length = max((item.start + item.length for item in self.items), default=0)
        read = cache(lambda file: soundfile.read(file, always_2d=True))
        self._sound = cache(lambda item: item.sound(read))

    def track(self, name):
        return next(track for track in self.tracks if track.name == name)

    def click_mute(self, name):
        """Press a track's mute button, which those that follow it in a group obey too."""
        lead = self.track(name)
        for track in self.tracks:
            if track is lead or lead.groups(MUTE_LEADS) & track.groups(MUTE_FOLLOWS):
                track.muted = not track.muted

    def play_only_lane(self, name):
        for track in self.tracks:
            track.playing = {n for n, lane in enumerate(track.lanes) if lane == name}

    def master(self):
        """Give the stereo output."""
        tops = [track for track in self.tracks if track.to_parent and not track.parent]
        return sum((self.output(track)[:, :2] for track in tops), np.zeros((self.length, 2)))

    def output(self, track):
        """Give what leaves a track, after its fader and pan."""
        audio = np.zeros((self.length, track.width))
        if track.muted:
            return audio
        for item in track.items:
            if item.block["MUTE"][0] == "0" and (not track.lanes or item.lane in track.playing):
                sound = self._sound(item)
                assert sound.shape[1] <= track.width, "the track has too few channels"
                audio[item.start : item.start + item.length, : sound.shape[1]] += sound
        for child in self.tracks:
            if child.parent is track and child.to_parent:
                sound = self.output(child)[:, : track.width]
                audio[:, : sound.shape[1]] += sound
        for index, *plain, channels, to, law, _, _, _ in _every(track.block, "AUXRECV"):
            assert (*plain, to, law) == ("0", "1", "0", "0", "0", "0", "0", "-1:U")
            sender, (pairs, first) = self.tracks[int(index)], divmod(int(channels), 1024)
            assert first == 0 and pairs != 1
            width = 2 * pairs or 2
            assert width <= min(sender.width, track.width)
            if not (self._folders_mute_sends and sender.parent and sender.parent.muted):
                audio[:, :width] += self.output(sender)[:, :width]
        leads = [t.gain for t in self.tracks if t.groups(VCA_LEADS) & track.groups(VCA_FOLLOWS)]
        return _balanced(audio * track.gain * np.prod(leads), track.pan)
