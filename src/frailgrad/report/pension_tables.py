"""The page's tables on a portfolio's sensitivities and risk, and on classes of frailty."""

from __future__ import annotations

import pandas as pd

from frailgrad.report.contents import SOURCES
from frailgrad.report.study_tables import Shown, group_labels, headed, interval_text, marked_rows

_MONEY, _CHANGE = ",.0f", "+.2%"
_CHANGES = {
    "interest_down": "Interest -1 point",
    "interest_up": "Interest +1 point",
    "one_year_younger": "A year younger",
    "one_year_older": "A year older",
}


def sensitivities(table: pd.DataFrame, groups: list[str]) -> Shown:
    changes = {name: table[name] / table["value"] - 1 for name in _CHANGES}
    columns = {
        "group": "Group",
        "value": ("Value", _MONEY),
        "duration": ("Duration", ".2f"),
        "modified_duration": ("Modified duration", ".2f"),
        **{name: (words, _CHANGE) for name, words in _CHANGES.items()},
    }
    return headed(table.assign(group=group_labels(table, groups), **changes), columns)


def life_expectancies(table: pd.DataFrame, groups: list[str]) -> Shown:
    columns = {
        "group": "Group",
        "valued_life": "Valued life",
        "age_now": "Age now",
        "ex_complete": ("Life expectancy at 65", ".2f"),
        "interval": "95% interval",
    }
    table = table.assign(group=group_labels(table, groups), interval=interval_text(table, ".2f"))
    return headed(table, columns)


def risk(table: pd.DataFrame) -> Shown:
    columns = {
        "source": "Source",
        "mean": ("Mean", _MONEY),
        "sd": ("Standard deviation", _MONEY),
        "quantile_995": ("99.5th percentile", _MONEY),
        "margin": ("Over the value", _CHANGE),
        "diversifiable": ("Part that size removes", ".0%"),
    }
    is_total = table["source"] == "all"
    table = table.assign(source=table["source"].map(SOURCES))
    table.loc[table["sd"] == 0, list(columns)[1:]] = float("nan")
    return headed(table, columns, marked_rows(is_total))


def frailty_classes(table: pd.DataFrame) -> Shown:
    ends = {"lower": "least", "upper": "greatest"}
    columns = {
        "age": "Age",
        "frailty": "Frailty",
        "share": ("Share", ".1%"),
        "mean_frailty": ("Mean frailty", ".3f"),
        "ex_complete": ("Life expectancy", ".2f"),
        "annuity_rate": ("Annuity rate", ".2%"),
        "enhancement": ("Over the population's", "+.1%"),
    }
    for end, words in ends.items():
        columns[f"share_at_{end}"] = f"Share at the {words} variance", ".1%"
        columns[f"annuity_rate_at_{end}"] = f"Rate at the {words}", ".2%"
    bounds = zip(table["above"], table["up_to"], strict=True)
    frailty = [f"over {low:g}" if pd.isna(high) else f"{low:g} to {high:g}" for low, high in bounds]
    frailty = [words.replace(" ", "\N{NO-BREAK SPACE}") for words in frailty]
    return headed(table.assign(frailty=frailty), columns)
