"""Reading the terms of annuities and pensions: increases, start, guarantee and spouse."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import Anniversaries
from frailgrad.experience.clean.by_dates import TO_EXACT_AGE
from frailgrad.experience.clean.dates import BLANK, Dates
from frailgrad.experience.clean.headers import key
from frailgrad.experience.clean.record_columns import Columns
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.read import header_text
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.source import Chunk, by_value, matches
from frailgrad.experience.read.spellings import SEXES, fold, is_missing, sex_label, squeeze
from frailgrad.settings.pensions import (
    FREQUENCIES,
    LARGEST_INCREASE,
    LONGEST_GUARANTEE,
    OLDEST_START,
    PensionTerms,
    fraction_named,
    frequency_named,
)
from frailgrad.settings.valuation import BENEFITS, WITH_TERM

PAYS_ONCE = np.array([not re.search("annuity|pension|^$", name) for name in [*BENEFITS, ""]])
"""By the number of a product. The last is for an unknown one."""
UNKNOWN_SEX = -1
_NOTHING = ("no", "n", "nil", "none", "false", "level", "single")
_MARRIED = dict.fromkeys(["y", "yes", "true", "married", "partnered", "civilpartner"], 1.0)
_MARRIED |= dict.fromkeys(["unmarried", "widow", "widower", "widowed", "divorced"], 0.0)
_IS_PAID = r"(?i)^\s*(pensioner|retired|in.?payment|annuitant|widow|spouse|dependa|beneficiary)"
_OF_A_SPOUSE = ("spouse_age", "spouse_birth_date", "spouse_sex")
_YOUNGEST_SPOUSE, _DAYS_A_YEAR = 12, 365.25


class PensionReader:
    """A default holds for annuities and pensions alone. `day` is that of the valuation."""

    def __init__(self, rows: Rows, defaults: PensionTerms, dates: Dates, day: int | None) -> None:
        self._rows, self._defaults, self._dates, self._day = rows, defaults, dates, day
        self._has_spouses = self._is_given("spouse_share") or "spouse_amount" in rows.roles

    def read(self, chunk: Chunk, policies: Columns, sexes: Array) -> tuple[Columns, Faults]:
        """The terms that the file or the defaults give, for these `policies` and their sexes."""
        part = _Part(self._rows, chunk, policies["product"], self._defaults)
        for role in ("increase", "revaluation"):
            if self._is_given(role):
                part.take(role, self._share(part, role), -LARGEST_INCREASE, LARGEST_INCREASE)
        if self._is_given("guarantee"):
            part.take("guarantee", part.read("guarantee", self._rows.years), 0, LONGEST_GUARANTEE)
        self._read_start(part, policies["age"])
        self._read_frequency(part)
        if self._has_spouses:
            self._read_spouse(part, policies, sexes)
        else:
            self._require_no_spouse(part)
        self._refuse_what_the_product_lacks(part, policies["age"])
        if "guarantee" in self._rows.roles and is_what_is_left(self._rows, "guarantee"):
            part.columns["guarantee_left"] = part.columns.pop("guarantee")
        return part.columns, part.faults

    def _is_given(self, role: str) -> bool:
        return role in self._rows.roles or getattr(self._defaults, role) is not None

    def _share(self, part: _Part, role: str) -> Array:
        """A column in which most numbers could only be percentages must say that they are."""
        rows, values = self._rows, part.read(role, self._rows.rate, fraction_named)
        most = LARGEST_INCREASE if role in ("increase", "revaluation") else 1
        given = values[np.abs(values) > 0]
        if part.chunk is rows.sample and np.sum(given > most) > len(given) / 2:
            header, cells = rows.layout.header(role), part.chunk.only_text(rows.roles[role])
            if not (header_text.scale_of(header) or matches(cells, "%").any()):
                raise InputError(
                    f"{rows.source.name}: '{header}' holds numbers such as {given.max():g}, where "
                    "0.03 would be 3%. If they are percentages, say so in `header_words`: "
                    f"{rows.add_words(role, '%')}."
                )
        return values

    def _read_start(self, part: _Part, age: Array) -> None:
        rows, chunk = self._rows, part.chunk
        is_paid = np.zeros(len(chunk), bool)
        if "status" in rows.roles:
            part.columns["in_payment"] = is_paid = matches(rows.text(chunk, "status"), _IS_PAID)
        if not (self._is_given("start_age") or "retirement_date" in rows.roles):
            return
        own, role = part.read("start_age", rows.years), "start_age"
        if "retirement_date" in rows.roles:
            role, dated = "retirement_date", self._age_on_retiring(part, age)
            own = np.where(np.isnan(dated), own, dated)
        own = np.where(own == 0, np.nan, own)
        part.take("start_age", own, 0, OLDEST_START, role)
        part.reject(is_paid & (own > age + 1), "it is in payment, but its start is later", role)

    def _age_on_retiring(self, part: _Part, age: Array) -> Array:
        rows, today = self._rows, self._day
        assert today is not None
        days = self._dates.read(part.chunk, rows.roles["retirement_date"], today + 60 * 366)
        ages = age + (days - today) / _DAYS_A_YEAR
        if "birth_date" in rows.roles:
            births = self._dates.read(part.chunk, rows.roles["birth_date"], today)
            known = (births > BLANK) & (days > births)
            ages[known] = Anniversaries.of(births[known]).exact(days[known])
        part.reject(days < BLANK, "retirement date not a date", "retirement_date")
        return np.where(days > BLANK, ages, np.nan)

    def _read_frequency(self, part: _Part) -> None:
        """That of an assurance would be of its premiums, which are not valued."""
        if not self._is_given("frequency"):
            return
        rows, own = self._rows, part.read("frequency", self._rows.number, frequency_named)
        own = np.where(part.is_annuity & (own != 0), own, np.nan)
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

    def _read_spouse(self, part: _Part, policies: Columns, sexes: Array) -> None:
        defaults, own_age = self._defaults, self._spouses_age(part)
        share = self._share(part, "spouse_share")
        if "spouse_amount" in self._rows.roles:
            share = np.where(np.isnan(share), self._share_of_amount(part), share)
        is_named = ~np.isnan(own_age)
        if defaults.spouse_share is None:
            fault = "a spouse is named, but the share of the pension is blank"
            part.reject(is_named & np.isnan(share), fault, "spouse_share", "spouse_amount")
        source = "spouse_share" if "spouse_share" in self._rows.roles else "spouse_amount"
        part.take("spouse_share", share, 0, 1, source)

        married = part.read("proportion_married", self._rows.rate, _married)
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

    def _share_of_amount(self, part: _Part) -> Array:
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

    def _spouses_age(self, part: _Part) -> Array:
        """NaN where it is blank, and negative where it is not a possible one."""
        rows, age = self._rows, part.read("spouse_age", self._rows.years)
        age = np.where(age == 0, np.nan, age)
        if "spouse_age" in rows.roles and not rows.has_fractions("spouse_age"):
            basis = header_text.age_basis_of(rows.layout.header("spouse_age"))
            age = age + TO_EXACT_AGE[basis or "exact"]
        if "spouse_birth_date" in rows.roles:
            assert self._day is not None
            days = self._dates.read(part.chunk, rows.roles["spouse_birth_date"], self._day)
            known = (days > BLANK) & (days <= self._day)
            years = Anniversaries.of(np.where(known, days, self._day)).exact(self._day)
            age = np.where(known, years, np.where(days == BLANK, age, -1))
        return age

    def _spouses_sex(self, part: _Part, sexes: Array, has_spouse: Array) -> Array:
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

    def _require_no_spouse(self, part: _Part) -> None:
        rows = self._rows
        for role in (role for role in _OF_A_SPOUSE if role in rows.roles):
            if not by_value(rows.text(part.chunk, role), _is_nothing, bool).all():
                raise InputError(
                    f"{rows.source.name}: '{rows.layout.header(role)}' is of a spouse, and nothing "
                    "gives the spouse's share of the pension. Name its column in `columns` "
                    "(--column spouse_share=NAME), or set one for all, which may be 0: "
                    f"{flag('portfolio.spouse_share', '50%')}."
                )

    def _refuse_what_the_product_lacks(self, part: _Part, age: Array) -> None:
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


class _Part:
    """One chunk's terms and faults, as they are read."""

    def __init__(self, rows: Rows, chunk: Chunk, product: Array, defaults: PensionTerms) -> None:
        self._rows, self._defaults = rows, defaults
        self.chunk, self.product, self.is_annuity = chunk, product, ~PAYS_ONCE[product]
        self.columns, self.faults = Columns(), Faults()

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
        values = np.where(np.isnan(own), default, own)
        self.columns[name] = np.where(self.is_annuity, values, np.nan)

    def reject(self, rows: Array, fault: str, *roles: str) -> None:
        if rows.any():
            self.faults[self._rows.reason(fault, *roles)] = rows


def is_what_is_left(rows: Rows, role: str) -> bool:
    """Whether the header of a term or a guarantee says that it runs from the valuation date."""
    return bool(re.search(r"(?i)remain|left|outstanding|unexpired", rows.layout.header(role)))


def _married(text: str) -> float:
    return _MARRIED.get(squeeze(text), np.nan)


def _is_nothing(text: str) -> bool:
    return is_missing(text) or fold(text) in (*_NOTHING, "0")
