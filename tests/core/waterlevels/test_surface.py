from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from aquikrig.core import Anisotropy, Component, InputError, Model, Points, Search, Variogram
from aquikrig.core.bores.wells import Wells
from aquikrig.core.geostats.variograms import covariance
from aquikrig.core.geostats.variograms.fitting import PartialVariogram
from aquikrig.core.waterlevels import physics
from aquikrig.core.waterlevels.design import Design, Measurements
from aquikrig.core.waterlevels.drift import Drift, DriftKind, DriftTerm
from aquikrig.core.waterlevels.elements import Covariate, LineElements, Ponds, WellCones
from aquikrig.core.waterlevels.mapping import Blanking, map_surface
from aquikrig.core.waterlevels.surface import Surface
from aquikrig.core.waterlevels.validation import leave_one_out

import hydraulics
from support import Recorder, cell_centres, lags, scatter, variogram

MODEL = Variogram((Component(1, 500.0, 2.0, Anisotropy(2.5, 40)),), 0.1)
GAMMA = variogram(1, 500, 2, 0.1, 2.5, 40)
SOURCES, VALUES = scatter(40)
TARGETS = np.vstack([scatter(20, 1)[0], SOURCES[:3]])
PUMPS = np.array([[300.0, 400.0], [700.0, 550.0]])
TRENCH = np.array([[200.0, 800.0], [600.0, 900.0]])


def wells(*rates, group=""):
    return DriftTerm(DriftKind.WELLS, group, WellCones(Wells(PUMPS, np.array(rates, float))))


def trench(shift=0.0):
    return DriftTerm(
        DriftKind.LINES, "", LineElements(TRENCH[:1] + shift, TRENCH[1:] + shift, np.array([0.8]))
    )


def cone(places, *rates):
    return sum(hydraulics.well(places, pump, rate) for pump, rate in zip(PUMPS, rates))


def fit(
    drift,
    places=SOURCES,
    values=VALUES,
    events=None,
    errors=None,
    model=MODEL,
    search=None,
    log=None,
):
    log = log or Recorder()
    design = Design(Measurements(Points(places, values, events), errors), drift, log)
    return Surface(design, model, search or Search(), log)


def mapped(surface, targets=TARGETS, **options):
    return np.array(map_surface(surface, targets, Recorder(), variance=True, **options)[:2])


def columns(places, *rates):
    return np.column_stack([np.ones(len(places)), places / 1000, cone(places, *rates) / 100])


@pytest.mark.parametrize("model", [MODEL, PartialVariogram()], ids=["given", "fitted"])
@pytest.mark.parametrize("search", [Search(), Search(max_points=8)], ids=["all", "local"])
def test_a_plane_with_wells_a_line_and_a_pond_comes_back_to_rounding(engine, model, search):
    def heads(places):
        sinks = cone(places, 500, -500) + hydraulics.line(places, *TRENCH, 0.8)
        return (
            1400
            + places @ [0.003, -0.004]
            + (sinks + hydraulics.pond(places, (800, 200), 90, 0.02)) / 250
        )

    shift = np.array([412_000.0, 7_478_000.0])
    terms = [
        DriftTerm(DriftKind.WELLS, "", WellCones(Wells(PUMPS + shift, np.array([500.0, -500.0])))),
        trench(shift),
        DriftTerm(
            DriftKind.PONDS,
            "",
            Ponds(np.array([[800, 200]]) + shift, np.array([90.0]), np.array([0.02])),
        ),
    ]
    surface = fit(Drift(1, terms), SOURCES + shift, heads(SOURCES), model=model, search=search)
    targets = np.vstack([TARGETS, PUMPS, TRENCH])
    assert_allclose(mapped(surface, targets + shift)[0, 0], heads(targets), atol=1e-8, rtol=0)
    assert_allclose(
        [1 / each.estimate.value for each in physics.coefficients(surface)], 250, rtol=1e-8
    )
    (trend,) = physics.trends(surface)
    assert_allclose(
        [trend.gradient.value, trend.direction.value],
        [0.005, 360 - np.degrees(np.arctan(0.75))],
        rtol=1e-8,
    )
    assert trend.coefficients["constant"].value == pytest.approx(
        1400 + SOURCES.mean(axis=0) @ [0.003, -0.004]
    )


