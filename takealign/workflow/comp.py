"""`takealign comp`: placed takes in, an edit out."""

from collections.abc import Sequence
from pathlib import Path

from takealign.comp.edit_list import read_edits
from takealign.comp.printout import printout
from takealign.comp.records import Comp
from takealign.formats import AUDIBLE_FORMATS, PathLike
from takealign.session import Session
from takealign.store import documents
from takealign.store.folder import OutFolder, open_folder
from takealign.timeline.comp import comp_timeline
from takealign.workflow import relink
from takealign.workflow.comping import Comper
from takealign.workflow.parallel import Progress, Workers
from takealign.workflow.writing import Delivery, delivery, write_timeline

COMP = "comp.json"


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
    wanted, workers = delivery(to, lanes, rendered_fades, media_root), Workers(jobs, progress)
    with open_folder(relink.prepared(out)) as folder:
        session = relink.load_session(folder)
        listed = read_edits(Path(edits), session, lambda _: None) if edits is not None else []
        made = Comper(session, folder.root, workers).comp(listed, auto, f"{edits}, ")
        write_comp(made, session, folder, wanted, workers)
    return made


def write_comp(
    made: Comp, session: Session, folder: OutFolder, wanted: Delivery, workers: Workers
) -> list[Path]:
    documents.save(folder, COMP, made)
    with folder.writing("comp.txt") as draft:
        draft.write_text(printout(made), encoding="utf-8-sig")
    return write_timeline(comp_timeline(session, made, folder.root), folder, "comp", wanted, workers)
