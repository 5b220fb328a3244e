"""Edited tracks as clips that still point at the original files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import msgspec

from takealign.editing.pieces import between
from takealign.model.edit import Piece
from takealign_adapters.arrangement import NO_FADE, Clip, Fade

EDITED_COLOUR = "#e69f00"
_SLIVER_S = 0.012
_EDGE_FADE_S = 0.005


def edited_clips(base: Sequence[Clip], pieces: Sequence[Piece], rate: int) -> list[Clip]:
    """Turn a track's pieces into crossfaded clips of the original files.

    `base` plays the unedited track: one clip of a file, or a comp. Pieces are in its time.
    """
    found = [one for piece in pieces for one in _on_base(piece, base, rate) if one[0].length > 0]
    clips = [clip for clip, _ in found]
    if clips and clips[0].start and not clips[0].fade_in.length:
        clips[0] = replace(
            clips[0], fade_in=Fade(min(round(_EDGE_FADE_S * rate), clips[0].length // 2))
        )
    lengths = [clip.length for clip in clips]
    for n in range(1, len(clips)):
        a, b, fade = clips[n - 1], clips[n], found[n][1]
        handles = a.media.length_at(rate) - a.source_at(a.length), b.source_at(0)
        half = max(
            int(min(fade.length, lengths[n - 1], lengths[n], *(2 * h for h in handles))) // 2, 0
        )
        if a.end == b.start and half:
            # The same sound on both sides adds up in amplitude, and other sound in power.
            same = a.media == b.media and abs(a.source_at(a.length) - b.source_at(0)) < 2
            fade = Fade(2 * half, "linear" if same else fade.curve)
            clips[n - 1], clips[n] = a.crossfaded(b, fade)
    return clips


def _on_base(piece: Piece, base: Sequence[Clip], rate: int) -> Iterator[tuple[Clip, Fade]]:
    """Cut a piece wherever the base is cut, and yield each part with the fade into it.

    The parts have no crossfades yet.
    """
    cuts_s = [
        (a.end + b.start) / 2 / rate if a.end > b.start else b.start / rate
        for a, b in pairwise(base)
    ]
    first_s, last_s = piece.knots[0][0], piece.knots[-1][0]
    inner_s = [at_s for at_s in cuts_s if first_s + _SLIVER_S < at_s < last_s - _SLIVER_S]
    for low_s, high_s in pairwise([first_s, *inner_s, last_s]):
        under = base[sum(at_s < (low_s + high_s) / 2 for at_s in cuts_s)]
        knots = (between(piece, low_s, high_s) if inner_s else piece).knots
        start, end = (round(knots[n][1] * rate) for n in (0, -1))
        offset = under.source_start - under.start
        source_start = offset + start + round((knots[0][0] - knots[0][1]) * rate)
        changed = piece.method or piece.gain_db or knots[0][0] != knots[0][1]
        settings = msgspec.structs.replace(
            under.settings,
            gain_db=under.settings.gain_db + piece.gain_db,
            method=piece.method or "vocoder",
            pitch_semitones=piece.notes[0][2] if piece.method == "resample" else 0.0,
            notes=tuple(
                (at_s + offset / rate, *more)
                for at_s, *more in piece.notes
                if piece.method == "psola"
            ),
            colour=EDITED_COLOUR if changed else under.settings.colour,
            group=0,
        )
        warp = tuple((y * rate - start, x * rate + offset) for x, y in knots if piece.method)
        opens = under is base[0] and not low_s
        closes = under is base[-1] and high_s * rate >= under.end - 1
        fades = under.fade_in if opens else NO_FADE, under.fade_out if closes else NO_FADE
        clip = Clip(
            under.name,
            under.media,
            start,
            end - start,
            source_start,
            *fades,
            warp,
            settings=settings,
        )
        # A microphone may be missing from a take, or stop early.
        left_out = (
            max(round(high_s * rate) - under.end, 0)
            if high_s * rate > under.end + _SLIVER_S * rate
            else 0
        )
        late = max(under.start - round(low_s * rate), 0) if under is base[0] else 0
        fade = under.fade_in if low_s in inner_s else Fade(round(piece.fade_s * rate))
        yield clip.trimmed(max(start + late, 0), end - left_out), fade
