"""Fits that search on a grid of risk or on clusters' nodes, against likelihoods written out here.

Each is Gompertz with late entry and two covariates, and SciPy finds its maximum.
"""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize
from scipy.special import gammaln, kve
from statsmodels.tools.numdiff import approx_hess3

from frailgrad.experience import Lives
from frailgrad.fitting import fit, fit_all
from frailgrad.samples.kinds import sample_of
from frailgrad.settings.fitting import Fitting

COUNT = 3000
SHAPES = {
    "normal": lambda random: random.normal(size=COUNT),
    "skewed": lambda random: random.lognormal(0, 0.8, COUNT) - 1,
    "one far out": lambda random: np.append(random.normal(size=COUNT - 1), -25),
}


def simulated(shape="normal", effect=0.5, members=1, selected=True):
    """If `selected`, frailty is that of the lives or clusters who all reached their entry."""
    random = np.random.default_rng(11)
    entry, x = random.uniform(60, 95, COUNT), SHAPES[shape](random)
    y, cluster = random.integers(2, size=COUNT), np.arange(COUNT) // members
    level = 3e-4 * np.exp(effect * x + 0.4 * y * bool(effect))
    before = np.bincount(cluster, level * np.exp(entry / 10)) * selected
    frailty = random.gamma(2, 1 / (2 + before))[cluster]
    death = 10 * np.log(np.exp(entry / 10) + random.exponential(size=COUNT) / (frailty * level))
    spells = entry, np.minimum(death, entry + 10), death < entry + 10
    return Lives(*spells, {"x": x, "y": y * 1.0}, cluster if members > 1 else None)


def gamma(variance, deaths, load):
    """ln E[Z**deaths exp(-Z load)]."""
    shape = 1 / variance
    rising = gammaln(shape + deaths) - gammaln(shape) + deaths * np.log(variance)
    return rising - (shape + deaths) * np.log1p(variance * load)


def inverse_gaussian(variance, deaths, load):
    root = np.sqrt(1 + 2 * variance * load)
    bessel = kve(deaths - 0.5, root / variance) / kve(0.5, root / variance)
    return (1 - root) / variance - deaths * np.log(root) + np.log(bessel)


def likelihood(lives, moment, from_entry=False):
    """Of ln mu at 80, ten times beta, the variance and the two effects."""
    cluster = np.arange(COUNT) if lives.cluster is None else lives.cluster
    deaths = np.bincount(cluster, lives.died)

    def loglik(point):
        level, slope, variance, *effects = point
        beta, linear = slope / 10, level + effects @ np.array(list(lives.covariates.values()))
        entry, total = (
            np.bincount(cluster, np.exp(linear - 80 * beta) * np.expm1(beta * age) / beta)
            for age in (lives.entry, lives.exit)
        )
        entry, total = (0 * entry, total - entry) if from_entry else (entry, total)
        dying = np.sum((linear + beta * (lives.exit - 80))[lives.died])
        return dying + np.sum(moment(variance, deaths, total) - moment(variance, 0, entry))

    return loglik


def assert_at_the_maximum(result, loglik):
    bounds = [(-6, 0), (0.3, 3), (0.05, 3), (-2, 2), (-2, 2)]
    start, exact = [-2.5, 1, 0.4, 0, 0], {"ftol": 1e-14, "gtol": 1e-6}
    best = minimize(lambda x: -loglik(x), start, jac="3-point", bounds=bounds, options=exact)
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess3(best.x, loglik, 1e-3))))[1:]
    found = [result.parameter(name) for name in ("beta", "variance", "x", "y")]
    estimates, ses = np.array([[one.estimate, one.se] for one in found]).T * [10, 1, 1, 1]
    assert result.converged and result.loglik == approx(-best.fun, abs=1e-6)
    assert (estimates - best.x[1:]) / errors == approx(0, abs=1e-3)
    assert ses == approx(errors, rel=2e-3)


@pytest.mark.parametrize(
    ("shape", "effect"), [*((shape, 0.5) for shape in SHAPES), ("normal", 0), ("normal", -1.5)]
)
def test_lives_with_a_continuous_covariate(shape, effect):
    lives = simulated(shape, effect)
    result = fit(lives, "gompertz", "gamma")
    assert sample_of(lives).versions_around(result.model)[0].local
    assert_at_the_maximum(result, likelihood(lives, gamma))


@pytest.mark.parametrize(
    ("moment", "conditioning", "members"),
    [(gamma, "member", 60), (inverse_gaussian, "member", 60), (gamma, "cluster", 4)],
)
def test_clusters(moment, conditioning, members):
    lives = simulated(members=members, selected=conditioning == "cluster")
    result = fit(lives, "gompertz", moment.__name__, cluster_conditioning=conditioning)
    assert sample_of(lives).versions_around(result.model)[0].local
    assert_at_the_maximum(result, likelihood(lives, moment, conditioning == "member"))


def test_the_limits_of_the_variance_are_where_the_exact_profile_falls():
    lives = simulated()
    result, loglik = fit(lives, "gompertz", "gamma"), likelihood(lives, gamma)
    variance = result.parameter("variance")
    for limit in variance.lower, variance.upper:
        best = minimize(lambda x, at=limit: -loglik(np.insert(x, 2, at)), [-2.5, 1, 0, 0])
        assert 2 * (result.loglik + best.fun) == approx(3.8415, abs=0.01)


@pytest.mark.parametrize("members", [1, 20])
def test_every_default_law_ends_where_a_search_over_each_life_does(members, monkeypatch):
    lives = simulated("skewed", members=members, selected=members == 1).take(slice(0, 500))
    quick = fit_all(lives, Fitting())
    monkeypatch.setattr(type(sample_of(lives)), "versions_around", lambda sample, model: [sample])
    exact = fit_all(lives, Fitting())
    assert [one.converged for one in quick] == [one.converged for one in exact]
    assert [one.loglik for one in quick] == approx([one.loglik for one in exact], abs=1e-5)
