"""A mono mix, or each channel by itself, straight from the bytes of 24 bit WAV."""

import numpy as np

from takealign.util.arrays import Floats, Ints
from takealign.util.jit import compiled


def add_packed(data: Ints, gain: Floats, mixed: Floats) -> None:
    """Add the bytes that `Seekable.stored` gives to `mixed`, with a gain for each channel."""
    assert len(data) == 3 * len(gain) * len(mixed) + 1
    _add(data[1:], gain * np.float32(2.0**-31), mixed)


@compiled
def _add(data: Ints, gain: Floats, mixed: Floats) -> None:
    channels, samples = len(gain), np.empty(len(data) // 3, np.float32)
    for n in range(len(samples)):
        whole = data[3 * n] << 8 | data[3 * n + 1] << 16 | data[3 * n + 2] << 24
        samples[n] = np.float32(np.int32(whole))
    # Only a loop whose stride is known can be vectorised.
    if channels == 1:
        only = gain[0]
        for n in range(len(mixed)):
            mixed[n] += samples[n] * only
    elif channels == 2:
        left, right = gain[0], gain[1]
        for n in range(len(mixed)):
            mixed[n] += samples[2 * n] * left + samples[2 * n + 1] * right
    else:
        for n in range(len(mixed)):
            summed, own = np.float32(0), samples[n * channels :]
            for channel in range(channels):
                summed += own[channel] * gain[channel]
            mixed[n] += summed


@compiled
def part_packed(data: Ints, channels: Floats, first: int) -> None:
    """Write the bytes that `Seekable.stored` gives into (channels, samples), from `first` on."""
    count, piece = (len(data) - 1) // 3 // len(channels), 512
    samples = np.empty(piece * len(channels), np.float32)
    for low in range(0, count, piece):
        size, own = min(piece, count - low), data[1 + 3 * low * len(channels) :]
        for n in range(size * len(channels)):
            whole = own[3 * n] << 8 | own[3 * n + 1] << 16 | own[3 * n + 2] << 24
            samples[n] = np.float32(np.int32(whole)) * np.float32(2.0**-31)
        for channel in range(len(channels)):
            row = channels[channel, first + low :]
            for n in range(size):
                row[n] = samples[np.uint64(n * len(channels) + channel)]
