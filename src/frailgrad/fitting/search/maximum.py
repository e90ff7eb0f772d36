"""The maximum of any likelihood over any composite model, and what can truly be said of it."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.fitting.result import Fit, Parameter
from frailgrad.fitting.search.coordinates import (
    Coordinates,
    Objective,
    constrain,
    slope,
    unconstrain,
)
from frailgrad.fitting.search.newton import climb, shape_at
from frailgrad.intervals import Z95
from frailgrad.models.model import Composite
from frailgrad.printing import with_and
from frailgrad.samples.base import Sample

# Log-likelihoods closer than this are a tie.
TIE = 1e-4
# A direction is flat if its standard error exceeds 100: on a log scale, a factor of e**100.
FLAT = 1e-4
# Beyond this coordinate, away from its boundary, a parameter is at the far end of its domain.
FAR_END = 3.0
# A parameter this large or small was stopped by the range of floats, not by the data.
LOG_HUGE = math.log(1e250)
# How often a search may move to a new local version, and how far behind a run may be to go along.
MOST_MOVES, RIVAL = 8, 2.0
# Far places for a frailty parameter, on its unconstrained scale.
EXTREMES = np.arange(-80.0, 33, 8)
ADVICE = "Try a simpler model, or more deaths over a wider range of ages."


@np.errstate(all="ignore")
def maximise(
    name: str, sample: Sample, starts: Sequence[Composite], fixed: Collection[str] = ()
) -> Fit:
    """Fit a model from several `starts`, holding the parameters in `fixed` as the first has them.

    The first start must lie inside its domains. Others may be on a boundary, as the fits of nested
    models are: the search then goes both along that boundary and away from it.
    """
    coordinates = Coordinates(starts[0], sample.outline, fixed)
    objective, point, loose, loglik = _search(sample, coordinates, starts)
    fit = Fit.unfitted(name, sample)
    if not math.isfinite(loglik):
        return replace(fit, note="The likelihood is zero or undefined at every starting value.")
    model = starts[0].with_values({key: float(x) for key, x in coordinates.values(point).items()})
    fit = replace(
        fit,
        model=model,
        parameters=tuple(
            Parameter(k, float(x), fixed=k in fixed) for k, x in model.values().items()
        ),
        loglik=loglik,
        n_parameters=len(point),
        outline=sample.outline,
        note=sample.why_spurious(model),
    )
    return fit if fit.note else _judged(fit, sample, objective, point, loose)


@np.errstate(all="ignore")
def rough_maximum(sample: Sample, starts: Sequence[Composite], fixed: Collection[str]) -> Any:
    """A model that is high enough to start a larger one from, or None."""
    coordinates = Coordinates(starts[0], sample.outline, fixed)
    objective = Objective(sample.versions_around(starts[0])[0], coordinates)
    points = _starting_points(coordinates, starts)
    ends, values = climb(objective, points, np.isfinite(points), coordinates.astray)
    return coordinates.model(ends[values.argmax()]) if np.isfinite(values.max()) else None


def _search(
    sample: Sample, coordinates: Coordinates, starts: Sequence[Composite]
) -> tuple[Objective, Array, Array, float]:
    """The quickest version that holds at its own maximum, what `_settle` gives, and the value."""
    points = first = _starting_points(coordinates, starts)
    versions, rung, moves = sample.versions_around(starts[0]), 0, 0
    while True:
        objective, local = Objective(versions[rung], coordinates), versions[rung].local
        finer = Objective(sample if local else versions[rung : rung + 2][-1], coordinates)
        ends, values = climb(objective, points, np.isfinite(points), coordinates.astray)
        ends, values = (x[np.argsort(-values, kind="stable")] for x in (ends, values))
        loglik = float(finer(ends[0])) if local else values[0]
        if loglik > values[0] - RIVAL:
            rivals = ends[values >= values[0] - RIVAL]
            rivals = rivals[np.sort(np.unique(rivals.round(2), axis=0, return_index=True)[1])]
        else:
            rivals = _best_three(finer, first, ends)
        if local and (nearer := sample.versions_around(coordinates.model(rivals[0]))) != versions:
            moves += 1
            points, versions = rivals, nearer if moves <= MOST_MOVES else [sample]
            rung = 0
            continue
        floor = max(values[0] - TIE, objective(points).max() - 1e-7)
        point, loose = _settle(objective, ends[values >= floor], floor)
        if not (local and np.array_equal(point, ends[0])):
            loglik = float(finer(point))
        if rung + 1 == len(versions) or _agrees(objective, point, loglik):
            return objective, point, loose, loglik
        points, rung = _best_three(finer, first, ends), rung + 1


def _agrees(version: Objective, point: Array, loglik: float) -> bool:
    """An error this small moves a maximum by about its square."""
    own = float(version(point))
    return loglik == own or abs(loglik - own) < version.likelihood.accuracy


def _best_three(objective: Objective, *points: Array) -> Array:
    every = np.vstack(points)
    return every[np.argsort(-objective(every), kind="stable")[:3]]


def objective_at(sample: Sample, fit: Fit) -> Objective:
    """The likelihood about a fit, by the quickest version that gives the fit's own value."""
    coordinates = Coordinates(fit.model, sample.outline, fit.fixed)
    return objective_near(sample, coordinates, coordinates.point(fit.model), fit.loglik)


