"""A valued portfolio as tables: each policy, the totals, and the cash flows."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from frailgrad.experience.clean.record_columns import COVARIATE
from frailgrad.groups import Group, GroupTables, labelled
from frailgrad.intervals import limits
from frailgrad.study.policy_values import OtherBasis, ValuedPolicies, lacking
from frailgrad.study.records import WORST_FIRST, Tables
from frailgrad.study.valued_life import worst_verdict
from frailgrad.valuation.interest import YieldCurve
from frailgrad.valuation.payments import cash_flows, present_value

ALL, SELECTED = "all", "selected"
_ONE_POINT, _SMALL_STEP = 0.01, 1e-5


def portfolio_tables(parts: Sequence[ValuedPolicies], groups: Mapping[str, str]) -> Tables:
    """`groups` has the column of the policies for each of the study's grouping columns."""
    projection, tables = parts[0].life.basis.projection, GroupTables()
    day = projection.day
    dates = {"valuation_year": day.year if day else math.nan, "improvement": projection.name}

    def add_totals(group: Group, own: Sequence[ValuedPolicies]) -> None:
        verdict = worst_verdict([part.life for part in own])
        totals, comparison = _totals(own)
        totals = totals.assign(**dates, verdict=verdict, valuation_date=str(day or ""))
        tables.add("portfolio_totals", group, totals)
        tables.add("portfolio_comparison", group, comparison)
        tables.add("cash_flows", group, _cash_flows(own, day).assign(verdict=verdict))
        tables.add("portfolio_sensitivities", group, _sensitivities(own).assign(verdict=verdict))

    for part in parts:
        add_totals(part.life.group, [part])
    if len(parts) > 1:
        add_totals(dict.fromkeys(groups, ALL), parts)
    return {"liabilities": _each_policy(parts, groups), **tables.stacked()}


def _each_policy(parts: Sequence[ValuedPolicies], groups: Mapping[str, str]) -> pd.DataFrame:
    tables = GroupTables()
    for part in parts:
        rows = part.policies.drop(columns=[*groups.values(), "in_payment"], errors="ignore")
        rows = rows.rename(columns=lambda name: name.replace(COVARIATE, "covariate_"))
        rows = rows.assign(
            term=rows["term"].replace(math.inf, math.nan),
            verdict=part.life.verdict,
            privacy="individual record",
        )
        tables.add("liabilities", part.life.group, rows)
    return tables.stacked()["liabilities"].sort_values("line", kind="stable")


def _totals(parts: Sequence[ValuedPolicies]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By product and for all: the values with their limits, and under the other bases."""
    table = pd.concat(part.by_product for part in parts).groupby("product", observed=True).sum()
    table.index = table.index.astype(str)
    products = list(table.index)
    table.loc[ALL] = table["policies"].sum(), math.nan, table["value"].sum()
    if (table["policies"] % 1 == 0).all():
        table = table.astype({"policies": int})
    table = table.assign(lower=math.nan, upper=math.nan)
    for name in table.index if parts[0].drawn.totals else ():
        wanted = products if name == ALL else [name]
        each = [part.drawn.totals for part in parts]
        drawn = np.sum([own[one] for own in each for one in wanted if one in own], axis=0)
        table.loc[name, ["lower", "upper"]] = [float(limit) for limit in limits(drawn)]
    values, notes = {SELECTED: table["value"]}, {}
    verdicts = {SELECTED: worst_verdict([part.life for part in parts])}
    for basis in dict.fromkeys(name for part in parts for name in part.others):
        own = [part.others.get(basis) or _lacking(part) for part in parts]
        verdicts[basis] = min((other.verdict for other in own), key=WORST_FIRST.index)
        notes[basis] = "; ".join(dict.fromkeys(other.note for other in own if other.note))
        total = (
            pd.concat(other.totals for other in own)
            .groupby(level=0, observed=True)
            .sum(skipna=False)
        )
        values[basis] = pd.Series([*map(total.get, products), total.sum(skipna=False)], table.index)
    comparison = pd.concat(values, names=["basis", "product"]).rename("value").reset_index()
    change = comparison["value"] / comparison["product"].map(table["value"]) - 1
    note = comparison["basis"].map(notes).where(comparison["value"].isna(), "")
    verdict = comparison["basis"].map(verdicts)
    return table.reset_index(), comparison.assign(change=change, verdict=verdict, note=note)


def _lacking(part: ValuedPolicies) -> OtherBasis:
    note = labelled(part.life.group, "the basis has no rates for this group")
    return lacking(part.policies, part.life.verdict, note)


def _sensitivities(parts: Sequence[ValuedPolicies]) -> pd.DataFrame:
    """The durations are the falls in ln value as every spot rate, or its force, rises."""
    curve = parts[0].held.book.curve
    expected = [one for part in parts for own in part.expected.values() for one in own]

    def value(at: YieldCurve) -> float:
        return float(present_value(expected, {}, at))

    def fall(moved: Callable[[float], YieldCurve]) -> float:
        change = value(moved(-_SMALL_STEP)) - value(moved(_SMALL_STEP))
        return change / (2 * _SMALL_STEP * (value(curve) or math.nan))

    row = {
        "value": sum(part.policies["value"].sum() for part in parts),
        "duration": fall(lambda step: YieldCurve(curve.terms, curve.forces + step)),
        "modified_duration": fall(curve.shifted),
        "interest_down": value(curve.shifted(-_ONE_POINT)),
        "interest_up": value(curve.shifted(_ONE_POINT)),
    }
    for name in parts[0].at_other_ages:
        row[name] = sum(part.at_other_ages[name] for part in parts)
    return pd.DataFrame([row])


def _cash_flows(parts: Sequence[ValuedPolicies], day: date | None) -> pd.DataFrame:
    curve, frames = parts[0].held.book.curve, []
    years = parts[0].held.settings.closing_age + 2
    for part in parts:
        for name, expected in part.expected.items():
            paid, values = (cash_flows(expected, x, years) for x in (YieldCurve.of(0), curve))
            frames.append(
                pd.DataFrame({"product": name, "payments": paid, "present_value": values})
            )
    flows = pd.concat(frames).rename_axis("years_ahead").reset_index()
    flows = pd.concat([flows, flows.assign(product=ALL)])
    flows = flows.groupby(["product", "years_ahead"], sort=False, as_index=False).sum()
    flows = flows[flows["years_ahead"] <= (flows["years_ahead"] * (flows["payments"] > 0)).max()]
    flows.insert(2, "calendar_year", flows["years_ahead"] + (day.year if day else math.nan))
    return flows.assign(years_ahead=flows["years_ahead"] + 1).rename(
        columns={"years_ahead": "future_year"}
    )
