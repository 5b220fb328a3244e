import json
import shutil

import numpy as np
import pytest
import soundfile

import aaf_player
import takealign
from conftest import SAMPLE
from readers import read_rpp, semitones_of
from scores import RATE, musicxml, record, time_of, trio_bars
from takealign.editing import propose
from takealign.editing.amounts import Voice
from takealign.model.labels import Label, LabelledTrack
from takealign.util.errors import TakealignError
from test_edit import FAULTY, FLAT, LATE, cents_off, rises_s

pytestmark = pytest.mark.usefixtures("shared_analysis")
PLAYED = [note for note in FAULTY if (note.part, note.beat) != ("Flute", 20)]


def number_at(part, beat):
    return 1 + sum(note.part == part and note.beat < beat for note in FAULTY)


FLAT_NOTE, LATE_NOTE = number_at("Bassoon", 4), number_at("Clarinet", 10)
HELD = next(note for note in FAULTY if (note.part, note.beat) == ("Bassoon", 16))
HELD_NOTE = number_at("Bassoon", 16)


@pytest.fixture(scope="module")
def faulty_trio(tmp_path_factory):
    folder = tmp_path_factory.getbasetemp() / "faulty trio"
    if (folder / "out/edit.json").exists():  # The page's tests use it too.
        return folder
    folder.mkdir(exist_ok=True)
    (folder / "trio.musicxml").write_text(musicxml(trio_bars(8)))
    record(folder / "in", PLAYED, bleed=0.01, wet=0.03)
    takealign.edit(folder / "trio.musicxml", folder / "in", folder / "out", accept="none", to="wav")
    return folder


@pytest.fixture
def out(faulty_trio, tmp_path):
    """A trio with a flat note, a late one and a missing one, and nothing applied."""
    shutil.copytree(faulty_trio, tmp_path, dirs_exist_ok=True)
    return tmp_path / "out"


def applied(out):
    proposals = json.loads((out / "edit.json").read_text())["proposals"]
    return {p["id"]: p["size"] for p in proposals if p["accepted"]}


def listed(out):
    return [(one.words, one.waiting) for one in takealign.decisions(out)]


def test_amounts_are_heard_in_the_render_and_the_exports(out, tmp_path, cli):
    amounts = [
        f"Bassoon:{FLAT_NOTE}=15cents",  # Where 35 are proposed.
        f"clarinet:{LATE_NOTE}=-40ms",
        f"Bassoon:{HELD_NOTE}=-60cents",  # Where nothing is.
        f"Bassoon:{HELD_NOTE}=-5dB",
    ]
    assert cli("decide", out, *(w for one in amounts for w in ("--amount", one))).exit_code == 0
    takealign.export(out, to="wav,rpp,aaf")
    soundfile.write(tmp_path / "aaf.wav", aaf_player.play(out / "edit.aaf")["Bassoon"][:, 0], RATE)
    played, held_s = tmp_path / "in/Bassoon.wav", time_of([16.2, 15.8 + HELD.beats])

    def level_db(path):
        return 20 * np.log10(soundfile.read(path)[0][slice(*np.int64(held_s * RATE))].std())

    for heard in (out / "render/Bassoon.wav", tmp_path / "aaf.wav"):
        for pitch, span_s, cents in ((48, time_of([4.3, 5.7]), 15), (HELD.pitch, held_s, -60)):
            before = cents_off(played, pitch, *span_s)
            assert cents_off(heard, pitch, *span_s) - before == pytest.approx(cents, abs=2)
        assert level_db(heard) - level_db(played) == pytest.approx(-5, abs=0.5)
    before_s, after_s = (
        rises_s(path / "Clarinet.wav", 69, time_of(10))
        for path in (tmp_path / "in", out / "render")
    )
    assert after_s - before_s == pytest.approx(-0.04, abs=0.008)
    retuned = {round(semitones_of(item), 2): item for item in read_rpp(out / "edit.rpp")}
    assert set(retuned) == {0, 0.15, -0.6}
    assert 20 * np.log10(retuned[-0.6].gain) == pytest.approx(-5, abs=0.01)


