import numpy as np
from numpy.testing import assert_allclose

from aquikrig.core.bores.histories import Readings
from aquikrig.core.bores.pumping import PumpingRecord, pumping_by_cell, pumping_by_period

from support import Recorder


def test_meter_readings_are_shared_out_over_periods_and_summed_in_cells():
    # Bore a pumps 10 a day for 20 days, and b pumps 4 a day from day 5 to day 10.
    log, names = Recorder(), ["a", "b"]
    readings = Readings(
        names, np.array([0, 0, 1, 1]), np.array([0.0, 20, 5, 10]), np.array([100.0, 300, 0, 20])
    )
    bounds = np.array([0.0, 10, 20])
    by_bore, coverage = pumping_by_period(readings, PumpingRecord.METER_READINGS, bounds, 1, log)
    assert_allclose(by_bore.volumes, [[100, 20], [100, np.nan]])
    assert_allclose(coverage, [[1, 0.5], [1, 0]])
    assert "every period for b" in log.warned
    nodes, by_cell = pumping_by_cell(by_bore, names, np.array([7, 7]), log)
    assert nodes.tolist() == [7]
    assert_allclose(by_cell.mean_rates, [[12], [10]])
