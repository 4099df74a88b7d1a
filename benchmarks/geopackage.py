"""Saving one table into a small GeoPackage and into one of 1 GB, beside ogr2ogr's library call."""

from __future__ import annotations

import contextlib
import sqlite3
import time
from pathlib import Path

from in_qgis import in_new_process, peak_megabytes, run, serve, start_qgis
from timing import report_limit

STARTS = {"EXTENT": "0,1000,0,1000 [EPSG:32612]", "COUNT": 10_000}


def measure(megabytes: str, folder: str) -> list[float]:
    start_qgis()
    from osgeo import gdal

    site, own = Path(folder, "site.gpkg"), Path(folder, "starts.gpkg")
    run("particle_starts", **STARTS, OUTPUT=str(site))
    with contextlib.closing(sqlite3.connect(site)) as database, database:
        database.execute("CREATE TABLE scans (image BLOB)")
        database.executemany(
            "INSERT INTO scans VALUES (zeroblob(?))", [[10**5]] * 10 * int(megabytes)
        )
    alone = min(
        run("particle_starts", **STARTS, OUTPUT=f"{folder}/{n}/starts.gpkg") for n in range(3)
    )
    run("particle_starts", **STARTS, OUTPUT=str(own))
    shared = min(
        run("particle_starts", **STARTS, OUTPUT=f"{site}|layername=starts") for _ in range(3)
    )
    memory, start = peak_megabytes(), time.perf_counter()
    gdal.VectorTranslate(str(site), str(own), accessMode="overwrite")
    return [shared, alone + time.perf_counter() - start, memory]


def main() -> int:
    (_, _, small), (ours, peer, large) = (in_new_process(__file__, size) for size in ("1", "1000"))
    print(
        f"10,000 points join a GeoPackage of 1 GB in {ours:.2f} s, with {large:.0f} MB at the peak"
    )
    met = [
        report_limit("peak memory with 1 GB over that with 1 MB", large / small, 1.1, "x"),
        report_limit("time over that of a file of its own and ogr2ogr", ours / peer, 1.5, "x"),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    serve(main, measure)
