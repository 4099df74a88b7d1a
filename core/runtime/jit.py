"""Loops that Numba compiles if it is installed, and that NumPy stands in for if it is not.

A kernel is such a loop, and its twin is a NumPy function that does the same. Declare the pair with
`kernel`, and mark the functions that the loop calls with `helper`. `Kernel.load` then picks one of
the two. Kernels are serial and release the GIL; `running.map_blocks` supplies the threads.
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
from .running import Monitor, MutedMonitor

Function = TypeVar("Function", bound=Callable[..., Any])
Examples = Callable[[], Iterable[tuple[Any, ...]]]

# Every kernel of the modules that have been imported, by its module and name.
KERNELS: dict[tuple[str, str], Kernel] = {}

# Sums may be reordered and fused so that they vectorise; NaN and infinity keep their meaning.
_COMPILE_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}
# QGIS imports a plugin by the name of its folder, which a user may change.
_OUR_PACKAGE = __name__.partition(".")[0] + "."
_loading_lock = threading.Lock()
# Helpers that Numba does not know yet, each with the body that kernels use for it.
_unregistered_helpers: list[tuple[Callable[..., Any], Callable[..., Any]]] = []
_monitors_told_of_fallback: weakref.WeakSet[Monitor] = weakref.WeakSet()
_first_failure: list[str] = []  # Empty, or the cause of the first kernel's failure.


def helper(function: Function) -> Function:
    """Mark a function that kernels call. It stays an ordinary Python function."""
    return helper_as(function)(function)


def helper_as(in_kernels: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a function for which kernels use another body, with the same argument names."""

    def mark(function: Function) -> Function:
        _unregistered_helpers.append((function, in_kernels))
        return function

    return mark


class Engine:
    """A kernel's compiled loop or its twin, ready to call.

    It takes arrays of any precision and memory layout, and converts them to the kernel's signature.
    """

    def __init__(self, kernel: Kernel, function: Callable[..., Any], compiled: bool) -> None:
        self._kernel = kernel
        self._function = function
        self.compiled = compiled

    def __call__(self, *arguments: Any) -> Any:
        kernel = self._kernel
        converted = [convert(value) for convert, value in zip(kernel.converters, arguments)]
        result = self._function(*converted)
        for position in kernel.written_positions:
            if converted[position] is not arguments[position]:  # The results are in a copy.
                arguments[position][...] = converted[position]
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the kernel's name: a cluster's worker has its own Numba, or none."""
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
        self.written_positions = [loop.__code__.co_varnames.index(name) for name in writes]
        self._loop = loop
        self._signature = signature
        self._engine: Engine | None = None

    def load(self, monitor: Monitor) -> Engine:
        """The compiled loop if Numba works here, or else the twin.

        It may write to the monitor, so call it before the work goes to the thread pool.
        """
        with _loading_lock:
            obstacle = _numba_obstacle()
            if not obstacle and self._engine is None:
                self._engine = self._checked_engine(monitor)
        engine = self.twin if obstacle or self._engine is None else self._engine
        if not engine.compiled and monitor not in _monitors_told_of_fallback:
            _monitors_told_of_fallback.add(monitor)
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
        """The compiled loop if it agrees with the twin on the examples, or else the twin.

        Lanes rest on Numba's internals, so a new Numba could silently miscompile them.
        """
        title = _kernel_title(self._loop)
        try:
            engine = Engine(self, self._compile(monitor), compiled=True)
            if all(_engines_agree(engine, self.twin, example) for example in self.examples()):
                return engine
            failure = f"Numba's code for '{title}' gives wrong results on a test case"
        except Exception as error:  # An old or damaged Numba must only cost speed.
            failure = f"Numba could not compile '{title}' ({_error_summary(error)})"
        # Kernels tend to fail together, and one cause makes one warning.
        if not _first_failure:
            _first_failure.append(failure)
        return self.twin

    def _compile(self, monitor: Monitor) -> Callable[..., Any]:
        import numba
        from numba.extending import overload

        teach_numba()
        while _unregistered_helpers:
            function, body = _unregistered_helpers.pop()
            overload(function, jit_options=_COMPILE_OPTIONS, strict=False)(
                _overload_for_all_types(body)
            )
        # Numba's cache notices changes only to the kernel's own file. Its entries are named after
        # the function, so a checksum in that name makes a changed helper recompile the kernel too.
        self._loop.__qualname__ = f"{self._loop.__name__}_{_digest_of_imports(self._loop)}"
        try:
            compiled = numba.njit(nogil=True, cache=True, **_COMPILE_OPTIONS)(self._loop)
        except RuntimeError:  # There is no folder that the cache could be written to.
            compiled = numba.njit(nogil=True, **_COMPILE_OPTIONS)(self._loop)
        with _announce_compilation(monitor, self._loop):
            compiled.compile(self._signature)
        compiled.disable_compile()
        return compiled


def kernel(
    signature: str, *, twin: Callable[..., Any], examples: Examples, writes: Sequence[str] = ()
) -> Callable[[Callable[..., Any]], Kernel]:
    """Declare a function as a kernel with this signature, in Numba's notation.

    The twin takes the same arguments. `examples` yields the arguments of tiny cases that take the
    main branches; kernel and twin are compared on them at first use. `writes` names the arguments
    that hold results afterwards.
    """

    def declare(loop: Callable[..., Any]) -> Kernel:
        declared = Kernel(loop, signature, twin, examples, writes)
        KERNELS[declared.key] = declared
        return declared

    return declare


def _load_by_name(module: str, name: str) -> Engine:
    importlib.import_module(module)
    return KERNELS[module, name].load(MutedMonitor(Monitor()))


def _engines_agree(compiled: Engine, twin: Engine, example: tuple[Any, ...]) -> bool:
    """Whether both engines return the same, and leave the same in their array arguments."""
    outcomes = []
    for engine in compiled, twin:
        arguments = copy.deepcopy(example)
        returned = engine(*arguments)
        arrays = [argument for argument in arguments if isinstance(argument, np.ndarray)]
        outcomes.append(arrays if returned is None else [returned, *arrays])
    return all(
        np.allclose(from_compiled, from_twin, rtol=1e-7, atol=1e-9)
        for from_compiled, from_twin in zip(*outcomes)
    )


def _kernel_title(loop: Callable[..., Any]) -> str:
    return loop.__name__.strip("_").replace("_", " ")


def _overload_for_all_types(body: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *types: body


def _digest_of_imports(loop: Callable[..., Any]) -> str:
    """A checksum of our modules whose functions the kernel can reach."""
    files = set()
    pending = [loop]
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


def _announce_compilation(monitor: Monitor, loop: Callable[..., Any]) -> Any:
    """A context in which a true compilation of `loop`, not a cache hit, is noted in the log."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func is loop:
                monitor.note(
                    f"Compiling '{_kernel_title(loop)}' with Numba. This takes a few seconds, once only."
                )

        def on_end(self, ended: Any) -> None:
            pass

    return event.install_listener("numba:compile", Announcer())


def _numba_obstacle() -> str:
    """Why Numba cannot be used here, as the start of a message. It is empty if Numba can be used."""
    for switch in ("AQUIKRIG_NO_NUMBA", "NUMBA_DISABLE_JIT"):
        if os.environ.get(switch, "") not in ("", "0"):
            return f"Numba is switched off by {switch}"
    return _import_failure()


@functools.cache
def _import_failure() -> str:
    try:
        import numba  # noqa: F401
    except Exception as error:  # A Numba built for another NumPy fails in many ways.
        return f"Numba is not available ({_error_summary(error)})"
    return ""


def _error_summary(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__
