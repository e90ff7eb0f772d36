"""The comparison's tables, cut down and headed for reading. Its CSV files keep every digit."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from frailgrad.compare.changes import LIABILITY, SettingChange
from frailgrad.compare.comparison import WHOSE, Comparison, contract_words
from frailgrad.compare.liability import STEPS
from frailgrad.compare.movement import CAUSES
from frailgrad.groups import group_label
from frailgrad.report.answer import outcome_in_words
from frailgrad.report.study_tables import Shown, headed, interval_text, marked_rows
from frailgrad.report.words import capital, model_words, plain
from frailgrad.settings.methods import method_named
from frailgrad.valuation.products import PRODUCTS

MOST_IN_FULL = 12
_CHANGE, _EPV, _Q = "+z.2%", "#.5g", ".6f"
_PLACES = {name: place for place, name in enumerate(PRODUCTS)}
_GROUP = {WHOSE: "Group"}


def for_each_life(
    comparison: Comparison, name: str, show: Callable[[pd.DataFrame], Shown]
) -> tuple[dict[str, Shown], int]:
    """A table for each life, and how many lives are left out: those that moved least."""
    table = comparison.table(name)
    lives = list(table[WHOSE].unique())
    shown = lives
    if len(lives) > MOST_IN_FULL:
        if "value_old" in table:
            moved = table["value_new"] / table["value_old"] - 1
        else:
            moved = table["change"].where(within_the_data(table))
        sizes = moved.abs().groupby(table[WHOSE], sort=False).mean()
        shown = list(sizes.sort_values(ascending=False, kind="stable").index[:MOST_IN_FULL])
    return {life: show(table[table[WHOSE] == life]) for life in shown}, len(lives) - len(shown)


def liability_steps(comparison: Comparison) -> Shown:
    table = comparison.table(LIABILITY)
    is_step, old = table["step"].isin(STEPS), table["liability"].iloc[0]
    words = table["change"].map("{:+z,.0f}".format).mask(table["change"].isna(), "not known")
    table = table.assign(words=words.where(is_step, ""), share=table["change"] / old)
    columns = {
        "description": "Step",
        "words": "Change",
        "share": ("Of the old liability", _CHANGE),
        "liability": ("Liability", ",.0f"),
    }
    return headed(table, columns, marked_rows(~is_step)) | {"right": ["Change"]}


def movement(table: pd.DataFrame) -> Shown:
    """Each part as a share of the old value. A cause that changed nothing is left out."""
    parts = ["change", *(name for name in CAUSES if table[name].ne(0).any())]
    shares = table[parts].div(table["value_old"], axis=0)
    cells = shares.map(lambda share: format(share, _CHANGE)).mask(shares.isna(), "not known")
    headings = {name: capital(CAUSES.get(name, name)) for name in parts}
    columns = {"contract": "Contract", "value_old": ("Old", _EPV), "value_new": ("New", _EPV)}
    shown = headed(table.assign(contract=contract_words(table), **cells), columns | headings)
    return shown | {"right": list(headings.values())}


def epvs(table: pd.DataFrame) -> Shown:
    """A value that leaves its old interval is marked."""
    table = table.sort_values("product", key=lambda names: names.map(_PLACES), kind="stable")
    limits = table.rename(columns={"lower_old": "lower", "upper_old": "upper"})
    columns = {
        "contract": "Contract",
        "value_old": ("Old", _EPV),
        "interval": "Its 95% interval",
        "value_new": ("New", _EPV),
        "change": ("Change", _CHANGE),
    }
    table = table.assign(contract=contract_words(table), interval=interval_text(limits, "#.4g"))
    return headed(table, columns, marked_rows(leaves_its_interval(table)))


def leaves_its_interval(epvs: pd.DataFrame) -> pd.Series:
    return (epvs["value_new"] < epvs["lower_old"]) | (epvs["value_new"] > epvs["upper_old"])


def within_the_data(rates: pd.DataFrame) -> pd.Series:
    return rates["extrapolated_old"].eq(False) & rates["extrapolated_new"].eq(False)


def rates(table: pd.DataFrame) -> Shown:
    columns = {
        "age": "Age",
        "qx_old": ("Old q", _Q),
        "qx_new": ("New q", _Q),
        "change": ("Change", _CHANGE),
        "ex_old": ("Old life expectancy", ".2f"),
        "ex_new": ("New life expectancy", ".2f"),
    }
    return headed(table, columns, marked_rows(~within_the_data(table), "faint"))


def retests(comparison: Comparison) -> Shown:
    section, rows = comparison.section("retest"), []
    for one in section.retests if section else ():
        row = {WHOSE: group_label(one.group), "part": capital(one.part)}
        row |= {"model": capital(model_words(one.model)) + one.how}
        row["verdict"] = capital(plain(one.verdict))
        rows.append(row | (one.whole[["ratio", "lower", "upper"]].to_dict() if one.audit else {}))
    if not rows:
        return {}
    table = pd.DataFrame(rows)
    if "ratio" in table:
        table["interval"] = interval_text(table, ".1%")
    columns: dict[str, Any] = _GROUP | {"part": "Tested on"}
    if table["model"].nunique() > 1:
        columns["model"] = "Old graduation"
    columns |= {"ratio": ("A/E", ".1%"), "interval": "95% interval", "verdict": "Verdict"}
    return headed(table, columns)


def retested_model(comparison: Comparison) -> str:
    """Its name, if every group has the same."""
    section = comparison.section("retest")
    names = {model_words(one.model) + one.how for one in section.retests} if section else set()
    return names.pop() if len(names) == 1 else ""


def verdicts(comparison: Comparison) -> Shown:
    """A group is marked if its model or its verdict changed."""
    rows: dict[tuple[tuple[str, str], ...], dict[str, str]] = {}
    for age, results in (("new", comparison.new), ("old", comparison.old)):
        for group in results.populations():
            verdict = results.audits.selected(group)
            row = rows.setdefault(tuple(sorted(group.items())), {WHOSE: group_label(group)})
            row[f"model_{age}"] = capital(model_words(verdict.model)) if verdict else "None"
            row[f"verdict_{age}"] = ""
            if verdict:
                row[f"verdict_{age}"] = outcome_in_words(verdict.outcome, verdict.headline)
    names = {"model_old": "Old graduation", "verdict_old": "Old verdict"}
    names |= {"model_new": "New graduation", "verdict_new": "New verdict"}
    table = pd.DataFrame(list(rows.values())).fillna("")
    if len(table) > 1 and len(table[list(names)].drop_duplicates()) == 1:
        table = table[:1].assign(**{WHOSE: "Every group"})
    changed = table["model_old"].ne(table["model_new"])
    changed |= table["verdict_old"].ne(table["verdict_new"])
    return headed(table, _GROUP | names, marked_rows(changed))


def exposure(comparison: Comparison) -> Shown:
    measures = ["deaths_old", "deaths_new", "central_exposure_old", "central_exposure_new"]
    table = comparison.table("exposure").groupby(WHOSE, sort=False)[measures].sum().reset_index()
    is_total = [False] * len(table)
    if len(table) > 1:
        table = pd.concat([pd.DataFrame([{WHOSE: "All", **table[measures].sum()}]), table])
        is_total.insert(0, True)
    columns = {
        "deaths_old": ("Old deaths", ",.0f"),
        "deaths_new": ("New deaths", ",.0f"),
        "central_exposure_old": ("Old years of exposure", ",.1f"),
        "central_exposure_new": ("New years of exposure", ",.1f"),
    }
    return headed(table, _GROUP | columns, marked_rows(pd.Series(is_total)))


def parameters(comparison: Comparison) -> Shown:
    """Those of the old selected models. An average of laws has none that last."""
    if (table := comparison.table("parameters")).empty:
        return {}
    fits, by = comparison.old.table("fits"), comparison.new.experience["by"]
    table = table.merge(fits.loc[fits["selected"], [*by, "model"]])
    is_average = table["model"].map(lambda name: method_named(name).averages_laws).astype(bool)
    table = table[~(is_average & table["se_old"].isna())]
    columns = {
        "model": "Old graduation",
        "parameter": "Parameter",
        "estimate_old": ("Old", ".6g"),
        "estimate_new": ("New", ".6g"),
        "old_standard_errors": ("Change, in old standard errors", "+z.1f"),
    }
    names = [capital(model_words(name)) for name in table["model"]]
    return headed(table.assign(model=names), _GROUP | columns) if len(table) else {}


def relativities(comparison: Comparison) -> Shown:
    if (table := comparison.table("factors")).empty:
        return {}
    table = table[table[["se_old", "se_new"]].notna().any(axis=1) & table["term"].ne("(reference)")]
    columns = {
        "term": "Factor",
        "level": "Level",
        "relativity_old": ("Old relativity", ".1%"),
        "relativity_new": ("New relativity", ".1%"),
    }
    return headed(table, _GROUP | columns) if len(table) else {}


def settings(changes: Iterable[SettingChange], what: str) -> Shown:
    rows = [setting_in_words(one) for one in changes]
    return {"frame": pd.DataFrame(rows, columns=[what, "Old", "New"])} if rows else {}


def setting_in_words(change: SettingChange) -> tuple[str, str, str]:
    """Its name, its old value and its new."""
    name = capital(change.name.replace("_", " ").replace(".", " "))
    return name, _value_in_words(change.name, change.old), _value_in_words(change.name, change.new)


def _value_in_words(name: str, value: object) -> str:
    if value is None or value in ([], {}):
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    is_a_rate = name == "improvement" or name.partition(".")[0] == "interest"
    if isinstance(value, int | float) and is_a_rate:
        return f"{100 * value:g}%"
    if isinstance(value, list):
        between = " to " if name in ("period", "ages") else ", "
        return between.join(_value_in_words("", one) for one in value)
    if isinstance(value, dict):
        parts = {key: own for key, own in value.items() if own not in (None, [], {})}
        if "file" in parts:
            return str(parts["file"])
        if name == "interest":
            rates = (f"{_value_in_words(name, x)} at term {float(at):g}" for at, x in parts.items())
            return ", ".join(rates)
        return ", ".join(f"{key}: {_value_in_words(name, own)}" for key, own in parts.items())
    return str(value)
