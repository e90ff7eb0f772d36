"""Dates as people write them, read as days since 1970. A whole column has one date order."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache, cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import FIRST_DAY, LAST_DAY, Anniversaries, day_number
from frailgrad.experience.clean.numbered_dates import EXITS, MIDDLE_DAY, NUMBER, NumberedDates
from frailgrad.experience.read.header_text import date_order_of
from frailgrad.experience.read.refusals import either
from frailgrad.experience.read.source import Chunk, Source, by_value
from frailgrad.experience.read.spellings import fold, is_missing
from frailgrad.settings.intake import Intake

BLANK, UNREADABLE = -(10**7), -(10**7) - 1

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_TIME = r"(?i)[ t:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?\s*$"
_FIELD, _ORDINAL = re.compile(r"[0-9]+|[^\W\d_]+"), re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_MONTH_FORMS = (
    re.compile(r"(?P<year>(?:1[6-9]|2[0-3])\d\d)(?:[-/ ]|m|(?=\d\d$))(?P<month>\d\d?|[^\W\d_]+)"),
    re.compile(r"(?P<month>\d\d?(?=[-/ ])|[^\W\d_]+)[-/. ]*(?P<year>\d{4})"),
    re.compile(r"(?P<month>[^\W\d_]+)-(?P<year>\d\d)"),
)
_NO_DATE = re.compile(r"[0\W]+|[9\W]{8,}|2958465|00?\W0?1\W1900|0?1\W00?\W1900")
# What database systems write for "no date".
_EARLY = ["0001-01-01", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01"]
_LATE = [f"{year}-12-31" for year in (2099, 2199, 2999, 3000, 3999, 4712, 9999)]
_LATE += ["2999-01-01", "3000-01-01", "4000-01-01", "9999-01-01", "9999-09-09", "9999-12-30"]
_PLACEHOLDERS = np.array(_EARLY + _LATE, "datetime64[D]").astype(int)
_LAST_EARLY, _FIRST_LATE = _PLACEHOLDERS[len(_EARLY) - 1], _PLACEHOLDERS[len(_EARLY)]
_MONTHS = {
    spelling: number
    for number, spellings in enumerate(
        [
            "jan january janv janvier januar",
            "feb february févr février februar",
            "mar march mars mär mrz märz",
            "apr april avr avril",
            "may mai",
            "jun june juin juni",
            "jul july juil juillet juli",
            "aug august août",
            "sep sept september septembre",
            "oct october octobre okt oktober",
            "nov november novembre",
            "dec december déc décembre dez dezember",
        ],
        start=1,
    )
    for spelling in spellings.split()
}

# A date's day in the 2000s and in the 1900s. The two differ only for a two-digit year.
Days = tuple[int, int]
_INVALID: Days = (UNREADABLE, UNREADABLE)


class Dates:
    """Reads a file's date columns."""

    def __init__(self, source: Source, roles: Mapping[int, str], intake: Intake) -> None:
        """`roles` has that of each date column, by its position."""
        self._source, self._roles, self._intake = source, roles, intake
        self._readers: dict[int, Callable[[str], Days]] = {}

    def read(self, chunk: Chunk, position: int, latest: Array | int) -> Array:
        """Days, BLANK or UNREADABLE. A two-digit year is 19xx if 20xx would be after `latest`."""
        column = chunk.dates[position] if position in chunk.dates else chunk.cells[position]
        try:
            column.drop_null()[:10].cast(pa.date32())  # Failing on a whole column is slow.
            days = column.cast(pa.date32()).cast(pa.int32()).fill_null(BLANK).to_numpy().copy()
        except pa.ArrowInvalid:
            if position not in self._readers:
                self._readers[position] = cache(partial(self._parse, position))
            recent, early = by_value(_without_time(column), self._readers[position], np.int32).T
            days = np.where(recent > latest, early, recent)
        far = np.flatnonzero((days <= _LAST_EARLY) | (days >= _FIRST_LATE))
        far = far[days[far] > BLANK]
        placeholder = np.isin(days[far], _PLACEHOLDERS)
        days[far[(days[far] < FIRST_DAY) | (days[far] > LAST_DAY)]] = UNREADABLE
        days[far[placeholder]] = BLANK
        if placeholder.any():
            self._note(position, "placeholders such as 9999-12-31, which are read as blank")
        return np.asarray(days)

    def _parse(self, position: int, text: str) -> Days:
        text = fold(text)
        is_day_zero = text == "0" and self._counts_from_zero(position)
        if is_missing(text) or (_NO_DATE.fullmatch(text) and not is_day_zero):
            return BLANK, BLANK
        if NUMBER.fullmatch(text):
            day = self._numbered.day(position, text)
            return _INVALID if day is None else (day, day)
        if (month := _year_and_month(text)) and (
            not text.isdigit() or position in self._hold_months
        ):
            self._note(position, "years and months, which are read as the middle of the month")
            return month
        days = _self_evident(text)
        if days is None:
            stated = self._stated_order(position)
            order = stated or self._orders[position]
            self._note(position, f"dates written {_ORDERS[order]}")
            days = _in_order(text, order, compact_year=stated is not None)
        if days[0] != days[1]:
            self._note(position, "two-digit years: births precede entries, and none is in future")
        return days

    def _counts_from_zero(self, position: int) -> bool:
        """In SAS, Stata and R, 0 is a day. For an exit it is still likelier to mean none."""
        system = self._intake.date_system or self._source.date_system
        return system in (1960, 1970) and self._roles[position] not in EXITS

    def _stated_order(self, position: int) -> str | None:
        return self._intake.date_order or date_order_of(self._source.words(position))

    def _note(self, position: int, finding: str) -> None:
        self._source.note(f"'{self._source.header[position].strip()}' has {finding}.")

    @cached_property
    def _written(self) -> dict[int, list[str]]:
        """The distinct texts of each date column, in the whole file."""
        found = dict.fromkeys(self._roles, pa.array([], pa.string()))
        for chunk in self._source.chunks():
            for at, texts in found.items():
                found[at] = pa.chunked_array([texts, _without_time(chunk.cells[at])]).unique()
        return {at: sorted(map(fold, texts.drop_null().to_pylist())) for at, texts in found.items()}

    @cached_property
    def _numbered(self) -> NumberedDates:
        return NumberedDates(self._source, self._roles, self._intake, self._written)

    @cached_property
    def _hold_months(self) -> set[int]:
        """Six digits may be 201506 for June, or a date with a two-digit year in a stated order."""
        found = set()
        for at, texts in self._written.items():
            digits = [
                text for text in texts if re.fullmatch(r"[1-9]\d{5}", text) and text != "999999"
            ]
            order = self._stated_order(at)
            as_dates = order and all(_in_order(x, order, True) != _INVALID for x in digits)
            if sum(bool(_year_and_month(x)) for x in digits) > 0.9 * len(digits) and not as_dates:
                found.add(at)
        return found

    @cached_property
    def _orders(self) -> dict[int, str]:
        """Each column's order: its own dates decide, and failing that the other columns'."""
        readings = {position: _readings(texts) for position, texts in self._written.items()}
        allowed = {
            at: [stated] if (stated := self._stated_order(at)) else self._allowed(at, found)
            for at, found in readings.items()
        }
        shared = [order for order in _ORDERS if all(order in own for own in allowed.values())]
        orders = {}
        for position, own in allowed.items():
            choices = shared or own
            first = readings[position][choices[0]]
            for other in (readings[position][order] for order in choices[1:]):
                unclear = [text for text in first if first[text] != other.get(text)]
                if unclear:
                    raise InputError(
                        f"{self._source.name}: dates like {unclear[0]} in "
                        f"'{self._source.header[position].strip()}' can be read in more than one "
                        f"order. Set `date_order` to {' or '.join(choices)}: "
                        f"{either('date_order', choices)}."
                    )
            orders[position] = choices[0]
        return orders

    def _allowed(self, position: int, readings: dict[str, dict[str, Days]]) -> list[str]:
        """The orders that read most of a column's dates, unless too many need another."""
        most = max(map(len, readings.values()))
        best = [order for order, valid in readings.items() if len(valid) == most]
        day_first, month_first = readings["dmy"].keys(), readings["mdy"].keys()
        fewer, more = sorted([day_first - month_first, month_first - day_first], key=len)
        if best != ["ymd"] and len(fewer) > 0.02 * len(more):
            raise InputError(
                f"{self._source.name}: '{self._source.header[position].strip()}' mixes day-first "
                f"and month-first dates, such as {min(more)} and {min(fewer)}. Mend them, or set "
                "`date_order` to reject those in the other order: "
                f"{either('date_order', ('dmy', 'mdy'))}."
            )
        # With two-digit years, a few dates such as 31-04-20 are too little to rule out an order.
        near = [order for order in ("dmy", "ymd") if len(readings[order]) >= 0.9 * most]
        return [o for o in _ORDERS if o in best or (len(near) == 2 and o in near)]


