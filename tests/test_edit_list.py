import pytest
from hypothesis import given
from hypothesis import strategies as st

from takealign import TakealignError
from takealign.model.options import SearchOptions
from takealign.model.session import AudioFile, Microphone, Reference, Session, Source, Take
from takealign.tables.edit_list import read_edits
from takealign.util.text import clock

LONG = [Microphone(name="", channel=0, width=1, files=[AudioFile(path="r", samples=4000)])]
SESSION = Session(
    settings=SearchOptions(),
    reference=Reference(
        files=[],
        chosen_by="user",
        parts=[Source(name="Run", files=["r"], sample_rate=1, microphones=LONG)],
    ),
    takes=[
        Take(name=name, files=[f"../day/{name}_L.wav"], status="placed")
        for name in ("Take 012", "Prélude, 3", "Дубль")
    ],
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("lists") / "list.csv"

    def read(text, encoding="utf-8"):
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        edits = read_edits(path, SESSION)
        return [(e.from_s, e.to_s, e.take, e.pass_number) for e in edits]

    return read


@pytest.mark.parametrize(
    "text",
    [
        "from,to,take\n185.2,220,Take 012",
        "sep=;\r\nFROM;To;Take;Notes\r\n;;;\r\n3:05,2;3:40;take 12;nice, warm\r\n",
        "Tuesday, final\n\nTake\tStart (s)\tEnd\n12\t185,2\t220\n",
        'from,to,take\n"185,2",220,T12',
        "3:05.2 3:40 12",
        " from | to | take\n0:03:05.2 | 00:03:40 | take 012_l.WAV",
        ",from,to,file\n,185.2,220,C:\\day\\Take 012_L.wav\n# a remark",
    ],
)
def test_one_row_however_it_is_written(read, text):
    assert read(text) == [(185.2, 220, "Take 012", None)]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman", "cp850"]
)
def test_any_encoding(read, encoding):
    assert read('from,to,take\n1,2,"PRÉLUDE, 3 pass 2"', encoding) == [(1, 2, "Prélude, 3", 2)]
    assert read("from;to;take;pass\n1;2;Дубль;1", "cp1251") == [(1, 2, "Дубль", 1)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("03:05:00,03:40:00,12", "row 2.*spreadsheet took for a time of day"),
        ("00:05:00,00:40:00,12", "time of day"),
        ("3:05:00 AM,3:40:00 AM,12", "time of day"),
        ("0.128,0.152,12", "fraction of a day"),
        ("185,5,220,12", "more cells"),
        ("soon,220,12", '"soon" is not a time'),
        ("185,220,13", "Choose among Run, Take 012"),
        ("185,,12", 'nothing under "to"'),
        ("185,9000,12", "past the end"),
        ("", "lists no edits"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(read, row, cause):
    with pytest.raises(TakealignError, match=cause):
        read(f"from,to,take\n{row}")


@given(st.integers(0, 30_000), st.integers(2, 600), st.sampled_from(";\t|"), st.sampled_from(".,"))
def test_times_read_back(read, tenths, length, separator, mark):
    times = [clock(t / 10).replace(".", mark) for t in (tenths, tenths + length)]
    ((from_s, to_s, *_),) = read(
        "\n".join(map(separator.join, [["from", "to", "take"], [*times, "12"]]))
    )
    assert (from_s, to_s) == pytest.approx((tenths / 10, (tenths + length) / 10))


@given(st.binary(max_size=40), st.text('0123456789:.,;"\n take', max_size=30))
def test_anything_is_read_or_refused_clearly(read, noise, text):
    for data in (noise, b"from,to,take\n" + text.encode()):
        try:
            assert all(from_s < to_s for from_s, to_s, *_ in read(data))
        except TakealignError as error:
            assert "list.csv" in str(error)
