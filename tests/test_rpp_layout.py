"""The mixer, lanes, play rates and rulers of a REAPER project, on timelines made by hand."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from rpp_player import EDIT_FOLLOWS, EDIT_LEADS, Project
from takealign.render import mixdown
from takealign_adapters import rpp
from takealign_adapters.arrangement import Arrangement, Clip, Fade, Marker, Media, Track
from takealign_adapters.settings import ClipSettings, ExportError, Measure, TrackSettings

RATE = 8000


def noise(folder, name="a", channels=1, samples=RATE):
    audio = np.random.default_rng(ord(name[0])).uniform(-0.1, 0.1, (samples, channels))
    soundfile.write(path := folder / f"{name}.wav", audio, RATE, "DOUBLE")
    return Media(path, RATE, samples, channels), audio


def opened(folder, tracks, lanes=False, **more):
    rpp.write(Arrangement("x", RATE, tracks, **more), folder / "x.rpp", lanes=lanes)
    return Project(folder / "x.rpp")


def lane(folder, microphone, clips, muted=True, **more):
    settings = TrackSettings(folder=folder, microphone=microphone, **more)
    return Track(f"{folder} {microphone}", clips, muted, settings)


def channel(media, n, width=1):
    return Clip("c", media, 0, media.samples, 0, settings=ClipSettings(channel=n, width=width))


@pytest.mark.parametrize("lanes", [False, True])
def test_a_pair_has_one_strip_and_a_spot_is_mixed_on_its_own(tmp_path, lanes):
    (first, a), (second, b) = noise(tmp_path, "a", 3), noise(tmp_path, "b", 3)
    tracks = [
        lane("A", "Main.L", [channel(first, 0)], False, pan=-1, pair="Main"),
        lane("A", "Main.R", [channel(first, 1)], False, pan=1, pair="Main"),
        lane("A", "Spot", [channel(first, 2)], False, pan=1, gain_db=-20),
        lane("B", "Main.L", [channel(second, 0)], pan=-1, gain_db=20),  # It lacks the other side.
        lane("B", "Spot", [channel(second, 2)], pan=1, gain_db=-20),
        Track("Guide", [channel(second, 1)]),
    ]
    project = opened(tmp_path, tracks, lanes)
    main, spot, guide = map(project.track, ("Main", "Spot", "Guide"))
    assert {t for t in project.tracks if t.in_mixer and not t.parent} == {main, spot, guide}
    assert (main.gain, main.pan, spot.gain, spot.pan) == (1, 0, 0.1, 1)
    assert np.allclose(project.master(), a[:, :2] + a[:, 2:] * [0, 0.1] + b[:, 1:2])
    if lanes:
        project.play_only_lane("B")
    else:
        project.click_mute("A")
        project.click_mute("B Spot")
    assert np.allclose(project.output(main), b[:, :1] * [10, 0])
    assert np.allclose(project.output(spot), b[:, 2:] * [0, 0.1])


def test_one_lane_needs_no_strips(tmp_path):
    media, audio = noise(tmp_path, channels=2)
    project = opened(tmp_path, [lane("A", str(n), [channel(media, n)], False) for n in (0, 1)])
    assert [track.name for track in project.tracks] == ["A", "A 0", "A 1"]
    assert np.allclose(project.master(), audio.sum(axis=1, keepdims=True))


def test_every_lane_of_many_comes_in_alone_with_all_its_channels(tmp_path):
    media, audio = noise(tmp_path, channels=4, samples=10)
    tracks = [lane(f"T{n}", "Ambi", [Clip("c", media, 10 * n, 10, 0)]) for n in range(70)]
    project = opened(tmp_path, tracks)
    assert not project.master().any()
    project.track("T40").gain = 0.5
    for n, name, gain in ((0, "T0", 1), (31, "T31", 1), (40, "T40", 0.5), (69, "T69 Ambi", 1)):
        project.click_mute(name)
        heard = project.output(project.track("Ambi"))
        assert np.allclose(heard, np.pad(gain * audio, ((10 * n, 690 - 10 * n), (0, 0))))
        project.click_mute(name)


def test_channels_from_65_on(tmp_path):
    media, audio = noise(tmp_path, channels=130, samples=10)
    picks = [(63, 1), (64, 1), (127, 1), (63, 2), (64, 2), (126, 2)]
    project = opened(tmp_path, [Track("t", [channel(media, *pick)]) for pick in picks])
    assert [int(i.block["CHANMODE"][0]) for i in project.items] == [66, 131, 194, 130, 195, 257]
    for track, (first, width) in zip(project.tracks, picks, strict=True):
        assert np.allclose(project.output(track), audio[:, first : first + width])
    with pytest.raises(ExportError, match="first 128 channels"):
        opened(tmp_path, [Track("t", [channel(media, 128)])])


@pytest.mark.parametrize(
    ("warp", "speed"),
    [
        (((0, 100), (4000, 4180)), 1.02),
        (((0, 100), (1000, 1120), (4000, 4180)), 1.02),
        (((0, 100), (1000, 1200), (4000, 4000)), 1),
    ],
)
def test_tape_is_resampled_and_not_retuned_as_well(tmp_path, warp, speed):
    soundfile.write(tmp_path / "a.wav", np.sin(0.4 * np.arange(RATE)) / 2, RATE, "DOUBLE")
    tape = ClipSettings(method="resample", pitch_semitones=0.34)
    media = Media(tmp_path / "a.wav", RATE, RATE, 1)
    tracks = [Track("t", [Clip("c", media, 0, 4000, 100, Fade(80), Fade(80), warp, False, tape)])]
    project = opened(tmp_path, tracks)
    (item,) = project.items
    assert (item.speed, bool(len(item.markers_s))) == (pytest.approx(speed), speed == 1)
    (rendered,) = mixdown.blocks(Arrangement("x", RATE, tracks), 0, 4000)
    assert np.abs(project.master() - rendered).max() < 1e-4


def test_a_retuned_voice_asks_for_its_formants_to_be_kept(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(RATE), RATE)
    voice = ClipSettings(method="psola", notes=((0, 60, 0), (0.5, 62, 1)))
    clip = Clip("c", Media(tmp_path / "a.wav", RATE, RATE, 1), 0, RATE, 0, settings=voice)
    opened(tmp_path, [Track("t", [clip])])
    lines = next(tmp_path.glob("*.rpp")).read_text().splitlines()
    modes = [line.split()[3:5] for line in lines if line.startswith("      PLAYRATE")]
    assert modes == [["0", "-1"], ["1", "589828"]]


@st.composite
def comps(draw):
    """For each segment: its length, its take, where it is in the take, and the fade out of it."""
    segment = st.tuples(
        st.sampled_from([200, 3000, 20_000]),
        st.integers(0, 2),
        st.sampled_from([100, 5000, 19_900]),
        st.sampled_from([0, 40, 200]),
    )
    return draw(st.lists(segment, min_size=1, max_size=5)), draw(st.sets(st.integers(0, 2)))


@settings(max_examples=30)
@given(comps())
def test_comp_areas_lie_over_the_same_sound_and_no_lane_doubles(tmp_path, comp):
    segments, with_lanes = comp
    takes = [noise(tmp_path, name, 2, 40_000)[0] for name in "abc"]
    cuts = np.cumsum([0, *(segment[0] for segment in segments)]).tolist()
    fades = [0, *(segment[3] for segment in segments[:-1]), 0]
    tracks = []
    for side in (0, 1):
        used, spare = [], {take: [] for take in with_lanes}
        for n, (length, take, source, _) in enumerate(segments):
            own = ClipSettings(channel=side, width=1, group=n + 1, gain_db=-n)
            clip = Clip("c", takes[take], cuts[n], length, source, settings=own)
            used[-1:] = used[-1].crossfaded(clip, Fade(fades[n])) if used else [clip]
            for other in with_lanes - {take}:
                spare[other].append(replace(clip, media=takes[other], source_start=0))
        tracks.append(lane("Comp", str(side), used, False))
        tracks += [lane(f"Takes {take}", str(side), clips) for take, clips in spare.items()]
    plain, project = opened(tmp_path, tracks), opened(tmp_path, tracks, lanes=True)
    heard = project.master()
    assert np.allclose(heard[: plain.length], plain.master()) and not heard[plain.length :].any()
    first, second = project.tracks
    assert first.areas == second.areas and first.block["LANEREC"] == ["-1", "0", "-1"]
    assert first.groups(EDIT_LEADS) & second.groups(EDIT_FOLLOWS)
    for track in project.tracks:
        comped = [item for item in track.items if item.lane == 0]
        for area, item in zip(track.areas, comped, strict=True):
            assert (area.start, area.end - area.start) == (item.start, item.length)
            assert area.comp_lane == 0 != area.source_lane
            (source,) = (
                one
                for one in track.items
                if one.lane == area.source_lane
                and one.start <= area.start
                and area.end <= one.start + one.length
            )
            assert source.source_s(area.start) == pytest.approx(item.source_s(area.start))
            assert source.path == item.path and source.block["GROUP"] != item.block["GROUP"]
            assert all(source.block[key] == item.block[key] for key in ("CHANMODE", "VOLPAN"))
            ends_s = source.source_s([source.start, source.start + source.length])
            assert ends_s[0] > -1e-9 and ends_s[1] < 40_000 / RATE + 1e-9
        for n in range(1, len(track.lanes)):
            items = [item for item in track.items if item.lane == n]
            assert all(a.start + a.length <= b.start for a, b in pairwise(items))
    spares = sum(len(track.clips) for track in tracks if track.muted)
    assert len(project.items) == spares + 4 * len(segments)


@pytest.mark.parametrize(
    ("name", "stated"),
    [
        ("23.976", "0 5 24 2"),
        ("25", "2 5 25 0"),
        ("29.97df", "3 5 30 1"),
        ("29.97", "4 5 30 2"),
        ("50", "8 5 50 0"),
    ],
)
def test_a_start_time_changes_the_ruler_and_moves_nothing(tmp_path, name, stated):
    project = opened(
        tmp_path,
        [Track("t", [Clip("c", noise(tmp_path)[0], 4000, 10, 0)])],
        markers=[Marker("m", 4000)],
        measures=[Measure(0.5, 2.5, 3, 4, 9)],
        start_s=3603.6,
        frame_rate=name,
    )
    block = project.block
    assert list(map(float, block["PROJOFFS"])) == [3603.6, 7, 0]
    assert block["TIMEMODE"][1:5] == stated.split()
    assert (project.items[0].start, block["MARKER"][1]) == (4000, "0.5")
    assert (block["TIMELOCKMODE"], block["TEMPOENVLOCKMODE"]) == (["0"], ["0"])
    assert block["DEFPITCHMODE"] == ["589824", "0"]
