from datetime import datetime

import numpy as np

from aquikrig.core.bores.rounds import join_rounds, rates_by_round, split_rounds


def march(*days):
    return [datetime(2024, 3, day) for day in days]


def test_dates_that_follow_each_other_form_one_round():
    calendar = join_rounds(march(20, 5, 1, 3, 8), 2)
    assert calendar.events == march(1, 8, 20)
    assert calendar.last_dates == march(5, 8, 20)
    assert calendar.events_of([*march(4, 6, 7, 14, 22), None]) == [*march(1, 1, 8, 14, 20), None]


def test_a_fraction_of_a_day_keeps_the_tides_of_one_day_apart():
    low, high = ([datetime(2024, 3, 1, hour, minute) for minute in (0, 40)] for hour in (6, 12))
    assert join_rounds(low + high, 0.1).events == [low[0], high[0]]
    assert join_rounds(low + high, 1).events == march(1)


def test_only_near_dates_with_other_wells_look_like_one_round():
    wells = [*"abcd", *"defg", *"defg", *"abc"]
    dates = march(*[1] * 4, *[2] * 4, *[9] * 4, *[30] * 3)
    assert split_rounds(dates, wells) == [tuple(march(1, 2))]


def test_rates_at_one_moment_add_up_and_those_of_several_are_averaged():
    calendar = join_rounds(march(1, 2), 1)
    rates = rates_by_round("aaab", march(1, 1, 2, 3), np.array([1.0, 2, 5, 7]), calendar)
    assert rates.rates.tolist() == [4, 7]
    assert rates.events == march(1, 1)
