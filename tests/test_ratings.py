"""Ratings on records: which of several holds, how a sheet is read, and what the planner does."""

import logging
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from chunks import slate
from takealign import TakealignError
from takealign.audio.read import read_header
from takealign.audio.sources import Group, Track, describe
from takealign.comping.grades import Grades
from takealign.comping.plan import Stretch, plan
from takealign.comping.playing import playings
from takealign.comping.ranges import Range
from takealign.comping.usable import Usable
from takealign.model.comp import Edit, Flaw
from takealign.model.decisions import Rating
from takealign.model.places import Places
from takealign.model.ratings import rated, ratings_of
from takealign.model.session import Cue, Original, Take
from takealign.tables.take_sheet import read_sheet
from takealign.tables.times import NO_RULER
from test_lists import ONE
from workbooks import xlsx


def take(number, *ranges_s, confidence=1.0, **facts):
    """Each pass begins 100 s after the last, and is played at half speed."""
    passes = [
        replace(
            ONE.takes[1].passes[0],
            number=n,
            confidence=confidence,
            map=[(100 * n, low), (100 * n + 2 * (high - low), high)],
        )
        for n, (low, high) in enumerate(ranges_s, 1)
    ]
    name = f"Take {number}"
    return Take(name=name, audio=name, files=[name], status="placed", passes=passes, **facts)


def day(*takes, kind="run-through"):
    parts = [replace(ONE.reference.parts[0], audio="Run")]
    return replace(ONE, reference=replace(ONE.reference, parts=parts, kind=kind), takes=[*takes])


# Two seconds to a bar.
DAY = day(take(1, (0, 10), (0, 20)), take(2), take(3, (16, 40)), take(4, (8, 30)))


def laid(session, *said):
    """Lay typed ratings, each a take, a grade, and perhaps a range of the reference."""
    places = Places(session, {})
    ratings = [
        replace(one, number=n, grade=grade)
        for n, (name, grade, *range_s) in enumerate(said, 1)
        for one in ratings_of(name, None, tuple(range_s) or None, session, places)
    ]
    return rated(session, ratings, places)


def shown(ratings):
    return [(r.name, round(r.from_s, 2), round(r.to_s, 2), r.grade, r.note) for r in ratings]


GRADES = st.sampled_from(["best", "good", "fair", "bad"])
RANGES = st.lists(st.integers(8, 30), min_size=2, max_size=2, unique=True).map(sorted)


@given(st.lists(st.tuples(GRADES, RANGES | st.just([8, 30])), max_size=8))
def test_overlapping_ratings_leave_one_grade_at_each_place(said):
    found = laid(DAY, *(("Take 4", grade, *range_s) for grade, range_s in said))
    for at_s in np.arange(8.5, 30):
        expected, of_part = [], False
        for grade, (low, high) in said:
            whole = (low, high) == (8, 30)
            if low < at_s < high and not (whole and of_part and grade != "bad"):
                expected, of_part = [grade], not whole
        assert [one.grade for one in found if one.from_s < at_s < one.to_s] == expected
    assert all(a.to_s <= b.from_s + 1e-9 for a, b in pairwise(found))


def test_a_range_is_for_each_pass_that_plays_it_and_the_run_through_can_be_rated():
    assert shown(laid(DAY, ("Take 1", "bad", 6, 14), ("Run", "fair", 50, 60))) == [
        ("Run", 50, 60, "fair", ""),
        ("Take 1 pass 1", 6, 10, "bad", ""),
        ("Take 1 pass 2", 6, 14, "bad", ""),
    ]


def test_the_user_overrules_the_recorder_and_no_note_is_lost():
    cues = [Cue(88, "slate"), Cue(110, "horn")]
    session = day(take(4, (8, 30), circled=True, note="warm", cues=cues))
    places, name = Places(session, {}), "Take 4 pass 1"
    marks = [(name, 8, 8, None, "slate (12 s earlier)"), (name, 13, 13, None, "horn")]
    assert shown(laid(session)) == [(name, 8, 30, "good", "warm"), *marks]
    assert shown(laid(session, ("Take 4", "fair"))) == [
        (name, 8, 30, None, "warm"),
        (name, 8, 30, "fair", ""),
        *marks,
    ]
    ignored = [Rating(recording="Take 4"), Rating(recording="Take 4", span_s=(109, 111))]
    assert shown(rated(session, ignored, places)) == marks[:1]


