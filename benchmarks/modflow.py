"""Heads at 500 bores from a 600 MB file, against pypestutils and FloPy."""

import struct
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from flopy.utils import HeadFile
from pypestutils.pestutilslib import PestUtilsLib as Fortran

from aquikrig.core.pestutils import PestUtilsLib

from timing import best_time, report_limit, report_ratio

SIDE, LAYERS, TIMES, BORES = 500, 3, 100, 500


def write_heads(path, times, random):
    heads = random.uniform(10, 20, (LAYERS, SIDE, SIDE))
    with path.open("wb") as file:
        for time in range(1, times + 1):
            for layer, values in enumerate(heads, 1):
                label = b"HEAD".ljust(16)
                file.write(struct.pack("<2i2d16s3i", 1, time, 1, time, label, SIDE, SIDE, layer))
                file.write((values + time).tobytes())
    return path


def main(folder):
    random = np.random.default_rng(1)
    large = write_heads(folder / "large.hds", TIMES, random)
    x, y = random.uniform(10, 10 * SIDE - 10, (2, BORES))
    layers = random.integers(1, LAYERS + 1, BORES)
    ours, theirs = PestUtilsLib(), Fortran()
    for library in ours, theirs:
        library.install_structured_grid("g", SIDE, SIDE, LAYERS, 2, 0.0, 0.0, 0.0, 10.0, 10.0)

    def sample(library):
        return library.interp_from_structured_grid(
            "g", large, 1, "double", TIMES, "head", 1e20, 1e30, x, y, layers
        )["simstate"]

    def with_flopy():
        cells = zip(layers - 1, (SIDE - y / 10).astype(int), (x / 10).astype(int))
        with HeadFile(large, precision="double") as file:
            return file.get_ts([tuple(map(int, cell)) for cell in cells])

    np.testing.assert_allclose(sample(ours), sample(theirs), rtol=1e-6)
    time = best_time(lambda: sample(ours), 5)
    tracemalloc.start()
    sample(ours)
    allocated = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return [
        report_ratio("Heads at bores: pypestutils", best_time(lambda: sample(theirs), 3), time, 3),
        report_ratio("Heads at bores: FloPy", best_time(with_flopy, 1), time, 20),
        report_limit("Memory allocated for the 600 MB file", allocated, 10, "MB"),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(not all(main(Path(name))))
