"""The audit of one graduation against one experience."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.audit.axes import axis_tests
from frailgrad.audit.battery import run_battery, smoothness
from frailgrad.audit.breakdown import Breakdown
from frailgrad.audit.claims import simulated_battery
from frailgrad.audit.deviations import Deviations
from frailgrad.audit.evidence import Evidence, Outcome, Results
from frailgrad.audit.fits import AuditedFit, allowing_for, require_testable
from frailgrad.audit.outlying_years import outlying_years
from frailgrad.audit.ratios import ratio_columns
from frailgrad.audit.verdicts import Verdict, verdict_on
from frailgrad.checks import number, numbers, require_type
from frailgrad.errors import InputError
from frailgrad.experience.dispersion import estimate_dispersion, scatter
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import YEAR, Strata
from frailgrad.models.fitted import MortalityOrFit, mortality_of
from frailgrad.samples.cells import expected_deaths
from frailgrad.samples.kinds import sample_of, single_life
from frailgrad.samples.strata import without_time_effects
from frailgrad.settings.audit import Auditing
from frailgrad.settings.axes import Axes

Variance = Literal["poisson", "binomial"]


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """The result of `audit` or `audit_mortality`. Its tables are made when first used."""

    _ages: Deviations
    _evidence: Evidence
    _best_of: int
    _remedies: Sequence[str] | None = None
    _breakdown: Breakdown | None = None
    _independent: bool = True

    @property
    def dispersion(self) -> float:
        """The variance ratio that the tests and the intervals allow for."""
        return self._ages.dispersion

    @property
    def estimated_dispersion(self) -> float:
        """The variance ratio that the data show, or NaN if there are too few ages."""
        return self._evidence.estimated_dispersion

    @property
    def outcome(self) -> Outcome:
        """That of the verdict, without its findings."""
        return self._evidence.outcome

    @property
    def level_is_the_main_fault(self) -> bool:
        """Whether it is rejected, and mostly because all its rates are too high or too low."""
        return self._evidence.level_is_the_main_fault

    @cached_property
    def verdict(self) -> Verdict:
        """The outcome, what the tests found, and what to try."""
        return verdict_on(self._evidence, self._best_of, self._remedies, self._independent)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """A row for each test. `passed` is blank for one that could not be run."""
        return table_of_tests({"": self}).drop(columns="model")

    @cached_property
    def by_age(self) -> pd.DataFrame:
        """Each age's standardised `deviation`, and that of the group it was tested in."""
        ages, groups = self._ages, self._evidence.groups
        group, unit = np.searchsorted(groups.last, ages.last), ages.unit or 1
        return pd.DataFrame(
            {
                "age": ages.first,
                "actual": ages.actual * unit,
                "expected": ages.expected * unit,
                "variance": ages.variance * unit**2,
                "deviation": ages.z,
                "tested_as": [groups.label(row) for row in group],
                "tested_deviation": groups.z[group],
            }
        )

    @cached_property
    def by_band(self) -> pd.DataFrame:
        """Actual over expected deaths in each band of `ages`, and last for `all`."""
        bands, unit = self._bands, self._ages.unit or 1
        actual, expected = bands.actual * unit, bands.expected * unit
        ratios = ratio_columns(
            np.append(actual, actual.sum()),
            np.append(expected, expected.sum()),
            np.append(bands.whole_variance, bands.total().whole_variance) * unit**2,
            self.dispersion,
        )
        return pd.DataFrame({"ages": [*map(bands.label, range(len(bands))), "all"], **ratios})

    @cached_property
    def ratios(self) -> pd.DataFrame:
        """A/E by lives at each `level` of each `split`: age, all, and the data's other axes.

        Where the data have amounts, the columns that end in `_amount` give it by amounts too.
        """
        parts, breakdown = {"age": self.by_band.rename(columns={"ages": "level"})}, self._breakdown
        if breakdown and breakdown.strata.has_amounts:
            strata, labels = breakdown.strata, list(parts["age"]["level"])
            band = np.searchsorted(self._bands.last[:-1], strata.cells.age[strata.cell])
            by_band = breakdown.ratios(labels[:-1], band, self.dispersion)
            overall = breakdown.ratios(labels[-1:], np.zeros_like(band), self.dispersion)
            parts["age"] = pd.concat([by_band, overall])
        parts = {"age": parts["age"][:-1], "all": parts["age"][-1:]}
        if breakdown:
            axes = breakdown.axes
            if YEAR in breakdown.strata.levels and YEAR not in axes:
                axes = [YEAR, *axes]
            parts |= {axis: breakdown.by_axis(axis, self.dispersion) for axis in axes}
        return pd.concat(parts, names=["split"]).reset_index("split").reset_index(drop=True)

    @property
    def _bands(self) -> Deviations:
        band = self._ages.first // self._evidence.settings.age_band_width
        return self._ages.merged(np.flatnonzero(np.diff(band, prepend=-1)))

    def __repr__(self) -> str:
        outcomes = {True: "passed", False: "FAILED", None: ""}
        lines = [
            f"{name:<24}{outcomes[result.passed]:<8}"
            f"{'' if math.isnan(result.p_value) else f'p = {result.p_value:.4f}':<12}{result.note}"
            for name, result in self._evidence.results.items()
        ]
        return "\n".join([str(self.verdict), "", *lines])