def test_cues_are_gathered_across_a_takes_files(tmp_path):
    point = "<SYNC_POINT><SYNC_POINT_FUNCTION>{}</SYNC_POINT_FUNCTION><SYNC_POINT_LOW>{}"
    point += "</SYNC_POINT_LOW></SYNC_POINT>"
    points = point.format("PRE_RECORD_SAMPLECOUNT", 800) + point.format("MARKER_GENERIC", 6000)
    ixml = f"<TAKE_TYPE>FALSE_START</TAKE_TYPE><SYNC_POINT_LIST>{points}</SYNC_POINT_LIST>"
    files = {
        "a": (ixml, [(2000, "")]),
        "b": ("", [(4000, "Tr\xe8s\nbien")]),
        "c": ("", [(2000, "x")]),
    }
    for name, noted in files.items():
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(8000), 8000)
        slate(tmp_path / f"{name}.wav", *noted)
    a, b, c = (read_header(tmp_path / f"{name}.wav") for name in files)
    source = describe(Group("Take", [Track("L", [a, b]), Track("R", [c])]), tmp_path)
    assert source.cues == [Cue(0.25, "x"), Cue(0.75, "Cue 2"), Cue(1.5, "Tr\xe8s bien")]
    assert source.no_good


def test_cues_that_other_programs_wrote(outside_data):
    def cues(name):
        return read_header(outside_data / "formats/wav" / name).slate.cues

    assert cues("cue_chunks/STE-000.wav") == ((29616, ""), (74592, ""), (121200, ""))
    assert cues("cue_chunks/izotoperx_cues_test.wav")[:2] == (
        (1000, "Marker 1"),
        (5000, "Marker 2: Marker Comment 1"),
    )
    assert cues("metacorder/Sr001-2C-01_01.WAV") == ()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheets") / "sheet.csv"

    def read(text, session=DAY, earlier=()):
        xlsx(path, {"Log": text}) if isinstance(text, list) else path.write_text(text, "utf-8")
        return read_sheet(path, session, Places(session, {}), NO_RULER, earlier)[0]

    return read


def meant(ratings):
    numbered = [replace(one, number=n) for n, one in enumerate(ratings, 1)]
    return shown(rated(DAY, numbered, Places(DAY, {})))


@pytest.mark.parametrize(
    "text",
    [
        "Take,Bars,Rating,Note\n4,5-7,bad,flat, late",
        "Tuesday\n\nAufnahme;Takt von;Takt bis;Note;Bemerkung\n4;5;7;schlecht;flat, late",
        "Prise\tMesures\tAvis\tRemarques\n4\t5 \xe0 7\tmauvais\tflat, late",
        'take,from,to,grade,comment\nTake 4 pass 1,0:08,0:14,NG,"flat, late"',
        'Take,Bars,Mark\n4,5-7,"No good (flat, late)"',
        "Take,Bars,Rating,Note\nTake 4,,,\n,5-7,\u2717,flat, late",
        '4,b5-7,bad,"flat, late"',
        [["Toma", "Compases", "Valoraci\xf3n", "Notas"], [4, "5-7", "mala", "flat, late"]],
    ],
)
def test_one_row_however_it_is_written(read, text):
    assert meant(read(text)) == [("Take 4 pass 1", 8, 14, "bad", "flat, late")]


@pytest.mark.parametrize(
    ("title", "marks", "grades"),
    [
        ("Rating", "++ + o -", "best good fair bad"),
        ("Rating", "\u2714\u2714 \u2713 ? x", "best good fair bad"),
        ("Rating", "VG G OK FS", "best good fair bad"),
        ("Rating", "OK NG", "good bad"),
        ("Rating", "good - Best!", "good best"),
        ("Rating", "A B C D", "best good fair bad"),
        ("Rating", "*** ** *", "best good fair"),
        ("Rating", "\u2605\u2605\u2605\u2606\u2606 \u2605\u2606\u2606\u2606\u2606", "fair bad"),
        ("Rating", "5/5 8/10 1/3", "best good fair"),
        ("Stars", "5 4.0 3 2", "best good fair bad"),
        ("Circled", "x no TRUE", "good good"),
    ],
)
def test_producers_marks(read, title, marks, grades):
    found = read(f"Take,{title}\n" + "".join(f"4,{mark}\n" for mark in marks.split()))
    assert [one.grade for one in found] == grades.split()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("take,rating\n4,1", "row 2.*high mark or a low one"),
        ("Aufnahme,Note\n4,2", "high mark or a low one"),
        ("take,rating\n4,B", '"B" is not a rating'),
        ("take,rating\n4,x", '"x" is not a rating'),
        ("take,rating\n9,good\nEncore,bad", '(?s)row 2: no take answers to "9".*row 3'),
        ("take,rating\n1 pass 3,good", "no pass 3"),
        ("take,from,to,rating\n4,5,7,good", "could be bar 5 or 5 seconds"),
        ("take,bars,rating\n4,7-5,good", "runs backward"),
        ("take,bars,rating\n,5-7,good", 'nothing under "take"'),
        ("from,to,take\n0:10,0:14,4", "no column of ratings"),
    ],
)
def test_a_sheet_that_is_unclear_is_refused(read, text, cause):
    with pytest.raises(TakealignError, match=f"(?s)sheet.csv.*{cause.removeprefix('(?s)')}"):
        read(text)


