from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.formats.adh.cards import Cards
from ....core.formats.adh.groups import PilotPointGroup
from ....core.formats.adh.mesh import Mesh, MeshValues, interpolate_onto_mesh, read_mesh
from ....core.formats.adh.reader import read_groups
from ....core.formats.adh.xdmf import write_xdmf
from ....core.runtime.running import StageMonitor
from ... import styles
from ...adapters.projection import Crs, Projection, plane_crs
from ...adapters.staging.destinations import name_and_style, staged_file
from ...adapters.staging.reserving import is_temporary
from ...adapters.targets import FeatureTargets, PointTargets, RasterTargets, Targets
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs import estimates
from ...outputs.estimates import write_array
from ...parameters.places import targets
from . import GROUP


class RunAdh(Algorithm):
    ID = "run_adh"
    TITLE = "Run AdH pilot-point cards"
    GROUP = GROUP
    TAGS = "adh, adaptive hydraulics, pilot points, 3dm, xdmf, paraview, shepard"
    HELP = """Interpolates the pilot-point groups of an AdH simulation, and lists all faults in its cards.

    <b>On a mesh</b>, a material property goes to the centroids of that material's elements, and an
    initial condition to the nodes. Ask for <i>Features with values</i>, or for the XDMF file, which
    is for ParaView. If you give no mesh and no other target, the simulation's own .3dm is used.

    <b>Without a mesh</b>, materials are ignored. Each group gets a band, or a field such as
    <i>KS_100</i>. If there is only one group, its field is called <i>value</i>. A group that is
    interpolated in 3-D needs the elevations of the targets.

    Where the search finds too few points, a target gets the default value of the PP LIM card."""

    def declare(self, form: Form) -> None:
        tip = "Choose a super file, a boundary-condition file, or any file of PP cards."
        form.file("INPUT", "AdH file", tip, "AdH files (*.pp *.bc *.sup)", required=True)
        tip = "A mesh of tetrahedra to interpolate onto. It takes the place of the targets below."
        form.file("MESH", "Mesh", tip, "Meshes (*.3dm)")
        form.file_crs("the CRS of the targets is used, if they have one")
        targets.declare_targets(form)
        targets.declare_target_elevations(form, advanced=True)
        targets.declare_target_elevation_field(form)
        estimates.declare_estimates(form)
        tip = (
            "The mesh with an array of values for each parameter. An element has NaN if its material "
            "has no group for that parameter."
        )
        form.file_output("OUTPUT_XDMF", "XDMF file", tip, "XDMF files (*.xmf *.xdmf)")

    def execute(self, job: Job) -> None:
        cards = Cards(job.path("INPUT"), job.monitor)
        crs = plane_crs(job)
        groups = read_groups(cards, job.monitor)
        mesh_file = _find_mesh_file(job, cards)
        if mesh_file is None:
            _interpolate_to_targets(job, groups, crs)
            return
        mesh = read_mesh(mesh_file, job.monitor)
        values = interpolate_onto_mesh(mesh, groups, job.monitor)
        if job.given("OUTPUT_XDMF"):
            write_xdmf(staged_file(job, "OUTPUT_XDMF"), mesh, values, job.monitor)
        if job.given("OUTPUT_FEATURES"):
            _write_mesh_points(job, mesh, values, crs)


def _find_mesh_file(job: Job, cards: Cards) -> Path | None:
    """The mesh that the outputs call for, or None if the run is for other targets."""
    target_parameter = job.only_one_of("MESH", "TARGET_LAYER", "MODEL_GRID")
    features_on_mesh = target_parameter in (None, "MESH") and job.given("OUTPUT_FEATURES")
    if not job.given("OUTPUT_XDMF") and not features_on_mesh:
        if target_parameter == "MESH":
            raise InputError(
                f"For the mesh, ask for {job.label('OUTPUT_FEATURES')} or {job.label('OUTPUT_XDMF')}."
            )
        return None
    path = None
    if target_parameter == "MESH":
        path = Path(job.path("MESH"))
    elif target_parameter is None:
        path = cards.simulation_file("GEO", ".3dm")
    if path is None:
        raise InputError(
            f"These outputs need {job.label('MESH')}. Set it, or ask for a raster, or for features "
            "of another target."
        )
    for name in "OUTPUT", "OUTPUT_ARRAY":
        if job.given(name) and not is_temporary(job, name):
            raise InputError(
                f"{job.label(name)} cannot be made on a mesh. Skip it, or run again without the mesh."
            )
    job.monitor.note(f"The targets are those of the mesh '{path.name}', so no raster is made.")
    return path


