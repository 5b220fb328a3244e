"""The order in which a day's takes were recorded."""

import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from takealign.audio.read import UnreadableError, read_header
from takealign.model.session import Source
from takealign.util.paths import stored_path


def as_recorded(sources: Sequence[Source], root: Path) -> list[Source]:
    """Order takes by their time stamps, or else their numbers, if those set every one apart.

    Failing both, they stay in the order of their folders and names.
    """
    stamps = [stamp for source in sources if (stamp := _stamp(source, root))]
    numbers = [int(n[-1]) for source in sources if (n := re.findall(r"\d{1,9}", source.name))]
    # Within one folder, a name such as S02T01 says more than its last number.
    spread = len({Path(source.files[0]).parent for source in sources}) > 1
    if len({*stamps}) == len(sources):
        return [sources[n] for n in sorted(range(len(sources)), key=stamps.__getitem__)]
    if spread and len({*numbers}) == len(sources):
        return [sources[n] for n in sorted(range(len(sources)), key=numbers.__getitem__)]
    return [*sources]


def _stamp(source: Source, root: Path) -> tuple[datetime, int] | None:
    try:
        slate = read_header(stored_path(root, source.files[0])).slate
    except UnreadableError:
        return None
    return (slate.recorded, slate.time_reference) if slate.recorded else None
