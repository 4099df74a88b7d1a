"""The layers of a self-calibration."""

from __future__ import annotations

from datetime import datetime

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.calibration.members import Ensemble
from .. import styles
from ..adapters.projection import Crs
from ..adapters.staging.destinations import present
from ..adapters.writing.feature_output import field, point, write_features
from ..adapters.writing.raster_output import write_raster
from ..job import Job
from ..parameters.calibration.flow_inputs import FlowInputs


def write_rasters(job: Job, inputs: FlowInputs, result: Ensemble, crs: Crs) -> None:
    times = (
        [] if inputs.heads.times is None else [inputs.when(time) for time in result.case.map_times]
    )
    members = [f"realisation {number + 1}" for number in range(result.count)]
    if job.given("OUTPUT_STD") and result.count == 1:
        job.monitor.warn(
            "One field has no spread, so the standard deviation is 0. Ask for more realisations."
        )
    for parameter, values, bands, log, colours in (
        ("OUTPUT", np.exp(result.logs.mean), [], True, styles.VALUE_COLOURS),
        ("OUTPUT_HEADS", result.heads.mean, times, False, styles.HEAD_COLOURS),
        ("OUTPUT_STD", result.logs.deviation, [], False, styles.VARIANCE_COLOURS),
        ("OUTPUT_REALISATIONS", np.exp(result.members), members, True, styles.VALUE_COLOURS),
    ):
        if job.given(parameter):
            title = job.title(parameter)
            cells = result.on_grid(values).ravel()
            write_raster(job, parameter, inputs.model.grid, crs, cells, bands or [title])
            present(job, parameter, title, styles.surface(cells, log, colours))


def write_residuals(job: Job, inputs: FlowInputs, result: Ensemble, crs: Crs) -> None:
    heads, computed = inputs.heads, result.computed.mean
    columns = {
        "measured": heads.values,
        "computed": computed,
        "residual": heads.values - computed,
        "residual_0": heads.values - result.before.mean,
        "weight": heads.weights,
    }
    fields = [field("name", str), *(field(name, float) for name in columns)]
    moments: list[list[object]] = [[]] * len(computed)
    if heads.times is not None:
        dated = inputs.date(0) is not None
        fields.append(field("date", datetime) if dated else field("time", float))
        moments = [[inputs.date(time) if dated else time] for time in heads.times.tolist()]
    table = zip(
        heads.places.tolist(),
        heads.names,
        np.column_stack(list(columns.values())).tolist(),
        moments,
    )
    rows = ((point(place), [name, *numbers, *moment]) for place, name, numbers, moment in table)
    write_features(job, "OUTPUT_RESIDUALS", fields, QgsWkbTypes.Type.Point, crs, rows)
    present(
        job, "OUTPUT_RESIDUALS", "Head residuals", styles.graduated("residual", columns["residual"])
    )


def write_boundaries(job: Job, result: Ensemble, crs: Crs) -> None:
    fields = [field(name, str) for name in ("name", "kind", "group")]
    fields += [field(name, float) for name in ("initial", "value", "std")]
    rows = (
        (
            point(each.stress.parts[0][len(each.stress.parts[0]) // 2].tolist()),
            [each.stress.name, each.kind, each.stress.group or None, *each[2:]],
        )
        for each in result.boundaries()
    )
    write_features(job, "OUTPUT_BOUNDARIES", fields, QgsWkbTypes.Type.Point, crs, rows)
    colours = {"fixed head": "#0072b2", "inflow": "#009e73"}
    present(job, "OUTPUT_BOUNDARIES", "Calibrated boundaries", styles.categorised("kind", colours))
