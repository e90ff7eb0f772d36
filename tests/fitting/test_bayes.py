"""Posteriors against conjugate forms and against quadrature that shares no code with them."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import special, stats

from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Lives
from frailgrad.fitting import fit
from frailgrad.fitting.bayes import Posterior, sample_posterior
from frailgrad.fitting.bayes.analysis import sample_posteriors
from frailgrad.fitting.bayes.diagnostics import describe, interval_widths
from frailgrad.fitting.smoothing.graduation import whittaker_henderson
from frailgrad.intervals import within_error
from frailgrad.report.posterior_figures import bgr_figure, trace_figure
from frailgrad.resources import ROOT
from frailgrad.settings.bayes import Bayes, Prior

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

VAGUE = "gamma(1e-4, 1e-4)"
QUICK = {"chains": 2, "burn_in": 30, "draws": 60}
AGES = np.arange(70, 100, 3)
CELLS = Cells.of(AGES, np.array([2, 4, 3, 7, 9, 8, 15, 18, 22, 30]), np.full(10, 80.0))


@pytest.fixture(scope="module")
def rates_2021():
    table = pd.read_csv(ROOT / "data/papers/2023-rating-up/inputs/term_experience.csv")
    return (table.deaths / table.initial_exposure).to_numpy()


@pytest.fixture(scope="module")
def small():
    """A variance that the likelihood puts on its boundary."""
    return sample_posterior(CELLS, fit(CELLS, "gompertz", "gamma"), Bayes(**QUICK))


def on_rates(rates, baseline, **priors):
    lives = Lives(np.zeros(len(rates)), rates, np.ones(len(rates), dtype=bool))
    return sample_posterior(lives, fit(lives, baseline), Bayes(priors=priors, draws=120))


def means_on_grid(log_density, **values):
    weights = special.softmax(log_density)
    return {name: float(np.sum(weights * value)) for name, value in values.items()}


def assert_within_error(posterior, means):
    summary = posterior.summary_table().set_index("parameter")
    assert posterior.converged
    for name, mean in means.items():
        assert abs(summary["mean"][name] - mean) < 3.5 * summary["mcse"][name], name


def test_2019_posterior_matches_quadrature():
    rates = pd.read_csv(ROOT / "data/papers/2019-mixture/inputs/ke_rates.csv").mu.to_numpy()[:45]
    lam, rho = np.meshgrid(np.linspace(1, 14, 120), np.linspace(0.3, 1.3, 120))
    loglik = sum(stats.weibull_min.logpdf(x, rho, scale=lam ** (-1 / rho)) for x in rates)
    exact = means_on_grid(loglik - 0.9 * lam - 9e-7 * rho, lam=lam, rho=rho, deviance=-2 * loglik)
    assert exact == pytest.approx({"lam": 5.1079, "rho": 0.7142, "deviance": -110.98}, rel=1e-4)
    posterior = on_rates(rates, "weibull", lam="exponential(0.9)", rho="exponential(9e-7)")
    assert_within_error(posterior, exact)
    assert posterior.dic == pytest.approx(-109.03, abs=0.08)
    assert not posterior.warnings


def test_2021_exponentiated_exponential_matches_quadrature(rates_2021):
    lam, b = np.meshgrid(np.linspace(0.5, 15, 120), np.linspace(0.15, 1.9, 120))
    loglik = sum(stats.exponweib.logpdf(x, b, 1, scale=1 / lam) for x in rates_2021)
    prior = sum(stats.gamma.logpdf(value, 1e-4, scale=1e4) for value in (lam, b))
    exact = means_on_grid(loglik + prior, lam=lam, b=b, deviance=-2 * loglik)
    assert (exact["lam"], exact["b"]) == pytest.approx((6.145, 0.7505), rel=2e-4)
    posterior = on_rates(rates_2021, "exponentiated_exponential", lam=VAGUE, b=VAGUE)
    assert_within_error(posterior, exact)
    assert posterior.dic == pytest.approx(-83.53, abs=0.08)


def test_near_a_normal_posterior_the_dics_error_is_twice_that_of_dbar(rates_2021):
    """Dhat is then stationary in the means. Ten batches estimate an error to within 24%."""
    posterior = on_rates(rates_2021, "exponentiated_exponential", lam=VAGUE, b=VAGUE)
    of_dbar = posterior.summary_table()["mcse"].iloc[-1]
    assert posterior.dic_mcse == pytest.approx(2 * of_dbar, rel=2 * 0.24)


@pytest.mark.parametrize(
    ("value", "error", "text"), [(-83.453, 0.027, "-83.5"), (-611.37, 52, "-600"), (-3, 20, "0")]
)
def test_no_digit_is_quoted_that_the_error_swamps(value, error, text):
    assert within_error(value, error) == text


def test_2021_exponentiated_weibull_matches_quadrature_far_into_its_tail(rates_2021):
    # Given lam and rho, b is exactly gamma. The grid leaves out the remote mode at rho > 8.
    lam, rho = np.meshgrid(np.geomspace(0.5, 30, 500), np.geomspace(0.02, 8, 150))
    u = lam[..., None] * rates_2021 ** rho[..., None]
    log_f = np.log(-np.expm1(-u)).sum(axis=-1)
    rest = (np.log(rho[..., None] * u / rates_2021) - u).sum(axis=-1) - log_f
    b = stats.gamma(42 + 1e-4, scale=1 / (1e-4 - log_f))
    loglik = 42 * (special.digamma(b.args[0]) - np.log(1e-4 - log_f)) + b.mean() * log_f + rest
    density = rest - b.args[0] * np.log(1e-4 - log_f) + 1e-4 * (np.log(lam * rho) - lam - rho)
    exact = means_on_grid(density, lam=lam, b=b.mean(), rho=rho, deviance=-2 * loglik)
    tail = means_on_grid(density, **{"40": b.sf(40), "1000": b.sf(1000)})

    posterior = on_rates(rates_2021, "exponentiated_weibull", lam=VAGUE, b=VAGUE, rho=VAGUE)
    assert_within_error(posterior, exact)
    ess = posterior.summary_table()["ess"].min()
    for limit, share in tail.items():
        assert abs(np.mean(posterior.samples("b") > int(limit)) - share) < 4 * np.sqrt(share / ess)
    assert posterior.p_d < 0
    assert "pD is negative" in posterior.dic_table()["note"][0]


def test_a_variance_at_its_boundary_matches_quadrature(small):
    level, beta, variance = np.meshgrid(
        np.linspace(-3.2, 1, 90), np.linspace(0.02, 0.4, 90), np.arange(0.01, 3, 0.02), sparse=True
    )
    loglik = 0
    for age, deaths in zip(AGES + 0.5, CELLS.deaths, strict=True):
        force = np.exp(level + beta * (age - 85))
        expected = 80 * force / (1 + variance * force * -np.expm1(-beta * age) / beta)
        loglik = loglik + deaths * np.log(expected) - expected - special.gammaln(deaths + 1)
    prior = -variance - ((level - 85 * beta) / 100) ** 2 / 2 - (beta / 100) ** 2 / 2
    exact = means_on_grid(loglik + prior, beta=beta, variance=variance, deviance=-2 * loglik)
    assert_within_error(small, exact)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ("gamma(400, 1000)", stats.gamma(400, scale=1e-3)),
        ("exponential(200)", stats.expon(scale=1 / 200)),
        ("normal(0.1, 0.01)", stats.norm(0.1, 0.01)),
        ("lognormal(-2.5, 0.1)", stats.lognorm(0.1, scale=np.exp(-2.5))),
        ("uniform(0.17, 0.3)", stats.uniform(0.17, 0.13)),
        ("beta(30, 70)", stats.beta(30, 70)),
    ],
)
def test_each_prior_is_the_density_it_names(prior, density):
    rate = np.arange(0.02, 0.6, 1e-5) + 5e-6
    exact = means_on_grid(118 * np.log(rate) - 800 * rate + density.logpdf(rate), lam=rate)
    settings = Bayes(priors={"lam": prior}, **QUICK)
    assert_within_error(sample_posterior(CELLS, fit(CELLS, "exponential"), settings), exact)


def test_a_seed_fixes_the_draws_and_a_fixed_variance_stays():
    fitted = fit(CELLS, "gompertz", "gamma", frailty_variance=0.14)
    short = {"chains": 2, "burn_in": 12, "draws": 20}
    first, again, other = (
        sample_posterior(CELLS, fitted, Bayes(seed=own, **short), seed)
        for own, seed in [(None, 3), (3, 9), (None, 9)]
    )
    assert np.array_equal(first.samples("beta"), again.samples("beta"))
    assert not np.array_equal(first.samples("beta"), other.samples("beta"))
    assert list(first.priors) == ["alpha", "beta"]
    assert first.draws(5, seed=1).frailty.variance == 0.14


def test_draws_are_a_mortality_that_keeps_parameters_together(small):
    hazards = small.draws(2000, seed=1).hazard(np.array([85.0, 90.0]))
    assert hazards.shape == (2000, 2)
    # 118 deaths fix the level to about a tenth, though alpha alone spans powers of ten.
    assert np.log(hazards[:, 0]).std() < 0.15 < 1 < np.log(small.samples("alpha")).std()


def test_walkers_that_move_together_count_once():
    alone = np.random.default_rng(1).normal(size=(4, 500, 30))
    assert describe(alone)["ess"] == pytest.approx(60_000, rel=0.2)
    assert describe(np.repeat(alone[..., :1], 30, axis=2))["ess"] == pytest.approx(2000, rel=0.2)


def test_chains_that_disagree_are_reported():
    mixed = np.random.default_rng(2).normal(size=(2, 200, 50))
    apart = mixed + np.array([-2, 2])[:, None, None]
    width = 2 * stats.norm.ppf(0.9)
    assert interval_widths(mixed)["within"][-1] == pytest.approx(width, rel=0.03)
    assert interval_widths(apart)["ratio"][-1] == pytest.approx((4 + 2 * 0.8416) / width, rel=0.03)
    priors = {"beta": Prior.parse("normal(0, 1)")}
    posterior = Posterior("made_up", priors, {"beta": apart}, mixed, 20, None, dhat=-1)
    assert not posterior.converged
    assert "have not converged for beta (" in repr(posterior)


def test_a_prior_that_piles_up_at_zero_is_reported():
    settings = Bayes(priors={"variance": VAGUE}, **QUICK)
    posterior = sample_posterior(CELLS, fit(CELLS, "gompertz", "gamma"), settings)
    assert "variance runs to the limits" in " ".join(posterior.warnings)


def test_figures_have_a_panel_for_each_parameter(small):
    for figure, curves in (
        (bgr_figure(small.bgr_table()), 3),
        (trace_figure(small.trace_table()), 2),
    ):
        assert [axes.get_title() for axes in figure.axes] == ["alpha", "beta", "variance"]
        assert {len(axes.lines) for axes in figure.axes} == {curves}
        assert len(figure.legends) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"models": "gomperts"}, "Did you mean 'gompertz'"),
        ({"models": "whittaker_henderson"}, "no fitted law"),
        ({"priors": {"alfa": VAGUE}}, "Did you mean 'alpha'"),
        ({"priors": {"alpha": "uniform(-2, -1)"}}, "leaves no value for alpha"),
    ],
)
def test_settings_that_do_not_suit_the_fits_are_refused(settings, message):
    fits = [fit(CELLS, "gompertz"), whittaker_henderson(CELLS)]
    with pytest.raises(InputError, match=message):
        sample_posteriors(CELLS, fits, fits[0], Bayes(**settings))


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("gama(1, 1)", "Did you mean 'gamma'"),
        ("gamma(1)", r"gamma\(shape, rate\)"),
        ("gamma", "is not a prior"),
        ("normal(0, -1)", "sd must be positive"),
        ("normal(nan, 1)", "mean must be finite"),
        ("uniform(2, 1)", "lower must be below upper"),
    ],
)
def test_a_malformed_prior_is_refused(prior, message):
    with pytest.raises(ValidationError, match=message):
        Bayes(priors={"beta": prior})
