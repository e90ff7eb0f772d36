"""The likelihood of large clusters, with each cluster's hazard as a sum over nodes of age."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.sparse on first use

from frailgrad.arrays import Array
from frailgrad.experience.samples import Lives
from frailgrad.models.laws import Frailty
from frailgrad.models.model import ClusterModel, Model
from frailgrad.samples.base import Likelihood
from frailgrad.samples.condense import node_shares, panels_for
from frailgrad.samples.expansion import Design, Expansions, as_drawn

OfLoads = Callable[[Frailty, Array, Array], Array]
"""The clusters' part of the log-likelihood, from their hazards at frailty 1 to entry and after."""

_BLOCK = 1 << 13
_MOST_WEIGHTS, _LEAST_MEMBERS = 2e7, 4


class ClusterLoads(Expansions):
    """The lives are in order of their `cluster`, which counts from 0."""

    def __init__(
        self,
        lives: Lives,
        cluster: Array,
        design: Design,
        model: Model,
        of_loads: OfLoads,
    ) -> None:
        super().__init__(design)
        self._lives, self._cluster, self._of_loads = lives, cluster, of_loads
        self._panels = panels_for(lives, model.jumps)[0]
        self._selected = not isinstance(model, ClusterModel) and bool(lives.entry.any())
        self._shape = int(cluster[-1]) + 1, len(self._panels.nodes), len(design.degrees)

    @property
    def saves_work(self) -> bool:
        large = len(self._cluster) >= _LEAST_MEMBERS * self._shape[0]
        return large and bool(np.prod(self._shape) <= _MOST_WEIGHTS)

    def _about(self, effects: Array, rough: bool) -> list[Likelihood]:
        lives, nodes = self._lives, self._panels.nodes
        exits, entries = (self._weights(ages, effects) for ages in (lives.exit, lives.entry))
        deaths = self._panels.weights(lives.exit[lives.died])
        return [
            _OnNodes(
                self.design,
                effects,
                float(lives.entry.min()),
                (nodes[deaths != 0], deaths[deaths != 0]),
                (int(lives.died.sum()), self.design.x[lives.died].sum(axis=0)),
                nodes,
                entries if self._selected else None,
                np.subtract(exits, entries, out=exits),
                self._of_loads,
            )
        ]

    def _weights(self, ages: Array, effects: Array) -> Array:
        """By node and term, and by cluster: the sum of its members' hazard ratios at `ages`."""
        panels, (clusters, nodes, terms) = self._panels, self._shape
        sums = np.zeros((clusters * nodes, terms))
        for at in range(0, len(ages), _BLOCK):
            age, x, cluster = (
                own[at : at + _BLOCK] for own in (ages, self.design.x, self._cluster)
            )
            panel, place = panels.locate(age)
            shares = node_shares(place, panels.order) * (np.exp(x @ effects) * (age > 0))[:, None]
            first = (cluster - cluster[0]) * nodes + panel * panels.order
            rows = (first[:, None] + np.arange(panels.order)).ravel()
            own = sums[cluster[0] * nodes : (cluster[-1] + 1) * nodes]
            spread = shares.ravel(), rows, np.arange(len(age) + 1) * panels.order
            own += scipy.sparse.csc_array(spread, (len(own), len(age))) @ self.design.terms(x).T
        return sums.reshape(clusters, -1).T


@dataclass(frozen=True, eq=False)
class _OnNodes(Likelihood):
    """`dying` has ages and weights, and `at_deaths` the deaths and the sums of their covariates."""

    design: Design
    anchor: Array
    origin: float
    dying: tuple[Array, Array]
    at_deaths: tuple[int, Array]
    ages: Array
    to_entry: Array | None
    further: Array
    of_loads: OfLoads

    local = True

    @property
    def size(self) -> int:
        return max(self.further.shape[1] // 2, len(self.ages))

    def __call__(self, model: Model) -> Array:
        baseline, (effects, level) = model.baseline, self.design.effects_of(model)
        powers = self.design.powers(effects - self.anchor) * np.exp(level)

        def loads(hazard: Array, weights: Array) -> Array:
            both = np.atleast_2d(hazard)[..., None] * powers[:, None]
            return np.asarray(both.reshape(len(both), -1) @ weights)

        further = loads(baseline.accrued(np.asarray(self.origin), self.ages), self.further)
        entry = np.zeros(())
        if self.to_entry is not None:
            entry = loads(baseline.cumulative_hazard(self.ages), self.to_entry)
        (ages, weights), (deaths, covariates) = self.dying, self.at_deaths
        dying = baseline.log_hazard(ages) @ weights + deaths * level[:, 0] + effects @ covariates
        return as_drawn(dying + self.of_loads(model.frailty, entry, np.maximum(further, 0)), model)
