"""Columns that the study does not use, and asking about any that looks as if it should."""

from __future__ import annotations

import re
from datetime import date

import numpy as np
import pyarrow as pa

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import POLICY_NUMBERS, ignored_columns, key, reference
from frailgrad.experience.clean.statuses import Status, usual_status
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.header_text import age_basis_of, scale_of, time_unit_of
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.source import Chunk, by_value, matches
from frailgrad.experience.read.spellings import fold, spaced
from frailgrad.printing import with_and

_MOST_LISTED, _ENOUGH_DEATHS = 30, 3
_COUNTS = re.compile(
    r"n|nb|num|number|freq|frequency|w|wt|wgt|[fp]?weights?|pop|population|anzahl|nombre|effectif"
    r"|(case|sample|sampling|survey)weights?"
    r"|(numberof|noof|num|nb|n|total)?(policies|pols|contracts|members|persons|people|lives|"
    r"pensioners|annuitants|employees|records|cases)(count|if|inforce)?"
    r"|(policy|pol|contract|member|life|row|record)(count|cnt)"
)
_DEATH_DATE = re.compile(r"\b(death|died|deceased|dod)\b")
_EXIT_DATE = re.compile(
    r"\b(laps|surrender|withdr|terminat|cancel|leav|left|exit|transfer|ceas|expir|censor|emigrat"
    r"|off risk|last seen|last known|cover to|dox\b)"
)
_NO_EXIT = re.compile(r"retire|marri|updat|review|renew|birth|join|start|entry|issue|next")
_OF_ANOTHER = re.compile(r"spouse|partner|notif|report|paid|benefit|value|amount|age|rate|year")
_STATUS = re.compile(r"status|reason|cause|event|outcome|decrement|state|exit")
_START = re.compile(r"^(?:start|begin|from|entry|enter|delay|lag)(?: (?:day|month|year|t)s?)?$")
_UNITS = re.compile(r"(time|exposure|amount|rate|age)?(units?|scale)|multiplier|per")


