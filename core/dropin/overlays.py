"""The drop-in's structural overlays."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geostats.overlays.overlay import Blend, Blender, Effect, Overlay, blend_into
from ..geostats.points import Points
from ..pest.factor_files.header import FactorFormat
from ..pest.factor_files.overlay_factors import OverlayWriter
from ..pest.factor_files.reader import FactorFile
from ..runtime.files import PathLike, Staging
from ..runtime.running import map_blocks, spans
from .base import Base, coordinates, existing, integers, option, reals
from .enum import FactorFileType, StrucType, TransType

_EFFECTS = {
    (True, True): Effect.RAISE_OR_LOWER,
    (False, True): Effect.RAISE,
    (True, False): Effect.LOWER,
    (False, False): Effect.NONE,
}


class OverlayMethods(Base):
    # fmt: off
    def calc_structural_overlay_factors(
        self, ecs: Any, ncs: Any, ids: Any, conwidth: Any, aa: Any, structype: Any,
        inverse_power: float, ect: Any, nct: Any, active: Any, factorfile: PathLike,
        factorfiletype: Any,
    ) -> int:
        """Write a record for each structure and active target, and return their number."""
        done = f"calculated interpolation/blending factors to '{Path(factorfile).name}'"
        with self._operation(done) as log:
            vertices, targets = coordinates(ecs=ecs, ncs=ncs), coordinates(ect=ect, nct=nct)
            closed = option(StrucType, structype) == StrucType.polygonal
            overlays = list(_overlays(vertices, ids, conwidth, aa, closed))
            rows = np.flatnonzero(integers(len(targets), active=active)[0])
            places = targets[rows]
            form = FactorFormat(option(FactorFileType, factorfiletype))
            blenders = [Blender(overlay, inverse_power, log) for overlay in overlays]

            def work(block: tuple[int, slice]) -> np.ndarray:
                number, span = block
                weights = blenders[number](places[span])[0]
                return writer.encode(Blend(overlays[number], rows[span], weights))

            blocks = (
                (number, span)
                for number, blender in enumerate(blenders)
                for span in spans(len(rows), blender.block_size)
            )
            with Staging() as staging, open(staging.path_for(factorfile), "wb") as file:
                writer = OverlayWriter(file, form, len(vertices), len(targets))
                with writer:
                    for records in map_blocks(work, blocks, log):
                        writer.write(records)
            return writer.records

    def interpolate_blend_using_file(
        self, factorfile: PathLike, factorfiletype: Any, transtype: Any, lt_target: Any,
        gt_target: Any, sourceval: Any, targval: Any,
    ) -> dict[str, Any]:
        """Blend vertex values into a copy of `targval`. Returns it and `icount_interp`."""
        with self._operation(f"applied interpolation factors from '{Path(factorfile).name}'"):
            option(FactorFileType, factorfiletype)  # The form is recognised from the file.
            log = option(TransType, transtype) == TransType.log
            file = FactorFile(existing(factorfile))
            effect = _EFFECTS[_flag("lt_target", lt_target), _flag("gt_target", gt_target)]
            values, background = coordinates(sourceval=sourceval), coordinates(targval=targval)
            file.expect(len(values), len(background), overlay=True)
            sources = Points(np.zeros((len(values), 2)), values[:, 0])._complete(log)
            blended = blend_into(background[:, 0], file.blocks(log), sources, effect)
            return {"targval": blended, "icount_interp": file.header.overlay_records}
    # fmt: on


def _flag(name: str, value: Any) -> bool:
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    if value not in ("y", "Y", "n", "N"):
        raise InputError(f"'{name}' is {value!r}. Give True, False, 'y' or 'n'.")
    return value in "yY"


def _overlays(
    vertices: np.ndarray, ids: Any, conwidth: Any, aa: Any, closed: bool
) -> Iterator[Overlay]:
    count = len(vertices)
    (ids,) = integers(count, ids=ids)
    widths, decays = (np.full(count, each) for each in reals(count, conwidth=conwidth, aa=aa))
    starts = np.flatnonzero(np.r_[True, ids[1:] != ids[:-1]])
    if len(set(ids[starts].tolist())) < len(starts):
        raise InputError("'ids' comes back to an earlier structure. Keep its vertices together.")
    for start, end in zip(starts.tolist(), [*starts[1:].tolist(), count]):
        own, least = slice(start, end), 3 if closed else 2
        if end - start < least or (vertices[start] == vertices[end - 1]).all():
            raise InputError(
                f"Structure {ids[start]} needs {least} or more vertices, and its last must differ "
                "from its first."
            )
        path = np.arange(end - start + closed) % (end - start)
        areas = [[0]] if closed else []
        yield Overlay(
            str(ids[start]), vertices[own], [path], areas, widths[own], decays[own], start
        )
