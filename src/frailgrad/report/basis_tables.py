"""The page's tables on what makes up a basis, and on the portfolio."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from frailgrad.report.pages import shown
from frailgrad.report.study_tables import (
    Shown,
    group_labels,
    headed,
    interval_text,
    marked_rows,
    product_names,
)
from frailgrad.report.words import product_words
from frailgrad.study.statement import adjusted_in_words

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


def shock_years(table: pd.DataFrame) -> Shown:
    what = "claims" if table["weight"].eq("amounts").all() else "deaths"
    table = table.assign(
        year=table["year"].astype(str),
        extra=table["actual"] - table["expected"],
        interval=interval_text(table, "+.1%"),
    )
    columns = {
        "year": "Year",
        "actual": (f"Actual {what}", ",.0f"),
        "expected": ("Expected without the shock", ",.0f"),
        "extra": (f"Excess {what}", "+,.0f"),
        "excess": ("Excess mortality", "+.1%"),
        "interval": "95% interval",
    }
    return headed(table, columns)


def late_reports(table: pd.DataFrame) -> Shown:
    """The months with half a death or more to come, and the whole."""
    table = table[(table["to_come"] >= 0.5) | (table["month"] == "all")]
    columns = {
        "month": "Month of death",
        "reported": ("Reported", ",.0f"),
        "share_reported": ("Share reported", ".1%"),
        "to_come": ("Still to come", ",.1f"),
        "interval": "95% interval",
        "to_come_amount": ("Their amount", _MONEY),
    }
    table = table.assign(interval=interval_text(table, ",.0f"))
    return headed(table, columns, marked_rows(table["month"] == "all"))


def candidates(table: pd.DataFrame) -> Shown:
    """Those that have rates for the group. Each estimate has its interval below it."""
    table = table.dropna(subset="ratio")

    def with_interval(name: str, spec: str, limits: tuple[str, str] | None = None) -> pd.Series:
        lower, upper = limits or (f"{name}_lower", f"{name}_upper")
        own = pd.DataFrame({"lower": table[lower], "upper": table[upper]})
        estimates = table[name].map(lambda value: shown(value, spec))
        return (estimates + "\n" + interval_text(own, spec)).str.strip()

    stated = zip(table["title"], table["stated_multiple"], table["stated_age_shift"], strict=True)
    titles = [adjusted_in_words(*one).removeprefix("100% of ") for one in stated]
    cells = {
        "table": [
            name if name == title else f"{title}\n{name}"
            for name, title in zip(table["table"], titles, strict=True)
        ],
        "ratio": with_interval("ratio", ".1%", ("lower", "upper")),
        "multiple": with_interval("multiple", ".1%"),
        "age_shift": with_interval("age_shift", "+.2f"),
        "shape_p_value": table["shape_p_value"].map(_p_value),
    }
    if "ratio_amount" in table:
        cells["ratio_amount"] = with_interval(
            "ratio_amount", ".1%", ("lower_amount", "upper_amount")
        )
    columns = {
        "rank": ("Rank", ".0f"),
        "table": "Table",
        "ratio": "A/E",
        "ratio_amount": "A/E by amounts",
        "multiple": "Multiple",
        "age_shift": "Age rating",
        "shape_deviance": ("Deviance", ",.1f"),
        "shape_p_value": "p of shape",
        "value": ("EPV", "#.5g"),
        "scaled_value": ("EPV at multiple", "#.5g"),
    }
    result = headed(table.assign(**cells), columns)
    return result | {"right": [columns[name] for name in cells if name != "table"]}


def _p_value(chance: float) -> str:
    return "< 0.0001" if chance < 1e-4 else shown(chance, ".2g")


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
    table = _without_repeats(table)
    table = _named(table, groups).assign(interval=interval_text(table, _MONEY))
    return headed(table, columns, marked_rows(table["product"] == "all"))


def portfolio_comparison(table: pd.DataFrame, groups: list[str]) -> Shown:
    """A column for each basis: the selected one's value, and the change under each other."""
    table = _without_repeats(table)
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
    wide = wide[wide["all"].round() > 0]
    wide = wide.drop(columns="all") if len(wide.columns) == 2 else wide
    wide = wide.rename(columns=str.capitalize)
    return {"frame": wide.reset_index(), "formats": dict.fromkeys(wide.columns, _MONEY)}


def _without_repeats(table: pd.DataFrame) -> pd.DataFrame:
    """With a single product, its rows are the totals."""
    return table[table["product"] != "all"] if table["product"].nunique() == 2 else table


def _named(table: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
    products = table["product"].map(product_words)
    return table.assign(group=group_labels(table, groups), product=products)
