import gc
import os
import tempfile
from pathlib import Path

import pytest

# A cache of its own, so that the tests compile the kernels as a new user's QGIS does.
_cache = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = os.environ.get("AQUIKRIG_TEST_CACHE") or _cache.name


@pytest.fixture(scope="session", autouse=True)
def _collect_while_qgis_runs():
    """pytest collects garbage after QGIS has shut down, when closing a test's layer would crash."""
    yield
    gc.collect()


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
