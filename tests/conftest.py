import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits
from typer.testing import CliRunner

from music import Tape, run_through
from takealign.cli import app

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
threadpool_limits(1)  # The tests already run in several processes.

SAMPLE = Path(__file__).parent.parent / "sample_sessions" / "trio"
FIRST = Tape(1).talk(2).pause().play(8, 32, 1.05)
SECOND = Tape(2).pause().play(20, 56, 0.95)


@pytest.fixture(autouse=True, scope="session")
def _own_state(tmp_path_factory):
    """Keep the tests out of the user's list of recent projects."""
    os.environ["TAKEALIGN_STATE"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(scope="session")
def _day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    run_through().write(folder / "reference.wav", 44_100)
    FIRST.write(folder / "take1.wav", 44_100)
    SECOND.write(folder / "take2.wav", 44_100)
    Tape(3).talk(6).write(folder / "take3.wav", 44_100)
    return folder


@pytest.fixture
def day(_day, tmp_path):
    """A run-through, two takes and some talk."""
    return Path(shutil.copytree(_day, tmp_path / "day"))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def cli():
    return lambda *arguments: CliRunner().invoke(
        app, list(map(str, arguments)), catch_exceptions=False
    )


@pytest.fixture
def outside_data():
    """Files that other programs wrote, which are not ours to ship (docs/benchmarks.md)."""
    if not os.environ.get("TAKEALIGN_DATA"):
        pytest.skip("TAKEALIGN_DATA does not name a folder of third-party samples")
    return Path(os.environ["TAKEALIGN_DATA"])
