"""`takealign prepare`: a day's folder in, a session out."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from takealign.audio.cache import Cache
from takealign.audio.sources import matching
from takealign.model import limits
from takealign.model.bars import bar_range, locate
from takealign.model.formats import DEFAULT_FORMATS, PathLike, as_paths
from takealign.model.session import (
    DEFAULTS,
    Bar,
    Reference,
    SearchOptions,
    Session,
    Smoother,
    Source,
)
from takealign.project.decided import load_decisions
from takealign.project.folder import OutFolder, open_folder
from takealign.tables import config
from takealign.timeline.takes import session_timeline
from takealign.util.errors import TakealignError
from takealign.util.parallel import Progress, Workers
from takealign.util.spreadsheet import Cell, write_csv
from takealign.workflow import relink
from takealign.workflow.placing import Placer, best_reference, unreadable
from takealign.workflow.results import write_report
from takealign.workflow.survey import Survey, survey
from takealign.workflow.writing import delivery, write_timeline


def prepare(
    inputs: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    reference: PathLike | Sequence[PathLike] = (),
    score: PathLike | None = None,
    to: Sequence[str] = DEFAULT_FORMATS,
    align_on: Sequence[str] = (),
    lanes: bool = False,
    follow_reference: bool = False,
    rendered_fades: bool = False,
    collect: bool = False,
    media_root: PathLike | None = None,
    particles: int = DEFAULTS.particles,
    smoother: Smoother = DEFAULTS.smoother,
    seed: int = DEFAULTS.seed,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Session:
    """Place the takes among `inputs` against the run-through, and write the session to `out`.

    `inputs` are files or folders. `reference` names the run-through, or one for each movement.
    With a `score`, places are also given in bars. The options for writing are those of `export`.
    `progress` is called with (stage, done, total). A take that cannot be read or placed is part
    of the result; `TakealignError` is raised only when nothing can be done.
    """
    wanted = delivery(to, lanes, rendered_fades, media_root)
    if (
        particles not in limits.PARTICLES
        or seed < 0
        or smoother not in ("forward-backward", "viterbi")
    ):
        raise TakealignError(
            f"particles must be from {limits.PARTICLES[0]} to {limits.PARTICLES[-1]}, seed 0 "
            'or more, and smoother "forward-backward" or "viterbi".'
        )
    root = Path(out).resolve()
    found = survey(
        as_paths(inputs),
        root,
        as_paths(reference),
        [align_on] if isinstance(align_on, str) else align_on,
    )
    readable = [source for source in found.sources if source.name not in found.problems]
    _check_enough(found, readable)
    settings, workers = (
        SearchOptions(particles=particles, smoother=smoother, seed=seed),
        Workers(jobs, progress),
    )

    labeller = None
    if score is not None:
        from takealign.workflow.labeller import Labeller

        labeller = Labeller(Path(score), root, workers)

    with open_folder(root) as folder:
        cache, decisions = Cache(root, found.align_on), load_decisions(root)
        parts = found.reference
        if found.chosen_by == "fit":
            parts = [best_reference(parts, readable, cache, workers)]
        placer = Placer(parts, cache, settings)
        bars = labeller.bars(parts, cache) if labeller else []
        hints_s = {
            name: [_seconds(name, at, bars) for at in hints] for name, hints in found.hints.items()
        }
        # Longest first, so that no core is left with a long take at the end.
        waiting = sorted((s for s in readable if s not in parts), key=lambda s: -s.duration_s)
        placer.coming = list(waiting)
        placed = workers.map(
            "Placing takes", lambda s: placer.place(s, hints_s.get(s.name, []), decisions), waiting
        )
        by_name = {take.name: take for take in placed}
        session = Session(
            settings=settings,
            align_on=found.align_on,
            bars=bars,
            reference=Reference(
                files=[f for p in parts for f in p.files], chosen_by=found.chosen_by, parts=parts
            ),
            takes=[
                by_name.get(source.name) or unreadable(source, found.problems[source.name])
                for source in found.sources
                if source not in parts
            ],
        )
        if collect:
            session = relink.collect(session, folder, workers)
        relink.save_session(folder, session)
        write_table(session, folder)
        timeline = session_timeline(session, root, follow_reference=follow_reference)
        write_timeline(timeline, folder, "session", wanted, workers)
        write_report(folder, workers)
        cache.prune()
    return session


def _seconds(take: str, hint: float | str, bars: Sequence[Bar]) -> float:
    try:
        if (seconds := locate(bars, hint) if isinstance(hint, str) else hint) is None:
            raise TakealignError(
                f'"{hint}" is not a time, nor a rehearsal mark of a score given with --score.'
            )
    except TakealignError as error:
        raise TakealignError(f'{config.NAME}, the hint for "{take}": {error}') from error
    return seconds


def _check_enough(found: Survey, readable: Sequence[Source]) -> None:
    if len(readable) <= (1 if found.chosen_by == "fit" else len(found.reference)):
        raise TakealignError(
            f"{readable[0].name}: there is no take to place against it. "
            + " ".join(
                list(found.problems.values())[:5] or ["Give the run-through and at least one take."]
            )
        )
    for name in found.align_on:
        if not any(matching(source, [name]) for source in readable):
            names = dict.fromkeys(m.name for source in readable for m in source.microphones)
            raise TakealignError(
                f'No microphone is named "{name}". Choose among {", ".join(names)}.'
            )


def write_table(session: Session, folder: OutFolder) -> None:
    with folder.writing("takes.csv") as draft:
        write_csv(draft, _rows(session))


def _rows(session: Session) -> Iterator[list[Cell]]:
    header = (
        "take pass status ref_start_s ref_end_s take_start_s take_end_s tempo level_db "
        "tuning_cents "
        "confidence verdict reason scene take_number circled note file first_bar last_bar"
    )
    yield [*header.split()]
    for take in session.takes:
        slate: list[Cell] = [
            take.reason,
            take.scene,
            take.take_number,
            "yes" if take.circled else "",
            take.note,
            take.files[0],
        ]
        if not take.passes:
            yield [take.name, None, take.status, *[None] * 9, *slate, None, None]
        for number, p in enumerate(take.passes, 1):
            times = [round(t, 2) for t in (p.ref_start_s, p.ref_end_s, p.map[0][0], p.map[-1][0])]
            yield [
                take.name,
                number,
                take.status,
                *times,
                p.tempo,
                p.level_db,
                p.tuning_cents,
                p.confidence,
                p.verdict,
                *slate,
                *bar_range(session.bars, p.ref_start_s, p.ref_end_s),
            ]
