"""GDAL's settings for one step on one thread."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping


@contextlib.contextmanager
def gdal_options(options: Mapping[str, str]) -> Iterator[None]:
    """Set GDAL's configuration options for this thread, until the block ends."""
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
def silence_gdal() -> Iterator[None]:
    """Keep GDAL from raising or printing errors, in a block that tries something that may fail.

    Whether GDAL raises them is a global setting, which any plugin may change. It is turned off
    where GDAL allows that, since some errors stop nothing. Elsewhere an error ends the block
    silently, so give its results their defaults before it.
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
