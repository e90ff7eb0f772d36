"""The default graduation, where the truth is known. benchmarks/league.py measures it at length."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.experience.samples import Cells
from frailgrad.fitting import Fit, Fitting, fit_all, fit_auto, select
from frailgrad.intervals import limits
from frailgrad.models import Table
from frailgrad.samples.cells import expected_deaths

ONE_LAW = Fitting(baselines="gompertz", frailties="none")


def gompertz(age):
    return 3e-5 * np.exp(0.1 * age)


def whole_life(age):
    child, hump = 6e-3 * (age < 1) + 4e-4 * np.exp(-age / 2), np.exp(-12 * np.log(age / 22) ** 2)
    return 8e-5 + child + 6e-4 * hump + gompertz(age)


def wavy(age):
    return gompertz(age) * np.exp(0.2 * np.sin(age / 7))


def simulated(hazard, ages, deaths, seed):
    ages = np.array(ages)
    force = hazard(ages + 0.5)
    exposure = np.exp(-np.cumsum(force))
    exposure *= deaths / (exposure @ force)
    return Cells.of(ages, np.random.default_rng(seed).poisson(exposure * force), exposure)


def loss(fit, cells, hazard):
    true, found = hazard(cells.middle), fit.mortality().hazard(cells.middle)
    return 2 * cells.central @ (true * np.log(true / found) - true + found)


def test_a_law_comes_back_unbent(exact_cells):
    fit = fit_auto(exact_cells(gompertz))
    ages = np.arange(60.5, 91)
    assert fit.mortality().hazard(ages) == approx(gompertz(ages), rel=0.005)
    assert 2 < fit.n_parameters < 5


def test_infancy_and_the_accident_hump_are_followed_where_the_best_law_fails():
    cells = simulated(whole_life, range(101), 100_000, 1)
    laws = fit_all(cells)
    fit = fit_auto(cells, laws=laws)
    assert loss(fit, cells, whole_life) < 30 < loss(select(laws)[0], cells, whole_life) / 20
    assert fit.mortality().q(0) == approx(-np.expm1(-whole_life(0.5)), rel=0.1)


def test_england_and_wales_is_followed_at_both_ends(reference):
    rows = pd.read_csv(reference / "ew_male.csv").query("year == 2011 and age <= 100")
    cells = Cells.of(rows["age"], rows["deaths"], rows["exposure"])
    expected = expected_deaths(fit_auto(cells).mortality(), cells)
    gaps = np.abs(cells.deaths - expected) / np.sqrt(cells.deaths)
    assert max(*gaps[:5], *gaps[-5:]) < 3


def test_intervals_cover_a_truth_that_is_no_law():
    covered = []
    for seed in range(25):
        cells = simulated(wavy, range(40, 95), 5000, seed)
        lower, upper = limits(fit_auto(cells, ONE_LAW).draws(400, seed).hazard(cells.middle))
        covered.append((lower < wavy(cells.middle)) & (wavy(cells.middle) < upper))
    assert 0.9 < np.mean(covered) < 0.99


def test_its_degrees_of_freedom_are_how_far_the_fit_follows_each_death():
    cells = simulated(wavy, range(60, 90, 2), 5000, 2)
    laws = fit_all(cells, ONE_LAW)

    def expected(row, more):
        deaths = cells.deaths + more * (np.arange(len(cells.age)) == row)
        fit = fit_auto(replace(cells, deaths=deaths), laws=laws)
        return cells.central[row] * fit.mortality().hazard(cells.middle[row])

    follows = sum((expected(row, 8) - expected(row, -8)) / 16 for row in range(len(cells.age)))
    assert fit_auto(cells, laws=laws).n_parameters == approx(follows, rel=0.1)


def test_thin_data_gain_from_a_table_of_their_shape_and_thick_data_leave_a_wrong_one():
    def bumpy(age):
        return gompertz(age) * np.exp(0.5 * np.sin(age / 5))

    table = Table(np.arange(121.0), 0.7 * bumpy(np.arange(120) + 0.5))
    losses = np.zeros(2)
    for seed in range(8):
        cells = simulated(bumpy, range(50, 95), 200, seed)
        losses += [loss(fit_auto(cells, ONE_LAW, given), cells, bumpy) for given in (table, None)]
    assert losses[0] < losses[1] / 2
    cells = simulated(gompertz, range(50, 95), 20_000, 0)
    assert "weight_table" not in fit_auto(cells, ONE_LAW, table).estimates


def test_four_policies_a_life_say_what_the_lives_say():
    cells = simulated(wavy, range(50, 95), 2000, 3)
    policies = Cells.of(cells.age, 4 * cells.deaths, 4 * cells.central)
    one = fit_auto(cells, ONE_LAW)
    four = fit_auto(policies, ONE_LAW.model_copy(update={"overdispersion": 4.0}))
    assert four.n_parameters == approx(one.n_parameters, rel=0.01)
    assert four.draws(9, 1).q(cells.age) == approx(one.draws(9, 1).q(cells.age), rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_any_small_experience_gets_rates_that_expect_its_deaths_or_a_reason(seed):
    random = np.random.default_rng(seed)
    first = random.integers(0, 95)
    ages = np.arange(first, first + random.integers(3, 20))
    deaths = random.poisson(random.uniform(0.2, 30), len(ages)) + (ages == ages[1])
    cells = Cells.of(ages, deaths, np.full(len(ages), 10 ** random.uniform(2, 5)))
    fit = fit_auto(cells, ONE_LAW)
    assert fit.converged, fit.note
    assert cells.central @ fit.mortality().hazard(cells.middle) == approx(deaths.sum(), rel=0.02)
    assert np.isfinite(fit.draws(20, seed).q(np.arange(120.0))).all()


def test_it_is_stored_exactly(gamma_gompertz_lives):
    smoker = np.arange(2000) % 2
    lives = gamma_gompertz_lives(2000, 1, risk=np.exp(0.5 * smoker))
    fit = fit_auto(replace(lives, covariates={"smoker": smoker}), ONE_LAW)
    again = Fit.from_json(json.loads(json.dumps(fit.to_json())))
    first, second = (one.draws(5, 1, {"smoker": 1}).q([70.0, 90.0]) for one in (fit, again))
    assert np.array_equal(first, second)


def test_it_says_why_it_does_not_apply(gamma_gompertz_lives, exact_cells):
    lives = replace(gamma_gompertz_lives(200, 1), cluster=np.arange(200) // 2)
    assert "independent" in fit_auto(lives).note
    days = fit_auto(exact_cells(lambda age: 0.01 + 0 * age, range(100, 200)))
    assert not days.converged
    assert "human ages" in days.note
