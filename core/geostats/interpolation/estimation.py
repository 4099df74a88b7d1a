"""Runs an interpolation method over zones and blocks of targets."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError, counted, listing
from ...geometry.locations import Locations
from ...runtime.running import Monitor, checkpoint, map_blocks, spans
from ..points import Points, Zoning, merge_coincident, usable_rows
from ..variograms.diagnostics import warn_if_ill_conditioned
from .estimator import BlockResult, Method, Request
from .factors import Factors
from .limits import Limits, untransformed


@dataclass(frozen=True, eq=False)
class Estimates:
    """One value for each target, NaN where there is none, and the variances if asked for."""

    values: np.ndarray
    variances: np.ndarray | None = None


def interpolate(
    points: Points,
    targets: Locations,
    method: Method | Mapping[Hashable, Method],
    *,
    zones: Sequence[Hashable] | np.ndarray | Zoning | None = None,
    variance: bool = False,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    _on_factors: Callable[[Factors], None] | None = None,
) -> Estimates:
    """Estimate values at `targets`, an (n, 2) or (n, 3) array, by `Kriging` or `InverseDistance`.

    With `zones`, one label for each target, a target uses only the points of its zone, and `method`
    may map each zone to its own. Targets in zone None are left empty, and so are those in zone 0
    unless a point is. Points that coincide within a zone are averaged, with a warning.
    """
    monitor, limits = monitor or Monitor(), limits or Limits()
    targets = _checked_targets(targets, points)
    zoning = zones if zones is None or isinstance(zones, Zoning) else Zoning.of(zones)
    plan = list(_plan(points, len(targets), method, zoning, monitor))
    values = np.full(len(targets), np.nan)
    variances = np.full(len(targets), np.nan) if variance else None
    total = sum(len(zone.targets) for zone in plan)
    done = 0
    unreached = 0
    placed = np.zeros(
        len(targets), bool
    )  # Targets with no place, such as inactive cells, stay empty.
    for zone in plan:
        request = Request(zone.sources, zone.values, variance, _on_factors is not None, monitor)
        conditioning = 1.0
        for rows, block in _estimate(zone, request, targets, monitor):
            values[rows] = block.values
            conditioning = min(conditioning, block.conditioning)
            if variances is not None and block.variances is not None:
                variances[rows] = block.variances
            if _on_factors and block.factors is not None:
                factors = block.factors.unmerged(zone.members, zone.groups)
                _on_factors(replace(factors, log=zone.method.log))
            placed[rows] = True
            done += len(rows)
            checkpoint(monitor, done / total)
        warn_if_ill_conditioned(conditioning, zone.where, monitor)
        rows = zone.targets[placed[zone.targets]]
        estimates = values[rows]
        unreached += int(np.isnan(estimates).sum())
        values[rows] = limits._apply(estimates, monitor)
        _report_overshoot(zone, estimates, limits, monitor)
    _report_unreached(unreached, done, limits, monitor)
    return Estimates(values, variances)


class _Zone(NamedTuple):
    where: str
    method: Method
    targets: np.ndarray
    members: np.ndarray  # rows of the points
    groups: np.ndarray  # the source that each of those rows went into
    sources: np.ndarray
    values: np.ndarray


def _checked_targets(targets: Locations, points: Points) -> Locations:
    dimensions = points.coordinates.shape[1]
    if isinstance(targets, (np.ndarray, list, tuple)):
        targets = np.asarray(targets, float)
        if targets.ndim != 2 or targets.shape[1] != dimensions or np.isinf(targets).any():
            raise InputError(f"The targets must be finite, with the shape (n, {dimensions}).")
    return targets


def _plan(
    points: Points,
    count: int,
    method: Method | Mapping[Hashable, Method],
    zoning: Zoning | None,
    monitor: Monitor,
) -> Iterator[_Zone]:
    """Check every zone, so that bad input is refused before any long work."""
    usable = usable_rows(points, monitor)
    for label, members, targets in _zones(points, usable, count, zoning, monitor):
        where = "" if zoning is None else f" in zone {label}"
        if isinstance(method, Mapping) and label not in method:
            raise InputError(f"Zone {label} has no variogram or method. Give it one.")
        own = method[label] if isinstance(method, Mapping) else method
        for setting in own._varying():
            if setting.shape != (count,):
                raise InputError(f"A setting has {setting.size} values for {count} targets.")
            known = ~np.isnan(setting[targets])
            if not known.all():
                monitor.warn(
                    f"Left {counted(int((~known).sum()), 'target')}{where} empty, because a "
                    "setting that varies, such as the range, has no value there."
                )
                targets = targets[known]
        yield _Zone(
            where,
            own,
            targets,
            members,
            *merge_coincident(points, members, own.log, where, monitor),
        )


def _zones(
    points: Points, usable: np.ndarray, count: int, zoning: Zoning | None, monitor: Monitor
) -> Iterator[tuple[Hashable, np.ndarray, np.ndarray]]:
    """Each zone that has targets, with the rows of its points and of its targets."""
    if (zoning is None) != (points.zones is None):
        raise InputError("Give zones for both the points and the targets, or for neither.")
    if zoning is None or points.zones is None:
        yield None, np.flatnonzero(usable), np.arange(count, dtype=np.int32)
        return
    if len(zoning.codes) != count:
        raise InputError(f"There are {len(zoning.codes)} zone labels for {count} targets.")
    members: dict[Hashable, list[int]] = {}
    for row in np.flatnonzero(usable):
        members.setdefault(points.zones[row], []).append(row)
    sizes = np.bincount(zoning.codes + 1, minlength=len(zoning.labels) + 1)
    wanted = {label: code for code, label in enumerate(zoning.labels) if sizes[code + 1]}
    if 0 not in members:
        wanted.pop(0, None)
    if bare := [label for label in wanted if label not in members]:
        raise InputError(
            f"There are targets but no points with a value in zone {listing(bare)}. The points "
            f"are in zone {listing(members)}. Add points there, or take that zone out."
        )
    if wanted and (idle := [label for label in members if label not in wanted]):
        monitor.warn(f"The points of zone {listing(idle)} are not used: it has no targets.")
    order = np.argsort(zoning.codes, kind="stable").astype(np.int32)
    ends = np.cumsum(sizes)
    for label, code in wanted.items():
        yield label, np.array(members[label]), order[ends[code] : ends[code + 1]]


def _estimate(
    zone: _Zone, request: Request, targets: Locations, monitor: Monitor
) -> Iterator[tuple[np.ndarray, BlockResult]]:
    estimator = zone.method._prepare(request)

    def work(span: slice) -> tuple[np.ndarray, BlockResult]:
        rows = zone.targets[span]
        places = targets.take(rows, axis=0) if isinstance(targets, np.ndarray) else targets[rows]
        places = np.ascontiguousarray(places)
        if np.isnan(places).any():
            placed = ~np.isnan(places).any(axis=1)
            rows, places = rows[placed], places[placed]
        block = estimator(rows, places) if len(rows) else BlockResult(np.empty(0))
        return rows, block._replace(values=untransformed(block.values, zone.method.log))

    blocks = spans(len(zone.targets), estimator.block_size)
    return map_blocks(work, blocks, monitor, threaded=estimator.threaded)


def _report_overshoot(zone: _Zone, estimates: np.ndarray, limits: Limits, monitor: Monitor) -> None:
    """Negative weights are never corrected, so say when they carry the map beyond the data."""
    if np.isnan(estimates).all():
        return
    low, high = limits._clip(np.array([np.nanmin(estimates), np.nanmax(estimates)]))
    least, most = untransformed(np.array([zone.values.min(), zone.values.max()]), zone.method.log)
    excess = max(least - low, high - most)
    if excess > 1e-9 * max(abs(least), abs(most)):
        serious = excess > 0.1 * (most - least) or low <= 0 < least
        (monitor.warn if serious else monitor.note)(
            f"Estimates{zone.where} leave the range of the data: they run from {low:.6g} to "
            f"{high:.6g}, and the data from {least:.6g} to {most:.6g}. Set lower and upper limits "
            f"if that matters{'' if zone.method.log else ', or use the log transform'}."
        )


def _report_unreached(unreached: int, total: int, limits: Limits, monitor: Monitor) -> None:
    if total == 0:
        raise InputError(
            "No target can be estimated: each lies outside the zones, or lacks a setting that "
            "varies. Check that the layers overlap and have the right CRS."
        )
    if unreached == total and limits.fill is None:
        raise InputError(
            "The search found too few points at every target. Widen the search radius, or lower "
            "the least number of points."
        )
    if unreached:
        fate = "are left empty" if limits.fill is None else f"get the fill value {limits.fill:g}"
        monitor.warn(f"{unreached:,} of {total:,} targets have too few points in reach and {fate}.")
