"""Bars that the user marks where there is no score, and those that are filled in."""

import csv
import json
import shutil

import numpy as np
import pytest

import takealign
from conftest import SAMPLE
from music import Tape
from pages import browser, enter, playing, press, saved, serve, visit
from takealign import TakealignError
from takealign.score.bar_lines import STEP_S, bar_lines

__all__ = ["browser", "serve", "visit"]  # Fixtures.


def bars_in(out):
    return json.loads((out / "session.json").read_text("utf-8"))["bars"]


def waiting(out):
    return [one.waiting for one in takealign.decisions(out) if one.waiting]


@pytest.mark.parametrize("beats", [3, 4])
def test_bar_lines_follow_a_pulse_that_slows_down(beats):
    beats_s = np.r_[0, np.cumsum(np.linspace(0.46, 0.64, 12 * beats))]
    attacks = np.random.default_rng(0).uniform(0, 0.5, round(beats_s[-1] / STEP_S) + 2)
    for late in (0, 1):
        attacks[np.rint(beats_s / STEP_S).astype(int) + late] = 3
    lines = bar_lines(attacks, beats_s[-1] / 12, 12, closed=True)
    assert beats_s[-1] / 2 - beats_s[6 * beats] > 0.8  # By which an even spacing would be out.
    assert [one.at_s for one in lines] == pytest.approx(beats_s[beats::beats], abs=0.04)
    assert all(one.sure for one in lines)


@pytest.mark.parametrize("level", [0, 1])
def test_with_no_pulse_bars_are_about_even_and_not_sure(level):
    attacks = level * np.random.default_rng(0).uniform(0.5, 1.2, 801)
    lines = bar_lines(attacks, 2, 8, closed=True)[:-1]
    assert [one.at_s for one in lines] == pytest.approx(np.arange(2, 16, 2), abs=0.5)
    assert not any(one.sure for one in lines)


def test_marked_bars_serve_as_a_scores_do_and_outlast_the_reference(tmp_path, out, cli):
    day, first = tmp_path / "day", Tape(1).pause().play(0, 48)
    takes = {"Run-through": first, "take1": Tape(2).pause().play(4, 44, 1.05)}
    day.mkdir()
    for name, tape in takes.items():
        tape.write(day / f"{name}.wav")
    takealign.prepare(day, out, to="rpp")
    true_s = first.time_of(np.arange(0, 48, 4)).tolist()

    assert "Mark another bar" in cli("decide", out, "--bar", f"3={true_s[2]}").output
    takealign.decide(out, bars=[(9, true_s[7])])
    # A change of mind.
    assert "Bars filled in: 10." in cli("decide", out, "--bar", f"9={true_s[8]}").output
    assert len(takealign.decisions(out)) == 2 and not waiting(out)
    bars = bars_in(out)
    assert [bar["number"] for bar in bars] == [str(n) for n in range(1, 13)]
    assert [bar["start_s"] for bar in bars] == pytest.approx(true_s, abs=0.06)
    assert [bar["origin"] for bar in bars[2:9]] == ["marked", *["pulse"] * 5, "marked"]

    for mark, why in [
        ((5, true_s[10]), "count upwards"),
        ((90, true_s[9]), "a bar would last"),
        ((20, 500), "no music"),
    ]:
        with pytest.raises(TakealignError, match=why):
            takealign.decide(out, bars=[mark])
    with pytest.raises(TakealignError, match="beats are known only from a score"):
        takealign.decide(out, use=[("b5.3", "b7", "take1")])
    assert bars_in(out) == bars

    takealign.decide(out, use=[("b5", "b7", "take1")], exact=True)
    comp = takealign.comp(out, to="rpp")
    assert [cut.bar for cut in comp.cuts] == ["5", "8"]
    with (out / "comp.csv").open(encoding="utf-8-sig") as file:
        assert [row["bars"] for row in csv.DictReader(file)] == ["1-4", "5-7", "8-12"]
    assert '"Bar 6"' in (out / "comp.rpp").read_text("utf-8")

    (day / "Run-through.wav").unlink()
    second = Tape(3).pause(3).play(0, 48, 0.9)
    second.write(day / "Run-through again.wav")
    found = takealign.prepare(day, out)
    assert [bar.start_s for bar in found.bars] == pytest.approx(
        second.time_of(np.arange(0, 48, 4)), abs=0.08
    )
    takealign.decide(out, remove=[1, 2])
    assert not bars_in(out)


def test_each_work_counts_its_own_bars_and_a_score_overrules_marks(tmp_path, out, visit):
    day = tmp_path / "day"
    day.mkdir()
    shutil.copy(SAMPLE / "score.mid", day)
    for part in ("Flute", "Clarinet", "Bassoon"):
        shutil.copy(SAMPLE / f"Take 3_{part}.flac", day / f"A_{part}.flac")
        shutil.copy(SAMPLE / f"Take 4_{part}.flac", day / f"B_{part}.flac")
        shutil.copy(SAMPLE / f"Take 2_{part}.flac", day / f"Talk_{part}.flac")
    parts = [day / "A_Flute.flac", day / "B_Flute.flac"]
    second_s = takealign.prepare(day, out, reference=parts, to="otio").works[1].start_s

    page = visit(out)
    press(page, "5")
    page.get_by_text("There is no score").wait_for()
    enter(page, "#tap-bar", "9")
    enter(page, "#tap-time", "1")
    page.wait_for_selector('#tap-bar[value="13"]')
    saved(page)
    enter(page, "#go-to", "0:09.9")
    view = page.evaluate_handle('import("./timeline/view.js").then(({ view }) => view)')
    page.wait_for_function("(view) => view.cursorS > 9", arg=view)  # Space would not wait for it.
    press(page, " ")
    before_s = playing(page, "▶")
    assert before_s > 9
    press(page, "b")
    after_s = playing(page, "▶")
    press(page, " ")
    page.get_by_text("⚑13").wait_for()
    saved(page)
    assert bars_in(out)[4]["start_s"] == pytest.approx(after_s, abs=after_s - before_s + 0.5)

    takealign.decide(out, bars=[(13, 10.26), (5, second_s + 1), (9, second_s + 9.47)])
    names = [f"{bar['movement']}/{bar['number']}" for bar in bars_in(out)]
    assert names[:16] == [*(f"I/{n}" for n in range(9, 17)), *(f"II/{n}" for n in range(5, 13))]

    (day / "takealign.toml").write_text(
        '[works]\nOne = "A"\nTwo = "B"\n[scores]\nOne = "score.mid"'
    )
    bars = takealign.prepare(day, out).bars
    assert {(bar.movement, bar.origin == "score") for bar in bars} == {("I", True), ("II", False)}
    assert waiting(out) == ["the score gives the bars there."] * 2
    with pytest.raises(TakealignError, match="the score gives the bars"):
        takealign.decide(out, bars=[(10, 3.3)])
