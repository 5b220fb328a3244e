"""Every REAPER project, played by a reader of its own, cancels our render of the same timeline."""

import json

import numpy as np
import pytest
import soundfile

import takealign
from ensemble import in_room, play
from music import write_bwf
from rpp_player import Project
from scores import RATE, musicxml, record, time_of, trio_bars
from test_edit import EIGHT, FAULTY, changed

pytestmark = pytest.mark.usefixtures("shared_analysis")
# For each microphone: how much it hears of each player, in each channel.
FLUTE, CLARINET, BASSOON = ([row] for row in np.eye(3))
LEFT, RIGHT = [[1, 0.6, 0.2]], [[0.2, 0.6, 1]]
PLAYERS = {"Flute": FLUTE, "Clarinet": CLARINET, "Bassoon": BASSOON}
DAYS = {
    "mono": PLAYERS,
    "stereo": {"Main": LEFT + RIGHT, "Bassoon": BASSOON},
    "pair": {"Main.L": LEFT, "Main.R": RIGHT, "Bassoon": BASSOON},
    "polywav": PLAYERS,
}
ROUNDING = 2 / 32768  # The renders have the 16 bits of their sources.


def write_take(day, name, audio, kind):
    if kind == "polywav":
        tracks = "".join(
            f"<TRACK><INTERLEAVE_INDEX>{n}</INTERLEAVE_INDEX><NAME>{player}</NAME></TRACK>"
            for n, player in enumerate(PLAYERS, 1)
        )
        write_bwf(day / f"{name}.wav", audio, RATE, ixml=f"<TRACK_LIST>{tracks}</TRACK_LIST>")
        return
    for microphone, heard in DAYS[kind].items():
        write_bwf(day / f"{name}_{microphone}.wav", audio @ np.transpose(heard), RATE)


@pytest.fixture(scope="module")
def playings(tmp_path_factory):
    """A run-through with late notes and a flat one, and a quieter take without them."""
    # Only the bassoon has a microphone of its own on every kind of day.
    notes = changed(FAULTY, "Bassoon", 14, late_s=0.08)
    faulty = record(tmp_path_factory.mktemp("playings"), notes, bleed=0.01, wet=0.03)
    rng, beats = np.random.default_rng(1), np.arange(12, 33)
    times_s = 0.5 + np.cumsum(rng.uniform(0.45, 0.65, len(beats)))
    dry = play([n for n in EIGHT if n.beat >= 12], beats, times_s, RATE, rng)
    take = in_room(0.7 * dry, RATE, wet=0.03, decay_s=0.6)
    return faulty, take + rng.normal(0, 2e-5, take.shape)


def projects(out, name):
    """Yield a project in folders, and then on lanes."""
    for lanes in (False, True):
        takealign.export(out, to="rpp", lanes=lanes)
        yield Project(out / f"{name}.rpp")


def read(path):
    return soundfile.read(path, always_2d=True)[0]


def in_stereo(audio, name):
    """Place a microphone as an engineer would: a pair on its sides, and a spot in the middle."""
    return audio * {".L": [1, 0], ".R": [0, 1]}.get(name[-2:], [1, 1])


def residue(played, rendered):
    """Subtract two sounds, of which the shorter is followed by silence."""
    length = max(len(played), len(rendered))
    a, b = (np.pad(audio, ((0, length - len(audio)), (0, 0))) for audio in (played, rendered))
    return a - b


def assert_mixed_once(project, rendered, day):
    """The master has each microphone once, and the strips are all that reach it."""
    names = [m.name for m in day]
    parts = np.split(rendered, np.cumsum([m.width for m in day])[:-1], axis=1)
    mix = sum(map(in_stereo, parts, names))
    assert np.abs(mix).max() > 0.03
    assert np.abs(residue(project.master(), mix)).max() < len(day) * ROUNDING
    strips = [t for t in project.tracks if t.in_mixer and not t.parent]
    assert sorted(t.name for t in strips) == sorted({name.split(".")[0] for name in names})
    for strip in strips:
        own = sum(
            in_stereo(part, name)
            for part, name in zip(parts, names, strict=True)
            if name.startswith(strip.name)
        )
        assert np.abs(residue(project.output(strip), own)).max() < ROUNDING
        strip.muted = True
    assert not project.master().any()


