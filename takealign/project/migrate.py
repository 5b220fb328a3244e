"""A project for a folder that has none: one from release 0.1.0, or one that lost project.json.

Such a folder's inputs, options and edit list are read out of its results.
"""

from pathlib import Path

import msgspec
from msgspec.structs import replace

from takealign.model import layout
from takealign.model.comp import Comp
from takealign.model.decision_log import DecisionLog
from takealign.model.decisions import KeptCut, Moment, Use
from takealign.model.edit import NoteEdit
from takealign.model.formats import DEFAULT_FORMATS, FORMATS, STEREO, parse_formats
from takealign.model.labels import Labels
from takealign.model.options import DayOptions, SearchOptions
from takealign.model.places import THE_REFERENCE, Places
from takealign.model.project import Day, KeptClip, KeptComp, KnownPass, KnownRecording, Project
from takealign.model.session import MISSED, Reference, Session, Source
from takealign.model.shape import Shape
from takealign.project import documents
from takealign.project.folder import OutFolder
from takealign.project.migrate_decisions import Older, add_decisions
from takealign.project.recordings import digests_of, new_id
from takealign.project.relink import follow_move, has_length
from takealign.util.paths import stored_path


class _Home(msgspec.Struct, kw_only=True):
    format: str = "takealign.home"
    version: int = 1
    folder: str


def migrated(folder: OutFolder) -> Project:
    """Make the project that a folder's results and decisions.json stand for. Nothing is written."""
    root, project = folder.root, Project()
    session = documents.load_result(root / layout.SESSION, Session)
    comp = documents.load_result(root / layout.COMP, Comp)
    edit = documents.load_result(root / layout.EDIT, NoteEdit)
    shape = documents.load_result(root / layout.SHAPE, Shape)
    log = DecisionLog()
    if (root / layout.DECISIONS).exists():
        remedy = "Mend it, or move it away to start again without your decisions."
        log = documents.load(root / layout.DECISIONS, DecisionLog, remedy)

    if home := documents.load_result(root / layout.PRIVATE / "home.json", _Home):
        project.home = home.folder
    if session:
        _add_day(project, session)
    if edit:
        project.performances["edit"], project.edit_options = edit.inputs, edit.options
    if shape:
        project.performances["shape"], project.shape_options = shape.inputs, shape.options
    if edit and shape and _age(root / layout.EDIT) < _age(root / layout.SHAPE):
        project.performances["edit"] = project.performances.pop("edit")
    home_path = Path(project.home or root)
    follow_move(project, root)
    for name, result in (("session", session), ("comp", comp), ("edit", edit), ("shape", shape)):
        if result:
            project.formats[name] = _formats(folder, name)

    session = _registered(project, session, folder) if session else _nameless_session()
    labels = documents.load_result(root / layout.LABELS, Labels)
    older = Older(project, session, comp, edit, labels, folder, home_path)
    clips = _clips(comp, session, Places(session, project.takes)) if comp else []
    add_decisions(older, log, {clip.cut.id: clip.cut for clip in clips if clip.cut})
    if comp:
        project.auto, project.comp = comp.auto, _kept(clips, comp, older)
    return project


def _age(path: Path) -> int:
    return -path.stat().st_mtime_ns


def _formats(folder: OutFolder, name: str) -> list[str]:
    found = [suffix for suffix in FORMATS if folder.has(f"{name}.{suffix}")]
    if name in ("edit", "shape") and any((folder.root / layout.RENDER).glob("*.wav")):
        found.append("wav")
    if name == "comp" and folder.has(layout.LISTENING_COPY):
        found.append(STEREO)
    return found or parse_formats(DEFAULT_FORMATS)


def _add_day(project: Project, session: Session) -> None:
    kind = session.reference.kind
    parts = [] if kind == "joined" else session.reference.parts
    sources = [
        Source(**{name: getattr(source, name) for name in Source.__struct_fields__})
        for source in (*parts, *session.takes)
    ]
    project.day = Day(
        inputs=list({str(Path(s.files[0]).parent.as_posix()): None for s in sources}),
        sources=[
            replace(
                source, audio="", warnings=[w for w in source.warnings if not w.endswith(MISSED)]
            )
            for source in sources
        ],
        problems={t.name: t.reason or "" for t in session.takes if t.status == "unreadable"},
        reference=[part.name for part in parts],
        chosen_by=session.reference.chosen_by,
        hints={take.name: [*take.hints_s] for take in session.takes if take.hints_s},
        align_on=session.align_on,
        bars=session.bars,
    )
    project.search = session.settings
    project.day_options = DayOptions(
        reference=[part.files[0] for part in parts]
        if session.reference.chosen_by == "user" and kind != "guide"
        else [],
        guide=parts[0].files[0] if kind == "guide" else None,
        # A session from before works keeps its timeline, on which an edit may rest.
        join=bool(session.works),
        align_on=session.align_on,
    )


