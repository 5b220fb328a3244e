"""Damage a good file of each kind in many ways, and see that it is read or clearly refused.

    python -m benchmarks.measuring.fuzz [SECONDS for each kind] [a WORD of the kinds' names]

Any other exception, a read that takes over 2 s, or more than 4 GB of address space is a fault.
Needs the test dependencies, and Linux for the cap.
"""

import io
import logging
import resource
import shutil
import sys
import tempfile
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import takealign
from takealign.audio.read import Reader, read_header
from takealign.model.decision_log import DecisionLog
from takealign.model.places import Places
from takealign.model.project import Project
from takealign.project.documents import load
from takealign.score.read import read_score
from takealign.tables import audacity
from takealign.tables.beats import read_beat_list
from takealign.tables.comments import read_comments
from takealign.tables.config import read_config
from takealign.tables.edit_list import read_edits
from takealign.tables.phrases import read_phrases
from takealign.tables.take_sheet import read_sheet
from takealign.tables.tempo import read_timing
from takealign.tables.times import NO_RULER

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "tests"))
from chunks import cue_chunks  # noqa: E402
from encoders import encode  # noqa: E402

STORED = ROOT / "tests/stored/1"
SESSION, LABELS = (
    load(STORED / "session.json", takealign.Session, ""),
    load(STORED / "labels.json", takealign.Labels, ""),
)
WORKS = [("Allegro", 600.0), ("Andante", 300.0)]
# That session was written before recordings had ids.
NAMED = replace(SESSION, takes=[replace(take, audio=take.name) for take in SESSION.takes])
CUES = cue_chunks([(10, "one"), (50, "")])
TOKENS = [
    b"",
    b"\0",
    b"\n",
    b",",
    b";",
    b'"',
    b"-",
    b":",
    b".",
    b"(",
    b"[",
    b"{",
    b"0",
    b"nan",
    b"1e999",
    b"9" * 400,
    b"\xff" * 4,
    "\u00b2\u0663".encode(),
    b"null",
]
XML = b"""<score-partwise><part id="1"><measure number="1"><attributes><divisions>2</divisions>
<key><fifths>1</fifths></key>
<time><beats>3</beats><beat-type>4</beat-type></time></attributes><sound tempo="60"/>
<note><pitch><step>C</step><octave>4</octave></pitch><duration>6</duration></note><barline>
<ending number="1" type="start"/><repeat direction="backward" times="2"/></barline></measure></part>
</score-partwise>"""


ENCODED = {
    "m4a": ("aac", "ipod"),
    "alac": ("alac", "ipod"),
    "aac": ("aac", "adts"),
    "mov": ("pcm_s24le", "mov"),
    "webm": ("libopus", "webm"),
    "opus": ("libopus", "ogg"),
    "mp3": ("libmp3lame", "mp3"),
    "piped flac": ("flac", "flac"),
}


def read_wav(path: Path) -> None:
    read_header(path)
    with Reader([path]) as reader:
        reader.read(0, 1000)


def read_encoded(path: Path) -> None:
    # What is known of a file is kept by its name, size and time, and these come too fast for that.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copy(path, folder))
        with Reader([copy]) as reader:
            reader.read(0, 48_000)


def encoded(codec: str, container: str) -> bytes:
    noise = np.random.default_rng(0).normal(0, 0.01, (600 if "pcm" in codec else 9000, 2))
    with tempfile.TemporaryDirectory() as folder:
        path = encode(Path(folder, "a"), noise, 48_000, codec, container, piped=codec == "flac")
        return path.read_bytes()


