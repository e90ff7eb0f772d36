"""A study of deaths alone: where each group's level comes from, and what is said of it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from frailgrad.audit.audits import audit
from frailgrad.errors import InputError
from frailgrad.fitting.deaths_only import (
    FROM_DEATHS,
    FROM_TABLE,
    as_fitted,
    at_another_level,
    fits_a_slope,
    level_of,
    shows_the_level,
    slope_below,
    slope_of,
)
from frailgrad.fitting.result import NO_LEVEL, Fit
from frailgrad.fitting.selection import CRITERIA, criterion_of, ranked_laws, select
from frailgrad.models.table import Table
from frailgrad.samples.deaths import DeathsSample
from frailgrad.settings.audit import Auditing
from frailgrad.settings.fitting import Fitting
from frailgrad.settings.methods import LAW, method_named
from frailgrad.study.methods import Candidates, take_the_table
from frailgrad.study.records import REJECTED, Graduation, GroupVerdict

ASSUMED = (
    "A study of deaths alone assumes that no life left in any other way, and that every death of "
    "the period is listed. Lapses of 5% a year would take about 0.05 off the slope of ln mu, which "
    "is usually near 0.1, and would raise any level that the deaths show. The tests cannot tell. "
    "Improvement and late reports do the same."
)
_OF_SHAPE = "On deaths alone this tests when the deaths came, and not how many there were."
_IF_REJECTED = (
    "Check that `period` is just the time that the list covers, and that its last months are fully "
    "reported. Lapses also make deaths come early. Only the survivors' records can allow for them."
)
_PLAIN_MISFIT = 0.001
_NOT_SHOWN = "The deaths alone do not show the level of mortality"


def graduate_deaths(candidates: Candidates) -> Graduation:
    """A law, at the level that the deaths show, or else at the table's, or else at none."""
    rule, sample, table = candidates.settings.select, candidates.sample, candidates.table
    assert isinstance(sample, DeathsSample)
    if not method_named(rule).is_fitted:
        unpriced = tuple(replace(x, level_from=NO_LEVEL) for x in candidates.graduation.fits)
        graduation = replace(candidates.graduation, fits=unpriced)
        return take_the_table(replace(candidates, graduation=graduation))
    rule = rule if method_named(rule) is LAW else criterion_of(rule)
    settings = Fitting.among(dict(candidates.settings, select=rule))
    fits = with_a_level(sample, candidates.graduation.fits, settings, table)
    candidates = replace(candidates, graduation=replace(candidates.graduation, fits=tuple(fits)))
    selected, reason = select(fits, rule)
    if table is not None and rule in CRITERIA and (doubt := _doubt(selected, sample, table)):
        reason = (
            f"{slope_in_words(selected, fits)} {doubt} So your table is valued as it stands. To "
            "value a law instead, name it in `select`."
        )
        return replace(take_the_table(candidates), reason=reason)
    return candidates.selecting(selected, f"{reason} {level_in_words(selected, fits)}")


def _doubt(fit: Fit, sample: DeathsSample, table: Table) -> str:
    """Why the fit's slope should not replace the table's, if that is so."""
    if fit.level_from == FROM_TABLE and sample.why_too_thin:
        return f"{_NOT_SHOWN}, and too little of its slope to improve on a table."
    if gap := slope_below(table, fit):
        return f"Lapses of {gap:.0%} a year would explain why the table's is steeper."
    return ""


def with_a_level(
    sample: DeathsSample, fits: Sequence[Fit], settings: Fitting, table: Table | None = None
) -> list[Fit]:
    """These `fits`, if the one that `settings` select shows the level, and otherwise new ones.

    The level rests wholly on a law's shape, so a law that plainly misfits by age shows none.
    """
    with suppress(InputError):  # No law may have converged.
        selected, _ = select(fits, settings.select)
        if shows_the_level(selected, fits):
            tests = Auditing(significance=_PLAIN_MISFIT, overdispersion=sample.dispersion)
            expected = sample.expected(selected.model)
            if audit(sample.cells, expected, selected.n_parameters, tests).outcome != REJECTED:
                return as_fitted(fits)
    return at_another_level(sample, settings, table)


def level_in_words(fit: Fit, fits: Sequence[Fit]) -> str:
    if fit.level_from == FROM_DEATHS:
        level = level_of(fit)
        lower, upper = np.expm1(np.array([level.lower, level.upper]) - level.estimate)
        return f"The deaths alone show its level, to within {lower:+.0%} and {upper:+.0%}."
    if fit.level_from == FROM_TABLE:
        return f"{_NOT_SHOWN}, so it has the level of your table, which is taken as known."
    return f"{_NOT_SHOWN}, so there is no price. {slope_in_words(fit, fits)}"


def slope_in_words(selected: Fit, fits: Sequence[Fit]) -> str:
    """That of the selected law, or else of the best that has a slope to fit."""
    fit = next(filter(fits_a_slope, [selected, *ranked_laws(fits)]), None)
    if fit is None:
        return "None of these laws has a slope to fit."
    slope = slope_of(fit)
    return (
        f"The slope of ln mu is {slope.estimate:.3f} a year of age (95% interval "
        f"{slope.lower:.3f} to {slope.upper:.3f})."
    )


def level_and_slope(graduation: Graduation) -> pd.DataFrame:
    """For each law, over the ages at death. `mu` is the geometric mean of the force."""
    rows = []
    for fit in graduation.converged:
        if not fit.is_law:
            continue
        slope, level = slope_of(fit), level_of(fit)
        if not fits_a_slope(fit):
            slope = replace(slope, lower=np.nan, upper=np.nan)
        levels = np.exp([level.estimate, level.lower, level.upper])
        if fit.level_from == FROM_TABLE:
            levels[1:] = np.nan
        if fit.level_from == NO_LEVEL:
            levels[:] = np.nan
        assert fit.outline is not None
        rows.append(
            {"model": fit.name, "mean_age": fit.outline.centre}
            | {"slope": slope.estimate, "slope_lower": slope.lower, "slope_upper": slope.upper}
            | dict(zip(["mu", "mu_lower", "mu_upper"], levels, strict=True))
            | {"level_from": fit.level_from, "selected": fit is graduation.selected}
        )
    return pd.DataFrame(rows)


def of_deaths_alone(verdict: GroupVerdict) -> GroupVerdict:
    """The usual remedies all need the survivors."""
    advice = [_IF_REJECTED] if verdict.outcome == REJECTED else []
    return replace(verdict, headline=f"{verdict.headline} {_OF_SHAPE}", advice=advice)
