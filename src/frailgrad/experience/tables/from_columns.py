"""A mortality table from a file with a row for each age."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.ages import BAND_ROLES, Ages
from frailgrad.experience.clean.headers import is_usual, key
from frailgrad.experience.clean.opening import table_rows
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.expose.labels import output_name
from frailgrad.experience.read import header_text
from frailgrad.experience.read.source import Chunk, Source, by_value
from frailgrad.experience.read.spellings import is_missing
from frailgrad.experience.tables.given import Given
from frailgrad.experience.tables.labels import sex_stated
from frailgrad.experience.tables.select_columns import select_columns
from frailgrad.settings.intake import Intake

_OLDEST = 1000
_VALUE_ROLES = ("qx", "lx", "mu")
_EXPECTATIONS = {"ex", "e", "lifeexpectancy", "expectationoflife", "expectationoflifeatagex"}


def from_columns(source: Source, intake: Intake) -> Given:
    select = select_columns(source, intake)
    if select:
        own = {"age": select.age, select.role: select.ultimate}
        named = {role: source.called(at) for role, at in own.items() if at is not None}
        intake = intake.model_copy(update={"columns": intake.columns | named})
    rows = _rows(source, intake)
    role = next(role for role in _VALUE_ROLES if role in rows.roles)
    _refuse_central_as_q(rows, role)
    groups = _groups(rows)
    durations = {str(years): at for years, at in enumerate(select.select if select else [])}
    values = {"value": rows.roles[role], **durations}
    table = _read(rows, role, groups, values)
    source, header = rows.source, rows.layout.header(role)
    sex = None if "sex" in rows.roles else sex_stated([source.title, header])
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
    given.rows = given.rows.dropna(subset="value")
    age_basis = header_text.age_basis_of(rows.layout.header("age"))
    given.age_basis = age_basis or header_text.age_basis_in_title(source.title)
    abridged = "abridged" in source.title.casefold() or _agrees_with_lx(given.rows)
    given.band_rates = header_text.rate_period_of(header) or ("band" if abridged else None)
    given.origin = " and ".join(sorted(rows.origins)) or None
    return given


def _rows(source: Source, intake: Intake) -> Rows:
    """Roles such as `age` may have been named for the study's experience and not for this file."""
    own = {role: column for role, column in intake.columns.items() if role in _VALUE_ROLES}
    try:
        rows = table_rows(source, intake)
    except InputError:
        if own == intake.columns:
            raise
        rows = table_rows(source, intake.model_copy(update={"columns": own}))
    rows.describe()
    for name in [name for name in rows.where if rows.layout.find(name) is None]:
        rows.source.note(f"It has no column '{name}', so that part of `where` does not apply.")
        rows.where = {other: values for other, values in rows.where.items() if other != name}
    return rows


def _refuse_central_as_q(rows: Rows, role: str) -> None:
    header, source = rows.layout.header(role), rows.source
    titled = "death rates" in source.title.casefold() and not is_usual(header, "qx")
    if role == "qx" and (is_usual(header, "mu") or (titled and "period" in source.title)):
        raise InputError(
            f"{source.name}: '{header}' holds central rates or forces, and not probabilities. In "
            "`columns`, name it as mu in place of qx."
        )


def _groups(rows: Rows) -> dict[str, int]:
    places = {output_name(name): rows.layout.find(name) for name in rows.intake.by}
    if rows.roles.get("sex") not in places.values():
        places["sex"] = rows.roles.get("sex")
    return {column: at for column, at in places.items() if at is not None}


