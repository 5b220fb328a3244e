"""`takealign comp`: placed takes in, an edit out."""

import logging
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from takealign.comping.printout import printout
from takealign.model.comp import Comp
from takealign.model.formats import AUDIBLE_FORMATS, PathLike
from takealign.model.session import Session
from takealign.project import documents
from takealign.project.decided import load_decisions
from takealign.project.documents import COMP
from takealign.project.folder import OutFolder, open_folder
from takealign.tables.edit_list import read_edits
from takealign.timeline.comp import comp_timeline
from takealign.util.parallel import Progress, Workers
from takealign.workflow import relink
from takealign.workflow.results import write_report
from takealign.workflow.writing import Delivery, delivery, write_timeline

_log = logging.getLogger(__name__)


def comp(
    out: PathLike,
    *,
    edits: PathLike | None = None,
    auto: bool = False,
    to: Sequence[str] = AUDIBLE_FORMATS,
    lanes: bool = False,
    rendered_fades: bool = False,
    media_root: PathLike | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Comp:
    """Cut the takes that `prepare` placed in `out` into the reference, and list their flaws.

    `edits` is the producer's list, a table of from, to and take. With `auto`, other passes also
    replace the flaws that lie outside its ranges. The other options are those of `export`.
    """
    from takealign.workflow.comper import Comper

    wanted, workers = delivery(to, lanes, rendered_fades, media_root), Workers(jobs, progress)
    with open_folder(relink.prepared(out)) as folder:
        session = relink.load_session(folder)
        listed = read_edits(Path(edits), session) if edits is not None else []
        made = Comper(session, folder.root, workers).comp(
            listed, auto, f"{edits}, " * bool(edits), load_decisions(folder.root)
        )
        write_comp(made, session, folder, wanted, workers)
        write_report(folder, workers)
    return made


def write_comp(
    made: Comp, session: Session, folder: OutFolder, wanted: Delivery, workers: Workers
) -> list[Path]:
    documents.save(folder, COMP, made)
    with folder.writing("comp.txt") as draft:
        draft.write_text(printout(made), encoding="utf-8-sig")
    return write_timeline(
        comp_timeline(session, made, folder.root), folder, "comp", wanted, workers
    )


def stored_comp(session: Session, out: Path) -> Comp | None:
    """The comp in `out`, naming its files where they are now, unless it is out of date."""
    if not (out / COMP).exists():
        return None
    made = documents.load(out / COMP, Comp, documents.remake("comp"))
    files = {s.name: s.files[0] for s in (*session.reference.parts, *session.takes)}
    if made.session != session.fingerprint or any(s.take not in files for s in made.segments):
        _log.warning("%s is older than the takes' places. Run `takealign comp` again.", out / COMP)
        return None
    return replace(made, segments=[replace(s, file=files[s.take]) for s in made.segments])
