"""A mortality table from a file with a row for each age."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.csv_files import unguard
from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import all_named, ignored_columns, is_usual, key
from frailgrad.experience.clean.roles import SELECT_TABLE, TABLE, recognise
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read import header_text
from frailgrad.experience.read.source import Chunk, Source, by_value
from frailgrad.experience.read.spellings import is_missing
from frailgrad.experience.tables import rate_columns
from frailgrad.experience.tables.given import Given
from frailgrad.experience.tables.labels import sex_stated
from frailgrad.experience.tables.rate_rows import (
    groups_of,
    read_rates,
    refuse_repeats,
    sex_of_column,
)
from frailgrad.experience.tables.select_columns import SelectColumns, select_columns
from frailgrad.experience.tables.select_rows import durations_of, split_select
from frailgrad.experience.tables.stated import stated_in_columns
from frailgrad.settings.intake import Intake

_VALUE_ROLES = rate_columns.TABLE.roles
_EXPECTATIONS = {"ex", "e", "lifeexpectancy", "expectationoflife", "expectationoflifeatagex"}


def from_columns(source: Source, intake: Intake) -> Given:
    rows, select = _rows(source, intake)
    role = next(role for role in _VALUE_ROLES if role in rows.roles)
    _refuse_central_as_q(rows, role)
    groups = groups_of(rows, intake.by)
    durations = {str(years): at for years, at in enumerate(select.select if select else [])}
    stated = stated_in_columns(rows)
    table = _read(rows, role, groups, {"value": rows.roles[role], **durations})
    if stated.rate_interval:  # Our exports put an apostrophe before a label such as =1+1.
        table = table.assign(**{name: table[name].map(unguard) for name in groups})
    source, header, sex = rows.source, rows.layout.header(role), sex_of_column(rows, role)
    keys = [*groups, "age", *{"duration", "ultimate"}.intersection(table)]
    refuse_repeats(rows, table, keys, "table")
    if "sex" in groups and "sex" not in intake.by and table["sex"].nunique() == 1:
        del groups["sex"]
        sex = sex_stated(table["sex"][:1])
    given = Given(
        source.name, source.title, role, table, list(groups), source.notes, source.warnings
    )
    given.places, given.sex = source.places, sex
    given.headers = {
        "age": rows.own_headers("age"),
        "value": rows.own_headers(role),
        "select": source.own_headers(durations.values()),
    }
    if select:
        given.select = select.rates(table, given.groups)
        given.rows = table.assign(age=table["age"] + select.ultimate_after)
    elif "duration" in table:
        given.rows, given.select = split_select(rows, table, given.groups)
    given.rows = given.rows.dropna(subset="value")
    age_basis = header_text.age_basis_of(rows.layout.header(_age_role(rows)))
    given.age_basis = stated.age_basis or age_basis or header_text.age_basis_in_title(source.title)
    given.rate_interval, given.base_year = stated.rate_interval, stated.base_year
    abridged = "abridged" in source.title.casefold() or _agrees_with_lx(given.rows)
    given.band_rates = header_text.rate_period_of(header) or ("band" if abridged else None)
    given.covers_several_years = role == "qx" and header_text.covers_several_years(header)
    given.origin = " and ".join(sorted(rows.origins)) or None
    return given


def _age_role(rows: Rows) -> str:
    return "age" if "age" in rows.roles else "issue_age"


def _rows(source: Source, intake: Intake) -> tuple[Rows, SelectColumns | None]:
    stacked = rate_columns.in_rows(source, intake, rate_columns.TABLE)
    # Roles such as `age` may have been named for the study's experience, and not for this file.
    columns = {
        role: name
        for role, name in intake.columns.items()
        if role in _VALUE_ROLES
        or name == "none"
        or all_named(source, name)
        or all_named(stacked, name)
    }
    intake = intake.model_copy(update={"columns": columns})
    if select := select_columns(stacked, intake):
        own = {"age": select.age, select.role: select.ultimate}
        known = {role: at for role, at in own.items() if at is not None}
        source, intake = stacked, rate_columns.naming(intake, known)
    else:
        source, intake = rate_columns.one_table(source, stacked, intake, rate_columns.TABLE)
    layout = None
    if not select and "duration" not in intake.by:
        with suppress(InputError):
            layout = recognise(source, source.first, intake, [SELECT_TABLE])
    rows = Rows(layout or recognise(source, source.first, intake, [TABLE]), intake)
    rows.describe()
    return rows, select


def _refuse_central_as_q(rows: Rows, role: str) -> None:
    header, source = rows.layout.header(role), rows.source
    titled = "death rates" in source.title.casefold() and not is_usual(header, "qx")
    if role == "qx" and (is_usual(header, "mu") or (titled and "period" in source.title)):
        raise InputError(
            f"{source.name}: '{header}' holds central rates or forces, and not probabilities. In "
            "`columns`, name it as mu in place of qx: --column qx=none "
            f"{rows.renaming(role, 'mu')}."
        )


def _read(rows: Rows, role: str, groups: dict[str, int], values: dict[str, int]) -> pd.DataFrame:
    beside = _beside(rows)

    def read(chunk: Chunk) -> tuple[dict[str, Array], Faults]:
        found, faults = {}, Faults()
        for name, at in values.items():
            found[name] = (
                rows.numbers.read(chunk, at) if role == "lx" else rows.rate(chunk, role, at)
            )
            if role == "qx" and key(rows.source.header[at]) == "px":
                rows.source.note("qx is 1 - px.")
                found[name] = 1 - found[name]
            wrong = ~(found[name] >= 0) & ~by_value(chunk.cells[at], is_missing, bool)
            reason = rows.reason(f"{role} is negative or not a number", at)
            faults[reason] = faults.get(reason, False) | wrong
        for name, at in beside.items():
            if name == "mx":
                found[name] = rows.rate(chunk, "mu", at)
            else:
                found[name] = rows.numbers.read(chunk, at, small=name == "ex")
        if "duration" in rows.roles:
            found |= durations_of(rows, chunk)
            unclear = ~(found["duration"] % 1 == 0) & ~found["ultimate"]
            faults[rows.reason("the duration is not a whole number", "duration")] = unclear
        return found, faults

    table = read_rates(rows, groups, values, read)
    if {"mx", "ex"} & set(table) and (np.isinf(table["width"]) | (table["value"] == 1)).any():
        carrier = "mx" if "mx" in table else "ex"
        table["force"] = table["mx"] if carrier == "mx" else 1 / table["ex"]
        rows.used.add(beside[carrier])
    Unused(rows)
    return table


def _beside(rows: Rows) -> dict[str, int]:
    """A life table's other columns, which show what its q covers and how it goes on."""
    found: dict[str, int] = {}
    taken = {*rows.roles.values(), *ignored_columns(rows.source, rows.intake.ignore)}
    for at, header in enumerate(rows.source.header):
        tests = {
            "mx": is_usual(header, "mu"),
            "ex": key(header) in _EXPECTATIONS and header.strip() not in ("E", "Ex"),
            "lx": is_usual(header, "lx") and "L" not in header,
        }
        for name, fits in tests.items():
            if fits and at not in taken:
                found.setdefault(name, at)
    return found


def _agrees_with_lx(rows: pd.DataFrame) -> bool:
    """Whether q takes lx from each row to the next."""
    if "lx" not in rows or len(rows) < 3:
        return False
    following = (rows["lx"] * (1 - rows["value"])).to_numpy()[:-1]
    return bool(np.mean(np.isclose(following, rows["lx"].to_numpy()[1:], rtol=1e-3)) > 0.7)
