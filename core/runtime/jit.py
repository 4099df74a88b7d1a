"""Optional Numba. Every kernel has a NumPy twin, and `Kernel.load` picks one of the two.

Kernels are serial and release the GIL; `running.map_blocks` supplies the threads.
"""

from __future__ import annotations

import copy
import functools
import importlib
import inspect
import os
import threading
import weakref
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .kernel_arguments import converters
from .lanes import teach_numba
from .running import Monitor, Muted

Function = TypeVar("Function", bound=Callable[..., Any])
Examples = Callable[[], Iterable[tuple[Any, ...]]]

# Every kernel of the modules that have been imported, by its module and name.
KERNELS: dict[tuple[str, str], Kernel] = {}

# Sums may be reordered and fused so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}
# QGIS imports a plugin by the name of its folder, which a user may change.
_OUR_PACKAGE = __name__.partition(".")[0] + "."
_lock = threading.Lock()
_unregistered: list[tuple[Callable[..., Any], Callable[..., Any]]] = []
_told: weakref.WeakSet[Monitor] = weakref.WeakSet()
_first_failure: list[str] = []


def helper(function: Function) -> Function:
    """Mark a function that kernels call. It stays an ordinary Python function."""
    return helper_as(function)(function)


def helper_as(in_kernels: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a function for which kernels use another body, with the same argument names."""

    def mark(function: Function) -> Function:
        _unregistered.append((function, in_kernels))
        return function

    return mark


class Engine:
    """A kernel's compiled loop or its twin. It takes arrays of any width of number and any layout."""

    def __init__(self, kernel: Kernel, function: Callable[..., Any], compiled: bool) -> None:
        self._kernel, self._function, self.compiled = kernel, function, compiled

    def __call__(self, *given: Any) -> Any:
        kernel = self._kernel
        typed = [convert(value) for convert, value in zip(kernel.converters, given)]
        result = self._function(*typed)
        for position in kernel.written:
            if typed[position] is not given[position]:
                given[position][...] = typed[position]
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker of a cluster has its own Numba, or none, so it loads and checks the kernel anew."""
        return _load_by_name, self._kernel.key


class Kernel:
    """A loop for Numba to compile, with a NumPy function that does the same."""

    def __init__(
        self,
        loop: Callable[..., Any],
        signature: str,
        twin: Callable[..., Any],
        examples: Examples,
        writes: Sequence[str],
    ) -> None:
        self.key = loop.__module__, loop.__name__
        self.twin = Engine(self, twin, compiled=False)
        self.examples = examples
        self.converters = converters(signature)
        self.written = [loop.__code__.co_varnames.index(name) for name in writes]
        self._loop = loop
        self._signature = signature
        self._engine: Engine | None = None

    def load(self, monitor: Monitor) -> Engine:
        """The compiled loop if Numba works here, else the twin. Call it outside the pool."""
        with _lock:
            obstacle = _numba_obstacle()
            if not obstacle and self._engine is None:
                self._engine = self._checked_engine(monitor)
        engine = self.twin if obstacle or self._engine is None else self._engine
        if not engine.compiled and monitor not in _told:
            _told.add(monitor)
            consequence = "so the slower NumPy code is used. The results are the same."
            if obstacle:
                monitor.note(f"{obstacle}, {consequence} The README says how to add Numba.")
            else:
                monitor.warn(
                    f"{_first_failure[0]}, {consequence} Install another version of Numba, or set "
                    "AQUIKRIG_NO_NUMBA=1 to do without it."
                )
        return engine

    def _checked_engine(self, monitor: Monitor) -> Engine:
        """Lanes rest on Numba's internals, so a new Numba could miscompile them in silence."""
        title = _title(self._loop)
        try:
            engine = Engine(self, self._compile(monitor), compiled=True)
            if all(_agree(engine, self.twin, example) for example in self.examples()):
                return engine
            failure = f"Numba's code for '{title}' gives wrong results on a test case"
        except Exception as error:  # An old or damaged Numba must only cost speed.
            failure = f"Numba could not compile '{title}' ({_summary(error)})"
        # Kernels tend to fail together, and one cause makes one warning.
        if not _first_failure:
            _first_failure.append(failure)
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


def kernel(
    signature: str, *, twin: Callable[..., Any], examples: Examples, writes: Sequence[str] = ()
) -> Callable[[Callable[..., Any]], Kernel]:
    """Declare a kernel. Its twin takes the same arguments.

    `examples` yields the arguments of tiny cases that take its main branches. Kernel and twin are
    compared on them at first use. `writes` names the arrays that hold results afterwards.
    """

    def declare(loop: Callable[..., Any]) -> Kernel:
        declared = Kernel(loop, signature, twin, examples, writes)
        KERNELS[declared.key] = declared
        return declared

    return declare


def _load_by_name(module: str, name: str) -> Engine:
    importlib.import_module(module)
    return KERNELS[module, name].load(Muted(Monitor()))


def _agree(compiled: Engine, twin: Engine, example: tuple[Any, ...]) -> bool:
    """Whether both return the same, and leave the same in their arrays."""
    outcomes = []
    for engine in compiled, twin:
        arguments = copy.deepcopy(example)
        returned = engine(*arguments)
        arrays = [each for each in arguments if isinstance(each, np.ndarray)]
        outcomes.append(arrays if returned is None else [returned, *arrays])
    return all(np.allclose(ours, twins, rtol=1e-7, atol=1e-9) for ours, twins in zip(*outcomes))


def _title(loop: Callable[..., Any]) -> str:
    return loop.__name__.strip("_").replace("_", " ")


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
                if inspect.isfunction(value) and value.__module__.startswith(_OUR_PACKAGE)
            ]
    return f"{zlib.crc32(b''.join(Path(file).read_bytes() for file in sorted(files))):08x}"


def _announcing(monitor: Monitor, loop: Callable[..., Any]) -> Any:
    """A context in which a true compilation of `loop`, not a cache hit, is noted in the log."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func is loop:
                monitor.note(
                    f"Compiling '{_title(loop)}' with Numba. This takes a few seconds, once only."
                )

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
