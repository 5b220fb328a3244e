"""Which bars lack a clean take, and how takes compare, on sessions that are made up."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.deliveries.cover_list import cover_line, cover_text, take_line
from takealign.model.comp import Flaw
from takealign.model.options import SearchOptions
from takealign.model.project import Project
from takealign.model.ratings import Rated
from takealign.model.session import (
    AudioFile,
    Bar,
    Microphone,
    Original,
    Pass,
    Reference,
    Session,
    Source,
    Take,
)
from takealign.results.cover import cover_of, lacks_in
from takealign.results.coverage import coverage
from takealign.results.current import Current
from takealign.results.known_flaws import note_flaws

BARS = [
    Bar(
        number=str(n + 1),
        position=4 * n,
        quarters=4,
        metre=(4, 4),
        start_s=2 * n,
        end_s=2 * n + 2,
        beats_s=[2 * n + 0.5, 2 * n + 1, 2 * n + 1.5],
    )
    for n in range(12)
]


def take(name, first, last, *, tempo=1.0, cents=0.0, confidence=0.99, last_beat=4, **more):
    """A take from the start of one bar to a beat of another, which then rings for a second."""
    ends_s = 2.0 * (first - 1), 2.0 * (last - 1) + (last_beat - 1) / 2
    length_s = (ends_s[1] - ends_s[0]) / tempo
    found = Pass(
        number=1,
        start_s=0,
        end_s=length_s + 1.5,
        confidence=confidence,
        ambiguous=False,
        alternatives=[],
        tempo=tempo,
        level_db=0,
        tuning_cents=cents,
        tempo_curve=[],
        map=[(0.0, ends_s[0]), (length_s, ends_s[1])],
        lacks=more.pop("lacks", []),
    )
    return Take(name=name, audio=name, files=[name], status="placed", passes=[found], **more)


def session_of(*takes, bars=BARS, kind="run-through"):
    microphone = Microphone(name="M", channel=0, width=1, files=[AudioFile(path="", samples=24)])
    run = Source(name="Run", audio="Run", files=["run"], sample_rate=1, microphones=[microphone])
    reference = Reference(files=["run"], chosen_by="name", parts=[run], kind=kind)
    return Session(
        made_from=str(len(takes)),
        settings=SearchOptions(),
        reference=reference,
        takes=[*takes],
        bars=bars,
    )


def flaw(name, at_s, kind="wrong note", **more):
    ends = {"start_s": 0, "end_s": 0, "ref_start_s": at_s - 0.06, "ref_end_s": at_s + 0.4}
    return Flaw(take=name, pass_number=int(name != "Run"), kind=kind, **ends, **more)


def rated(name, first, last, grade):
    return Rated(take=name, pass_number=1, from_s=2 * first - 2, to_s=2 * last, grade=grade)


def listed(session, flaws=(), ratings=()):
    lacks = lacks_in(session, coverage(session, flaws, ratings))
    return [(one.place, one.clean, one.why) for one in lacks]


def test_neighbours_merge_and_each_range_says_why():
    session = session_of(take("A", 3, 8), take("B", 9, 10, confidence=0.6))
    flaws = [flaw("Run", 10), flaw("A", 10.5, "click"), flaw("A", 5, severity=0.05)]
    assert listed(session, flaws, [rated("A", 7, 8, "bad"), rated("A", 7, 7, "good")]) == [
        ("bars 1-2", "Run", "no other take plays it"),
        ("bar 6", "", "Run: wrong note; A pass 1: click"),
        ("bars 8-10", "Run", "A pass 1: rated bad; B pass 1: place unsure"),
        ("bars 11-12", "Run", "no other take plays it"),
    ]


def test_a_guide_a_copy_and_a_take_without_a_microphone_are_no_cover():
    copy = take("Copy", 1, 4, copy_of={1: Original(take="A", pass_number=1, offset_s=0)})
    session = session_of(take("A", 1, 4), copy, take("B", 5, 6, lacks=["Oboe"]), kind="guide")
    assert listed(session) == [
        ("bars 1-4", "A pass 1", "no other take plays it"),
        ("bars 5-6", "", "B pass 1: lacks Oboe"),
        ("bars 7-12", "", "no take plays all of it"),
    ]


def test_a_downbeat_covers_its_bar_only_where_it_is_the_last_chord():
    session = session_of(take("A", 1, 5, last_beat=1), take("B", 6, 12, last_beat=1))
    assert [place for place, *_ in listed(session)] == ["bar 5"]


def test_two_that_differ_are_one_clean_take_at_most():
    differ = flaw("A", 7, "difference", detail="other notes than Run", severity=0.3)
    assert listed(session_of(take("A", 1, 12)), [differ]) == [
        ("bar 4", "Run", "A pass 1: other notes than Run")
    ]


def test_without_bars_places_are_times_and_silence_needs_no_cover(out):
    now = Current(session=session_of(take("A", 5, 8), bars=[]))
    peaks = np.r_[np.zeros(200), np.ones(1000)]
    cover = cover_of(now, Project(), Cache(out), peaks)
    assert [one.place for one in cover.one] == ["0:04 to 0:08", "0:16 to 0:24"]


def test_flaws_that_are_known_stay_while_a_new_take_is_not_listened_to(out):
    def cover(*takes):
        return cover_of(Current(session=session_of(*takes)), Project(), Cache(out), np.zeros(0))

    first, second = take("A", 1, 12), take("B", 1, 2)
    assert cover(first).unheard == ["Run", "A pass 1"]
    note_flaws(session_of(first), [flaw("A", 10), flaw("Run", 10)], Cache(out))
    assert cover_line(cover(first)) == "No clean take: bar 6."
    assert cover_line(cover(first, second)).endswith("6. Not yet listened to for flaws: B pass 1.")
    assert cover(take("A", 2, 12)).unheard == ["A pass 1"]
    assert "  bar 6: Run: wrong note; A pass 1: wrong note\n" in cover_text(cover(first))


def test_a_take_is_compared_with_the_median_of_those_that_play_the_same_music(out):
    takes = [
        take("A", 1, 6, tempo=1.1, cents=12),
        take("B", 1, 6, tempo=1.1, cents=12),
        take("C", 2, 5, tempo=0.99, cents=-3),
        take("Elsewhere", 8, 12, tempo=2),
        replace(take("Talk", 1, 2), passes=[], status="discarded"),
    ]
    cover = cover_of(Current(session=session_of(*takes)), Project(), Cache(out), np.zeros(0))
    lines = {one.take: take_line(one) for one in cover.takes}
    assert lines["C"] == (
        "C: bars 2-5, tempo -10% and pitch -15 cents against 3 others. Check its tempo and pitch."
    )
    assert lines["Talk"] == "Talk: not the piece."


@given(st.lists(st.tuples(st.integers(1, 12), st.integers(0, 11)), max_size=5))
def test_the_lists_hold_exactly_the_bars_that_fewer_than_two_takes_play(spans):
    spans = [(first, min(first + more, 12)) for first, more in spans]
    session = session_of(*(take(str(n), *span) for n, span in enumerate(spans)), kind="guide")
    counts = {
        bar: int(bool(lack.clean))
        for lack in lacks_in(session, coverage(session, [], []))
        for bar in range(round(lack.from_s / 2) + 1, round(lack.to_s / 2) + 1)
    }
    truth = {bar: sum(first <= bar <= last for first, last in spans) for bar in range(1, 13)}
    assert counts == {bar: count for bar, count in truth.items() if count < 2}
