"""An improvement scale: the yearly fall in mortality by age, and perhaps by year and sex."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.ages import parse_age
from frailgrad.experience.clean.roles import SCALE, recognise
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.expose.labels import output_name
from frailgrad.experience.read.inputs import named_data
from frailgrad.experience.read.layouts import rearranged
from frailgrad.experience.read.layouts.stacking import Request
from frailgrad.experience.read.soa import Publication
from frailgrad.experience.read.source import Source, by_value
from frailgrad.experience.tables.from_soa import IMPROVEMENT, by_axes
from frailgrad.experience.tables.labels import sex_of_publication, sex_stated
from frailgrad.experience.tables.opening import opened
from frailgrad.settings.intake import FIRST_YEAR, LAST_YEAR, Intake
from frailgrad.settings.projection import FASTEST_IMPROVEMENT, LARGEST_CHANGE

_OLDEST = 200


@dataclass(frozen=True)
class ImprovementScale:
    """`rates` are as `read_improvement_scale` returns them."""

    rates: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    sex: str | None = None


def load_scale(
    path: str | Path | pd.DataFrame | pd.Series, intake: Intake, name: str | None = None
) -> ImprovementScale:
    data, name = named_data(path, name, "improvement")
    found = opened(data, name, intake)
    scale = _from_columns(found, intake) if isinstance(found, Source) else _published(found, name)
    rates = scale.rates["rate"]
    if rates.median() < 0:
        scale.warnings.append(
            "Most of its rates are negative, which means that mortality rises. If they are changes "
            "and not falls, reverse their signs."
        )
    spans = {axis: scale.rates[axis] for axis in ("age", "year") if axis in scale.rates}
    covered = " and ".join(f"{axis}s {x.min()} to {x.max()}" for axis, x in spans.items())
    scale.notes.append(f"It covers {covered}. Outside those, the nearest rate holds.")
    return scale


def _refuse_too_fast(rates: pd.Series, name: str, pointer: str = "") -> None:
    if rates.abs().max() >= LARGEST_CHANGE or rates.abs().median() >= FASTEST_IMPROVEMENT / 2:
        raise InputError(
            f"{name}: a rate of {rates[rates.abs().idxmax()]:g} is no yearly fall in mortality. "
            "Give 0.015 for 1.5%, not the factor 0.985. For percentages, set `rates_per` to 100."
            + pointer
        )


def _published(found: Publication, name: str) -> ImprovementScale:
    if not (found.code == IMPROVEMENT or "Scale" in found.content):
        raise InputError(f"{name} is not a projection scale, but '{found.title}'.")
    rates = [by_axes(table).rename(columns={"value": "rate"}) for table in found.tables]
    if len(rates) != 1 or set(rates[0]) - {"year"} != {"age", "rate"}:
        raise InputError(f"{name} is not one scale by age, or by age and calendar year.")
    _refuse_too_fast(rates[0]["rate"], name)
    sex = sex_of_publication(found, found.tables[0].description)
    return ImprovementScale(rates[0], [f"Read as {found.form}: '{found.title}'."], [], sex)


def _from_columns(source: Source, intake: Intake) -> ImprovementScale:
    rows = _rows(source, intake)
    rows.describe()
    source, layout, tables = rows.source, rows.layout, []
    rows.where = {name: x for name, x in rows.where.items() if layout.find(name) is not None}
    named = {output_name(name): layout.find(name) for name in intake.by if name != "year"}
    if rows.roles.get("sex") not in named.values():
        named["sex"] = rows.roles.get("sex")
    groups = {column: at for column, at in named.items() if at is not None}
    rows.used |= set(groups.values())
    for chunk in rows:
        age, width = by_value(rows.text(chunk, "age"), parse_age, float).reshape(-1, 2).T
        own = {"year": rows.number(chunk, "year", True)} if "year" in rows.roles else {}
        rate = rows.rate(chunk, "improvement")
        year = own.get("year", np.full(len(chunk), FIRST_YEAR))
        no_year = ~np.isin(year, range(FIRST_YEAR, LAST_YEAR))
        faults = {
            rows.reason("the age is missing or not a whole number", "age"): ~(age % 1 == 0)
            | (age < 0),
            rows.reason(f"the age is above {_OLDEST}", "age"): age > _OLDEST,
            rows.reason("the year is missing or not a calendar year", "year"): no_year,
            rows.reason("the rate is missing or not a number", "improvement"): np.isnan(rate),
        }
        _, usable, rejected = rows.screen(chunk, faults)
        for line, reason, row in rejected.head(1).to_numpy():
            raise InputError(f"{source.place(line)}: {reason}. The row is: {row[:200]}")
        codes = {column: rows.codes(chunk, at, column, usable) for column, at in groups.items()}
        years = np.where(np.isfinite(width), np.clip(width, 1, _OLDEST), 1)
        columns = {**codes, "age": age, **own, "rate": rate, "line": chunk.lines, "years": years}
        tables.append(pd.DataFrame(columns)[usable])
    if not sum(map(len, tables)):
        selected = " that `where` selects" if rows.where else ""
        raise InputError(f"{source.name} has no rates{selected}.")
    Unused(rows)
    table = pd.concat(tables)
    rates = _single_ages(table, rows)
    fastest = table["line"].iloc[table["rate"].abs().argmax()]
    pointer = source.places.see(rows.own_headers("improvement"), fastest)
    _refuse_too_fast(rates["rate"], source.name, pointer)
    sex = None if "sex" in rows.roles else sex_stated([source.title, layout.header("improvement")])
    return ImprovementScale(rates, source.notes, source.warnings, sex)


def _rows(source: Source, intake: Intake) -> Rows:
    """The file as it stands, or with its columns for each sex or year put below each other."""
    try:
        return Rows(recognise(source, source.first, intake, [SCALE]), intake)
    except InputError:
        stacked = rearranged(source, Request(True, intake.where, "improvement"))
        if stacked is None:
            raise
    return _rows(stacked, intake)


def _single_ages(table: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    table = table.loc[table.index.repeat(table.pop("years").astype(int))]
    table["age"] += table.groupby(level=0).cumcount()
    keys = list(table.columns.drop(["rate", "line"]))
    if (repeated := table.duplicated(keys)).any():
        line, age = (table[name][repeated].iloc[0] for name in ("line", "age"))
        raise InputError(
            f"{rows.source.place(line)}: age {age:g} has a rate already. Choose one scale "
            "with `where`." + rows.see("age")
        )
    table = table.astype(dict.fromkeys(keys, int)).drop(columns="line")
    labels = {column: np.array(names)[table[column]] for column, names in rows.levels.items()}
    return table.assign(**labels).reset_index(drop=True)
