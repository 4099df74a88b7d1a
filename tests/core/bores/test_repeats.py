import numpy as np
import pytest

from aquikrig.core.bores.repeats import quantity_column

KEYS = ["a", "a", "b", "b", "c", "c"]
DEPTH_AND_LEVEL = [13.2, 118.3, 17.8, 116.2, 12.1, 120.7]
CLOSE = [13.2, 13.7, 17.8, 18.3, 12.1, 12.6]


@pytest.mark.parametrize(
    ("heading", "labels", "values", "found"),
    [
        ("parameter_cd", [62610, 62611], CLOSE, True),
        ("obs_point_datum", ["DTW", "SWL"], CLOSE, True),
        ("Unit", ["m", "ft"], CLOSE, True),
        ("what", ["Depth to water", "Elevation"], CLOSE, True),
        ("code", ["K1", "K2"], DEPTH_AND_LEVEL, True),
        ("method", ["tape", "logger"], CLOSE, False),
        ("type", ["manual level", "logger level"], CLOSE, False),
        ("Datum", ["2024-03-12", "2024-03-13"], CLOSE, False),
        ("parameter_cd", [62610, 62611], [1, 1, 2, np.nan, 3, 3], False),
    ],
)
def test_different_quantities_are_told_from_repeated_readings(heading, labels, values, found):
    columns = {"id": range(6), "bore": KEYS, heading: labels * 3}
    column = quantity_column(KEYS, np.array(values, float), columns.items())
    assert (column and column.heading) == (heading if found else None)
