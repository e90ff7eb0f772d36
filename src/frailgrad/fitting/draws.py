"""Draws from the sampling distribution of a fit, for intervals on what is computed from it."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.fitting.coordinates import Coordinates, slope, unconstrain
from frailgrad.fitting.likelihood import Outline
from frailgrad.models.model import Composite
from frailgrad.models.table import Table


def draw_rates(table: Table, covariance: Array, n: int, seed: int) -> Table:
    """Tables whose log forces are normal about the table's."""
    normal = np.random.default_rng(seed).standard_normal((n, len(covariance)))
    return Table(
        table.edges, table.force * np.exp(np.einsum("ni,ij->nj", normal, _root(covariance)))
    )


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
    rng = np.random.default_rng(seed)
    moves, points = np.empty((0, len(centre))), np.empty((0, len(centre)))
    while len(moves) < n:
        move = rng.standard_normal((n, len(centre))) @ root
        point = centre + move
        for i, (name, domain) in enumerate(coordinates.domains.items()):
            if domain.boundary is not None:
                point[:, i] = unconstrain(
                    domain, values[name] + slope(domain, values[name]) * move[:, i]
                )
        inside = np.isfinite(point).all(axis=1)
        moves, points = np.vstack([moves, move[inside]]), np.vstack([points, point[inside]])

    def landmarks(at: Array) -> Array:
        """Log hazards, in units of the standard error that the deaths near each would give."""
        with np.errstate(all="ignore"):
            hazards = coordinates.model(at).landmarks(outline.ages)
        return hazards * np.sqrt(outline.deaths / hazards.shape[-1])

    origin = centre[None]
    targets = landmarks(origin) + moves[:n] @ _jacobian(landmarks, origin)[0]
    return coordinates.values(_onto_ridge(landmarks, points[:n], targets))


def _onto_ridge(f: Callable[[Array], Array], points: Array, targets: Array) -> Array:
    """Damped Gauss-Newton steps that bring f(points) to `targets`, moving the points little."""
    misfit = np.nan_to_num(((f(points) - targets) ** 2).sum(axis=1), nan=np.inf)
    damping = np.ones(len(points))
    for _ in range(30):
        off = np.flatnonzero((misfit > 0.01) & (damping < 1e6))
        if not off.size:
            break
        jacobian = np.nan_to_num(_jacobian(f, points[off]), posinf=0, neginf=0)
        error = np.nan_to_num(targets[off] - f(points[off]), posinf=0, neginf=0)
        normal = jacobian @ jacobian.mT + damping[off, None, None] * np.eye(points.shape[1])
        trial = points[off] + np.linalg.solve(normal, jacobian @ error[..., None])[..., 0]
        reached = ((f(trial) - targets[off]) ** 2).sum(axis=1)
        better = reached < misfit[off]
        points[off[better]], misfit[off[better]] = trial[better], reached[better]
        damping[off] *= np.where(better, 0.5, 10)
    return points


def _jacobian(f: Callable[[Array], Array], points: Array, h: float = 1e-6) -> Array:
    """Shape (points, coordinates, outputs)."""
    with np.errstate(invalid="ignore"):
        changes = [f(points + step) - f(points - step) for step in h * np.eye(points.shape[1])]
    return np.stack(changes, axis=1) / (2 * h)


def _root(covariance: Array) -> Array:
    """The symmetric square root, which exists even where the covariance is singular."""
    variances, axes = np.linalg.eigh(covariance)
    return np.einsum("ik,k,jk", axes, np.sqrt(np.maximum(variances, 0)), axes)
