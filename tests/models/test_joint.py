from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import exp1
from scipy.stats import kendalltau

from frailgrad.models import FRAILTIES, Model
from frailgrad.models.baselines import Gompertz
from frailgrad.models.dependence import CorrelatedGamma
from frailgrad.models.frailties import Gamma, InverseGaussian, NoncentralGamma, PositiveStable
from frailgrad.models.joint import JointModel

MALE, FEMALE = Gompertz(2e-5, 0.1), Gompertz(3e-6, 0.12)
EVERY_FRAILTY = [*(law.starts()[-1] for law in FRAILTIES.values()), CorrelatedGamma(0.8, 0.4)]


def couple(frailty, **options):
    return JointModel(MALE, FEMALE, frailty, ("male", "female"), **options)


def correlated_frailties(rng, size, variance, correlation):
    own = rng.gamma((1 - correlation) / variance, variance, (2, size))
    return rng.gamma(correlation / variance, variance, size) + own


@pytest.mark.parametrize("kept", [False, True])
def test_gamma_and_stable_frailty_give_the_clayton_and_gumbel_copulas(kept):
    def margins(model):
        return model.margin(0).survival(80), model.margin(1).survival(85)

    clayton, gumbel = (couple(f, margins_kept=kept) for f in (Gamma(0.5), PositiveStable(0.4)))
    u, v = margins(clayton)
    assert clayton.survival((80, 85)) == pytest.approx((u**-0.5 + v**-0.5 - 1) ** -2, rel=1e-12)
    u, v = -np.log(margins(gumbel))
    assert gumbel.log_survival((80, 85)) == pytest.approx(-((u**2.5 + v**2.5) ** 0.4), rel=1e-12)


def test_margins_are_the_baselines_only_when_kept():
    kept, plain = couple(PositiveStable(0.4), margins_kept=True), couple(PositiveStable(0.4))
    law = Model(MALE).survival(70)
    assert kept.survival((70, 0)) == pytest.approx(law, rel=1e-12)
    assert plain.log_survival((70, 0)) == pytest.approx(-((-np.log(law)) ** 0.4), rel=1e-12)


@pytest.mark.parametrize(
    "model",
    [*map(couple, EVERY_FRAILTY), couple(PositiveStable(0.4), margins_kept=True)],
    ids=lambda model: model.frailty.name,
)
def test_hazards_and_relative_risk_are_derivatives_of_the_joint_survival(model):
    h = 0.005
    steps = np.array([-h, 0, h])
    s = model.survival((78 + steps[:, None], 83 + steps))
    across, along = (s[2, 1] - s[0, 1]) / (2 * h), (s[1, 2] - s[1, 0]) / (2 * h)
    mixed = (s[2, 2] - s[2, 0] - s[0, 2] + s[0, 0]) / (4 * h * h)
    assert model.with_partner(0, 83).hazard(78) == pytest.approx(-across / s[1, 1], rel=1e-5)
    assert model.with_partner(1, 78).hazard(83) == pytest.approx(-along / s[1, 1], rel=1e-5)
    assert model.relative_risk((78, 83)) == pytest.approx(s[1, 1] * mixed / (across * along), 1e-4)


def test_correlated_gamma_is_the_mean_over_its_three_parts():
    z = correlated_frailties(np.random.default_rng(1), 400_000, 0.8, 0.4)
    chances = np.exp(-z[0] * MALE.cumulative_hazard(85.0) - z[1] * FEMALE.cumulative_hazard(88.0))
    expected = pytest.approx(chances.mean(), abs=4 * chances.std() / len(chances) ** 0.5)
    assert couple(CorrelatedGamma(0.8, 0.4)).survival((85, 88)) == expected


@pytest.mark.parametrize(
    ("frailty", "tau"),
    [
        (Gamma(0.0), 0),
        (Gamma(0.5), 0.5 / 2.5),
        (Gamma(12.0), 12 / 14),
        (CorrelatedGamma(3.0, 1.0), 3 / 5),
        (CorrelatedGamma(3.0, 0.0), 0),
        (PositiveStable(0.2643), 0.7357),
        (InverseGaussian(2.0), 0.5 - 1 / 2 + 2 * np.exp(1) * exp1(1) / 4),
    ],
)
def test_kendalls_tau_has_its_closed_form(frailty, tau):
    assert couple(frailty).kendalls_tau() == pytest.approx(tau, abs=1e-7)


def test_kendalls_tau_of_correlated_gamma_matches_simulated_lifetimes():
    rng = np.random.default_rng(2)
    loads = rng.exponential(size=(2, 100_000)) / correlated_frailties(rng, 100_000, 2.0, 0.6)
    tau = couple(CorrelatedGamma(2.0, 0.6)).kendalls_tau()
    assert tau == pytest.approx(kendalltau(*loads).statistic, abs=0.007)


@given(st.sampled_from(EVERY_FRAILTY), *[st.floats(0, 100)] * 2, st.floats(0, 25))
def test_joint_survival_lies_between_independence_and_either_life(frailty, x, y, years):
    model = couple(frailty)
    both = model.survival((x + years, y + years), (x, y))
    first = model.with_partner(0, y).survival(x + years, x)
    second = model.with_partner(1, x).survival(y + years, y)
    assert first * second - 1e-9 <= both <= min(first, second) + 1e-9


def test_parameters_carry_the_labels_and_broadcast_as_draws():
    model = couple(NoncentralGamma(0.3))
    names = ["alpha_male", "beta_male", "alpha_female", "beta_female", "variance"]
    assert list(model.values()) == names
    drawn = model.with_values({"beta_female": np.array([[0.12], [0.11]])})
    ages = np.array([70.0, 80.0, 90.0])
    other = replace(model, second=Gompertz(3e-6, 0.11))
    expected = [one.survival((ages, ages), (60, 60)) for one in (model, other)]
    np.testing.assert_allclose(drawn.survival((ages, ages), (60, 60)), expected)


def test_relative_risk_at_birth_is_its_limit_and_no_artefact_of_underflow():
    assert couple(Gamma(0.5)).relative_risk((0, 0)) == pytest.approx(1.5)
    assert couple(PositiveStable(0.6)).relative_risk((0, 0)) == np.inf
