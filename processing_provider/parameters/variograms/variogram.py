"""The variogram: typed into the dialog, or taken from a PEST structure file."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.errors import InputError, listing
from ....core.geometry.axes import MapAxes
from ....core.geostats.variograms.anisotropy import Anisotropy
from ....core.geostats.variograms.structure_file import VariogramStructure, read_structure_file
from ....core.geostats.variograms.variogram import Component, Model, Variogram
from ....core.settings import Setting
from ....core.tables.cells import as_label, as_text
from ...form import Form
from ...job import Job, is_empty

MODEL_NAMES = ("Exponential", "Spherical", "Gaussian", "Power", "Hole effect", "Damped hole effect")
_REPLACED_BY_FILE = ("RANGE", "RANGE_ACROSS", "RANGE_VERTICAL", "SILL", "NUGGET", "DAMPING")
_ISOTROPIC_DEFAULTS = {"ANISOTROPY": 1.0, "BEARING": 0.0, "DIP": 0.0, "RAKE": 0.0}
_KEYWORDS_BY_DIMENSIONS = {
    2: "BEARING, A and ANISOTROPY",
    3: "ANG1 to 3, A_HMAX, A_HMIN and A_VERT",
}

VARIOGRAM_HELP = """<b>Variogram.</b> The range is the practical range: at a lag h, the
    exponential model is sill × (1 − exp(−3h/range)). PEST's <i>a</i> is therefore a third of the
    range, or for the Gaussian model the range divided by √3. The sill does not include the
    nugget. The bearing is in degrees clockwise from north. Distances are in the units of the
    points' CRS, or in metres if that CRS is in degrees."""


def declare_variogram(
    form: Form, range_tip: str, range_label: str = "Range", **flags: bool
) -> None:
    form.choice(
        "VARIOGRAM_MODEL",
        "Variogram model",
        "The exponential model suits most data.",
        MODEL_NAMES,
        **flags,
    )
    tip = f"This is the practical range along the bearing. {range_tip}"
    form.number("RANGE", range_label, tip, None, **flags)


def declare_variogram_details(
    form: Form, sill_tip: str, nugget_tip: str = "", **flags: bool
) -> None:
    tip = (
        "The sill does not include the nugget. For the power model, it is the variogram at a "
        f"lag of 1. {sill_tip}"
    )
    form.number("SILL", "Sill", tip, None, **flags)
    tip = f"This is the variance between points that are very close together. {nugget_tip}"
    form.number("NUGGET", "Nugget", tip, None, **flags)
    tip = "Only the power model uses it. It must be above 0 and below 2."
    form.number("EXPONENT", "Exponent of the power model", tip, 1.0, advanced=True)
    tip = "At this distance, 95 % of the damped hole effect's wave has died away."
    form.number("DAMPING", "Damping distance of the hole effect", tip, advanced=True)
    tip = (
        "This file gives a variogram, which may be nested, in place of the settings above. In "
        "the file, TRANSFORM log means log10."
    )
    form.file(
        "VARIOGRAM_FILE",
        "PEST structure file",
        tip,
        "Structure files (*.dat *.struct *.txt)",
        advanced=True,
    )


def declare_anisotropy(form: Form, **flags: bool) -> None:
    tip = "This is the range along the bearing divided by the range across it."
    form.number("ANISOTROPY", "Anisotropy", tip, 1.0, **flags)
    declare_bearing(form, **flags)


def declare_bearing(form: Form, **flags: bool) -> None:
    form.number("BEARING", "Bearing", "Give it in degrees clockwise from north.", 0.0, **flags)


def declare_tilt(form: Form) -> None:
    tip = "The axis along the bearing points this many degrees above the horizontal."
    form.number("DIP", "Dip", tip, 0.0, advanced=True)
    tip = (
        "The other two axes are turned by this many degrees about the axis along the bearing. "
        "A positive rake lifts the left side."
    )
    form.number("RAKE", "Rake", tip, 0.0, advanced=True)


def declare_zone_structures(form: Form) -> None:
    tip = (
        "This table is needed if the structure file holds several structures. If there are no "
        "zones, give one row, with any zone and the name of the structure to use."
    )
    form.table(
        "ZONE_STRUCTURES", "Structure of each zone", tip, ["Zone", "Structure"], advanced=True
    )


