"""What reading any shape of data involves: typed columns, the `where` filter and rejections."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.block_labels import with_block_labels
from frailgrad.experience.clean.headers import add_words, all_named, is_none, reference
from frailgrad.experience.clean.numbers import Numbers
from frailgrad.experience.clean.record_columns import OTHER
from frailgrad.experience.clean.roles import TABLE, Layout
from frailgrad.experience.clean.sex_codes import SexCodes
from frailgrad.experience.clean.titles import refuse_units_in_title
from frailgrad.experience.read import header_text, limits
from frailgrad.experience.read.refusals import FaultyFile, flag
from frailgrad.experience.read.source import Chunk, Held, by_value, error_values, matches
from frailgrad.experience.read.spellings import SEXES, fold, likeliest, tidy
from frailgrad.settings.cells import is_place
from frailgrad.settings.covariates import columns_of, terms_of
from frailgrad.settings.intake import Intake

BLANK_LABEL = "(blank)"
UNREAD = "holds an error value or a formula with no result"
ORIGINS = ("simulated", "reconstructed")
_NUMERIC_ROLES = (
    *("entry_age", "exit_age", "sum_assured", "deaths", "exposure", "initial_exposure"),
    *("crude_q", "crude_mu", "qx", "mu", "lx", "follow_up", "issue_age", "count", "in_force"),
    *("in_force_end", "deaths_amount", "exposure_amount", "start_time", "expected"),
    *("expected_amount", "spouse_amount", "death_age"),
)
_TOTAL = r"(?i)(^|\x1f)\s*((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|all( ages)?)\s*(:|\x1f|$)"
_REMARK = r"^[\s\x1f]*(#[^\x1f]*|```[^\x1f]*|[^\x1f]*\pL[^\x1f]*[ :][^\x1f]*)?[\s\x1f]*$|^# "
_TITLE = r"^[\s\x1f]*\pL[^\x1f]*[\s\x1f]*$"
_SHOWN_LINES, _MOST_TITLES, _TITLE_REACH = 5, 100, 5
_DATED_YEAR = r"(\d{4})-(?:0[1-9]|1[0-2])(?:-\d\d(?:[ T]00:00:00)?)?"
_BANDED_ROLES = ("age", "issue_age", "duration")
_AMOUNTS = ("sum_assured", "deaths_amount", "exposure_amount", "expected_amount", "spouse_amount")
# An error value in one of these costs the row its amount or a label, but not its life.
_DISPENSABLE = {"sum_assured", "deaths_amount", "exposure_amount", "origin", "sex", "duration"}

# Why rows are rejected, each reason with the rows it holds for. A row gets its first reason.
Faults = dict[str, Array]


class Rows:
    """One file's rows, read chunk by chunk."""

    def __init__(self, layout: Layout, intake: Intake) -> None:
        layout = with_block_labels(layout)
        self.layout, self.intake, self.source = layout, intake, layout.source
        self.roles, self.kind, self.sample = layout.roles, layout.shape.kind, layout.source.first
        self.too_old = f"age above {intake.max_age} (the setting `max_age`)"
        for name, words in intake.header_words.items():  # A layout may have made the column.
            at = layout.roles.get(name, next(iter(all_named(self.source, name)), None))
            if at is not None and words not in self.source.units.get(at, "") and not is_place(name):
                self.source.add_words(at, words)
        filters = {at for at in map(layout.find, intake.where) if at is not None}
        self.used = {*self.roles.values(), *filters}
        self._needed = {at for role, at in self.roles.items() if role not in _DISPENSABLE} | filters
        self._sexes = SexCodes(self.source, self.roles["sex"]) if "sex" in self.roles else None
        numeric = [self.roles[role] for role in _NUMERIC_ROLES if role in self.roles]
        self.terms = terms_of(
            intake.covariates, [x.strip() for x in self.source.header].__contains__
        )
        numeric += [at for at in map(layout.find, columns_of(self.terms)) if at is not None]
        self.numbers = Numbers(self.source, numeric, intake.decimal)
        self.where = intake.where
        self.matched: dict[str, set[str]] = {name: set() for name in intake.where}
        self.levels: dict[str, list[str]] = {}
        self._codes: dict[str, dict[str, int]] = {}
        self.origins: set[str] = set()
        self._skipped: set[int] = set()
        self.titles: dict[int, str] = {}
        """By line, the rows that hold one cell of words."""

    def describe(self) -> None:
        """Note the roles, and warn of any word in their headers or setting that had no effect."""
        for role, position in self.roles.items():
            if role in _BANDED_ROLES and self.source.held.get(position) is Held.UNCLEAR_INTERVALS:
                raise FaultyFile(
                    f"{self.source.name}: column '{self.source.called(position)}' holds intervals, "
                    "which must include their first age and leave out their last, as [60, 65) "
                    "does. Cut with `right=False`, or label the bands as in 60-64."
                )
        if "couple_id" in self.roles or self.roles.get("sex", -1) in map(
            self.layout.find, self.where
        ):
            self.require_sexes()
        refuse_units_in_title(self.layout)
        self.source.note(str(self.layout))
        for name in self.intake.header_words:
            if not (name in self.roles or all_named(self.source, name) or self.source.stacked_from):
                self.source.note(f"It has no column '{name}', which `header_words` names.")
        for role in sorted(set(self.roles) - {"id", "couple_id", "origin"}):
            header = self.layout.header(role)
            if words := header_text.unknown_words(header):
                self.source.warn(f"In the header '{header}', '{' '.join(words)}' had no effect.")
        for role, name in self.intake.columns.items():
            elsewhere = role in TABLE.roles or self.kind not in ("census", "lives", "grouped")
            if role not in self.layout.shape.roles and not elsewhere and not is_none(name):
                self.source.warn(
                    f"`columns` names {role}, which {self.layout.shape.name} cannot use."
                )

    def use(self, names: list[str], setting: str) -> dict[str, int]:
        """The columns that a setting names."""
        positions = {name: self.layout.require(name, setting) for name in names}
        if self.roles.get("sex") in positions.values():
            self.require_sexes()
        if positions:
            listed = ", ".join(f"'{self.source.called(at)}'" for at in positions.values())
            self.source.note(f"`{setting}` uses {listed}.")
        self.used |= set(positions.values())
        self._needed |= set(positions.values())
        return positions

    def narrow_where(self, report: Callable[[str], None]) -> None:
        """Keep the parts of `where` that the file has a column for, and `report` the others."""
        absent = [name for name in self.where if self.layout.find(name) is None]
        for name in absent:
            report(f"It has no column '{name}', so that part of `where` does not apply.")
        self.where = {name: values for name, values in self.where.items() if name not in absent}

    def require_sexes(self) -> None:
        """Ask which code is which, if the file has sexes and does not say."""
        if self._sexes:
            self._sexes.require_clear()

    def rows_choice(self, first_line: int, last_line: int) -> str:
        """The flag that reads these lines alone, with the title above them."""
        choice = flag("cells", self.source.cells_of(first_line, last_line))
        earlier = [line for line in self.titles if first_line - _TITLE_REACH <= line < first_line]
        title = self.titles[max(earlier)] if earlier else ""
        if first_line <= self.sample.lines[0] + 1:
            title = self.source.title
        return f"{choice} for '{title[-60:]}'" if title else choice

    def renaming(self, role: str, other: str) -> str:
        """The flag that gives a role's column to another role."""
        return flag(f"columns.{other}", reference(self.source, self.roles[role]))

    def add_words(self, role: str, words: str) -> str:
        """The flag that adds these words to the header of a role's column."""
        return add_words(self.source, self.roles[role], words)

    def own_headers(self, *columns: str | int) -> list[str]:
        """What the user calls these roles or positions. A role with no column is passed over."""
        positions = [self.roles.get(c) if isinstance(c, str) else c for c in columns]
        return self.source.own_headers(at for at in positions if at is not None)

    def reason(self, fault: str, *columns: str | int) -> str:
        """Why a row is rejected, when these roles or positions are at fault."""
        return self.source.places.with_columns(fault, self.own_headers(*columns))

    def see(self, *columns: str | int) -> str:
        """A sentence to end an error about these roles or positions of a DataFrame."""
        return self.source.places.see(self.own_headers(*columns))

    def __iter__(self) -> Iterator[Chunk]:
        for chunk in self.source.once():
            if self._sexes and chunk is not self.sample:
                self._sexes.watch(self.text(chunk, "sex"))
            yield chunk
        if self._sexes:
            self._sexes.finish()
        if self._skipped:
            shown = ", ".join(map(str, sorted(self._skipped)[:_SHOWN_LINES]))
            more = len(self._skipped) - _SHOWN_LINES
            self.source.note(
                f"Skipped as totals, units or remarks: {self.source.places.unit} {shown}"
                + (f" and {more:,} more." if more > 0 else ".")
            )

    def text(self, chunk: Chunk, role: str) -> pa.Array:
        return chunk.cells[self.roles[role]]

    def number(self, chunk: Chunk, role: str, small: bool = False) -> Array:
        return self.numbers.read(chunk, self.roles[role], small)

    def rate(self, chunk: Chunk, role: str, position: int | None = None) -> Array:
        """A column of rates, brought to a scale of one."""
        position = self.roles[role] if position is None else position
        header = self.source.words(position)
        if header_text.rate_period_of(header) == "short":
            raise FaultyFile(
                f"{self.source.name}: the rates in '{header}' are for less than a year. Convert "
                "them to yearly rates, and rename the column."
            )
        titled = header_text.rates_per(self.source.title)
        scale = self.intake.rates_per or header_text.scale_of(header) or titled or 1
        if scale != 1:
            self.source.note(f"'{header}' holds rates per {scale:,.10g}.")
        signed = matches(chunk.only_text(position), "[%‰]")
        return self.numbers.read(chunk, position, small=scale <= 1000) / np.where(signed, 1, scale)

    def quantity(self, chunk: Chunk, role: str, small: bool = False) -> Array:
        """A count or an amount, multiplied out if its header says thousands or the like."""
        header = self.layout.header(role)
        is_money = role in _AMOUNTS
        unpaid = header_text.without_payments(header) if is_money else header
        if re.search(r"(?i)\bper\b(?! (life|member|policy|annum|year))|[%‰]", unpaid):
            if is_money:
                raise FaultyFile(
                    f"{self.source.name}: '{header}' holds rates. Add a column of the amounts "
                    "themselves."
                )
            empty = flag(f"columns.{role}", "none")
            raise InputError(
                f"{self.source.name}: '{header}' is a rate, and cannot be read as {role}. If it is "
                f"a rate of death, name it in `columns`: {empty} {self.renaming(role, 'crude_q')} "
                f"for probabilities, or {empty} {self.renaming(role, 'crude_mu')} for central "
                "rates."
            )
        scale = (header_text.money_scale_of if is_money else header_text.scale_of)(header)
        if scale:
            self.source.note(f"'{header}' is multiplied by {scale:,.10g}.")
        values = self.number(chunk, role, small)
        return values * scale if scale else values

    def amount(self, chunk: Chunk) -> Array:
        """The sum assured, or the payments of a year."""
        header = self.layout.header("sum_assured")
        if unclear := header_text.unclear_payments(header):
            number, period = unclear
            raise InputError(
                f"{self.source.name}: in '{header}', the {number} may be part of a name or say how "
                f"often it is paid. Say which with `header_words`: "
                f"{self.add_words('sum_assured', period)} or "
                f"{self.add_words('sum_assured', f'{number}-{period}')}."
            )
        payments = header_text.payments_a_year(header) or 1
        if payments == 1:
            return self.quantity(chunk, "sum_assured")
        self.source.note(f"'{header}' is multiplied by {payments:g}, to give a year's amount.")
        return self.quantity(chunk, "sum_assured") * payments

    def calendar_years(self, chunk: Chunk, signed: bool = False) -> Array:
        """The year of a year, a month or a date. If `signed`, also that of `2036+`."""
        years = self.number(chunk, "year", small=True)
        if not np.isnan(years).any():
            return years
        form = re.compile(r"(\d{4})(?:[-+]|-\d\d-\d\d)?" if signed else _DATED_YEAR)

        def year(text: str) -> float:
            found = form.fullmatch(text.strip())
            return float(found[1]) if found else np.nan

        return np.where(np.isnan(years), by_value(self.text(chunk, "year"), year, float), years)

    def years(self, chunk: Chunk, role: str, unit: str | None = None, added: bool = False) -> Array:
        """A time in years, from the unit in its header or else `unit`. An age is not `added` up."""
        header = self.layout.header(role)
        own = header_text.time_unit_of(header) if self.intake.human or unit else None
        if own and unit and own != unit:
            raise InputError(
                f"{self.source.name}: '{header}' is in {own}, but `time_unit` is {unit}. Remove "
                f"the setting, or mend the header, or give {flag('time_unit', own)}."
            )
        unit = own or unit or "years"
        small = unit in ("years", "months") and self.intake.max_age < 1000
        values = self.quantity(chunk, role) if added else self.number(chunk, role, small)
        if unit == "years":
            return values
        self.source.note(f"'{header}' is in {unit}, and is put in years.")
        return values / header_text.IN_A_YEAR[unit]

    def has_fractions(self, role: str) -> bool:
        """Whether a column of ages holds more than whole years."""
        in_years = header_text.time_unit_of(self.layout.header(role)) in (None, "years")
        return not in_years or bool(np.any(self.number(self.sample, role, small=True) % 1 > 0))

    def sexes(self, chunk: Chunk) -> Array:
        """The place of each row's sex in SEXES, or -1."""
        if "sex" not in self.roles:
            return np.full(len(chunk), -1, np.int8)
        places, at = {sex: place for place, sex in enumerate(SEXES)}, self.roles["sex"]
        return by_value(chunk.cells[at], lambda text: places.get(self.label(at, text), -1), "i1")

    def label(self, position: int, text: str) -> str:
        if self._sexes and position == self.roles["sex"]:
            return self._sexes.label(text) or BLANK_LABEL
        return tidy(text) or BLANK_LABEL

    def folded(self, position: int, text: str) -> str:
        return fold(self.label(position, text))

    def codes(
        self, chunk: Chunk, position: int, name: str, rows: Array, most: int | None = None
    ) -> Array:
        """For these rows, the place of each one's label in `levels[name]`, and 0 for the rest.

        Once there are more levels than `most`, any others are not told apart.
        """
        levels, known = self.levels.setdefault(name, []), self._codes.setdefault(name, {})
        header = self.source.header[position].strip()

        def code(text: str) -> int:
            label = self.label(position, text)
            if position == self.roles.get("sex") and fold(text).isdigit() and label in SEXES:
                self.source.note(f"In the sex column, {fold(text)} is read as {label}.")
            if most and len(levels) > most:
                return known.get(fold(label), most)
            place = known.setdefault(fold(label), len(levels))
            if place == len(levels):
                levels.append(label)
                where = f"{self.source.name}: '{header}'"
                limits.enforce(
                    limits.GROUPS, 0 if most else len(levels), "groups", where, "Band its values."
                )
            elif levels[place] != label:
                levels[place] = likeliest([levels[place], label])
                if not name.startswith(OTHER):
                    self.source.note(
                        f"In '{header}', spellings such as North and NORTH are one value."
                    )
            return place

        codes = np.zeros(len(chunk), np.int16)
        codes[rows] = by_value(chunk.cells[position].filter(rows), code, np.int16)
        return codes

    def screen(
        self, chunk: Chunk, faults: Faults, remarks: Array | None = None
    ) -> tuple[Array, Array, pd.DataFrame]:
        """Which rows are data, which of those are usable, and the rejected ones with reasons.

        A row of data that is neither usable nor rejected is one that `where` leaves out. The
        rejected rows are indexed by their place in the chunk. Faulty `remarks` are no data.
        """
        errors = {at: error_values(chunk.only_text(at)) for at in sorted(self._needed)}
        unread = {
            f"'{self.source.called(at)}' {UNREAD}": cells
            for at, cells in errors.items()
            if cells.any()
        }
        faults = unread | faults
        if chunk.surplus is not None:
            overlong = chunk.surplus.is_valid().to_numpy(zero_copy_only=False)
            faults = {"more fields than the header has": overlong, **faults}
        faulty = np.logical_or.reduce(list(faults.values()))
        data = np.ones(len(chunk), bool)
        data[faulty] = ~self._not_data(chunk, np.flatnonzero(faulty), remarks)
        wanted = data & self.selected(chunk)
        rows = np.flatnonzero(wanted & faulty)
        reasons = np.array(list(faults))[np.argmax([m[rows] for m in faults.values()], axis=0)]
        row = chunk.written(rows, self.source.separator).to_pandas().array
        rejected = pd.DataFrame({"line": chunk.lines[rows], "reason": reasons, "row": row}, rows)
        if "origin" in self.roles:
            written = self.text(chunk, "origin").unique().drop_null().to_pylist()
            words = {word for text in written for word in fold(text).split(" and ")}
            self.origins.update(words.intersection(ORIGINS))
        return data, wanted & ~faulty, rejected

    def selected(self, chunk: Chunk, names: list[str] | None = None) -> Array:
        """The rows that `where` keeps, and those of which an error value leaves it unknown.

        With `names`, only those of its columns count.
        """
        selected = np.ones(len(chunk), bool)
        for name in self.where if names is None else names:
            values = self.where[name]
            position = self.layout.require(name, "where")
            wanted = {self.folded(position, value): value for value in values}
            column = chunk.cells[position].dictionary_encode(null_encoding="encode")
            labels = [self.folded(position, t or "") for t in column.dictionary.to_pylist()]
            self.matched[name].update(wanted[label] for label in labels if label in wanted)
            kept = np.array([label in wanted for label in labels], bool) | error_values(
                column.dictionary
            )
            selected &= kept[column.indices.to_numpy()]
        return selected

    def _not_data(self, chunk: Chunk, rows: Array, remarks: Array | None) -> Array:
        """Which of these faulty rows are blank, totals, remarks, units or the header again."""
        if not len(rows):
            return np.zeros(0, bool)
        text = chunk.written(rows, "\x1f")
        blank = matches(text, r"^[\s\x1f]*$")
        header = "\x1f".join(self.source.header)
        skipped = matches(text, f"{_TOTAL}|{_REMARK}")
        skipped |= pc.equal(text, header).to_numpy(zero_copy_only=False)
        if chunk is self.sample:
            # The first line may hold units. With tables side by side, it is several rows.
            first = chunk.lines[rows] == chunk.lines[0]
            skipped |= first & ~matches(text, r"(^|\x1f)\s*[-+.,]?\d")
        # A row that is dated or has an age is a record, whatever else it says.
        for role in {"birth_date", "entry_date", "entry_age", "age", "issue_age"}.intersection(
            self.roles
        ):
            dated = matches(chunk.taken(self.roles[role], rows), r"^\s*\d")
            skipped &= ~dated | matches(text, r"(?i)^[\s\x1f]*(grand )?total|total\s*$")
        skipped |= False if remarks is None else remarks[rows]
        lone = matches(text, _TITLE)
        titles = (cell.strip("\x1f ") for cell in text.filter(lone)[:_MOST_TITLES].to_pylist())
        self.titles |= zip(chunk.lines[rows[lone]].tolist(), titles, strict=False)
        self._skipped.update(chunk.lines[rows[skipped & ~blank]].tolist())
        return np.asarray(skipped | blank)
