"""The stretches of age at which a graduation departs from the deaths, and their words."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array
from frailgrad.audit.deviations import Deviations

_MOST_STRETCHES = 4


@dataclass(frozen=True)
class Stretch:
    """One `row` of some `merged` age groups."""

    merged: Deviations
    row: int

    @property
    def actual(self) -> float:
        return float(self.merged.actual[self.row])

    @property
    def expected(self) -> float:
        return float(self.merged.expected[self.row])

    @property
    def excess(self) -> float:
        return self.actual - self.expected

    @property
    def z(self) -> float:
        return float(self.merged.z[self.row])

    @property
    def is_infancy(self) -> bool:
        """Whether it runs from birth, and has several times the deaths that are expected."""
        return bool(self.merged.first[self.row] == 0 and self.actual > 2 * self.expected)

    def holds(self, groups: Deviations) -> Array:
        """Which of the age `groups` lie within it."""
        first, last = self.merged.first[self.row], self.merged.last[self.row]
        return np.asarray((groups.first >= first) & (groups.last <= last))

    def among(self, groups: Deviations) -> Stretch:
        """The same ages, with the deaths that other `groups` expect."""
        rows = np.flatnonzero(self.holds(groups))
        starts = np.unique([0, rows[0], rows[-1] + 1])
        return Stretch(groups.merged(starts[starts < len(groups)]), int(rows[0] > 0))

    @property
    def ages(self) -> str:
        is_single = self.merged.first[self.row] == self.merged.last[self.row]
        return f"{'age' if is_single else 'ages'} {self.merged.label(self.row)}"

    @property
    def deaths(self) -> str:
        ratio = f" ({self.actual / self.expected:.0%})" if self.expected > 0 else ""
        return self.merged.in_words(self.row) + ratio

    def __str__(self) -> str:
        return f"{self.ages}, with {self.deaths}"


def worst_stretches(groups: Deviations, significance: float) -> list[Stretch]:
    """The spikes, then the runs of one sign elsewhere that chance does not explain, worst first."""
    found, sign = spikes(groups, significance), np.sign(groups.z)
    for spike in found:
        sign[spike.holds(groups)] = 0
    found += _stretches(groups, sign, significance)
    return sorted(found, key=lambda stretch: -abs(stretch.z))[:_MOST_STRETCHES]


def spikes(groups: Deviations, significance: float) -> list[Stretch]:
    """The few ages, if any, whose deviations dwarf all the others."""
    z = groups.z
    outstanding = np.abs(z) >= np.abs(z).max() / 2
    if outstanding.sum() > min(3, len(z) / 4):
        return []
    return _stretches(groups, np.sign(z) * outstanding, significance)


def _stretches(groups: Deviations, sign: Array, significance: float) -> list[Stretch]:
    """Runs of equal, non-zero `sign` that stand out even as the worst of so many ages."""
    starts = np.flatnonzero(np.diff(sign, prepend=2))
    merged = groups.merged(starts)
    clear = merged.p_values < significance / len(groups)
    found = [Stretch(merged, row) for row in np.flatnonzero(clear & (sign[starts] != 0)).tolist()]
    return sorted(found, key=lambda stretch: -abs(stretch.z))
