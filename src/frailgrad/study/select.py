"""The stage that graduates each group by the method that `select` names."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pkgutil import resolve_name

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import AMOUNTS
from frailgrad.fitting.couples import modal_ages_table
from frailgrad.fitting.credibility import (
    Blend,
    Deaths,
    buhlmann,
    buhlmann_straub,
    limited_fluctuation,
)
from frailgrad.fitting.exposure_error import with_exposure_error
from frailgrad.fitting.selection import fits_table, frailty_tests_table, parameters_table
from frailgrad.groups import Group, GroupTables, labelled
from frailgrad.models.joint import JointModel
from frailgrad.processes import each
from frailgrad.settings.fitting import Credibility
from frailgrad.settings.methods import Feature, method_named, refusal
from frailgrad.settings.stages import SelectionSettings
from frailgrad.study.deaths_only import graduate_deaths, level_and_slope
from frailgrad.study.for_groups import file_of
from frailgrad.study.methods import Candidates
from frailgrad.study.no_exposure import empty_tables, needs_exposure
from frailgrad.study.origin import all_with_origin
from frailgrad.study.records import NO_DEATHS, Graduation, Selection
from frailgrad.study.select_rates import select_effects
from frailgrad.study.standard import Standards

_WHOLE_STUDY = "all"


class NothingSelected(InputError):
    """No group has a graduation."""


@dataclass(frozen=True)
class _GroupBlend:
    group: Group
    blend: Blend


def select_graduations(
    experience: Experience,
    standard: Standards | None,
    fitted: Sequence[Graduation],
    settings: SelectionSettings,
) -> Selection:
    """A group that has no graduation says why, and does not stop the others."""
    if not experience.has_exposure:
        if standard:
            raise needs_exposure("table")
        return Selection(list(fitted), empty_tables("fits", "parameters", "frailty_tests"))
    if standard:
        groups = (one for group in experience.groups() for one in experience.populations(group))
        standard.require_one_for_each(groups)
    method = method_named(settings.select)
    if method.joins_groups:
        every = [_candidates(experience, standard, one, [], settings) for one in fitted]
        fitted = resolve_name(method.fit)(every)
    by_lives = _blends(experience, standard, fitted, settings, by_amounts=False)
    by_amounts = _blends(experience, standard, fitted, settings, by_amounts=True)
    blends = by_amounts if any(one.axes.by_amounts for one in fitted) else by_lives

    def graduate(one: Graduation) -> tuple[Graduation, GroupTables]:
        candidates = _candidates(experience, standard, one, blends, settings)
        graduation = one if method.joins_groups else _selected(candidates)
        graduation = _with_late_reports(graduation, candidates)
        return graduation, _tables(graduation, settings.select, experience.deaths_only)

    graduations, tables = [], GroupTables()
    for graduation, own in each(graduate, fitted, "graduating group {}"):
        graduations.append(graduation)
        tables.extend(own)
    if not any(graduation.selected for graduation in graduations):
        raise NothingSelected(labelled(graduations[0].group, graduations[0].reason))
    _add_credibility(tables, by_lives, by_amounts)
    return Selection(graduations, all_with_origin(tables.stacked(), experience.summary["origin"]))


def _candidates(
    experience: Experience,
    standard: Standards | None,
    graduation: Graduation,
    blends: Sequence[_GroupBlend],
    settings: SelectionSettings,
) -> Candidates:
    own = [one.blend for one in blends if one.group == graduation.group]
    table = file_of(standard, experience.populations(graduation.group)[0])
    return Candidates(graduation, experience, table, own, settings)


def _selected(candidates: Candidates) -> Graduation:
    graduation, rule = candidates.graduation, candidates.settings.select
    method = method_named(rule)
    needs_no_deaths = not method.is_fitted and graduation.reason == NO_DEATHS
    if not (graduation.fits or needs_no_deaths):
        return graduation
    try:
        if candidates.experience.deaths_only:
            return graduate_deaths(candidates)
        lacks_frailty = Feature.SHARED_FRAILTY not in method.supports and not candidates.has(rule)
        if lacks_frailty and (why := candidates.sample.needs_a_law):
            raise InputError(refusal(rule, Feature.SHARED_FRAILTY, why))
        selected: Graduation = resolve_name(method.fit)(candidates)
    except InputError as error:
        return replace(graduation, reason=str(error))
    return selected


def _with_late_reports(graduation: Graduation, candidates: Candidates) -> Graduation:
    """With the error of the estimated delay in every fit's intervals."""
    errors, axes = candidates.experience.exposure_errors, graduation.axes
    if not (errors and graduation.fits):
        return graduation
    strata = candidates.sample.populations[0].strata(axes.select_period)
    fits = tuple(with_exposure_error(x, strata, errors, axes.shock_years) for x in graduation.fits)
    selected = graduation.selected and fits[graduation.fits.index(graduation.selected)]
    return replace(graduation, fits=fits, selected=selected)


