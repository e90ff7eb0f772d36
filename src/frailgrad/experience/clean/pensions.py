"""Reading the terms of annuities and pensions: increases, start, guarantee and spouse."""

from __future__ import annotations

import re

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import Anniversaries
from frailgrad.experience.clean.dates import BLANK, Dates
from frailgrad.experience.clean.headers import key
from frailgrad.experience.clean.policy_statuses import (
    CHILD,
    DEFERRED,
    IN_PAYMENT,
    with_status,
)
from frailgrad.experience.clean.record_columns import Columns
from frailgrad.experience.clean.spouse_terms import SpouseReader
from frailgrad.experience.clean.term_columns import TermColumns, years_named
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.read import header_text
from frailgrad.experience.read.source import Chunk
from frailgrad.experience.read.spellings import spaced
from frailgrad.settings.pensions import (
    FREQUENCIES,
    LARGEST_INCREASE,
    LONGEST_GUARANTEE,
    OLDEST_START,
    PensionTerms,
    frequency_named,
)
from frailgrad.settings.valuation import BENEFITS, WITH_TERM

_NORMAL_RETIREMENT = r"(?i)normal|\b(?:nra|npa|nrd)\b"


class PensionReader:
    """A default holds for annuities and pensions alone. `day` is that of the valuation."""

    def __init__(self, rows: Rows, defaults: PensionTerms, dates: Dates, day: int | None) -> None:
        self._rows, self._defaults, self._dates, self._day = rows, defaults, dates, day
        self._spouses = SpouseReader(rows, defaults, dates, day)

    def read(self, chunk: Chunk, policies: Columns, sexes: Array) -> tuple[Columns, Faults]:
        """The terms that the file or the defaults give, for these `policies` and their sexes."""
        part = TermColumns(self._rows, chunk, policies["product"], self._defaults)
        for role in ("increase", "revaluation"):
            if self._is_given(role):
                part.take(role, part.share(role), -LARGEST_INCREASE, LARGEST_INCREASE)
        if self._is_given("guarantee"):
            years = part.read("guarantee", self._rows.years, years_named)
            part.take("guarantee", years, 0, LONGEST_GUARANTEE)
        self._read_start(part, policies["age"])
        self._read_frequency(part)
        self._spouses.read(part, policies, sexes)
        self._refuse_what_the_product_lacks(part, policies["age"])
        is_childs = with_status(self._rows, chunk, CHILD) & part.is_annuity
        fault = "a child's pension ends, so it needs the product temporary_annuity and a term"
        part.reject(is_childs & np.isinf(policies["term"]), fault, "status")
        if "guarantee" in self._rows.roles and is_what_is_left(self._rows, "guarantee"):
            part.columns["guarantee_left"] = part.columns.pop("guarantee")
        return part.columns, part.faults

    def _is_given(self, role: str) -> bool:
        return role in self._rows.roles or getattr(self._defaults, role) is not None

    def _read_start(self, part: TermColumns, age: Array) -> None:
        rows, chunk = self._rows, part.chunk
        is_paid = with_status(rows, chunk, IN_PAYMENT)
        if "status" in rows.roles:
            is_deferred = with_status(rows, chunk, DEFERRED)
            part.columns["in_payment"] = np.where(is_paid, 1, np.where(is_deferred, 0, np.nan))
        if not (self._is_given("start_age") or "retirement_date" in rows.roles):
            return
        own, role = part.read("start_age", rows.years), "start_age"
        if "retirement_date" in rows.roles:
            role, dated = "retirement_date", self._age_on_retiring(part, age)
            own = np.where(np.isnan(dated), own, dated)
        own = np.where(own == 0, np.nan, own)
        part.take("start_age", own, 0, OLDEST_START, role)
        if role in rows.roles and re.search(_NORMAL_RETIREMENT, spaced(rows.layout.header(role))):
            return  # Some retire early.
        part.reject(is_paid & (own > age + 1), "it is in payment, but its start is later", role)

    def _age_on_retiring(self, part: TermColumns, age: Array) -> Array:
        rows, today = self._rows, self._day
        assert today is not None
        days = self._dates.read(part.chunk, rows.roles["retirement_date"], today + 60 * 366)
        ages = age + (days - today) / header_text.IN_A_YEAR["days"]
        if "birth_date" in rows.roles:
            births = self._dates.read(part.chunk, rows.roles["birth_date"], today)
            known = (births > BLANK) & (days > births)
            ages[known] = Anniversaries.of(births[known]).exact(days[known])
        part.reject(days < BLANK, "retirement date not a date", "retirement_date")
        return np.where(days > BLANK, ages, np.nan)

    def _read_frequency(self, part: TermColumns) -> None:
        """That of an assurance would be of its premiums, which are not valued."""
        if not self._is_given("frequency"):
            return
        rows, own = self._rows, part.read("frequency", self._rows.number, frequency_named)
        own = np.where(part.is_annuity & (own != 0), own, np.nan)
        words = rows.layout.header("frequency") if "frequency" in rows.roles else ""
        if re.search("(?i)month|interval", words):
            months = rows.number(part.chunk, "frequency")
            own = np.where(part.is_annuity & (months > 0), 12 / np.fmax(months, 1e-9), own)
        unknown = ~np.isnan(own) & ~np.isin(own, FREQUENCIES)
        part.reject(unknown, "frequency not a usual number of payments a year", "frequency")
        part.take("frequency", own, 1, max(FREQUENCIES), blank=np.nan)
        header = rows.layout.header("sum_assured")
        if np.any(part.columns["frequency"] > 1) and not header_text.payments_a_year(header):
            if key(header) == "payment":
                raise InputError(
                    f"{rows.source.name}: '{header}' may be each instalment or those of a year. "
                    f"Say which with `header_words`: {rows.add_words('sum_assured', 'monthly')} "
                    f"or {rows.add_words('sum_assured', 'yearly')}."
                )
            rows.source.note(f"'{header}' is a year's amount, however often it is paid.")

    def _refuse_what_the_product_lacks(self, part: TermColumns, age: Array) -> None:
        product, terms = np.array([*BENEFITS, ""]), part.columns
        for name, role, lacks in (
            ("increase", "an increase", product == "increasing_annuity"),
            ("frequency", "a frequency", product == "annuity_continuous"),
        ):
            if name in terms:
                has_it = np.nan_to_num(terms[name]) != 0
                part.reject(has_it & lacks[part.product], f"this product cannot have {role}", name)
        if "start_age" in terms:
            is_deferred = (terms["start_age"] > age) & np.isin(product, WITH_TERM)[part.product]
            fault = "a temporary annuity cannot be valued before its start"
            part.reject(is_deferred, fault, "start_age", "retirement_date")


def is_what_is_left(rows: Rows, role: str) -> bool:
    """Whether the header of a term or a guarantee says that it runs from the valuation date."""
    return bool(re.search(r"(?i)remain|left|outstanding|unexpired", rows.layout.header(role)))
