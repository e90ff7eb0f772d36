"""Columns that the study does not use, and asking about any that looks as if it should."""

from __future__ import annotations

import re
import shlex
from datetime import date

import numpy as np
import pyarrow as pa

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import ignored_columns, key
from frailgrad.experience.clean.statuses import Status, usual_status
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.header_text import age_basis_of, scale_of, time_unit_of
from frailgrad.experience.read.source import Chunk, by_value, matches
from frailgrad.experience.read.spellings import spaced

_MOST_LISTED = 30
_COUNTS = re.compile(
    r"n|nb|num|number|freq|frequency|w|wt|wgt|weights?|(case|sample|sampling|survey)weights?"
    r"|(numberof|noof|num|nb|n|total)?(policies|members|persons|people|lives|pensioners|"
    r"annuitants|employees|records|cases)(count)?|(policy|member|life|row|record)count"
)
_DEATH_DATE = re.compile(r"\b(death|died|deceased|dod)\b")
_EXIT_DATE = re.compile(r"\b(laps|surrender|withdr|terminat|cancel|leav|left|exit|transfer)")
_OF_ANOTHER = re.compile(r"spouse|partner|notif|report|paid|benefit|value|amount|age|rate|year")
_STATUS = re.compile(r"status|reason|cause|event|outcome|decrement|state|exit")
_UNITS = {"unit", "units", "scale", "multiplier", "timeunit", "per"}


class Unused:
    """Lists a file's unused columns. `doubted` are those of them that `ignore` does not name."""

    def __init__(self, rows: Rows) -> None:
        self._rows, source = rows, rows.source
        self.positions = [
            at
            for at, header in enumerate(source.header)
            if at not in rows.used and (header.strip() or rows.sample.cells[at].drop_null())
        ]
        self.names = [source.called(at)[:40] for at in self.positions]
        ignored = ignored_columns(source, rows.intake.ignore)
        self._doubted = {at: source.header[at] for at in self.positions if at not in ignored}
        if self.names:
            more = len(self.names) - _MOST_LISTED
            listed = ", ".join(f"'{name}'" for name in self.names[:_MOST_LISTED])
            source.note(f"Not used: {listed}" + (f" and {more:,} more." if more > 0 else "."))
        for at, header in self._doubted.items():
            self._check_units(at, header)
            if rows.kind in ("census", "lives", "members", "portfolio") and _COUNTS.fullmatch(
                key(header)
            ):
                self._check_counts(at, header)

    def check_ends(self, chunk: Chunk, in_force: Array, surviving: Array) -> None:
        """Ask about a column that ends a record which is read as in force or as no death."""
        named_status = {"status", "died"} & set(self._rows.intake.columns)
        for at, header in self._doubted.items():
            words = spaced(header)
            if _OF_ANOTHER.search(words):
                continue
            found = {}
            if _DEATH_DATE.search(words):
                found["death_date"] = _past_dates(chunk.cells[at], surviving)
            elif _EXIT_DATE.search(words):
                found["exit_date"] = _past_dates(chunk.cells[at], in_force)
            if _STATUS.search(words) and not named_status:
                found["status"] = surviving & (
                    by_value(chunk.cells[at], usual_status, np.int8) == Status.DIED
                )
            for role, ends in found.items():
                if ends.any():
                    row = int(ends.argmax())
                    where = self._rows.source.places.row(chunk.lines[row])
                    mend = f"give --column {shlex.quote(f'{role}={self._rows.source.called(at)}')}"
                    if role in self._rows.roles:
                        mend = f"copy such values into '{self._rows.layout.header(role)}'"
                    raise self._ask(
                        at,
                        f"holds '{chunk.cells[at][row].as_py()[:30]}' on {where}, where no "
                        f"such death or exit is read. If it ends that record, {mend}",
                    )

    def _check_counts(self, at: int, header: str) -> None:
        rows = self._rows
        values = rows.numbers.read(rows.sample, at, small=True)
        values = values[~np.isnan(values)]
        if "count" in rows.roles or "count" in rows.intake.columns or np.all(values == 1):
            return
        numbering = len(values) > 2 and np.all(np.diff(values) == 1)
        payments = key(header).startswith("freq") and set(values) <= {0, 1, 2, 4, 12, 26, 52}
        kilograms = key(header) in ("w", "wt", "weight") and np.all((values > 25) & (values < 450))
        one_life = "id" in rows.roles and "polic" in key(header)
        if not (numbering or payments or kilograms or one_life or "kg" in header):
            flag = shlex.quote(f"count={rows.source.called(at)}")
            raise self._ask(
                at,
                f"looks like the number of lives in a row. If so, give --column {flag}",
            )

    def _check_units(self, at: int, header: str) -> None:
        rows, intake = self._rows, self._rows.intake
        values = rows.sample.cells[at].drop_null().unique()[:1000].to_pylist()
        coded = any(text.isdigit() and text.strip("0") != "1" for text in values)  # business units
        if key(header) in _UNITS and not (coded or intake.time_unit or intake.rates_per):
            for text in values:
                if scale_of(text) or time_unit_of(text) not in (None, "years"):
                    raise self._ask(
                        at,
                        f"holds '{text[:30]}'. If that is the unit of another column, write it in "
                        "brackets in that column's header",
                    )
        bases = set(map(age_basis_of, values)) if len(values) < 4 else {None}
        if None not in bases and bases - {intake.age_basis} and "birth_date" not in rows.roles:
            rows.source.warn(
                f"'{header}' holds {' and '.join(values)}, but every age is read as age "
                f"{intake.age_basis} birthday (`age_basis`)."
            )

    def _ask(self, at: int, doubt: str) -> InputError:
        source = self._rows.source
        return InputError(
            f"{source.name}: '{source.called(at)}' is not used, but {doubt}. If it has no bearing "
            "on the study, list it in the setting `ignore`."
        )


def _past_dates(cells: pa.Array, rows: Array) -> Array:
    """Which of these rows hold a date that is not a placeholder or in a later year."""

    def is_past(text: str) -> bool:
        years = re.findall(r"(?<!\d)\d{4}(?!\d)", text)
        return all(1900 < int(year) <= date.today().year for year in years)

    dated = rows & matches(cells, r"^\s*\d{1,4}[-/. ]\w+[-/. ]\d*[1-9]|^\s*[1-4]\d{4}\s*$")
    dated[dated] = by_value(cells.filter(dated), is_past, bool)
    return dated
