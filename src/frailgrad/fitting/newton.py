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

RADII = np.array([8.0, 2.0, 0.5, 0.12, 0.03])[:, None]
LENGTHS = np.array([2.0, 0.4, 0.1, 0.01, 1e-4])[:, None]
LONGEST_DIFFERENCE = 0.01


@dataclass(frozen=True, eq=False)
class Shape:
    """A function's local shape at each of several points, along its principal axes there.

    `axes[run, i]` is a unit vector, along which the function rises by `gradient[run, i]` and bends
    down by `curvature[run, i]`. A coordinate that is held has an axis of zeros.
    """

    axes: Array
    gradient: Array
    curvature: Array

    @classmethod
    def unknown(cls, free: Array) -> Shape:
        return cls(np.eye(free.shape[1]) * free[:, None], 0.0 * free, np.full(free.shape, 1e5))

    def __getitem__(self, runs: Array) -> Shape:
        return Shape(self.axes[runs], self.gradient[runs], self.curvature[runs])

    @property
    def stiffness(self) -> Array:
        return np.maximum(np.abs(self.curvature), 1e-12)

    @property
    def differences(self) -> Array:
        """A small share of a standard error along each axis: above rounding, below any bend."""
        return np.minimum(0.03 / np.sqrt(self.stiffness), LONGEST_DIFFERENCE)

    def refreshed(self, f: Function, points: Array, values: Array, free: Array) -> Shape:
        """The shape at `points`, by differences along the present axes."""
        k, h = points.shape[1], self.differences
        moves = _stencil(k) @ (self.axes * h[..., None])
        spans = np.array([1, -1, 0.5, -0.5])[:, None, None, None]
        with np.errstate(invalid="ignore"):
            up, down, half_up, half_down = f(points[:, None] + spans * moves) - values[:, None]
            # Richardson's extrapolation removes the error that a curved ridge would leave.
            first = (8 * (half_up - half_down) - (up - down))[:, :k] / (6 * h)
            second = (16 * (half_up + half_down) - (up + down)) / 3
            hessian = (second @ _assembly(k)).reshape(-1, k, k) / (h[:, None] * h[..., None])
        known = np.isfinite(second).all(axis=1)[:, None]
        hessian = self.axes.mT @ np.where(known[..., None], hessian, -1e8 * np.eye(k)) @ self.axes
        gradient = np.where(known, first, np.nan)[:, None] @ self.axes
        curvature, vectors = np.linalg.eigh(np.pi * np.eye(k) * ~free[:, None] - hessian)
        axes = vectors.mT * free[:, None]
        return Shape(axes, (axes @ gradient.mT)[..., 0], curvature)


def climb(
    f: Function, starts: Array, free: Array, rivals: bool = True, iterations: int = 150
) -> tuple[Array, Array]:
    """The points reached from each start, moving only `free` coordinates, and the values there.

    Among `rivals` only the highest matters, so a run that cannot catch up is given up.
    """
    points, values = starts.copy(), f(starts)
    runs = np.flatnonzero(np.isfinite(values))
    shape = Shape.unknown(free[runs])
    for iteration in range(iterations):
        if not runs.size:
            break
        shape = shape.refreshed(f, points[runs], values[runs], free[runs])
        trials, heights = _try_steps(f, points[runs], shape)
        best = np.arange(runs.size), heights.argmax(axis=1)
        gain = heights[best] - values[runs]
        better = gain > 0
        points[runs[better]], values[runs[better]] = trials[best][better], heights[best][better]
        going = (gain > 1e-9 + 1e-14 * np.abs(values[runs])) | (iteration == 0)
        if rivals and iteration >= 5:
            going &= values[runs] + 100 * gain >= values.max()
        runs, shape = runs[going], shape[going]
    return points, values


def shape_at(f: Function, point: Array, free: Array) -> Shape:
    """The shape at one point, refined until the differences suit it."""
    points, shape = point[None], Shape.unknown(free[None])
    values = f(points)
    for _ in range(3):
        shape = shape.refreshed(f, points, values, free[None])
    return shape


def _try_steps(f: Function, points: Array, shape: Shape) -> tuple[Array, Array]:
    """Newton steps cut to several lengths, and the same steps bent back onto a curved ridge."""
    stiffness, h = shape.stiffness[:, None], shape.differences[:, None]
    newton = np.nan_to_num(shape.gradient)[:, None] / stiffness
    steps = np.clip(newton * np.where(RADII > 2, 3, 1), -RADII, RADII)
    straight = points[:, None] + steps @ shape.axes
    probes = np.concatenate([0 * shape.axes[:, :1], shape.axes * h.mT], axis=1)
    around = f(straight[:, :, None] + probes[:, None])
    with np.errstate(all="ignore"):
        gradient = (around[..., 1:] - around[..., :1]) / h + stiffness * h / 2
        damping = np.linalg.norm(gradient, axis=-1) / np.linalg.norm(steps, axis=-1)
        bends = np.nan_to_num(gradient / (stiffness + damping[..., None]), posinf=0, neginf=0)
    others = np.concatenate([steps + bends, np.clip(newton, -2, 2) * LENGTHS], axis=1)
    bent = points[:, None] + others @ shape.axes
    return np.concatenate([straight, bent], axis=1), np.hstack([around[..., 0], f(bent)])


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
