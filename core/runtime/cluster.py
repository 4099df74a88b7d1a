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
from .running import Monitor, Muted, checkpoint, in_order, map_blocks

Result = TypeVar("Result")

_PATIENCE = 4  # seconds, for the scheduler and again for its first worker
_RESTART = 20  # seconds, for a cluster that has lost all its workers


class Cluster(NamedTuple):
    executor: Executor
    threads: int
    check: Callable[[], None] = lambda: None  # Raises if the members can no longer finish.


def map_members(
    member: Callable[[int, Monitor], Result], count: int, cluster: Cluster | None, monitor: Monitor
) -> Iterator[Result]:
    """Members 0 to `count` - 1, in order. Each task carries all it needs, so any worker can redo it."""
    if cluster is not None:
        work = functools.partial(_remote, member)
        results = in_order(
            cluster.executor, work, range(count), 2 * cluster.threads, _Watching(monitor, cluster)
        )
    elif count == 1:
        results = iter([member(0, monitor)])
    else:
        quiet = Muted(monitor)
        results = map_blocks(lambda number: member(number, quiet), range(count), monitor)
    for done, result in enumerate(results, 1):
        checkpoint(monitor, done / count)
        yield result


class _Watching(Muted):
    """The wait for a member also ends when the cluster is gone."""

    def __init__(self, monitor: Monitor, cluster: Cluster) -> None:
        super().__init__(monitor)
        self._cluster = cluster

    def cancelled(self) -> bool:
        self._cluster.check()
        return super().cancelled()


def _remote(member: Callable[[int, Monitor], Result], number: int) -> Result:
    return member(number, Muted(Monitor()))


@contextlib.contextmanager
def connected(address: str, monitor: Monitor) -> Iterator[Cluster | None]:
    """The Dask cluster whose scheduler is at this address, or None if it is empty."""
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
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one, or clear the address to run "
            "on this computer."
        ) from None
    try:
        threads = _threads(client, address, monitor)
        yield Cluster(client.get_executor(pure=False), threads, _Pulse(client, address))
    except (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError):
        raise _lost(address) from None
    finally:
        client.close()


class _Pulse:
    """Dask itself waits for ever for a new worker."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._asked = self._staffed = time.monotonic()

    def __call__(self) -> None:
        if (now := time.monotonic()) < self._asked + 1:
            return
        try:
            if self._client.status != "running":
                raise _lost(self._address)
            staffed = self._client.nthreads()
        except OSError:
            raise _lost(self._address) from None
        self._asked, self._staffed = now, now if staffed else self._staffed
        if now > self._staffed + _RESTART:
            raise InputError(
                f"The scheduler at {self._address} has no workers left. Start some, and run again."
            )


def _lost(address: str) -> InputError:
    return InputError(
        f"The cluster at {address} lost its scheduler, or several workers on one member. "
        "Check its logs and memory, and run again."
    )


def _threads(client: Any, address: str, monitor: Monitor) -> int:
    import asyncio

    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except (TimeoutError, asyncio.TimeoutError):
        raise InputError(f"The scheduler at {address} has no workers. Start one or more.") from None
    try:
        same = set(client.run(fingerprint).values()) == {fingerprint()}
    except (ImportError, AttributeError):
        same = False
    if not same:
        raise InputError(
            f"A worker at {address} lacks this release of Aquikrig. Install it there with pip."
        )
    _check_numpy(set(client.run(numpy_version).values()), address, monitor)
    threads = sum(client.nthreads().values())
    monitor.note(f"The members run at {address}, on {counted(threads, 'thread')}.")
    return threads


def _check_numpy(theirs: set[str], address: str, monitor: Monitor) -> None:
    """NumPy 1 cannot unpickle the arrays of NumPy 2, and arrays travel both ways."""
    major = np.__version__.partition(".")[0]
    others = sorted(theirs - {np.__version__})
    mismatch = f"Workers at {address} have NumPy {listing(others)}, and this computer has {np.__version__}."
    if any(version.partition(".")[0] != major for version in others):
        raise InputError(
            f'{mismatch} They cannot exchange arrays. Run there: pip install "numpy=={np.__version__}"'
        )
    if others:
        monitor.note(f"{mismatch} A seed may then give other realisations than in a local run.")


def numpy_version() -> str:
    return np.__version__


def fingerprint() -> int:
    """Of the core's source, since a worker with other code would give other results in silence."""
    core = next(folder for folder in Path(__file__).parents if folder.name == "core")
    files = sorted(core.rglob("*.py"), key=Path.as_posix)
    return zlib.crc32("".join(file.read_text("utf-8") for file in files).encode())