def assert_take_comes_out_of_its_strips(project, lanes, take, kind):
    if lanes:
        project.play_only_lane("Takes 1")
    else:
        project.click_mute("Reference")
        project.click_mute("Takes 1")
    item = next(item for item in project.items if item.name.startswith("Take 1"))
    at = np.arange(item.start + RATE // 50, item.start + item.length - RATE // 50)
    played = take[np.rint(item.source_s(at) * RATE).astype(int)]
    strips = [t for t in project.tracks if t.in_mixer and not t.parent]
    for strip in strips:
        own = sum(
            in_stereo(played @ np.transpose(heard), name)
            for name, heard in DAYS[kind].items()
            if name.startswith(strip.name)
        )
        assert np.abs(project.output(strip)[at] - own).max() < ROUNDING
    assert np.array_equal(project.master(), sum(map(project.output, strips)))


def lead_s(at_s, segments):
    """How far the original file runs ahead of a comp, in whose time the maps count."""
    under = [one for one in segments if one["timeline_start_s"] <= at_s]
    return under[-1]["source_start_s"] - under[-1]["timeline_start_s"] if under else 0


def assert_tracks_cancel(project, out, made, segments=()):
    """Each track cancels its render, but for what REAPER stretches. Give the share compared.

    What it stretches must follow the track's map.
    """
    shares, total = [], 0
    for track in project.tracks:
        rendered = in_stereo(read(out / "render" / f"{track.name}.wav"), track.name)
        left = residue(played := project.output(track), rendered)
        shares.append(np.isfinite(left).all(axis=1).mean())
        for item in (item for item in track.items if item.tape):
            span = slice(item.start, item.start + item.length)
            level = np.nansum(left[span] ** 2) / np.sum(rendered[span] ** 2)
            # Under its crossfades, REAPER keeps the item's speed and our render does not.
            assert 10 * np.log10(level) < -35
            body = left[item.start + RATE // 40 : item.start + item.length - RATE // 40]
            assert np.abs(body).max(initial=0) < 2 * ROUNDING
            left[span] = 0
        pairs = next(one.map for one in made.tracks if one.name == track.name)
        for item in (item for item in track.items if item.stretched):
            at = item.start + np.arange(RATE // 40, item.length - RATE // 40, 50)
            played_s = item.source_s(at) - lead_s(at.mean() / RATE, segments)
            moved_s = np.interp(played_s, *np.transpose(pairs))
            assert np.abs(moved_s - at / RATE).max() < 1e-4
        assert np.nanmax(np.abs(left), initial=0) < ROUNDING
        total = total + played
    assert np.array_equal(project.master(), total, equal_nan=True)
    return min(shares)


@pytest.fixture(scope="module", params=DAYS)
def comped(request, playings, tmp_path_factory):
    root, kind = tmp_path_factory.mktemp(request.param), request.param
    for name, audio in zip(("Reference", "Take 1"), playings, strict=True):
        write_take(root / "day", name, audio, kind)
    (score := root / "trio.musicxml").write_text(musicxml(trio_bars(8)))
    (root / "edits.csv").write_text(f"from,to,take\n{time_of(20):.2f},{time_of(26):.2f},Take 1")
    session = takealign.prepare(root / "day", root / "out", to="rpp,wav")
    assert len(takealign.comp(root / "out", edits=root / "edits.csv", to="rpp,wav").cuts) == 2
    return kind, root / "out", score, session.reference.parts[0].microphones


def test_session_and_comp(comped, playings):
    kind, out, _, day = comped
    for lanes in (False, True):
        takealign.export(out, to="rpp", lanes=lanes)
        for name in ("session", "comp"):
            assert_mixed_once(Project(out / f"{name}.rpp"), read(out / f"{name}.wav"), day)
        for folders_mute_sends in {False, not lanes}:
            project = Project(out / "session.rpp", folders_mute_sends)
            assert_take_comes_out_of_its_strips(project, lanes, playings[1], kind)
    for track in (t for t in Project(out / "comp.rpp").tracks if t.items):
        sources = [track.lanes[area.source_lane] for area in track.areas]
        assert sources == ["Reference", "Takes 1", "Reference"]


def test_edit_and_shape(comped):
    kind, out, score, _ = comped
    segments = json.loads((out / "comp.json").read_bytes())["segments"]
    made = takealign.edit(score, out, accept="all", method="resample", to="rpp,wav")
    for project in projects(out, "edit"):
        assert any(item.tape for item in project.track("Bassoon").items)
        assert any(item.stretched for item in project.items)
        assert assert_tracks_cancel(project, out, made, segments) > 0.8
    made = takealign.shape(score, out, level_db=-2, to="rpp,wav")
    for project in projects(out, "shape"):
        assert assert_tracks_cancel(project, out, made) == 1
    if kind == "stereo":  # A new tempo stretches everything, so once is enough.
        made = takealign.shape(score, out, tempo=0.9)
        assert assert_tracks_cancel(Project(out / "shape.rpp"), out, made) == 0
