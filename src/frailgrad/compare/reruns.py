"""The study's own stages, run on inputs that lie part of the way from one study's to another's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import pandas as pd

from frailgrad.compare.stored import NO_RECORDS, StoredStudy
from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.groups import GroupTables
from frailgrad.settings import stages
from frailgrad.settings.methods import TILTED_TABLE, method_named
from frailgrad.settings.reading import validated
from frailgrad.settings.study import Study
from frailgrad.study.fit import fit_baselines, fit_frailties
from frailgrad.study.records import AuditedStudy, Audits, Graduation, Outcomes
from frailgrad.study.scale import Scales
from frailgrad.study.select import select_graduations
from frailgrad.study.standard import Standards, dated
from frailgrad.study.valued_life import ValuedLife, valued_lives
from frailgrad.valuation.prices import epv_table

OF_THE_MODEL = ("select", "together", "order")
_CANDIDATES = ("baselines", "frailties", "two_stage", "whittaker_henderson")


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """Each group is held to the model that the study `models` selected for it."""

    experience: Experience
    is_whole: bool
    settings: Mapping[str, Any]
    standard: Standards | None
    scale: Scales | None
    models: StoredStudy

    @classmethod
    def of(cls, study: StoredStudy) -> Inputs:
        return cls(
            experience=study.experience,
            is_whole=study.is_whole,
            settings=study.settings,
            standard=study.standard,
            scale=study.scale,
            models=study,
        )

    def setting(self, **changes: Any) -> Inputs:
        return replace(self, settings={**self.settings, **changes})

    @cached_property
    def dated_standard(self) -> Standards | None:
        return dated(self.standard, self.scale, stages.ImprovementSettings.of(self.settings))


def table_key(standard: Standards | None) -> Any:
    """Equal for two tables that give the same rates, whatever their names."""
    if standard is None:
        return None
    facts = (
        *("years_before", "sex", "group", "uses_select_rates", "multiple", "age_shift"),
        *("year_in_title", "own_year", "base_year"),
    )
    return [
        (one.rates.to_csv(), scale_key(one.scale), *map(vars(one).get, facts))
        for one in standard.files
    ]


def scale_key(scale: Scales | None) -> Any:
    return [(one.rates.to_csv(), one.sex, one.group) for one in scale.files] if scale else None


class Reruns:
    """It keeps each stage's results, and starts with those of the studies that it is given."""

    def __init__(self, known: Sequence[Inputs]) -> None:
        self._fitted: list[tuple[Any, list[Graduation]]] = []
        self._selected: list[tuple[Any, list[Graduation]]] = []
        for inputs in known:
            if inputs.is_whole and not inputs.settings["laws"]:
                fitted = [_before_selection(one, inputs) for one in inputs.models.graduations]
                self._fitted.append((_fit_key(inputs), fitted))

    def values(self, inputs: Inputs, wanted: Mapping[str, Any]) -> pd.DataFrame:
        """The EPVs of each population. The settings `wanted` name the products and ages."""
        tables = GroupTables()
        for valued in self.lives(inputs, wanted):
            epvs = epv_table(valued.basis.mortality(valued.rates), valued.basis.settings)
            tables.add("epv", valued.group, epvs.assign(valued_life=str(valued.profile)))
        return tables.stacked()["epv"]

    def lives(self, inputs: Inputs, wanted: Mapping[str, Any] | None = None) -> list[ValuedLife]:
        """Those of each population that can be valued. Settings that conflict are refused."""
        inputs = inputs.setting(**{name: inputs.models.settings[name] for name in OF_THE_MODEL})
        inputs = inputs.setting(portfolio=None, frailty_classes=[])
        validated(Study, {name: x for name, x in inputs.settings.items() if x is not None})
        experience = inputs.experience
        if not inputs.is_whole and (inputs.settings["covariates"] or inputs.settings["cluster"]):
            raise InputError(NO_RECORDS)
        populations = (
            one for group in experience.groups() for one in experience.populations(group)
        )
        unaudited = Audits([], None, [], [Outcomes(group, {}) for group in populations])
        graduations = self._graduations(inputs)
        study = AuditedStudy(
            experience, graduations, unaudited, inputs.dated_standard, inputs.scale
        )
        life = _known_to(experience, inputs.settings["valued_life"])
        settings = stages.BasisSettings.of(
            {**inputs.settings, **(wanted or {}), "valued_life": life}
        )
        if not (lives := list(valued_lives(study, settings))):
            raise InputError("The model of one study cannot be fitted on the terms of the other.")
        return lives

    def _graduations(self, inputs: Inputs) -> list[Graduation]:
        fitted, settings = self._fits(inputs), stages.SelectionSettings.of(inputs.settings)
        uses_table = method_named(settings.select).table != "unused"
        standard = inputs.dated_standard if uses_table else None
        key = id(fitted), stages.SelectionSettings.stamp(inputs.settings), table_key(standard)
        if (selected := _kept(self._selected, key)) is None:
            selected = select_graduations(inputs.experience, standard, fitted, settings).graduations
            self._selected.append((key, selected))
        names = _names(inputs)
        return [
            replace(one, selected=next((f for f in one.converged if f.name == name), None))
            for one in selected
            for group, name in names
            if group == one.group
        ]

    def _fits(self, inputs: Inputs) -> list[Graduation]:
        """An average is of the laws that the settings name. Any other model needs only itself."""
        if inputs.models.settings["laws"] or inputs.settings["laws"]:
            raise InputError("A study with `laws` of its own cannot be valued again.")
        fitted = _kept(self._fitted, _fit_key(inputs))
        averages = method_named(inputs.settings["select"]).averages_laws
        if not averages and not (fitted and _has_the_models(fitted, inputs)):
            inputs = inputs.setting(**{name: inputs.models.settings[name] for name in _CANDIDATES})
            fitted = _kept(self._fitted, _fit_key(inputs))
        if fitted is None:
            experience, standard, settings = (
                inputs.experience,
                inputs.dated_standard,
                inputs.settings,
            )
            baselines = fit_baselines(experience, standard, stages.BaselineSettings.of(settings))
            frailty_settings = stages.FrailtySettings.of(settings)
            fitted = fit_frailties(experience, standard, baselines, frailty_settings)
            self._fitted.append((_fit_key(inputs), fitted))
        return fitted


