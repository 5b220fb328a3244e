from collections import Counter

import takealign
from takealign.cli import options, terminal
from takealign.cli.remembered import Given, remembered
from takealign.model.formats import AUDIBLE_FORMATS
from takealign.model.options import DeliveryOptions, EditOptions, Inputs

_SHOWN = 25


@remembered(
    (EditOptions, ()),
    (Inputs, ()),
    (DeliveryOptions, ["rendered_fades", "media_root"]),
    to=",".join(AUDIBLE_FORMATS),
)
def edit(
    given: Given,
    score: options.Score,
    tracks: options.TracksOrComp,
    out: options.OutUnlessComp = None,
    jobs: options.Jobs = None,
) -> None:
    """Propose fixes to the timing, pitch and balance of single notes, and apply the sure ones."""
    options.require_out(out, tracks)
    options.read_parts(given)
    if balance := given.get("balance"):
        levels = [text for text in balance if text.lower() != "equal"]
        given["balance"] = options.numbers(levels, "--balance", "violin=2")
    with terminal.working() as progress:
        made = takealign.edit(score, tracks, out, **given, jobs=jobs, progress=progress)
    listed = sorted(made.proposals, key=lambda p: (p.kind not in ("slip", "patch"), not p.accepted))
    if listed:
        rows = [
            [p.reason, p.state, "" if p.kind == "slip" else f"{min(p.confidence, 0.99):.0%}", p.id]
            for p in listed[:_SHOWN]
        ]
        terminal.table(["Proposal", "State", "Sure", "Id"], rows, ["Sure"])
        terminal.say(f"{len(listed) - _SHOWN} more are in report.html." if listed[_SHOWN:] else "")
    for (track, warning), count in Counter(
        (p.track, p.warning) for p in listed if p.accepted
    ).items():
        if warning:
            terminal.say(f"{track} ({count} edited) {warning}. Listen in the mix.", "yellow")
    applied = sum(p.accepted for p in listed)
    terminal.say(
        f"Edits: {applied} of {sum(p.kind != 'slip' for p in listed)} applied, tuned to A = "
        f"{made.a4_hz:.1f} Hz. The result is in {out or tracks[0]}.",
        "bold",
    )
    terminal.end(made.unreadable)
