import numpy as np
import pytest
from qgis.core import QgsProcessingException

import layers
import legacy
from layers import column, run
from legacy import (
    CONDITIONS,
    CORNERS,
    KRIGING_CARDS,
    POINT_CARDS,
    SHEPARD_CARDS,
    gslib_lags,
    rows,
    textbook,
    write,
)

TARGETS = np.array([[30, 20, 2], [75, 44, 9], [5, 50, 4.0]])
SPATIAL = np.c_[CORNERS[:, :2], [1, 9, 4, 12, 6], CORNERS[:, 2]]
SPATIAL_CARDS = "PP PT3 100 5\n" + "".join(f"'well {n}' {rows([p])}" for n, p in enumerate(SPATIAL))


def values(file, targets=TARGETS, name="value", log=None):
    result = run(
        "run_adh", log, INPUT=file, TARGET_LAYER=layers.points(targets), OUTPUT_FEATURES="memory:"
    )
    return column(result["OUTPUT_FEATURES"], name)


def shepard(points, targets):
    distances = np.linalg.norm(targets[:, None, : points.shape[1] - 1] - points[:, :-1], axis=2)
    weights = (1 / distances - 1 / distances.max(axis=1, keepdims=True)) ** 2
    return weights @ points[:, -1] / weights.sum(axis=1)


def kriged(points, targets, gamma):
    return [
        textbook(points[:, :3], points[:, 3], t[None], gamma, 1, np.ones((5, 1)), [1])[0]
        for t in targets
    ]


@pytest.mark.parametrize("entry", ["a.pp", "a.bc", "b.sup", "b.bc", "c.sup", "c.bc"])
def test_examples_a_to_c(tmp_path, entry):
    for name, text in {
        "a.bc": CONDITIONS,
        "A.PP": SHEPARD_CARDS + POINT_CARDS,
        "b.bc": CONDITIONS + SHEPARD_CARDS + POINT_CARDS + "DB FLW 1 2\nEND\n",
        "b.sup": "PP B.BC\n",
        "c.bc": CONDITIONS,
        "c.sup": "PP .\\points.TXT\r\nPP\t'the scheme.txt' ! comment\r\n",
        "Points.txt": POINT_CARDS,
        "the scheme.txt": SHEPARD_CARDS.lower(),
    }.items():
        write(tmp_path, name, text)
    log = layers.Log()
    found = values(tmp_path / entry.replace("a.pp", "A.PP"), log=log)
    assert found == pytest.approx(shepard(CORNERS, TARGETS))
    # By hand: at 36.06, 63.25, 31.62, 72.11 and 50, the weights are 1.923, 0.038, 3.152, 0 and 0.376.
    assert found[0] == pytest.approx(1.3657, abs=5e-4)
    assert not log.warnings


def test_example_d_and_its_weights(tmp_path):
    def gamma(offsets):
        near, far = gslib_lags(offsets, (15, 15, 15)), gslib_lags(offsets, (70, 35, 70), (90, 0, 0))
        return 0.2 + 0.3 * (1 - np.exp(-3 * near**2)) + 0.5 * (1 - np.exp(-3 * far))

    flat = np.array([1, 1, 0, 1])
    expected = kriged(SPATIAL * flat, TARGETS * flat[:3], gamma)
    assert values(write(tmp_path, "d.pp", KRIGING_CARDS + POINT_CARDS)) == pytest.approx(expected)
    weights = KRIGING_CARDS.replace("VGC 100 0.3 0.5", "VGW 100 0.375 0.625")
    assert values(write(tmp_path, "d.pp", POINT_CARDS + weights)) == pytest.approx(expected)
    doubled = weights.replace("KRG 100 0.2", "KRG 100 0.4") + "PP VGS 100 2\n"
    assert values(write(tmp_path, "d.pp", SPATIAL_CARDS + doubled)) == pytest.approx(expected)


