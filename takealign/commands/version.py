"""`takealign version`: rounds with the artist."""

import logging
from pathlib import Path

from msgspec.structs import replace

from takealign.commands.comments import comments_in
from takealign.commands.finish import finish
from takealign.deliveries.versions import write_changes, write_copies
from takealign.model.decisions import Comment, Reject
from takealign.model.project import Occasion, Version
from takealign.model.versions import NOW, version_named
from takealign.project import history
from takealign.project.workspace import Workspace, open_workspace, worked_in
from takealign.results.comments import Remark, remarks
from takealign.results.current import Current, bring_up_to_date
from takealign.results.differences import differences
from takealign.results.listening import listening
from takealign.results.versions import folder_of, makes_the_sound, version_of
from takealign.util.errors import TakealignError
from takealign.util.parallel import Progress, Workers
from takealign.util.paths import PathLike
from takealign.util.text import display, folded

_LONGEST_NAME = 60
_log = logging.getLogger(__name__)


def version(
    out: PathLike,
    name: str | None = None,
    *,
    comments: PathLike | None = None,
    since: str | None = None,
    go_back: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Keep the edit in `out` as the version `name`, and return the files to send to the artist.

    Those are an MP3 of each work, and what has changed since the version before. With one of the
    other options, `name` is a version that is there already. `comments` is a file of the artist's,
    timed against it. `since` writes the changes from another version to it, or with no `name` to
    the present edit. `go_back` makes it the edit again, as a step that can be undone.

    >>> [path.name for path in takealign.version("out", "First edit")]
    ['trio - First edit.mp3']
    """
    if sum(map(bool, (comments, since, go_back))) > 1:
        raise TakealignError("Give only one of --comments, --since and --go-back.")
    name = display(name or "").strip()
    if not (name or since):
        raise TakealignError('Give the version a name, such as "First edit".')
    with open_workspace(worked_in(out), Workers(jobs, progress)) as work:
        project = work.project
        if not project.comp:
            raise TakealignError(f"{out}: holds no comp yet. Choose some takes first.")
        named = (
            version_named(project.versions, name)
            if name and (comments or since or go_back)
            else None
        )
        if named and go_back:
            _go_back(work, named)
            return []
        now = bring_up_to_date(work, shape=False)
        if named and comments:
            finish(work, now, deliver=False, done=[_read(work, now, named, Path(comments))])
            return []
        if since:
            old = version_named(project.versions, since)
            files = write_changes(work, now, old, named or version_of(NOW, project, now))
        else:
            files = _keep(work, now, name)
        finish(work, now, deliver=False)
        return files


def rounds(out: PathLike) -> tuple[list[str], list[Remark]]:
    """List the names of the versions in `out`, and the comments on them."""
    with open_workspace(worked_in(out), Workers()) as work:
        now = bring_up_to_date(work, notes=False)
        names = [one.name for one in work.project.versions]
        return names, remarks(work.project.decided(Comment), now)


def _keep(work: Workspace, now: Current, name: str) -> list[Path]:
    """Add the present edit to the versions. Naming it again only writes its files again."""
    assert now.session and now.places
    project = work.project
    if len(name) > _LONGEST_NAME or folded(name) == NOW:
        raise TakealignError(f'"{name}" will not do for a folder. Choose a short name of its own.')
    if now.failed:
        raise TakealignError("The note edits could not be made, so no version is kept. Mend that.")
    folders = [folded(folder_of(one.name)) for one in project.versions]
    at = folders.index(own) if (own := folded(folder_of(name))) in folders else len(folders)
    new = version_of(project.versions[at].name if own in folders else name, project, now)
    if own in folders and differences(project.versions[at], new, now.session, now.places):
        raise TakealignError(
            f'There is a version "{new.name}" already, and the edit has changed since. '
            "Choose another name."
        )
    mix = listening(work, now)
    written = write_copies(work, now, mix, new)
    copies = [replace(one, file=file) for one, file in zip(new.copies, written, strict=True)]
    project.versions[at : at + 1] = [new := replace(new, copies=copies, gain_db=mix.gain_db)]
    if mix.gain_db:
        _log.warning("The copies are %.1f dB below your mix, so as not to clip.", -mix.gain_db)
    if not mix.tracks:
        _log.warning("The copies are silent, since every microphone is muted.")
    changes = write_changes(work, now, project.versions[at - 1], new) if at else []
    return [*(work.root / file for file in written), *changes]


def _read(work: Workspace, now: Current, heard: Version, path: Path) -> str:
    """Take a file's comments in as one step, but for those that are known, and say so."""
    assert now.session and now.places
    project = work.project
    known = {(one.version, one.heard, one.words) for one in project.decided(Comment)}
    read = comments_in(path, heard, now.session, now.places)
    new = [one for one in read if (one.version, one.heard, one.words) not in known]
    if new:
        words = f"read the comments on {heard.name}"
        history.take_step(project, words, history.numbered(project, new))
    return f"Comments on {heard.name}: {len(new)} new, of {len(read)}."


def _go_back(work: Workspace, wanted: Version) -> None:
    """Put a version's comp and decisions in place of the present ones, as one step."""
    project, heard = work.project, work.project.comp
    dropped = [one.number for one in project.decisions if makes_the_sound(one)]
    dropped += [one.number for one in project.decided(Reject) if _is_in(one, wanted, work)]
    words = f"go back to {wanted.name}"
    history.take_step(project, words, wanted.decisions, dropped, wanted.auto)
    history.keep_comp(project, wanted.comp)
    now = bring_up_to_date(work, why=Occasion(undone=heard), shape=False)
    assert now.session and now.places
    left = differences(wanted, version_of(NOW, project, now), now.session, now.places)
    done = [f"The edit is {wanted.name} again. Undo brings back what it has replaced."]
    done += [f"It cannot be quite as it was. {one.line}." for one in left[:5]]
    finish(work, now, deliver=False, done=done)


def _is_in(reject: Reject, wanted: Version, work: Workspace) -> bool:
    """Tell whether a version plays a pass that has been discarded since."""
    passes = work.project.takes[reject.recording].passes
    return any(
        clip.recording == reject.recording and clip.start_s < one.to_s and clip.end_s > one.from_s
        for one in passes
        if one.from_s <= reject.pass_s <= one.to_s
        for clip in wanted.comp.clips
    )
