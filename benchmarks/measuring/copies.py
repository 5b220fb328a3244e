"""Is a second recording of a performance told from a second performance?

    python -m benchmarks.measuring.copies DATA [SEED]

Each piece's first playing is the reference. Excerpts of 8 and 25 s are placed against it: from the
reference itself as a backup would have it, and from the piece's second playing. A copy is found if
its map is in step with the reference and its coherence passes `ONE_SOUND`. The other playings are
also listened to when they are not in step, to see how high coherence goes by chance.

The last line fits the threshold with each piece held out. It lies halfway, in ratio, between the
two kinds among the excerpts that are in step.
"""

import io
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import oaconvolve

from benchmarks.making.sessions import RATE, Studio, as_a_phone, at_level, other_hall
from takealign.align.copies import in_step, likeness
from takealign.align.place import place_take
from takealign.align.reference import IndexedReference
from takealign.audio.coherence import ONE_SOUND
from takealign.audio.features import analyse
from takealign.audio.mix import mixed_down
from takealign.model.options import SearchOptions

SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
ANOTHER = "another playing"


def as_mp3(audio):
    file = io.BytesIO()
    soundfile.write(file, audio, RATE, format="MP3", compression_level=0.85)
    file.seek(0)
    return soundfile.read(file, dtype="float32")[0]


def heard(audio, rng, ppm=0):
    """Begin at some moment before, with some hiss, on a clock that is off by up to `ppm`."""
    audio = soxr.resample(at_level(audio, -24), RATE * (1 + rng.uniform(-ppm, ppm) / 1e6), RATE)
    audio = np.pad(audio, ((int(rng.uniform(1, 3) * RATE), RATE), (0, 0)))
    return analyse(mixed_down(audio + rng.normal(0, 3e-4, audio.shape).astype("float32"), RATE))


def trials(studio, piece):
    """Yield (kind, whether in step, coherence) for each excerpt that is placed."""
    rng = studio.rng
    first, second = (studio.play(path, 0, 50) for path in studio.performances(piece)[:2])
    reference = heard(first, rng)
    indexed = IndexedReference(reference)
    for seconds in (8, 25):
        start = int(rng.uniform(0, max(min(len(first), len(second)) / RATE - seconds, 0)) * RATE)
        same, other = (audio[start : start + seconds * RATE] for audio in (first, second))
        takes = {
            "an MP3 of it": heard(as_mp3(at_level(same, -24)), rng),
            "far microphones": heard(oaconvolve(same, other_hall(2.5, rng), axes=0), rng, 100),
            "a phone": heard(as_a_phone(same, other_hall(1.5, rng)), rng, 200),
            ANOTHER: heard(other, rng),
        }
        for kind, take in takes.items():
            for found in place_take(take, indexed, SearchOptions()).passes[:1]:
                ref_s = np.linspace(found.ref_start_s, found.ref_end_s, 64)
                take_s = np.interp(ref_s, *np.transpose(found.map)[::-1])
                stepped_s = in_step(take_s, ref_s)
                along_s = ref_s if stepped_s is None else stepped_s
                yield kind, stepped_s is not None, likeness(take, reference, take_s, along_s)


def fitted(results):
    highest = max(z for kind, stepped, z in results if stepped and kind == ANOTHER)
    lowest = min(z for kind, stepped, z in results if stepped and kind != ANOTHER)
    return np.sqrt(highest * lowest)


def main(data, seed=0):
    studio = Studio({"soundfont": SOUNDFONT}, Path(data), np.random.default_rng(int(seed)))
    pieces = sorted(path.name for path in Path(data, "performances").iterdir())
    by_piece = {piece: list(trials(studio, piece)) for piece in pieces}
    by_kind = defaultdict(list)
    for piece, results in by_piece.items():
        for kind, stepped, z in results:
            by_kind[kind].append((stepped, z))
            if (kind == ANOTHER) == (stepped and z > ONE_SOUND):
                print(f"wrong: {piece}, {kind}, in step {stepped}, coherence {z:.1f}")
    for kind, results in by_kind.items():
        stepped, z = np.transpose(results)
        print(
            f"{kind:16} {len(z):3} placed, {stepped.sum():3.0f} in step, "
            f"{(stepped * (z > ONE_SOUND)).sum():3.0f} taken for copies; coherence",
            np.percentile(z, [0, 5, 50, 100]).round(1),
        )
    limits, wrong = [], 0
    for piece, results in by_piece.items():
        limits.append(fitted([r for other in pieces if other != piece for r in by_piece[other]]))
        wrong += sum((kind == ANOTHER) == (on and z > limits[-1]) for kind, on, z in results)
    print(f"threshold {min(limits):.1f} to {max(limits):.1f}; held out, {wrong} are wrong")


if __name__ == "__main__":
    main(*sys.argv[1:])
