import itertools
import struct

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import layers
from layers import column, read_raster, run
from legacy import WELLS, gslib_lags, rows, textbook, write, write_data, write_parameters

SITE_MODEL = {
    "VARIOGRAM_MODEL": 1,
    "RANGE": 20000,
    "SILL": 1,
    "CELL_SIZE": 25,
    "EXTENT": "856987.5,862012.5,237987.5,244262.5",
}
SMALL = {
    "columns": "1 2 3 4 5",
    "jackknife_columns": "1 2 3 4 5",
    "x": "4 12 25",
    "y": "3 15 30",
    "z": "2 3 8",
    "counts": "1 16",
    "radii": "500 400 100",
    "angles": "30 10 5",
    "drift": "0 0 0 0 0 0 0 0 0",
    "structures": "2 0.2",
    "structure": "1 0.5 40 15 20\n90 50 20\n2 0.8 -30 0 0",
    "ranges": "150 100 30",
    "tracking": "",
    "integrator": "",
}
NODES = np.array(
    [(12 + 25 * i, 15 + 30 * j, 3 + 8 * k) for k in range(2) for j in range(3) for i in range(4)],
    float,
)


def gamma(offsets):
    first = np.minimum(gslib_lags(offsets, (90, 50, 20), (40, 15, 20)), 1)
    second = gslib_lags(offsets, (150, 100, 30), (-30, 0, 0))
    return 0.2 + 0.5 * (1.5 * first - 0.5 * first**3) + 0.8 * (1 - np.exp(-3 * second))


def samples(count=60, seed=4):
    random = np.random.default_rng(seed)
    return np.c_[random.uniform(0, (100, 90, 15), (count, 3)), random.normal(5, 1, (count, 2))]


def nearest(data, target, per_octant=99):
    order = np.argsort(gslib_lags(data[:, :3] - target, (500, 400, 100), (30, 10, 5)))
    signs = [tuple(data[row, :3] > target) for row in order]
    return data[[row for n, row in enumerate(order) if signs[:n].count(signs[n]) < per_octant][:16]]


def gslib_output(folder, **changes):
    run(
        "run_kt3d",
        INPUT=write_parameters(folder, **{**SMALL, **changes}),
        OUTPUT_GSLIB=folder / "out.out",
    )
    lines = (folder / "out.out").read_text().splitlines()
    return np.loadtxt(lines[2 + int(lines[1].split()[0]) :])


def site(folder, noise=0.05):
    random = np.random.default_rng(1)
    places = random.uniform((857000, 238000), (862000, 244250), (38, 2))
    logs = np.log(np.linalg.norm(places[:, None] - WELLS[:, :2], axis=2))
    heads = (
        0.001 * (places[:, 0] - 857000)
        + logs @ WELLS[:, 2] / (2 * np.pi * 9000)
        + random.normal(0, noise, 38)
    )
    write_data(folder, np.c_[places, heads])
    write(folder, "2dwell.dat", "5\n" + rows(WELLS).replace("\n", " R\n"))
    return layers.points(places, None, head=heads)


