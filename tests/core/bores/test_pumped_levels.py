import numpy as np
import pytest

from aquikrig.core.bores.pumped_levels import in_pumping_well
from aquikrig.core.bores.wells import Wells

PLACES = np.array([(0.3, 0), (2, 0), (20, 0), (900, 0)])


@pytest.mark.parametrize(
    ("names", "well_name", "expected"),
    [
        (["a", "b", "c", "d"], "PW", [0]),
        (["a", "b", "pw", "d"], "PW", [0, 2]),
        (["a", "b", "c", "PW"], "PW", [0]),  # too far to be the same well
        (["Site A"] * 4, "Site A", [0]),
        (["3", "1", "2", "4"], "1", [0]),
    ],
)
def test_a_piezometer_beside_a_well_is_not_in_it(names, well_name, expected):
    wells = Wells(np.zeros((1, 2)), np.array([-5.0]), names=[well_name])
    assert np.flatnonzero(in_pumping_well(PLACES, names, wells, 1000)).tolist() == expected
