"""Deaths and exposure by age."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.checks import (
    CHECKING,
    EARLIEST_START,
    column,
    floats,
    require,
    require_length,
    shown,
    store,
    unchecked,
    without_checks,
)
from frailgrad.errors import InputError
from frailgrad.experience.samples.plausibility import implausible
from frailgrad.printing import counted
from frailgrad.settings.intake import HUMAN_AGE_LIMIT

ExposureBasis = Literal["central", "initial"]

_HIGHEST_FORCE = 2
_IN_ORDER = (
    "Each age must be above the one before it. Sort the rows by age, and add up those of one age, "
    "as `Strata.of` does."
)


@dataclass(frozen=True, eq=False)
class Cells:
    """Deaths and exposure of one group, with a cell for each age or age band, in order of age.

    `Cells.of` makes them from three columns, and `Experience.cells` from files.

    Args:
        age: The label of each cell.
        start: The exact age at which it starts: `age` for age last birthday, and `age - 1/2` for
            age nearest.
        width: The years of age that it covers.
        deaths: Its deaths, which need not be whole.
        central: Its central exposed to risk.
        initial: Its initial exposed to risk.
        basis: Which of the two was observed. The other is derived from it.

    Raises:
        InputError: If the lengths differ, a number is missing or negative, or the ages repeat or
            are out of order.
    """

    age: Array
    start: Array
    width: Array
    deaths: Array
    central: Array
    initial: Array
    basis: Literal["central", "initial"] = "central"

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        _require_basis(self.basis)
        columns = {
            "age": column(self.age, "age", least=0),
            "start": floats(self.start, "start", least=EARLIEST_START),
            "width": floats(self.width, "width"),
            "deaths": floats(self.deaths, "deaths", least=0),
            "central": floats(self.central, "central", least=0),
            "initial": floats(self.initial, "initial", least=0),
        }
        for name, values in columns.items():
            require_length(values, name, columns["age"], "age")
        store(self, **columns)
        require(self.width > 0, self.width, "width", "Give the years of age that the cell covers.")
        _require_order(self.age, self.width)

    @classmethod
    def of(
        cls,
        age: ArrayLike,
        deaths: ArrayLike,
        exposure: ArrayLike,
        basis: Literal["central", "initial"] = "central",
    ) -> Cells:
        """Single years of age last birthday. The other exposure puts deaths at mid-year."""
        rows = checked_rows(age, deaths, exposure, basis)
        # A life that enters late in a year of age and dies has an initial exposure below 1, so
        # deaths may exceed it. They are impossible once they leave a negative central exposure.
        if not (possible := rows.central >= 0).all():
            row = int(np.argmin(possible))
            mend = (
                f"That is more than twice the initial exposure of {rows.initial[row]:.12g} at age "
                f"{rows.age[row]:g}. Check that `deaths` comes before `exposure`."
            )
            require(possible, rows.deaths, "deaths", mend)
        if CHECKING.get() and (doubt := _doubt(rows)):
            warnings.warn(doubt, stacklevel=2)
        return cls(rows.age, rows.start, rows.width, rows.deaths, rows.central, rows.initial, basis)

    @without_checks
    def with_basis(self, basis: ExposureBasis) -> Cells:
        return replace(self, basis=basis)

    @without_checks
    def take(self, rows: Array) -> Cells:
        """These cells alone."""
        return Cells(
            age=self.age[rows],
            start=self.start[rows],
            width=self.width[rows],
            deaths=self.deaths[rows],
            central=self.central[rows],
            initial=self.initial[rows],
            basis=self.basis,
        )

    @property
    def middle(self) -> Array:
        """The exact age at the middle of each cell."""
        return self.start + self.width / 2

    @property
    def exposure(self) -> Array:
        """The exposure that was observed."""
        return self.central if self.basis == "central" else self.initial

    @property
    def in_words(self) -> str:
        if not len(self.age):
            return "no ages"
        last = self.age[-1] + max(self.width[-1] - 1, 0)
        parts = counted(len(self.age), "band" if np.any(self.width > 1) else "cell")
        return (
            f"ages {self.age[0]:g} to {last:g} in {parts}, {counted(self.deaths.sum(), 'death')}, "
            f"{counted(self.exposure.sum(), 'year')} of {self.basis} exposure"
        )

    def __repr__(self) -> str:
        return f"Cells: {self.in_words}"


def checked_rows(
    age: ArrayLike, deaths: ArrayLike, exposure: ArrayLike, basis: ExposureBasis
) -> Cells:
    """Rows of single ages, each as a cell of its own. Ages may repeat and be in any order."""
    _require_basis(basis)
    age = column(age, "age", least=0)
    deaths, exposure = floats(deaths, "deaths", least=0), floats(exposure, "exposure", least=0)
    require_length(deaths, "deaths", age, "age")
    require_length(exposure, "exposure", age, "age")
    with unchecked():
        return Cells(
            age=age,
            start=age.astype(float),
            width=np.ones(len(age)),
            deaths=deaths,
            central=exposure if basis == "central" else exposure - deaths / 2,
            initial=exposure if basis == "initial" else exposure + deaths / 2,
            basis=basis,
        )


def _doubt(rows: Cells) -> str:
    """What is possible for single years of age, but is more likely a slip."""
    age = rows.age
    if len(age) > 2 and np.diff(age).min() > 1:
        return (
            f"Ages {age[0]:g}, {age[1]:g} and so on are each taken as one year of age. If they "
            "start bands, use `read_experience` with `band_width`."
        )
    if np.any(age % 1):
        first = age[np.argmax(age % 1 > 0)]
        return (
            f"Age {first:g} is taken as the year from {first:g} to {first + 1:g}. If it is the "
            "middle of a year of age, give the age last birthday."
        )
    if rows.deaths.sum() > _HIGHEST_FORCE * rows.central.sum() > 0:
        return (
            f"There are {rows.deaths.sum():,.6g} deaths in {rows.central.sum():,.6g} years. Check "
            "that `deaths` comes before `exposure`, and that exposure is in years."
        )
    if rows.central.sum() > 0 and age.max() <= HUMAN_AGE_LIMIT:
        found = implausible(rows.middle, rows.deaths, rows.central)
        if found and found.fault == "low":
            return f"Check that exposure is in years, because {found}."
    return ""


def _require_basis(basis: object) -> None:
    if not (isinstance(basis, str) and basis in ("central", "initial")):
        raise InputError(f"`basis` must be 'central' or 'initial', not {shown(basis)}.")


def _require_order(age: Array, width: Array) -> None:
    """Groups with different bands, when pooled, have cells of one age and different widths."""
    later = (age[1:] > age[:-1]) | ((age[1:] == age[:-1]) & (width[1:] > width[:-1]))
    require(np.append(True, later), age, "age", _IN_ORDER)
