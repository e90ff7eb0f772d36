"""Accelerated and additive effects, and Aalen's estimator, against R and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize

from frailgrad import InputError
from frailgrad.experience import Cells, Lives
from frailgrad.fitting import Fit, Fitting, aalen, additive_hazards, fit, fit_auto
from frailgrad.models.baselines import Gompertz
from frailgrad.models.effects import Accelerated, Additive
from frailgrad.models.frailties import Gamma
from frailgrad.models.model import Model
from frailgrad.samples.negative_hazards import negative_in_data
from frailgrad.study.risk_classes import risk_classes


@pytest.fixture(scope="module")
def catheters(reference):
    data = pd.read_csv(reference / "kidney.csv")
    covariates = {"female": data["sex"].to_numpy() == 2, "age": data["age"].to_numpy()}
    return Lives(np.zeros(76), data["time"].to_numpy(), data["status"].to_numpy(), covariates)


def simulated(count, pace=1.0, added=0.0):
    """Gompertz lives who enter late, with a flag that ages them faster or adds to their hazard."""
    random = np.random.default_rng(3)
    entry, flag = random.uniform(55, 90, count), 1.0 * (random.random(count) < 0.4)
    pace = pace**flag
    death = np.log(np.exp(0.1 * entry * pace) + random.exponential(size=count) / 3e-4) / 0.1 / pace
    death = np.minimum(death, entry + random.exponential(size=count) / (added * flag + 1e-12))
    exit = np.minimum(death, entry + 10)
    return Lives(entry, exit, death == exit, {"flag": flag})


@pytest.mark.parametrize(
    ("baseline", "loglik"),
    [("weibull", -336.5542), ("lognormal", -331.9798), ("log_logistic", -332.7175)],
)
def test_accelerated_fits_are_survregs(catheters, baseline, loglik):
    found = fit(catheters, baseline, covariate_effect="accelerated")
    assert found.loglik == approx(loglik, abs=5e-5)
    if baseline == "weibull":
        effects = [found.parameter(name) for name in ("female", "age")]
        assert [p.estimate for p in effects] == approx([0.965484, -0.004034], abs=5e-7)
        assert [p.se for p in effects] == approx([0.3253177, 0.0103033], rel=1e-5)


def test_additive_effects_on_a_constant_force_are_glms_with_the_identity_link(catheters):
    found = fit(catheters, "exponential", covariate_effect="additive")
    assert found.loglik == approx(-336.8103462, abs=1e-6)
    in_r = [1.306492398e-2, -9.093771426e-3, 5.165167786e-5]
    assert list(found.estimates.values()) == approx(in_r, rel=1e-5)


@pytest.mark.parametrize("form", ["accelerated", "additive"])
def test_a_search_on_nodes_of_a_continuous_covariate_ends_where_scipy_does(form):
    lives = simulated(4000, 1.05, 0.02)
    x = lives.covariates["flag"] + np.random.default_rng(1).random(4000) / 2
    entry, exit, died = lives.entry, lives.exit, lives.died

    def deviance(point):
        level, beta, score = np.exp(point[0]), point[1] / 100, point[2] / 100 * x
        pace, added = (np.exp(-score), 0) if form == "accelerated" else (1, score)
        first, last = (level * np.exp(beta * (age * pace - 80)) for age in (entry, exit))
        accrued = (last - first) / beta + added * (exit - entry)
        return accrued.sum() - np.log((pace * last + added)[died]).sum()

    best = minimize(deviance, [-2.5, 10, 0], method="Nelder-Mead", tol=1e-7)
    found = fit(replace(lives, covariates={"x": x}), "gompertz", covariate_effect=form)
    assert found.loglik == approx(-best.fun, abs=1e-6)
    assert found.estimates["x"] == approx(best.x[2] / 100, rel=1e-4)
    stored = Fit.from_json(found.to_json()).mortality({"x": 1.0})
    assert stored.q(70) == found.mortality({"x": 1.0}).q(70) != found.mortality().q(70)


def test_a_negative_hazard_is_never_fitted_or_handed_out():
    lives = simulated(3000, added=0.03)
    light = replace(lives, covariates={"light": 1 - lives.covariates["flag"]})
    # Lives who never die pull their effect down without limit.
    spared = replace(light, died=light.died & (light.covariates["light"] == 0))
    found = fit(spared, "gompertz", covariate_effect="additive")
    assert not found.converged and "negative hazard at ages at which they were" in found.note

    found = fit(light, "makeham", covariate_effect="additive")
    assert found.parameter("light").lower < -0.03 < found.parameter("light").upper
    assert np.isnan(found.mortality({"light": 2}).q([50.0, 90.0])).tolist() == [True, False]


def test_frailty_from_birth_needs_a_positive_hazard_before_entry():
    lives = Lives(np.array([70.0]), np.array([80.0]), np.array([True]), {"x": np.ones(1)})
    model = Model(Gompertz(3e-5, 0.1), effects=Additive({"x": -0.001}))
    assert not negative_in_data(model, lives)
    frail = replace(model, frailty=Gamma(0.2))
    assert "before they enter" in negative_in_data(frail, lives)
    assert np.isnan(frail.given({"x": 1}).q(75))


def test_what_other_effects_cannot_go_with():
    lives = simulated(300)
    for setting in ({"trend": True}, {"select_period": 2}, {"weight": "amounts"}):
        with pytest.raises(ValueError, match=f"additive` cannot go with `{next(iter(setting))}"):
            fit(lives, "gompertz", covariate_effect="additive", **setting)
    with pytest.raises(InputError, match="needs lives that have `covariates`"):
        fit(Cells.of([60, 61], [5, 6], [99, 99]), "gompertz", covariate_effect="additive")
    assert "without steps" in fit(lives, "pareto", covariate_effect="accelerated").note
    law = fit(lives, "gompertz", covariate_effect="accelerated")
    for auto in (
        fit_auto(lives, laws=[law]),
        fit_auto(lives, Fitting(covariate_effect="additive")),
    ):
        assert not auto.converged and "`covariate_effect" in auto.note


@pytest.mark.parametrize("effects", [Accelerated({"x": -0.2}), Additive({"x": 0.05})])
def test_policies_between_classes_of_risk_are_valued_closely(effects):
    x, years = np.linspace(0, 1, 200), np.arange(51)

    def annuity(x):
        pace, added = (np.exp(0.2 * x), 0) if effects.form == "accelerated" else (1, 0.05 * x)
        accrued = 3e-4 * (np.exp(0.1 * pace * (70 + years)) - np.exp(7 * pace)) + added * years
        return np.exp(-accrued) @ 1.05**-years

    policies = pd.DataFrame({"x:x": x, "amount": 1.0})
    risks, classes = risk_classes(policies, Model(Gompertz(3e-5, 0.1), effects=effects))
    values = np.array([annuity(own.covariates["x"]) for own in classes])
    between = sum(values[place] * share for place, share in risks)
    assert between == approx([annuity(own) for own in x], rel=0.0013)


def test_aalen_with_ties_is_aaregs(catheters):
    table = aalen(catheters, [30, 600])
    estimates = [1.2277094993, 0.8254518725, -0.9386096193, -0.1936188811, -9.623539916e-4]
    assert list(table["estimate"]) == approx([*estimates, 0.03432110545], rel=1e-8)
    errors = [0.4941465509, 1.581473728, 0.3564822516, 0.9558335156, 0.0060155617, 0.02920613473]
    assert list(table["se"]) == approx(errors, rel=1e-8)
    assert len(aalen(catheters)) == 3 * 150


def test_aalen_with_late_entry_is_aaregs(reference):
    data = pd.read_csv(reference / "oldmort.csv")
    covariates = {"male": data["sex"].to_numpy() == "male", "imr": data["imr.birth"].to_numpy()}
    table = aalen(Lives(*(data[c].to_numpy() for c in ("enter", "exit", "event")), covariates))
    at_90 = table[table["age"] == 90]
    assert list(at_90["estimate"]) == approx([2.775280222, 0.04860563803, 0.03273366318], rel=1e-8)
    assert list(at_90["se"]) == approx([0.6694694854, 0.3195210226, 0.04550712123], rel=1e-8)


def test_aalen_for_two_groups_is_the_difference_of_nelson_aalen_curves(monkeypatch):
    monkeypatch.setattr(additive_hazards, "_ENTRIES_AT_ONCE", 100)  # many blocks, which cut ties
    lives = simulated(600, added=0.03)
    entry, exit, flag = np.floor(lives.entry), np.ceil(lives.exit), lives.covariates["flag"]
    exit = np.where(flag == 1, np.minimum(exit, 92), exit)  # Later deaths have no comparison.
    lives = replace(lives, entry=entry, exit=exit)
    ages = np.arange(55, 101)[:, None]
    deaths, at_risk = (
        np.array([(rows & (flag == own)).sum(axis=1) for own in (0, 1)])
        for rows in (lives.died & (exit == ages), (entry < ages) & (ages <= exit))
    )
    both = at_risk.min(axis=0) > 0
    steps = np.cumsum(both * deaths / np.maximum(at_risk, 1), axis=1)
    variances = np.cumsum(both * deaths / np.maximum(at_risk, 1) ** 2, axis=1)
    base, added = (own for _, own in aalen(lives, dispersion=4).groupby("covariate", sort=False))
    assert base["estimate"].to_numpy() == approx(steps[0])
    assert added["estimate"].to_numpy() == approx(steps[1] - steps[0])
    assert added["se"].to_numpy() == approx(2 * np.sqrt(variances.sum(axis=0)))
    assert added["deaths_left_out"].iloc[-1] == deaths[:, ~both].sum() > 0


def test_aalen_is_blank_for_covariates_that_repeat():
    lives = simulated(200)
    twice = replace(lives, covariates={"a": lives.entry, "b": 2 * lives.entry})
    table = aalen(twice)
    assert table["estimate"].isna().all() and table["note"].str.contains("Not estimable").all()
