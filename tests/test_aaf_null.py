"""Each AAF, played by a reader of its own, nulls against our render of the same timeline."""

import struct
from functools import cache

import numpy as np
import pytest
import soundfile

import takealign
from aaf_player import lanes_of, play
from aaf_storage import AafError
from ensemble import in_room
from ensemble import play as perform
from scores import in_order, musicxml, time_of, trio_bars
from takealign_adapters import aaf
from takealign_adapters.arrangement import Arrangement, Track
from test_edit import changed

pytestmark = pytest.mark.usefixtures("shared_analysis")
RATE = 22_050
NOTES = changed(changed(in_order([1, 2, 3]), "Clarinet", 10, late_s=0.08), "Bassoon", 4, cents=-35)
# The end of each file's name, and its channels. 0 to 2 are the players, and 3 to 5 are further off.
LAYOUTS = {
    "mono": {"_Bassoon": [2], "_Clarinet": [1]},
    "stereo": {"": [2, 5]},
    "pair": {".L": [2], ".R": [5]},
    "polywav": {"": [0, 1, 2]},
}
NULL = 1e-6  # -120 dB, which leaves room for rounding to 24 bits a few times.


@cache
def performance(seed, pace):
    beats, rng = np.arange(0, 13, 0.25), np.random.default_rng(seed)
    dry = perform(NOTES, beats, pace * time_of(beats), RATE, rng, looseness=0)
    audio = in_room(dry, RATE, wet=0.03, decay_s=0.6) * pace**4
    audio = np.hstack([audio, 0.6 * np.roll(audio, 17, axis=0)])
    return audio + rng.normal(0, 2e-5, audio.shape)


def recorded(day, layout):
    """Write a run-through and a take, and give the files of the run-through."""
    day.mkdir()
    for take, audio in (("Run", performance(1, 1.0)), ("Take 2", performance(2, 0.94))):
        for ending, channels in LAYOUTS[layout].items():
            soundfile.write(day / f"{take}{ending}.wav", audio[:, channels], RATE, "PCM_24")
    return sorted(day.glob("Run*"))


def left_over(path, files):
    """Give the peak of the tracks that sound in an AAF, less the channels of our files."""
    theirs = np.hstack([audio for audio in play(path).values() if audio.any()])
    ours = np.hstack([soundfile.read(file, always_2d=True)[0] for file in files])
    assert ours.std(axis=0).min() > 1e-3
    # A muted track may run on for longer, in silence.
    ours = np.pad(ours, ((0, max(len(theirs) - len(ours), 0)), (0, 0)))
    assert theirs.shape == ours.shape, path.name
    return np.abs(theirs - ours).max()


def sounds(path):
    return [sound for lane in lanes_of(path) for sound in lane.sounds]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_aaf_sounds_like_our_render(tmp_path, out, layout):
    """One test does all of a layout, so that no other process has to make its day again."""
    run = recorded(tmp_path / "day", layout)
    (score := tmp_path / "trio.musicxml").write_text(musicxml(trio_bars(3)))
    (edits := tmp_path / "list.csv").write_text("from,to,take\n0:03,0:06,Take 2\n")
    takealign.prepare(tmp_path / "day", out, reference="Run", to="aaf,wav")
    takealign.comp(out, edits=edits, to="aaf,wav")
    takealign.shape(score, run, out, tempo=0.9, to="aaf,wav")
    # The pair is edited in the comp, and shaped from its files.
    tracks, balance = (
        out if layout == "pair" else run,
        {"Run_Bassoon": -4} if layout == "mono" else None,
    )
    takealign.edit(score, tracks, out, accept="all", tight=True, balance=balance, to="aaf,wav")
    renders = {
        "session": [out / "session.wav"],
        "comp": [out / "comp.wav"],
        "edit": sorted(f for f in out.glob("render/*.wav") if not f.name.startswith("mix ")),
        "shape": sorted(out.glob("render/shape/Run*.wav")),
    }
    assert {"Take" in s.url.rpartition("/")[2] for s in sounds(out / "comp.aaf")} == {False, True}
    for name in ("edit", "shape"):
        assert any("edited" in sound.url for sound in sounds(out / f"{name}.aaf"))
    for rendered_fades in (False, True):
        if rendered_fades:
            takealign.export(out, rendered_fades=True)
        for name in ("comp", "edit"):
            assert any(s.fade_in[0] for s in sounds(out / f"{name}.aaf")) != rendered_fades
        peaks = {name: left_over(out / f"{name}.aaf", files) for name, files in renders.items()}
        assert peaks == pytest.approx(dict.fromkeys(renders, 0), abs=NULL), rendered_fades
    # Pan is lost, so only a stereo track keeps two sides apart.
    for name in ("session", "comp", "edit", "shape"):
        widths = {lane.channels for lane in lanes_of(out / f"{name}.aaf") if lane.sounds}
        assert widths == {2 if layout in ("stereo", "pair") else 1}, name
    if layout in ("stereo", "pair"):
        names = {path.name for path in (out / "Audio Files").glob("*edited*")}
        assert names and names == {name[:-5] + f"{side}.wav" for name in names for side in "LR"}


@pytest.mark.parametrize(("at", "value"), [(26, 4), (40, 7), (44, 0), (56, 512)])
def test_the_player_refuses_a_wrong_container_header(tmp_path, at, value):
    aaf.write(Arrangement("x", RATE, [Track("t", [])]), path := tmp_path / "a.aaf")
    assert [lane.name for lane in lanes_of(path)] == ["t"]
    data = bytearray(path.read_bytes())
    struct.pack_into("<H", data, at, value)
    path.write_bytes(data)
    with pytest.raises(AafError):
        lanes_of(path)


def test_the_player_finds_the_clips_of_other_programs(outside_data):
    def clips(name, track):
        lane = lanes_of(outside_data / f"formats/daw/{name}.aaf")[track]
        return [(s.start, s.length, s.side, s.fade_in) for s in lane.sounds]

    none = 0, "linear"
    assert clips("sector_size_512", 1) == [(307_200, 28_672, 0, none), (380_928, 36_864, 0, none)]
    assert clips("PT_WAV_External", 0) == [(158_804_100, 44_100, 0, none)]
    assert clips("PT_Multichannel_stereo_multi_source", 0) == [
        (start, length, side, none) for start, length in ((9000, 53), (9053, 1)) for side in (0, 1)
    ]
    assert clips("MC_Fades", 1) == [(0, 30, 0, (5, "power"))]
    assert clips("PR_Fades", 0)[:3] == [
        (150 * n, 26, 0, (3, curve)) for n, curve in enumerate(["log", "linear", "power"])
    ]
    for path in (outside_data / "formats/daw").glob("*.aaf"):
        assert any(lane.sounds for lane in lanes_of(path))
