"""report.html with the pictures of the audio that go into it, and coverage.txt."""

from typing import TYPE_CHECKING

import numpy as np

from takealign.audio.cache import Cache
from takealign.deliveries.cover_list import cover_text
from takealign.model.decisions import Comment, Decided
from takealign.model.layout import COLLECTED
from takealign.model.session import Session, Take
from takealign.project.workspace import Workspace
from takealign.report.overview import PEAK_S, Overview, Placed
from takealign.report.page import report_html
from takealign.report.plots import grey_png, likeness_window
from takealign.results.comments import remarks
from takealign.results.cover import Cover, cover_of
from takealign.results.current import Current
from takealign.results.reference import reference_key, reference_recording, reference_signal
from takealign.util.arrays import Floats, pool_rows, row_norms
from takealign.util.digests import key_of
from takealign.util.paths import stored_path
from takealign.util.text import display

if TYPE_CHECKING:
    from takealign.audio.features import Recording

COVERAGE = "coverage.txt"
_ROWS = 56


def overview_of(work: Workspace, now: Current, decisions: list[Decided]) -> Overview:
    """Gather what the report and the review page show."""
    session, edit = now.session, now.edited.made if now.edited else None
    labels = now.edited.performance.labels if now.edited else None
    peaks = _peaks(session, work.day_cache) if session else np.zeros(0)
    first = session.rig.files[0] if session else edit.inputs.score if edit else "x"
    folder = stored_path(work.root, first).parent  # Engineers name the folder, not the file.
    if session and session.reference.kind == "joined":  # Each work may have a folder of its own.
        folders = {stored_path(work.root, file).parent for file in session.reference.files}
        if len(folders) > 1 and len({one.parent for one in folders}) == 1:
            folder = folder.parent
    title = display(work.root.name if folder.name == COLLECTED else folder.name)
    comments = [
        (f"{one.heard} of {one.version}: {one.words}", one.span_s)
        for one in remarks(work.project.decided(Comment), now)
        if not one.done
    ]
    return Overview(title, session, peaks, now.comp, edit, labels, decisions, comments)


def cover_in(work: Workspace, now: Current) -> Cover:
    """List what lacks a clean take. There must be a session."""
    assert now.session
    return cover_of(now, work.project, work.day_cache, _peaks(now.session, work.day_cache))


def _peaks(session: Session, cache: Cache) -> Floats:
    key = key_of("peaks", reference_key(session.reference, cache))
    if (stored := cache.get(key, bytes)) is None:
        from takealign.audio.spectra import RATE

        size = round(PEAK_S * RATE)
        signal = reference_signal(session.reference, cache.recording)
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


def write_report(work: Workspace, now: Current, decisions: list[Decided]) -> None:
    """Write report.html, and for a session coverage.txt."""
    results, likenesses = overview_of(work, now, decisions), []
    if session := results.session:
        cache, listing = work.day_cache, cover_text(cover_in(work, now))
        work.folder.deliver(COVERAGE, lambda draft: draft.write_text(listing, encoding="utf-8-sig"))
        against = reference_key(session.reference, cache)
        keys = {
            p.name: key_of("likeness", against, cache.source_key(p.take), p.found.map)
            for p in results.passes
        }
        if new := [p for p in results.passes if cache.get(keys[p.name], bytes) is None]:
            reference = reference_recording(session.reference, cache.recording).frames()

            def draw(take: Take) -> None:
                recording = cache.recording(take)
                for placed in (placed for placed in new if placed.take is take):
                    cache.put(keys[placed.name], _likeness(placed, recording, reference))

            work.workers.map(
                "Drawing the report", draw, list({p.take.name: p.take for p in new}.values())
            )
        likenesses = [cache.get(key, bytes) or b"" for key in keys.values()]
    text = report_html(results, likenesses)
    work.folder.deliver(
        "report.html", lambda draft: draft.write_text(text, encoding="utf-8", newline="\n")
    )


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
