from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from aquikrig.core import InputError
from aquikrig.core.modflow.residuals import simulated_at_measurements
from aquikrig.core.tables.clock import Clock
from aquikrig.core.tables.events import DateOrder
from aquikrig.core.tables.times import as_date_or_time, as_times

HOURS = Clock(datetime(2024, 1, 1), 3600.0)


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["2024-01-02", None, "2024-01-01 06:00"], [24, np.nan, 6]),
        (["1.5", "", 20240102], [1.5, np.nan, 20240102]),
        (["20240102", "2024-01-03"], [24, 48]),
    ],
)
def test_a_column_holds_dates_only_if_one_cell_can_be_nothing_else(cells, times):
    assert_array_equal(as_times(cells, str, DateOrder.FROM_THE_DATA, HOURS), times)


def test_typed_text_is_a_time_a_date_or_nothing():
    texts = [" 0 ", "3/4/2024", " "]
    found = [as_date_or_time(text, "TIME", DateOrder.DAY_FIRST) for text in texts]
    assert found == [0.0, datetime(2024, 4, 3), None]
    with pytest.raises(InputError, match="TIME is 'spring'"):
        as_date_or_time("spring", "TIME", DateOrder.DAY_FIRST)


def test_a_measurement_at_the_last_time_copied_with_six_digits_has_a_value():
    times, heads = np.array([0.1, 2 / 3]), np.array([[1.0], [2.0]])
    wanted = np.array([0.666667, 0.6667])
    found = simulated_at_measurements(times, heads, np.zeros(2, int), wanted, wanted * np.nan, 0)
    assert_array_equal(found.simulated, [2.0, np.nan])
