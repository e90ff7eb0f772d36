"""Deaths and exposure by age, year and duration, counted by lives or weighted by amounts."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.strata import DURATION, YEAR, Strata
from frailgrad.models.laws import Crude
from frailgrad.models.model import effects_of
from frailgrad.models.mortality import Mortality
from frailgrad.models.terms import SELECT, coefficients_for
from frailgrad.models.timing import Surface, TimeEffects
from frailgrad.samples.base import CellSample, Outline, SingleLife
from frailgrad.settings.axes import Axes


class StrataSample(SingleLife):
    """Each age's cell is split by the axes that are modelled, and has the likelihood of `counted`.

    By amounts, claims and exposure are in a `unit` that gives the total claims a Poisson variance.
    """

    _further_axes: tuple[str, ...] = ()

    def __init__(self, counted: CellSample, axes: Axes, unit: float | None = None) -> None:
        self._counted, self._axes = counted, axes
        self.dispersion, self.at_mid_year = counted.dispersion, counted.at_mid_year
        self.kind = counted.kind  # type: ignore[misc]
        strata = counted.strata(axes.select_period)
        self.timing = time_effects(strata, axes)
        settings = [*axes.modelled, *("`covariates`" for _ in self._further_axes)]
        if counted.cells.basis == "initial" and counted.central_rates.banded and settings:
            raise InputError(f"In bands of ages, {settings[0]} needs `likelihood: poisson`.")
        self.unit = (unit or _unit(strata)) if axes.by_amounts else None
        weighted = self._weighted(axes.select_period)
        modelled = [YEAR] if axes.by_year else []
        if axes.select_period:
            weighted = weighted.with_ultimate(axes.select_period)
            modelled.append(DURATION)
        self.fitted = weighted.over([*modelled, *self._further_axes])
        self._by_age = self._cell_sample(weighted.over(()), self._weighted)
        self.rows = self._cell_sample(self.fitted)
        self.cells, self.observations = self._by_age.cells, self.rows.observations

    def _weighted(self, select_period: int) -> Strata:
        strata = self._counted.strata(select_period)
        return strata.by_amounts(self.unit) if self.unit else strata

    def _cell_sample(
        self, strata: Strata, split: Callable[[int], Strata] | None = None
    ) -> CellSample:
        cells = strata.cells if split else strata.rows
        sample = type(self._counted)(cells, self.dispersion, split)
        if self.unit:
            exposure = f"{cells.basis}_exposure"
            squares = strata.sums[f"{exposure}_squares"]
            squares = strata.at_each_age(squares) if split else squares
            sample.variances = (squares / np.fmax(cells.exposure, 1e-300))[sample.used]
        return sample

    # The log-likelihood.

    def __call__(self, model: Mortality) -> Array:
        return self.rows.loglik(self.log_force(model))

    def log_force(self, model: Mortality) -> Array:
        """In each of the `rows` that is used."""
        return self._by_age.log_force_in(self.fitted, model)[..., self.rows.used]

    def stepped_loglik(self, table: Mortality) -> float:
        return float(self(table))

    def robust(self, covariance: Array, moved: Callable[[Array], Any]) -> Array:
        """The sandwich: amounts vary more at some ages than at others."""
        if not self.unit:
            return covariance
        steps = 1e-5 * np.eye(len(covariance))
        up, down = (self.log_force(moved(step)) for step in (steps, -steps))
        slopes = (up - down) * np.sqrt(self.rows.slopes((up[0] + down[0]) / 2)[1])
        # Along axes on which the information is 1, this is the variance of the score.
        left, _, right = np.linalg.svd(slopes, full_matrices=False)
        whitened = left @ right
        variances, axes = np.linalg.eigh(covariance)
        root = (axes * np.sqrt(variances)) @ axes.T
        return np.asarray(root @ (whitened * self.rows.variances) @ whitened.T @ root)

    # The expected deaths.

    def rates(self, model: Mortality) -> Array:
        return self._by_age.rates(model)

    def strata(self, select_period: int = 0) -> Strata:
        return self._counted.strata(select_period)

    def split(self, model: Mortality) -> tuple[Strata, Array]:
        return self._counted.split(model)

    def parameters_by_age(self, model: Any, count: float, fixed: Collection[str]) -> float:
        return without_time_effects(model, count) - len(effects_of(model))

    # The data.

    def check(self) -> None:
        self._counted.check()
        if not self.cells.deaths.sum():
            raise InputError("No death has an amount, so nothing can be graduated by amounts.")
        require_select_deaths(self.fitted, self.timing)

    @property
    def by_age(self) -> CellSample:
        return self._by_age

    def in_strata(self, model: Mortality | None = None) -> StrataSample:
        return self

    def without_shock_years(self) -> StrataSample:
        counted, years = self._counted, self._axes.shock_years

        def split(select_period: int) -> Strata:
            return counted.strata(select_period).without_years(years)

        ordinary = type(counted)(split(0).cells, self.dispersion, split)
        return StrataSample(ordinary, self._axes.model_copy(update={"shock_years": []}))

    @property
    def why_cells_are_not_ranked(self) -> str:
        return IGNORES_DURATION if self._axes.select_period else ""

    @property
    def size(self) -> int:
        return len(self.fitted.cell) + self._by_age.size

    @cached_property
    def outline(self) -> Outline:
        return self._by_age.outline

    @cached_property
    def crude(self) -> Crude:
        return self._by_age.crude


IGNORES_DURATION = "It ignores the select effects, so it is not ranked."
NEEDS_YEARS = "`shock_years` needs calendar years: a column of years, or records with dates."


def time_effects(strata: Strata, axes: Axes) -> TimeEffects | None:
    """The effects that the settings ask for, at zero. The rates are those of the last year."""
    if not (names := coefficients_for(axes)):
        return None
    year, cells = None, strata.cells
    if axes.shock_years:
        _require_shock_years(strata, axes)
    if axes.trend:
        if len(years := np.unique(strata.levels.get(YEAR, []))) < 2:
            raise InputError(
                "`trend` needs two calendar years or more: a column of years, or records with "
                "dates, and no `by: year`."
            )
        year = float(years[-1]) + 0.5
    if axes.select_period:
        _require_durations(strata, axes.select_period)
    return TimeEffects(
        dict.fromkeys(names, 0.0),
        year=year,
        select_period=axes.select_period,
        ages=(float(cells.start[0]), float(cells.start[-1] + cells.width[-1])),
    )


def _require_shock_years(strata: Strata, axes: Axes) -> None:
    if YEAR not in strata.levels:
        raise InputError(NEEDS_YEARS)
    deaths = strata.weighted(axes.by_amounts and strata.has_amounts)[0]
    with_deaths = set(strata.levels[YEAR][deaths > 0].tolist())
    for year in axes.shock_years:
        if year not in with_deaths:
            raise InputError(f"There is no death in {year}, so leave it out of `shock_years`.")
    ordinary = with_deaths - set(axes.shock_years)
    if not ordinary:
        raise InputError("Every death is in one of the `shock_years`, so none gives the level.")
    if axes.trend and len(ordinary) < 2:
        raise InputError("`trend` needs deaths in two years or more that are not `shock_years`.")


def _require_durations(strata: Strata, select_period: int) -> None:
    durations = np.unique(strata.levels.get(DURATION, []))
    if len(durations) < 2:
        raise InputError(
            "`select_period` needs two policy durations or more: a column of durations, or "
            "individual records, and no `by: duration`."
        )
    for start in durations[durations < select_period]:
        if strata.widths.get(start, 1) > 1:
            raise InputError(
                f"Durations {strata.label(DURATION, start)} are in one row, so `select_period` "
                f"can be {start:g} at most."
            )


def require_select_deaths(strata: Strata, effects: TimeEffects | None) -> None:
    if effects is None or not effects.select_period:
        return
    seen = strata.duration[strata.deaths > 0]
    if not np.any(seen >= effects.select_period):
        raise InputError(
            f"No death is past the first {effects.select_period} policy years, so there are no "
            "ultimate rates to fit. Shorten `select_period`."
        )
    terms = dict(zip(effects.coefficients, effects.terms(seen, None, seen), strict=True))
    for name, duration in SELECT.among(terms).items():
        if not terms[name].any():
            raise InputError(
                f"There is no death at duration {duration}, so its select effect "
                "cannot be fitted. Pool more data, or audit a select table in its place."
            )


def without_time_effects(model: Mortality, count: float) -> float:
    """Those of a fit's parameters that shape its rates by age."""
    timing = model.timing
    if isinstance(timing, TimeEffects):
        return count - len(timing.coefficients)
    if isinstance(timing, Surface):
        return timing.parameters_by_age
    return count


def _unit(strata: Strata) -> float:
    """The mean square of the expected claims' amounts, over their mean."""
    if not strata.has_amounts:
        raise InputError(
            "`weight: amounts` needs a sum assured for each record, or columns of claims and of "
            "exposure by amounts. Records cannot also be split `by` year or duration."
        )
    cells = strata.cells
    rate = (cells.deaths / np.fmax(cells.central, 1e-300))[strata.cell]
    if not rate.any():  # A group of a family may have no deaths.
        rate = np.ones(len(rate))
    amounts, squares = (strata.sums[f"central_exposure_{name}"] for name in ("amount", "squares"))
    return float(squares @ rate / (amounts @ rate)) if amounts @ rate > 0 else 1.0
