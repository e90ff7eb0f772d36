"""A known mortality for any case of the design: its settings, its table and its values.

All of it is simulated, and worked out with none of the library's code.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np
import pandas as pd

from tests.crossing.factors import AS_GIVEN, FACTORS, POOLING

# So gentle a slope puts that of the logistic closure at its lower bound.
BETA, LOGISTIC_SLOPE = 0.075, 0.09
ALPHA = 0.12 * np.exp(-90 * BETA)
WOMEN, SELECT, FADING = 0.75, (0.6, 0.8, 1.0), -0.006
SHOCKS = {2018: 1.3, 2020: 1.15}
AGE = 68
POLICIES = pd.DataFrame(
    {
        "age": [AGE, 72, 67],
        "product": ["annuity_due", "term_assurance", "pension"],
        "term": [None, 8, None],
        "duration": [0, 1, 6],
        "sex": ["male", "female", "female"],
        "smoker": ["no", "yes", "no"],
        "region": ["south", "south", "north"],
        "scheme": ["s0", "s1", "new"],
        "amount": [1000.0, 50_000.0, 2000.0],
    }
)


@dataclass(frozen=True)
class Life:
    sex: str = "male"
    smoker: bool = False
    duration: float = 0
    southern: bool = False


@dataclass(frozen=True)
class Truth:
    """`level` multiplies the force of mortality in the data, and not in the table.

    A `curve` stands in for `hazard` in the basis, for a graduation that is not exactly the truth.
    So do its own `trend_terms`: the trend at 70, and its change with age.
    """

    case: dict
    level: float = 1.0
    curve: Callable | None = None
    trend_terms: tuple = (-0.02, 0.0004)

    @cached_property
    def settings(self):
        levels = (FACTORS[factor][level].settings for factor, level in self.case.items())
        return {name: value for settings in levels for name, value in settings.items()}

    def keywords(self):
        """Those of `frailgrad.run`."""
        keywords = {name: x for name, x in self.settings.items() if "." not in name} | {
            "products": ["annuity_due", "term_assurance", "pension"],
            "valuation_ages": AGE,
            "interval_draws": 100,
            "portfolio": self._portfolio(),
        }
        if "table" in keywords:
            keywords["table"] = self._table()
        keywords.pop("candidate_tables", None)
        if self.has_candidates:
            keywords["candidate_tables"] = {"steep": self._table(tilt=0.02), "true": self._table()}
            needs_one = (
                self.case["method"] in [*AS_GIVEN, "tilted"] or self.case["closure"] == "table"
            )
            if self.case["candidate tables"] == "best" and needs_one:
                del keywords["table"]
        if (
            self.case["files"] == "own year"
            and "table" in self.settings
            and "base_year" in keywords
        ):
            keywords["base_year"] = 1990
        if self.case["improvement"] == "scale":
            ages = np.arange(40, 131)
            scale = pd.DataFrame({"age": ages, "rate": self._fall(ages)})
            keywords["improvement"] = scale
            if self._has_files_by_sex:
                other = {"file": scale.assign(rate=0.04), "sex": "male", "group": {"sex": "other"}}
                keywords["improvement"] = [other, {"file": scale, "group": {"sex": self.sexes}}]
        return keywords

    @property
    def terms(self):
        """Those of the annuities."""
        named = (name.partition("portfolio.")[2] for name in self.settings)
        return {name: self.settings[f"portfolio.{name}"] for name in named if name}

    def _portfolio(self):
        policies = POLICIES.assign(duration=POLICIES["duration"] + self.first_duration, book="a")
        if self.case["benefits"] == "assumed":
            return {"file": policies, **self.terms}
        is_annuity = policies["term"].isna()
        own = {name: pd.Series(x, policies.index)[is_annuity] for name, x in self.terms.items()}
        return policies.assign(**own)

    @property
    def valuation_time(self):
        """None if it is not set."""
        return 2024.5 if "valuation_date" in self.settings else self.settings.get("valuation_year")

    @property
    def has_candidates(self):
        return {"table", "candidate_tables"} <= set(self.settings)

    @property
    def _has_files_by_sex(self):
        return {"table.group", "by"} <= set(self.settings)

    # What the case implies.

    @property
    def sexes(self):
        return ["male", "female"] if "by" in self.settings else ["male"]

    @property
    def years(self):
        years = range(2017, 2020) if "period" in self.settings else range(2016, 2021)
        return [year for year in years if year in self.settings.get("where", {}).get("year", years)]

    @property
    def shock_years(self):
        return [year for year in self.years if year in self.settings.get("shock_years", [])]

    @property
    def centre(self):
        return np.mean([year for year in self.years if year not in self.shock_years]) + 0.5

    @property
    def date(self):
        """That of the graduation's own rates."""
        return self.centre if self.case["trend"] == "none" else self.years[-1] + 0.5

    @property
    def exact_ages(self):
        """Where the data begin and end."""
        first, last = self.settings.get("ages", (60, 89))
        if self.case["form"] == "records" and "ages" not in self.settings:
            return first - self.shift, last + 1 + self.shift
        return first - self.shift, last + 1 - self.shift

    @property
    def is_select(self):
        takes_the_tables = self.case["table"] == "select" and self.case["method"] in AS_GIVEN
        return "select_period" in self.settings or takes_the_tables

    @property
    def valued(self):
        """In the order of their tables."""
        form = self.case["covariates"]
        if form == "interacting":
            return [Life(smoker=a, southern=b) for a, b in product([False, True], repeat=2)]
        return [Life(smoker=form in ("a smoker valued", "against smokers", "by age"))]

    @property
    def has_effects(self):
        return self.case["covariates"] != "none" and self.case["method"] not in POOLING

    @property
    def shift(self):
        return (self.case["age basis"] == "nearest") / 2 - (
            self.case["rate interval"] == "policy"
        ) / 2

    @property
    def first_duration(self):
        return self.settings.get("first_duration", 0)

    # The force of mortality.

    def hazard(self, start, end, life, level=1.0):
        """Between two exact ages, at ultimate rates and the graduation's own date."""
        form, pace, added = self.case["covariates"], 1.0, 0.0
        level = level * (WOMEN if life.sex == "female" and "by" in self.settings else 1)
        if life.southern and form == "interacting":
            level = level * (1.25 if life.smoker else 0.9)
        if life.smoker and self.has_effects:
            if form == "by age":
                return level * 1.3 * self._fading(start, end)
            if form == "additive":
                added = 0.02
            elif form == "accelerated":
                pace = 1.02
            else:
                level = level * 1.3
        growth = np.exp(BETA * pace * end) - np.exp(BETA * pace * start)
        return level * (ALPHA / BETA * growth + added * (end - start))

    def _fading(self, start, end):
        """The hazard times an effect that falls with age, within the ages of the data."""
        first, last = self.exact_ages

        def cumulative(age):
            within = np.clip(age, first, last)
            outside = (np.exp(BETA * age) - np.exp(BETA * within)) / BETA
            at_edge = np.exp(BETA * within) / (BETA + FADING)
            return ALPHA * np.exp(FADING * (within - 70)) * (at_edge + outside)

        return cumulative(end) - cumulative(start)

    def trend(self, age):
        level, slope = self.trend_terms
        by_age = slope * (np.clip(age, *self.exact_ages) - 70)
        return {"none": 0 * age, "level": 0 * age + level, "by age": by_age + level}[
            self.case["trend"]
        ]

    def _fall(self, age):
        """The improvement of q in a year, for the year from that age."""
        falls = {"none": 0.0, "flat": 0.01, "scale": 0.016 - 0.0001 * (age - 40)}
        return falls.get(self.case["improvement"], -np.expm1(self.trend(age + 0.5))) + 0 * age

    def observed(self, start, end, row, time):
        life = Life(row["sex"], row["smoker"] == "yes", southern=row["region"] == "south")
        select = SELECT[row["duration"]] if self.is_select else 1
        level = self.level * (3 if row["book"] == "b" else 1)
        if row["year"] not in self.years or row["year"] in self.shock_years:
            level = level * SHOCKS.get(row["year"], 1)
        trend = np.exp(self.trend((start + end) / 2) * (time - self.date))
        return self.hazard(start, end, life, level) * select * trend

    # The table.

    def table_q(self, age, life):
        """As it is published, for the year from that exact age."""
        select = SELECT[int(min(life.duration, 2))] if self.case["table"] == "select" else 1
        q = -np.expm1(-select * self.hazard(age, age + 1, Life(life.sex)))
        if "base_year" not in self.settings:
            return q
        return q / (1 - self._fall(age)) ** (self.date - self.settings["base_year"] - 0.5)

    def _table(self, tilt=0.0):
        """As the setting gives it. Its rates are true once they have any stated adjustment."""
        kind, age, settings = self.case["table"], np.arange(50, 125), self.settings
        header, start = {
            "nearest": ("age nearest birthday", age - 0.5),
            "policy years": ("age last birthday", age + 0.5),
        }.get(kind, ("age", age))
        columns = {"qx": 2}
        if kind == "select":
            columns = {"q[x]": 0, "q[x-1]+1": 1, "qx": 2}
        own = {
            name: settings[f"table.{name}"]
            for name in ("multiple", "age_shift")
            if f"table.{name}" in settings
        }
        if kind == "policy years":
            own["rate_interval"] = "policy_year"
        if self.case["files"] == "own year" and "base_year" in settings:
            own["base_year"] = settings["base_year"]
        power = np.exp(tilt * (age - 80)) / own.get("multiple", 1)
        tables = {}
        for sex in self.sexes:
            rates = {
                name: 1 - (1 - self.table_q(start, Life(sex, False, d))) ** power
                for name, d in columns.items()
            }
            tables[sex] = pd.DataFrame({header: age + own.get("age_shift", 0), **rates})
        if self._has_files_by_sex:
            men, women = ({"file": tables[sex], **own} for sex in self.sexes)
            return [women | {"group": {"sex": "F"}}, men | {"sex": "male"}]
        table = pd.concat(tables, names=["sex"]).reset_index("sex")
        return {"file": table.drop(columns=[] if "by" in settings else "sex"), **own}

    # The basis.

    def q(self, age, life, cohort=True, under_table=False):
        """For each year ahead of a life who is valued at that age. The last is 1."""
        settings, rating = self.settings, self.settings.get("rating", {})
        last = settings.get("closing_age", 120)
        years = np.arange(last - age)
        ages, time = age + years + rating.get("age_shift", 0), self._times(years, cohort)
        durations = np.minimum(life.duration + years, 2).astype(int)
        if under_table:
            q = np.array(
                [
                    self.table_q(x, Life(life.sex, False, d))
                    for x, d in zip(ages, durations, strict=True)
                ]
            )
            since = settings.get("base_year", self.centre - 0.5) + 0.5
        else:
            since = (
                np.minimum(time, self.date)
                if self.case["improvement"] in ("flat", "scale")
                else time
            )
            hazard = self._closed(ages, life) * np.exp(self.trend(ages + 0.5) * (since - self.date))
            q = -np.expm1(-hazard * (np.take(SELECT, durations) if self.is_select else 1))
            if self.case["trend"] == "none":
                since = self.date
        q = q * (1 - self._fall(ages)) ** (time - since)
        survives = (1 - q) ** rating.get("multiple", 1) * np.exp(-rating.get("addition", 0))
        return np.append(1 - survives, 1)

    def _times(self, years, cohort):
        improves = self.case["improvement"] != "none"
        year = self.valuation_time or (self.years[-1] + 1 if improves else None)
        return (year + 0.5 if year else self.date) + years * (improves and cohort)

    def _closed(self, ages, life):
        level = 1 if self.case["method"] == "table" else self.level
        hazard = self.curve or partial(self.hazard, level=level)
        own, join = hazard(ages, ages + 1, life), self.settings.get("closure_age", 100)
        before = hazard(join - 1, join, life)
        if self.case["closure"] == "logistic":
            odds = before / (1 - before) * np.exp(LOGISTIC_SLOPE * (ages - join + 0.5))
            tail = np.log((1 + odds * np.exp(LOGISTIC_SLOPE)) / (1 + odds)) / LOGISTIC_SLOPE
        elif self.case["closure"] == "table":
            ratio = before / self.hazard(join - 1, join, Life(life.sex))
            fading = np.maximum(1 - (ages + 1 - join) / 20, 0)
            tail = self.hazard(ages, ages + 1, Life(life.sex)) * ratio**fading
        else:
            return own
        return np.where(ages < join, own, tail)

    def value(self, product, age, life, term=None, interest=None, shock=0.0, **basis):
        settings = self.settings
        alive = np.cumprod([1, *(1 - self.q(age, life, **basis)) ** (1 + shock)])
        years = np.arange(len(alive))
        interest = interest or self.interest
        if product == "annuity_due":
            return alive @ discount(years, interest)
        if product == "term_assurance":
            term = int(term or settings["terms"])
            return -np.diff(alive)[:term] @ discount(years[1:], interest)[:term]
        start, often = settings["retirement_age"] - age, settings.get("payment_frequency", 12)
        if settings.get("payment_method") == "woolhouse":
            paid = (alive * discount(years, interest))[start:]
            return paid.sum() - paid[0] * (often - 1) / (2 * often)
        times = np.arange(start * often, years[-1] * often) / often
        return np.interp(times, years, alive) @ discount(times, interest) / often

    def policy_values(self, **basis):
        """Those of POLICIES."""
        values = []
        for row in POLICIES.itertuples():
            life = Life(row.sex, row.smoker == "yes", row.duration, row.region == "south")
            if self.terms and row.product != "term_assurance":
                values.append(row.amount * self._pension(row, life, **basis))
            else:
                values.append(
                    row.amount * self.value(row.product, row.age, life, row.term, **basis)
                )
        return values

    def _pension(self, row, life, interest=None, shock=0.0, **basis):
        settings, terms = self.settings, self.terms
        is_pension, is_male = row.product == "pension", life.sex == "male"
        start = terms.get("start_age", settings["retirement_age"] if is_pension else row.age)
        often = terms.get("frequency", settings.get("payment_frequency", 12) if is_pension else 1)
        spouse = replace(
            life, sex=terms.get("spouse_sex", "female" if is_male else "male"), duration=2
        )
        spouse_age = terms.get("spouse_age") or row.age + terms["spouse_age_gap"] * (-1) ** is_male
        share, wait = terms["spouse_share"] * terms.get("proportion_married", 1), start - row.age

        def alive(age, who, times):
            chances = np.cumprod([1, *(1 - self.q(age, who, **basis)) ** (1 + shock)])
            return np.interp(times, np.arange(len(chances)), chances)

        def worth(times):
            """Of the member's 1 at each time, of the spouse's share, and of 1 if guaranteed."""
            member, today = alive(row.age, life, times), discount(times, interest or self.interest)
            widowed = share * (1 - member) * alive(spouse_age, spouse, times)
            return today * np.array([member, widowed, member[0] + 0 * member])

        after = np.arange(60 * often) / often
        member, widowed, guaranteed = worth(wait + after)
        if settings.get("payment_method") == "woolhouse":
            years = np.arange(61.0)
            member, widowed = (np.interp(after, years, x) for x in worth(wait + years)[:2])
        paid = np.where(after < terms["guarantee"], guaranteed, member) + widowed
        first = (1 + terms.get("revaluation", 0)) ** wait
        return first * paid @ (1 + terms["increase"]) ** np.floor(after) / often

    @property
    def interest(self):
        return self.settings.get("interest", 0.05)


def discount(times, interest):
    if not isinstance(interest, dict):
        return (1 + interest) ** -np.asarray(times, float)
    terms, forces = list(interest), np.log1p(list(interest.values()))
    accrued = np.interp(times, [0, *terms], [0, *(forces * terms)])
    return np.exp(-np.where(times > terms[-1], times * forces[-1], accrued))