def _without_time(column: pa.Array) -> pa.Array:
    timed = pc.any(pc.match_substring(column, ":")).as_py()
    return pc.replace_substring_regex(column, _TIME, "") if timed else column


def _readings(texts: list[str]) -> dict[str, dict[str, Days]]:
    """For each order, the dates that depend on the order and are valid in it."""
    open_to_doubt = [text for text in texts if _self_evident(text) is None]
    every = {order: {text: _in_order(text, order) for text in open_to_doubt} for order in _ORDERS}
    return {
        order: {text: days for text, days in read.items() if days != _INVALID}
        for order, read in every.items()
    }


def _fields(text: str) -> list[str]:
    return _FIELD.findall(_ORDINAL.sub("", text))


def _year_and_month(text: str) -> Days | None:
    """As 2015-06, 201506, 2015M06, 06/2015 or Jun 2015."""
    for form in _MONTH_FORMS:
        if found := form.fullmatch(text):
            days = _days(found["year"], found["month"], str(MIDDLE_DAY))
            return None if days == _INVALID else days
    return None


def _self_evident(text: str) -> Days | None:
    """The date, if its order does not matter: it starts with its year or names its month."""
    fields = _fields(text)
    if len(fields) != 3:
        return None if len(fields) == 1 and fields[0].isdigit() else _INVALID
    if len(fields[0]) == 4 and fields[0].isdigit():
        return _days(*fields)
    if fields[0] in _MONTHS:
        return _days(fields[2], fields[0], fields[1])
    return _days(*reversed(fields)) if fields[1] in _MONTHS else None


