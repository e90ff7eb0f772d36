"""The life that is valued for each population: its graduation, its profile and its basis."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group, GroupTables, group_label, labelled, listed_groups
from frailgrad.models.model import covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.processes import each
from frailgrad.progress import tracked
from frailgrad.samples.base import Population, Sample
from frailgrad.settings.methods import TABLE
from frailgrad.settings.stages import BasisSettings
from frailgrad.study.basis import ValuationBasis
from frailgrad.study.dates import data_dates
from frailgrad.study.for_groups import file_of
from frailgrad.study.life_profile import LifeProfile, profiles_of
from frailgrad.study.methods import draws_of
from frailgrad.study.projection import Projection
from frailgrad.study.records import (
    REJECTED,
    TOO_THIN,
    WORST_FIRST,
    AuditedStudy,
    Graduation,
    LifeNote,
    SavedDraws,
    Tables,
)
from frailgrad.study.statement import rates_in_words
from frailgrad.valuation.life_tables import DataAges

NO_PRICE = (
    "the deaths alone do not show the level of mortality, so there is no life table and no price. "
    "Name a `table` to supply the level, or add the lives who survived."
)
_DATED_TABLES = ("life_table", "select_table", "epv", "reserves")
_VALUING = "valuing group {}"
Result = TypeVar("Result")


@dataclass(frozen=True)
class Estimate:
    """A life's mortality on its basis.

    If it is uncertain, it has `draws`, and the `ages` at which its rates come from the data.
    """

    mortality: Mortality
    ages: DataAges = None
    draws: Mortality | None = None


@dataclass(frozen=True, kw_only=True)
class ValuedLife:
    group: Group
    population: Population
    graduation: Graduation
    outcomes: dict[str, str]
    """That of the audit of each of the population's graduations."""
    profile: LifeProfile
    basis: ValuationBasis
    sex: str | None
    """That of all the study's lives, if they are of one."""

    @property
    def fit(self) -> Fit:
        return self.graduation.chosen

    @property
    def verdict(self) -> str:
        return self.outcomes.get(self.fit.name, TOO_THIN)

    @property
    def sex_of_rates(self) -> str | None:
        """That of the table that is valued as it stands, or of all the graduated lives."""
        if not self.fit.method.is_fitted:
            return self.basis.standard.sex if self.basis.standard else None
        return self.sex

    @property
    def data_ages(self) -> tuple[int, int]:
        cells = self.population.cells
        return age_span(cells, cells.exposure > 0)

    @cached_property
    def rates(self) -> Mortality:
        """Its rates under the selected graduation, before they are put on the basis."""
        return self.rates_under(self.fit)

    def rates_under(self, fit: Fit) -> Mortality:
        if not fit.method.is_fitted:
            return fit.mortality()
        return self.population.valued(fit.mortality(self.profile.covariates))

    @property
    def rivals(self) -> list[Fit]:
        """The selected fit, its baseline with each frailty, those of no law, and the table."""
        graduation = self.graduation
        others = [fit for fit in graduation.converged if fit not in graduation.laws]
        # A smoother describes all lives together, and a law with covariates only the one valued.
        fits = {
            fit.name: fit
            for fit in graduation.rivals + others
            if covariates_of(fit.model) == covariates_of(self.fit.model) and fit.has_level
        }
        if self.table:
            fits.setdefault(self.table.name, self.table)
        return list(fits.values())

    @cached_property
    def table(self) -> Fit | None:
        """The user's. The audit reports a population that it lacks."""
        if self.basis.standard is None:
            return None
        try:
            table = self.basis.standard.for_group(self.group)
        except InputError:
            return None
        name = TABLE.name
        return Fit(name=name, likelihood=name, observations=0, converged=True, model=table)

    def draws(self, saved: SavedDraws | None = None) -> Any:
        """The fit under each draw, if it has any: those `saved` with the life table, or new."""
        settings, covariates = self.basis.settings, self.profile.covariates
        if not self.fit.has_level:
            raise InputError(NO_PRICE)
        if not saved:
            return draws_of(self.fit, settings.interval_draws, settings.seed, covariates)
        values = {name: np.array(drawn, float)[:, None] for name, drawn in saved.items()}
        return self.fit.mortality(covariates).with_values(values)

    def estimate(self, draws: Any) -> Estimate:
        mortality = self.basis.mortality(self.rates)
        if draws is None:
            return Estimate(mortality)
        drawn = self.basis.mortality(self.population.valued(draws), estimate=self.rates)
        return Estimate(mortality, self.graduated_ages, drawn)

    @property
    def graduated_ages(self) -> tuple[int, int]:
        """Those of the data, as far as no closure replaces their rates."""
        first, last = self.data_ages
        if self.basis.is_closed:
            last = max(min(last, self.basis.closures.age - 1), first)
        return first, last

    @property
    def description(self) -> str:
        fit, weight = self.fit, ", weighted by amounts" if self.population.unit else ""
        sentences = [fit.method.description.format(name=fit.name, weight=weight)]
        if fit.family and fit.family.heavier:
            sentences.append(
                f"Its rates are held below those of {listed_groups(fit.family.heavier)}."
            )
        if self.verdict == REJECTED:
            sentences.append("The audit REJECTED this graduation.")
        if whose := self.population.describe(fit.model):
            sentences.append(whose)
        if fit.level_from:
            sentences.append(f"It is fitted to deaths alone, at the level of the {fit.level_from}.")
        if who := str(self.profile):
            sentences.append(f"Valued life: {who}.")
        if self.basis.projection.select_period:
            sentences.append("The life table is ultimate, and EPVs are for a newly selected life.")
        return " ".join(sentences)

    def note(self, warnings: list[str]) -> LifeNote:
        assumed = self.basis.assumption
        if assumed:
            assumed = f"Intervals that reach outside the data assume that {assumed}."
        beyond_data = " ".join([*self.basis.on_closure(), assumed])
        note = self._note(warnings, valued=True)
        return replace(note, closure=self.basis.closure, beyond_data=beyond_data)

    @property
    def rates_in_words(self) -> str:
        basis = self.basis
        shock_years = basis.projection.years_left_out
        return rates_in_words(self.fit, basis.standard, basis.settings.rating, shock_years)

    def not_valued(self, error: InputError) -> LifeNote:
        return self._note([f"Not valued: {error}"], valued=False)

    def _note(self, warnings: list[str], valued: bool) -> LifeNote:
        basis = self.basis
        return LifeNote(
            group=self.group,
            valued=valued,
            valued_life=str(self.profile),
            description=self.description,
            warnings=warnings,
            verdict=self.verdict,
            dates=list(self.basis.projection.sentences()),
            data_dates=self.basis.projection.data,
            covariates=self.profile.covariates,
            rates_in_words=self.rates_in_words,
            date_in_words=basis.projection.date_in_words(basis.standard),
            improvement_in_words=basis.projection.improvement_in_words(),
            valuation_in_words=basis.projection.valuation_in_words(),
        )

    def add_to(self, tables: GroupTables, own: Tables) -> None:
        """Each table says whose it is, and how its graduation fared in the audit."""
        who = str(self.profile)
        for name, table in own.items():
            verdict = table["model"].map(self.outcomes) if "model" in table else self.verdict
            columns: dict[str, Any] = {"valued_life": who} if who else {}
            if name in _DATED_TABLES:
                columns |= self.basis.projection.columns()
            tables.add(name, self.group, table.assign(**columns, verdict=verdict))


