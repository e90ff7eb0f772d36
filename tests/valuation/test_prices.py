from typing import get_args

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from frailgrad.experience.samples import Cells
from frailgrad.fitting import fit
from frailgrad.models import Model, Table
from frailgrad.models.baselines import Exponential, Gompertz, Weibull
from frailgrad.models.frailties import Gamma, InverseGaussian, NoncentralGamma
from frailgrad.settings.valuation import ProductName
from frailgrad.valuation import (
    Valuation,
    annuity,
    epv_table,
    life,
    price_comparison,
    reserve_table,
    valuation_warnings,
)

GOMPERTZ = Gompertz(5e-5, 0.1)
ONE_ANNUITY = Valuation(products="annuity_due", valuation_ages=20, interest=0)


def warnings_for(mortality, settings=None, data_ages=None, draws=None):
    epvs = epv_table(mortality, settings, data_ages, draws)
    return " ".join(valuation_warnings(mortality, epvs, settings, data_ages))


def test_every_product_on_the_uniform_table(uniform):
    settings = Valuation(interest=0, valuation_ages=7, terms=2, retirement_age=9)
    table = epv_table(uniform, settings).set_index("product")
    assert table.index.tolist() == list(get_args(ProductName))
    assert table["value"].to_dict() == approx(
        {
            "annuity_due": 2,
            "annuity_immediate": 1,
            "annuity_mthly": 1.5 + 1 / 24,
            "annuity_continuous": 1.5,
            "increasing_annuity": 10 / 3,
            "temporary_annuity": 5 / 3,
            "deferred_annuity": 1 / 3,
            "pension": 13 / 72,
            "whole_life_assurance": 1,
            "term_assurance": 2 / 3,
            "term_assurance_continuous": 2 / 3,
            "endowment_assurance": 1,
            "whole_life_premium": 1 / 2,
            "term_premium": 2 / 5,
            "endowment_premium": 3 / 5,
            "pension_premium": 13 / 120,
        }
    )
    pension = table.loc["pension", ["deferment", "frequency", "method"]]
    assert pension.tolist() == [2, 12, "uniform_deaths"]


@pytest.mark.parametrize(
    ("data_ages", "ages"),
    [
        ((60, 99), [60, 65, 70, 75, 80]),
        ((24, 65), [30, 40, 50, 60, 65]),
        ((0, 110), [20, 40, 60, 65, 80]),
        ((91, 93), [91, 92, 93]),
    ],
)
def test_default_ages_lie_within_the_data(sult, data_ages, ages):
    table = epv_table(sult, Valuation(products="annuity_due"), data_ages)
    assert table["age"].tolist() == ages


def test_values_that_reach_outside_the_data_are_marked(sult):
    settings = Valuation(products="term_assurance", valuation_ages=[40, 60], terms=[10, 11])
    table = epv_table(sult, settings, data_ages=(50, 69))
    assert table["extrapolated"].tolist() == [True, True, False, True]
    assert table["beyond_data"].tolist() == approx([1, 1, 0, 91082.4 / 96634.1], abs=1e-6)


@pytest.mark.parametrize(
    ("failed", "forces"), [(0, [0.595, 0.405]), (10, [0.597, 0.405]), (30, [np.nan, np.nan])]
)
def test_draws_without_a_value_count_against_both_limits(failed, forces):
    force = np.linspace(0.4, 0.6, 1001)
    force[:failed] = np.nan
    arguments = Model(Exponential(0.5)), ONE_ANNUITY, None, Model(Exponential(force[:, None]))
    row = epv_table(*arguments).iloc[0]
    assert [row["lower"], row["upper"]] == approx(-1 / np.expm1(-np.array(forces)), nan_ok=True)
    assert row["note"] == (f"{failed} of 1001 draws gave no value" if failed else "")
    assert ("gave no number" in warnings_for(*arguments)) == bool(failed)


@pytest.mark.parametrize("make", [epv_table, reserve_table])
def test_draws_of_a_table_give_what_each_gives_alone(make):
    edges, force = np.arange(60.0, 91), 0.01 * np.exp(0.1 * np.arange(30))
    settings = Valuation(valuation_ages=62.5)
    table = make(Table(edges, force), settings, draws=Table(edges, np.outer([0.8, 1.2], force)))
    alone = np.sort([make(Table(edges, k * force), settings)["value"] for k in (0.8, 1.2)], axis=0)
    assert table[["lower", "upper"]].to_numpy() == approx(alone.T)


