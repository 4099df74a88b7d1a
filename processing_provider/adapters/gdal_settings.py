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
    """For trials that may fail. GDAL raises its errors or prints them, as any plugin last chose."""
    from osgeo import gdal

    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        with contextlib.suppress(RuntimeError):
            yield
    finally:
        gdal.PopErrorHandler()
