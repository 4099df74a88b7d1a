"""Dispersion as a random walk."""

from __future__ import annotations

import numpy as np

from ..runtime.elementwise import Values, larger, length, scaled
from ..runtime.jit import helper
from .velocity import Field, flux_at

_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def particle_keys(seed: int, count: int) -> np.ndarray:
    return np.random.SeedSequence(seed % 2**64).generate_state(count, np.uint64)


@helper
def _uniform(key: Values, counter: Values) -> Values:
    """SplitMix64, in (0, 1]. It has no state, so threads and blocks cannot change a path."""
    bits = key + np.uint64(counter) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX[1]
    return (((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) + 1.0) * 2.0**-53


@helper
def _spreading(field: Field, place: Values, axis: complex, along: float, across: float) -> Values:
    """The dispersion tensor times the capacity, applied to a unit vector."""
    flux = flux_at(field, place)[0]
    size = larger(length(flux), 1e-300)
    return across * size * axis + scaled(
        (along - across) * (flux * np.conj(axis)).real / size, flux
    )


@helper
def random_step(
    field: Field,
    place: Values,
    duration: Values,
    probe: Values,
    along: float,
    across: float,
    key: Values,
    count: Values,
) -> Values:
    """Normal steps of variance 2 × dispersivity × |v| Δt along and across the flow, plus the drift ∇·D.

    Without that drift, particles would gather where the water is slow. Its derivatives are taken
    over the distance `probe`.
    """
    flux, capacity = flux_at(field, place)
    size = larger(length(flux), 1e-300)
    divergence = 0.0 * place
    for axis in 1 + 0j, 1j:
        ahead = _spreading(field, place + probe * axis, axis, along, across)
        divergence = (
            divergence + ahead - _spreading(field, place - probe * axis, axis, along, across)
        )
    radius = np.sqrt(-4 * np.log(_uniform(key, 2 * count)) * size / capacity * duration)
    angle = 2 * np.pi * _uniform(key, 2 * count + 1)
    noise = radius * (np.sqrt(along) * np.cos(angle) + 1j * np.sqrt(across) * np.sin(angle))
    return noise * scaled(1 / size, flux) + scaled(duration / (2 * probe * capacity), divergence)
