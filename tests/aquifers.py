"""Flow models for the tests, and a solver of their own that shares nothing with the package's."""

import numpy as np

from aquikrig.core import Anisotropy, Component, Points, Variogram
from aquikrig.core.calibration.calibrated_ensemble import CalibratedEnsemble
from aquikrig.core.calibration.flow_model import FlowModel, MeasuredHeads
from aquikrig.core.calibration.flow_solver import FlowSolver
from aquikrig.core.calibration.self_calibration import CalibrationSettings, SelfCalibration
from aquikrig.core.calibration.starting_fields import StartingFields
from aquikrig.core.calibration.stresses import Stress
from aquikrig.core.geometry.raster_grid import RasterGrid

from support import EXAMPLES, Recorder, cell_centres, lags

AVRA_VARIOGRAM = Variogram((Component(1, 24_350, 0.306, Anisotropy(24_350 / 14_000, 135)),), 0.056)
AVRA_PARAMETERS = {
    "POINTS": EXAMPLES / "avra-valley" / "transmissivity.csv",
    "VALUE_FIELD": "transmissivity",
    "HEAD_POINTS": EXAMPLES / "avra-valley" / "heads.csv",
    "HEAD_FIELD": "head",
    "FIXED_HEADS": EXAMPLES / "avra-valley" / "fixed_heads.csv",
    "FIXED_HEAD_FIELD": "head",
    "INFLOWS": EXAMPLES / "avra-valley" / "inflows.csv",
    "INFLOW_FIELD": "rate",
    "VARIOGRAM_MODEL": 1,
    "RANGE": 24_350,
    "ANISOTROPY": 24_350 / 14_000,
    "BEARING": 135,
    "SILL": 0.306,
    "NUGGET": 0.056,
    "EXTENT": "0,84480,0,84480",
    "CELL_SIZE": 5280,
    "CONSTRAINT_INTERVAL": 7,
    "FIXED_HEAD_LIMIT": 50,
}


def stress(vertices, *values, changes=(), group=""):
    return Stress(
        "s",
        [np.array(vertices, float).reshape(-1, 2)],
        np.array(values, float),
        np.array(changes, float),
        group,
    )


def model(columns, rows, size, *stresses, active=None, **more):
    grid = RasterGrid.covering((0, 0, columns * size, rows * size), size)
    return FlowModel(
        grid, np.ones(len(grid), bool) if active is None else active, *stresses, **more
    )


def heads(places, values=0.0, weights=1.0, times=None):
    count = len(places)
    times = None if times is None else np.array(times, float)
    return MeasuredHeads(
        [""] * count,
        np.array(places, float),
        np.full(count, values),
        np.full(count, weights),
        times,
    )


def case(flow, measured, points, variogram, simulated=False, normal_score=False, **settings):
    starts = StartingFields(points, variogram, flow, Recorder())
    if simulated:
        starts.simulate(settings.get("seed", 0), normal_score, Recorder())
    return SelfCalibration(
        FlowSolver(flow, measured, Recorder()), starts, CalibrationSettings(**settings)
    )


def calibrate(*inputs, count=1, log=None, **settings):
    return CalibratedEnsemble(
        case(*inputs, simulated=count > 1, **settings), count, True, None, log or Recorder()
    )


def avra_valley(weights=1.0):
    def table(name, *columns):
        return np.loadtxt(
            EXAMPLES / "avra-valley" / f"{name}.csv", delimiter=",", skiprows=1, usecols=columns
        )

    fixed = [stress(row[:2], row[2], group="outflow") for row in table("fixed_heads", 0, 1, 2)]
    inflows = [stress(row[:2], row[2]) for row in table("inflows", 0, 1, 2)]
    levels, known = table("heads", 1, 2, 3), table("transmissivity", 1, 2, 3)
    return (
        model(16, 16, 5280, fixed, inflows),
        heads(levels[:, :2], levels[:, 2], weights),
        Points(known[:, :2], known[:, 2]),
        AVRA_VARIOGRAM,
    )


def plain_heads(logs, side):
    """Cells of 100. The west column is held at 10 and the east at 0, and recharge is 0.001."""
    t, cells, matrix = (
        np.exp(logs),
        np.arange(side**2).reshape(side, side),
        np.zeros((side**2,) * 2),
    )
    for a, b in (cells[:, :-1], cells[:, 1:]), (cells[:-1], cells[1:]):
        matrix[a, b] = matrix[b, a] = -2 * t[a] * t[b] / (t[a] + t[b])
    matrix -= np.diag(matrix.sum(axis=1))
    right, held = np.full(side**2, 10.0), cells[:, [0, -1]]
    matrix[held], right[held] = np.eye(side**2)[held], [10, 0]
    return np.linalg.solve(matrix, right)


def synthetic(side, seed, wells=30):
    """The inputs of a calibration, and the true ln T and heads. The heads have errors of 0.02."""
    random, centres, length = np.random.default_rng(seed), cell_centres(side, side, 100), 100 * side
    covariance = 0.8 * np.exp(-3 * lags(centres, centres) / (length / 2))
    logs = 5 + np.linalg.cholesky(covariance) @ random.standard_normal(side**2)
    true, known, seen = (
        plain_heads(logs, side),
        *np.split(random.permutation(side**2)[: 8 + wells], [8]),
    )
    fixed = [stress([(x, 0), (x, length)], level) for x, level in ((50, 10), (length - 50, 0))]
    measured = heads(centres[seen], true[seen] + 0.02 * random.standard_normal(wells))
    points, variogram = (
        Points(centres[known], np.exp(logs[known])),
        Variogram((Component(0, length / 2, 0.8),)),
    )
    return (model(side, side, 100, fixed, recharge=0.001), measured, points, variogram), logs, true
