import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Lives
from frailgrad.fitting import fit, fit_all
from frailgrad.models import BASELINES, POSITIVE, Baseline, Model, Table, parameter, register
from frailgrad.models.baselines import Gompertz, Makeham
from frailgrad.models.frailties import Gamma
from frailgrad.settings.fitting import Fitting

GOMPERTZ = Model(Gompertz(5e-5, 0.1))


@pytest.fixture(scope="module")
def lives(gamma_gompertz_lives):
    return gamma_gompertz_lives(20_000, seed=5)


@pytest.mark.parametrize("first_age", [0, 60])
def test_falling_mortality_is_allowed(first_age):
    cells = Cells.of(first_age + np.arange(3), np.array([40, 20, 10]), np.full(3, 1000))
    assert fit(cells, "gompertz").estimates["beta"] == pytest.approx(-math.log(2), rel=1e-6)
    assert fit(cells, "gompertz", likelihood="binomial").converged


@pytest.mark.parametrize(
    "truth", [GOMPERTZ, Model(Makeham(2e-5, 0.11, 0.002), Gamma(0.25))], ids=lambda m: m.name
)
def test_exact_rates_give_back_their_parameters(exact_cells, truth):
    result = fit(exact_cells(truth.hazard), truth.baseline.name, truth.frailty.name)
    assert result.converged and not result.note
    assert result.estimates == pytest.approx(truth.values(), rel=1e-5)


def test_the_exponential_has_its_closed_form(lives):
    deaths, years = lives.died.sum(), np.sum(lives.exit - lives.entry)
    result, rate = fit(lives, "exponential"), deaths / years
    lam = result.parameter("lam")
    assert (lam.estimate, lam.se) == pytest.approx((rate, rate / math.sqrt(deaths)), rel=1e-6)
    assert lam.upper == pytest.approx(rate * math.exp(1.959964 / math.sqrt(deaths)), rel=1e-6)
    assert result.bic == pytest.approx(math.log(20_000) - 2 * deaths * (math.log(rate) - 1))


def test_a_variance_on_the_boundary_has_no_standard_error(exact_cells):
    result = fit(exact_cells(GOMPERTZ.hazard), "gompertz", "gamma")
    variance, test = result.parameter("variance"), result.frailty_test
    assert result.converged and "boundary (variance = 0)" in result.note
    assert variance.estimate == 0 and np.isnan([variance.se, variance.lower, variance.upper]).all()
    assert result.parameter("beta").se > 0
    assert (test.statistic, test.p_value, test.lower) == (0, 1, 0) and test.upper > 0


def test_a_limit_that_repeats_the_baseline_is_no_rival_to_the_boundary(exact_cells):
    # As its variance grows, the inverse Gaussian turns a Weibull law into another.
    result = fit(exact_cells(lambda age: 5e-15 * age**7), "weibull", "inverse_gaussian")
    assert result.converged and result.estimates["variance"] == 0


def test_positive_stable_on_weibull_is_identified_only_by_clusters(lives):
    alone = fit(lives, "weibull", "positive_stable")
    assert not alone.identified and not alone.converged and "index" in alone.note
    assert all(math.isnan(p.se) for p in alone.parameters)
    with pytest.raises(InputError, match="did not converge"):
        alone.mortality()

    rng = np.random.default_rng(6)
    levy = np.repeat(stats.levy(scale=0.5).rvs(400, rng), 2)
    death = np.sqrt(rng.exponential(size=800) / levy)
    pairs = Lives(0 * death, death, death > 0, cluster=np.arange(800) // 2)
    index = fit(pairs, "weibull", "positive_stable").parameter("index")
    assert index.lower < 0.5 < index.upper < 0.6


@pytest.mark.parametrize("units", [1e-4, 1, 1e5])
def test_a_covariates_units_do_not_matter(gamma_gompertz_lives, units):
    x = np.random.default_rng(7).normal(size=1500)
    lives = gamma_gompertz_lives(1500, seed=8, variance=0, risk=np.exp(0.5 * x))
    effect = fit(replace(lives, covariates={"x": x * units}), "gompertz").parameter("x")
    assert effect.lower < 0.5 / units < effect.upper < 0.65 / units


def test_covariates_that_the_data_cannot_separate_are_named(lives):
    x = np.arange(20_000) % 2
    twice = fit(replace(lives, covariates={"x": x, "copy": 2 * x}), "gompertz")
    assert not twice.identified and "x and copy" in twice.note
    deathless = fit(replace(lives, covariates={"spared": x * ~lives.died}), "gompertz")
    assert not deathless.identified and "spared" in deathless.note


def test_one_age_cannot_give_a_slope():
    cells = Cells.of(np.array([70]), np.array([12]), np.array([400]))
    assert fit(cells, "exponential").estimates["lam"] == pytest.approx(0.03)
    assert not fit(cells, "gompertz").identified


def test_deaths_at_the_last_age_alone_have_no_finite_slope():
    cells = Cells.of(np.arange(50, 60), np.append(np.zeros(9), 4), np.full(10, 100))
    assert not any(result.converged for result in fit_all(cells))


def test_a_spike_at_a_rounded_age_is_not_a_result():
    death = np.repeat([58.0, 59, 60, 61], [1, 2, 200, 1])
    result = fit(Lives(0 * death, death, death > 0), "log_logistic")
    assert not result.converged and "whole numbers" in result.note


def test_the_profile_limits_are_where_a_fixed_variance_is_just_rejected(lives):
    free = fit(lives, "gompertz", "gamma")
    test = free.frailty_test
    for limit in (test.lower, test.upper):
        held = fit(lives, "gompertz", "gamma", frailty_variance=limit)
        assert 2 * (free.loglik - held.loglik) == pytest.approx(3.8415, abs=0.005)
    assert test.statistic == pytest.approx(2 * (free.loglik - fit(lives, "gompertz").loglik))
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2, rel=1e-9, abs=0)


