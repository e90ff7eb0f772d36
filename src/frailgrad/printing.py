"""What samples, tables and results share when they are printed."""

from __future__ import annotations

import calendar
from collections.abc import Iterable
from datetime import date

_MOST_NAMES = 6


class Printed(str):
    """Text that a notebook or a prompt shows as `print` would."""

    def __repr__(self) -> str:
        return str(self)


def counted(count: float, noun: str) -> str:
    """`1 death`, `1,204 deaths`, and `10.5 deaths` where the count is not whole."""
    text = f"{count:,.1f}".removesuffix(".0")
    return f"{text} {noun}" if text == "1" else f"{text} {noun}s"


def p_in_words(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"


def listed(names: Iterable[object], most: int = _MOST_NAMES) -> str:
    """The first few names, and how many more there are."""
    every = list(map(str, names))
    text = ", ".join(every[:most])
    return f"{text} and {len(every) - most:,} more" if len(every) > most else text


def with_and(names: Iterable[str]) -> str:
    """`a`, `a and b`, or `a, b and c`."""
    every = list(names)
    return " and ".join(filter(None, [", ".join(every[:-1]), *every[-1:]]))


def day_in_words(day: date) -> str:
    """Such as `1 April 2025`."""
    return f"{day.day} {calendar.month_name[day.month]} {day.year}"