def _read(rows: Rows, role: str, groups: dict[str, int], values: dict[str, int]) -> pd.DataFrame:
    source, ages, tables = rows.source, Ages(rows), []
    if ages.unit != "years":
        raise InputError(
            f"{source.name}: '{ages.header}' is in {ages.unit}, but a table needs yearly rates by "
            "years of age. If these are not human ages, raise `max_age`."
        )
    beside = _beside(rows)
    rows.used |= {*groups.values(), *values.values()}

    def numbers(chunk: Chunk, at: int) -> Array:
        return rows.numbers.read(chunk, at) if role == "lx" else rows.rate(chunk, role, at)

    for chunk in rows:
        age, width = ages.read(chunk)
        found = {name: numbers(chunk, at) for name, at in values.items()}
        blank = {name: by_value(chunk.cells[at], is_missing, bool) for name, at in values.items()}
        uneven = rows.reason("the age band is not whole years", "age", *BAND_ROLES)
        faults = {
            rows.reason("the age is missing or not a whole number", "age"): ~(age % 1 == 0)
            | (age < 0),
            rows.reason(f"the age is above {_OLDEST}", "age"): age > _OLDEST,
            uneven: (width < 1) | (np.floor(width) < width),
        }
        for name, at in values.items():
            reason = rows.reason(f"{role} is negative or not a number", at)
            faults[reason] = faults.get(reason, False) | (~(found[name] >= 0) & ~blank[name])
        _, usable, rejected = rows.screen(chunk, faults)
        for line, reason, row in rejected.head(1).to_numpy():
            raise InputError(f"{source.place(line)}: {reason}. The row is: {row[:200]}")
        if (usable & blank["value"]).any():
            source.note(f"Ages with no {role} are left out.")
        kept = usable & ~np.all(list(blank.values()), axis=0)
        codes = {column: rows.codes(chunk, at, column, kept) for column, at in groups.items()}
        others = {
            name: rows.rate(chunk, "mu", at)
            if name == "mx"
            else rows.numbers.read(chunk, at, name == "ex")
            for name, at in beside.items()
        }
        columns = {**codes, "age": age, "width": width, **found, **others, "line": chunk.lines}
        tables.append(pd.DataFrame(columns)[kept])
    if not sum(map(len, tables)):
        selected = " that `where` selects" if rows.where else ""
        raise InputError(f"{source.name} has no rates{selected}.")
    table = pd.concat(tables, ignore_index=True)
    for column in groups:
        table[column] = np.array(rows.levels[column])[table[column]]
    if {"mx", "ex"} & set(table) and (np.isinf(table["width"]) | (table["value"] == 1)).any():
        carrier = "mx" if "mx" in table else "ex"
        table["force"] = table["mx"] if carrier == "mx" else 1 / table["ex"]
        rows.used.add(beside[carrier])
    Unused(rows)
    _refuse_repeats(rows, table, list(groups))
    return table


def _beside(rows: Rows) -> dict[str, int]:
    """A life table's other columns, which show what its q covers and how it goes on."""
    found: dict[str, int] = {}
    for at, header in enumerate(rows.source.header):
        tests = {
            "mx": is_usual(header, "mu"),
            "ex": key(header) in _EXPECTATIONS and header.strip() not in ("E", "Ex"),
            "lx": is_usual(header, "lx") and "L" not in header,
        }
        for name, fits in tests.items():
            if fits and at not in rows.roles.values():
                found.setdefault(name, at)
    return found


def _agrees_with_lx(rows: pd.DataFrame) -> bool:
    """Whether q takes lx from each row to the next."""
    if "lx" not in rows or len(rows) < 3:
        return False
    following = (rows["lx"] * (1 - rows["value"])).to_numpy()[:-1]
    return bool(np.mean(np.isclose(following, rows["lx"].to_numpy()[1:], rtol=1e-3)) > 0.7)


def _refuse_repeats(rows: Rows, table: pd.DataFrame, groups: list[str]) -> None:
    repeated = table.duplicated([*groups, "age"])
    if not repeated.any():
        return
    source, example = rows.source, ""
    for at, cells in enumerate(rows.sample.cells):
        levels = cells.filter(rows.selected(rows.sample)).drop_null().unique()
        splits = at == rows.roles.get("year") or at not in rows.used
        if splits and 1 < len(levels) <= repeated.sum() / table["age"].nunique() * 2 + 1:
            example = f" (--where {source.called(at)}={levels[len(levels) - 1].as_py().strip()})"
            break
    raise InputError(
        f"{source.name} gives age {table['age'][repeated].iloc[0]:g} more than once. Choose one "
        f"table with `where`{example}, or split the study with `by`."
        + source.places.see(rows.own_headers("age"), table["line"][repeated].iloc[0])
    )
