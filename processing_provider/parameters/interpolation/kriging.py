"""The kriging method of the pilot-point algorithms, in two or three dimensions."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from ....core.geostats.interpolation.kriging import Kriging, sample_sill
from ....core.geostats.interpolation.neighbours import Search
from ....core.geostats.points import Points
from ....core.geostats.variograms.anisotropy import Anisotropy
from ....core.geostats.variograms.structure_file import VariogramStructure
from ....core.geostats.variograms.variogram import Model, Variogram
from ....core.settings import Setting
from ....core.tables.units import squared, unit_in_heading, with_unit
from ...form import Form
from ..places.per_target import PerTargetSettings, declare_varying
from ..variograms.variogram import along_axes, read_structures, typed_variogram

LOG_TIP = "This suits conductivity. Sills and variances are then those of log10."
SILL_TIP = "If it is empty, it is the variance of the values minus the nugget."
_SIMPLE_KRIGING = 1  # its position among the options of KRIGING_TYPE


def declare_kriging_type(form: Form) -> None:
    tip = (
        "Far from the data, simple kriging tends to the mean that you give below, and "
        "ordinary kriging tends to a mean that it estimates from the points."
    )
    form.choice("KRIGING_TYPE", "Kriging type", tip, ("Ordinary", "Simple"), advanced=True)
    tip = (
        "If it is empty, the MEAN of the structure file is used, or else the mean of the "
        "zone's points."
    )
    declare_mean(form, tip)


def declare_mean(form: Form, tip: str) -> None:
    tip = f"Give it in the units of the values, even with the log transform. {tip}"
    form.number("MEAN", "Mean for simple kriging", tip, advanced=True)
    declare_varying(form, "MEAN", "Mean")


def read_kriging(
    settings: PerTargetSettings,
    points: Points,
    read_range_and_anisotropy: Callable[[PerTargetSettings], tuple[Setting | None, Anisotropy]],
    search_for: Callable[[Variogram], Search],
) -> Kriging | dict[Hashable, Kriging]:
    """The kriging method that the parameters describe, or one for each zone.

    The two functions read what differs between 2-D and 3-D: the typed range and anisotropy, and
    the search that suits a variogram.
    """
    job = settings.job
    simple = job.integer("KRIGING_TYPE") == _SIMPLE_KRIGING
    mean = settings.optional("MEAN")

    def method_for(structure: VariogramStructure) -> Kriging:
        zone_mean = structure.mean if simple and mean is None else mean
        if simple and zone_mean is None:
            job.monitor.note("No mean is given, so simple kriging uses that of the points.")
        variogram = structure.variogram
        return Kriging(variogram, search_for(variogram), structure.log, simple, zone_mean)

    job.needs("ZONE_STRUCTURES", "VARIOGRAM_FILE")
    dimensions = points.coordinates.shape[1]
    if job.given("VARIOGRAM_FILE"):
        structures = read_structures(job, dimensions, points.zones is not None)
        if None in structures:
            return method_for(structures[None])
        return {zone: method_for(structure) for zone, structure in structures.items()}

    log = job.switch("LOG_TRANSFORM")
    sill = job.optional_number("SILL")
    if sill is None:
        is_power_model = job.integer("VARIOGRAM_MODEL") == Model.POWER
        sill = 1.0 if is_power_model else sample_sill(points, log, job.number("NUGGET"))
        unit = None if log or is_power_model else unit_in_heading(job.text("VALUE_FIELD"))
        figure = with_unit(f"{sill:.6g}", squared(unit))
        job.monitor.note(f"No sill is given, so {figure} is used. The variance depends on it.")
    practical_range, anisotropy = read_range_and_anisotropy(settings)
    anisotropy = along_axes(anisotropy, settings.projection.axes)
    variogram = typed_variogram(job, practical_range, sill, anisotropy)
    if variogram._follows_density():
        job.monitor.note("No range is given, so it follows the density of the points.")
    return method_for(VariogramStructure("", variogram, log, None, dimensions))


def read_range_and_anisotropy_2d(settings: PerTargetSettings) -> tuple[Setting | None, Anisotropy]:
    """The typed range, if there is one, and the anisotropy of a variogram in two dimensions."""
    anisotropy = Anisotropy(settings.setting("ANISOTROPY", 1.0), settings.setting("BEARING", 0.0))
    return settings.optional("RANGE"), anisotropy
