"""What the algorithms that draw realisations share."""

from __future__ import annotations

from contextlib import AbstractContextManager

import numpy as np

from ...core.cluster import Cluster, connected
from ...core.formats.model_array import write_model_array
from .. import styles
from ..adapters.destinations import present, staged_file
from ..adapters.targets import FeatureTargets, RasterTargets, Targets
from ..form import Form
from ..job import Job


def declare_realisations(form: Form, default: int, tip: str) -> None:
    form.integer("REALISATIONS", "Number of realisations", f"{tip} At most 10,000.", default)
    form.seed()


def declare_scheduler(form: Form) -> None:
    tip = "Such as tcp://127.0.0.1:8786, on a trusted network. If it is empty, this computer does the work."
    form.text("SCHEDULER", "Address of a Dask scheduler", tip, advanced=True)


def read_cluster(job: Job) -> AbstractContextManager[Cluster | None]:
    return connected(job.text("SCHEDULER"), job.monitor)


def write_members(
    job: Job, targets: Targets, members: np.ndarray, title: str, log: bool, outputs: tuple[str, str]
) -> None:
    """`members` has a row for each realisation. `outputs` name the raster and the features."""
    values, (raster, features) = targets.masked(members).ravel(), outputs
    if isinstance(targets, RasterTargets) and job.given(raster):
        names = [f"realisation {number + 1}" for number in range(len(members))]
        targets.write(job, raster, values, title, names)
        present(job, raster, title, styles.surface(values, log))
    elif isinstance(targets, FeatureTargets) and job.given(features):
        targets.write(job, features, {"value": values}, len(members))
        present(job, features, title, styles.graduated("value", values, log))


def write_member_arrays(job: Job, targets: Targets, members: np.ndarray) -> None:
    values = targets.masked(members).ravel()
    write_model_array(staged_file(job, "OUTPUT_ARRAY"), values, targets.columns, job.monitor)
