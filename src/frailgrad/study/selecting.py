"""The graduations that build on the fitted laws, and the choice of one for each group."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import AMOUNTS
from frailgrad.files import Content
from frailgrad.fitting.auto.graduation import WEIGHT, fit_auto
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.couples import modal_ages_table
from frailgrad.fitting.credibility import (
    Blend,
    Deaths,
    blended_table,
    buhlmann,
    buhlmann_straub,
    limited_fluctuation,
)
from frailgrad.fitting.result import Fit
from frailgrad.fitting.selection import fits_table, frailty_tests_table, parameters_table, select
from frailgrad.groups import Group, GroupTables, labelled
from frailgrad.models.baselines import TiltedTable
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.joint import JointModel
from frailgrad.progress import tracked
from frailgrad.samples.base import Sample
from frailgrad.samples.kinds import single_life
from frailgrad.settings.fitting import AUTO, ON_TABLE, TABLE, Credibility, Fitting
from frailgrad.study.graduation import NO_DEATHS, Graduation, save_graduations
from frailgrad.study.select_rates import select_effects
from frailgrad.study.standard import Standard, table_of

_WHOLE_STUDY = "all"
Blends = list[tuple[Group, Blend]]


@dataclass(frozen=True)
class Selector:
    """Selects for one group at a time. One that has no graduation says why."""

    experience: Experience
    standard: Standard | None
    settings: Fitting
    credibility: Credibility

    @classmethod
    def of(
        cls, experience: Experience, standard: Standard | None, settings: Mapping[str, Any]
    ) -> Selector:
        """From settings of a study, as plain data."""
        return cls(experience, standard, Fitting.among(settings), Credibility.among(settings))

    def results(self, graduations: Sequence[Graduation]) -> dict[str, Content]:
        by_lives, by_amounts = (self._blends(graduations, weighted) for weighted in (False, True))
        blends = by_amounts if any(one.axes.by_amounts for one in graduations) else by_lives
        graduations = [
            self._selected(one, blends) for one in tracked(graduations, "graduating group {}")
        ]
        if not any(graduation.selected for graduation in graduations):
            reason = labelled(graduations[0].group, graduations[0].reason)
            raise InputError(f"{reason} The exposure table is in exposure.csv.")
        tables, rule = GroupTables(), self.settings.select
        for graduation in graduations:
            group, fits = graduation.group, graduation.fits
            if fits:
                tables.add("fits.csv", group, fits_table(fits, graduation.selected, rule))
                tables.add("parameters.csv", group, parameters_table(fits))
                tables.add("frailty_tests.csv", group, frailty_tests_table(fits))
            if any(isinstance(fit.model, JointModel) for fit in fits):
                tables.add("modal_ages.csv", group, modal_ages_table(fits))
            if graduation.selected and (effects := select_effects(graduation.chosen)) is not None:
                tables.add("select_effects.csv", group, effects)
        for group, blend in by_lives:
            row = {"method": blend.method, **_numbers(blend)}
            for other in (b for own, b in by_amounts if (own, b.method) == (group, blend.method)):
                row |= {f"{name}_amount": value for name, value in _numbers(other).items()}
            tables.add("credibility.csv", group, pd.DataFrame([row]))
        return {**tables.stacked(), "models.json": save_graduations(graduations)}

    def auto(self, graduation: Graduation, sample: Sample) -> Fit:
        """What `select: auto` makes of the group's laws."""
        table = (
            table_of(self.standard, graduation.group) if self.credibility.lean_on_table else None
        )
        return fit_auto(sample, self.settings, table, laws=graduation.laws)

    def _selected(self, graduation: Graduation, blends: Blends) -> Graduation:
        rule = self.settings.select
        if not (graduation.fits or (rule == TABLE and graduation.reason == NO_DEATHS)):
            return graduation
        try:
            if rule == TABLE:
                return self._as_given(graduation)
            if rule == AUTO:
                return self._by_auto(graduation, blends)
            if rule in ON_TABLE and rule not in [fit.name for fit in graduation.fits]:
                graduation = self._with_table(graduation, blends)
            selected, reason = select(graduation.fits, rule)
        except InputError as error:
            return replace(graduation, reason=str(error))
        return replace(graduation, selected=selected, reason=reason, rule=rule)

    def _by_auto(self, graduation: Graduation, blends: Blends) -> Graduation:
        sample = graduation.sample(self.experience)
        auto = self.auto(graduation, sample)
        if not auto.converged:
            selected, reason = select(graduation.fits)
            reason = f"`select: auto` does not apply here. {auto.note} So {reason}"
            return replace(graduation, selected=selected, reason=reason, rule=AUTO)
        fits = (*graduation.fits, *self._on_table(graduation, sample, blends), auto)
        return replace(graduation, fits=fits, selected=auto, reason=_described(auto), rule=AUTO)

    def _as_given(self, graduation: Graduation) -> Graduation:
        assert self.standard is not None
        sample = graduation.sample(self.experience)
        if sample.needs_a_law:
            raise InputError(f"`select: {TABLE}` does not apply. {sample.needs_a_law}")
        fit = replace(
            Fit.unfitted(TABLE, sample),
            likelihood=TABLE,
            converged=True,
            n_parameters=0,
            model=self.standard.as_published(graduation.group),
        )
        reason = f"You chose to value {self.standard.name} as it stands (`select: {TABLE}`)."
        return replace(
            graduation, fits=(*graduation.fits, fit), selected=fit, reason=reason, rule=TABLE
        )

    def _with_table(self, graduation: Graduation, blends: Blends) -> Graduation:
        sample, refused = graduation.sample(self.experience), f"`select: {self.settings.select}`"
        if sample.needs_a_law:
            raise InputError(f"{refused} does not apply. {sample.needs_a_law}")
        if not (on_table := list(self._on_table(graduation, sample, blends))):
            raise InputError(f"{refused} needs the table to have rates for this experience.")
        return replace(graduation, fits=(*graduation.fits, *on_table))

    def _on_table(self, graduation: Graduation, sample: Sample, blends: Blends) -> Iterator[Fit]:
        """The standard table with a fitted multiple and tilt, and blended by credibility."""
        own = [blend for group, blend in blends if group == graduation.group]
        if not (own and self.standard) or not (table := table_of(self.standard, graduation.group)):
            return
        if TiltedTable.name not in [fit.name for fit in graduation.fits]:
            tilted = Fitting(baselines=[TiltedTable.name], frailties=[NoFrailty.name])
            yield from fit_all(sample, tilted, table)
        in_full = self.standard.in_full(graduation.group)
        yield from (blended_table(single_life(sample), in_full, blend) for blend in own)

    def _blends(self, graduations: Sequence[Graduation], by_amounts: bool) -> Blends:
        """Those of the total if there are several groups, then of each that the table covers."""
        if not self.standard or (by_amounts and AMOUNTS[0] not in self.experience.exposure):
            return []
        groups, deaths, settings = list[Group](), list[Deaths](), self.credibility
        for graduation in graduations:
            sample = graduation.sample(self.experience)
            names = self.experience.populations(graduation.group)
            for group, population in zip(names, sample.populations, strict=True):
                with suppress(InputError):  # the audit reports a group that the table lacks
                    if not by_amounts or population.strata().has_amounts:
                        table = self.standard.in_full(group)
                        deaths.append(Deaths.of(population, table, sample.dispersion, by_amounts))
                        groups.append(group)
        if not groups:
            return []
        of_groups = [
            (group, blend)
            for group, own in zip(groups, buhlmann_straub(deaths, settings), strict=True)
            for blend in (limited_fluctuation(own.deaths, settings), own)
        ]
        whole, total = dict.fromkeys(groups[0], _WHOLE_STUDY), Deaths.total(deaths)
        of_study = [(whole, method(total, settings)) for method in (limited_fluctuation, buhlmann)]
        return of_study * (len(groups) > 1) + of_groups


def _described(auto: Fit) -> str:
    weights = {
        name.removeprefix(WEIGHT): weight
        for name, weight in auto.estimates.items()
        if name.startswith(WEIGHT)
    }
    shapes = "frailty laws and your table" if TABLE in weights else "frailty laws"
    leaning = f" The table has {weights[TABLE]:.0%} of the weight." if TABLE in weights else ""
    return (
        f"auto is an average of {shapes}, adjusted where the data depart from them. It has "
        f"{auto.n_parameters:.1f} effective degrees of freedom.{leaning}"
    )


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
