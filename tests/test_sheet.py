"""The take sheet on a day's audio: from day to day, in the DAW files, and in the page."""

import csv
import shutil
import zipfile
from xml.etree import ElementTree

import aaf2
import opentimelineio as otio
import pytest

import takealign
from chunks import slate
from pages import browser, drag, playing, point, press, saved, serve, visit
from readers import parse_rpp, read_aaf, read_rpp

__all__ = ["browser", "serve", "visit"]  # Fixtures.
NOTE = 'late, "a" <b> {leaves} \xe9'


@pytest.fixture(scope="module")
def _prepared(_day, tmp_path_factory):
    """take1 plays from about 0:05 to 0:17, and take2, which has the recorder's marks, to 0:29."""
    folder = tmp_path_factory.mktemp("sheet")
    day = shutil.copytree(_day, folder / "day")
    slate(day / "take2.wav", "<CIRCLED>TRUE</CIRCLED><NOTE>warm</NOTE>", [(15 * 44_100, "horn")])
    takealign.prepare(day, folder / "out", to=["otio"])
    takealign.comp(folder / "out", to=["otio"])
    return folder


@pytest.fixture
def out(_prepared, tmp_path):
    return shutil.copytree(_prepared, tmp_path / "job") / "out"


def sheet(out, *rows):
    path = out.with_name("sheet.csv")
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("Take", "Range", "Rating", "Note"), *rows])
    return path


def segment_at(comp, ref_s):
    return next(s for s in comp.segments if s.ref_start_s <= ref_s < s.ref_end_s)


def said(out):
    return [one.words for one in takealign.decisions(out)]


def test_a_sheet_from_day_to_day(out, cli):
    assert segment_at(takealign.comp(out, auto=True), 22).why == "circled on the recorder"
    path = sheet(out, ("2", "0:20-0:23", "bad", NOTE), ("1", "0:08-0:11", "best", ""))
    kept = cli("comp", out, "--sheet", path).output
    assert "The comp plays take2 pass 1 from 0:20 to 0:23, which is rated bad" in kept
    assert "Rated bad" in (out / "report.html").read_text("utf-8")

    comp = takealign.comp(out, auto=True)
    assert [segment_at(comp, t).take for t in (8.1, 10.7, 20.1, 22.7)] == [
        *2 * ["take1"],
        *2 * ["reference"],
    ]
    assert segment_at(comp, 9).why == "rated best from 0:08 to 0:11"
    assert segment_at(comp, 21).why == f'take2 pass 1 is rated bad from 0:20 to 0:23 ("{NOTE}")'
    assert not comp.rated_bad

    assert cli("decide", out, "--rate", "1=fair", "--rate", "1=good,calm").exit_code == 0
    first = said(out)
    sheet(out, ("1", "0:08-0:11", "best", ""), ("reference", "0:01-0:03", "bad", ""))
    comp = takealign.comp(out)
    assert [(one.take, one.covered_by) for one in comp.rated_bad] == [("reference", [])]
    assert said(out) == [
        "rate take1 pass 1 best from 0:08.0 to 0:11.0 (take sheet, row 2)",
        "rate take1 fair, overruled by another rating",
        'rate take1 good: "calm"',
        "rate reference bad from 0:01.0 to 0:03.0 (take sheet, row 3)",
    ]
    takealign.decide(out, undo=True)
    takealign.comp(out)  # The sheet has not changed since it was read, so the undo holds.
    assert said(out) == first
    assert cli("comp", out, "--forget", "sheet").exit_code == 0
    assert said(out) == first[2:]


def test_a_rating_that_cannot_be_meant_changes_nothing(out, cli):
    assert "take1 does not play there" in cli("decide", out, "--rate", "1,0:25,0:27=bad").output
    assert cli("decide", out, "--rate", "1=lovely").exit_code == 2
    with pytest.raises(takealign.TakealignError, match="row 3"):
        takealign.comp(out, sheet=sheet(out, ("1", "", "good", ""), ("1", "", "lovely", "")))
    takealign.comp(out)
    assert said(out) == []


