"""The kriging method of the pilot-point algorithms, in two or three dimensions."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from ....core.geostats.interpolation.kriging import Kriging, sample_sill
from ....core.geostats.interpolation.neighbours import Search
from ....core.geostats.points import Points
from ....core.geostats.variograms.anisotropy import Anisotropy
from ....core.geostats.variograms.structure_file import Structure
from ....core.geostats.variograms.variogram import Model, Variogram
from ....core.settings import Setting
from ...form import Form
from ..places.per_target import PerTarget, declare_varying
from ..variograms.variogram import read_structures, typed_variogram

LOG_TIP = "Suits conductivity. Sills and variances are then of log10."
SILL_TIP = "If it is empty, the variance of the values less the nugget."


def declare_kriging_type(form: Form) -> None:
    tip = "Far from the data, simple kriging tends to the mean below, and ordinary kriging to its own."
    form.choice("KRIGING_TYPE", "Kriging type", tip, ("Ordinary", "Simple"), advanced=True)
    declare_mean(form, "If it is empty, the structure's MEAN or the mean of the zone's points.")


def declare_mean(form: Form, tip: str) -> None:
    tip = f"In the units of the values, even with the log transform. {tip}"
    form.number("MEAN", "Mean for simple kriging", tip, advanced=True)
    declare_varying(form, "MEAN", "Mean")


def read_kriging(
    settings: PerTarget,
    points: Points,
    read_shape: Callable[[PerTarget], tuple[Setting | None, Anisotropy]],
    search_for: Callable[[Variogram], Search],
) -> Kriging | dict[Hashable, Kriging]:
    """`read_shape` gives the typed range and anisotropy, which differ between 2-D and 3-D."""
    job = settings.job
    simple = job.integer("KRIGING_TYPE") == 1
    mean = settings.optional("MEAN")

    def method(structure: Structure) -> Kriging:
        own_mean = structure.mean if simple and mean is None else mean
        if simple and own_mean is None:
            job.monitor.note("No mean is given, so simple kriging uses that of the points.")
        variogram = structure.variogram
        return Kriging(variogram, search_for(variogram), structure.log, simple, own_mean)

    job.needs("ZONE_STRUCTURES", "VARIOGRAM_FILE")
    dimensions = points.coordinates.shape[1]
    if job.given("VARIOGRAM_FILE"):
        structures = read_structures(job, dimensions, points.zones is not None)
        if None in structures:
            return method(structures[None])
        return {zone: method(structure) for zone, structure in structures.items()}

    log = job.switch("LOG_TRANSFORM")
    sill = job.optional_number("SILL")
    if sill is None:
        power = job.integer("VARIOGRAM_MODEL") == Model.POWER
        sill = 1.0 if power else sample_sill(points, log, job.number("NUGGET"))
        job.monitor.note(f"No sill is given, so {sill:.6g} is used. The variance depends on it.")
    reach, anisotropy = read_shape(settings)
    variogram = typed_variogram(job, reach, sill, anisotropy)
    if variogram._follows_density():
        job.monitor.note("No range is given, so it follows the density of the points.")
    return method(Structure("", variogram, log, None, dimensions))


def plane_shape(settings: PerTarget) -> tuple[Setting | None, Anisotropy]:
    anisotropy = Anisotropy(settings.setting("ANISOTROPY", 1.0), settings.setting("BEARING", 0.0))
    return settings.optional("RANGE"), anisotropy
