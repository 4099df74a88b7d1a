"""PEST's matrix and uncertainty files, and the ensemble table of PEST++."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..runtime.files import PathLike
from ..runtime.running import Monitor, checkpoint
from ..tables.cells import spreadsheet_safe

_PER_LINE = 8


def write_matrix(
    path: PathLike, matrix: np.ndarray, names: Sequence[str], monitor: Monitor
) -> None:
    """With every digit, because rounding could make an eigenvalue negative."""
    count = len(names)
    lines = (min(_PER_LINE, count - done) for done in range(0, count, _PER_LINE))
    layout = "".join(" %23.16E" * numbers + "\n" for numbers in lines)
    with open(path, "w", encoding="ascii") as file:
        file.write(f"{count:8d}{count:8d}{1:8d}\n")
        for done, row in enumerate(matrix):
            checkpoint(monitor, done / count)
            file.write(layout % tuple(row.tolist()))
        file.write("* row and column names\n" + "".join(f"{name}\n" for name in names))


def write_uncertainty(
    path: PathLike, matrix_file: str | None, deviations: dict[str, float] | None = None
) -> None:
    """`deviations` are the standard deviations of parameters that are in no matrix."""
    lines = []
    if matrix_file is not None:
        quoted = f'"{matrix_file}"' if " " in matrix_file else matrix_file
        lines += ["START COVARIANCE_MATRIX", f"  file {quoted}", "  variance_multiplier 1.0"]
        lines += ["END COVARIANCE_MATRIX"]
    if deviations:
        lines += ["START STANDARD_DEVIATION"]
        lines += [f"  {name} {size:.10E}" for name, size in deviations.items()]
        lines += ["END STANDARD_DEVIATION"]
    Path(path).write_text("\n".join(lines) + "\n", "utf-8")


def write_ensemble(path: PathLike, values: np.ndarray, names: Sequence[str]) -> None:
    """A row for each realisation, and a column for each parameter."""
    header = ",".join(["real_name", *map(spreadsheet_safe, names)])
    table = np.column_stack([np.arange(len(values)) + 1, values])
    np.savetxt(path, table, "%.12g", ",", header=header, comments="")
