"""An output folder opened for one command, with its project."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from takealign.audio.cache import Cache
from takealign.model import layout
from takealign.model.project import KeptComp, Project
from takealign.project import documents
from takealign.project.discover import is_audio
from takealign.project.folder import OutFolder, open_folder
from takealign.project.migrate import migrated
from takealign.project.recordings import mentioned, with_landmarks
from takealign.project.relink import follow_move
from takealign.util import atomic
from takealign.util.digests import key_of
from takealign.util.errors import TakealignError
from takealign.util.memory import Memory
from takealign.util.parallel import Workers
from takealign.util.paths import PathLike, stored_path

_log = logging.getLogger(__name__)
_REMEDY = (
    "Put back a copy from your backup. If you have none, move it away: takealign then recovers "
    "the edit and the decisions from the results."
)


@dataclass
class Workspace:
    """What a command works on. Changes to `project` last only if `save` is reached."""

    folder: OutFolder
    project: Project
    workers: Workers
    opened_comp: KeptComp | None  # As it was before this command.
    memory: Memory = field(default_factory=Memory)  # The page hands it from one step to the next.
    waits_for_flaws: bool = True  # If not, a comp may be made without them, and is then stale.
    _missed: set[str] = field(default_factory=set)

    @property
    def root(self) -> Path:
        return self.folder.root

    @property
    def day_cache(self) -> Cache:
        """The cache for the day's takes, which are heard through the microphones chosen for it."""
        return self.folder.cache.listening_to(self.project.day.align_on if self.project.day else ())

    def input(self, stored: str) -> Path:
        """Find a score or a table that the project names, or else our spare copy of it."""
        path = stored_path(self.root, stored)
        spare = self.root / layout.PRIVATE / "inputs" / key_of(stored)[:10] / path.name
        if path.is_file() and not is_audio(path):
            cache = self.folder.cache
            if not (spare.is_file() and cache.content(spare) == cache.content(path)):
                with atomic.draft_of(spare) as draft:
                    shutil.copyfile(path, draft)
                    atomic.publish(draft, spare)
        elif not path.exists() and spare.is_file():
            if stored not in self._missed:
                self._missed.add(stored)
                _log.warning("%s is no longer there, so it is used as it was last read.", path)
            return spare
        return path

    def save(self) -> None:
        """Write the project whole. This one write is what takes a step."""
        project, path = self.project, self.root / layout.PROJECT
        if project.day:
            needed = mentioned(project)
            with_landmarks(project.day.sources, project.takes, needed, self.day_cache, self.root)
        text = documents.text_of(project)
        if not (path.is_file() and path.read_bytes() == text):
            atomic.write_bytes(path, text)


def holds_work(root: Path) -> bool:
    """Tell whether some command has finished in a folder."""
    names = layout.PROJECT, layout.SESSION, layout.EDIT, layout.SHAPE
    return any((root / name).is_file() for name in names)


def worked_in(out: PathLike) -> Path:
    """Give the full path of an output folder, if some command has finished there."""
    if not holds_work(root := Path(out).resolve()):
        raise not_prepared(out)
    return root


def not_prepared(out: PathLike) -> TakealignError:
    return TakealignError(
        f"{out}: holds no {layout.SESSION}. Give the folder that `takealign prepare` wrote."
    )


@contextmanager
def open_workspace(
    root: Path, workers: Workers, memory: Memory | None = None
) -> Iterator[Workspace]:
    """Hold an output folder, and read its project. A folder from before projects gets one."""
    with open_folder(root) as folder:
        if (root / layout.PROJECT).exists():
            project = documents.load(root / layout.PROJECT, Project, _REMEDY)
            follow_move(project, root)
        else:
            project = migrated(folder)
        yield Workspace(folder, project, workers, project.comp, memory or Memory())
