"""Calendar arithmetic on arrays of days since 1970, by look-up."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from frailgrad.arrays import Array
from frailgrad.settings.intake import FIRST_YEAR, LAST_YEAR

_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def as_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


FIRST_DAY, LAST_DAY = day_number(date(FIRST_YEAR, 1, 1)), day_number(date(LAST_YEAR, 12, 31))

# Every year has 366 slots, one for each date of a leap year. `_DAY` is the day on which a slot
# falls, which for 29 February in an ordinary year is the 28th. `_SLOT` is the slot of each day.
_SLOTS, _LEAP_DAY, _YEAR_ZERO = 366, 59, FIRST_YEAR - 1
_NEW_YEARS = np.arange(str(_YEAR_ZERO), str(LAST_YEAR + 4), dtype="M8[Y]").astype("M8[D]")
_SKIPPED = (np.diff(_NEW_YEARS).astype(int) == 365)[:, None] & (np.arange(_SLOTS) >= _LEAP_DAY)
_DAY = (_NEW_YEARS[:-1, None].astype(int) + np.arange(_SLOTS) - _SKIPPED).ravel().astype(np.int32)
_SLOT = np.flatnonzero(np.diff(_DAY, prepend=_DAY[0] - 1)).astype(np.int32)


def _slot(day: Array | int) -> Array:
    return _SLOT.take(day - _DAY[0])


def year_of(day: Array) -> Array:
    return _slot(day) // _SLOTS + _YEAR_ZERO


def decimal_year(day: Array) -> Array:
    """Such as 2020.5 for the middle of 2020, to within a day or two."""
    return np.asarray(_EPOCH.year + day / 365.2425)


def exact_year(day: int) -> float:
    """The time at which a day begins, in years."""
    year = as_date(day).year
    return float(year + (day - new_year(year)) / (new_year(year + 1) - new_year(year)))


def new_year(year: int) -> int:
    return day_number(date(year, 1, 1))


@dataclass(frozen=True)
class Anniversaries:
    """The yearly returns of some dates, such as birthdays."""

    slot: Array

    @classmethod
    def of(cls, days: Array) -> Anniversaries:
        return cls(_slot(days))

    def __getitem__(self, rows: Array | slice) -> Anniversaries:
        return Anniversaries(self.slot[rows])

    def day(self, years: Array | int) -> Array:
        """The day of the anniversary after this many years."""
        return _DAY.take(self.slot + _SLOTS * years, mode="clip")

    def day_at(self, years: Array) -> Array:
        """The day that begins when so many years have passed: the inverse of `exact`."""
        whole = years.astype(int)
        last, following = self.day(whole), self.day(whole + 1)
        return np.asarray(last + np.round((years - whole) * (following - last)).astype(int))

    def completed(self, day: Array | int) -> Array:
        """The whole years that have passed when `day` begins."""
        last_slot = _slot(day + 1) - 1  # So that 28 February stands for a 29th that is skipped.
        return np.asarray((last_slot - self.slot) // _SLOTS)

    def exact(self, day: Array | int) -> Array:
        """The years that have passed when `day` begins. A day is 1/365 or 1/366 of its year."""
        span = np.ptp(self.slot) + 1 if np.ndim(day) == 0 and len(self.slot) else np.inf
        if len(self.slot) > 2 * span:
            # Among many lives birth dates repeat, so each date is worked out once.
            earliest = self.slot.min()
            every_date = Anniversaries(np.arange(earliest, earliest + span, dtype=np.int32))
            return every_date.exact(day).take(self.slot - earliest)
        years = self.completed(day)
        last, following = self.day(years), self.day(years + 1)
        return np.asarray(years + (day - last) / (following - last))
