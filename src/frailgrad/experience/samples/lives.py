"""Individual lives, and couples."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.checks import (
    CHECKING,
    as_array,
    checked_labels,
    codes,
    column,
    floats,
    numbers,
    pair,
    require,
    require_column,
    require_length,
    require_type,
    store,
    without_checks,
)
from frailgrad.errors import InputError
from frailgrad.printing import counted, listed
from frailgrad.settings.intake import HUMAN_AGE_LIMIT

_BY_ROW = ("entry", "exit", "died", "cluster", "birth", "issue", "amount", "subcluster", "limit")
_DEATHS = (
    "Give True or 1 for a death, and False or 0 for any other exit. For another coding, compare "
    'with the value that marks a death: pass `status == 2` or `status == "died"`.'
)
_AGES = "Give exact ages in years."
_DAYS = "Give whole days from 1970, as `dates.to_numpy('datetime64[D]').astype(int)` does."
_COVARIATES = "Give numbers. A factor needs a 0/1 column for each level but its first."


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
        effects_by_age: The covariates whose effects change with age, in a straight line.
        limit: In a list of deaths alone, the age by which each life had to die to be in it. The
            likelihood is then truncated there.

    Raises:
        InputError: If the lengths differ, a number is missing, an age or amount is negative, an
            exit is before its entry, or `died` holds anything but True, False, 0 and 1.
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
    effects_by_age: tuple[str, ...] = ()
    limit: Array | None = None

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        entry, exit, died = checked_spells(self.entry, self.exit, self.died)
        store(self, entry=entry, exit=exit, died=died)
        store(self, covariates=_checked_covariates(self.covariates))
        if unknown := [name for name in self.effects_by_age if name not in self.covariates]:
            raise InputError(f"`effects_by_age` names {unknown[0]!r}, which is no covariate.")
        store(self, groups=_checked_groups(self.groups))
        if self.cluster is not None:
            store(self, **_checked_clusters(self.cluster, "cluster", self.cluster_names))
        if self.subcluster is not None:
            store(self, **_checked_clusters(self.subcluster, "subcluster", self.subcluster_names))
        if self.amount is not None:
            store(self, amount=floats(self.amount, "amount", least=0))
        if self.birth is not None:
            store(self, birth=_checked_days(self.birth, "birth"))
        if self.issue is not None and self.birth is not None:
            store(self, issue=_checked_days(self.issue, "issue"))
        elif self.issue is not None:
            store(self, issue=floats(self.issue, "issue", mend=_AGES))
        if self.limit is not None:
            store(self, limit=floats(self.limit, "limit", mend=_AGES))
        self._require_one_length()
        if self.limit is not None:
            mend = "With a `limit`, every life must die after its entry and by that age."
            require(died & (entry < exit) & (exit <= self.limit), exit, "exit", mend)
        if entry.max(initial=0) > HUMAN_AGE_LIMIT:
            warnings.warn(
                f"`entry` goes up to {entry.max():,.6g}. If these are ages in months or days, give "
                "them in years, which every valuation assumes.",
                stacklevel=3,
            )

    def _require_one_length(self) -> None:
        for name in _BY_ROW:
            if (values := getattr(self, name)) is not None:
                require_length(values, name, self.entry, "entry")
        for name, values in self.covariates.items():
            require_length(values, f"covariates[{name!r}]", self.entry, "entry")
        for name, (places, _) in self.groups.items():
            require_length(places, f"groups[{name!r}]", self.entry, "entry")

    @without_checks
    def take(self, rows: Array | slice) -> Lives:
        """These rows alone."""
        columns = {name: getattr(self, name) for name in _BY_ROW}
        return replace(
            self,
            covariates={name: x[rows] for name, x in self.covariates.items()},
            groups={name: (codes[rows], names) for name, (codes, names) in self.groups.items()},
            **{name: x[rows] for name, x in columns.items() if x is not None},
        )

    @property
    def in_words(self) -> str:
        if not len(self.exit):
            return "no spells"
        return (
            f"{counted(len(self.exit), 'spell')}, ages {self.entry.min():.4g} to "
            f"{self.exit.max():.4g}, {counted(self.died.sum(), 'death')}, "
            f"{counted(np.sum(self.exit - self.entry), 'year')} of central exposure"
        )

    def __repr__(self) -> str:
        lines = [f"Lives: {self.in_words}"]
        if self.covariates:
            lines.append(f"  covariates: {listed(self.covariates)}")
        also = [] if self.cluster is None else [counted(len(pd.unique(self.cluster)), "cluster")]
        optional = {
            "subclusters": self.subcluster,
            "birth dates": self.birth,
            "policy durations": self.issue,
            "amounts": self.amount,
        }
        also += [name for name, values in optional.items() if values is not None]
        if also:
            lines.append(f"  with {', '.join(also)}")
        return "\n".join(lines)


@dataclass(frozen=True, eq=False)
class Couples:
    """Pairs of lives.

    Args:
        first: One partner of each couple.
        second: The other partners, in the same order.
        labels: What to call the two, such as `("male", "female")`.

    Raises:
        InputError: If the two differ in number, or their labels are the same.
    """

    first: Lives
    second: Lives
    labels: tuple[str, str] = ("first", "second")

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        require_type(self.first, "first", Lives, "`Lives`")
        require_type(self.second, "second", Lives, "`Lives`")
        if len(self.first.exit) != len(self.second.exit):
            raise InputError(
                f"Couples need as many first lives as second, but `first` has "
                f"{len(self.first.exit):,} and `second` has {len(self.second.exit):,}."
            )
        store(self, labels=checked_labels(self.labels))

    def __repr__(self) -> str:
        both = np.sum(self.first.died & self.second.died)
        return (
            f"Couples: {counted(len(self.first.exit), 'couple')}, {both:,} with two deaths\n"
            f"  {self.labels[0]}: {self.first.in_words}\n"
            f"  {self.labels[1]}: {self.second.in_words}"
        )


def checked_spells(
    entry: ArrayLike, exit: ArrayLike, died: ArrayLike
) -> tuple[Array, Array, Array]:
    """The ages as floats and `died` as booleans. A spell may end at the age at which it starts.

    Raises:
        InputError: If the lengths differ, an age is missing or negative, an exit is before its
            entry, or `died` holds anything but True, False, 0 and 1.
    """
    entry, exit = floats(entry, "entry", 0, _AGES), floats(exit, "exit", 0, _AGES)
    died = _checked_deaths(died)
    require_length(exit, "exit", entry, "entry")
    require_length(died, "died", entry, "entry")
    if not (in_order := exit >= entry).all():
        mend = (
            f"That is before its `entry` of {entry[np.argmin(in_order)]:.12g}. Give the later "
            "exit age, and not the time observed."
        )
        require(in_order, exit, "exit", mend)
    return entry, exit, died


def _checked_deaths(given: ArrayLike) -> Array:
    status = numbers(given, "died", _DEATHS)
    require_column(status, "died")
    if status.dtype == bool:
        return status
    died = status == 1
    require(died | (status == 0), status, "died", _DEATHS)
    return died


def _checked_covariates(given: Any) -> dict[str, Array]:
    require_type(given, "covariates", Mapping | pd.DataFrame, "a dict of columns by name")
    covariates = {}
    for name, values in given.items():
        if name in covariates:
            raise InputError(f"`covariates` has two columns named {name!r}. Rename one.")
        covariates[name] = floats(values, f"covariates[{name!r}]", mend=_COVARIATES)
    return covariates


def _checked_clusters(given: Any, name: str, names: Any) -> dict[str, Array]:
    """The codes and any names, by their fields. Without names, any labels serve as codes."""
    if names is not None:
        names = as_array(names, f"{name}_names")
        require_column(names, f"{name}_names")
        return {name: codes(given, name, len(names), f"`{name}_names`"), f"{name}_names": names}
    labels = as_array(given, name)
    require_column(labels, name)
    mend = f"Give every life a {name}, with a code of 0 or more."
    require(~pd.isna(labels), labels, name, mend)
    if labels.dtype.kind in "if":
        require(labels >= 0, labels, name, mend)
    return {name: labels}


def _checked_groups(given: Any) -> dict[str, tuple[Array, list[str]]]:
    wanted = "a pair of the codes and the name of each code"
    require_type(given, "groups", Mapping, f"a dict that holds, for each column, {wanted}")
    groups = {}
    for axis, group in given.items():
        name = f"groups[{axis!r}]"
        places, names = pair(group, name, wanted)
        require_column(as_array(names, name), name)
        groups[axis] = codes(places, name, len(names), "names"), list(names)
    return groups


def _checked_days(given: Any, name: str) -> Array:
    days = column(given, name, mend=_DAYS)
    if days.dtype.kind == "i":
        return days
    require(days % 1 == 0, days, name, _DAYS)
    return days.astype(int)
