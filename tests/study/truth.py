"""The contract test's truth: Gompertz with a gamma frailty.

It is simulated and valued in closed form, with none of the library's code.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.integrate import quad, quad_vec
from scipy.stats import gamma

ALPHA, BETA, VARIANCE = 3e-5, 0.1, 0.3
EFFECTS = {"bmi": 0.05, "smoker_yes": 0.6}
# Under each `covariate_effect`: log hazard ratios, log time ratios, and added hazards.
EFFECTS_BY_FORM = {
    None: EFFECTS,
    "accelerated": {"bmi": -0.006, "smoker_yes": -0.07},
    "additive": {"smoker_yes": 0.04},
}
INNER_VARIANCE = 0.15  # of each of a scheme's three employers
WOMEN = 0.6  # a female partner's hazard over a male's
AGE, INTEREST = 70, 0.05

MEMBERS = {"lives": 1, "schemes": 60, "twins": 2, "couples": 2}
SIZES = np.array([1, 2, 4])
# Larger policies die less. By amounts, a row's three sizes have the law's own mortality.
LIGHTER = np.array([1.4, 1.1, 0.85])
LAST_YEAR = {"cells": 2019, "lives": 2021}


def cumulative(age, alpha=ALPHA, beta=BETA):
    return alpha / beta * np.expm1(beta * age)


def with_effects(settings, parameters, who):
    """What covariates do: a factor on the hazard, a factor on age, and an added hazard."""
    form = settings.get("covariate_effect")
    names = EFFECTS_BY_FORM[form] if "covariates" in settings else ()
    score = sum(parameters[name] * who[name] for name in names)
    forms = {"accelerated": (1, np.exp(-score), 0), "additive": (1, 1, score)}
    return forms.get(form, (np.exp(score), 1, 0))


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
    if "covariates" in feature.settings:
        return with_covariates(table, feature, random)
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


def with_covariates(table, feature, random):
    """Each cell is now six rows, by bmi and smoking. Their mean bmi is 27."""
    kinds = pd.DataFrame({"bmi": [22.5, 27, 31.5] * 2, "smoker": ["no"] * 3 + ["yes"] * 3})
    table = table.merge(kinds, how="cross")
    who = {"bmi": table["bmi"], "smoker_yes": table["smoker"] == "yes"}
    ratio, middle = with_effects(feature.settings, EFFECTS, who)[0], table["age"] + 0.5
    force = ratio * ALPHA * np.exp(BETA * middle) / (1 + VARIANCE * ratio * cumulative(middle))
    return table.assign(deaths=random.poisson(table["central_exposure"] * force))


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
    ratio, pace, added = with_effects(feature.settings, true_parameters(level, feature), records)
    risk, employer = risk * ratio, np.arange(count) % 3
    by_entry = cumulative(entry * pace) + added * entry
    # Those who had to survive to be seen are less frail. A scheme is seen whoever survives.
    survived = np.bincount(unit, risk * by_entry) * (kind != "schemes")
    frailty = random.gamma(1 / VARIANCE, 1 / (1 / VARIANCE + survived))[unit]
    if feature.nested:
        frailty *= random.gamma(1 / INNER_VARIANCE, INNER_VARIANCE, (count, 3))[unit, employer]
    fatal = cumulative(entry * pace) + random.exponential(size=count) / (frailty * risk)
    death = np.log1p(fatal * BETA / ALPHA) / BETA / pace
    if np.any(added):  # An added hazard is a second cause of death.
        death = np.minimum(
            death, entry + random.exponential(size=count) / (frailty * added + 1e-12)
        )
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
    if feature.nested:
        table["employer"] = employer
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
    pace: float = 1
    added: float = 0
    inner_variance: float = 0

    def load(self, age):
        first, last = (cumulative(x * self.pace, self.alpha, self.beta) for x in (self.since, age))
        return last - first + self.added * (age - self.since)

    def survival(self, load):
        if not self.inner_variance:
            return (1 + self.variance * load) ** (-1 / self.variance)

        def given(z):
            inner = (1 + self.inner_variance * z * load) ** (-1 / self.inner_variance)
            return inner * gamma.pdf(z, 1 / self.variance, scale=self.variance)

        return quad_vec(given, 0, 30, epsabs=1e-12, epsrel=1e-12)[0]

    def values(self):
        """The annuity-due and the ten-year assurance at AGE, in a table that closes at 120."""
        years = np.arange(121 - AGE)
        alive = self.survival(self.load(AGE + self.age_shift + years))
        alive = (alive / alive[0]) ** self.multiple * np.exp(-self.addition * years)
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
    who = {"smoker_yes": 0, **settings.get("valued_life", {})}
    who = {"bmi": data["bmi"].mean()} | who if "covariates" in settings else who
    ratio, pace, added = with_effects(settings, parameters, who)
    beta = parameters.get(f"beta{suffix}", BETA)
    life = Life(alpha * ratio, beta, parameters["variance"], **settings.get("rating", {}))
    life = replace(life, pace=pace, added=added, inner_variance=parameters.get("inner_variance", 0))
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
        "inner_variance": INNER_VARIANCE * feature.nested,
        **EFFECTS_BY_FORM[feature.settings.get("covariate_effect")],
        **feature.effects,
    }
