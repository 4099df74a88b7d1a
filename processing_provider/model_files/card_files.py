"""AdH's pilot-point cards."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.errors import InputError
from ...core.formats.adh.cards import Cards
from ...core.formats.adh.groups import (
    INITIAL_CONDITIONS,
    OF_A_CONSTITUENT,
    PROPERTIES,
    Association,
    Group,
)
from ...core.formats.adh.reader import read_groups
from ...core.formats.adh.writer import write_cards
from ...core.geostats.interpolation.inverse_distance import InverseDistance, Weighting
from ...core.geostats.interpolation.kriging import Kriging, sample_sill
from ...core.geostats.points import Points, usable_rows
from ...core.geostats.variograms.anisotropy import Anisotropy
from ...core.geostats.variograms.variogram import Model
from ...core.pest.names import numbered_names
from ..adapters.projection import Crs
from ..adapters.reading.tables import Table
from ..adapters.writing.feature_output import point
from ..form import Form
from ..job import Job
from ..parameters.interpolation.kriging import LOG_TIP, SILL_TIP
from ..parameters.interpolation.limits import read_limits
from ..parameters.interpolation.search import declare_search, read_search
from ..parameters.places.points import declare_log_transform
from ..parameters.variograms import variogram
from .columns import field_index, file_projection, whole_numbers, write_columns

_PARAMETERS = (*PROPERTIES, *INITIAL_CONDITIONS)


def declare_cards(form: Form) -> None:
    tip = "The last four are initial conditions, and the others are properties of a material."
    form.choice("ADH_PARAMETER", "AdH parameter", tip, _PARAMETERS, advanced=True)
    options = ("Modified Shepard", "Ordinary kriging", "Nearest neighbour")
    form.choice(
        "ADH_METHOD",
        "AdH interpolation",
        "Kriging takes the variogram below.",
        options,
        advanced=True,
    )
    form.integer(
        "ADH_GROUP", "AdH group ID", "Further zones get the next numbers.", 1, advanced=True
    )
    form.integer(
        "ADH_MATERIAL",
        "AdH material ID",
        "A zone field replaces it, with a group for each zone.",
        1,
        advanced=True,
    )
    form.integer(
        "ADH_CONSTITUENT", "AdH constituent ID", "For DF, RD, TRT and IC.", 1, advanced=True
    )
    form.field(
        "Z_FIELD", "Elevation field", "Makes AdH's scheme a 3-D one.", "INPUT", advanced=True
    )
    variogram.declare_variogram(form, "AdH's kriging needs it.", advanced=True)
    variogram.declare_variogram_details(form, SILL_TIP, advanced=True)
    variogram.declare_anisotropy(form, advanced=True)
    declare_log_transform(form, LOG_TIP, advanced=True)
    declare_search(form, octants=False)
    for side in "lower", "upper":
        form.number(
            f"{side.upper()}_LIMIT",
            f"{side.capitalize()} limit",
            "Of AdH's estimates.",
            advanced=True,
        )


def import_cards(job: Job, crs: Crs) -> None:
    groups = read_groups(Cards(job.path("INPUT"), job.monitor), job.monitor)
    rows = [(group, row) for group in groups for row in range(len(group.points))]
    places = [group.points.coordinates[row].tolist() for group, row in rows]
    spatial = min(map(len, places)) == 3
    columns = {
        "name": [group.points._name(row) for group, row in rows],
        "group": np.array([group.number for group, _ in rows], float),
        "parameter": [group.association.name for group, _ in rows],
        "zone": np.array([group.association.material for group, _ in rows], float),
        "z": np.array([[*place, np.nan][2] for place in places]),
        "value": np.array([group.points.values[row] for group, row in rows]),
    }
    shapes = ((point(place[: 2 + spatial]), ()) for place in places)
    write_columns(
        job,
        columns,
        ["group", "zone"],
        shapes,
        QgsWkbTypes.Type.PointZ if spatial else QgsWkbTypes.Type.Point,
        crs,
    )


def export_cards(job: Job, table: Table, path: Path) -> None:
    places, rows = table.plan(file_projection(job, table))
    if job.given("Z_FIELD"):
        places = np.column_stack([places, table.numbers("Z_FIELD")[rows]])
    index = field_index(job, table, "NAME_FIELD", False)
    names = np.array(table.texts_at(index) if index >= 0 else numbered_names("pp", len(table), []))[
        rows
    ]
    values = table.numbers_at(field_index(job, table, "VALUE_FIELD"))[rows]
    points = Points(places, values, names=names.tolist())
    usable = usable_rows(points, job.monitor)
    parameter = _PARAMETERS[job.integer("ADH_PARAMETER")]
    materials = np.full(len(rows), job.integer("ADH_MATERIAL"))
    if parameter in PROPERTIES and (index := field_index(job, table, "ZONE_FIELD", False)) >= 0:
        materials[usable] = whole_numbers(
            table.numbers_at(index)[rows][usable], job.label("ZONE_FIELD")
        )
    constituent = job.integer("ADH_CONSTITUENT") if parameter in OF_A_CONSTITUENT else None
    method, groups = _method(job, points), []
    points._transformed(np.flatnonzero(usable), method.log)
    for number, material in enumerate(
        np.unique(materials[usable]).tolist(), job.integer("ADH_GROUP")
    ):
        own = usable & (materials == material)
        association = Association(
            parameter, material if parameter in PROPERTIES else None, constituent
        )
        members = Points(places[own], values[own], names=names[own].tolist())
        groups.append(
            Group(number, association, members, not job.given("Z_FIELD"), method, read_limits(job))
        )
    write_cards(path, groups)


def _method(job: Job, points: Points) -> Kriging | InverseDistance:
    choice = job.integer("ADH_METHOD")
    search = read_search(job)
    log = job.switch("LOG_TRANSFORM")
    if choice != 1:
        if log or job.given("RANGE", "SILL", "NUGGET", "VARIOGRAM_FILE"):
            raise InputError(
                "AdH has a variogram and a log transform only for kriging. Choose it in "
                f"{job.label('ADH_METHOD')}."
            )
        return InverseDistance(
            Weighting.NEAREST_NEIGHBOUR if choice else Weighting.MODIFIED_SHEPARD, search=search
        )
    if job.given("VARIOGRAM_FILE"):
        structure = variogram.read_structures(job, points.coordinates.shape[1])[None]
        return Kriging(structure.variogram, search, structure.log)
    if not job.given("RANGE") and job.integer("VARIOGRAM_MODEL") != Model.POWER:
        raise InputError(f"AdH's kriging needs {job.label('RANGE')} or a structure file. Set one.")
    sill = (
        job.number("SILL") if job.given("SILL") else sample_sill(points, log, job.number("NUGGET"))
    )
    shape = Anisotropy(job.number("ANISOTROPY"), job.number("BEARING"))
    return Kriging(
        variogram.typed_variogram(job, job.optional_number("RANGE"), sill, shape), search, log
    )
