"""The function `interpolate`, which runs a method over zones and blocks of targets."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError, counted, listing
from ...geometry.locations import Locations
from ...runtime.running import Monitor, checkpoint, map_blocks, spans
from ..points import Points, Zoning, merge_coincident, usable_point_mask
from ..variograms.diagnostics import warn_if_ill_conditioned
from .estimator import BlockResult, InterpolationMethod, ZoneRequest
from .factors import Factors
from .limits import Limits, back_transform


@dataclass(frozen=True, eq=False)
class Estimates:
    """The result of an interpolation, in the order of the targets.

    Attributes:
        values: The estimates, in the units of the points' values. NaN marks a target with none.
        variances: The kriging variances, in the units of the sill, if they were asked for. With
            the log transform they are variances of log10. Inverse distance gives only NaN.
    """

    values: np.ndarray
    variances: np.ndarray | None = None


def interpolate(
    points: Points,
    targets: Locations,
    method: InterpolationMethod | Mapping[Hashable, InterpolationMethod],
    *,
    zones: Sequence[Hashable] | np.ndarray | Zoning | None = None,
    variance: bool = False,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    _on_factors: Callable[[Factors], None] | None = None,
) -> Estimates:
    """Estimate values at the targets from the points, by kriging or by inverse distance.

    Points that coincide within a zone are averaged, with a warning.

    Args:
        points: The data.
        targets: An (n, 2) or (n, 3) array of coordinates, with the same axes and unit as the
            points'. A target with a NaN coordinate is left empty.
        method: A `Kriging` or an `InverseDistance`, or a mapping from each zone's label to one.
        zones: A label for each target, which then uses only the points with that label. Give
            zones for both the points and the targets, or for neither. Targets in zone None are
            left empty, and so are those in zone 0 unless it has points.
        variance: Whether to compute the kriging variances too.
        limits: Bounds on the estimates, and a value for targets with too few points in reach.
        monitor: Receives notes, warnings and progress, and can cancel the run.

    Raises:
        InputError: If the input is inconsistent, or no target can be estimated.
        CancelledError: If the monitor cancels the run.

    Example:
        >>> points = Points([[0, 0], [100, 0]], [2.0, 4.0])
        >>> interpolate(points, [[50, 0]], InverseDistance()).values.round(6)
        array([3.])
    """
    monitor = monitor or Monitor()
    limits = limits or Limits()
    targets = _check_targets(targets, points)
    zoning = zones if zones is None or isinstance(zones, Zoning) else Zoning.of(zones)
    plans = list(_plan_zones(points, len(targets), method, zoning, monitor))
    values = np.full(len(targets), np.nan)
    variances = np.full(len(targets), np.nan) if variance else None
    planned_count = sum(len(zone.target_rows) for zone in plans)
    done_count = 0
    unreached_count = 0
    # Targets with no place, such as inactive cells, stay empty even with a fill value.
    has_place = np.zeros(len(targets), bool)
    for zone in plans:
        request = ZoneRequest(zone.sources, zone.values, variance, _on_factors is not None, monitor)
        conditioning = 1.0
        for rows, block in _estimate_blocks(zone, request, targets, monitor):
            values[rows] = block.values
            conditioning = min(conditioning, block.conditioning)
            if variances is not None and block.variances is not None:
                variances[rows] = block.variances
            if _on_factors and block.factors is not None:
                factors = block.factors.for_original_points(zone.point_rows, zone.source_of_point)
                _on_factors(replace(factors, log=zone.method.log))
            has_place[rows] = True
            done_count += len(rows)
            checkpoint(monitor, done_count / planned_count)
        warn_if_ill_conditioned(conditioning, zone.where, monitor)
        rows = zone.target_rows[has_place[zone.target_rows]]
        estimates = values[rows]
        unreached_count += int(np.isnan(estimates).sum())
        values[rows] = limits._apply(estimates, monitor)
        _report_overshoot(zone, estimates, limits, monitor)
    _report_unreached(unreached_count, done_count, limits, monitor)
    return Estimates(values, variances)


class _ZonePlan(NamedTuple):
    """What one zone's targets are estimated from, and how."""

    where: str  # for messages: " in zone 2", or empty without zones
    method: InterpolationMethod
    target_rows: np.ndarray
    point_rows: np.ndarray
    source_of_point: np.ndarray  # for each of `point_rows`; points that coincide share a source
    sources: np.ndarray  # coordinates
    values: np.ndarray  # at the sources, as log10 if the method says so


def _check_targets(targets: Locations, points: Points) -> Locations:
    """The targets, with lists turned into an array, after a check of their shape."""
    dimensions = points.coordinates.shape[1]
    if isinstance(targets, (np.ndarray, list, tuple)):
        targets = np.asarray(targets, float)
        if targets.ndim != 2 or targets.shape[1] != dimensions or np.isinf(targets).any():
            raise InputError(f"The targets must be finite, with the shape (n, {dimensions}).")
    return targets