def test_the_manuals_well_file_equals_the_ordinary_algorithms(tmp_path):
    heads, wells = site(tmp_path), layers.points(WELLS[:, :2], None, rate=WELLS[:, 2])
    names = {
        "OUTPUT": "a.tif",
        "OUTPUT_VARIANCE": "v.tif",
        "OUTPUT_ENDPOINTS": "e.gpkg",
        "OUTPUT_PTRACK": "p.out",
        "OUTPUT_REPORT": "r.html",
        "OUTPUT_CONTOURS": "c.gpkg",
        "OUTPUT_GSLIB": "g.out",
    }
    old = run(
        "run_kt3d", INPUT=write_parameters(tmp_path), **{k: tmp_path / v for k, v in names.items()}
    )
    new = run(
        "drift_kriging",
        POINTS=heads,
        VALUE_FIELD="head",
        WELLS=wells,
        RATE_FIELD="rate",
        OUTPUT=tmp_path / "b.tif",
        OUTPUT_VARIANCE=tmp_path / "w.tif",
        **SITE_MODEL,
    )
    for name in "OUTPUT", "OUTPUT_VARIANCE":
        assert read_raster(old[name]).transform == read_raster(new[name]).transform
        np.testing.assert_allclose(
            read_raster(old[name]).values, read_raster(new[name]).values, atol=1e-8
        )
    assert old["TRANSMISSIVITY"] == pytest.approx(9000, rel=0.05)
    listed = np.loadtxt(old["OUTPUT_GSLIB"], skiprows=4)[:, 0].reshape(251, 201)
    np.testing.assert_allclose(listed[::-1], read_raster(old["OUTPUT"]).values, 1e-10)
    path = np.loadtxt(old["OUTPUT_PTRACK"])
    starts = path[path[:, 2] == 0, :2]
    np.testing.assert_allclose(
        np.linalg.norm(starts - np.repeat(WELLS[:, :2], 8, 0), axis=1), 50, 1e-6
    )
    ends = run(
        "track_particles",
        HEADS=new["OUTPUT"],
        STARTS=layers.points(starts, None),
        DIRECTION=1,
        WELLS=wells,
        RATE_FIELD="rate",
        CONDUCTIVITY=100,
        POROSITY=0.2,
        OUTPUT_ENDPOINTS="memory:",
    )
    np.testing.assert_allclose(
        column(old["OUTPUT_ENDPOINTS"], "time"), column(ends["OUTPUT_ENDPOINTS"], "time"), 1e-3
    )
    assert not (tmp_path / "KT3D.out").exists()


@pytest.mark.parametrize("joined", [False, True])
def test_line_sinks_ponds_and_listed_particles(tmp_path, joined):
    heads = site(tmp_path)
    a, b, c = "858000 240000", "859000 240500", "859500 242000"
    vertices = [a, b, c] if joined else [a, b, b, c]
    write(
        tmp_path,
        "2DSINK.DAT",
        f"{-3 if joined else 2}\n" + "".join(f"{v} 1 -38.6\n" for v in vertices),
    )
    write(tmp_path, "PTRACK.IN", "2\n860000 243000\n861000 239000\n")
    old = run(
        "run_kt3d",
        INPUT=write_parameters(
            tmp_path, drift="1100000000101", tracking="-1 100 100. 0.2 1.0 -1 50. 1"
        ),
        POND_FILE=write(
            tmp_path, "ponds.txt", "X Y Radius Strength Term\n861000 243000 186 0.1 1\n"
        ),
        OUTPUT=tmp_path / "a.tif",
        OUTPUT_PATHLINES="memory:",
    )
    lines = layers.layer("LineString", [f"LineString({a},{b},{c})"], None, q=[-38.6])
    ponds = layers.points([[861000, 243000]], None, r=[186], n=[0.1])
    new = run(
        "drift_kriging",
        POINTS=heads,
        VALUE_FIELD="head",
        LINES=lines,
        STRENGTH_FIELD="q",
        PONDS=ponds,
        RADIUS_FIELD="r",
        INFILTRATION_FIELD="n",
        OUTPUT=tmp_path / "b.tif",
        **SITE_MODEL,
    )
    np.testing.assert_allclose(
        read_raster(old["OUTPUT"]).values, read_raster(new["OUTPUT"]).values, atol=1e-8
    )
    assert column(old["OUTPUT_PATHLINES"], "particle") == [1, 2]


def test_particles_surround_each_segment(tmp_path):
    site(tmp_path)
    write(tmp_path, "2DSINK.DAT", "1\n858000 240000 1 5\n858300 240400 1 5\n")
    file = write_parameters(tmp_path, drift="110000000010", tracking="1 500 100. 0.2 1.0 20 50. 2")
    path = np.loadtxt(
        run("run_kt3d", INPUT=file, OUTPUT_PTRACK=tmp_path / "p.out")["OUTPUT_PTRACK"]
    )
    offsets = (path[path[:, 2] == 0, :2] - (858000, 240000)) @ [1, 1j] / (0.6 + 0.8j)
    np.testing.assert_allclose(
        abs(offsets - offsets.real.clip(0, 500)), np.repeat([50, 100], 20), 1e-4
    )
    assert (offsets.imag > 0).sum() == 20