def objective_near(
    sample: Sample, coordinates: Coordinates, point: Array, loglik: float
) -> Objective:
    """The quickest version of the likelihood that gives `loglik` at the point."""
    versions = [
        Objective(own, coordinates) for own in sample.versions_around(coordinates.model(point))
    ]
    return next((f for f in versions[:-1] if _agrees(f, point, loglik)), versions[-1])


@np.errstate(all="ignore")
def higher_from(sample: Sample, fit: Fit, start: Composite) -> Any:
    """The model that a climb from `start` reaches if it is higher than the fit, else None."""
    objective = objective_at(sample, fit)
    coordinates = objective.coordinates
    points = np.array([coordinates.point(start), coordinates.point(fit.model)])
    ends, values = climb(objective, points, np.isfinite(points), coordinates.astray)
    return coordinates.model(ends[0]) if values[0] > fit.loglik + 10 * TIE else None


@np.errstate(all="ignore")
def higher_at_extremes(sample: Sample, fit: Fit) -> Any:
    """A model above the fit with one frailty parameter held at each of `EXTREMES`, else None.

    Under a hazard that explodes, the few least frail lives shape the oldest ages on their own.
    """
    objective = objective_at(sample, fit)
    coordinates = objective.coordinates
    held = np.repeat(np.diag(coordinates.frailty)[coordinates.frailty], len(EXTREMES), axis=0)
    if not len(held):
        return None
    points = np.where(held, np.resize(EXTREMES, len(held))[:, None], coordinates.point(fit.model))
    ends, _ = climb(objective, points, np.isfinite(points) & ~held)
    values = Objective(sample, coordinates)(ends)
    return (
        coordinates.model(ends[values.argmax()]) if values.max() > fit.loglik + 10 * TIE else None
    )


def _starting_points(coordinates: Coordinates, starts: Sequence[Composite]) -> Array:
    points = np.array([coordinates.point(start) for start in starts])
    inside = np.where(np.isinf(points), points[0], points)
    return np.unique(np.vstack([points, inside]), axis=0)


def _settle(objective: Objective, tied: Array, floor: float) -> tuple[Array, Array]:
    """One of the `tied` points, moved onto each boundary where the likelihood reaches `floor`.

    Also which coordinates are loose: as good on their boundary as they are far from it.
    """
    coordinates = objective.coordinates
    loose = np.zeros(tied.shape[1], dtype=bool)
    for i in np.flatnonzero(np.isinf(coordinates.boundaries) & np.isfinite(floor)):
        if np.isinf(tied[:, i]).any():
            # A limit at the far end may repeat the boundary's law, and is then no rival to it.
            tied = tied[tied[:, i] * np.sign(coordinates.boundaries[i]) > -FAR_END]
        moved, on_boundary = tied.copy(), np.isinf(tied[:, i])
        moved[:, i] = coordinates.boundaries[i]
        far = objective(moved) < floor - 0.1
        if far.any():
            tied, loose[i] = tied[far], on_boundary.any()
        elif on_boundary.any():
            tied = tied[on_boundary]
        else:
            ends, values = climb(objective, moved, np.isfinite(moved), coordinates.astray)
            tied = ends[values >= floor] if values.max() >= floor else tied
    return tied[0], loose


