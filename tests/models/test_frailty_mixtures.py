"""The two mixtures, against mpmath's sums of their own definitions."""

import mpmath as mp
import numpy as np
import pytest
from pytest import approx

from frailgrad.models.frailties import Binomial, NoncentralGammaShape, TwoPoint
from frailgrad.models.frailties.densities import LOG_DENSITIES

pytestmark = pytest.mark.filterwarnings("error")

LOADS = np.array([0.7, 6.0, 2.0, 0.0, 250.0, 900.0, 550.0])
ORDERS = np.array([0, 1, 5, 3, 300, 2, 600])
# The paper's a, b and lambda, each with a mean of 1.
PAPERS = [(2, 1, 0.5), (0.234375, 0.03125, 2), (64, 12, 0.0625)]


def from_paper(a, b, scale):
    return NoncentralGammaShape(b * scale**2 + 2 * a * scale**3, b * scale)


def equation_9(a, b, scale, of_gamma):
    """The Poisson mixture of `of_gamma(shape)`."""
    mean = mp.mpf(a) * scale
    return mp.fsum(mp.exp(-mean) * mean**n / mp.factorial(n) * of_gamma(b + n) for n in range(300))


@pytest.mark.parametrize(("a", "b", "scale"), PAPERS)
def test_the_shapes_moments_are_those_of_the_papers_series(a, b, scale):
    def moment(s, order):
        grown = 1 + mp.mpf(scale) * s
        of_gamma = equation_9(a, b, scale, lambda shape: mp.rf(shape, order) / grown**shape)
        return float(mp.log(of_gamma * (scale / grown) ** order))

    frailty = from_paper(a, b, scale)
    assert frailty.scale == approx(scale)
    expected = list(map(moment, LOADS.tolist(), ORDERS.tolist()))
    assert frailty.log_moment(LOADS, ORDERS) == approx(expected, rel=1e-11)


@pytest.mark.parametrize(("a", "b", "scale"), PAPERS)
def test_the_shapes_density_is_the_papers_series(a, b, scale):
    def density(z):
        x = mp.mpf(z) / scale
        total = equation_9(a, b, scale, lambda shape: x ** (shape - 1) * mp.rgamma(shape))
        return float(mp.log(total / scale) - x)

    z = np.array([1e-100, 0.01, 1, 7, 200])
    found = LOG_DENSITIES[NoncentralGammaShape](z, *from_paper(a, b, scale).values().values())
    assert found == approx(list(map(density, z)), rel=1e-11)


@pytest.mark.parametrize(("low", "high"), [(0.5, 3), (0.999, 1.0001), (1e-3, 400), (0, 1.25)])
def test_two_points_have_the_moments_of_their_masses(low, high):
    with mp.workdps(50):
        points = mp.mpf(low), mp.mpf(high)
        share = (1 - points[0]) / (points[1] - points[0])

        def log_moment(s, order=0):
            robust, frail = (z**order * mp.exp(-s * z) for z in points)
            return mp.log((1 - share) * robust + share * frail)

        frailty = TwoPoint((1 - low) * (high - 1), float(share * high))
        assert frailty.groups == approx((low, high, float(1 - share), float(share)), rel=1e-11)
        expected = [float(x) for x in map(log_moment, LOADS.tolist(), ORDERS.tolist())]
        assert frailty.log_moment(LOADS, ORDERS) == approx(expected, rel=1e-11)
        for entry, further in [(0, 1e-20), (30, 1e-9), (0.1, 50)]:
            spell = float(log_moment(mp.mpf(entry) + further) - log_moment(entry))
            assert frailty.log_conditional(entry, further) == approx(spell, rel=1e-10, abs=0)


@pytest.mark.parametrize("death_share", [1e-9, 0.3, 1 - 1e-12, 1.0])
@pytest.mark.parametrize("variance", [0.0, 1e-12, 0.14, 1e9])
def test_any_variance_and_share_give_two_points_of_mean_one(variance, death_share):
    frailty = TwoPoint(variance, death_share)
    groups = frailty.groups
    assert 0 <= groups.low <= 1 <= groups.high
    assert groups.low_share >= 0 and groups.low_share + groups.high_share == approx(1)
    assert np.exp(frailty.log_moment(0.0, np.arange(3))) == approx([1, 1, 1 + variance], rel=1e-12)


def test_where_the_frail_have_all_the_deaths_the_rest_never_die():
    frailty, loads = TwoPoint(0.25, 1.0), np.append(LOADS, np.inf)
    assert frailty.mass_at_zero() == approx(0.2)
    for order in (0, 1, 4):
        expected = Binomial(0.25, trials=1).log_moment(loads, order)
        assert frailty.log_moment(loads, order) == approx(expected, rel=1e-12)