def test_local_drift_blocks_and_octants_are_in_the_ordinary_algorithm_too(tmp_path):
    heads = site(tmp_path)
    file = write_parameters(tmp_path, counts="4 12", octant="4", block="3 3 1", drift="110000000")
    old = run("run_kt3d", INPUT=file, OUTPUT=tmp_path / "a.tif")
    new = run(
        "drift_kriging",
        POINTS=heads,
        VALUE_FIELD="head",
        MIN_POINTS=4,
        MAX_POINTS=12,
        MAX_PER_OCTANT=4,
        BLOCK_SIZE=25,
        BLOCK_POINTS=3,
        OUTPUT=tmp_path / "b.tif",
        OUTPUT_REPORT=tmp_path / "r.html",
        **SITE_MODEL,
    )
    np.testing.assert_allclose(
        read_raster(old["OUTPUT"]).values, read_raster(new["OUTPUT"]).values, atol=1e-8
    )
    old = run(
        "run_kt3d", INPUT=write_parameters(tmp_path, counts="4 12", option="1", drift="110000000")
    )
    new = run(
        "cross_validate",
        POINTS=heads,
        VALUE_FIELD="head",
        POLYNOMIAL=1,
        MAX_POINTS=12,
        LOCAL_DRIFT=True,
        VARIOGRAM_MODEL=1,
        RANGE=20000,
        SILL=1,
    )
    assert old["NORMALISED_MSE"] == pytest.approx(new["NORMALISED_MSE"])


@pytest.mark.parametrize(
    ("kind", "flags", "block", "octant", "trend"),
    [
        (0, "000000000", (1, 1, 1), 0, 0),
        (0, "000000000", (2, 2, 1), 0, 0),
        (1, "000000000", (1, 1, 1), 2, 0),
        (1, "111111111", (1, 1, 1), 0, 0),
        (1, "111111111", (3, 2, 2), 0, 0),
        (1, "010100010", (2, 2, 1), 0, 0),
        (1, "110000000", (1, 1, 1), 0, 1),
        (2, "000000000", (1, 1, 1), 0, 0),
        (3, "100000000", (2, 1, 2), 3, 0),
    ],
)
def test_every_variant_equals_the_textbook_system(
    tmp_path, engine, kind, flags, block, octant, trend
):
    data, outside = samples(), np.random.default_rng(0).normal(5, 1, len(NODES))
    write_data(tmp_path, np.r_[data, [[50, 50, 5, -999, 0], [51, 50, 5, 99, 0]]])
    write_data(tmp_path, outside[:, None], "grid.dat")
    found = gslib_output(
        tmp_path,
        kind=f"{kind} 4.5",
        drift=" ".join(flags),
        block=rows([block]).strip(),
        octant=str(octant),
        trend=str(trend),
        trimming="-900 99",
        gridded="grid.dat",
        gridded_column="1",
    )
    sides = np.array([25, 30, 8])
    within = np.array(list(itertools.product(*((np.arange(n) + 0.5) / n for n in block)))) * sides

    def terms(offsets):
        x, y, z = offsets.T / 10
        nine = [x, y, z, x * x, y * y, z * z, x * y, x * z, z * y]
        return np.column_stack([x * 0 + 1, *(t for t, f in zip(nine, flags) if f == "1")])[
            :, : 99 * (kind % 2)
        ]

    for node, secondary, result in zip(NODES, outside, found):
        own, corner = nearest(data, node, octant or 99), node - sides / 2
        drift, at_node = terms(own[:, :3] - corner), terms(within).mean(axis=0)
        if kind == 3:
            drift, at_node = np.c_[drift, own[:, 4]], np.r_[at_node, secondary]
        means, mean = {0: (4.5, 4.5), 2: (own[:, 4], secondary)}.get(kind, (0, 0))
        estimate, variance = textbook(
            own[:, :3], own[:, 3] - means, corner + within, gamma, 1.5, drift, at_node, trend
        )
        assert result == pytest.approx([estimate + mean, variance], rel=1e-7)


