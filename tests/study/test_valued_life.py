"""Who is valued, whether the data hold such a life, and who was there in each year."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError

NEUTRAL = {"multiple": 1, "addition": 0, "age_shift": 0}
PRODUCTS = ["annuity_due", "annuity_mthly", "annuity_continuous", "term_assurance_continuous"]


@pytest.fixture(scope="module")
def scored(lives):
    few = lives[:1200]
    return few.assign(
        score=few.index % 7 / 10 - 0.2, weight=60 + few.index % 41, plan=few.index % 3
    )


def note(results):
    return results.record("valuation")[0]


def test_a_covariate_is_zero_unless_zero_is_outside_its_data(study, scored):
    results = study(scored, covariates=["score", "weight", "sex"], valuation_ages=70)
    mean = scored["weight"].mean()
    assert note(results)["valued_life"] == f"sex = male, score = 0, weight = {mean:g} (the mean)"
    found = results.table("parameters", {"model": "gompertz"}).set_index("parameter")["estimate"]
    force = found["alpha"] * np.exp(70 * found["beta"] + mean * found["weight"])
    assert results.table("life_table", {"age": 70})["mu"].item() == approx(force)
    assert not [text for text in note(results)["warnings"] if "valued life" in text]


@pytest.mark.parametrize(
    ("given", "who", "warning"),
    [
        ({"weight": 0}, "plan = 0, weight = 0", "weight = 0, outside the data, which run from 60"),
        ({"weight": 101, "plan_2": 1}, "plan = 2, weight = 101", "weight = 101, outside the data"),
        ({"weight": 100, "plan_1": 0.5}, "weight = 100, plan_1 = 0.5, plan_2 = 0", None),
        (
            {"weight": 60, "plan_1": 1, "plan_2": 1},
            "weight = 60, plan_1 = 1, plan_2 = 1",
            "more than one level of plan",
        ),
    ],
)
def test_a_given_life_is_stated_and_one_outside_the_data_is_a_warning(
    study, scored, given, who, warning
):
    settings = {"covariates": ["weight", "plan"], "reference_levels": {"plan": 0}}
    results = study(scored, valued_life=given, **settings)
    assert note(results)["valued_life"] == who
    warnings = [line for line in results.summary().splitlines() if "The valued life has" in line]
    assert [warning in line for line in warnings] == [True] * bool(warning)


def test_an_unknown_covariate_is_not_valued(study, scored):
    with pytest.raises(InputError) as refusal:
        study(scored, covariates="weight", valued_life={"wieght": 70})
    assert "Did you mean 'weight'?" in str(refusal.value)


@pytest.mark.parametrize("select", ["gompertz", "whittaker_henderson"])
def test_a_neutral_rating_changes_nothing_and_a_faint_one_next_to_nothing(
    study, deaths, true_table, select
):
    settings = {"select": select, "products": PRODUCTS, "valuation_ages": [70.5, 95]}
    plain, neutral, faint = (
        study(deaths(), true_table, rating=rating, **settings)
        for rating in (None, NEUTRAL, {"multiple": 1 + 1e-9})
    )
    for name in ("life_table.csv", "epv.csv", "price_comparison.csv", "valuation.json"):
        assert neutral.content(name) == plain.content(name)
    for name in ("epv", "price_comparison"):
        assert list(faint.table(name)["value"]) == approx(list(plain.table(name)["value"]))
    assert list(faint.table("epv")["method"]) == list(plain.table("epv")["method"])


@pytest.mark.parametrize(("shift", "first", "last"), [(15, 50, 74), (-5, 55, 94), (0.5, 50, 88)])
def test_extrapolation_is_judged_at_the_rated_age(study, deaths, shift, first, last):
    settings = {"products": "term_assurance", "terms": 1, "valuation_ages": list(range(50, 100))}
    rating = {"age_shift": shift}
    data = deaths(range(50, 90))
    results = study(data, rating=rating, frailties="gamma", frailty_variance=0.2, **settings)
    for name in ("life_table", "epv"):
        table = results.table(name)
        assert list(table["age"][~table["extrapolated"]]) == list(range(first, last + 1))
    assert note(results)["valued_life"] == f"rated with age_shift {shift:g}"
    assert ", rated as " in " ".join(note(results)["warnings"])
    alpha, beta, variance = results.table("parameters", {"model": "gompertz_gamma"})["estimate"]
    load = alpha / beta * np.expm1(beta * (70 + shift))
    survivors = results.table("survivor_frailty", {"age": 70})
    assert survivors["mean_frailty"].item() == approx(1 / (1 + variance * load))
    assert survivors["frailty_variation"].item() == approx(np.sqrt(variance))


def test_a_rated_table_is_not_priced_past_its_end(study, deaths, true_table):
    results = study(deaths(), true_table[:81], valuation_ages=60, rating={"age_shift": 5})
    prices = results.table("price_comparison", {"model": "table", "product": "term_assurance"})
    assert list(prices["value"].notna()) == [True, False], "60 + 5 + 20 years is past 81"


@pytest.fixture(scope="module")
def census():
    """Simulated lives born on 1 January, whose mix changes: the heavier group joins in 2013."""
    random, late = np.random.default_rng(4), np.arange(3000) // 2 % 2
    born = np.where(late, random.integers(1918, 1945, 3000), random.integers(1930, 1945, 3000))
    entry = 2010 + 3 * late - born
    spent = random.exponential(size=3000) / (5e-4 * (1 + 2 * late) * random.gamma(2, 0.5, 3000))
    death = 10 * np.log(np.exp(entry / 10) + spent)
    exit = np.minimum(death, 2016 - born)

    def day(age):
        return pd.to_datetime([f"{year}-01-01" for year in born + np.floor(age).astype(int)])

    died, days = exit == death, (day(exit + 1) - day(exit)).days.to_numpy()
    left = day(exit) + pd.to_timedelta(np.floor(exit % 1 * days), "D")
    # A life is exposed to the end of the day of death.
    exit = np.where(died, np.floor(exit) + (np.floor(exit % 1 * days) + 1) / days, exit)
    columns = {"birth_date": day(0 * entry), "entry_date": day(entry), "exit_date": left}
    table = pd.DataFrame({**columns, "died": 1 * died, "late": late})
    return table.assign(sex=np.tile(["M", "F"], 1500)), born, entry, exit


@pytest.mark.parametrize("kind", ["covariates", "cluster", "couples"])
def test_a_year_expects_the_deaths_of_the_lives_who_were_there(study, census, kind):
    data, born, entry, exit = census
    settings = {"period": ["2010-01-01", "2015-12-31"], "frailties": "gamma", "two_stage": False}
    if kind == "couples":
        data, partner = data.assign(couple_id=data.index // 2), entry[np.arange(3000) ^ 1]
    else:
        settings[kind] = "late"
    results = study(data, frailty_variance=0.5, **settings)
    found = results.table("parameters", {"model": "gompertz_gamma"}).set_index("parameter")

    def load(age, sex=""):
        alpha, beta = (found["estimate"][name + sex] for name in ("alpha", "beta"))
        return alpha / beta * np.expm1(beta * age)

    def cumulative(age):
        if kind == "cluster":
            ratings = results.table("cluster_frailty").set_index("cluster_name")["frailty"]
            return data["late"].astype(str).map(ratings) * load(age)
        if kind == "covariates":
            return 2 * np.log1p(np.exp(found["estimate"]["late"] * data["late"]) * load(age) / 2)
        women = 2 * np.log1p((load(age, "_female") + load(partner, "_male")) / 2)
        return women * (data["sex"] == "F")

    group = {"sex": "female"} if kind == "couples" else {}
    years = results.table("actual_expected", {"split": "year", **group})
    by_hand = [
        np.sum(cumulative(np.clip(year + 1 - born, entry, exit)))
        - np.sum(cumulative(np.clip(year - born, entry, exit)))
        for year in range(2010, 2016)
    ]
    assert list(years["expected"]) == approx(by_hand)
