"""Reading the columns that `covariates` names, and the others that the audit may try."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.numbers import parse_number
from frailgrad.experience.clean.record_columns import COVARIATE, OTHER, Columns
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read import limits
from frailgrad.experience.read.source import Chunk, Held, by_value, matches
from frailgrad.experience.read.spellings import is_missing, spaced, tidy
from frailgrad.settings.covariates import AGE, columns_of

_BAND = re.compile(r"\d[\d,.]*\s*((-|–|to)\s*\d[\d,.]*|\+)")
_NUMBER = r"^-?\d+(\.\d+)?$"
_MOST_OTHER_COLUMNS, _LEAST_ROWS_A_LEVEL = 40, 4
# Such a column says how or when a record ended, so of course it goes with the deaths.
_OF_THE_OUTCOME = re.compile(
    r"\b(death|dead|died|deceas|dod\b|alive|surviv|claim|cause|reason|status|outcome|event|censor"
    r"|exit|end|stop|last|final|laps|surrender|terminat|report|notif|paid|settle|expect|expos|actual"
    r"|crude|duration|follow|time|date|qx?\b|mu\b|ae\b|id\b|name|in ?force|active)"
)


class CovariateColumns:
    """A column of text is a factor, and is read as codes. Any other is read as numbers."""

    def __init__(self, rows: Rows) -> None:
        self._rows, name = rows, rows.source.name
        if not all(term.columns and all(term.columns) for term in rows.terms):
            raise InputError(
                "In `covariates`, join the names of columns with one colon, as in sex:smoker or "
                "smoker:age."
            )
        self.positions = rows.use(columns_of(rows.terms), "covariates")
        if rows.kind == "grouped" and rows.roles.get(AGE) in self.positions.values():
            raise InputError(
                f"{name}: every graduation is by age, so leave it out of `covariates`. To let an "
                "effect change with age, name the two, as in smoker:age."
            )
        self._factors = {name for name in self.positions if self._is_factor(name)}
        counts = {x: len(rows.sample.cells[self.positions[x]].unique()) for x in self._factors}
        self._with_few_levels = {x for x, count in counts.items() if count <= limits.FACTOR_LEVELS}

    def read(self, chunk: Chunk) -> tuple[Columns, Faults]:
        """The numbers, and the rows that lack a number or a level."""
        rows, columns, faults = self._rows, {}, {}
        for name, position in self.positions.items():
            if name not in self._factors:
                columns[COVARIATE + name] = rows.numbers.read(chunk, position)
                reason = rows.reason(f"{name} missing or not a number", position)
                faults[reason] = np.isnan(columns[COVARIATE + name])
            elif name in self._with_few_levels:
                absent = by_value(chunk.cells[position], _is_absent, bool)
                faults[rows.reason(f"no {name}", position)] = absent
        return columns, faults

    def codes(self, chunk: Chunk, usable: Array) -> Columns:
        return {
            COVARIATE + name: self._rows.codes(chunk, at, COVARIATE + name, usable, limits.GROUPS)
            for name, at in self.positions.items()
            if name in self._factors
        }

    def _is_factor(self, name: str) -> bool:
        rows, position = self._rows, self.positions[name]
        if name in rows.intake.reference_levels or position == rows.roles.get("sex"):
            return True
        if rows.source.held.get(position) is Held.CATEGORIES:
            return True
        cells = rows.sample.cells[position].drop_null()
        texts = [text for text in cells[:1000].to_pylist() if not is_missing(text)]
        words = [np.isnan([parse_number(x, "."), parse_number(x, ",")]).all() for x in texts]
        levels = cells.unique()[: limits.OTHER_LEVELS + 1].to_pylist()
        has_bands = any(_BAND.fullmatch(text.strip()) for text in levels)
        return bool(sum(words) > len(words) / 2) or (
            has_bands and len(levels) <= limits.OTHER_LEVELS
        )


class OtherColumns:
    """The unused columns that have a few levels, and for `records` those of numbers too.

    Nothing in them can reject a row.
    """

    def __init__(self, rows: Rows, unused: Unused, records: bool) -> None:
        self._rows = rows
        self._factors: dict[str, int] = {}
        self._numbers: dict[str, int] = {}
        for at in list(unused.doubted)[:_MOST_OTHER_COLUMNS]:
            name, cells = rows.source.called(at), rows.sample.cells[at]
            if _OF_THE_OUTCOME.search(spaced(name)) or not rows.source.header[at].strip():
                continue
            levels = cells.drop_null().unique()
            are_numbers = len(levels) and matches(levels, _NUMBER).mean() > 0.95
            if len(levels) > limits.OTHER_LEVELS:
                if records and are_numbers:
                    self._numbers[OTHER + name] = at
            elif len(cells) >= _LEAST_ROWS_A_LEVEL * len(levels):
                self._factors[OTHER + name] = at

    def read(self, chunk: Chunk, usable: Array) -> Columns:
        columns = {
            name: self._rows.codes(chunk, at, name, usable, limits.FACTOR_LEVELS)
            for name, at in self._factors.items()
        }
        for name, at in self._numbers.items():
            cells = chunk.cells[at]
            numbers = pc.if_else(pc.match_substring_regex(cells, _NUMBER), cells, None)
            columns[name] = numbers.cast(pa.float32()).to_numpy(zero_copy_only=False)
        return columns


def _is_absent(text: str) -> bool:
    return is_missing(text) and tidy(text).lower() != "none"  # `none` can be a level.
