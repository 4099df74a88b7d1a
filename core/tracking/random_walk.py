"""Dispersion as a random walk."""

from __future__ import annotations

import numpy as np

from ..runtime.elementwise import Values, larger, length, real_times_complex
from ..runtime.jit import helper
from .velocity import VelocityField, flux_at

# The constants of SplitMix64.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


def particle_keys(seed: int, count: int) -> np.ndarray:
    """A 64-bit key for each particle, which selects its own stream of random numbers."""
    return np.random.SeedSequence(seed % 2**64).generate_state(count, np.uint64)


@helper
def _uniform(key: Values, counter: Values) -> Values:
    """The uniform random number in (0, 1] at position `counter` of the stream `key`.

    The generator is SplitMix64 (Steele, Lea and Flood, 2014, "Fast splittable pseudorandom number
    generators"). It needs no state here, so threads and blocks cannot change a path.
    """
    bits = key + np.uint64(counter) * _INCREMENT
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    bits = bits ^ (bits >> np.uint64(31))
    return ((bits >> np.uint64(11)) + 1.0) * 2.0**-53  # A float holds the top 53 bits.


@helper
def _dispersion_along(
    field: VelocityField, place: Values, axis: complex, longitudinal: float, transverse: float
) -> Values:
    """The capacity times the dispersion tensor D, applied to the unit vector `axis`.

    With the flux q, that is alpha_T |q| axis + (alpha_L − alpha_T) (q · axis) q / |q|.
    """
    flux, _ = flux_at(field, place)
    magnitude = larger(length(flux), 1e-300)
    return transverse * magnitude * axis + real_times_complex(
        (longitudinal - transverse) * (flux * np.conj(axis)).real / magnitude, flux
    )


@helper
def random_step(
    field: VelocityField,
    place: Values,
    duration: Values,
    spacing: Values,
    longitudinal: float,
    transverse: float,
    key: Values,
    step_number: Values,
) -> Values:
    """The displacement that dispersion adds to one step, for the two dispersivities alpha.

    It is normal noise of variance 2 alpha |v| Δt along and across the flow, plus the drift
    Δt ∇·(c D) / c, where c is the capacity. Without that drift, particles would gather where the
    water is slow. Its derivatives are central differences, over `spacing` to each side.

    LaBolle, Fogg and Tompson (1996), "Random-walk simulation of transport in heterogeneous porous
    media", Water Resources Research 32(3).
    """
    flux, capacity = flux_at(field, place)
    magnitude = larger(length(flux), 1e-300)
    differences = 0.0 * place
    for axis in 1 + 0j, 1j:
        ahead = _dispersion_along(field, place + spacing * axis, axis, longitudinal, transverse)
        differences = (
            differences
            + ahead
            - _dispersion_along(field, place - spacing * axis, axis, longitudinal, transverse)
        )
    # The Box-Muller transform: two uniform numbers give two normal ones, of variance 2 |v| Δt.
    radius = np.sqrt(-4 * np.log(_uniform(key, 2 * step_number)) * magnitude / capacity * duration)
    angle = 2 * np.pi * _uniform(key, 2 * step_number + 1)
    noise = radius * (
        np.sqrt(longitudinal) * np.cos(angle) + 1j * np.sqrt(transverse) * np.sin(angle)
    )
    # This turns its real axis to the flow's direction.
    noise = noise * real_times_complex(1 / magnitude, flux)
    drift = real_times_complex(duration / (2 * spacing * capacity), differences)
    return noise + drift
