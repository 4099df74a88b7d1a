"""How long a job beyond each size limit takes to be refused."""

import sys
import tempfile
from pathlib import Path

from qgis.core import QgsApplication

from in_qgis import start_qgis
from timing import best_time, report_limit

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from cases import attempt, write_inputs
from limits import beyond_limits, memory_cap


def main(folder):
    times = {}
    for name, (algorithm, job, _) in beyond_limits(write_inputs(folder / "inputs"), folder).items():
        with memory_cap():
            times[name] = best_time(lambda a=algorithm, j=job: attempt(a, j, {}), 1)
    slowest = max(times, key=times.get)
    return report_limit(f"the slowest of {len(times)} refusals: {slowest}", times[slowest], 1, "s")


if __name__ == "__main__":
    start_qgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python/plugins"))
    with tempfile.TemporaryDirectory() as name:
        sys.exit(not main(Path(name)))
