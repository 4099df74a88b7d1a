import os
import sys
import tempfile
from pathlib import Path

import pytest

# A cache of its own, so that the tests compile the kernels as a new user's QGIS does.
_cache = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = os.environ.get("AQUIKRIG_TEST_CACHE", _cache.name)


def pytest_sessionfinish(session):
    session.config.finished = session


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """Layers and contexts outlive QGIS's shutdown here, and freeing them after it can crash Python.

    So the process ends as soon as the results are printed, with pytest's own status.
    """
    if "qgis.core" in sys.modules and hasattr(config, "finished"):
        _cache.cleanup()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(config.finished.exitstatus)


@pytest.fixture
def samples():
    if not os.environ.get("AQUIKRIG_SAMPLES"):
        pytest.skip("AQUIKRIG_SAMPLES does not name the folder of public samples")
    return Path(os.environ["AQUIKRIG_SAMPLES"])


@pytest.fixture(params=["numba", "numpy"])
def engine(request, monkeypatch):
    """Runs a test with the kernels, and again with their twins."""
    monkeypatch.setenv("AQUIKRIG_NO_NUMBA", "1" if request.param == "numpy" else "")
    return request.param