def test_ratings_reach_every_format(out):
    path = sheet(out, ("1", "", "best", NOTE), ("2", "0:20-0:22", "bad", "flat"))
    comp = takealign.comp(out, auto=True, sheet=path)
    takealign.export(out, to=["otio", "rpp", "aaf", "dawproject"])
    best, warm = "take1 pass 1 [best]", "take2 pass 1 (circled) [bad from 0:20 to 0:22]"

    for name in ("session", "comp"):
        item = next(c for c in read_rpp(out / f"{name}.rpp") if c.name == best).more["item"]
        assert int(item["COLOR"][0]) == 0x01F0E442
        assert f"<NOTES\n        |{NOTE}\n" in (out / f"{name}.rpp").read_text("utf-8")
        assert f"{best} ({NOTE})" in {clip.name for clip in read_aaf(out / f"{name}.aaf")}
        timeline = otio.adapters.read_from_file(str(out / f"{name}.otio"))
        ours = next(c for c in timeline.find_clips() if c.name == best).metadata["takealign"]
        assert (ours["colour"], ours["note"]) == ("#f0e442", NOTE)

    clip = next(c for c in read_rpp(out / "session.rpp") if c.name == warm)
    cue_s = 15 + (clip.start - clip.source_start) / 44_100
    lines = [line for line in parse_rpp(out / "session.rpp").lines if line[0] == "MARKER"]
    markers = {str(line[3]): (float(line[2]), int(line[4])) for line in lines}
    assert markers["take2 pass 1 cue: horn"] == (pytest.approx(cue_s, abs=1e-4), 0)
    assert markers["take2 pass 1 bad: flat"] == (pytest.approx(20, abs=1), 1)
    with zipfile.ZipFile(out / "session.dawproject") as archive:
        root = ElementTree.fromstring(archive.read("project.xml"))
    clips = {c.get("name"): (c.get("color"), c.get("comment")) for c in root.iter("Clip")}
    assert clips[warm] == ("#56b4e9", "warm; flat from 0:20 to 0:22")
    (cue,) = (m for m in root.iter("Marker") if m.get("comment") == "horn")
    assert float(cue.get("time")) == pytest.approx(cue_s, abs=1e-4)
    with aaf2.open(str(out / "session.aaf")) as file:
        (slot,) = (s for s in next(file.content.toplevel()).slots if s.name == "Markers")
        events = {e["Comment"].value: e["Position"].value for e in slot.segment.components}
    assert events["horn"] == round(cue_s * 44_100)

    (heard,) = (s for s in comp.segments if s.take == "take2" and s.source_end_s > 15)
    (cue,) = (m for m in timeline.tracks.markers if m.comment == "horn")
    assert cue.marked_range.start_time.to_seconds() == pytest.approx(
        heard.timeline_start_s + 15 - heard.source_start_s, abs=0.01
    )
    with (out / "takes.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [(row["rating"], row["notes"], row["cues"]) for row in csv.DictReader(file)]
    assert rows[:2] == [
        ("best", NOTE, ""),
        ("good; bad from 0:20 to 0:22", "warm; flat from 0:20 to 0:22", "0:15.0 horn"),
    ]


def test_takes_are_rated_and_chosen_while_listening(out, visit):
    page = visit(out)

    def listed():
        saved(page)
        return page.locator(".rating > :first-child").all_inner_texts()

    page.mouse.click(*point(page, 12, "take2 pass 1"))
    press(page, " ")
    playing(page, "take2")
    press(page, "m", "q")
    page.keyboard.type("<b>sharp\n")
    assert listed() == ["warm", "<b>sharp", "fair", "\u2691 horn"]
    assert "take2" in page.inner_text("#playing")
    press(page, " ")
    for words in ("horn", "warm", "fair"):
        page.get_by_label(f'Remove "{words}"').click()
    assert listed() == ["<b>sharp"]

    drag(page, point(page, 8, "take1 pass 1"), point(page, 11, "take1 pass 1"))
    press(page, "s", "c")
    page.click("#auto")
    saved(page)
    assert page.inner_text(".why") == "Why: rated best from 0:08 to 0:11."
    press(page, "Control+z")
    saved(page)
    comp = takealign.comp(out)
    assert (comp.auto, comp.cuts) == (False, [])
