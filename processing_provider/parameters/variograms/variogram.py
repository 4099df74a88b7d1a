"""The variogram: typed into the dialog, or taken from a PEST structure file."""

from __future__ import annotations

from collections.abc import Hashable
from pathlib import Path

from ....core.errors import InputError, listing
from ....core.geostats.variograms.anisotropy import Anisotropy
from ....core.geostats.variograms.structure_file import Structure, read_structure_file
from ....core.geostats.variograms.variogram import Component, Model, Variogram
from ....core.settings import Setting
from ....core.tables.cells import as_label, as_text
from ...form import Form
from ...job import Job, is_empty

MODEL_NAMES = ("Exponential", "Spherical", "Gaussian", "Power", "Hole effect", "Damped hole effect")
_REPLACED_BY_FILE = ("RANGE", "RANGE_ACROSS", "RANGE_VERTICAL", "SILL", "NUGGET", "DAMPING")
_ANGLES_AND_RATIOS = {"ANISOTROPY": 1.0, "BEARING": 0.0, "DIP": 0.0, "RAKE": 0.0}

VARIOGRAM_HELP = """<b>Variogram.</b> The range is the practical one: at lag h the exponential
    model is sill × (1 − exp(−3h/range)), so PEST's <i>a</i> is a third of the range (for the
    Gaussian, the range over √3). The sill leaves out the nugget. The bearing is in degrees
    clockwise from north. Distances are in the units of the points' CRS, or in metres if that is
    in degrees."""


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
    form.number(
        "RANGE", range_label, f"The practical range along the bearing. {range_tip}", None, **flags
    )


def declare_variogram_details(
    form: Form, sill_tip: str, nugget_tip: str = "", **flags: bool
) -> None:
    tip = f"Without the nugget. For the power model, the variogram at a lag of 1. {sill_tip}"
    form.number("SILL", "Sill", tip, None, **flags)
    form.number(
        "NUGGET",
        "Nugget",
        f"The variance between points that are very close together. {nugget_tip}",
        None,
        **flags,
    )
    tip = "For the power model: above 0 and below 2."
    form.number("EXPONENT", "Exponent of the power model", tip, 1.0, advanced=True)
    tip = "The distance at which 95 % of the hole effect is damped out."
    form.number("DAMPING", "Damping distance of the hole effect", tip, advanced=True)
    tip = "Nested variograms, in place of the settings above. Its TRANSFORM log means log10."
    form.file(
        "VARIOGRAM_FILE",
        "PEST structure file",
        tip,
        "Structure files (*.dat *.struct *.txt)",
        advanced=True,
    )


def declare_anisotropy(form: Form, **flags: bool) -> None:
    tip = "The range along the bearing divided by the range across it."
    form.number("ANISOTROPY", "Anisotropy", tip, 1.0, **flags)
    declare_bearing(form, **flags)


def declare_bearing(form: Form, **flags: bool) -> None:
    form.number("BEARING", "Bearing", "Degrees clockwise from north.", 0.0, **flags)


def declare_tilt(form: Form) -> None:
    form.number("DIP", "Dip", "Degrees by which the bearing's axis points up.", 0.0, advanced=True)
    tip = "Degrees by which the other two axes turn about it; a positive rake lifts the left side."
    form.number("RAKE", "Rake", tip, 0.0, advanced=True)


def declare_zone_structures(form: Form) -> None:
    tip = "Needed if the structure file holds several. With no zones, give one row: any zone, and the name."
    form.table(
        "ZONE_STRUCTURES", "Structure of each zone", tip, ["Zone", "Structure"], advanced=True
    )


def typed_variogram(
    job: Job, reach: Setting | None, sill: float, anisotropy: Anisotropy
) -> Variogram:
    model = Model(job.integer("VARIOGRAM_MODEL"))
    part = Component(
        model, reach, sill, anisotropy, job.number("EXPONENT"), job.optional_number("DAMPING")
    )
    return Variogram((part,), job.number("NUGGET"))


