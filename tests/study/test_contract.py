"""Every kind of sample with every feature, from a simulated file to its EPVs.

The truth is Gompertz with a gamma frailty. It is simulated and valued here, in closed form, with
none of the library's code. A new feature is one entry of FEATURES, which names the kinds that
refuse it.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad

from frailgrad.fitting import cox
from frailgrad.study import references

ALPHA, BETA, VARIANCE = 3e-5, 0.1, 0.3
EFFECTS = {"bmi": 0.05, "smoker_yes": 0.6}
WOMEN = 0.6  # a female partner's hazard over a male's
AGE, INTEREST = 70, 0.05

KINDS = {
    "cells": {},
    "lives": {},
    "schemes": {"cluster": "unit"},
    "twins": {"cluster": "unit", "cluster_conditioning": "cluster"},
    "couples": {"couple_ages": [AGE, AGE - 3]},
}
MEMBERS = {"lives": 1, "schemes": 60, "twins": 2, "couples": 2}
RECORDS = tuple(MEMBERS)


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


WITH_COVARIATES = {"covariates": ["bmi", "smoker"]}
NO_COVARIATES = {"cells": "need individual records", "couples": "fitted without covariates"}
BY_AGE_ONLY = {
    "schemes": "need each life's own record",
    "twins": "need each life's own record",
}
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
    "by": Feature({"by": "plan"}, levels=(1.0, 1.6)),
    "rating": Feature(
        {"rating": {"multiple": 1.5, "addition": 0.004, "age_shift": 3}},
        {"couples": "cannot be used with couples"},
    ),
    "known over-dispersion": Feature({"overdispersion": 3}, copies=3),
    "estimated over-dispersion": Feature({"overdispersion": "estimate"}, copies=3),
    "table as baseline": Feature({"baselines": "standard_table"}, levels=(0.8,)),
}
CASES = [(kind, name) for name, feature in FEATURES.items() for kind in feature.kinds]
AUTO_KINDS = ("cells", "lives")
AUTO_CASES = [
    (kind, name)
    for kind, name in CASES
    if kind not in FEATURES[name].refused and (kind in AUTO_KINDS or name == "late entry")
]


def cumulative(age, alpha=ALPHA, beta=BETA):
    return alpha / beta * np.expm1(beta * age)


def simulate_cells(feature, level, random):
    """A stationary population in five calendar years."""

    def alive(age):
        return (1 + VARIANCE * level * cumulative(age)) ** (-1 / VARIANCE)

    age = np.tile(np.arange(50, 100, feature.width), 5)
    start = age - 0.5 * (feature.settings.get("age_basis") == "nearest")
    births = 10_000 / feature.copies
    if feature.initial:
        exposure = np.round(births * alive(start))
        deaths = random.binomial(exposure.astype(int), 1 - alive(start + 1) / alive(start))
    else:
        exposure = np.array([births * quad(alive, x, x + feature.width)[0] for x in start])
        deaths = random.poisson(births * (alive(start) - alive(start + feature.width)))
    column = "initial_exposure" if feature.initial else "central_exposure"
    counts = {"deaths": feature.copies * deaths, column: feature.copies * exposure}
    year = np.repeat(np.arange(2015, 2020), len(age) // 5)
    return pd.DataFrame({"year": year, "age": age, "width": feature.width, **counts})


def simulate_records(kind, feature, level, random, count=4800):
    unit = np.arange(count) // MEMBERS[kind]
    female = np.arange(count) % 2 == 1
    entry = random.uniform(55, 90, count) * (not feature.from_birth)
    records = {
        "bmi": random.normal(27, 4, count).round(1),
        "smoker_yes": random.random(count) < 0.3,
    }
    risk = level * np.where(female & (kind == "couples"), WOMEN, 1)
    if "covariates" in feature.settings:
        risk = risk * np.exp(sum(EFFECTS[name] * x for name, x in records.items()))
    # Those who had to survive to be seen are less frail. A scheme is seen whoever survives.
    survived = np.bincount(unit, risk * cumulative(entry)) * (kind != "schemes")
    frailty = random.gamma(1 / VARIANCE, 1 / (1 / VARIANCE + survived))[unit]
    fatal = cumulative(entry) + random.exponential(size=count) / (frailty * risk)
    death = np.log1p(fatal * BETA / ALPHA) / BETA
    exit = np.minimum(death, 105 if feature.from_birth else entry + 12)
    table = pd.DataFrame(
        {
            "entry_age": entry,
            "exit_age": exit,
            "died": 1 * (death == exit),
            "bmi": records["bmi"],
            "smoker": np.where(records["smoker_yes"], "yes", "no"),
            "sex": np.where(female, "F", "M"),
            "unit": unit + round(10_000 * level),
        }
    )
    if feature.dated:
        joined = pd.Timestamp("2005-01-01") + pd.to_timedelta(unit % 1500, "D")
        for column, age in {"birth_date": 0, "entry_date": entry, "exit_date": exit}.items():
            table[column] = joined + pd.to_timedelta(np.floor((age - entry) * 365.25), "D")
        table = table.drop(columns=["entry_age", "exit_age"])
    # Each copy is another policy on the same life, or on the same couple.
    copies = [table.assign(couple_id=table["unit"] + 10**6 * n) for n in range(feature.copies)]
    return pd.concat(copies).drop(columns=[] if kind == "couples" else "couple_id")


def simulate(kind, feature):
    random = np.random.default_rng(2026)
    draw = simulate_cells if kind == "cells" else lambda *given: simulate_records(kind, *given)
    plans = [draw(feature, level, random).assign(plan=level) for level in feature.levels]
    return pd.concat(plans).assign(origin="simulated")


@dataclass(frozen=True)
class Life:
    """A valued life, from true or from fitted parameters. Frailty has acted since `since`."""

    alpha: float
    beta: float
    variance: float
    since: float = 0
    multiple: float = 1
    addition: float = 0
    age_shift: float = 0

    def load(self, age):
        return cumulative(age, self.alpha, self.beta) - cumulative(
            self.since, self.alpha, self.beta
        )

    def values(self):
        """The annuity-due and the ten-year assurance at AGE, in a table that closes at 120."""
        years = np.arange(121 - AGE)
        base = 1 + self.variance * self.load(AGE + self.age_shift + years)
        alive = (base / base[0]) ** (-self.multiple / self.variance) * np.exp(
            -self.addition * years
        )
        discount = (1 + INTEREST) ** -years
        return [alive @ discount, -np.diff(alive[:11]) @ discount[1:11]]


def life_of(kind, feature, parameters, suffix, data):
    """The life that the settings ask to be valued, under these parameters."""
    settings = feature.settings
    alpha = parameters.get(f"alpha{suffix}") or ALPHA * parameters[f"ratio{suffix}"]
    if "covariates" in settings:
        who = {"bmi": data["bmi"].mean(), "smoker_yes": 0, **settings.get("valued_life", {})}
        alpha *= np.exp(sum(parameters[name] * value for name, value in who.items()))
    beta = parameters.get(f"beta{suffix}", BETA)
    life = Life(alpha, beta, parameters["variance"], **settings.get("rating", {}))
    met_late = kind == "schemes" and not feature.from_birth
    return replace(life, since=AGE + life.age_shift) if met_late else life


def true_parameters(level):
    sexes = {"": 1, "_male": 1, "_female": WOMEN}
    laws = {"alpha": ALPHA * level, "ratio": level}
    return {
        **{
            name + sex: value * factor
            for name, value in laws.items()
            for sex, factor in sexes.items()
        },
        **{"beta" + sex: BETA for sex in sexes},
        "variance": VARIANCE,
        **EFFECTS,
    }


@pytest.fixture(autouse=True)
def short_cox(monkeypatch):
    """Cox regression is slow and bears on no value here, so it gets only 200 lives."""
    monkeypatch.setattr(
        references, "cox", lambda lives, **given: cox(lives.take(slice(200)), **given)
    )


def settings_of(kind, feature):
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
    }


@pytest.mark.parametrize(("kind", "name"), CASES)
def test_the_truth_comes_back_or_the_combination_is_refused(study, capsys, kind, name):
    feature = FEATURES[name]
    data, settings = simulate(kind, feature), settings_of(kind, feature)
    if kind in feature.refused:
        with pytest.raises((SystemExit, ValueError)) as stop:
            study(data, **settings)
        assert feature.refused[kind] in f"{stop.value} {capsys.readouterr().err}"
        return

    results = study(data, **settings)
    check_exposure(results, data, feature)
    for level in feature.levels:
        group = {"plan": f"{level:g}"} if "by" in settings else {}
        truth, rows = true_parameters(level), results.table("parameters", group)
        check_parameters(rows, truth)
        fitted = dict(zip(rows["parameter"], rows["estimate"], strict=True))
        assert len(results.subjects(group)) == 1 + (kind == "couples")
        for subject in results.subjects(group):
            suffix = f"_{subject['sex']}" if kind == "couples" else ""
            check_audit(results, subject, kind, feature, rows["model"][0])
            lives = (life_of(kind, feature, given, suffix, data) for given in (fitted, truth))
            check_values(results.table("epv", subject), *lives)
        if kind == "couples":
            pair = [life_of(kind, feature, fitted, sex, data) for sex in ("_male", "_female")]
            check_joint_annuity(results.table("couple_epv", group), *pair)


@pytest.mark.parametrize(("kind", "name"), AUTO_CASES)
def test_the_truth_comes_back_from_auto_or_from_the_law_that_stands_in(study, page, kind, name):
    feature = FEATURES[name]
    data = simulate(kind, feature)
    # The true force stops rising at 1/3, which no human table does.
    results = study(data, **settings_of(kind, feature), select="auto", closure="law")
    model = "auto" if kind in AUTO_KINDS else "gompertz_gamma"
    assert (model != "auto") == ("`select: auto` does not apply here" in page(results))
    for level in feature.levels:
        group = {"plan": f"{level:g}"} if "by" in feature.settings else {}
        for subject in results.subjects(group):
            check_audit(results, subject, kind, feature, model)
            suffix = f"_{subject['sex']}" if kind == "couples" else ""
            true = life_of(kind, feature, true_parameters(level), suffix, data)
            check_intervals(results.table("epv", subject), true)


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
        assert row.se < (0.8 * row.estimate if row.parameter.startswith("alpha") else true / 2), row


def check_audit(results, subject, kind, feature, model):
    verdicts = results.record("verdict")["verdicts"]
    [verdict] = [v for v in verdicts if (v["group"], v["model"]) == (subject, model)]
    assert verdict["outcome"] == "accepted", verdict
    binomial = feature.initial or feature.settings.get("likelihood") == "binomial"
    assert verdict["basis"] == ("initial" if binomial else "central")
    if feature.settings.get("overdispersion") == "estimate":  # it has about 20 degrees of freedom
        assert feature.copies / 2 < verdict["dispersion_allowed"] < feature.copies * 2
    else:
        assert verdict["dispersion_allowed"] == feature.copies

    ratios = results.table("actual_expected", {**subject, "model": model})
    whole = ratios[ratios["split"] == "all"]
    assert whole["ratio"].item() == approx(1, abs=0.03 if kind == "couples" else 0.01)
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
    base = 1 + man.variance * (man.load(AGE + years) + woman.load(AGE - 3 + years))
    annuity = (base / base[0]) ** (-1 / man.variance) @ (1 + INTEREST) ** -years
    assert epvs.set_index("product")["value"]["joint_life_annuity"] == approx(annuity, rel=1e-9)
