"""Lives in clusters within clusters, such as employers within schemes, with a frailty for each."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Lives
from frailgrad.models.frailties import Gamma, NoFrailty
from frailgrad.models.frailties.nested import NestedGamma, OuterAverage
from frailgrad.models.laws import Frailty
from frailgrad.models.model import ClusterModel, Model
from frailgrad.samples.clusters import ClusterSample, has_frailty
from frailgrad.settings.fitting import NESTED


class NestedSample(ClusterSample):
    """Given the frailties of their outer and inner clusters, the lives are independent.

    What it inherits treats each inner cluster as a cluster, whose frailty is the product of the
    two. Each member is conditioned on their own survival to entry. `outer` is the same lives by
    outer cluster, and `outer_of` has each inner cluster's place among those.

    Args:
        lives: With a `cluster` and a `subcluster`. A subcluster's code may recur in other clusters.
        dispersion: The variance ratio, which divides each inner cluster's deaths and hazard.
        cells: The lives' deaths and exposure by age, if they are known.
    """

    def __init__(self, lives: Lives, dispersion: float = 1.0, cells: Cells | None = None) -> None:
        outer = np.unique(np.asarray(lives.cluster), return_inverse=True)[1]
        codes, inner = np.unique(np.asarray(lives.subcluster), return_inverse=True)
        pairs, cluster = np.unique(outer * len(codes) + inner, return_inverse=True)
        names = codes if lives.subcluster_names is None else lives.subcluster_names[codes]
        by_pair = replace(lives, cluster=cluster, cluster_names=names[pairs % len(codes)])
        super().__init__(by_pair, dispersion, cells)
        self.outer_of, self._given = pairs // len(codes), lives
        self._within = np.bincount(self.outer_of)

    # The log-likelihood.

    def frailty_for(self, named: type[Frailty]) -> type[Frailty]:
        require_nested_frailty(named)
        return NestedGamma if named is Gamma else named

    def _of_loads(self, frailty: Frailty, entry: Array, further: Array) -> Array:
        if not isinstance(frailty, NestedGamma):
            return super()._of_loads(frailty, entry, further)
        outer = self._average(frailty, further / self.dispersion).log_mean()
        return np.asarray(self.dispersion * outer.sum(axis=-1))

    def _average(self, frailty: NestedGamma, loads: Array) -> OuterAverage:
        return OuterAverage(frailty, loads, self.deaths / self.dispersion, self._within)

    # The expected deaths.

    def frailties(self, model: Model) -> tuple[Array, Array]:
        return self.both_levels(model)[1]

    def both_levels(self, model: Model) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Given all the experience, the mean and variance of each outer frailty and product."""
        frailty = model.frailty if isinstance(model.frailty, NestedGamma) else NestedGamma(0, 0)
        return self._average(frailty, self._total_load(model)).posterior()

    @property
    def outer(self) -> ClusterSample:
        return _OuterClusters(self._given, self)

    # The mortality to be valued.

    def describe(self, model: Any) -> str:
        if has_frailty(model) and isinstance(model, ClusterModel):
            return (
                "The life table is that of lives whose two frailties are both 1. Each EPV is for "
                "a member of that age from an outer and an inner cluster picked at random, so it "
                "differs from what the commutation columns give."
            )
        return super().describe(model)

    # The data.

    def check(self) -> None:
        super().check()
        if len(self._within) < 2:
            raise InputError(
                f"{NESTED} needs at least two outer clusters, and these lives have one. Name only "
                "the inner column in `cluster`."
            )
        if self._within.max() < 2:
            raise InputError(
                f"{NESTED} finds only one inner cluster in each outer one, so their frailties "
                "cannot be told apart. Name the wider column first, or name only one."
            )


class _OuterClusters(ClusterSample):
    """The outer clusters of a nested sample, to be rated by their own frailties alone."""

    def __init__(self, lives: Lives, nested: NestedSample) -> None:
        super().__init__(lives, nested.dispersion)
        self._nested = nested

    def frailties(self, model: Model) -> tuple[Array, Array]:
        return self._nested.both_levels(model)[0]


def require_nested_frailty(frailty: type[Frailty]) -> None:
    """Refuse a frailty that cannot be fitted at two levels."""
    if frailty not in (NoFrailty, Gamma):
        raise InputError(
            f"{NESTED} has gamma frailties at both levels, so `frailties` cannot have "
            f"{frailty.name}. Set `frailties: [none, gamma]`."
        )
