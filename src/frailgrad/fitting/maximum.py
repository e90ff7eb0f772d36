"""The maximum of any likelihood over any composite model, and what can truly be said of it."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from frailgrad.arrays import Array
from frailgrad.fitting.coordinates import Coordinates, Objective, constrain, slope, unconstrain
from frailgrad.fitting.likelihood import Likelihood
from frailgrad.fitting.newton import Shape, climb, shape_at
from frailgrad.fitting.result import Fit, Parameter
from frailgrad.models.model import Composite

Z95 = float(ndtri(0.975))

# Log-likelihoods closer than this are a tie.
TIE = 1e-4
# A direction is flat if its standard error exceeds 100: on a log scale, a factor of e**100.
FLAT = 1e-4


def maximise(
    name: str, likelihood: Likelihood, starts: Sequence[Composite], fixed: Collection[str] = ()
) -> Fit:
    """Fit a model from several `starts`, holding the parameters in `fixed` as the first has them.

    The first start must lie inside its domains. Others may be on a boundary, as the fits of nested
    models are: the search then goes both along that boundary and away from it.
    """
    coordinates = Coordinates(starts[0], likelihood.outline, fixed)
    points = _starting_points(coordinates, starts)
    versions = [Objective(version, coordinates) for version in likelihood.versions(starts[0])]
    for objective, finer in zip(versions, [*versions[1:], None], strict=True):
        point = _summit(objective, points)
        loglik = float((finer or objective)(point))
        if _agree(loglik, float(objective(point))):
            break
    fit = Fit(
        name=name, likelihood=likelihood.kind, observations=likelihood.observations, converged=False
    )
    if not math.isfinite(loglik):
        return replace(fit, note="The likelihood is zero or undefined at every starting value.")
    values = {**starts[0].values(), **coordinates.values(point)}
    fit = replace(
        fit,
        model=starts[0].with_values({key: float(value) for key, value in values.items()}),
        parameters=tuple(Parameter(key, float(x), fixed=key in fixed) for key, x in values.items()),
        loglik=loglik,
        n_parameters=len(point),
        outline=likelihood.outline,
    )
    return _judged(fit, objective, point)


def objective_at(likelihood: Likelihood, fit: Fit) -> Objective:
    """The likelihood about a fit, by the quickest version that gives the fit's own value."""
    fixed = [p.name for p in fit.parameters if p.fixed]
    coordinates = Coordinates(fit.model, likelihood.outline, fixed)
    point = coordinates.point(fit.model)
    versions = [Objective(version, coordinates) for version in likelihood.versions(fit.model)]
    return next((f for f in versions[:-1] if _agree(fit.loglik, float(f(point)))), versions[-1])


def _agree(loglik: float, approximation: float) -> bool:
    return loglik == approximation or abs(loglik - approximation) < 1e-6 + 1e-10 * abs(loglik)


def _boundaries(coordinates: Coordinates) -> Array:
    """The infinite coordinate of each parameter's boundary, and NaN where it has none."""
    domains = coordinates.domains.values()
    return np.array([np.nan if d.boundary is None else unconstrain(d, d.boundary) for d in domains])


def _starting_points(coordinates: Coordinates, starts: Sequence[Composite]) -> Array:
    with np.errstate(all="ignore"):
        points = np.array([coordinates.point(start) for start in starts])
    inside = np.where(np.isinf(points), points[0], points)
    return np.unique(np.vstack([points, inside]), axis=0)


def _summit(objective: Objective, starts: Array) -> Array:
    """The highest point reached, put on a boundary if the likelihood is as high there."""
    points, values = climb(objective, starts, np.isfinite(starts))
    floor = max(values.max() - TIE, objective(starts).max() - 1e-7)
    tied = points[values >= floor][np.argsort(-values[values >= floor], kind="stable")]
    boundaries = _boundaries(objective.coordinates)
    point = tied[0]
    for i in np.flatnonzero(np.isinf(boundaries)):
        moved = np.where(np.arange(len(point)) == i, boundaries, tied)
        loss = objective(tied) - objective(moved)
        if loss.max() > 0.1:
            # A tie far from the boundary: no maximum there is the only one, so stay inside.
            tied = tied[loss > 0.1]
        else:
            (reached,), (value,) = climb(objective, moved[:1], np.isfinite(moved[:1]))
            tied = reached[None] if value >= floor else tied
        point = tied[0]
    return point


def _judged(fit: Fit, objective: Objective, point: Array) -> Fit:
    """The fit with its standard errors if `point` is an isolated maximum, else with the reason."""
    names = np.array(objective.coordinates.names)
    free, notes = np.isfinite(point), []
    if not free.all():
        limits = [f"{name} = {fit.estimates[name]:g}" for name in names[~free]]
        notes.append(
            f"The maximum is on the boundary ({', '.join(limits)}), with no standard error there."
        )
        idle = free & (np.abs(objective(point + np.eye(len(point))) - objective(point)) < 1e-9)
        if idle.any():
            notes.append(f"There {_listed(names[idle])} has no effect.")
        free &= ~idle

    shape = shape_at(objective, point, free)
    axes, gradient, curvature = shape.axes[0], shape.gradient[0], shape.curvature[0]
    flat = _flat(objective, point, shape)
    if flat.any():
        loose = names[np.abs(axes[flat]).max(axis=0) > 0.05]
        note = (
            f"Not identified: the likelihood is flat, or rises without end, along {_listed(loose)}. "
            "Try a simpler model, or a wider range of ages."
        )
        return replace(fit, identified=False, note=note)
    if not (curvature.min() > 0 and np.sum(gradient**2 / curvature) < TIE):
        note = (
            f"No maximum was reached: the likelihood was still rising along "
            f"{_listed(names[np.abs(axes[0]) > 0.05])}. Try a simpler model."
        )
        return replace(fit, note=note)

    covariance = ((axes.T / curvature) @ axes)[np.ix_(free, free)]
    spreads = _spreads(objective.coordinates, point, free, covariance)
    parameters = tuple(replace(p, **spreads.get(p.name, {})) for p in fit.parameters)
    return replace(
        fit, converged=True, note=" ".join(notes), parameters=parameters, covariance=covariance
    )


def _flat(objective: Objective, point: Array, shape: Shape) -> Array:
    """Which axes the likelihood does not fall along, on both sides."""
    return np.abs(shape.curvature[0]) < FLAT


def _spreads(coordinates: Coordinates, point: Array, free: Array, covariance: Array) -> dict:
    """Standard errors by the delta method, and intervals that stay inside each domain."""
    h = 1e-6
    steps = h * np.eye(len(point))[free]
    values, above, below = (coordinates.values(point + move) for move in (0, steps, -steps))
    spreads = {}
    for name in np.array(coordinates.names)[free]:
        domain, value = coordinates.domains[name], values[name]
        change = (unconstrain(domain, above[name]) - unconstrain(domain, below[name]))[:, 0] / (
            2 * h
        )
        deviation = math.sqrt(change @ covariance @ change)
        reach = Z95 * deviation * np.array([-1, 1])
        if domain.boundary is None:
            with np.errstate(over="ignore"):
                limits = constrain(domain, unconstrain(domain, value) + reach)
        else:
            limits = np.clip(value + slope(domain, value) * reach, domain.lower, domain.upper)
        se = float(slope(domain, value) * deviation)
        spreads[name] = {"se": se, "lower": float(limits[0]), "upper": float(limits[1])}
    return spreads


def _listed(names: Array) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
