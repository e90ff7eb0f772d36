"""The forms in which experience is handed on: cells by age, individual lives, and couples."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from frailgrad.arrays import Array

_BY_ROW = ("entry", "exit", "died", "cluster", "birth", "issue", "amount", "subcluster")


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
    """

    age: Array
    start: Array
    width: Array
    deaths: Array
    central: Array
    initial: Array
    basis: Literal["central", "initial"] = "central"

    @classmethod
    def of(
        cls,
        age: Array,
        deaths: Array,
        exposure: Array,
        basis: Literal["central", "initial"] = "central",
    ) -> Cells:
        """Single years of age last birthday. The other exposure puts deaths at mid-year."""
        start, deaths, exposure = (np.asarray(x, dtype=float) for x in (age, deaths, exposure))
        central = exposure if basis == "central" else exposure - deaths / 2
        initial = exposure if basis == "initial" else exposure + deaths / 2
        return cls(np.asarray(age), start, np.ones_like(start), deaths, central, initial, basis)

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


@dataclass(frozen=True, eq=False)
class Lives:
    """Individual lives, with a row for each spell of observation.

    Args:
        entry: The exact age at which the spell starts.
        exit: The exact age at which it ends.
        died: Whether the life died at `exit`.
        covariates: Numbers by name. A factor has a 0/1 column for each level but its first.
        cluster: Codes from 0. Spells with the same code share a frailty.
        cluster_names: The name of each code.
        birth: The day of birth, counted from 1970, which places the life in calendar time.
        issue: Where policy duration counts from: a day if there is a `birth`, and otherwise an age.
            Without it, duration counts from entry.
        amount: The sum assured or pension.
        groups: For each column by which the lives are audited, their codes and the name of each
            code.
        subcluster: Codes of clusters within the clusters. A code may recur in each.
        subcluster_names: The name of each of those codes.
    """

    entry: Array
    exit: Array
    died: Array
    covariates: dict[str, Array] = field(default_factory=dict)
    cluster: Array | None = None
    cluster_names: Array | None = None
    birth: Array | None = None
    issue: Array | None = None
    amount: Array | None = None
    groups: dict[str, tuple[Array, list[str]]] = field(default_factory=dict)
    subcluster: Array | None = None
    subcluster_names: Array | None = None

    def take(self, rows: Array | slice) -> Lives:
        """These rows alone."""
        columns = {name: getattr(self, name) for name in _BY_ROW}
        return replace(
            self,
            covariates={name: x[rows] for name, x in self.covariates.items()},
            groups={name: (codes[rows], names) for name, (codes, names) in self.groups.items()},
            **{name: x[rows] for name, x in columns.items() if x is not None},
        )


@dataclass(frozen=True, eq=False)
class Couples:
    """Pairs of lives.

    Args:
        first: One partner of each couple.
        second: The other partners, in the same order.
        labels: What to call the two, such as `("male", "female")`.
    """

    first: Lives
    second: Lives
    labels: tuple[str, str] = ("first", "second")
