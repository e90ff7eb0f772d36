"""Sums of a smooth function over the ages of many lives, as sums over a few ages.

On each panel of ages the function is replaced by the polynomial through its values at Chebyshev
nodes. The sum is then linear in those values, with weights that depend on the data alone.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from frailgrad.arrays import Array
from frailgrad.experience.samples import Cells, Lives
from frailgrad.models.model import Model, with_covariates
from frailgrad.models.mortality import Mortality
from frailgrad.samples.base import Likelihood

CHUNK = 1 << 16
# Powers of age are not smooth at birth, so towards it the panels shrink.
_INFANCY = np.geomspace(1e-7, 5, 64)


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
        moments = np.zeros((size, self.order))
        for start in range(0, len(ages), CHUNK):
            age = ages[start : start + CHUNK]
            count = 1.0 if counts is None else counts[start : start + CHUNK]
            panel, t = self.locate(age)
            current = np.where(age > 0, count, 0.0)
            previous, twice = current * t, 2 * t
            for degree in range(self.order):
                moments[:, degree] += np.bincount(panel, current, size)
                previous, current = current, twice * current - previous
        return np.einsum("pd,dn->pn", moments, onto_nodes(self.order)).ravel()

    def each_weights(self, ages: Array, counts: Array) -> Array:
        """`weights` for each row of `counts`."""
        size, (panel, t) = len(self.edges) - 1, self.locate(ages)
        shares = node_shares(t, self.order) * (ages > 0)[:, None]
        weights, by_panel = np.zeros((len(counts), size, self.order)), np.argsort(panel)
        for place, rows in enumerate(np.split(by_panel, np.cumsum(np.bincount(panel))[:-1])):
            weights[:, place] = counts[:, rows] @ shares[rows]
        return weights.reshape(len(counts), -1)

    def locate(self, ages: Array) -> tuple[Array, Array]:
        """Each age's panel, and its place there from -1 to 1."""
        panel = np.clip(np.searchsorted(self.edges, ages, side="right") - 1, 0, len(self.edges) - 2)
        return panel, (ages - self.edges[panel]) * (2 / np.diff(self.edges))[panel] - 1


def node_shares(places: Array, order: int) -> Array:
    """By place from -1 to 1, each node's weight in the polynomial through `order` nodes."""
    return np.asarray(chebyshev.chebvander(places, order - 1) @ onto_nodes(order))


@cache
def onto_nodes(order: int) -> Array:
    """By degree and node: the Chebyshev coefficients of the polynomial through the nodes."""
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(order), order - 1))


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


class Exposed:
    """The `time` that lives spend in each cell, and the hazard that they accrue there."""

    def __init__(self, lives: Lives, cells: Cells, jumps: tuple[float, ...]) -> None:
        self._size, ends = len(cells.age), cells.start + cells.width
        edges = np.unique(np.concatenate([cells.start, ends, jumps, _INFANCY]))
        panels = Panels(edges[edges <= max(ends.max(initial=0), 1)], order=5)
        leaving = panels.weights(lives.exit) - panels.weights(lives.entry)
        leaving = leaving.reshape(-1, panels.order)
        # Within a panel, hazard accrues from its start to each exit, less to each entry, and to
        # its end for all who are still there.
        staying = leaving.sum() - np.cumsum(leaving.sum(axis=1))
        starts, cell = panels.edges[:-1], np.searchsorted(ends, panels.edges[1:])
        inside = starts >= np.append(cells.start, np.inf)[cell]
        ages = np.column_stack([panels.nodes.reshape(-1, panels.order), panels.edges[1:]])
        self._ages, self._weights = (
            x[inside].ravel() for x in (ages, np.column_stack([leaving, staying]))
        )
        self._starts, cell = (np.repeat(x[inside], panels.order + 1) for x in (starts, cell))
        self._firsts = np.searchsorted(cell, np.arange(self._size))
        self.time = self._by_cell(self._ages - self._starts)

    def hazard(self, mortality: Mortality) -> Array:
        return np.maximum(self._by_cell(-mortality.log_survival(self._ages, self._starts)), 0)

    def _by_cell(self, accrued: Array) -> Array:
        return np.add.reduceat(accrued * self._weights, self._firsts, axis=-1)


def age_span(lives: Lives) -> tuple[float, float]:
    """The least positive age of entry or exit, and the greatest."""
    first = min(x.min(where=x > 0, initial=np.inf) for x in (lives.entry, lives.exit))
    return first, lives.exit.max()


