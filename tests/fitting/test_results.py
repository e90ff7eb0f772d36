from dataclasses import replace

import numpy as np
import pytest

from frailgrad.errors import InputError
from frailgrad.files import read_json, write_json
from frailgrad.fitting import (
    Fit,
    fit,
    fit_all,
    fits_table,
    frailty_tests_table,
    parameters_table,
    select,
)
from frailgrad.models import Table
from frailgrad.settings.fitting import Fitting

AGES = np.array([65.0, 80, 95])


@pytest.fixture(scope="module")
def lives(gamma_gompertz_lives):
    return gamma_gompertz_lives(8000, seed=11)


@pytest.fixture(scope="module")
def fits(lives):
    frailties = ["none", "gamma", "positive_stable"]
    return fit_all(lives, Fitting(baselines=["gompertz", "weibull"], frailties=frailties))


@pytest.fixture(scope="module")
def smooth(fits):
    """A graduation without a law, which fits better than every law."""
    return Fit(
        name="whittaker_henderson",
        likelihood="lives",
        observations=8000,
        converged=True,
        loglik=max(f.loglik for f in fits) + 50,
        n_parameters=5.5,
        model=Table.from_q([60, 61, 62], [0.1, 0.2, 1]),
        covariance=np.array([[0.04, 0.02, 0], [0.02, 0.01, 0], [0, 0, 0]]),
    )


def test_a_fit_survives_strict_json_exactly(tmp_path, lives, fits, smooth):
    table = Table.from_q(range(50, 111), np.append(np.geomspace(0.004, 0.6, 60), 1))
    factor = replace(lives, covariates={"type": np.arange(8000) % 2})
    others = [fit(lives, "standard_table", "binomial", table=table), fit(factor, "gm(0,3)")]
    for original in [*fits, *others, smooth]:
        write_json(tmp_path / "fit.json", original.to_json())
        copy = Fit.from_json(read_json(tmp_path / "fit.json"))
        assert repr(copy) == repr(original) and copy.to_json() == original.to_json()
        if original.converged:
            ages = AGES if original is not smooth else 60.5
            assert np.array_equal(copy.draws(5, 1).q(ages), original.draws(5, 1).q(ages))


def test_draws_spread_as_the_standard_errors_say(fits):
    draws = fits[0].draws(4000, seed=1)
    assert draws.q(AGES).shape == (4000, 3)
    assert np.std(draws.baseline.beta) == pytest.approx(fits[0].parameter("beta").se, rel=0.05)
    assert not np.array_equal(draws.q(AGES), fits[0].draws(4000, seed=2).q(AGES))


@pytest.mark.parametrize(
    ("baseline", "frailty"),
    [("gompertz", "gamma"), ("makeham", "inverse_gaussian"), ("generalized_weibull", "none")],
)
def test_draws_stay_near_the_data_on_a_curved_ridge(gamma_gompertz_lives, baseline, frailty):
    lives = gamma_gompertz_lives(3000, seed=12, variance=0.15)
    result = fit(lives, baseline, frailty)
    hazards = result.draws(1000, seed=1).hazard(83) / result.mortality().hazard(83)
    # The deaths alone fix the level to within a relative error of 1 / sqrt(deaths).
    assert 1 < np.std(hazards) * np.sqrt(lives.died.sum()) < 2
    assert np.abs(hazards - 1).max() < 0.2


def test_a_tables_draws_follow_a_singular_covariance(smooth):
    log_force = np.log(smooth.draws(20_000, seed=1).force[:, :2])
    assert np.cov(log_force.T) == pytest.approx(smooth.covariance[:2, :2], rel=0.05)


def test_the_life_to_be_valued_has_its_own_mortality(lives):
    result = fit(replace(lives, covariates={"x": np.arange(8000) % 2}), "gompertz")
    ratio = result.mortality({"x": 3}).hazard(70) / result.mortality().hazard(70)
    assert np.log(ratio) == pytest.approx(3 * result.estimates["x"])
    ratios = result.draws(2000, 1, {"x": 1}).hazard(AGES) / result.draws(2000, 1).hazard(AGES)
    assert np.std(np.log(ratios)) == pytest.approx(result.parameter("x").se, rel=0.06)


def test_selection_says_its_rule_and_passes_over_what_is_not_comparable(fits, smooth):
    other = replace(fits[0], name="grouped", likelihood="poisson", loglik=0.0)
    flat = replace(fits[-1], loglik=0.0)
    best, sentence = select([smooth, *fits, other, flat])
    assert best is min(fits, key=lambda f: f.aic)
    assert "lowest AIC" in sentence and "lives likelihood" in sentence
    assert select(fits, "bic")[0] is min(fits, key=lambda f: f.bic)
    assert select([*fits, smooth], "whittaker_henderson")[0] is smooth


@pytest.mark.parametrize(
    ("rule", "message"),
    [("gompertz_gama", "Did you mean 'gompertz_gamma'"), ("weibull_positive_stable", "Not ident")],
)
def test_only_a_converged_fit_can_be_named(fits, rule, message):
    with pytest.raises(InputError, match=message):
        select(fits, rule)


def test_a_wrong_rule_is_refused_before_any_fitting(lives):
    with pytest.raises(InputError, match="Did you mean 'makeham_gamma'"):
        fit_all(lives, Fitting(select="makeham_gama"))


def test_the_tables_show_no_failed_fit_as_a_result(fits, smooth):
    table = fits_table([*fits, smooth], fits[1]).set_index("model")
    assert table.index[table.selected].tolist() == ["gompertz_gamma"]
    assert table.index[table["rank"].isna()].tolist() == ["weibull_positive_stable"]
    assert table["rank"]["whittaker_henderson"] == 1
    parameters = parameters_table(fits)
    assert list(parameters)[:6] == ["model", "parameter", "estimate", "se", "lower", "upper"]
    assert "weibull_positive_stable" not in {*parameters.model, *frailty_tests_table(fits).model}
