import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frailgrad.errors import InputError
from frailgrad.models import BASELINES, FRAILTIES, Crude, Model, Table
from frailgrad.models import baselines as b
from frailgrad.models.frailties import Gamma
from frailgrad.models.registry import baseline_named, frailty_named

TABLE = Table.from_q(range(131), 0.0005 + 0.6 * (np.arange(131) / 130) ** 6)
CRUDE = Crude(age=75, rate=0.04, slope=0.1, youngest=20.5, standard=TABLE)
AGES = np.array([0.001, 0.4, 7.3, 24.5, 50.2, 80.7, 110.1, 129.9])


def weighted_survival(u, weight):
    return (1 + weight) / weight * mp.exp(-u) - mp.exp(-(1 + weight) * u) / weight


def gm_2_3_hazard(x):
    t = (x - 70) / 50
    return 0.002 * (1 - x / 130) + 0.0005 * x / 130 + mp.exp(-3.9 + 5.1 * t - 0.3 * (2 * t * t - 1))


# Each law with its survival function as published, to be evaluated in high precision.
PUBLISHED = [
    (b.Gompertz(5e-5, 0.1), lambda x, a, k: mp.exp(-a / k * mp.expm1(k * x))),
    (b.Gompertz(0.3, -0.7), lambda x, a, k: mp.exp(-a / k * mp.expm1(k * x))),
    (b.Makeham(3e-6, 0.12, 2e-4), lambda x, a, k, c: mp.exp(-c * x - a / k * mp.expm1(k * x))),
    (b.Exponential(0.02), lambda x, lam: mp.exp(-lam * x)),
    (b.Weibull(6e-16, 8.0), lambda x, lam, rho: mp.exp(-lam * x**rho)),
    (b.Weibull(0.1, 0.7), lambda x, lam, rho: mp.exp(-lam * x**rho)),
    (b.ExponentialPower(1e-9, 4.6), lambda x, lam, a: mp.exp(1 - mp.exp(lam * x**a))),
    (b.GeneralizedExponential(0.1816, 7050), lambda x, lam, k: 1 - (1 - mp.exp(-lam * x)) ** k),
    (b.GeneralizedExponential(6.1, 0.75), lambda x, lam, k: 1 - (1 - mp.exp(-lam * x)) ** k),
    (
        b.GeneralizedWeibull(6.1267e-6, 4.5458, 3.3877),
        lambda x, lam, k, rho: 1 - (1 - mp.exp(-lam * x**rho)) ** k,
    ),
    (b.WeightedExponential(0.039, 0.0063), lambda x, a, lam: weighted_survival(a * x, lam)),
    (
        b.WeightedWeibull(6.302e-6, 3.074, 2.642),
        lambda x, a, k, lam: weighted_survival(a * x**k, lam**k),
    ),
    (b.LogLogistic(78, 11), lambda x, a, k: 1 / (1 + (x / a) ** k)),
    (b.Lognormal(4.3, 0.3), lambda x, m, s: mp.ncdf((m - mp.log(x)) / s)),
    (b.Pareto(2.5, 0.0005), lambda x, a, lam: (lam / x) ** a),
]


@pytest.mark.parametrize(("law", "survival"), PUBLISHED, ids=lambda v: getattr(v, "name", ""))
def test_a_law_matches_its_published_survival_function(law, survival):
    def cumulative(x):
        return -mp.log(survival(x, *map(mp.mpf, law.values().values())))

    with mp.workdps(600):
        for age in AGES:
            x, h = mp.mpf(age), mp.mpf(10) ** -30
            assert law.cumulative_hazard(age) == pytest.approx(
                float(cumulative(x)), rel=1e-9, abs=1e-300
            )
            hazard = (cumulative(x + h) - cumulative(x)) / h
            if hazard > 1e-300:
                assert law.log_hazard(age) == pytest.approx(float(mp.log(hazard)), abs=1e-9)


def test_gm_matches_the_integral_of_its_formula():
    law = b.gm(2, 3)(0.002, 0.0005, -3.9, 5.1, -0.3)
    for age in AGES:
        assert np.exp(law.log_hazard(age)) == pytest.approx(float(gm_2_3_hazard(age)), rel=1e-12)
        exact = float(mp.quad(gm_2_3_hazard, [0, age]))
        assert law.cumulative_hazard(age) == pytest.approx(exact, rel=1e-11)


def g(x):
    return 2e-5 * mp.exp(0.11 * x)


@pytest.mark.parametrize(
    ("law", "hazard"),
    [
        (b.Kannisto(2e-5, 0.11), lambda x: g(x) / (1 + g(x))),
        (b.Beard(2e-5, 0.11, 1.4), lambda x: g(x) / (1 + 1.4 * g(x))),
        (b.Perks(2e-5, 0.11, 0.7, 6e-4), lambda x: (6e-4 + g(x)) / (1 + 0.7 * g(x))),
        (b.Siler(0.03, 2.5, 3e-4, 2e-5, 0.11), lambda x: 0.03 * mp.exp(-2.5 * x) + 3e-4 + g(x)),
    ],
    ids=lambda v: getattr(v, "name", ""),
)
def test_a_law_matches_the_integral_of_its_published_hazard(law, hazard):
    for age in AGES:
        assert np.exp(law.log_hazard(age)) == pytest.approx(float(hazard(age)), rel=1e-12)
        exact = float(mp.quad(hazard, np.linspace(0, age, 4)))
        assert law.cumulative_hazard(age) == pytest.approx(exact, rel=1e-10)


