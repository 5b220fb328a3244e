import json
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import takealign
from readers import read_aaf, read_rpp, stretch_markers
from scores import RATE, musicxml, record, time_of, trio_bars
from takealign.render import mixdown
from takealign.shaping.catalogue import RULES
from takealign.shaping.retime import sparing_attacks
from takealign.timeline.microphones import media_of
from takealign_adapters.arrangement import Arrangement, Clip, Track
from takealign_adapters.settings import ClipSettings
from test_edit import EIGHT, cents_off, partial, rises_s


@pytest.fixture
def players(tmp_path):
    (tmp_path / "trio.musicxml").write_text(musicxml(trio_bars(8)))
    audio = record(tmp_path / "in", EIGHT, bleed=0, wet=0.02)
    soundfile.write(tmp_path / "mix.wav", audio @ [[1, 0.5], [1, 1], [0.5, 1]], RATE, "PCM_24")
    return audio


@pytest.fixture
def run(players, tmp_path, out):
    def shape(name="mix.wav", **options):
        made = takealign.shape(
            tmp_path / "trio.musicxml", tmp_path / name, out, **{"to": "wav", **options}
        )
        return np.transpose(made.tracks[0].map), soundfile.read(
            out / "render" / (tmp_path / name).name
        )[0]

    return shape


def between(from_beat, to_beat):
    return slice(round(time_of(from_beat) * RATE), round(time_of(to_beat) * RATE))


def test_with_no_weight_nothing_changes(run, tmp_path):
    assert np.array_equal(
        run(rules=dict.fromkeys(RULES, 0))[1], soundfile.read(tmp_path / "mix.wav")[0]
    )


def test_one_part_of_a_mix_is_lowered(run, players):
    gains = np.linalg.lstsq(players, run(part_levels_db={"clarinet": -6})[1][:, 0])[0] / [1, 1, 0.5]
    assert 20 * np.log10(gains) == pytest.approx([0, -6, 0], abs=1)


def test_louder_is_brighter(run, tmp_path, out):
    run("in/Clarinet.wav", level_db=6)
    paths = out / "render/Clarinet.wav", tmp_path / "in/Clarinet.wav"
    low_db, high_db = (
        20
        * np.log10(np.divide(*(np.abs(partial(p, pitch)[between(0.5, 1.5)]).mean() for p in paths)))
        for pitch in (67, 94.9)
    )
    assert low_db == pytest.approx(5.7, abs=0.5) and high_db - low_db == pytest.approx(1.7, abs=0.4)


def test_notes_are_shortened_and_lengthened(run, players, out, tmp_path):
    _, short = run("in/Bassoon.wav", rules={"overall-articulation": 2})
    assert short[between(0.6, 0.9)].std() < 0.1 * players[between(0.6, 0.9), 2].std()
    assert short[between(0.1, 0.3)] == pytest.approx(players[between(0.1, 0.3), 2], abs=1e-5)
    run("in/Bassoon.wav", rules={"overall-articulation": -1})
    before, after = (
        np.abs(partial(path, 62))
        for path in (tmp_path / "in/Bassoon.wav", out / "render/Bassoon.wav")
    )
    # The third harmonic of the first note, which the second does not have.
    assert (
        after[between(1.08, 1.14)].mean()
        > 0.4 * before[between(0.4, 0.6)].mean()
        > 3 * before[between(1.08, 1.14)].mean()
    )


def test_tempo_reaches_the_audio_and_reaper(run, tmp_path, out):
    pairs, audio = run(tempo=0.8, rules={"final-ritardando": 1}, to="wav,rpp,aaf")
    assert len(audio) == pytest.approx(pairs[1, -1] * RATE, abs=1)
    assert np.interp(time_of(20), *pairs) == pytest.approx(1.25 * time_of(20), abs=0.01)
    soundfile.write(out / "left.wav", audio[:, 0], RATE)
    soundfile.write(out / "was.wav", soundfile.read(tmp_path / "mix.wav")[0][:, 0], RATE)
    moved_s = np.interp(rises_s(out / "was.wav", 83, time_of(18)), *pairs)
    assert rises_s(out / "left.wav", 83, moved_s) == pytest.approx(moved_s, abs=0.004)
    assert cents_off(
        out / "left.wav", 48, *np.interp(time_of(np.array([4.3, 5.7])), *pairs)
    ) == pytest.approx(0, abs=2)
    (item,) = read_rpp(out / "shape.rpp")
    assert item.path == (tmp_path / "mix.wav").resolve()
    assert np.transpose(stretch_markers(item)) == pytest.approx(pairs[::-1], abs=1e-4)
    assert {clip.length for clip in read_aaf(out / "shape.aaf") if not clip.muted} == {len(audio)}
    assert len(ElementTree.parse(out / "shape.svg").findall(".//{*}polyline[@class='after']")) == 4


