"""The start page's routes. They give names and findings, and never the contents of a file."""

import json
import threading
from pathlib import Path

import msgspec
from starlette.responses import Response

from takealign.project.watch_state import WatchState, watch_state
from takealign.reviewing.start import browse, recent
from takealign.reviewing.start.desks import Desks
from takealign.reviewing.start.grouping import Corrections, correct, grouping_of
from takealign.reviewing.start.jobs import Job, Jobs
from takealign.reviewing.start.plan import Draft, chosen, steps_for
from takealign.reviewing.start.project import Remembered, out_warning, remembered_in, usual_out
from takealign.util.errors import TakealignError


class _Correction(msgspec.Struct, frozen=True):
    draft: Draft
    seen: Corrections
    wanted: Corrections


class Start:
    """Answers the start page, and holds the desks and the job that it has started."""

    def __init__(self) -> None:
        self.desks, self.jobs = Desks(), Jobs()
        self._correcting = threading.Lock()

    def close(self) -> None:
        self.jobs.close()
        self.desks.close()

    def get(self, name: str) -> Response:
        match name:
            case "places":
                return _json(browse.places())
            case "recent":
                return _json(_recent())
            case "job":
                return _json(self.jobs.last())
        raise LookupError(name)

    def post(self, name: str, body: bytes) -> Response:
        match name:
            case "folder":
                return _json(browse.listing(_path(body)))
            case "forget":
                recent.forget(_path(body))
                return _json(_recent())
            case "setup":
                return _json(_setup(msgspec.convert(json.loads(body), Draft)))
            case "correct":
                asked = msgspec.convert(json.loads(body), _Correction)
                draft, inputs, out, before = _settled(asked.draft)
                with self._correcting:
                    correct(inputs, out, chosen(draft, inputs, before), asked.seen, asked.wanted)
                return _json(None)
            case "run":
                draft, inputs, out, before = _settled(msgspec.convert(json.loads(body), Draft))
                self.jobs.start(draft, steps_for(draft, inputs, out, before))
                return _json(self.jobs.last())
            case "cancel":
                self.jobs.cancel()
                return _json(self.jobs.last())
            case "open":
                out, job = _path(body).resolve(), self.jobs.last()
                busy = job and job.status == "running" and not job.watching
                if job and busy and job.draft.out == str(out):
                    raise TakealignError(f"{out}: is being prepared. Wait for that, or cancel it.")
                return _json(f"../project/{self.desks.open(out)}/")
        raise LookupError(name)

    def watch(self, out: Path, body: bytes | None) -> Response:
        """Tell a desk of the watch on its folder, after turning that on or off if it asks."""
        if body is not None and not msgspec.convert(json.loads(body), bool):
            if (job := self._watch_of(out)) and job.status == "running":
                self.jobs.cancel()
        elif body is not None and not watch_state(out):
            draft, inputs, _, before = _settled(Draft(out=str(out), watch=True))
            self.jobs.start(draft, steps_for(draft, inputs, out, before))
        job, state = self._watch_of(out), watch_state(out)
        ours = bool(job and job.status == "running")
        state = state or (WatchState() if ours else None)
        return _json(
            {
                "on": bool(state),
                "ours": ours,  # One that a terminal runs is stopped there.
                "doing": state.doing if state else "",
                "trouble": state.trouble if state else job and job.error,
            }
        )

    def _watch_of(self, out: Path) -> Job | None:
        job = self.jobs.last()
        return job if job and job.draft.watch and job.draft.out == str(out) else None


def _recent() -> list[dict[str, object]]:
    return [
        msgspec.structs.asdict(one) | {"gone": not browse.is_project(Path(one.out))}
        for one in recent.recent_projects()
    ]


def _settled(draft: Draft) -> tuple[Draft, list[Path], Path, Remembered]:
    """Find the output folder from the recordings, or the recordings from the output folder."""
    inputs = [*dict.fromkeys(browse.typed_path(name).resolve() for name in draft.inputs)]
    if draft.out:
        out = browse.typed_path(draft.out).resolve()
    elif not inputs:
        raise TakealignError("Choose the folder that the recorder wrote.")
    elif browse.is_project(inputs[0]):
        out, inputs = inputs[0], []
    else:
        out = usual_out(inputs[0])
        if len(inputs) == 1 and browse.is_project(out):
            inputs = []  # It may have further folders, which must not drop out.
    before = remembered_in(out)
    inputs = inputs or [Path(name) for name in before.inputs]
    settled = msgspec.structs.replace(draft, inputs=list(map(str, inputs)), out=str(out))
    return settled, inputs, out, before


def _setup(given: Draft) -> dict[str, object]:
    draft, inputs, out, before = _settled(given)
    options = chosen(draft, inputs, before) if inputs else before
    return {
        "draft": draft,
        "before": before,
        "warning": out_warning(out, inputs, before),
        "grouping": grouping_of(inputs, out, options) if inputs else None,
    }


def _path(body: bytes) -> Path:
    return browse.typed_path(msgspec.convert(json.loads(body), str))


def _json(value: object) -> Response:
    # Python's own encoder, since it can carry a file name that is not valid Unicode.
    return Response(json.dumps(msgspec.to_builtins(value)), media_type="application/json")