def _plan_zones(
    points: Points,
    target_count: int,
    method: InterpolationMethod | Mapping[Hashable, InterpolationMethod],
    zoning: Zoning | None,
    monitor: Monitor,
) -> Iterator[_ZonePlan]:
    """Check and prepare every zone, so that bad input is refused before any long work."""
    usable = usable_point_mask(points, monitor)
    for label, point_rows, target_rows in _rows_by_zone(
        points, usable, target_count, zoning, monitor
    ):
        where = "" if zoning is None else f" in zone {label}"
        if isinstance(method, Mapping) and label not in method:
            raise InputError(f"Zone {label} has no variogram or method. Give it one.")
        zone_method = method[label] if isinstance(method, Mapping) else method
        for setting in zone_method._varying_settings():
            if setting.shape != (target_count,):
                raise InputError(f"A setting has {setting.size} values for {target_count} targets.")
            known = ~np.isnan(setting[target_rows])
            if not known.all():
                monitor.warn(
                    f"Left {counted(int((~known).sum()), 'target')}{where} empty, because a "
                    "setting that varies, such as the range, has no value there."
                )
                target_rows = target_rows[known]
        source_of_point, sources, values = merge_coincident(
            points, point_rows, zone_method.log, where, monitor
        )
        yield _ZonePlan(
            where, zone_method, target_rows, point_rows, source_of_point, sources, values
        )


def _rows_by_zone(
    points: Points, usable: np.ndarray, target_count: int, zoning: Zoning | None, monitor: Monitor
) -> Iterator[tuple[Hashable, np.ndarray, np.ndarray]]:
    """The label of each zone that has targets, with the rows of its points and of its targets."""
    if (zoning is None) != (points.zones is None):
        raise InputError("Give zones for both the points and the targets, or for neither.")
    if zoning is None or points.zones is None:
        yield None, np.flatnonzero(usable), np.arange(target_count, dtype=np.int32)
        return
    if len(zoning.codes) != target_count:
        raise InputError(f"There are {len(zoning.codes)} zone labels for {target_count} targets.")
    point_rows: dict[Hashable, list[int]] = {}
    for row in np.flatnonzero(usable):
        point_rows.setdefault(points.zones[row], []).append(row)
    # Shifted by one, so that the first count is of the targets outside every zone.
    target_counts = np.bincount(zoning.codes + 1, minlength=len(zoning.labels) + 1)
    target_zones = {
        label: code for code, label in enumerate(zoning.labels) if target_counts[code + 1]
    }
    if 0 not in point_rows:  # Without points of its own, zone 0 marks inactive cells.
        target_zones.pop(0, None)
    if without_points := [label for label in target_zones if label not in point_rows]:
        raise InputError(
            f"There are targets but no points with a value in zone {listing(without_points)}. The "
            f"points are in zone {listing(point_rows)}. Add points there, or take that zone out."
        )
    unused = [label for label in point_rows if label not in target_zones]
    if target_zones and unused:
        monitor.warn(f"The points of zone {listing(unused)} are not used: it has no targets.")
    targets_by_zone = np.argsort(zoning.codes, kind="stable").astype(np.int32)
    starts = np.cumsum(target_counts)
    for label, code in target_zones.items():
        yield label, np.array(point_rows[label]), targets_by_zone[starts[code] : starts[code + 1]]


def _estimate_blocks(
    zone: _ZonePlan, request: ZoneRequest, targets: Locations, monitor: Monitor
) -> Iterator[tuple[np.ndarray, BlockResult]]:
    """Block by block, the rows of the zone's targets that have a place, and their results.

    The values are turned back from log10; the variances are not.
    """
    estimator = zone.method._prepare(request)

    def estimate_block(span: slice) -> tuple[np.ndarray, BlockResult]:
        rows = zone.target_rows[span]
        places = targets.take(rows, axis=0) if isinstance(targets, np.ndarray) else targets[rows]
        places = np.ascontiguousarray(places)
        if np.isnan(places).any():
            has_place = ~np.isnan(places).any(axis=1)
            rows, places = rows[has_place], places[has_place]
        block = estimator(rows, places) if len(rows) else BlockResult(np.empty(0))
        return rows, block._replace(values=back_transform(block.values, zone.method.log))

    blocks = spans(len(zone.target_rows), estimator.block_size)
    return map_blocks(estimate_block, blocks, monitor, threaded=estimator.threaded)


def _report_overshoot(
    zone: _ZonePlan, estimates: np.ndarray, limits: Limits, monitor: Monitor
) -> None:
    """Say when estimates leave the range of the data, since negative weights are never corrected.

    It is a warning if they do so by over a tenth of that range, or reach 0 from positive data.
    """
    if np.isnan(estimates).all():
        return
    lowest, highest = limits._clip(np.array([np.nanmin(estimates), np.nanmax(estimates)]))
    data_extremes = np.array([zone.values.min(), zone.values.max()])
    data_min, data_max = back_transform(data_extremes, zone.method.log)
    overshoot = max(data_min - lowest, highest - data_max)
    if overshoot > 1e-9 * max(abs(data_min), abs(data_max)):
        serious = overshoot > 0.1 * (data_max - data_min) or lowest <= 0 < data_min
        report = monitor.warn if serious else monitor.note
        other_remedy = "" if zone.method.log else ", or use the log transform"
        report(
            f"Estimates{zone.where} leave the range of the data: they run from {lowest:.6g} to "
            f"{highest:.6g}, and the data from {data_min:.6g} to {data_max:.6g}. Set lower and "
            f"upper limits if that matters{other_remedy}."
        )


def _report_unreached(unreached: int, total: int, limits: Limits, monitor: Monitor) -> None:
    """Warn of targets whose search found too few points, and refuse a wholly empty result."""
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
