"""Reading a mortality table: qx, lx or mu by age, or the Society of Actuaries' XTbML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.codes import is_missing
from frailgrad.experience.clean.grouped import parse_age
from frailgrad.experience.clean.rows import Rows
from frailgrad.experience.expose.labels import output_name
from frailgrad.experience.read import limits
from frailgrad.experience.read.formats import first_bytes
from frailgrad.experience.read.source import by_value
from frailgrad.settings.intake import Intake, intake_from
from frailgrad.text import Decoder, decode

_OLDEST = 1000
_VALUE_ROLES = ("qx", "lx", "mu")
# XTbML's codes for lapses, claims, recoveries, remarriage, projection scales and selection factors.
_NOT_MORTALITY = {"5", "8", "14", "18", "22", "50", "80", "82", "86"}
_LIFE_TABLE = "57"
_MEANINGS = {
    "qx": "qx is the chance of dying within a year of exact age x.",
    "lx": "qx is 1 - l(x+1)/l(x), so the last age given has none.",
    "year": "mu at age x holds over the year from x, so qx is 1 - exp(-mu) (`mu_timing`).",
    "exact": "mu is at exact age x and is log-linear between ages, so the last age has no qx.",
}


def read_table(
    path: str | Path, intake: Intake | None = None, name: str | None = None, **settings: Any
) -> tuple[pd.DataFrame, list[str]]:
    """A table's grouping columns, `age` and `qx`, and sentences on how it was read.

    A study's own settings will do: those in `where` and `by` apply if the table has the column.
    Its sexes are kept apart in any case.
    """
    path, intake = Path(path), intake_from(intake, settings)
    name = name or path.name
    start = first_bytes(path, name, 2000)
    if Decoder(start, name).decode(start).lstrip().startswith("<"):
        table, role, notes = _read_xtbml(path, name)
        return _as_qx(table, [], role, name, intake), [*notes, _MEANINGS[role]]
    # Roles such as `age` may have been named for the study's experience and not for this file.
    own = {role: column for role, column in intake.columns.items() if role in _VALUE_ROLES}
    try:
        rows = Rows(path, name, intake, ["table"])
    except InputError:
        if own == intake.columns:
            raise
        rows = Rows(path, name, intake.model_copy(update={"columns": own}), ["table"])
    role = next(role for role in _VALUE_ROLES if role in rows.roles)
    table, groups = _read_rows(rows, role)
    meaning = _MEANINGS[intake.mu_timing if role == "mu" else role]
    notes = [*rows.source.notes, meaning, *rows.source.warnings]
    return _as_qx(table, groups, role, name, intake), notes


def _read_rows(rows: Rows, role: str) -> tuple[pd.DataFrame, list[str]]:
    layout, name = rows.layout, rows.source.name
    rows.where = {k: values for k, values in rows.where.items() if layout.find(k) is not None}
    places = {output_name(k): layout.find(k) for k in rows.intake.by}
    if rows.roles.get("sex") not in places.values():
        places["sex"] = rows.roles.get("sex")
    groups = {column: at for column, at in places.items() if at is not None}
    tables = []
    for chunk in rows:
        age, width = by_value(rows.text(chunk, "age"), parse_age, float).T
        value = rows.number(chunk, role) if role == "lx" else rows.rate(chunk, role)
        blank = by_value(rows.text(chunk, role), is_missing, bool)
        faults = {
            "the age is missing or not a whole number": ~(age % 1 == 0) | (age < 0),
            f"the age is above {_OLDEST}": age > _OLDEST,
            "the age is a band, and a table needs single ages": np.isfinite(width) & (width != 1),
            f"{role} is negative or not a number": ~(value >= 0) & ~blank,
        }
        _, usable, rejected = rows.screen(chunk, faults)
        for line, reason, row in rejected.head(1).to_numpy():
            raise InputError(f"{name}, line {line}: {reason}. The row is: {row[:200]}")
        if (usable & blank).any():
            rows.source.note(f"Ages with no {role} are left out.")
        kept = usable & ~blank
        codes = {column: rows.codes(chunk, at, column, kept) for column, at in groups.items()}
        tables.append(pd.DataFrame({**codes, "age": age, "value": value})[kept])
    if not sum(map(len, tables)):
        raise InputError(f"{name} has no rates{' that `where` selects' * bool(rows.where)}.")
    table = pd.concat(tables)
    for column in groups:
        table[column] = np.array(rows.levels[column])[table[column]]
    if "sex" in groups and "sex" not in rows.intake.by and table["sex"].nunique() == 1:
        del groups["sex"]
    return table, list(groups)


def _read_xtbml(path: Path, name: str) -> tuple[pd.DataFrame, str, list[str]]:
    from defusedxml import DefusedXmlException, ElementTree

    limits.enforce(limits.XML_BYTES, path.stat().st_size, "bytes of XML", name)
    try:
        root = ElementTree.fromstring(decode(path.read_bytes(), name).lstrip())
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise InputError(f"{name} is not valid XTbML: {error}.") from None
    title = (root.findtext(".//{*}TableName") or name).strip()
    kind = root.find(".//{*}ContentType")
    code = None if kind is None else kind.get("tc")
    if code in _NOT_MORTALITY:
        raise InputError(f"{name}: '{title}' is not a table of mortality, but of {kind.text}.")
    tables = root.findall("{*}Table")
    axes = [
        [(axis.findtext("{*}AxisName") or "").strip() for axis in t.iterfind(".//{*}AxisDef")]
        for t in tables
    ]
    by_age = [
        table
        for table, names in zip(tables, axes, strict=True)
        if len(names) == 1 and "age" in names[0].lower()
    ]
    if len(by_age) != 1:
        found = "; ".join(" and ".join(names) for names in axes) or "nothing"
        raise InputError(
            f"{name}: '{title}' has no single ultimate table by age alone, but rates by {found}. "
            "A select or generational table cannot be used. Save the rates you want as CSV."
        )
    notes = [f"Read as XTbML: '{title}'."]
    if len(tables) > 1:
        notes.append("It is a select and ultimate table. Only the ultimate rates are used.")
    try:
        scale = 10 ** float(by_age[0].findtext(".//{*}ScalingFactor") or 0)
        cells = [y for y in by_age[0].iterfind(".//{*}Y") if (y.text or "").strip()]
        rates = [(int(y.get("t", "")), float(y.text) / scale) for y in cells]
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name}: an age or a rate is not a number ({error}).") from None
    if not rates or not all(rate >= 0 for _, rate in rates):
        raise InputError(f"{name}: '{title}' does not hold rates of mortality.")
    role = "lx" if code == _LIFE_TABLE and rates[0][1] > 1 else "qx"
    return pd.DataFrame(rates, columns=["age", "value"]), role, notes


def _as_qx(
    table: pd.DataFrame, groups: list[str], role: str, name: str, intake: Intake
) -> pd.DataFrame:
    results = []
    for values, rows in table.groupby(groups, sort=False) if groups else [((), table)]:
        age, value = rows.sort_values("age")[["age", "value"]].to_numpy(float).T
        _refuse_gaps(age, name)
        with np.errstate(divide="ignore", invalid="ignore"):
            qx = _TO_QX[intake.mu_timing if role == "mu" else role](value)
        if role == "lx" and (qx < 0).any():
            raise InputError(f"{name}: lx rises after age {age[np.argmax(qx < 0)]:g}.")
        if (qx > 1).any() or (role == "mu" and (value[age < 90] > 1).any()):
            raise InputError(
                f"{name}: {role} is above 1 at age {age[np.argmax(value > 1)]:g}. If the rates "
                "are per mille, set `rates_per` to 1000."
            )
        labels = dict(zip(groups, values, strict=True))
        results.append(pd.DataFrame({**labels, "age": age[: len(qx)].astype(int), "qx": qx}))
    result = pd.concat(results).dropna().reset_index(drop=True)
    if result.empty:
        raise InputError(f"{name} has too few ages to give a rate.")
    return result


def _refuse_gaps(age: Array, name: str) -> None:
    steps = np.diff(age)
    if (steps == 0).any():
        raise InputError(
            f"{name} gives age {age[np.argmax(steps == 0)]:g} more than once. Choose one table "
            "with `where`, or keep them apart with `by`."
        )
    if (steps > 1).any():
        raise InputError(f"{name} has no rate at age {age[np.argmax(steps > 1)] + 1:g}.")


def _mean_force(mu: Array) -> Array:
    """The force over each year, when its logarithm is a straight line between exact ages."""
    before, after = mu[:-1], mu[1:]
    flat = np.isclose(before, after, atol=0) | (before == 0) | (after == 0)
    return np.where(flat, (before + after) / 2, (after - before) / np.log(after / before))


_TO_QX = {
    "qx": lambda qx: qx,
    "lx": lambda lx: 1 - lx[1:] / lx[:-1],
    "year": lambda mu: -np.expm1(-mu),
    "exact": lambda mu: -np.expm1(-_mean_force(mu)),
}