def test_tables_stand_in_for_the_rules(run, tmp_path):
    def bars_s(text=None, **options):
        (tmp_path / "t.csv").write_text(text or "")
        return np.diff(
            np.interp(
                time_of(4 * np.arange(8)), *run(timing=text and tmp_path / "t.csv", **options)[0]
            )
        )

    played_s = np.diff(time_of(4 * np.arange(8)))
    assert bars_s("Bar;Tempo\n2-3;80%\n5;120") == pytest.approx(
        [played_s[0], *played_s[1:3] / 0.8, played_s[3], 2, *played_s[5:]], abs=0.02
    )
    assert bars_s("bar,beat,time\n1,1,1\n2,1,4\n3,1,0:06")[:3] == pytest.approx(
        [3, 2, played_s[2]], abs=0.02
    )
    assert bars_s(from_score=True) == pytest.approx([2.4] * 7, abs=0.03)
    (tmp_path / "p.csv").write_text("bar\n1\n4\n")
    arched = bars_s(rules={"phrase-arch-5": 3}, phrases=tmp_path / "p.csv") / played_s
    assert arched[2] > arched[3] > arched[4] and arched[2] > arched[1]
    with pytest.raises(takealign.TakealignError, match=r"t.csv, row 2: .*bars 1 to 8"):
        bars_s("bar,tempo\n12,90")


def test_the_command(players, tmp_path, out, cli):
    assert all(name in cli("shape", "--list-rules").output for name in RULES)
    command = "shape", tmp_path / "trio.musicxml", tmp_path / "in", "-o", out, "--to", "otio"
    assert 'Did you mean "high-loud"' in cli(*command, "--rule", "highloud=1").output
    result = cli(*command, "--mood", "-0.5,1", "--rule", "score-staccato=1", "--level", "Flute=-2")
    assert result.exit_code == 0 and "needs staccato marks" in result.output
    first, *others = (
        track["map"] for track in json.loads((out / "shape.json").read_text())["tracks"]
    )
    assert others == [first, first] and first[-1][1] > first[-1][0]
    assert out / "shape.rpp" in takealign.export(out, to="rpp,wav")
    assert (
        "would be written over" in cli(*command[:2], out / "render/Flute.wav", *command[3:]).output
    )


@pytest.mark.parametrize("ratio", [0.4, 0.93, 1.3, 3])
def test_attacks_land_on_their_sample_and_the_image_is_kept(tmp_path, ratio):
    audio, starts = (
        0.1 * np.sin(np.arange(3 * RATE) / 30),
        np.array([20_000, 41_234, 70_001, 99_999]),
    )
    audio[starts[:, None] + np.arange(617)] += 0.5 * np.sign(np.sin(np.arange(617) / 7 + 0.1))
    soundfile.write(tmp_path / "in.wav", np.column_stack([audio, -0.5 * audio]), RATE, "FLOAT")
    pairs = sparing_attacks(np.array([0.0, 9]), np.array([0, 9 * ratio]), starts / RATE, 3)
    warp = tuple((y * RATE, x * RATE) for x, y in pairs)
    clip = Clip(
        "",
        media_of(tmp_path / "in.wav"),
        0,
        round(3 * ratio * RATE),
        0,
        warp=warp,
        settings=ClipSettings(method="rtisi"),
    )
    left, right = np.concatenate(
        [*mixdown.blocks(Arrangement("", RATE, [Track("", [clip])]), 0, clip.length)]
    ).T
    loud = np.flatnonzero(np.abs(left) > 0.3)
    assert loud[np.diff(loud, prepend=0) > 2000] == pytest.approx(starts * ratio, abs=1)
    assert np.abs(right + 0.5 * left).max() < 1e-5


@given(st.lists(st.floats(0, 10), max_size=30), st.floats(0.25, 4))
def test_the_map_always_rises(onsets_s, ratio):
    pairs = sparing_attacks(
        np.array([0.0, 5, 11]), np.array([0, 5 * ratio, 5 * ratio + 6]), np.array(onsets_s), 10
    )
    assert pairs[0] == (0, 0) and pairs[-1] == pytest.approx((10, 5 * ratio + 5), abs=2e-6)
    assert np.all(np.diff(pairs, axis=0) > 0)