def _judged(fit: Fit, sample: Sample, objective: Objective, point: Array, loose: Array) -> Fit:
    """The fit with its standard errors if `point` is an isolated maximum, else with the reason."""
    names = np.array(objective.coordinates.names)
    free, note = _off_boundary(fit, objective, point)
    shape = shape_at(objective, point, free)
    axes, curvature = shape.axes[0], shape.curvature[0]

    flat = (np.abs(axes[np.abs(curvature) < FLAT]) > 0.05).any(axis=0)
    sizes = np.abs(np.log([abs(fit.estimates[name]) or 1.0 for name in names]))
    astray = (objective.coordinates.astray(point) | (sizes > LOG_HUGE)) & free
    loose = loose | (astray if astray.any() else flat)
    if loose.any():
        cause = f"the likelihood is flat, or keeps rising, along {with_and(names[loose])}"
        return replace(fit, identified=False, note=f"Not identified: {cause}. {ADVICE}")
    if not (curvature.min() > 0 and shape.promise[0] < TIE):
        return replace(fit, note=f"No maximum was reached before the search stalled. {ADVICE}")

    covariance = fit.dispersion * ((axes.T / curvature) @ axes)[np.ix_(free, free)]
    along = np.eye(len(point))[free]
    covariance = sample.robust(
        covariance, lambda steps: objective.coordinates.model(point + steps @ along)
    )
    spreads = parameter_spreads(objective.coordinates, point, free, covariance)
    parameters = tuple(replace(p, **spreads.get(p.name, {})) for p in fit.parameters)
    return replace(fit, converged=True, note=note, parameters=parameters, covariance=covariance)


def _off_boundary(fit: Fit, objective: Objective, point: Array) -> tuple[Array, str]:
    """Which coordinates can have a standard error, and a note on the others.

    With one parameter on its boundary, another of the same law may have no effect: a frailty of
    variance 0 has no shape.
    """
    names, free = np.array(objective.coordinates.names), np.isfinite(point)
    places, domains, notes = fit.model.names(), fit.model.domains(), []
    if limits := ", ".join(f"{name} = {fit.estimates[name]:g}" for name in names[~free]):
        notes.append(f"The maximum is on the boundary ({limits}), with no standard error there.")
    laws = {places[name][0] for name, x in fit.estimates.items() if x == domains[name].boundary}
    idle = free & np.array([places[name][0] in laws for name in names])
    if idle.any():
        idle &= np.abs(objective(point + np.eye(len(point))) - objective(point)) < 1e-9
    notes += [f"The value of {name} has no effect." for name in names[idle]]
    return free & ~idle, " ".join(notes)


def parameter_spreads(
    coordinates: Coordinates, point: Array, free: Array, covariance: Array
) -> dict[str, dict[str, Any]]:
    """Standard errors by the delta method, and intervals that stay inside each domain."""
    h = 1e-6
    steps = h * np.eye(len(point))[free]
    values, above, below = (coordinates.values(point + move) for move in (0, steps, -steps))
    spreads = {}
    for name in np.array(coordinates.names)[free]:
        domain, value = coordinates.domains[name], values[name]
        change = np.ravel(unconstrain(domain, above[name]) - unconstrain(domain, below[name]))
        deviation = math.sqrt(change @ covariance @ change) / (2 * h)
        reach = Z95 * deviation * np.array([-1, 1])
        if domain.boundary is None:
            limits = constrain(domain, unconstrain(domain, value) + reach)
        else:
            limits = np.clip(value + slope(domain, value) * reach, domain.lower, domain.upper)
        se = float(slope(domain, value) * deviation)
        spreads[name] = {"se": se, "lower": float(limits[0]), "upper": float(limits[1])}
    return spreads
