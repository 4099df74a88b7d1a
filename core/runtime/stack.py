"""Linear algebra on a thread whose stack is large enough.

macOS gives the threads of QGIS's tasks 512 kB of stack. OpenBLAS's threaded LU factorisation needs
more, and the overflow ends the whole process.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_STACK_BYTES = 16 * 2**20
_THREAD_NAME = "aquikrig-algebra"
_stack_size_lock = threading.Lock()


def on_large_stack(function: Function) -> Function:
    """Wrap a function so that it runs on a large stack, on a new thread if need be.

    Since it may run on another thread, it may ask a `Monitor` only for `cancelled`.
    """

    @functools.wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        caller = threading.current_thread()
        if caller is threading.main_thread() or caller.name.startswith(_THREAD_NAME):
            return function(*arguments, **keywords)
        with ThreadPoolExecutor(1, _THREAD_NAME) as executor:
            with _stack_size_lock:  # Python has one stack size for all new threads.
                previous_size = threading.stack_size(_STACK_BYTES)
                try:
                    future = executor.submit(function, *arguments, **keywords)
                finally:
                    threading.stack_size(previous_size)
            return future.result()

    return cast(Function, run)