@pytest.mark.parametrize("option", [1, 2])
@pytest.mark.parametrize("kind", [1, 2, 3])
def test_cross_validation_and_jackknife(tmp_path, option, kind):
    data = samples()
    others = data if option == 1 else np.r_[samples(5, 9), data[:2] + [0, 0, 0, 1, 1]]
    write_data(tmp_path, data)
    write_data(tmp_path, others, "jack.dat")
    found = gslib_output(
        tmp_path, option=str(option), kind=f"{kind} 0", jackknife="JACK.DAT", block="2 2 2"
    )
    for row, result in zip(others, found):
        own = nearest(data[(data[:, :3] != row[:3]).any(axis=1)], row[:3])
        size = {1: 1, 2: 0, 3: 2}[kind]
        drift, at_row = np.c_[np.ones(16), own[:, 4]][:, :size], [1, row[4]][:size]
        estimate, variance = textbook(
            own[:, :3],
            own[:, 3] - own[:, 4] * (kind == 2),
            row[None, :3],
            gamma,
            1.5,
            drift,
            at_row,
        )
        estimate += row[4] * (kind == 2)
        assert result == pytest.approx([*row[:4], estimate, variance, estimate - row[3]], abs=1e-8)


@pytest.mark.parametrize("model", ["gaussian", "power"])
def test_agrees_with_pykrige(tmp_path, model):
    from pykrige.uk import UniversalKriging

    data = samples(25)
    write_data(tmp_path, data)
    kind, ranges = {"gaussian": (3, "30 30 1"), "power": (4, "1.3 1.3 1.3")}[model]
    found = gslib_output(
        tmp_path,
        columns="0 1 2 0 4 0",
        z="1 0 1",
        counts="1 30",
        radii="999 999 0",
        angles="3*0",
        drift="110000000",
        structures="1 0.2",
        structure=f"{kind} 2 0 0 0",
        ranges=ranges,
    )
    # PyKrige's Gaussian is exp(-(7h / 4r)²).
    settings = (
        {"psill": 2, "range": 30 * 1.75 / 3**0.5} if kind == 3 else {"scale": 2, "exponent": 1.3}
    )
    peer = UniversalKriging(
        *data[:, [0, 1, 3]].T, model, {**settings, "nugget": 0.2}, drift_terms=["regional_linear"]
    )
    np.testing.assert_allclose(found.T, peer.execute("points", *NODES[:12, :2].T), 1e-7)


def test_a_cube_has_a_band_for_each_layer_and_gaps_where_data_are_few(tmp_path):
    write_data(tmp_path, samples())
    changes = {"radii": "22 22 22", "counts": "5 16"}
    found, file = gslib_output(tmp_path, **changes), tmp_path / "job.par"
    few = (np.linalg.norm(NODES[:, None] - samples()[:, :3], axis=2) <= 22).sum(axis=1) < 5
    assert 0 < few.sum() < 24
    assert ((found == -999).all(axis=1) == few).all()
    result = run(
        "run_kt3d",
        INPUT=file,
        CRS=layers.UTM,
        OUTPUT=tmp_path / "a.tif",
        OUTPUT_FEATURES="memory:",
        OUTPUT_REPORT=tmp_path / "r.html",
        OUTPUT_CONTOURS="memory:",
    )
    raster = read_raster(result["OUTPUT"])
    assert (raster.bands, raster.crs) == (["elevation 3", "elevation 11"], layers.UTM)
    np.testing.assert_allclose(
        raster.values[:, ::-1].ravel(), np.where(few, np.nan, found[:, 0]), 1e-10
    )
    np.testing.assert_array_equal(column(result["OUTPUT_FEATURES"], "value"), raster.values.ravel())


def test_a_file_from_windows_reads_like_a_clean_one(tmp_path):
    write_data(tmp_path, samples())
    clean = gslib_output(tmp_path)
    (tmp_path / "My Data").mkdir()
    (tmp_path / "test.dat").rename(tmp_path / "My Data" / "Heads 1.DAT")
    file = write_parameters(
        tmp_path,
        **{
            **SMALL,
            "data": ".\\my data\\heads 1.dat",
            "x": "4\t1.2D1,25.",
            "trend": "0   -0, variable; 1, estimate trend",
            "kind": "1 0.0  -0=SK,1=OK",
        },
    )
    file.write_bytes(file.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    run("run_kt3d", INPUT=file, OUTPUT_GSLIB=tmp_path / "again.out")
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "again.out", skiprows=4), clean)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drift": "110000000101"}, "line 22: drift flag 12, the 3-D partial"),
        ({"drift": "1100000001001"}, "pond file"),
        ({"drift": "110000000010"}, "2DSINK.DAT"),
        ({"option": "-1"}, "kriging option is -1"),
        ({"option": "1", "columns": "3 1 2 0 3 0"}, "drill holes"),
        ({"data": "lost.dat"}, "line 4: cannot find the data file"),
        ({"x": "201 857000,5 25"}, "decimal commas"),
        ({"x": "90000 0 1", "y": "90000 0 1"}, "limit"),
        ({"block": "99 99 99"}, "line 16: a block would have"),
        ({"counts": "50 60"}, "needs 50 data"),
        ({"structure": "7 1 0 0 0"}, "type of structure is 7"),
        ({"columns": "1 2 0 9 0"}, "column 9"),
        ({"ranges": "", "tracking": "", "integrator": ""}, "ends where"),
    ],
)
def test_bad_files_are_refused_by_name(tmp_path, changes, message):
    site(tmp_path)
    with pytest.raises(QgsProcessingException, match=message):
        run("run_kt3d", INPUT=write_parameters(tmp_path, **changes), OUTPUT=tmp_path / "a.tif")


