"""Reading a mortality table or an improvement scale from a file or DataFrame of any layout."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.age_bases import LIFE_YEAR, POLICY_YEAR
from frailgrad.experience.read.inputs import named_data
from frailgrad.experience.read.refusals import ASK_FOR_SCALE, FaultyFile, flag
from frailgrad.experience.read.source import Source
from frailgrad.experience.samples.plausibility import implausible, usual_force
from frailgrad.experience.tables.from_columns import from_columns
from frailgrad.experience.tables.from_soa import from_publication
from frailgrad.experience.tables.given import Given
from frailgrad.experience.tables.labels import Kind
from frailgrad.experience.tables.opening import opened
from frailgrad.experience.tables.scales import load_scale
from frailgrad.experience.tables.single_ages import single_ages
from frailgrad.settings.intake import Intake, intake_from

_MEANINGS = {
    "qx": "qx is the chance of dying within a year of exact age x.",
    "lx": "qx is 1 - l(x+1)/l(x), so the last age given has none.",
    "year": "mu at age x holds over the year from x, so qx is 1 - exp(-mu) (`mu_timing`).",
    "exact": "mu is at exact age x and is log-linear between ages, so the last age has no qx.",
}


@dataclass(frozen=True)
class MortalityTable:
    """`rates` and `select` are as `read_table` and `read_select_rates` return them.

    `age_basis` is what the file says: exact, last, nearest or next. So are `sex` and `base_year`.
    """

    rates: pd.DataFrame
    select: pd.DataFrame | None
    age_basis: str | None
    notes: list[str]
    warnings: list[str]
    origin: str | None
    title: str
    kind: Kind = "own"
    sex: str | None = None
    base_year: float | None = None


def read_table(
    path: str | Path | pd.DataFrame | pd.Series,
    intake: Intake | None = None,
    name: str | None = None,
    **settings: Any,
) -> tuple[pd.DataFrame, list[str]]:
    """Read a mortality table's ultimate rates.

    A study's own settings will do: those in `where` and `by` apply if the table has the column. Its
    sexes are kept apart in any case. Ages are the file's own, whatever their basis.

    Args:
        path: A file of q, mu or l by age, or a published table such as an XTbML file. A
            DataFrame or a named Series is read in the same way, with its named index as columns.
        intake: The settings for reading. By default, those of `Intake()`.
        name: What messages call it. By default, the file's name, or `table` for a DataFrame.
        **settings: Fields of `Intake`, which override those of `intake`.

    Returns:
        A frame of any grouping columns, `age` and `qx`, and sentences on how it was read.

    Raises:
        InputError: If a setting is not valid, or the data cannot be read as a mortality table.
    """
    table = load_table(path, intake_from(intake, settings), name)
    return table.rates, table.notes + table.warnings


def read_select_rates(
    path: str | Path | pd.DataFrame | pd.Series, intake: Intake | None = None, **settings: Any
) -> pd.DataFrame:
    """Read a select table's select rates. `read_table` gives its ultimate rates.

    Args:
        path: The file of the table, or a DataFrame with a column for each duration.
        intake: The settings for reading. By default, those of `Intake()`.
        **settings: Fields of `Intake`, which override those of `intake`.

    Returns:
        A frame of any grouping columns, `issue_age`, `duration` from 0, and `qx`.

    Raises:
        InputError: If the data cannot be read as a mortality table, or has no select rates.
    """
    data, name = named_data(path, None, "table")
    select = load_table(data, intake_from(intake, settings), name).select
    if select is None:
        raise InputError(f"{name} has no select rates.")
    return select


def read_improvement_scale(
    path: str | Path | pd.DataFrame | pd.Series, intake: Intake | None = None, **settings: Any
) -> pd.DataFrame:
    """Read a scale of mortality improvement.

    Args:
        path: A projection scale from the Society of Actuaries, as XTbML or as its export, or any
            file or DataFrame of rates by age, which may have a column for each year or sex.
        intake: The settings for reading. By default, those of `Intake()`.
        **settings: Fields of `Intake`, which override those of `intake`.

    Returns:
        A frame of the yearly fall in mortality, `rate`, by `age`, and by any `year` and `sex`.

    Raises:
        InputError: If a setting is not valid, or the data cannot be read as a scale.
    """
    return load_scale(path, intake_from(intake, settings)).rates


def load_table(
    path: str | Path | pd.DataFrame | pd.Series, intake: Intake, name: str | None = None
) -> MortalityTable:
    data, name = named_data(path, name, "table")
    found = opened(data, name, intake)
    if isinstance(found, Source):
        given = from_columns(found, intake)
    else:
        given = from_publication(found, name, intake)
        if intake.rates_per and given.role != "lx":
            given.rows["value"] /= intake.rates_per
            if given.select is not None:
                given.select["qx"] /= intake.rates_per
    groups = given.rows.groupby(given.groups, sort=False) if given.groups else [((), given.rows)]
    tables = []
    for values, rows in groups if len(given.rows) else ():
        rates = single_ages(rows, given, intake)
        check_rates(rates, given, intake)
        labels = dict(zip(given.groups, values, strict=True))
        tables.append(rates.assign(**labels)[[*labels, "age", "qx"]])
    if not sum(map(len, tables)):
        raise FaultyFile(f"{name} has too few ages to give a rate.")
    select = given.select
    if select is not None:
        if not select["qx"].between(0, 1).all():
            raise InputError(
                f"{name}: a select rate is not between 0 and 1.{given.see('select')} If they are "
                f"scaled, {ASK_FOR_SCALE}"
            )
        select = select.sort_values([*given.groups, "issue_age", "duration"], ignore_index=True)
        given.note(f"It has select rates, with a select period of {select['duration'].max() + 1}.")
    meaning = _MEANINGS[intake.mu_timing if given.role == "mu" else given.role]
    if given.age_basis in ("last", "nearest", "next"):
        given.note(f"Its ages are labelled {given.age_basis} birthday.")
        meaning = meaning.replace("exact age", "age")
    given.note(meaning)
    if given.origin:
        given.warn(f"Its rates come from {given.origin} data.")
    return MortalityTable(
        rates=pd.concat(tables, ignore_index=True),
        select=select,
        age_basis=given.age_basis,
        notes=given.notes,
        warnings=given.warnings,
        origin=given.origin,
        title=given.title,
        kind=given.library_kind or _own_kind(given),
        sex=given.sex,
        base_year=given.base_year,
    )


def _own_kind(given: Given) -> Kind:
    """Select rates are by policy year, unless the file says otherwise."""
    usual = LIFE_YEAR if given.select is None else POLICY_YEAR
    return "own" if (given.rate_interval or usual) == LIFE_YEAR else "select"


_CAUSES = {
    "high": "They may be per mille or per cent (`rates_per`), for several years, or factors.",
    "low": "They may be for a month, be scaled down twice (`rates_per`), or cover one cause alone.",
    "flat": "They may be factors, improvement rates, or rates of another decrement.",
    "steep": "The ages may not be in years.",
}
_DEATHS_AN_AGE = 1e6  # So that chance explains nothing.


def check_rates(rates: pd.DataFrame, given: Given, intake: Intake) -> None:
    """Warn of rates outside the human range, and ask about those far outside it."""
    adults = rates[rates["age"].between(15, 89) & (rates["qx"] < 1)]
    age, force = adults["age"].to_numpy() + 0.5, -np.log1p(-adults["qx"].to_numpy())
    exposure = _DEATHS_AN_AGE / usual_force(age)
    found = implausible(age, force * exposure, exposure) if intake.human else None
    if found is None:
        return
    level = np.median(force / usual_force(age))
    extreme = len(age) > 2 and (level > 100 or found.level < 1 / 300 or found.slope < -0.02)
    extreme |= len(age) > 9 and np.median(force) > 0.4 and not found.slope > 0.02
    if (extreme or given.sounds_like_another) and not intake.is_mortality:
        called = f"'{given.title[:120]}'" if given.title else "it"
        raise InputError(
            f"{given.name}: {called} does not look like a table of mortality: {found}. "
            f"{_CAUSES[found.fault]}{given.see('value')} If it is one as it stands, set "
            f"`is_mortality` to true: {flag('is_mortality', 'true')}."
        )
    given.warn(f"It is outside the range of human mortality: {found}. {_CAUSES[found.fault]}")