def _registered(project: Project, session: Session, folder: OutFolder) -> Session:
    """Put the day's recordings on record with their passes' numbers, and give them their ids."""
    assert project.day
    takes, ids = {take.name: take for take in session.takes}, {}
    for source in project.day.sources:
        files = [file for m in source.microphones for file in m.files]
        there = all(has_length(stored_path(folder.root, f.path), f.samples) for f in files)
        digests = digests_of(source, folder.cache, folder.root) if there else []
        ids[source.name] = new_id(digests or [source.name], project.takes)
        passes = []
        if take := takes.get(source.name):
            passes = [
                replace(found, number=found.number or n) for n, found in enumerate(take.passes, 1)
            ]
            takes[take.name] = replace(take, audio=ids[take.name], passes=passes)
            passes = [*passes, *take.rejected]
        project.takes[ids[source.name]] = KnownRecording(
            name=source.name,
            file=source.files[0],
            samples=source.samples,
            sample_rate=source.sample_rate,
            digests=digests,
            passes=[KnownPass(found.number, found.map[0][0], found.map[-1][0]) for found in passes],
        )
    sources = [replace(source, audio=ids[source.name]) for source in project.day.sources]
    project.day = replace(
        project.day, sources=sources, hinted={name: ids[name] for name in project.day.hints}
    )
    parts = [replace(part, audio=ids[part.name]) for part in session.reference.parts]
    return replace(
        session, reference=replace(session.reference, parts=parts), takes=[*takes.values()]
    )


def _nameless_session() -> Session:
    """Stand in for a session that is not there, so that decisions can wait for the next."""
    part = Source(name="", audio=THE_REFERENCE, files=[""])
    reference = Reference(files=[], chosen_by="fit", parts=[part])
    return Session(settings=SearchOptions(), reference=reference, takes=[])


def _clips(comp: Comp, session: Session, places: Places) -> list[KeptClip]:
    """Keep a comp to the sample. One whose takes are not where it says gives no clips."""
    sources = {source.name: source for source in (*session.reference.parts, *session.takes)}
    cuts, clips = {cut.segment: cut for cut in comp.cuts}, []
    for n, segment in enumerate(comp.segments):
        if not (source := sources.get(segment.take)):
            return []
        start = Moment(source.audio, segment.source_start_s)
        found_s = places.ref_s([start])
        moved = found_s is None or abs(found_s - segment.ref_start_s) > 1
        if moved and comp.session != session.fingerprint:
            return []
        kept = None
        if cut := cuts.get(n):
            before = comp.segments[n - 1]
            left = sources[before.take]
            kept = KeptCut(
                id=cut.id,
                leaves=Moment(left.audio, before.source_end_s),
                enters=start,
                in_reference=places.in_reference(cut.ref_s),
                fade_s=cut.fade_s,
                curve=cut.curve,
                reason=cut.reason,
                costs=cut.costs,
                offered_s=[
                    places.beside(Moment(left.audio, before.source_end_s), ref_s - cut.ref_s).at_s
                    for ref_s in cut.ranked_ref_s
                ],
            )
        clips.append(
            KeptClip(
                recording=source.audio,
                pass_number=segment.pass_number,
                start_s=segment.source_start_s,
                end_s=segment.source_end_s,
                gain_db=segment.gain_db,
                matched_db=segment.matched_db,
                start_in_reference=places.in_reference(segment.ref_start_s),
                end_in_reference=places.in_reference(segment.ref_end_s),
                cut=kept,
            )
        )
    return clips


def _kept(clips: list[KeptClip], comp: Comp, older: Older) -> KeptComp:
    """Note which ranges a comp obeys: all but a last one that was stopped before it was cut."""
    obeyed = older.project.decided(Use) if clips else []
    if obeyed and not obeyed[-1].row:
        last, places = obeyed[-1], Places(older.session, older.project.takes)
        from_s, to_s = places.ref_s(last.start) or 0, places.ref_s(last.end) or 0
        if not comp.plays(places.name(last.recording), from_s, to_s):
            obeyed.pop()
    return KeptComp(clips=clips, obeyed=obeyed)
