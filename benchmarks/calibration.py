"""Self-calibration: the cost of an iteration, and ensembles on one and two Dask workers."""

from __future__ import annotations

import sys
import time
import tracemalloc

import distributed
import numpy as np
from distributed.protocol import pickle
from scipy import sparse
from scipy.sparse.linalg import spsolve

from aquikrig.core import Component, Monitor, Points, Variogram
from aquikrig.core.calibration.calibrated_ensemble import CalibratedEnsemble
from aquikrig.core.calibration.flow_model import FlowModel, MeasuredHeads
from aquikrig.core.calibration.flow_solver import FlowSolver
from aquikrig.core.calibration.self_calibration import CalibrationSettings, SelfCalibration
from aquikrig.core.calibration.starting_fields import StartingFields
from aquikrig.core.calibration.stresses import Stress
from aquikrig.core.geometry.raster_grid import RasterGrid
from aquikrig.core.runtime.cluster import connect_to_cluster
from aquikrig.core.runtime.running import MutedMonitor

from timing import best_time, report_limit

QUIET = MutedMonitor(Monitor())


def problem(side: int, iterations: int = 100) -> SelfCalibration:
    """100 heads of a simulated truth between two rivers, and 200 master points."""
    random, grid = np.random.default_rng(0), RasterGrid.covering((0, 0, 2e3, 2e3), 2e3 / side)
    rivers = [Stress("", [np.array([[x, 0], [x, 2e3]])], np.array([-x / 200])) for x in (1, 1999)]
    model = FlowModel(grid, np.ones(len(grid), bool), rivers, recharge=5e-4)
    points = Points(random.uniform(0, 2e3, (20, 2)), random.lognormal(5, 0.8, 20))
    starts = StartingFields(points, Variogram((Component(range=700.0, sill=0.7),)), model, QUIET)
    heads = MeasuredHeads(
        [""] * 100, random.uniform(50, 1950, (100, 2)), np.zeros(100), np.ones(100)
    )
    starts.simulate(1, False, QUIET)
    true = (
        FlowSolver(model, heads, QUIET).solve(starts(0, QUIET), np.zeros(2), QUIET).computed_heads
    )
    starts.simulate(0, False, QUIET)
    solver = FlowSolver(model, heads._replace(values=true), QUIET)
    return SelfCalibration(
        solver, starts, CalibrationSettings(master_points=200, iterations=iterations)
    )


def iteration() -> bool:
    case = problem(200)
    member = case(0, QUIET)
    matrix = case.solver.solve(member.log_transmissivity, member.shifts, QUIET).matrix
    matrix = (matrix + sparse.eye(200**2)).tocsc()
    plain = best_time(lambda: spsolve(matrix, np.ones(200**2)), 5)
    whole, count = best_time(lambda: case(0, QUIET), 1), len(member.ssr_history) - 1
    print(f"spsolve {plain:.3f} s; a member {whole:.1f} s in {count} iterations")
    sent, returned = (len(pickle.dumps(each)) / 1e6 for each in (case, member))
    print(f"a member sends {sent:.1f} MB and returns {returned:.1f} MB")
    return report_limit("an iteration, 200 x 200 cells", whole / count / plain, 10, "spsolve calls")


def memory() -> bool:
    case, peaks = problem(60, iterations=1), []
    for count in 10, 100:
        tracemalloc.start()
        CalibratedEnsemble(case, count, False, None, QUIET)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return report_limit("peak memory of 100 members against 10", peaks[1] / peaks[0], 1.3, "x")


def throughput() -> None:
    case, local = problem(100), {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    for workers in 1, 2:
        with (
            distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **local) as running,
            connect_to_cluster(running.scheduler_address, QUIET) as cluster,
        ):
            CalibratedEnsemble(case, workers, False, cluster, QUIET)
            start = time.perf_counter()
            CalibratedEnsemble(case, 12, False, cluster, QUIET)
            rate = 60 * 12 / (time.perf_counter() - start)
        print(f"100 x 100 cells, {workers} workers: {rate:.0f} members a minute", flush=True)
    start = time.perf_counter()
    CalibratedEnsemble(case, 12, False, None, QUIET)
    print(f"the same on local threads: {60 * 12 / (time.perf_counter() - start):.0f}")


if __name__ == "__main__":
    met = [iteration(), memory()]
    throughput()
    sys.exit(0 if all(met) else 1)
