"""MusicXML, partwise or timewise."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from xml.etree.ElementTree import Element

from takealign.score.directions import is_trio, signs_in
from takealign.score.sounding import Chord, sounded
from takealign.score.written import USUAL_TEMPO, Measure, Note, ScoreError, Written, check_size

_STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_UNITS = {"breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25}
_GRACE_QUARTERS = 0.125
_LONGEST_QUARTERS = 2000
_SOUNDING_SIGNS = {"dacapo", "dalsegno", "tocoda", "fine", "segno", "coda"}
_LONGEST_HEADING = 60


def read_musicxml(root: Element) -> Written:
    """Read a parsed MusicXML document as a score at sounding pitch.

    Raises `ScoreError` if it is XML of another kind, or holds a value that makes no sense.
    """
    if root.tag not in ("score-partwise", "score-timewise"):
        raise ScoreError(f"is XML of another kind ({root.tag}). Export one movement as MusicXML.")
    bars = measures_by_part(root)
    names = {p.get("id"): (p.findtext("part-name") or "").strip() for p in root.iter("score-part")}
    longest = max(bars.values(), key=len, default=[])
    check_size(len(longest), sum(1 for _ in root.iter("pitch")))
    measures = [
        Measure(bar.get("number", "").strip() or str(n), uncounted=bar.get("implicit") == "yes")
        for n, (bar, _) in enumerate(longest, 1)
    ]
    for number, elements in enumerate(bars.values()):
        reader = _PartReader(number)
        for written, (_, element) in zip(measures, elements, strict=False):
            try:
                reader.read(element, written)
            except (ValueError, KeyError, ZeroDivisionError) as error:
                raise ScoreError(
                    f"bar {written.number} holds a value that makes no sense ({error}). "
                    "Open it in a notation program and export it again."
                ) from error
    for written in measures:
        written.quarters = written.quarters or written.full_quarters
    return Written([names.get(key) or f"Part {n}" for n, key in enumerate(bars, 1)], measures)


def measures_by_part(root: Element) -> dict[str, list[tuple[Element, Element]]]:
    """List each part's measures, as the element with the number and the one with the music."""
    bars: dict[str, list[tuple[Element, Element]]] = {}
    for outer in root:
        if outer.tag not in ("part", "measure"):
            continue
        for inner in outer:
            part, measure = (outer, inner) if outer.tag == "part" else (inner, outer)
            bars.setdefault(part.get("id", ""), []).append((measure, inner))
    return bars


def note_onsets(measures: Iterable[Element]) -> Iterator[list[tuple[Element, float]]]:
    """Yield the notes and rests of each measure of one part, with the quarters before them."""
    reader = _PartReader(0)
    for element in measures:
        reader.read(element, Measure(""))
        yield reader.onsets


def _number(text: str | None, default: float = 0) -> float:
    value = float(text) if text and text.strip() else default
    if not math.isfinite(value) or abs(value) > 1e9:
        raise ValueError(text)
    return value


