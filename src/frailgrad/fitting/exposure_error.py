"""Widening a fit's intervals for an error in its exposure, such as late reports leave.

That error moves each year's rates by its own amount, at every age alike. So it moves a fit's level
and its linear predictor, by one common amount, and leaves the shape by age.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.strata import Strata
from frailgrad.fitting.result import Fit, Parameter, held_in
from frailgrad.fitting.search.coordinates import Coordinates
from frailgrad.fitting.search.maximum import parameter_spreads
from frailgrad.models.curve import Curve, CurveWithEffects
from frailgrad.models.model import effects_of, with_covariates
from frailgrad.models.table import Table
from frailgrad.models.timing import Surface, TimeEffects
from frailgrad.samples.base import fitted_timing


def with_exposure_error(
    fit: Fit, strata: Strata, errors: Mapping[int, float], shock_years: Sequence[int]
) -> Fit:
    """`errors` has the standard error of ln exposure in some calendar years of the `strata`."""
    timing = fitted_timing(fit.model) if fit.converged else None
    if isinstance(timing, Surface):
        by_time = np.array([errors.get(math.floor(time), 0.0) for time in timing.times])
        surface = replace(timing, exposure_error=by_time)
        return replace(fit, model=replace(fit.model, timing=surface))
    if fit.covariance is None or not fit.converged:
        return fit
    effects = timing if isinstance(timing, TimeEffects) else None
    level, moves = _moves(strata if effects else strata.without_years(shock_years), effects, errors)
    if isinstance(fit.model, Table):
        covariance = fit.covariance + level**2
        wider = math.sqrt(covariance[0, 0] / fit.covariance[0, 0])
        parameters = tuple(stretched(p, wider) for p in fit.parameters)
        return replace(fit, covariance=covariance, parameters=parameters)
    if isinstance(fit.model, Curve | CurveWithEffects):
        return _of_a_curve(fit, fit.covariance, level, moves)
    return _of_a_law(fit, fit.covariance, level, moves) if fit.outline and fit.is_law else fit


def _moves(
    strata: Strata, effects: TimeEffects | None, errors: Mapping[int, float]
) -> tuple[float, dict[str, float]]:
    """How one standard error moves the level and each coefficient, by least squares."""
    cells, names = strata.cells, list(effects.coefficients) if effects else []
    rates = cells.deaths / np.maximum(cells.central, 1e-300)
    roots = np.sqrt(strata.rows.central * rates[strata.cell])
    terms = np.ones((1, len(roots)))
    if effects:
        own = effects.terms_in_data(cells.middle[strata.cell], strata.time, strata.duration)
        terms = np.vstack([terms, own])
    level, *moves = np.linalg.lstsq((terms * roots).T, strata.by_year(errors) * roots)[0].tolist()
    return level, dict(zip(names, moves, strict=True))


def _of_a_curve(fit: Fit, covariance: Array, level: float, moves: Mapping[str, float]) -> Fit:
    """Its covariance is of the log forces, then of any covariates' effects, then of the timing."""
    curve = fit.model if isinstance(fit.model, Curve) else fit.model.curve
    shift = np.zeros(len(covariance))
    shift[: len(curve.ages) if isinstance(curve, Curve) else 1] = level
    shift[len(shift) - len(moves) :] = list(moves.values())
    parameters = tuple(
        stretched(p, math.hypot(1, moves[p.name] / p.se)) if p.name in moves else p
        for p in fit.parameters
    )
    if fit.family:
        common = np.column_stack([fit.family.common_error, shift])
        fit = replace(fit, family=replace(fit.family, common_error=common))
    return replace(fit, covariance=covariance + np.outer(shift, shift), parameters=parameters)


@np.errstate(all="ignore")
def _of_a_law(fit: Fit, covariance: Array, level: float, moves: Mapping[str, float]) -> Fit:
    """The step that raises the log hazard by `level`, as nearly as the law allows."""
    assert fit.outline is not None
    typical, h = with_covariates(fit.model, fit.outline.means), 1e-6
    coordinates = Coordinates(typical, fit.outline, held_in(fit))
    point, steps = coordinates.point(typical), h * np.eye(len(covariance))
    up, down = (coordinates.model(point + x).landmarks(fit.outline.ages) for x in (steps, -steps))
    slopes = np.nan_to_num(up - down) / (2 * h)
    slopes[np.isin(coordinates.names, effects_of(typical))] = 0
    shift = np.linalg.lstsq(slopes.T, np.full(slopes.shape[1], level), rcond=1e-4)[0]
    moved = typical.with_values({name: fit.estimates[name] + x for name, x in moves.items()})
    shift += coordinates.point(moved) - point
    covariance = covariance + np.outer(shift, shift)
    spreads = parameter_spreads(coordinates, point, np.ones(len(point), bool), covariance)
    parameters = tuple(replace(p, **spreads.get(p.name, {})) for p in fit.parameters)
    return replace(fit, covariance=covariance, parameters=parameters)


def stretched(parameter: Parameter, by: float) -> Parameter:
    """With a standard error and an interval that are so many times as wide."""
    centre = parameter.estimate
    lower, upper = (centre + by * (x - centre) for x in (parameter.lower, parameter.upper))
    return replace(parameter, se=parameter.se * by, lower=lower, upper=upper)
