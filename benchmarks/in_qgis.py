"""Memory, scaling, compilation and start-up in real QGIS. Each figure gets a fresh process."""

from __future__ import annotations

import importlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

from timing import report_limit


def start_qgis() -> float:
    """Start headless QGIS with the plugin, and return the seconds that the plugin took."""
    from qgis.core import QgsApplication

    start_qgis.application = QgsApplication([], True)
    start_qgis.application.initQgis()
    importlib.import_module("qgis.utils")  # QGIS's plugin loader, which every start has.
    start = time.perf_counter()
    import aquikrig

    start_qgis.plugin = aquikrig.classFactory(None)
    start_qgis.plugin.initProcessing()
    return time.perf_counter() - start


def run(algorithm: str, **parameters: Any) -> float:
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

    start = time.perf_counter()
    job = QgsApplication.processingRegistry().createAlgorithmById(f"aquikrig:{algorithm}")
    job.run(parameters, QgsProcessingContext(), QgsProcessingFeedback(), catchExceptions=False)
    return time.perf_counter() - start


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def krige(folder: str, **settings: Any) -> float:
    import numpy as np

    table = np.random.default_rng(0).uniform(1, 10_000, (1000, 3))
    np.savetxt(f"{folder}/points.csv", table, delimiter=",", header="x,y,k", comments="")
    data = {"POINTS": f"{folder}/points.csv", "VALUE_FIELD": "k", "EXTENT": "0,10000,0,10000"}
    return run("pilot_point_kriging", **data, **settings, OUTPUT=f"{folder}/k.tif")


def measure(figure: str, folder: str) -> list[float]:
    loading = start_qgis()
    if figure == "start":
        return [loading]
    if figure == "compile":  # The default job needs the most kernels.
        return [krige(folder, CELL_SIZE=500) - krige(folder, CELL_SIZE=500)]
    settings = {"RANGE": 3000, "MAX_POINTS": 12, "LOG_TRANSFORM": True}
    outputs = {"OUTPUT_VARIANCE": f"{folder}/v.tif", "OUTPUT_FACTORS": f"{folder}/k.fac"}
    times = [krige(folder, **settings, **outputs, CELL_SIZE=size) for size in (500, 10, 10**0.5)]
    return [*times[1:], peak_megabytes()]


def in_new_process(script: str, figure: str, **environment: str) -> list[float]:
    """Start `script` again, so that `serve` calls its `measure`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, script, figure, folder]
        done = subprocess.run(
            command, env={**os.environ, **environment}, capture_output=True, text=True
        )
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def serve(main: Callable[[], int], measure: Callable[[str, str], list[float]]) -> None:
    if len(sys.argv) == 1:
        sys.exit(main())
    print(json.dumps(measure(*sys.argv[1:])), flush=True)
    os._exit(0)  # QGIS can crash while Python takes it apart.


def main() -> int:
    with tempfile.TemporaryDirectory() as cache:
        (compiling,) = in_new_process(__file__, "compile", NUMBA_CACHE_DIR=cache)
        small, large, memory = in_new_process(__file__, "large", NUMBA_CACHE_DIR=cache)
        # As for a user, Python compiles the source on the first start only.
        bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        loading = min(in_new_process(__file__, "start", **bytecode)[0] for _ in range(4))
    print(f"1 million cells take {small:.2f} s, and 10 million {large:.2f} s")
    met = [
        report_limit("time for 10 million cells over that for 1 million", large / small, 12, "x"),
        report_limit("peak memory for 10 million cells, QGIS included", memory, 1000, "MB"),
        report_limit("first-run compilation", compiling, 15, "s"),
        report_limit("loading the plugin, NumPy's import included", loading, 0.2, "s"),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    serve(main, measure)