def test_the_shorter_row_holds_and_every_row_is_said_back(read, caplog):
    caplog.set_level(logging.INFO, "takealign")
    found = read('take,range,rating,note\n4,"b6, b9",bad,\n4,b5-15,good,\n2,b1,bad,\n3,0:20,,page')
    assert [row[1:4] for row in meant(found)] == [
        (19, 21, None),
        *[(8, 10, "good"), (10, 12, "bad"), (12, 16, "good"), (16, 18, "bad"), (18, 30, "good")],
    ]
    assert "row 3: Take 4 pass 1, bars 5-15 (0:08.0 to 0:30.0): good" in caplog.text
    assert "row 4: bar 1 (0:00.0 to 0:02.0) is left out for now" in caplog.text


def test_a_row_keeps_its_audio_when_takes_are_renamed(read):
    (old,) = read("take,rating\n4,good")
    swapped = day(replace(DAY.takes[2], name="Take 4"), replace(DAY.takes[3], name="Take 3"))
    found = read("take,rating\n3,bad\n4,good", swapped, [replace(old, number=7)])
    assert [(one.recording, one.number) for one in found] == [("Take 4", 0), ("Take 4", 7)]


def planned(session, *said, flaws=(), asked=None):
    """Give what plays in each second from 0:00 to 0:40, wherever in their windows the cuts lie."""
    offers = {p: Usable(p.first, p.last, p.first, p.last) for p in playings(session)}
    ranges = [Range(asked, p) for p in offers if asked and p.source.name == asked.take]
    grades = Grades(laid(session, *said))
    opening, changes = plan(offers, ranges, flaws, True, Stretch(0, 40, 0, 40), grades)
    cast = [opening, *(change.enters for change in changes)]
    starts_s = [0, *(change.far_s[0] for change in changes)]
    ends_s = [*(change.far_s[1] for change in changes), 40]
    return [
        {
            p.source.name
            for p, low, high in zip(cast, starts_s, ends_s, strict=True)
            if low < t < high
        }
        for t in np.arange(0.5, 40)
    ]


KINDS = st.sampled_from(["run-through", "guide"])


@given(KINDS, st.lists(st.tuples(st.sampled_from("12"), GRADES, RANGES), max_size=5))
def test_never_a_bad_stretch_if_there_is_another_and_the_best_where_it_is_marked(kind, said):
    session = day(take(1, (0, 40)), take(2, (0, 40)), kind=kind)
    said = [(f"Take {name}", grade, *range_s) for name, grade, range_s in said]
    ratings, heard = laid(session, *said), planned(session, *said)
    for second, names in enumerate(heard):
        there = {one.take: one.grade for one in ratings if one.from_s < second + 0.5 < one.to_s}
        if best := {name for name, grade in there.items() if grade == "best"}:
            assert names <= best
        elif kind == "run-through" or [*there.values()] != ["bad", "bad"]:
            assert all(there.get(name) != "bad" for name in names)


@pytest.mark.parametrize("kind", ["run-through", "guide"])
def test_good_comes_before_unrated_and_that_before_fair(kind):
    session = day(take(1, (0, 40)), take(2, (0, 40)), kind=kind)
    poor = [("Run", "fair")] * (kind == "run-through")
    assert planned(session, ("Take 1", "good"))[20] == {"Take 1"}
    assert planned(session, ("Take 2", "fair"), *poor)[20] == {"Take 1"}
    assert planned(session, ("Take 1", "good", 10, 14), ("Take 2", "fair"), *poor)[12] == {"Take 1"}


def test_what_outweighs_what():
    session = day(take(1, (0, 40)))
    times = dict(start_s=140, end_s=141, ref_start_s=20, ref_end_s=20.5)
    flaws = [Flaw(take="Take 1", pass_number=1, kind="noise", **times)]
    assert "Run" in planned(session, ("Take 1", "best"), flaws=flaws)[20]
    assert planned(session, ("Take 1", "best", 18, 24), flaws=flaws)[20] == {"Take 1"}
    assert planned(session, ("Run", "bad", 18, 24), flaws=flaws)[20] == {"Take 1"}
    asked = Edit(from_s=18, to_s=24, take="Take 1")
    heard = planned(session, ("Take 1", "bad"), asked=asked)
    assert [n for n, names in enumerate(heard) if "Take 1" in names] == [*range(18, 24)]


def test_a_pass_in_doubt_serves_only_for_a_rating_and_a_copy_is_as_bad_as_its_original():
    session = day(take(1, (0, 40), confidence=0.5))
    assert planned(session, ("Take 1", "good"))[20] == {"Run"}
    assert planned(session, ("Take 1", "best"))[20] == {"Take 1"}
    heard = planned(session, ("Run", "bad", 18, 24))
    assert (heard[5], heard[20]) == ({"Run"}, {"Take 1"})
    copy = take(2, (0, 40), copy_of={1: Original(take="Take 3", pass_number=1, offset_s=0)})
    session = day(session.takes[0], copy, take(3, (0, 40)), kind="guide")
    assert planned(session, ("Take 3", "bad"))[20] == {"Take 1"}
