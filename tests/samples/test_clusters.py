"""Clusters under both conditionings, against integrals over the frailty and known truth."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from frailgrad.audit.clusters import cluster_frailty_table
from frailgrad.errors import InputError
from frailgrad.experience import Lives
from frailgrad.fitting import Fit, fit
from frailgrad.models import Model, Rated, Table
from frailgrad.models.baselines import Gompertz
from frailgrad.models.frailties import Gamma, InverseGaussian
from frailgrad.models.model import ClusterModel, Effects
from frailgrad.samples.kinds import sample_of
from frailgrad.valuation import Valuation, annuity, life, life_table

ENTRY, EXIT = np.array([60.0, 70, 65, 80]), np.array([75.0, 72, 90, 85])
DIED, X, CLUSTER = np.array([1, 1, 0, 1], bool), np.array([0, 1, 1, 0.5]), np.array([7, 2, 7, 7])
LIVES = Lives(ENTRY, EXIT, DIED, {"x": X}, CLUSTER)


def load(age, x=X):
    return 5e-4 * np.exp(0.3 * x) * np.expm1(age / 10)


def moment(power, total):
    density = stats.invgauss(0.4, scale=1 / 0.4).pdf
    return integrate.quad(lambda z: z**power * np.exp(-z * total) * density(z), 0, 80)[0]


@pytest.mark.parametrize("kind", [Model, ClusterModel])
def test_the_likelihood_and_the_expected_deaths_are_integrals_over_the_frailty(kind):
    model = kind(Gompertz(5e-5, 0.1), InverseGaussian(0.4), Effects({"x": 0.3}))
    loglik, means, variances = np.sum((np.log(5e-5) + 0.3 * X + EXIT / 10)[DIED]), [], []
    for rows in (CLUSTER == 2, CLUSTER == 7):
        before = load(ENTRY)[rows].sum() * (kind is Model)
        total, deaths = before + (load(EXIT) - load(ENTRY))[rows].sum(), DIED[rows].sum()
        zeroth, first, second = (moment(deaths + k, total) for k in range(3))
        loglik += np.log(zeroth / moment(0, before))
        means.append(first / zeroth)
        variances.append(second / zeroth - means[-1] ** 2)
    sample = sample_of(LIVES)
    assert sample(model) == approx(loglik, abs=1e-7)
    assert np.ravel(sample.frailties(model)) == approx([*means, *variances])
    start = sample.cells.start[:, None]
    hazards = load(np.clip(EXIT, start, start + 1)) - load(np.clip(ENTRY, start, start + 1))
    assert sample.expected(model) == approx(hazards @ np.where(CLUSTER == 2, *means))


def test_deaths_that_the_variance_ratio_does_not_divide_lie_between_whole_numbers():
    model = ClusterModel(Gompertz(5e-5, 0.1), Gamma(0.5), Effects({"x": 0.3}))
    hazard = np.array([(load(EXIT) - load(ENTRY))[name == CLUSTER].sum() for name in (2, 7)])
    # A gamma frailty has a closed form at any number of deaths.
    shape, rate = 2 + np.array([1, 2]) / 1.6, 2 + hazard / 1.6
    found = sample_of(LIVES, overdispersion=1.6).frailties(model)
    assert np.ravel(found) == approx([*(shape / rate), *(shape / rate**2)])


def test_a_member_is_valued_over_the_clusters_and_tabled_at_frailty_one():
    model, years = ClusterModel(Gompertz(5e-5, 0.1), InverseGaussian(0.4)), np.arange(41)
    alive = np.array([moment(0, load(80 + t, 0) - load(80, 0)) for t in years])
    assert annuity(life(model, 80), 0.05) == approx(alive @ 1.05**-years)
    older = Rated(model, age_shift=10)
    assert annuity(life(older, 70, closing_age=110), 0.05) == approx(alive @ 1.05**-years)
    row = life_table(model, Valuation(opening_age=80)).iloc[0]
    assert row["qx"] == approx(-np.expm1(load(80, 0) - load(81, 0)))
    complete = integrate.quad(lambda x: np.exp(load(80, 0) - load(x, 0)), 80, 120)[0]
    assert row["ex_complete"] == approx(complete)


@pytest.fixture(scope="module")
def employers():
    """Eighty simulated employers of sixty late entrants, and each one's true frailty."""
    random = np.random.default_rng(8)
    frailty, entry = random.gamma(4, 0.25, 80), random.uniform(60, 85, 4800)
    cluster = random.permutation(4800) // 60
    spent = random.exponential(size=4800) / (3e-4 * frailty[cluster])
    death = 10 * np.log(np.exp(entry / 10) + spent)
    return Lives(entry, np.minimum(death, entry + 8), death < entry + 8, cluster=cluster), frailty


def test_employers_are_fitted_and_each_ones_interval_holds_its_frailty(employers):
    lives, frailty = employers
    result = fit(lives, "gompertz", "gamma")
    variance = result.parameter("variance")
    assert variance.lower < 0.25 < variance.upper
    # The error of a variance of 80 values, each seen through its own Poisson deaths.
    noisy = variance.estimate + 80 / lives.died.sum()
    assert variance.se == approx(noisy * np.sqrt(2 / 80), rel=0.2)
    table = cluster_frailty_table(sample_of(lives), result, 200, seed=1)
    assert 0.88 < np.mean((table["lower"] < frailty) & (frailty < table["upper"])) < 1
    # Buhlmann's credibility formula is exact under a gamma frailty.
    weight = 1 / variance.estimate
    shape, rate = weight + table["actual"], weight + table["expected"]
    assert list(table["frailty"]) == approx(list(shape / rate))
    known = stats.gamma.ppf(0.975, shape) / rate - stats.gamma.ppf(0.025, shape) / rate
    assert 1.01 < np.median((table["upper"] - table["lower"]) / known) < 1.1, "the fit's own error"

    stored = Fit.from_json(json.loads(json.dumps(result.to_json())))
    assert stored.model == result.model


def test_the_two_conditionings_agree_only_without_late_entry(employers):
    late = employers[0].take(employers[0].cluster < 10)
    for lives in (late, replace(late, entry=0 * late.entry)):
        member, cluster = (
            fit(lives, "gompertz", "gamma", frailty_variance=0.25, cluster_conditioning=name)
            for name in ("member", "cluster")
        )
        assert (member.model == cluster.model) == (lives is not late)


def test_deaths_expected_at_frailty_one_count_every_policy():
    sample = sample_of(LIVES, overdispersion=3)
    model = ClusterModel(Gompertz(5e-5, 0.1), Gamma(0.5), Effects({"x": 0.3}))
    hazard = load(EXIT) - load(ENTRY)
    assert sample.expected_at_one(model) == approx([hazard[1], hazard[[0, 2, 3]].sum()])
    assert sample.expected_at_one(Table(np.array([0.0, 100]), np.array([0.1]))) == approx(
        [0.2, 4.5]
    )


def test_spells_of_one_life_are_refused_but_not_lives_of_nearby_ages():
    entry = np.tile([60.0, 62, 64], 10) + np.repeat(np.arange(10), 3)
    died, cluster = np.arange(30) % 3 == 2, np.arange(30) // 3
    with pytest.raises(InputError, match="spells of one life"):
        sample_of(Lives(entry, entry + 2, died, cluster=cluster)).check()
    sample_of(Lives(entry, entry + 1.9, died, cluster=cluster)).check()
    sample_of(Lives(entry, entry + 2, np.arange(30) > 0, cluster=cluster)).check()
