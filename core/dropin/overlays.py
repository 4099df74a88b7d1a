"""The drop-in's structural overlays."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geostats.overlays.overlay import Blend, Overlay, OverlayEffect, VertexWeigher, blend_into
from ..geostats.points import Points
from ..pest.factor_files.header import FactorFormat
from ..pest.factor_files.overlay_factors import OverlayWriter
from ..pest.factor_files.reader import FactorFile
from ..runtime.files import PathLike, Staging
from ..runtime.running import map_blocks, spans
from .base import (
    DropInBase,
    existing_file,
    integer_arrays,
    option_number,
    real_settings,
    stack_columns,
)
from .enum import FactorFileType, StrucType, TransType


class OverlayMethods(DropInBase):
    """The methods that blend lines and polygons into a background, such as faults and lenses."""

    # fmt: off
    def calc_structural_overlay_factors(
        self, ecs: Any, ncs: Any, ids: Any, conwidth: Any, aa: Any, structype: Any,
        inverse_power: float, ect: Any, nct: Any, active: Any, factorfile: PathLike,
        factorfiletype: Any,
    ) -> int:
        """Write a record of weights for each structure and active target, and return their number.

        `ecs` and `ncs` are the eastings and northings of the vertices. Each run of equal integers in
        `ids` is one structure, and `structype` says whether all are lines or polygons. A polygon does
        not repeat its first vertex. The targets are at (`ect`, `nct`), and are left out where
        `active` is 0.

        At each vertex, `conwidth` is the full width that takes the structure's value, and `aa` is
        the distance beyond that at which the structure's share has fallen to 1/e. The vertices'
        values are mixed by distance to the power -`inverse_power`.
        """
        message = f"calculated interpolation/blending factors to '{Path(factorfile).name}'"
        with self._operation(message) as monitor:
            vertices = stack_columns(ecs=ecs, ncs=ncs)
            targets = stack_columns(ect=ect, nct=nct)
            closed = option_number(StrucType, structype) == StrucType.polygonal
            overlays = list(_split_into_overlays(vertices, ids, conwidth, aa, closed))
            active_rows = np.flatnonzero(integer_arrays(len(targets), active=active)[0])
            places = targets[active_rows]
            file_format = FactorFormat(option_number(FactorFileType, factorfiletype))
            weighers = [VertexWeigher(overlay, inverse_power, monitor) for overlay in overlays]

            def encode_block(block: tuple[VertexWeigher, slice]) -> np.ndarray:
                weigher, span = block
                weights = weigher.weights_at(places[span])
                return writer.encode(Blend(weigher.overlay, active_rows[span], weights))

            blocks = (
                (weigher, span)
                for weigher in weighers
                for span in spans(len(active_rows), weigher.block_size)
            )
            with Staging() as staging, open(staging.path_for(factorfile), "wb") as file:
                writer = OverlayWriter(file, file_format, len(vertices), len(targets))
                with writer:
                    for records in map_blocks(encode_block, blocks, monitor):
                        writer.write(records)
            return writer.record_count

    def interpolate_blend_using_file(
        self, factorfile: PathLike, factorfiletype: Any, transtype: Any, lt_target: Any,
        gt_target: Any, sourceval: Any, targval: Any,
    ) -> dict[str, Any]:
        """Blend the vertices' values `sourceval` into a copy of the targets' values `targval`.

        `factorfile` comes from `calc_structural_overlay_factors`. `lt_target` says whether a result
        may be less than the target's value before, and `gt_target` whether it may be greater. Each
        is True, False, "y" or "n".

        Returns `targval`, the blended values, and `icount_interp`, the number of records in the file.
        """
        with self._operation(f"applied interpolation factors from '{Path(factorfile).name}'"):
            option_number(FactorFileType, factorfiletype)  # Only checked: the file shows its form.
            log = option_number(TransType, transtype) == TransType.log
            file = FactorFile(existing_file(factorfile))
            effect = _effect(_is_yes("lt_target", lt_target), _is_yes("gt_target", gt_target))
            values = stack_columns(sourceval=sourceval)[:, 0]
            background = stack_columns(targval=targval)[:, 0]
            file.expect_counts(len(values), len(background), overlay=True)
            vertices = Points(np.zeros((len(values), 2)), values)  # Factors need no coordinates.
            vertex_values = vertices._complete_values(log)
            blended = blend_into(background, file.blocks(log), vertex_values, effect)
            return {"targval": blended, "icount_interp": file.header.overlay_records}
    # fmt: on


def _is_yes(argument: str, value: Any) -> bool:
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    if value not in ("y", "Y", "n", "N"):
        raise InputError(f"'{argument}' is {value!r}. Give True, False, 'y' or 'n'.")
    return value in "yY"


def _effect(may_lower: bool, may_raise: bool) -> OverlayEffect:
    if may_lower:
        return OverlayEffect.RAISE_OR_LOWER if may_raise else OverlayEffect.LOWER
    return OverlayEffect.RAISE if may_raise else OverlayEffect.NONE


def _split_into_overlays(
    vertices: np.ndarray, ids: Any, conwidth: Any, aa: Any, closed: bool
) -> Iterator[Overlay]:
    """A line, or if `closed` a polygon, for each run of vertices that have the same id."""
    count = len(vertices)
    (ids,) = integer_arrays(count, ids=ids)
    width, decay = real_settings(count, conwidth=conwidth, aa=aa)
    widths, decays = np.full(count, width), np.full(count, decay)
    starts = np.flatnonzero(np.r_[True, ids[1:] != ids[:-1]]).tolist()
    if len(set(ids[starts].tolist())) < len(starts):
        raise InputError("'ids' comes back to an earlier structure. Keep its vertices together.")
    fewest_vertices = 3 if closed else 2
    for start, end in zip(starts, [*starts[1:], count]):
        if end - start < fewest_vertices or (vertices[start] == vertices[end - 1]).all():
            raise InputError(
                f"Structure {ids[start]} needs {fewest_vertices} or more vertices, and its last must "
                "differ from its first."
            )
        path = np.arange(end - start)
        polygons = []
        if closed:
            path = np.append(path, 0)
            polygons = [[0]]  # one polygon, whose only ring is that path
        rows = slice(start, end)
        yield Overlay(
            str(ids[start]), vertices[rows], [path], polygons, widths[rows], decays[rows], start
        )
