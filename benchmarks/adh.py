"""A mesh of a million tetrahedra: reading against meshio, and the whole job's memory and scaling."""

import subprocess
import sys
import tempfile
from pathlib import Path

import meshio

from aquikrig.core import Monitor
from aquikrig.core.formats.adh.cards import Cards
from aquikrig.core.formats.adh.mesh import interpolate_onto_mesh, read_mesh
from aquikrig.core.formats.adh.reader import read_groups
from aquikrig.core.formats.adh.xdmf import write_xdmf

from timing import best_time, report_limit, report_ratio

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from legacy import KRIGING_CARDS, POINT_CARDS, box_mesh, write, write_mesh


def job(mesh_file):
    monitor = Monitor()
    groups = read_groups(Cards(mesh_file.with_name("a.pp"), monitor), monitor)
    mesh = read_mesh(mesh_file, monitor)
    write_xdmf(
        mesh_file.with_suffix(".xmf"), mesh, interpolate_onto_mesh(mesh, groups, monitor), monitor
    )


def main(folder):
    cards = KRIGING_CARDS + POINT_CARDS
    write(
        folder,
        "a.pp",
        "".join(
            cards.replace("100 1\nPP RAD", f"100 {n}\nPP RAD").replace("00", f"0{n}")
            for n in (1, 2, 3)
        ),
    )
    small = write_mesh(folder / "small.3dm", *box_mesh((50, 40, 21)))
    nodes, corners, materials = box_mesh((100, 80, 21))
    large = write_mesh(folder / "large.3dm", nodes, corners, materials)
    ours, met = best_time(lambda: read_mesh(large, Monitor()), 3), True
    same = meshio.Mesh(nodes, [("tetra", corners)], cell_data={"medit:ref": [materials]})
    for name, options in ("a.vtk", {"binary": False}), ("a.mesh", {}):
        meshio.write(folder / name, same, **options)
        peer = best_time(lambda name=name: meshio.read(folder / name), 3)
        met &= report_ratio(
            f"read {len(corners):,} tetrahedra, meshio's ASCII {name[1:]}", peer, ours, 1
        )
    times = [best_time(lambda file=file: job(file), 2) for file in (small, large)]
    met &= report_limit(
        f"whole job ({times[1]:.1f} s) over one of a quarter the size", times[1] / times[0], 5, "x"
    )
    peak = float(subprocess.check_output([sys.executable, __file__, str(large)]))
    return met & report_limit("peak memory of the whole process", peak, 1000, "MB")


if __name__ == "__main__":
    if sys.argv[1:]:
        job(Path(sys.argv[1]))
        # Unlike getrusage, this does not count what the parent held before the fork.
        print(int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024)
    else:
        with tempfile.TemporaryDirectory() as name:
            sys.exit(not main(Path(name)))
