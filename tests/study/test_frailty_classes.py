"""Risk classes by frailty, against a closed form, quadrature and the population."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.models import Model
from frailgrad.models.baselines import Gompertz
from frailgrad.models.frailties import NoncentralGammaShape, TwoPoint
from frailgrad.models.frailties.densities import LOG_DENSITIES
from frailgrad.models.frailty_classes import frailty_classes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ALPHA, BETA, VARIANCE = 4.88661e-6, 0.111902, 1 / 18.408049
CUTS = [1.038741, 1.307144]
GAMMA = {"frailties": ["none", "gamma"], "select": "gompertz_gamma", "frailty_classes": CUTS}


def experience(exposure):
    ages = np.arange(50, 105)
    grown = np.exp(BETA * (ages + 0.5))
    force = ALPHA * grown / (1 + VARIANCE * ALPHA / BETA * (grown - 1))
    return pd.DataFrame({"age": ages, "deaths": exposure * force, "central_exposure": exposure})


def test_the_classes_of_a_gamma_gompertz_population(study, page):
    """The values are closed forms, after the method of Olivieri and Pitacco (2016)."""
    results = study(experience(1e5), valuation_ages=65, closing_age=130, **GAMMA)
    classes = results.frailty_classes
    assert list(classes["share"]) == approx([0.601208, 0.301107, 0.097685], abs=2e-6)
    assert list(classes["mean_frailty"]) == approx([0.845593, 1.152338, 1.445867], abs=2e-6)
    assert list(classes["ex_complete"]) == approx([22.808098, 20.364141, 18.708037], abs=2e-5)
    assert classes["share"] @ (1 / classes["annuity_rate"]) == approx(results.epv["value"].item())
    tables = results.frailty_class_tables.query("age == 65")
    assert list(tables["ex"]) == approx(list(classes["ex_complete"] - 0.5), abs=0.002)
    assert "identify the variance only weakly" in page(results)


def test_the_ends_of_the_interval_are_those_of_studies_that_hold_the_variance_there(study):
    data, common = experience(2e4), GAMMA | {"valuation_ages": 70}
    results = study(data, **common)
    test, classes = results.frailty_tests.iloc[0], results.frailty_classes
    assert 0 < test["lower"] < VARIANCE < test["upper"]
    for end in ("lower", "upper"):
        held = study(data, frailty_variance=test[end], **common).frailty_classes
        assert classes[f"variance_at_{end}"][0] == test[end]
        assert list(classes[f"share_at_{end}"]) == approx(list(held["share"]), abs=1e-3)
        assert list(classes[f"annuity_due_at_{end}"]) == approx(
            list(held["annuity_due"]), rel=0.003
        )
        mixed = classes[f"share_at_{end}"] @ classes[f"annuity_due_at_{end}"]
        assert mixed == approx(results.epv["value"].item())
    assert classes["share_at_lower"][2] < classes["share"][2] < classes["share_at_upper"][2]


def test_an_added_force_is_the_same_in_every_class(study):
    plain, rated = (
        study(experience(1e5), valuation_ages=65, rating=rating, **GAMMA).frailty_class_tables
        for rating in (None, {"addition": 0.02})
    )
    young = plain["age"] < 110
    added = np.log((1 - plain["qx"]) / (1 - rated["qx"]))[young]
    assert list(added) == approx([0.02] * young.sum())


def test_without_variance_everyone_is_in_the_class_of_frailty_one(study):
    classes = study(experience(100), valuation_ages=70, **GAMMA).frailty_classes
    assert classes["variance_at_lower"][0] == 0
    assert list(classes["share_at_lower"]) == approx([1, 0, 0])


@pytest.mark.parametrize("kind", LOG_DENSITIES)
@pytest.mark.parametrize("variance", [0.001, 0.2, 1.5])
def test_each_frailtys_classes_are_those_of_simulated_survivors(kind, variance):
    frailty, random = kind.starts()[0].with_values({"variance": variance}), np.random.default_rng(1)
    classes, hazards = frailty_classes(frailty, [0.98, 1.03]), np.array([0.01, 0.4, 1.2, 8])
    assert np.sum([np.exp(one.log_share(hazards)) for one in classes], axis=0) == approx(1)
    born = frailty.sample(random, 400_000)
    weights = np.exp(-born * frailty.inverse_laplace(-0.4))
    for one, (low, high) in zip(classes, [(-1, 0.98), (0.98, 1.03), (1.03, np.inf)], strict=True):
        own = (born > low) & (born <= high)
        assert np.exp(one.log_share(0.4)) == approx(weights[own].sum() / weights.sum(), abs=0.003)
        assert one.mean(0.4) == approx(np.average(born[own], weights=weights[own]), abs=0.005)


@pytest.mark.parametrize("gamma_share", [0.0, 0.001, 0.01, 1 - 1e-7])
@pytest.mark.parametrize("variance", [1e-6, 1.5])
def test_no_lives_are_lost_at_either_end_of_the_shape(variance, gamma_share):
    classes = frailty_classes(NoncentralGammaShape(variance, gamma_share), CUTS)
    shares = [np.exp(one.log_share([0, 0.4, 1.2])) for one in classes]
    assert np.sum(shares, axis=0) == approx(1, abs=1e-5)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("frailty", [TwoPoint(0.3, 0.7), TwoPoint(0.05, 1.0)], ids=repr)
def test_the_classes_of_a_two_point_frailty_are_its_groups(study, frailty):
    law, ages, groups = Gompertz(ALPHA, BETA), np.arange(50, 105), frailty.groups
    deaths = 1e5 * Model(law, frailty).hazard(ages + 0.5)
    results = study(
        pd.DataFrame({"age": ages, "deaths": deaths, "central_exposure": 1e5}),
        frailties="two_point",
        select="gompertz_two_point",
        frailty_classes=[1, 5],
        valuation_ages=65,
    )
    classes = results.frailty_classes
    points = np.array([groups.low, groups.high])
    alive = [groups.low_share, groups.high_share] * np.exp(-points * law.cumulative_hazard(65.0))
    assert list(classes["share"]) == approx([*alive / alive.sum(), 0], abs=1e-4)
    assert list(classes["mean_frailty"][:2]) == approx(points, abs=1e-4)
    assert classes["share"][:2] @ classes["annuity_due"][:2] == approx(results.epv["value"].item())
    tables = results.frailty_class_tables
    assert list(tables["mean_frailty"]) == approx(points[tables["class"] - 1], abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"frailties": "none"}, "cuts a fitted frailty"),
        ({"frailties": ["gamma", "poisson"], "select": "gompertz_poisson"}, "must be one of"),
        ({"cluster": "region"}, "cannot go with couples or a `cluster`"),
        ({"frailty_classes": [1.3, 1.1]}, "from the least to the greatest"),
    ],
)
def test_what_cannot_be_cut_is_refused(study, settings, words):
    with pytest.raises(InputError, match=words):
        study(experience(1e4), **{"frailty_classes": CUTS} | settings)
