"""The Whittaker-Henderson graduation of a sample: by age, or with a trend by age and year."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Lives
from frailgrad.experience.strata import Strata
from frailgrad.fitting.result import Fit
from frailgrad.fitting.smoothing.by_age import smooth_by_age
from frailgrad.fitting.smoothing.by_age_and_year import smooth_by_age_and_year
from frailgrad.fitting.smoothing.grids import last_year_of
from frailgrad.models.timing import Surface, TimeEffects
from frailgrad.samples.base import SingleLife
from frailgrad.samples.kinds import sample_of, single_life
from frailgrad.settings.axes import Axes
from frailgrad.settings.dispersion import Dispersion, Overdispersion


def whittaker_henderson(
    cells: Cells | Strata,
    lives: Lives | None = None,
    *,
    likelihood: str = "auto",
    smoothing: float | tuple[float, float] | None = None,
    overdispersion: Overdispersion = "none",
    trend: bool = False,
    weight: str = "lives",
) -> Fit:
    """Graduate by Whittaker-Henderson smoothing.

    Give it the `lives`, `likelihood`, `overdispersion` and `weight` with which some laws were
    fitted, and the result can be ranked beside them.

    Args:
        cells: Deaths and exposure by age, and by year too if there is a `trend`.
        lives: The lives that the cells summarise.
        likelihood: `poisson` or `binomial`. `auto` takes the one that suits the data.
        smoothing: The weight on smoothness, or with `trend` one for age and one for year. By
            default it is chosen by marginal likelihood.
        overdispersion: `none`, `estimate`, or the ratio of the deaths' variance to that of chance.
        trend: Whether to smooth by calendar year as well as by age.
        weight: `lives`, or `amounts` to weight each life by its sum assured.

    Returns:
        The fit, whose `n_parameters` are effective degrees of freedom.

    Raises:
        InputError: If the smoothing is not one positive number for each axis, or there are no
            deaths.
    """
    weights = np.atleast_1d(1.0 if smoothing is None else smoothing)
    if not np.all((weights > 0) & (weights < math.inf)):
        raise InputError(f"The smoothing must be a positive number, not {smoothing}.")
    if smoothing is not None and len(weights) != (2 if trend else 1):
        raise InputError(
            "The smoothing is one number, or with `trend` one for age and one for year."
        )
    allowed = Dispersion(overdispersion=overdispersion).overdispersion
    axes = Axes.model_validate({"trend": trend, "weight": weight})
    if lives is not None:
        totals = cells.cells if isinstance(cells, Strata) else cells
        sample = sample_of(lives, "auto", allowed, cells=[totals], axes=axes)
    else:
        sample = sample_of(cells, likelihood, allowed, axes=axes)
        sample.check()
    return smooth(single_life(sample), None if smoothing is None else weights.tolist())


def smooth(sample: SingleLife, smoothing: list[float] | None = None) -> Fit:
    if sample.timing and sample.timing.shock_years:
        return _without_shock_years(sample, sample.timing, smoothing)
    if sample.timing and sample.timing.year:
        fixed = (smoothing[0], smoothing[1]) if smoothing else None
        with threadpool_limits(1, "blas"):  # On bands so narrow, more threads take longer.
            return smooth_by_age_and_year(sample, fixed)
    return smooth_by_age(sample, smoothing[0] if smoothing else None)


def _without_shock_years(
    sample: SingleLife, timing: TimeEffects, smoothing: list[float] | None
) -> Fit:
    """A smoother has no levels to give them. Its rates still have the date of the laws'."""
    fit = smooth(sample.in_strata().without_shock_years(), smoothing)
    if not fit.converged:
        return fit
    note = f"It is fitted without the shock years, so it is not ranked. {fit.note}"
    fit = replace(fit, likelihood="ordinary_years", note=note)
    if isinstance(surface := fit.model.timing, Surface) and surface.year < (timing.year or 0) - 0.5:
        return replace(fit, model=last_year_of(replace(surface, last_year=timing.year)))
    return fit
