"""Reading a spouse's share of a pension, and the spouse's age and sex."""

from __future__ import annotations

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.by_dates import TO_EXACT_AGE
from frailgrad.experience.clean.dates import BLANK, Dates, years_since
from frailgrad.experience.clean.record_columns import Columns
from frailgrad.experience.clean.term_columns import TermColumns, is_nothing
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read import header_text
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.source import by_value
from frailgrad.experience.read.spellings import SEXES, is_missing, sex_label, squeeze
from frailgrad.settings.pensions import (
    PensionTerms,
)

UNKNOWN_SEX = -1
_MARRIED = dict.fromkeys(["y", "yes", "true", "m", "married", "partnered", "civilpartner"], 1.0)
_MARRIED |= dict.fromkeys(
    ["s", "w", "d", "unmarried", "widow", "widower", "widowed", "divorced"], 0.0
)
_OF_A_SPOUSE = ("spouse_age", "spouse_birth_date", "spouse_sex")
_YOUNGEST_SPOUSE = 12


class SpouseReader:
    """`day` is that of the valuation."""

    def __init__(self, rows: Rows, defaults: PensionTerms, dates: Dates, day: int | None) -> None:
        self._rows, self._defaults, self._dates, self._day = rows, defaults, dates, day

    def read(self, part: TermColumns, policies: Columns, sexes: Array) -> None:
        """Add the spouses of these `policies`, whose members have these sexes."""
        has_column = {"spouse_share", "spouse_amount"} & set(self._rows.roles)
        if not has_column and self._defaults.spouse_share is None:
            self._require_no_spouse(part)
            return
        defaults, own_age = self._defaults, self._spouses_age(part)
        share = part.share("spouse_share")
        if "spouse_amount" in self._rows.roles:
            share = np.where(np.isnan(share), self._share_of_amount(part), share)
        is_named = ~np.isnan(own_age)
        if defaults.spouse_share is None:
            fault = "a spouse is named, but the share of the pension is blank"
            part.reject(is_named & np.isnan(share), fault, "spouse_share", "spouse_amount")
        source = "spouse_share" if "spouse_share" in self._rows.roles else "spouse_amount"
        part.take("spouse_share", share, 0, 1, source)

        married = part.share("proportion_married", _married)
        assumed = 1.0 if defaults.proportion_married is None else defaults.proportion_married
        married = np.where(np.isnan(married), np.where(is_named, 1.0, assumed), married)
        has_share = part.columns["spouse_share"] > 0
        fault = "neither married nor single, nor a proportion"
        part.reject(has_share & ~((married >= 0) & (married <= 1)), fault, "proportion_married")
        has_spouse = has_share & (married > 0)

        sex = self._spouses_sex(part, sexes, has_spouse)
        age = np.where(is_named, own_age, self._assumed_age(policies["age"], sexes, sex))
        fault = "the spouse's age is not given (`portfolio.spouse_age_gap`)"
        if defaults.spouse_age_gap is not None:
            fault = "the spouse's age is not given, and the age gap needs the member's sex"
        elif {"spouse_age", "spouse_birth_date"} & set(self._rows.roles):
            fault = fault[:-1] + ", or `portfolio.proportion_married: 0` if there is no spouse)"
        part.reject(has_spouse & np.isnan(age), fault, "spouse_age", "spouse_birth_date")
        possible = (age >= _YOUNGEST_SPOUSE) & (age <= self._rows.intake.max_age)
        fault = "the spouse's age or birth date is not a possible one"
        part.reject(has_spouse & ~possible, fault, "spouse_age", "spouse_birth_date")
        part.columns |= {
            "proportion_married": np.where(has_share, married, np.nan),
            "spouse_age": np.where(has_spouse, age, np.nan),
            "spouse_sex": np.where(has_spouse, sex, UNKNOWN_SEX),
        }

    def _share_of_amount(self, part: TermColumns) -> Array:
        rows = self._rows
        own, members = (rows.layout.header(role) for role in ("spouse_amount", "sum_assured"))
        amount = part.read("spouse_amount", rows.quantity)
        fault = "the spouse's pension is too small for an amount (`portfolio.columns.spouse_share`)"
        with np.errstate(divide="ignore", invalid="ignore"):
            share = amount * (header_text.payments_a_year(own) or 1) / rows.amount(part.chunk)
        units = [
            (header_text.payments_a_year(x) or 1, header_text.money_scale_of(x) or 1)
            for x in (own, members)
        ]
        part.reject((share > 0) & (share < 0.1) & (amount <= 100), fault, "spouse_amount")
        if units[0] != units[1]:
            rows.source.warn(f"'{own}' and '{members}' are read in different units.")
        return np.where(amount == 0, 0.0, share)

    def _spouses_age(self, part: TermColumns) -> Array:
        """NaN where it is blank, and negative where it is not a possible one."""
        rows, age = self._rows, part.read("spouse_age", self._rows.years)
        age = np.where(age == 0, np.nan, age)
        if "spouse_age" in rows.roles and not rows.has_fractions("spouse_age"):
            basis = header_text.age_basis_of(rows.layout.header("spouse_age"))
            age = age + TO_EXACT_AGE[basis or "exact"]
        if "spouse_birth_date" in rows.roles:
            assert self._day is not None
            days = self._dates.read(part.chunk, rows.roles["spouse_birth_date"], self._day)
            age = np.where(days == BLANK, age, np.nan_to_num(years_since(days, self._day), nan=-1))
        return age

    def _spouses_sex(self, part: TermColumns, sexes: Array, has_spouse: Array) -> Array:
        rows, default = self._rows, self._defaults.spouse_sex
        sex = np.where(sexes == UNKNOWN_SEX, UNKNOWN_SEX, 1 - sexes)
        if default:
            sex = np.full(len(sexes), SEXES.index(default))
        if "spouse_sex" not in rows.roles:
            return sex

        def place(text: str) -> int:
            """In the codes of the member's column, if there is one."""
            label = rows.label(rows.roles["sex"], text) if "sex" in rows.roles else sex_label(text)
            return SEXES.index(label) if label in SEXES else UNKNOWN_SEX

        cells = rows.text(part.chunk, "spouse_sex")
        own, is_blank = by_value(cells, place, int), by_value(cells, is_missing, bool)
        fault = "the spouse's sex is neither male nor female"
        part.reject(has_spouse & ~is_blank & (own == UNKNOWN_SEX), fault, "spouse_sex")
        return np.where(is_blank, sex, own)

    def _assumed_age(self, age: Array, sexes: Array, spouses: Array) -> Array:
        gap = self._defaults.spouse_age_gap
        if self._defaults.spouse_age is not None:
            return np.full(len(age), self._defaults.spouse_age)
        if not gap:
            return age if gap == 0 else np.full(len(age), np.nan)
        older_by = np.where(sexes == SEXES.index("male"), -gap, gap) * (sexes != spouses)
        return np.where(sexes == UNKNOWN_SEX, np.nan, age + older_by)

    def _require_no_spouse(self, part: TermColumns) -> None:
        rows = self._rows
        for role in (role for role in _OF_A_SPOUSE if role in rows.roles):
            if not by_value(rows.text(part.chunk, role), is_nothing, bool).all():
                raise InputError(
                    f"{rows.source.name}: '{rows.layout.header(role)}' is of a spouse, and nothing "
                    "gives the spouse's share of the pension. Name its column in `columns` "
                    "(--column spouse_share=NAME), or set one for all, which may be 0: "
                    f"{flag('portfolio.spouse_share', '50%')}."
                )


def _married(text: str) -> float:
    return _MARRIED.get(squeeze(text), np.nan)
