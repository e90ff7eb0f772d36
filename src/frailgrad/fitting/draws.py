"""Draws from the sampling distribution of a fit, for intervals on what is computed from it."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.fitting.search.coordinates import Coordinates, slope, unconstrain
from frailgrad.fitting.smoothing.grids import PenalisedGrid, last_year_of
from frailgrad.models.curve import Curve, CurveWithEffects
from frailgrad.models.model import Composite
from frailgrad.models.mortality import Mortality
from frailgrad.models.table import Table
from frailgrad.models.timing import Surface
from frailgrad.samples.base import Outline

ROUNDS = 200


def draw_rates(table: Table, covariance: Array, n: int, seed: int) -> Table:
    """Tables whose log forces are normal about the table's. One variance moves them together."""
    return replace(table, force=table.force * np.exp(normal_errors(covariance, n, seed)))


def draw_surfaces(surface: Surface, n: int, seed: int) -> Table:
    """Surfaces that are normal about this one, each as its last year's table."""
    grid = PenalisedGrid(surface.log_force.shape)
    random = np.random.default_rng(seed)
    normal = random.standard_normal((n, *grid.shape))
    moves = grid.correlated(grid.cholesky(surface.information, surface.smoothing), normal)
    if surface.exposure_error is not None:
        moves = moves + random.standard_normal((n, 1, 1)) * surface.exposure_error[:, None]
    return last_year_of(replace(surface, log_force=surface.log_force + moves))


def moved_curves(model: Curve | CurveWithEffects, moves: Array) -> Mortality:
    """Each row of `moves` is added to the log forces, and then to any effects and timing."""
    curve: Any = model if isinstance(model, Curve) else model.curve
    if isinstance(curve, Table):  # It has one unknown, its level.
        size, curve = 1, replace(curve, force=curve.force * np.exp(moves[:, :1]))
    else:
        size, timing = len(curve.ages), curve.timing
        if timing:
            timing = timing.with_vector(timing.vector + moves[:, -len(timing.coefficients) :])
        curve = Curve(curve.ages, curve.log_force + moves[:, :size], timing=timing)
    if isinstance(model, Curve):
        return curve
    effects = model.effects.values().items()
    drawn = {name: effect + moves[:, [size + i]] for i, (name, effect) in enumerate(effects)}
    return replace(model, curve=curve, effects=model.effects.with_values(drawn))


def family_errors(covariance: Array, common: Array, place: int, n: int, seed: int) -> Array:
    """With one seed, the groups of a family draw the same `common` error, and each its own rest."""
    shared = np.random.default_rng(seed).standard_normal((n, common.shape[1])) @ common.T
    return shared + normal_errors(covariance - common @ common.T, n, [seed, place + 1])


def normal_errors(covariance: Array, n: int, seed: int | list[int]) -> Array:
    own = tuple(seed) if isinstance(seed, list) else seed
    return _standard_normal(n, len(covariance), own) @ _root(covariance)


@lru_cache(maxsize=2)
def _standard_normal(n: int, size: int, seed: int | tuple[int, ...]) -> Array:
    """Groups of the same ages draw the same numbers."""
    return np.random.default_rng(seed).standard_normal((n, size))


@np.errstate(all="ignore")
def draw_parameters(
    model: Composite, outline: Outline, held: Collection[str], covariance: Array, n: int, seed: int
) -> dict[str, Any]:
    """Parameters of shape (n, 1), normal about the estimates but for two corrections.

    A parameter with a boundary is normal on its own scale, cut off at the ends of its range. And
    where the data fix only a combination of parameters, the likelihood is a curved ridge that a
    normal draw would leave, so each draw is moved back onto it.
    """
    coordinates = Coordinates(model, outline, held)
    centre, root, values = coordinates.point(model), _root(covariance), model.values()

    def landmarks(at: Array) -> Array:
        """Log hazards, in units of the standard error that the deaths near each would give."""
        hazards = coordinates.model(at).landmarks(outline.ages)
        return hazards * np.sqrt(outline.deaths / hazards.shape[-1])

    rng = np.random.default_rng(seed)
    moves = points = np.empty((0, len(centre)))
    for _ in range(ROUNDS):
        move = rng.standard_normal((n, len(centre))) @ root
        point = centre + move
        for i, (name, domain) in enumerate(coordinates.domains.items()):
            if domain.boundary is not None:
                drawn = values[name] + slope(domain, values[name]) * move[:, i]
                point[:, i] = unconstrain(domain, drawn)
        valid = np.isfinite(np.hstack([point, landmarks(point)])).all(axis=1)
        moves, points = np.vstack([moves, move[valid]]), np.vstack([points, point[valid]])
        if len(moves) >= n:
            targets = landmarks(centre[None]) + moves[:n] @ _jacobian(landmarks, centre[None])[0]
            return coordinates.values(_onto_ridge(landmarks, points[:n], targets))
    raise InputError("The estimates are too uncertain to draw from. Select a simpler model.")


def _onto_ridge(f: Callable[[Array], Array], points: Array, targets: Array) -> Array:
    """Damped Gauss-Newton steps that bring f(points) to `targets`, moving the points little."""
    misfit = ((f(points) - targets) ** 2).sum(axis=1)
    damping = np.ones(len(points))
    for _ in range(30):
        off = np.flatnonzero((misfit > 0.01) & (damping < 1e6))
        if not off.size:
            break
        jacobian = np.clip(np.nan_to_num(_jacobian(f, points[off])), -1e100, 1e100)
        error = targets[off] - f(points[off])
        normal = jacobian @ jacobian.mT + damping[off, None, None] * np.eye(points.shape[1])
        trial = points[off] + (np.linalg.pinv(normal) @ jacobian @ error[..., None])[..., 0]
        reached = ((f(trial) - targets[off]) ** 2).sum(axis=1)
        better = reached < misfit[off]
        points[off[better]], misfit[off[better]] = trial[better], reached[better]
        damping[off] *= np.where(better, 0.5, 10)
    return points


def _jacobian(f: Callable[[Array], Array], points: Array, h: float = 1e-6) -> Array:
    """Shape (points, coordinates, outputs)."""
    steps = h * np.eye(points.shape[1])
    moved = np.stack([points[:, None] + steps, points[:, None] - steps])
    up, down = f(moved.reshape(-1, len(steps))).reshape(*moved.shape[:-1], -1)
    return (up - down) / (2 * h)


def _root(covariance: Array) -> Array:
    """The symmetric square root, which exists even where the covariance is singular."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
