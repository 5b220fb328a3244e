"""--help in an engineer's words, with the options under headings."""

import re
from typing import Any

from typer.core import TyperCommand

_HEADINGS = {
    "The DAW files": (
        "to lanes follow-reference rendered-fades mute-clips start frame-rate collect media-root"
    ),
    "The aligner, which seldom needs changing": "particles smoother seed",
    "Takes": "place discard use exact not-a-flaw rate bar done",
    "Cuts": "cut nudge slip fade curve gain approve",
    "Steps": "undo redo list remove",
    "General": "forget jobs help",
}
_OWN = "Options"


class PlainCommand(TyperCommand):
    """A command whose help names no Python types."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (one for one in self.params if one.param_type_name == "argument")
        return [*(str(one.metavar) for one in arguments), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"What to give": [], _OWN: []}
        sections |= {heading: [] for heading in _HEADINGS}
        for one in self.get_params(ctx):
            if not (record := one.get_help_record(ctx)):
                continue
            typed, words = _plain(*record)
            if one.param_type_name == "argument":
                sections["What to give"].append((str(one.metavar), words))
            else:
                flag = max(one.opts, key=len).lstrip("-")
                headings = (name for name, flags in _HEADINGS.items() if flag in flags.split())
                sections[next(headings, _OWN)].append((typed, words))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def _plain(typed: str, words: str) -> tuple[str, str]:
    """Put typer's brackets into words. Its text is steadier between versions than its classes."""
    if choices := re.search(r"[<\[](\S+\|\S+)[>\]]$", typed):
        typed = f"{typed[: choices.start()]}CHOICE"
        words = f"{words} One of {choices[1].replace('|', ', ')}."
    words = re.sub(r"\[([-\d.]+)<=x<=([-\d.]+)\]", r"From \1 to \2.", words)
    words = re.sub(r"\[default: (.*?)\]", r"Default: \1.", words)
    return typed, " ".join(re.sub(r"\[(x>=.*?|required)\]", "", words).split())
