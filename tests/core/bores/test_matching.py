import numpy as np
import pytest
from numpy.testing import assert_array_equal

from aquikrig.core import InputError
from aquikrig.core.bores.matching import match_measurements, one_for_each_bore, suspect_flags


def test_a_row_is_usable_with_a_bore_a_time_and_a_value_that_is_not_suspect():
    times, values = np.array([1, 2, np.nan, 4, 5]), np.array([10, 20, 30, 40, np.nan])
    suspect = suspect_flags([None, "X", 0, "no", ""], str)
    rows = match_measurements(["MW-1", "b"], ["mw-1", "B", "b", "c", "b"], times, values, suspect)
    assert rows.bores.tolist() == [0, 1, 1, -1, 1]
    assert rows.dated.tolist() == [True, True, False, False, True]
    assert rows.usable.tolist() == [True, False, False, False, False]


def test_bores_whose_names_differ_only_in_case_cannot_be_matched():
    with pytest.raises(InputError, match="Several bores are named a, A"):
        match_measurements(["a", "A", "b"], ["b"], *np.zeros((3, 1)))


def test_the_rows_of_a_bore_must_agree_on_its_place():
    places = np.array([[1, 2], [np.nan, np.nan], [1, 2], [5, 6]])
    found = one_for_each_bore(["a", "b"], ["a", "a", "A", "other"], places, "places")
    assert_array_equal(found, [[1, 2], [np.nan, np.nan]])
    with pytest.raises(InputError, match="several places: a"):
        one_for_each_bore(["a", "b"], ["a"] * 4, places, "places")
