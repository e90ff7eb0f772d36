"""Newton's method from many starts at once, on a function that is cheap only in batches.

A call to a likelihood costs about the same for one point as for a hundred. So all starts advance
together, derivatives come from one batch of differences, and many step lengths are tried at once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from frailgrad.arrays import Array

Function = Callable[[Array], Array]

# A Newton step is tried cut off at each radius, and multiplied by each length.
RADII = np.array([2.0, 0.5, 0.12, 0.03])[:, None]
LENGTHS = np.array([4.0, 2.0, 0.3, 0.03, 1e-3])[:, None]
LONGEST_DIFFERENCE = 0.01
ITERATIONS = 100


@dataclass(frozen=True, eq=False)
class LocalQuadratic:
    """A function's local shape at each of several points, along its principal axes there.

    `axes[run, i]` is a unit vector, along which the function rises by `gradient[run, i]` and bends
    down by `curvature[run, i]`. A coordinate that is held has an axis of zeros.
    """

    axes: Array
    gradient: Array
    curvature: Array

    @classmethod
    def unknown(cls, free: Array) -> LocalQuadratic:
        return cls(np.eye(free.shape[1]) * free[:, None], 0.0 * free, np.full(free.shape, 1e5))

    def __getitem__(self, runs: Array) -> LocalQuadratic:
        return LocalQuadratic(self.axes[runs], self.gradient[runs], self.curvature[runs])

    @property
    def stiffness(self) -> Array:
        return np.maximum(np.abs(self.curvature), 1e-12)

    @property
    def differences(self) -> Array:
        """A small share of a standard error along each axis: above rounding, below any bend."""
        return np.minimum(0.03 / np.sqrt(self.stiffness), LONGEST_DIFFERENCE)

    @property
    def promise(self) -> Array:
        """What a full Newton step would gain if the function were quadratic."""
        return (self.gradient**2 / self.stiffness).sum(axis=1) / 2

    def refreshed(self, f: Function, points: Array, values: Array, free: Array) -> LocalQuadratic:
        """The shape at `points`, by differences along the present axes."""
        k, h = points.shape[1], self.differences
        moves = np.vstack([np.eye(k) / 2, _stencil(k)]) @ (self.axes * h[..., None])
        with np.errstate(invalid="ignore", over="ignore"):
            up, down = f(points[:, None] + np.stack([moves, -moves])) - values[:, None]
            odd, even = up - down, up + down
            hessian = (even[:, k:] @ _assembly(k)).reshape(-1, k, k)
            # Richardson's extrapolation removes the error that a curved ridge would leave.
            first = (8 * odd[:, :k] - odd[:, k : 2 * k]) / (6 * h)
            hessian[:, range(k), range(k)] = (16 * even[:, :k] - even[:, k : 2 * k]) / 3
            hessian /= h[:, None] * h[..., None]
        known = (np.abs(even) < 1e100).all(axis=1)[:, None]
        hessian = self.axes.mT @ np.where(known[..., None], hessian, -1e8 * np.eye(k)) @ self.axes
        gradient = np.where(known, first, np.nan)[:, None] @ self.axes
        # A held coordinate gets a curvature of its own, which keeps its axis apart from the rest.
        curvature, vectors = np.linalg.eigh(np.pi * np.eye(k) * ~free[:, None] - hessian)
        axes = vectors.mT * free[:, None]
        return LocalQuadratic(axes, (axes @ gradient.mT)[..., 0], curvature)


def climb(
    f: Function, starts: Array, free: Array, astray: Function | None = None, tolerance: float = 1e-9
) -> tuple[Array, Array]:
    """The points reached from each start, moving only `free` coordinates, and the values there.

    Only the highest matters, so a run is given up once it cannot catch up or has joined a better.
    It also ends when `astray` marks one of its coordinates.
    """
    points, values = starts.copy(), f(starts)
    runs = np.flatnonzero(np.isfinite(values))
    shape = LocalQuadratic.unknown(free[runs])
    for iteration in range(ITERATIONS):
        if not runs.size:
            break
        shape = shape.refreshed(f, points[runs], values[runs], free[runs])
        trials, heights = _step(f, points[runs], values[runs], shape)
        gain = heights - values[runs]
        better = gain > 0
        points[runs[better]], values[runs[better]] = trials[better], heights[better]

        noise = tolerance + 1e-14 * np.abs(values[runs])
        # Arrived: the step gained nothing, or just what a quadratic would have.
        done = np.fmin(gain, np.abs(gain - shape.promise)) < noise
        done &= (iteration > 0) | (shape.promise < 0.01)
        # Beaten: too slow to catch up, or closing on the height that another has reached.
        behind = values.max() - values[runs]
        done |= (iteration >= 4) & (behind > 30 * gain)
        done |= (behind > 0) & (np.maximum(behind, gain) < 1e-5)
        done |= _following(points, values, runs)
        if astray:
            done |= astray(points[runs]).any(axis=1)
        runs, shape = runs[~done], shape[~done]
    return points, values


def shape_at(f: Function, point: Array, free: Array) -> LocalQuadratic:
    """The shape at one point, refined until the differences suit it."""
    points, shape = point[None], LocalQuadratic.unknown(free[None])
    values = f(points)
    for _ in range(3):
        shape = shape.refreshed(f, points, values, free[None])
    return shape


def _following(points: Array, values: Array, runs: Array) -> Array:
    """Which of the `runs` have come close to a higher one."""
    finite = np.clip(points, -1e300, 1e300)
    close = np.abs(finite[runs, None] - finite).max(axis=-1) < 0.2
    return (close & (values > values[runs, None])).any(axis=1)


def _step(f: Function, points: Array, values: Array, shape: LocalQuadratic) -> tuple[Array, Array]:
    """The best of several steps from each point, and the value there."""
    newton = np.nan_to_num(shape.gradient / shape.stiffness)[:, None]
    steps = np.hstack([np.clip(newton, -RADII, RADII), np.clip(newton, -2, 2) * LENGTHS])
    trials = points[:, None] + steps @ shape.axes
    heights = f(trials)
    short = np.flatnonzero(heights.max(axis=1) - values < 0.9 * shape.promise)
    if short.size:
        cut = short, slice(len(RADII))
        bent = _bend(f, trials[cut], heights[cut], steps[cut], shape[short])
        reached = f(bent)
        trials[cut] = np.where((reached > heights[cut])[..., None], bent, trials[cut])
        heights[cut] = np.maximum(reached, heights[cut])
    best = np.arange(len(points)), heights.argmax(axis=1)
    return trials[best], heights[best]


def _bend(f: Function, trials: Array, heights: Array, steps: Array, shape: LocalQuadratic) -> Array:
    """Straight steps that fell off a curved ridge, brought back up its steep sides."""
    stiffness, h = shape.stiffness[:, None], shape.differences[:, None]
    around = f(trials[:, :, None] + (shape.axes * h.mT)[:, None])
    with np.errstate(all="ignore"):
        gradient = (around - heights[..., None]) / h + stiffness * h / 2
        damping = np.linalg.norm(gradient, axis=-1) / np.linalg.norm(steps, axis=-1)
        bends = np.nan_to_num(gradient / (stiffness + damping[..., None]), posinf=0, neginf=0)
    return trials + bends @ shape.axes


@cache
def _stencil(k: int) -> Array:
    """Each axis, and then the sum of each pair of axes."""
    unit = np.eye(k)
    return np.array([*unit, *(unit[i] + unit[j] for i, j in combinations(range(k), 2))])


@cache
def _assembly(k: int) -> Array:
    """The linear map from second differences along the stencil to a flattened Hessian."""
    matrix = np.zeros((len(_stencil(k)), k, k))
    matrix[range(k), range(k), range(k)] = 1
    for row, (i, j) in enumerate(combinations(range(k), 2), start=k):
        matrix[[row, i, j], i, j] = matrix[[row, i, j], j, i] = 0.5, -0.5, -0.5
    return matrix.reshape(-1, k * k)
