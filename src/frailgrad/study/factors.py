"""A group's deaths by its covariates and its file's other columns, against a basis."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.factors.further import FurtherFactors, in_fifths
from frailgrad.audit.factors.regression import (
    Deaths,
    Regression,
    Scatter,
    regression,
    scatter_about,
)
from frailgrad.audit.factors.relativities import Relativities
from frailgrad.checks import without_checks
from frailgrad.errors import InputError
from frailgrad.experience.dispersion import estimate_dispersion
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import EXPECTED, KIND, Strata, distinct_values
from frailgrad.groups import Group
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.models.timing import TimeEffects
from frailgrad.printing import p_in_words
from frailgrad.samples.base import fitted_timing, multiples, select_period_of
from frailgrad.samples.cells import cell_sample
from frailgrad.samples.levels import Kinds, unfitted_among, without_unfitted
from frailgrad.samples.lives import LivesSample
from frailgrad.samples.rated_strata import strata_by_kind
from frailgrad.samples.strata import time_effects
from frailgrad.settings.axes import Axes

_MOST_ADVISED, _ROUNDS = 5, 30
# A band's rate is interpolated between those at so many multiples of the force.
_STEPS = 24


@dataclass(frozen=True, eq=False, kw_only=True)
class FactorBasis:
    """The deaths that some `rates` expect, or without those, the ones that the file holds.

    Rates that `were_fitted` have a shape by age that comes from these deaths, and what they
    expect is scaled to the deaths of all. `exposure` is the kind on which they expect deaths.
    """

    rates: Mortality | None = None
    were_fitted: bool = False
    exposure: Any = "central"
    with_effects: Mortality | None = None
    """The graduation with its covariates, if their effects are not one multiple at every age."""


class GroupFactors:
    """The rows that the basis rates, without shock years unless their levels are estimated."""

    @without_checks
    def __init__(
        self, experience: Experience, group: Group, basis: FactorBasis, axes: Axes
    ) -> None:
        self._coding, self._basis, self._axes = experience.covariates, basis, axes
        strata = _by_columns(experience, group, basis, axes)
        if basis.rates is None:
            if experience.has_exposure:
                rates = strata.sums[EXPECTED] / np.maximum(strata.rows.exposure, 1e-300)
            else:
                rates = np.ones(len(strata.cell))
        else:
            strata = strata.without_years(axes.shock_years) if axes.shock_years else strata
            is_banded = strata.cells.width.max(initial=1) > 1
            strata = replace(
                strata, cells=strata.cells.with_basis("central" if is_banded else basis.exposure)
            )
            rates = _rates_in(replace(strata, covariates={}), basis.rates)
        is_rated = np.isfinite(rates) & (rates * strata.rows.exposure > 0)
        self._whole = strata if is_rated.all() else strata.take(is_rated)
        self._rates, self._has_exposure = rates[is_rated], experience.has_exposure
        if not self._whole.deaths.any():
            raise InputError("There are no deaths where the basis expects any.")

    def relativities(
        self, least_dispersion: float, by_amounts: bool, model: Mortality | None = None
    ) -> Relativities:
        """The variance ratio is estimated, but is no less than this.

        With a `model`, they are those that are left over after its own effects.
        """
        whole, coding = self._whole, self._coding
        count = len(next(iter(whole.covariates.values()), [0]))
        named, values = distinct_values({x: whole.covariates[x] for x in coding.names}, count)
        strata = self._with_columns(named[whole.kind], coding.columns(values))
        unit = "year" if self._has_exposure else "expected death"
        unfitted = unfitted_among(Kinds.of_strata(strata, by_amounts, unit), coding)
        rates = self._rates
        if model is not None:
            own = _rates_in(strata, model)
            rates = np.where(np.isfinite(own) & (own > 0), own, rates)
        deaths, size = self._deaths(without_unfitted(strata, unfitted), rates, by_amounts)
        found = regression(deaths)
        if model is None:
            found = self._as_multiples_of_the_force(deaths, found, size, by_amounts)
        return Relativities(
            deaths=deaths,
            coding=coding,
            values=values,
            unfitted=unfitted,
            found=found,
            scatter=self._scatter(deaths, found, least_dispersion),
            unit=size,
        )

    @without_checks
    def _as_multiples_of_the_force(
        self, deaths: Deaths, found: Regression, unit: float, by_amounts: bool
    ) -> Regression:
        """On initial exposure or in bands, twice the force gives less than twice the deaths."""
        cells, basis = self._whole.cells, self._basis.rates
        if basis is None or (cells.basis == "central" and cells.width.max() <= 1):
            return found
        unrated, offset = replace(self._whole, covariates={}), deaths.expected
        on_basis = self._rates * self._whole.weighted(by_amounts)[1] / unit
        for _ in range(_ROUNDS):
            multiple = found.fitted / offset * deaths.expected / np.maximum(on_basis, 1e-200)
            multiple = np.clip(multiple, 1e-3, 1e3)
            share = _rates_in(unrated, basis, multiple) / (self._rates * multiple)
            offset, before = deaths.expected * share, found.estimates
            found = regression(replace(deaths, expected=offset, variance=deaths.variance * share))
            if np.abs(found.estimates - before).max() < 1e-6:
                break
        return found

    def add_to(self, further: FurtherFactors, by_lives: Relativities) -> None:
        whole = self._whole
        used, kind = np.unique(whole.kind, return_inverse=True)
        values = {name: x[used] for name, x in whole.covariates.items()}
        further.add(by_lives.deaths, by_lives.found, by_lives.scatter, kind, values)

    @without_checks
    def _with_columns(self, kind: Array, columns: Mapping[str, Array]) -> Strata:
        levels, by_age = {**self._whole.levels, KIND: kind}, self._coding.by_age
        return replace(self._whole, levels=levels, covariates=columns, effects_by_age=by_age)

    def _deaths(self, strata: Strata, rates: Array, by_amounts: bool) -> tuple[Deaths, float]:
        """And the amount that counts as one."""
        basis = self._basis
        if by_amounts and not strata.has_amounts:
            raise InputError("`weight: amounts` needs columns of actual and expected amounts.")
        actual, exposure, squares = strata.weighted(by_amounts)
        expected, variance = exposure * rates, squares * rates
        unit = float(variance.sum() / expected.sum())
        if basis.were_fitted:
            scale = actual.sum() / expected.sum()
            expected, variance = expected * scale, variance * scale
        deaths = Deaths(
            strata=strata,
            actual=actual / unit,
            expected=np.maximum(expected / unit, 1e-200),
            variance=np.maximum(variance / unit**2, 1e-200),
            timing=self._timing,
            was_fitted=basis.were_fitted,
            keeps_its_slope=basis.rates is not None and not basis.were_fitted,
        )
        return deaths, unit

    @cached_property
    def _timing(self) -> dict[str, Array]:
        strata, rates = self._whole, self._basis.rates
        timing = time_effects(strata, self._axes) if rates is None else fitted_timing(rates)
        if not isinstance(timing, TimeEffects):
            return {}
        terms = timing.terms_in_data(strata.cells.middle[strata.cell], strata.time, strata.duration)
        return {name: x for name, x in zip(timing.coefficients, terms, strict=True) if x.any()}

    def _scatter(self, deaths: Deaths, found: Regression, least: float) -> Scatter:
        """Without covariates, only the deaths by age can show it."""
        if self._coding.names or not self._has_exposure:
            return scatter_about(deaths, found, least)
        return Scatter(0.0, 0.0, float(np.fmax(estimate_dispersion([self._whole.cells]), least)))


@np.errstate(all="ignore")
def _rates_in(strata: Strata, model: Mortality, multiple: Array | None = None) -> Array:
    """Each row's deaths for a unit of exposure, with any `multiple` of its force."""
    sample, cell = cell_sample(strata.cells), strata.cell
    if multiple is None:
        return sample.rate(sample.log_force_in(strata, model), cell)
    multiple = multiple * multiples(strata, model.timing)
    if not sample.central_rates.banded:
        return sample.rate(sample.log_force(model)[cell] + np.log(multiple), cell)
    steps = np.linspace(np.log(multiple.min()) - 0.1, np.log(multiple.max()) + 0.1, _STEPS)
    forces = np.array([sample.log_force(Rated(model, np.exp(step))) for step in steps])
    place = np.interp(np.log(multiple), steps, np.arange(_STEPS))
    below, part = place.astype(int), place % 1
    return np.asarray(np.exp((1 - part) * forces[below, cell] + part * forces[below + 1, cell]))