@pytest.mark.parametrize("flat", [0, 1])
@pytest.mark.parametrize(
    ("kind", "end", "shape"),
    [
        (0, "0", lambda h: h * 0 + 1),
        (1, "150", lambda h: np.where(h < 150, 1.5 * h / 150 - 0.5 * (h / 150) ** 3, 1)),
        (2, "150", lambda h: 1 - np.exp(-h / 50)),
        (3, "150", lambda h: 1 - np.exp(-3 * (h / 150) ** 2)),
        (4, "1.4", lambda h: h**1.4),
        (5, "400", lambda h: 1 - np.cos(np.pi * h / 400)),
        (6, "150 60", lambda h: 1 - np.exp(-h / 20) * np.cos(np.pi * h / 150)),
    ],
)
def test_each_variogram_type_on_logarithms(tmp_path, kind, end, shape, flat):
    cards = f"PP TYP 100 1 {flat}\nPP KRG 100 0.3 1 1\nPP VGI 100 7\nPP VGC 100 0.7\n"
    cards += f"PP VG3 7 {kind} 0.5 0.2 30 10 20 {end}\n"
    kept = np.array([1, 1, 1 - flat])
    points = np.c_[SPATIAL[:, :3] * kept, np.log10(SPATIAL[:, 3])]
    expected = kriged(
        points,
        TARGETS * kept,
        lambda h: 0.3 + 0.7 * shape(gslib_lags(h, (1, 0.5, 0.2), (30, 10, 20))),
    )
    assert values(
        write(tmp_path, "a.pp", legacy.COMMON_CARDS + cards + SPATIAL_CARDS)
    ) == pytest.approx(10 ** np.array(expected))


def test_several_groups_limits_defaults_and_rounding(tmp_path):
    def group(number, head, scheme, search, limits="0 99 -1"):
        return (
            f"PP {head.format(number)}\nPP TYP {number} {scheme}\nPP RAD {number} {search}\nPP LIM "
            f"{number} {limits}\n" + SPATIAL_CARDS.replace("PT3 100", f"PT3 {number}")
        )

    file = write(
        tmp_path,
        "a.pp",
        group(-1, "MP KH {} 1", "11 0", "200 1 5")
        + group(2, "MP ML {} 1", "11 1", "200 1 5")
        + group(3, "HOT IC {} 2", "0 0", "25 1 1", "0.5 9 -7.5")
        + group(4, "MP POR {} 1", "0 1", "0.1 1 1"),
    )
    assert values(file, name="KH_m1") == pytest.approx(shepard(SPATIAL, TARGETS))
    assert values(file, name="ML_2") == [1, 1, 0]
    assert values(file, name="IC2_3") == [-7.5, 1.0, 0.5]
    assert values(file, name="POR_4") == [-1] * 3
    raster = run(
        "run_adh", INPUT=file, TARGET_ELEVATIONS="2", CELL_SIZE=5, OUTPUT=tmp_path / "a.tif"
    )
    assert [band[:5] for band in layers.read_raster(raster["OUTPUT"]).bands] == [
        "KH_m1",
        "ML_2,",
        "IC2_3",
        "POR_4",
    ]


def test_on_a_mesh(tmp_path):
    nodes, corners, materials = legacy.box_mesh((4, 4, 3))
    legacy.write_mesh(tmp_path / "A.3DM", nodes, corners, materials)
    file, centroids = (
        write(tmp_path, "a.pp", SHEPARD_CARDS + POINT_CARDS),
        nodes[corners[materials == 1]].mean(axis=1),
    )
    found = run("run_adh", INPUT=file, OUTPUT_FEATURES="memory:")["OUTPUT_FEATURES"]
    assert column(found, "value") == pytest.approx(shepard(CORNERS, centroids))
    assert [f.geometry().constGet().z() for f in found.getFeatures()] == pytest.approx(
        centroids[:, 2]
    )
    heads = (SHEPARD_CARDS.replace("MP KS 100 1", "HOT ITH 100") + POINT_CARDS).replace("100", "7")
    write(tmp_path, "a.pp", heads)
    assert (
        column(run("run_adh", INPUT=file, OUTPUT_FEATURES="memory:")["OUTPUT_FEATURES"], "value")[0]
        == 2.15
    )
    write(tmp_path, "a.pp", SHEPARD_CARDS + POINT_CARDS + heads)
    found = run(
        "run_adh", INPUT=file, MESH=tmp_path / "A.3DM", OUTPUT_FEATURES=tmp_path / "a.gpkg"
    )["OUTPUT_FEATURES"]
    assert column(found, "kind") == ["node"] * len(nodes) + ["element"] * len(centroids)
    assert column(found, "KS")[len(nodes) :] == pytest.approx(shepard(CORNERS, centroids))
    write(tmp_path, "a.pp", SHEPARD_CARDS.replace("KS 100 1", "KS 100 9") + POINT_CARDS)
    with pytest.raises(QgsProcessingException, match="no material 9"):
        run("run_adh", INPUT=file, OUTPUT_XDMF=tmp_path / "a.xmf")