def panels_for(lives: Lives, jumps: tuple[float, ...]) -> tuple[Panels, Panels]:
    """Coarse and fine panels over the lives' ages. With jumps they are one."""
    first, last = age_span(lives)
    fine = Panels.over(first, last, last / 128, 1.25, 8, jumps)
    return fine if jumps else Panels.over(first, last, last / 8, 2.0, 14), fine


def condensed(lives: Lives, jumps: tuple[float, ...]) -> list[Likelihood]:
    """The likelihood of independent lives on coarse and fine panels, as far as each saves work."""
    entry, exit = lives.entry, lives.exit
    coarse, fine = panels_for(lives, jumps)
    atoms = Atoms.of(entry, exit, most=2 * len(coarse.nodes))
    groups = alike(lives, len(exit) // len((atoms or coarse).nodes), lives.covariates)
    if not groups:
        return []
    tallies = [Tally.of(group, atoms or fine) for group in groups]
    versions = [Condensed(tallies, entry.min())]
    if not (atoms or jumps):
        versions.insert(0, Condensed([tally.onto(coarse) for tally in tallies], entry.min()))
    return [version for version in versions if version.size < len(exit)]


@dataclass(frozen=True, eq=False)
class Tally:
    """Lives with the same covariates, as weights of deaths and of exits less entries by age.

    Args:
        ages: The nodes of age.
        deaths: The weight of deaths at each.
        leaving: The weight of exits less entries at each.
        covariates: Their values.
    """

    ages: Array
    deaths: Array
    leaving: Array
    covariates: dict[str, float]

    @classmethod
    def of(cls, lives: Lives, panels: Panels | Atoms) -> Tally:
        deaths = panels.weights(lives.exit[lives.died])
        leaving = panels.weights(lives.exit) - panels.weights(lives.entry)
        return cls(panels.nodes, deaths, leaving, {k: x[0] for k, x in lives.covariates.items()})

    def onto(self, panels: Panels) -> Tally:
        deaths, leaving = (panels.weights(self.ages, w) for w in (self.deaths, self.leaving))
        return Tally(panels.nodes, deaths, leaving, self.covariates)


class Condensed(Likelihood):
    """Survival is measured from the first entry, `origin`, so lives who enter there add nothing."""

    def __init__(self, tallies: list[Tally], origin: float) -> None:
        self._origin = origin
        self._dying = _nonzero(tallies, [t.deaths for t in tallies])
        self._leaving = _nonzero(tallies, [t.leaving for t in tallies])

    @property
    def size(self) -> int:
        return len(self._leaving[0])

    def __call__(self, model: Model) -> Array:
        ages, weights, covariates = self._dying
        dying = with_covariates(model, covariates).log_hazard(ages) * weights
        ages, weights, covariates = self._leaving
        alive = with_covariates(model, covariates).log_survival(ages, self._origin) * weights
        return dying.sum(axis=-1) + alive.sum(axis=-1)


def alike(lives: Lives, limit: int, covariates: Collection[str]) -> list[Lives]:
    """The lives split by these covariates' values; nothing if that makes over `limit` groups."""
    if not covariates:
        return [lives] if limit else []
    if (codes := kinds_of([lives.covariates[name] for name in covariates], limit)) is None:
        return []
    order = np.argsort(codes, kind="stable")
    return [lives.take(rows) for rows in np.split(order, np.cumsum(np.bincount(codes))[:-1])]


def kinds_of(columns: Sequence[Array], limit: int) -> Array | None:
    """A code for each distinct row. None if they are over `limit`, as the first rows often show."""
    for size in (4096, None):
        codes = np.zeros((), dtype=int)
        for column in columns:
            levels, level = np.unique(column[:size], return_inverse=True)
            distinct, codes = np.unique(codes * len(levels) + level, return_inverse=True)
            if len(distinct) > limit:
                return None
    return codes


def _nonzero(tallies: list[Tally], weights: list[Array]) -> tuple[Array, Array, dict[str, Array]]:
    """The ages, weights and covariates of all the nodes that carry weight."""
    weight = np.concatenate(weights)
    used, each = weight != 0, len(tallies[0].ages)
    covariates = {
        name: np.repeat([t.covariates[name] for t in tallies], each)[used]
        for name in tallies[0].covariates
    }
    return np.concatenate([t.ages for t in tallies])[used], weight[used], covariates