def _tables(graduation: Graduation, rule: str, deaths_only: bool) -> GroupTables:
    group, fits, tables = graduation.group, graduation.fits, GroupTables()
    if fits:
        tables.add("fits", group, fits_table(fits, graduation.selected, rule))
        tables.add("parameters", group, parameters_table(fits))
        tables.add("frailty_tests", group, frailty_tests_table(fits))
    if any(isinstance(fit.model, JointModel) for fit in fits):
        tables.add("modal_ages", group, modal_ages_table(fits))
    if graduation.selected and (effects := select_effects(graduation.selected)) is not None:
        tables.add("select_effects", group, effects)
    if deaths_only and graduation.selected and graduation.method.is_fitted:
        tables.add("level_and_slope", group, level_and_slope(graduation))
    return tables


def _blends(
    experience: Experience,
    standard: Standards | None,
    graduations: Sequence[Graduation],
    settings: Credibility,
    by_amounts: bool,
) -> list[_GroupBlend]:
    """Those of the total if there are several groups, then of each that the table covers."""
    lacks_amounts = by_amounts and AMOUNTS[0] not in experience.exposure
    if standard is None or lacks_amounts or experience.deaths_only:
        return []
    groups: list[Group] = []
    deaths: list[Deaths] = []
    for graduation in graduations:
        sample = graduation.sample(experience)
        names = experience.populations(graduation.group)
        for group, population in zip(names, graduation.populations(sample), strict=True):
            with suppress(InputError):  # the audit reports a group that the table lacks
                if not by_amounts or population.strata().has_amounts:
                    table = standard.of(group).for_group(group)
                    deaths.append(Deaths.of(population, table, sample.dispersion, by_amounts))
                    groups.append(group)
    if not groups:
        return []
    blends = []
    if len(groups) > 1:
        whole, total = dict.fromkeys(groups[0], _WHOLE_STUDY), Deaths.total(deaths)
        blends.append(_GroupBlend(whole, limited_fluctuation(total, settings)))
        blends.append(_GroupBlend(whole, buhlmann(total, settings)))
    for group, own in zip(groups, buhlmann_straub(deaths, settings), strict=True):
        blends.append(_GroupBlend(group, limited_fluctuation(own.deaths, settings)))
        blends.append(_GroupBlend(group, own))
    return blends


def _add_credibility(
    tables: GroupTables, by_lives: Sequence[_GroupBlend], by_amounts: Sequence[_GroupBlend]
) -> None:
    for one in by_lives:
        row = {"method": one.blend.method, **_numbers(one.blend)}
        for other in by_amounts:
            if other.group == one.group and other.blend.method == one.blend.method:
                row |= {f"{name}_amount": value for name, value in _numbers(other.blend).items()}
        tables.add("credibility", one.group, pd.DataFrame([row]))


def _numbers(blend: Blend) -> dict[str, float]:
    deaths = blend.deaths
    return {
        "actual": deaths.actual,
        "expected": deaths.expected,
        "ratio": deaths.ratio,
        "credibility": blend.credibility,
        "complement": blend.complement,
        "blended_ratio": blend.ratio,
    }
