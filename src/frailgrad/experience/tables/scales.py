"""An improvement scale: the yearly fall in mortality by age, and perhaps by year and sex."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.roles import SCALE, recognise
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read.header_text import covers_several_years
from frailgrad.experience.read.inputs import named_data
from frailgrad.experience.read.refusals import FaultyFile, flag
from frailgrad.experience.read.soa import Publication
from frailgrad.experience.read.source import Chunk, Source
from frailgrad.experience.tables import rate_columns
from frailgrad.experience.tables.from_soa import IMPROVEMENT, by_axes
from frailgrad.experience.tables.labels import sex_of_publication
from frailgrad.experience.tables.opening import opened
from frailgrad.experience.tables.rate_rows import (
    OLDEST,
    groups_of,
    read_rates,
    refuse_repeats,
    sex_of_column,
)
from frailgrad.settings.intake import FIRST_YEAR, LAST_YEAR, Intake
from frailgrad.settings.projection import FASTEST_IMPROVEMENT, LARGEST_CHANGE

_NEGATIVE_IS_A_FALL = re.compile(
    r"(?i)negative\b[^.]{0,60}\b(decrease|reduction) in (the )?mortality"
)
_OWN_FORMULA = re.compile(r"(?i)\be\s*\^|\bexp\s*[(\[]|arctan")


@dataclass(frozen=True)
class ImprovementScale:
    """`rates` are as `read_improvement_scale` returns them."""

    rates: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    sex: str | None = None
    title: str = ""


def load_scale(
    path: str | Path | pd.DataFrame | pd.Series, intake: Intake, name: str | None = None
) -> ImprovementScale:
    data, name = named_data(path, name, "improvement")
    found = opened(data, name, intake)
    if isinstance(found, Source):
        scale, comments = _from_columns(found, intake), ""
    else:
        scale, comments = _published(found, name, intake), found.comments
    meaning: str | None = intake.scale_rates or "falls"
    if not intake.scale_rates and scale.rates["rate"].median() < 0:
        meaning = "changes" if _NEGATIVE_IS_A_FALL.search(comments) else None
    if meaning is None:
        raise InputError(
            f"{name}: most of its rates are negative. Say what they are with `scale_rates`: "
            f"{flag('scale_rates', 'changes')} if mortality falls where they are negative, or "
            f"{flag('scale_rates', 'falls')} if it rises there."
        )
    if meaning == "changes":
        scale.rates["rate"] = 0.0 - scale.rates["rate"]
        scale.notes.append("Its rates are changes, so their signs are reversed (`scale_rates`).")
    spans = {axis: scale.rates[axis] for axis in ("age", "year") if axis in scale.rates}
    covered = " and ".join(f"{axis}s {x.min()} to {x.max()}" for axis, x in spans.items())
    scale.notes.append(f"It covers {covered}. Outside those, the nearest rate holds.")
    return scale


def _refuse_too_fast(rates: pd.Series, name: str, pointer: str = "") -> None:
    if rates.abs().max() >= LARGEST_CHANGE or rates.abs().median() >= FASTEST_IMPROVEMENT / 2:
        raise InputError(
            f"{name}: a rate of {rates[rates.abs().idxmax()]:g} is no yearly fall in mortality. "
            f"Give 0.015 for 1.5%, not the factor 0.985.{pointer} For percentages, set `rates_per` "
            f"to 100: {flag('rates_per', 100)}. For yearly factors, give "
            f"{flag('scale_rates', 'factors')}."
        )


def _published(found: Publication, name: str, intake: Intake) -> ImprovementScale:
    if not (found.code == IMPROVEMENT or "Scale" in found.content):
        raise FaultyFile(f"{name} is not a projection scale, but '{found.title}'.")
    if _OWN_FORMULA.search(found.comments):
        raise FaultyFile(
            f"{name}: '{found.title}' is applied by a formula of its own, which its comments give, "
            "and not as a yearly fall in q. Work out the falls for each age and year, and give "
            "those."
        )
    rates = [by_axes(table).rename(columns={"value": "rate"}) for table in found.tables]
    if len(rates) != 1 or set(rates[0]) - {"year"} != {"age", "rate"}:
        raise FaultyFile(f"{name} is not one scale by age, or by age and calendar year.")
    rates[0]["rate"] /= intake.rates_per or 1
    if intake.scale_rates == "factors":
        rates[0]["rate"] = 1 - rates[0]["rate"]
    _refuse_too_fast(rates[0]["rate"], name)
    sex = sex_of_publication(found, found.tables[0].description)
    return ImprovementScale(
        rates[0], [f"Read as {found.form}: '{found.title}'."], [], sex, found.title
    )


def _from_columns(source: Source, intake: Intake) -> ImprovementScale:
    stacked = rate_columns.in_rows(source, intake, rate_columns.SCALE)
    source, intake = rate_columns.one_table(source, stacked, intake, rate_columns.SCALE)
    rows = Rows(recognise(source, source.first, intake, [SCALE]), intake)
    rows.describe()
    if covers_several_years(header := rows.layout.header("improvement")):
        raise FaultyFile(
            f"{source.name}: the rates in '{header}' are for several years. Convert them to yearly "
            "falls, and rename the column."
        )

    def read(chunk: Chunk) -> tuple[dict[str, Array], Faults]:
        found = {"rate": rows.rate(chunk, "improvement")}
        faults = {
            rows.reason("the rate is missing or not a number", "improvement"): np.isnan(
                found["rate"]
            )
        }
        if "year" in rows.roles:
            found = {"year": rows.calendar_years(chunk, signed=True), **found}
            reason = rows.reason("the year is missing or not a calendar year", "year")
            faults[reason] = ~np.isin(found["year"], range(FIRST_YEAR, LAST_YEAR))
        return found, faults

    groups = groups_of(rows, [name for name in intake.by if name != "year"])
    table = read_rates(rows, groups, {"rate": rows.roles["improvement"]}, read)
    Unused(rows)
    if intake.scale_rates == "factors":
        source.note("Each fall is 1 less its factor (`scale_rates`).")
        table["rate"] = 1 - table["rate"]
    elif 0.9 < table["rate"].median() < 1.01 and "factor" in f"{header} {source.title}".lower():
        raise InputError(
            f"{source.name}: '{header}' seems to hold factors, such as 0.985 for a fall of 1.5%. "
            f"If each is for one year, set `scale_rates`: {flag('scale_rates', 'factors')}."
        )
    fastest = table["line"].iloc[table["rate"].abs().argmax()]
    pointer = source.places.see(rows.own_headers("improvement"), fastest)
    _refuse_too_fast(table["rate"], source.name, pointer)
    table = _single_ages(table)
    refuse_repeats(rows, table, list(table.columns.drop(["rate", "line"])), "scale")
    rates = table.drop(columns="line").astype(dict.fromkeys({"age", "year"} & set(table), int))
    return ImprovementScale(
        rates, source.notes, source.warnings, sex_of_column(rows, "improvement")
    )


def _single_ages(table: pd.DataFrame) -> pd.DataFrame:
    width = table.pop("width")
    years = np.where(np.isfinite(width), np.clip(width, 1, OLDEST["scale"]), 1).astype(int)
    table = table.loc[table.index.repeat(years)]
    return table.assign(age=table["age"] + table.groupby(level=0).cumcount()).reset_index(drop=True)
