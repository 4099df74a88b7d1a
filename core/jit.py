"""Optional Numba. Every kernel has a NumPy twin, and `Kernel.load` picks one of the two.

Kernels are serial and release the GIL; `running.map_blocks` supplies the threads.
"""

from __future__ import annotations

import functools
import inspect
import os
import threading
import weakref
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from .lanes import teach_numba
from .running import Monitor

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}
_lock = threading.Lock()
_unregistered: list[tuple[Callable[..., Any], Callable[..., Any]]] = []
_told: weakref.WeakSet[Monitor] = weakref.WeakSet()


def helper(function: Function) -> Function:
    """Mark a function that kernels call. It stays an ordinary Python function."""
    return helper_as(function)(function)


def helper_as(in_kernels: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a function for which kernels use another body, with the same argument names."""

    def mark(function: Function) -> Function:
        _unregistered.append((function, in_kernels))
        return function

    return mark


class Kernel:
    """A loop for Numba to compile, with a NumPy function that does the same."""

    def __init__(self, loop: Callable[..., Any], signature: str, twin: Callable[..., Any]) -> None:
        self.twin = twin
        self._loop = loop
        self._signature = signature
        self._compiled: Callable[..., Any] | None = None
        self._failure = ""

    def load(self, monitor: Monitor) -> Callable[..., Any]:
        """The compiled loop if Numba works here, else the twin. Call it outside the pool."""
        with _lock:
            obstacle = _numba_obstacle() or self._failure
            if not obstacle and self._compiled is None:
                try:
                    self._compiled = self._compile(monitor)
                except Exception as error:  # An old or damaged Numba must only cost speed.
                    obstacle = self._failure = f"Numba could not compile ({_summary(error)})"
        if not obstacle and self._compiled is not None:
            return self._compiled
        if monitor not in _told:
            _told.add(monitor)
            monitor.note(
                f"{obstacle}, so the slower NumPy code is used. The results are the same. "
                "The README says how to add Numba."
            )
        return self.twin

    def _compile(self, monitor: Monitor) -> Callable[..., Any]:
        import numba
        from numba.extending import overload

        teach_numba()
        while _unregistered:
            function, body = _unregistered.pop()
            overload(function, jit_options=_OPTIONS, strict=False)(_always(body))
        # Numba's cache notices changes only to the kernel's own file, but it goes by this name.
        self._loop.__qualname__ = f"{self._loop.__name__}_{_digest_of_imports(self._loop)}"
        try:
            compiled = numba.njit(nogil=True, cache=True, **_OPTIONS)(self._loop)
        except RuntimeError:  # There is no folder that the cache could be written to.
            compiled = numba.njit(nogil=True, **_OPTIONS)(self._loop)
        with _announcing(monitor, self._loop):
            compiled.compile(self._signature)
        compiled.disable_compile()
        return compiled


def kernel(signature: str, twin: Callable[..., Any]) -> Callable[[Callable[..., Any]], Kernel]:
    """Declare a kernel. Its arrays must be C-contiguous and writable."""
    return lambda loop: Kernel(loop, signature, twin)


def _always(body: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *types: body


def _digest_of_imports(loop: Callable[..., Any]) -> str:
    """A checksum of our modules whose functions the kernel can reach."""
    files, pending = set(), [loop]
    while pending:
        function = pending.pop()
        if function.__code__.co_filename not in files:
            files.add(function.__code__.co_filename)
            pending += [
                value
                for value in function.__globals__.values()
                if inspect.isfunction(value) and value.__module__.startswith(str(__package__))
            ]
    return f"{zlib.crc32(b''.join(Path(file).read_bytes() for file in sorted(files))):08x}"


def _announcing(monitor: Monitor, loop: Callable[..., Any]) -> Any:
    """A context in which a true compilation of `loop`, not a cache hit, is noted in the log."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func is loop:
                job = loop.__name__.strip("_").replace("_", " ")
                monitor.note(f"Compiling '{job}' with Numba. This takes a few seconds, once only.")

        def on_end(self, ended: Any) -> None:
            pass

    return event.install_listener("numba:compile", Announcer())


def _numba_obstacle() -> str:
    for switch in ("AQUIKRIG_NO_NUMBA", "NUMBA_DISABLE_JIT"):
        if os.environ.get(switch, "") not in ("", "0"):
            return f"Numba is switched off by {switch}"
    return _import_failure()


@functools.cache
def _import_failure() -> str:
    try:
        import numba  # noqa: F401
    except Exception as error:  # A Numba built for another NumPy fails in many ways.
        return f"Numba is not available ({_summary(error)})"
    return ""


def _summary(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__
