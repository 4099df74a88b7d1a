"""What the drop-in's methods share: the logger, the error class and the checks of arguments."""

from __future__ import annotations

import contextlib
import ctypes
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.files import PathLike
from ..runtime.running import Monitor
from ..settings import Setting
from .enum import LibraryEnum

_BUFFER_SIZES = {
    "LENFILENAME": 257,
    "LENGRIDNAME": 201,
    "LENMESSAGE": 1500,
    "LENVARTYPE": 17,
    "LENFLOWTYPE": 17,
}


class SharedRandom:
    """Holds the generator that `initialize_randgen` seeds, which all instances share."""

    generator: np.random.Generator | None = None


class PestUtilsLibError(Exception):
    """A computation failed."""


class DropInBase:
    """The logger and the error handling that each part of `PestUtilsLib` inherits."""

    def __init__(self, *, logger_level: int | str = logging.INFO) -> None:
        self.logger = logging.getLogger("PestUtilsLib")
        self.logger.setLevel(logger_level)
        if not self.logger.hasHandlers():
            handler = logging.StreamHandler()
            handler.setFormatter(logging.Formatter("%(levelname)s:%(name)s: %(message)s"))
            self.logger.addHandler(handler)
        self._last_error = ""

    def retrieve_error_message(self) -> str:
        """The message of this instance's last `PestUtilsLibError`, or an empty string."""
        return self._last_error

    def create_char_array(self, init: str | bytes, name: str) -> ctypes.Array[ctypes.c_char]:
        """A C text buffer that holds `init`, with the size that the library calls `name`.

        No method here needs such a buffer. It is offered for scripts that make one.
        """
        if not isinstance(init, (str, bytes)):
            raise TypeError(f"Expected 'init' to be str or bytes, not {type(init).__name__}.")
        if name not in _BUFFER_SIZES:
            raise ValueError(f"There is no size '{name}'. Choose from {', '.join(_BUFFER_SIZES)}.")
        text = init.encode() if isinstance(init, str) else init
        size = _BUFFER_SIZES[name]
        if len(text) > size:
            raise ValueError(f"'init' is too long: {len(text)} bytes, where {name} is {size}.")
        return ctypes.create_string_buffer(text, size)

    @contextlib.contextmanager
    def _operation(self, success_message: str) -> Iterator[Monitor]:
        """The context of one call: it turns our errors into the library's, and logs a success."""
        try:
            yield _LoggingMonitor(self.logger)
        except InputError as error:
            self._last_error = str(error)
            raise PestUtilsLibError(self._last_error) from None
        self.logger.info(success_message)


class _LoggingMonitor(Monitor):
    def __init__(self, logger: logging.Logger) -> None:
        self._logger = logger

    def note(self, message: str) -> None:
        self._logger.debug(message)

    def warn(self, message: str) -> None:
        self._logger.warning(message)


def existing_file(path: PathLike) -> PathLike:
    """The same path, once it is known to be that of a file."""
    if not Path(path).is_file():
        raise FileNotFoundError(f"Could not find the file '{path}'.")
    return path


def option_number(enumeration: type[LibraryEnum], value: Any) -> int:
    """The number of an option that is given as a member, a number or a name."""
    if isinstance(value, str):
        return enumeration.get_value(value)
    options = enumeration.get_valid_options()
    if value not in options:
        raise InputError(f"{enumeration.__name__} is {value}. Choose from {options}.")
    return int(value)


def stack_columns(**arguments: Any) -> np.ndarray:
    """A table whose columns are these finite 1-D arrays. The keywords name them in messages."""
    arrays = {name: np.asarray(value, float) for name, value in arguments.items()}
    count = next(iter(arrays.values())).size
    for name, array in arrays.items():
        if array.shape != (count,) or not count:
            raise ValueError(f"Expected '{name}' to be 1-D with length {count}: {array.shape}.")
        _check_finite(name, array)
    return np.column_stack(list(arrays.values()))


def real_settings(count: int, **arguments: Any) -> list[Setting]:
    """Each argument as `count` finite numbers, or as one number if they are all the same."""
    settings: list[Setting] = []
    for name, array in _broadcast(count, arguments, float).items():
        _check_finite(name, array)
        settings.append(float(array[0]) if (array == array[0]).all() else array)
    return settings


def integer_arrays(count: int, **arguments: Any) -> list[np.ndarray]:
    """Each argument as `count` integers. As in the library, even 1.0 is refused."""
    arrays = _broadcast(count, arguments, None)
    for name, array in arrays.items():
        if array.dtype.kind not in "iu":
            raise ValueError(f"Expected '{name}' to hold integers, not {array.dtype}.")
    return list(arrays.values())


def _broadcast(count: int, arguments: Mapping[str, Any], dtype: Any) -> dict[str, np.ndarray]:
    arrays = {name: np.asarray(value, dtype) for name, value in arguments.items()}
    for name, array in arrays.items():
        if array.shape not in ((), (count,)):
            raise ValueError(
                f"Expected '{name}' to be a scalar or of length {count}: {array.shape}."
            )
    return {name: np.broadcast_to(array, count) for name, array in arrays.items()}


def _check_finite(name: str, array: np.ndarray) -> None:
    if not np.isfinite(array).all():
        raise InputError(f"'{name}' holds NaN or infinity. Give finite numbers.")
