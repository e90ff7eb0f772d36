"""The rate of a band, against quadrature in mpmath and sums by hand."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from frailgrad.errors import InputError
from frailgrad.experience import Cells
from frailgrad.fitting import expected_deaths, fit, whittaker_henderson
from frailgrad.models import Model, Rated, Table
from frailgrad.models.baselines import Gompertz, Weibull
from frailgrad.samples.cells import cell_sample


def bands(start, width, deaths=0.0, exposure=1.0, basis="central"):
    start, width, deaths, exposure = (
        np.array(x, float) for x in np.broadcast_arrays(start, width, deaths, exposure)
    )
    return Cells(start, start, width, deaths, exposure, exposure, basis)


def band_rate(cumulative, start, width):
    """Deaths over time lived, among those who start the band."""
    cuts = [start + width * share for share in (0, 1e-6, 1e-3, 0.05, 0.3, 1)]
    lived = mpmath.quad(lambda x: mpmath.exp(cumulative(start) - cumulative(x)), cuts)
    return float(-mpmath.expm1(cumulative(start) - cumulative(start + width)) / lived)


@given(
    shape=st.floats(0.05, 3),
    level=st.floats(0.001, 2),
    start=st.sampled_from([0, 0.5, 1, 5]),
    width=st.integers(2, 10),
)
def test_a_bands_rate_is_right_however_fast_mortality_changes(shape, level, start, width):
    lam = level / 5**shape
    [found] = expected_deaths(Model(Weibull(lam, shape)), bands([start], width))
    assert found == approx(band_rate(lambda x: lam * x**shape, start, width), rel=1e-8)


def test_a_weibull_of_shape_a_fifth_comes_back_from_an_abridged_table():
    start, width = [0, 1, 5, 10, 15, 20], [1, 4, 5, 5, 5, 5]
    rates = [band_rate(lambda x: 0.04 * x**0.2, *band) for band in zip(start, width, strict=True)]
    cells = bands(start, width, 1e6 * np.array(rates), 1e6)
    assert fit(cells, "weibull").estimates == approx({"lam": 0.04, "rho": 0.2}, rel=1e-6)


def test_a_band_under_very_heavy_mortality():
    [found] = expected_deaths(Model(Gompertz(3e-4, 0.1)), bands([115], 10))
    assert found == approx(band_rate(lambda x: 3e-3 * mpmath.exp(x / 10), 115, 10), rel=1e-6)


@pytest.mark.parametrize(("start", "shift"), [(0, 0), (0, 0.3), (20, 0.3)])
def test_a_tables_band_follows_its_rows(start, shift):
    force = np.array([0.5, 0.004, 0.2, 0.0015, 0.9, 0.3])
    years = np.array([1 - shift, 1, 1, 1, 1, shift])
    dying = -np.diff(np.exp(-np.cumsum([0, *(force * years)])))
    table = Rated(Table(start + np.arange(7.0), force), age_shift=shift)
    [found] = expected_deaths(table, bands([start], 5))
    assert found == approx(dying.sum() / (dying / force).sum())


def test_lives_who_start_a_band_are_binomial_on_its_q():
    cells, model = bands([70, 75], 5, [200, 300], 1000, "initial"), Model(Gompertz(3e-5, 0.1))
    q = -np.expm1(-3e-4 * np.diff(np.exp([7, 7.5, 8])))
    assert expected_deaths(model, cells) == approx(1000 * q)
    assert cell_sample(cells)(model) == approx(stats.binom.logpmf([200, 300], 1000, q).sum())


@pytest.mark.parametrize("basis", ["central", "initial"])
@pytest.mark.parametrize("width", [5, 10])
def test_whittaker_henderson_on_bands_gives_single_ages(basis, width):
    start, ages = np.arange(40, 100, width), np.arange(40, 100)
    if basis == "central":
        rates = [band_rate(lambda x: 3e-4 * mpmath.exp(x / 10), int(x), width) for x in start]
    else:
        rates = -np.expm1(-3e-4 * np.exp(start / 10) * np.expm1(width / 10))
    found = whittaker_henderson(bands(start, width, 1e5 * np.array(rates), 1e5, basis))
    true = -np.expm1(-3e-4 * np.exp(ages / 10) * np.expm1(0.1))
    # The steps of a table, against the law's slope within each year, are worth half a percent.
    assert found.mortality().q(ages) == approx(true, rel=0.005)


def test_the_smoothers_interval_on_an_abridged_table_is_that_of_its_deaths():
    def cumulative(age):
        return 0.005 * age**0.1 + 3e-4 * mpmath.expm1(age / 10)

    start, width = [0, 1, *range(5, 95, 5)], [1, 4, *[5] * 18]
    rates = np.array([band_rate(cumulative, *band) for band in zip(start, width, strict=True)])
    found = whittaker_henderson(bands(start, width, 1e6 * rates, 1e6))
    hazards = -found.draws(2000, seed=1).log_survival([85], 60)
    # Infancy leaves almost no smoothing, so each band's rate has the error of a Poisson count.
    error = np.sqrt(np.sum(25 * rates[13:18] / 1e6))
    assert hazards.mean() == approx(float(cumulative(85) - cumulative(60)), abs=error)
    assert hazards.std() == approx(error, rel=0.15)


@pytest.mark.parametrize(
    ("width", "deaths"),
    [(10, [0, 1, 0, 2, 0]), (20, [0, 3000, 1]), (2, [0, 1, 3000, 0]), (5, [0, 40, 0])],
)
def test_the_smoother_on_erratic_bands_expects_the_deaths_or_says_why_not(width, deaths):
    cells = bands(width * np.arange(len(deaths)), width, deaths, 1e5)
    found = whittaker_henderson(cells)
    assert found.converged == (np.count_nonzero(deaths) >= 2)
    if found.converged:
        assert expected_deaths(found.model, cells).sum() == approx(sum(deaths), rel=0.02)


def test_a_cell_with_nothing_in_it_is_no_observation():
    cells = Cells.of([60, 61, 62, 63], [10, 0, 0, 14], [1000, 0, 10, 1000])
    assert fit(cells, "gompertz").observations == 3


def test_the_smallest_cells_count_under_both_likelihoods():
    ages, deaths, exposure = np.arange(90, 95), [1, 0, 1, 2, 0], np.array([0.4, 0.7, 1, 3, 1])
    model = Model(Gompertz(3e-5, 0.1))
    poisson = cell_sample(Cells.of(ages, deaths, exposure))
    mean = exposure * 3e-5 * np.exp((ages + 0.5) / 10)
    assert poisson(model) == approx(stats.poisson.logpmf(deaths, mean).sum())
    trials, q = np.ceil(exposure), -np.expm1(-3e-4 * np.exp(ages / 10) * np.expm1(0.1))
    binomial = cell_sample(Cells.of(ages, deaths, trials, "initial"))
    assert binomial(model) == approx(stats.binom.logpmf(deaths, trials, q).sum())
    for sample in (poisson, binomial):
        sample.check()
        assert sample.observations == 5


@pytest.mark.parametrize(
    ("basis", "exposure", "cause"),
    [("central", 0, "Age 61 has deaths but no exposure"), ("initial", 0.5, "Age 61 has more")],
)
def test_one_death_too_many_is_refused_by_its_age(basis, exposure, cause):
    with pytest.raises(InputError, match=cause):
        cell_sample(Cells.of([60, 61], [0, 1], [10, exposure], basis)).check()


@pytest.mark.parametrize("basis", ["central", "initial"])
def test_the_slopes_are_the_derivatives_of_the_log_likelihood(basis):
    sample = cell_sample(bands([70, 75], 5, [200, 300], 1000, basis))
    point, step = np.log([0.05, 0.2]), 1e-3
    below, at, above = (sample.loglik(point + sign * step * np.eye(2)) for sign in (-1, 0, 1))
    score, information = sample.slopes(point)
    assert score == approx((above - below) / (2 * step), rel=1e-5)
    assert information == approx((2 * at - above - below) / step**2, rel=1e-5)


def test_a_year_of_age_nearest_birthday_takes_the_mean_of_two_rows():
    cells = replace(bands([60.5, 61.5], 1, exposure=100), age=np.array([61.0, 62]))
    table = Table(np.arange(60.0, 64), np.array([0.01, 0.03, 0.08]))
    assert expected_deaths(table, cells) == approx([2, 5.5])