def test_all_faults_are_listed_at_once(tmp_path):
    write(
        tmp_path,
        "one.txt",
        "PP MP KS 1 1\nPP TYP 1 0 0\nPP RAD 1 50 1 4\nPP LIM 1 9 1 0\nPP PT2 1 3\na 0 0 1\nb 1 x 1\n",
    )
    write(
        tmp_path,
        "two.txt",
        "PP MP KH 2 1\nPP TYP 2 1 1\nPP KRG 2 0 0 1\nPP VGI 2 8\nPP VGW 2 0.5\nPP VG2 9 7 1 0 "
        "5\nPP XYZ 2\nPP TYP 2 11 1\n",
    )
    with pytest.raises(QgsProcessingException) as caught:
        values(write(tmp_path, "a.sup", "PP one.txt\nPP two.txt\nPP three.txt\n"))
    for fault in (
        "'a.sup', line 3: cannot find",
        "'one.txt', line 2: a 3-D scheme needs PP PT3",
        "'one.txt', line 3: nearest neighbour needs",
        "'one.txt', line 4: the lower limit",
        "'one.txt', line 5: this card promises 3 points",
        "'one.txt', line 7: expected y",
        "'two.txt', line 1: group 1 already gives KS",
        "'two.txt', line 1: group 2 has no PP RAD",
        "'two.txt', line 4: variogram 8 has no",
        "'two.txt', line 5: the weights add up to 0.5",
        "'two.txt', line 6: the variogram type is 7",
        "'two.txt', line 7: PP XYZ is not",
        "'two.txt', line 8: group 2 already has",
    ):
        assert fault in str(caught.value)


def test_exported_cards_give_what_the_ordinary_algorithm_does(tmp_path):
    names = ["a b", 'say "x"', "#3", "PP", "e"]
    points = layers.points(CORNERS[:, :2], name=names, value=CORNERS[:, 2])
    model = {
        "RANGE": 80,
        "SILL": 2,
        "NUGGET": 0.1,
        "ANISOTROPY": 2,
        "BEARING": 30,
        "LOG_TRANSFORM": True,
        "MAX_POINTS": 4,
        "UPPER_LIMIT": 1.2,
    }
    file = run(
        "export_model_file",
        INPUT=points,
        ADH_METHOD=1,
        ADH_MATERIAL=3,
        OUTPUT=tmp_path / "a.pp",
        **model,
    )["OUTPUT"]
    usual = run(
        "pilot_point_kriging",
        POINTS=points,
        VALUE_FIELD="value",
        TARGET_LAYER=layers.points(TARGETS),
        OUTPUT_FEATURES="memory:",
        **model,
    )
    assert values(file) == pytest.approx(column(usual["OUTPUT_FEATURES"], "value"))
    assert "PP VG2 100 2 0.5 30.0 80.0" in (tmp_path / "a.pp").read_text()
    back = run("import_model_file", INPUT=file, OUTPUT="memory:")["OUTPUT"]
    assert (column(back, "name"), column(back, "zone")) == (["a b", "say 'x'", *names[2:]], [3] * 5)
