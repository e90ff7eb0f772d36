"""Whittaker-Henderson against dense solutions, the laws' own likelihoods and known truth."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from frailgrad.experience.samples import Cells, Lives
from frailgrad.fitting import Fit, expected_deaths, fit
from frailgrad.fitting.selection import rank
from frailgrad.fitting.smoothing.graduation import whittaker_henderson
from frailgrad.samples.lives import LivesSample

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AGES = np.arange(50, 80)
TRUTH = np.exp(-5 + 0.09 * (AGES - 50) + 0.3 * np.sin(AGES / 4))
SECOND = np.diff(np.eye(len(AGES)), 2, axis=0)


def simulated(seed=1, exposure=3000.0):
    deaths = np.random.default_rng(seed).poisson(exposure * TRUTH)
    return Cells.of(AGES, deaths, np.full(len(AGES), exposure))


def dense(cells, smoothing):
    """Iteratively reweighted least squares: log rates, degrees of freedom and log evidence."""
    penalty, theta = smoothing * SECOND.T @ SECOND, np.log((cells.deaths + 1) / cells.central)
    for _ in range(25):
        mean = cells.central * np.exp(theta)
        precision = np.diag(mean) + penalty
        theta = np.linalg.solve(precision, mean * theta + cells.deaths - mean)
    evidence = stats.poisson.logpmf(cells.deaths, mean).sum() - theta @ penalty @ theta / 2
    evidence += (len(SECOND) * np.log(smoothing) - np.linalg.slogdet(precision)[1]) / 2
    return theta, np.trace(np.linalg.solve(precision, np.diag(mean))), evidence


def test_matches_a_dense_solution():
    cells = simulated()
    best = optimize.minimize_scalar(lambda x: -dense(cells, np.exp(x))[2], bounds=(0, 15))
    theta, freedom, _ = dense(cells, np.exp(best.x))
    found = whittaker_henderson(cells)
    assert found.estimates["smoothing"] == pytest.approx(np.exp(best.x), rel=2e-3)
    assert found.n_parameters == pytest.approx(freedom, rel=1e-3)
    np.testing.assert_allclose(found.mortality().log_hazard(AGES), theta, atol=1e-4)
    loglik = stats.poisson.logpmf(cells.deaths, expected_deaths(found.mortality(), cells)).sum()
    assert found.loglik == pytest.approx(loglik)


def test_binomial_matches_a_general_optimiser():
    trials = np.full(len(AGES), 200)
    deaths = np.random.default_rng(2).binomial(trials, -np.expm1(-12 * TRUTH))

    def loglik(theta):
        return stats.binom.logpmf(deaths, trials, -np.expm1(-np.exp(theta))).sum()

    best = optimize.minimize(
        lambda x: 50 * np.sum((SECOND @ x) ** 2) - loglik(x), np.log(12 * TRUTH)
    )
    found = whittaker_henderson(Cells.of(AGES, deaths, trials, "initial"), smoothing=100)
    np.testing.assert_allclose(found.mortality().log_hazard(AGES), best.x, atol=1e-5)
    assert (found.likelihood, found.loglik) == ("binomial", pytest.approx(loglik(best.x)))


def test_endless_smoothing_gives_the_gompertz_of_r(reference):
    rows = pd.read_csv(reference / "ew_male.csv").query("year == 2011 and 50 <= age <= 95")
    cells = Cells.of(rows.age.to_numpy(), rows.deaths.to_numpy(), rows.exposure.to_numpy())
    line = whittaker_henderson(cells, smoothing=1e14)
    assert line.loglik == pytest.approx(-582.8408, abs=1e-3)
    assert line.n_parameters == pytest.approx(2, abs=1e-3)


def test_intervals_cover_the_truth():
    covered = []
    for seed in range(20):
        drawn = whittaker_henderson(simulated(seed)).draws(400, seed).hazard(AGES)
        lower, upper = np.quantile(drawn, [0.025, 0.975], axis=0)
        covered.append((lower < TRUTH) & (upper > TRUTH))
    assert 0.92 < np.mean(covered) < 0.99


def test_gaps_bands_and_age_nearest_keep_a_straight_line():
    start, width = np.array([39.5, 44.5, 45.5, 49.5, 59.5, 60.5]), np.array([5, 1, 1, 10, 1, 1.0])
    exposure = np.array([9e3, 0, 4e3, 2e4, 3e3, 0])
    deaths = []
    for first, years, lived in zip(start, width, exposure, strict=True):
        force = 1e-4 * np.exp(0.08 * (first + 0.5 + np.arange(years)))
        dying = -np.diff(np.exp(-np.cumsum([0, *force])))
        deaths.append(lived * dying.sum() / (dying / force).sum())
    cells = Cells(start + 0.5, start, width, np.array(deaths), exposure, exposure)
    found, ages = whittaker_henderson(cells), np.array([*range(40, 62), 100, 130])
    np.testing.assert_allclose(
        found.mortality().hazard(ages), 1e-4 * np.exp(0.08 * ages), rtol=1e-6
    )
    assert found.n_parameters == pytest.approx(2, abs=0.01)
    assert "Beyond age 60.5" in found.note
    assert 0 < found.mortality().q(130) <= 1


def test_the_extension_keeps_the_slope_of_the_last_ten_years():
    found = whittaker_henderson(simulated())
    for mortality in (found.mortality(), found.draws(3, seed=1)):
        at = mortality.log_hazard(np.array([69.5, 79.5, 129.5])).T
        np.testing.assert_allclose(at[2], at[1] + 5 * (at[1] - at[0]), atol=1e-5)
    saved = Fit.from_json(json.loads(json.dumps(found.to_json())))
    assert np.array_equal(saved.draws(3, seed=1).force, found.draws(3, seed=1).force)


def test_is_ranked_with_laws_on_lives_only_when_comparable():
    rng = np.random.default_rng(3)
    entry = rng.uniform(60, 80, 1500)
    death = np.log(np.exp(0.1 * entry) + 0.1 * rng.exponential(size=1500) / 5e-5) / 0.1
    lives = Lives(entry, np.minimum(death, entry + 5), death < entry + 5)
    ages = np.arange(60, 85)
    lived = np.minimum(lives.exit[:, None], ages + 1) - np.maximum(entry[:, None], ages)
    deaths = np.histogram(lives.exit[lives.died], np.arange(60, 86))[0]
    cells = Cells.of(ages, deaths, np.maximum(lived, 0).sum(axis=0))

    law, found = fit(lives, "gompertz"), whittaker_henderson(cells, lives)
    assert found.loglik == pytest.approx(LivesSample(lives)(found.mortality()), rel=1e-12)
    assert found in rank([law, found])
    for other in (
        replace(lives, covariates={"x": entry}),
        replace(lives, cluster=np.arange(1500) // 2),
        replace(lives, entry=entry - 0.1),
    ):
        apart = whittaker_henderson(cells, other)
        assert rank([law, apart]) == [law]
        assert "not ranked" in apart.note


@pytest.mark.parametrize("deaths", [[0, 0, 3], [0, 3, 0]])
def test_deaths_at_one_age_are_no_graduation(deaths):
    found = whittaker_henderson(Cells.of(np.arange(3), np.array(deaths), np.full(3, 50.0)))
    assert not found.converged
    assert "two ages" in found.note


@pytest.mark.parametrize("size", [2, 3, 12, 111])
@pytest.mark.parametrize("basis", ["central", "initial"])
@pytest.mark.parametrize("lives", [40, 10**7])
def test_expected_deaths_add_up_on_thin_and_vast_data(size, basis, lives):
    ages = np.arange(111 - size, 111)
    q = np.minimum(2e-5 * np.exp(0.1 * ages) + 0.01 * (ages == 0), 0.5)
    cells = Cells.of(
        ages, np.random.default_rng(size).binomial(lives, q), np.full(size, lives), basis
    )
    expected = expected_deaths(whittaker_henderson(cells).mortality(), cells)
    assert expected.sum() == pytest.approx(
        cells.deaths.sum(), rel=1e-6 if basis == "central" else 0.01
    )
