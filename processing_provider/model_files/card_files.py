"""Import and export of AdH's pilot-point cards. `core.formats.adh.cards` has their layout."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.errors import InputError
from ...core.formats.adh.cards import Cards
from ...core.formats.adh.groups import (
    CONSTITUENT_PARAMETERS,
    INITIAL_CONDITIONS,
    MATERIAL_PROPERTIES,
    Association,
    PilotPointGroup,
)
from ...core.formats.adh.reader import read_groups
from ...core.formats.adh.writer import write_cards
from ...core.geometry.axes import MapAxes
from ...core.geostats.interpolation.inverse_distance import InverseDistance, Weighting
from ...core.geostats.interpolation.kriging import Kriging, sample_sill
from ...core.geostats.points import Points, usable_point_mask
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
from .columns import field_index, file_projection, whole_numbers, write_imported_layer

_ADH_PARAMETERS = (*MATERIAL_PROPERTIES, *INITIAL_CONDITIONS)
# The options of ADH_METHOD. None stands for kriging.
_METHODS = {
    "Modified Shepard": Weighting.MODIFIED_SHEPARD,
    "Ordinary kriging": None,
    "Nearest neighbour": Weighting.NEAREST_NEIGHBOUR,
}


def declare_cards(form: Form) -> None:
    """Declare the settings that AdH's cards hold besides the points. All are advanced."""
    tip = (
        "The quantity that the pilot points give to AdH. The last four options are initial "
        "conditions, and the others are properties of a material."
    )
    form.choice("ADH_PARAMETER", "AdH parameter", tip, _ADH_PARAMETERS, advanced=True)
    tip = (
        "How AdH will interpolate between the points. Kriging uses the variogram that is set below."
    )
    form.choice("ADH_METHOD", "AdH interpolation", tip, list(_METHODS), advanced=True)
    tip = "The ID of the first group of pilot points. The groups of further zones get the next numbers."
    form.integer("ADH_GROUP", "AdH group ID", tip, 1, advanced=True)
    tip = (
        "The material that the property belongs to. If there is a zone field, its zones are the "
        "materials instead, and each gets its own group."
    )
    form.integer("ADH_MATERIAL", "AdH material ID", tip, 1, advanced=True)
    tip = "The transported constituent. It is used only for the parameters DF, RD, TRT and IC."
    form.integer("ADH_CONSTITUENT", "AdH constituent ID", tip, 1, advanced=True)
    tip = "The elevation of each pilot point. If it is set, AdH will interpolate in 3-D."
    form.field("Z_FIELD", "Elevation field", tip, "INPUT", advanced=True)
    variogram.declare_variogram(form, "It is needed if AdH is to use kriging.", advanced=True)
    variogram.declare_variogram_details(form, SILL_TIP, advanced=True)
    variogram.declare_anisotropy(form, advanced=True)
    declare_log_transform(form, LOG_TIP, advanced=True)
    declare_search(form, octants=False)
    tip = "AdH will raise any lower estimate to this value."
    form.number("LOWER_LIMIT", "Lower limit", tip, advanced=True)
    tip = "AdH will reduce any higher estimate to this value."
    form.number("UPPER_LIMIT", "Upper limit", tip, advanced=True)


def import_cards(job: Job, crs: Crs) -> None:
    """Make one layer of the pilot points of all the groups. A group's material becomes its zone."""
    groups = read_groups(Cards(job.path("INPUT"), job.monitor), job.monitor)
    rows = [(group, row) for group in groups for row in range(len(group.points))]
    places = [group.points.coordinates[row].tolist() for group, row in rows]
    columns = {
        "name": [group.points._name(row) for group, row in rows],
        "group": np.array([group.id for group, _ in rows], float),
        "parameter": [group.association.name for group, _ in rows],
        "zone": np.array([group.association.material for group, _ in rows], float),
        "z": np.array([place[2] if len(place) == 3 else np.nan for place in places]),
        "value": np.array([group.points.values[row] for group, row in rows]),
    }
    dimensions = min(map(len, places))
    shapes = ((point(place[:dimensions]), ()) for place in places)
    wkb_type = QgsWkbTypes.Type.PointZ if dimensions == 3 else QgsWkbTypes.Type.Point
    write_imported_layer(job, columns, ["group", "zone"], shapes, wkb_type, crs)


def export_cards(job: Job, table: Table, path: Path) -> None:
    """Write a layer's points and the job's settings as cards, with a group for each material."""
    projection = file_projection(job, table)
    places, rows = table.working_places(projection)
    if job.given("Z_FIELD"):
        places = np.column_stack([places, table.numbers("Z_FIELD")[rows]])
    name_index = field_index(job, table, "NAME_FIELD", required=False)
    if name_index >= 0:
        names = np.array(table.texts_at(name_index))[rows]
    else:
        names = np.array(numbered_names("pp", len(table), []))[rows]
    values = table.numbers_at(field_index(job, table, "VALUE_FIELD"))[rows]
    points = Points(places, values, names=names.tolist())
    usable = usable_point_mask(points, job.monitor)

    parameter = _ADH_PARAMETERS[job.integer("ADH_PARAMETER")]
    has_material = parameter in MATERIAL_PROPERTIES
    materials = np.full(len(rows), job.integer("ADH_MATERIAL"))
    if has_material and (zone_index := field_index(job, table, "ZONE_FIELD", required=False)) >= 0:
        zones = table.numbers_at(zone_index)[rows]
        materials[usable] = whole_numbers(zones[usable], job.label("ZONE_FIELD"))
    constituent = job.integer("ADH_CONSTITUENT") if parameter in CONSTITUENT_PARAMETERS else None
    method = _read_method(job, points, projection.axes)
    # Only for its check that the values have logarithms, if the method takes them.
    points._transformed_values(np.flatnonzero(usable), method.log)

    horizontal = not job.given("Z_FIELD")
    used_materials = np.unique(materials[usable]).tolist()
    groups = []
    for group_id, material in enumerate(used_materials, job.integer("ADH_GROUP")):
        in_group = usable & (materials == material)
        association = Association(parameter, material if has_material else None, constituent)
        members = Points(places[in_group], values[in_group], names=names[in_group].tolist())
        groups.append(
            PilotPointGroup(group_id, association, members, horizontal, method, read_limits(job))
        )
    write_cards(path, groups)


def _read_method(job: Job, points: Points, axes: MapAxes) -> Kriging | InverseDistance:
    weighting = list(_METHODS.values())[job.integer("ADH_METHOD")]
    search = read_search(job)
    log = job.switch("LOG_TRANSFORM")
    if weighting is not None:
        if log or job.given("RANGE", "SILL", "NUGGET", "VARIOGRAM_FILE"):
            raise InputError(
                "AdH has a variogram and a log transform only for kriging. Choose it in "
                f"{job.label('ADH_METHOD')}."
            )
        return InverseDistance(weighting, search=search)
    if job.given("VARIOGRAM_FILE"):
        structure = variogram.read_structures(job, points.coordinates.shape[1])[None]
        return Kriging(structure.variogram, search, structure.log)
    if not job.given("RANGE") and job.integer("VARIOGRAM_MODEL") != Model.POWER:
        raise InputError(f"AdH's kriging needs {job.label('RANGE')} or a structure file. Set one.")
    sill = (
        job.number("SILL") if job.given("SILL") else sample_sill(points, log, job.number("NUGGET"))
    )
    anisotropy = variogram.along_axes(
        Anisotropy(job.number("ANISOTROPY"), job.number("BEARING")), axes
    )
    return Kriging(
        variogram.typed_variogram(job, job.optional_number("RANGE"), sill, anisotropy), search, log
    )