def _by_columns(experience: Experience, group: Group, basis: FactorBasis, axes: Axes) -> Strata:
    if (lives := experience.lives(group)) is None:
        return experience.by_columns(group)
    values = experience.column_values(group)
    values |= {
        x: in_fifths(values[x]) for x, own in experience.covariates.others.items() if not own
    }
    is_timed = axes.shock_years or (basis.rates and basis.rates.timing)
    sample = LivesSample(lives, cells=experience.cells(group))
    return strata_by_kind(sample, values, select_period_of(basis.rates) if is_timed else None)


def advice_on_further(table: pd.DataFrame, named: list[str], setting: str) -> Iterator[str]:
    """A sentence for each term that matters, the surest first. It is to be added to `setting`."""
    matter = table[table["matters"]]
    for row in matter.head(_MOST_ADVISED).itertuples():
        first, _, second = row.term.partition(":")
        finding = f"Mortality differs by {row.term}"
        if first in named and second:
            finding = f"The effect of {first} changes with {second}"
        found = f": {row.note}" if row.note else ""
        chance = p_in_words(row.adjusted_p_value)
        yield f'{finding}{found} ({chance}). Add "{row.term}" to `{setting}`.'
    if len(matter) > _MOST_ADVISED:
        yield f"{len(matter) - _MOST_ADVISED} more terms matter. further_factors.csv lists them."