class _PartReader:
    def __init__(self, part: int) -> None:
        self._part, self._divisions, self._metre = part, 1.0, (4, 4)
        self._transposed: dict[str | None, float] = {}  # By staff.
        self._slurs: dict[str, set[str]] = {}  # Those open, by voice.
        self._ending: frozenset[int] = frozenset()
        self._at = self._onset = 0.0
        self._last_quarters = 1.0
        self._graces: list[tuple[int, Note]] = []  # Notes of one chord share the number.
        self._chords: list[Chord] = []  # Of this bar.
        self._before = Measure("")
        self._quarters_a_minute = USUAL_TEMPO
        self._count = 0  # Of its notes, with tremolos written out.
        self.onsets: list[tuple[Element, float]] = []  # Of this bar, but for its grace notes.

    def read(self, element: Element, measure: Measure) -> None:
        self._at = self._onset = 0.0
        self.onsets = []
        measure.endings |= self._ending
        for child in element:
            match child.tag:
                case "attributes":
                    self._attributes(child, measure)
                case "note":
                    self._note(child, measure)
                case "backup" | "forward":
                    self._place_graces(measure)
                    sign = -1 if child.tag == "backup" else 1
                    self._at = max(self._at + sign * self._quarters(child), 0)
                case "direction" | "sound":
                    self._direction(child, measure)
                case "barline":
                    self._barline(child, measure)
            measure.quarters = max(measure.quarters, round(self._at, 6))
        self._place_graces(measure)
        if measure.tempi:
            self._quarters_a_minute = measure.tempi[max(measure.tempi)]
        notes = list(sounded(self._chords, self._quarters_a_minute))
        self._count += len(notes)
        check_size(0, self._count)
        measure.notes += notes
        self._chords, self._before = [], measure
        if not self._part:
            measure.metre = self._metre

    def _quarters(self, element: Element) -> float:
        quarters = _number(element.findtext("duration")) / self._divisions
        if not 0 <= quarters <= _LONGEST_QUARTERS:
            raise ValueError(f"a length of {quarters:g} quarter notes")
        return quarters

    def _attributes(self, element: Element, measure: Measure) -> None:
        self._divisions = _number(element.findtext("divisions"), self._divisions)
        if counts := re.findall(r"\d{1,3}", element.findtext("time/beats") or ""):
            unit = round(_number(element.findtext("time/beat-type"), 4))
            self._metre = max(sum(map(int, counts)), 1), max(unit, 1)
        for transpose in element.iter("transpose"):
            octaves = _number(transpose.findtext("octave-change"))
            semitones = _number(transpose.findtext("chromatic")) + 12 * octaves
            self._transposed[transpose.get("number")] = semitones
        if (fifths := element.findtext("key/fifths")) and measure.key is None:
            measure.key = round(7 * _number(fifths) + self._transposed.get(None, 0)) % 12

    def _note(self, element: Element, measure: Measure) -> None:
        grace, chord = (element.find(tag) is not None for tag in ("grace", "chord"))
        quarters = 0.0 if grace else self._quarters(element)
        if not grace and not chord:
            self._place_graces(measure)
            self._onset, self._at = self._at, self._at + quarters
            self._last_quarters = quarters or self._last_quarters
        if not grace:
            self.onsets.append((element, self._onset))
        slurs = self._slurs.setdefault(element.findtext("voice") or "1", set())
        for slur in element.iter("slur"):
            if slur.get("type") == "start":
                slurs.add(slur.get("number", "1"))
            elif slur.get("type") != "continue":
                slurs.discard(slur.get("number", "1"))
        pitch = element.find("pitch")
        if pitch is None or element.find("cue") is not None:
            return
        written = _STEPS[(pitch.findtext("step") or "").strip().upper()]
        written += 12 * (round(_number(pitch.findtext("octave"), 4)) + 1)
        shift = self._transposed.get(element.findtext("staff"), self._transposed.get(None, 0))
        sounding = written + _number(pitch.findtext("alter")) + shift
        if not 0 <= sounding <= 127:
            raise ValueError(f"the pitch {sounding:g}")
        ties = {tie.get("type") for tag in ("tie", "tied") for tie in element.iter(tag)}
        marks = {mark.tag for notations in element.iter("notations") for mark in notations.iter()}
        note = Note(
            self._part,
            self._onset,
            quarters,
            float(sounding),
            tied_on=bool(ties & {"start", "continue"}),
            tied_back=bool(ties & {"stop", "continue"}),
            staccato=bool(marks & {"staccato", "staccatissimo", "spiccato"}),
            slurred=bool(slurs),
            fermata="fermata" in marks,
        )
        if grace:
            self._graces.append((self._graces[-1][0] + (not chord) if self._graces else 0, note))
        elif chord and self._chords and self._chords[-1][0][1].position == note.position:
            self._chords[-1].append((element, note))
        else:
            self._chords.append([(element, note)])

    def _place_graces(self, measure: Measure) -> None:
        """Put the waiting grace notes just before the next note, in at most half of the last."""
        count = self._graces[-1][0] + 1 if self._graces else 1
        step = min(_GRACE_QUARTERS, self._last_quarters / 2 / count)
        for n, chord in groupby(self._graces, key=lambda grace: grace[0]):
            at = self._at - (count - n) * step
            measure.notes += [note._replace(position=at, quarters=step) for _, note in chord]
        self._graces = []

    def _direction(self, element: Element, measure: Measure) -> None:
        for mark in element.iter("rehearsal"):
            measure.mark = (mark.text or "").strip() or measure.mark
            if is_trio(measure.mark) and measure.mark not in measure.words:
                measure.words.append(measure.mark)
        for metronome in element.iter("metronome"):
            count = re.search(r"\d{1,4}(\.\d+)?", metronome.findtext("per-minute") or "")
            if count and (unit := _UNITS.get((metronome.findtext("beat-unit") or "").strip())):
                dotted = 2 - 0.5 ** len(metronome.findall("beat-unit-dot"))
                self._tempo(float(count[0]) * unit * dotted, measure)
        self._words([words.text or "" for words in element.iter("words")], measure)
        sounds = [
            {k for k, v in sound.attrib.items() if v != "no"} for sound in element.iter("sound")
        ]
        signs = {sign for sound in sounds for sign in sound} & _SOUNDING_SIGNS
        # The coda's symbol stands at the place to leave from, too.
        measure.signs |= signs or {
            s for s in ("segno", "coda") if element.find(f".//{s}") is not None
        }
        for sound in element.iter("sound"):
            self._tempo(_number(sound.get("tempo")), measure)

    def _words(self, pieces: list[str], measure: Measure) -> None:
        """Note a jump that is printed but not said to sound, or what may be a heading."""
        signs, back_to = signs_in(pieces)
        measure.signs |= signs
        measure.back_to = measure.back_to or back_to
        text = " ".join(" ".join(pieces).split())[:_LONGEST_HEADING]
        if text and not signs and not self._at and text not in measure.words:
            measure.words.append(text)

    def _tempo(self, quarters_a_minute: float, measure: Measure) -> None:
        if 1 <= quarters_a_minute <= 2000:
            measure.tempi[self._at] = quarters_a_minute

    def _barline(self, element: Element, measure: Measure) -> None:
        for repeat in element.iter("repeat"):
            if repeat.get("direction") == "forward":
                measure.opens = True
            else:
                measure.times = max(round(_number(repeat.get("times"), 2)), 1)
        for ending in element.iter("ending"):
            numbers = self._turns(ending, measure)
            self._ending = numbers if ending.get("type") == "start" else frozenset()
            measure.endings = self._ending or measure.endings or numbers
        if element.get("location", "right") == "right":
            heavy = (element.findtext("bar-style") or "").strip() == "light-heavy"
            measure.final = (measure.final or heavy) and not measure.times
        if measure.times or measure.final:  # An ending that is never closed stops there.
            self._ending = frozenset()
        measure.signs |= {s for s in ("segno", "coda") if element.find(s) is not None}

    def _turns(self, ending: Element, measure: Measure) -> frozenset[int]:
        """Return the times through that an ending is for.

        With no number, its printed text says so, or else its place after another ending.
        """
        for text in (ending.get("number", ""), ending.text or ""):
            spans = re.findall(r"([1-9]\d{0,2})(?:\.? ?[-\u2013] ?(\d{1,3}))?", text)
            turns = {n for a, b in spans for n in range(int(a), int(b or a) + 1)}
            if turns:
                return frozenset(turns)
        earlier = self._before.endings if self._before.times else frozenset()
        return measure.endings or frozenset({max(earlier, default=0) + 1})
