"""The results of a cross-validation."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsWkbTypes

from ...core.tables.events import event_name
from ...core.waterlevels.validation import Validation
from .. import styles
from ..adapters.staging.destinations import name_and_style
from ..adapters.writing.feature_output import FeatureRow, field, point, write_features
from ..form import Form
from ..job import Job
from ..parameters.water_levels.subject import MapSubject


def declare_statistics(form: Form) -> None:
    form.figure("MEAN_ERROR", "Mean error")
    form.figure("MSE", "Mean squared error")
    form.figure("NORMALISED_MSE", "Mean of squared error over variance")
    form.figure("CORRELATION", "Correlation of measured and estimated values")


def write_checked_points(
    job: Job, parameter: str, result: Validation, subject: MapSubject, names: Sequence[str] = ()
) -> None:
    """Write each point with its estimate. `names` replace those that the points have for messages."""
    columns = {
        "measured": result.measured,
        "estimate": result.estimates,
        "error": result.errors,
        "variance": result.variances,
        "z_score": result.standardised_errors,
    }
    fields = [field("name", str), field("event", str), *(field(name, float) for name in columns)]
    places = result.points.coordinates

    def feature(row: int, place: list[float]) -> FeatureRow:
        name = names[row] if names else result.points._name(row)
        labels = [name, event_name(result.event(row)) or None]
        return point(place), [*labels, *(float(column[row]) for column in columns.values())]

    geometry_type = QgsWkbTypes.Type.PointZ if places.shape[1] == 3 else QgsWkbTypes.Type.Point
    rows = (feature(row, place) for row, place in enumerate(places.tolist()))
    write_features(job, parameter, fields, geometry_type, subject.crs, rows)
    units = dict.fromkeys(("measured", "estimate", "error"), subject.variogram_units.value)
    style = styles.with_field_units(styles.error_markers("z_score"), units)
    name_and_style(job, parameter, f"{subject.variable} (standardised error)", style)
