"""One mono analysis signal from all of a take's microphones."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soxr

from takealign.audio.features import BANDS, LOWEST_PITCH, above_noise, unit_frames, whiten
from takealign.audio.read import Reader
from takealign.audio.sources import matching
from takealign.audio.spectra import RATE, band_levels, pitch_bank
from takealign.model.microphones import is_for_music
from takealign.model.session import Microphone, Source
from takealign.util.arrays import Flags, Floats, Ints, excerpt, row_norms
from takealign.util.halves import narrow

Files = tuple[Path, ...]  # That play end to end.
_BLOCK_VALUES = 1 << 17  # Samples times channels, so that memory does not grow with either.
_PROBES = 24
_PROBE_S, _LAG_S = 0.36, 0.12
_WINDOW = 1024
_STEADY_SHARE = 0.6  # Of the steadiest channel: speech and noise fall below it.
_UNRELATED, _UNLIKE = 0.25, 0.45  # Of two channels' waveforms, and of their pitches.
_DEAD_DB, _LOUD_DB = 50, 10
_OPPOSED = -0.5  # Spaced microphones are weakly correlated, with either sign.


def mono_signal(source: Source, out: Path, align_on: Sequence[str] = ()) -> Floats:
    """Mix a take's microphones into one mono signal at `spectra.RATE`.

    Only those that `align_on` names are used, if it names any. The result is in half precision,
    which keeps 66 dB below any peak: more than analysis needs.
    """
    with _open(_heard(source, align_on), out) as feeds:
        return _mixed(feeds, source.sample_rate, source.samples)


def mono_gains(source: Source, out: Path, align_on: Sequence[str] = ()) -> dict[Files, Floats]:
    """Give the gain with which each channel of each run of files enters `mono_signal`."""
    microphones = _heard(source, align_on)
    with _open(microphones, out) as feeds:
        gains = _gains(feeds, source.sample_rate, source.samples)
    return dict(zip(_channels(microphones, out), gains, strict=True))


def _heard(source: Source, align_on: Sequence[str]) -> Sequence[Microphone]:
    named_music = [m for m in source.microphones if is_for_music(m.name)]
    return matching(source, align_on) or named_music or source.microphones


def mixed_down(audio: Floats, rate: float) -> Floats:
    """Mix the channels of an array, (samples, channels), as `mono_signal` does those of files."""
    return _mixed([(_ArrayReader(audio), list(range(audio.shape[1])))], rate, len(audio))


class _ArrayReader:
    """Reads an array as `Reader` does files."""

    def __init__(self, audio: Floats) -> None:
        self._audio, self.channels = audio, audio.shape[1]

    def read(self, start: int, count: int) -> Floats:
        block = self._audio[start : start + count]
        return np.pad(block, ((0, count - len(block)), (0, 0)))

    def add_to(self, mixed: Floats, start: int, gain: Floats) -> None:
        mixed += self.read(start, len(mixed)) @ gain


_Feeds = Sequence[tuple[Reader | _ArrayReader, list[int]]]  # Each with the channels wanted from it.


def _gains(feeds: _Feeds, rate: float, samples: int) -> list[Floats]:
    weights = (
        _weights(_probes(feeds, rate, samples)) if sum(len(c) for _, c in feeds) > 1 else np.ones(1)
    )
    gains = []
    for reader, channels in feeds:
        gain = np.zeros(reader.channels, np.float32)
        gain[channels], weights = weights[: len(channels)], weights[len(channels) :]
        gains.append(gain)
    return gains


def _mixed(feeds: _Feeds, rate: float, samples: int) -> Floats:
    every = zip(feeds, _gains(feeds, rate, samples), strict=True)
    gains = [(reader, gain) for (reader, _), gain in every if gain.any()]
    signal = np.zeros(round(samples * RATE / rate), np.float16)
    stream = soxr.ResampleStream(rate, RATE, 1, quality="MQ")
    block, filled = _BLOCK_VALUES // max(reader.channels for reader, _ in feeds), 0
    for start in range(0, samples, block):
        count = min(block, samples - start)
        mixed = np.zeros(count, np.float32)
        for reader, gain in gains:
            reader.add_to(mixed, start, gain)
        done = stream.resample_chunk(mixed, last=start + count == samples)[: len(signal) - filled]
        narrow(done, signal[filled : filled + len(done)])
        filled += len(done)
    return signal


def _channels(microphones: Sequence[Microphone], out: Path) -> dict[Files, list[int]]:
    wanted: dict[Files, list[int]] = {}
    for microphone in microphones:
        channels = wanted.setdefault(tuple(out / file.path for file in microphone.files), [])
        channels += range(microphone.channel, microphone.channel + microphone.width)
    return wanted


@contextmanager
def _open(microphones: Sequence[Microphone], out: Path) -> Iterator[list[tuple[Reader, list[int]]]]:
    """Open each file once, with the channels wanted from it."""
    wanted = _channels(microphones, out)
    with ExitStack() as stack:
        yield [(stack.enter_context(Reader(paths)), channels) for paths, channels in wanted.items()]


def _probes(feeds: _Feeds, rate: float, samples: int) -> Floats:
    """Read short excerpts from all along the take: (channels, probes, samples at `RATE`)."""
    length = round(_PROBE_S * rate)
    starts = np.linspace(0, max(samples - length, 0), _PROBES + 2)[1:-1].astype(int)
    probes = [
        np.hstack(
            [
                soxr.resample(reader.read(start, length)[:, channels], rate, RATE, "LQ")
                for reader, channels in feeds
            ]
        )
        for start in starts
    ]
    return np.ascontiguousarray(np.transpose(probes, (2, 0, 1)))


def _weights(probes: Floats) -> Floats:
    """Choose a gain for each channel.

    It is 0 if the channel is dead or only talks, and negative if it is wired backward.
    """
    waves = np.diff(probes).reshape(len(probes), -1).astype(np.float64)  # Without DC or rumble.
    level = row_norms(waves) + 1e-12
    correlation = waves @ waves.T / np.outer(level, level)
    pitches = np.array([_pitches(channel) for channel in probes])
    flat = pitches.reshape(len(probes), -1)
    likeness = flat @ flat.T / (np.outer(row_norms(flat), row_norms(flat)) + 1e-12)
    related = (np.abs(correlation) > _UNRELATED) | (likeness > _UNLIKE)
    live = level > level.max() * 10 ** (-_DEAD_DB / 20)
    kept = _musical(related, np.array([_steadiness(channel) for channel in pitches]), live)
    kept &= level > level[kept].max() * 10 ** (-_DEAD_DB / 20)
    limit = np.median(level[kept]) * 10 ** (_LOUD_DB / 20)
    sizes = np.minimum(1, limit / level)
    weights = np.zeros(len(level))
    for channel in np.flatnonzero(kept):
        so_far = weights * level
        opposed = correlation[channel] @ so_far < _OPPOSED * np.sqrt(
            abs(so_far @ correlation @ so_far)
        )
        weights[channel] = -sizes[channel] if opposed else sizes[channel]
    shared: Floats = weights / kept.sum()
    return shared


def _musical(related: Flags, steadiness: Floats, live: Flags) -> Flags:
    """Find the channels that hear the players. `related` says which pairs hear the same thing."""
    steady = steadiness >= _STEADY_SHARE * steadiness.max()
    # Where most microphones share a room, one that hears something else is in another room.
    rooms = _rooms(related)
    main = rooms == np.bincount(rooms[live]).argmax()
    if (main & live).sum() > live.sum() / 2 and (main & steady).any():
        shared: Flags = main
        return shared
    kept: Flags = steady | related[steadiness.argmax()]
    return kept


def _rooms(related: Flags) -> Ints:
    """Give each channel the number of the first that it is related to, however indirectly."""
    linked = related | related.T | np.eye(len(related), dtype=bool)
    while ((wider := linked @ linked) != linked).any():
        linked = wider
    rooms: Ints = linked.argmax(axis=1)
    return rooms


def _pitches(probes: Floats) -> Floats:
    """Return two frames of each probe, a moment apart."""
    bank = pitch_bank(_WINDOW, LOWEST_PITCH + np.arange(BANDS + 0.0))
    lag = round(_LAG_S * RATE)
    # End to end, three lags each, so that one call hears them all. Frames at the seams are dropped.
    spans = np.concatenate([excerpt(probe, 0, 3 * lag) for probe in probes])
    levels = band_levels(spans, bank, hop=lag, first=0, count=3 * len(probes))
    levels = np.delete(levels, np.s_[::3], axis=0)
    noise = np.percentile(levels, 10, axis=0).astype(np.float32) + 1e-9
    return unit_frames(whiten(above_noise(levels, noise), noise, bands_per_semitone=1))[:, :-1]


def _steadiness(pitches: Floats) -> float:
    """Return how far a channel's pitches hold from moment to moment.

    Notes do, and speech does not.
    """
    held = (pitches[::2] * pitches[1::2]).sum()
    return float(max(held, 0) / ((pitches**2).sum() / 2 + 2))
