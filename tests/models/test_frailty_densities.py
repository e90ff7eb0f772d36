"""Each frailty against mpmath's integral of its own density or sum of its mass function."""

import mpmath as mp
import numpy as np
import pytest

from frailgrad.models import frailties as f


def gamma_density(z, shape, scale):
    return (z / scale) ** (shape - 1) * mp.exp(-z / scale) * mp.rgamma(shape) / scale


def wald_density(z, mean, shape):
    return mp.sqrt(shape / (2 * mp.pi * z**3)) * mp.exp(
        -shape * (z - mean) ** 2 / (2 * mean**2 * z)
    )


def stable_density(z):
    """Index 1/3, at which the density is a Bessel function."""
    return mp.besselk(mp.mpf(1) / 3, 2 / mp.sqrt(27 * z)) / (3 * mp.pi * z**1.5)


def tempered_density(z, variance):
    scale = 1.5 * variance
    mass = 3 / scale
    return mp.exp(mass - z / scale) * stable_density(z / (scale * mass**3)) / (scale * mass**3)


def noncentral_density(z, variance):
    rate = 2 / variance
    return rate * mp.exp(-rate * (1 + z)) * mp.besseli(1, 2 * rate * mp.sqrt(z)) / mp.sqrt(z)


def compound_density(z):
    """A Poisson number, of mean 2, of gamma terms with shape 2 and scale 1/4."""
    return mp.exp(-2 - 4 * z) * 32 * z * mp.hyper([], [2, 1.5], 8 * z**2)


def integral(density, s, order, peak):
    """ln E[Z**order exp(-s Z)], integrated in ln z on both sides of a point near the peak."""

    def integrand(x):
        z = peak * mp.exp(x)
        return density(z) * z * mp.exp(order * x - s * (z - peak))

    height = integrand(0)
    area = mp.quad(lambda x: integrand(x) / height, [-60, -8, -2, 0, 2, 7], method="gauss-legendre")
    return float(mp.log(area * height) + order * mp.log(peak) - s * peak)


CONTINUOUS = [
    (f.Gamma(0.5), lambda z: gamma_density(z, 2, 0.5), 0),
    (f.InverseGaussian(0.8), lambda z: wald_density(z, 1, 1.25), 0),
    (f.NoncentralGamma(0.5), lambda z: noncentral_density(z, 0.5), np.exp(-4)),
    (f.CompoundPoisson(0.75, -2), compound_density, np.exp(-2)),
    (f.PowerVariance(0.5, 1 / 3), lambda z: tempered_density(z, 0.5), 0),
    (f.PositiveStable(1 / 3), stable_density, 0),
    (f.Lognormal(np.expm1(0.25)), lambda z: mp.npdf(mp.log(z), -0.125, 0.5) / z, 0),
    (f.Lognormal(np.expm1(9)), lambda z: mp.npdf(mp.log(z), -4.5, 3) / z, 0),
    (f.ReciprocalInverseGaussian(0.75), lambda z: wald_density(1 / z, 2, 2) / z**2, 0),
    (f.InverseGamma(0.5), lambda z: gamma_density(1 / z, 4, mp.mpf(1) / 3) / z**2, 0),
    (f.InverseGamma(0.025), lambda z: gamma_density(1 / z, 42, mp.mpf(1) / 41) / z**2, 0),
]


@pytest.mark.parametrize(
    ("frailty", "density", "atom"), CONTINUOUS, ids=lambda x: getattr(x, "name", "")
)
def test_moments_match_the_density(frailty, density, atom):
    assert frailty.mass_at_zero() == pytest.approx(atom, rel=1e-12)
    for s, order in [(0.7, 0), (6.0, 1), (2.0, 5), (250.0, 300)]:
        peak = float(np.exp(frailty.log_moment(s, order + 2) - frailty.log_moment(s, order + 1)))
        expected = integral(density, s, order, mp.mpf(peak))
        if order == 0:
            expected = np.log(np.exp(expected) + atom)
        assert frailty.log_moment(s, order) == pytest.approx(expected, rel=1e-10)


def poisson_mass(n):
    return mp.exp(-2.5) * mp.mpf(2.5) ** n / mp.factorial(n)


def trials_mass(n):
    """The third success, of chance 1/4, comes at trial n."""
    return mp.binomial(n - 1, 2) * mp.mpf(0.25) ** 3 * mp.mpf(0.75) ** (n - 3) if n >= 3 else 0


COUNTS = [
    (f.Poisson(0.4), poisson_mass, 2.5),
    (f.Geometric(0.25), lambda n: 0.25 * mp.mpf(0.75) ** n, 3),
    (f.NegativeBinomial(0.25, 0.25), trials_mass, 12),
    (f.Binomial(0.6, 5), lambda n: mp.binomial(5, n) * 0.25**n * mp.mpf(0.75) ** (5 - n), 1.25),
]


@pytest.mark.parametrize(("frailty", "mass", "mean"), COUNTS, ids=lambda x: getattr(x, "name", ""))
def test_moments_match_the_mass_function(frailty, mass, mean):
    masses = [mass(n) for n in range(400)]
    assert frailty.mass_at_zero() == pytest.approx(float(masses[0]), rel=1e-12)
    for s, order in [(0.7, 0), (6.0, 1), (2.0, 5), (250.0, 300), (900.0, 2)]:
        values = [mp.mpf(n) / mean for n in range(len(masses))]
        total = mp.fsum(p * z**order * mp.exp(-s * z) for p, z in zip(masses, values, strict=True))
        assert frailty.log_moment(s, order) == pytest.approx(float(mp.log(total)), rel=1e-11)