class Unused:
    """Lists a file's unused columns, and doubts those of them that `ignore` does not name."""

    def __init__(self, rows: Rows) -> None:
        self.rows, source = rows, rows.source
        positions = [
            at
            for at, header in enumerate(source.header)
            if at not in rows.used and (header.strip() or rows.sample.cells[at].drop_null())
        ]
        self.names = [name[:40] for at in positions for name in _as_the_user_calls(rows, at)]
        ignored = ignored_columns(source, rows.intake.ignore)
        self.doubted = {at: source.header[at] for at in positions if at not in ignored}
        if self.names:
            more = len(self.names) - _MOST_LISTED
            listed = ", ".join(f"'{name}'" for name in self.names[:_MOST_LISTED])
            source.note(f"Not used: {listed}" + (f" and {more:,} more." if more > 0 else "."))
        for at, header in self.doubted.items():
            self._check_units(at, header)
            self._check_currency(at, header)
            if rows.kind in ("census", "lives", "members", "portfolio"):
                self._check_counts(at, header)
            if rows.kind == "lives":
                self._check_start(at, header)

    def check_ends(self, chunk: Chunk, in_force: Array, surviving: Array, died: Array) -> None:
        """Ask about a column that ends a record which is read as in force or as no death."""
        rows, source = self.rows, self.rows.source
        named_status = {"status", "died"} & set(rows.intake.columns)
        for at, header in self.doubted.items():
            words = spaced(header)
            if _OF_ANOTHER.search(words):
                continue
            found = {}
            if _DEATH_DATE.search(words):
                found["death_date"] = _past_dates(chunk.cells[at], surviving)
            elif _EXIT_DATE.search(words) or self._is_for_survivors(chunk, at, died):
                found["exit_date"] = _past_dates(chunk.cells[at], in_force)
            if _STATUS.search(words) and not named_status:
                found["status"] = surviving & (
                    by_value(chunk.cells[at], usual_status, np.int8) == Status.DIED
                )
            for role, ends in found.items():
                if ends.any():
                    row = int(ends.argmax())
                    where = source.places.row(chunk.lines[row])
                    mend = f"give {flag(f'columns.{role}', reference(source, at))}"
                    if role in rows.roles and role != "status":
                        mend = f"copy such values into '{rows.layout.header(role)}'"
                    raise self.ask(
                        [at],
                        f"holds '{chunk.cells[at][row].as_py()[:30]}' on {where}, where no "
                        f"such death or exit is read. If it ends that record, {mend}",
                    )

    def _is_for_survivors(self, chunk: Chunk, at: int, died: Array) -> bool:
        """Where no exit is read, a date that the dead never have may be one, whatever its name."""
        if "exit_date" in self.rows.roles or _NO_EXIT.search(spaced(self.doubted[at])):
            return False
        if died.sum() < _ENOUGH_DEATHS:
            return False
        return not matches(chunk.taken(at, np.flatnonzero(died)), r"\d").any()

    def _check_currency(self, at: int, header: str) -> None:
        rows = self.rows
        has_amounts = {"sum_assured", "deaths_amount"} & set(rows.roles)
        if has_amounts and key(header) in ("currency", "currencycode", "ccy"):
            found = rows.sample.cells[at].filter(rows.selected(rows.sample)).drop_null().unique()
            if len(found) > 1:
                choice = flag(f"where.{rows.source.called(at)}", found[0].as_py())
                doubt = "holds several currencies, whose amounts would be added. Take one at a time"
                raise self.ask([at], f"{doubt}, as with {choice}")

    def _check_counts(self, at: int, header: str) -> None:
        rows = self.rows
        if not _COUNTS.fullmatch(key(header)):
            return
        values = rows.numbers.read(rows.sample, at, small=True)
        values = values[~np.isnan(values)]
        if "count" in rows.roles or "count" in rows.intake.columns or np.all(values == 1):
            return
        numbering = len(values) > 2 and np.all(np.diff(values) == 1)
        payments = key(header).startswith("freq") and set(values) <= {0, 1, 2, 4, 12, 26, 52}
        kilograms = key(header) in ("w", "wt", "weight") and np.all((values > 25) & (values < 450))
        # A life may hold several policies, and is still one life.
        of_a_life = "id" in rows.roles and key(rows.layout.header("id")) not in POLICY_NUMBERS
        one_life = of_a_life and "polic" in key(header) and rows.kind != "portfolio"
        if not (numbering or payments or kilograms or one_life or "kg" in header):
            choice = flag("columns.count", reference(rows.source, at))
            raise self.ask([at], f"looks like the number of lives in a row. If so, give {choice}")

    def _check_start(self, at: int, header: str) -> None:
        """A time from which a row runs, or the age from which its start and stop count."""
        rows, source = self.rows, self.rows.source
        if not rows.intake.human or "start_time" in rows.roles:
            return
        if "follow_up" in rows.roles and _START.match(spaced(header)):
            if np.any(rows.numbers.read(rows.sample, at) > 0):
                choice = flag("columns.start_time", reference(source, at))
                raise self.ask(
                    [at], f"looks like the time at which a row starts. If so, give {choice}"
                )
        elif key(header) == "age" and "entry_age" in rows.roles:
            start, stop = (
                rows.roles["entry_age"],
                rows.roles.get("exit_age", rows.roles.get("follow_up")),
            )
            starts, ages = (rows.numbers.read(rows.sample, x) for x in (start, at))
            from_zero = np.mean(starts == 0) > 0.1 or np.mean(starts < ages / 2) > 0.5
            if from_zero and stop is not None and "age" not in key(source.header[start]):
                roles = {"entry_age": at, "start_time": start, "follow_up": stop}
                choice = " ".join(
                    flag(f"columns.{r}", reference(source, x)) for r, x in roles.items()
                )
                raise self.ask(
                    [at], f"the rows start near 0. If that is the time from this age, give {choice}"
                )

    def _check_units(self, at: int, header: str) -> None:
        rows, intake = self.rows, self.rows.intake
        values = rows.sample.cells[at].drop_null().unique()[:1000].to_pylist()
        coded = any(text.isdigit() and text.strip("0") != "1" for text in values)  # business units
        if _UNITS.fullmatch(key(header)) and not (coded or intake.time_unit or intake.rates_per):
            for text in values:
                if scale_of(text) or time_unit_of(text) not in (None, "years"):
                    ignored = _ignoring(rows, [at])
                    raise self.ask(
                        [at],
                        f"holds '{text[:30]}'. If that is the unit of another column, write it in "
                        "brackets in that column's header, or give "
                        f"{flag('header_words.NAME', text[:30])} {ignored}",
                    )
        is_unstated = "exposure" in rows.roles and not intake.exposure_type
        if is_unstated and "initial" in map(fold, values) and re.search("type|basis", key(header)):
            choice = flag("exposure_type", "initial")
            raise self.ask([at], f"says initial. If the exposure is, give {choice}")
        bases = set(map(age_basis_of, values)) if len(values) < 4 else {None}
        if None not in bases and bases - {intake.age_basis} and "birth_date" not in rows.roles:
            rows.source.warn(
                f"'{header}' holds {' and '.join(values)}, but every age is read as age "
                f"{intake.age_basis} birthday (`age_basis`)."
            )

    def ask(self, positions: list[int], doubt: str) -> InputError:
        source = self.rows.source
        names = with_and(f"'{source.called(at)}'" for at in positions)
        if len(positions) > 1:
            cause = f"{names} are not used, but {doubt}. To do without them, list them"
        else:
            cause = f"{names} is not used, but {doubt}. If it has no bearing on the study, list it"
        return InputError(
            f"{source.name}: {cause} in the setting `ignore`: {_ignoring(self.rows, positions)}."
        )


def _as_the_user_calls(rows: Rows, position: int) -> list[str]:
    own = rows.source.own_headers([position])
    return own if len(own) <= 2 else [rows.source.called(position)]


def _ignoring(rows: Rows, positions: list[int]) -> str:
    """The flag that adds these columns to those that are ignored already."""
    source = rows.source
    earlier = sorted(at for at in ignored_columns(source, rows.intake.ignore) if at is not None)
    names = [reference(source, at) for at in [*earlier, *positions]]
    return flag("ignore", names[0] if len(names) == 1 else names)


def _past_dates(cells: pa.Array, rows: Array) -> Array:
    """Which of these rows hold a date that is not a placeholder or in a later year."""

    def is_past(text: str) -> bool:
        years = re.findall(r"(?<!\d)\d{4}(?!\d)", text)
        return all(1900 < int(year) <= date.today().year for year in years)

    dated = rows & matches(cells, r"^\s*\d{1,4}[-/. ]\w+[-/. ]\d*[1-9]|^\s*[1-4]\d{4}\s*$")
    dated[dated] = by_value(cells.filter(dated), is_past, bool)
    return dated
