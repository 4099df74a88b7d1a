"""Runs the examples through the real qgis_process, and draws them: demo.py OUTPUT_FOLDER.

Start it with `make demo`, which supplies a QGIS profile that holds the plugin.
"""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsApplication, QgsRasterLayer

from aquikrig.processing_provider import styles

from picture import draw_map, point_layer

EXAMPLES = Path(__file__).resolve().parent


def qgis_process(*arguments: str) -> None:
    done = subprocess.run([os.environ["QGIS_PROCESS"], *arguments], capture_output=True, text=True)
    if done.returncode and "already enabled" not in done.stdout + done.stderr:
        sys.exit(done.stdout + done.stderr)


def run(algorithm: str, **parameters: object) -> None:
    settings = [f"{name}={value}" for name, value in parameters.items()]
    print(f"qgis_process run aquikrig:{algorithm} --", *settings, sep=" \\\n    ", flush=True)
    qgis_process("run", f"aquikrig:{algorithm}", "--", *settings)


def styled_raster(path: Path, name: str, log: bool = False) -> QgsRasterLayer:
    """With the style that the plugin gives it in desktop QGIS."""
    layer = QgsRasterLayer(str(path), name)
    styles.surface(gdal.Open(str(path)).ReadAsArray().ravel(), log)(layer)
    return layer


def transmissivity(folder: Path) -> None:
    points, raster = EXAMPLES / "avra-valley" / "transmissivity.csv", folder / "transmissivity.tif"
    # The study's variogram is of ln T. Dividing its sills by (ln 10)² gives those of log10 T.
    run(
        "pilot_point_kriging",
        POINTS=points,
        VALUE_FIELD="transmissivity",
        LOG_TRANSFORM="true",
        VARIOGRAM_MODEL=1,
        RANGE=24350,
        ANISOTROPY=1.739,
        BEARING=135,
        SILL=0.0577,
        NUGGET=0.0106,
        EXTENT="0,84480,0,84480",
        CELL_SIZE=220,
        OUTPUT=raster,
    )
    layers = [point_layer(points, "Measurements"), styled_raster(raster, "T (ft²/day)", log=True)]
    draw_map(layers, "North Avra Valley: kriged transmissivity", raster.with_suffix(".png"))
    print(f"Wrote {raster} and {raster.with_suffix('.png')}")


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    qgis_process("plugins", "enable", "aquikrig")
    transmissivity(folder)


if __name__ == "__main__":
    gdal.UseExceptions()
    application = QgsApplication([], False)
    application.initQgis()
    main(Path(sys.argv[1]))
    application.exitQgis()
