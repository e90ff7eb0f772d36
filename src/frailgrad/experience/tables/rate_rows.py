"""The rows of a table or a scale: an age or band, any groups, and rates. A faulty one stops."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.ages import BAND_ROLES, Ages
from frailgrad.experience.clean.headers import key
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.expose.labels import output_name
from frailgrad.experience.read.headings import sexed_columns
from frailgrad.experience.read.refusals import FaultyFile, either, flag, one_of
from frailgrad.experience.read.source import Chunk, by_value, matches
from frailgrad.experience.read.spellings import SEXES, is_missing, sex_label
from frailgrad.experience.tables.labels import is_blend, sex_stated
from frailgrad.settings.cells import is_place

OLDEST = {"table": 1000, "scale": 200}
ReadValues = Callable[[Chunk], tuple[dict[str, Array], Faults]]


def groups_of(rows: Rows, by: list[str]) -> dict[str, int]:
    """The columns of `by` that the file has, and its sexes. So too with `where`."""
    rows.narrow_where(rows.source.note)
    places = {output_name(name): rows.layout.find(name) for name in by if not is_place(name)}
    if rows.roles.get("sex") not in places.values():
        places["sex"] = rows.roles.get("sex")
    rows.require_sexes()
    groups = {column: at for column, at in places.items() if at is not None}
    rows.used |= set(groups.values())
    return groups


def sex_of_column(rows: Rows, role: str) -> str | None:
    """The one sex that the rates are for, by the nearest words that name one."""
    source, at = rows.source, rows.roles[role]
    if "sex" in rows.roles:
        return None
    sexed, header = sexed_columns(source), source.words(at)
    if at in sexed and sexed[at].sex in SEXES and {*SEXES} <= {x.sex for x in sexed.values()}:
        return sexed[at].sex
    if key(header) in ("qy", "ly"):
        return "female"
    stated = sex_stated([source.title, header, sex_label(source.sheet)])
    if stated or is_blend(source.title + header):
        return stated
    nearest = next((row for row in reversed(source.above) if any(row)), [])
    return sex_stated([header]) or sex_stated(nearest)


def read_rates(
    rows: Rows, groups: Mapping[str, int], rates: Mapping[str, int], read: ReadValues
) -> pd.DataFrame:
    """The groups, `age`, `width`, `line` and what `read` gives, for each row that has `rates`."""
    source, ages, tables = rows.source, Ages(rows), []
    if ages.unit != "years":
        raise InputError(
            f"{source.name}: '{ages.header}' is in {ages.unit}, but a table needs yearly rates by "
            f"years of age. If these are not human ages, raise `max_age` ({flag('max_age', 1000)})."
        )
    rows.used |= set(rates.values())
    oldest = OLDEST[rows.kind]
    for chunk in rows:
        age, width = ages.read(chunk)
        found, faults = read(chunk)
        blank = np.all(
            [by_value(chunk.cells[at], is_missing, bool) for at in rates.values()], axis=0
        )
        numbered = np.any([matches(chunk.cells[at], r"^\W*\d") for at in rates.values()], axis=0)
        uneven = rows.reason("the age band is not whole years", "age", *BAND_ROLES)
        no_age = ~(age % 1 == 0) | (age < 0)
        faults = {
            rows.reason("the age is missing or not a whole number", "age"): no_age,
            rows.reason(f"the age is above {oldest}", "age"): age > oldest,
            uneven: (width < 1) | (np.floor(width) < width),
            **{reason: holds & ~blank for reason, holds in faults.items()},
        }
        # With neither an age nor a rate, a row is a remark or belongs to another panel.
        _, usable, rejected = rows.screen(chunk, faults, remarks=np.isnan(age) & ~numbered)
        if len(rejected):
            has_age = not no_age[rejected.index].all()
            raise _faulty_row(rows, rejected, chunk.lines[usable & ~blank], has_age)
        if (usable & blank).any() and rows.kind == "scale":
            first = source.places.position(chunk.lines[usable & blank].min())
            source.warn(f"A blank rate, as on {first}, is filled in from those around it.")
        elif (usable & blank).any():
            source.note("Ages with no rate are left out.")
        kept = usable & ~blank
        codes = {column: rows.codes(chunk, at, column, kept) for column, at in groups.items()}
        columns = {**codes, "age": age, "width": width, **found, "line": chunk.lines}
        tables.append(pd.DataFrame(columns)[kept])
    if not sum(map(len, tables)):
        raise _no_rates(rows)
    table = pd.concat(tables, ignore_index=True)
    for column in groups:
        table[column] = np.array(rows.levels[column])[table[column]]
    return table


def refuse_repeats(rows: Rows, table: pd.DataFrame, keys: list[str], noun: str) -> None:
    """Several tables may be told apart by a column, or lie below each other."""
    repeated = table.duplicated(keys)
    if not repeated.any():
        return
    source, line = rows.source, table["line"][repeated].iloc[0]
    cause = f"{source.name} gives age {table['age'][repeated].iloc[0]:g} more than once."
    if noun == "scale":
        cause = f"{source.place(line)}: age {table['age'][repeated].iloc[0]:g} has a rate already."
    cause += source.places.see(rows.own_headers("age"), line)
    selected, most = rows.selected(rows.sample), table.groupby(keys).size().max()
    for at, cells in enumerate(rows.sample.cells):
        levels = cells.filter(selected).drop_null().unique().to_pylist()
        splits = (at == rows.roles.get("year") and "year" not in keys) or at not in rows.used
        labels = not matches(cells, r"^\s*0?[.,]\d").any()
        if splits and labels and 1 < len(levels) <= 2 * most and _splits(rows, at, table, keys):
            shown = levels if len(levels) < 10 else levels[-1:]
            choices = either(f"where.{source.called(at)}", map(str.strip, shown))
            raise InputError(
                f"{cause} Split the study with `by`, or choose one {noun} with `where`: {choices}."
            )
    ordered = table.sort_values("line", kind="stable").drop_duplicates("line")
    runs = ordered.groupby((ordered["age"].diff() < 0).cumsum())["line"]
    if 1 < runs.ngroups < len(ordered) / 2:
        choices = one_of(rows.rows_choice(lines.min(), lines.max()) for _, lines in runs)
        raise InputError(f"{cause} Choose one {noun} with `cells`: {choices}.")
    raise FaultyFile(f"{cause} Remove one of its rows, or tell them apart for `where` by a column.")


def _splits(rows: Rows, position: int, table: pd.DataFrame, keys: list[str]) -> bool:
    """Whether a column tells any of the repeated rows apart."""
    if rows.source.stacked_from or len(rows.sample) < len(table):
        return True
    levels = pd.Series(rows.sample.cells[position].to_pylist(), rows.sample.lines)
    told = table.assign(level=table["line"].map(levels))
    return bool(told.duplicated([*keys, "level"]).sum() < table.duplicated(keys).sum())


def _faulty_row(rows: Rows, rejected: pd.DataFrame, sound: Array, has_age: bool) -> InputError:
    """Rows with no age, above the `sound` lines or below them, may be no part of the table."""
    line, reason, row = rejected.iloc[0]
    cause = f"{rows.source.place(line)}: {reason}. The row is: {row[:200]}"
    if len(sound) and not has_age and not rejected["line"].between(sound.min(), sound.max()).any():
        choice = flag("cells", rows.source.cells_of(sound.min(), sound.max()))
        return InputError(f"{cause}. Mend it, or leave it out of the table with `cells`: {choice}.")
    return FaultyFile(f"{cause}. Mend it, or list in `blanks` a value that means no rate.")


def _no_rates(rows: Rows) -> InputError:
    source = rows.source
    for name in rows.where:
        at = rows.layout.require(name, "where")
        if not rows.matched[name]:
            levels = dict.fromkeys(
                rows.label(at, x) for x in rows.sample.cells[at].drop_null().to_pylist()
            )
            return InputError(
                f"{source.name} has no rates that `where` selects. Choose one of its own values: "
                f"{either(f'where.{name}', levels or ['VALUE'])}."
            )
    selected = " that `where` selects" if rows.where else ""
    return FaultyFile(f"{source.name} has no rates{selected}.")
