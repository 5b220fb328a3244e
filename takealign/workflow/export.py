"""`takealign export`: the DAW files again, without analysing again."""

from collections.abc import Sequence
from pathlib import Path

from takealign.model.edit import NoteEdit
from takealign.model.formats import DEFAULT_FORMATS, PathLike
from takealign.model.shape import Shape
from takealign.project import documents
from takealign.project.folder import OutFolder, open_folder
from takealign.timeline.takes import session_timeline
from takealign.util.errors import TakealignError
from takealign.util.parallel import Progress, Workers
from takealign.workflow import relink
from takealign.workflow.comp import stored_comp, write_comp
from takealign.workflow.prepare import write_table
from takealign.workflow.results import load_results, write_report
from takealign.workflow.writing import Delivery, delivery, write_timeline


def export(
    out: PathLike,
    *,
    to: Sequence[str] = DEFAULT_FORMATS,
    lanes: bool = False,
    follow_reference: bool = False,
    rendered_fades: bool = False,
    collect: bool = False,
    media_root: PathLike | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Write the results in `out` in the formats `to`, and return the files written.

    Audio is found again if `out` has moved, alone or with its sources. `collect` copies the
    sources into `out`. `media_root` is where the audio will be on another computer.
    """
    wanted, workers = delivery(to, lanes, rendered_fades, media_root), Workers(jobs, progress)
    with open_folder(relink.with_results(out)) as folder:
        root, written = folder.root, []
        if (root / documents.SESSION).exists():
            session = relink.load_session(folder)
            if collect:
                relink.save_session(folder, session := relink.collect(session, folder, workers))
            write_table(session, folder)
            timeline = session_timeline(session, root, follow_reference=follow_reference)
            written += write_timeline(timeline, folder, "session", wanted, workers)
            if made := stored_comp(session, root):
                written += write_comp(made, session, folder, wanted, workers)
        elif collect:
            raise TakealignError(
                f"{out}: holds no takes to collect. Use --to otioz, which carries the audio."
            )
        before = len(folder.written)
        # In the order in which they were made, since both write the same files in render/.
        stored = [
            root / name for name in (documents.EDIT, documents.SHAPE) if (root / name).exists()
        ]
        for path in sorted(stored, key=lambda path: path.stat().st_mtime_ns):
            _again(path, folder, wanted, workers)
        written += [path for path in folder.written[before:] if path.suffix != ".json"]
        write_report(folder, workers)
        return written


def _again(path: Path, folder: OutFolder, wanted: Delivery, workers: Workers) -> None:
    """From the inputs that it names. Their labels are in the cache."""
    from takealign.workflow.editor import Editor
    from takealign.workflow.shaper import Shaper

    remedy = documents.remake(path.stem)
    made = (
        documents.load(path, NoteEdit, remedy)
        if path.name == documents.EDIT
        else documents.load(path, Shape, remedy)
    )
    if not made.inputs.tracks and not load_results(folder.root).comp:
        return  # Its comp is out of date, and the user has been told.
    if isinstance(made, NoteEdit):
        Editor(made.inputs, made.options, folder, workers).write(wanted)
    else:
        Shaper(made.inputs, made.options, folder, workers).write(wanted)
