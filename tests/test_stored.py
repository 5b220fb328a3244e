"""What a release wrote must open, whole, in every later one."""

import json
import shutil
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import soundfile

import takealign
from conftest import SAMPLE
from readers import read_rpp
from takealign.model.decision_log import DecisionLog
from takealign.model.decisions import Decision
from takealign.model.project import Project
from takealign.project import documents
from takealign.util.digests import encoded

pytestmark = pytest.mark.usefixtures("shared_analysis")
STORED = Path(__file__).with_name("stored")
KINDS = {
    "session": takealign.Session,
    "comp": takealign.Comp,
    "labels": takealign.Labels,
    "edit": takealign.NoteEdit,
    "shape": takealign.Shape,
    "decisions": DecisionLog,
}


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return (
        len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old
    )


@pytest.mark.parametrize("name", KINDS)
def test_every_field_is_read(name):
    path = STORED / f"1/{name}.json"
    assert holds(
        json.loads(encoded(documents.load(path, KINDS[name], ""))), json.loads(path.read_bytes())
    )


def test_a_stored_folder_exports_without_its_cache(tmp_path):
    out = shutil.copytree(STORED / "1", tmp_path / "tests/stored/1")
    shutil.copytree(SAMPLE, tmp_path / "sample_sessions/trio")
    takealign.export(out, to="rpp")
    segments = json.loads((STORED / "1/comp.json").read_bytes())["segments"]
    used = [clip for clip in read_rpp(out / "comp.rpp") if clip.track == "Comp Flute"]
    assert [clip.path.name for clip in used] == [
        f"{segment['take']}_Flute.flac" for segment in segments
    ]
    assert read_rpp(out / "edit.rpp") and read_rpp(out / "shape.rpp")
    assert takealign.decide(out, undo=True) == 1


@pytest.fixture
def released(tmp_path):
    """A folder that release 0.1.0 wrote, with a list, --auto, decisions and note edits.

    Its audio is not stored. 1-folder.npz has every 199th sample of what that release rendered.
    """
    shutil.copytree(SAMPLE, tmp_path / "sample_sessions/trio")
    return shutil.copytree(STORED / "1-folder", tmp_path / "tests/stored/1-folder")


def assert_sounds_as_released(path, name):
    expected, found = (
        np.load(STORED / "1-folder.npz")[name],
        soundfile.read(path, dtype="int16")[0][::199],
    )
    assert found.shape == expected.shape
    assert np.abs(found - expected.astype(int)).max() <= 1


def test_a_released_folder_gives_the_same_edit_and_undoes_its_last_step(released):
    takealign.export(released)
    takealign.export(released, to="wav")
    assert_sounds_as_released(released / "comp.wav", "comp")
    for track in ("Flute", "Clarinet"):
        assert_sounds_as_released(released / f"render/{track}.wav", track.lower())
    assert not list(released.glob("*-2.*"))
    comp = json.loads((released / "comp.json").read_bytes())
    assert comp["auto"] and [edit["take"] for edit in comp["edits"]] == ["Take 4"]
    assert [cut["locked"] for cut in comp["cuts"]] == [True, False]
    assert all(0 <= cut["risk"] <= 1 for cut in comp["cuts"])
    kinds = [
        [one["kind"] for one in step]
        for step in json.loads((released / "decisions.json").read_bytes())["steps"]
    ]
    assert kinds == [["discard"], ["cut"], ["cut"], ["verdict"] * 3, ["onset"], ["use"]]

    assert takealign.decide(released, undo=True) == 5
    takealign.export(released)
    assert_sounds_as_released(released / "comp.wav", "undone")
    assert takealign.decide(released, redo=True) == 6
    takealign.export(released)
    assert_sounds_as_released(released / "comp.wav", "comp")
    assert [takealign.decide(released, undo=True) for _ in range(6)] == [5, 4, 3, 2, 1, 0]
    assert [one.words for one in takealign.decisions(released)] == [
        "use Take 4 from 0:14.4 to 0:18.8 (edit list, row 2)"
    ]


def test_a_released_folder_follows_takes_that_moved_before_it_was_opened(released, tmp_path):
    day = shutil.move(tmp_path / "sample_sessions/trio", tmp_path / "archive")
    (tmp_path / "sample_sessions/trio").mkdir()
    shutil.copy(day / "score.mid", tmp_path / "sample_sessions/trio")
    with pytest.raises(takealign.TakealignError, match="is missing"):
        takealign.export(released)
    session = takealign.prepare(day, released)
    assert len(session.bars) == 16 and len(session.takes[0].rejected) == 1
    takealign.comp(released, to="wav")
    assert_sounds_as_released(released / "comp.wav", "comp")


def test_decisions_alone_wait_for_their_takes(out):
    out.mkdir()
    shutil.copy(STORED / "1/decisions.json", out)
    session = takealign.prepare(SAMPLE, out, to="otio")
    assert len(session.takes[0].rejected) == 1
    assert "Take 3" in [segment.take for segment in takealign.comp(out, to="otio").segments]


def test_every_kind_of_decision_is_stored():
    project = documents.load(STORED / "2-every-kind/project.json", Project, "")
    assert {type(one) for one in project.decisions} == {*get_args(Decision)}
    assert project.versions and project.earlier_shapes and project.sheet and project.edit_list


@pytest.mark.parametrize("folder", ["2", "2-every-kind"])
def test_a_stored_project_opens_with_its_history(tmp_path, folder):
    shutil.copytree(SAMPLE, tmp_path / "sample_sessions/trio")
    out = shutil.copytree(STORED / folder, tmp_path / "tests/stored" / folder)
    stored = json.loads((out / "project.json").read_bytes())
    assert holds(json.loads(encoded(documents.load(out / "project.json", Project, ""))), stored)

    def played():
        segments = json.loads((out / "comp.json").read_bytes())["segments"]
        return [(s["take"], s["source_start_s"], s["source_end_s"], s["gain_db"]) for s in segments]

    before = played()
    (out / "comp.json").unlink()
    takealign.export(out, to="rpp")
    assert played() == before and not any(one.waiting for one in takealign.decisions(out))
    takealign.decide(out, redo=True)
    assert played() != before
    takealign.decide(out, undo=True)
    assert played() == before
