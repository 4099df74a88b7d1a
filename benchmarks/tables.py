"""Reading tables: time beside GDAL's CSV driver, growth with the rows, and memory over file size.

Each figure gets a fresh process with a cap on its memory. Times are the processor's.
"""

from __future__ import annotations

import re
import sys
import time
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median

from in_qgis import in_new_process, run, serve, start_qgis
from timing import report_limit, report_ratio

sys.path.append(str(Path(__file__).parents[1] / "tests"))

START = datetime(2000, 1, 13)
WIDE_DATES = 2000


def lines(kind: str, count: int) -> Iterator[str]:
    """A table of `count` values: rounds at 1,000 wells, or a logger's, or points, or a wide one."""

    def well(n: int) -> str:
        return f"MW-{n},{412_000 + n * 7919 % 9973 / 3:.1f},{4_478_000 + n * 6007 % 9001 / 3:.1f}"

    def head(n: int) -> str:
        return f"{100 + n * 7919 % 10_007 / 100:.2f}"

    if kind == "wide":
        dates = (f"{START + timedelta(day):%Y-%m-%d}" for day in range(WIDE_DATES))
        yield f"name,x,y,{','.join(dates)}\n"
        for n in range(count // WIDE_DATES):
            yield f"{well(n)},{','.join(head(n * WIDE_DATES + k) for k in range(WIDE_DATES))}\n"
    elif kind == "points":
        yield "name,x,y,head\n"
        yield from (f"{well(n)},{head(n)}\n" for n in range(count))
    elif kind == "logger":
        yield "date;head\n"
        for n in range(count):
            yield f"{START + timedelta(minutes=5 * n):%d/%m/%Y %H:%M};{head(n).replace('.', ',')}\n"
    else:
        yield "name,x,y,date,head\n"
        for n in range(count):
            yield f"{well(n % 1000)},{START + timedelta(n // 1000):%Y-%m-%d},{head(n)}\n"


def write_workbook(path: Path, count: int) -> int:
    """Save the rounds as XLSX, and return its unpacked size."""
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for line in lines("rounds", count):
        sheet.append([float(cell) if "." in cell else cell for cell in line.strip().split(",")])
    book.save(path)
    with zipfile.ZipFile(path) as packed:
        return sum(member.file_size for member in packed.infolist())


def memory(name: str) -> int:
    """The bytes that this process holds (VmRSS), or has held at most (VmHWM)."""
    return 1024 * int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def read_with_gdal(path: Path) -> None:
    from osgeo import gdal

    source = gdal.OpenEx(str(path), open_options=["AUTODETECT_TYPE=YES"])
    layer = source.GetLayer()
    positions = range(layer.GetLayerDefn().GetFieldCount())
    for feature in layer:
        [feature.GetField(position) for position in positions]


def measure(figure: str, folder: str) -> list[float]:
    """The seconds that one job takes, and its growth in memory over the size of its file."""
    start_qgis()
    from osgeo import gdal

    from limits import memory_cap

    job, kind, count = figure.split()
    path, output = Path(folder, "table.csv"), f"{folder}/table.gpkg"
    settings = {"TABLE_ONLY": True} if kind == "logger" else {"CRS": "EPSG:32612"}
    path.write_text("".join(lines(kind, WIDE_DATES)))
    run(
        "import_table", INPUT=str(path), OUTPUT=f"{folder}/first.gpkg", **settings
    )  # It loads code.
    if kind == "workbook":
        size = write_workbook(path := path.with_suffix(".xlsx"), int(count))
    else:
        with path.open("w") as file:
            file.writelines(lines(kind, int(count)))
        size = path.stat().st_size
    Path("/proc/self/clear_refs").write_text("5")  # The peak starts afresh.
    before, start = memory("VmRSS"), time.process_time()
    with memory_cap():
        if job == "gdal":
            read_with_gdal(path)
        elif job == "ogr2ogr":
            options = ["AUTODETECT_TYPE=YES", "X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y"]
            gdal.VectorTranslate(output, gdal.OpenEx(str(path), open_options=options))
        else:
            run(
                "import_table",
                INPUT=str(path),
                OUTPUT=output if job == "save" else None,
                **settings,
            )
    return [time.process_time() - start, (memory("VmHWM") - before) / size]


def main() -> int:
    met = []
    for kind in "rounds", "points", "logger", "wide":
        small = median(in_new_process(__file__, f"read {kind} 100000")[0] for _ in range(3))
        large, growth = in_new_process(__file__, f"read {kind} 1000000")
        peer, _ = in_new_process(__file__, f"gdal {kind} 1000000")
        met += [
            report_ratio(f"{kind}: 1,000,000 values read, beside GDAL", peer, large, 0.5),
            report_limit(
                f"{kind}: time for 1,000,000 over that for 100,000", large / small, 12, "x"
            ),
            report_limit(f"{kind}: memory over the file's size", growth, 5, "x"),
        ]
    seconds, growth = in_new_process(__file__, "read workbook 100000")
    print(f"100,000 rows of a workbook are read in {seconds:.1f} s")
    met.append(report_limit("workbook: memory over its unpacked size", growth, 5, "x"))
    seconds, growth = in_new_process(__file__, "save rounds 1000000")
    peer, _ = in_new_process(__file__, "ogr2ogr rounds 1000000")
    print(
        f"1,000,000 readings reach a GeoPackage in {seconds:.0f} s, and by ogr2ogr in {peer:.0f} s"
    )
    met.append(report_limit("to a GeoPackage: memory over the file's size", growth, 5, "x"))
    return 0 if all(met) else 1


if __name__ == "__main__":
    serve(main, measure)
