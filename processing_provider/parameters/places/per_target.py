"""Settings that are a number, a raster, or a field of the target layer."""

from __future__ import annotations

import numpy as np

from ....core.errors import InputError
from ....core.modflow.model_array import read_model_array
from ....core.settings import Setting
from ...adapters.projection import Projection
from ...adapters.reading.rasters import Raster
from ...adapters.targets import GridTargets, LayerTargets, Targets
from ...form import Form
from ...job import Job


def declare_varying(form: Form, name: str, label: str) -> None:
    """Declare the raster and the field that may replace the number parameter `name`."""
    tip = (
        f"This gives each target its own value, in place of '{label}'. Targets where it has no "
        "value are left empty."
    )
    form.raster(f"{name}_RASTER", f"{label} from a raster", tip, advanced=True)
    form.field(
        f"{name}_FIELD", f"{label} from a target layer field", tip, "TARGET_LAYER", advanced=True
    )


def read_target_array(job: Job, parameter: str, targets: Targets) -> np.ndarray:
    """A number for each target, from a model array that covers one layer or the whole grid."""
    if not isinstance(targets, GridTargets):
        raise InputError(f"{job.label(parameter)} needs {job.label('MODEL_GRID')}. Set that too.")
    allowed_sizes = [
        len(targets.grid.plane(0)),
        len(targets.plane),
        len(targets),
        len(targets.grid),
    ]
    numbers = read_model_array(job.path(parameter), targets.columns, allowed_sizes)
    if len(numbers) not in (len(targets.plane), len(targets)):
        numbers = np.resize(numbers, len(targets.grid))[targets.nodes]
    return np.resize(numbers, len(targets))  # This repeats the numbers for each elevation or event.


class PerTargetSettings:
    """A reader of settings that may vary over one set of targets.

    A setting NAME comes from the parameter NAME_RASTER or NAME_FIELD if either is set, as one
    number for each target, and otherwise from the number NAME.
    """

    def __init__(self, job: Job, targets: Targets, projection: Projection) -> None:
        self.job = job
        self.targets = targets
        self.projection = projection

    def given(self, name: str) -> bool:
        return self.job.given(name, f"{name}_RASTER", f"{name}_FIELD")

    def optional(self, name: str) -> Setting | None:
        """The setting, or None if it is not given in any of the three ways."""
        source = self.job.only_one_of(f"{name}_RASTER", f"{name}_FIELD")
        if source is None:
            return self.job.optional_number(name)
        if source.endswith("_FIELD") and isinstance(self.targets, LayerTargets):
            values = self.targets.table.numbers(source)
        else:
            values = Raster(self.job, source).sample(self.targets.plane, self.projection)
        return self.targets.on_every_layer(values)

    def setting(self, name: str, otherwise: Setting) -> Setting:
        setting = self.optional(name)
        return otherwise if setting is None else setting
