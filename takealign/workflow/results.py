"""An output folder read back, and its report."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from takealign.audio.cache import Cache, key_of
from takealign.audio.discover import stored_path
from takealign.model.comp import Comp
from takealign.model.edit import NoteEdit
from takealign.model.labels import Labels
from takealign.model.session import Session, Take
from takealign.project import documents
from takealign.project.documents import COMP, EDIT, LABELS, SESSION
from takealign.project.folder import OutFolder
from takealign.report.page import report_html
from takealign.report.plots import grey_png, likeness_window
from takealign.report.results import PEAK_S, Placed, Results
from takealign.util.arrays import Floats, pool_rows, row_norms
from takealign.util.parallel import Workers
from takealign.util.text import display

if TYPE_CHECKING:
    from takealign.audio.features import Recording

_ROWS = 56


def load_results(out: Path) -> Results:
    """What is out of date is left out."""
    session = (
        documents.load(out / SESSION, Session, documents.remake("prepare"))
        if (out / SESSION).exists()
        else None
    )
    comp = (
        documents.load(out / COMP, Comp, documents.remake("comp"))
        if session and (out / COMP).exists()
        else None
    )
    comp = comp if session and comp and comp.session == session.fingerprint else None
    edit = labels = None
    if (out / EDIT).exists() and (out / LABELS).exists():
        edit = documents.load(out / EDIT, NoteEdit, documents.remake("edit"))
        labels = documents.load(out / LABELS, Labels, documents.remake("edit"))
        if edit.labels != labels.fingerprint or not (
            edit.inputs.tracks or (comp and comp.fingerprint == edit.comp)
        ):
            edit = labels = None
    peaks = _peaks(session, Cache(out, session.align_on)) if session else np.zeros(0)
    first = session.reference.files[0] if session else edit.inputs.score if edit else "x"
    title = display(stored_path(out, first).parent.name)  # Engineers name the folder, not the file.
    return Results(title, session, peaks, comp, edit, labels)


def _peaks(session: Session, cache: Cache) -> Floats:
    key = key_of("peaks", [cache.source_key(part) for part in session.reference.parts])
    if (stored := cache.get(key, bytes)) is None:
        from takealign.audio.spectra import RATE

        size = round(PEAK_S * RATE)
        signal = np.concatenate([cache.recording(part).signal for part in session.reference.parts])
        # Half-precision magnitudes sort as their bits do, which is far quicker.
        bits = (
            signal[: len(signal) // size * size].astype(np.float16, copy=False).view(np.uint16)
            & 0x7FFF
        )
        peaks = bits.reshape(-1, size).max(axis=1).view(np.float16).astype(np.float32)
        cache.put(
            key,
            stored := np.rint(255 * (peaks / (peaks.max() + 1e-9)) ** 0.75)
            .astype(np.uint8)
            .tobytes(),
        )
    return np.frombuffer(stored, np.uint8) / 255


def write_report(folder: OutFolder, workers: Workers) -> Path:
    results, likenesses = load_results(folder.root), []
    if session := results.session:
        cache, parts = Cache(folder.root, session.align_on), session.reference.parts
        reference_key = [cache.source_key(part) for part in parts]
        keys = {
            p.name: key_of("likeness", reference_key, cache.source_key(p.take), p.found.map)
            for p in results.passes
        }
        if new := [p for p in results.passes if cache.get(keys[p.name], bytes) is None]:
            reference = np.vstack([cache.recording(part).frames() for part in parts])

            def draw(take: Take) -> None:
                recording = cache.recording(take)
                for placed in (placed for placed in new if placed.take is take):
                    cache.put(keys[placed.name], _likeness(placed, recording, reference))

            workers.map(
                "Drawing the report", draw, list({p.take.name: p.take for p in new}.values())
            )
        likenesses = [cache.get(key, bytes) or b"" for key in keys.values()]
    with folder.writing("report.html") as draft:
        draft.write_text(report_html(results, likenesses), encoding="utf-8", newline="\n")
    return folder.last_written()


def _likeness(placed: Placed, take: "Recording", reference: Floats) -> bytes:
    from takealign.audio.features import FRAME_S, SHIFTS

    found = placed.found
    shift = float(SHIFTS[np.abs(SHIFTS - found.tuning_cents / 100).argmin()])
    ours = take.frames(
        shift, round(found.map[0][0] / FRAME_S), round(found.map[-1][0] / FRAME_S) + 1
    )
    at = np.arange(*(round(time_s / FRAME_S) for time_s in likeness_window(found)))
    theirs = (
        reference[at.clip(0, len(reference) - 1)] * ((at >= 0) & (at < len(reference)))[:, None]
    )
    rows, columns = (
        pool_rows(frames[:, :-1], max(len(ours) // _ROWS, 1)) for frames in (ours, theirs)
    )
    alike = rows @ columns.T / (np.outer(row_norms(rows), row_norms(columns)) + 1e-6)
    return grey_png(alike[::-1].clip(0) ** 2.5)
