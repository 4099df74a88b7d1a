"""Water-level kriging from layers to rasters, against PyKrige's universal kriging call alone."""

from __future__ import annotations

from functools import partial

import numpy as np

from in_qgis import in_new_process, peak_megabytes, run, serve, start_qgis
from timing import best_time, report_limit, report_ratio

SIDE, CELLS = 1000.0, 500
WELLS = np.array([[300.0, 400.0, 500.0], [700.0, 550.0, 300.0]])


def measurements(events: int = 1) -> np.ndarray:
    random = np.random.default_rng(0)
    x, y = np.tile(random.uniform(0, SIDE, (2, 200)), events)
    cones = sum(rate * np.log(np.hypot(x - east, y - north)) for east, north, rate in WELLS)
    heads = 100 + x / 300 + cones / 1500 + random.normal(0, 0.05, len(x))
    return np.column_stack([x, y, heads, np.repeat(np.arange(events), 200)])


def pykrige() -> None:
    from pykrige import UniversalKriging

    centres = (np.arange(CELLS) + 0.5) * SIDE / CELLS
    model = {"psill": 0.1, "range": 400, "nugget": 0.01}
    drift = {"drift_terms": ["regional_linear", "point_log"], "point_drift": WELLS}
    UniversalKriging(*measurements().T[:3], "exponential", model, **drift).execute(
        "grid", centres, centres
    )


def krige(folder: str, events: int = 1, cells: float = CELLS) -> None:
    for name, table, header in (
        ("heads", measurements(events), "x,y,h,e"),
        ("wells", WELLS, "x,y,q"),
    ):
        np.savetxt(f"{folder}/{name}.csv", table, delimiter=",", header=header, comments="")
    run(
        "drift_kriging",
        POINTS=f"{folder}/heads.csv",
        VALUE_FIELD="h",
        EVENT_FIELD="e",
        WELLS=f"{folder}/wells.csv",
        RATE_FIELD="q",
        RANGE=400,
        SILL=0.1,
        NUGGET=0.01,
        EXTENT=f"0,{SIDE},0,{SIDE}",
        CELL_SIZE=SIDE / cells,
        OUTPUT=f"{folder}/h.tif",
        OUTPUT_VARIANCE=f"{folder}/v.tif",
    )


def measure(figure: str, folder: str) -> list[float]:
    start_qgis()
    job = partial(krige, folder)
    if figure == "warm":
        job()
        return []
    figures = [best_time(job, 7), peak_megabytes()]
    figures += [
        best_time(partial(job, **size), 2) for size in ({"cells": CELLS * 10**0.5}, {"events": 10})
    ]
    return [*figures, best_time(pykrige, 2)]


def main() -> int:
    in_new_process(__file__, "warm")  # So that the compiler's memory is not counted.
    ours, memory, more_cells, more_events, peer = in_new_process(__file__, "all")
    met = [
        report_ratio("200 heads and two wells onto 500 x 500 cells", peer, ours, 6),
        report_limit("peak memory, QGIS included", memory, 500, "MB"),
        report_limit("time for ten times the cells", more_cells / ours, 12, "x"),
        report_limit("time for ten times the events", more_events / ours, 12, "x"),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    serve(main, measure)
