"""Every kind of sample with every feature, from a simulated file to its EPVs.

The truth is Gompertz with a gamma frailty. It is simulated and valued here, in closed form, with
none of the library's code. A new feature is one entry of FEATURES, which names the kinds that
refuse it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad

from frailgrad.fitting import candidates, cox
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
AUTO_KINDS = ("cells", "lives")
SIZES = np.array([1, 2, 4])
# Larger policies die less. By amounts, a row's three sizes have the law's own mortality.
LIGHTER = np.array([1.4, 1.1, 0.85])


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


WITH_COVARIATES = {"covariates": ["bmi", "smoker"]}
NO_COVARIATES = {"cells": "need individual records", "couples": "fitted without covariates"}
BY_AGE_ONLY = {
    "schemes": "need each life's own record",
    "twins": "need each life's own record",
}
ONE_LIFE = dict.fromkeys(["schemes", "twins", "couples"], "is for independent lives")
TREND, SELECT = {"trend": -0.04}, {"select_0": -0.7, "select_1": -0.4}
LAST_YEAR = {"cells": 2019, "lives": 2021}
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
]


def cumulative(age, alpha=ALPHA, beta=BETA):
    return alpha / beta * np.expm1(beta * age)


def log_multiple(effects, age, years, duration):
    """`years` count from the middle of the data's last year."""
    trend = effects.get("trend", 0) + effects.get("trend_by_age", 0) * (age - 70)
    return trend * years + sum(effects.get(f"select_{d}", 0) * (duration == d) for d in (0, 1))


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
    table = pd.DataFrame({"year": year, "age": age, "width": feature.width, **counts})
    if not (feature.effects or feature.amounts):
        return table
    # Each cell is now three rows, by duration and by amount.
    table, third = table.loc[table.index.repeat(3)], np.tile([0, 1, 2], len(age))
    middle, exposure = table["age"] + 0.5, table[column]
    force = ALPHA * np.exp(BETA * middle) / (1 + VARIANCE * cumulative(middle))
    force *= np.exp(log_multiple(feature.effects, middle, table["year"] - 2019, third))
    deaths = random.poisson(exposure * force * (LIGHTER[third] if feature.amounts else 1))
    if not feature.amounts:
        return table.assign(deaths=deaths, duration=third)
    amounts = {"deaths_amount": deaths * SIZES[third], "exposure_amount": exposure * SIZES[third]}
    return table.assign(deaths=deaths, **amounts)


def death_on_a_path(feature, entry, joined, risk, multiple, random):
    """For lives whose population hazard is multiplied for time, duration or amount, by months."""
    steps = np.arange(145) / 12
    middle, age = steps[:-1] + 1 / 24, entry[:, None] + steps
    monthly = np.diff(np.log1p(VARIANCE * risk[:, None] * cumulative(age))) / VARIANCE
    years = joined[:, None] + middle - LAST_YEAR["lives"] - 0.5
    monthly *= np.exp(log_multiple(feature.effects, age[:, 1:] - 1 / 24, years, middle // 1))
    accrued = np.pad(np.cumsum(monthly * multiple[:, None], axis=1), ((0, 0), (1, 0)))
    fatal = random.exponential(size=len(entry))
    return entry + [
        np.interp(x, path, steps, right=99) for x, path in zip(fatal, accrued, strict=True)
    ]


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
    days, size = unit % 1500, unit % 3
    if feature.effects or feature.amounts:
        multiple = LIGHTER[size] if feature.amounts else np.ones(count)
        death = death_on_a_path(feature, entry, 2005 + days / 365.25, risk, multiple, random)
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
    if feature.amounts:
        table["sum_assured"] = 1000 * SIZES[size]
    if feature.dated:
        joined = pd.Timestamp("2005-01-01") + pd.to_timedelta(days, "D")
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
    on_basis: Callable = lambda alive: alive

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
        alive, discount = self.on_basis(alive), (1 + INTEREST) ** -years
        return [alive @ discount, -np.diff(alive[:11]) @ discount[1:11]]


def on_basis(kind, settings, parameters, data, alive):
    """The survival of a life who is newly selected in the valuation year, from that at AGE."""
    years, hazard = np.arange(len(alive) - 1), -np.diff(np.log(alive))
    if "trend" in parameters or "select_0" in parameters:
        ahead = settings.get("valuation_year", 0) - LAST_YEAR[kind]
        ahead = ahead + years * ("improvement" in settings)
        oldest = 100 if kind == "cells" else 102  # beyond the data the trend no longer varies
        age = np.minimum(AGE + years + 0.5, oldest)
        hazard = hazard * np.exp(log_multiple(parameters, age, ahead, years))
    elif "improvement" in settings:  # The cells' own date is their centre, near the middle of 2017.
        since = 2017.5 if kind != "cells" else centre_of(data)
        hazard = -np.log1p(np.expm1(-hazard) * 0.98 ** (2025.5 + years - since))
    return np.exp(-np.append(0, np.cumsum(hazard)))


def centre_of(cells):
    assert cells.groupby("age")["central_exposure"].nunique().eq(1).all()
    return cells["year"].mean() + 0.5


def life_of(kind, feature, parameters, suffix, data):
    """The life that the settings ask to be valued, under these parameters."""
    settings = feature.settings
    alpha = parameters.get(f"alpha{suffix}") or ALPHA * parameters[f"ratio{suffix}"]
    if "covariates" in settings:
        who = {"bmi": data["bmi"].mean(), "smoker_yes": 0, **settings.get("valued_life", {})}
        alpha *= np.exp(sum(parameters[name] * value for name, value in who.items()))
    beta = parameters.get(f"beta{suffix}", BETA)
    life = Life(alpha, beta, parameters["variance"], **settings.get("rating", {}))
    life = replace(life, on_basis=partial(on_basis, kind, settings, parameters, data))
    met_late = kind == "schemes" and not feature.from_birth
    return replace(life, since=AGE + life.age_shift) if met_late else life


def true_parameters(level, feature):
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
        **feature.effects,
    }


@pytest.fixture(autouse=True)
def only_what_bears_on_values(monkeypatch, no_report):
    """Cox regression gets 200 lives, the search two starts of its own, and frailty no test."""
    starts = candidates._own_starts
    monkeypatch.setattr(candidates, "_own_starts", lambda *given: islice(starts(*given), 2))
    monkeypatch.setattr(candidates, "with_frailty_test", lambda fit, *others: fit)
    monkeypatch.setattr(
        references, "cox", lambda lives, **given: cox(lives.take(slice(200)), **given)
    )


def settings_of(kind, feature, folder):
    policies = {"age": AGE, "sex": ["M", "M", "F"], "amount": [300, 5000, 700], "term": 10}
    products = ["annuity_due", "term_assurance", "annuity_due"]
    pd.DataFrame({**policies, "product": products}).to_csv(folder / "policies.csv", index=False)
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
        **({"portfolio": str(folder / "policies.csv")} if "portfolio" in feature.settings else {}),
    }


