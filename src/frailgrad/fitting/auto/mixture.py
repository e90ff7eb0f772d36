"""The posterior of a curve that is one of several shapes plus a smooth correction of unknown size.

Near a given curve the likelihood is close to normal. Each shape, size and reach of correction is
then a linear model, with a closed form for its posterior and its evidence. The average of those
posteriors is the next curve, and a few rounds bring it to rest.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.fitting.auto.grid import Grid
from frailgrad.fitting.auto.shapes import Shape
from frailgrad.models.curve import Curve
from frailgrad.samples.cells import CellSample

# The standard deviation of the correction to ln mu, and the chance of each before the data.
SIZES = np.array([0, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0, 2.0])
_CHANCES = np.array([0.06, 0.1, 0.14, 0.16, 0.16, 0.14, 0.12, 0.12])
_FREE_LEVEL = 30.0
ROUNDS, AT_REST = 60, 0.02
RESTLESS = "The search for it did not come to rest."
# The forces at 105 that no human population falls outside, and the most log weight that a curve
# loses for doing so. Data that show such a force soon outweigh it.
_AT_105, _MOST_DOUBT = (0.35, 2.5), 4.0


@dataclass(frozen=True, eq=False)
class Posterior:
    """The mean and covariance of the log forces on the grid, followed by any further unknowns.

    `weights` are those of the shapes, and `bend` is the mean size of the correction.
    """

    mean: Array
    covariance: Array
    weights: Array
    bend: float
    degrees_of_freedom: float


@np.errstate(all="ignore")
def posterior(sample: CellSample, grid: Grid, shapes: Sequence[Shape], further: Array) -> Posterior:
    """`further` (used cells by unknowns) is how some standard normal unknowns move log rates."""
    prior = Prior(grid, shapes, further.shape[1])
    point = np.pad(starting_curve(sample, grid, shapes), (0, further.shape[1]))
    for turn in range(ROUNDS):
        local = Local.at(sample, grid, further, point)
        average = prior.given(local)
        step = average.mean - point
        if np.linalg.norm(local.design @ step) < AT_REST:
            break
        point = point + damped(step, turn)
    else:
        raise InputError(RESTLESS)

    covariance = average.covariance()
    # The trace of the smoother: how far each cell's fitted rate follows its own deaths.
    freedom = float(np.sum((local.design @ covariance) * local.design))
    if np.ndim(sample.variances):  # Amounts vary more at some ages than at others.
        reach = local.design @ covariance
        covariance += (reach.T * (sample.variances - 1)) @ reach
    return Posterior(average.mean, covariance, average.shape_weights, average.bend, freedom)


def damped(step: Array, turn: int) -> Array:
    return np.asarray(np.clip(step, -3, 1.5) / (1 + turn // 8))


class Prior:
    """Of the log forces on the grid, and then of so many `extra` standard normal unknowns."""

    def __init__(self, grid: Grid, shapes: Sequence[Shape], extra: int) -> None:
        self._grid, size = grid, len(grid.ages)
        self._kernels = [np.pad(kernel, (0, extra)) for kernel in grid.kernels()]
        self._centres = np.array([np.pad(shape.log_force, (0, extra)) for shape in shapes])
        most = max(shape.moves.shape[1] for shape in shapes)
        self._moves = moves = np.zeros((len(shapes), size + extra, most + extra + 1))
        moves[:, :size, -1], moves[:, size:, :extra] = _FREE_LEVEL, np.eye(extra)
        for own, shape in zip(moves, shapes, strict=True):
            own[:size, extra : extra + shape.moves.shape[1]] = shape.moves
        self._chances = np.log(np.outer([shape.weight for shape in shapes], _CHANCES))

    def given(self, local: Local) -> Average:
        grid = self._grid
        models = [_Models(local, kernel, self._centres, self._moves) for kernel in self._kernels]
        means = np.array([each.means for each in models])
        evidence = np.array([each.evidence for each in models])
        curves = grid.curve(means[..., : len(grid.ages)])
        evidence += self._chances + local.error(means) - _doubt(curves)
        weights = softmax(np.where(np.isfinite(evidence), evidence, -np.inf))
        return Average(models, np.nan_to_num(means), weights)


@dataclass(frozen=True, eq=False)
class Average:
    """The `means` and `weights` are by kind of correction, shape and size."""

    models: Sequence[_Models]
    means: Array
    weights: Array

    @cached_property
    def mean(self) -> Array:
        return np.tensordot(self.weights, self.means, 3)

    @property
    def shape_weights(self) -> Array:
        return np.asarray(self.weights.sum(axis=(0, 2)))

    @property
    def bend(self) -> float:
        return float(self.weights.sum(axis=(0, 1)) @ SIZES)

    def covariance(self) -> Array:
        apart = (self.means - self.mean).reshape(-1, len(self.mean))
        within = (each.covariance(own) for each, own in zip(self.models, self.weights, strict=True))
        return np.asarray((apart.T * self.weights.ravel()) @ apart + sum(within))


@dataclass(frozen=True, eq=False)
class Local:
    """The log-likelihood near a point, as -|response - design @ point|**2 / 2.

    `exact` gives the log-likelihood itself, if that is not normal.
    """

    design: Array
    response: Array
    exact: Callable[[Array], Array] | None = None

    @classmethod
    def at(cls, sample: CellSample, grid: Grid, further: Array, point: Array) -> Local:
        size, h = len(grid.ages), 1e-4
        nudged = point[:size] + h * np.eye(size + 1, size)
        *moved, log_force = sample.log_force(grid.curve(nudged))[:, sample.used]
        slopes = np.column_stack([(np.array(moved) - log_force).T / h, further])
        log_force = log_force + further @ point[size:]
        score, information = (x / sample.dispersion for x in sample.slopes(log_force))
        root = np.sqrt(np.maximum(information, 1e-10))

        def exact(points: Array) -> Array:
            return sample.loglik(log_force + (points - point) @ slopes.T) / sample.dispersion

        design = root[:, None] * slopes
        return cls(design, design @ point + score / root, exact)

    def error(self, points: Array) -> Array | float:
        """What the normal form leaves out at these points, but for a constant."""
        if self.exact is None:
            return 0.0
        return self.exact(points) + np.sum((self.response - points @ self.design.T) ** 2, -1) / 2


class _Models:
    """Every shape (axis s) with every size (axis t) of one kind of correction.

    Along the axes `i`, the correction is independent from one to the next, as is the noise. So
    only the few moves of a shape (axes p and q) need a system of equations.
    """

    def __init__(self, local: Local, kernel: Array, centres: Array, moves: Array) -> None:
        spreads, axes = np.linalg.eigh(local.design @ kernel @ local.design.T)
        design = axes.T @ local.design
        share = 1 / (1 + np.outer(SIZES**2, np.maximum(spreads, 0)))  # t, i: the noise's share
        gaps = (local.response @ axes - centres @ design.T)[:, None]  # s, t, i
        seen = (design @ moves)[:, None]  # s, t, i, p
        weighted = seen * share[..., None]
        precision = seen.mT @ weighted + np.eye(moves.shape[-1])
        amounts = np.linalg.solve(precision, weighted.mT @ gaps[..., None])
        left = gaps - (seen @ amounts)[..., 0]

        self._kernel, self._moves, self._share = kernel, moves, share
        self._reach, self._weighted, self._precision = design @ kernel, weighted, precision
        correction = (SIZES[:, None] ** 2 * share * left) @ self._reach
        self.means = centres[:, None] + (moves[:, None] @ amounts)[..., 0] + correction
        misfit = np.sum(share * left**2, -1) + np.sum(amounts**2, (-2, -1))
        self.evidence = (np.log(share).sum(-1) - np.linalg.slogdet(precision)[1] - misfit) / 2

    def covariance(self, weights: Array) -> Array:
        """The weighted sum of the models' own covariances."""
        by_size = weights.sum(axis=0)
        learnt = (self._reach.T * ((by_size * SIZES**4) @ self._share)) @ self._reach
        s, t = np.nonzero(weights > 1e-9)
        net = self._moves[s] - SIZES[t, None, None] ** 2 * (self._reach.T @ self._weighted[s, t])
        spread = np.linalg.solve(self._precision[s, t], net.mT) * weights[s, t, None, None]
        of_moves = np.tensordot(net, spread, ((0, 2), (0, 1)))
        return np.asarray(by_size @ SIZES**2 * self._kernel - learnt + of_moves)


def starting_curve(sample: CellSample, grid: Grid, shapes: Sequence[Shape]) -> Array:
    """The first shape, times its actual over expected deaths near each age."""
    cells, first = sample.cells, shapes[0].log_force
    expected = np.nan_to_num(sample.expected(grid.curve(first)))
    gaps = np.log(grid.points[:, None] + 1) - np.log(cells.middle + 1)
    near = softmax(-((gaps / 0.1) ** 2) / 2, axis=1)
    return np.asarray(first + np.log((near @ cells.deaths + 0.5) / (near @ expected + 0.5)))


def _doubt(curves: Curve) -> Array:
    """The log weight that curves lose for rates at the oldest ages that no human population has."""
    before, at, after = np.moveaxis(curves.log_hazard([100.0, 105.0, 110.0]), -1, 0)
    outside = np.abs(at - np.clip(at, *np.log(_AT_105))) + np.maximum(before - after, 0)
    return np.minimum((outside / 0.3) ** 2 / 2, _MOST_DOUBT)
