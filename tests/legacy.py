"""Input files of AdH, KT3D_H2O and TransientTracker, typed afresh, and textbook kriging to check them."""

import itertools

import numpy as np

CORNERS = np.array([[0, 0, 2.15], [90, 0, 3.37], [60, 30, 1.0], [90, 60, 0.92], [0, 60, 0.22]])
POINT_CARDS = "PP PT2 100 5\n" + "".join(
    f"p{n} {x} {y} {v}\n" for n, (x, y, v) in enumerate(CORNERS)
)
COMMON_CARDS = "PP MP KS 100 1\nPP RAD 100 120.0 2 5\nPP LIM 100 0.1 10.0 -999\n"
SHEPARD_CARDS = COMMON_CARDS + "PP TYP 100 11 1 # in plan\n"
KRIGING_CARDS = COMMON_CARDS + (
    "PP VG2 -100 3 1.0 0.0 15.0\nPP VG2 -200 2 0.5 90.0 70.0\nPP TYP 100 1 1\n"
    "PP KRG 100 0.2 0 2\nPP VGI 100 -100 -200\nPP VGC 100 0.3 0.5\n"
)
CONDITIONS = (
    "OP GW\nOP PP\nMP K 1 0.3 0.3 0.03 0 0 0\nXY1 1 2 0 0\n0.0 1.0\n9.0 1.0\nMP POR 1 0.4\n"
)
# x, y and rate of the five wells of KT3D_H2O's example.
WELLS = np.array(
    [
        [858951, 242823, 43316],
        [859806, 239179, 43315],
        [857654, 241948, 52941],
        [859752, 241291, 43316],
        [860383, 240985, 48128.0],
    ]
)
PARAMETERS = {
    "data": "test.dat",
    "columns": "1 2 0 3 0",
    "trimming": "-1.0e21 1.0e21",
    "option": "0",
    "jackknife": "none.dat",
    "jackknife_columns": "1 2 0 3 0",
    "debugging": "0",
    "debugging_file": "KT3D.dbg",
    "output": "KT3D.out",
    "x": "201 857000 25",
    "y": "251 238000 25",
    "z": "1 1 1",
    "block": "1 1 1",
    "counts": "30 40",
    "octant": "0",
    "radii": "20000.0 20000.0 20.0",
    "angles": "0.0 0.0 0.0",
    "kind": "1 0.0",
    "drift": "110000000100",
    "trend": "0",
    "gridded": "none.dat",
    "gridded_column": "4",
    "structures": "1 0.0",
    "structure": "1 1.0 0.0 0.0 0.0",
    "ranges": "20000.0 20000.0 20.0",
    "tracking": "1 500 100. 0.2 1.0 8 50. 1 5",
    "integrator": "1.e-4 1.e-10 0.80 1.e-6 1.e-3",
}


def write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def rows(table):
    return "".join(" ".join(map(repr, row)) + "\n" for row in np.asarray(table).tolist())


def write_data(folder, table, name="test.dat"):
    count = np.shape(table)[1]
    return write(
        folder,
        name,
        f"survey\n{count}\n" + "".join(f"c{n + 1}\n" for n in range(count)) + rows(table),
    )


def write_parameters(folder, **changes):
    lines = [f"{text}   \\ {name}" for name, text in {**PARAMETERS, **changes}.items() if text]
    return write(folder, "job.par", "A job\n\nSTART OF PARAMETERS:\n" + "\n".join(lines) + "\n")


def write_surfer(folder, name, x, y, heads):
    """`heads` has its rows from the south."""
    head = f"DSAA\n{len(x)} {len(y)}\n{x[0]} {x[-1]}\n{y[0]} {y[-1]}\n{heads.min()} {heads.max()}\n"
    return write(folder, name, head + rows(heads))


def box_mesh(counts, sides=(90, 60, 12)):
    """Nodes, and six tetrahedra in each cell with a material for each layer of cells."""
    axes = [np.linspace(0, side, n + 1) for side, n in zip(sides, counts)]
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 3)
    numbers = np.arange(len(nodes)).reshape([n + 1 for n in counts])
    firsts, steps = numbers[:-1, :-1, :-1].ravel(), np.array(numbers.strides) // numbers.itemsize
    walks = np.array([np.cumsum([0, *order]) for order in itertools.permutations(steps)])
    corners = (firsts[:, None, None] + walks).reshape(-1, 4)
    return nodes, corners, 1 + corners[:, 0] % (counts[2] + 1) * 3 // counts[2]


def write_mesh(path, nodes, corners, materials):
    with path.open("w") as file:
        file.write("MESH3D\n")
        np.savetxt(
            file, np.c_[np.arange(len(corners)) + 1, corners + 1, materials], "E4T" + " %d" * 6
        )
        np.savetxt(file, np.c_[np.arange(len(nodes)) + 1, nodes], "ND %d" + " %.15g" * 3)
    return path


def gslib_lags(offsets, ranges, angles=(0, 0, 0)):
    """In ranges, by the rotation matrix of Deutsch and Journel."""
    a, b, t = np.radians([90 - angles[0], -angles[1], angles[2]])
    (ca, cb, ct), (sa, sb, st) = np.cos([a, b, t]), np.sin([a, b, t])
    turn = np.array(
        [
            [cb * ca, cb * sa, -sb],
            [-ct * sa + st * sb * ca, ct * ca + st * sb * sa, st * cb],
            [st * sa + ct * sb * ca, -st * ca + ct * sb * sa, ct * cb],
        ]
    )
    return np.linalg.norm(offsets @ turn.T / ranges, axis=-1)


def textbook(places, values, points, gamma, sill, drift, at_points, trend=False):
    """The bordered system for the mean over `points`. `gamma` of offsets includes the nugget."""
    count, size = len(places), len(places) + drift.shape[1]
    matrix = np.zeros((size, size))
    matrix[:count, :count] = sill - gamma(places[:, None] - places) * (1 - np.eye(count))
    matrix[:count, count:], matrix[count:, :count] = drift, drift.T
    right = np.r_[(sill - gamma(places[:, None] - points).mean(axis=1)) * (not trend), at_points]
    weights = np.linalg.solve(matrix, right)
    own = sill - gamma(points[:, None] - points).mean() * (len(points) > 1)
    return weights[:count] @ values, own - weights @ right
