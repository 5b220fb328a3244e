"""Notices of what a format cannot bring to a DAW, and what to do there."""

from collections.abc import Collection, Iterator, Sequence

from takealign.model.microphones import pairs_among
from takealign.model.mix import Strip
from takealign.model.options import DeliveryOptions
from takealign.render.faders import faders_of
from takealign.util.text import listed
from takealign_adapters.mixer import are_even

_MOST_NAMED = 32


def of_mix(mix: Sequence[Strip], formats: Collection[str]) -> Iterator[str]:
    """Say what becomes of the mix in each of the formats."""
    if mix and "aaf" in formats:
        yield "An AAF has no mixer, so the mix's levels are in the gain of its clips."
        if muted := [one.name for one in mix if one.muted]:
            names = listed(muted, _MOST_NAMED)
            yield f"When you unmute a spare take in an AAF, leave {names} muted."
        if pans := list(_pans_of_mono_tracks(mix)):
            yield (
                "Pro Tools and Ardour may drop an AAF's pans. If so, set them there: "
                f"{listed(pans, _MOST_NAMED)}."
            )
    if "dawproject" in formats and any(one.width == 1 or one.pan for one in mix):
        yield "A DAWproject holds no pan law, so levels in your DAW may differ by a few dB."
    if mix and {"otio", "otioz"} & {*formats}:
        yield "OTIO holds the mix's levels and pans as metadata, which other programs do not play."


def of_curves(formats: Collection[str], options: DeliveryOptions) -> Iterator[str]:
    """Say where the curves of a comp's crossfades are lost."""
    if "dawproject" in formats and not options.rendered_fades:
        yield (
            "A DAWproject holds no curves, so your DAW gives the crossfades its own. comp.csv "
            "lists ours. To keep them exactly, export with --rendered-fades."
        )


def _pans_of_mono_tracks(mix: Sequence[Strip]) -> Iterator[str]:
    """Word the pan of each microphone that an AAF cannot hold as a stereo track."""
    pairs = pairs_among([one.name for one in mix if one.width == 1])
    for one in mix:
        pair = pairs.get(one.name)
        sides = [side for side in mix if pair and pairs.get(side.name) == pair]
        if not one.pan or (sides and are_even(faders_of(sides).values())):
            continue
        if one.width == 2:
            yield f"the two tracks of {one.name} fully left and right"
        else:
            yield f"{one.name} {abs(one.pan):.0%} {'left' if one.pan < 0 else 'right'}"
