"""Write sample_sessions/trio: a morning with a wind trio and a microphone on each player.

    python sample_sessions/make_trio.py

The run-through has a cough in bar 6 and a wrong note in bar 11, and the takes cover both.
"""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import mido
import numpy as np
import soundfile

from ensemble import INSTRUMENTS, Note, cough, in_room, play, rubato, talk
from takealign.util.arrays import Floats

RATE = 44_100
TEMPO = 108
BLEED = 0.07
PROGRAMS = {"Flute": 73, "Clarinet": 71, "Bassoon": 70}
VALUES = ("eighth", "quarter", "half", "whole")
# Sixteen bars of four, written for this project. A note lasts a beat unless it says otherwise.
MUSIC = {
    "Flute": """
        B4 D5:.5 E5:.5 D5 G5 | E5:1.5 D5:.5 C5:.5 B4:.5 A4 | B4:.5 C5:.5 D5:.5 E5:.5 C5 E5
        D5:2 A4 r | G5 F#5:.5 E5:.5 B5 G5 | F#5:1.5 D5:.5 E5 G5
        A5:.5 G5:.5 F#5:.5 E5:.5 E5 C#5 | D5:3 r | D#5 F#5 G5:1.5 F#5:.5 | E5 G#5 A5:1.5 G5:.5
        F5:.5 E5:.5 D5:.5 C5:.5 D5 F5 | E5:2 F#5 r | G5:.5 A5:.5 B5 G5 D5
        E5:.5 G5:.5 C6 A5 E5 | D5 G5 A5 F#5 | G5:4""",
    "Clarinet": """
        G4:2 B4 B4 | G4:2 E4 F#4 | G4:2 A4 G4 | F#4 G4 F#4 r | B4:2 G4 B4 | B4:2 C5 G4
        A4 D5 G4:2 | F#4:3 r | A4:2 G4 B4 | D5 B4 C5:2 | A4:2 B4 G4 | G4 C5 A4 r
        D4 G4 B4:.5 A4:.5 G4 | G4 E4 C5 A4 | B4:2 C5 A4 | B4:4""",
    "Bassoon": """
        G2 B2 D3 B2 | C3:2 A2 D3 | G3 E3 A2 C3 | D3:2 D2 r | E3 G3 E3 E2 | B2 D3 C3 E3
        F#3 D3 A2 A2 | D3 A2 D2 r | B2:2 E3:2 | G#2 E2 A2:2 | F3 D3 G3 B2 | C3 A2 D3 r
        B2 G2 D3 B2 | C3:2 A2 C3 | D3:2 D2:2 | G2:4""",
}


def score(music: dict[str, str] = MUSIC) -> list[Note]:
    notes = []
    for part, text in music.items():
        beat = 0.0
        for word in text.replace("|", " ").split():
            name, _, length = word.partition(":")
            if name != "r":
                pitch = 12 * (int(name[-1]) + 1) + "C D EF G A B".index(name[0]) + ("#" in name)
                notes.append(Note(part, beat, float(length or 1), pitch))
            beat += float(length or 1)
    return notes


def write_score(path: Path) -> None:
    midi = mido.MidiFile(ticks_per_beat=480)
    midi.add_track("Morning Trio").extend(
        [
            mido.MetaMessage("time_signature", numerator=4, denominator=4),
            mido.MetaMessage("key_signature", key="G"),
            mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(TEMPO)),
        ]
    )
    for channel, part in enumerate(MUSIC):
        track, beat = midi.add_track(part), 0.0
        track.append(mido.Message("program_change", channel=channel, program=PROGRAMS[part]))
        for note in (note for note in score() if note.part == part):
            key = {"channel": channel, "note": note.pitch, "velocity": 80}
            track.append(mido.Message("note_on", time=round(480 * (note.beat - beat)), **key))
            track.append(mido.Message("note_off", time=round(480 * note.beats), **key))
            beat = note.beat + note.beats
    midi.save(path)


