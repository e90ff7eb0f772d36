"""The risk in a portfolio's present value, against closed forms and plain simulations."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from tests.study import sult
from tests.study.sult import valued
from tests.study.test_contract import FEATURES
from tests.study.truth import simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
YEARS, D = np.arange(110), 0.05 / 1.05
CHANCES = {"quantile_005": 0.005, "quantile_050": 0.05, "quantile_500": 0.5, "quantile_995": 0.995}


def risk(policies, **settings):
    return valued(pd.DataFrame(policies), **settings).portfolio_risk.set_index("source")


def annuity_moments(age, level=1.0):
    """The mean and the variance, from those of the whole life assurance."""
    dying = -np.diff(sult.alive(age, YEARS, level))
    first, second = (dying @ 1.05 ** (-power * YEARS[1:]) for power in (1, 2))
    return (1 - first) / D, (second - first**2) / D**2


@pytest.mark.parametrize("lives", [1, 30, 5000])
def test_the_chance_of_who_dies_has_the_closed_form(lives):
    random = np.random.default_rng(lives)
    ages, amounts = random.integers(55, 95, lives), random.lognormal(8, 1, lives)
    table = risk({"age": ages, "amount": amounts})
    variances = {age: annuity_moments(age)[1] for age in set(ages)}
    wanted = np.sqrt(amounts**2 @ [variances[age] for age in ages])
    assert list(table["sd"]) == approx([wanted, 0, 0, wanted], rel=1e-9)
    assert "None is allowed for" in table["note"]["frailty"]


def test_many_policies_that_all_differ_are_sampled_closely():
    random = np.random.default_rng(1)
    ages, amounts = random.uniform(55, 95, 20_000), random.lognormal(8, 1, 20_000)
    grid = np.linspace(55, 95, 321)
    variances = np.interp(ages, grid, [annuity_moments(age)[1] for age in grid])
    found = risk({"age": ages, "amount": amounts})["sd"]["deaths"]
    assert found == approx(np.sqrt(amounts**2 @ variances), rel=0.002)


def test_a_count_is_of_separate_lives_and_one_id_is_of_one():
    alone = np.sqrt(annuity_moments(70)[1])
    assert risk({"age": [70], "amount": 1, "count": 400})["sd"]["deaths"] == approx(20 * alone)
    tranches = {"id": [1, 1, 2], "age": 70, "amount": [1, 2, 4]}
    assert risk(tranches)["sd"]["deaths"] == approx(5 * alone)


def test_a_life_between_birthdays_that_is_rated_by_part_of_a_year():
    policy, rated = {"age": [69.9], "amount": 1}, {"rating": {"age_shift": 0.5}}
    found = risk(policy, improvement=1e-6, base_year=2020, valuation_year=2020, **rated)
    assert found["sd"]["deaths"] == approx(np.sqrt(annuity_moments(70.4)[1]), rel=0.01)


def test_a_few_claims_are_binomial():
    policies = {"age": [60] * 1000, "product": "term", "term": 1, "amount": 1.05}
    found = risk(policies).loc["deaths", list(CHANCES)]
    wanted = stats.binom(1000, 1 - sult.survival(60, 1)).ppf(list(CHANCES.values()))
    assert list(found) == approx(wanted, abs=0.01)


@pytest.mark.parametrize(("lives", "variance"), [(10, 0.3), (1000, 0.01), (100_000, 0.04)])
def test_shared_frailty_has_the_law_of_total_variance(lives, variance):
    policies = {"age": [65], "amount": 1, "count": lives}
    table = risk(policies, portfolio={"frailty_variance": variance})
    frailty = stats.gamma(1 / variance, scale=variance)
    means, variances = np.transpose(
        [annuity_moments(65, z) for z in frailty.ppf((np.arange(4000) + 0.5) / 4000)]
    )
    between, within = lives**2 * means.var(), lives * variances.mean()
    assert table["mean"]["frailty"] == approx(lives * means.mean(), rel=1e-4)
    assert table["sd"]["frailty"] == approx(np.sqrt(between), rel=0.002)
    assert table["sd"]["all"] == approx(np.sqrt(between + within), rel=0.002)
    assert table["diversifiable"]["all"] == approx(within / (between + within), rel=0.005)
    lightest = annuity_moments(65, frailty.ppf(0.005))[0]
    assert table["quantile_995"]["frailty"] == approx(lives * lightest, rel=2e-4)
    assert f"variance {variance}, which you gave" in table["note"]["frailty"]


def lifetimes(age, frailties, random):
    """Under each frailty, with deaths uniform between birthdays."""
    hazards = -np.log(sult.survival(age, YEARS[: 121 - age]))
    spent = random.exponential(size=len(frailties)) / frailties
    return np.searchsorted(hazards, spent) - random.random(len(frailties))


@pytest.mark.parametrize(("lives", "variance"), [(3, 0.1), (40, 0), (250, 0.02)])
def test_the_percentiles_are_those_of_a_plain_simulation(lives, variance):
    random, runs = np.random.default_rng(lives), 200_000
    ages = random.integers(50, 90, lives)
    policies = pd.DataFrame({"age": ages, "amount": random.lognormal(8, 1, lives)}).assign(
        start_age=65, frequency=12, increase=0.03, guarantee=10, spouse_share=0.5, sex="M"
    )
    assumed = {"spouse_age_gap": 4, "proportion_married": 0.7, "frailty_variance": variance}
    found = risk(policies, portfolio=assumed).loc["all"]

    frailties = random.gamma(1 / variance, variance, runs) if variance else np.ones(runs)
    costs = np.zeros(runs)
    for row in policies.to_dict("records"):
        times, amounts, since = sult.instalments(**row)
        paid = np.append(0, np.cumsum(row["amount"] * amounts * 1.05**-times))
        own, spouses = (
            np.searchsorted(times, lifetimes(age, frailties, random))
            for age in (row["age"], row["age"] - 4)
        )
        guaranteed = np.sum(since < 10 - 1e-9) * (own > 0)
        widowed = np.maximum(paid[spouses] - paid[own], 0) * (random.random(runs) < 0.7)
        costs += paid[np.maximum(own, guaranteed)] + 0.5 * widowed
    assert found["mean"] == approx(costs.mean(), abs=0.01 * costs.std())
    assert found["sd"] == approx(costs.std(), rel=0.006)
    # The simulation's own error in the outermost percentiles is 0.01 to 0.02 of a deviation.
    wanted = np.quantile(costs, list(CHANCES.values()))
    assert list(found[list(CHANCES)]) == approx(wanted, abs=0.05 * costs.std())


def test_the_error_in_the_basis_is_that_of_the_interval(study, deaths, page):
    policies = pd.DataFrame({"age": [65], "amount": 1, "count": 2000, "product": "annuity"})
    results = study(deaths(), portfolio=policies, interval_draws=4000)
    table, total = results.portfolio_risk.set_index("source"), results.portfolio_totals.iloc[-1]
    # The delta method, for a Poisson fit of ln mu = a + b age.
    data = deaths()
    terms = np.column_stack([np.ones(len(data)), data["age"] + 0.5])
    covariance = np.linalg.inv(terms.T * data["deaths"].to_numpy() @ terms)

    def value(a, b):
        hazards = np.exp(a + 65 * b) * np.expm1(b * YEARS[:56]) / b
        return 2000 * np.exp(-hazards) @ 1.05 ** -YEARS[:56]

    point = np.array([np.log(5e-5), 0.1])
    slopes = (
        np.array([value(*point + step) - value(*point - step) for step in 1e-6 * np.eye(2)]) / 2e-6
    )
    assert table["sd"]["basis"] == approx(np.sqrt(slopes @ covariance @ slopes), rel=0.03)
    assert table["quantile_975"]["basis"] == approx(total["upper"], rel=1e-4)
    assert table["sd"]["all"] == approx(np.hypot(table["sd"]["deaths"], table["sd"]["basis"]))
    assert f"{table['quantile_995']['all']:,.0f}" in page(results)


def test_dependent_couples_have_the_variance_of_their_joint_survival(study):
    data = simulate("couples", FEATURES["late entry"])
    policy = pd.DataFrame({"sex": ["F"], "age": 66, "amount": 1, "spouse_age": 70})
    portfolio = {"file": policy, "product": "annuity_due", "spouse_share": 0.6}
    results = study(data, frailties="gamma", two_stage=False, portfolio=portfolio)
    fitted = results.table("parameters", {"model": "gompertz_gamma"}).set_index("parameter")[
        "estimate"
    ]

    def load(age, sex):
        alpha, beta = fitted[f"alpha_{sex}"], fitted[f"beta_{sex}"]
        return np.append(alpha / beta * np.expm1(beta * np.arange(age, 121)), np.inf)

    both = (1 + fitted["variance"] * np.add.outer(load(66, "female"), load(70, "male"))) ** (
        -1 / fitted["variance"]
    )
    chances = np.diff(np.diff(both / both[0, 0], axis=0), axis=1)
    paid = np.cumsum(1.05**-YEARS)
    hers, his = paid[: len(chances), None], paid[: chances.shape[1]]
    costs = hers + 0.6 * np.maximum(his - hers, 0)
    wanted = np.sqrt(np.sum(chances * costs**2) - np.sum(chances * costs) ** 2)
    assert results.portfolio_risk["sd"][0] == approx(wanted, rel=1e-4)


def test_the_variance_comes_from_the_studys_clusters(study, lives):
    policies = pd.DataFrame({"age": [70], "amount": 1, "count": 1000, "product": "annuity"})
    common = {"cluster": "region", "frailties": "gamma", "select": "gompertz_gamma"}
    new = study(lives, portfolio=policies, **common)
    fitted = new.table("parameters", {"model": "gompertz_gamma"}).set_index("parameter")["estimate"]
    variance, table = fitted["variance"], new.portfolio_risk.set_index("source")
    hazards = fitted["alpha"] / fitted["beta"] * np.exp(70 * fitted["beta"])
    hazards = hazards * np.expm1(fitted["beta"] * YEARS[:51])
    discounts = 1.05 ** -YEARS[:51]
    second = (
        discounts @ (1 + variance * np.add.outer(hazards, hazards)) ** (-1 / variance) @ discounts
    )
    mean = (1 + variance * hazards) ** (-1 / variance) @ discounts
    assert table["mean"]["frailty"] == approx(1000 * mean, rel=1e-5) == table["value"]["frailty"]
    assert table["sd"]["frailty"] == approx(1000 * np.sqrt(second - mean**2), rel=0.001)
    assert f"{variance:.3g}, is that of the study's clusters" in table["note"]["frailty"]

    # A cluster's own deaths have told much of its frailty.
    rated = study(lives, portfolio=policies.assign(region="r3"), **common).portfolio_risk
    assert 0.1 < rated.set_index("source")["sd"]["frailty"] / table["sd"]["frailty"] < 0.5