@dataclass(frozen=True)
class ValuedGroup:
    """A group has the lives that `valued_life` names, or one for each partner of its couples."""

    sample: Sample
    lives: list[ValuedLife]


def for_each_group(
    function: Callable[[ValuedGroup], Result], study: AuditedStudy, settings: BasisSettings
) -> list[Result]:
    """Its result for each group that has a selected graduation, as `each` finds them."""
    selected = [graduation for graduation in study.graduations if graduation.selected]
    if _is_ordered(selected):
        return each(function, list(_valued_groups(study, settings)), _VALUING)
    return each(lambda one: function(_valued_group(study, one, settings)), selected, _VALUING)


def valued_lives(study: AuditedStudy, settings: BasisSettings) -> Iterator[ValuedLife]:
    for group in _valued_groups(study, settings):
        yield from group.lives


def _valued_groups(study: AuditedStudy, settings: BasisSettings) -> Iterable[ValuedGroup]:
    selected = [graduation for graduation in study.graduations if graduation.selected]
    groups = (_valued_group(study, one, settings) for one in tracked(selected, _VALUING))
    return _in_order(list(groups)) if _is_ordered(selected) else groups


def _is_ordered(selected: Sequence[Graduation]) -> bool:
    return any(one.chosen.family and one.chosen.family.heavier for one in selected)


def _valued_group(
    study: AuditedStudy, graduation: Graduation, settings: BasisSettings
) -> ValuedGroup:
    experience, fit, lives = study.experience, graduation.chosen, []
    sample, groups = graduation.sample(experience), experience.populations(graduation.group)
    for group, population in zip(groups, graduation.populations(sample), strict=True):
        standard = file_of(study.standard, group)
        scale = study.scale.of(group) if study.scale else None
        dates = data_dates(experience, group, graduation.axes)
        projection = Projection.of(fit, group, dates, scale, standard, settings)
        basis = ValuationBasis(group, population, projection, standard, settings)
        wanted, rating = settings.valued_life, settings.rating
        lives += [
            ValuedLife(
                group=group,
                population=population,
                graduation=graduation,
                outcomes=study.audits.outcomes_of(group),
                profile=profile,
                sex=experience.summary.get("sex"),
                basis=basis,
            )
            for profile in profiles_of(experience, group, population, fit.model, wanted, rating)
        ]
    return ValuedGroup(sample, lives)


def _in_order(family: Sequence[ValuedGroup]) -> list[ValuedGroup]:
    """With each basis held below all that the `order` puts above it, if it could pass them."""
    bases = {group_label(one.lives[0].group): one.lives[0].basis for one in family}
    if not any(basis.may_reorder for basis in bases.values()):
        return list(family)

    @cache
    def above(label: str) -> tuple[str, ...]:
        ties = bases[label].fit.family
        nearest = [group_label(group) for group in ties.heavier] if ties else []
        return tuple(dict.fromkeys([*nearest, *(x for one in nearest for x in above(one))]))

    held = []
    for one in family:
        [life] = one.lives
        basis = replace(life.basis, heavier=[bases[x] for x in above(group_label(life.group))])
        held.append(replace(one, lives=[replace(life, basis=basis)]))
    return held


def worst_verdict(lives: Sequence[ValuedLife]) -> str:
    return min((life.verdict for life in lives), key=WORST_FIRST.index)


def require_any_valued(notes: Sequence[LifeNote]) -> None:
    """A study of deaths alone that finds no level still has its slope and its audit to report."""
    if not any(note.valued or note.warnings[0].endswith(NO_PRICE) for note in notes):
        raise InputError(labelled(notes[0].group, notes[0].warnings[0]))


def age_span(cells: Cells, chosen: Array) -> tuple[int, int]:
    """The first and last whole age of these cells."""
    age, width = cells.age[chosen], cells.width[chosen]
    return int(age[0]), round(age[-1] + width[-1] - 1)
