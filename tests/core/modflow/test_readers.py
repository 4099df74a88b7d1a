import json
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core import InputError
from aquikrig.core.modflow.grid_files.any_grid import read_grid
from aquikrig.core.modflow.grids import GridPlacement
from aquikrig.core.modflow.result_file import ResultFile
from aquikrig.core.modflow.results import ModelResults

import models
from support import EXAMPLES, Recorder


def check_record(file, expected, markers):
    record = file.records[expected["index"]]
    values = file.values(record)
    assert (record.label, record.step, record.period, record.time) == tuple(
        expected[key] for key in ("text", "kstp", "kper", "totim")
    )
    assert ([*record.sizes], len(values)) == (expected["header_ints"], expected["n_values"])
    valid = values[(np.abs(values) < 1e20) & (np.abs(values[:, None] - markers) > 1e-3).all(axis=1)]
    assert len(valid) == expected["n_valid"]
    if len(valid):
        assert_allclose(
            [valid.min(), valid.max(), np.abs(valid).sum()],
            [expected[key] for key in ("min", "max", "abs_sum")],
            rtol=1e-9,
        )


def test_every_public_result_file(samples):
    cases = {
        name: case
        for name, case in json.loads((samples / "expected.json").read_text()).items()
        if "n_records" in case
    }
    assert len(cases) > 35
    for name, case in cases.items():
        log = Recorder()
        file = ResultFile(samples / name, log)
        precision = (
            "text"
            if file.layout.kind == "text"
            else {"f": "single", "d": "double"}[file.layout.real_code]
        )
        assert (precision, file.layout.has_record_markers, len(file.records), log.warnings) == (
            case["precision"],
            case["record_markers"],
            case["n_records"],
            [],
        ), name
        assert (sorted(file.labels), len({step.time for step in file.steps})) == (
            case["texts"],
            case["n_times"],
        ), name
        for record in case["first_record"], case["last_record"], *case.get("last_step_records", ()):
            check_record(file, record, case["nodata"])


def test_every_public_grid(samples):
    cases = {
        name: case
        for name, case in json.loads((samples / "expected.json").read_text()).items()
        if case["kind"].startswith("grid")
    }
    assert len(cases) > 7
    for name, case in cases.items():
        grid = read_grid(samples / name)
        assert len(grid) == case.get("ncells", case.get("nodes")), name
        if "sums" in case:
            assert grid.bottom.sum() == pytest.approx(
                case["sums"].get("botm", case["sums"].get("bot"))
            )
            assert grid.is_active(slice(0, len(grid))).sum() == case.get("n_active", len(grid))
        else:
            assert_allclose(grid.plane(2).corners().T.ravel(), case["extent_xmin_xmax_ymin_ymax"])
        for plane in grid.planes:
            assert_array_equal(
                plane.locate(plane[np.arange(len(plane))]), np.arange(len(plane)), name
            )


@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("real", "fd")
def test_every_budget_method_in_every_layout(tmp_path, real, marked):
    sizes, flows = (2, 2, 3), np.arange(1.0, 5).astype(f"<{real}").tobytes()
    parts = [
        *models.full("ZERO", np.ones((3, 2, 2)), 0, real=real),
        *models.listed("TWO", sizes, {12: -5, 1: 2}, real=real),
        *models.budget("THREE", sizes, 3, [struct.pack("<4i", 1, 3, 2, 1), flows], real=real),
        *models.budget("FOUR", sizes, 4, [flows], real=real),
        *models.budget(
            "FIVE",
            sizes,
            5,
            [
                struct.pack("<i", 2),
                b"IFACE".ljust(16),
                struct.pack("<i", 1),
                struct.pack(f"<i2{real}", 7, 9, 6),
            ],
            real=real,
        ),
    ]
    (tmp_path / "b").write_bytes(models.joined(parts, marked))
    file = ResultFile(tmp_path / "b", Recorder())
    found = [
        dict(zip(*(each.tolist() for each in file.entries(record)[:2]))) for record in file.records
    ]
    assert found[1:] == [{11: -5, 0: 2}, {0: 1, 9: 2, 6: 3, 3: 4}, {0: 1, 1: 2, 2: 3, 3: 4}, {6: 9}]
    assert (sum(found[0].values()), len(file.steps)) == (12, 1)


def test_formatted_heads_whose_numbers_touch(tmp_path):
    header = (
        "    1    1   1.000000E+00   1.000000E+00             HEAD     3     1     1 (2F8.3)\r\n"
    )
    (tmp_path / "h").write_text(f"{header}1056.255-999.990\r\n********\r\n{header}   1.000")
    log = Recorder()
    file = ResultFile(tmp_path / "h", log)
    assert_array_equal(file.values(file.records[0]), [1056.255, -999.99, np.nan])
    assert "cut off" in log.warned


