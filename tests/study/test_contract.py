"""Every kind of sample with every feature, from simulated data to its EPVs.

A new feature is one entry of FEATURES, which names the kinds that refuse it.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from tests.study.truth import (
    AGE,
    INTEREST,
    LIGHTER,
    MEMBERS,
    VARIANCE,
    cumulative,
    life_of,
    simulate,
    true_parameters,
)

KINDS = {
    "cells": {},
    "lives": {},
    "schemes": {"cluster": "unit"},
    "twins": {"cluster": "unit", "cluster_conditioning": "cluster"},
    "couples": {"couple_ages": [AGE, AGE - 3]},
}
RECORDS = tuple(MEMBERS)
AUTO_KINDS = ("cells", "lives")


@dataclass(frozen=True)
class Feature:
    """The `settings`, how the data differ, and for each kind that refuses it the words it uses."""

    settings: dict = field(default_factory=dict)
    refused: dict = field(default_factory=dict)
    kinds: tuple = tuple(KINDS)
    from_birth: bool = False
    width: int = 1
    initial: bool = False
    dated: bool = False
    copies: int = 1
    levels: tuple = (1.0,)
    effects: dict = field(default_factory=dict)
    amounts: bool = False
    nested: bool = False


WITH_COVARIATES = {"covariates": ["bmi", "smoker"]}
NO_COVARIATES = {"couples": "fitted without covariates"}
BY_AGE_ONLY = {
    "schemes": "need each life's own record",
    "twins": "need each life's own record",
}
ONE_LIFE = dict.fromkeys(["schemes", "twins", "couples"], "is for independent lives")
TREND, SELECT = {"trend": -0.04}, {"select_0": -0.7, "select_1": -0.4}
IN_2025 = {"valuation_year": 2025, "period": ["2000-01-01", "2021-12-31"]}
IN_2012 = IN_2025 | {"valuation_year": 2012}  # within the lives' years, where a trend is best known
FEATURES = {
    "late entry": Feature(),
    "from birth": Feature(from_birth=True, kinds=RECORDS),
    "bands": Feature(width=5, kinds=("cells",)),
    "bands, binomial": Feature({"likelihood": "binomial"}, width=5, kinds=("cells",)),
    "age nearest": Feature({"age_basis": "nearest", "ages": [62, 92]}),
    "age last": Feature({"ages": [62, 92]}),
    "initial exposure": Feature(initial=True, kinds=("cells",)),
    "binomial": Feature({"likelihood": "binomial"}, {**BY_AGE_ONLY, "couples": "cannot relate"}),
    "poisson": Feature({"likelihood": "poisson"}, {**BY_AGE_ONLY, "couples": "cannot relate"}),
    "dates": Feature({"period": ["2000-01-01", "2024-12-31"]}, dated=True),
    "covariates": Feature(WITH_COVARIATES, NO_COVARIATES),
    "valued_life": Feature(
        {**WITH_COVARIATES, "valued_life": {"bmi": 31, "smoker_yes": 1}}, NO_COVARIATES
    ),
    "accelerated": Feature(
        {**WITH_COVARIATES, "covariate_effect": "accelerated", "valued_life": {"smoker_yes": 1}},
        kinds=("lives", "schemes"),
    ),
    "additive": Feature(
        {"covariates": "smoker", "covariate_effect": "additive", "valued_life": {"smoker_yes": 1}},
        kinds=("lives", "schemes"),
    ),
    "nested": Feature(
        {"cluster": ["unit", "employer"]},
        {"twins": "cannot go with `cluster_conditioning", "couples": "is its own cluster"},
        kinds=("schemes", "twins", "couples"),
        nested=True,
    ),
    "by": Feature({"by": "plan"}, levels=(1.0, 1.6)),
    "rating": Feature(
        {"rating": {"multiple": 1.5, "addition": 0.004, "age_shift": 3}},
        {"couples": "cannot be used with couples"},
    ),
    "known over-dispersion": Feature({"overdispersion": 3}, copies=3),
    "estimated over-dispersion": Feature({"overdispersion": "estimate"}, copies=3),
    "table as baseline": Feature({"baselines": "standard_table"}, levels=(0.8,)),
    "trend": Feature({"trend": True, **IN_2025}, ONE_LIFE, dated=True, effects=TREND),
    "trend by age, along the cohort": Feature(
        {"trend_by_age": True, "improvement": "fitted", **IN_2012},
        kinds=AUTO_KINDS,
        dated=True,
        effects=TREND | {"trend_by_age": 0.002},
    ),
    "select period": Feature({"select_period": 2}, ONE_LIFE, effects=SELECT),
    "trend, select period and covariates": Feature(
        {**WITH_COVARIATES, "trend": True, "select_period": 2, "improvement": "fitted", **IN_2012},
        kinds=("lives",),
        dated=True,
        effects=TREND | SELECT,
    ),
    "amounts": Feature({"weight": "amounts"}, ONE_LIFE, amounts=True),
    "improvement and a portfolio": Feature(
        {"improvement": "2%", "base_year": 2017, "valuation_year": 2025, "portfolio": True}
    ),
}
CASES = [(kind, name) for name, feature in FEATURES.items() for kind in feature.kinds]
AUTO_CASES = [
    (kind, name)
    for kind, name in CASES
    if kind not in FEATURES[name].refused and (kind in AUTO_KINDS or name == "late entry")
    if "covariate_effect" not in FEATURES[name].settings
]


def settings_of(kind, feature):
    policies = {"age": AGE, "sex": ["M", "M", "F"], "amount": [300, 5000, 700], "term": 10}
    products = ["annuity_due", "term_assurance", "annuity_due"]
    portfolio = pd.DataFrame({**policies, "product": products})
    ages = np.arange(121)
    table = pd.DataFrame({"age": ages, "qx": -np.expm1(cumulative(ages) - cumulative(ages + 1))})
    return {
        "table": table if feature.settings.get("baselines") else None,
        "frailties": "gamma",
        "products": ["annuity_due", "term_assurance"],
        "terms": 10,
        "valuation_ages": AGE,
        "whittaker_henderson": False,
        "two_stage": False,
        "significance": 0.001,  # so that chance rejects none of these many true models
        **KINDS[kind],
        **feature.settings,
        **({"portfolio": portfolio} if "portfolio" in feature.settings else {}),
    }


@pytest.mark.parametrize(("kind", "name"), CASES)
def test_the_truth_comes_back_or_the_combination_is_refused(study, kind, name):
    feature = FEATURES[name]
    data, settings = simulate(kind, feature), settings_of(kind, feature)
    if kind in feature.refused:
        with pytest.raises(InputError, match=feature.refused[kind]):
            study(data, **settings)
        return

    results = study(data, **settings)
    check_exposure(results, data, feature)
    for level in feature.levels:
        group = {"plan": f"{level:g}"} if "by" in settings else {}
        truth, rows = true_parameters(level, feature), results.table("parameters", group)
        check_parameters(rows, truth)
        fitted = dict(zip(rows["parameter"], rows["estimate"], strict=True))
        assert len(results.populations(group)) == 1 + (kind == "couples")
        for population in results.populations(group):
            suffix = f"_{population['sex']}" if kind == "couples" else ""
            check_audit(results, population, kind, feature, rows["model"][0])
            lives = (life_of(kind, feature, given, suffix, data) for given in (fitted, truth))
            check_values(results.table("epv", population), *lives)
        if "portfolio" in settings:
            check_portfolio(results, kind, partial(life_of, kind, feature, fitted, data=data))
        if kind == "couples":
            pair = [life_of(kind, feature, fitted, sex, data) for sex in ("_male", "_female")]
            check_joint_annuity(results.table("couple_epv", group), *pair)


@pytest.mark.parametrize(("kind", "name"), AUTO_CASES)
def test_the_truth_comes_back_from_auto_or_from_the_law_that_stands_in(study, kind, name):
    feature = FEATURES[name]
    data = simulate(kind, feature)
    # The true force stops rising at 1/3, which no human table does.
    results = study(data, **settings_of(kind, feature), select="auto", closure="law")
    model = "auto" if kind in AUTO_KINDS else "gompertz_gamma"
    assert (model != "auto") == (
        "`select: auto` does not apply here" in results.record("models")[0]["reason"]
    )
    for level in feature.levels:
        group = {"plan": f"{level:g}"} if "by" in feature.settings else {}
        for population in results.populations(group):
            check_audit(results, population, kind, feature, model)
            suffix = f"_{population['sex']}" if kind == "couples" else ""
            true = life_of(kind, feature, true_parameters(level, feature), suffix, data)
            check_intervals(results.table("epv", population), true)


@pytest.mark.parametrize("kind", KINDS)
def test_a_select_table_is_audited_and_valued_as_it_stands_or_refused(study, kind):
    feature, ages = FEATURES["select period"], np.arange(40, 119)

    def q(duration):
        hazard = np.diff(np.log1p(VARIANCE * cumulative(np.arange(40, 120) + duration))) / VARIANCE
        return -np.expm1(-hazard * np.exp(SELECT.get(f"select_{duration}", 0)))

    table = pd.DataFrame({"x": ages, "q[x]": q(0), "q[x]+1": q(1), "qx+2": q(2)})
    settings = settings_of(kind, Feature()) | {"table": table, "select": "table"}
    if kind in ONE_LIFE:
        with pytest.raises(InputError) as refusal:
            study(simulate(kind, Feature()), **settings)
        assert "`select: table` does not apply" in str(refusal.value)
        return
    results = study(simulate(kind, feature), **settings)
    [verdict] = results.record("verdict")["verdicts"]
    assert (verdict["model"], verdict["outcome"]) == ("table", "accepted")
    true = life_of(kind, feature, true_parameters(1, feature), "", None)
    assert list(results.table("epv")["value"]) == approx(true.values(), rel=1e-9)


def check_exposure(results, data, feature):
    """The study holds just the deaths and the time between its first and last age."""
    if "entry_age" not in data:
        return
    first, last = feature.settings.get("ages", (0, 130))
    start = first - 0.5 * (feature.settings.get("age_basis") == "nearest")
    end = start + last - first + 1
    years = data["exit_age"].clip(start, end) - data["entry_age"].clip(start, end)
    deaths = data["died"][data["exit_age"].between(start, end)]
    exposure = results.table("exposure")
    assert exposure["central_exposure"].sum() == approx(years.sum())
    assert exposure["deaths"].sum() == deaths.sum()


def check_parameters(rows, truth):
    for row in rows.itertuples():
        true = truth[row.parameter]
        error = row.estimate - true
        if row.parameter.startswith("alpha"):
            error = row.estimate * np.log(row.estimate / true)
        assert abs(error) < 3.5 * row.se, row
        assert row.se < (
            0.8 * row.estimate if row.parameter.startswith("alpha") else abs(true) / 2
        ), row


def check_audit(results, population, kind, feature, model):
    verdicts = results.record("verdict")["verdicts"]
    [verdict] = [v for v in verdicts if (v["group"], v["model"]) == (population, model)]
    assert verdict["outcome"] == "accepted", verdict
    binomial = feature.initial or feature.settings.get("likelihood") == "binomial"
    assert verdict["basis"] == ("initial" if binomial else "central")
    if feature.settings.get("overdispersion") == "estimate":  # it has about 20 degrees of freedom
        assert feature.copies / 2 < verdict["dispersion_allowed"] < feature.copies * 2
    else:
        assert verdict["dispersion_allowed"] == feature.copies

    ratios = results.table("actual_expected", {**population, "model": model})
    whole = ratios[ratios["split"] == "all"]
    ratio = whole["ratio_amount" if feature.amounts else "ratio"].item()
    assert ratio == approx(1, abs=0.03 if kind == "couples" else 0.01)
    if feature.amounts:
        assert whole["ratio"].item() == approx(LIGHTER.mean(), abs=0.03)
        return
    years = ratios[ratios["split"] == "year"]
    assert (len(years) > 1) == (feature.dated or kind == "cells")
    if len(years):
        assert years["expected"].sum() == approx(whole["expected"].item(), rel=1e-3)
        spread = np.sqrt(feature.copies * years["expected"])
        assert ((years["actual"] - years["expected"]).abs() < 4 * spread).all()


def check_values(epvs, fitted, true):
    assert list(epvs["value"]) == approx(fitted.values(), rel=1e-9)
    check_intervals(epvs, true)


def check_intervals(epvs, true):
    for row, value in zip(epvs.itertuples(), true.values(), strict=True):
        # The 95% interval is 3.92 standard errors wide.
        assert abs(row.value - value) < 0.9 * (row.upper - row.lower) < 0.3 * value, row
        assert row.lower < row.value < row.upper


def check_joint_annuity(epvs, man, woman):
    years = np.arange(121 - AGE)
    variance, loads = man.variance, (man.load(AGE + years), woman.load(AGE - 3 + years))
    # Given that both are alive, a shared gamma frailty joins their survival by Clayton's copula.
    base = 1 + variance * (loads[0][0] + loads[1][0])
    each = [(1 + variance * (load - load[0]) / base) ** (-1 / variance) for load in loads]
    both = (sum(man.on_basis(alive) ** -variance for alive in each) - 1) ** (-1 / variance)
    joint = epvs.set_index("product").loc["joint_life_annuity"]
    # With improvement, the library inverts each life's survival by interpolation.
    exact = 1e-9 if joint["improvement"] == "none" else 1e-5
    assert joint["value"] == approx(both @ (1 + INTEREST) ** -years, rel=exact)


def check_portfolio(results, kind, life):
    man, woman = (life(sex * (kind == "couples")).values() for sex in ("_male", "_female"))
    values = [300 * man[0], 5000 * man[1], 700 * woman[0]]
    assert list(results.table("liabilities")["value"]) == approx(values, rel=1e-9)
    total = results.table("portfolio_totals").iloc[-1]
    assert total["lower"] < total["value"] == approx(sum(values), rel=1e-9)
    assert total["value"] < total["upper"]


def test_spouses_have_the_dependence_of_a_study_of_couples(study):
    """Whichever partner is the member, and for those who may be single."""
    feature = FEATURES["improvement and a portfolio"]
    policies = pd.DataFrame(
        {"sex": ["M", "F", "M", "M"], "age": [AGE, AGE - 3, AGE, AGE], "amount": [1, 1, 1, 0]}
    ).assign(spouse_age=[AGE - 3, AGE, None, AGE], spouse_sex=[None, None, None, "M"])
    assumed = {"spouse_share": 0.5, "spouse_age_gap": 3, "proportion_married": 0.6}
    portfolio = {"file": policies, "product": "annuity_due", "max_rejected": 0.5, **assumed}
    settings = settings_of("couples", feature) | {"portfolio": portfolio}
    with pytest.warns(UserWarning, match="leave out 1 policy"):
        results = study(simulate("couples", feature), **settings)
    assert "couple of one" in results.portfolio_rejected["reason"].item()

    couple, single = results.couple_epv.set_index("product"), results.epv["value"][0]

    def wanted(column):
        both, his, hers = couple[column][
            ["joint_life_annuity", "reversionary_annuity_to_male", "reversionary_annuity_to_female"]
        ]
        man, woman = both + his + hers / 2, both + hers + his / 2
        return [man, woman, 0.6 * man + 0.4 * single]

    assert list(results.liabilities["value"]) == approx(wanted("value"), rel=1e-9)
    apart = results.table("portfolio_comparison", {"basis": "independent lives"}).iloc[-1]
    assert (
        apart["value"] == approx(sum(wanted("independent")), rel=1e-9) and apart["change"] > 0.002
    )
    assert f"it would change by {apart['change']:+.2%}" in results.summary()
    total = results.portfolio_totals.iloc[-1]
    assert 0.9 * total["value"] < total["lower"] < total["value"] < total["upper"]
