"""What a payment depends on: one life, both of two, or the last of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import (
    CHECKING,
    floats,
    number,
    require,
    require_type,
    store,
    whole_number,
    without_checks,
)
from frailgrad.errors import InputError
from frailgrad.models.fitted import MortalityOrFit, mortality_of
from frailgrad.models.mortality import Mortality
from frailgrad.settings.valuation import CLOSING_AGE


@dataclass(frozen=True, eq=False)
class Status:
    """Something that holds today and fails at a random time, such as a life.

    Args:
        survival: A function from n times, in years from today, to the chances that the status still
            holds, in the shape (n,) or (draws, n).
        knots: The times between which `survival` is smooth. They run from 0, through the birthdays,
            to the time by which the status has certainly failed.

    Raises:
        InputError: If `survival` is not a function, or the knots are not finite times in order.
    """

    survival: Callable[[Array], Array]
    knots: Array

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        require_type(self.survival, "survival", Callable, "a function of the times")
        knots = floats(self.knots, "knots", least=0)
        if len(knots) < 2 or knots[0] != 0:
            raise InputError("`knots` must run from 0 to the time by which the status has failed.")
        require(np.append(True, np.diff(knots) >= 0), knots, "knots", "Give the times in order.")
        store(self, knots=knots)

    @property
    def horizon(self) -> float:
        """The years by which the status has certainly failed."""
        return float(self.knots[-1])


def require_status(status: object, name: str = "status") -> None:
    require_type(status, name, Status, "a `Status`, such as `life(mortality, 65)`")


def life(mortality: MortalityOrFit, age: float, closing_age: int = CLOSING_AGE) -> Status:
    """Make the status of one life.

    Between birthdays a law is followed exactly, and a table has uniform deaths.

    Args:
        mortality: The fit, graduation, table or basis to value.
        age: The life's exact age today.
        closing_age: The last age of the life table. A life that reaches it dies within the year.

    Returns:
        The status that holds while the life is alive.

    Raises:
        InputError: If there is no rate at that age, or it is past the closing age.
    """
    mortality, closing_age = mortality_of(mortality), whole_number(closing_age, "closing_age")
    if isinstance(age, float) and not math.isfinite(age):
        return along(mortality, age, closing_age)  # Its error gives the ages that have rates.
    return along(mortality.for_life_aged(number(age, "age")), age, closing_age)


@dataclass(frozen=True, eq=False)
class RatedLife:
    """A life of exact `age`, the `curve` that lies ahead of it, and where that curve closes."""

    age: float
    curve: Mortality
    closing_age: int
    status: Status


def life_if_rated(mortality: Mortality, age: float, closing_age: int) -> Status | None:
    """`life`, or None if there are no rates at that age. Select rates may begin before others."""
    [rated] = rated_lives(mortality, [age], closing_age)
    return rated.status if rated else None


def rated_lives(
    mortality: Mortality, ages: Sequence[float], closing_age: int
) -> list[RatedLife | None]:
    """A life of each age, or None if there are no rates at that age."""
    lives: list[RatedLife | None] = []
    curve = None
    for age in ages:
        if (own := mortality.for_life_aged(age)) is not curve:
            curve, (first, last) = own, valued_ages(own, closing_age)
        is_rated = first <= age < last + 1
        lives.append(RatedLife(age, own, last, _following(own, age, last)) if is_rated else None)
    return lives


def along(mortality: Mortality, age: float, closing_age: int) -> Status:
    """A life of exact `age` who follows this very curve, as the lives of a life table do."""
    first, last = valued_ages(mortality, closing_age)
    if not first <= age < last + 1:
        raise InputError(f"Age {age:g} cannot be valued: the rates cover ages {first} to {last}.")
    return _following(mortality, age, last)


def _following(mortality: Mortality, age: float, last: int) -> Status:
    if not mortality.uniform_deaths:
        return _all_surviving(lambda later: mortality.survival(later, given=age), [age], last)

    # Deaths are spread evenly from each birthday or select anniversary to the next.
    ages = np.union1d(np.arange(math.floor(age), last + 2.0), mortality.anniversaries)
    alive = mortality.survival(np.minimum(ages, last), given=ages[0])
    alive = alive / interpolate(np.array([age]), ages, alive)
    return _all_surviving(lambda later: interpolate(later, ages, alive), [age], last)


def surviving(
    curve: Callable[..., Array], ages: Sequence[float], closing_age: int = CLOSING_AGE
) -> Status:
    """Make the joint-life status of lives who are related in any way.

    Args:
        curve: A function that takes an array of later ages for each life, and gives the chance that
            all reach them.
        ages: The exact age of each life today.
        closing_age: The last age of the life table. A life that reaches it dies within the year.

    Returns:
        The status that holds while all are alive.

    Raises:
        InputError: If an age is missing, negative or past the closing age.
    """
    require_type(curve, "curve", Callable, "a function of the later ages")
    ages, closing_age = (
        floats(ages, "ages", least=0).tolist(),
        whole_number(closing_age, "closing_age"),
    )
    if not ages:
        raise InputError("`ages` must hold the age of one life or more.")
    if max(ages) >= closing_age + 1:
        raise InputError(f"Age {max(ages):g} is past the closing_age of {closing_age}.")
    return _all_surviving(curve, ages, closing_age)


def _all_surviving(curve: Callable[..., Array], ages: Sequence[float], closing_age: int) -> Status:
    def survival(time: Array) -> Array:
        chance = curve(*(reached(age, time, closing_age) for age in ages))
        for age in ages:
            chance = chance * before_closing(age, time, closing_age)
        return chance

    birthdays = [np.arange(math.floor(age) + 1, closing_age + 2.0) - age for age in ages]
    knots = np.append(0.0, birthdays[0]) if len(ages) == 1 else _knots_of_all(birthdays)
    return _tabulated(survival, knots)


def reached(age: Array | float, time: Array, closing_age: int) -> Array:
    """The age after `time`, as far as the rates are followed."""
    return np.minimum(age + time, np.maximum(age, closing_age))


def before_closing(age: Array | float, time: Array, closing_age: int) -> Array:
    """The share whom the closing year has spared by `time`. Its deaths are spread evenly."""
    left = closing_age + 1 - age
    return np.minimum(np.maximum((left - time) / np.minimum(left, 1), 0), 1)


def joint_life(first: Status, second: Status) -> Status:
    """Make the joint-life status of two independent lives.

    Args:
        first: The status of one.
        second: The status of the other.

    Returns:
        The status that holds until the first of them fails.

    Raises:
        InputError: If either is not a status.
    """
    require_status(first, "first")
    require_status(second, "second")
    return Status(
        lambda time: first.survival(time) * second.survival(time),
        _knots_of_all([first.knots, second.knots]),
    )


def last_survivor(first: Status, second: Status, joint: Status | None = None) -> Status:
    """Make the last-survivor status of two lives.

    Args:
        first: The status of one.
        second: The status of the other.
        joint: Their joint-life status. By default they are independent.

    Returns:
        The status that holds until both have failed.

    Raises:
        InputError: If an argument is not a status.
    """
    require_status(first, "first")
    require_status(second, "second")
    if joint is not None:
        require_status(joint, "joint")
    both = joint or joint_life(first, second)
    return Status(
        lambda time: first.survival(time) + second.survival(time) - both.survival(time),
        np.union1d(first.knots, second.knots),
    )


def valued_ages(mortality: Mortality, closing_age: int) -> tuple[int, int]:
    """The first whole age that has rates, and the age at which the life table closes.

    It closes before `closing_age` where the rates end, or where they make death certain.
    """
    start, end = mortality.age_range
    first, last = math.ceil(start), math.floor(min(end, closing_age))
    ages = np.arange(first, last, dtype=float)
    with np.errstate(all="ignore"):
        if first < last and np.any(mortality.survival([float(last)], given=float(first)) > 0):
            return first, last
        certain = np.all(np.atleast_2d(mortality.survival(ages + 1, given=ages)) == 0, axis=0)
    return first, int(ages[certain].min(initial=last))


def interpolate(at: Array, grid: Array, values: Array) -> Array:
    """Like `numpy.interp`, along the last axis of `values`."""
    position = np.interp(at, grid, np.arange(len(grid)))
    before = np.minimum(position.astype(int), len(grid) - 2)
    share = position - before
    return values[..., before] * (1 - share) + values[..., before + 1] * share


@without_checks
def _tabulated(survival: Callable[[Array], Array], knots: Array) -> Status:
    """A status that works out its survival at the knots once: most contracts need no more."""
    at_knots = cache(lambda: survival(knots))

    def look_up(time: Array) -> Array:
        index = np.searchsorted(knots, np.minimum(time, knots[-1]))
        return at_knots()[..., index] if np.all(knots[index] <= time) else survival(time)

    return Status(look_up, knots)


def _knots_of_all(knots: Sequence[Array]) -> Array:
    """Every life's knots, until the first of the lives has certainly died."""
    merged = np.union1d(0.0, np.concatenate(knots))
    return merged[merged <= min(times[-1] for times in knots)]
