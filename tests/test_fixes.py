"""What keeps an unasked fix from doing harm: pitch by partials, a second measure, and a trial."""

import numpy as np
import pytest
from msgspec.structs import replace

import takealign
from scores import musicxml, record, trio_bars
from takealign.audio.spectra import RATE
from takealign.editing.audition import fault_of
from takealign.editing.confirm import SecondOpinion, Voice
from takealign.editing.pieces import pieces_of
from takealign.labelling.pitch import measure, periodic_pitch
from takealign.model.edit import Proposal
from takealign.model.labels import Label, LabelledTrack, Labels
from takealign.results import fixes
from takealign.score.read import parse_score
from takealign.score.table import unfold
from test_edit import FAULTY, FLAT, LATE, applied

TUNE = [60, 64, 67, 65, 62, 69, 67, 64, 60]
NOTE, AT_S = 4, 2.5  # The one that is fixed.
T = np.arange(6 * RATE) / RATE
UNMOVED = [(0, 0), (6, 6)]


def tone(pitch, start_s, end_s, ring_s=0.01):
    """`ring_s` is the time that it takes to fall by 60 dB after its end."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(440 * 2 ** ((pitch - 69) / 12), T.shape)) / RATE
    envelope = np.clip((T - start_s) / 0.01, 0, 1) * 10 ** (-3 * (T - end_s).clip(0) / ring_s)
    return 0.1 * envelope * sum(np.sin(k * phase) / k**2 for k in range(1, 5))


def played(cents=0, late_s=0, gain_db=0):
    """The tune, with one note changed."""
    others = sum(tone(p, 0.5 + n / 2, 0.9 + n / 2) for n, p in enumerate(TUNE) if n != NOTE)
    return others + 10 ** (gain_db / 20) * tone(TUNE[NOTE] + cents / 100, AT_S + late_s, AT_S + 0.4)


def voice(signal, part="a", **said):
    """`said` is what the label of the one note holds, rightly or not."""
    notes = [
        Label(
            onset_s=0.5 + n / 2,
            due_s=0.5 + n / 2,
            end_s=0.9 + n / 2,
            pitch=pitch,
            written=pitch,
            status="played",
            confidence=1,
            bar="1",
            beat=1,
            position=n,
        )
        for n, pitch in enumerate(TUNE)
    ]
    notes[NOTE] = replace(notes[NOTE], **said)
    return Voice(LabelledTrack(name=part, file="", part=part, notes=notes), signal, 0)


def fix(kind, size):
    return Proposal(id="", kind=kind, track="a", note=NOTE, size=size, confidence=1, reason="")


def doubt(kind, size, *voices):
    labels = Labels(score="", a4_hz=440, bars=[], tracks=[one.track for one in voices])
    score = unfold(parse_score(musicxml(trio_bars(4)).encode()))
    return SecondOpinion(labels, score, voices, None, False).doubt(0, fix(kind, size))


@pytest.mark.parametrize("step", [-2, -1, 1, 2])
@pytest.mark.parametrize("cents", [0, 30])
def test_the_ring_of_the_note_before_does_not_pull_the_pitch(step, cents):
    pitch = 72 + cents / 100
    signal = tone(72 + step, 0.5, 1, ring_s=2) + tone(pitch, 1, 1.25)
    assert abs(periodic_pitch(signal, 1, 1.25, 72)[0] - pitch) > 0.1
    assert measure(signal, 1, 1.25, 72).pitch == pytest.approx(pitch, abs=0.03)


def test_a_fix_of_pitch_or_level_needs_a_second_measure():
    assert not doubt("pitch", -30, voice(played(cents=30), pitch=62.3))
    assert "disagrees" in doubt("pitch", -30, voice(played(), pitch=62.3))
    assert not doubt("level", -9, voice(played(gain_db=10)))
    thump = np.sin(2 * np.pi * 50 * T) * (abs(T - AT_S - 0.2) < 0.2)
    assert "disagrees" in doubt("level", -9, voice(played() + thump))


def test_a_note_that_is_partly_in_tune_is_not_shifted():
    sagging = tone(62 - 0.5 * (T > AT_S + 0.5), AT_S, AT_S + 1)
    assert "part of" in doubt("pitch", 25, voice(sagging, pitch=61.75, end_s=AT_S + 1))


def test_a_move_needs_a_clear_attack_that_is_apart_from_every_other_player():
    late = {"onset_s": AT_S + 0.08, "due_s": AT_S + 0.08}
    ours, theirs = voice(played(late_s=0.08), **late), voice(played(), "b")
    assert not doubt("timing", -80, ours, theirs)
    assert doubt("timing", -80, voice(played(), **late), theirs)
    assert "another player" in doubt("timing", -80, ours, theirs, voice(ours.signal, "c"))
    held = voice(tone(62, 0.5, 5), **late)
    assert "not clear" in doubt("timing", -80, held, theirs)


@pytest.mark.parametrize(
    ("kind", "size", "fault"),
    [
        ("pitch", -30, {"cents": 30}),
        ("level", -9, {"gain_db": 9}),
        ("timing", -80, {"late_s": 0.08}),
    ],
)
def test_a_fix_stands_only_if_the_note_is_better(kind, size, fault):
    late_s = fault.get("late_s", 0)
    before = voice(played(**fault), due_s=AT_S + late_s, pitch=62 + fault.get("cents", 0) / 100)
    edited = [(0, 0), (2, 2), (AT_S + late_s, AT_S), (AT_S + 0.4, AT_S + 0.4), (6, 6)]
    assert not fault_of(fix(kind, size), {kind}, before, played(), edited)
    assert "no better" in fault_of(fix(kind, size), {kind}, before, before.signal, UNMOVED)
    spoilt = played(gain_db=-4) if kind == "pitch" else played(cents=10)
    assert "the edit would" in fault_of(fix(kind, size), {kind}, before, spoilt, edited)


def test_a_note_is_not_shifted_under_a_louder_ring():
    before, after = (
        2 * tone(65 + shift, 2, AT_S, ring_s=9) + tone(62.3 + shift, AT_S, AT_S + 0.4)
        for shift in (0, -0.3)
    )
    fault = fault_of(fix("pitch", -30), {"pitch"}, voice(before, pitch=62.3), after, UNMOVED)
    assert "rings under it" in fault


def test_a_withdrawn_fix_stays_a_proposal_that_can_be_accepted(tmp_path, out, monkeypatch):
    def without_retuning(track, accepted, *more):
        return pieces_of(track, [p for p in accepted if p.kind != "pitch"], *more)

    monkeypatch.setattr(fixes, "pieces_of", without_retuning)
    (score := tmp_path / "trio.musicxml").write_text(musicxml(trio_bars(8)))
    record(tmp_path / "in", FAULTY, bleed=0.01, wet=0.03)
    made = takealign.edit(score, tmp_path / "in", out, to="otio")
    (flat,) = (p for p in made.proposals if p.id == FLAT)
    assert applied(made) == {LATE} and flat.state == "open"
    assert flat.reason.endswith("cents flat, but the edited note is no better")
    takealign.decide(out, accept=FLAT)
    assert applied(takealign.edit(score, tmp_path / "in", out)) == {LATE, FLAT}
