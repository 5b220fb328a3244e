"""Stereo audio as an MP3 file, which any phone plays."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import av
import numpy as np
import soxr

from takealign.util.arrays import Floats

BITS_A_SECOND = 256_000  # Constant, or a player that jumps would show wrong times.


def write_mp3(blocks: Iterable[Floats], rate: int, path: Path, tags: Mapping[str, str]) -> None:
    """Encode (samples, 2) blocks. Another rate than 44.1 or 48 kHz is converted."""
    own = 44_100 if rate % 44_100 == 0 else 48_000
    with av.open(str(path), "w", "mp3", container_options={"id3v2_version": "3"}) as container:
        container.metadata.update(tags)
        stream = container.add_stream("libmp3lame", own, layout="stereo", bit_rate=BITS_A_SECOND)
        assert isinstance(stream, av.AudioStream)
        for block in (one for one in _at_rate(blocks, rate, own) if len(one)):
            planes = np.ascontiguousarray(block.T, np.float32)
            frame = av.AudioFrame.from_ndarray(planes, "fltp", "stereo")
            frame.sample_rate = own
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))


def _at_rate(blocks: Iterable[Floats], rate: int, wanted: int) -> Iterator[Floats]:
    if rate == wanted:
        yield from blocks
        return
    stream = soxr.ResampleStream(rate, wanted, 2, "float64")
    yield from (stream.resample_chunk(np.ascontiguousarray(block)) for block in blocks)
    yield stream.resample_chunk(np.zeros((0, 2)), last=True)
