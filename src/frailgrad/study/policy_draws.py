"""The value of one population's policies under each draw of the graduation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.fitting.result import Fit
from frailgrad.models.ratings import Rated
from frailgrad.settings.stages import PortfolioSettings
from frailgrad.study.cluster_ratings import MOST_DRAWS
from frailgrad.study.held_policies import Draws, HeldPolicies
from frailgrad.study.records import AuditedStudy, SavedDraws
from frailgrad.study.spouses import has_spouses
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.sampling import in_proportion

_SMALL_SHOCK = 0.01
_COUPLES_DRAWN = 24


@dataclass(frozen=True)
class DrawnTotals:
    """By product. The part `of_ratings` of their sum is the clusters' own departure from theirs."""

    totals: dict[str, Array] = field(default_factory=dict)
    of_ratings: Array | float = 0.0


@dataclass(frozen=True)
class StudyDraws:
    """The study's valued `lives`, each with the draws that were `saved` with its life table."""

    study: AuditedStudy
    lives: Sequence[ValuedLife]
    saved: Sequence[SavedDraws]
    settings: PortfolioSettings

    def totals(self, held: HeldPolicies, values: Array) -> DrawnTotals:
        """For the policies that have these `values`."""
        random = self._random(held.place)
        if (own := self._draws(held.place, random)) is None:
            return DrawnTotals()
        places = set(held.spouse_places[held.spouse_places >= 0].tolist()) - {held.place}
        draws = {place: self._draws(place, self._random(place)) or own for place in places}
        draws[held.place] = own
        if held.ratings:
            draws = {place: Draws(x.model, x.order % MOST_DRAWS) for place, x in draws.items()}
        with np.errstate(all="ignore"):
            if held.has_couples:
                found = _of_couples(held, values, own)
            else:
                found = held.book.totals(held.lives_under(draws.__getitem__))
        count = self.settings.interval_draws
        totals = {product: np.broadcast_to(total, count) for product, total in found.items()}
        if not held.ratings:
            return DrawnTotals(totals)
        shocked = held.lives.changed(lambda rates: Rated(rates, 1 + _SMALL_SHOCK))
        changes = held.book.on(replace(shocked, spouse=held.lives.spouse)).values() - values
        of_product = np.column_stack([held.policies["product"] == name for name in totals])
        slopes = of_product * changes[:, None] / np.log1p(_SMALL_SHOCK)
        moved, noise = held.ratings.errors(slopes, own.model, count, random)
        for name, error in zip(found, (moved + noise)[own.order].T, strict=True):
            totals[name] = totals[name] + error
        return DrawnTotals(totals, noise[own.order].sum(axis=1))

    def _random(self, place: int) -> np.random.Generator:
        group = self.study.graduations.index(self.lives[place].graduation)
        return np.random.default_rng([self.settings.seed, group])

    def _draws(self, place: int, random: np.random.Generator) -> Draws | None:
        life = self.lives[place]
        if (model := life.draws(self.saved[place])) is None:
            return None
        return Draws(model, _order_of_draws(life.fit, model, random, self.settings))


def _of_couples(held: HeldPolicies, values: Array, draws: Draws) -> dict[str, Array]:
    """Dependent lives are slow to draw, so a few couples of each product stand for the rest."""
    policies, natural = held.policies, Draws(draws.model, np.arange(len(draws.order)))
    has_spouse, totals = has_spouses(policies), {}
    if not has_spouse.all():
        alone = held.only(np.flatnonzero(~has_spouse))
        totals = alone.book.totals(alone.lives_under(lambda _: natural))
    for product in policies["product"][has_spouse].unique():
        rows = np.flatnonzero(has_spouse & (policies["product"] == product))
        rows = rows[np.argsort(policies["age"].to_numpy()[rows], kind="stable")]
        chosen, weights = in_proportion(values[rows], _COUPLES_DRAWN)
        few = held.only(rows[chosen])
        whole = {name: few.policies[name].round() for name in ("age", "spouse_age")}
        few = replace(
            few, policies=few.policies.assign(**whole, amount=few.policies["amount"] * weights)
        )
        drawn, estimate = (
            few.book.totals(x)[product] for x in (few.lives_under(lambda _: natural), few.lives)
        )
        scale = values[rows].sum() / estimate if estimate else 0.0
        totals[product] = totals.get(product, 0) + drawn * scale
    return {name: np.broadcast_to(x, len(draws.order))[draws.order] for name, x in totals.items()}


def _order_of_draws(
    fit: Fit, draws: Any, random: np.random.Generator, settings: PortfolioSettings
) -> Array:
    """Every group draws with one seed, but their errors go together only as far as they share one.

    A family's draws go together as they are. Blends by credibility share the error in their
    complement. Other groups are fitted apart.
    """
    count = settings.interval_draws
    if fit.family:
        return np.arange(count)
    if not fit.common_variance:
        return random.permutation(count)
    common = np.random.default_rng([settings.seed, 0, 1]).standard_normal(count)
    own = random.standard_normal(count)
    error = np.sqrt(fit.common_variance) * common + np.sqrt(max(1 - fit.common_variance, 0)) * own
    force = np.where(np.isfinite(draws.force), draws.force, 0)
    lightest_first = np.argsort(force.sum(axis=-1))
    return np.asarray(lightest_first[np.argsort(np.argsort(error))])
