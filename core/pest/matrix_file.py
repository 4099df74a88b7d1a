"""PEST's matrix and uncertainty files, and the ensemble table of PEST++."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..runtime.files import PathLike
from ..runtime.running import Monitor, checkpoint, spans
from ..tables.cells import spreadsheet_safe

_NUMBERS_PER_LINE = 8
_SHARED_NAMES_CODE = 1  # in the header: one list names both the rows and the columns


def write_matrix(
    path: PathLike, matrix: np.ndarray, names: Sequence[str], monitor: Monitor
) -> None:
    """Write a square matrix in PEST's matrix format.

    Every digit is written, because rounding could make an eigenvalue of a covariance negative.
    """
    count = len(names)
    row_format = "".join(
        " %23.16E" * (line.stop - line.start) + "\n" for line in spans(count, _NUMBERS_PER_LINE)
    )
    with open(path, "w", encoding="ascii") as file:
        file.write(f"{count:8d}{count:8d}{_SHARED_NAMES_CODE:8d}\n")
        for done, row in enumerate(matrix):
            checkpoint(monitor, done / count)
            file.write(row_format % tuple(row.tolist()))
        file.write("* row and column names\n" + "".join(f"{name}\n" for name in names))


def write_uncertainty(
    path: PathLike, matrix_file: str | None, deviations: dict[str, float] | None = None
) -> None:
    """Write a parameter uncertainty file, which names the file of a covariance matrix.

    `deviations` are the standard deviations of the parameters that are not in that matrix.
    """
    lines = []
    if matrix_file is not None:
        quoted = f'"{matrix_file}"' if " " in matrix_file else matrix_file
        lines += ["START COVARIANCE_MATRIX", f"  file {quoted}", "  variance_multiplier 1.0"]
        lines += ["END COVARIANCE_MATRIX"]
    if deviations:
        lines += ["START STANDARD_DEVIATION"]
        lines += [f"  {name} {deviation:.10E}" for name, deviation in deviations.items()]
        lines += ["END STANDARD_DEVIATION"]
    Path(path).write_text("\n".join(lines) + "\n", "utf-8")


def write_ensemble(path: PathLike, values: np.ndarray, names: Sequence[str]) -> None:
    """Write an ensemble for PEST++: a row for each realisation, and a column for each parameter."""
    header = ",".join(["real_name", *map(spreadsheet_safe, names)])
    table = np.column_stack([np.arange(len(values)) + 1, values])
    np.savetxt(path, table, "%.12g", ",", header=header, comments="")