def _in_order(text: str, order: str, compact_year: bool = False) -> Days:
    """Read three fields, or a run of digits. Six digits are a date only with `compact_year`."""
    fields = _fields(text)
    if len(fields) == 1:
        size = 8 if len(text) > 6 else 6
        if len(text) > 8 or (size == 6 and not compact_year):
            return _INVALID
        digits = text.zfill(size)
        cuts = (size - 4, size - 2) if order == "ymd" else (2, 4)
        fields = [digits[: cuts[0]], digits[cuts[0] : cuts[1]], digits[cuts[1] :]]
        if size == 8 and not "1600" <= fields[order.index("y")] <= "2399":
            return (BLANK, BLANK) if "9999" in (digits[:4], digits[4:]) else _INVALID
    return _days(*(fields[order.index(part)] for part in "ymd"))


def _days(year: str, month: str, day: str) -> Days:
    if len(year) not in (2, 4) or len(day) > 2:
        return _INVALID
    try:
        month_number = _MONTHS.get(month) or int(month)
        century = 2000 if len(year) == 2 else 0
        written = date(century + int(year), month_number, int(day))
    except (ValueError, OverflowError):
        return _INVALID
    if len(year) == 4 or written == date(2000, 2, 29):
        return day_number(written), day_number(written)
    return day_number(written), day_number(written.replace(year=written.year - 100))


def years_since(days: Array, today: int) -> Array:
    """From each date that was read. It is NaN for one that is later, blank or unreadable."""
    known = (days > BLANK) & (days <= today)
    return np.where(known, Anniversaries.of(np.where(known, days, today)).exact(today), np.nan)
