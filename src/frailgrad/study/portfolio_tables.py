"""A valued portfolio as tables: each policy, the totals, and the cash flows."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.record_columns import COVARIATE
from frailgrad.groups import GroupTables
from frailgrad.intervals import limits
from frailgrad.study.valuer import Valuer
from frailgrad.study.valuing import WORST_FIRST

LIABILITIES, ALL, SELECTED = "liabilities.csv", "all", "selected"


@dataclass(frozen=True)
class ValuedPolicies:
    """One population's policies with their `value`, and by product their other values."""

    valuer: Valuer
    policies: pd.DataFrame
    draws: dict[str, Array]
    flows: dict[str, Array]
    discounted: dict[str, Array]
    others: dict[str, pd.Series]


def portfolio_tables(
    parts: list[ValuedPolicies], groups: Mapping[str, str]
) -> dict[str, pd.DataFrame]:
    """`groups` has the column of the policies for each of the study's grouping columns."""
    year = parts[0].valuer.projection.year
    tables, each = GroupTables(), GroupTables()
    improvement = parts[0].valuer.projection.name
    sets = [(part.valuer.group, [part]) for part in parts]
    for group, own in sets + [(dict.fromkeys(groups, ALL), parts)] * (len(parts) > 1):
        verdict = min((part.valuer.verdict for part in own), key=WORST_FIRST.index)
        totals, comparison = _totals(own)
        dates = {"valuation_year": year or math.nan, "improvement": improvement}
        tables.add("portfolio_totals.csv", group, totals.assign(**dates, verdict=verdict))
        tables.add("portfolio_comparison.csv", group, comparison.assign(verdict=verdict))
        tables.add("cash_flows.csv", group, _cash_flows(own, year).assign(verdict=verdict))
    for part in parts:
        rows = part.policies.drop(columns=list(groups.values()))
        rows = rows.rename(columns=lambda name: name.replace(COVARIATE, "covariate_"))
        rows = rows.assign(
            term=rows["term"].replace(math.inf, math.nan), verdict=part.valuer.verdict
        )
        each.add(LIABILITIES, part.valuer.group, rows.assign(privacy="individual record"))
    by_line = each.stacked()[LIABILITIES].sort_values("line", kind="stable")
    return {LIABILITIES: by_line, **tables.stacked()}


def by_product_totals(policies: pd.DataFrame, values: Array) -> pd.Series:
    """Totals that are NaN if any policy has no value."""
    by_product = pd.Series(values, policies.index).groupby(policies["product"], observed=True)
    return by_product.sum(skipna=False).rename(index=str)


def _totals(parts: list[ValuedPolicies]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By product and for all: the values with their limits, and under the other bases."""
    policies = pd.concat(part.policies[["product", "amount", "value"]] for part in parts)
    sums = {"policies": ("value", "size"), "amount": ("amount", "sum"), "value": ("value", "sum")}
    table = policies.groupby("product", observed=True).agg(**sums)
    table.index = table.index.astype(str)
    products = list(table.index)
    table.loc[ALL] = len(policies), math.nan, policies["value"].sum()
    table = table.assign(lower=math.nan, upper=math.nan).astype({"policies": int})
    for name in table.index if parts[0].draws else ():
        wanted = products if name == ALL else [name]
        drawn = np.sum([p.draws[one] for p in parts for one in wanted if one in p.draws], axis=0)
        table.loc[name, ["lower", "upper"]] = [float(limit) for limit in limits(drawn)]
    values = {SELECTED: table["value"]}
    for basis in dict.fromkeys(name for part in parts for name in part.others):
        own = [
            p.others.get(basis, by_product_totals(p.policies, np.full(len(p.policies), np.nan)))
            for p in parts
        ]
        total = pd.concat(own).groupby(level=0, observed=True).sum(skipna=False)
        values[basis] = pd.Series([*map(total.get, products), total.sum(skipna=False)], table.index)
    comparison = pd.concat(values, names=["basis", "product"]).rename("value").reset_index()
    change = comparison["value"] / comparison["product"].map(table["value"]) - 1
    return table.reset_index(), comparison.assign(change=change)


def _cash_flows(parts: list[ValuedPolicies], first_year: int | None) -> pd.DataFrame:
    frames = [
        pd.DataFrame({"product": name, "payments": paid, "present_value": part.discounted[name]})
        for part in parts
        for name, paid in part.flows.items()
    ]
    flows = pd.concat(frames).rename_axis("years_ahead").reset_index()
    flows = pd.concat([flows, flows.assign(product=ALL)])
    flows = flows.groupby(["product", "years_ahead"], sort=False, as_index=False).sum()
    flows = flows[flows["years_ahead"] <= flows["years_ahead"][flows["payments"] > 0].max()]
    flows.insert(2, "calendar_year", flows["years_ahead"] + (first_year or math.nan))
    return flows.assign(years_ahead=flows["years_ahead"] + 1).rename(
        columns={"years_ahead": "future_year"}
    )
