"""No-data markers, and true values that merely equal one."""

import numpy as np
import pytest

from aquikrig.core.tables.no_data import marker_mask, place_marker_mask

HEADS = [118.33, 116.23, 117.53, 120.66, 119.74, 119.12, 119.72, 118.11]
MARKERS = [-9999, -999, -99, 999, 9999, 99999, -999.99, -999.25, -32768, 1e30, -1e30, 1.70141e38]


@pytest.mark.parametrize("marker", [*MARKERS, float(np.float32(-999.99)), -3.4028235e38, -99999.9])
def test_a_marker_among_heads_is_found(marker):
    assert marker_mask([*HEADS, marker, np.nan]).tolist() == [False] * 8 + [True, False]


@pytest.mark.parametrize(
    ("values", "markers"),
    [
        ([118.2], [-9999]),
        ([118.2], [-99]),
        ([118.2], [9999]),
        ([118.2, 118.4], [-9999] * 50),
        (HEADS, [-9999, 9999, 1e30, -999]),
        ([990, 999, 1004, 1010], [-9999, 9999]),
        ([1397.4, 1398.1, 1399.6, 1401.2, 1400.3], [999]),
        ([-2.5, 0.3, 1.8, 4.0], [-99, -999]),
        ([1, 30, 450, 8000], [-999, -9999, 1e30]),
        ([*np.linspace(116, 121, 40), 11833], [9999]),
        ([], [-9999, 1e30]),
    ],
)
def test_markers_are_told_from_values(values, markers):
    assert marker_mask([*values, *markers]).tolist() == [False] * len(values) + [True] * len(
        markers
    )


@pytest.mark.parametrize(
    "values",
    [
        [990, 993.5, 999, 1004, 1010],
        [999, *np.linspace(1010, 1011, 100)],
        [1, 12, 150, 900, 8000, 9999],
        [0.01, 0.2, 1.5, 8, 100, 999],
        [-99, -104.5, -112, -130],
        [-99, -395, -250, -140],
        [999, 850],
        [999, 850, 850, 860],
        [0, 999, 0],
        [999],
        [-99],
        [*HEADS, 5000, -1],
    ],
)
def test_true_values_stay(values):
    assert not marker_mask(values).any()


def test_a_rate_may_be_negative_among_positive_ones():
    assert not marker_mask([1200, 850, -99], signed=True).any()
    assert not marker_mask([999, -999], signed=True).any()
    assert not marker_mask([1220, 860, -400, -999], signed=True).any()
    assert marker_mask([1200, 850, -9999], signed=True).tolist() == [False, False, True]


def test_markers_in_coordinates():
    local = np.random.default_rng(0).uniform(0, 100, (9, 2))
    utm = local * 10 + (412_000, 4_478_000)
    degrees = local / 1e4 + (-98.9, 40.4)
    for site, place, is_marker in [
        (utm, (-9999, -9999), True),
        (utm, (412_300, -999), True),
        (utm, (0, 0), False),
        (local, (-999, -999), True),
        (local, (-9999, 50), True),
        (local, (999, 50), False),
        (degrees, (-999, 40.4), True),
        (degrees, (-99, 40.4), False),
    ]:
        assert place_marker_mask(np.vstack([site, place])).tolist() == [False] * 9 + [is_marker]
