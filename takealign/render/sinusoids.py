"""Notes as sums of sinusoids: taking each partial out of the audio, and sounding it again."""

from dataclasses import dataclass

import numpy as np

from takealign.util.arrays import Floats, Ints, Spectra
from takealign.util.jit import compiled

FRAMES_A_SECOND = 100
TOP_HZ = 5500.0  # Above it, partials are too weak and unsteady to follow.


@dataclass(frozen=True)
class Lines:
    """The course of each note, with a row for each frame. One note's rows follow each other.

    A partial has its fundamental's phase, times its number, and a complex amplitude in each row.
    """

    firsts: Ints  # Each note's first frame.
    edges: Ints  # Each note's first row, and then the number of rows.
    cycles: Floats  # By row: the fundamental's phase, which rises by its frequency.
    envelope: Floats  # By row.
    powers: Floats  # (notes, harmonics): what each is expected to have, at an envelope of 1.

    @property
    def notes(self) -> Ints:
        """The note of each row."""
        return np.repeat(np.arange(len(self.firsts)), np.diff(self.edges))

    @property
    def frames(self) -> Ints:
        """The frame of each row."""
        return np.asarray(np.arange(self.edges[-1]) + (self.firsts - self.edges[:-1])[self.notes])

    def within(self, low: int, high: int) -> tuple["Lines", Ints, Ints]:
        """Keep the frames from `low` up to `high`. Gives also the notes and rows that are kept."""
        starts = np.maximum(self.firsts, low)
        counts = np.minimum(self.firsts + np.diff(self.edges), high) - starts
        notes = np.flatnonzero(counts > 1)
        edges = np.r_[0, np.cumsum(counts[notes])]
        shifts = (self.edges[:-1] + starts - self.firsts)[notes] - edges[:-1]
        rows = np.arange(edges[-1]) + np.repeat(shifts, counts[notes])
        cycles, envelope = self.cycles[rows], self.envelope[rows]
        return Lines(starts[notes], edges, cycles, envelope, self.powers[notes]), notes, rows


def heard(audio: Floats, first: int, rate: int, lines: Lines) -> Spectra:
    """Give all that sounds near each partial, as amplitudes: (rows, harmonics).

    `audio` is one channel, from the sample `first`.
    """
    found = np.zeros((len(lines.cycles), lines.powers.shape[1]), np.complex128)
    audio = np.ascontiguousarray(audio, np.float32)
    _exchange(audio, found, False, first, rate, lines.firsts, lines.edges, lines.cycles)
    return found


def sounded(amplitudes: Spectra, first: int, count: int, rate: int, lines: Lines) -> Floats:
    """Add up partials, whose `amplitudes` are (rows, harmonics), from the sample `first`."""
    audio = np.zeros(count, np.float32)
    _exchange(audio, amplitudes, True, first, rate, lines.firsts, lines.edges, lines.cycles)
    return audio


@compiled
def _exchange(
    audio: Floats,
    amplitudes: Spectra,
    to_audio: bool,
    first: int,
    rate: int,
    firsts: Ints,
    edges: Ints,
    cycles: Floats,
) -> None:
    """Add the partials to the audio, or the audio to the partials.

    Between two frames the frequency is steady, and the amplitude moves in a straight line.
    """
    hop = rate / FRAMES_A_SECOND
    waves = np.empty((5, int(hop) + 2), np.float32)
    first_cos, first_sin, cos, sin, late = waves[0], waves[1], waves[2], waves[3], waves[4]
    for note in range(len(firsts)):
        for row in range(edges[note], edges[note + 1] - 1):
            at = (firsts[note] + row - edges[note]) * hop
            low = max(int(np.ceil(at)), first)
            count = min(int(np.ceil(at + hop)), first + len(audio)) - low
            if count <= 0:
                continue
            own, rise = audio[low - first : low - first + count], cycles[row + 1] - cycles[row]
            turn = np.exp(2j * np.pi * rise / hop)
            phasor = np.exp(2j * np.pi * (cycles[row] % 1 + rise * (low - at) / hop))
            for n in range(count):
                first_cos[n] = cos[n] = phasor.real
                first_sin[n] = sin[n] = phasor.imag
                late[n] = (low + n - at) / hop
                phasor *= turn
            highest = min(TOP_HZ, 0.46 * rate) / max(rise * FRAMES_A_SECOND, 1)
            for k in range(min(amplitudes.shape[1], int(highest))):
                if to_audio:
                    _add(own, cos, sin, late, amplitudes[row, k], amplitudes[row + 1, k])
                else:
                    whole, later = _sums(own, cos, sin, late)
                    amplitudes[row, k] += (whole - later) * 2 / hop
                    amplitudes[row + 1, k] += later * 2 / hop
                for n in range(count):  # On to the next harmonic.
                    c, s = cos[n], sin[n]
                    cos[n] = c * first_cos[n] - s * first_sin[n]
                    sin[n] = s * first_cos[n] + c * first_sin[n]


@compiled
def _add(
    audio: Floats, cos: Floats, sin: Floats, late: Floats, start: complex, end: complex
) -> None:
    real, imag = np.float32(start.real), np.float32(start.imag)
    more_real, more_imag = np.float32((end - start).real), np.float32((end - start).imag)
    for n in range(len(audio)):
        audio[n] += (real + more_real * late[n]) * cos[n] - (imag + more_imag * late[n]) * sin[n]


@compiled
def _sums(audio: Floats, cos: Floats, sin: Floats, late: Floats) -> tuple[complex, complex]:
    real = imag = late_real = late_imag = np.float32(0)
    for n in range(len(audio)):
        real += audio[n] * cos[n]
        imag -= audio[n] * sin[n]
        late_real += audio[n] * cos[n] * late[n]
        late_imag -= audio[n] * sin[n] * late[n]
    return complex(real, imag), complex(late_real, late_imag)