def along_axes(typed: Anisotropy, axes: MapAxes) -> Anisotropy:
    """An anisotropy whose bearing is from grid north, restated for the axes of the working CRS."""
    is_level = not (np.any(typed.dip) or np.any(typed.rake))
    is_half_turn = axes.handedness == 1 and axes.y % 180 == 0
    if is_level and (is_half_turn or np.all(typed.ratio == 1)):
        return typed  # It is the same ellipse, and a seed keeps its field.
    bearing = axes.axis_bearing(typed.bearing)
    return replace(typed, bearing=bearing, rake=axes.handedness * typed.rake)


def typed_variogram(
    job: Job, practical_range: Setting | None, sill: float, anisotropy: Anisotropy
) -> Variogram:
    """A variogram of one component, with the model, exponent, damping and nugget of the dialog."""
    model = Model(job.integer("VARIOGRAM_MODEL"))
    exponent = job.number("EXPONENT")
    damping = job.optional_number("DAMPING")
    component = Component(model, practical_range, sill, anisotropy, exponent, damping)
    return Variogram((component,), job.number("NUGGET"))


def read_structures(
    job: Job, dimensions: int, zoned: bool = False
) -> dict[Hashable, VariogramStructure]:
    """The file's structure for each zone, or under None the one for all the data."""
    _refuse_typed_settings(job)
    file = Path(job.path("VARIOGRAM_FILE"))
    structures = read_structure_file(file)
    names_by_zone = _structure_names_by_zone(job)
    available = listing(structure.name for structure in structures.values())
    if len(structures) > 1 and not job.declares("ZONE_STRUCTURES"):
        raise InputError(
            f"'{file.name}' holds several structures ({available}). Give a file with one."
        )
    if not names_by_zone and len(structures) > 1:
        raise InputError(
            f"'{file.name}' holds several structures ({available}). Say which to use in "
            f"{job.label('ZONE_STRUCTURES')}, as pairs of a zone and a name."
        )
    if missing := [name for name in names_by_zone.values() if name.lower() not in structures]:
        raise InputError(
            f"'{file.name}' has no structure {listing(missing)}. Choose from: {available}."
        )
    chosen = {zone: structures[name.lower()] for zone, name in names_by_zone.items()}
    in_use = list(chosen.values() if chosen else structures.values())
    for structure in in_use:
        _check_structure(job, structure, dimensions)
    if zoned and chosen:
        return chosen
    if len(chosen) > 1:
        raise InputError(f"{job.label('ZONE_STRUCTURES')} lists several zones, but none are given.")
    return {None: in_use[0]}


def _check_structure(job: Job, structure: VariogramStructure, dimensions: int) -> None:
    if structure.dimensions != dimensions:
        raise InputError(
            f"Structure '{structure.name}' is {structure.dimensions}-D, but this job is "
            f"{dimensions}-D. Give its variograms {_KEYWORDS_BY_DIMENSIONS[dimensions]}."
        )
    if job.switch("LOG_TRANSFORM") and not structure.log:
        raise InputError(
            f"{job.label('LOG_TRANSFORM')} is on, but structure '{structure.name}' says "
            "TRANSFORM none, so its sills are not those of logarithms. Change one of the two."
        )


def _refuse_typed_settings(job: Job) -> None:
    """Refuse variogram settings beside a structure file, which would silently override them."""
    conflicts = [name for name in _REPLACED_BY_FILE if job.number(name)]
    for name, default in _ISOTROPIC_DEFAULTS.items():
        if job.number(name, default) != default:
            conflicts.append(name)
    for name in (*_REPLACED_BY_FILE, *_ISOTROPIC_DEFAULTS):
        conflicts += [source for source in (f"{name}_RASTER", f"{name}_FIELD") if job.given(source)]
    if conflicts:
        job.only_one_of("VARIOGRAM_FILE", conflicts[0])


def _structure_names_by_zone(job: Job) -> dict[Hashable, str]:
    """The table ZONE_STRUCTURES, which QGIS gives as one flat list of cells."""
    raw_cells = job.value("Matrix", "ZONE_STRUCTURES") if job.given("ZONE_STRUCTURES") else []
    cells = [None if is_empty(cell) else cell for cell in raw_cells]
    rows = [
        (as_label(zone), as_text(name))
        for zone, name in zip(cells[::2], cells[1::2])
        if zone is not None or name
    ]
    names_by_zone = dict(rows)
    repeats_a_zone = len(names_by_zone) < len(rows)
    if len(cells) % 2 or repeats_a_zone or not all(names_by_zone.values()):
        raise InputError(
            f"{job.label('ZONE_STRUCTURES')} must pair each zone, once, with a structure's name, "
            "as in 1,sand,2,clay."
        )
    return names_by_zone