def _write_mesh_points(job: Job, mesh: Mesh, values: MeshValues, crs: Crs) -> None:
    """Write a point for each node, if nodes have values, and then for each element that has any."""
    nodes = np.arange(len(mesh.nodes) if values.on_nodes else 0)
    elements = np.flatnonzero(
        np.logical_or.reduce([~np.isnan(array) for array in values.on_elements.values()])
    )

    def with_empty_nodes(element_values: np.ndarray) -> np.ndarray:
        return np.r_[np.full(len(nodes), np.nan), element_values[elements]]

    identifiers = {
        "kind": np.repeat(["node", "element"], [len(nodes), len(elements)]),
        "id": np.r_[mesh.node_ids[nodes], mesh.element_ids[elements]],
        # Materials stay integers unless nodes, which have none, bring in NaN.
        "material": with_empty_nodes(mesh.materials) if len(nodes) else mesh.materials[elements],
    }
    fields = {}
    for name, node_values in values.on_nodes.items():
        fields[name] = np.r_[node_values, np.full(len(elements), np.nan)]
    for name, element_values in values.on_elements.items():
        fields[name] = with_empty_nodes(element_values)
    places = np.vstack([mesh.nodes[nodes], mesh.centroids(elements)])
    _write_features(job, PointTargets(places, crs, identifiers), fields)


def _interpolate_to_targets(job: Job, groups: Sequence[PilotPointGroup], crs: Crs) -> None:
    """Interpolate every group to the target layer, model grid or raster, whatever its material."""
    places = np.concatenate([group.points.coordinates[:, :2] for group in groups])
    projection = Projection(job, crs, places, "AdH file")
    if not all(group.horizontal for group in groups):
        # A third column asks for the targets' elevations.
        places = np.pad(places, ((0, 0), (0, 1)))
    area = targets.TargetArea(places, projection, "the AdH file")
    for index, target_set in enumerate(targets.read_targets(job, area, ("OUTPUT",))):
        values_by_group = {}
        for step, group in enumerate(groups):
            stage = StageMonitor(job.monitor, step / len(groups), (step + 1) / len(groups))
            values_by_group[group.name] = target_set.blank_inactive(
                group.values_at(target_set.locations, stage)
            )
        _write_outputs(job, target_set, values_by_group, main=index == 0)


def _write_outputs(
    job: Job, target_set: Targets, values_by_group: dict[str, np.ndarray], main: bool
) -> None:
    """Write the outputs that suit these targets. Only the `main` ones go to OUTPUT_ARRAY."""
    values = np.concatenate(list(values_by_group.values()))
    first_name, first_values = next(iter(values_by_group.items()))
    if main and job.given("OUTPUT_ARRAY"):
        write_array(job, target_set, values)
    if isinstance(target_set, RasterTargets) and job.given("OUTPUT"):
        target_set.write(job, "OUTPUT", values, first_name, list(values_by_group))
        name_and_style(job, "OUTPUT", first_name, styles.surface(first_values))
    elif isinstance(target_set, FeatureTargets) and job.given("OUTPUT_FEATURES"):
        _write_features(job, target_set, values_by_group)


def _write_features(job: Job, features: FeatureTargets, fields: dict[str, np.ndarray]) -> None:
    """Write the fields, styled by the first. A single field is called `value`."""
    first_name, first_values = next(iter(fields.items()))
    styled_field = first_name
    if len(fields) == 1:
        styled_field = "value"
        fields = {"value": first_values}
    features.write(job, "OUTPUT_FEATURES", fields)
    name_and_style(job, "OUTPUT_FEATURES", first_name, styles.graduated(styled_field, first_values))
