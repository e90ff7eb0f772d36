import math

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.models import Model, Table
from frailgrad.models.baselines import Exponential, Gompertz
from frailgrad.models.frailties import Gamma
from frailgrad.valuation import annuity, assurance, life, net_premium, pure_endowment, reserve

ages = st.floats(0, 120.9)
rates = st.floats(-0.03, 0.2)
CURVE = {1: 0.02, 2.5: 0.03, 10: 0.045}


def test_annuities_on_the_uniform_table(uniform):
    seven = life(uniform, 7)
    assert annuity(seven, 0) == approx(2)
    assert annuity(life(uniform, 8), 0) == approx(1.5)
    assert annuity(seven, 0, timing="immediate") == approx(1)
    assert annuity(seven, 0, timing="continuous") == approx(1.5)
    assert annuity(seven, 0, increasing=True) == approx(1 + 2 * 2 / 3 + 3 / 3)
    assert annuity(seven, 0.04, frequency=12) == approx(1.484570, abs=5e-7)
    assert annuity(seven, 0.04, frequency=12, method="woolhouse") == approx(1.490878, abs=5e-7)
    assert annuity(seven, 0, frequency=12, deferment=2) == approx(0.180556, abs=5e-7)


@pytest.mark.parametrize("age", [0, 3, 7.25, 8.999, 9, 9.5])
def test_fractional_ages_of_a_table_have_uniform_deaths(uniform, age):
    status = life(uniform, age)
    assert assurance(status, 0) == approx(1)
    assert annuity(status, 0, timing="continuous") == approx((10 - age) / 2)
    monthly = np.maximum(1 - np.arange(120) / 12 / (10 - age), 0).sum() / 12
    assert annuity(status, 0, frequency=12) == approx(monthly)


def test_two_tables_do_not_affect_each_other(uniform):
    first, second = life(uniform, 7), life(Table.from_q([7, 8], [0.5, 1]), 7)
    assert [annuity(status, 0) for status in (first, second, first)] == approx([2, 1.5, 2])


def test_published_sult_values(sult):
    assert annuity(life(sult, 60), 0.05) == approx(14.9041, abs=5e-5)
    assert annuity(life(sult, 65), 0.05) == approx(13.5498, abs=5e-5)
    assert assurance(life(sult, 35), 0.05) == approx(0.09653, abs=5e-6)
    assert assurance(life(sult, 65), 0.05) == approx(0.35477, abs=5e-6)


def test_the_whole_sult_agrees_with_actuarialmath(sult, reference):
    for _, row in pd.read_csv(reference / "sult_actuarialmath.csv").iterrows():
        status = life(sult, row["age"])
        assert annuity(status, 0.05) == approx(row["a_x"], abs=5.1e-5)
        assert assurance(status, 0.05) == approx(row["A_x"], abs=5.1e-6)
        assert assurance(status, 1.05**2 - 1) == approx(row["2A_x"], abs=5.1e-6)
        for n in (10, 20):
            endowment = assurance(status, 0.05, term=n, endowment=True)
            assert annuity(status, 0.05, term=n) == approx(row[f"a_x:{n}"], abs=5.1e-5)
            assert endowment == approx(row[f"A_x:{n}"], abs=5.1e-6)
            assert pure_endowment(status, 0.05, n) == approx(row[f"{n}_E_x"], abs=5.1e-6)


@pytest.mark.parametrize("force", [1e-6, 0.02, 3, 200])
@pytest.mark.parametrize("rate", [-0.01, 0, 0.05])
def test_closed_forms_under_a_constant_force(force, rate):
    status, both = life(Model(Exponential(force)), 40.3), force + math.log1p(rate)
    continuous = -math.expm1(-both * 12.5) / both
    quarterly = math.expm1(-both * 12.5) / math.expm1(-both / 4) / 4
    assert annuity(status, rate, term=12.5, timing="continuous") == approx(continuous, rel=1e-8)
    assert annuity(status, rate, term=12.5, frequency=4, method="exact") == approx(quarterly)
    assert assurance(status, rate, term=12.5, continuous=True) == approx(force * continuous)


def test_continuous_term_assurance_is_the_integral_of_the_discounted_density():
    def density(t):
        def scale(age):
            return 1 + 0.4 * 5e-4 * mpmath.expm1(0.1 * age)

        hazard = 5e-5 * mpmath.exp(0.1 * (50.5 + t)) / scale(50.5 + t)
        return 1.05**-t * (scale(50.5) / scale(50.5 + t)) ** 2.5 * hazard

    status = life(Model(Gompertz(5e-5, 0.1), Gamma(0.4)), 50.5)
    value = assurance(status, 0.05, term=20, deferment=3, continuous=True)
    assert value == approx(float(mpmath.quad(density, [3, 23])), rel=1e-10)


