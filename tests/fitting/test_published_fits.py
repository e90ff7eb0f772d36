"""Fits against values from R (glm, eha, parfm) and from the 2023 paper's deaths."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from frailgrad.experience.samples import Cells, Lives
from frailgrad.fitting import fit, fit_all
from frailgrad.fitting.search.maximum import maximise
from frailgrad.models import BASELINES, Model
from frailgrad.models.baselines import GeneralizedWeibull
from frailgrad.models.frailties import NegativeBinomial
from frailgrad.samples.kinds import sample_of
from frailgrad.settings.fitting import Fitting
from frailgrad.settings.papers import DATA

PARFM = {"ingau": "inverse_gaussian", "possta": "positive_stable"}


@pytest.fixture(scope="module")
def oldmort(reference):
    return pd.read_csv(reference / "oldmort.csv")


@pytest.fixture(scope="module")
def kidney(reference):
    rows = pd.read_csv(reference / "kidney.csv")
    covariates = {"sex": rows.sex - 1, "age": rows.age}
    return Lives(0 * rows.time, rows.time, rows.status, covariates, rows.id)


def test_oldmort(oldmort):
    lives = Lives(oldmort.enter, oldmort.exit, oldmort.event)
    plain = fit(lives, "gompertz")
    assert plain.estimates == pytest.approx({"alpha": 6.27865e-5, "beta": 0.0950548}, rel=1e-6)
    assert plain.loglik == pytest.approx(-7296.4569, abs=5e-5)

    levels = pd.get_dummies(oldmort[["sex", "region"]], prefix="", prefix_sep="")
    effects = {"female": -0.190, "industry": 0.207, "rural": 0.047}
    result = fit(replace(lives, covariates={k: levels[k] for k in effects}), "gompertz")
    assert {k: result.estimates[k] for k in effects} == pytest.approx(effects, abs=5e-4)
    assert result.loglik == pytest.approx(-7280.9, abs=0.05)


def test_england_and_wales_matches_glm(england_and_wales):
    result = fit(england_and_wales, "gompertz")
    alpha, beta = result.parameters
    assert math.log(alpha.estimate) == pytest.approx(-11.150149, abs=5e-7)
    assert alpha.se / alpha.estimate == pytest.approx(0.016330, abs=5e-7)
    assert beta.estimate == pytest.approx(0.1036067, abs=5e-8)
    assert beta.se == pytest.approx(0.00020899, abs=5e-9)
    assert result.loglik == pytest.approx(-582.8408, abs=5e-5)


def test_kidney_estimates_match_parfm(kidney, reference):
    for row in pd.read_csv(reference / "parfm_kidney_fits.csv").to_dict("records"):
        result = fit(kidney, row["baseline"], PARFM.get(row["frailty"], row["frailty"]))
        lam, spread, sex, age = result.estimates.values()
        spread = 1 - spread if row["frailty"] == "possta" else spread
        expected = [row[name] for name in ("loglik", "frailty_par", "lambda", "sex", "age")]
        assert [result.loglik, spread, lam, sex, age] == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("baseline", "frailty", "aic", "rounding"),
    [
        ("exponential", "gamma", 674.496, 5e-4),
        ("exponential", "inverse_gaussian", 675.699, 5e-4),
        ("exponential", "positive_stable", 680.4, 0.05),
        ("weibull", "gamma", 674.376, 5e-4),
        ("weibull", "inverse_gaussian", 676.627, 5e-4),
        ("weibull", "positive_stable", 682, 0.5),
        ("log_logistic", "gamma", 685, 0.5),
        ("log_logistic", "inverse_gaussian", 685, 0.5),
        ("log_logistic", "positive_stable", 686, 0.5),
        ("exponential", "lognormal", 675, 0.5),
        ("weibull", "lognormal", 676, 0.5),
        ("log_logistic", "lognormal", 685, 0.5),
        ("lognormal", "lognormal", 679, 0.5),
        ("lognormal", "gamma", 679, 0.5),
        ("lognormal", "inverse_gaussian", 679, 0.5),
    ],
)
def test_kidney_aic_matches_parfm(kidney, baseline, frailty, aic, rounding):
    assert fit(kidney, baseline, frailty).aic == pytest.approx(aic, abs=rounding)


@pytest.fixture(scope="module")
def deaths_2023():
    data = pd.read_csv(DATA / "2023-rating-up/inputs/term_experience.csv")
    ages = np.repeat(data["age"].to_numpy(float), data["deaths"])
    return Lives(0 * ages, ages, ages > 0)


def test_the_maxima_of_the_2023_paper(deaths_2023):
    exponential = fit(deaths_2023, "generalized_exponential")
    assert exponential.aic == pytest.approx(4975.676, abs=5e-4)
    assert exponential.estimates == pytest.approx({"lam": 0.147801, "b": 315.40}, rel=2e-5)
    weibull = fit(deaths_2023, "generalized_weibull")
    assert weibull.aic == pytest.approx(4867.382, abs=5e-4)
    expected = {"lam": 6.1267e-6, "b": 4.5458, "rho": 3.3877}
    assert weibull.estimates == pytest.approx(expected, rel=2e-5)


def test_a_higher_maximum_under_strong_frailty_is_found(oldmort):
    # A local maximum at variance 0.46 lies 1.4 below this one, which random restarts found.
    result = fit(Lives(oldmort.enter, oldmort.exit, oldmort.event), "exponential_power", "gamma")
    assert result.estimates["variance"] == pytest.approx(11.1, abs=0.1)


def test_a_fit_is_flagged_where_an_absurd_frailty_is_far_more_likely(deaths_2023):
    # Random restarts found this point, whose height is summed here over the normal's values.
    lam, alpha, log_variance = 7.47e-4, 2.5474, 21.63
    normal, step = np.linspace(-12, 12, 4001, retstep=True)
    frailty = np.exp(math.sqrt(log_variance) * normal - log_variance / 2)
    power = lam * deaths_2023.exit[:, None] ** alpha
    hazard = frailty * alpha * power / deaths_2023.exit[:, None] * np.exp(power)
    density = hazard * np.exp(-frailty * np.expm1(power)) @ stats.norm.pdf(normal) * step
    result = fit(deaths_2023, "exponential_power", "lognormal")
    assert result.loglik >= np.log(density).sum() > -2531.49 + 20
    assert not result.converged
    assert "keeps rising, along variance" in result.note


def test_a_least_frailty_near_zero_is_tried_under_an_explosive_baseline(oldmort):
    # Random restarts found a least frailty of 7e-25, which is 1.33 above the gamma.
    men = oldmort.query("sex == 'male'")
    lives, law = Lives(men.enter, men.exit, men.event), "exponential_power"
    found, gamma = (fit(lives, law, frailty).loglik for frailty in ("negative_binomial", "gamma"))
    assert found - gamma > 1.33
    # Its height, from the negative binomial's generating function. 1 - p rounds to 1.
    lam, alpha, variance, p = 1.363755e-15, 8.3540746, 8.1225, 1.13e-24
    power = lam * np.array([lives.entry, lives.exit]) ** alpha
    load = np.expm1(power)
    thinning = -np.expm1(-p * variance * load) / p
    before, after = p * load + np.log1p(thinning) / variance
    frailty = p + np.exp(-p * variance * load[1]) / (1 + thinning[1])
    hazard = frailty * alpha * power[1] / lives.exit * np.exp(power[1])
    assert found == pytest.approx(
        np.log(hazard[lives.died]).sum() - np.sum(after - before), abs=1e-4
    )


def test_a_flexible_baseline_does_not_stop_at_the_weaker_frailty(england_and_wales):
    # Random restarts found this curve, 8.6 above a local maximum at variance 9.4.
    cells, law = england_and_wales, GeneralizedWeibull(9.03e-21, 0.433, 10.7)
    start = Model(law, NegativeBinomial(770.0, 0.177))
    rival = maximise("rival", sample_of(cells), [start], fixed=["variance"])
    assert rival.converged
    # Its height, from SciPy's exponentiated Weibull and the negative binomial's Laplace transform.
    lam, b, rho, variance, p = rival.estimates.values()
    weibull, age = stats.exponweib(b, rho, scale=lam ** (-1 / rho)), cells.age + 0.5
    successes = (1 - p) / variance
    survivors_mean = p / (1 - (1 - p) * weibull.sf(age) ** (p / successes))
    expected = cells.exposure * survivors_mean * weibull.pdf(age) / weibull.sf(age)
    height = stats.poisson.logpmf(cells.deaths, expected).sum()
    assert rival.loglik == pytest.approx(height, abs=1e-6)
    assert fit(cells, "generalized_weibull", "negative_binomial").loglik > rival.loglik - 1e-3


def males(reference, year, first=0):
    rows = pd.read_csv(reference / "ew_male.csv").query(f"year == {year} and age >= {first}")
    return Cells.of(rows.age.to_numpy(), rows.deaths, rows.exposure)


@pytest.mark.parametrize(
    ("baseline", "year", "first", "loglik"),
    [
        ("siler", 2011, 0, -1285.1616),
        ("kannisto", 2011, 80, -129.1589),
        ("heligman_pollard", 1991, 0, -839.1303),
    ],
)
def test_laws_for_the_ends_of_life(reference, baseline, year, first, loglik):
    found = fit(males(reference, year, first), baseline)
    assert found.converged and found.loglik == pytest.approx(loglik, abs=1e-4)
    assert all(0 < p.se < p.estimate for p in found.parameters)


def test_a_degenerate_heligman_pollard_is_not_a_result(reference):
    assert not fit(males(reference, 2011), "heligman_pollard").converged


def test_beard_is_gompertz_with_gamma_frailty(reference):
    cells = males(reference, 2011, 80)
    beard, gamma = fit(cells, "beard"), fit(cells, "gompertz", "gamma")
    assert beard.loglik == pytest.approx(gamma.loglik, abs=1e-6)
    k = gamma.estimates["variance"] / gamma.estimates["beta"]
    assert beard.estimates["k"] == pytest.approx(k, rel=1e-3)
    assert beard.parameter("beta").se == pytest.approx(gamma.parameter("beta").se, rel=1e-3)


NESTED_BASELINES = {
    "kannisto": ["beard"],
    "beard": ["perks"],
    "exponential": ["gompertz", "weibull", "generalized_exponential", "weighted_exponential"],
    "gompertz": ["makeham", "gm_0_3"],
    "makeham": ["gm_1_3", "gm_2_2", "perks"],
    "gm_0_3": ["gm_1_3"],
    "weibull": ["generalized_weibull", "weighted_weibull"],
    "generalized_exponential": ["generalized_weibull"],
    "weighted_exponential": ["weighted_weibull"],
}
NESTED_FRAILTIES = {
    "gamma": ["compound_poisson", "negative_binomial", "noncentral_gamma_shape"],
    "noncentral_gamma": ["compound_poisson", "noncentral_gamma_shape"],
    "inverse_gaussian": ["power_variance"],
    "compound_poisson": ["power_variance"],
}


def test_every_pair_converges_or_says_why_and_none_is_below_one_nested_in_it(england_and_wales):
    # These ages say nothing of childhood, and a search for its parameters is slow to give up.
    left_out = ("siler", "heligman_pollard", "standard_table", "tilted_table")
    adult = [name for name in BASELINES if name not in left_out]
    fits = fit_all(england_and_wales, Fitting(baselines=adult, frailties="all"))
    loglik = {(f.baseline, f.frailty): f.loglik for f in fits}
    assert len(loglik) >= 200
    for f in fits:
        assert f.converged or f.note.startswith(("Not identified", "No maximum")), f
        larger = [(name, f.frailty) for name in NESTED_BASELINES.get(f.baseline, [])]
        larger += [(f.baseline, name) for name in NESTED_FRAILTIES.get(f.frailty, [])]
        assert all(loglik[pair] > f.loglik - 1e-5 for pair in larger), f
        assert f.frailty == "geometric" or f.loglik > loglik[f.baseline, "none"] - 1e-5, f
