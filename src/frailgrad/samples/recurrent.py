"""Lives who claim again and again until they die or leave, with one frailty each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.claim_histories import ClaimHistories
from frailgrad.models.model import Model
from frailgrad.models.recurrent import RecurrentModel
from frailgrad.samples.base import Outline, Population, Sample
from frailgrad.samples.lives import LivesSample


class RecurrentSample(Sample):
    """Given a life's frailty, its claims and its death are independent.

    The frailty's distribution is that of the lives as they enter, whenever they do.
    """

    kind = "recurrent"
    dispersion = 1.0

    def __init__(self, histories: ClaimHistories, since_last_claim: bool) -> None:
        self.claims = LivesSample(histories.claim_spells(since_last_claim))
        self.deaths = LivesSample(histories.spells)
        self._firsts = np.unique(np.asarray(histories.spells.cluster), return_index=True)[1]
        self.observations = len(self._firsts)

    def __call__(self, model: RecurrentModel) -> Array:
        of_claims = Model(model.claim, effects=model.claim_effects)
        of_death = Model(model.death, effects=model.death_effects)
        claiming, claims, expected = self._half(self.claims, of_claims)
        dying, died, hazard = self._half(self.deaths, of_death)
        joint = model.frailty.log_joint(claims, expected, died, hazard)
        return np.asarray(claiming + dying + joint.sum(axis=-1))

    def _half(self, half: LivesSample, model: Model) -> tuple[Array, Array, Array]:
        """At frailty 1: the events' log hazards in all, and each life's events and hazard."""
        spells, ending = half.lives, half.lives.take(half.lives.died)
        accrued = model.given(spells.covariates).individual_accrued(spells.entry, spells.exit)
        return (
            model.given(ending.covariates).individual_log_hazard(ending.exit).sum(axis=-1),
            np.add.reduceat(spells.died.astype(int), self._firsts),
            np.add.reduceat(accrued, self._firsts, axis=-1),
        )

    def check(self) -> None:
        self.claims.check()
        self.deaths.check()

    @property
    def size(self) -> int:
        return 4 * self.deaths.size

    @property
    def populations(self) -> Sequence[Population]:
        return [self.deaths]

    @property
    def outline(self) -> Outline:
        return self.deaths.outline
