"""The ledger: every printed number against the attempts to compute it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frailgrad.arrays import Array

STATUSES = {
    "reproduced": "The paper's method gives it from the paper's inputs, up to rounding or Monte "
    "Carlo error.",
    "explained": "It is matched once a named departure from that method is made, such as another "
    "parameter or a misprint put right.",
    "differs": "No attempt matches it.",
    "unavailable": "It needs data that the paper does not print.",
}

Cell = tuple[str, str]
"""A number's key and quantity: its row and its column."""


@dataclass(frozen=True, eq=False)
class Departure:
    """One way in which a printed result was not obtained as the paper states.

    `solved` marks a value that was worked back from the printed results it then matches.
    `misprints` gives a cell's misprinted digits, and those that the paper shows were meant.
    """

    name: str
    description: str
    solved: bool = False
    misprints: Mapping[tuple[Cell, str], str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"{self.name} (solved from the printed results)" if self.solved else self.name


@dataclass(frozen=True, eq=False)
class Attempt:
    """One way to compute some of an `item`'s numbers, laid out as the item's printed file is.

    `slack` is the error that the computed values inherit: one number, or a frame like `values`.
    The `note` goes into the reason of each row that this attempt decides, and the `cause` into
    that of each row which it fails to match on the printed inputs. If the values pass through a
    frailty's hazard, `without_frailty` has the same values with the frailty left out.
    """

    item: str
    values: pd.DataFrame
    slack: pd.DataFrame | float = 0.0
    departures: tuple[Departure, ...] = ()
    note: str = ""
    cause: str = ""
    without_frailty: pd.DataFrame | None = None

    @cached_property
    def cells(self) -> dict[Cell, tuple[float, float, float]]:
        """Each value, its slack, and how far it would move without frailty."""
        plain = self.values if self.without_frailty is None else self.without_frailty
        values = self.values.to_numpy(float)
        slacks, moves = (
            frame.reindex_like(self.values).fillna(0).to_numpy(float)
            for frame in (self.values * 0 + self.slack, (self.values - plain).abs())
        )
        return {
            (str(key), quantity): (values[row, column], slacks[row, column], moves[row, column])
            for row, key in enumerate(self.values.index)
            for column, quantity in enumerate(self.values.columns)
            if math.isfinite(values[row, column])
        }


@dataclass(frozen=True)
class Unavailable:
    """Why the numbers of an `item` that no attempt covers cannot be computed."""

    item: str
    cause: str


class _Outcome(NamedTuple):
    attempt: Attempt
    value: float
    tolerance: float
    gap: float
    frailty: bool


def subsets(*departures: Departure) -> Iterator[tuple[Departure, ...]]:
    """Every choice among the departures, from none to all."""
    for size in range(len(departures) + 1):
        yield from combinations(departures, size)


def half_unit(printed: str) -> float:
    """The most that rounding to these digits can have changed a number."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def propagated(compute: Callable[[Array], Any], inputs: ArrayLike, rounding: ArrayLike) -> Any:
    """The most that `compute` can change, to first order, if each input is off by its rounding."""
    inputs = np.asarray(inputs, dtype=float)
    exact, steps = compute(inputs), np.eye(len(inputs)) * np.asarray(rounding, dtype=float)
    moved = np.array([np.asarray(compute(inputs - step)) for step in steps])
    return exact * 0 + np.abs(moved - np.asarray(exact)).sum(axis=0)


def ledger(
    printed: Mapping[str, pd.DataFrame],
    attempts: Sequence[Attempt | Unavailable],
    replaced: str = "",
) -> pd.DataFrame:
    """A row for each printed number, decided by the matching attempt with fewest departures.

    `as_stated` is the value by the paper's stated method, where that gives one. `solved` marks a
    match that needs a value solved from the printed results, and `frailty` a value that leaving
    out the frailty would move by more than its tolerance. `replaced` says what is the user's, if
    anything. Each reason then says so, in place of the causes that hold for the printed inputs.
    """
    rows = []
    for item, table in printed.items():
        own = [attempt for attempt in attempts if attempt.item == item]
        tried = sorted((a for a in own if isinstance(a, Attempt)), key=lambda a: len(a.departures))
        missing = next((a for a in own if isinstance(a, Unavailable)), None)
        for quantity in table:
            for key, text in table[quantity].items():
                if text:
                    place = {"item": item, "quantity": quantity, "key": key, "published": text}
                    rows.append(
                        place | _judged(text, (key, quantity), tried, missing, bool(replaced))
                    )
    measures = ["computed", "tolerance", "status", "reason", "departures", "as_stated"]
    flags = ["solved", "frailty"]
    table = pd.DataFrame(rows, columns=["item", "quantity", "key", "published", *measures, *flags])
    whose = f"An input was replaced. The computed value is from {replaced}. " if replaced else ""
    return table.assign(reason=(whose + table["reason"]).str.strip())


def _judged(
    text: str, cell: Cell, attempts: Sequence[Attempt], missing: Unavailable | None, replaced: bool
) -> dict[str, Any]:
    outcomes = [_outcome(text, cell, attempt) for attempt in attempts if cell in attempt.cells]
    if not outcomes:
        status = "unavailable" if missing else "differs"
        reason = missing.cause if missing else "These inputs give no value here."
        flags = {"solved": False, "frailty": False}
        return {"status": status, "reason": reason, "departures": ""} | flags

    match = next((outcome for outcome in outcomes if outcome.gap <= outcome.tolerance), None)
    # What is not matched is shown at its nearest, so that the gap is never overstated.
    shown = match or min(outcomes, key=lambda outcome: outcome.gap)
    departures = shown.attempt.departures
    named = "; ".join(departure.label for departure in departures)
    if match:
        status, reason = ("explained", f"Matched with: {named}.") if named else ("reproduced", "")
    else:
        gap = np.format_float_positional(shown.gap, precision=2, fractional=False, trim="-")
        status = "differs"
        reason = f"Off by {gap} even with: {named}." if named else f"Off by {gap}."
    cause = "" if match or replaced else shown.attempt.cause
    bound = "It is printed as an upper bound." if text.startswith("<") else ""
    return {
        "computed": shown.value,
        "tolerance": shown.tolerance,
        "status": status,
        "reason": " ".join(filter(None, [reason, cause, bound, shown.attempt.note])),
        "departures": "; ".join(departure.name for departure in departures) if match else "",
        "as_stated": math.nan if outcomes[0].attempt.departures else outcomes[0].value,
        "solved": bool(match) and any(departure.solved for departure in departures),
        "frailty": shown.frailty,
    }


def _outcome(text: str, cell: Cell, attempt: Attempt) -> _Outcome:
    value, slack, move = attempt.cells[cell]
    for departure in attempt.departures:
        text = departure.misprints.get((cell, text), text)
    if text.startswith("<"):
        return _Outcome(attempt, value, tolerance=float(text[1:]), gap=value, frailty=False)
    # A value exactly half way may have been rounded either way, whatever floating point says.
    tolerance = half_unit(text) + slack + 4 * math.ulp(value)
    return _Outcome(attempt, value, tolerance, abs(value - float(text)), bool(move > tolerance))
