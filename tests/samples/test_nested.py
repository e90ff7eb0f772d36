"""Nested frailties, against SciPy's quadrature and a published data set."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.special import gammaln

from frailgrad import InputError
from frailgrad.experience import Lives
from frailgrad.fitting import fit
from frailgrad.models.frailties.nested import NestedGamma, OuterAverage


def log_integral(variance, inner, loads, deaths, log_weight=lambda z: 0):
    k, q, loads, deaths = 1 / variance, 1 / inner, np.array(loads), np.array(deaths)

    def log_term(u):
        each = gammaln(q + deaths) - gammaln(q) + deaths * (u - np.log(q))
        each -= (q + deaths) * np.log1p(np.exp(u) * loads / q)
        return k * (np.log(k) + u - np.exp(u)) - gammaln(k) + each.sum() + log_weight(np.exp(u))

    peak = max(np.linspace(-9, 3, 241), key=log_term)
    cuts = peak + np.array([-30, -5, -0.5, -0.1, 0.1, 0.5, 3])
    area = quad(lambda u: np.exp(log_term(u) - log_term(peak)), -300, 12, points=cuts, limit=200)
    return log_term(peak) + np.log(area[0])


@pytest.mark.parametrize(
    ("variance", "inner", "loads", "deaths"),
    [
        (0.4, 0.15, [3.0, 4.0], [2, 6]),
        (5.0, 0.1, [0.01, 0.1], [0, 0]),  # a long tail towards 0
        (0.3, 1e-4, [5000.0, 9000.0], [7000, 12000]),  # a spike, far from 1
        (2.0, 2.0, [5000.0, 9000.0], [7000, 300.5]),
        (1e-3, 0.3, [50.0, 90.0], [70, 20]),
    ],
)
def test_the_likelihood_and_both_ratings_are_the_integrals(variance, inner, loads, deaths):
    given = variance, inner, loads, deaths
    average = OuterAverage(NestedGamma(variance, inner), *map(np.array, (loads, deaths, [2])))
    whole = log_integral(*given)
    assert average.log_mean() == approx(whole, abs=1e-7, rel=0)
    # A further death in an inner cluster multiplies the integrand by its whole frailty.
    outer = [np.exp(log_integral(*given, lambda z, n=n: n * np.log(z)) - whole) for n in (1, 2)]
    both = [np.exp(log_integral(*given[:3], np.add(deaths, [n, 0])) - whole) for n in (1, 2)]
    for (mean, spread), (first, second) in zip(average.posterior(), (outer, both), strict=True):
        assert (mean[0], spread[0] + mean[0] ** 2) == approx((first, second), rel=1e-6)


@pytest.mark.parametrize("variances", [(0.3, 0.0), (0.0, 0.3)])
def test_one_level_alone_is_a_gamma_frailty(variances):
    loads = np.array([0, 1e-3, 2, 500])
    assert NestedGamma(*variances).log_moment(loads) == approx(-np.log1p(0.3 * loads) / 0.3)


def test_draws_survive_as_each_would_alone():
    variances, loads = np.array([[0.0], [0.3], [2.0]]), np.array([0, 1e-7, 0.013, 0.7, 41, 1e6])
    drawn = NestedGamma(variances, 0.0).log_conditional(np.zeros(()), loads)
    exact = [-loads, *(-np.log1p(variances[1:] * loads) / variances[1:])]
    assert drawn[:, :-1] == approx(np.array(exact)[:, :-1], rel=2e-5)
    assert drawn[1:, -1] == approx(np.array(exact)[1:, -1])


def test_frailtypacks_nested_data(reference):
    data = pd.read_csv(reference / "frailtypack_dataNested.csv")
    covariates = {name: data[name].to_numpy() for name in ("cov1", "cov2")}
    lives = Lives(np.zeros(400), data["t2"].to_numpy(), data["event"].to_numpy(), covariates)
    outer, inner = (data[name].to_numpy() for name in ("group", "subgroup"))
    found = fit(replace(lives, cluster=outer, subcluster=inner), "weibull", "gamma")
    assert found.loglik == approx(-1030.9049, abs=5e-5)
    variances = found.estimates["variance"], found.estimates["inner_variance"]
    assert variances == approx((0.39491, 0.14998), abs=1e-5)
    # Without one level, the model is a shared frailty of the other.
    for test, other in zip(found.frailty_tests, (1000 * outer + inner, outer), strict=True):
        shared = fit(replace(lives, cluster=other), "weibull", "gamma")
        assert test.statistic == approx(2 * (found.loglik - shared.loglik), abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"frailty": "inverse_gaussian"}, "`frailties` cannot have inverse_gaussian"),
        ({}, {"frailty_variance": 0.1}, "`frailty_variance` cannot hold"),
        ({}, {"cluster_conditioning": "cluster"}, "cannot go with `cluster_conditioning"),
        ({"cluster": np.zeros(12)}, {}, "at least two outer clusters"),
        ({"cluster": np.arange(12) % 6}, {}, "Name the wider column first"),
        ({"cluster": None}, {}, "need a `cluster`"),
    ],
)
def test_refusals(changes, options, words):
    rows = np.arange(12)
    lives = Lives(60.0 + rows, 80.0 + rows, rows > 3, {}, rows % 2, subcluster=rows % 3)
    with pytest.raises(InputError, match=words):
        fit(replace(lives, **changes), "gompertz", **{"frailty": "gamma"} | options)
