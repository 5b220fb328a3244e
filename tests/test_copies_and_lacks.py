"""A performance that was recorded twice, and takes that lack a microphone."""

import csv
import shutil

import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import oaconvolve

import takealign
from conftest import SAMPLE
from readers import read_rpp

pytestmark = pytest.mark.usefixtures("shared_analysis")
RATE = 44_100
PARTS = ["Flute", "Clarinet", "Bassoon"]
FLAWS_S = 12.9, 24.3  # The run-through's cough, and its wrong note.
EARLY_S = 2.3


@pytest.fixture
def trio(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "day", ignore=shutil.ignore_patterns("Take 2*"))


def backup(take, early_s=EARLY_S):
    """What one microphone across the hall records, on a clock of its own, at 48 kHz."""
    rng = np.random.default_rng(0)
    played = sum(soundfile.read(SAMPLE / f"{take}_{part}.flac")[0] for part in PARTS)
    hall = rng.normal(0, 0.012, RATE) * np.exp(-6 * np.arange(RATE) / RATE)
    hall[0] = 1
    heard = np.r_[np.zeros(round(early_s * RATE)), oaconvolve(played, hall)] / 4
    return soxr.resample(heard + rng.normal(0, 1e-4, len(heard)), RATE * 1.00005, 48_000)


def originals(session):
    return {
        take.name: [take.copy_of[found.number].name for found in take.passes]
        for take in session.takes
        if take.copy_of
    }


def source_at(comp, ref_s):
    return next(s.take for s in comp.segments if s.ref_start_s <= ref_s < s.ref_end_s)


def use(out, row):
    (listed := out.parent / "list.csv").write_text(f"from,to,take\n{row}\n")
    return takealign.comp(out, edits=listed, to="otio")


def test_a_backup_is_attached_and_is_neither_rival_nor_patch(trio, out, caplog, cli):
    for n, take in ((1, "Run-through"), (4, "Take 4")):
        soundfile.write(trio / f"ZOOM000{n}.WAV", backup(take), 48_000)
    session = takealign.prepare(trio, out, to="rpp")
    assert originals(session) == {"ZOOM0001": ["Run-through"], "ZOOM0004": ["Take 4 pass 1"]}
    for take in session.takes[-2:]:
        assert take.copy_of[1].offset_s == pytest.approx(-EARLY_S, abs=0.001)
    clips = {clip.name.split(" pass")[0]: clip for clip in read_rpp(out / "session.rpp")}
    copy, original = clips["ZOOM0004"], clips["Take 4"]
    assert (copy.track, copy.name) == ("Copies 2", "ZOOM0004 pass 1 (copy of Take 4 pass 1)")
    apart = (original.start - original.source_start) - (copy.start - copy.source_start)
    assert apart / RATE == pytest.approx(EARLY_S, abs=0.001)
    with (out / "takes.csv").open(encoding="utf-8-sig") as file:
        assert [row["copy_of"] for row in csv.DictReader(file)][-2:] == [
            *originals(session)["ZOOM0001"],
            "Take 4 pass 1",
        ]
    assert "3 placed, 2 recorded twice" in cli("prepare", trio, "-o", out).output

    comp = takealign.comp(out, auto=True, to="otio")
    assert [(flaw.take, flaw.kind) for flaw in comp.flaws] == [
        ("Run-through", "noise"),
        ("Run-through", "wrong note"),
    ]
    assert all(source_at(comp, at_s).startswith("Take") for at_s in FLAWS_S)
    assert source_at(use(out, "0:14,0:20,4"), 17) == "Take 4"  # Not ZOOM0004, though that is a 4.
    asked = use(out, "0:10,0:15,ZOOM0001")
    assert "is the same performance as Run-through" in caplog.text
    assert asked.flaws[0].in_comp


def test_a_copy_with_the_same_microphones_is_no_patch_for_itself(trio, out):
    for path in trio.glob("Take [34]*"):
        path.unlink()
    for part in PARTS:
        audio = soundfile.read(trio / f"Run-through_{part}.flac")[0]
        soundfile.write(trio / f"Take 9_{part}.wav", audio[RATE:] / 2, RATE)
    assert originals(takealign.prepare(trio, out, to="otio")) == {"Take 9": ["Run-through"]}
    comp = takealign.comp(out, auto=True, to="otio")
    assert "Take 9" not in {s.take for s in comp.segments}
    assert not any("Take 9" in name for flaw in comp.flaws for name in flaw.covered_by)


