"""Reading and checking the policies in force."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import Anniversaries, new_year
from frailgrad.experience.clean.by_dates import TO_EXACT_AGE
from frailgrad.experience.clean.dates import BLANK, UNREADABLE, Dates
from frailgrad.experience.clean.headers import key
from frailgrad.experience.clean.individuals import total_amounts
from frailgrad.experience.clean.opening import open_file
from frailgrad.experience.clean.policy_statuses import PolicyStatuses
from frailgrad.experience.clean.record_columns import BY, COVARIATE, Columns, keys_of
from frailgrad.experience.clean.roles import PORTFOLIO, recognise
from frailgrad.experience.clean.statuses import Status
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read.header_text import age_basis_of
from frailgrad.experience.read.inputs import named_data
from frailgrad.experience.read.places import Places
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.experience.read.spellings import fold, is_missing, squeeze
from frailgrad.settings.projection import PortfolioFile
from frailgrad.settings.valuation import BENEFITS, WITH_TERM

_OTHER_NAMES = {
    "annuity_due": "annuity lifeannuity wholelifeannuity",
    "annuity_immediate": "annuityinarrears",
    "annuity_mthly": "monthlyannuity",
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
_LONGEST_TERM = 200


@dataclass(frozen=True)
class Portfolio:
    """`policies` has a row for each policy in force, and `rejected` one for each that is faulty.

    The columns of `policies` are `line`, any `id`, `by:NAME` and `x:NAME` for each group and
    covariate, `product`, exact `age`, `term` (infinite for life), any `duration`, and `amount`.
    For a DataFrame, `line` is the row's position from 0.
    """

    name: str
    policies: pd.DataFrame
    rejected: pd.DataFrame
    rows: Counter[str]
    notes: list[str]
    warnings: list[str]
    origin: str | None
    places: Places

    def place(self, line: int) -> str:
        """Where a row is, for a message: `book.csv, line 7`, or `portfolio, row 5`."""
        return self.places.of(self.name, line)


def read_portfolio(
    path: str | Path | pd.DataFrame,
    name: str | None,
    settings: PortfolioFile,
    year: int | None,
    labels: Mapping[str, list[str]],
    numbers: list[str],
) -> Portfolio:
    """Policies at 1 January of `year`, with the columns that their basis depends on.

    `labels` has the values that the study knows for each `by:NAME` and factor `x:NAME`, and
    `numbers` names its other covariates.
    """
    data, name = named_data(path, name, "portfolio")
    source = open_file(data, name, settings)
    rows = Rows(recognise(source, source.first, settings, [PORTFOLIO]), settings)
    rows.describe()
    for column in [column for column in rows.where if rows.layout.find(column) is None]:
        source.warn(f"It has no column '{column}', so that part of `where` does not apply.")
        rows.where = {other: values for other, values in rows.where.items() if other != column}
    reader, counts = _Reader(rows, settings, year, labels, numbers), Counter[str]()
    kept, ids, rejections = [], [], []
    statuses = [PolicyStatuses(rows, role) for role in ("status", "died") if role in rows.roles]
    for chunk in rows:
        columns, faults, ended = reader.read(chunk)
        codes = [one.read(chunk) for one in statuses]
        for status in codes:
            ended |= np.isin(status, (Status.DIED, Status.LEFT))
        read, usable, rejected = rows.screen(chunk, {why: x & ~ended for why, x in faults.items()})
        usable &= ~ended
        for one, status in zip(statuses, codes, strict=True):
            one.remember_valued(status[usable])
        outside = int(read.sum() - usable.sum() - len(rejected))
        counts.update(read=int(read.sum()), outside=outside)
        table = pd.DataFrame({"line": chunk.lines, **columns})
        if "id" in rows.roles:
            table.insert(1, "id", rows.text(chunk, "id").to_pandas().array)
            ids.append(keys_of(rows.text(chunk, "id"))[usable])
        kept.append(table[usable])
        rejections.append(rejected)
    if not counts["read"]:
        raise InputError(f"{name} has a header but no rows of data.")
    for one in statuses:
        one.finish()
    policies = pd.concat(kept, ignore_index=True)
    for column, names in {**labels, "product": BENEFITS}.items():
        policies[column] = pd.Categorical.from_codes(policies[column], names)
    if ids and (repeats := _repeats(policies, np.concatenate(ids))):
        source.warn(f"{repeats:,} rows repeat another, id and all. Each is valued.")
    rejected, origin = pd.concat(rejections, ignore_index=True), " and ".join(sorted(rows.origins))
    return Portfolio(
        name=name,
        policies=policies,
        rejected=rejected,
        rows=counts,
        notes=source.notes,
        warnings=source.warnings,
        origin=origin or None,
        places=source.places,
    )


def _repeats(policies: pd.DataFrame, ids: Array) -> int:
    """How many rows repeat another. Only those that share an id need be compared."""
    ordered = np.sort(ids)
    shared = pd.Index(ids).isin(ordered[1:][ordered[1:] == ordered[:-1]])
    return int(policies[shared].drop(columns="line").duplicated().sum())


class _Reader:
    def __init__(
        self,
        rows: Rows,
        settings: PortfolioFile,
        year: int | None,
        labels: Mapping[str, list[str]],
        numbers: list[str],
    ) -> None:
        self._rows, self._settings, self._labels, source = rows, settings, labels, rows.source
        dated = [role for role in rows.roles if role.endswith("_date")]
        if year is None and "age" not in rows.roles:
            raise InputError(
                f"{source.name} has birth dates and no ages. Set `valuation_year`: the policies "
                "are valued on 1 January of that year."
            )
        if "product" not in rows.roles and not settings.product:
            raise InputError(
                f"{source.name} has no column for the product. Name one with `columns`, or set "
                "`portfolio.product` if all the policies are of one."
            )
        self._day = None if year is None else new_year(year)
        self._aged_by = "birth_date" if "birth_date" in rows.roles and year is not None else "age"
        self._dates = Dates(source, [rows.roles[role] for role in dated], settings)
        self._columns = {
            column: rows.use([name], setting)[name]
            for column in [*labels, *(COVARIATE + name for name in numbers)]
            for prefix, setting in ((BY, "by"), (COVARIATE, "covariates"))
            if (name := column.removeprefix(prefix)) != column
        }
        if "sex" in rows.roles and rows.roles["sex"] not in self._columns.values():
            source.note("The basis does not depend on sex, so every policy has the same rates.")
        Unused(rows)

    def read(self, chunk: Chunk) -> tuple[Columns, Faults, Array]:
        """The columns, the faults, and which rows have a date that ends them."""
        rows, columns, faults = self._rows, Columns(), Faults()
        for column, at in self._columns.items():
            name = column.partition(":")[2]
            if column in self._labels:
                columns[column] = self._places(chunk, at, self._labels[column])
                reason = rows.reason(f"the study has no rates for this {name}", at)
                faults[reason] = columns[column] < 0
            else:
                columns[column] = rows.numbers.read(chunk, at)
                faults[rows.reason(f"{name} missing or not a number", at)] = np.isnan(
                    columns[column]
                )
        age, duration = self._age(chunk), self._duration(chunk, faults)
        product, term = self._product_and_term(chunk, duration, faults)
        amount = rows.quantity(chunk, "sum_assured")
        if "count" in rows.roles:
            count = rows.quantity(chunk, "count")
            amount = total_amounts(rows, amount, count)
            faults[rows.reason("count missing, negative or not a number", "count")] = ~(count >= 0)
        aged_by = self._aged_by
        faults = {
            rows.reason("age or birth date missing, or not a possible one", aged_by): ~(age >= 0),
            rows.reason(rows.too_old, aged_by): age > rows.intake.max_age,
            rows.reason("amount missing, negative or not a number", "sum_assured"): ~(amount >= 0),
            **faults,
        }
        columns |= {"product": product, "age": age, "term": term, "amount": amount}
        return (
            columns | ({} if duration is None else {"duration": duration}),
            faults,
            self._ended(chunk),
        )

    def _places(self, chunk: Chunk, at: int, labels: list[str]) -> Array:
        places = {fold(label): place for place, label in enumerate(labels)}
        return by_value(chunk.cells[at], lambda t: places.get(self._rows.folded(at, t), -1), int)

    def _years_since(self, chunk: Chunk, role: str) -> Array:
        """To the valuation date. It is NaN for a date that is later, blank or unreadable."""
        assert self._day is not None
        days = self._dates.read(chunk, self._rows.roles[role], self._day)
        known = (days > BLANK) & (days <= self._day)
        years = Anniversaries.of(np.where(known, days, self._day)).exact(self._day)
        return np.where(known, years, np.nan)

    def _age(self, chunk: Chunk) -> Array:
        rows = self._rows
        if self._aged_by == "birth_date":
            return self._years_since(chunk, "birth_date")
        header = rows.layout.header("age")
        shift = 0 if rows.has_fractions("age") else TO_EXACT_AGE[age_basis_of(header) or "exact"]
        made = f"made exact by adding {shift:g}" if shift else "the exact age at the valuation"
        rows.source.note(f"'{header}' is {made}.")
        return rows.years(chunk, "age") + shift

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
        reason = rows.reason("duration or issue date missing, or after the valuation date", role)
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
        if place >= 0 and squeeze(text) != squeeze(BENEFITS[place]):
            self._rows.source.note(f"The product '{fold(text)}' is read as {BENEFITS[place]}.")
        return place

    def _elapsed(self, duration: Array | None) -> Array | float:
        """What to take off the term to give the years that are left."""
        source, header = self._rows.source, self._rows.layout.header("term")
        if key(header).startswith(("original", "policy")):
            if duration is None:
                raise InputError(
                    f"{source.name}: '{header}' is the term at issue, and no duration or issue "
                    "date says how much is left. If it is the years left, call it remaining_term."
                )
            source.note(f"The years left are '{header}' less the duration.")
            return duration
        if duration is not None and key(header) == "term":
            source.warn(
                f"'{header}' is read as the years that are left. If it is the term at issue, call "
                "it original_term."
            )
        return 0.0

    def _ended(self, chunk: Chunk) -> Array:
        rows, ended = self._rows, np.zeros(len(chunk), bool)
        for role in {"exit_date", "death_date"} & set(rows.roles):
            if self._day is None:
                raise InputError(
                    f"{rows.source.name} has '{rows.layout.header(role)}'. Set `valuation_year`, "
                    "so that policies which ended before it are left out."
                )
            days = self._dates.read(chunk, rows.roles[role], self._day + 80 * 366)
            ended |= (days != BLANK) & (days != UNREADABLE) & (days < self._day)
        return ended