def test_reserves_on_the_uniform_table(uniform):
    table = reserve_table(uniform, Valuation(interest=0, valuation_ages=7, terms=2))
    assert table["years_in_force"].tolist() == [1, 1, 2, 1, 2]
    assert table["value"].tolist() == approx([1 / 4, 1 / 2 - 2 / 5, 0, 2 / 5, 1])


def test_an_age_without_rates_is_blank_and_explained(uniform):
    settings = Valuation(products="annuity_due", valuation_ages=[7, 40], interest=0)
    assert epv_table(uniform, settings)["value"].tolist() == approx([2, np.nan], nan_ok=True)
    assert "no rates to value age 40" in warnings_for(uniform, settings)


def test_prices_are_compared_with_the_reference_model():
    models = {"light": Model(Exponential(0.3)), "heavy": Model(Exponential(0.6))}
    table = price_comparison(models, "heavy", ONE_ANNUITY).query("product == 'annuity_due'")
    assert table["model"].tolist() == ["light", "heavy"]
    assert table["change"].tolist() == approx([np.exp(-0.3), 0])


@pytest.mark.parametrize(
    ("mortality", "falls", "immortal", "cut_short"),
    [
        (Model(GOMPERTZ), False, False, False),
        (Model(GOMPERTZ, Gamma(0.1)), False, False, False),
        (Model(GOMPERTZ, InverseGaussian(0.2)), False, False, False),
        (Model(GOMPERTZ, NoncentralGamma(0.14)), True, True, False),
        (Model(GOMPERTZ, NoncentralGamma(1.0)), True, True, True),
        (Model(Gompertz(0.1, -0.05)), True, True, True),
        (Model(Weibull(1e-3, 2.0), Gamma(1.0)), True, False, True),
        (Table.from_q(range(60, 90), np.full(30, 0.05)), False, False, True),
        (Table.from_q([60, 61], [0.05, 1]), False, False, False),
    ],
)
def test_warnings_on_the_oldest_ages(mortality, falls, immortal, cut_short):
    text = warnings_for(mortality, Valuation(products="annuity_due"))
    found = "falls at old ages" in text, "never die" in text, "life table closes" in text
    assert found == (falls, immortal, cut_short)


def test_a_force_that_plunges_in_the_first_year_draws_a_warning():
    # H = 0.01 x^0.3, so the mean force is 0.01 and that at mid-year is 0.003 / 0.5^0.7.
    assert "averages 0.01 over age 0, but is 0.00487" in warnings_for(Model(Weibull(0.01, 0.3)))
    assert "over age 0" not in warnings_for(Model(Exponential(0.01)))


def test_extrapolation_draws_a_warning_only_where_it_matters(sult):
    assert "outside the data" in warnings_for(sult, data_ages=(24, 65))
    assert warnings_for(sult, data_ages=(20, 105)) == ""


def test_interest_is_read_as_people_write_it():
    assert Valuation(interest="3.5%").interest == 0.035
    assert Valuation(interest={"10": "4%", "1": -0.01}).interest == {1: -0.01, 10: 0.04}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"interest": 5}, "means 500% a year"),
        ({"interest": {1: 3}}, "means 300% a year"),
        ({"interest": "five"}, "no rate of interest"),
        ({"interest": float("nan")}, "between -1 and 1"),
        ({"interest": {}}, "a yield curve gives"),
        ({"products": ["anuity_due"]}, "Did you mean 'annuity_due'"),
        ({"valuation_ages": [105], "closing_age": 100}, "past the closing_age"),
    ],
)
def test_bad_settings_are_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        Valuation(**given)


def test_intervals_from_a_fit_cover_the_true_value():
    ages, exposure, random = np.arange(60, 90), np.full(30, 400), np.random.default_rng(0)
    truth = Model(GOMPERTZ)
    value, covered = annuity(life(truth, 65), 0.05), []
    settings = Valuation(products="annuity_due", valuation_ages=65)
    for seed in range(200):
        deaths = random.poisson(exposure * truth.hazard(ages + 0.5))
        fitted = fit(Cells.of(ages, deaths, exposure), "gompertz")
        row = epv_table(fitted.mortality(), settings, draws=fitted.draws(400, seed)).iloc[0]
        covered.append(row["lower"] < value < row["upper"])
    assert 0.91 < np.mean(covered) < 0.99
