"""The marked score: its notation, its marks, the plan, and the desk's view."""

import re
import shutil
from xml.etree.ElementTree import fromstring

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import html

import takealign
from conftest import SAMPLE
from pages import browser, drag, playing, press, saved, serve, visit
from scores import FINAL, ending, musicxml, note, renumbered, repeat, steady_bars, words
from takealign.comping.in_bars import with_bars
from takealign.model.bars import beat_label
from takealign.model.comp import Comp, Cut, Flaw, Segment
from takealign.model.locate import find
from takealign.model.options import SearchOptions
from takealign.model.session import Pass, Reference, Session, Source, Take
from takealign.report.marks import Marks, short_names
from takealign.report.plan import plan_html
from takealign.report.sheets import Cell, Sheets, lay_out
from takealign.score import engraving
from takealign.score.read import read_score
from takealign.score.table import unfold

__all__ = ["browser", "serve", "visit"]  # Fixtures.
ODD = '<b id="x">&</b>'
CLEF = "<attributes><clef><sign>C</sign><line>3</line></clef></attributes>"
QUARTER = "<type>quarter</type>"


def quarters(names):
    return "".join(note(name).replace("</note>", f"{QUARTER}</note>") for name in names.split())


FULL = quarters("C5 D5 E5 F5")
# An upbeat, a repeat sign that splits bar 2, two endings, and a second movement.
SCORE = renumbered(
    musicxml(
        {
            "Flute &lt;script&gt;": [
                CLEF + words("&lt;b id=&quot;x&quot;&gt;&amp;&lt;/b&gt;") + quarters("G4"),
                FULL,
                quarters("C5 D5 E5") + repeat("backward"),
                repeat("forward") + quarters("G4"),
                FULL,
                ending(1, quarters("C5 D5 E5"), closes=True),
                ending(2, FULL) + FINAL,
                words("Adagio") + FULL,
                FULL + FINAL,
            ]
        }
    ),
    [0, 1, 2, "X1", 3, 4, 5, 1, 2],
)
BARS = steady_bars(SCORE)


def take(name, passes=1):
    facts = dict.fromkeys(
        ["start_s", "end_s", "confidence", "tempo", "level_db", "tuning_cents"], 1
    )
    found = [
        Pass(number=n + 1, ambiguous=False, alternatives=[], tempo_curve=[], map=[], **facts)
        for n in range(passes)
    ]
    return Take(name=name, files=[], status="placed", passes=found)


def session_of(*takes):
    reference = Reference(files=[], chosen_by="user", parts=[Source(name="Run", files=[])])
    return Session(settings=SearchOptions(), reference=reference, takes=[*takes], bars=BARS)


def comp_of(changes, flaws=()):
    """`changes` gives each take's name by the time at which it enters."""
    edges_s = [*changes, BARS[-1].end_s]
    segments = [
        Segment(
            **{"take": name, "pass_number": int(name != "Run"), "file": "", "gain_db": 0},
            **dict.fromkeys(["source_start_s", "timeline_start_s", "ref_start_s"], edges_s[n]),
            **dict.fromkeys(["source_end_s", "ref_end_s"], edges_s[n + 1]),
        )
        for n, name in enumerate(changes.values())
    ]
    fade = {"fade_s": 0.02, "curve": "linear", "reason": "", "costs": {}, "ranked_ref_s": []}
    cuts = [
        Cut(id=f"c{n}", segment=n, timeline_s=at_s, ref_s=at_s, **fade)
        for n, at_s in enumerate(edges_s[1:-1], 1)
    ]
    facts = {"session": "", "auto": False, "edits": [], "map": [], "flaws": [*flaws]}
    return with_bars(Comp(segments=segments, cuts=cuts, **facts), BARS)


def marks_of(drawn, comp):
    cells = [Cell(bar.start_s, bar.end_s, bar, "", drawn) for bar in BARS]
    clean = [["a", "b"][: n % 3] for n in range(len(cells))]
    session = session_of(take("Take 7"), take(ODD))
    return Marks(Sheets(cells, lay_out(cells), []), session, comp, comp.flaws, clean)


