"""Effects that change with age, against integrals in mpmath."""

import mpmath
import numpy as np
import pytest
from pytest import approx

from frailgrad.models import Model
from frailgrad.models.age_effects import AgeEffects
from frailgrad.models.baselines import Makeham
from frailgrad.models.frailties import Gamma

FIRST, LAST = 50.0, 90.0
EFFECTS = {"smoker": 0.6, "bmi": 0.03, "smoker:age": -0.015, "bmi:age": -0.001}
LIFE = {"smoker": 1.0, "bmi": 32.0}


def force(age):
    years = min(max(age, FIRST), LAST) - 70
    score = 0.6 + 0.03 * 32 + (-0.015 - 0.001 * (32 - 27)) * years
    return (4e-4 + 1e-5 * mpmath.exp(0.1 * age)) * mpmath.exp(score)


def cumulative(age):
    return mpmath.quad(force, [0, *(x for x in (FIRST, LAST) if x < age), age])


@pytest.mark.parametrize(("start", "end"), [(30, 45), (45, 60), (70, 70.4), (60, 100), (95, 110)])
def test_survival_within_and_beyond_the_ages_of_the_data(start, end):
    effects = AgeEffects(EFFECTS, (FIRST, LAST), {"bmi": 27.0})
    law = Makeham(alpha=1e-5, beta=0.1, c=4e-4)
    plain, frail = (
        Model(law, effects=effects).given(LIFE),
        Model(law, Gamma(0.3), effects).given(LIFE),
    )
    before, after = float(cumulative(start)), float(cumulative(end))
    assert plain.hazard(end) == approx(float(force(end)), rel=1e-12)
    assert plain.log_survival(end, start) == approx(before - after, rel=1e-8)
    thinned = (np.log1p(0.3 * before) - np.log1p(0.3 * after)) / 0.3
    assert frail.log_survival(end, start) == approx(thinned, rel=1e-6)
