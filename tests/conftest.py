import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits
from typer.testing import CliRunner

from music import Tape, run_through
from takealign.audio.cache import Cache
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
def _analysed(tmp_path_factory):
    own = tmp_path_factory.getbasetemp()  # With several processes, each has one in the run's.
    return Cache((own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "analysed")


@pytest.fixture
def shared_analysis(_analysed, monkeypatch):
    """Lets a test use what earlier ones have worked out from the same audio, to save time.

    It is not for tests of the cache, nor for any that replace a part of the analysis.
    """
    get, put, arrays = Cache.get, Cache.put, Cache.arrays

    def get_either(self, key, kind):
        found = get(self, key, kind)
        if found is None and key != "version" and (found := get(_analysed, key, kind)) is not None:
            put(self, key, found)
        return found

    def put_both(self, key, result):
        put(self, key, result)
        put(_analysed, key, result)

    def arrays_of_either(self, key, make):
        return arrays(self, key, lambda: arrays(_analysed, key, make))

    monkeypatch.setattr(Cache, "get", get_either)
    monkeypatch.setattr(Cache, "put", put_both)
    monkeypatch.setattr(Cache, "arrays", arrays_of_either)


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