def of_class(root, name):
    return [one for one in root.iter() if name in one.get("class", "").split()]


@pytest.fixture(scope="module")
def drawn():
    return engraving.engrave(SCORE.encode())


def test_the_samples_two_scores_hold_the_same_notes():
    midi, xml = (unfold(read_score(SAMPLE / name)) for name in ("score.mid", "score.musicxml"))
    assert [note[:4] for note in xml.notes] == [note[:4] for note in midi.notes]
    assert xml.parts == midi.parts and xml.tempi == pytest.approx(midi.tempi, rel=1e-4)


@given(st.floats(0, BARS[-1].end_s - 0.2))
def test_a_cuts_bar_and_beat_can_be_typed_to_find_it_again(at_s):
    playing = find(BARS, beat_label(BARS, at_s)).playings[0]
    assert playing.start_s - 0.151 <= at_s < playing.end_s


def test_a_repeated_bar_is_printed_once_with_a_lane_for_each_time(drawn):
    first, second = marks_of(drawn, comp_of({0: "Run"})).sheets.lines
    assert (first.heading.partition(".")[0], second.heading) == ("I", "II. Adagio")
    assert 'href="#glyph-E05C"' in second.system.svg  # It takes the C clef over.
    measures = [box.left for box in first.system.boxes]
    assert [(measures.index(piece.left), piece.lane) for piece in first.pieces] == [
        *[(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1)],
        *[(3, 0), (4, 0), (5, 0), (3, 1), (4, 1), (6, 0)],
    ]
    # The two halves of bar 2 are one bar where they follow each other.
    assert first.pieces[5].cell == first.pieces[6].cell
    assert [at_s for at_s, _ in first.pieces[6].along] == [8, 8.5]


@pytest.mark.parametrize("notation", [True, False])
def test_a_cut_is_pencilled_before_its_note_between_its_takes(drawn, notation):
    times_s = dict.fromkeys(["start_s", "ref_start_s"], 9) | {"end_s": 9.2, "ref_end_s": 9.2}
    flaw = Flaw(take="Take 7", pass_number=1, kind="noise", in_comp=True, **times_s)
    comp = comp_of({0: "Run", 5.46: "Take 7", BARS[-2].start_s - 0.04: ODD}, [flaw])
    assert [cut.bar for cut in comp.cuts] == ["I/1.3 (2)", "II/1.1"]
    assert [one.bars for one in (*comp.segments[:2], *comp.flaws)] == [
        "I/0-1 (2)",
        "I/1 (2)-5",
        "I/3",
    ]
    marks = marks_of(drawn if notation else None, comp)
    lines = [fromstring(marks.line(n)) for n in range(len(marks.sheets.lines))]
    (cut,), (other,) = (of_class(lines[n], "splice") for n in (0, -1))
    assert [one.text for one in of_class(cut, "take")] == ["Ref", "7"]
    assert of_class(other, "take")[0].text == "7"
    x = float(re.search(r"L([\d.]+)", cut[1].get("d"))[1])
    assert float(cut[2].get("x")) < x < float(cut[3].get("x"))
    if notation:
        notes = marks.sheets.lines[0].system.boxes[1].notes
        assert notes[1][1] + 20 < x < notes[2][1] and "2nd time" in "".join(cut.itertext())
    else:
        piece = marks.sheets.lines[0].pieces[4]
        assert x == pytest.approx((piece.left + piece.right) / 2, abs=1)
    assert [one[2].text for one in of_class(lines[0], "heard")] == ["noise (take 7)"]
    # Coverage is told by signs, and not by colour alone.
    signs = {(one.get("class"), of_class(one, "pips")[0].text) for one in of_class(lines[0], "bar")}
    assert signs == {("bar none", "✕"), ("bar one", "●"), ("bar more", "●●")}


