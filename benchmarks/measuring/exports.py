"""The time to write 200 takes on 16 microphones in each format, from the OTIO timeline.

The media are 3,200 tiny files that claim to be long, so that copying audio costs nothing.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from takealign.deliveries.daw_files import write_timeline
from takealign.model.options import DeliveryOptions
from takealign.project.folder import open_folder
from takealign.util.parallel import Workers
from takealign_adapters.arrangement import Arrangement, Clip, Fade, Media, Track
from takealign_adapters.settings import ClipSettings, TrackSettings
from takealign_adapters.to_otio import timeline_of

RATE, TAKES, MICROPHONES, LANES = 48_000, 200, 16, 20


def arrangement(folder: Path) -> Arrangement:
    tracks = []
    for lane in range(LANES):
        for mic in range(MICROPHONES):
            clips = []
            for take in range(lane, TAKES, LANES):
                path = folder / f"T{take}_{mic}.wav"
                soundfile.write(path, np.zeros(10), RATE, "PCM_24")
                media, fade = Media(path, RATE, 100 * RATE, 1, 24), Fade(480)
                where = take * 5 * RATE + 7, 60 * RATE, RATE
                settings = ClipSettings(group=take + 1, colour="#009e73")
                clips.append(Clip(f"T{take} pass 1", media, *where, fade, fade, settings=settings))
            mixer = TrackSettings(folder=f"Takes {lane}", microphone=f"Mic {mic}")
            tracks.append(Track(f"Takes {lane} Mic {mic}", clips, True, mixer))
    return Arrangement("large", RATE, tracks)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, open_folder(Path(scratch, "out")) as out:
        timeline = timeline_of(arrangement(Path(scratch)))
        for suffix in ("otio", "rpp", "aaf", "dawproject", "otioz"):
            began = time.perf_counter()
            write_timeline(timeline, out, "large", [suffix], DeliveryOptions(), Workers())
            print(f"{suffix:11}{time.perf_counter() - began:5.1f} s")