def test_times_markers_and_the_water_table(tmp_path):
    layers = [[1e30, -1e30, -999.99, 4]], [[1e30, 2, 3, 9]]
    (tmp_path / "h").write_bytes(
        models.joined(
            part
            for n, values in enumerate(layers)
            for part in models.array(values, 100.99999, n + 1)
        )
    )
    (tmp_path / "g").write_text("1 4\n0 0 0\n4*1\n1\n")
    log = Recorder()
    file, grid = ResultFile(tmp_path / "h", log), read_grid(tmp_path / "g")
    assert_array_equal(
        ModelResults(file, grid, log, [-999.99]).water_table(file.step_at(101), "HEAD"),
        [np.nan, 2, 3, 4],
    )
    assert not log.warnings
    ModelResults(file, grid, log).layer_values(file.steps[0], "HEAD", 0)
    assert "holds the value -999.99" in log.warned
    with pytest.raises(InputError, match=r"nearest times are 100\.99999"):
        file.step_at(102)


def test_records_beyond_4_gb(tmp_path):
    header, count = (
        struct.pack("<2i2d16s3i", 1, 1, 1, 1, b"HEAD".ljust(16), 10_000, 10_000, 1),
        10**8,
    )
    with open(tmp_path / "h", "wb") as file:  # Sparse, so it takes no room.
        for record in range(7):
            file.seek(record * (52 + 8 * count))
            file.write(header)
        file.seek(8 * (count - 1), 1)
        file.write(struct.pack("<d", 42))
    file = ResultFile(tmp_path / "h", Recorder())
    assert_array_equal(file.values_at(file.records[6], np.array([0, count - 1])), [0, 42])


def test_a_text_dis_file_with_every_kind_of_array(tmp_path):
    (tmp_path / "Arrays").mkdir()
    (tmp_path / "Arrays/Top.ref").write_text("4*5\n5, 6\n")
    (tmp_path / "bed.txt").write_text("6*-1.5D0\n")
    (tmp_path / "m.nam").write_text("DIS 11 M.DIS\nDATA 40 bed.txt\n")
    (tmp_path / "m.dis").write_text(
        "# made by hand\n2 2 3 1 4 2\n1 0\nINTERNAL 10 (FREE) -1 # delr\n1 2 3\n         0       50.\n"
        "OPEN/CLOSE 'arrays\\top.REF' 2 (FREE) -1\nCONSTANT 0\nEXTERNAL 40 1 (FREE) -1\n"
        "        11        1.(2F5.1)                     -1\n-10.0-11.0\n-12.0\n-13.0-14.0\n-15.0\n1 1 1 SS\n"
    )
    grid = read_grid(tmp_path / "m.dis", GridPlacement((1000, 2000), 90))
    assert_array_equal(grid.top, [10] * 5 + [12] + [-1.5] * 6)
    assert_array_equal(grid.bottom[6:], -np.arange(10, 16))
    assert_allclose(grid.centres()[[0, 5]], [[925, 2005, 5], [975, 2045, 6]])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"name,x,y\n", "a text file"),
        (b"GRID DIS", "a grid file"),
        (b"\0\1\2" * 99, "not a file of MODFLOW"),
        (models.joined(models.array(np.ones((9, 9)), real="d"))[:-8], "cut off within its first"),
    ],
)
def test_what_is_no_result_file_is_named(tmp_path, data, message):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=message):
        ResultFile(tmp_path / "f", Recorder())


@pytest.mark.parametrize("name", ["site_disv.hds", "site_disv.cbc"])
def test_a_cut_file_gives_its_whole_records(tmp_path, name):
    data, whole = (
        (EXAMPLES / "site" / name).read_bytes(),
        ResultFile(EXAMPLES / "site" / name, Recorder()).records,
    )
    for length in np.random.default_rng(0).integers(len(data) // 2 + 1, len(data), 40):
        (tmp_path / "f").write_bytes(data[:length])
        log = Recorder()
        records = ResultFile(tmp_path / "f", log).records
        assert records == whole[: len(records)] != whole
        assert "cut off" in log.warned


@pytest.mark.parametrize(
    "name", ["site_disv.hds", "site_disv.cbc", "site_disv.disv.grb", "site.dis.grb"]
)
def test_a_corrupt_file_gives_data_or_our_error(tmp_path, name):
    data, random, refused = (EXAMPLES / "site" / name).read_bytes(), np.random.default_rng(1), 0
    for trial in range(300):
        damaged, at = bytearray(data), random.integers([60, 2500, len(data)][trial % 3])
        damaged[at : at + 4] = random.choice(
            [b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"9999", b"\1\0\0\1"]
        )
        (tmp_path / "f").write_bytes(damaged)
        try:
            if name.endswith("grb"):
                assert read_grid(tmp_path / "f").centres().nbytes < 3 * len(data)
            else:
                file = ResultFile(tmp_path / "f", Recorder())
                assert sum(file.values(record).nbytes for record in file.records) <= 2 * len(data)
        except InputError:
            refused += 1
    assert 20 < refused < 280
