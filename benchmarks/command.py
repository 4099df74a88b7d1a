"""The whole process of `aquikrig apply`, against that of importing NumPy."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from aquikrig.core.pestutils import PestUtilsLib

from pilot_points import SIDE, centres
from timing import best_time, report_limit


def main() -> int:
    x, y, values = np.random.default_rng(0).uniform(1, SIDE, (3, 1000))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        PestUtilsLib(logger_level="ERROR").calc_kriging_factors_2d(
            x,
            y,
            1,
            *centres(500, 500),
            1,
            "exp",
            "ordinary",
            1000.0,
            1.0,
            0.0,
            1e10,
            12,
            1,
            folder / "k.fac",
            0,
        )
        (folder / "k.pts").write_text(
            "".join(f"p{n} {x[n]} {y[n]} 1 {values[n]}\n" for n in range(1000))
        )

        def seconds(*words: str | Path) -> float:
            return best_time(lambda: subprocess.run(words, cwd=folder, check=True), 10)

        arguments = (
            "apply",
            "--factors=k.fac",
            "--points=k.pts",
            "--log",
            "--columns=500",
            "--output=k.ref",
        )
        ours = seconds(Path(sys.executable).with_name("aquikrig"), *arguments)
        base = seconds(sys.executable, "-c", "import numpy")
    what = f"aquikrig apply {ours:.3f} s, import numpy {base:.3f} s"
    return 0 if report_limit(what, ours / base, 6, "times as long") else 1


if __name__ == "__main__":
    sys.exit(main())
