"""What a fit to deaths alone shows of the level of mortality, and fits at a level from elsewhere.

When deaths are rare, their dates within a window depend on how fast the force rises and not on how
high it is. The level shows only where enough die to thin out those who are left.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples.plausibility import implausible, usual_force
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.delta import standard_errors
from frailgrad.fitting.result import NO_LEVEL, Fit, Parameter
from frailgrad.intervals import Z95
from frailgrad.models.table import Table
from frailgrad.samples.deaths import DeathsSample, Level
from frailgrad.settings.fitting import Fitting

FROM_DEATHS, FROM_TABLE = "deaths", "table"
MOST_LEVEL_ERROR = 0.25
"""The standard error of ln mu up to which the level counts as known."""
_RIVAL_AIC = 4
_BEYOND_CHANCE = 1e9
_FEW_LAPSES, _NO_ERROR = 0.03, 1e-7
_ASSUMED = "Its level is assumed, and only its shape is fitted."
_ERROR_OF_A_TABLE, _ERROR_OF_A_GUESS = 0.01, 1.0


def level_of(fit: Fit) -> Parameter:
    """The mean of ln mu over the ages at death."""
    return _estimated("level", fit, _log_level)


def slope_of(fit: Fit) -> Parameter:
    """The mean rise in ln mu for a year of age, over the ages at death."""
    return _estimated("slope", fit, lambda model, ages: _rises(model.log_hazard, ages).mean(-1))


def fits_a_slope(fit: Fit) -> bool:
    """Not so for a constant force, or a multiple of a table."""
    return fit.converged and slope_of(fit).se > _NO_ERROR


def slope_below(table: Table, fit: Fit) -> float:
    """How far the fit's slope is below the table's, if lapses are the likely cause, or else 0."""
    assert fit.outline is not None
    ages = fit.outline.ages
    with np.errstate(all="ignore"):
        gaps = _rises(table.log_hazard, ages) - _rises(fit.model.log_hazard, ages)
    gap = float(gaps[np.isfinite(gaps)].mean())
    return gap if gap > max(_FEW_LAPSES, Z95 * slope_of(fit).se) else 0.0


def as_fitted(fits: Sequence[Fit]) -> list[Fit]:
    """Fits by maximum likelihood, each marked with whether the deaths show its level."""
    return [replace(x, level_from=FROM_DEATHS if _is_precise(x) else NO_LEVEL) for x in fits]


def at_another_level(sample: DeathsSample, settings: Fitting, table: Table | None) -> list[Fit]:
    """Each law fitted at the level of the `table`, or else near that of ordinary mortality.

    The latter leaves the shape to the deaths, and supports no price.
    """
    ages = sample.outline.ages
    level = Level(ages, float(np.log(usual_force(ages)).mean()), _ERROR_OF_A_GUESS)
    if table is not None:
        level = _level_of_table(table, ages)
    refits = []
    for fit in fit_all(sample.at_level(level), settings, table):
        if fit.model is not None:
            fit = replace(fit, loglik=float(sample(fit.model)))
        if table is None:
            refits.append(replace(fit, level_from=NO_LEVEL, note=f"{_ASSUMED} {fit.note}".strip()))
        else:
            refits.append(replace(fit, level_from=FROM_TABLE))
    return refits


def shows_the_level(selected: Fit, fits: Sequence[Fit]) -> bool:
    """Not if a law that fits about as well, at a maximum or not, has under half its level.

    Nor if its rates are not those of people, or rise half as fast as usual, since lapses pass for
    a high and flat mortality.
    """
    if not _is_precise(selected):
        return False
    assert selected.outline is not None
    ages, least = selected.outline.ages, level_of(selected).estimate - math.log(2)
    years = np.full(len(ages), _BEYOND_CHANCE)
    if implausible(ages, years * selected.model.hazard(ages), years):
        return False
    if slope_of(selected).estimate < _rises(lambda x: np.log(usual_force(x)), ages).mean() / 2:
        return False
    rivals = [fit for fit in fits if fit.qaic < selected.qaic + _RIVAL_AIC]
    return all(_log_level(fit.model, ages) > least for fit in rivals)


def _is_precise(fit: Fit) -> bool:
    return fit.converged and level_of(fit).se <= MOST_LEVEL_ERROR


@np.errstate(divide="ignore", invalid="ignore")
def _level_of_table(table: Table, ages: Array) -> Level:
    log_force = table.log_hazard(ages)
    known = np.isfinite(log_force)
    if known.mean() < 0.5:
        raise InputError(
            "The deaths do not show the level of mortality, and the table cannot supply it, since "
            "it has no rates at most of their ages."
        )
    return Level(ages[known], float(log_force[known].mean()), _ERROR_OF_A_TABLE)


@np.errstate(all="ignore")
def _log_level(model: Any, ages: Array) -> Array:
    return np.asarray(model.log_hazard(ages).mean(axis=-1))


def _rises(log_force: Callable[[Array], Array], ages: Array) -> Array:
    younger = np.maximum(ages - 0.5, ages / 2)
    return np.asarray((log_force(ages + 0.5) - log_force(younger)) / (ages + 0.5 - younger))


def _estimated(name: str, fit: Fit, measure: Callable[[Any, Array], Array]) -> Parameter:
    assert fit.outline is not None
    ages = fit.outline.ages
    error = standard_errors(fit, lambda model: measure(model, ages))
    return Parameter.normal(name, float(measure(fit.model, ages)), float(error))