def table_of_tests(audits: Mapping[str, Audit]) -> pd.DataFrame:
    """The `tests` of each audit, after the name of its `model`."""
    table = pd.DataFrame(
        {"model": model, "test": name, **vars(result)}
        for model, one in audits.items()
        for name, result in one._evidence.results.items()
    )
    table["passed"] = table["passed"].astype("boolean")
    return table


def audit(
    cells: Cells,
    expected: ArrayLike,
    n_parameters: float = 0,
    settings: Auditing | None = None,
    *,
    variance: Variance | None = None,
    best_of: int = 1,
    force: ArrayLike | None = None,
    estimated_dispersion: float | None = None,
    remedies: Sequence[str] | None = None,
    breakdown: Breakdown | None = None,
    independent: bool = True,
) -> Audit:
    """Test the expected deaths of each cell against the actual ones.

    Args:
        cells: The deaths and exposure.
        expected: The deaths that the graduation expects in each cell.
        n_parameters: How many parameters were fitted to these same deaths: 0 for a given table, and
            the effective number for a smoother.
        settings: The significance level and the grouping of ages. By default, those of
            `Auditing()`.
        variance: `poisson` or `binomial`. By default it is Poisson on central exposure, and
            binomial on initial.
        best_of: The number of models from which this one was selected.
        force: One life's force in each cell, to be tested for smoothness. Give it where the mix of
            lives changes with age.
        estimated_dispersion: The variance ratio that the fit used. By default it is estimated about
            `expected`.
        remedies: What the verdict advises after a rejection, in place of the usual list.
        breakdown: The deaths on other axes than age, which adds their tests. `audit_mortality`
            gives it.
        independent: Whether the lives were fitted as independent, on which the advice depends.

    Returns:
        The tests and the verdict.

    Raises:
        InputError: If `expected` is negative, of the wrong length or blank at every age, or exceeds
            the lives exposed under binomial variance; or if `n_parameters` or `variance` is not
            valid.
    """
    require_type(cells, "cells", Cells, "`Cells`, as from `Cells.of(age, deaths, exposure)`")
    settings = _checked_settings(settings)
    expected = numbers(expected, "expected").astype(float, copy=False)
    if expected.shape != cells.deaths.shape or np.any(expected < 0):
        raise InputError(f"Give {len(cells.deaths)} expected deaths, one a cell and none negative.")
    if number(n_parameters, "n_parameters") < 0:
        raise InputError(f"n_parameters counts fitted parameters, and cannot be {n_parameters}.")
    observed = (cells.exposure > 0) | (cells.deaths > 0)
    used = observed & np.isfinite(expected)
    if not used.any():
        raise InputError("The graduation has no rate at any age that the experience covers.")

    ages = _deviations(cells, expected, used, variance)
    if breakdown and breakdown.unit:
        actual, fitted, spread = breakdown.strata.at_each_age(breakdown.tested())[:, used]
        ages = Deviations(ages.first, ages.last, actual, fitted, spread, unit=breakdown.unit)
    if breakdown and breakdown.exposure_errors:
        error = breakdown.strata.at_each_age(breakdown.tested()[1] * breakdown.errors)
        ages = replace(ages, exposure_error=error[used])
    if (estimate := estimated_dispersion) is None:
        thick = ages.grouped(max(settings.least_expected_deaths, 1))
        estimate = scatter(thick.actual, thick.expected, thick.variance)
    if settings.overdispersion == "estimate":
        ages = ages.allowing(estimate, estimated=True)
    elif settings.overdispersion != "none":
        ages = ages.allowing(settings.overdispersion, estimated=False)
    groups = ages.grouped(settings.least_expected_deaths)
    axes, level = axis_tests(breakdown) if breakdown else [], settings.significance

    def run(groups: Deviations) -> Results:
        if breakdown and breakdown.unit:
            by_age = simulated_battery(groups, n_parameters, level, breakdown)
        else:
            by_age = run_battery(groups, n_parameters, level)
        return by_age | rough | {test.name: test.result(groups, level) for test in axes}

    force = _force(cells, expected) if force is None else np.asarray(force, dtype=float)
    rough = {"smoothness": smoothness(ages.first, force[used])}
    left_out = _left_out(cells, observed & ~used)
    evidence = Evidence(groups, run(groups), n_parameters, estimate, settings, run, axes, left_out)
    if breakdown and YEAR in breakdown.axes and not breakdown.tails_off:
        outlying = partial(outlying_years, breakdown, ages.dispersion, level)
        last_year = int(breakdown.strata.levels[YEAR].max())
        evidence = replace(evidence, outlying_years=outlying, last_year=last_year)
    return Audit(ages, evidence, best_of, remedies, breakdown, independent)


