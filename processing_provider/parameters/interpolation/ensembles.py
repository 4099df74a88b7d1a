"""The parameters of the algorithms that draw realisations: their number, seed and cluster."""

from __future__ import annotations

from contextlib import AbstractContextManager

from ....core.runtime.cluster import Cluster, connect_to_cluster
from ...form import Form
from ...job import Job


def declare_realisations(form: Form, default: int, tip: str) -> None:
    """Declare the number of realisations, and the seed."""
    form.integer("REALISATIONS", "Number of realisations", f"{tip} The limit is 10,000.", default)
    form.seed()


def declare_scheduler(form: Form) -> None:
    tip = (
        "Give an address such as tcp://127.0.0.1:8786, and only on a network that you trust. If it is "
        "empty, this computer does the work."
    )
    form.text("SCHEDULER", "Address of a Dask scheduler", tip, advanced=True)


def read_cluster(job: Job) -> AbstractContextManager[Cluster | None]:
    """A context that holds the connection to the Dask cluster, or None if there is no address."""
    return connect_to_cluster(job.text("SCHEDULER"), job.monitor)
