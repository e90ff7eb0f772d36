"""How much of each standard policy's payments, in each policy year, the policies in force make."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from frailgrad.arrays import Array
from frailgrad.valuation.corners import Corners, between

_AT_ONCE = 2048


@dataclass(frozen=True, eq=False, kw_only=True)
class AmountsHeld:
    """Each policy's `amount` is paid until its `end`, in years from now, or if `once`, only then.

    The `increase` and the part `elapsed` of the policy year are those of `Policies`. There are so
    many policy `years` in all.
    """

    corners: Corners
    amount: Array
    end: Array
    increase: Array
    elapsed: Array
    once: bool
    years: int

    def values(self, yearly: Array) -> Array:
        """Each policy's, from the value of each standard policy's payments in each policy year."""
        values = np.zeros(len(self.amount))
        if self._is_level:
            by_term = np.pad(yearly, [(0, 0), (0, 1) if self.once else (1, 0)])
            by_term = by_term if self.once else np.cumsum(by_term, axis=1)
            for at, share in self._places_by_term():
                values += by_term.take(at) * share
        else:
            for rows in self._chunks():
                own = self._shares(rows) @ yearly
                values[rows] = np.einsum("ij,ij->i", own, self._factors(rows))
        return values * self.amount

    def by_year(self) -> Array:
        """The amount of each standard policy in each policy year."""
        held = np.zeros((len(self.corners.who), self.years + self._is_level))
        if self._is_level:
            for at, share in self._places_by_term():
                held += np.bincount(at, self.amount * share, held.size).reshape(held.shape)
            return held[:, :-1] if self.once else np.cumsum(held[:, :0:-1], axis=1)[:, ::-1]
        for rows in self._chunks():
            shares = self._shares(rows, self.amount[rows, None])
            used = np.flatnonzero(np.bincount(shares.indices))
            held[used] += shares[:, used].T @ self._factors(rows)
        return held

    @property
    def _is_level(self) -> bool:
        """If so, a policy needs only its term, and no sum over its years."""
        return self.once or not (self.increase.any() or self.elapsed.any())

    def _places_by_term(self) -> Iterator[tuple[Array, Array]]:
        """Each policy's places in a table of standard policies by whole terms, and its shares."""
        terms = between(np.minimum(self.end, self.years))
        for places, shares in zip(self.corners.places.T, self.corners.shares.T, strict=True):
            for term, part in terms:
                yield places.astype(np.intp) * (self.years + 1) + term, shares * part

    def _chunks(self) -> Iterator[slice]:
        return (slice(at, at + _AT_ONCE) for at in range(0, len(self.amount), _AT_ONCE))

    def _shares(self, rows: slice, times: Array | float = 1.0) -> sparse.csr_array:
        places, shares = self.corners.places[rows], self.corners.shares[rows] * times
        starts = np.arange(0, places.size + 1, places.shape[1], dtype=np.int32)
        shape = len(places), len(self.corners.who)
        return sparse.csr_array((shares.ravel(), places.ravel(), starts), shape=shape)

    def _factors(self, rows: slice) -> Array:
        """By policy and policy year, the part of the year that is paid, times its increases."""
        end, elapsed = self.end[rows], self.elapsed[rows]
        factors = np.empty((len(end), self.years))
        factors[:, 0], growth, done = 1, 1 + self.increase[rows, None], 1
        while done < self.years:  # Doubling the years that are done is quicker than powers.
            later = factors[:, done : 2 * done]
            np.multiply(factors[:, : later.shape[1]], growth, out=later)
            growth, done = growth * growth, 2 * done
        ending = np.flatnonzero(end < np.inf)
        running = np.clip((end + elapsed)[ending, None] - np.arange(self.years), 0, 1)
        running[:, 0] = np.minimum(end / (1 - elapsed), 1)[ending]
        factors[ending] *= running
        return factors
