"""Tables that are valued in one pass, against sums and integrals of the law's own formula."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from frailgrad.models import Model
from frailgrad.models.baselines import Gompertz
from frailgrad.valuation import Valuation, epv_table, life_table, price_comparison, reserve_table

ALPHA, BETA, V, CLOSING = 5e-5, 0.1, 1 / 1.04, 100
AGES = [30, 62.25, 95]
SETTINGS = Valuation(interest=0.04, valuation_ages=AGES, terms=10, closing_age=CLOSING)
# Of 81 draws in order, the limits are the third from each end.
ALPHAS = np.random.default_rng(1).permutation(ALPHA * np.linspace(0.6, 1.4, 81))
ESTIMATE_AND_LIMITS = ALPHA, 0.62 * ALPHA, 1.38 * ALPHA


def law(alpha, beta=BETA):
    return Model(Gompertz(alpha, beta))


def alive(alpha, age, time, beta=BETA):
    hazard = np.exp(beta * np.minimum(age + time, CLOSING)) - np.exp(beta * age)
    return np.exp(-alpha / beta * hazard) * np.clip(CLOSING + 1 - age - time, 0, 1)


def integral(function, age, years):
    years = min(years, CLOSING + 1 - age)
    return quad(function, 0, years, points=[min(CLOSING - age, years)], epsrel=1e-12)[0]


def annuity(alpha, age, years=99, beta=BETA):
    time = np.arange(years)
    return V**time @ alive(alpha, age, time, beta)


def assurance(alpha, age, years=99):
    time = np.arange(years + 1)
    return V ** time[1:] @ -np.diff(alive(alpha, age, time))


def endowment(alpha, age, years):
    return assurance(alpha, age, years) + V**years * alive(alpha, age, years)


VALUES = {
    "annuity_due": annuity,
    "annuity_continuous": lambda a, x: integral(lambda t: V**t * alive(a, x, t), x, 99),
    "temporary_annuity": lambda a, x: annuity(a, x, 10),
    "whole_life_assurance": assurance,
    "term_assurance": lambda a, x: assurance(a, x, 10),
    "term_premium": lambda a, x: assurance(a, x, 10) / annuity(a, x, 10),
    "endowment_premium": lambda a, x: endowment(a, x, 10) / annuity(a, x, 10),
}


def assert_estimate_and_limits(row, value_of):
    value, *limits = map(value_of, ESTIMATE_AND_LIMITS)
    assert [row.value, row.lower, row.upper] == approx([value, *sorted(limits)], rel=1e-10)


def test_each_epv_and_its_limits():
    table = epv_table(law(ALPHA), SETTINGS, draws=law(ALPHAS[:, None]))
    rows = table[table["product"].isin(VALUES)]
    assert len(rows) == len(VALUES) * len(AGES)
    for row in rows.itertuples():
        assert_estimate_and_limits(row, lambda a, row=row: VALUES[row.product](a, row.age))


def test_each_reserve_and_its_limits():
    table = reserve_table(law(ALPHA), SETTINGS, draws=law(ALPHAS[:, None]))
    rows = table.query("product == 'whole_life_assurance' and age == 30")
    assert rows["years_in_force"].tolist() == [1, *range(5, 75, 5)]
    for row in rows.itertuples():
        later = 30 + row.years_in_force
        assert_estimate_and_limits(row, lambda a, x=later: 1 - annuity(a, x) / annuity(a, 30))


def test_an_age_that_none_of_the_youngest_reach_still_has_limits():
    assert alive(ALPHA, 30, 65, beta=0.16) == 0
    table = epv_table(law(ALPHA, 0.16), SETTINGS, draws=law(ALPHAS[:, None], 0.16))
    for row in table.query("product == 'annuity_due'").itertuples():
        assert_estimate_and_limits(row, lambda a, row=row: annuity(a, row.age, beta=0.16))
        assert row.note == ""


def test_a_draw_that_failed_is_counted_in_every_row():
    draws = law(np.append(ALPHAS, np.nan)[:, None])
    assert set(epv_table(law(ALPHA), SETTINGS, draws=draws)["note"]) == {
        "1 of 82 draws gave no value"
    }


@pytest.mark.parametrize("age", [30, 77, 99, 100])
def test_the_complete_expectation_at_each_age(age):
    table = life_table(law(ALPHA), SETTINGS, (30, 90)).set_index("age")
    years = integral(lambda time: alive(ALPHA, age, time), age, 99)
    assert table.loc[age, "ex_complete"] == approx(years, rel=1e-10)


def test_each_rival_has_its_own_values():
    levels = {"heavy": 2 * ALPHA, "usual": ALPHA}
    rivals = {name: law(alpha) for name, alpha in levels.items()}
    table = price_comparison(rivals, "usual", SETTINGS, products="annuity_due")
    assert len(table) == len(levels) * len(AGES)
    for row in table.itertuples():
        value = annuity(levels[row.model], row.age)
        assert [row.value, row.change] == approx([value, value / annuity(ALPHA, row.age) - 1])
