"""Checking the rows of a portfolio, and turning them into policies at the valuation date."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import day_number
from frailgrad.experience.clean.by_dates import TO_EXACT_AGE
from frailgrad.experience.clean.dates import BLANK, UNREADABLE, Dates, years_since
from frailgrad.experience.clean.headers import RANKS, key, reference
from frailgrad.experience.clean.individuals import total_amounts
from frailgrad.experience.clean.pensions import PensionReader, is_what_is_left
from frailgrad.experience.clean.policy_statuses import DEAD, DEFERRED, IN_PAYMENT, with_status
from frailgrad.experience.clean.record_columns import BY, COVARIATE, Columns
from frailgrad.experience.clean.spouse_terms import UNKNOWN_SEX
from frailgrad.experience.clean.term_columns import PAYS_ONCE
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read.header_text import age_basis_of, payments_a_year
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.experience.read.spellings import (
    SEXES,
    fold,
    is_missing,
    is_of_a_spouse,
    squeeze,
    tidy,
)
from frailgrad.printing import day_in_words
from frailgrad.settings.projection import PortfolioFile
from frailgrad.settings.valuation import BENEFITS, WITH_TERM

CLUSTER_COLUMNS = "cluster_name", "subcluster_name"
Ranges = Mapping[str, tuple[float, float]]
# A covariate that lies outside the study's by so many times their range is a code or a slip.
_FARTHEST = 3
_OTHER_NAMES = {
    "annuity_due": "annuity lifeannuity wholelifeannuity",
    "annuity_immediate": "annuityinarrears",
    "annuity_mthly": "monthlyannuity pensioninpayment spousepension spousespension widowspension "
    "dependantpension dependantspension",
    "deferred_annuity": "deferred",
    "pension": "deferredpension",
    "whole_life_assurance": "wholelife wholelifeinsurance wholeoflife",
    "term_assurance": "term terminsurance termlife levelterm",
    "endowment_assurance": "endowment endowmentinsurance",
}
_PRODUCTS = {squeeze(name): place for place, name in enumerate(BENEFITS)} | {
    word: BENEFITS.index(name) for name, words in _OTHER_NAMES.items() for word in words.split()
}
_HAS_TERM = np.isin([*BENEFITS, ""], WITH_TERM)
_IN_PAYMENT = np.array(["annuity" in name and "deferred" not in name for name in [*BENEFITS, ""]])
_LONGEST_TERM = 200
_NEED_A_DATE = "exit_date", "death_date", "retirement_date", "spouse_birth_date"
_A_YEAR = flag("valuation_year", "YEAR")


class PolicyReader:
    def __init__(
        self,
        rows: Rows,
        settings: PortfolioFile,
        day: date | None,
        labels: Mapping[str, list[str]],
        numbers: list[str],
        ranges: Ranges,
        clusters: Sequence[str],
    ) -> None:
        self._ranges, self._overruled = ranges, 0
        self.sexes = Counter[str]()
        self._extracts: set[str] = set()
        self._rows, self._settings, self._labels, source = rows, settings, labels, rows.source
        dated = [role for role in rows.roles if role.endswith("_date") and role != "extract_date"]
        by_issue = "issue_age" in rows.roles and not {"birth_date", "age"} & set(rows.roles)
        if by_issue and not {"duration", "issue_date"} & set(rows.roles):
            header = rows.layout.header("issue_age")
            raise InputError(
                f"{source.name}: '{header}' is the age at issue, and nothing says how long ago "
                "that was. Name it in `columns`: --column issue_date=NAME or --column "
                "duration=NAME. If it is the age at the valuation, give --column issue_age=none "
                f"{rows.renaming('issue_age', 'age')}."
            )
        if day is None and "age" not in rows.roles and not (by_issue and "duration" in rows.roles):
            raise InputError(
                f"{source.name} has {'issue' if by_issue else 'birth'} dates and no ages. Set "
                f"`valuation_year` for its 1 January, or `valuation_date`: {_A_YEAR}."
            )
        if "product" not in rows.roles and not settings.product:
            raise InputError(
                f"{source.name} has no column for the product. Name one with `columns` (--column "
                "product=NAME), or set `portfolio.product` if all the policies are of one, as in "
                f"{flag('portfolio.product', 'annuity_due')}."
            )
        for role in _NEED_A_DATE:
            if day is None and role in rows.roles:
                raise InputError(
                    f"{source.name} has the dates '{rows.layout.header(role)}'. Set "
                    f"`valuation_year` or `valuation_date`, from which they count: {_A_YEAR}."
                )
        self._date = day
        self._day = None if day is None else day_number(day)
        self._aged_by = "birth_date" if "birth_date" in rows.roles and day is not None else "age"
        self._aged_by = "issue_age" if by_issue else self._aged_by
        self._dates = Dates(source, {rows.roles[role]: role for role in dated}, settings)
        self._columns = {
            column: rows.use([name], setting)[name]
            for column in [*labels, *(COVARIATE + name for name in numbers)]
            for prefix, setting in ((BY, "by"), (COVARIATE, "covariates"))
            if (name := column.removeprefix(prefix)) != column
        }
        if "sex" in rows.roles and rows.roles["sex"] not in self._columns.values():
            source.note("The basis does not depend on sex, so every policy has the same rates.")
        self._clusters = {
            column: rows.use([name], "cluster")[name]
            for column, name in zip(CLUSTER_COLUMNS, clusters, strict=False)
            if rows.layout.find(name) not in (None, *map(rows.layout.find, settings.ignore))
        }
        if CLUSTER_COLUMNS[0] not in self._clusters:
            self._clusters = {}
        self._pensions = PensionReader(rows, settings, self._dates, self._day)
        self.unused = Unused(rows)
        self._refuse_policies_of_a_life()

    def read(self, chunk: Chunk) -> tuple[Columns, Faults]:
        rows, columns, faults = self._rows, Columns(), Faults()
        for column, at in self._columns.items():
            name = column.partition(":")[2]
            if column in self._labels:
                columns[column] = self._places(chunk, at, self._labels[column])
                reason = rows.reason(f"the study has no rates for this {name}", at)
                faults[reason] = columns[column] < 0
            else:
                columns[column] = self._number(chunk, name, at, faults)
        for column, at in self._clusters.items():
            columns[column] = by_value(chunk.cells[at], tidy, object)
        duration = self._duration(chunk, faults)
        age = self._age(chunk, duration)
        product, term = self._product_and_term(chunk, duration, faults)
        amount = rows.amount(chunk)
        if (payments_a_year(rows.layout.header("sum_assured")) or 1) > 1:
            fault = "the product pays one sum, but the amount is for each month or other period"
            faults[rows.reason(fault, "sum_assured")] = PAYS_ONCE[product]
        if "count" in rows.roles:
            columns["count"] = count = rows.quantity(chunk, "count")
            amount = total_amounts(rows, amount, count)
            faults[rows.reason("count missing, negative or not a number", "count")] = ~(count >= 0)
        columns |= {"product": product, "age": age, "term": term, "amount": amount}
        if duration is not None:
            columns["duration"] = duration
        terms, of_terms = self._pensions.read(chunk, columns, self._sexes(chunk, columns))
        if "status" in rows.roles:
            deferred = with_status(rows, chunk, DEFERRED)
            deferred &= np.isnan(terms.get("start_age", np.nan))
            fault = "the status is deferred, but the product is an annuity in payment"
            faults[rows.reason(fault, "status", "product")] = deferred & _IN_PAYMENT[product]
        aged_by = self._aged_by
        faults = {
            rows.reason("age or birth date missing, or not a possible one", aged_by): ~(age >= 0),
            rows.reason(rows.too_old, aged_by): age > rows.intake.max_age,
            rows.reason("amount missing, negative or not a number", "sum_assured"): ~(amount >= 0),
            **faults,
            **of_terms,
        }
        return columns | terms, faults

    def _sexes(self, chunk: Chunk, columns: Columns) -> Array:
        """The place of each row's sex in SEXES, from a group or a factor if that is of sexes."""
        for column, labels in self._labels.items():
            if set(labels) <= set(SEXES) and not is_of_a_spouse(column):
                return np.array([*map(SEXES.index, labels), UNKNOWN_SEX])[columns[column]]
        return self._rows.sexes(chunk)

    def dated_ends(self, chunk: Chunk) -> tuple[Array, Array, Array]:
        """Which rows a date shows to have ended, to end after the valuation, and to be dead."""
        rows, (ended, later, dead) = self._rows, np.zeros((3, len(chunk)), bool)
        for role in {"exit_date", "death_date"} & set(rows.roles):
            assert self._day is not None
            days = self._dates.read(chunk, rows.roles[role], self._day + 80 * 366)
            dated = (days != BLANK) & (days != UNREADABLE)
            ended |= dated & (days < self._day)
            later |= dated & (days >= self._day)
            if role == "death_date":
                dead = dated & (days < self._day)
            else:
                self._refuse_leaving_service(chunk, dated & (days < self._day))
        return ended, later & ~ended, dead

    def _refuse_leaving_service(self, chunk: Chunk, has_left: Array) -> None:
        """A deferred member has left the employer, and not the scheme."""
        rows = self._rows
        if "exit_date" in rows.intake.columns or not has_left.any():
            return
        is_member = with_status(rows, chunk, DEFERRED) | with_status(rows, chunk, IN_PAYMENT)
        if (doubted := has_left & is_member & ~with_status(rows, chunk, DEAD)).any():
            row, name = int(doubted.argmax()), reference(rows.source, rows.roles["exit_date"])
            raise InputError(
                f"{rows.source.name}, {rows.source.places.row(chunk.lines[row])}: the status is "
                f"'{rows.text(chunk, 'status')[row].as_py()}', but '{name}' is before the "
                "valuation. If that is the date of leaving service, list it in `ignore`, and if it "
                f"ends the benefit, name it in `columns`: {flag('ignore', name)} or "
                f"{rows.renaming('exit_date', 'exit_date')}."
            )

    def remember_valued(self, chunk: Chunk, valued: Array, overruled: Array) -> None:
        """`overruled` are the rows whose status is that of a time after the valuation."""
        sexes = self._rows.sexes(chunk)[valued]
        self.sexes.update({sex: int((sexes == place).sum()) for place, sex in enumerate(SEXES)})
        self._overruled += int((valued & overruled).sum())
        if "extract_date" in self._rows.roles:
            dates = self._rows.text(chunk, "extract_date").filter(valued).drop_null().unique()
            self._extracts.update(map(tidy, dates.to_pylist()))

    def finish(self) -> None:
        """Once every row has been seen."""
        years = {int(year) for text in self._extracts for year in re.findall(r"\b\d{4}\b", text)}
        day = self._date
        if day and self._aged_by == "age" and years - {day.year - 1, day.year}:
            self._rows.source.warn(
                f"Its extract is of {min(years)}, but its ages and terms are taken to be those at "
                f"{day_in_words(day)} (`valuation_year` or `valuation_date`)."
            )
        if self._overruled:
            self._rows.source.warn(
                "Policies whose status has ended, but whose exit date is after the valuation date, "
                f"are valued: {self._overruled:,}. If that date is only the end of their term, "
                "give --column exit_date=none."
            )

    def require_one_extract(self, repeats_ids: bool) -> None:
        """A policy that is in several extracts would be valued once for each."""
        if len(self._extracts) > 1 and (repeats_ids or "id" not in self._rows.roles):
            source, at = self._rows.source, self._rows.roles["extract_date"]
            choice = flag(f"where.{source.called(at)}", max(self._extracts))
            raise InputError(
                f"{source.name} holds extracts of {len(self._extracts):,} dates, and a portfolio "
                f"is the policies in force on one. Choose it with `where` ({choice}). If "
                "no policy is in two of them, give --column extract_date=none."
            )

    def _number(self, chunk: Chunk, name: str, at: int, faults: Faults) -> Array:
        rows = self._rows
        values = rows.numbers.read(chunk, at)
        faults[rows.reason(f"{name} missing or not a number", at)] = np.isnan(values)
        if name in self._ranges:
            least, most = self._ranges[name]
            reach = _FARTHEST * (most - least)
            fault = f"{name} far outside the study's data, which run from {least:g} to {most:g}"
            faults[rows.reason(fault, at)] = (values < least - reach) | (values > most + reach)
        return values

    def _places(self, chunk: Chunk, at: int, labels: list[str]) -> Array:
        places = {fold(label): place for place, label in enumerate(labels)}
        return by_value(chunk.cells[at], lambda t: places.get(self._rows.folded(at, t), -1), int)

    def _years_since(self, chunk: Chunk, role: str) -> Array:
        """To the valuation date."""
        assert self._day is not None
        days = self._dates.read(chunk, self._rows.roles[role], self._day)
        return years_since(days, self._day)

    def _age(self, chunk: Chunk, duration: Array | None) -> Array:
        rows = self._rows
        if self._aged_by == "birth_date":
            return self._years_since(chunk, "birth_date")
        if self._aged_by == "issue_age":
            assert duration is not None
            return self._age_from_issue(chunk, duration)
        header = rows.layout.header("age")
        shift = 0 if rows.has_fractions("age") else TO_EXACT_AGE[age_basis_of(header) or "exact"]
        made = f"made exact by adding {shift:g}" if shift else "the exact age at the valuation"
        rows.source.note(f"'{header}' is {made}.")
        return rows.years(chunk, "age") + shift

    def _age_from_issue(self, chunk: Chunk, duration: Array) -> Array:
        rows, header = self._rows, self._rows.layout.header("issue_age")
        basis = "exact" if rows.has_fractions("issue_age") else age_basis_of(header)
        basis = basis or rows.intake.age_basis
        meaning = "exact" if basis == "exact" else f"{basis} birthday"
        rows.source.note(
            f"The age is '{header}', read as age {meaning} (`age_basis`), plus the time since "
            "issue."
        )
        return rows.years(chunk, "issue_age") + TO_EXACT_AGE[basis] + duration

    def _refuse_policies_of_a_life(self) -> None:
        """A life's row may count its policies, and give their total."""
        rows, source = self._rows, self._rows.source
        if not {"count", "id"} <= set(rows.roles) or "count" in rows.intake.columns:
            return
        count, life = rows.layout.header("count"), rows.layout.header("id")
        if "polic" in key(count) and key(life) in RANKS["id"][0]:
            raise InputError(
                f"{source.name}: '{count}' stands beside '{life}', so the amount may be for each "
                "policy or for them all. Say which in `columns`: "
                f"{rows.renaming('count', 'count')} if it is for each, or --column count=none if "
                "it is for all."
            )

    def _duration(self, chunk: Chunk, faults: Faults) -> Array | None:
        rows = self._rows
        if "duration" in rows.roles:
            header = rows.layout.header("duration")
            stated = rows.intake.first_duration
            first = int(key(header).startswith(("policyy", "poly"))) if stated is None else stated
            rows.source.note(f"In '{header}' a new policy has {first} (`first_duration`).")
            duration = rows.years(chunk, "duration") - first
        elif "issue_date" in rows.roles and self._day is not None:
            duration = self._years_since(chunk, "issue_date")
        else:
            return None
        role = "duration" if "duration" in rows.roles else "issue_date"
        fault = "duration or issue date missing, or after the valuation date"
        if role == "duration" and first:
            fault = "duration missing, or below the 1 of a new policy (`portfolio.first_duration`)"
        reason = rows.reason(fault, role)
        faults[reason] = ~(duration >= 0)
        return duration

    def _product_and_term(
        self, chunk: Chunk, duration: Array | None, faults: Faults
    ) -> tuple[Array, Array]:
        rows, term = self._rows, np.full(len(chunk), np.nan)
        if "term" in rows.roles:
            term = rows.years(chunk, "term") - self._elapsed(duration)
            blank = by_value(rows.text(chunk, "term"), is_missing, bool)
        if "product" in rows.roles:
            product = by_value(rows.text(chunk, "product"), self._product, int)
            plain = by_value(rows.text(chunk, "product"), lambda t: squeeze(t) == "annuity", bool)
            if (plain & (term > 0)).any():
                rows.source.note("An 'annuity' that has a term is valued as temporary_annuity.")
                product = np.where(plain & (term > 0), BENEFITS.index("temporary_annuity"), product)
        else:
            product = np.full(len(chunk), BENEFITS.index(self._settings.product or ""))
        has_term = _HAS_TERM[product]
        if "term" in rows.roles and (~has_term & (product >= 0) & ~blank & (term != 0)).any():
            rows.source.warn("The term is not used for products that run for life.")
        faults[rows.reason("the product is none of those that can be valued", "product")] = (
            product < 0
        )
        role = "term" if "term" in rows.roles else "product"
        reason = rows.reason("term missing, over, or not a number", role)
        faults[reason] = has_term & ~((term > 0) & (term <= _LONGEST_TERM))
        return product, np.where(has_term, term, np.inf)

    def _product(self, text: str) -> int:
        place = _PRODUCTS.get(squeeze(text), -1)
        if squeeze(text) == "increasingannuity" and text.strip() != BENEFITS[place]:
            self._rows.source.warn(
                f"'{tidy(text)}' is valued as 1, 2, 3, ... times the amount. For a yearly "
                "percentage, give an annuity an `increase`."
            )
        if place >= 0 and squeeze(text) != squeeze(BENEFITS[place]):
            self._rows.source.note(f"The product '{fold(text)}' is read as {BENEFITS[place]}.")
        return place

    def _elapsed(self, duration: Array | None) -> Array | float:
        """What to take off the term to give the years that are left."""
        source, header = self._rows.source, self._rows.layout.header("term")
        is_left = is_what_is_left(self._rows, "term")
        if not is_left and (key(header).startswith(("original", "policy")) or "at issue" in header):
            if duration is None:
                raise InputError(
                    f"{source.name}: '{header}' is the term at issue, and no duration or issue "
                    "date says how much is left. Name one in `columns`, or if it is the years "
                    f"left, give {self._rows.add_words('term', 'remaining')}."
                )
            source.note(f"The years left are '{header}' less the duration.")
            return duration
        if duration is not None and key(header) == "term" and not is_left:
            source.warn(
                f"'{header}' is read as the years that are left. If it is the term at issue, call "
                "it original_term, or add 'at issue' in `header_words`."
            )
        return 0.0
