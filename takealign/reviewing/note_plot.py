"""One proposal, close up."""

from xml.etree.ElementTree import Element

import numpy as np

from takealign.audio.spectra import RATE
from takealign.labelling.pitch import pitch_curve
from takealign.labelling.spectra import STEP_S
from takealign.model.pitches import note_name
from takealign.report.markup import picture, points, tag
from takealign.report.take_map import LEFT, Scale
from takealign.reviewing.sound import Sounds
from takealign.util.arrays import Floats, excerpt

_AROUND_S, _LONGEST_S = 0.6, 4.0
_CENTS = 70
_WAVE, _TOP, _PITCH = 90, 130, 170  # Heights, and where the pitch begins.


def note_plot(sounds: Sounds, number: int, width: float) -> Element:
    """Draw the waveform around a proposal's note, its pitch curve, and where both should be."""
    edited = sounds.edited
    proposal, labels = edited.made.proposals[number], edited.performance.labels
    n = next((n for n, track in enumerate(labels.tracks) if track.name == proposal.track), 0)
    track, signal = labels.tracks[n], sounds.cache.recording(edited.performance.sources[n]).signal
    from_s = max(proposal.start_s - _AROUND_S, 0)
    scale = Scale(
        from_s,
        min(max(proposal.end_s, proposal.start_s + 0.3) + _AROUND_S, from_s + _LONGEST_S),
        width,
    )
    audio = excerpt(signal, round(scale.from_s * RATE), round(scale.to_s * RATE))
    starts = np.linspace(0, len(audio), int(width) // 2, endpoint=False).astype(int)
    heights = np.maximum.reduceat(np.abs(audio), starts) / (np.abs(audio).max() + 1e-9) * _WAVE / 2
    xs = [scale.x(scale.from_s + start / RATE) for start in starts.tolist()]
    bottom = _TOP + _PITCH
    parts = [
        *scale.ruler(12, bottom),
        tag("text.faint", "Waveform", x=0, y=30 + _WAVE / 2),
        tag(
            "polygon.wave",
            points=points(xs + xs[::-1], 26 + _WAVE / 2 + np.r_[-heights, heights[::-1]]),
        ),
    ]

    def y(cents: Floats | float) -> Floats:
        return np.asarray(_TOP + _PITCH / 2 * (1 - np.clip(cents, -_CENTS, _CENTS) / _CENTS))

    for cents in (-50, 0, 50):
        parts.append(
            tag("line.grid", x1=LEFT, x2=width - 8, y1=float(y(cents)), y2=float(y(cents)))
        )
        parts.append(
            tag(
                "text.faint", f"{cents:+} cents" if cents else "In tune", x=0, y=float(y(cents)) + 4
            )
        )
    tuning = 12 * float(np.log2(edited.made.a4_hz / 440))
    for k, note in enumerate(track.notes):
        own, x = k == proposal.note, scale.x(note.due_s)
        if not scale.shows(note.due_s, note.end_s or note.due_s):
            continue
        if note.pitch and note.end_s:
            centre = round(note.pitch - tuning) + tuning
            pitches, doubt = pitch_curve(
                signal,
                note.due_s,
                min(round((note.end_s - note.due_s) / STEP_S), 1000) + 1,
                note.pitch,
            )
            at_s = note.due_s + STEP_S * np.arange(len(pitches))
            clear = (
                (doubt < 0.15)
                & (at_s > scale.from_s)
                & (at_s < scale.to_s)
                & (np.abs(pitches - centre) < _CENTS / 100)
            )
            line_xs, cents = [scale.x(t) for t in at_s[clear]], 100 * (pitches[clear] - centre)
            parts.append(
                tag(
                    "polyline.curve.own" if own else "polyline.curve",
                    points=points(line_xs, y(cents)),
                )
            )
            if own and proposal.kind == "pitch":
                parts.append(
                    tag("polyline.target", points=points(line_xs, y(cents + proposal.size)))
                )
        heard = note_name(note.pitch - tuning if note.pitch else note.written or 0)
        parts.append(
            tag("text" + (".mark" if own else ".faint"), heard, x=x + 6, y=_TOP + 4)
            if x < width - 40
            else tag("g")
        )
        if own and proposal.kind in ("timing", "end"):
            goal = scale.x(
                (note.due_s if proposal.kind == "timing" else proposal.end_s) + proposal.size / 1000
            )
            parts.append(tag("line.target", x1=goal, x2=goal, y1=18, y2=bottom))
        if note.due_s >= scale.from_s:
            grip = tag("rect", x=x - 7, y=18, width=14, height=bottom - 18)
            line, title = (
                tag("line", x1=x, x2=x, y1=18, y2=bottom),
                tag("title", "Drag to correct this onset"),
            )
            parts.append(
                tag(
                    "g.onset.own" if own else "g.onset",
                    title,
                    line,
                    grip,
                    data_note=k + 1,
                    data_onset=f"{note.due_s}",
                )
            )
    plot = picture(width, bottom, proposal.reason, *parts)
    plot.set("data-span", f"{scale.from_s} {scale.to_s}")
    return plot
