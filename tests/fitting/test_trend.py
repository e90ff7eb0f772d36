"""Trends and two-dimensional smoothing, against R's glm and R's WH on public data."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.api import GLM, families

from frailgrad.experience import Strata, read_experience
from frailgrad.fitting import Fit, Fitting, fit, fit_auto, whittaker_henderson
from frailgrad.fitting.bayes import Bayes, sample_posterior
from frailgrad.models import Basis, Table
from frailgrad.valuation import annuity, life

DATA = {
    "ew": ("ew_male.csv", {"ages": (60, 89), "period": ("2002-01-01", "2011-12-31")}),
    "cmi": ("cmi_male_pensioners_1983_2003.csv", {"ages": (60, 95)}),
}


@pytest.fixture(scope="module")
def strata(reference):
    return {k: read_experience(reference / file, **s).strata() for k, (file, s) in DATA.items()}


@pytest.mark.parametrize(
    ("name", "estimates", "loglik"),
    [
        ("ew", [-11.300819, 0.1053779, -0.0341414], -2586.6413),
        ("cmi", [-10.621430, 0.0968278, -0.0275275], -4147.4753),
    ],
)
def test_gompertz_with_a_trend_is_rs_glm(strata, name, estimates, loglik):
    found = fit(strata[name], "gompertz", trend=True)
    alpha, beta, trend = found.estimates.values()
    assert [np.log(alpha), beta, trend] == approx(estimates, rel=2e-6)
    assert found.loglik == approx(loglik, abs=1e-4)


def test_england_and_wales_from_the_trend_to_a_cohort_annuity(strata):
    found = fit(strata["ew"], "gompertz", trend=True)
    assert found.parameter("trend").se == approx(0.0002573, abs=1e-7)
    assert fit(strata["ew"], "gompertz", trend_by_age=True).loglik == approx(-2565.5996, abs=1e-4)
    stored, ages = Fit.from_json(found.to_json()).model, np.arange(65, 122.0)
    pooled = fit(strata["ew"], "gompertz").model
    values = {
        Basis(stored, 2012): 13.00092,
        Basis(stored, 2012, "fitted"): 14.62769,
        Basis(pooled): 12.34375,
    }
    for basis, value in values.items():
        # The reference keeps mu constant through each year of age.
        stepped = Table(ages, basis.for_life_aged(65).hazard(ages[:-1] + 0.5))
        assert annuity(life(stepped, 65), 0.04) == approx(value, abs=5e-6)
        assert annuity(life(basis, 65), 0.04) == approx(value, abs=0.002)


def test_auto_takes_the_trend_of_a_model_with_a_level_for_each_age(strata, reference):
    rows = pd.read_csv(reference / "ew_male.csv").query("60 <= age <= 89 and year >= 2002")
    terms = pd.get_dummies(rows["age"], dtype=float).assign(trend=rows["year"] - 2011.0)
    peer = GLM(rows["deaths"], terms, families.Poisson(), exposure=rows["exposure"]).fit()
    trend = fit_auto(strata["ew"], Fitting(trend=True, baselines="gompertz")).parameter("trend")
    assert trend.estimate == approx(peer.params["trend"], abs=peer.bse["trend"] / 5)
    assert trend.se == approx(peer.bse["trend"], rel=0.01)


def test_the_variance_ratio_of_a_trend_sees_cohorts_that_cancel_over_the_years():
    age, year = (x.ravel() for x in np.meshgrid(np.arange(60, 90), np.arange(2000, 2020)))
    random = np.random.default_rng(1)
    # Each cohort's own level triples the variance of 400 deaths.
    expected = 400 * (1 + random.normal(0, np.sqrt(2 / 400), 200)[(year - age) % 200])
    data = Strata.of(age, random.poisson(expected), 1e7 / np.exp(0.1 * age), year=year)
    assert fit(data, "gompertz", trend=True, overdispersion="estimate").dispersion == approx(
        3, rel=0.3
    )
    assert fit(data, "gompertz", overdispersion="estimate").dispersion < 1.6


@pytest.mark.parametrize(
    ("name", "smoothing"), [("ew", [467.35, 298.50]), ("cmi", [1122.08, 139.29])]
)
def test_smoothing_by_age_and_year_is_rs_wh(strata, reference, name, smoothing):
    found = whittaker_henderson(strata[name], trend=True)
    assert list(found.estimates.values()) == approx(smoothing, rel=1e-3)
    assert name != "ew" or found.n_parameters == approx(194.25, abs=0.02)
    oracle = pd.read_csv(reference / "oracle_wh_2d.csv").query(f"case == '{name}_reml'")
    stored = Fit.from_json(found.to_json())
    for year, rows in list(oracle.groupby("year"))[::9]:
        ages = rows["age"].to_numpy() + 0.5
        assert Basis(stored.model, year).log_hazard(ages) == approx(rows["log_mu"], abs=1e-4)
        spread = Basis(stored.draws(2000, seed=1), year).log_hazard(ages).std(axis=0)
        assert spread == approx(rows["se"], rel=0.07)


def plane(years):
    age, year = (x.ravel() for x in np.meshgrid(np.arange(60, 80), years))
    deaths = 2e4 * 4e-5 * np.exp(0.1 * (age + 0.5) - 0.02 * (year - 2020))
    return Strata.of(age, deaths, 0 * age + 2e4, year=year)


@pytest.mark.parametrize("years", [[2019, 2020], [2010, 2011, 2015, 2020]])
def test_a_plane_is_smoothed_to_itself_and_goes_on_as_one(years):
    found = whittaker_henderson(plane(years), trend=True, smoothing=(10, 10))
    ahead = np.arange(30)
    force = Basis(found.model, 2025, "fitted").for_life_aged(70).hazard(70.5 + ahead)
    assert force == approx(4e-5 * np.exp(0.1 * (70.5 + ahead) - 0.02 * (5 + ahead)), rel=1e-6)


def test_a_posterior_has_the_trend():
    data = plane([2010, 2015, 2020])
    found = fit(data, "gompertz", trend=True)
    drawn = sample_posterior(data, found, Bayes(draws=300, burn_in=100, chains=2)).samples("trend")
    assert drawn.mean() == approx(-0.02, abs=3e-4)
    assert drawn.std() == approx(found.parameter("trend").se, rel=0.15)
