"""A comp's segments, cuts and flaws, with the bars that they lie in."""

from collections.abc import Sequence

from msgspec.structs import replace

from takealign.model.bars import bar_words, beat_label
from takealign.model.comp import Comp, Flaw
from takealign.model.session import Bar


def with_bars(comp: Comp, bars: Sequence[Bar]) -> Comp:
    """Give each segment, cut and flaw its bars."""
    return replace(
        comp,
        segments=[
            replace(one, bars=_between(bars, one.ref_start_s, one.ref_end_s))
            for one in comp.segments
        ],
        cuts=[replace(one, bar=beat_label(bars, one.ref_s)) for one in comp.cuts],
        flaws=flaws_in_bars(comp.flaws, bars),
    )


def flaws_in_bars(flaws: Sequence[Flaw], bars: Sequence[Bar]) -> list[Flaw]:
    """Give each flaw its bars."""
    return [replace(one, bars=_between(bars, one.ref_start_s, one.ref_end_s)) for one in flaws]


def _between(bars: Sequence[Bar], from_s: float, to_s: float) -> str:
    """Name the bars of a stretch for a table, as `5-8` or `5 (2)`."""
    return bar_words(bars, from_s, to_s, turns=True).partition(" ")[2]
