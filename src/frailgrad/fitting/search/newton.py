"""Newton's method from many starts at once, on a function that is cheap only in batches.

A call to a likelihood costs about the same for one point as for a hundred. So all starts advance
together, derivatives come from one batch of differences, and many step lengths are tried at once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations

import numpy as np

from frailgrad.arrays import Array

Function = Callable[[Array], Array]

# A Newton step is tried cut off at each radius, and multiplied by each length.
RADII = np.array([2.0, 0.5, 0.12, 0.03])[:, None]
LENGTHS = np.array([4.0, 2.0, 0.3, 0.03, 1e-3])[:, None]
LONGEST_DIFFERENCE = 0.01
ITERATIONS = 100
_CUTS = np.vstack([RADII, np.full_like(LENGTHS, 2.0)])
_MULTIPLES = np.vstack([np.ones_like(RADII), LENGTHS])
_BOTH_WAYS = np.array([1.0, -1.0])[:, None, None, None]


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
        return cls(_identity(free.shape[1]) * free[:, None], 0.0 * free, np.full(free.shape, 1e5))

    def __getitem__(self, runs: Array) -> LocalQuadratic:
        return LocalQuadratic(self.axes[runs], self.gradient[runs], self.curvature[runs])

    @cached_property
    def stiffness(self) -> Array:
        return np.maximum(np.abs(self.curvature), 1e-12)

    @cached_property
    def differences(self) -> Array:
        """A small share of a standard error along each axis: above rounding, below any bend."""
        return np.minimum(0.03 / np.sqrt(self.stiffness), LONGEST_DIFFERENCE)

    @cached_property
    def promise(self) -> Array:
        """What a full Newton step would gain if the function were quadratic."""
        return (self.gradient**2 / self.stiffness).sum(axis=1) / 2

    @np.errstate(invalid="ignore", over="ignore")
    def refreshed(self, f: Function, points: Array, values: Array, free: Array) -> LocalQuadratic:
        """The shape at `points`, by differences along the present axes."""
        k, h = points.shape[1], self.differences
        moves = _probes(k) @ (self.axes * h[..., None])
        up, down = f(points[:, None] + _BOTH_WAYS * moves) - values[:, None]
        odd, even = up - down, up + down
        hessian = even[:, k:] @ _assembly(k)
        # Richardson's extrapolation removes the error that a curved ridge would leave.
        first = (8 * odd[:, :k] - odd[:, k : 2 * k]) / (6 * h)
        hessian[:, :: k + 1] = (16 * even[:, :k] - even[:, k : 2 * k]) / 3
        hessian = hessian.reshape(-1, k, k) / (h[:, None] * h[..., None])
        if not np.abs(even).max() < 1e100:
            unknown = ~(np.abs(even) < 1e100).all(axis=1)
            hessian[unknown], first[unknown] = -1e8 * _identity(k), np.nan
        hessian = self.axes.mT @ hessian @ self.axes
        gradient = first[:, None] @ self.axes
        # A held coordinate gets a curvature of its own, which keeps its axis apart from the rest.
        curvature, vectors = np.linalg.eigh(np.pi * _identity(k) * ~free[:, None] - hessian)
        axes = vectors.mT * free[:, None]
        return LocalQuadratic(axes, (axes @ gradient.mT)[..., 0], curvature)


@np.errstate(all="ignore")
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
        here, before = points[runs], values[runs]
        shape = shape.refreshed(f, here, before, free[runs])
        trials, heights = _step(f, here, before, shape)
        gain = heights - before
        better = gain > 0
        points[runs] = here = np.where(better[:, None], trials, here)
        values[runs] = now = np.where(better, heights, before)

        # Arrived: the step gained nothing, or just what a quadratic would have.
        done = np.fmin(gain, np.abs(gain - shape.promise)) < tolerance + 1e-14 * np.abs(now)
        if not iteration:
            done &= shape.promise < 0.01
        if len(points) > 1:
            # Beaten: too slow to catch up, or closing on the height that another has reached.
            behind = values.max() - now
            if iteration >= 4:
                done |= behind > 30 * gain
            done |= (behind > 0) & (np.maximum(behind, gain) < 1e-5)
            done |= _following(points, values, runs)
        if astray:
            done |= astray(here).any(axis=1)
        if done.any():
            runs, shape = runs[~done], shape[~done]
    return points, values


@np.errstate(all="ignore")
def shape_at(f: Function, point: Array, free: Array) -> LocalQuadratic:
    """The shape at one point, refined until the differences suit it."""
    points, shape = point[None], LocalQuadratic.unknown(free[None])
    values = f(points)
    for _ in range(3):
        shape = shape.refreshed(f, points, values, free[None])
    return shape


def _following(points: Array, values: Array, runs: Array) -> Array:
    """Which of the `runs` have come close to a higher one."""
    finite = _within(points, 1e300)
    close = np.abs(finite[runs, None] - finite).max(axis=-1) < 0.2
    return (close & (values > values[runs, None])).any(axis=1)


def _step(f: Function, points: Array, values: Array, shape: LocalQuadratic) -> tuple[Array, Array]:
    """The best of several steps from each point, and the value there."""
    newton = (shape.gradient / shape.stiffness)[:, None]
    steps = _within(np.where(np.isnan(newton), 0.0, newton), _CUTS) * _MULTIPLES
    trials = points[:, None] + steps @ shape.axes
    heights = f(trials)
    short = (heights.max(axis=1) - values < 0.9 * shape.promise).nonzero()[0]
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
    gradient = (around - heights[..., None]) / h + stiffness * h / 2
    damping = np.sqrt((gradient**2).sum(axis=-1)) / np.sqrt((steps**2).sum(axis=-1))
    bends = gradient / (stiffness + damping[..., None])
    return trials + np.where(np.isfinite(bends), bends, 0.0) @ shape.axes


def _within(values: Array, most: Array | float) -> Array:
    """As `numpy.clip`, which takes several times as long on arrays so small."""
    return np.minimum(np.maximum(values, -most), most)


@cache
def _identity(k: int) -> Array:
    return np.eye(k)


@cache
def _probes(k: int) -> Array:
    """Half of each axis, and then the stencil."""
    return np.vstack([np.eye(k) / 2, _stencil(k)])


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