def test_monthly_methods_follow_their_textbook_formulas(sult):
    status, i, d = life(sult, 50), 0.05, 0.05 / 1.05
    yearly = annuity(status, i, term=20, deferment=5)
    ends = pure_endowment(status, i, 5) - pure_endowment(status, i, 25)
    i12, d12 = 12 * (1.05 ** (1 / 12) - 1), 12 * (1 - 1.05 ** (-1 / 12))
    monthly = {"term": 20, "deferment": 5, "frequency": 12}
    assert annuity(status, i, **monthly) == approx((i * d * yearly - (i - i12) * ends) / i12 / d12)
    assert annuity(status, i, **monthly, method="woolhouse") == approx(yearly - 11 / 24 * ends)
    late = annuity(status, i, **monthly, method="woolhouse", timing="immediate")
    assert late == approx(yearly - 13 / 24 * ends)


@given(ages, rates, st.integers(1, 60))
def test_assurances_and_annuities_balance(sult, age, rate, term):
    status = life(sult, age)
    endowment = assurance(status, rate, term=term, endowment=True)
    assert endowment == approx(1 - rate / (1 + rate) * annuity(status, rate, term=term))
    continuous = annuity(status, rate, timing="continuous")
    assert assurance(status, rate, continuous=True) == approx(1 - math.log1p(rate) * continuous)


@given(ages, rates, st.integers(0, 60), st.sampled_from(["due", "immediate", "continuous"]))
def test_temporary_and_deferred_make_up_the_whole(sult, age, rate, term, timing):
    status, paid = life(sult, age), {"timing": timing, "frequency": 4}
    parts = annuity(status, rate, term=term, **paid) + annuity(status, rate, deferment=term, **paid)
    assert parts == approx(annuity(status, rate, **paid))


@pytest.mark.parametrize("timing", ["due", "immediate", "continuous"])
def test_an_increasing_annuity_is_a_stack_of_deferred_ones(sult, timing):
    status, paid = life(sult, 70.5), {"timing": timing, "frequency": 12}
    stack = sum(annuity(status, 0.03, deferment=k, term=10 - k, **paid) for k in range(10))
    assert annuity(status, 0.03, term=10, increasing=True, **paid) == approx(stack)


def test_a_yield_curve_has_constant_forward_rates_between_its_terms():
    certain = life(Model(Exponential(1e-300)), 0)
    assert pure_endowment(certain, CURVE, 0.5) == approx(1.02**-0.5)
    assert pure_endowment(certain, CURVE, 2.5) == approx(1.03**-2.5)
    assert pure_endowment(certain, CURVE, 6.25) == approx((1.03**-2.5 * 1.045**-10) ** 0.5)
    assert pure_endowment(certain, CURVE, 30) == approx(1.045**-30)


def test_continuous_assurance_on_a_yield_curve():
    status = life(Model(Exponential(0.03)), 30)
    continuous = annuity(status, CURVE, term=25, timing="continuous")
    assert assurance(status, CURVE, term=25, continuous=True) == approx(0.03 * continuous)


def test_premium_and_reserve_from_published_annuities(sult):
    assert net_premium(life(sult, 65), 0.05) == approx(0.35477 / 13.5498, abs=1e-6)
    assert reserve(life(sult, 60), 0.05, 5) == approx(1 - 13.5498 / 14.9041, abs=1e-5)


@pytest.mark.parametrize("interest", [0.05, 0, -0.01, CURVE])
@pytest.mark.parametrize("endowment", [False, True])
def test_reserves_follow_the_yearly_recursion(sult, interest, endowment):
    status, policy = life(sult, 55), {"term": 12, "endowment": endowment}
    certain, premium = life(Model(Exponential(1e-300)), 0), net_premium(status, interest, **policy)
    fund = 0
    for year in range(12):
        assert reserve(status, interest, year, **policy) == approx(fund, abs=1e-12)
        growth = pure_endowment(certain, interest, year) / pure_endowment(
            certain, interest, year + 1
        )
        q = sult.q(55 + year)
        fund = ((fund + premium) * growth - q) / (1 - q)
    assert reserve(status, interest, 12, **policy) == approx(int(endowment))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: annuity(s, 5), "write 0.05 for 5%"),
        (lambda s: annuity(s, {0: 0.05}), "more than 0 years"),
        (lambda s: annuity(s, 0.05, term=-1), "0 or more"),
        (lambda s: annuity(s, 0.05, frequency=0), "whole number"),
        (lambda s: annuity(s, 0.05, timing="imediate"), "Did you mean 'immediate'"),
        (lambda s: reserve(s, 0.05, 11, term=10), "within the term"),
    ],
)
def test_bad_arguments_are_refused(uniform, call, message):
    with pytest.raises(InputError, match=message):
        call(life(uniform, 2))