def test_the_thesis_forms_are_multiplied_hazards():
    s = np.array([0.1, 1.0, 4.0])
    p, q, alive = 0.3, 0.7, np.exp(-s)
    root = np.sqrt(1 + 2 * s / 1.1)
    forms = [
        (f.Geometric(p), q / p, p / (1 - q * alive)),
        (f.Poisson(1 / 3), 3, np.exp(3 * (alive - 1))),
        (f.NegativeBinomial(q / 4, p), 4 / p, (p * alive / (1 - q * alive)) ** 4),
        (f.Binomial(q / (6 * p), trials=6), 6 * p, (q + p * alive) ** 6),
        (f.ReciprocalInverseGaussian(3.1 / 2.1**2), 1 + 1 / 1.1, np.exp(1.1 * (1 - root)) / root),
    ]
    for frailty, multiplier, survival in forms:
        np.testing.assert_allclose(np.exp(frailty.log_moment(multiplier * s)), survival, rtol=1e-12)
    lognormal = f.Lognormal(np.expm1(0.25)).log_moment(np.exp(0.125))
    assert np.exp(lognormal) == pytest.approx(0.369874, abs=5e-7)
    assert np.exp(f.InverseGamma(0.5).log_moment(1.0)) == pytest.approx(0.424743, abs=5e-7)


def tweedie(power):
    def log_laplace(s, v):
        return -(1 - power) / (power * v) * ((1 + v * s / (1 - power)) ** power - 1)

    return log_laplace


def inverse_gamma(s, v):
    shape, x = 2 + 1 / v, 2 * mp.sqrt((1 + 1 / v) * s)
    return mp.log(2 * (x / 2) ** shape * mp.besselk(shape, x) * mp.rgamma(shape)) if s else 0


TRANSFORMS = [
    (f.Gamma, lambda s, v: -mp.log1p(v * s) / v, [1e-12, 0.3, 1e12]),
    (f.InverseGaussian, tweedie(0.5), [1e-12, 0.3, 1e12]),
    (f.NoncentralGamma, tweedie(-1), [1e-12, 0.3, 1e6]),
    (f.PositiveStable, lambda s, index: -(s**index), [0.05, 0.999]),
    (f.InverseGamma, inverse_gamma, [0.011, 0.037, 30]),
]


@pytest.mark.parametrize(("family", "log_laplace", "values"), TRANSFORMS)
def test_short_spells_keep_their_digits(family, log_laplace, values):
    spells = [(0, 1e-20), (0, 1e-6), (1e-3, 1e-4), (30, 1e-9), (1e8, 2), (1e20, 1e19), (1, 1e300)]
    with mp.workdps(60):
        for value in values:
            for entry, further in spells:
                ends = mp.mpf(entry), mp.mpf(entry) + further
                before, after = (log_laplace(s, mp.mpf(value)) for s in ends)
                found = family(value).log_conditional(np.float64(entry), np.float64(further))
                assert found == pytest.approx(float(after - before), rel=1e-8, abs=0)


@pytest.mark.parametrize("variance", [1e-4, 0.3, 100.0])
@pytest.mark.parametrize("s", [1e6, 1e300])
def test_lognormal_far_out(variance, s):
    with mp.workdps(25):
        spread = mp.log1p(variance)
        lambert = mp.lambertw(s * spread * mp.exp(-spread / 2)).real
        peak, width = -spread / 2 - lambert, mp.sqrt(spread / (1 + lambert))

        def exponent(x):
            return -s * mp.exp(x) - (x + spread / 2) ** 2 / (2 * spread)

        def area(order):
            points = [width * k for k in (-30, -5, 0, 5, 12)]
            return mp.quad(
                lambda y: mp.exp(exponent(peak + y) - exponent(peak) + order * y), points
            )

        log_laplace = exponent(peak) + mp.log(area(0) / mp.sqrt(2 * mp.pi * spread))
        log_mean = peak + mp.log(area(1) / area(0))
    assert f.Lognormal(variance).log_moment(s) == pytest.approx(float(log_laplace), rel=1e-12)
    assert f.Lognormal(variance).log_mean(s) == pytest.approx(float(log_mean), rel=1e-12)


@pytest.mark.parametrize("variance", [0.02, 0.3, 20])
def test_moments_for_clusters_of_hundreds_of_deaths(variance):
    orders, loads = np.array([0, 1, 2, 37, 600]), np.array([3.0, 0, 1e-3, 900, 550])
    half = mp.mpf(variance) / 2

    def by_bessel(n, s):
        root = mp.sqrt(1 + 4 * half * s)
        ratio = mp.besselk(n - 0.5, root / variance) / mp.besselk(0.5, root / variance)
        return (1 - root) / variance + mp.log(ratio / root**n)

    def by_laguerre(n, s):
        grown = 1 + half * s
        polynomial = mp.factorial(n) * mp.laguerre(n, -1, -1 / (half * grown))
        return -s / grown + mp.log(polynomial * (half / grown) ** n)

    for family, exact in (f.InverseGaussian, by_bessel), (f.NoncentralGamma, by_laguerre):
        wanted = [float(exact(int(n), s)) for n, s in zip(orders, loads, strict=True)]
        assert family(variance).log_moment(loads, orders) == pytest.approx(wanted, abs=1e-9)
