"""The factor file that an interpolator can write."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...core.errors import InputError
from ...core.geostats.interpolation.estimator import InterpolationMethod
from ...core.geostats.interpolation.kriging import Kriging
from ...core.pest.factor_files.header import FactorFormat, FactorHeader
from ...core.pest.factor_files.writer import FactorWriter
from ..adapters.staging.destinations import staged_file
from ..adapters.targets import Targets
from ..form import Form
from ..job import Job
from ..parameters.places.points import PointData, point_names

FACTOR_FILES = "Factor files (*.fac *.dat *.bin)"


def declare_factors(form: Form) -> None:
    tip = (
        "PyPestUtils and PLPROC read the binary and text forms. FAC2REAL and pyemu read the "
        "classic form."
    )
    formats = ("PEST binary", "PEST text", "Classic PPK2FAC")
    form.choice("FACTOR_FORMAT", "Form of the factor file", tip, formats, advanced=True)
    tip = (
        "This file holds the interpolation weights. They are for the target layer or model "
        "grid if there is one, and otherwise for the raster."
    )
    form.file_output("OUTPUT_FACTORS", "Factor file", tip, FACTOR_FILES)


@contextlib.contextmanager
def factor_writer(
    job: Job, data: PointData, targets: Targets, methods: Sequence[InterpolationMethod]
) -> Iterator[FactorWriter]:
    """Open the factor file, and give a writer for the blocks of factors that `methods` make."""
    file_format = FactorFormat(job.integer("FACTOR_FORMAT"))
    dimensions = data.points.coordinates.shape[1]
    simple = any(isinstance(method, Kriging) and method.simple for method in methods)
    header = FactorHeader(file_format, len(data.points), len(targets), dimensions, simple)
    if file_format == FactorFormat.CLASSIC:
        header = replace(header, names=point_names(data), shape=targets.shape[:dimensions])
    elif len({method.log for method in methods}) > 1:
        raise InputError(
            "Some zones use logarithms and others do not, and only the classic factor file can "
            f"record that. Choose it in {job.label('FACTOR_FORMAT')}."
        )
    elif methods[0].log or simple:
        job.monitor.note(
            "This form of factor file records neither the log transform nor the mean. "
            "Give them again when you apply it."
        )
    with open(staged_file(job, "OUTPUT_FACTORS"), "wb") as file:
        yield FactorWriter(file, header)