def _known_to(experience: Experience, wanted: Any) -> Any:
    """The setting `valued_life`, without the covariates that this experience lacks."""
    if isinstance(wanted, str):
        return wanted
    if isinstance(wanted, list | tuple):
        return [_known_to(experience, life) for life in wanted]
    known = {*experience.covariates.names, *chain(*experience.factors.values())}
    return {name: x for name, x in wanted.items() if name in known}


def _kept(kept: list[tuple[Any, list[Graduation]]], key: Any) -> list[Graduation] | None:
    return next((graduations for own, graduations in kept if own == key), None)


def _fit_key(inputs: Inputs) -> Any:
    on_table = stages.BaselineSettings.of(inputs.settings).on_table
    table = table_key(inputs.dated_standard) if on_table else None
    return inputs.experience, stages.FrailtySettings.stamp(inputs.settings), table


def _names(inputs: Inputs) -> list[tuple[dict[str, str], str | None]]:
    return [(choice.group, choice.selected) for choice in inputs.models.results.choices]


def _has_the_models(fitted: list[Graduation], inputs: Inputs) -> bool:
    """A method that builds on the table makes its model when it is selected."""
    if method_named(inputs.settings["select"]).table == "needed":
        return True
    held = [(one.group, fit.name) for one in fitted for fit in one.fits]
    groups = [one.group for one in fitted]
    return all((group, name) in held for group, name in _names(inputs) if name and group in groups)


def _before_selection(graduation: Graduation, inputs: Inputs) -> Graduation:
    """Without the models that its method added to those of the two stages that fit."""
    on_table = stages.BaselineSettings.of(inputs.settings).on_table
    fits = [
        fit
        for fit in graduation.fits
        if fit.method.switch or (fit.is_law and (on_table or fit.method is not TILTED_TABLE))
    ]
    return replace(graduation, fits=tuple(fits), selected=None)
