"""What each result and delivery is made from.

Every key covers the code too, so an update makes everything again.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from takealign.audio.read import UnreadableError
from takealign.model.comp import Comp
from takealign.model.decisions import Answer, BarMark, Dismiss, Gain, Lock, Pin, Rating, Reject, Use
from takealign.model.edit import NoteEdit
from takealign.model.labels import Labels
from takealign.model.mix import Strip
from takealign.model.options import Inputs
from takealign.model.session import Session, Source
from takealign.model.shape import Shape
from takealign.project import documents
from takealign.project.workspace import Workspace
from takealign.util.digests import code_key, key_of
from takealign.util.paths import state_of, stored_path

_Result = TypeVar("_Result", Session, Comp, Labels, NoteEdit, Shape)


def stored(work: Workspace, name: str, kind: type[_Result], key: str) -> _Result | None:
    """Read the result in the file `name`, unless it was made from something other than `key`."""
    found = latest(work, name, kind)
    return found if found and found.made_from == key else None


def latest(work: Workspace, name: str, kind: type[_Result]) -> _Result | None:
    """Read the result in the file `name`, stale or not."""
    path = work.root / name
    return work.memory.recall(name, state_of(path), lambda: documents.load_result(path, kind))


def contents(work: Workspace, sources: Sequence[Source]) -> dict[str, str]:
    """Give the digest of each file of some sources that can be read."""
    found = {}
    for file in (file for source in sources for file in source.files):
        with suppress(UnreadableError):
            found[file] = work.folder.cache.content(stored_path(work.root, file))
    return found


def session_key(work: Workspace) -> str:
    """Cover the day's audio, its score, the search, and the decisions about takes."""
    project, options = work.project, work.project.day_options
    scores = project.day.album.scores.values() if project.day else ()
    return key_of(
        code_key(),
        project.day,
        contents(work, project.day.sources if project.day else []),
        [_read(work, score) for score in (options.score, *scores)],
        [bool(options.guide), options.join],
        project.search,
        [project.decided(Pin), project.decided(Reject), project.decided(BarMark)],
    )


def comp_key(work: Workspace, session: Session, *, flaws: bool = True) -> str:
    """Cover the session, the kept comp, the decisions about it, and whether `flaws` were known."""
    project = work.project
    decided = [
        one for one in project.decisions if isinstance(one, Use | Lock | Gain | Dismiss | Rating)
    ]
    return key_of(session.made_from, project.auto, project.comp, decided, flaws)


def labels_key(work: Workspace, inputs: Inputs, tracks: Sequence[Source], onsets: object) -> str:
    """Cover the score, the tracks' audio, the beats, the parts and the corrected onsets."""
    audio = [(source.name, work.folder.cache.source_key(source)) for source in tracks]
    return key_of(
        code_key(),
        _read(work, inputs.score),
        audio,
        _read(work, inputs.beats),
        inputs.parts,
        onsets,
    )


def edit_key(work: Workspace, labels: Labels, comp: Comp | None) -> str:
    """Cover the labels, the comp that they are of, the options and the answers."""
    project = work.project
    given = project.performances["edit"], project.edit_options, project.decided(Answer)
    return key_of(labels, comp.made_from if comp else None, given)


def shape_key(work: Workspace, labels: Labels, comp: Comp | None) -> str:
    """Cover the labels, the comp that they are of, the options and their tables."""
    options = work.project.shape_options
    tables = [_read(work, options.phrases), _read(work, options.timing)]
    inputs = work.project.performances["shape"]
    return key_of(labels, comp.made_from if comp else None, inputs, options, tables)


def delivery_key(work: Workspace, *results: object) -> str:
    """Cover some results, how they are to be written, and where, since links hold full paths."""
    return key_of(code_key(), results, work.project.delivery, work.root.as_posix())


def mixed_key(delivery: str, mix: Sequence[Strip]) -> str:
    """Cover a delivery that holds the mix. Others keep their key when the mix changes."""
    return key_of(delivery, mix) if mix else delivery


def audio_key(work: Workspace, clips: str, files: Sequence[Path]) -> str:
    """Cover a render: a description of its clips, and the audio that they play."""
    return key_of(code_key(), clips, [work.folder.cache.content(path) for path in files])


def _read(work: Workspace, file: str | None) -> str | None:
    return work.folder.cache.content(work.input(file)) if file else None
