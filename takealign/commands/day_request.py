"""What `prepare` was asked for, in the steps that one run and a watch share."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from takealign.commands.remember import Delivery, gather, remembering
from takealign.model.formats import DEFAULT_FORMATS
from takealign.model.options import AS_BEFORE
from takealign.model.project import Project
from takealign.model.session import Session
from takealign.project.survey import Survey, check_enough, survey
from takealign.project.workspace import Workspace
from takealign.results.day import new_day
from takealign.results.session import new_session


@dataclass(frozen=True)
class DayRequest:
    """The inputs, and the keywords that were given. With none, all is as the project has it."""

    inputs: list[Path]
    root: Path
    named: list[Path] | None = None  # The timeline's recordings. None if they were left out.
    options: Mapping[str, object] = field(default_factory=dict)
    search: Mapping[str, object] = field(default_factory=dict)
    delivery: Delivery = field(default_factory=lambda: Delivery(AS_BEFORE))
    join_left_out: bool = True

    def remember(self, project: Project) -> None:
        """Lay the keywords over what the project remembers."""
        project.day_options = remembering(project.day_options, self.options)
        project.search = remembering(project.search, self.search)
        self.delivery.remember(project, ["session"], DEFAULT_FORMATS)

    def survey(self, project: Project, only: Collection[Path] | None = None) -> Survey:
        """Group the files into takes, by the options that have been remembered."""
        hinted = project.day.hinted if project.day else {}
        align_on = project.day_options.align_on
        return survey(self.inputs, self.root, self.named or [], align_on, hinted, only=only)

    def check(self, project: Project, found: Survey) -> None:
        """Refuse a day that has nothing to place."""
        if not (self._as_before(project) and project.day_options.timeline):
            check_enough(found)

    def place(self, work: Workspace, found: Survey) -> Session:
        """Put the takes of a survey into the project, and place them."""
        project = work.project
        check_scores(work, found.album.scores.values())
        project.day = new_day(
            work,
            self.inputs,
            found,
            reference_left_out=self._as_before(project),
            join_left_out=self.join_left_out,
        )
        if self.options.get("score", AS_BEFORE) is not AS_BEFORE:
            project.day = replace(project.day, bars=[])
        gather(work)
        return new_session(work)

    def _as_before(self, project: Project) -> bool:
        # One of a reference and a guide may have been turned off, while the other still holds.
        return self.named is None or bool(not self.named and project.day_options.timeline)


def check_scores(work: Workspace, others: Collection[str] = ()) -> None:
    """Read the day's score and some `others`, so that a fault in one is known before any work."""
    for name in filter(None, [work.project.day_options.score, *others]):
        path = work.input(name)
        content = work.folder.cache.content(path) if path.is_file() else None
        work.memory.recall(f"score {name}", content, partial(_is_score, path))


def _is_score(path: Path) -> bool:
    from takealign.score.read import read_score  # Slow to load.

    return bool(read_score(path))
