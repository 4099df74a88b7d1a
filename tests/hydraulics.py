"""Closed forms of groundwater flow, written without the package. Heads are these over T."""

import numpy as np
from scipy.integrate import quad


def well(places, centre, rate, radius=0.1):
    return rate / (2 * np.pi) * np.log(np.maximum(np.linalg.norm(places - centre, axis=1), radius))


def line(places, start, end, strength):
    """By quadrature over a row of wells."""
    start, step = np.asarray(start, float), np.subtract(end, start)

    def integral(place):
        foot = np.clip((place - start) @ step / (step @ step), 1e-9, 1 - 1e-9)
        offset = start - place
        return quad(
            lambda t: np.log(np.linalg.norm(offset + t * step)),
            0,
            1,
            points=[foot],
            epsabs=1e-12,
            limit=200,
        )[0]

    return (
        strength
        * np.linalg.norm(step)
        / (2 * np.pi)
        * np.array([integral(place) for place in places])
    )


def pond(places, centre, radius, rate):
    r = np.maximum(np.linalg.norm(places - centre, axis=1), 1e-9)
    return rate * np.where(r < radius, (radius**2 - r**2) / 4, radius**2 / 2 * np.log(radius / r))


def universal_kriging(gamma, sources, values, design, targets, target_design, errors=0.0):
    """Estimates and variances from the bordered system. `gamma` takes two sets of places."""
    terms = design.shape[1]
    matrix = np.block(
        [
            [gamma(sources, sources) - np.eye(len(values)) * errors, design],
            [design.T, np.zeros((terms, terms))],
        ]
    )
    right = np.vstack([gamma(sources, targets), target_design.T])
    solution = np.linalg.solve(matrix, right)
    return np.array([values @ solution[: len(values)], (solution * right).sum(axis=0)])


def random_field(places, gamma, total_sill, seed):
    factor = np.linalg.cholesky(total_sill - gamma(places, places))
    return factor @ np.random.default_rng(seed).standard_normal(len(places))
