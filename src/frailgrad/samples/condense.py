"""Weighted sums of a smooth function over many ages, as sums over a few.

On each panel of ages the function is replaced by the polynomial through its values at Chebyshev
nodes. The sum is then linear in those values, with weights that depend on the data alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from frailgrad.arrays import Array

CHUNK = 1 << 16


@dataclass(frozen=True, eq=False)
class Panels:
    """Intervals of age between `edges`, each with `order` nodes."""

    edges: Array
    order: int

    @classmethod
    def over(
        cls,
        first: float,
        last: float,
        width: float,
        ratio: float,
        order: int,
        jumps: tuple[float, ...] = (),
    ) -> Panels:
        """Panels from the positive age `first` to `last`, with an edge at each of `jumps`.

        None is wider than `width`. Powers of age are not smooth at birth, so towards it the panels
        shrink: none ends at more than `ratio` times its start.
        """
        last = last * (1 + 1e-9)
        turn = min(max(width / (ratio - 1), first), last)
        graded = np.geomspace(first, turn, math.ceil(math.log(turn / first, ratio)) + 1)
        even = np.linspace(turn, last, math.ceil((last - turn) / width) + 1)
        inner = [age for age in jumps if first < age < last]
        return cls(np.unique(np.concatenate([graded, even, inner])), order)

    @property
    def nodes(self) -> Array:
        half = np.diff(self.edges)[:, None] / 2
        return (self.edges[:-1, None] + half * (chebyshev.chebpts1(self.order) + 1)).ravel()

    def weights(self, ages: Array, counts: Array | None = None) -> Array:
        """The w for which sum(w f(nodes)) is sum(counts f(ages)). Ages of 0 are left out."""
        size = len(self.edges) - 1
        scale = 2 / np.diff(self.edges)
        moments = np.zeros((size, self.order))
        for start in range(0, len(ages), CHUNK):
            age = ages[start : start + CHUNK]
            count = 1.0 if counts is None else counts[start : start + CHUNK]
            panel = np.clip(np.searchsorted(self.edges, age, side="right") - 1, 0, size - 1)
            t = (age - self.edges[panel]) * scale[panel] - 1
            current = np.where(age > 0, count, 0.0)
            previous, twice = current * t, 2 * t
            for degree in range(self.order):
                moments[:, degree] += np.bincount(panel, current, size)
                previous, current = current, twice * current - previous
        basis = chebyshev.chebvander(chebyshev.chebpts1(self.order), self.order - 1)
        return np.einsum("pd,dn->pn", moments, np.linalg.inv(basis)).ravel()


@dataclass(frozen=True, eq=False)
class Atoms:
    """The distinct positive ages themselves as `nodes`: exact, and short when ages are whole."""

    nodes: Array

    @classmethod
    def of(cls, *ages: Array, most: int) -> Atoms | None:
        """None if there are more than `most`, which the first few thousand ages usually show."""
        for size in (4096, None):
            distinct = np.unique(np.concatenate([np.unique(x[:size]) for x in ages]))
            if len(distinct) > most:
                return None
        return cls(distinct[distinct > 0])

    def weights(self, ages: Array, counts: Array | None = None) -> Array:
        slots = np.searchsorted(self.nodes, ages, side="right")
        return np.bincount(slots, counts, len(self.nodes) + 1)[1:]
