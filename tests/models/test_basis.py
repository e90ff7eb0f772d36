"""Select tables and improvement, against published values and plain arithmetic."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.experience import read_improvement_scale, read_select_rates, read_table
from frailgrad.models import Basis, Improvement, Model, Table, select_table
from frailgrad.models.baselines import Makeham
from frailgrad.models.terms import coefficients_for
from frailgrad.models.timing import TimeEffects
from frailgrad.settings.axes import Axes
from frailgrad.valuation import annuity, assurance, joint_life, life

SOA = files("pymort") / "table_xml"
LEVEL = Table.from_q(np.arange(121), np.append(np.full(120, 0.1), 1))


def published(number, select=False, **settings):
    path = SOA / f"t{number}.xml"
    return select_table(
        read_table(path)[0], read_select_rates(path, **settings) if select else None
    )


def scale(number):
    return Improvement.of(read_improvement_scale(SOA / f"t{number}.xml"))


@pytest.mark.parametrize(
    ("number", "settings", "interest", "values"),
    [
        (2360, {}, 0.04, {40: 20.00922, 60: 14.16742}),
        (2360, {"select_ages": "issue"}, 0.04, {60: 14.17875}),  # AM92 read the wrong way
        (3265, {}, 0.05, {40: 18.32329, 65: 13.72005}),
    ],
)
def test_a_newly_selected_life(number, settings, interest, values):
    basis = Basis(published(number, True, **settings))
    assert {age: annuity(life(basis, age), interest) for age in values} == approx(values, abs=5e-6)


def test_the_standard_select_survival_model():
    def q(age, start):
        """0.9 ** (2 - s) times Makeham's law, for two years."""
        s = start + (np.arange(2000) + 0.5) / 2000
        return -np.expm1(
            -np.mean(0.9 ** np.maximum(2 - s, 0) * (22e-5 + 2.7e-6 * 1.124 ** (age + s)))
        )

    ages = np.arange(20, 119)
    select = pd.DataFrame(
        [(x, d, q(x, d)) for x in ages for d in (0, 1)], columns=["issue_age", "duration", "qx"]
    )
    basis = Basis(
        select_table(pd.DataFrame({"age": ages + 2, "qx": [q(x, 2) for x in ages]}), select)
    )
    values = [
        contract(life(basis, age), 0.05) for contract in (annuity, assurance) for age in (40, 65)
    ]
    assert values == approx([18.45956, 13.56444, 0.12097, 0.35407], abs=5e-6)
    assert basis.age_range[0] == 22
    assert basis.for_life_aged(20).q(20) == approx(q(20, 0))


def test_the_2012_iam_with_scale_g2():
    table, g2 = published(2585), scale(2583)
    rates = [1000 * Basis(table, year, g2, 2012).q(30) for year in (2012, 2013, 2014)]
    assert rates == approx([0.741, 0.73359, 0.7262541], rel=1e-9)
    bases = Basis(table, 2025, g2, 2012), Basis(table, 2025, g2, 2012, cohort=False), Basis(table)
    values = [annuity(life(basis, 65), 0.05) for basis in bases]
    assert values == approx([14.15266, 13.79023, 13.37229], abs=5e-6)


def test_pubg_2010_with_a_scale_by_age_and_year():
    basis = Basis(published(3400), 2018, scale(3482), 2010)
    values = [annuity(life(basis, age), 0.07) - 11 / 24 for age in (65, 75)]
    assert values == approx([10.6096, 8.0934], abs=5e-5)


def test_a_scale_holds_its_nearest_rate_and_runs_backwards_too():
    rates = {
        "age": [60, 62, 60, 62],
        "year": [2021, 2021, 2022, 2022],
        "rate": [0.1, 0.3, 0.2, 0.2],
    }
    improvement = Improvement.of(pd.DataFrame(rates))
    assert Basis(LEVEL, 2024, improvement, 2020).q([50, 61, 90]) == approx(
        0.1 * 0.8**3 * np.array([0.9, 0.8, 0.7])
    )
    assert Basis(LEVEL, 2018, improvement, 2020).q(60) == approx(0.1 / 0.9**2)
    assert Basis(LEVEL, 2024, improvement, 2020).q(120) == 1


def test_joint_lives_each_follow_their_own_cohort():
    basis, years = Basis(LEVEL, 2020, Improvement.flat(0.02), 2020), np.arange(20)
    alive = np.cumprod(np.append(1, 1 - 0.1 * 0.98**years))[:20]
    both = joint_life(life(basis, 70), life(basis, 60))
    assert annuity(both, 0.05, term=20) == approx(alive**2 @ 1.05**-years)


@pytest.mark.parametrize(
    ("age", "duration", "factors"),
    [
        (60, 0, [0.5, 0.8, 1]),
        (60, 1, [0.8, 1, 1]),
        (60.25, 0, [0.5, 0.8, 1]),
        (60.25, 0.5, [0.5, 0.8, 1]),
        (60, np.inf, [1, 1, 1]),
    ],
)
def test_select_effects_follow_the_policy_years(age, duration, factors):
    effects = TimeEffects({"select_0": np.log(0.5), "select_1": np.log(0.8)}, select_period=2)
    model = Model(Makeham(alpha=2.7e-6, beta=0.117, c=22e-5), timing=effects)
    own, ages = Basis(model, duration=duration).for_life_aged(age), np.array([60.5, 61.5, 62.5])
    assert own.hazard(ages) / model.hazard(ages) == approx(factors)
    assert own.log_survival(61.75, 61.25) == approx(factors[1] * model.log_survival(61.75, 61.25))


def test_a_long_select_period_runs_off_between_a_few_effects():
    names = coefficients_for(Axes(select_period=25))
    effects = TimeEffects(dict.fromkeys(names, 0.0), select_period=25)
    assert list(effects.coefficients) == [f"select_{d}" for d in (0, 1, 2, 5, 11)]
    effects = effects.with_vector(np.array([-1, -0.8, -0.6, -0.3, -0.28]))
    assert effects.log_multiple(60, None, np.array([3, 18, 25, np.inf])) == approx(
        [-0.5, -0.14, 0, 0]
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((2020, "fitted"), "no trend"),
        ((2020, Improvement.flat(0.01)), "base_year"),
        ((None, "fitted"), "year of the valuation"),
    ],
)
def test_improvement_is_never_applied_without_its_dates(arguments, words):
    with pytest.raises(InputError, match=words):
        Basis(LEVEL, *arguments)
