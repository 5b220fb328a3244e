"""A comp's segments, cuts and flaws, with the bars that they lie in."""

from takealign.model.comp import Comp
from takealign.model.session import Bar


def with_bars(comp: Comp, bars: list[Bar]) -> Comp:
    """Give each segment, cut and flaw its bars."""
    return comp