def test_a_backup_left_rolling_is_not_chosen_as_the_reference(trio, out):
    for path in trio.glob("Run-through*"):
        path.rename(trio / path.name.replace("Run-through", "Take 0"))
    rolling = np.concatenate([backup("Run-through"), backup("Take 3"), backup("Take 4")])
    soundfile.write(trio / "all day.wav", rolling, 48_000)
    session = takealign.prepare(trio, out, to="otio")
    assert session.reference.name == "Take 0"
    assert originals(session) == {"all day": ["Take 0", "Take 3 pass 1", "Take 4 pass 1"]}


def no_file(path):
    path.unlink()


def dead_input(path):
    soundfile.write(
        path, np.random.default_rng(0).normal(0, 2e-5, soundfile.info(path).frames), RATE
    )


def cable_pulled(path):
    audio = soundfile.read(path)[0]
    soundfile.write(path, audio * (np.arange(len(audio)) < 0.4 * len(audio)), RATE)


def file_ends(path):
    audio = soundfile.read(path)[0]
    soundfile.write(path, audio[: round(0.4 * len(audio))], RATE)


@pytest.mark.parametrize("mishap", [no_file, dead_input, cable_pulled, file_ends])
def test_a_take_that_lacks_a_microphone_is_named_avoided_and_announced(trio, out, caplog, mishap):
    mishap(trio / "Take 4_Clarinet.flac")
    session = takealign.prepare(trio, out, to="otio")
    lacks = {take.name: [found.lacks for found in take.passes] for take in session.takes}
    assert lacks == {"Take 1": [[], []], "Take 3": [[]], "Take 4": [["Clarinet"]]}
    comp = takealign.comp(out, auto=True, to="otio")
    assert "Take 4" not in {segment.take for segment in comp.segments}
    assert "--auto avoids Take 4 pass 1" in caplog.text and not comp.silent

    (silent,) = use(out, "0:20,0:25,Take 4").silent
    assert (silent.microphone, silent.take) == ("Clarinet", "Take 4 pass 1")
    assert silent.ref_start_s < 20.5 and silent.ref_end_s > 24.5
    assert "row 2: Take 4 pass 1 lacks Clarinet." in caplog.text
    for name in ("comp.txt", "report.html"):
        assert "The comp is silent on Clarinet from 0:" in (out / name).read_text("utf-8")


@pytest.mark.parametrize("mishap", [no_file, dead_input])
def test_a_microphone_that_the_reference_lacks_is_announced(trio, out, caplog, mishap):
    mishap(trio / "Run-through_Bassoon.flac")
    takealign.prepare(trio, out, to="otio")
    silent = use(out, "0:14,0:20,Take 4").silent
    assert {(one.microphone, one.take) for one in silent} == {("Bassoon", "Run-through")}
    assert "The comp is silent on Bassoon" in caplog.text


def test_of_two_that_fit_as_well_the_reference_is_the_one_with_every_microphone(trio, out):
    for part in PARTS:
        audio = soundfile.read(path := trio / f"Run-through_{part}.flac")[0]
        path.rename(trio / f"Take 8_{part}.flac")
        if part != "Clarinet":
            soundfile.write(trio / f"Take 7_{part}.flac", soxr.resample(audio, 100, 101), RATE)
    assert takealign.prepare(trio, out, to="otio").reference.name == "Take 8"


def test_a_mono_reference_and_a_stereo_take_share_a_track(day, out):
    audio, rate = soundfile.read(day / "take1.wav")
    soundfile.write(day / "take1.wav", np.c_[audio, audio / 2], rate)
    takealign.prepare(day, out, to="otio")
    assert not use(out, "0:07,0:11,take1").silent
    takealign.export(out, to="wav")
    made = soundfile.read(out / "comp.wav")[0]
    assert made.shape[1] == 2
    assert np.abs(made[2 * rate : 20 * rate]).reshape(18, rate, 2).max(axis=1).min() > 0.001