def kinds() -> dict[str, tuple]:
    wav, mxl = io.BytesIO(), io.BytesIO()
    soundfile.write(wav, np.zeros((100, 2)), 48_000, "PCM_24", format="WAVEX")
    with zipfile.ZipFile(mxl, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.xml", XML)
    line = np.array([0.0, 60])
    records = {
        "session": takealign.Session,
        "comp": takealign.Comp,
        "labels": takealign.Labels,
        "edit": takealign.NoteEdit,
        "shape": takealign.Shape,
        "decisions": DecisionLog,
    }
    return {
        "edit list": (
            b"from,to,take,pass\n0:10,16.5,Take 4,1\nb10 (1),b12.2,3,\n",
            lambda p: read_edits(p, SESSION),
        ),
        "comments": (
            b"Allegro\n- 0:31-0:40 cello\n  flat\nTrack 2, bar 12: late\n",
            lambda p: read_comments(p, WORKS),
        ),
        "comments table": (b"Track,Time,Comment\n2,0:31,flat\n", lambda p: read_comments(p, WORKS)),
        "take sheet": (
            b"take,bars,rating,note\n4,5-7,bad,flat\n3,,***,\n,b10.2,4/5,late\n",
            lambda p: read_sheet(p, NAMED, Places(NAMED, {}), NO_RULER),
        ),
        "wav with cues": (wav.getvalue() + CUES, read_wav),
        "beats": (b"beat,time\n1,0.5\n2,1.25\n3,1:02\n", read_beat_list),
        "labels": (
            audacity.label_text(LABELS.tracks[0]).encode(),
            lambda p: audacity.corrections(p, LABELS.tracks[0]),
        ),
        "phrases": (
            b"bar,level\n5,5\nb8.4,4\n",
            lambda p: read_phrases(p, LABELS.bars, line, line),
        ),
        "timing": (b"bar,tempo\nb5-b8,94%\n12,100\n", lambda p: read_timing(p, LABELS.bars)),
        "toml": (
            b'reference = "a"\nignore = ["b"]\n[groups]\nc = ["d"]\n[hints]\ne = ["4:10", "b3"]\n',
            read_config,
        ),
        "wav": (wav.getvalue(), read_wav),
        "unfinished wav": (
            wav.getvalue()[:4] + bytes(4) + wav.getvalue()[8:-604] + bytes(604),
            read_wav,
        ),
        **{name: (encoded(*how), read_encoded) for name, how in ENCODED.items()},
        "project.json": (
            (ROOT / "tests/stored/2/project.json").read_bytes(),
            lambda p: load(p, Project, ""),
        ),
        "midi": ((ROOT / "sample_sessions/trio/score.mid").read_bytes(), read_score),
        "musicxml": (XML, read_score),
        "mxl": (mxl.getvalue(), read_score),
        **{
            f"{name}.json": (
                (STORED / f"{name}.json").read_bytes(),
                lambda p, kind=kind: load(p, kind, ""),
            )
            for name, kind in records.items()
        },
    }


def fuzz(name: str, good: bytes, read: object, path: Path, seconds: float) -> None:
    change = st.tuples(
        st.integers(0, len(good)),
        st.integers(0, 4),
        st.sampled_from(TOKENS) | st.binary(max_size=4),
    )
    tried = 0

    @settings(
        deadline=2000, database=None, max_examples=200, suppress_health_check=list(HealthCheck)
    )
    @given(st.lists(change, min_size=1, max_size=4))
    def survives(changes: list) -> None:
        nonlocal tried
        data, tried = bytearray(good), tried + 1
        for at, count, put in changes:
            data[at : at + count] = put
        path.write_bytes(data)
        with suppress(takealign.TakealignError):
            read(path)

    path.write_bytes(good)
    read(path)
    until = time.monotonic() + seconds
    try:
        while time.monotonic() < until:
            survives()
        print(f"{name}: {tried} files, no fault")
    except Exception as error:
        print(f"{name}: FAULT {error!r} on {path.read_bytes()[:300]!r}")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
    with tempfile.TemporaryDirectory() as scratch:
        for kind, sample in kinds().items():
            if all(word in kind for word in sys.argv[2:]):
                fuzz(kind, *sample, Path(scratch, "file"), float([*sys.argv, 5][1]))