def test_a_fixed_variance_is_marked_and_not_counted(lives):
    frailties = ["gamma", "geometric", "reciprocal_inverse_gaussian"]
    settings = Fitting(baselines="gompertz", frailties=frailties, frailty_variance=2.5)
    gamma, geometric, reciprocal = fit_all(lives, settings)
    variance = gamma.parameter("variance")
    assert variance.fixed and variance.estimate == 2.5 and math.isnan(variance.se)
    assert gamma.n_parameters == 2 and gamma.frailty_test is None
    assert geometric.n_parameters == 3
    assert not reciprocal.converged and "below 2" in reciprocal.note


def test_a_standard_tables_ratio_is_actual_over_expected(exact_cells):
    table = Table.from_q(range(50, 100), np.geomspace(0.004, 0.4, 50))
    cells = exact_cells(GOMPERTZ.hazard)
    ratio = cells.deaths.sum() / np.sum(cells.central * table.hazard(cells.middle))
    assert fit(cells, "standard_table", table=table).estimates == pytest.approx({"ratio": ratio})
    short = fit(exact_cells(GOMPERTZ.hazard, range(40, 60)), "standard_table", table=table)
    assert not short.converged and "covers ages 50 to 100" in short.note
    with pytest.raises(InputError, match="needs a table"):
        fit(cells, "standard_table")


def test_pareto_starts_before_the_first_death():
    death = np.array([31.0, 35.5, 40, 62])
    result = fit(Lives(0 * death, death, death > 0), "pareto")
    assert result.estimates == pytest.approx({"a": 4 / np.log(death / 30).sum(), "lam": 30})
    assert result.parameter("lam").fixed and result.n_parameters == 2


@pytest.fixture
def own_laws():
    @dataclass(frozen=True)
    class Rayleigh(Baseline):
        name = "rayleigh"
        k: float = parameter(POSITIVE)

        def log_hazard(self, age):
            return np.log(self.k * age)

        def cumulative_hazard(self, age):
            return self.k * age**2 / 2

        @classmethod
        def starts(cls, crude):
            return [cls(crude.rate / crude.age)]

    class Broken(Rayleigh):
        name = "broken"

        def log_hazard(self, age):
            raise ZeroDivisionError("a slip")

    yield register(Rayleigh), register(Broken)
    del BASELINES["rayleigh"], BASELINES["broken"]


def test_a_users_law_is_fitted_and_its_failure_stops_no_other(own_laws, lives):
    seen = []
    settings = Fitting(baselines=["broken", "rayleigh"], frailties="none")
    broken, rayleigh = fit_all(lives, settings, progress=lambda *step: seen.append(step))
    assert not broken.converged and "ZeroDivisionError: a slip" in broken.note
    k = 2 * lives.died.sum() / np.sum(lives.exit**2 - lives.entry**2)
    assert rayleigh.estimates == pytest.approx({"k": k})
    assert seen == [(1, 2, broken), (2, 2, rayleigh)]


def test_a_built_in_name_cannot_be_taken(own_laws):
    with pytest.raises(InputError, match="'gompertz' is taken"):
        register(type("Mine", (own_laws[0],), {"name": "gompertz"}))