def test_no_output_replaces_an_input(tmp_path):
    site(tmp_path)
    before = (tmp_path / "test.dat").read_text()
    with pytest.raises(QgsProcessingException, match="one of the input files"):
        run("run_kt3d", INPUT=write_parameters(tmp_path), OUTPUT_GSLIB=tmp_path / "test.dat")
    assert (tmp_path / "test.dat").read_text() == before


@pytest.mark.parametrize("ending", ["kbf", "cbf"])
def test_binary_grids_have_the_manuals_layout(tmp_path, ending):
    values = np.arange(12.0).reshape(2, 2, 3)
    values[1, 0, 1] = np.nan
    raster = layers.write_raster(
        tmp_path / "a.tif",
        values,
        (100, 10, 0, 240, 0, -20),
        bands=["2000-01-01", "2000-01-02T12:00:00"],
    )
    file = run("export_model_file", INPUT_RASTER=raster, OUTPUT=tmp_path / f"a.{ending}")["OUTPUT"]
    stored = struct.unpack("<3i4d50s17d", (tmp_path / f"a.{ending}").read_bytes())
    assert stored[:6] == (1, 2, 3, 105, 210, 0)
    assert stored[8:] == (10, 10, 20, 36526, 0, 1, 2, 3, 4, 5, 36527.5, 6, stored[6], 8, 9, 10, 11)
    back = run(
        "import_model_file",
        INPUT=file,
        CRS=layers.UTM,
        OUTPUT_RASTER=tmp_path / "b.tif",
        OUTPUT="memory:",
    )
    np.testing.assert_equal(read_raster(back["OUTPUT_RASTER"]), read_raster(raster))
    np.testing.assert_equal(column(back["OUTPUT"], "value"), values.ravel().tolist())
    (tmp_path / "cut.kbf").write_bytes((tmp_path / f"a.{ending}").read_bytes()[:-8])
    with pytest.raises(QgsProcessingException, match="cut off"):
        run("import_model_file", INPUT=tmp_path / "cut.kbf", OUTPUT="memory:")


def test_surfer_and_esri_grids(tmp_path):
    values = np.array([[[0] * 3] * 2, [[1.234567891, 2, np.nan], [4, 5, 6]]])
    raster = layers.write_raster(tmp_path / "a.tif", values, (100, 10, 0, 220, 0, -10))
    with pytest.raises(QgsProcessingException, match="2 bands"):
        run("export_model_file", INPUT_RASTER=raster, OUTPUT=tmp_path / "a.grd")
    for name in "a.grd", "a.asc":
        run("export_model_file", INPUT_RASTER=raster, BAND=2, OUTPUT=tmp_path / name)
    mark, *words = (tmp_path / "a.grd").read_text().split()
    assert mark == "DSAA"
    assert list(map(float, words)) == pytest.approx(
        [3, 2, 105, 125, 205, 215, 1.234567891, 6, 4, 5, 6, 1.234567891, 2, 1.70141e38], 1e-9
    )
    numbers = [
        float(word) for word in (tmp_path / "a.asc").read_text().split() if not word[0].isalpha()
    ]
    assert numbers[:5] + numbers[6:] == [3, 2, 100, 200, 10, 1.234567891, 2, numbers[5], 4, 5, 6]
