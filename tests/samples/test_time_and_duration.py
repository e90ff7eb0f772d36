"""The likelihoods with a trend and select effects, against integrals and sums worked out here."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import binom, poisson

from frailgrad import InputError
from frailgrad.experience import Cells, Lives, Strata
from frailgrad.models import Model
from frailgrad.models.baselines import Gompertz, Weibull
from frailgrad.models.frailties import Gamma
from frailgrad.models.model import Effects
from frailgrad.samples.kinds import sample_of
from frailgrad.settings.axes import Axes

AXES = Axes(trend_by_age=True, select_period=2)
EFFECTS = np.array([-0.03, 0.001, -0.6, -0.2])


def force(age, risk=1.0):
    """Gompertz with a gamma frailty."""
    return risk * 4e-5 * np.exp(0.1 * age) / (1 + 0.3 * risk * 4e-4 * np.expm1(0.1 * age))


def multiple(timing, age, time, duration):
    trend = (EFFECTS[0] + EFFECTS[1] * (age - 70)) * (time - timing.year)
    return np.exp(trend + np.select([duration < 1, duration < 2], EFFECTS[2:]))


def model_for(sample, baseline=Gompertz(4e-5, 0.1), **others):  # noqa: B008
    return Model(baseline, Gamma(0.3), timing=sample.timing.with_vector(EFFECTS), **others)


def dated_lives(count, youngest=60, **others):
    random = np.random.default_rng(1)
    entry, joined = random.uniform(youngest, 85, count), random.uniform(1995, 2010, count)
    birth = np.round((joined - entry - 1970) * 365.2425).astype(int)
    exit, died = entry + random.uniform(0, 1, count) ** 2 * 25, random.random(count) < 0.4
    return Lives(entry, exit, died, birth=birth, **others)


def test_each_life_accrues_its_own_hazard_through_its_dates_and_durations():
    lives = dated_lives(40, covariates={"x": np.linspace(-1, 1, 40)})
    sample, total = sample_of(lives, axes=AXES), 0.0
    for entry, exit, died, birth, x in zip(
        lives.entry, lives.exit, lives.died, lives.birth, lives.covariates["x"], strict=True
    ):

        def hazard(age, entry=entry, born=1970 + birth / 365.2425, risk=np.exp(0.4 * x)):  # noqa: B008
            return force(age, risk) * multiple(sample.timing, age, born + age, age - entry)

        kinks = [age for age in (entry + 1, entry + 2) if age < exit]
        total += died * np.log(hazard(exit)) - quad(hazard, entry, exit, points=kinks or None)[0]
    assert sample(model_for(sample, effects=Effects({"x": 0.4}))) == approx(total, abs=1e-5)


@pytest.mark.parametrize(
    ("baseline", "youngest"), [(Gompertz(4e-5, 0.1), 60), (Weibull(0.6, 0.05), 0)]
)
def test_the_condensed_likelihoods_are_the_exact_one(baseline, youngest):
    for x, versions in ((np.arange(3000) % 2, 2), (np.linspace(-2, 2, 3000), 1)):
        sample = sample_of(dated_lives(3000, youngest, covariates={"x": x}), axes=AXES)
        model = model_for(sample, baseline, effects=Effects({"x": 0.4}))
        *quick, exact = (float(version(model)) for version in sample.versions(model))
        assert quick == approx([exact] * versions, abs=1e-4)


@pytest.mark.parametrize("basis", ["central", "initial"])
def test_a_years_cell_stands_at_mid_year(basis):
    age, year, duration = (x.ravel() for x in np.meshgrid([60, 70, 80], [2018, 2020], [0, 1, 7]))
    deaths = np.arange(len(age)) + 3
    sample = sample_of(
        Strata.of(age, deaths, 0 * age + 500, basis, year=year, duration=duration), axes=AXES
    )
    assert sample.timing.year == 2020.5
    factor = multiple(sample.timing, age + 0.5, year + 0.5, duration)
    q = -np.expm1(-factor * [quad(force, x, x + 1)[0] for x in age])
    by_hand = {
        "central": poisson.logpmf(deaths, 500 * force(age + 0.5) * factor),
        "initial": binom.logpmf(deaths, 500, q),
    }
    assert sample(model_for(sample)) == approx(by_hand[basis].sum(), rel=1e-10)


def test_a_bands_rate_is_the_mean_over_its_own_years_survivors():
    strata = Strata.of([85, 85], [1, 1], [1, 1], year=[2005, 2020])
    strata = replace(strata, cells=replace(strata.cells, width=np.array([5.0])))
    sample = sample_of(strata, axes=Axes(trend=True))
    model = Model(Gompertz(4e-5, 0.1), timing=sample.timing.with_vector(np.array([-0.03])))

    def alive(age):
        return np.exp(-np.exp(0.45) * 4e-4 * (np.exp(0.1 * age) - np.exp(8.5)))

    # Multiplying the band's own rate would be 2.5% too high.
    assert sample.split(model)[1][0] == approx((1 - alive(90)) / quad(alive, 85, 90)[0], rel=0.004)


@pytest.mark.parametrize(
    ("data", "axes", "words"),
    [
        (Cells.of([60, 61], [1, 2], [90, 90]), {"trend": True}, "two calendar years or more"),
        (Cells.of([60, 61], [1, 2], [90, 90]), {"select_period": 1}, "two policy durations"),
        (Cells.of([60, 61], [1, 2], [90, 90]), {"weight": "amounts"}, "needs a sum assured"),
        (
            Strata.of([60] * 2, [1, 2], [9] * 2, duration=[0, 1]),
            {"select_period": 2},
            "no ultimate",
        ),
        (
            Strata.of([60] * 2, [0, 2], [9] * 2, duration=[0, 1]),
            {"select_period": 1},
            "at duration 0",
        ),
    ],
)
def test_data_that_cannot_show_an_effect_say_so(data, axes, words):
    with pytest.raises(InputError, match=words):
        sample_of(data, axes=Axes(**axes)).check()
