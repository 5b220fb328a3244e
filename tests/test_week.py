"""Random weeks of work on one project: whatever happens, the edit changes only where it must."""

import contextlib
import itertools
import logging
import os
import random
import shutil
from pathlib import Path

import pytest

import takealign
from music import RATE
from studio import BEATS, Studio, beat_of, differences, recording

pytestmark = pytest.mark.usefixtures("shared_analysis")
FIRST_WEEK, WEEKS, STEPS = map(int, os.environ.get("TAKEALIGN_WEEKS", "0,3,24").split(","))
REACH = 8  # Beats: a cut may lie 3.5 s outside its range.
TAKES = "abcde"


class Week:
    """Each step gives the command to run, and the stretches, in beats, that it may change."""

    def __init__(self, root, rng, caplog):
        self.studio, self.rng, self.caplog = Studio(root, rng.sample(TAKES, 3)), rng, caplog
        self.out, self.names = self.studio.out, itertools.count()
        self.studio.prepare()
        takealign.comp(self.out, auto=rng.random() < 0.8, to="rpp,wav")
        self.heard = self.studio.heard()
        self.undoable, self.redoable = [], []  # The stretches of each step.
        self.stretches = {}  # By the number of a decision.
        self.played = {}  # By recording: the stretches in which it has ever been heard.
        self.numbers = {}  # By recording and pass number: the middle of that pass.

    def present(self):
        return sorted(name for name in self.studio.files if name in TAKES)

    def where(self, name):
        return self.played.get(name, [])

    def cut(self):
        """Choose a cut, and give its number and its beat."""
        number = self.rng.randrange(1, len(self.heard)) if len(self.heard) > 1 else 1
        one = self.heard[min(number, len(self.heard) - 1)]
        return number, beat_of(one.recording, one.start)

    def add_take(self):
        absent = [name for name in TAKES if name not in self.studio.files]
        name = self.rng.choice(absent or self.present())
        self.studio.put(name, f"take {next(self.names)}.wav")
        return self.studio.prepare, self.where(name)

    def remove_take(self):
        name = self.rng.choice(self.present())
        if len(self.present()) > 2:
            self.studio.take_away(name)
        return self.studio.prepare, self.where(name)

    def move_take(self):
        folder = self.rng.choice(["", "morning/", "evening/"])
        self.studio.move(self.rng.choice(self.present()), f"{folder}take {next(self.names)}.wav")
        return self.studio.prepare, []

    def trim_take(self):
        self.studio.put(self.rng.choice(self.present()), first=self.rng.randrange(-RATE, 2000))
        return self.studio.prepare, [(0, 0)]

    def trim_reference(self):
        first, less = self.rng.randrange(-5 * RATE, RATE // 2), self.rng.randrange(RATE // 10)
        self.studio.put(self.studio.reference, first=first, less=less)
        return self.studio.prepare, [(0, 0), (BEATS, BEATS)]

    def replace_reference(self):
        studio = self.studio
        old, new = studio.reference, "second" if studio.reference == "first" else "first"
        stays = self.rng.random() < 0.4
        if stays:
            studio.move(old, f"take {next(self.names)}.wav")
        else:
            studio.take_away(old)
        studio.put(new, "reference.wav")
        studio.reference = new
        return studio.prepare, [
            (0, 0),
            (BEATS, BEATS),
            *self.where(new),
            *([] if stays else self.where(old)),
        ]

    def use(self):
        name = self.rng.choice([*self.present(), self.studio.reference])
        beats = self.rng.choice(recording(name)[0].passes)[0]
        first = self.rng.uniform(beats[0], beats[-1] - 4)
        last = min(first + self.rng.uniform(1, 24), beats[-1])
        chosen = [(self.studio.ref_s(first), self.studio.ref_s(last), self.studio.name(name))]
        return self.deciding([(first, last)], use=chosen)

    def discard(self):
        name = self.rng.choice(self.present())
        number = self.rng.randint(1, len(recording(name)[0].passes))
        return self.deciding(self.where(name), discard=[f"{self.studio.name(name)} pass {number}"])

    def set_cut(self):
        number, beat = self.cut()
        choices = [
            {"cuts": {number: "next"}},
            {"cuts": {number: max(self.studio.ref_s(beat + self.rng.uniform(-4, 4)), 0)}},
            {"fades_ms": {number: self.rng.choice([5, 80, 300])}},
            {"approve": [number]},
        ]
        return self.deciding([(beat - 6, beat + 6)], **self.rng.choice(choices))

    def remove_decision(self):
        number = self.rng.choice([one.number for one in takealign.decisions(self.out)] or [1])
        return self.deciding(self.stretches.get(number, []), remove=[number])

    def undo(self):
        def command(out=self.out):
            takealign.decide(out, undo=True)
            if out == self.out:
                self.redoable.append(self.undoable.pop())

        return command, self.undoable[-1] if self.undoable else []

    def redo(self):
        def command(out=self.out):
            takealign.decide(out, redo=True)
            if out == self.out:
                self.undoable.append(self.redoable.pop())

        return command, self.redoable[-1] if self.redoable else []

    def comp_again(self):
        return lambda out=self.out: takealign.comp(out), []

    def deciding(self, stretches, **choices):
        def command(out=self.out):
            takealign.decide(out, **choices)
            if out == self.out:
                self.undoable, self.redoable = [*self.undoable, stretches], []
                for one in takealign.decisions(out):
                    self.stretches.setdefault(one.number, stretches)

        return command, list(stretches)

    def state(self, out):
        return self.studio.heard(out), takealign.decisions(out)

    def interrupt(self, command, monkeypatch):
        """Stop a command in a copy of the folder. That must then be as before it, or as after."""
        copies = [self.out.with_name(name) for name in ("stopped", "whole")]
        for copy in copies:
            shutil.rmtree(copy, ignore_errors=True)
            shutil.copytree(self.out, copy)
        calls, real = itertools.count(), Path.replace
        moment = self.rng.randrange(14)

        def replace(draft, path):
            if "cache" not in Path(path).parts and next(calls) == moment:
                raise KeyboardInterrupt
            return real(draft, path)

        command(copies[1])
        with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            patch.setattr(Path, "replace", replace)
            command(copies[0])
        if command == self.studio.prepare:  # The files have changed, so only prepare can go on.
            command(copies[0])
        for copy in copies:
            takealign.export(copy)
        possible = [self.state(copies[1])]
        if command != self.studio.prepare:
            possible.append(self.state(self.out))
        assert self.state(copies[0]) in possible
        if self.state(copies[0]) == possible[0]:
            assert len({(copy / "comp.wav").read_bytes() for copy in copies}) == 1
        assert not list(copies[0].glob("*-2.*"))

    def check(self, stretches):
        """Hold what a step has changed against the stretches that it may change."""
        before, self.heard = self.heard, self.studio.heard()
        changed = differences(before, self.heard)
        for name, first, last in changed:
            for beat in (first + share * (last - first) for share in (0, 0.25, 0.5, 0.75, 1)):
                assert any(low - REACH <= beat <= high + REACH for low, high in stretches), (
                    name,
                    first,
                    last,
                )
        said = [r.getMessage() for r in self.caplog.records if r.name == "takealign.changes"]
        told = [
            line
            for line in said
            if not line.startswith(("Deci", "Undone", "Redone")) and "wait" not in line
        ]
        assert bool(told) >= bool(changed)
        assert before != self.heard or not told

        # The comp plays the whole piece once.
        edges = [
            (beat_of(one.recording, one.start), beat_of(one.recording, one.end))
            for one in self.heard
        ]
        assert edges[0][0] < 0.5 and edges[-1][1] > BEATS - 1
        assert all(abs(a[1] - b[0]) < 0.5 for a, b in itertools.pairwise(edges))

        files = {path: (name, first) for name, (path, first) in self.studio.files.items()}
        for take in self.studio.read("session.json")["takes"]:
            name, first = files[(self.out / take["files"][0]).resolve()]
            for found in (*take["passes"], *take["rejected"]):
                middle_s = (found["map"][0][0] + found["map"][-1][0]) / 2 + first / RATE
                assert (
                    abs(self.numbers.setdefault((name, found["number"]), middle_s) - middle_s) < 3
                )

    def note_played(self):
        for one in self.heard:
            beats = beat_of(one.recording, one.start), beat_of(one.recording, one.end)
            self.played.setdefault(one.recording, []).append(beats)


KINDS = {
    Week.add_take: 3,
    Week.remove_take: 2,
    Week.move_take: 1,
    Week.trim_take: 1,
    Week.trim_reference: 1,
    Week.replace_reference: 1,
    Week.use: 7,
    Week.discard: 1,
    Week.set_cut: 4,
    Week.remove_decision: 2,
    Week.undo: 3,
    Week.redo: 1,
    Week.comp_again: 1,
}


@pytest.mark.parametrize("seed", range(FIRST_WEEK, FIRST_WEEK + WEEKS))
def test_a_week_of_changes(tmp_path, caplog, monkeypatch, seed):
    rng = random.Random(seed)
    week, done = Week(tmp_path, rng, caplog), 0
    for kind in rng.choices(list(KINDS), list(KINDS.values()), k=STEPS):
        week.note_played()
        command, stretches = kind(week)
        logging.getLogger(__name__).warning("Step: %s %s", kind.__name__, stretches)
        try:
            if rng.random() < 0.2:
                week.interrupt(command, monkeypatch)
            caplog.clear()
            command()
            done += 1
        except takealign.TakealignError as error:
            # A new choice may be refused, and then changes nothing. Nothing else is ever blocked.
            nothing_there = "there is no decision" in str(error).lower()
            assert kind in (Week.use, Week.discard, Week.set_cut) or nothing_there, error
            stretches = []
            caplog.clear()
        week.check(stretches)

        if week.undoable and rng.random() < 0.3:
            state = week.state(week.out)
            takealign.decide(week.out, undo=True)
            takealign.decide(week.out, redo=True)
            assert week.state(week.out) == state
        if rng.random() < 0.3:
            takealign.export(week.out)
            assert week.studio.heard() == week.heard
            week.studio.assert_delivered()
    assert done > STEPS / 2
