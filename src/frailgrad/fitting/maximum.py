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
from frailgrad.fitting.newton import climb, shape_at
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
    for objective, finer in zip(versions, [*versions[1:], versions[-1]], strict=True):
        point, reached = _summit(objective, points)
        loglik = float(finer(point))
        if objective is finer or _agree(loglik, float(objective(point))):
            break
        points = np.vstack([points, reached])
        points = points[np.argsort(-finer(points), kind="stable")[:3]]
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
    """An error this small moves a maximum by about its square, which is lost in rounding."""
    return loglik == approximation or abs(loglik - approximation) < 1e-3


def _starting_points(coordinates: Coordinates, starts: Sequence[Composite]) -> Array:
    with np.errstate(all="ignore"):
        points = np.array([coordinates.point(start) for start in starts])
    inside = np.where(np.isinf(points), points[0], points)
    return np.unique(np.vstack([points, inside]), axis=0)


def _summit(objective: Objective, starts: Array) -> tuple[Array, Array]:
    """The highest point, put on a boundary if it is as high there; and where every run ended."""
    astray, boundaries = objective.coordinates.astray, objective.coordinates.boundaries
    points, values = climb(objective, starts, np.isfinite(starts), astray)
    floor = max(values.max() - TIE, objective(starts).max() - 1e-7)
    order = np.argsort(-values, kind="stable")
    tied = points[order[values[order] >= floor]]
    for i in np.flatnonzero(np.isinf(boundaries) & np.isfinite(floor)):
        moved = tied.copy()
        moved[:, i] = boundaries[i]
        far = objective(moved) < floor - 0.1
        if far.any():
            # Even if the boundary ties with these, it is not the only maximum.
            tied = tied[far]
            continue
        reached, values = climb(objective, moved, np.isfinite(moved), astray)
        if values.max() >= floor:
            tied = reached[values >= floor]
    return tied[0], points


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
    axes, curvature = shape.axes[0], shape.curvature[0]
    loose = objective.coordinates.astray(point) & free
    if not loose.any():
        loose = (np.abs(axes[np.abs(curvature) < FLAT]) > 0.05).any(axis=0)
    if loose.any():
        note = (
            f"Not identified: the likelihood is flat, or keeps rising, along {_listed(names[loose])}."
            " Try a simpler model, or a wider range of ages."
        )
        return replace(fit, identified=False, note=note)
    if not (curvature.min() > 0 and shape.promise[0] < TIE):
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