def audit_mortality(
    cells: Cells | Strata,
    mortality: MortalityOrFit,
    n_parameters: float | None = None,
    settings: Auditing | None = None,
    *,
    best_of: int = 1,
    weight: str | None = None,
) -> Audit:
    """Test a fit, a law or a table against the experience.

    A fit is tested as it was fitted: with its own count of parameters, variance ratio and weight,
    unless you give others. So give `n_parameters=0` to test it on new experience. A fit whose rates
    depend on something that the cells do not record is refused. That is one with covariates or
    clusters, or one with a trend or select effects if the cells have no years or durations. Its
    `mortality()` can still be given, and is tested like any other curve.

    Args:
        cells: The deaths and exposure. Strata are also tested on each of their axes.
        mortality: The fit or the graduation.
        n_parameters: How many parameters were fitted to these same deaths: 0 for a given table, and
            the effective number for a smoother. By default it is a fit's own count, or else 0.
        settings: The significance level and the grouping of ages. By default, those of
            `Auditing()`. A fit's variance ratio holds unless they set `overdispersion`.
        best_of: The number of models from which this one was selected.
        weight: `lives`, or `amounts` to weight each life by its sum assured. By default it is a
            fit's own, or else `lives`.

    Returns:
        The tests and the verdict. Print it for a summary.

    Raises:
        InputError: If the graduation has no rate at any age of the experience, the data have no
            amounts to weight by, or the fit did not converge or cannot be tested on these cells.

    Example:
        >>> from frailgrad.experience import Cells
        >>> from frailgrad.models import Table
        >>> cells = Cells.of(range(60, 80), [50] * 20, [1000] * 20, basis="initial")
        >>> audited = audit_mortality(cells, Table.from_q(range(60, 80), [0.04] * 20))
        >>> audited.verdict.outcome, round(float(audited.by_band["ratio"].iloc[-1]), 2)
        ('rejected', 1.25)
    """
    require_type(
        cells, "cells", Cells | Strata, "`Cells` or `Strata`, as from `experience.cells()`"
    )
    settings = _checked_settings(settings)
    fit = mortality if isinstance(mortality, AuditedFit) else None
    mortality = mortality_of(mortality)
    if fit is not None:
        require_testable(mortality, cells)
        settings, weight = allowing_for(fit, settings), weight or fit.weight
        n_parameters = fit.n_parameters if n_parameters is None else n_parameters
    n_parameters = 0 if n_parameters is None else number(n_parameters, "n_parameters", least=0)
    weight = weight or "lives"
    if isinstance(cells, Cells) and weight == "lives" and mortality.timing is None:
        expected = expected_deaths(mortality, cells)
        return audit(cells, expected, n_parameters, settings, best_of=best_of)
    sample = single_life(sample_of(cells, axes=Axes.model_validate({"weight": weight})))
    fitted = mortality.timing if n_parameters else None
    by_age = without_time_effects(mortality, n_parameters)
    if not n_parameters and (fit is not None or by_age < 0):
        by_age = 0
    strata, rates = sample.split(mortality)
    return audit(
        sample.cells,
        sample.expected(mortality),
        by_age,
        settings,
        best_of=best_of,
        force=mortality.hazard(sample.cells.middle),
        estimated_dispersion=estimate_dispersion([sample.strata().cells]),
        breakdown=Breakdown(strata, rates, sample.unit, fitted),
    )


def _checked_settings(settings: Auditing | None) -> Auditing:
    if settings is None:
        return Auditing()
    require_type(settings, "settings", Auditing, "an `Auditing`")
    return settings


def _deviations(cells: Cells, expected: Array, used: Array, kind: Variance | None) -> Deviations:
    if kind not in (None, "poisson", "binomial"):
        raise InputError(f"variance is 'poisson' or 'binomial', not '{kind}'.")
    first, actual, expected = cells.age[used], cells.deaths[used], expected[used]
    last = first + np.maximum(cells.width[used] - 1, 0)
    if kind == "poisson" or (kind is None and cells.basis == "central"):
        return Deviations(first, last, actual, expected, variance=expected)
    trials = cells.initial[used]
    if np.any(impossible := expected > trials):
        raise InputError(
            f"At age {first[impossible][0]:g} more deaths are expected than lives are exposed, "
            "which binomial deaths do not allow. Give probabilities, or choose Poisson variance."
        )
    variance = expected * (1 - expected / np.where(trials > 0, trials, 1))
    return Deviations(first, last, actual, expected, variance, trials)


def _force(cells: Cells, expected: Array) -> Array:
    """The graduated force of mortality that the expected deaths imply."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = expected / cells.exposure
        return rate if cells.basis == "central" else -np.log1p(-rate) / cells.width


def _left_out(cells: Cells, unrated: Array) -> str:
    if not unrated.any():
        return ""
    ages = cells.age[unrated]
    stretches = np.split(ages, np.flatnonzero(np.diff(np.flatnonzero(unrated)) > 1) + 1)
    named = ", ".join(f"{s[0]:g}" if len(s) == 1 else f"{s[0]:g}-{s[-1]:g}" for s in stretches)
    return (
        f"The graduation has no finite rate at some ages ({named}), so their "
        f"{cells.deaths[unrated].sum():,.0f} deaths are left out of the audit."
    )
