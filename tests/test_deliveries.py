"""Options that are remembered, files that are renewed together, and files that are left alone."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import takealign
from conftest import SAMPLE
from readers import read_rpp
from scores import musicxml, record, trio_bars
from studio import Studio
from test_edit import FAULTY, FLAT, LATE, applied, changed

pytestmark = pytest.mark.usefixtures("shared_analysis")


def stamps(out):
    return {
        p: (p.stat().st_mtime_ns, p.stat().st_ino)
        for p in out.rglob("*")
        if p.is_file() and ".takealign" not in p.parts
    }


def audio(path):
    return soundfile.read(path)[0]


@pytest.fixture
def studio(tmp_path):
    made = Studio(tmp_path)
    made.prepare()
    takealign.comp(made.out, to="rpp,wav")
    return made


@pytest.fixture
def trio(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "trio")


@pytest.fixture
def players(tmp_path):
    (score := tmp_path / "trio.musicxml").write_text(musicxml(trio_bars(8)))
    record(tmp_path / "in", FAULTY, bleed=0.01, wet=0.03, subtype="PCM_16")
    return score, tmp_path / "in"


def test_every_format_once_asked_for_is_renewed(studio):
    studio.use(36, 44, "take b")
    assert [path.name for path in takealign.export(studio.out, to="otio")] == [
        "session.otio",
        "comp.otio",
    ]
    studio.assert_delivered()
    (studio.out / "comp.wav").unlink()
    studio.use(80, 88, "take c")
    studio.prepare()
    assert (
        "take c" in (studio.out / "comp.otio").read_text()
        and not (studio.out / "comp.wav").exists()
    )


def test_an_unchanged_file_is_not_written_again(studio):
    takealign.export(studio.out, to="aaf,rpp,otio,wav,dawproject")
    takealign.prepare(studio.day, studio.out)
    before = stamps(studio.out)
    takealign.export(studio.out)
    takealign.prepare(studio.day, studio.out)
    takealign.comp(studio.out)
    assert stamps(studio.out) == before
    studio.use(36, 44, "take b")
    takealign.export(studio.out)
    renewed = {path.stem for path, stamp in stamps(studio.out).items() if before.get(path) != stamp}
    assert renewed == {"comp", "project", "decisions", "report"}


def test_a_file_that_is_held_open_is_skipped_with_a_notice(studio, monkeypatch, cli):
    real, table = Path.replace, (studio.out / "takes.csv").read_bytes()

    def replace(draft, path):
        if path.name == "takes.csv":
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        return real(draft, path)

    studio.put("e", "take e.wav")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        result = cli("prepare", studio.day, "-o", studio.out)
    assert result.exit_code == 0 and "takes.csv is open in another program" in result.output
    assert (studio.out / "takes.csv").read_bytes() == table and "take e" in (
        studio.out / "session.rpp"
    ).read_text()
    takealign.export(studio.out)
    assert b"take e" in (studio.out / "takes.csv").read_bytes() and not list(
        studio.out.glob("*-2.*")
    )


def test_options_hold_until_they_are_turned_off(trio, out, cli):
    flags = [
        "--score",
        trio / "score.mid",
        "--lanes",
        "--follow-reference",
        "--particles",
        500,
        "--to",
        "rpp",
    ]
    cli("prepare", trio, "-o", out, *flags)
    before = (out / "session.rpp").read_text()
    assert "As last time: --follow-reference, --lanes." in cli("export", out).output
    session = takealign.prepare(trio, out)
    assert (out / "session.rpp").read_text() == before and not (out / "session.aaf").exists()
    assert (len(session.bars), session.settings.particles) == (16, 500)
    assert (
        cli("prepare", trio, "-o", out, "--no-lanes", "--forget", "score,particles").exit_code == 0
    )
    session = takealign.prepare(trio, out)
    assert (session.bars, session.settings.particles) == ([], 1000)
    assert "LANENAME" in before and "LANENAME" not in (out / "session.rpp").read_text()
    assert cli("export", out, "--forget", "tight").exit_code == 2


def test_a_collected_folder_travels_with_its_score_list_and_edits(trio, out, tmp_path):
    (trio / "list.csv").write_text("from,to,take\nb6,b8,4")
    (trio / "tempo.csv").write_text("bar,tempo\n5-8,94%")
    takealign.prepare(trio, out, score=trio / "score.mid", to="otio")
    takealign.comp(out, edits=trio / "list.csv", to="otio")
    takealign.edit(trio / "score.mid", out, accept="all", to="otio")
    takealign.shape(trio / "score.mid", out, timing=trio / "tempo.csv", to="otio")
    takealign.export(out, collect=True)
    shutil.rmtree(trio)
    far = shutil.move(out, tmp_path / "far")
    shutil.rmtree(far / ".takealign/inputs")
    assert [path.name for path in takealign.export(far, to="rpp") if path.suffix == ".rpp"] == [
        f"{name}.rpp" for name in ("session", "comp", "edit", "shape")
    ]
    assert {"score.mid", "list.csv", "tempo.csv"} <= {
        path.name for path in (far / "Collected Media").iterdir()
    }
    for name in ("comp", "edit", "shape"):
        assert all(
            c.path.is_file() and c.path.is_relative_to(far) for c in read_rpp(far / f"{name}.rpp")
        )


def test_tracks_are_collected_and_a_lost_score_blocks_nothing(players, out, tmp_path, caplog):
    takealign.edit(*players, out, accept="none", to="rpp")
    takealign.decide(out, accept=LATE)
    players[0].unlink()
    takealign.export(out, collect=True)
    assert "used as it was last read" in caplog.text
    shutil.rmtree(players[1])
    far = shutil.move(out, tmp_path / "far")
    takealign.export(far)
    assert [one.waiting for one in takealign.decisions(far)] == [None]
    assert all(clip.path.is_relative_to(far) for clip in read_rpp(far / "edit.rpp"))


def test_an_answer_belongs_to_the_audio_of_its_note(players, out, tmp_path):
    score, tracks = players
    takealign.edit(score, tracks, out, accept="none", to="otio")
    takealign.decide(out, accept=[LATE, FLAT])
    record(tmp_path / "other", changed(FAULTY, "Flute", 4, cents=5), bleed=0.02, wet=0.05)
    other = takealign.edit(score, tmp_path / "other", out)
    assert {LATE, FLAT} <= {p.id for p in other.proposals} and not applied(other)
    assert all(one.waiting for one in takealign.decisions(out))
    (tracks / "Clarinet.wav").rename(tracks / "Clarinet in B.wav")
    assert applied(takealign.edit(score, tracks, out)) == {
        FLAT,
        LATE.replace("Clarinet", "Clarinet in B"),
    }


def test_decisions_on_the_notes_of_a_comp_outlive_its_changes(trio, out):
    takealign.prepare(trio, out, to="otio")
    takealign.comp(out, to="otio")
    made = takealign.edit(trio / "score.mid", out, accept="none", tight=True, to="otio")
    sure = [p for p in made.proposals if p.kind == "pitch" and p.confident and abs(p.size) > 4]
    inside, late = (
        next(p for p in sure if low < p.start_s < high) for low, high in ((13, 17), (28, 36))
    )

    def last_flute_note():
        return json.loads((out / "labels.json").read_bytes())["tracks"][2]["notes"][-1]

    number, onset_s = (
        len(json.loads((out / "labels.json").read_bytes())["tracks"][2]["notes"]),
        last_flute_note()["onset_s"],
    )
    takealign.decide(out, accept=[inside.id, late.id], onsets=[("Flute", number, onset_s + 0.05)])
    takealign.decide(out, use=[(12, 18, "Take 4")])
    assert [bool(one.waiting) for one in takealign.decisions(out)] == [True, False, False, False]
    assert [
        p["id"] for p in json.loads((out / "edit.json").read_bytes())["proposals"] if p["accepted"]
    ] == [late.id]
    last = json.loads((out / "comp.json").read_bytes())["segments"][-1]
    ripple_s = last["timeline_start_s"] - last["source_start_s"]
    assert abs(ripple_s) > 0.1 and last_flute_note()["onset_s"] == pytest.approx(
        onset_s + 0.05 + ripple_s, abs=0.002
    )


def test_edit_and_shape_keep_each_others_audio(players, out):
    takealign.edit(*players, out, to="wav")
    edited = audio(out / "render/Clarinet.wav")
    takealign.shape(*players, out, tempo=0.8, to="wav")
    shaped = audio(out / "render/Clarinet.wav")
    assert len(shaped) > 1.2 * len(edited) and np.array_equal(
        audio(out / "render/edit/Clarinet.wav"), edited
    )
    takealign.edit(*players, out)
    assert np.array_equal(audio(out / "render/Clarinet.wav"), edited)
    assert np.array_equal(audio(out / "render/shape/Clarinet.wav"), shaped)
    assert not list(out.glob("render/edit/*"))


def test_shape_on_an_edited_comp_shapes_the_edit(trio, out):
    takealign.prepare(trio, out, to="otio")
    takealign.comp(out, to="otio")
    takealign.edit(trio / "score.mid", out, accept="all", tight=True, to="wav")
    edited = audio(out / "render/Flute.wav")
    assert not np.array_equal(edited, audio(out / "Comp Tracks/Flute.wav"))
    takealign.shape(trio / "score.mid", out, to="wav")
    assert np.array_equal(audio(out / "render/Flute.wav"), edited)
    takealign.edit(trio / "score.mid", out, accept="none")
    assert np.array_equal(
        audio(out / "render/shape/Flute.wav"), audio(out / "Comp Tracks/Flute.wav")
    )
    assert not list(out.glob("Audio Files/*"))


def test_only_audio_that_nothing_uses_is_pruned(players, out):
    def shaped(level_db):
        takealign.shape(players[0], players[1] / "Flute.wav", out, level_db=level_db, to="rpp")
        return read_rpp(next(out.glob("shape.rpp")))[0].path

    first = shaped(1)
    saved = shaped(2)
    assert not first.exists()
    shutil.copy(out / "shape.rpp", out / "my mix.RPP")
    touched = shaped(3)
    with touched.open("ab") as file:
        file.write(b"regn\4\0\0\0DAW!")
    linked = shaped(4)
    (out / "Album.ptx").write_bytes(b"\3")
    last = shaped(5)
    assert set((out / "Audio Files").iterdir()) == {saved, touched, linked, last}
    (out / "Album.ptx").unlink()
    takealign.export(out)
    assert set((out / "Audio Files").iterdir()) == {saved, touched, last}


def test_an_update_gives_no_old_answer(players, out, tmp_path):
    """In a copy of the package, which is then changed as an update would change it."""
    package = shutil.copytree(Path(takealign.__file__).parent, tmp_path / "code/takealign")

    def run(program):
        environment = {**os.environ, "PYTHONPATH": str(package.parent)}
        return subprocess.check_output(
            [sys.executable, "-c", program], env=environment, cwd=tmp_path, text=True
        )

    (package / "util/factor.py").write_text("FACTOR = 2\n")
    (package / "util/scaled.py").write_text(
        "from takealign.util.factor import FACTOR\nfrom takealign.util.jit import compiled\n"
        "@compiled\ndef scaled(x):\n    return FACTOR * x\n"
    )
    program = (
        "from takealign.util.scaled import scaled; print(scaled(3), bool(scaled.stats.cache_hits))"
    )
    assert [run(program), run(program)] == ["6 False\n", "6 True\n"]
    (package / "util/factor.py").write_text("FACTOR = 10\n")
    assert run(program) == "30 False\n"

    soundfile.write(players[1] / "Flute.flac", *soundfile.read(players[1] / "Flute.wav"))
    (players[1] / "Flute.wav").unlink()
    takealign.edit(*players, out, to="aaf")
    before = {path.name: np.abs(audio(path)).max() for path in (out / "Audio Files").iterdir()}
    writer = package / "render/wav.py"
    writer.write_text(
        writer.read_text().replace("full = 2 ** (bits - 1)", "full = 2 ** (bits - 2)")
    )
    run(f"import takealign; takealign.export({str(out)!r})")
    after = {path.name: np.abs(audio(path)).max() for path in (out / "Audio Files").iterdir()}
    assert len(before) > 1 and sorted(after.values()) == pytest.approx(
        [peak / 2 for peak in sorted(before.values())], abs=1e-4
    )
    assert [name[:5] for name in {*before} & {*after}] == ["Flute"]  # A plain copy keeps its name.
