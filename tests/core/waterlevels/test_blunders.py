import csv

import numpy as np
import pytest

from aquikrig.core.bores.wells import Wells
from aquikrig.core.geostats.interpolation.neighbours import Search
from aquikrig.core.geostats.points import Points
from aquikrig.core.geostats.variograms.anisotropy import Anisotropy
from aquikrig.core.geostats.variograms.fitting import PartialVariogram
from aquikrig.core.geostats.variograms.variogram import Component, Model, Variogram
from aquikrig.core.waterlevels.blunders import find_blunders
from aquikrig.core.waterlevels.design import Design, Measurements
from aquikrig.core.waterlevels.drift import Drift, DriftKind, DriftTerm, Polynomial
from aquikrig.core.waterlevels.elements import WellCones
from aquikrig.core.waterlevels.moving_neighbourhood import KrigingOptions, MovingSurface
from aquikrig.core.waterlevels.surface import Surface

from hydraulics import random_field
from support import ROOT, Recorder, scatter, variogram

FITTED = PartialVariogram(Model.EXPONENTIAL, anisotropy=Anisotropy())


def by_site(file, column):
    sites = {}
    with open(ROOT / "tests/data/capture-truths" / file) as table:
        for row in csv.DictReader(table):
            sites.setdefault(row["site"], []).append([float(row[n]) for n in ("x", "y", column)])
    return [np.array(rows) for rows in sites.values()]


def blunder_rows(places, heads, wells=None, model=FITTED):
    terms = []
    if wells is not None:
        terms = [DriftTerm(DriftKind.WELLS, "", WellCones(Wells(wells[:, :2], wells[:, 2])))]
    design = Design(
        Measurements(Points(places, heads)), Drift(Polynomial.LINEAR, terms), Recorder()
    )
    return [
        each.row for each in find_blunders(Surface(design, model, Search(), Recorder()), Recorder())
    ]


def test_at_most_one_clean_site_in_five_gets_a_warning():
    sites = list(zip(by_site("heads.csv", "head"), by_site("wells.csv", "rate")))
    warned = [bool(blunder_rows(heads[:, :2], heads[:, 2], wells)) for heads, wells in sites]
    print(f"{sum(warned)} of {len(warned)}")
    assert len(warned) == 35
    assert sum(warned) <= 7


@pytest.mark.slow
def test_errors_of_one_metre_are_found():
    random = np.random.default_rng(0)
    found = []
    for heads, wells in zip(by_site("heads.csv", "head"), by_site("wells.csv", "rate")):
        for row in random.choice(len(heads), 6, replace=False):
            values = heads[:, 2].copy()
            values[row] += random.choice([-1, 1])
            found.append(row in blunder_rows(heads[:, :2], values, wells))
    print(f"{sum(found)} of {len(found)}")
    assert np.mean(found) > 0.9


def test_the_score_is_the_studentised_residual_of_a_regression():
    """With a pure nugget, the model is least squares, and the point can be left out by hand."""
    places, _ = scatter(20)
    heads = np.random.default_rng(1).normal(0, 0.1, 20)
    heads[3] += 1
    design = Design(Measurements(Points(places, heads)), Drift(Polynomial.LINEAR), Recorder())
    model = Variogram([Component(Model.EXPONENTIAL, 1e-6, 0.04)])
    (blunder,) = find_blunders(Surface(design, model, Search(), Recorder()), Recorder())

    terms = np.column_stack([np.ones(20), places])
    others = np.delete(terms, 3, axis=0)
    coefficients, (square_sum,), *_ = np.linalg.lstsq(others, np.delete(heads, 3), rcond=None)
    variance = square_sum / 16 * (1 + terms[3] @ np.linalg.solve(others.T @ others, terms[3]))
    assert blunder.row == 3
    assert blunder.score == pytest.approx((heads[3] - terms[3] @ coefficients) / variance**0.5)


@pytest.mark.parametrize("kind", ["all points", "search", "local drift"])
def test_several_blunders_are_named_without_their_neighbours(kind):
    places, _ = scatter(300, seed=2)
    heads = random_field(places, variogram(reach=2000, sill=0.2), 0.2, seed=3)
    nearest = int(np.argsort(np.linalg.norm(places - places[10], axis=1))[3])
    planted = {10: 3.0, nearest: -1.5, 200: 1.5}
    heads[list(planted)] += list(planted.values())
    design = Design(Measurements(Points(places, heads)), Drift(Polynomial.LINEAR), Recorder())
    model = Variogram([Component(Model.EXPONENTIAL, 2000, 0.2)])
    search = Search() if kind == "all points" else Search(max_points=24)
    if kind == "local drift":
        surface = MovingSurface(design, model, search, KrigingOptions(), Recorder())
    else:
        surface = Surface(design, model, search, Recorder())
    assert {blunder.row for blunder in find_blunders(surface, Recorder())} == set(planted)


def test_an_exact_plane_and_a_handful_of_points_have_none():
    places, _ = scatter(30)
    assert not blunder_rows(places, 50 - places[:, 0] / 300)
    assert not blunder_rows(places[:4], np.array([1, 1.1, 1, 9]))
