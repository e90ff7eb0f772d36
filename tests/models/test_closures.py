import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from frailgrad.models import Model, Table
from frailgrad.models.baselines import Gompertz, Kannisto
from frailgrad.models.closures import Closed, IntoTable, Logistic
from frailgrad.models.curve import Curve, CurveWithEffects
from frailgrad.models.frailties import Gamma
from frailgrad.models.model import Effects

LAW = Model(Gompertz(3e-5, 0.1))
TABLE = Table.from_q(range(116), [*np.geomspace(1e-4, 0.6, 115), 1])
AGES = np.arange(131.0)
CURVES = {
    "logistic": Closed(LAW, Logistic(85, 0.11)),
    "table": Closed(LAW, IntoTable(85, TABLE)),
    "curve": Curve(AGES, np.sin(AGES / 9) + AGES / 15 - 9),
}


@pytest.mark.parametrize("name", CURVES)
def test_survival_is_that_of_the_hazard(name):
    rates = CURVES[name]
    hazard = sum(quad(rates.hazard, age, age + 0.5)[0] for age in np.arange(70.5, 104, 0.5))
    assert rates.log_survival(104, 70.5) == approx(-hazard, rel=1e-9)


@pytest.mark.parametrize("width", [None, 1, 5])
def test_the_logistic_closure_continues_kannistos_law_or_a_table_of_it(width):
    law = graduation = Model(Kannisto(1e-5, 0.11))
    if width:
        edges = np.arange(0.0, 91, width)
        graduation = Table(edges, -law.log_survival(edges[1:], edges[:-1]) / width)
    old = np.arange(90.0, 120)
    assert Closed(graduation, Logistic(90, 0.11)).q(old) == approx(law.q(old), rel=0.01)


def test_the_blend_starts_at_the_graduation_and_ends_as_the_table():
    heavy = Table(TABLE.edges, 2 * TABLE.force)
    closed, ages = Closed(heavy, IntoTable(80, TABLE)), np.array([79.5, 89.5, 99.5, 110.5])
    assert closed.hazard(ages) / TABLE.hazard(ages) == approx([2, np.sqrt(2), 1, 1])
    assert closed.q(115) == 1


@pytest.mark.parametrize("name", ["logistic", "table"])
def test_draws_keep_their_distance_from_the_estimate(name):
    closed, factors = CURVES[name], np.array([[0.8], [1.3]])
    drawn = Closed(LAW.with_values({"alpha": 3e-5 * factors}), closed.closure, LAW)
    ages = np.array([60.0, 90, 110])
    assert drawn.log_survival(ages, 50) == approx(factors * closed.log_survival(ages, 50))


def test_effects_on_a_curve_fade_as_under_a_gamma_frailty():
    law = Model(Gompertz(3e-5, 0.1), Gamma(0.3), Effects({"smoker": 0.7}))
    ages = np.arange(0, 131, 0.05)
    curve = Curve(ages, law.given({"smoker": 0.25}).log_hazard(ages))
    model, old = CurveWithEffects(curve, law.effects, {"smoker": 0.25}, 0.3, 0), AGES[50:120]
    for who in ({"smoker": 0}, {"smoker": 1}):
        assert model.given(who).q(old) == approx(law.given(who).q(old), rel=1e-5)
        assert model.given(who).hazard(old) == approx(law.given(who).hazard(old), rel=1e-5)
