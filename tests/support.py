"""Textbook answers, written without the package, and a monitor that remembers."""

from pathlib import Path

import numpy as np

from aquikrig.core import Monitor

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"

# Unit-sill variograms of the lag in ranges, in the order of the dialog's list.
SHAPES = [
    lambda r: 1 - np.exp(-3 * r),
    lambda r: np.where(r < 1, 1.5 * r - 0.5 * r**3, 1.0),
    lambda r: 1 - np.exp(-3 * r**2),
]


class Recorder(Monitor):
    def __init__(self):
        self.notes, self.warnings, self.fractions = [], [], []

    def note(self, message):
        self.notes.append(message)

    def warn(self, message):
        self.warnings.append(message)

    def progress(self, fraction):
        self.fractions.append(fraction)

    @property
    def warned(self):
        return "\n".join(self.warnings)


def lags(first, second, ratio=1.0, bearing=0.0):
    """Distances between two sets of places in the plane, stretched across the bearing."""
    east, north = np.moveaxis(first[:, None] - second[None], -1, 0)
    angle = np.radians(bearing)
    along = east * np.sin(angle) + north * np.cos(angle)
    return np.hypot(along, ratio * (east * np.cos(angle) - north * np.sin(angle)))


def variogram(model=0, reach=1.0, sill=1.0, nugget=0.0, ratio=1.0, bearing=0.0):
    def gamma(first, second):
        h = lags(first, second, ratio, bearing)
        return np.where(h > 0, nugget + sill * SHAPES[model](h / reach), 0.0)

    return gamma


def ordinary_kriging(sources, values, targets, gamma, nearest=None):
    """Estimates and variances from the Lagrange system, one target at a time."""
    results = []
    for target in np.asarray(targets, float):
        used = np.argsort(np.linalg.norm(sources - target, axis=1))[:nearest]
        matrix = np.pad(gamma(sources[used], sources[used]), (0, 1), constant_values=1)
        matrix[-1, -1] = 0
        right = np.append(gamma(sources[used], target[None]), 1)
        solution = np.linalg.solve(matrix, right)
        results.append((solution[:-1] @ values[used], solution @ right))
    return np.transpose(results)


def simple_kriging(sources, values, targets, gamma, total_sill, mean, nearest=None):
    results = []
    for target in np.asarray(targets, float):
        used = np.argsort(np.linalg.norm(sources - target, axis=1))[:nearest]
        right = total_sill - gamma(sources[used], target[None])[:, 0]
        weights = np.linalg.solve(total_sill - gamma(sources[used], sources[used]), right)
        results.append((mean + weights @ (values[used] - mean), total_sill - weights @ right))
    return np.transpose(results)


def scatter(count, seed=0, dimensions=2, side=1000.0):
    """Random places, and positive values for them."""
    random = np.random.default_rng(seed)
    return random.uniform(0, side, (count, dimensions)), random.lognormal(1, 0.5, count)


def cell_centres(columns, rows, size, west=0.0, south=0.0):
    """Row by row from the top left."""
    x, y = np.meshgrid(np.arange(columns) + 0.5, np.arange(rows)[::-1] + 0.5)
    return np.column_stack([west + size * x.ravel(), south + size * y.ravel()])


def read_text_factors(path):
    """The records of a PEST text factor file as (target, mean weight, sources, weights)."""
    words = Path(path).read_text().split()[3:]
    records, at = [], 0
    while at < len(words):
        end = at + 3 + 2 * int(words[at + 1])
        sources, weights = words[at + 3 : end : 2], words[at + 4 : end : 2]
        records.append(
            (int(words[at]), float(words[at + 2]), [*map(int, sources)], [*map(float, weights)])
        )
        at = end
    return records


def assert_same_factors(ours, theirs, tolerance):
    ours, theirs = read_text_factors(ours), read_text_factors(theirs)
    assert [(record[0], record[2]) for record in ours] == [
        (record[0], record[2]) for record in theirs
    ]
    numbers = [
        np.concatenate([[record[1], *record[3]] for record in each]) for each in (ours, theirs)
    ]
    np.testing.assert_allclose(*numbers, atol=tolerance, rtol=0)
