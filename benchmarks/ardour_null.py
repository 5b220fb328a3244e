"""Our render of a session with crossfades and clip gain, against Ardour's render of its AAF.

    ardour_render.sh setup ROOT; ardour_null.py ROOT

The sources are a stereo float file, a 44.1 kHz FLAC and a mono WAV that is linked as it is.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from takealign.deliveries.daw_files import write_timeline
from takealign.model.options import DeliveryOptions
from takealign.project.folder import open_folder
from takealign.util.parallel import Workers
from takealign_adapters.arrangement import Arrangement, Clip, Fade, Media, Track
from takealign_adapters.settings import ClipSettings
from takealign_adapters.to_otio import timeline_of

RATE = 48_000
PAN_LAW = 10 ** (3 / 20)
EDGE = 64  # Ardour fades every bare edge by this many samples.


def session(folder: Path) -> Arrangement:
    rng, clips, at = np.random.default_rng(0), [], 12_345
    kinds = [("a.wav", RATE, 1, "PCM_24"), ("b.flac", 44_100, 1, "PCM_16")]
    kinds.append(("c é#.wav", RATE, 2, "FLOAT"))
    fades = [Fade(480), Fade(961), Fade(2400, "linear"), Fade(4800)]
    for n, (name, rate, channels, subtype) in enumerate(kinds):
        soundfile.write(folder / name, rng.normal(0, 0.05, (5 * rate, channels)), rate, subtype)
        media = Media(folder / name, rate, 5 * rate, channels, 24 * (subtype == "PCM_24"))
        settings = ClipSettings(gain_db=[-3.5, 2, 0][n], channel=channels - 1, width=1)
        clips.append(Clip(name, media, at, 96_001, 7001 * n, *fades[n : n + 2], settings=settings))
        at = clips[-1].end - fades[n + 1].length
    return Arrangement("null", RATE, [Track("Comp", clips)])


def main(root: str, rendered_fades: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch, open_folder(Path(scratch)) as out:
        arrangement = session(out.root)
        wanted = ["aaf", "wav"], DeliveryOptions(rendered_fades=rendered_fades)
        aaf, wav = write_timeline(
            timeline_of(arrangement), out, "null", *wanted, Workers()
        ).values()
        script = Path(__file__).with_name("ardour_render.sh")
        subprocess.run(["bash", script, "render", root, aaf, out.root / "ardour.wav"], check=True)
        ours = soundfile.read(wav)[0]
        theirs = soundfile.read(out.root / "ardour.wav")[0][: len(ours), 0] * PAN_LAW
    plain = np.zeros(len(theirs), bool)
    for clip in arrangement.clips():
        plain[clip.start + clip.fade_in.length + EDGE : clip.end - clip.fade_out.length - EDGE] = 1
    ours = ours[: len(theirs)]
    for name, where in (("outside", plain), ("inside", ~plain)):
        error = np.linalg.norm((ours - theirs)[where]) / np.linalg.norm(ours[where])
        print(f"rendered fades {rendered_fades}: {20 * np.log10(error):.0f} dB {name} the fades")


if __name__ == "__main__":
    for option in (False, True):
        main(sys.argv[1], option)