def test_a_later_amount_replaces_the_earlier_and_nothing_is_proposed_again(out, monkeypatch):
    takealign.decide(out, accept=[FLAT])
    proposed = applied(out)
    monkeypatch.delattr(propose, "propose")
    for cents in (10, 20):
        takealign.decide(out, amounts=[("Bassoon", FLAT_NOTE, "pitch", cents)])
    assert listed(out) == [(f"change {FLAT} by +20 cents", None)]
    takealign.decide(out, accept=[FLAT])
    assert applied(out) == {FLAT: 20}
    takealign.decide(out, amounts=[("Bassoon", FLAT_NOTE, "pitch", 0)])
    assert not applied(out) and listed(out) == [(f"leave {FLAT} as played", None)]
    for expected in ({FLAT: 20}, {FLAT: 20}, {FLAT: 10}, proposed):
        takealign.decide(out, undo=True)
        assert applied(out) == expected
    takealign.decide(out, redo=True)
    assert applied(out) == {FLAT: 10}
    takealign.decide(out, remove=[takealign.decisions(out)[0].number])
    assert not applied(out)


def test_amounts_outlive_other_options_and_a_lost_project(out, tmp_path):
    takealign.decide(
        out, amounts=[("Bassoon", HELD_NOTE, "level", -3), ("Clarinet", LATE_NOTE, "timing", -30)]
    )
    expected = {LATE: -30, "Bassoon/level/b5.1": -3}
    takealign.edit(tmp_path / "trio.musicxml", tmp_path / "in", out, timing="off", to="otio")
    assert applied(out) == expected
    (out / "project.json").unlink()
    assert [waiting for _, waiting in listed(out)] == [None, None]
    assert applied(out) == expected
    takealign.decide(out, reject=["Bassoon/level/b5.1"])
    assert applied(out) == {LATE: -30}
    assert [waiting for _, waiting in listed(out)] == [None, None]


def test_what_cannot_be_done_well_is_refused(out):
    for amount, words in [
        (("Bassoon", FLAT_NOTE, "pitch", 250), r"C3, bar 2\) cannot .* from -200 to \+200"),
        (("Bassoon", FLAT_NOTE, "level", 13), r"from -24 to \+12"),
        (("Flute", number_at("Flute", 20), "level", 3), "was not played"),
        (("Flute", 2, "timing", -490), r"room to move only from -\d+ to \+\d+ ms"),
        (("Flute", 999, "pitch", 5), "has no note 999"),
        (("Oboe", 1, "pitch", 5), "has no note 1"),
    ]:
        with pytest.raises(TakealignError, match=words):
            takealign.decide(out, amounts=[("Bassoon", HELD_NOTE, "level", -3), amount])
    assert not listed(out)


def test_a_move_waits_once_its_neighbour_leaves_it_no_room(out):
    first, second = json.loads((out / "labels.json").read_text())["tracks"][0]["notes"][1:3]
    far_ms = round(850 * (second["onset_s"] - first["onset_s"]))
    takealign.decide(out, amounts=[("Bassoon", 2, "timing", far_ms), ("Bassoon", 3, "timing", 100)])
    assert sorted(applied(out).values()) == [100, far_ms]
    takealign.decide(out, remove=[2])
    assert not applied(out) and "has room to move only" in listed(out)[0][1]


def test_a_chord_moves_whole_and_keeps_its_pitches_and_levels():
    notes = [
        Label(
            onset_s=at_s,
            due_s=at_s,
            end_s=2,
            status="played",
            confidence=1,
            bar="1",
            beat=1,
            position=0,
        )
        for at_s in (1.01, 1.0)
    ]
    voice = Voice(LabelledTrack(name="Piano", file="", polyphonic=True, notes=notes), 5)
    assert voice.first_of_chord(1) == 0 and not voice.refusal(1, "timing")
    assert all("is in a chord" in voice.refusal(1, aspect) for aspect in ("pitch", "level"))


def test_an_amount_waits_while_the_comp_plays_another_take(tmp_path):
    (day := tmp_path / "day").mkdir()
    for path in (*SAMPLE.glob("Run-through_Flute*"), *SAMPLE.glob("Take 4_Flute*")):
        shutil.copy(path, day)
    takealign.prepare(day, out := tmp_path / "comp", score=SAMPLE / "score.mid", to="otio")
    takealign.comp(out, auto=True, to="otio")
    takealign.decide(out, use=[("b6", "b11", "Take 4")])
    takealign.edit(SAMPLE / "score.mid", out, accept="none", to="otio")
    (track,) = json.loads((out / "labels.json").read_text())["tracks"]
    number = 1 + next(n for n, note in enumerate(track["notes"]) if note["bar"] == "8")
    takealign.decide(out, amounts=[(track["name"], number, "pitch", 12)])
    assert (expected := applied(out)) == {f"{track['name']}/pitch/b8.1": 12}
    takealign.decide(out, use=[("b5", "b12", "Run-through")])
    assert not applied(out) and "not being edited now" in listed(out)[1][1]
    takealign.decide(out, use=[("b7", "b10", "Take 4")])
    assert applied(out) == expected
