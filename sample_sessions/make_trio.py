"""Write sample_sessions/trio: a morning with a wind trio and a microphone on each player.

    python sample_sessions/make_trio.py

The run-through has a cough in bar 6 and a wrong note in bar 11, and the takes cover both.
"""

from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import soundfile

from ensemble import INSTRUMENTS, Note, cough, in_room, play, rubato, talk
from takealign.util.arrays import Floats

RATE = 44_100
TEMPO = 108
BLEED = 0.07
PROGRAMS = {"Flute": 73, "Clarinet": 71, "Bassoon": 70}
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


if __name__ == "__main__":
    main()
