"""Checks of the arguments that a caller gives. An error names the argument, the value and the mend.

The library builds the same classes with values that no caller should give, such as a parameter
that has underflowed in a search. It does so inside `unchecked`.
"""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")

CHECKING = ContextVar("checking", default=True)
"""Whether constructors check their arguments."""

EARLIEST_START = -0.5
"""The exact age at which age 0 nearest birthday starts."""

_NUMBER = Real | Decimal | np.bool_
_ONE_NUMBER = float | int | Real  # The first two are much quicker to test.


@contextmanager
def unchecked() -> Iterator[None]:
    """Constructors take their arguments as they are, with no check and no conversion."""
    token = CHECKING.set(False)
    try:
        yield
    finally:
        CHECKING.reset(token)


def without_checks(function: Callable[P, T]) -> Callable[P, T]:
    """Run a whole function `unchecked`. It is several times quicker, which a search needs."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        token = CHECKING.set(False)
        try:
            return function(*arguments, **keywords)
        finally:
            CHECKING.reset(token)

    return call


def store(record: object, **fields: Any) -> None:
    """Put the converted arguments in a frozen dataclass that is being made."""
    for name, value in fields.items():
        object.__setattr__(record, name, value)


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        value = value.item()
    if isinstance(value, float):
        return "NaN" if math.isnan(value) else f"{value:.12g}"
    if value is None or isinstance(value, int | str) or type(value) in (tuple, list):
        return reprlib.repr(value)
    if value is pd.NA or value is pd.NaT:
        return str(value)
    if isinstance(value, type):
        return f"the class {value.__name__}"
    return f"an object of type {type(value).__name__}"


def require(valid: Any, values: Array, name: str, mend: str) -> None:
    """Refuse the first of the `values` that is not `valid`."""
    if np.all(valid):
        return
    if not values.ndim:
        raise InputError(f"`{name}` is {shown(values[()])}. {mend}")
    place = np.unravel_index(np.argmin(valid), values.shape)
    position = int(place[0]) if values.ndim == 1 else tuple(map(int, place))
    raise InputError(f"`{name}` has {shown(values[place])} at position {position}. {mend}")


def require_type(given: object, name: str, kind: Any, wanted: str) -> None:
    """`wanted` describes an instance of `kind`, and says where to get one."""
    if not isinstance(given, kind):
        raise InputError(f"`{name}` must be {wanted}, not {shown(given)}.")


def require_length(column: Sized, name: str, other: Sized, other_name: str) -> None:
    if len(column) != len(other):
        raise InputError(
            f"`{name}` has a length of {len(column):,}, and `{other_name}` of {len(other):,}. "
            "Give one value of each for every row."
        )


def require_flag(given: object, name: str) -> None:
    if not (isinstance(given, _NUMBER) and given in (0, 1)):
        raise InputError(f"`{name}` must be True or False, not {shown(given)}.")


def number(given: Any, name: str, least: float = -math.inf, *, infinite: bool = False) -> Any:
    """One number of at least `least`, which is finite unless it may be `infinite`."""
    value = given[()] if isinstance(given, np.ndarray) and not given.ndim else given
    is_number = isinstance(value, _ONE_NUMBER) and not isinstance(value, bool)
    if not (is_number and value >= least and (infinite or math.isfinite(value))):
        kind = "a number" if infinite else "a finite number"
        limit = f" of {least:g} or more" if least > -math.inf else ""
        raise InputError(f"`{name}` must be {kind}{limit}, not {shown(value)}.")
    return value


def whole_number(given: Any, name: str, least: int = 0) -> int:
    if number(given, name, least) % 1:
        raise InputError(f"`{name}` must be a whole number, not {shown(given)}.")
    return int(given)


def pair(given: Any, name: str, wanted: str) -> tuple[Any, Any]:
    """Exactly two values, in their order. `wanted` says what they are."""
    ordered = isinstance(given, tuple | list | range | np.ndarray | pd.Series | pd.Index)
    if not ordered or getattr(given, "ndim", 1) != 1 or len(given) != 2:
        raise InputError(f"`{name}` must be {wanted}, not {shown(given)}.")
    first, second = given
    return first, second


def pair_of_numbers(given: Any, name: str, *, infinite: bool = False) -> tuple[Any, Any]:
    first, second = pair(given, name, "a pair of numbers")
    return number(first, name, infinite=infinite), number(second, name, infinite=infinite)


def as_array(given: Any, name: str) -> Array:
    """The values by position, whatever their index. Masked values become NaN."""
    if isinstance(given, np.ma.MaskedArray) and np.ma.is_masked(given):
        return np.where(given.mask, np.nan, given.data.astype(object))
    if isinstance(given, pd.Series):
        given = given.copy()  # A later change to its DataFrame would otherwise show through.
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError(f"`{name}` has rows of different lengths.") from None
    # NumPy would turn the numbers of a list into text if one item were text.
    return np.asarray(given, object) if values.dtype.kind in "US" else values


def numbers(given: Any, name: str, mend: str = "Give numbers.") -> Array:
    """An array of any shape. Integers stay integers, and a missing value becomes NaN."""
    values = as_array(given, name)
    if values.dtype.kind in "biuf":
        return values
    if values.dtype.kind != "O":
        raise InputError(f"`{name}` holds values of type {values.dtype}. {mend}")
    values = np.where(pd.isna(values), np.nan, values)
    kinds = set(map(type, values.flat))
    if wrong := {kind for kind in kinds if not issubclass(kind, _NUMBER)}:
        require([type(value) not in wrong for value in values.flat], values, name, mend)
    return values.astype(int if kinds == {int} else float)


def require_column(values: Array, name: str) -> None:
    if values.ndim != 1:
        found = f"has the shape {values.shape}" if values.ndim else f"is {shown(values[()])}"
        raise InputError(f"`{name}` {found}. Give a list, an array or a Series of single values.")


def column(given: Any, name: str, least: float = -math.inf, mend: str = "Give numbers.") -> Array:
    """A column of finite numbers of at least `least`. Integers stay integers."""
    values = numbers(given, name, mend)
    require_column(values, name)
    # The extremes are NaN if any value is, and are quicker to find than a mask.
    if len(values) and not (-math.inf < values.min() >= least and values.max() < math.inf):
        require(np.isfinite(values), values, name, "Give a finite number, or leave that row out.")
        require(values >= least, values, name, f"It cannot be below {least:g}: mend that row.")
    return values


def floats(given: Any, name: str, least: float = -math.inf, mend: str = "Give numbers.") -> Array:
    """A `column` of floats."""
    return column(given, name, least, mend).astype(float, copy=False)


def codes(given: Any, name: str, count: int, of_what: str) -> Array:
    """A column of places, from 0, among `count` things."""
    mend = f"Give each row's place, from 0, among the {count:,} {of_what}."
    values = column(given, name, mend=mend)
    if values.dtype.kind not in "iu":
        require(values % 1 == 0, values, name, mend)
    require((values >= 0) & (values < count), values, name, mend)
    return values if values.dtype.kind in "iu" else values.astype(int)


def checked_labels(labels: Any) -> tuple[str, str]:
    """What the two partners of a couple are called."""
    wanted = "two different labels, such as ('male', 'female')"
    first, second = pair(labels, "labels", wanted)
    if first == second:
        raise InputError(f"`labels` must be {wanted}, not {shown(first)} twice.")
    return first, second
