"""The artist's comments, as artists write them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from takealign import TakealignError
from takealign.tables.comments import read_comments

ONE = [("Sonata", 600.0)]
TWO = [("Allegro", 600.0), ("Andante con moto", 300.0)]


def read(path, text, works=ONE):
    path.write_text(text, "utf-8")
    said, table = read_comments(path, works)
    table.check()
    return [(one.work, one.span_s or one.bars, one.words) for one in said]


@pytest.mark.parametrize(
    "text",
    [
        "2:31 cello flat",
        "  - 02:31 – cello flat",
        "1. 2'31\" cello flat",
        "> [2:31] cello flat",
        "2.31: cello flat",
        "at 0:02:31, cello flat",
        "2m31s cello flat",
        "2:31\tcello\n  flat",
        "Hello,\n\n2:31 cello flat\n\nI will ring at 18:30.\nThe C4 is lovely.",
        "Time,Comment\n2:31,cello flat",
        "First edit\n\nAnmerkung;Zeit\ncello flat;2:31",
        "| Time | Note |\n| --- | --- |\n| 2:31 | cello flat |",
    ],
)
def test_a_time_however_it_is_written(tmp_path, text):
    assert read(tmp_path / "a.txt", text) == [(0, (151, 151), "cello flat")]


@pytest.mark.parametrize(
    ("text", "where", "words"),
    [
        ("2:31-2:40 rushed", (151, 160), "rushed"),
        ("From,To,Comment\n2:31,2:40,rushed", (151, 160), "rushed"),
        ("bars 12 to 14: rushed", ("12", "14"), "rushed"),
        ("Bar,Comment\n12,rushed", ("12", "12"), "rushed"),
        ("The chord at 2:31 is late", (151, 151), "The chord at 2:31 is late"),
        ("2:31 bar 12 is late", (151, 151), "bar 12 is late"),
    ],
)
def test_ranges_bars_and_sentences(tmp_path, text, where, words):
    assert read(tmp_path / "a.txt", text) == [(0, where, words)]


@pytest.mark.parametrize(
    "text",
    [
        "Andante con moto\n0:10 a\nAllegro:\n0:20 b",
        "Track 2, 0:10 a\nTrack 1, 0:20 b",
        "II\n0:10 a\n\n1st movement\n0:20 b",
        "Andante\n0:10 a\nallegro 0:20 b",
        "Track,Time,Comment\n2,0:10,a\nAllegro,0:20,b",
    ],
)
def test_the_work_is_named_or_numbered(tmp_path, text):
    assert read(tmp_path / "a.txt", text, TWO) == [(1, (10, 10), "a"), (0, (20, 20), "b")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0:10 a", "line 1.*which work"),
        ("Andante con moto\n6:00 a", "line 2.*past the end"),
        ("Allegro\n0:20-0:10 a", "backward"),
        ("Track,Time,Comment\nScherzo,0:10,a", '"Scherzo" is not a work'),
        # After a heading that is not known, the work above it may no longer be meant.
        ("Allegro\n0:10 a\n\nSlow movement:\n0:20 b", "line 5.*which work"),
        ("Allegro\n0:10 a\nSlow movement, 0:20 b", "line 3.*which work"),
    ],
)
def test_a_doubt_is_refused(tmp_path, text, cause):
    with pytest.raises(TakealignError, match=cause):
        read(tmp_path / "a.txt", text, TWO)


WORDS = st.lists(st.sampled_from(["cello", "flat", "Bb", "C4", "é", "<b>", "=1"]), min_size=1)


@given(st.lists(st.tuples(st.integers(0, 599), WORDS), min_size=1, max_size=6), st.booleans())
def test_what_is_written_is_read_back(tmp_path, comments, as_table):
    between = "," if as_table else " "
    lines = [f"{s // 60}:{s % 60:02}{between}{' '.join(words)}" for s, words in comments]
    found = read(tmp_path / "a.txt", "\n".join(["Time,Comment"] * as_table + lines))
    assert found == [(0, (s, s), " ".join(words)) for s, words in comments]
