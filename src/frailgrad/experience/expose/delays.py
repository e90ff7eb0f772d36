"""The delay from a death to its report, when long delays cannot yet have been seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array

# A delay is estimated only if this share of the deaths, and this many, are old enough to show it.
# Otherwise one old death would gross up all the others.
_LEAST_SHARE, LEAST_DEATHS = 0.1, 10
_MOSTLY = 0.5


@dataclass(frozen=True, eq=False)
class Delay:
    """The time is cut into periods, such as days, whose last days are the `ends`.

    `shares[d]` of a period's deaths are reported within d more periods. `variances[d]` is that of
    ln(`shares[d]` / `shares[d - 1]`), and these errors are independent.
    """

    ends: Array
    shares: Array
    variances: Array

    @classmethod
    def of(cls, died: Array, reported: Array, ends: Array, counts: Array | None = None) -> Delay:
        """From the day of each death and of its report, by the chain ladder.

        Each step compares only the deaths that are old enough to have been reported with that
        delay. It is Lynden-Bell's estimator for data that are truncated on the right. A row may
        stand for `counts` deaths, which are negative if it withdraws some.
        """
        origin = np.searchsorted(ends, died)
        delays, waited = np.searchsorted(ends, reported) - origin, len(ends) - 1 - origin
        arriving, ending = (np.bincount(x, counts, len(ends)) for x in (delays, waited))
        too_recent = np.cumsum(ending) - ending
        known, total = np.cumsum(arriving) - too_recent, ending.sum()
        too_few = total - too_recent < max(_LEAST_SHARE * total, LEAST_DEATHS)
        arriving = np.where(too_few, 0, arriving)
        longest = int(np.flatnonzero(arriving).max(initial=0))
        arriving, known = arriving[: longest + 1], np.maximum(known[: longest + 1], 1)
        earlier = known - arriving
        shares = np.append(np.cumprod((earlier / known)[:0:-1])[::-1], 1.0)
        return cls(ends, shares, np.abs(arriving) / (known * np.maximum(earlier, 1)))

    @property
    def last_day(self) -> int:
        """The last whose deaths are mostly reported."""
        return int(self.last_seen(_MOSTLY))

    def last_seen(self, share: Array | float) -> Array:
        """The last day of which that share of the deaths is reported."""
        return np.asarray(self.ends[len(self.ends) - 1 - np.searchsorted(self.shares, share)])

    def share_reported(self, died: Array) -> Array:
        """Of the deaths on each of these days."""
        return np.asarray(self.shares[self._waited(died)])

    def error_of_total(self, died: Array, weights: Array) -> float:
        """That of the sum of some weights, each of which moves with its day's `share_reported`."""
        moved = np.cumsum(np.bincount(self._waited(died), weights, len(self.shares)))
        return float(np.sqrt(moved[:-1] ** 2 @ self.variances[1:]))

    def _waited(self, died: Array) -> Array:
        periods = len(self.ends) - 1 - np.searchsorted(self.ends, died)
        return np.asarray(np.clip(periods, 0, len(self.shares) - 1))