@pytest.mark.parametrize(("kind", "name"), CASES)
def test_the_truth_comes_back_or_the_combination_is_refused(study, capsys, tmp_path, kind, name):
    feature = FEATURES[name]
    data, settings = simulate(kind, feature), settings_of(kind, feature, tmp_path)
    if kind in feature.refused:
        with pytest.raises((SystemExit, ValueError)) as stop:
            study(data, **settings)
        assert feature.refused[kind] in f"{stop.value} {capsys.readouterr().err}"
        return

    results = study(data, **settings)
    check_exposure(results, data, feature)
    for level in feature.levels:
        group = {"plan": f"{level:g}"} if "by" in settings else {}
        truth, rows = true_parameters(level, feature), results.table("parameters", group)
        check_parameters(rows, truth)
        fitted = dict(zip(rows["parameter"], rows["estimate"], strict=True))
        assert len(results.subjects(group)) == 1 + (kind == "couples")
        for subject in results.subjects(group):
            suffix = f"_{subject['sex']}" if kind == "couples" else ""
            check_audit(results, subject, kind, feature, rows["model"][0])
            lives = (life_of(kind, feature, given, suffix, data) for given in (fitted, truth))
            check_values(results.table("epv", subject), *lives)
        if "portfolio" in settings:
            check_portfolio(results, kind, partial(life_of, kind, feature, fitted, data=data))
        if kind == "couples":
            pair = [life_of(kind, feature, fitted, sex, data) for sex in ("_male", "_female")]
            check_joint_annuity(results.table("couple_epv", group), *pair)


@pytest.mark.parametrize(("kind", "name"), AUTO_CASES)
def test_the_truth_comes_back_from_auto_or_from_the_law_that_stands_in(study, tmp_path, kind, name):
    feature = FEATURES[name]
    data = simulate(kind, feature)
    # The true force stops rising at 1/3, which no human table does.
    results = study(data, **settings_of(kind, feature, tmp_path), select="auto", closure="law")
    model = "auto" if kind in AUTO_KINDS else "gompertz_gamma"
    assert (model != "auto") == (
        "`select: auto` does not apply here" in results.record("models")[0]["reason"]
    )
    for level in feature.levels:
        group = {"plan": f"{level:g}"} if "by" in feature.settings else {}
        for subject in results.subjects(group):
            check_audit(results, subject, kind, feature, model)
            suffix = f"_{subject['sex']}" if kind == "couples" else ""
            true = life_of(kind, feature, true_parameters(level, feature), suffix, data)
            check_intervals(results.table("epv", subject), true)


@pytest.mark.parametrize("kind", KINDS)
def test_a_select_table_is_audited_and_valued_as_it_stands_or_refused(
    study, capsys, tmp_path, kind
):
    feature, ages = FEATURES["select period"], np.arange(40, 119)

    def q(duration):
        hazard = np.diff(np.log1p(VARIANCE * cumulative(np.arange(40, 120) + duration))) / VARIANCE
        return -np.expm1(-hazard * np.exp(SELECT.get(f"select_{duration}", 0)))

    table = pd.DataFrame({"x": ages, "q[x]": q(0), "q[x]+1": q(1), "qx+2": q(2)})
    settings = settings_of(kind, Feature(), tmp_path) | {"table": table, "select": "table"}
    if kind in ONE_LIFE:
        with pytest.raises(SystemExit):
            study(simulate(kind, Feature()), **settings)
        assert "`select: table` does not apply" in capsys.readouterr().err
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
    exact = 1e-9 if joint["improvement"] == "none" else 1e-5
    assert joint["value"] == approx(both @ (1 + INTEREST) ** -years, rel=exact)


def check_portfolio(results, kind, life):
    man, woman = (life(sex * (kind == "couples")).values() for sex in ("_male", "_female"))
    values = [300 * man[0], 5000 * man[1], 700 * woman[0]]
    assert list(results.table("liabilities")["value"]) == approx(values, rel=1e-9)
    total = results.table("portfolio_totals").iloc[-1]
    assert total["lower"] < total["value"] == approx(sum(values), rel=1e-9)
    assert total["value"] < total["upper"]
