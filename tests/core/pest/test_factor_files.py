import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from aquikrig.core import Component, InputError, Kriging, Points, Search, Variogram, interpolate
from aquikrig.core.geostats.interpolation.reapplying import apply_factors
from aquikrig.core.pest.factor_files import reader as factor_reader
from aquikrig.core.pest.factor_files.header import FactorFormat, FactorHeader
from aquikrig.core.pest.factor_files.reader import FactorFile
from aquikrig.core.pest.factor_files.writer import FactorWriter

from support import Recorder, scatter

TEXT = "2dks\n 3 3\n 1 2 0.25 1 0.5\n 3 0.25\n 3 1 0.0 2 1.0\n"
BINARY = struct.pack(
    "<20sii" + "iififif" + "iifif",
    b"2dks".ljust(20),
    3,
    3,
    1,
    2,
    0.25,
    1,
    0.5,
    3,
    0.25,
    3,
    1,
    0,
    2,
    1,
)
CLASSIC = "pp.dat\nzones.inf\n3 1\n3\na\nb\nc\n1 1 2 0.75 1 0.5 3 0.25\n3 0 1 0.0 2 1.0\n"


def applied(path, values, mean=None, log=True):
    file = FactorFile(path)
    points = Points(np.zeros((len(values), 2)), values)
    return apply_factors(file.blocks(log), points, file.header.target_count, mean, Recorder())


@pytest.mark.parametrize(
    ("data", "mean"),
    [
        (BINARY, 1e3),
        (TEXT.encode(), 1e3),
        (TEXT.replace("\n", "\r\n").upper().encode("utf-16"), 1e3),
        (TEXT.replace("0.5", "5.0D-1").replace(" ", ",").rstrip().encode("utf-8-sig"), 1e3),
        (CLASSIC.encode(), None),
    ],
)
def test_hand_made_files(tmp_path, data, mean):
    (tmp_path / "f").write_bytes(data)
    assert_allclose(
        applied(tmp_path / "f", [100, 7, 10], mean), [10 ** (0.75 + 1 + 0.25), np.nan, 7]
    )


def test_classic_3d_constants_are_natural_logarithms(tmp_path):
    (tmp_path / "f").write_text(CLASSIC.replace("3 1\n3", "3 1 1\n3"))
    assert applied(tmp_path / "f", [100, 7, 10])[0] == pytest.approx(np.exp(0.75) * 10**1.25)


@pytest.mark.parametrize("form", FactorFormat)
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("search", [Search(max_points=6), Search(radius=250)])
def test_new_values_through_a_file_equal_a_new_kriging(
    tmp_path, monkeypatch, form, dimensions, search
):
    monkeypatch.setattr(factor_reader, "_CHUNK", 1000)  # So that records straddle chunks.
    (sources, values), targets = scatter(30, 0, dimensions), scatter(200, 1, dimensions)[0]
    method = Kriging(Variogram((Component(range=500.0),)), search, log=True, simple=True, mean=4.0)
    names, shape = [f"p{n}" for n in range(30)], (20, 10, 1)[:dimensions]
    with open(tmp_path / "f", "wb") as file:
        writer = FactorWriter(file, FactorHeader(form, 30, 200, dimensions, True, names, shape))
        interpolate(
            Points(sources, values), targets, method, monitor=Recorder(), _on_factors=writer
        )
    expected = interpolate(
        Points(sources, values[::-1]), targets, method, monitor=Recorder()
    ).values
    mean = None if form == FactorFormat.CLASSIC else 4.0
    assert_allclose(applied(tmp_path / "f", values[::-1], mean), expected, rtol=1e-6)


@pytest.mark.parametrize("data", [BINARY, b"2dko\n 3 3\n 1 2 0.0 1 0.375 3 0.625\n"])
def test_every_cut_within_a_record_is_noticed(tmp_path, data):
    whole = {56} if data is BINARY else {len(data) - 1}
    for length in set(range(len(data))) - whole:
        (tmp_path / "f").write_bytes(data[:length])
        with pytest.raises(InputError, match=r"cut off|expected the number"):
            applied(tmp_path / "f", [1, 2, 3])


@pytest.mark.parametrize("data", [BINARY, TEXT.encode(), CLASSIC.encode()])
def test_corrupt_files_give_values_or_our_error(tmp_path, data):
    random, refused = np.random.default_rng(0), 0
    for _ in range(300):
        damaged = bytearray(data)
        damaged[random.integers(len(data))] = random.choice([0, 9, 45, 46, 57, 101, 127, 255])
        (tmp_path / "f").write_bytes(damaged)
        try:
            file = FactorFile(tmp_path / "f")
            assert all(
                block.sources.max(initial=0) < file.header.source_count
                for block in file.blocks(False)
            )
        except InputError:
            refused += 1
    assert refused > 100


def test_a_missing_value_matters_only_if_it_is_used(tmp_path):
    (tmp_path / "f").write_text("2dko\n 3 1\n 1 2 0.0 1 0.5 3 0.5\n")
    assert applied(tmp_path / "f", [1, np.nan, 3], log=False) == [2]
    with pytest.raises(InputError, match="need a value for row 3"):
        applied(tmp_path / "f", [1, 2, np.nan])
