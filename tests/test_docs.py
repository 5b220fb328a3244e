import doctest
import inspect
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
import soundfile

import takealign
from conftest import SAMPLE
from loops import loops_in_use
from takealign.cli import app
from takealign.util import precompile
from takealign.util.signatures import line_of, read_line

pytestmark = pytest.mark.usefixtures("shared_analysis")
ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(name, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / f"docs/{name}.md").read_text("utf-8"), re.S
    )


def test_the_manuals_commands_and_examples_run(tmp_path, monkeypatch, cli):
    shutil.copytree(SAMPLE, tmp_path / "sample_sessions/trio")
    shutil.copytree(SAMPLE.with_name("album"), tmp_path / "sample_sessions/album")
    monkeypatch.chdir(tmp_path)
    before = loops_in_use()

    def run(line):
        program, *words = shlex.split(line)
        words = [
            found
            for word in words
            for found in (sorted(Path().glob(word)) if "*" in word else [word])
        ]
        if program == "takealign":
            result = cli(*words)
            assert result.exit_code == 0, f"{line}\n{result.output}"
        else:
            subprocess.run([Path(sys.executable).with_name(program), *words], check=True)

    pages = ["session", "folders", "daws", "comp", "review", "project", "notes", "shaping", "album"]
    pages.insert(5, "rounds")
    pages += ["score"]
    assert {page.stem for page in PAGES[1:] if blocks(page.stem, "sh")} == set(pages)
    for line in (
        line for page in pages for block in blocks(page, "sh") for line in block.splitlines()
    ):
        run(line)
    for name, text in zip("abc", blocks("comp", "csv") + blocks("shaping", "csv"), strict=True):
        Path(f"{name}.csv").write_text(text)
    run("takealign comp out --edits a.csv --to otio")
    run(blocks("shaping", "sh")[0].splitlines()[-1] + " --phrases b.csv --timing c.csv --to otio")
    exec(*blocks("reference", "python"))
    # Or a newcomer would wait for the compiler a second time.
    missing = loops_in_use() - before - {*precompile.TABLE.read_text().splitlines()}
    assert not missing, "Add to util/loops.txt:\n" + "\n".join(sorted(missing))


def test_every_listed_loop_takes_its_types():
    lines = precompile.TABLE.read_text().splitlines()
    assert lines
    for line in lines:
        loop, types = read_line(line)
        assert all(isinstance(one, numba.types.Type) for one in types)
        assert len(types) == loop.py_func.__code__.co_argcount and line_of(loop, types) == line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((.*?)\)", page.read_text("utf-8"))
    ):
        text = (page.parent / (target or page.name)).read_text("utf-8", "replace")
        assert not anchor or anchor in [
            title.lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", text)
        ]


@pytest.mark.parametrize("name", [command.callback.__name__ for command in app.registered_commands])
def test_every_help_has_an_example_and_no_python(cli, name):
    text = cli(name, "--help").output
    assert f"Example: takealign {name} " in text
    assert not re.search(r"[<>{}]|None|\[default", text)


def test_every_public_function_has_an_example_that_runs(tmp_path, monkeypatch):
    shutil.copytree(SAMPLE, tmp_path / "sample_sessions/trio")
    monkeypatch.chdir(tmp_path)
    order = [
        "align_take",
        "prepare",
        "comp",
        "decide",
        "decisions",
        "version",
        "export",
        "label",
        "edit",
        "shape",
        "review",
    ]
    assert dir(takealign) == sorted(takealign.__all__)
    assert set(order) == {
        name for name in dir(takealign) if inspect.isfunction(getattr(takealign, name))
    }
    for name in order:
        known = {"takealign": takealign, "soundfile": soundfile}
        test = doctest.DocTestParser().get_doctest(
            getattr(takealign, name).__doc__, known, name, None, 0
        )
        assert test.examples and not doctest.DocTestRunner().run(test).failed
