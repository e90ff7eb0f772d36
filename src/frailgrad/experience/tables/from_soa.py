"""Which of a publication's sub-tables are its ultimate rates, and which its select rates."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.expose.labels import output_name
from frailgrad.experience.read.header_text import age_basis_in_title, rate_period_of
from frailgrad.experience.read.refusals import FaultyFile, either
from frailgrad.experience.read.soa import Publication, SubTable
from frailgrad.experience.read.spellings import fold
from frailgrad.experience.tables.given import Given
from frailgrad.experience.tables.labels import kind_in_library, sex_of_publication
from frailgrad.experience.tables.stated import stated_in_description
from frailgrad.settings.intake import FIRST_YEAR, Intake

IMPROVEMENT = "22"
# XTbML's codes for lapses, claims, recoveries, remarriage, projection scales and selection factors.
_NOT_MORTALITY = {"5", "8", "14", "18", IMPROVEMENT, "50", "80", "82", "86"}
_NOT_MORTALITY_WORDS = r"(?i)termination|claim|recovery|remarriage|persistency|scale|factors"
# AM92's file lists select rates by attained age and does not say so. Its sister tables' files do.
_BY_ATTAINED_AGE = {"2360"}


def from_publication(found: Publication, name: str, intake: Intake) -> Given:
    if found.code in _NOT_MORTALITY or re.search(_NOT_MORTALITY_WORDS, found.content):
        raise FaultyFile(
            f"{name}: '{found.title}' is not a table of mortality, but of {found.content}."
        )
    frames = [by_axes(table) for table in found.tables]
    kinds = [_kind(found.tables, place, frame) for place, frame in enumerate(frames)]
    places = _chosen(found, frames, kinds, name, intake)
    words = " ".join(found.tables[place].description for place in places)
    if rate_period_of(words) == "short" or re.search(r"(?i)central age", words):
        raise FaultyFile(
            f"{name}: '{found.title}' gives rates for the central ages of bands or for less than "
            "a year. Save yearly rates as CSV, with ages such as 60-64."
        )
    rows = pd.concat([frames[place] for place in places]).assign(width=np.nan)
    if rows.empty or not (rows["value"] >= 0).all():
        raise FaultyFile(f"{name}: '{found.title}' does not hold rates of mortality.")
    notes = [f"Read as {found.form}: '{found.title}'."]
    if kinds.count("ultimate") > len(places):
        notes.append(f"Sub-table {places[0] + 1} is used: '{words}'.")
    survivors = "life table" in f"{found.content} {found.keywords}".lower() and _falls(rows)
    given = Given(name, found.title, "lx" if survivors else "qx", rows, [], notes)
    texts = (words, found.description, found.title)
    given.age_basis = next(filter(None, map(age_basis_in_title, texts)), None)
    given.library_kind, given.sex = kind_in_library(found), sex_of_publication(found, words)
    stated = stated_in_description(found.description)
    given.base_year, given.origin = stated.base_year, stated.origin
    given.rate_interval = stated.rate_interval
    given.band_rates = rate_period_of(found.title)
    if "year" in rows:
        _choose_years(given, intake)
    select = [place for place, kind in enumerate(kinds) if kind == "select"]
    if select and kinds.count("ultimate") == len(places):
        given.select = _select_rates(found, select, frames, given, intake)
        places += select
    if unused := [str(place + 1) for place in range(len(frames)) if place not in places]:
        given.note(f"Not used: sub-table {', '.join(unused)}.")
    _label(given, stated.group, intake.by)
    return given


def _label(given: Given, group: Mapping[str, str], by: list[str]) -> None:
    """The group that the file states becomes its value in those columns of `by`."""
    wanted = {output_name(name).casefold() for name in by}
    labels = {
        name: value
        for name, value in group.items()
        if name.casefold() in wanted and name not in given.rows
    }
    given.groups += list(labels)
    given.rows = given.rows.assign(**labels)
    if given.select is not None:
        given.select = given.select.assign(**labels)


def by_axes(table: SubTable) -> pd.DataFrame:
    """A sub-table's `value` by `age`, `year` and `duration`, or by an axis's own name."""
    cells = pd.DataFrame(table.cells, columns=[0, 1, "value"]).dropna(axis=1, how="all")
    places = [place for place in (0, 1) if place in cells]
    names = {place: fold("".join(table.axes[place : place + 1])) for place in places}
    # Files mislabel their axes, so calendar years are known by their values.
    years = [place for place in places if cells[place].min() >= FIRST_YEAR]
    for place in places:
        if years and len(places) == 2:
            names[place] = "year" if place in years else "age"
        elif "age" in names[place] or names[place].startswith("du"):
            names[place] = "age" if "age" in names[place] else "duration"
        else:
            names[place] = f"{names[place]} in force"
    return cells.rename(columns=names)


def _kind(tables: list[SubTable], place: int, frame: pd.DataFrame) -> str:
    axes, words = set(frame) - {"value"}, tables[place].description.lower()
    last = 0 < place == len(tables) - 1
    if axes == {"age"}:
        select = "select age" in words and "ultimate" not in words and place < len(tables) - 1
        return "select" if select else "ultimate"
    if axes == {"age", "duration"}:
        return "ultimate" if last and frame["duration"].nunique() == 1 else "select"
    return "ultimate" if axes == {"age", "year"} else "other"


def _chosen(
    found: Publication, frames: list[pd.DataFrame], kinds: list[str], name: str, intake: Intake
) -> list[int]:
    """The ultimate table, or those that follow on from each other in age."""
    places = [place for place, kind in enumerate(kinds) if kind == "ultimate"]
    if not places:
        axes = "; ".join(dict.fromkeys(" and ".join(t.axes) for t in found.tables)) or "nothing"
        raise FaultyFile(
            f"{name}: '{found.title}' has no ultimate table by age, but only rates by {axes}. A "
            "select table cannot be used without its ultimate rates."
        )
    ages = [frames[place]["age"] for place in places]
    one_table = all(first.max() < second.min() for first, second in pairwise(ages))
    if one_table and (not intake.subtable or intake.subtable - 1 in places):
        return places
    if intake.subtable and intake.subtable - 1 in places:
        return [intake.subtable - 1]
    listed = "; ".join(f"{place + 1} for '{found.tables[place].description}'" for place in places)
    raise InputError(
        f"{name} needs a choice of table by age. Set `subtable` to {listed}: "
        f"{either('subtable', (place + 1 for place in places))}."
    )


def _falls(rows: pd.DataFrame) -> bool:
    """Whether values are survivors, which start at 1 or more and end lower."""
    first = rows[rows["year"] == rows["year"].max()] if "year" in rows else rows
    return bool(first["value"].iloc[0] >= 1 and first["value"].iloc[-1] < first["value"].iloc[0])


def _choose_years(given: Given, intake: Intake) -> None:
    years = given.rows["year"].astype(str)
    wanted = next((v for k, v in intake.where.items() if k.lower() == "year"), years)
    given.rows = given.rows.assign(year=years)[years.isin(wanted)]
    if "year" in intake.by and len(given.rows):
        given.groups = ["year"]
    elif given.rows["year"].nunique() != 1:
        raise InputError(
            f"{given.name}: '{given.title}' has rates for each year from {years.min()} to "
            f"{years.max()}. Choose one with `where` (--where year={years.max()})."
        )


def _select_rates(
    found: Publication, places: list[int], frames: list[pd.DataFrame], given: Given, intake: Intake
) -> pd.DataFrame:
    rates = pd.concat([frames[place] for place in places], ignore_index=True)
    duration = rates["duration"] - rates["duration"].min() if "duration" in rates else 0
    words = " ".join(found.tables[place].description for place in places)
    attained = "[x-t]" in words or found.identity in _BY_ATTAINED_AGE
    listed = intake.select_ages or ("attained" if attained else "issue")
    given.note(f"Its select rates are read as listed by {listed} age (`select_ages`).")
    issue_age = rates["age"] - duration if listed == "attained" else rates["age"]
    return pd.DataFrame({"issue_age": issue_age, "duration": duration, "qx": rates["value"]})