def test_no_block_of_a_large_grid_drops_a_term():
    def heads(places):
        return (
            50
            + (places / 100) ** 2 @ [0.1, -0.2]
            + places.prod(axis=1) / 1e5
            + cone(places, 300, 0) / 80
        )

    cells = cell_centres(250, 250, 4)
    assert_allclose(
        mapped(fit(Drift(2, [wells(300, 0)]), values=heads(SOURCES)), cells)[0, 0],
        heads(cells),
        atol=1e-9,
    )


@pytest.mark.parametrize("search", [Search(), Search(radius=1250)], ids=["all", "radius"])
@pytest.mark.parametrize("noisy", [False, True])
def test_estimates_and_variances_solve_the_bordered_system(engine, search, noisy):
    # The radius reaches every point from these targets, but only the local equations know that.
    errors, targets = np.linspace(0, 0.6, 40) * noisy, np.vstack([TARGETS, [[0, 0]]])
    reached = lags(targets, SOURCES).max(axis=1) <= 1250
    expected = hydraulics.universal_kriging(
        GAMMA,
        SOURCES,
        VALUES,
        columns(SOURCES, 300, 100),
        targets,
        columns(targets, 300, 100),
        errors**2,
    )
    ours = mapped(fit(Drift(1, [wells(300, 100)]), errors=errors, search=search), targets)[:, 0]
    assert reached.sum() > 20
    assert_allclose(ours[:, reached], expected[:, reached], atol=1e-10)


def test_blas_takes_over_for_many_points_with_the_same_answer(monkeypatch):
    before = mapped(fit(Drift(1)))
    monkeypatch.setattr(covariance, "_MOST_IN_KERNEL", 10)
    assert_allclose(mapped(fit(Drift(1))), before, atol=1e-11)


def test_the_power_model(engine):
    def gamma(first, second):
        return 0.01 * lags(first, second) ** 1.3

    model = Variogram((Component(Model.POWER, sill=0.01, exponent=1.3),))
    expected = hydraulics.universal_kriging(
        gamma, SOURCES, VALUES, columns(SOURCES, 300, 100), TARGETS, columns(TARGETS, 300, 100)
    )
    assert_allclose(
        mapped(fit(Drift(1, [wells(300, 100)]), model=model))[:, 0], expected, atol=1e-9
    )


RATES = {"a": (300, 100), "b": (0, 250), "c": (0, 0)}
EVENTS = ["a"] * 25 + ["b"] * 3 + ["c"] * 12
DATED = DriftTerm(
    DriftKind.WELLS, "", {event: wells(*rates).elements for event, rates in RATES.items()}
)


def test_shared_coefficients_equal_one_system_of_all_events(engine):
    parts = [SOURCES[np.array(EVENTS) == event] for event in RATES]
    own = [columns(places, *rates) for places, rates in zip(parts, RATES.values())]
    design = np.column_stack(
        [block_diag(*(each[:, :3] for each in own)), np.concatenate(own)[:, 3]]
    )
    inverse = np.linalg.inv(block_diag(*(2.1 - GAMMA(places, places) for places in parts)))
    spread = np.linalg.inv(design.T @ inverse @ design)
    beta = spread @ design.T @ inverse @ VALUES
    log = Recorder()
    surface = fit(Drift(1, [DATED], share_coefficients=True), events=EVENTS, log=log)
    assert_allclose(
        physics.coefficients(surface)[0].estimate, [beta[-1] / 100, spread[-1, -1] ** 0.5 / 100]
    )
    assert "dropped for c" in log.notes[0]
    right = np.zeros((40, len(TARGETS)))
    right[25:28] = 2.1 - GAMMA(parts[1], TARGETS)
    terms = np.zeros((10, len(TARGETS)))
    terms[[3, 4, 5, 9]] = columns(TARGETS, 0, 250).T
    gap = terms - design.T @ inverse @ right
    values = terms.T @ beta + right.T @ inverse @ (VALUES - design @ beta)
    variances = 2.1 - (right * (inverse @ right)).sum(axis=0) + (gap * (spread @ gap)).sum(axis=0)
    assert_allclose(mapped(surface)[:, 1], [values, variances], rtol=1e-8)


