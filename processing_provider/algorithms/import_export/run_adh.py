from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.formats.adh.cards import Cards
from ....core.formats.adh.groups import Group
from ....core.formats.adh.mesh import Mesh, MeshValues, read_mesh, values_on
from ....core.formats.adh.reader import read_groups
from ....core.formats.adh.xdmf import write_xdmf
from ....core.runtime.running import Stage
from ... import styles
from ...adapters.projection import Crs, Projection, plane_crs
from ...adapters.staging.destinations import present, staged_file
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
    <i>KS_100</i>; a single group fills <i>value</i>. A 3-D scheme needs the targets' elevations.

    Where the search finds too few points, a target gets the default of the PP LIM card."""

    def declare(self, form: Form) -> None:
        tip = "A super file, a boundary-condition file, or any file of PP cards."
        form.file("INPUT", "AdH file", tip, "AdH files (*.pp *.bc *.sup)", required=True)
        form.file("MESH", "Mesh", "Of tetrahedra, in place of the targets below.", "Meshes (*.3dm)")
        form.file_crs("that of the targets, or none")
        targets.declare_targets(form)
        targets.declare_target_elevations(form, advanced=True)
        targets.declare_target_elevation_field(form)
        estimates.declare_estimates(form)
        tip = "The mesh with an array for each parameter, and NaN where a material has no group."
        form.file_output("OUTPUT_XDMF", "XDMF file", tip, "XDMF files (*.xmf *.xdmf)")

    def execute(self, job: Job) -> None:
        cards = Cards(job.path("INPUT"), job.monitor)
        crs = plane_crs(job)
        groups = read_groups(cards, job.monitor)
        path = _mesh_file(job, cards)
        if path is None:
            _on_targets(job, groups, crs)
            return
        mesh = read_mesh(path, job.monitor)
        values = values_on(mesh, groups, job.monitor)
        if job.given("OUTPUT_XDMF"):
            write_xdmf(staged_file(job, "OUTPUT_XDMF"), mesh, values, job.monitor)
        if job.given("OUTPUT_FEATURES"):
            _write_mesh_points(job, mesh, values, crs)


def _mesh_file(job: Job, cards: Cards) -> Path | None:
    kind = job.only_one_of("MESH", "TARGET_LAYER", "MODEL_GRID")
    wanted = job.given("OUTPUT_XDMF") or (kind in (None, "MESH") and job.given("OUTPUT_FEATURES"))
    if kind == "MESH" and not wanted:
        raise InputError(
            f"For the mesh, ask for {job.label('OUTPUT_FEATURES')} or {job.label('OUTPUT_XDMF')}."
        )
    if not wanted:
        return None
    path = Path(job.path(kind)) if kind == "MESH" else None if kind else cards.beside("GEO", ".3dm")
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
    """The nodes if they have values, and then the elements that have any."""
    nodes = np.arange(len(mesh.nodes) if values.on_nodes else 0)
    elements = np.flatnonzero(
        np.logical_or.reduce([~np.isnan(each) for each in values.on_elements.values()])
    )
    own = {
        "kind": np.repeat(["node", "element"], [len(nodes), len(elements)]),
        "id": np.r_[mesh.node_ids[nodes], mesh.element_ids[elements]],
        "material": np.r_[nodes * np.nan, mesh.materials[elements]]
        if len(nodes)
        else mesh.materials[elements],
    }
    fields = {name: np.r_[each, elements * np.nan] for name, each in values.on_nodes.items()}
    fields |= {
        name: np.r_[nodes * np.nan, each[elements]] for name, each in values.on_elements.items()
    }
    _write_features(
        job,
        PointTargets(np.vstack([mesh.nodes[nodes], mesh.centroids(elements)]), crs, own),
        fields,
    )


def _on_targets(job: Job, groups: Sequence[Group], crs: Crs) -> None:
    places = np.concatenate([group.points.coordinates[:, :2] for group in groups])
    projection = Projection(job, crs, places, "AdH file")
    spatial = not all(group.flat for group in groups)
    area = targets.Area(np.pad(places, ((0, 0), (0, int(spatial)))), projection, "the AdH file")
    for step, own in enumerate(targets.read_targets(job, area, ("OUTPUT",))):
        stages = (
            Stage(job.monitor, n / len(groups), (n + 1) / len(groups)) for n in range(len(groups))
        )
        found = {
            group.name: own.masked(group.at(own.locations, stage))
            for group, stage in zip(groups, stages)
        }
        _write(job, own, found, main=step == 0)


def _write(job: Job, own: Targets, found: dict[str, np.ndarray], main: bool) -> None:
    values = np.concatenate(list(found.values()))
    name, first = next(iter(found.items()))
    if main and job.given("OUTPUT_ARRAY"):
        write_array(job, own, values)
    if isinstance(own, RasterTargets) and job.given("OUTPUT"):
        own.write(job, "OUTPUT", values, name, list(found))
        present(job, "OUTPUT", name, styles.surface(first))
    elif isinstance(own, FeatureTargets) and job.given("OUTPUT_FEATURES"):
        _write_features(job, own, found)


def _write_features(job: Job, own: FeatureTargets, fields: dict[str, np.ndarray]) -> None:
    name, first = next(iter(fields.items()))
    own.write(job, "OUTPUT_FEATURES", fields if len(fields) > 1 else {"value": first})
    present(
        job, "OUTPUT_FEATURES", name, styles.graduated(name if len(fields) > 1 else "value", first)
    )
