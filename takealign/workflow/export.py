"""`takealign export`: the DAW files again, without analysing again."""

from collections.abc import Sequence
from pathlib import Path

from takealign.editing.records import NoteEdit
from takealign.formats import DEFAULT_FORMATS, PathLike
from takealign.store import documents
from takealign.store.folder import open_folder
from takealign.timeline.takes import session_timeline
from takealign.workflow import relink
from takealign.workflow.comp import stored_comp, write_comp
from takealign.workflow.parallel import Progress, Workers
from takealign.workflow.prepare import write_table
from takealign.workflow.results import load_results, write_report
from takealign.workflow.writing import delivery, write_timeline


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
        before = len(folder.written)
        if (root / documents.EDIT).exists():
            from takealign.workflow.editor import Editor

            edit = documents.load(root / documents.EDIT, NoteEdit, documents.remake("edit"))
            if edit.inputs.tracks or load_results(root).comp:
                Editor(edit.inputs, edit.options, folder, workers).write(wanted)
        written += [path for path in folder.written[before:] if path.suffix != ".json"]
        write_report(folder)
        return written
