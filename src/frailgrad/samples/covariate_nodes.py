"""A sum over lives as a sum over nodes of their continuous covariates, however those act."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev

from frailgrad.arrays import Array
from frailgrad.experience.samples import Lives
from frailgrad.samples.base import Likelihood
from frailgrad.samples.condense import CHUNK, Condensed, Tally, alike, node_shares, panels_for

COVARIATE_NODES = 9


def nodes_for(lives: Lives) -> dict[str, Nodes]:
    """Nodes over the range of each covariate that has more values than it would have nodes."""
    return {
        name: Nodes.over(x.min(), x.max(), COVARIATE_NODES)
        for name, x in lives.covariates.items()
        if len(np.unique(x[:CHUNK])) > COVARIATE_NODES
    }


def on_covariate_nodes(lives: Lives, jumps: tuple[float, ...]) -> list[Likelihood]:
    """The likelihood of independent lives on nodes of age and of each continuous covariate.

    Only the lives themselves can show whether the nodes are enough, so check it against them.
    """
    panels, nodes = panels_for(lives, jumps)[0], nodes_for(lives)
    places = list(product(*(own.places for own in nodes.values()))) if len(nodes) < 5 else []
    most = len(lives.exit) // (len(panels.nodes) * len(places)) if places else 0
    tallies = []
    for group in alike(lives, most, [name for name in lives.covariates if name not in nodes]):
        deaths, leaving = np.zeros((2, len(places), len(panels.nodes)))
        for start in range(0, len(group.exit), size := max(CHUNK // len(places), 256)):
            part = group.take(slice(start, start + size))
            shares = np.ones((1, len(part.exit)))
            for name, own in nodes.items():
                shares = crossed(shares, own.shares(part.covariates[name]))
            deaths += panels.each_weights(part.exit[part.died], shares[:, part.died])
            leaving += panels.each_weights(part.exit, shares)
            leaving -= panels.each_weights(part.entry, shares)
        shared = {name: x[0] for name, x in group.covariates.items()}
        tallies += [
            Tally(panels.nodes, dying, left, shared | dict(zip(nodes, place, strict=True)))
            for dying, left, place in zip(deaths, leaving, places, strict=True)
        ]
    return [Condensed(tallies, lives.entry.min())] if tallies else []


def crossed(first: Array, second: Array) -> Array:
    """Every row of one times every row of the other."""
    return (first[:, None] * second).reshape(len(first) * len(second), -1)


@dataclass(frozen=True, eq=False)
class Nodes:
    """Chebyshev nodes on an interval.

    Args:
        middle: The interval's middle.
        half: Half its length.
        order: The number of nodes.
    """

    middle: float
    half: float
    order: int

    @classmethod
    def over(cls, first: float, last: float, order: int) -> Nodes:
        return cls((first + last) / 2, (last - first) / 2, order)

    @property
    def places(self) -> Array:
        return self.middle + self.half * chebyshev.chebpts1(self.order)

    def shares(self, values: Array) -> Array:
        return node_shares((values - self.middle) / self.half, self.order).T
