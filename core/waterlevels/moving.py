"""Kriging as GSLIB's KT3D does it: the drift is fitted anew in every neighbourhood."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geostats.interpolation.local_systems import smallest_pivots, solve_stack
from ..geostats.interpolation.neighbours import NeighbourFinder, Neighbours, Search
from ..geostats.points import resolution
from ..geostats.variograms import diagnostics
from ..geostats.variograms.fitting import Unknowns
from ..geostats.variograms.semivariance import semivariance
from ..geostats.variograms.variogram import Variogram
from ..runtime.running import Monitor, checkpoint, spans
from ..settings import require
from .design import Design
from .drift import Term, monomial_values
from .surface import Prediction, Surface

MOST_BLOCK_POINTS = 1_000
_ENTRIES_AT_ONCE = 2**20
# Below this ratio of singular values, a neighbourhood cannot tell the drift's terms apart.
_UNDETERMINED = 1e-7


@dataclass(frozen=True)
class Block:
    """The box around a target whose mean is wanted, and the points along each side that stand for it."""

    sides: tuple[float, ...] = (0.0, 0.0)
    counts: tuple[int, ...] = (1, 1)

    def __post_init__(self) -> None:
        for side, count in zip(self.sides, self.counts):
            require(side, "The block size", at_least=0)
            require(count, "The number of points across a block", at_least=1)
        if math.prod(self.counts) > MOST_BLOCK_POINTS:
            raise InputError(
                f"A block would have {math.prod(self.counts):,} points; the limit is "
                f"{MOST_BLOCK_POINTS:,}. Four along each side are usually enough."
            )

    @property
    def offsets(self) -> np.ndarray:
        axes = [side * ((np.arange(n) + 0.5) / n - 0.5) for side, n in zip(self.sides, self.counts)]
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))


class Variant(NamedTuple):
    """A known `mean` makes it simple kriging. With `apart`, a target never uses a point at its place."""

    block: Block | None = None
    mean: Term | None = None
    trend_only: bool = False
    apart: bool = False


class MovingSurface(Surface):
    """Its coefficients and residuals are still those of one fit to all points, for reports."""

    def __init__(
        self,
        design: Design,
        variogram: Variogram | Unknowns,
        search: Search,
        variant: Variant,
        monitor: Monitor,
    ) -> None:
        if design.shared:
            raise InputError(
                "Coefficients cannot be shared across events in block kriging, or when the drift is "
                "fitted in each neighbourhood. Turn one of them off."
            )
        super().__init__(design, variogram, search, monitor)
        if variant.mean is not None and not self.variogram._bounded():
            raise InputError(
                "Simple kriging needs a sill, and the power model has none. Use ordinary kriging."
            )
        self.variant = variant
        self._block = variant.block or Block((0.0,) * self.dimensions, (1,) * self.dimensions)
        self._offsets = self._block.offsets
        self._monomials = design.drift.monomials if variant.mean is None else ()
        # With x² but no x, the model depends on the origin, which KT3D puts at each block's corner.
        self._shiftable = all(
            letter in self._monomials for each in self._monomials for letter in each
        )
        self._plain = (
            self._shiftable
            and len(self._offsets) == 1
            and variant.mean is None
            and not variant.trend_only
        )
        self._finders = [
            [
                NeighbourFinder(sample.places, search, monitor, leave_out=out)
                for out in (False, True)
            ]
            for sample in design.samples
        ]
        self._values = [
            sample.values - (0 if variant.mean is None else _at_data(variant.mean, sample.places))
            for sample in design.samples
        ]
        # The nugget averages out within a block, and so stays in every term of this mean.
        within = semivariance(self._terms, self._offsets, self._offsets).mean()
        self._own = 1 - within / self.variogram._total_sill() if len(self._offsets) > 1 else 1.0
        self.block_size = max(min(self.block_size, 2**16 // len(self._offsets)), 16)

    def threaded(self, variance: bool) -> bool:
        return all(finders[0].most <= 100 for finders in self._finders) or super().threaded(
            variance
        )

    def predict(
        self,
        index: int,
        places: np.ndarray,
        variance: bool = False,
        known: dict[int, np.ndarray] | None = None,
    ) -> Prediction:
        if not self.variant.apart and self._same_as_one_fit(index, places):
            return super().predict(index, places, variance, known)
        points = (places[:, None] + self._offsets).reshape(-1, self.dimensions)
        shape = (len(places), len(self._offsets))
        columns = self.design.rows(index, points)[self.design.trend_size :]
        columns = columns.reshape(len(columns), *shape).mean(axis=2).T
        mean = None if self.variant.mean is None else self.variant.mean.element(None)
        means = 0.0 if mean is None else mean(points).reshape(shape).mean(axis=1)
        (values, variances, drift), conditioning = self._kriged(
            index, places, columns, self.variant.apart, variance
        )
        checked, conditioning = diagnostics.vetted(
            variances if variance else None, conditioning, self.variogram, self.dimensions
        )
        return Prediction(values + means, checked, drift + means, conditioning)

    def leave_one_out(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Always of the value at a point, since that is what was measured."""
        sample = self.design.samples[index]
        if len(self._offsets) > 1 or self.variant.trend_only:
            variant = self.variant._replace(block=None, trend_only=False)
            point = MovingSurface(self.design, self.variogram, self.search, variant, self._monitor)
            return point.leave_one_out(index)
        if self._same_as_one_fit(index, sample.places):
            return super().leave_one_out(index)
        estimates = sample.values - self._values[index]
        variances = sample.errors.copy()
        for span in spans(len(estimates), min(self.block_size, 256)):
            checkpoint(self._monitor)
            columns = sample.design[span, self.design.trend_size :]
            results = self._kriged(index, sample.places[span], columns, True, True)[0]
            estimates[span] += results[0]
            variances[span] += results[1]
        return estimates, np.where(variances > 0, variances, np.nan)

    def _same_as_one_fit(self, index: int, places: np.ndarray) -> bool:
        return self._plain and self._events[index].takes_all(places)

    def _kriged(
        self, index: int, places: np.ndarray, columns: np.ndarray, apart: bool, variance: bool
    ) -> tuple[np.ndarray, float]:
        """Rows of estimates, variances and drifts. `columns` is the drift beyond the polynomial."""
        neighbours = self._neighbours(index, places, apart)
        results = np.full((3, len(places)), np.nan)
        worst = 1.0
        for count in np.unique(
            neighbours.counts[neighbours.counts >= max(len(self._monomials) + columns.shape[1], 1)]
        ):
            rows = np.flatnonzero(neighbours.counts == count)
            chosen = np.sort(neighbours.sources[rows, :count], axis=1)
            # Neighbouring targets mostly have the same points, and then share one system.
            _, firsts, systems = np.unique(
                chosen.view(f"V{chosen.strides[0]}")[:, 0], return_index=True, return_inverse=True
            )
            if not self._shiftable:
                firsts = systems = np.arange(len(rows))
            for span in spans(len(firsts), _ENTRIES_AT_ONCE // count**2):
                checkpoint(self._monitor)
                own = (systems >= span.start) & (systems < span.stop)
                corners = places[rows[firsts[span]]] - np.divide(self._block.sides, 2)
                stack = self._systems(index, chosen[firsts[span]], corners, variance)
                results[:, rows[own]] = self._solved(
                    stack, systems[own] - span.start, places[rows[own]], columns[rows[own]]
                )
                worst = min(worst, stack.conditioning)
        return results, worst

    def _neighbours(self, index: int, places: np.ndarray, apart: bool) -> Neighbours:
        usual, leaving_out = self._finders[index]
        found = usual.find(places, None, diagnostics.check_neighbour_count)
        tie = resolution(self.design.samples[index].places)
        if apart and (rows := np.flatnonzero(found.distances[:, 0] <= tie)).size:
            others = leaving_out.find(places[rows], None, diagnostics.check_neighbour_count)
            width = min(found.sources.shape[1], others.sources.shape[1])
            found.counts[rows] = others.counts
            found.sources[rows, :width] = others.sources[:, :width]
        return found

    def _systems(
        self, index: int, chosen: np.ndarray, corners: np.ndarray, variance: bool
    ) -> _Systems:
        sample = self.design.samples[index]
        count = chosen.shape[1]
        sill = self.variogram._total_sill()
        origins = sample.places[chosen].mean(axis=1) if self._shiftable else corners
        offsets = sample.places[chosen] - origins[:, None]
        columns = sample.design[chosen, self.design.trend_size :]
        levels = columns.mean(axis=1, keepdims=True)
        design = self._columns(offsets, columns - levels)
        scales = np.sqrt(np.square(design).mean(axis=1, keepdims=True))
        # A column that is constant but for rounding must not be blown up to look like one.
        sizes = [monomial_values(each, self.design.lengths) for each in self._monomials]
        scales[scales <= 1e-11 * np.r_[sizes, np.ones(columns.shape[2])]] = np.inf
        design, size = design / scales, count + design.shape[2]
        singular = (
            np.linalg.svd(design, compute_uv=False) if size > count else np.ones((len(chosen), 1))
        )
        determined = singular[:, -1] > _UNDETERMINED * singular[:, 0]
        matrices = np.zeros((len(chosen), size, size))
        right = np.zeros((len(chosen), size, 1 + size * variance))
        matrices[:, :count, :count] = 1 - semivariance(self._terms, offsets, offsets) / sill
        matrices[:, range(count), range(count)] = 1 + sample.errors[chosen] / sill
        pivots = (
            smallest_pivots(matrices[:, :count, :count])
            if self.variogram._bounded()
            else np.ones(1)
        )
        matrices[:, :count, count:], matrices[:, count:, :count] = design, design.transpose(0, 2, 1)
        matrices[~determined] = np.eye(size)
        right[:, :count, 0], right[:, :, 1:] = (
            self._values[index][chosen],
            np.eye(size, size * variance),
        )
        solutions = np.where(determined[:, None, None], solve_stack(matrices, right), np.nan)
        return _Systems(
            origins,
            offsets,
            levels,
            scales,
            solutions,
            resolution(sample.places),
            float(pivots.min()),
        )

    def _columns(self, offsets: np.ndarray, others: np.ndarray) -> np.ndarray:
        trend = [monomial_values(monomial, offsets)[..., None] for monomial in self._monomials]
        return np.concatenate([*trend, others], axis=-1)

    def _solved(
        self, stack: _Systems, systems: np.ndarray, places: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        results = np.full((3, len(places)), np.nan)
        count = stack.offsets.shape[1]
        sill = self.variogram._total_sill()
        each = count * max(
            len(self._offsets), 1 if len(stack.origins) == 1 else stack.solutions.shape[2]
        )
        for span in spans(len(places), _ENTRIES_AT_ONCE // 4 // each):
            own = systems[span]
            points = (places[span] - stack.origins[own])[:, None] + self._offsets
            sources = stack.offsets[own]
            covariances = 1 - semivariance(self._terms, sources, points).mean(axis=2) / sill
            if len(self._offsets) == 1:
                covariances[np.abs(sources - points).max(axis=2) <= stack.resolution] = 1.0
            others = np.broadcast_to(
                columns[span, None] - stack.levels[own], (*points.shape[:2], columns.shape[1])
            )
            terms = (self._columns(points, others) / stack.scales[own]).mean(axis=1)
            right = np.hstack([covariances * (not self.variant.trend_only), terms])
            products = right * stack.solutions[own, :, 0]
            results[0, span], results[2, span] = (
                products.sum(axis=1),
                products[:, count:].sum(axis=1),
            )
            # The trend of a power model has no variance, since the model has no sill.
            if stack.solutions.shape[2] > 1 and (
                self.variogram._bounded() or not self.variant.trend_only
            ):
                inverses = stack.solutions[:, :, 1:]
                weights = (
                    right @ inverses[0]
                    if len(inverses) == 1
                    else (right[:, None] @ inverses[own])[:, 0]
                )
                results[1, span] = sill * (self._own - (weights * right).sum(axis=1))
        return results


class _Systems(NamedTuple):
    """A stack of solved systems. A column of the drift is (raw - level) / scale."""

    origins: np.ndarray
    offsets: np.ndarray  # of the points from the origin
    levels: np.ndarray
    scales: np.ndarray
    solutions: np.ndarray  # the dual weights, and for variances then the inverse
    resolution: float
    conditioning: float


def _at_data(term: Term, places: np.ndarray) -> np.ndarray:
    element = term.at_data or term.element(None)
    return np.zeros(len(places)) if element is None else element(places)
