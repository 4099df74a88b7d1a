"""A run that has ended holds nothing of QGIS's.

What it held would lock the user's files on Windows, and crash a script if freed after `exitQgis`.
"""

import contextlib
import gc
import subprocess
import sys
import weakref
from pathlib import Path

import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException

from aquikrig.processing_provider.provider import ALGORITHMS

from cases import cases, definition, outputs, write_inputs
from layers import Log
from support import ROOT

# Their plots go through Matplotlib's parser of formulas, which holds on to the call stack.
WITH_FORMULAS = ("fit_variogram", "self_calibration")
SCRIPT = """
import gc, sys
from qgis.core import QgsApplication
app = QgsApplication([], False)
app.initQgis()
sys.path.append(app.pkgDataPath() + "/python/plugins")
import aquikrig, processing
plugin = aquikrig.classFactory(None)
plugin.initProcessing()
gc.disable()
processing.run("aquikrig:fit_variogram", {parameters!r})
app.exitQgis()
gc.collect()
"""


@pytest.fixture(scope="module")
def jobs(tmp_path_factory):
    return cases(write_inputs(tmp_path_factory.mktemp("inputs")))


@contextlib.contextmanager
def no_chance_collection():
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@pytest.mark.parametrize("cancelled", [False, True])
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(kind.ID, marks=[] if kind.ID in WITH_FORMULAS else [pytest.mark.slow])
        for kind in ALGORITHMS
    ],
)
def test_the_context_is_freed_as_soon_as_the_caller_drops_it(jobs, tmp_path, name, cancelled):
    parameters = jobs[name] | outputs(name, jobs[name], tmp_path)
    parameters = {key: str(v) if isinstance(v, Path) else v for key, v in parameters.items()}
    context, log = QgsProcessingContext(), Log()
    watched = weakref.ref(context)
    ending = contextlib.nullcontext()
    if cancelled:
        log.cancel()
        ending = pytest.raises(QgsProcessingException, match="Cancelled")
    with no_chance_collection():
        with ending:
            definition(name).run(parameters, context, log, catchExceptions=False)
        del context
        assert watched() is None


def test_a_script_can_shut_qgis_down_after_a_report(tmp_path):
    parameters = {
        "POINTS": str(ROOT / "examples/avra-valley/transmissivity.csv"),
        "VALUE_FIELD": "transmissivity",
        "LOG_TRANSFORM": True,
        "OUTPUT_REPORT": str(tmp_path / "report.html"),
    }
    script = SCRIPT.format(parameters=parameters)
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert ended.returncode == 0, ended.stderr
    assert "<svg" in (tmp_path / "report.html").read_text("utf-8")
