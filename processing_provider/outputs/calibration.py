"""The layers of a self-calibration."""

from __future__ import annotations

from datetime import datetime

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.calibration.calibrated_ensemble import CalibratedBoundary, CalibratedEnsemble
from .. import styles
from ..adapters.projection import Crs
from ..adapters.staging.destinations import name_and_style
from ..adapters.writing.feature_output import FeatureRow, field, point, write_features
from ..adapters.writing.raster_output import write_raster
from ..job import Job
from ..parameters.calibration.flow_inputs import FlowInputs


def write_calibration_rasters(
    job: Job, inputs: FlowInputs, ensemble: CalibratedEnsemble, crs: Crs
) -> None:
    time_bands = []
    if inputs.heads.times is not None:
        time_bands = [inputs.time_label(time) for time in ensemble.calibration.map_times]
    member_bands = [f"realisation {number + 1}" for number in range(ensemble.count)]
    if job.given("OUTPUT_STD") and ensemble.count == 1:
        job.monitor.warn(
            "One field has no spread, so the standard deviation is 0. Ask for more realisations."
        )
    transmissivity_unit = inputs.units.per_time(2)
    units = {
        "OUTPUT": transmissivity_unit,
        "OUTPUT_REALISATIONS": transmissivity_unit,
        "OUTPUT_HEADS": inputs.units.site.head,
    }
    for parameter, values, bands, log_colour_scale, colours in (
        ("OUTPUT", np.exp(ensemble.log_transmissivity.mean), [], True, styles.VALUE_COLOURS),
        ("OUTPUT_HEADS", ensemble.heads.mean, time_bands, False, styles.HEAD_COLOURS),
        (
            "OUTPUT_STD",
            ensemble.log_transmissivity.standard_deviation,
            [],
            False,
            styles.VARIANCE_COLOURS,
        ),
        ("OUTPUT_REALISATIONS", np.exp(ensemble.members), member_bands, True, styles.VALUE_COLOURS),
    ):
        if job.given(parameter):
            title, unit = job.title(parameter), units.get(parameter)
            cells = ensemble.on_grid(values).ravel()
            write_raster(job, parameter, inputs.model.grid, crs, cells, bands or [title], unit=unit)
            name_and_style(
                job, parameter, title, styles.surface(cells, log_colour_scale, colours, unit)
            )


def write_residuals(job: Job, inputs: FlowInputs, ensemble: CalibratedEnsemble, crs: Crs) -> None:
    """Write a point for each measured head. `residual_0` is its residual before calibration."""
    heads = inputs.heads
    computed = ensemble.computed_after.mean
    columns = {
        "measured": heads.values,
        "computed": computed,
        "residual": heads.values - computed,
        "residual_0": heads.values - ensemble.computed_before.mean,
        "weight": heads.weights,
    }
    fields = [field("name", str), *(field(name, float) for name in columns)]
    time_attributes: list[list[object]] = [[]] * len(computed)
    if heads.times is not None:
        dated = inputs.date(0) is not None
        fields.append(field("date", datetime) if dated else field("time", float))
        time_attributes = [[inputs.date(time) if dated else time] for time in heads.times.tolist()]
    table = zip(
        heads.places.tolist(),
        heads.names,
        np.column_stack(list(columns.values())).tolist(),
        time_attributes,
    )
    rows = ((point(place), [name, *numbers, *when]) for place, name, numbers, when in table)
    write_features(job, "OUTPUT_RESIDUALS", fields, QgsWkbTypes.Type.Point, crs, rows)
    name_and_style(
        job,
        "OUTPUT_RESIDUALS",
        "Head residuals",
        styles.graduated("residual", columns["residual"], unit=inputs.units.site.head),
    )


def write_boundaries(job: Job, ensemble: CalibratedEnsemble, crs: Crs) -> None:
    fields = [field(name, str) for name in ("name", "kind", "group")]
    fields += [field(name, float) for name in ("initial", "value", "std")]
    rows = map(_boundary_row, ensemble.boundaries())
    write_features(job, "OUTPUT_BOUNDARIES", fields, QgsWkbTypes.Type.Point, crs, rows)
    colours = {"fixed head": "#0072b2", "inflow": "#009e73"}
    name_and_style(
        job, "OUTPUT_BOUNDARIES", "Calibrated boundaries", styles.categorised("kind", colours)
    )


def _boundary_row(boundary: CalibratedBoundary) -> FeatureRow:
    """A boundary as a point at the middle vertex of its first part."""
    stress = boundary.stress
    vertices = stress.parts[0]
    labels = [stress.name, boundary.kind, stress.group or None]
    numbers = [boundary.initial, boundary.value, boundary.deviation]
    return point(vertices[len(vertices) // 2].tolist()), [*labels, *numbers]
