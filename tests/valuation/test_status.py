import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.models import Model
from frailgrad.models.baselines import Exponential
from frailgrad.valuation import annuity, assurance, joint_life, last_survivor, life, surviving


def test_two_lives_on_the_uniform_table(uniform):
    couple = life(uniform, 7), life(uniform, 8)
    assert annuity(joint_life(*couple), 0) == approx(4 / 3)
    assert annuity(last_survivor(*couple), 0) == approx(13 / 6)


def test_published_sult_joint_values(sult):
    younger, older = (joint_life(life(sult, age), life(sult, age)) for age in (65, 70))
    assert annuity(younger, 0.05) == approx(11.6831, abs=5e-5)
    assert annuity(older, 0.05) == approx(9.9774, abs=5e-5)
    assert assurance(younger, 0.05) == approx(0.44366, abs=5e-6)
    assert annuity(younger, 0.05, term=20) == approx(10.9098, abs=5e-5)


@given(st.floats(20, 120.9), st.floats(20, 120.9))
def test_joint_and_last_survivor_add_up_to_the_two_lives(sult, x, y):
    couple = life(sult, x), life(sult, y)
    pair = joint_life(*couple), last_survivor(*couple)
    assert sum(assurance(status, 0.04, continuous=True) for status in pair) == approx(
        sum(assurance(status, 0.04, continuous=True) for status in couple)
    )


def test_a_dependent_couple_needs_only_its_survival_curve():
    """Forces of 0.2 and 0.3, and a common shock of 0.1 that kills both (Marshall and Olkin)."""

    def both_reach(x, y):
        return np.exp(-0.2 * (x - 30) - 0.3 * (y - 25.5) - 0.1 * np.maximum(x - 30, y - 25.5))

    joint = surviving(both_reach, [30, 25.5])
    first = surviving(lambda x: both_reach(x, 25.5), [30])
    second = surviving(lambda y: both_reach(30, y), [25.5])
    either = last_survivor(first, second, joint)
    assert annuity(joint, 0, timing="continuous") == approx(1 / 0.6)
    assert annuity(either, 0, timing="continuous") == approx(1 / 0.3 + 1 / 0.4 - 1 / 0.6)


def test_whoever_reaches_the_closing_age_dies_within_the_year():
    immortal = life(Model(Exponential(1e-300)), 90, closing_age=100)
    assert annuity(immortal, 0) == approx(11)
    assert annuity(immortal, 0, timing="continuous") == approx(10.5)
    assert assurance(immortal, 0.05) == approx(1.05**-11)


@pytest.mark.parametrize("age", [-1, 10, float("nan")])
def test_an_age_without_rates_is_refused(uniform, age):
    with pytest.raises(InputError, match="cover ages 0 to 9"):
        life(uniform, age)