@given(st.floats(0.6, 1.9))
def test_the_pencil_and_the_tables_agree_on_the_beat(drawn, at_s):
    comp = comp_of({0: "Run", at_s: "Take 7"})
    marks = marks_of(drawn, comp)
    (cut,) = of_class(fromstring(marks.line(0)), "splice")
    x = float(re.search(r"L([\d.]+)", cut[1].get("d"))[1])
    passed = [left for _, left in marks.sheets.lines[0].system.boxes[1].notes if left < x + 13]
    assert comp.cuts[0].bar == f"I/1.{len(passed)}"


def test_the_plan_stands_alone_and_the_users_text_stays_text(drawn):
    comp = comp_of({0: "Run", 5.46: ODD})
    page = html.fromstring(plan_html(ODD, marks_of(drawn, comp), comp))
    assert not page.xpath("//script | //link | //*[@id='x']")
    assert {one[1:] for one in page.xpath("//@href")} <= {*page.xpath("//@id")}
    music = page.find_class("music")[0].text_content()
    assert ODD in music and "Flute <script>" in music and ODD in page.findtext(".//h1")
    assert page.xpath("//tbody/tr/td/text()")[:4] == ["1", "I/1.3 (2)", "0:05.5", "Run (Ref)"]


def test_takes_are_pencilled_by_number_where_that_tells_them_apart():
    takes = take("Day 2 T03", 2), take("Mon 4"), take("Tue 4"), take("A very long name indeed")
    names = short_names(session_of(*takes))
    assert [*names.values()] == ["Ref", "3·1", "3·2", "Mon 4", "Tue 4", "A very… indeed"]


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    root = tmp_path_factory.mktemp("marked")
    day = shutil.copytree(SAMPLE, root / "day", ignore=shutil.ignore_patterns("Take [12]*"))
    takealign.prepare(day, root / "out", score=day / "score.musicxml", to="plan")
    return root / "out"


def test_the_plan_is_renewed_and_is_a_grid_if_verovio_crashes(job, tmp_path, monkeypatch, caplog):
    def plan():
        return html.fromstring((job / "plan.html").read_text("utf-8"))

    assert plan().xpath("//use") and not plan().find_class("splice")
    assert len(plan().find_class("heard")) == 2
    for path in (job / ".takealign/cache").iterdir():
        if path.suffix != ".arrays" and b"glyph-" in path.read_bytes():
            path.unlink()
    takealign.decide(job, use=[("b10", "b11", "Take 3")])
    with monkeypatch.context() as patch:
        (tmp_path / "verovio.py").write_text("import os; os.abort()")
        patch.setenv("PYTHONPATH", str(tmp_path))
        patch.chdir(tmp_path)
        assert takealign.export(job) == [job / "plan.html"]
    assert "score.musicxml cannot be shown" in caplog.text
    assert "cannot be shown" in plan().text_content() and not plan().xpath("//use")
    assert len(plan().find_class("bar")) == 16 and len(plan().find_class("splice")) == 2
    takealign.decide(job, undo=True)
    takealign.export(job, to="otio")
    assert plan().xpath("//use") and not plan().find_class("splice")


def test_bars_are_played_chosen_and_printed_in_the_browser(job, visit):
    def middle(cell):
        box = page.locator(f'[data-cells="{cell}"]').bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    page = visit(job)
    press(page, "5")
    page.wait_for_selector('[data-cells="7"]')
    page.mouse.click(*middle(2))
    press(page, " ")
    assert playing(page, "▶") == pytest.approx(6.5, abs=1.1)
    page.wait_for_selector('.here[data-cells="3"]')
    press(page, " ")

    drag(page, middle(5), middle(7))
    assert page.inner_text(".details h2") == "Bars 6 to 8"
    best, worst = page.locator(".list .row").all_inner_texts()
    assert "Take 4" in best and "noise in 6" in worst
    press(page, "u")
    saved(page)
    page.locator(".splice").nth(1).wait_for()
    assert page.locator(".splice .take").all_text_contents() == ["Ref", "4", "4", "Ref"]
    with page.expect_popup() as opened:
        press(page, "p")
    assert "Take 4 pass 1" in opened.value.inner_text("table")
    opened.value.close()
    press(page, "Control+z")
    page.wait_for_selector(".splice", state="detached")
