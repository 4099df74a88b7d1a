"""Long work in blocks: progress, cancelling, bounded memory and a thread pool."""

from __future__ import annotations

import logging
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from ..errors import CancelledError, InputError
from .stack import on_large_stack

Block = TypeVar("Block")
Result = TypeVar("Result")

# Each thread holds a few blocks in memory, so their number bounds the memory too.
_MOST_THREADS = 16
_CANCEL_CHECK_INTERVAL = 0.1  # seconds


class Monitor:
    """Receives notes, warnings and progress, always on the thread that started the run.

    Only `cancelled` may be asked from other threads.

    Notes go to the `aquikrig` logger and warnings to Python's `warnings`.
    Subclass it to show them elsewhere or to cancel a run.
    """

    def note(self, message: str) -> None:
        logging.getLogger("aquikrig").info(message)

    def warn(self, message: str) -> None:
        warnings.warn(message, stacklevel=2)

    def progress(self, fraction: float) -> None:
        """Called with the share of the work that is done."""

    def cancelled(self) -> bool:
        """Whether the run should stop."""
        return False


class MutedMonitor(Monitor):
    """A monitor for repeated inner work: it passes on cancelling, but no messages and no progress."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def note(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        pass

    def cancelled(self) -> bool:
        return self._monitor.cancelled()


class StageMonitor(Monitor):
    """A monitor for one step of a run, whose progress fills the bar from `start` to `end`."""

    def __init__(self, monitor: Monitor, start: float, end: float) -> None:
        self._monitor = monitor
        self._start, self._end = start, end

    def note(self, message: str) -> None:
        self._monitor.note(message)

    def warn(self, message: str) -> None:
        self._monitor.warn(message)

    def progress(self, fraction: float) -> None:
        self._monitor.progress(self._start + fraction * (self._end - self._start))

    def cancelled(self) -> bool:
        return self._monitor.cancelled()


def checkpoint(monitor: Monitor, fraction: float | None = None) -> None:
    """Report progress, and stop here if the run was cancelled."""
    if fraction is not None:
        monitor.progress(fraction)
    if monitor.cancelled():
        raise CancelledError


def spans(count: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` items, which together cover `count` items."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def thread_count() -> int:
    """`AQUIKRIG_THREADS`, or the number of processors that this process may use."""
    setting = os.environ.get("AQUIKRIG_THREADS", "").strip()
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"AQUIKRIG_THREADS is '{setting}'. Set it to 1 or more, or unset it.")
        return int(setting)
    affinity = getattr(os, "sched_getaffinity", None)  # Windows and macOS lack it.
    processors = len(affinity(0)) if affinity else os.cpu_count()
    return min(processors or 1, _MOST_THREADS)


def map_blocks(
    work: Callable[[Block], Result],
    blocks: Iterable[Block],
    monitor: Monitor,
    *,
    threaded: bool = True,
) -> Iterator[Result]:
    """Yield `work(block)` for each block, in order, computing only a few blocks ahead.

    The caller fixes the blocks, so results never depend on the number of threads.
    Pass `threaded=False` for work that BLAS already spreads over the processors.
    """
    threads = thread_count() if threaded else 1
    if threads == 1:
        for block in blocks:
            checkpoint(monitor)
            yield on_large_stack(work)(block)
        return
    with ThreadPoolExecutor(threads, thread_name_prefix="aquikrig") as pool:
        yield from map_in_order(pool, work, blocks, 2 * threads, monitor)


def map_in_order(
    executor: Executor,
    work: Callable[[Block], Result],
    blocks: Iterable[Block],
    most_ahead: int,
    monitor: Monitor,
) -> Iterator[Result]:
    """Yield `work(block)` for each block, in order, from any executor.

    At most `most_ahead` further blocks are submitted while a result is awaited, which bounds memory.
    """
    pending: deque[Future[Result]] = deque()

    def wait_for_oldest() -> Result:
        checkpoint(monitor)
        while not (pending[0].done() or wait([pending[0]], _CANCEL_CHECK_INTERVAL).done):
            checkpoint(monitor)
        return pending.popleft().result()

    try:
        for block in blocks:
            checkpoint(monitor)
            pending.append(executor.submit(work, block))
            if len(pending) > most_ahead:
                yield wait_for_oldest()
        while pending:
            yield wait_for_oldest()
    finally:
        for future in pending:
            future.cancel()
