import numpy as np
import pytest

from aquikrig.core.calibration.stresses import StressRecord, transient_stresses


@pytest.mark.parametrize(
    ("until", "is_rate", "values", "changes"),
    [
        (False, True, [0, 5, 7], [10, 20]),
        (False, False, [5, 5, 7], [10, 20]),
        (True, True, [5, 7], [10]),
    ],
)
def test_records_of_one_name_and_place_form_one_history(until, is_rate, values, changes):
    here, there = [np.array([[0.0, 0.0]])], [np.array([[9.0, 0.0]])]
    records = [
        StressRecord("w", "w", here, value=7, time=20),
        StressRecord("w", "w", there, value=1, time=20),
        StressRecord("w", "w", here, value=5, time=10),
    ]
    first, _ = transient_stresses(records, until=until, is_rate=is_rate)
    assert (first.values.tolist(), first.changes.tolist()) == (values, changes)
