"""The edit list with the user's later decisions laid over it."""

import logging
from collections.abc import Sequence

from msgspec.structs import replace

from takealign.model.comp import Edit
from takealign.model.decision_log import Use
from takealign.model.session import Session

_SLIVER_S = 1.0
_log = logging.getLogger(__name__)


def overruled(listed: Sequence[Edit], uses: Sequence[Use], session: Session) -> list[Edit]:
    edits, takes = list(listed), {take.name: take for take in session.takes}
    for use in uses:
        passes = takes[use.take].passes if use.take in takes else []
        numbers = [
            n for n, found in enumerate(passes, 1) if use.take_s is None or found.holds(use.take_s)
        ]
        if not numbers and all(part.name != use.take for part in session.reference.parts):
            _log.warning(
                "You chose a pass of %s that is no longer placed, so it is not used.", use.take
            )
            continue
        kept = []
        for edit in edits:
            sides = (
                replace(edit, to_s=min(edit.to_s, use.from_s)),
                replace(edit, from_s=max(edit.from_s, use.to_s)),
            )
            kept += (
                [edit]
                if edit in sides
                else [side for side in sides if side.to_s - side.from_s > _SLIVER_S]
            )
        number = numbers[0] if len(numbers) == 1 else None
        edits = [
            *kept,
            Edit(
                from_s=use.from_s,
                to_s=use.to_s,
                take=use.take,
                pass_number=number,
                origin="your choice",
            ),
        ]
    return edits
