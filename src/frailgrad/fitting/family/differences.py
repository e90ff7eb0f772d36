"""How a family's groups may differ from its shared curve, and how large each difference is.

A difference in ln mu has three parts: a level, a level that fades at the oldest ages, and smooth
bends. Each factor has one for each of its levels, and each group has one of its own. All are normal
about 0. The size of each part, for each factor and for the groups, is that which the deaths make
most likely.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # it loads scipy.optimize and scipy.linalg on first use
from scipy.special import expit

from frailgrad.arrays import Array
from frailgrad.fitting.auto.grid import Grid

LEVEL, FADING, BEND = range(3)
# Each size is half-normal before the data are seen, with this scale.
_OF_A_FACTOR, _OF_A_GROUP = (0.1, 0.5, 0.15), (0.06, 0.15, 0.1)
# As under frailty, a difference is half gone at this age, and fades with the rise of mortality.
_HALF_GONE, _FADING_YEARS = 86.0, 10.0
_LEAST_BEND = 0.7
_VARIANCE_KEPT = 0.997
# A factor with more levels leaves the bends to each group's own departure.
_MOST_LEVELS_BENT = 12
# The spread of the shared curve's correction while the sizes are found: as good as free.
_FREE = (3.0, 3.0, 3.0)
_LOG_SIZES = (-9.0, 1.5)


@dataclass(frozen=True, eq=False)
class Evidence:
    """By group, the `information` and the `score` of its deaths for its own difference."""

    information: Array
    score: Array


@dataclass(frozen=True, eq=False)
class _Layer:
    """`contrasts` (groups by contrasts) each multiply the first `columns` curves."""

    contrasts: Array
    columns: int


class Differences:
    """`curves` (ages by curves) are those of which every difference is a sum.

    `effects` (groups by curves by effects) takes the factors' effects to each group's difference.
    The sizes are three for each factor, and lastly three for the groups.
    """

    def __init__(
        self, grid: Grid, first_age: float, groups: Sequence[Mapping[str, str]], deaths: Array
    ) -> None:
        self.curves = _curves(grid, first_age)
        count = self.curves.shape[1]
        self._part = np.minimum(np.arange(count), BEND)
        layers = _layers(groups, deaths, count)
        self.factors = list(layers)
        blocks = [_spread_over(layer, count) for layer in layers.values()]
        self.effects = np.concatenate([np.zeros((len(groups), count, 0)), *blocks], axis=2)
        places = [
            3 * place + np.tile(self._part[: layer.columns], layer.contrasts.shape[1])
            for place, layer in enumerate(layers.values())
        ]
        self._size_of_effect = np.concatenate([np.zeros(0, int), *places])
        self._size_of_own = 3 * len(layers) + self._part
        self._scales = np.concatenate(
            [*[_OF_A_FACTOR] * len(layers), _OF_A_GROUP if layers else _OF_A_FACTOR]
        )

    @property
    def first_sizes(self) -> Array:
        return self._scales.copy()

    def given(self, sizes: Array, information: Array) -> Conditional:
        return Conditional(
            information, self.effects, sizes[self._size_of_effect], sizes[self._size_of_own]
        )

    def likeliest_sizes(self, evidence: Evidence, start: Array) -> Array:
        """The mode of their logarithms, with the shared curve left free."""
        groups, count, _ = self.effects.shape
        shared = np.broadcast_to(np.eye(count), (groups, count, count))
        effects = np.concatenate([self.effects, shared], axis=2)

        def cost(log_sizes: Array) -> tuple[float, Array]:
            sizes = np.exp(log_sizes)
            of_effects = np.append(sizes[self._size_of_effect], np.take(_FREE, self._part))
            given = Conditional(evidence.information, effects, of_effects, sizes[self._size_of_own])
            value, by_effect, by_curve = given.evidence(evidence.score)
            slopes = np.bincount(self._size_of_effect, by_effect[:-count], len(sizes))
            slopes = slopes + np.bincount(self._size_of_own, by_curve, len(sizes))
            squares = (sizes / self._scales) ** 2
            return -(value + np.sum(log_sizes - squares / 2)), -(slopes + 1 - squares)

        found = scipy.optimize.minimize(
            cost,
            np.log(start),
            jac=True,
            method="L-BFGS-B",
            bounds=[_LOG_SIZES] * len(start),
            options={"ftol": 1e-13, "gtol": 1e-3},
        )
        return np.asarray(np.exp(found.x))


class Conditional:
    """The differences, given their sizes and the shared curve. The work grows as the groups do.

    Given the factors' effects, each group's own departure is independent of the others', with the
    `own_covariance`. So it is solved for first. The effects are in units of their sizes.
    """

    def __init__(self, information: Array, effects: Array, sizes: Array, own_sizes: Array) -> None:
        self._own_sizes, self._effects = own_sizes, effects * sizes
        scale = np.outer(own_sizes, own_sizes)
        self._own_precision = information * scale + np.eye(len(own_sizes))
        self.own_covariance = np.linalg.inv(self._own_precision) * scale
        self._kept = np.eye(len(own_sizes)) - self.own_covariance @ information
        self.carried = self._kept @ self._effects
        """How the effects move each group's difference, once its own departure has answered."""
        self._information = information
        precision = np.tensordot(information @ self._effects, self.carried, ((0, 1), (0, 1)))
        self._root = np.linalg.cholesky(precision + np.eye(len(sizes)))

    @cached_property
    def effects_root(self) -> Array:
        """Times standard normal amounts, it gives the error in the effects."""
        return np.asarray(np.linalg.inv(self._root).T)

    def means(self, score: Array) -> Array:
        """Each group's difference. The `score` is by group, curve and any number of columns."""
        return np.asarray(self.carried @ self._effects_for(score) + self.own_covariance @ score)

    def _effects_for(self, score: Array) -> Array:
        total = np.tensordot(self.carried, score, ((0, 1), (0, 1)))
        return np.asarray(self.effects_root @ (self.effects_root.T @ total))

    def evidence(self, score: Array) -> tuple[float, Array, Array]:
        """The log evidence, and its slope by the log size of each effect and of each own curve."""
        score = score[..., None]
        effects = self._effects_for(score)
        explained = np.sum(score * self.means(score))
        volume = np.linalg.slogdet(self._own_precision)[1].sum()
        volume += 2 * np.log(np.diag(self._root)).sum()
        by_effect = effects[:, 0] ** 2 + np.sum(self.effects_root**2, axis=1) - 1

        own = self.own_covariance @ (score - self._information @ (self._effects @ effects))
        answers = (self.carried - self._effects) @ self.effects_root
        variances = np.diagonal(self.own_covariance, axis1=1, axis2=2) + np.sum(answers**2, axis=2)
        by_curve = np.sum((own[..., 0] ** 2 + variances) / self._own_sizes**2 - 1, axis=0)
        return float(explained - volume) / 2, by_effect, by_curve


