"""The few numbers that a study is read for: A/E, a rate, some values and a liability."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from frailgrad.groups import Group, group_label
from frailgrad.printing import day_in_words
from frailgrad.report.results import Results
from frailgrad.report.words import capital, product_words, term_words
from frailgrad.settings.axes import AMOUNTS
from frailgrad.study.records import GroupVerdict, LifeNote

MAIN_PRODUCTS = ("annuity_due", "whole_life_assurance")


@dataclass(frozen=True)
class Estimate:
    """A number with its 95% limits, which are NaN if it has none, and the format of all three."""

    value: float
    lower: float
    upper: float
    spec: str

    @property
    def interval(self) -> str:
        if math.isnan(self.lower) or math.isnan(self.upper):
            return ""
        return f"{self.lower:{self.spec}} to {self.upper:{self.spec}}"

    @property
    def figure(self) -> str:
        return "no value" if math.isnan(self.value) else format(self.value, self.spec)

    def __str__(self) -> str:
        return f"{self.figure} ({self.interval})" if self.interval else self.figure


@dataclass(frozen=True)
class MainValues:
    """Those of one valued life, or of a group that has none, by their names in words."""

    group: Group
    label: str
    estimates: dict[str, Estimate]
    outcome: str
    """That of the audit of the graduation that is valued."""
    is_valued: bool = True


@dataclass(frozen=True)
class Liability:
    estimate: Estimate
    policies: float
    when: str
    """Such as `at 1 January 2025`, if the valuation has a date."""
    origin: str | None

    @property
    def whose(self) -> str:
        """Such as `1,200 simulated policies`."""
        noun = "policy" if self.policies == 1 else "policies"
        return " ".join(filter(None, [f"{self.policies:,.10g}", self.origin, noun]))


def main_values(results: Results) -> list[MainValues]:
    """All are at one age, so that the groups can be compared."""
    notes: dict[str, list[LifeNote]] = {}
    for note in results.life_notes:
        if note.valued:
            notes.setdefault(group_label(note.group), []).append(note)
    products, age = _main_products(results), _main_age(results)
    rows = []
    for group in results.populations():
        verdict, label = results.audits.selected(group), group_label(group)
        ratios = dict(_against_the_table(results, group))
        outcome = verdict.outcome if verdict else ""
        for note in notes.get(label, ()):
            life = note.valued_life if results.has_several_lives else ""
            own = ratios | dict(_of_life(results, note, products, age))
            rows.append(MainValues(group, ", ".join(filter(None, [label, life])), own, outcome))
        if ratios and label not in notes:
            rows.append(MainValues(group, label, ratios, outcome, is_valued=False))
    return rows


def liability(results: Results) -> Liability | None:
    if "portfolio_totals" not in results:
        return None
    total = results.table("portfolio_totals").iloc[-1]
    day = total.get("valuation_date")
    return Liability(
        Estimate(total["value"], total["lower"], total["upper"], ",.0f"),
        policies=total["policies"],
        when=f"at {day_in_words(date.fromisoformat(day))}" if isinstance(day, str) and day else "",
        origin=results.portfolio_notes.origin,
    )


def ratio_columns(verdict: GroupVerdict) -> list[str]:
    """Those of actual_expected.csv for A/E and its limits, weighted as the verdict is."""
    ending = "_amount" if verdict.weight == AMOUNTS else ""
    return [name + ending for name in ("ratio", "lower", "upper")]


def is_given(results: Results, verdict: GroupVerdict) -> bool:
    """Whether its expected deaths came from the user. A fit's A/E is 100% by construction."""
    return not (results.has_exposure and verdict.method.is_fitted)


def _against_the_table(results: Results, group: Group) -> Iterator[tuple[str, Estimate]]:
    """Deaths alone have an A/E near 100% at any level, so they give none."""
    for verdict in results.audits.verdicts_on(group):
        if is_given(results, verdict) and not results.deaths_only:
            whole = results.table("actual_expected", {**group, "model": verdict.model})
            ratio, lower, upper = whole.loc[whole["split"] == "all", ratio_columns(verdict)].iloc[0]
            name = "A/E by amounts" if verdict.weight == AMOUNTS else "A/E"
            against = " against the table" if results.has_exposure else ""
            against += ", all lives" if results.has_several_lives else ""
            yield name + against, Estimate(ratio, lower, upper, ".1%")


def _main_products(results: Results) -> list[str]:
    """A portfolio is shown no assurance unless it has one."""
    valued = list(results.table("epv")["product"].unique())
    main = [name for name in MAIN_PRODUCTS if name in valued]
    if "portfolio_totals" in results:
        held = results.table("portfolio_totals")["product"]
        if not held.str.contains("assurance").any():
            main = [name for name in main if "assurance" not in name]
    return main or valued[:1]


def _main_age(results: Results) -> float:
    """Of the ages that most lives are valued at, the nearest to the retirement age."""
    epvs = results.table("epv")
    counts = epvs["age"][epvs["product"].isin(_main_products(results))].value_counts()
    ages = sorted(counts.index[counts == counts.max()])
    retirement = results.settings["retirement_age"]
    return float(min(ages, key=lambda age: abs(age - retirement), default=retirement))


def _of_life(
    results: Results, note: LifeNote, products: list[str], age: float
) -> Iterator[tuple[str, Estimate]]:
    rates, epvs = results.table("life_table", note.whose), results.table("epv", note.whose)
    for row in _first(rates, rates["age"] == age):
        limits = row.get("qx_lower", math.nan), row.get("qx_upper", math.nan)
        name = "Ultimate q" if "select_table" in results else "q"
        yield f"{name} at {age:g}", Estimate(row["qx"], *limits, ".5f")
    for product in products:
        for row in _first(epvs, (epvs["product"] == product) & (epvs["age"] == age)):
            name = f"{capital(product_words(product))} at {age:g}{term_words(row['term'])}"
            yield name, Estimate(row["value"], row["lower"], row["upper"], "#.5g")


def _first(table: pd.DataFrame, chosen: pd.Series) -> list[Mapping[str, Any]]:
    return [table.iloc[chosen.to_numpy().argmax()]] if chosen.any() else []
