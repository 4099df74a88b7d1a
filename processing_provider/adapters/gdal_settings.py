"""GDAL's settings for one step on one thread."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping


@contextlib.contextmanager
def configured(options: Mapping[str, str]) -> Iterator[None]:
    from osgeo import gdal

    before = {name: gdal.GetThreadLocalConfigOption(name, None) for name in options}
    try:
        for name, value in options.items():
            gdal.SetThreadLocalConfigOption(name, value)
        yield
    finally:
        for name, value in before.items():
            gdal.SetThreadLocalConfigOption(name, value)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """For trials that may fail. GDAL raises its errors or prints them, as any plugin last chose.

    Where it can be told not to, it does not raise, since some of its errors stop nothing.
    """
    from osgeo import gdal, ogr

    with contextlib.ExitStack() as stack:
        for module in gdal, ogr:
            if hasattr(module, "ExceptionMgr"):
                stack.enter_context(module.ExceptionMgr(useExceptions=False))
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        stack.callback(gdal.PopErrorHandler)
        with contextlib.suppress(RuntimeError):
            yield