def _curves(grid: Grid, first_age: float) -> Array:
    """Below the first age of the data a difference stays level."""
    age = np.maximum(grid.points, first_age)
    fading = expit((_HALF_GONE - age) / _FADING_YEARS)
    seen = np.flatnonzero(grid.points >= np.floor(first_age))
    kernel = grid.kernels()[0][np.ix_(seen, seen)]
    variances, axes = (x[..., ::-1] for x in np.linalg.eigh(kernel))
    count = 1 + np.searchsorted(np.cumsum(variances), _VARIANCE_KEPT * len(seen))
    bends = (axes * np.sqrt(np.maximum(variances, 0)))[:, :count]
    bends = bends[np.maximum(np.arange(len(age)) - seen[0], 0)]
    taper = _LEAST_BEND + (1 - _LEAST_BEND) * fading
    return np.column_stack([np.ones(len(age)), fading, bends * taper[:, None]])


def _layers(groups: Sequence[Mapping[str, str]], deaths: Array, count: int) -> dict[str, _Layer]:
    """One for each factor, measured from the mean life. A long list of groups is no factor."""
    layers, shares = {}, deaths / deaths.sum()
    for name in groups[0]:
        levels, place = np.unique([group[name] for group in groups], return_inverse=True)
        is_short = len(levels) <= _MOST_LEVELS_BENT
        if len(levels) > 1 and (is_short or len(levels) < len(groups)):
            contrasts = scipy.linalg.helmert(len(levels)).T[place]
            layers[name] = _Layer(contrasts - shares @ contrasts, count if is_short else BEND)
    return layers


def _spread_over(layer: _Layer, count: int) -> Array:
    each = np.einsum("gk,cj->gckj", layer.contrasts, np.eye(count, layer.columns))
    return each.reshape(len(each), count, -1)
