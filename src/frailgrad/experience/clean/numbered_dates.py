"""Dates written as numbers: counts of days, years with or without fractions, and year and month."""

from __future__ import annotations

import calendar
import math
import re
import statistics
from collections.abc import Mapping
from datetime import date
from functools import cached_property

from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import day_number
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.source import Source
from frailgrad.settings.intake import Intake

NUMBER = re.compile(r"-?[0-9]{1,5}(?:[.,][0-9]+)?")
MIDDLE_DAY = 15
_DAY_ZERO = {
    1900: date(1899, 12, 30),
    1904: date(1904, 1, 1),
    1960: date(1960, 1, 1),
    1970: date(1970, 1, 1),
}
_PROGRAMS = {1900: "a spreadsheet", 1960: "SAS or Stata", 1970: "R"}
EXITS = ("exit_date", "death_date")
_FIRST_YEAR, _LAST_YEAR = 1600, 2200
_OLDEST_USUAL = 90


class NumberedDates:
    """Each column as a whole shows what its numbers are. `written` has its distinct texts."""

    def __init__(
        self,
        source: Source,
        roles: Mapping[int, str],
        intake: Intake,
        written: Mapping[int, list[str]],
    ) -> None:
        self._source, self._roles, self._intake, self._written = source, roles, intake, written
        self._system = intake.date_system or source.date_system
        self._numbers = {
            at: [_number(text) for text in texts if NUMBER.fullmatch(text)]
            for at, texts in written.items()
        }

    def day(self, position: int, text: str) -> int | None:
        """None for a number that is no date."""
        number = _number(text)
        if position in self._years:
            in_range = _FIRST_YEAR <= number <= _LAST_YEAR
            return self._from_year(position, number) if in_range else None
        if position not in self._counts:
            return None
        system = self._system or self._unstated_system
        self._note(position, f"serial dates, counted from {system} (`date_system`)")
        # Spreadsheets count a 29 February 1900 that never was.
        leap_day = system == 1900 and number < 60
        if number < 0 and system < 1960:
            return None
        return day_number(_DAY_ZERO[system]) + math.floor(number) + leap_day

    @cached_property
    def _years(self) -> set[int]:
        """From 1960 or 1970, a few days in the middle of a decade are numbers like years."""
        counts_days = self._intake.date_system in (1960, 1970) and not self._intake.year_numbers
        return {
            at
            for at, numbers in self._numbers.items()
            if sum(_FIRST_YEAR <= n <= _LAST_YEAR for n in numbers) > len(self._written[at]) / 2
            and not (counts_days and len(numbers) < 5)
        }

    @cached_property
    def _counts(self) -> set[int]:
        """Among written dates, a lone 1960 or 45 is a slip and not a day in the early 1900s."""
        found = set()
        for at, numbers in self._numbers.items():
            mostly_numbers = len(numbers) > len(self._written[at]) / 2
            far = sum(abs(n) > _LAST_YEAR for n in numbers) > len(numbers) / 2
            from_later = self._system in (1960, 1970) or min(numbers, default=0) < -1
            if at not in self._years and (far or (mostly_numbers and from_later)):
                found.add(at)
        return found

    @cached_property
    def _unstated_system(self) -> int:
        """1900, unless that puts the file's events so long ago that they may count from later."""
        middles = {at: statistics.median(self._numbers[at]) for at in self._counts}
        events = {at: x for at, x in middles.items() if self._roles[at] != "birth_date"}
        at = max(events or middles, key=middles.__getitem__)
        today = date.today()
        latest = (today - _DAY_ZERO[1960]).days + 366
        if not events:
            latest = int((today.year - _OLDEST_USUAL - 1900) * 365.25)
        negative = any(min(self._numbers[own]) < -1 for own in self._counts)
        if middles[at] > latest and not negative:
            return 1900
        example = statistics.median_low(self._numbers[at])
        choices = [
            f"{flag('date_system', system)} from {program}, which makes it "
            f"{_DAY_ZERO[system].year + (system == 1900) + int(example // 365.25)}"
            for system, program in _PROGRAMS.items()
            if not (negative and system == 1900)
        ]
        raise InputError(
            f"{self._source.name}: {example:g} in '{self._source.called(at)}' is a count of days "
            f"that may start in several years. Set `date_system`: {'; '.join(choices)}."
        )

    def _from_year(self, position: int, number: float) -> int | None:
        meaning, year = self._meanings[position], int(number)
        if meaning == "middle":
            self._note(position, "years alone, which are read as 1 July (`year_numbers`)")
            return day_number(date(year, 7, 1))
        if meaning == "months":
            month = round(number % 1 * 100)
            self._note(position, "years and months, which are read as the middle of the month")
            return day_number(date(year, month, MIDDLE_DAY)) if 1 <= month <= 12 else None
        self._note(position, "decimal years, in which 2015.5 is the middle of 2015")
        days = round(number % 1 * (365 + calendar.isleap(year)), 6)
        # A life is watched to the end of its last day.
        into = math.ceil(days) - 1 if self._roles[position] in EXITS else math.floor(days)
        return day_number(date(year, 1, 1)) + into

    @cached_property
    def _meanings(self) -> dict[int, str]:
        stated, meanings = self._intake.year_numbers, {}
        fractions = {at: {round(n % 1, 6) for n in self._numbers[at]} for at in self._years}
        has_fractions = [at for at, found in fractions.items() if found != {0}]
        for at, found in fractions.items():
            like_months = len(found) > 1 and found <= {month / 100 for month in range(1, 13)}
            if at in has_fractions and like_months and stated not in ("decimal", "months"):
                raise self._ask(at, "may hold years and months", ("months", "decimal"))
            if at in has_fractions:
                meanings[at] = "months" if stated == "months" and max(found) < 0.13 else "decimal"
            elif stated:
                meanings[at] = "decimal" if stated == "decimal" else "middle"
            elif has_fractions and self._roles[at] != "birth_date":
                meanings[at] = "decimal"
            else:
                raise self._ask(at, "holds years, not dates", ("middle", "decimal"))
        return meanings

    def _ask(self, position: int, doubt: str, choices: tuple[str, str]) -> InputError:
        meanings = {
            "middle": "if each may be any day of its year",
            "decimal": "if 2015 is the start of that year and 2015.5 its middle",
            "months": "if 2015.06 is June",
        }
        ways = ", or ".join(f"{flag('year_numbers', name)} {meanings[name]}" for name in choices)
        return InputError(
            f"{self._source.name}: '{self._source.called(position)}' {doubt}. Give full dates if "
            f"you have them, or set `year_numbers`: {ways}."
        )

    def _note(self, position: int, finding: str) -> None:
        self._source.note(f"'{self._source.called(position)}' has {finding}.")


def _number(text: str) -> float:
    return float(text.replace(",", "."))
