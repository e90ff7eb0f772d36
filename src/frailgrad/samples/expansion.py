"""Sums over lives as quadratics in the effects of their covariates, near given effects.

With the sums of 1, x and x x' kept for each node, the likelihood has its exact value, slope and
curvature at those effects, whatever the law. A search moves on to new effects until it stays.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.samples import Lives
from frailgrad.models.model import Model
from frailgrad.samples.base import Likelihood, Outline

# An expansion is made afresh once some life's log hazard has moved from it by this much. The first
# limit is for few lives, where that costs little. Standard errors err by less than half as much.
_NEAR, _MANY_LIVES = (1e-4, 1e-3), 100_000
_BLOCK = 1 << 14


class Design:
    """The covariates `x`, a row a life, about their means and in units of their spread."""

    def __init__(self, lives: Lives, outline: Outline) -> None:
        self._lives, self._names = lives, list(lives.covariates)
        self._means, self._scales = (
            np.array([of[name] for name in self._names]) for of in (outline.means, outline.scales)
        )
        self.x = np.empty((len(lives.exit), len(self._names)))
        for column, name in enumerate(self._names):
            self.x[:, column] = (lives.covariates[name] - self._means[column]) / self._scales[
                column
            ]
        self._first, self._second = np.triu_indices(len(self._names))
        self.degrees = np.repeat([0, 1, 2], [1, len(self._names), len(self._first)])
        """The degree of each of the `terms`."""

    def effects_of(self, model: Model) -> tuple[Array, Array]:
        """The effects on `x`, a row a draw, and the log hazard ratio of the mean life."""
        own = [np.ravel(model.effects.coefficients[name]) for name in self._names]
        effects = np.column_stack(np.broadcast_arrays(*own)) if own else np.zeros((1, 0))
        return effects * self._scales, (effects @ self._means)[:, None]

    def terms(self, x: Array) -> Array:
        """1, each covariate and each product of two, by terms and lives, for some rows of `x`."""
        count = x.shape[1]
        terms, at = np.ones((len(self.degrees), len(x))), count + 1
        terms[1:at] = x.T
        for first in range(1, count + 1):
            later = terms[first : count + 1]
            np.multiply(terms[first], later, out=terms[at : (at := at + len(later))])
        return terms

    def powers(self, change: Array) -> Array:
        """What multiplies each term in 1 + d + d**2 / 2, where d is `change` . x. A row a draw."""
        halved = np.where(self._first == self._second, 0.5, 1.0)
        products = change[:, self._first] * change[:, self._second] * halved
        return np.hstack([np.ones((len(change), 1)), change, products])

    @cached_property
    def rough_effects(self) -> Array:
        """Those of a Poisson regression on the covariates and the middle age of each spell."""
        lives, size = self._lives, self.x.shape[1] + 2
        years, middle = lives.exit - lives.entry, (lives.exit + lives.entry) / 2
        middle = (middle - middle.mean()) / (middle.std() or 1.0)
        design = np.empty((size, len(years)))
        design[0], design[1], design[2:] = 1, middle, self.x.T
        at_deaths, log_rate = design @ lives.died, np.log(lives.died.sum() / years.sum())
        point, log_rates = np.zeros(size), np.full(len(years), log_rate)
        for _ in range(8):
            expected, information = years * np.exp(log_rates), np.zeros((size, size))
            for at in range(0, len(years), _BLOCK):
                part = design[:, at : at + _BLOCK]
                information += (part * expected[at : at + _BLOCK]) @ part.T
            step = np.linalg.lstsq(information, at_deaths - design @ expected, rcond=1e-10)[0]
            furthest = np.abs(moves := step @ design).max()
            damping = 4 / max(furthest, 4)
            point, log_rates = point + damping * step, log_rates + damping * moves
            if furthest < 0.3:
                break
        return point[2:]


class Expansions(ABC):
    """The `local` versions of one likelihood."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._last: tuple[Array, list[Likelihood]] | None = None

    def versions_around(self, model: Model) -> list[Likelihood]:
        """A model with no effects is a start, and gets the version for a first search."""
        [effects], _ = self.design.effects_of(model)
        if not (effects.any() and np.isfinite(effects).all()):
            return self._first
        if not (self._last and self._holds(self._last[0], effects)):
            self._last = effects, self._about(effects, rough=False)
        return self._last[1]

    @cached_property
    def _first(self) -> list[Likelihood]:
        return self._about(self.design.rough_effects, rough=True)

    def _holds(self, anchor: Array, effects: Array) -> bool:
        """Whether the versions about `anchor` are as good as exact at these effects."""
        x = self.design.x
        return bool(np.abs(x @ (effects - anchor)).max() < _NEAR[len(x) > _MANY_LIVES])

    @abstractmethod
    def _about(self, effects: Array, rough: bool) -> list[Likelihood]:
        """The versions about these effects, from the quickest to the most exact."""


def as_drawn(values: Array, model: Model) -> Array:
    """Values by draw, or the one value of a model whose parameters are scalars."""
    return values if any(map(np.ndim, model.values().values())) else values[0]
