"""Capture zones from raster to raster, against what a Python user would write with SciPy."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from in_qgis import in_new_process, peak_megabytes, run, serve, start_qgis
from timing import best_time, report_limit, report_ratio

WIDTH, HEIGHT, WELL, RATE = 2000.0, 1200.0, 1403.0 + 597.0j, 200.0
CONDUCTIVITY, POROSITY, THICKNESS, GRADIENT = 10.0, 0.25, 10.0, 0.005
SAMPLE = 150


def heads(columns: int, rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One well in uniform flow. Rows run from the south."""
    x, y = (np.arange(columns) + 0.5) * WIDTH / columns, (np.arange(rows) + 0.5) * HEIGHT / rows
    cone = (
        RATE / (2 * np.pi * CONDUCTIVITY * THICKNESS) * np.log(np.abs(x + 1j * y[:, None] - WELL))
    )
    return x, y, 50 - GRADIENT * x + cone


def exact_times(places: np.ndarray) -> np.ndarray:
    """Bear and Jacob's travel time to the well; NaN outside its capture zone."""
    scale = RATE / (2 * np.pi * CONDUCTIVITY * THICKNESS * GRADIENT)
    x, y = (WELL - places).real / scale, np.abs((WELL - places).imag) / scale
    with np.errstate(invalid="ignore"):
        times = x - np.log(np.cos(y) + x / y * np.sin(y))
    return np.where(y < np.pi, times * scale * POROSITY / (CONDUCTIVITY * GRADIENT), np.nan)


def capture_job(folder: str, columns: int, rows: int) -> Callable[[], float]:
    from osgeo import gdal_array

    raster = gdal_array.SaveArray(heads(columns, rows)[2][::-1].copy(), f"{folder}/h.tif")
    raster.SetGeoTransform((0, WIDTH / columns, 0, HEIGHT, 0, -HEIGHT / rows))
    del raster
    np.savetxt(
        f"{folder}/w.csv",
        [[WELL.real, WELL.imag, RATE]],
        delimiter=",",
        header="x,y,q",
        comments="",
    )
    inputs = {"HEADS": f"{folder}/h.tif", "WELLS": f"{folder}/w.csv", "RATE_FIELD": "q"}
    outputs = {"OUTPUT": f"{folder}/z.tif", "OUTPUT_TRAVEL_TIME": f"{folder}/t.tif"}
    return partial(
        run, "capture_zones", **inputs, CONDUCTIVITY=CONDUCTIVITY, POROSITY=POROSITY, **outputs
    )


def with_scipy(starts: np.ndarray, tolerance: float) -> np.ndarray:
    """Travel times to within a cell of the well, where the raster stops resolving it."""
    from scipy.integrate import solve_ivp
    from scipy.interpolate import RegularGridInterpolator

    x, y, values = heads(500, 300)
    velocities = -CONDUCTIVITY / POROSITY * np.stack(np.gradient(values.T, x, y), axis=-1)
    velocity = RegularGridInterpolator((x, y), velocities, bounds_error=False, fill_value=None)
    events = [
        lambda _, p: abs(complex(*p) - WELL) - 4,
        lambda _, p: min(*p, WIDTH - p[0], HEIGHT - p[1]),
    ]
    for event in events:
        event.terminal = True
    solve = partial(
        solve_ivp,
        lambda _, p: velocity(p)[0],
        (0, 1e6),
        events=events,
        rtol=tolerance,
        atol=tolerance,
    )
    arrivals = (solve(y0=[start.real, start.imag]).t_events[0] for start in starts)
    return np.array([times[0] if len(times) else np.nan for times in arrivals])


def error(times: np.ndarray, exact: np.ndarray) -> float:
    """The 95th percentile of the relative error in time. A wrong fate counts as 100 %."""
    relevant = ~(np.isnan(times) & np.isnan(exact))
    return float(np.quantile(np.nan_to_num(np.abs(times / exact - 1), nan=1)[relevant], 0.95))


def race(folder: str) -> list[float]:
    from osgeo import gdal_array

    job, (x, y, _) = capture_job(folder, 500, 300), heads(500, 300)
    ours, cells = best_time(job, 5), np.random.default_rng(0).choice(150_000, SAMPLE, replace=False)
    starts, times = (
        (x + 1j * y[::-1, None]).ravel()[cells],
        gdal_array.LoadFile(f"{folder}/t.tif").ravel()[cells],
    )
    our_error = error(np.where(times < 0, np.nan, times), exact_times(starts))
    # The loosest tolerance that meets the 0.5 % that we promise, although we are far closer.
    for tolerance in 10.0 ** -np.arange(3, 10):
        start = time.perf_counter()
        their_error = error(with_scipy(starts, tolerance), exact_times(starts))
        peer = (time.perf_counter() - start) * 150_000 / SAMPLE
        if their_error < 0.005:
            break
    os.environ["AQUIKRIG_NO_NUMBA"] = "1"
    return [peer, ours, job(), their_error, our_error, tolerance]


def click(folder: str) -> list[float]:
    """The first click after a change of settings, and later ones, on a million cells."""
    from qgis.core import QgsPointXY, QgsProject, QgsRasterLayer, QgsVectorLayer
    from qgis.gui import QgsMapCanvas
    from qgis.PyQt.QtWidgets import QMainWindow

    from aquikrig.plugin.track_tool import TrackTool

    capture_job(folder, 1000, 1000)
    wells = QgsVectorLayer(f"{folder}/w.csv")
    QgsProject.instance().addMapLayers([QgsRasterLayer(f"{folder}/h.tif"), wells])
    click.widgets = QgsMapCanvas(), QMainWindow()
    tool = TrackTool(*click.widgets)
    tool._track_from(QgsPointXY(900, 640))
    tool.panel.widgets["WELLS"].setLayer(wells)
    times = []
    for _ in range(5):
        start = time.perf_counter()
        tool._track_from(QgsPointXY(900, 640))
        times.append(time.perf_counter() - start)
    return [times[0], max(times[1:])]


def measure(figure: str, folder: str) -> list[float]:
    start_qgis()
    if figure == "large":
        return [capture_job(folder, 1000, 1000)(), peak_megabytes()]
    return race(folder) if figure == "race" else click(folder)


def main() -> int:
    peer, ours, plain, their_error, our_error, tolerance = in_new_process(__file__, "race")
    (seconds, memory), (first, later) = (
        in_new_process(__file__, name) for name in ("large", "click")
    )
    print(
        f"Errors in time: SciPy {their_error:.2g} at a tolerance of {tolerance:g}, ours {our_error:.2g}"
    )
    print(f"A million cells take {seconds:.2f} s; the first click on them {first:.2f} s")
    met = [
        report_ratio("capture zones of 150,000 cells", peer, ours, 1000),
        report_ratio("the same without Numba", peer, plain, 50),
        report_limit("peak memory for a million cells, QGIS included", memory, 1000, "MB"),
        report_limit("a click on a million cells", later, 0.1, "s"),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    serve(main, measure)
