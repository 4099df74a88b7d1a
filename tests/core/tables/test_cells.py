import numpy as np
import pytest
from numpy.testing import assert_array_equal

from aquikrig.core import InputError
from aquikrig.core.tables.cells import as_label, as_numbers, spreadsheet_safe


def numbers(cells):
    return as_numbers(cells, lambda row: f"Row {row + 1}")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([" 1.5 ", 2, "1.0D3", "\u22124"], [1.5, 2, 1000, -4]),
        ([None, "", "NM", "dry", "#N/A", "3"], [np.nan] * 5 + [3]),
        (["1,5", "1,234", "1,5E-3"], [1.5, 1.234, 0.0015]),
        (["0,125"], [0.125]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234,567", "1,000"], [1234567, 1000]),
        (["4.478.600,5", "412.300"], [4478600.5, 412300]),
        (["4\u00a0478\u00a0600,5"], [4478600.5]),
    ],
)
def test_numbers_stored_as_text(cells, expected):
    assert_array_equal(numbers(cells), expected)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["7", "1,234"], "Row 2.*decimals or thousands"),
        (["1,5", "2.5"], "Row 1"),
        (["1", "<0.5"], "Row 2 is '<0.5'"),
        ([np.inf], "infinite"),
    ],
)
def test_what_is_doubtful_is_refused(cells, message):
    with pytest.raises(InputError, match=message):
        numbers(cells)


def test_labels():
    assert [as_label(cell) for cell in (2, 2.0, " 2 ", "2.0", "Sand ", "", None, np.nan)] == [
        2
    ] * 4 + ["Sand"] + [None] * 3


def test_formulas_stay_text():
    assert [spreadsheet_safe(text) for text in ("=A1", "@x", "-1.5", "MW-1", "-")] == [
        "'=A1",
        "'@x",
        "-1.5",
        "MW-1",
        "-",
    ]
