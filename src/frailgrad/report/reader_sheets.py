"""The sheets at the front of the workbook, which put what a reviewer asks for in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from frailgrad.groups import group_label
from frailgrad.report.answer import NEWLY_SELECTED, OUTCOMES
from frailgrad.report.column_words import EPV, Words, column_words
from frailgrad.report.results import Results
from frailgrad.report.sheets import FAINT, MARKED, RED, Mark, Sheet
from frailgrad.report.words import capital, model_words, product_words
from frailgrad.settings.methods import method_named
from frailgrad.study.records import REJECTED, TOO_THIN

_LIFE = "valued_life"
_SPLITS = {"all": "Overall", "age": "Age", "year": "Year", "duration": "Duration"}
_SPLITS |= {"amount": "Amount"}
_SMALL_OR_NOT = f"[<0.01]0.0000000;{EPV}"
_BY_AMOUNTS = ["ratio_amount", "lower_amount", "upper_amount"]


def reader_sheets(results: Results) -> Iterator[Sheet]:
    def has(name: str) -> bool:
        return name in results and len(results.table(name)) > 0

    if has("portfolio_totals"):
        yield _portfolio(results)
    if has("epv"):
        yield _values(results)
    if has("couple_epv"):
        yield _joint_values(results)
    if has("life_table"):
        yield from _life_tables(results)
    if has("actual_expected"):
        yield _actual_over_expected(results)


def _portfolio(results: Results) -> Sheet:
    groups, totals = results.group_columns, results.table("portfolio_totals")
    measures = ["policies", "amount", "value", "lower", "upper"]
    words = _words("portfolio_totals", ["product", *measures])
    notes = ["The interval is for the fitted basis, and not for chance in these policies' deaths."]
    if "portfolio_sensitivities" in results:
        moved = ["duration", "interest_down", "interest_up", "one_year_younger", "one_year_older"]
        others = results.table("portfolio_sensitivities")[[*groups, *moved]].assign(product="all")
        totals = totals.merge(others, "left", [*groups, "product"])
        words |= _words("portfolio_sensitivities", moved)
        notes.append("The columns after the duration give the value after that one change.")
    totals = totals.assign(product=_in_words(totals["product"]), verdict=_verdicts(totals))
    words = _filled(totals, _group_words(groups) | words | _words("portfolio_totals", ["verdict"]))
    return Sheet(
        name="Portfolio",
        description="The value of the policies in force, with its interval and sensitivities",
        table=totals[list(words)],
        words=list(words.values()),
        keys=len(groups) + 1,
        marks=[
            Mark(f'{{{len(words) - 1}}}="Rejected"', RED),
            Mark(f'{{{len(groups)}}}="All"', MARKED),
        ],
        notes=notes,
    )


def _values(results: Results) -> Sheet:
    epvs = results.table("epv")
    rates = epvs["interest"].unique()
    interest = "on the yield curve" if isinstance(rates[0], str) else f"at {rates[0] * 100:g}%"
    measures = _words("epv", ["value", "lower", "upper"])
    measures = {name: replace(own, number_format=_SMALL_OR_NOT) for name, own in measures.items()}
    return _side_by_side(
        "Values",
        f"Expected present values for a benefit of 1, {interest}",
        epvs.assign(product=_in_words(epvs["product"])),
        _life_labels(epvs, results.group_columns),
        keys=_words("epv", ["product", "term", "age"]),
        measures=measures | _words("epv", ["beyond_data"]),
        notes=[
            " ".join(_on_the_values(results)),
            "Beyond the data is the chance that the contract is in force at ages outside the data.",
            *_on_notes(epvs),
        ],
    )


def _on_the_values(results: Results) -> Iterator[str]:
    yield "The values rest on the basis in the summary."
    yield from dict.fromkeys(filter(None, (x.valuation_in_words for x in results.life_notes)))
    if "select_table" in results:
        yield NEWLY_SELECTED
    if "ex_cohort" in _filled(results.table("life_table"), _words("life_table", ["ex_cohort"])):
        yield "They allow for improvement after the life table's year."
    if (results.table("epv")["product"] == "annuity_mthly").any():
        yield f"For the m-thly annuity, m is {results.settings['payment_frequency']}."


def _on_the_rates(results: Results) -> list[str]:
    """Their date, if all the lives share one."""
    dates = {note.dates[0] for note in results.life_notes if note.dates}
    sentences = ["The rates are ultimate."] if "select_table" in results else []
    sentences += dates if len(dates) == 1 else ()
    return [" ".join(sentences)] if sentences else []


def _on_notes(epvs: pd.DataFrame) -> list[str]:
    if (epvs["note"] != "").any():
        return ["Some values are blank or qualified: see the column note of the sheet epv."]
    return []


def _joint_values(results: Results) -> Sheet:
    epvs = results.table("couple_epv")
    return _side_by_side(
        "Values on two lives",
        "Expected present values for a benefit of 1, and what they would be for independent lives",
        epvs.assign(product=_in_words(epvs["product"])),
        _life_labels(epvs, results.experience["by"]),
        keys=_words("couple_epv", ["product", "age_first", "age_second"]),
        measures=_words("couple_epv", ["value", "lower", "upper", "independent"]),
        notes=[],
    )


def _life_tables(results: Results) -> Iterator[Sheet]:
    table = results.table("life_table").sort_values("age", kind="stable")
    lives = _life_labels(results.table("life_table"), results.group_columns)
    in_data = table["age"][~table["extrapolated"].astype(bool)].groupby(lives).agg(["min", "max"])

    def sheet(name: str, description: str, measures: list[str]) -> Sheet:
        keys, words = _words("life_table", ["age"]), _words("life_table", measures)
        notes = ["Ages are exact. Grey rates are outside the data, or come from the closure."]
        notes += _on_the_rates(results)
        made = _side_by_side(name, description, table, lives, keys, words, notes)
        each = (len(made.words) - 1) // lives.nunique()
        marks = []
        for place, life in enumerate(lives.unique()):
            first, last = in_data.loc[life] if life in in_data.index else (1, 0)
            outside = f"OR({{0}}<{first:g},{{0}}>{last:g})"
            marks.append(Mark(outside, FAINT, 1 + place * each, (place + 1) * each))
        return replace(made, marks=[*marks, *made.marks])

    if lives.nunique() > 1:
        yield sheet("q by age", "The chance of dying within a year, groups side by side", ["qx"])
    yield sheet(
        "Life tables",
        "Rates with their intervals, and the expectation of life",
        ["qx", "qx_lower", "qx_upper", "ex", "ex_complete", "ex_cohort"],
    )


def _actual_over_expected(results: Results) -> Sheet:
    groups, ratios = results.group_columns, results.table("actual_expected")
    groups = [name for name in groups if name in ratios]
    notes = ["A row is bold if its interval by lives leaves out 100%, as 1 in 20 do by chance."]
    names = {name: capital(model_words(name)) for name in ratios["model"].unique()}
    if results.has_exposure and any(method_named(name).is_fitted for name in names):
        notes.append("A graduation was fitted to these deaths, so overall it is near 100%.")
    # Each group's overall ratio leads its parts.
    whose = ratios.groupby([*groups, "model"], sort=False).ngroup()
    ratios = ratios.loc[(2 * whose + (ratios["split"] != "all")).sort_values(kind="stable").index]
    if (is_thin := ratios["expected"] < 1).any():
        ratios.loc[is_thin, ratios.filter(regex="^(ratio|lower|upper)(_amount)?$").columns] = np.nan
        notes.append("A/E is blank where less than one death is expected.")
    ratios = ratios.assign(
        model=ratios["model"].map(names),
        split=ratios["split"].replace(_SPLITS),
        level=ratios["level"].mask(ratios["split"] == "all", ""),
    )
    measures = ["split", "level", "actual", "expected", "ratio", "lower", "upper", *_BY_AMOUNTS]
    basis = {"model": Words("Expected by", "The graduation or table that gives the expected")}
    words = _filled(ratios, _group_words(groups) | basis | _words("actual_expected", measures))
    marks = []
    if "lower" in words:
        lower, upper = (f"{{{list(words).index(end)}}}" for end in ("lower", "upper"))
        marks.append(Mark(f"AND(ISNUMBER({upper}),OR({lower}>1,{upper}<1))", MARKED))
    return Sheet(
        name="Actual over expected",
        description="A/E with its 95% interval, overall and for each part of the experience",
        table=ratios[list(words)],
        words=list(words.values()),
        keys=len(groups) + 3,
        marks=marks,
        notes=notes,
    )


def _side_by_side(
    name: str,
    description: str,
    table: pd.DataFrame,
    lives: pd.Series,
    keys: Mapping[str, Words],
    measures: Mapping[str, Words],
    notes: list[str],
) -> Sheet:
    """A row for each of the `keys`, and the `measures` of each of the `lives` in turn."""
    keys, measures = _filled(table, keys), _filled(table, measures) or dict(measures)
    row = table.groupby(list(keys), sort=False, dropna=False).ngroup()
    wide = table[list(measures)].set_index([row, lives.loc[table.index]]).unstack()
    every = list(lives.unique())
    wide = wide[[(measure, life) for life in every for measure in measures]]
    left = table[list(keys)].set_index(row).loc[lambda rows: ~rows.index.duplicated()]
    outcomes = table.get("verdict", pd.Series("", table.index))
    rejected, thin = (set(lives.loc[table.index][outcomes == x]) for x in (REJECTED, TOO_THIN))
    marked = dict.fromkeys(thin, OUTCOMES[TOO_THIN]) | dict.fromkeys(rejected, OUTCOMES[REJECTED])
    first = {life: len(keys) + place * len(measures) for place, life in enumerate(every)}
    labels = [f"{life} ({marked[life]})".strip() if life in marked else life for life in every]
    if len(measures) == 1 and len(every) > 1:
        [own] = measures.values()
        words, bands = [replace(own, heading=label) for label in labels], []
    else:
        words = list(measures.values()) * len(every)
        bands = [""] * len(keys) + [label for label in labels for _ in measures]
    return Sheet(
        name=name,
        description=description,
        table=pd.concat([left, wide.set_axis(range(wide.shape[1]), axis=1)], axis=1),
        words=[*keys.values(), *words],
        keys=len(keys),
        marks=[
            Mark("TRUE", RED, first[life], first[life] + len(measures) - 1)
            for life in every
            if life in rejected
        ],
        notes=notes
        + (["The audit rejected the graduation behind the red cells."] if rejected else []),
        bands=bands,
    )


def _life_labels(table: pd.DataFrame, groups: list[str]) -> pd.Series:
    """Each row's group, and its valued life if it has one."""
    lives = table[groups].assign(**{_LIFE: table.get(_LIFE, "")}).fillna("")
    number = lives.groupby(list(lives), sort=False).ngroup()
    labels = [
        "; ".join(filter(None, [group_label({name: row[name] for name in groups}), row[_LIFE]]))
        for row in lives.drop_duplicates().to_dict("records")
    ]
    return number.map(dict(enumerate(labels)))


def _words(table: str, columns: list[str]) -> dict[str, Words]:
    return {name: words for name in columns if (words := column_words(table, name))}


def _group_words(groups: list[str]) -> dict[str, Words]:
    return {name: Words(capital(name), "The group") for name in groups}


def _filled(table: pd.DataFrame, words: Mapping[str, Words]) -> dict[str, Words]:
    """Those of the columns that the table has, and that are not blank throughout."""
    return {name: own for name, own in words.items() if name in table and table[name].notna().any()}


def _in_words(products: pd.Series) -> pd.Series:
    return products.map({name: capital(product_words(name)) for name in products.unique()})


def _verdicts(table: pd.DataFrame) -> pd.Series:
    return table["verdict"].fillna("").str.replace("_", " ").str.capitalize()
