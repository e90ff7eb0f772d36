"""The page's tables on select effects, improvement and the portfolio."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from frailgrad.groups import group_label
from frailgrad.report.pages import shown
from frailgrad.report.study_tables import Shown, headed, interval_text, marked_rows, product_names

_MONEY = ",.0f"
_SIDE_BY_SIDE = ("annuity_due", "pension", "whole_life_assurance", "term_assurance")
_SINGLE_YEARS = 10


def select_effects(table: pd.DataFrame) -> Shown:
    ultimate = table["duration"] == table["duration"].max()
    table = table.assign(
        duration=table["duration"].astype(str) + marked_rows(ultimate, " and later"),
        interval=interval_text(table, ".1%").mask(ultimate, ""),
    )
    columns = {
        "duration": "Duration",
        "ratio": ("Share of the ultimate force", ".1%"),
        "interval": "95% interval",
    }
    return headed(table, columns)


def select_rates(table: pd.DataFrame) -> Shown:
    """Every fifth issue age, and the first five durations and every fifth after them."""
    durations = (table["duration"] < 5) | (table["duration"] % 5 == 0)
    rows = table[durations & (table["issue_age"] % 5 == 0)]
    wide = rows.pivot(index="issue_age", columns="duration", values="qx").add_prefix("Duration ")
    formats = dict.fromkeys(wide.columns, ".6f")
    return {"frame": wide.rename_axis("Issue age").reset_index(), "formats": formats}


def side_by_side(table: pd.DataFrame) -> Shown:
    """The main values beside those without future improvement, and without selection."""
    main = table["product"].isin(_SIDE_BY_SIDE)
    table = table[main | ~main.any()]
    names = product_names(table)
    table = table.assign(name=names).iloc[pd.factorize(names)[0].argsort(kind="stable")]
    table = table.assign(name=table["name"].mask(table["name"].duplicated(), ""))
    cohort = "period_value" in table
    columns = {
        "name": "Product",
        "age": "Age",
        "period_value": ("Period", "#.5g"),
        "value": ("Cohort" if cohort else "Newly selected", "#.5g"),
        "interval": "95% interval",
        "gain": ("Cohort over period", "+.2%"),
        "ultimate_value": ("Cohort, ultimate" if cohort else "Ultimate", "#.5g"),
    }
    gain = table["value"] / table["period_value"] - 1 if cohort else None
    return headed(table.assign(interval=interval_text(table, "#.5g"), gain=gain), columns)


def portfolio_rows(rows: Mapping[str, int], amounts: Mapping[str, float]) -> Shown:
    names = {
        "read": "Read",
        "used": "Valued",
        "outside": "Ended or left out",
        "rejected": "Rejected",
    }
    table = pd.DataFrame([{"what": "Rows", **rows}, {"what": "Amounts", **amounts}]).dropna()
    return headed(table, {"what": "", **{fate: (name, ",.0f") for fate, name in names.items()}})


def portfolio_totals(table: pd.DataFrame, groups: list[str]) -> Shown:
    columns = {
        "group": "Group",
        "product": "Product",
        "policies": ("Policies", ","),
        "amount": ("Amount", _MONEY),
        "value": ("Value", _MONEY),
        "interval": "95% interval",
    }
    table = _named(table, groups).assign(interval=interval_text(table, _MONEY))
    return headed(table, columns, marked_rows(table["product"] == "all"))


def portfolio_comparison(table: pd.DataFrame, groups: list[str]) -> Shown:
    """A column for each basis: the selected one's value, and the change under each other."""
    selected = table["basis"] == table["basis"].iloc[0]
    cells = table["change"].map(lambda change: shown(change, "+.2%"))
    cells = cells.mask(selected, table["value"].map(lambda value: shown(value, _MONEY)))
    bases = table["basis"].replace("table", "your table").str.capitalize()
    rejected = table["basis"][table["verdict"] == "rejected"]
    if table["basis"].iloc[0] not in set(rejected):
        bases += marked_rows(table["basis"].isin(rejected), " (rejected)")
    table = _named(table, groups).assign(cell=cells, basis=bases)
    keys = ["group", "product"]
    wide = table.pivot_table("cell", keys, "basis", "first", sort=False).reset_index()
    wide = table[keys].drop_duplicates().merge(wide)  # Each total stays below its products.
    columns = {"group": "Group", "product": "Product", **{name: name for name in bases.unique()}}
    result = headed(wide, columns, marked_rows(wide["product"] == "all"))
    return result | {"right": list(bases.unique())}


def cash_flows(table: pd.DataFrame, groups: list[str]) -> Shown:
    """The whole portfolio by product: single years at first, and then ten at a time."""
    whole = table[table[groups].eq("all").all(axis=1)] if groups else table
    table = whole if len(whole) else table
    year = table["future_year"]
    band = year.where(year <= _SINGLE_YEARS, (year - 1) // _SINGLE_YEARS * _SINGLE_YEARS + 1)
    named = table["calendar_year"].fillna(year).astype(int).groupby(band)
    first, last = (named.transform(end).astype(str) for end in ("min", "max"))
    table = _named(table, []).assign(Year=first.where(first == last, first + " to " + last))
    wide = table.pivot_table("payments", "Year", "product", "sum", fill_value=0, sort=False)
    wide = wide[wide["all"].round() > 0].rename(columns=str.capitalize)
    return {"frame": wide.reset_index(), "formats": dict.fromkeys(wide.columns, _MONEY)}


def _named(table: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
    labels = [group_label(row) for row in table[groups].to_dict("records")] if groups else ""
    products = table["product"].str.replace("_", " ").str.replace("mthly", "m-thly")
    return table.assign(group=labels, product=products)