def write_notation(path: Path) -> None:
    """Write the same notes as MusicXML, at sounding pitch."""
    root = Element("score-partwise", version="4.0")
    add(root, "work", {"work-title": "Morning Trio"})
    names = add(root, "part-list")
    for n, (name, text) in enumerate(MUSIC.items(), 1):
        add(names, "score-part", {"part-name": name}, id=f"P{n}")
        part, bars = add(root, "part", id=f"P{n}"), re.split(r"[|\n]", text.strip())
        for number, bar in enumerate(bars, 1):
            measure = add(part, "measure", number=str(number))
            if number == 1:
                setup = add(measure, "attributes", {"divisions": 2})
                add(setup, "key", {"fifths": 1})
                add(setup, "time", {"beats": 4, "beat-type": 4})
                sign, line = ("F", 4) if name == "Bassoon" else ("G", 2)
                add(setup, "clef", {"sign": sign, "line": line})
            if number == n == 1:
                direction = add(measure, "direction", placement="above")
                beat = {"beat-unit": "quarter", "per-minute": TEMPO}
                add(add(direction, "direction-type"), "metronome", beat)
                add(direction, "sound", tempo=str(TEMPO))
            write_bar(measure, bar.split())
        add(measure, "barline", {"bar-style": "light-heavy"}, location="right")
    indent(root, " ")
    ElementTree(root).write(path, "UTF-8", xml_declaration=True)


def write_bar(measure: Element, words: list[str]) -> None:
    names = [word.partition(":")[0] for word in words]
    eighths = [round(2 * float(word.partition(":")[2] or 1)) for word in words]
    sharp, at = {f"F{octave}" for octave in range(9)}, 0
    for n, (name, length) in enumerate(zip(names, eighths, strict=True)):
        note, key, raised = add(measure, "note"), name.replace("#", ""), "#" in name
        if name == "r":
            add(note, "rest")
        else:
            add(note, "pitch", {"step": name[0], "alter": int(raised), "octave": name[-1]})
        SubElement(note, "duration").text = str(length)
        SubElement(note, "type").text = VALUES[length.bit_length() - 1]
        if length in (3, 6):
            add(note, "dot")
        if raised != (key in sharp):
            SubElement(note, "accidental").text = "sharp" if raised else "natural"
            sharp ^= {key}
        if eighths[n - at % 2 :][:2] == [1, 1]:  # Two eighths that make a beat share a beam.
            SubElement(note, "beam", number="1").text = "end" if at % 2 else "begin"
        at += length


def add(parent: Element, tag: str, texts: dict | None = None, **attributes: str) -> Element:
    """Add an element, with a child for each of `texts`."""
    element = SubElement(parent, tag, attributes)
    for name, text in (texts or {}).items():
        SubElement(element, name).text = str(text)
    return element


def main() -> None:
    rng = np.random.default_rng(1)
    folder = Path(__file__).with_name("trio")
    folder.mkdir(exist_ok=True)

    def bars(first: int, last: int, pace: float, notes: list[Note], cents: float = 0) -> Floats:
        beats = np.arange(4.0 * first - 4, 4 * last + 1)
        chosen = [note for note in notes if beats[0] <= note.beat < beats[-1]]
        dry = play(chosen, beats, rubato(beats, 60 / TEMPO / pace, rng), RATE, rng, cents=cents)
        return dry @ (BLEED + (1 - BLEED) * np.eye(len(INSTRUMENTS)))

    def everywhere(sound: Floats) -> Floats:
        return sound[:, None] * [0.8, 1, 0.7]

    def pause(seconds: float) -> Floats:
        return everywhere(np.zeros(round(seconds * RATE)))

    def words(seconds: float) -> Floats:
        return everywhere(talk(seconds, RATE, rng))

    slipped = [
        replace(n, pitch=n.pitch - 1) if (n.part, n.beat) == ("Clarinet", 42) else n
        for n in score()
    ]
    run_through = bars(1, 16, 1, slipped)
    noise, at = everywhere(cough(RATE, rng)), round(21.4 * 60 / TEMPO * RATE)
    run_through[at : at + len(noise)] += noise
    takes = {
        "Run-through": [pause(1), run_through],
        "Take 1": [
            words(2),
            pause(1),
            bars(1, 3, 0.95, score()),
            words(2.5),
            pause(1),
            bars(1, 8, 1.03, score()),
        ],
        "Take 2": [pause(0.5), words(5)],
        "Take 3": [pause(1), 1.2 * bars(9, 16, 0.96, score(), cents=6)],
        "Take 4": [pause(1), 0.85 * bars(5, 12, 1.05, score(), cents=-4), words(1.5)],
    }
    for name, parts in takes.items():
        audio = in_room(np.concatenate(parts), RATE, wet=0.2)
        audio += rng.normal(0, 1.2e-5, audio.shape)
        for part, channel in zip(INSTRUMENTS, audio.T, strict=True):
            soundfile.write(
                folder / f"{name}_{part}.flac", channel, RATE, "PCM_16", compression_level=1
            )
    write_score(folder / "score.mid")
    write_notation(folder / "score.musicxml")


if __name__ == "__main__":
    main()
