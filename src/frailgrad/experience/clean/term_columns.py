"""A portfolio's columns of terms: their numbers and words, their defaults, and their faults."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.numbers import parse_number
from frailgrad.experience.clean.policy_statuses import (
    DEPENDANT,
    says,
    with_status,
)
from frailgrad.experience.clean.record_columns import Columns
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.read import header_text
from frailgrad.experience.read.source import Chunk, by_value, matches
from frailgrad.experience.read.spellings import fold, is_missing, squeeze
from frailgrad.settings.pensions import (
    LARGEST_INCREASE,
    PensionTerms,
    fraction_named,
)
from frailgrad.settings.valuation import BENEFITS

PAYS_ONCE = np.array([not re.search("annuity|pension|^$", name) for name in [*BENEFITS, ""]])
"""By the number of a product. The last is for an unknown one."""
_NOTHING = ("no", "n", "nil", "none", "false", "level", "single")
_AROUND_A_NUMBER = r"(?i)^\s*fixed|fixed\s*$|\s*(?:p\.?a\.?|per annum|years?|yrs?)\s*$"
# No increase or share of a pension is so few per cent.
_LEAST_PERCENT = {"increase": 0.1, "revaluation": 0.1, "spouse_share": 1, "proportion_married": 1}


class TermColumns:
    """One chunk's terms and faults, as they are read."""

    def __init__(self, rows: Rows, chunk: Chunk, product: Array, defaults: PensionTerms) -> None:
        self._rows, self._defaults = rows, defaults
        self.chunk, self.product, self.is_annuity = chunk, product, ~PAYS_ONCE[product]
        self.columns, self.faults = Columns(), Faults()
        self._is_dependant = with_status(rows, chunk, DEPENDANT)
        if "product" in rows.roles:
            self._is_dependant |= says(rows.text(chunk, "product"), DEPENDANT)

    def read(
        self,
        role: str,
        numbers: Callable[[Chunk, str], Array],
        words: Callable[[str], float] = lambda text: np.nan,
    ) -> Array:
        """NaN where it is blank, 0 for a word such as nil, and -inf where it cannot be read."""
        if role not in self._rows.roles:
            return np.full(len(self.chunk), np.nan)

        def meaning(text: str) -> float:
            if squeeze(text) in _NOTHING:
                return 0.0
            return np.nan if is_missing(text) else np.nan_to_num(words(text), nan=-np.inf)

        values = np.array(numbers(self.chunk, role))
        if (unread := np.isnan(values)).any():
            cells = self.chunk.taken(self._rows.roles[role], np.flatnonzero(unread))
            values[unread] = by_value(cells, meaning, float)
        return values

    def share(self, role: str, words: Callable[[str], float] | None = None) -> Array:
        """A column in which most numbers could only be percentages must say that they are."""
        rows, values = self._rows, self.read(role, self._as_share, words or _share_named)
        most = LARGEST_INCREASE if role in ("increase", "revaluation") else 1
        given = values[np.abs(values) > 0]
        if self.chunk is rows.sample and np.sum(given > most) > len(given) / 2:
            header, cells = rows.layout.header(role), self.chunk.only_text(rows.roles[role])
            if not (header_text.scale_of(header) or matches(cells, "%").any()):
                raise InputError(
                    f"{rows.source.name}: '{header}' holds numbers such as {given.max():g}, where "
                    "0.03 would be 3%. If they are percentages, say so in `header_words`: "
                    f"{rows.add_words(role, '%')}."
                )
        return values

    def _as_share(self, chunk: Chunk, role: str) -> Array:
        """A workbook holds 0.03 where it shows 3%, whatever the header says."""
        rows, header = self._rows, self._rows.layout.header(role)
        if header_text.scale_of(header) != 100:
            return rows.rate(chunk, role)
        bare = ~matches(rows.sample.only_text(rows.roles[role]), "%")
        seen = np.abs(rows.number(rows.sample, role, small=True))[bare]
        if not (np.any(seen > 0) and np.nanmax(seen) <= _LEAST_PERCENT[role]):
            shares = rows.rate(chunk, role)
            is_tiny = (shares != 0) & (np.abs(shares) <= _LEAST_PERCENT[role] / 100)
            return np.where(
                is_tiny & ~matches(chunk.only_text(rows.roles[role]), "%"), -np.inf, shares
            )
        rows.source.note(
            f"In '{header}', {np.nanmax(seen):g} is read as {100 * np.nanmax(seen):g}%."
        )
        return rows.number(chunk, role, small=True)

    def take(
        self, name: str, own: Array, least: float, most: float, role: str = "", blank: float = 0.0
    ) -> None:
        """The file's `own` values from the column of this role, or else the default."""
        role, words = role or name, name.replace("_", " ")
        fault = f"{words} not a number from {least:g} to {most:g}"
        self.reject((own < least) | (own > most), fault, role)
        fault = f"{words} can be valued for annuities and pensions, but not for this product"
        self.reject(~self.is_annuity & (np.nan_to_num(own) != 0), fault, role)
        default = getattr(self._defaults, name)
        if default is None:
            default = np.nan if name == "start_age" else blank
        if name in ("guarantee", "spouse_share"):
            default = np.where(self._is_dependant, 0, default)
        values = np.where(np.isnan(own), default, own)
        self.columns[name] = np.where(self.is_annuity, values, np.nan)

    def reject(self, rows: Array, fault: str, *roles: str) -> None:
        if rows.any():
            self.faults[self._rows.reason(fault, *roles)] = rows


def _share_named(text: str) -> float:
    """Such as `2/3`, `Fixed 3%` or `3% p.a.`."""
    if "%" in text:
        return parse_number(re.sub(_AROUND_A_NUMBER, "", text), ".")
    return fraction_named(text)


def years_named(text: str) -> float:
    """Such as `5 years`."""
    return parse_number(re.sub(_AROUND_A_NUMBER, "", text), ".")


def is_nothing(text: str) -> bool:
    return is_missing(text) or fold(text) in (*_NOTHING, "0")
