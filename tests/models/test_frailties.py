"""What must hold for every frailty."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frailgrad.models import frailties as f

pytestmark = pytest.mark.filterwarnings("error")

MEMBERS = [member for family in f.FRAILTIES.values() for member in family.starts()]
STRONGEST = [family.starts()[-1] for family in f.FRAILTIES.values()]
BY_VARIANCE = [member for member in STRONGEST if "variance" in member.values()]
S = np.array([0, 1e-300, 1e-12, 1e-3, 0.5, 7, 1e3, 1e12, 1e150, 1e300])


def each(members):
    return pytest.mark.parametrize("frailty", members, ids=repr)


def test_late_entry_conditions_on_survival():
    assert np.exp(f.Gamma(1.0).log_conditional(1.0, 1.0)) == pytest.approx(2 / 3)


@each(BY_VARIANCE)
def test_mean_is_one_and_variance_is_as_named(frailty):
    moments = np.exp(frailty.log_moment(0.0, np.arange(3)))
    np.testing.assert_allclose(moments, [1, 1, 1 + frailty.variance], rtol=1e-12)


@each(BY_VARIANCE)
@pytest.mark.parametrize("variance", [0.0, 1e-300, 1e-40, 1e-14, 1e-9])
def test_small_variance_follows_the_expansion(frailty, variance):
    frailty, s = frailty.with_values({"variance": variance}), S[:6]
    for order in (0, 1, 4):
        expected = -s + variance * ((s - order) ** 2 - order) / 2
        slack = 1e-13 + (variance * np.exp(s) if frailty.name == "binomial" else 0) * 10
        assert np.all(np.abs(frailty.log_moment(s, order) - expected) <= slack)
    np.testing.assert_allclose(frailty.log_conditional(0.0, S[:4]), -S[:4], rtol=1e-10)


@each(BY_VARIANCE)
@pytest.mark.parametrize("variance", [0.0, 1e-200, 1e-9, 1.99, 1e6])
def test_finite_and_falling_over_the_whole_range(frailty, variance):
    variance = min(variance, frailty.domains()["variance"].upper - 1e-9)
    frailty = frailty.with_values({"variance": variance})
    for curve in (
        frailty.log_conditional(0.0, S),
        frailty.log_mean(S),
        frailty.log_moment(S[1:], 3),
    ):
        assert np.isfinite(curve).all()
        assert np.all(np.diff(curve) <= 1e-12 * (1 + np.abs(curve[1:])))


@each([*MEMBERS, *(member.with_values({"variance": 0.0}) for member in BY_VARIANCE)])
def test_infinity_gives_limits(frailty):
    assert frailty.log_moment(np.inf, 1) == frailty.log_moment(np.inf, 3) == -np.inf
    assert frailty.mass_at_zero() == pytest.approx(np.exp(frailty.log_moment(1e300)))
    assert not np.isnan(frailty.log_mean(np.inf))
    assert not np.isnan(frailty.log_conditional(S[:, None], np.append(S, np.inf))).any()
    assert not np.isnan(frailty.log_conditional(np.inf, np.append(S, np.inf))).any()
    assert np.all(frailty.log_conditional(S, 0.0) == 0)


@given(st.sampled_from(MEMBERS), st.floats(1e-3, 50), st.floats(1e-3, 50), st.integers(0, 40))
def test_methods_agree(frailty, s, further, order):
    alive = frailty.log_moment(s)
    assert frailty.log_mean(s) == pytest.approx(frailty.log_moment(s, 1) - alive, abs=1e-10)
    difference = frailty.log_moment(s + further) - alive
    assert frailty.log_conditional(s, further) == pytest.approx(difference, abs=1e-10)
    below, above = frailty.log_moment(s * np.array([1 - 1e-5, 1 + 1e-5]), order)
    ratio = np.exp(frailty.log_moment(s, order + 1) - frailty.log_moment(s, order))
    assert (below - above) / 2e-5 == pytest.approx(s * ratio, rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("family", [x for x in f.FRAILTIES.values() if x is not f.NoFrailty])
def test_parameters_broadcast(family):
    members = family.starts()
    stacked = members[0].with_values(
        {name: np.array([[m.values()[name]] for m in members]) for name in members[0].values()}
    )
    s, order = np.array([1e-9, 0.3, 2.0, 40.0]), np.array([0, 7, 1, 2])
    for method in (
        lambda m: m.log_moment(s),
        lambda m: m.log_moment(s, order),
        lambda m: m.log_mean(s),
        lambda m: m.log_conditional(s, s[::-1]),
        lambda m: m.inverse_laplace(-s),
    ):
        expected = [method(member) for member in members]
        np.testing.assert_allclose(method(stacked), expected, rtol=1e-9, atol=1e-13)


def test_a_nesting_member_equals_the_smaller_law():
    pairs = set()
    for family in f.FRAILTIES.values():
        for smaller in STRONGEST:
            if type(smaller) is not family and (member := family.nests(smaller)) is not None:
                pairs.add((family.name, smaller.name))
                for order in (0, 1, 3):
                    found, expected = member.log_moment(S, order), smaller.log_moment(S, order)
                    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-13)
    named = ["gamma", "inverse_gaussian", "noncentral_gamma", "compound_poisson"]
    assert pairs == {
        *((name, "none") for name in f.FRAILTIES.keys() - {"none", "geometric"}),
        *(("power_variance", name) for name in named),
        ("compound_poisson", "gamma"),
        ("compound_poisson", "noncentral_gamma"),
        ("negative_binomial", "gamma"),
        ("noncentral_gamma_shape", "gamma"),
        ("noncentral_gamma_shape", "noncentral_gamma"),
    }


@each([*MEMBERS, f.Geometric(0.0), f.NegativeBinomial(0.5, 0.0), f.PositiveStable(1.0)])
def test_samples_have_the_laplace_transform(frailty):
    z = frailty.sample(np.random.default_rng(1), 40_000)
    for s in (0.3, 3.0):
        alive = np.exp(-s * z)
        error = alive.std() / np.sqrt(z.size)
        assert abs(alive.mean() - np.exp(frailty.log_moment(s))) <= 4 * error + 1e-12


@each(STRONGEST)
def test_inverse_laplace(frailty):
    s = np.array([0, 1e-9, 0.2, 5.0])
    np.testing.assert_allclose(
        frailty.inverse_laplace(frailty.log_conditional(0.0, s)), s, rtol=1e-9
    )
    assert frailty.inverse_laplace(frailty.log_moment(np.inf) - 0.1) == np.inf
