"""Lives in clusters, such as schemes, employers or families, that each share one frailty."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Lives
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.laws import Frailty
from frailgrad.models.model import ClusterModel, Model
from frailgrad.samples.base import Likelihood
from frailgrad.samples.cluster_loads import ClusterLoads
from frailgrad.samples.lives import Hazards, LivesSample
from frailgrad.samples.negative_hazards import negative_in_data
from frailgrad.settings.fitting import Conditioning


class ClusterSample(LivesSample):
    """Given their cluster's frailty, the lives are independent.

    The `conditioning` decides only which type of model is fitted. The model then says what
    survival to entry reveals about the frailty, so all three answers follow from it.

    Over-dispersion divides each cluster's deaths and hazard before the frailty is averaged out.
    Otherwise duplicate policies would pass for differences between the clusters.
    """

    kind = "shared"
    needs_a_law = "It takes the lives to be independent, and those of a cluster are not."

    def __init__(
        self,
        lives: Lives,
        dispersion: float = 1.0,
        cells: Cells | None = None,
        conditioning: Conditioning = "member",
    ) -> None:
        super().__init__(lives, dispersion, cells)
        self._unsorted = LivesSample(self.lives)
        codes, cluster = np.unique(np.asarray(lives.cluster), return_inverse=True)
        order = np.lexsort([self.lives.entry, cluster])
        self.lives, self._cluster = self.lives.take(order), cluster[order]
        self.names = codes if lives.cluster_names is None else lives.cluster_names[codes]
        self._by_nodes: dict[tuple[float, ...], ClusterLoads] = {}
        self.members = np.bincount(cluster)
        # Lives who are all watched from birth are a population, with nothing to condition on.
        if conditioning == "member" and self.lives.entry.any():
            self.model_type = ClusterModel

    # The log-likelihood.

    def __call__(self, model: Model) -> Array:
        dead = self._dead
        dying = model.given(dead.covariates).individual_log_hazard(dead.exit).sum(axis=-1)
        entry, further = self._loads(model.given(self.lives.covariates))
        return dying + self._of_loads(model.frailty, entry, further)

    def _of_loads(self, frailty: Frailty, entry: Array, further: Array) -> Array:
        entry, further = entry / self.dispersion, further / self.dispersion
        total = entry + further
        moment = sum(share * frailty.log_moment(total, count) for share, count in self._counts)
        clusters = frailty.log_conditional(entry, further) + moment - frailty.log_moment(total)
        return np.asarray(self.dispersion * clusters.sum(axis=-1))

    def versions(self, model: Model) -> list[Likelihood]:
        if isinstance(model.frailty, NoFrailty):
            return self._unsorted.versions(model)
        return [self]

    def versions_around(self, model: Model) -> list[Likelihood]:
        if isinstance(model.frailty, NoFrailty):
            return self._unsorted.versions_around(model)
        if not model.effects.is_a_multiple:
            return [self]
        if model.jumps not in self._by_nodes:
            self._by_nodes[model.jumps] = ClusterLoads(
                self.lives, self._cluster, self.design, model, self._of_loads
            )
        quick = self._by_nodes[model.jumps]
        return [*quick.versions_around(model), self] if quick.saves_work else [self]

    def why_spurious(self, model: Model) -> str:
        return negative_in_data(model, self.lives)

    def _loads(self, model: Model) -> tuple[Array, Array]:
        """Each cluster's hazard at frailty 1: that which selected it by entry, and the rest."""
        lives = self.lives
        entry = model.selection(lives.entry)
        further = model.individual_accrued(lives.entry, lives.exit)
        return self._by_cluster(entry), self._by_cluster(further)

    @cached_property
    def _dead(self) -> Lives:
        return self.lives.take(self.lives.died)

    @cached_property
    def _counts(self) -> list[tuple[Array, Array]]:
        """Each cluster's deaths over the variance ratio, as shares of the nearest whole numbers."""
        whole, part = np.divmod(self.deaths / self.dispersion, 1)
        below, above = whole.astype(int), (whole + (part > 0)).astype(int)
        # Halves, where there is nothing to share, keep zero from multiplying an infinite moment.
        share = np.where(part > 0, part, 0.5)
        return [(1 - share, below), (share, above)] if part.any() else [(np.ones(()), below)]

    # The expected deaths.

    def frailties(self, model: Model) -> tuple[Array, Array]:
        """The mean and the variance of each cluster's frailty, given its own experience."""
        total = self._total_load(model)
        mean, variance = np.zeros((2, *total.shape))
        for share, count in self._counts:
            zeroth, first, second = (model.frailty.log_moment(total, count + k) for k in range(3))
            own = np.exp(first - zeroth)
            mean += share * own
            variance += share * own**2 * np.maximum(np.expm1(second - 2 * first + zeroth), 0)
        return mean, variance

    def _total_load(self, model: Model) -> Array:
        # A draw of the parameters may make one life's hazard negative, and still rate its cluster.
        lives = model.guarding(False).given(self.lives.covariates)
        entry, further = self._loads(lives)
        return np.asarray((entry + further) / self.dispersion)

    def expected_at_one(self, model: Any) -> Array:
        """The deaths that each cluster would expect if its frailty were 1."""
        lives = self.lives
        if not isinstance(model, Model):
            return -self._by_cluster(model.log_survival(lives.exit, lives.entry))
        return self._loads(model.given(lives.covariates))[1]

    def has_one_rate(self, model: Any) -> bool:
        return super().has_one_rate(model) and not has_frailty(model)

    def parameters_by_age(self, model: Any, count: float, fixed: Collection[str]) -> float:
        count = super().parameters_by_age(model, count, fixed)
        if not isinstance(model, ClusterModel):
            return count
        places = model.names().items()
        return count - sum(part == "frailty" and name not in fixed for name, (part, _) in places)

    def _hazards(self, model: Model) -> Hazards:
        """Given the cluster's estimated frailty: what its members share is then not a misfit."""
        frailty = self.frailties(model)[0][self._cluster]

        def hazards(rows: Array, start: Array, end: Array) -> Array:
            lives = model.given(self._covariates_in(rows))
            return frailty[rows] * lives.individual_accrued(start, end)

        return hazards

    # The mortality to be valued.

    def describe(self, model: Any) -> str:
        if not has_frailty(model):
            alike = "It treats all the clusters alike, and their members as independent."
            return f"{super().describe(model)} {alike}".strip()
        if isinstance(model, ClusterModel):
            return (
                "The life table is that of a cluster whose frailty is 1. Each EPV is for a member "
                "of that age from a cluster picked at random, so it differs from what the "
                "commutation columns give."
            )
        return "The life is a survivor of that age, of whose cluster nothing else is known."

    # The data.

    def check(self) -> None:
        self._unsorted.check()
        # Spells of one life would make that life a cluster, and be conditioned on several times.
        lives, together = self.lives, self._cluster[1:] == self._cluster[:-1]
        resumed = together & ~lives.died[:-1] & (np.abs(lives.entry[1:] - lives.exit[:-1]) < 0.005)
        if resumed.sum() > max(together.sum() / 2, 5):
            raise InputError(
                "Within a cluster, most rows start at the age where another ends, like spells of "
                "one life. A shared frailty needs a row for each life: join the spells, or drop "
                "`cluster`."
            )

    @property
    def why_cells_are_not_ranked(self) -> str:
        ignored = "covariates and the clusters" if self.covariates else "clusters"
        return f"It ignores the {ignored}, so it is not ranked."

    @cached_property
    def deaths(self) -> Array:
        return self._by_cluster(self.lives.died.astype(int))

    def _by_cluster(self, values: Array) -> Array:
        return np.add.reduceat(values, np.cumsum(self.members) - self.members, axis=-1)


def has_frailty(model: Any) -> bool:
    """Whether a model has a frailty that varies, which one of variance 0 does not."""
    if not isinstance(model, Model):
        return False
    zeroth, first, second = (model.frailty.log_moment(np.ones(1), order) for order in range(3))
    return bool(np.any(second - 2 * first + zeroth > 1e-12))
