"""The deaths expected of lives, against sums over each life by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from frailgrad.errors import InputError
from frailgrad.experience import Couples, Lives
from frailgrad.fitting import fit, fit_all
from frailgrad.models import Model, Table
from frailgrad.models.baselines import Gompertz, Pareto, Weibull
from frailgrad.models.frailties import Gamma
from frailgrad.models.model import Effects
from frailgrad.samples.kinds import sample_of

RANDOM = np.random.default_rng(5)
ENTRY = np.concatenate([np.zeros(200), RANDOM.uniform(0, 6, 200), RANDOM.uniform(40.5, 45, 200)])
LIVES = Lives(ENTRY, ENTRY + 4 * RANDOM.random(600) ** 3, RANDOM.random(600) < 0.3)
FORCE = RANDOM.uniform(0.01, 0.5, 60)


def by_hand(cumulative, cells):
    """Each life's hazard between the ends of each cell. `cumulative` takes (cells, lives) ages."""
    start = cells.start[:, None]
    first, last = (np.clip(ages, start, start + 1) for ages in (LIVES.entry, LIVES.exit))
    return (cumulative(last) - cumulative(first)).sum(axis=1)


@pytest.mark.parametrize(
    ("model", "cumulative"),
    [
        (Model(Weibull(0.04, 0.2)), lambda x: 0.04 * x**0.2),
        (Model(Gompertz(0.01, 0.1), Gamma(0.5)), lambda x: 2 * np.log1p(0.05 * np.expm1(x / 10))),
        (Model(Pareto(2, 2.4)), lambda x: 2 * np.log(np.maximum(x / 2.4, 1))),
        (
            Table(np.arange(61.0), FORCE),
            lambda x: np.interp(x, np.arange(61), np.cumsum([0, *FORCE])),
        ),
    ],
    ids=["steep from birth", "frailty", "a jump", "a table"],
)
def test_lives_expect_their_own_hazard_over_their_own_time(model, cumulative):
    sample = sample_of(LIVES)
    assert sample.expected(model) == approx(by_hand(cumulative, sample.cells), rel=1e-5)


def test_each_life_has_its_own_covariate_in_any_number_of_chunks(monkeypatch):
    monkeypatch.setattr("frailgrad.samples.lives.CHUNK", 256)
    x = RANDOM.normal(size=600)
    sample = sample_of(replace(LIVES, covariates={"x": x}))
    model = Model(Gompertz(0.01, 0.1), Gamma(0.5), Effects({"x": 0.7}))

    def cumulative(age):
        return 2 * np.log1p(0.05 * np.exp(0.7 * x) * np.expm1(age / 10))

    assert sample.expected(model) == approx(by_hand(cumulative, sample.cells))
    level = 0.01 * np.exp(0.7 * x + LIVES.exit / 10) * np.exp(-cumulative(LIVES.exit) / 2)
    hazard = cumulative(LIVES.exit) - cumulative(LIVES.entry)
    assert sample(model) == approx(np.log(level[LIVES.died]).sum() - hazard.sum())


def test_a_table_expects_nothing_finite_beyond_its_rows():
    sample = sample_of(LIVES)
    expected = sample.expected(Table(np.arange(2.0, 44), FORCE[:41]))
    assert list(sample.cells.age[np.isfinite(expected)]) == [*range(2, 9), 40, 41, 42]


def test_a_covariate_far_from_zero_changes_no_interval():
    entry, x = RANDOM.uniform(60, 95, 3000), RANDOM.normal(size=3000)
    level = 3e-4 * np.exp(0.5 * x)
    frailty = RANDOM.gamma(2, 1 / (2 + level * np.exp(entry / 10)))
    death = 10 * np.log(np.exp(entry / 10) + RANDOM.exponential(size=3000) / (frailty * level))
    lives, found = Lives(entry, np.minimum(death, entry + 10), death < entry + 10), []
    for centre in (0, 30):
        result = fit(replace(lives, covariates={"x": x + centre}), "gompertz", "gamma")
        q = result.draws(4000, 1, {"x": centre}).q([65, 90])
        found.append([result.loglik, *q.std(axis=0)])
    assert found[1] == approx(found[0], rel=0.05)


def test_couples_are_not_fitted_as_single_lives():
    with pytest.raises(InputError, match="fit_couples"):
        fit_all(Couples(LIVES, LIVES))


@pytest.mark.parametrize("baseline", [Gompertz(0.01, 0.1), Pareto(2, 60.4)])
def test_every_quick_version_of_the_likelihood_agrees_with_the_sum_over_lives(baseline):
    random = np.random.default_rng(2)
    entry, x, y = random.uniform(61, 70, 20_000), *random.integers([[3], [2]], size=(2, 20_000))
    lives = Lives(entry - 5, entry, random.random(20_000) < 0.2, {"x": x, "y": y})
    sample, model = sample_of(lives), Model(baseline, Gamma(0.5), Effects({"x": 0.3, "y": -0.4}))
    *quick, exact = sample.versions(model)
    assert quick and exact is sample
    assert [version(model) for version in quick] == approx([exact(model)] * len(quick), abs=1e-6)


@pytest.mark.parametrize(
    ("exit", "died", "cause"),
    [([0, 5], [True, True], "Life 1 enters at 0 and leaves at 0"), ([0, 1], [0, 1], "no exposure")],
)
def test_impossible_lives_are_refused(exit, died, cause):
    with pytest.raises(InputError, match=cause):
        sample_of(Lives([0, 1], exit, died)).check()


def test_a_life_may_leave_alive_at_birth_and_one_death_is_enough():
    assert fit(Lives([0, 0], [0, 4], [False, True]), "exponential").estimates["lam"] == approx(0.25)


def test_a_spike_is_measured_against_the_chance_of_dying_in_that_year():
    death = np.repeat([59.0, 60], [1, 400])
    sample, law = sample_of(Lives(0 * death, death, death > 0)), stats.weibull_min(170, scale=60)
    gain = np.sum(law.logpdf(death) - np.log(law.cdf(death + 0.5) - law.cdf(death - 0.5)))
    assert f"adds {gain:.0f} to" in sample.why_spurious(Model(Weibull(60.0**-170, 170)))
    assert not sample.why_spurious(Model(Gompertz(3e-5, 0.1)))


def test_a_graduation_by_age_has_the_likelihood_of_the_lives():
    table, sample = Table(np.arange(61.0), FORCE), sample_of(LIVES.take(slice(0, None, 40)))
    assert sample.cells.central.min() < 1
    assert sample.stepped_loglik(table) == approx(sample(table))


def test_couples_need_two_lives_each():
    with pytest.raises(InputError, match="as many first lives as second"):
        sample_of(Couples(LIVES, LIVES.take(slice(1, None)))).check()
