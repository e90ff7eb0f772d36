import math

import numpy as np
import pytest
from scipy.integrate import quad

from frailgrad.errors import InputError
from frailgrad.models import Model, Rated, Table
from frailgrad.models.baselines import Exponential, Gompertz, Makeham
from frailgrad.models.frailties import Gamma, InverseGaussian
from frailgrad.models.model import Effects

GOMPERTZ = Gompertz(5e-5, 0.1)
AGES = np.array([0.0, 40, 80, 110])


def test_survivors_are_less_frail_than_the_newborn():
    assert Model(Exponential(1.0), Gamma(1.0)).survival(2, given=1) == pytest.approx(2 / 3)


def test_variance_zero_is_no_frailty():
    assert Model(Exponential(0.5), Gamma(0.0)).survival(1) == pytest.approx(0.606531, abs=5e-7)


def test_a_five_year_q_stays_below_one():
    assert Model(Exponential(0.6045)).q(95, years=5) == pytest.approx(0.9513, abs=5e-5)


def test_mean_and_variation_of_frailty_among_survivors():
    load = 0.3 * GOMPERTZ.cumulative_hazard(AGES)
    gamma, wald = Model(GOMPERTZ, Gamma(0.3)), Model(GOMPERTZ, InverseGaussian(0.3))
    assert gamma.mean_frailty(AGES) == pytest.approx(1 / (1 + load))
    assert gamma.frailty_variation(AGES) == pytest.approx(np.full(4, math.sqrt(0.3)))
    assert wald.mean_frailty(AGES) == pytest.approx((1 + 2 * load) ** -0.5)
    assert wald.frailty_variation(AGES) ** 2 == pytest.approx(0.3 / np.sqrt(1 + 2 * load))


def test_gamma_gompertz_is_beards_law():
    alpha, beta, variance = 5e-5, 0.1, 0.2
    a = alpha * beta / (beta - variance * alpha)
    beard = a * np.exp(beta * AGES) / (1 + variance * a / beta * np.exp(beta * AGES))
    assert Model(Gompertz(alpha, beta), Gamma(variance)).hazard(AGES) == pytest.approx(beard)


def test_a_constant_added_to_gamma_gompertz_is_perks_law():
    alpha, beta, variance, c = 5e-5, 0.1, 0.2, 0.001
    a = alpha * beta / (beta - variance * alpha)
    d = variance * a / beta
    perks = (c + (a + c * d) * np.exp(beta * AGES)) / (1 + d * np.exp(beta * AGES))
    rated = Rated(Model(Gompertz(alpha, beta), Gamma(variance)), addition=c)
    assert rated.hazard(AGES) == pytest.approx(perks)


def test_a_covariate_multiplies_the_individual_hazard():
    model = Model(GOMPERTZ, Gamma(0.3), Effects({"smoker": math.log(2)}))
    doubled = Model(Gompertz(1e-4, 0.1), Gamma(0.3))
    assert model.given({"smoker": 1}).q(AGES) == pytest.approx(doubled.q(AGES))
    with pytest.raises(InputError, match="Did you mean 'smoker'"):
        model.given({"smokes": 1})


def test_parameter_names_stay_unique():
    model = Model(Makeham(1e-5, 0.1, 0.001), Gamma(0.3), Effects({"c": 0.5, "variance": 0.7}))
    changed = model.with_values({"effects_c": 2.0, "variance": 0.1})
    assert changed.values() == {
        **{"alpha": 1e-5, "beta": 0.1, "c": 0.001, "variance": 0.1},
        **{"effects_c": 2.0, "effects_variance": 0.7},
    }


@pytest.mark.parametrize(
    ("rating", "same"),
    [
        ({"multiple": 1.5}, Gompertz(7.5e-5, 0.1)),
        ({"addition": 0.002}, Makeham(5e-5, 0.1, 0.002)),
        ({"age_shift": 5}, Gompertz(5e-5 * math.exp(0.5), 0.1)),
    ],
)
def test_each_rating_of_gompertz_is_a_known_law(rating, same):
    rated = Rated(Model(GOMPERTZ), **rating)
    assert rated.hazard(AGES) == pytest.approx(Model(same).hazard(AGES))
    assert rated.q(AGES) == pytest.approx(Model(same).q(AGES))


def test_ratings_combine_and_move_a_tables_ages():
    rated = Rated(Table.from_q([60, 61, 62], [0.1, 0.2, 0.3]), 2, 0.01, age_shift=1)
    assert rated.age_range == (59, 62)
    integral = quad(rated.hazard, 59.5, 61.5, points=[60, 61])[0]
    assert rated.log_survival(61.5, 59.5) == pytest.approx(-integral)


@pytest.mark.parametrize("rating", [{"multiple": 0}, {"addition": -0.01}])
def test_a_rating_cannot_make_the_hazard_vanish(rating):
    with pytest.raises(InputError, match="rating"):
        Rated(Model(GOMPERTZ), **rating)