def describe(variogram: Variogram) -> str:
    """A variogram in words, for logs and reports."""
    texts = []
    for part in variogram.components:
        reach = (
            f"exponent {part.exponent:.4g}"
            if part.model == Model.POWER
            else f"range {part.range:.6g}"
        )
        text = f"{MODEL_NAMES[part.model].lower()}, sill {part.sill:.4g}, {reach}"
        if part.anisotropy.ratio != 1:
            text += f", anisotropy {part.anisotropy.ratio:.3g} at a bearing of {part.anisotropy.bearing:.4g}°"
        texts.append(text)
    return f"{' plus '.join(texts)}; nugget {variogram.nugget:.4g}"


def read_structures(job: Job, dimensions: int, zoned: bool = False) -> dict[Hashable, Structure]:
    """The file's structure for each zone, or under None the one for all the data."""
    _refuse_typed_settings(job)
    file = Path(job.path("VARIOGRAM_FILE"))
    structures = read_structure_file(file)
    pairs = _zone_structures(job)
    known = listing(structure.name for structure in structures.values())
    if len(structures) > 1 and not job.declares("ZONE_STRUCTURES"):
        raise InputError(f"'{file.name}' holds several structures ({known}). Give a file with one.")
    if not pairs and len(structures) > 1:
        raise InputError(
            f"'{file.name}' holds several structures ({known}). Say which to use in "
            f"{job.label('ZONE_STRUCTURES')}, as pairs of a zone and a name."
        )
    if missing := [name for name in pairs.values() if name.lower() not in structures]:
        raise InputError(
            f"'{file.name}' has no structure {listing(missing)}. Choose from: {known}."
        )
    chosen = {zone: structures[name.lower()] for zone, name in pairs.items()}
    for structure in chosen.values() or structures.values():
        if structure.dimensions != dimensions:
            keywords = (
                "BEARING, A and ANISOTROPY"
                if dimensions == 2
                else "ANG1 to 3, A_HMAX, A_HMIN and A_VERT"
            )
            raise InputError(
                f"Structure '{structure.name}' is {structure.dimensions}-D, but this job is "
                f"{dimensions}-D. Give its variograms {keywords}."
            )
        if job.switch("LOG_TRANSFORM") and not structure.log:
            raise InputError(
                f"{job.label('LOG_TRANSFORM')} is on, but structure '{structure.name}' says "
                "TRANSFORM none, so its sills are not those of logarithms. Change one of the two."
            )
    if zoned and chosen:
        return chosen
    if len(chosen) > 1:
        raise InputError(f"{job.label('ZONE_STRUCTURES')} lists several zones, but none are given.")
    return {None: next(iter(chosen.values() or structures.values()))}


def _refuse_typed_settings(job: Job) -> None:
    typed = [name for name in _REPLACED_BY_FILE if job.number(name)]
    typed += [
        name for name, plain in _ANGLES_AND_RATIOS.items() if job.number(name, plain) != plain
    ]
    for name in (*_REPLACED_BY_FILE, *_ANGLES_AND_RATIOS):
        typed += [each for each in (f"{name}_RASTER", f"{name}_FIELD") if job.given(each)]
    if typed:
        job.only_one_of("VARIOGRAM_FILE", typed[0])


def _zone_structures(job: Job) -> dict[Hashable, str]:
    given = job.value("Matrix", "ZONE_STRUCTURES") if job.given("ZONE_STRUCTURES") else []
    cells = [None if is_empty(cell) else cell for cell in given]
    rows = [
        (as_label(zone), as_text(name))
        for zone, name in zip(cells[::2], cells[1::2])
        if zone is not None or name
    ]
    if len(cells) % 2 or len(dict(rows)) < len(rows) or not all(name for _, name in rows):
        raise InputError(
            f"{job.label('ZONE_STRUCTURES')} must pair each zone, once, with a structure's name, "
            "as in 1,sand,2,clay."
        )
    return dict(rows)
