"""On which days deaths are reported: the last one, and any rhythm of batches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array

# Only this share of the reports, and a few more, can be slips.
_FEW = 0.01
# A silence this many times the longest of the two years before it, and a week, is not chance.
_LONGER, _WEEK, _LOOK_BACK = 2.0, 7, 730
_MONTH = 365.25 / 12


@dataclass(frozen=True)
class Batches:
    """Reports that come so many `months` or `days` apart.

    They are found where the reports' mean resultant length, on a circle of that period, is above
    `least`. Working days give 0.36 on a week, and the seasons up to 0.2 on a year.
    """

    name: str
    least: float
    months: int = 0
    days: int = 0

    @property
    def period(self) -> float:
        return self.days or self.months * _MONTH


MONTHLY = Batches("month", 0.2, months=1)
_LONGEST_FIRST = [
    Batches("year", 0.6, months=12),
    Batches("half year", 0.5, months=6),
    Batches("quarter", 0.4, months=3),
    MONTHLY,
    Batches("four weeks", 0.5, days=28),
    Batches("fortnight", 0.5, days=14),
    Batches("week", 0.6, days=7),
]


def batches_of(reported: Array) -> Batches | None:
    """By Rayleigh's test, at a level of about 1 in 10,000."""
    for batches in _LONGEST_FIRST:
        length = np.abs(np.mean(np.exp(2j * np.pi * reported / batches.period)))
        is_repeated = np.ptp(reported) > (0.9 if length > 0.95 else 1.9) * batches.period
        if is_repeated and length > batches.least and len(reported) * length**2 > 9:
            return batches
    return None


def period_ends(first: int, as_at: int, reported: Array, batches: Batches | None) -> Array:
    """The last day of each period of development, from that of the day `first` to `as_at`.

    Each holds one batch. Where a batch's day wanders, as a month's last Friday does, it follows.
    """
    if batches is None:
        return np.arange(first, as_at + 1)
    steps = np.arange(int((as_at - first) / batches.period) + 1)[::-1]
    ends = as_at - steps * batches.days
    if batches.months:
        months = np.datetime64(as_at, "D").astype("M8[M]") - steps * batches.months
        starts, day = months.astype("M8[D]").astype(int), as_at - month_starts(np.array(as_at))
        ends = month_ends(starts)
        if as_at != ends[-1]:
            ends = np.minimum(starts + day, ends)
    reach = 6 if batches.period > _WEEK else 2
    counts = np.bincount(reported - first, minlength=as_at - first + reach + 1)
    for place, end in enumerate(ends[:-1]):
        after = counts[max(end - first + 1, 0) : end - first + reach + 1]
        within = counts[max(end - first - int(batches.period) + reach + 1, 0) : end - first + 1]
        if after.sum() > within.sum() and after.max() > after.sum() / 2:
            ends[place] += 1 + after.argmax()
    return np.asarray(ends)


def last_report(reported: Array, extract_date: int | None) -> int:
    """One mistyped date must not make every delay look as if it had been seen."""
    days, few = np.sort(reported), int(_FEW * len(reported)) + 3
    if extract_date is not None and np.sum(days > extract_date) < min(few, len(days)):
        days = days[days <= extract_date]
    for place in range(max(len(days) - few, 2), len(days)):
        if is_long_after(days[:place], days[place]):
            return int(days[place - 1])
    return int(days[-1])


def is_long_after(reported: Array, day: int) -> bool:
    """Whether reports would have come in the silence between the last of them and that day."""
    return bool(day - reported.max() > _LONGER * longest_silence(reported) + _WEEK)


def longest_silence(reported: Array) -> int:
    """The most days between two reports, in the last two years of them."""
    return int(np.diff(np.unique(reported[reported >= reported.max() - _LOOK_BACK])).max(initial=0))


def load_date(reported: Array) -> int | None:
    """A day with far more reports than any other, as when old deaths were loaded into a system."""
    counts = pd.Series(reported).value_counts()
    if len(counts) > 1 and counts.iloc[0] > max(4 * counts.iloc[1], len(reported) / 20, 10):
        return int(counts.index[0])
    return None


def are_months(days: Array) -> bool:
    """Whether nearly all fall on one day of their month, as dates do that are kept to the month."""
    if len(days) < 10:
        return False
    on_one_day = np.bincount(days - month_starts(days)).max()
    return bool(max(on_one_day, np.sum(days == month_ends(days))) > 0.8 * len(days))


def month_starts(days: Array) -> Array:
    return np.asarray(days.astype("M8[D]").astype("M8[M]").astype("M8[D]").astype(int))


def month_ends(days: Array) -> Array:
    return np.asarray((days.astype("M8[D]").astype("M8[M]") + 1).astype("M8[D]").astype(int) - 1)
