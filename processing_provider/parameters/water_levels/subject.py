"""What a map or report of a fitted surface is about, and the units of its figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ....core.geostats.variograms.description import VariogramUnits
from ....core.tables.site_units import SiteUnits
from ....core.tables.units import DAY, Unit
from ....core.waterlevels import physics
from ....core.waterlevels.drift import DriftKind
from ....core.waterlevels.surface import Surface
from ...adapters.projection import Crs
from ...adapters.reading.tables import layer_name
from ...job import Job
from .drift import RATE_FIELDS
from .survey import Survey


class MapSubject(NamedTuple):
    """The mapped variable, the layer that it came from, further facts for a report, and the units.

    `rate_units` has the kinds of drift whose rates were given, and not taken as 1, each with the
    unit of those rates or None. Only their coefficients yield a transmissivity.
    """

    variable: str
    source: str
    crs: Crs
    facts: Sequence[tuple[str, str]]
    rate_units: Mapping[DriftKind, Unit | None]
    units: SiteUnits
    variogram_units: VariogramUnits
    unit: Unit | None = None  # of the variable

    def transmissivity_unit(self, kind: DriftKind) -> str:
        """The unit of the transmissivity that one kind of drift gives, or "" if it is not known."""
        length = self.units.taken_head
        if length is None:
            return ""
        if self.rate_units.get(kind):
            return str(length.power(2).per(DAY))
        return f"{length.power(2)} per time unit of the rates"

    def gradient_unit(self, surface: Surface) -> str:
        """The unit of the gradient of `trends`, such as "ft/ft", or "" if it is not known."""
        horizontal = self.units.taken_horizontal
        if horizontal is None or surface.design.measurements.log:
            return ""
        if self.unit and not self.units.head:
            return f"{self.unit} per {horizontal}"
        return f"{self.units.taken_head}/{self.units.taken_head}"

    def trends(self, surface: Surface) -> list[physics.Trend]:
        """Each event's trend, with its true gradient and its direction from grid north."""
        head_scale = 1.0 if surface.design.measurements.log else self.units.head_scale
        return physics.trends(surface, head_scale, self.variogram_units.axes)


def subject_of(job: Job, survey: Survey) -> MapSubject:
    facts = []
    for kind, unit in survey.rate_units.items():
        rates = f", with rates in {unit}" if unit else ""
        facts.append((kind.name.capitalize(), layer_name(job, kind.name) + rates))
    if job.given("ERROR_FIELD"):
        facts.append(
            ("Measurement errors", f"standard deviations from '{job.text('ERROR_FIELD')}'")
        )
    rate_units = {
        kind: survey.rate_units[kind] for kind, field in RATE_FIELDS.items() if job.given(field)
    }
    data = survey.data
    return MapSubject(
        data.title,
        data.name,
        data.projection.crs,
        facts,
        rate_units,
        survey.units,
        survey.variogram_units,
        data.unit,
    )