def test_unshared_events_are_separate_maps():
    events = ["a"] * 25 + ["b"] * 15
    together = mapped(fit(Drift(1, [DATED]), events=events))
    assert_allclose(
        together[:, 1],
        mapped(fit(Drift(1, [wells(0, 250)]), SOURCES[25:], VALUES[25:]))[:, 0],
        atol=1e-10,
    )


@pytest.mark.parametrize(
    "search",
    [Search(), Search(max_points=7), Search(radius=300, min_points=3)],
    ids=["all", "seven", "radius"],
)
def test_leave_one_out_equals_a_rerun_without_the_point(engine, search):
    drift, events, errors = (
        Drift(1, [DATED, trench()], share_coefficients=True),
        np.repeat(["a", "b"], 20),
        np.linspace(0, 0.4, 40),
    )
    ours = leave_one_out(fit(drift, events=list(events), errors=errors, search=search), Recorder())
    for row in range(0, 40, 3):
        kept = np.arange(40) != row
        rerun = fit(
            drift, SOURCES[kept], VALUES[kept], list(events[kept]), errors[kept], search=search
        )
        expected = rerun.predict(row // 20, SOURCES[[row]], variance=True)
        assert_allclose(
            [ours.estimates[row], ours.variances[row]],
            [expected.values[0], expected.variances[0] + errors[row] ** 2],
            rtol=1e-8,
        )


def test_a_point_that_the_drift_needs_is_not_given_a_false_check():
    places, log = np.array([[0, 0], [100, 0], [200, 0], [300, 0], [150, 90.0]]), Recorder()
    result = leave_one_out(fit(Drift(1), places, VALUES[:5]), log)
    assert np.isnan(result.estimates).tolist() == [False] * 4 + [True]
    assert "1 point could not be checked" in log.warned


def test_rates_matter_within_a_group_but_not_their_scale_or_with_a_group_each():
    def separate(first, second):
        return mapped(fit(Drift(1, [wells(first, 0, group="a"), wells(0, second, group="b")])))

    base, scaled = fit(Drift(1, [wells(300, 100)])), fit(Drift(1, [wells(3e5, 1e5)]))
    assert_allclose(mapped(scaled), mapped(base), atol=1e-10)
    assert_allclose(
        np.multiply(physics.coefficients(scaled)[0].estimate, 1000),
        physics.coefficients(base)[0].estimate,
    )
    assert np.abs(mapped(fit(Drift(1, [wells(300, 200)]))) - mapped(base))[0].max() > 1e-3
    assert_allclose(separate(300, 200), separate(300, 100), atol=1e-10)


def test_a_group_that_never_pumps_is_dropped_aloud():
    log = Recorder()
    assert_allclose(
        mapped(fit(Drift(1, [wells(0, 0, group="spare")]), log=log)), mapped(fit(Drift(1)))
    )
    assert "wells 'spare' is dropped" in log.warned


@pytest.mark.parametrize(
    ("size", "message"), [(-1, "unphysical sign"), (0.02, "cannot be told from zero"), (5, "")]
)
def test_signs(size, message):
    log = Recorder()
    physics.warn_of_signs(
        fit(Drift(1, [wells(300, 100)]), values=size * cone(SOURCES, 300, 100) / 100), log
    )
    assert message in log.warned
    assert bool(message) == bool(log.warnings)


LINE = np.outer(np.arange(6), [30.0, 40.0])
RING = PUMPS[0] + 100 * np.column_stack([np.sin(np.arange(9)), np.cos(np.arange(9))])


@pytest.mark.parametrize(
    ("drift", "places", "events", "message"),
    [
        (Drift(1), LINE, None, "cannot determine the trend in y: the points lie on a line"),
        (Drift(1), LINE * [0, 1], None, "cannot determine the trend in x"),
        (
            Drift(1, [wells(1, 2), trench()]),
            SOURCES[:3],
            None,
            "3 distinct points, but the drift has 5 terms",
        ),
        (Drift(1, [wells(9, 0, group="EW")]), RING, None, "cannot determine the wells 'EW'"),
        (
            Drift(0, [wells(1, 2, group="a"), wells(2, 4, group="b")]),
            SOURCES,
            None,
            "determine the wells 'b'",
        ),
        (
            Drift(1, [DATED]),
            SOURCES,
            EVENTS,
            "3 distinct points in event 'b'.*share the coefficients",
        ),
        (Drift(1, [DATED]), SOURCES, ["a"] * 20 + ["d"] * 20, "no record of the wells for d"),
        (Drift(1, [DATED], True), SOURCES[:6], ["a"] * 3 + ["b"] * 3, "6 measurements.*7 terms"),
        (
            Drift(
                0,
                [
                    DriftTerm(
                        DriftKind.RASTER,
                        "dem",
                        Covariate(lambda p: np.where(p[:, 0] > 100, np.nan, 1)),
                    )
                ],
            ),
            LINE,
            None,
            "'dem' has no value at row 5, row 6",
        ),
        (Drift(0), np.ones((4, 2)), None, "too few distinct locations"),
    ],
)
def test_what_the_data_cannot_determine_is_named(drift, places, events, message):
    with pytest.raises(InputError, match=message):
        fit(drift, places, VALUES[: len(places)], events)


def test_points_on_a_line_do_for_ordinary_kriging_and_equal_values_give_a_flat_map():
    values, variances = mapped(fit(Drift(0), LINE, np.full(6, 7.0), model=PartialVariogram()))
    assert_allclose(values, 7)
    assert 0 <= variances.min() <= variances.max() < 1e-15


def test_three_points_give_their_plane_with_a_warning():
    log = Recorder()
    surface = fit(Drift(1), SOURCES[:3], SOURCES[:3] @ [1, 2], model=PartialVariogram(), log=log)
    assert_allclose(mapped(surface)[0, 0], TARGETS @ [1, 2])
    assert "only a guide" in log.warned


def test_poor_conditioning_is_warned_of():
    log = Recorder()
    fit(
        Drift(0),
        np.vstack([SOURCES[:5], SOURCES[0] + 0.01]),
        VALUES[:6],
        model=replace(MODEL, components=(Component(2, 1000.0),), nugget=0),
        log=log,
    )
    assert "poorly conditioned" in log.warned


def test_blanking():
    square = np.array([[0, 0], [500, 0], [500, 1000], [0, 1000], [0, 0]], float)
    values = mapped(fit(Drift(1)), blanking=Blanking([[square]], 80))[0, 0]
    assert (
        np.isnan(values).tolist()
        == ((TARGETS[:, 0] > 500) | (lags(TARGETS, SOURCES).min(axis=1) > 80)).tolist()
    )


def test_20_000_points_need_a_local_search_and_then_give_the_exact_drift():
    places = scatter(20_000)[0]
    drift, heads = Drift(1, [wells(300, 100)]), places @ [0.01, 0.02] + cone(places, 300, 100) / 50
    with pytest.raises(InputError, match="largest number of points"):
        fit(drift, places, heads)
    surface = fit(drift, places, heads, search=Search(max_points=12))
    assert physics.transmissivity(surface).value == pytest.approx(50)
    assert_allclose(mapped(surface)[0, 0], TARGETS @ [0.01, 0.02] + cone(TARGETS, 300, 100) / 50)


@pytest.mark.slow
def test_standard_errors_cover_the_truth_as_often_as_they_say():
    scores = []
    for seed in range(400):
        values = (
            SOURCES @ [0.03, 0.04]
            + cone(SOURCES, 300, 100) / 50
            + hydraulics.random_field(SOURCES, GAMMA, 2.1, seed)
        )
        surface = fit(Drift(1, [wells(300, 100)]), values=values)
        figures = physics.coefficients(surface)[0].estimate, *physics.trends(surface)[0][2:]
        scores.append(
            [
                (f.value - truth) / f.standard_error
                for f, truth in zip(figures, (0.02, 0.05, 216.8699))
            ]
        )
    assert_allclose(np.std(scores, axis=0), 1, atol=3 / np.sqrt(800))
