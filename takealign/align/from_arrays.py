"""`takealign.align_take`: the aligner alone, on arrays."""

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from takealign.align.place import place_take
from takealign.align.reference import IndexedReference
from takealign.audio.features import Recording, analyse
from takealign.audio.mix import mixed_down
from takealign.model import limits
from takealign.model.options import SearchOptions
from takealign.model.session import Pass
from takealign.util.errors import TakealignError
from takealign.util.parallel import one_blas_thread


def align_take(take: ArrayLike, reference: ArrayLike, *, sample_rate: float) -> list[Pass]:
    """Find where each pass of a take lies in a reference. No file is read or written.

    Both are (samples,) or (samples, channels) at `sample_rate`, as soundfile reads them: floats or
    integers. A take that holds none of the piece gives an empty list.

    >>> take, rate = soundfile.read("sample_sessions/trio/Take 3_Flute.flac")
    >>> reference, _ = soundfile.read("sample_sessions/trio/Run-through_Flute.flac")
    >>> passes = takealign.align_take(take, reference, sample_rate=rate)
    >>> [round(found.ref_start_s) for found in passes]
    [19]
    """
    if not 0 < sample_rate < np.inf:
        raise TakealignError(f"A sample rate of {sample_rate} Hz cannot be. Give the audio's own.")
    with one_blas_thread():
        whole = _analysed(reference, sample_rate, "reference")
        if whole.playing_s < 2:
            raise TakealignError(
                "The reference holds almost no playing. Give the run-through second."
            )
        found = place_take(
            _analysed(take, sample_rate, "take"), IndexedReference(whole), SearchOptions()
        )
    return [replace(one, number=n) for n, one in enumerate(found.passes, 1)]


def _analysed(given: ArrayLike, rate: float, name: str) -> Recording:
    audio = np.asarray(given)
    if audio.ndim == 1:
        audio = audio[:, None]
    if audio.dtype.kind not in "fi" or audio.ndim != 2 or not 0 < audio.shape[1] <= limits.CHANNELS:
        raise TakealignError(
            f"The {name} is an array of {audio.dtype} with the shape {audio.shape}. Give floats or "
            "signed integers, as (samples,) or (samples, channels)."
        )
    scale = 1 / (np.iinfo(audio.dtype).max + 1) if audio.dtype.kind == "i" else 1
    finite = np.nan_to_num((audio * scale).astype(np.float32), nan=0, posinf=0, neginf=0)
    # Half precision, in which the signal is analysed, holds only what lies near full scale.
    peak = float(np.abs(finite).max(initial=0))
    return analyse(mixed_down(finite / peak if peak > 1e3 else finite, rate))
