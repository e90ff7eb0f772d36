"""Whole studies, against plain arithmetic and at their edges."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError


def top_of_report(folder):
    return (folder / "report.html").read_text(encoding="utf-8").split("<nav")[0]


def test_values_and_yearly_ratios_match_plain_arithmetic(study, deaths, true_table):
    data = pd.concat([deaths(level=0.9, year=2020), deaths(level=1.1, year=2021)])
    results = study(data, interest={1: -0.01}, valuation_ages=60)
    alive = np.cumprod([1, *(1 - true_table["qx"][60:120])])
    assert results.table("epv")["value"].item() == approx(alive @ 0.99 ** -np.arange(61), rel=1e-6)
    assert results.table("actual_expected", {"split": "year"})["ratio"].tolist() == approx(
        [0.9, 1.1], rel=1e-6
    )


@pytest.mark.parametrize("age_basis", ["last", "nearest"])
def test_a_table_expects_the_same_deaths_by_either_age(study, lives, true_table, age_basis):
    settings = {"baselines": "standard_table", "likelihood": "poisson", "age_basis": age_basis}
    results = study(lives, true_table, **settings)
    expected = np.sum(5e-4 * (np.exp(lives["exit_age"] / 10) - np.exp(lives["entry_age"] / 10)))
    whole = results.table("actual_expected", {"model": "table", "split": "all"})
    assert whole["expected"].item() == approx(expected, rel=0.005)
    ratio = results.table("parameters", {"parameter": "ratio"})["estimate"].item()
    assert ratio == approx(lives["died"].sum() / expected, rel=0.005)


def test_covariates_cost_neither_degrees_of_freedom_nor_smoothness(study, lives):
    results = study(lives, covariates="region")
    tests = results.table("tests", {"model": "gompertz"}).set_index("test")
    groups = results.table("graduation", {"model": "gompertz"})["tested_as"].nunique()
    assert tests["df"]["chi_square"] == groups - 2
    assert tests["statistic"]["smoothness"] == approx(0, abs=1e-9)
    assert "all the lives together" not in results.record("valuation")[0]["description"]


def test_the_smoother_is_not_priced_against_one_regions_life(study, lives):
    results = study(lives[:1500], covariates="region", select="whittaker_henderson")
    assert set(results.table("price_comparison")["model"]) == {"whittaker_henderson"}
    assert "all the lives together" in results.record("valuation")[0]["description"]


def test_couples_are_valued_at_ages_below_the_closing_age(study, lives):
    couples = lives[:600].assign(couple_id=np.arange(600) // 2)
    assert study(couples, closing_age=70).table("couple_epv")["age_first"].max() <= 70


def test_partners_cannot_have_a_standard_table_each(study, lives, true_table):
    couples = lives[:600].assign(couple_id=np.arange(600) // 2)
    by_sex = pd.concat([true_table.assign(sex=sex) for sex in "MF"])
    with pytest.raises(InputError) as refusal:
        study(couples, by_sex, baselines="standard_table")
    assert "partners share one `standard_table`" in str(refusal.value)


def test_a_short_table_is_not_priced_past_its_end_and_says_so(study, deaths, true_table):
    results = study(deaths(), true_table[:81], valuation_ages=60)
    prices = results.table("price_comparison", {"model": "table"}).set_index(["product", "term"])
    assert prices["note"]["annuity_due"].item() == "the rates end at age 81"
    assert prices["change"]["annuity_due"].isna().all()
    assert prices["change"]["term_assurance"].tolist() == approx([0, 0], abs=1e-6)
    assert "no finite rate at some ages (81-99)" in results.summary()


def test_one_groups_trouble_does_not_stop_the_others(study, deaths, true_table, saved):
    old = deaths(range(96, 100), plan="old")
    data = pd.concat([deaths(plan="a"), deaths(plan="b"), old])
    table = pd.concat([true_table[:91].assign(plan=plan) for plan in ("a", "old")])
    results = study(data, table, by="plan", closing_age=95)
    assert set(results.table("epv")["plan"]) == {"a", "b"}
    assert set(results.table("tests", {"model": "table"})["plan"]) == {"a"}
    for trouble in ("b: table has no rates", "old: table cannot be", "old: Not valued"):
        assert trouble in results.summary()
        assert trouble in top_of_report(saved(results))


@pytest.mark.parametrize(
    ("last_row", "closing_age", "cause"), [(40, 120, "cannot be audited"), (120, 40, "close at 40")]
)
def test_trouble_in_every_group_stops_the_run(
    study, deaths, true_table, last_row, closing_age, cause
):
    with pytest.raises(InputError) as refusal:
        study(deaths(), true_table[:last_row], closing_age=closing_age)
    assert cause in str(refusal.value)


def test_a_group_without_deaths_is_reported_and_still_audits_the_table(study, deaths, true_table):
    data = pd.concat([deaths(plan="a"), deaths(level=0, plan="b"), deaths(range(60, 61), plan="c")])
    results = study(data, true_table, by="plan", parallel_fits=2)
    assert [saved["group"]["plan"] for saved in results.record("models")] == ["a", "b", "c"]
    assert "plan = b: There are no deaths" in results.summary()
    assert "plan = c: No law converged" in results.summary()
    assert list(results.table("actual_expected", {"model": "table", "split": "all"})["ratio"]) == (
        approx([1, 0, 1], abs=1e-3)
    )


def test_lives_fitted_by_age_keep_their_kaplan_meier_curve(study, lives):
    results = study(lives[:900], likelihood="poisson")
    alpha, beta = results.table("parameters", {"model": "gompertz"})["estimate"]
    curves = results.table("survival_curves")
    hazard = alpha / beta * np.exp(beta * curves["age"])
    assert list(curves["fitted_survival"]) == approx(list(np.exp(hazard[0] - hazard)))


def test_a_binomial_fit_is_audited_on_initial_exposure(study, deaths, true_table):
    results = study(deaths(), true_table, likelihood="binomial")
    alpha, beta = results.table("parameters", {"model": "gompertz"})["estimate"]
    ages, initial = deaths()["age"], 1000 + deaths()["deaths"] / 2
    fitted = -np.expm1(-alpha / beta * np.exp(beta * ages) * np.expm1(beta))
    for model, q in {"gompertz": fitted, "table": true_table["qx"][50:100].to_numpy()}.items():
        rows = results.table("graduation", {"model": model})
        assert list(rows["expected"]) == approx(list(initial * q))
        assert list(rows["variance"]) == approx(list(initial * q * (1 - q)))


@pytest.mark.parametrize(
    ("couples", "settings", "cause"),
    [
        (False, {"frailties": "correlated_gamma"}, "correlated_gamma needs couples"),
        (True, {"by": "duration"}, "Couples are fitted whole"),
        (True, {"cluster": "region"}, "A couple is its own cluster"),
    ],
)
def test_what_does_not_go_together_is_refused(study, lives, couples, settings, cause):
    few = lives[:200]
    with pytest.raises(InputError) as refusal:
        study(few.assign(couple_id=few.index // 2) if couples else few, **settings)
    assert cause in str(refusal.value)


def test_a_falling_hazard_is_named_on_the_terminal_and_at_the_top(study, deaths, saved):
    results = study(deaths(), frailties="noncentral_gamma", frailty_variance=1)
    for warning in ("falls at old ages", "some lives never die"):
        assert warning in results.summary()
        assert warning in top_of_report(saved(results))


def test_a_stray_record_does_not_vouch_for_its_age(study, deaths):
    data = pd.concat([deaths(range(30, 60)), deaths([105], level=0).assign(central_exposure=0.1)])
    assert "Deaths were seen only from age 30 to 59" in study(data).summary()
    assert "Deaths were seen only" not in study(data[:-1]).summary()


@pytest.mark.parametrize(
    ("couples", "settings", "fitted"),
    [
        (False, {"covariates": "sex"}, 3),
        (False, {"cluster": "region"}, 2),
        (False, {"cluster": "region", "cluster_conditioning": "cluster"}, 3),
        (True, {"two_stage": False}, 2.5),
    ],
)
def test_a_degree_of_freedom_goes_for_each_parameter_that_shapes_the_rates(
    study, lives, true_table, couples, settings, fitted
):
    few = lives[:1000]
    if couples:
        few = few.assign(couple_id=few.index // 2)
    results = study(few, true_table, frailties="gamma", whittaker_henderson=False, **settings)
    population = results.populations({})[0]
    for model, count in {"gompertz_gamma": fitted, "table": 0}.items():
        tests = results.table("tests", {**population, "model": model}).set_index("test")
        groups = results.table("graduation", {**population, "model": model})["tested_as"].nunique()
        assert tests["df"]["chi_square"] == groups - count


def test_a_years_interval_has_the_variance_of_binomial_deaths(study):
    data = pd.DataFrame({"year": [2020, 2021], "age": 95, "deaths": [3000, 5000]})
    table = pd.DataFrame({"age": [95, 96], "qx": 0.4})
    data = pd.concat([data, data.assign(age=96)]).assign(initial_exposure=10_000)
    years = study(data, table).table("actual_expected", {"model": "table", "split": "year"})
    error = np.sqrt(0.6 * np.array([6000, 10_000])) / 8000
    assert list(years["upper"] - years["lower"]) == approx(list(3.92 * error), rel=0.02)


def test_prices_are_compared_under_the_selected_baseline_alone(study, deaths):
    both = {"baselines": ["gompertz", "weibull"], "frailties": ["none", "gamma"]}
    for select, baseline in {"weibull": "weibull", "whittaker_henderson": "gompertz"}.items():
        results = study(deaths(), select=select, frailty_variance=0.1, **both)
        models = {baseline, f"{baseline}_gamma", "whittaker_henderson"}
        assert set(results.table("price_comparison")["model"]) == models
        assert set(results.table("graduation")["model"]) == {select, "whittaker_henderson"}


def test_the_fitted_survival_of_a_mix_follows_its_rates(study, lives):
    results = study(lives[:900], covariates="sex")
    rates = results.table("graduation", {"model": "gompertz"}).set_index("age")["graduated_rate"]
    curves = results.table("survival_curves").set_index("age")["fitted_survival"]
    hazards = np.array([rates.loc[curves.index[0] : age - 1].sum() for age in curves.index])
    assert list(curves) == approx(list(np.exp(-hazards)))


def test_the_data_end_with_the_last_band_that_has_exposure(study, deaths):
    data = deaths([45, 50, 52, 60, 65, 75]).assign(width=[5, 2, 8, 5, 10, 5])
    data.loc[[0, 5], ["deaths", "central_exposure"]] = 0
    table = study(data).table("life_table")
    assert list(table["age"][~table["extrapolated"]]) == list(range(50, 75))


def test_a_table_of_one_sex_serves_a_study_that_is_not_split(study, deaths, true_table):
    ratios = study(deaths(), true_table.assign(sex="F")).table("actual_expected", {"split": "all"})
    assert list(ratios["ratio"]) == approx([1, 1], abs=1e-3)


def test_couples_are_compared_with_the_fit_that_has_no_dependence(study, lives):
    few = lives[:600].assign(couple_id=np.arange(600) // 2)
    both = {"frailties": ["none", "gamma", "inverse_gaussian"], "frailty_variance": 0.5}
    alone, beside = (
        study(few, two_stage=False, couple_ages=[70, 67], **settings).table("couple_epv")
        for settings in ({}, {"select": "gompertz_gamma", **both})
    )
    assert list(beside["separate"]) == approx(list(alone["value"]))