def test_heligman_pollard_gives_its_published_odds_of_dying_at_each_whole_age():
    model, x = Model(b.HeligmanPollard(6e-4, 0.02, 0.11, 7e-4, 9, 21, 3e-5, 1.1)), np.arange(1, 111)
    odds = 6e-4 ** (x + 0.02) ** 0.11 + 7e-4 * np.exp(-9 * np.log(x / 21) ** 2) + 3e-5 * 1.1**x
    assert model.q(x) == pytest.approx(odds / (1 + odds), rel=1e-10)
    assert model.q(0) / model.survival(1) == pytest.approx(6e-4**0.02**0.11 + 3e-5)


def test_the_joint_life_papers_survival_at_shape_7050():
    male = Model(b.GeneralizedExponential(0.1816, 7050))
    assert male.survival([50, 60]) == pytest.approx([0.552103, 0.122478], abs=5e-7)


@pytest.mark.parametrize("baseline", BASELINES.values(), ids=list(BASELINES))
def test_with_every_frailty_the_hazard_is_the_slope_of_log_survival(baseline):
    ages, h = AGES[3:], 1e-5
    for frailty in FRAILTIES.values():
        model = Model(baseline.starts(CRUDE)[-1], frailty.starts()[-1])
        slope = -model.log_survival(ages + h, ages - h) / (2 * h)
        assert slope == pytest.approx(model.hazard(ages), rel=1e-5, abs=1e-100), model.name


@pytest.mark.parametrize("law", [law for law, _ in PUBLISHED], ids=lambda law: law.name)
def test_with_every_frailty_all_is_finite_from_birth_to_130(law):
    ages = np.arange(131.0)
    for frailty in FRAILTIES.values():
        for member in filter(None, [*frailty.starts(), frailty.nests(FRAILTIES["none"]())]):
            model = Model(law, member)
            survival, hazard = model.survival(ages), model.hazard(ages)
            assert survival[0] == pytest.approx(1) and np.all(np.diff(survival) <= 1e-14), model
            assert hazard[0] >= 0 and np.isfinite(hazard[1:]).all(), model
            assert np.all((model.q(ages) >= 0) & (model.q(ages) <= 1)), model


@pytest.mark.parametrize("baseline", BASELINES.values(), ids=list(BASELINES))
def test_draws_of_parameters_broadcast_against_ages(baseline):
    one = Model(baseline.starts(CRUDE)[0], Gamma(0.3))
    many = one.with_values({k: v * np.array([[1.0], [1.01]]) for k, v in one.values().items()})
    other = one.with_values({k: v * 1.01 for k, v in one.values().items()})
    for method in ("hazard", "q", "survival"):
        expected = np.array([getattr(model, method)(AGES[:-1]) for model in (one, other)])
        assert getattr(many, method)(AGES[:-1]) == pytest.approx(expected, rel=1e-9)


def test_a_nested_law_is_reproduced_by_the_law_that_nests_it():
    laws = [*BASELINES.values(), b.gm(3, 4)]
    found = set()
    for smaller in (law.starts(CRUDE)[-1] for law in laws):
        for member in filter(None, (law.nests(smaller) for law in laws)):
            found.add((member.name, smaller.name))
            assert member.log_hazard(AGES[1:]) == pytest.approx(smaller.log_hazard(AGES[1:]))
    assert found >= {
        ("makeham", "gompertz"),
        ("weibull", "exponential"),
        ("generalized_weibull", "generalized_exponential"),
        ("weighted_weibull", "weibull"),
        ("gm_1_3", "makeham"),
        ("beard", "kannisto"),
        ("perks", "beard"),
        ("perks", "makeham"),
        ("gm_3_4", "gm_2_2"),
    }


@given(st.floats(-0.8, 0.3), st.floats(0, 110), st.floats(0.01, 10))
def test_gompertz_survival_keeps_its_digits_when_mortality_falls(beta, age, years):
    model = Model(b.Gompertz(0.01 * math.exp(-beta * age), beta))
    expected = float(mp.quad(lambda t: 0.01 * mp.exp(beta * t), [0, years]))
    assert -model.log_survival(age + years, age) == pytest.approx(expected, rel=1e-9)


def test_a_standard_table_ends_where_death_is_certain():
    model = Model(b.StandardTable(Table.from_q([60, 61, 62], [0.1, 0.2, 1]), 2.0), Gamma(1.0))
    assert model.age_range == (60, 62)
    assert model.survival(62, 60) == pytest.approx(1 / (1 - 2 * math.log(0.9 * 0.8)))
    assert np.isnan(model.hazard([59.5, 62.5])).all()


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("exponentiated_weibull", "generalized_weibull"),
        ("Exponentiated Exponential", "generalized_exponential"),
        ("log-logistic", "log_logistic"),
        ("gm(1,3)", "gm_1_3"),
        ("GM(2, 4)", "gm_2_4"),
    ],
)
def test_other_names(written, name):
    assert baseline_named(written).name == name


def test_a_wrong_name_gets_the_near_one():
    with pytest.raises(InputError, match="Did you mean 'gompertz'"):
        baseline_named("gompretz")
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        frailty_named("gama")
    with pytest.raises(InputError, match="s from 2 to 8"):
        baseline_named("gm(1,1)")


@pytest.mark.parametrize("sigma", [0.1, 1e-4, 3e-9])
def test_the_lognormal_hazard_keeps_its_digits_far_in_the_tail(sigma):
    ages = np.array([30.0, 60.0, 100.0])
    with mp.workdps(60):
        z = [(mp.log(x) - 3.9) / sigma for x in ages]
        hazards = [mp.npdf(u) / mp.ncdf(-u) / (sigma * x) for u, x in zip(z, ages, strict=True)]
        expected = [float(mp.log(h)) for h in hazards]
    assert b.Lognormal(3.9, sigma).log_hazard(ages) == pytest.approx(expected, rel=1e-12)
