"""What a release wrote must open, whole, in every later one."""

import json
import shutil
from pathlib import Path

import pytest

import takealign
from conftest import SAMPLE
from readers import read_rpp
from takealign.model.decision_log import Decisions
from takealign.model.session import encoded
from takealign.project import documents

STORED = Path(__file__).with_name("stored")
KINDS = {
    "session": takealign.Session,
    "comp": takealign.Comp,
    "labels": takealign.Labels,
    "edit": takealign.NoteEdit,
    "shape": takealign.Shape,
    "decisions": Decisions,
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
