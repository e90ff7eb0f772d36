"""The audit by year, duration and amounts, on simulated deaths."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2, chi2_contingency
from statsmodels.api import GLM, families
from statsmodels.stats.contingency_tables import Table as Contingency

from frailgrad.audit import audit_mortality
from frailgrad.experience import Lives, Strata
from frailgrad.fitting import Fitting, fit, fit_auto, whittaker_henderson
from frailgrad.models import Model, Table
from frailgrad.models.baselines import Gompertz
from frailgrad.samples.lives import LivesSample

TRUTH = Model(Gompertz(3e-5, 0.1))
AGE, YEAR, DURATION = (x.ravel() for x in np.meshgrid(range(60, 90), range(2012, 2022), range(4)))


def simulated(factor=1.0, seed=1, exposure=150.0):
    expected = exposure * TRUTH.hazard(AGE + 0.5) * factor
    deaths = expected if seed is None else np.random.default_rng(seed).poisson(expected)
    return Strata.of(AGE, deaths, exposure + 0 * AGE, year=YEAR, duration=DURATION)


def judged(strata, **settings):
    law = fit(strata, "gompertz", **settings)
    return audit_mortality(strata, law.model, law.n_parameters, weight=law.weight)


def test_at_one_age_the_tests_are_pearsons_and_cochran_and_armitages():
    deaths, lives = np.array([31, 45, 38, 60]), np.array([1e7, 1.2e7, 0.9e7, 1.1e7])
    strata = Strata.of([60] * 4, deaths, lives, "initial", year=range(2018, 2022))
    tests = audit_mortality(strata, Table.from_q([60], [4e-6])).tests.set_index("test")
    table = np.array([deaths, lives - deaths])
    assert tests["p_value"]["year_level"] == approx(chi2_contingency(table).pvalue, rel=1e-4)
    trend = Contingency(table).test_ordinal_association()
    assert tests["p_value"]["year_trend"] == approx(trend.pvalue, rel=1e-4)


@pytest.mark.parametrize("seed", [1, None], ids=["with noise", "without"])
@pytest.mark.parametrize(
    ("factor", "settings", "test", "advice"),
    [
        (0.96 ** (YEAR - 2016), {"trend": True}, "year_trend", "--trend ("),
        (
            np.array([0.6, 0.8, 1, 1])[DURATION],
            {"select_period": 2},
            "duration_trend",
            "--select-period",
        ),
        (
            np.exp(0.004 * (AGE - 80) * (YEAR - 2016.5)),
            {"trend_by_age": True},
            "year_trend_by_age",
            "--trend-by-age",
        ),
    ],
)
def test_a_departure_rejects_until_the_advised_setting_models_it(
    factor, settings, test, advice, seed
):
    strata = simulated(factor, seed)
    before = judged(strata)
    assert before.verdict.headline.startswith("Rejected: ")
    assert before.tests.set_index("test")["p_value"][test] < 1e-6
    assert advice in " ".join(before.verdict.advice)
    assert judged(strata, **settings).outcome == "accepted"


def test_one_bad_year_is_no_trend():
    verdict = judged(simulated(1 + 0.3 * (YEAR == 2016)), trend=True).verdict
    assert verdict.outcome == "rejected"
    assert "differs between calendar years" in verdict.headline
    assert "% in 2016." in verdict.headline


def test_a_wrong_shape_by_age_is_no_drift_though_the_lives_grow_older():
    exposure = 400 * np.exp(-((AGE - 60 - 3 * (YEAR - 2012)) ** 2) / 50)
    tests = audit_mortality(simulated(np.exp(0.03 * (AGE - 75)), 1, exposure), TRUTH).tests
    passed = tests.set_index("test")["passed"]
    assert not passed["chi_square"]
    assert passed[["year_level", "year_trend"]].all()


def test_a_true_table_is_rejected_within_the_significance():
    outcomes = [audit_mortality(simulated(seed=seed), TRUTH).outcome for seed in range(200)]
    assert 1 <= outcomes.count("rejected") <= 16


def by_amounts(amounts, seed, risk=1.0, years=5):
    random, count = np.random.default_rng(seed), len(amounts)
    entry = random.uniform(60, 85, count)
    fatal = random.exponential(size=count) / (3e-4 * risk)
    death = np.log(np.exp(0.1 * entry) + fatal) / 0.1
    lives = Lives(entry, np.minimum(death, entry + years), death < entry + years, amount=amounts)
    return lives, LivesSample(lives).strata()


def test_a_fit_by_amounts_is_the_weighted_glm_with_the_sandwich_variance():
    amounts = np.random.default_rng(5).lognormal(9, 1, 8000)
    strata = by_amounts(amounts, 1)[1].over(())
    claims, exposure, squares = strata.weighted(by_amounts=True)
    terms = np.column_stack([np.ones(len(claims)), strata.cells.middle])
    peer = GLM(claims, terms, families.Poisson(), exposure=exposure).fit()
    bread, rate = np.linalg.inv((terms.T * peer.mu) @ terms), peer.mu / exposure
    errors = np.sqrt(np.diag(bread @ (terms.T * squares * rate) @ terms @ bread))
    alpha, beta = fit(strata, "gompertz", weight="amounts").parameters
    assert [np.log(alpha.estimate), beta.estimate] == approx(peer.params, rel=1e-6)
    assert [alpha.se / alpha.estimate, beta.se] == approx(errors, rel=1e-3)


@pytest.mark.parametrize(
    "graduate",
    [
        lambda data, weight: fit(data, "makeham", weight=weight),
        lambda data, weight: fit_auto(
            data, Fitting(weight=weight, baselines="gompertz", frailties="none")
        ),
        lambda data, weight: whittaker_henderson(data, weight=weight),
    ],
    ids=["law", "auto", "smoother"],
)
def test_equal_amounts_are_lives_and_unequal_ones_widen_the_intervals_where_they_are(graduate):
    def spread(strata, weight):
        return (
            graduate(strata, weight).draws(1000, seed=1).log_hazard(np.array([63.5, 86.5])).std(0)
        )

    lives, equal = by_amounts(np.full(8000, 5e4), 1)
    plain = spread(equal, "lives")
    assert spread(equal, "amounts") == approx(plain, rel=1e-3)
    # Every tenth of the younger lives is 20 times the rest, which multiplies their variance by 4.9.
    large = (np.arange(8000) % 10 == 0) & (lives.entry < 70)
    young, old = spread(by_amounts(np.where(large, 20, 1.0), 1)[1], "amounts") / plain
    assert young > 1.4
    assert young > old


def test_mortality_that_falls_with_the_amount_rejects_a_graduation_by_lives_alone():
    amounts = np.tile([1e4, 1e5], 5000)
    strata = by_amounts(amounts, 1, risk=np.tile([1.3, 0.8], 5000))[1]
    by_lives = judged(strata)
    assert by_lives.outcome == "rejected"
    assert "--weight amounts" in " ".join(by_lives.verdict.advice)
    assert judged(strata, weight="amounts").outcome == "accepted"
    whole = audit_mortality(strata, TRUTH).ratios.set_index("split").loc["all"]
    assert whole["lower"] < 1.04 < whole["upper"]
    assert whole["lower_amount"] < 0.84 < whole["upper_amount"] < 0.95


def test_a_few_very_large_policies_neither_reject_the_truth_nor_hide_an_error():
    amounts = np.where(np.arange(4000) < 8, 300.0, 1.0)
    audits = [
        audit_mortality(by_amounts(amounts, seed)[1], TRUTH, weight="amounts") for seed in range(30)
    ]
    assert sum(audit.outcome == "rejected" for audit in audits) <= 3
    assert sum(a.by_band["lower"].iloc[-1] < 1 < a.by_band["upper"].iloc[-1] for a in audits) >= 26
    wrong = by_amounts(np.minimum(amounts, 30), 1, risk=1.6)[1]
    assert audit_mortality(wrong, TRUTH, weight="amounts").outcome == "rejected"


def test_a_simulated_p_value_of_one_does_not_mean_that_the_deaths_hold_no_noise():
    strata = by_amounts(np.where(np.arange(4000) < 400, 3.0, 1.0), seed=45)[1]
    audit = audit_mortality(strata, TRUTH, weight="amounts")
    test = audit.tests.set_index("test").loc["chi_square"]
    assert test["p_value"] == 1 and chi2.sf(test["statistic"], test["df"]) < 0.999
    assert "smoothed already" not in " ".join(audit.verdict.advice)
    assert f"all {audit.tests['passed'].count()} tests" in audit.verdict.headline


def test_the_finding_that_misplaces_more_deaths_comes_first():
    """The level is out by 25% of the expected deaths, and the years by 13.5% of them."""
    strata = simulated(0.75 * np.where(YEAR == 2016, 1.9, 0.9), seed=None)
    headline = audit_mortality(strata, TRUTH).verdict.headline
    assert headline.startswith("Rejected: deaths are 75.0%") and "calendar years" in headline


def test_the_ends_of_a_trend_are_not_passed_off_as_its_range():
    headline = judged(simulated(np.array([0.6, 1.6, 1.5, 1.0])[DURATION])).verdict.headline
    assert "at duration 3, by way of 135% at duration 1" in headline
