"""The members of an ensemble on local threads, or on any executor, such as that of a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import re
import time
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..errors import InputError, counted, listing
from .running import Monitor, MutedMonitor, checkpoint, map_blocks, map_in_order

Result = TypeVar("Result")

_CONNECTION_TIMEOUT = 4  # seconds, for the scheduler and again for its first worker
_NO_WORKER_TIMEOUT = 20  # seconds, for a cluster that has lost all its workers
_CHECK_INTERVAL = 1  # seconds, between questions to the scheduler


class Cluster(NamedTuple):
    """An executor that runs members elsewhere, with the number of threads of all its workers."""

    executor: Executor
    threads: int
    check: Callable[[], None] = lambda: None  # Raises if the members can no longer finish.


def map_members(
    member: Callable[[int, Monitor], Result], count: int, cluster: Cluster | None, monitor: Monitor
) -> Iterator[Result]:
    """Yield the result of `member(number, monitor)` for the numbers 0 to `count` - 1, in order.

    Without a cluster, the members run on local threads. With one, each task carries all that it
    needs, so any worker can redo it.
    """
    if cluster is not None:
        work = functools.partial(_run_on_worker, member)
        results = map_in_order(
            cluster.executor,
            work,
            range(count),
            2 * cluster.threads,
            _ClusterMonitor(monitor, cluster),
        )
    elif count == 1:
        results = iter([member(0, monitor)])
    else:
        muted = MutedMonitor(monitor)
        results = map_blocks(lambda number: member(number, muted), range(count), monitor)
    for done, result in enumerate(results, 1):
        checkpoint(monitor, done / count)
        yield result


class _ClusterMonitor(MutedMonitor):
    """A muted monitor that ends the wait for a member with an error if the cluster is gone."""

    def __init__(self, monitor: Monitor, cluster: Cluster) -> None:
        super().__init__(monitor)
        self._cluster = cluster

    def cancelled(self) -> bool:
        self._cluster.check()
        return super().cancelled()


def _run_on_worker(member: Callable[[int, Monitor], Result], number: int) -> Result:
    return member(number, MutedMonitor(Monitor()))


@contextlib.contextmanager
def connect_to_cluster(address: str, monitor: Monitor) -> Iterator[Cluster | None]:
    """A context with the Dask cluster whose scheduler is at this address, or None for no address."""
    if not (address := address.strip()):
        yield None
        return
    if not re.fullmatch(r"(tcp://|tls://)?[\w.:\[\]-]+:\d{1,5}", address):
        raise InputError(
            f"The scheduler's address is '{address[:60]}'. Give it as tcp://host:port."
        )
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs the Python package 'distributed', which is not installed. Install it, "
            "or clear the address to run on this computer."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECTION_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one, or clear the address to run "
            "on this computer."
        ) from None
    try:
        threads = _check_workers(client, address, monitor)
        yield Cluster(client.get_executor(pure=False), threads, _HealthCheck(client, address))
    except (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError):
        raise _lost_cluster_error(address) from None
    finally:
        client.close()


class _HealthCheck:
    """A check that raises if the scheduler is gone, or has had no workers for too long.

    Dask itself would wait for ever for a new worker.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._last_checked = self._last_had_workers = time.monotonic()

    def __call__(self) -> None:
        now = time.monotonic()
        if now < self._last_checked + _CHECK_INTERVAL:
            return
        try:
            if self._client.status != "running":
                raise _lost_cluster_error(self._address)
            threads_by_worker = self._client.nthreads()
        except OSError:
            raise _lost_cluster_error(self._address) from None
        self._last_checked = now
        if threads_by_worker:
            self._last_had_workers = now
        if now > self._last_had_workers + _NO_WORKER_TIMEOUT:
            raise InputError(
                f"The scheduler at {self._address} has no workers left. Start some, and run again."
            )


def _lost_cluster_error(address: str) -> InputError:
    return InputError(
        f"The cluster at {address} lost its scheduler, or several workers on one member. "
        "Check its logs and memory, and run again."
    )


def _check_workers(client: Any, address: str, monitor: Monitor) -> int:
    """Refuse a cluster with no workers or with unsuitable ones, and return its number of threads."""
    import asyncio

    try:
        client.wait_for_workers(1, timeout=_CONNECTION_TIMEOUT)
    except (TimeoutError, asyncio.TimeoutError):
        raise InputError(f"The scheduler at {address} has no workers. Start one or more.") from None
    try:
        same_source = set(client.run(source_checksum).values()) == {source_checksum()}
    except (ImportError, AttributeError):
        same_source = False
    if not same_source:
        raise InputError(
            f"A worker at {address} lacks this release of Aquikrig. Install it there with pip."
        )
    _check_numpy_versions(set(client.run(numpy_version).values()), address, monitor)
    threads = sum(client.nthreads().values())
    monitor.note(f"The members run at {address}, on {counted(threads, 'thread')}.")
    return threads


def _check_numpy_versions(worker_versions: set[str], address: str, monitor: Monitor) -> None:
    """Refuse workers with another major version of NumPy, and note any smaller difference.

    NumPy 1 cannot unpickle the arrays of NumPy 2, and arrays travel both ways.
    """
    major = np.__version__.partition(".")[0]
    other_versions = sorted(worker_versions - {np.__version__})
    mismatch = (
        f"Workers at {address} have NumPy {listing(other_versions)}, and this computer has "
        f"{np.__version__}."
    )
    if any(version.partition(".")[0] != major for version in other_versions):
        raise InputError(
            f'{mismatch} They cannot exchange arrays. Run there: pip install "numpy=={np.__version__}"'
        )
    if other_versions:
        monitor.note(f"{mismatch} A seed may then give other realisations than in a local run.")


def numpy_version() -> str:
    return np.__version__


def source_checksum() -> int:
    """A checksum of the core's source. A worker with other code would silently give other results."""
    core = next(folder for folder in Path(__file__).parents if folder.name == "core")
    files = sorted(core.rglob("*.py"), key=Path.as_posix)
    return zlib.crc32("".join(file.read_text("utf-8") for file in files).encode())
