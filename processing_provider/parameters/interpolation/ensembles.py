"""What the algorithms that draw realisations share."""

from __future__ import annotations

from contextlib import AbstractContextManager

from ....core.runtime.cluster import Cluster, connected
from ...form import Form
from ...job import Job


def declare_realisations(form: Form, default: int, tip: str) -> None:
    form.integer("REALISATIONS", "Number of realisations", f"{tip} At most 10,000.", default)
    form.seed()


def declare_scheduler(form: Form) -> None:
    tip = "Such as tcp://127.0.0.1:8786, on a trusted network. If it is empty, this computer does the work."
    form.text("SCHEDULER", "Address of a Dask scheduler", tip, advanced=True)


def read_cluster(job: Job) -> AbstractContextManager[Cluster | None]:
    return connected(job.text("SCHEDULER"), job.monitor)
