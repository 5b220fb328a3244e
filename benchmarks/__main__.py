"""Rerun the figures of docs/benchmarks.md: make their data, measure, and keep each log.

    python -m benchmarks DATA WORK [FIGURE ...] [--reseed N]

With no FIGURE all are run, which takes hours. Data that WORK holds already is used again, and
results never are. Nothing is fitted: the tables of held-out pieces come from `benchmarks.fitting`.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

RECIPES = Path(__file__).with_name("recipes")
# How each set of data is made. {it} is its own folder.
DATA = {
    **{
        name: f"sessions {{recipes}}/{name}.toml {{data}} {{it}} --reseed {{reseed}}"
        for name in ("real", "sessions", "hard", "days", "sections", "cuts_real")
    },
    "rehearsals": "rehearsals {recipes}/rehearsals.toml {data} {it} --reseed {reseed}",
    "flaws": "flaws {recipes}/flaws.toml {data} {it} --reseed {reseed}",
    "sonata": "sessions {recipes}/sessions.toml {data} {it} sonata",
    "singers": "singers {data}/performances {it}",
    "chords": "chords {data} {it}",
    "errors": "ensembles {it} --plant errors --seed {reseed}",
    "halls": "halls {data}/scored {it} {reseed}",
}
# What measures each figure. A set of data stands for its folder, and {out} for an empty one.
FIGURES = {
    **{
        name: [f"placing {{{name}}} {{out}}"] for name in ("real", "sessions", "hard", "rehearsals")
    },
    "days": ["placing {days} {out} --no-join"],
    "albums": ["albums {sections} {out}/a", "albums {sections} {out}/b --shuffle 1 --no-comp"],
    "speed": ["speed {sonata}/sonata {peers}"],
    "scaling": ["scaling {sonata}/sonata", "album_speed {data} {out}", "grouping", "exports"],
    "watch": ["watch {sonata}/sonata"],
    "desk": ["placing {sonata} {out}", "review {out}/sonata"],
    "cuts": [
        "placing {sessions} {out}/a",
        "cuts {sessions} {out}/a 2",
        "placing {cuts_real} {out}/b",
        "cuts {cuts_real} {out}/b 10",
    ],
    "flaws": ["placing {flaws} {out}", "flaws {flaws} {out}"],
    "bars": ["marked_bars {data}"],
    "labels": ["labels {data}/scored {out}", "label_verdicts {data}/scored {singers} {chords}"],
    "edits": ["edits chorales {data}/scored {out}/a", "edits planted {errors} {out}/b"],
    "fixes": ["fixes {halls} {out}/a wet", "fixes {halls} {out}/b dry"],
    "formants": [
        "formants vowels {reseed}",
        "formants singers {data}/scored",
        "formants players {data}/scored",
    ],
    "shaping": ["shapes bursts", "shapes levels {data}/scored", "shapes stretch {data}/scored"],
    "shape-view": ["shape_page {data}/scored"],
    "copies": ["copies {data} 1"],
    "microphones": ["microphones {sessions}/patches", "microphones {sessions}/strings"],
    "bad-input": ["fuzz", "limits"],
    "wheels": ["wheels"],
}


def run(package: str, line: str, values: dict[str, object], log: Path) -> bool:
    """Run one script, showing and keeping what it prints. Tells whether it ended well."""
    script, *words = (word.format_map(values) for word in line.split())
    command = [sys.executable, "-u", "-m", f"benchmarks.{package}.{script}", *filter(None, words)]
    with (
        log.open("a") as kept,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child,
    ):
        for text in child.stdout:
            print(text, end="", flush=True)
            kept.write(text)
    return not child.returncode


def measured(figure: str, given: argparse.Namespace) -> bool:
    """Make whatever data a figure lacks, and measure it."""
    work, lines = given.work, FIGURES[figure]
    folders = {name: work / "data" / f"{name}-{given.reseed}" for name in DATA}
    values = {**vars(given), **folders, "recipes": RECIPES, "out": work / "results" / figure}
    shutil.rmtree(values["out"], ignore_errors=True)
    values["out"].mkdir(parents=True)
    (log := work / f"{figure}.txt").write_text("")
    for name, folder in folders.items():
        if any(f"{{{name}}}" in line for line in lines) and not (folder / "made").exists():
            if not run("making", DATA[name], values | {"it": folder}, log):
                return False
            (folder / "made").touch()
    ended = [run("measuring", line, values, log) for line in lines]
    return all(ended)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__.split("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("figures", nargs="*", help=", ".join(FIGURES))
    parser.add_argument("--reseed", type=int, default=2100, help="added to each recipe's seed")
    parser.add_argument("--peers", default="", help="a Python that has librosa and synctoolbox")
    given = parser.parse_args()
    if unknown := set(given.figures) - set(FIGURES):
        parser.error(f"there is no figure {unknown.pop()}")
    failed = [figure for figure in given.figures or FIGURES if not measured(figure, given)]
    sys.exit(f"Failed: {', '.join(failed)}." if failed else 0)
