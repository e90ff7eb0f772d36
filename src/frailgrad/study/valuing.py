"""Life tables and EPVs under every group's selected model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.couples import typical_ages
from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Cells
from frailgrad.files import Content
from frailgrad.fitting.result import WHITTAKER_HENDERSON
from frailgrad.groups import Group, GroupTables, file_suffix, labelled
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.model import Composite, Model, covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.report.xtbml import xtbml
from frailgrad.samples.base import Sample, Subject
from frailgrad.samples.couples import CoupleSample
from frailgrad.settings.couples import JointLives
from frailgrad.settings.study import Rating
from frailgrad.settings.valuation import Valuation
from frailgrad.study.graduation import Graduation
from frailgrad.study.standard import TABLE, Standard
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.cautions import valuation_warnings
from frailgrad.valuation.couples import couple_epv_table
from frailgrad.valuation.life_tables import life_table
from frailgrad.valuation.prices import epv_table, price_comparison, reserve_table

Tables = dict[str, pd.DataFrame]
Note = dict[str, Any]
"""An entry of valuation.json."""
_MOST_YEARS_WITHOUT_DEATHS = 20


@dataclass(frozen=True)
class Basis:
    """The settings of who is valued, and on what terms."""

    settings: Valuation
    joint: JointLives
    covariates: dict[str, float]
    rating: Rating
    seed: int

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Basis:
        """From settings of a study, as plain data."""
        rating = Rating(**settings["rating"] or {})
        valuation, joint = Valuation.among(settings), JointLives.among(settings)
        return cls(valuation, joint, settings["valued_life"], rating, settings["seed"])


def life_table_results(
    experience: Experience, graduations: Sequence[Graduation], basis: Basis
) -> tuple[dict[str, Content], list[Note]]:
    """The result files, and a note on each life with its draws. A failure stops no other life."""
    tables, notes, results = GroupTables(), list[Note](), dict[str, Content]()
    origin = experience.summary["origin"]
    for graduation in (graduation for graduation in graduations if graduation.selected):
        for valuer in _valuers(experience, graduation.sample(experience), graduation, basis):
            group = valuer.group
            try:
                draws = valuer.draws()
                own = valuer.life_tables(draws)
            except InputError as error:
                notes.append(valuer.note([f"Not valued: {error}"], valued=False))
                continue
            notes.append(valuer.note([]) | {"draws": _saved(draws)})
            valuer.add(own, tables)
            first, last = valuer.data_ages
            comment = f"{valuer.description} The data cover ages {first} to {last}."
            comment += f" They are {origin}, not observed." if origin else ""
            results[f"graduated_table{file_suffix(group, len(notes))}.xml"] = xtbml(
                own["life_table.csv"], labelled(group, graduation.chosen.name), comment
            )
    _require_any(notes)
    return {**results, **tables.stacked()}, notes


def valuation_results(
    experience: Experience,
    graduations: Sequence[Graduation],
    standard: Standard | None,
    basis: Basis,
    lives: Sequence[Note],
) -> dict[str, Content]:
    """The values of each life that has a table. `lives` are the notes of `life_table_results`."""
    tables, notes = GroupTables(), list[Note]()
    for graduation in (graduation for graduation in graduations if graduation.selected):
        sample = graduation.sample(experience)
        for valuer in _valuers(experience, sample, graduation, basis):
            note = lives[len(notes)]
            if note["valued"]:
                try:
                    draws = valuer.draws(note["draws"])
                    own, warnings = valuer.value(draws, _given_table(standard, valuer.group))
                    valuer.add(own, tables)
                    note = valuer.note(warnings)
                except InputError as error:
                    note = valuer.note([f"Not valued: {error}"], valued=False)
            notes.append(note)
        if all(note["valued"] for note in notes[-len(sample.subjects) :]):
            for name, table in _joint_values(sample, graduation, basis).items():
                tables.add(name, graduation.group, table)
    _require_any(notes)
    return {**tables.stacked(), "valuation.json": notes}


def _valuers(
    experience: Experience, sample: Sample, graduation: Graduation, basis: Basis
) -> Iterator[_Valuer]:
    model = graduation.chosen.model
    for group, subject in zip(experience.subjects(graduation.group), sample.subjects, strict=True):
        who = ValuedLife.of(experience, subject, model, basis.covariates, basis.rating)
        yield _Valuer(group, subject, graduation, who, basis)


def _saved(draws: Any) -> dict[str, Any]:
    """A law's drawn parameters, which are slow to draw. A table's rates are quickly drawn again."""
    values = draws.values() if isinstance(draws, Composite) else {}
    return {name: value.ravel().tolist() for name, value in values.items() if np.ndim(value)}


def _require_any(notes: Sequence[Note]) -> None:
    if not any(note["valued"] for note in notes):
        raise InputError(labelled(notes[0]["group"], notes[0]["warnings"][0]))


@dataclass(frozen=True)
class _Valuer:
    """Values one subject under its group's selected model."""

    group: Group
    subject: Subject
    graduation: Graduation
    who: ValuedLife
    basis: Basis

    @property
    def description(self) -> str:
        fit, who = self.graduation.chosen, str(self.who)
        sentences = [f"Graduated by {fit.name}.", self.subject.describe(fit.model)]
        return " ".join(filter(None, [*sentences, who and f"Valued life: {who}."]))

    @property
    def data_ages(self) -> tuple[int, int]:
        return _span(self.subject.cells, self.subject.cells.exposure > 0)

    def note(self, warnings: list[str], valued: bool = True) -> Note:
        return {
            "group": self.group,
            "valued": valued,
            "valued_life": str(self.who),
            "description": self.description,
            "warnings": warnings,
        }

    def add(self, own: Tables, tables: GroupTables) -> None:
        who = str(self.who)
        for name, table in own.items():
            tables.add(name, self.group, table.assign(valued_life=who) if who else table)

    def draws(self, saved: Mapping[str, list[float]] | None = None) -> Any:
        """The mortality under each draw of the fit: those `saved` with the life table, or new."""
        fit, basis, covariates = self.graduation.chosen, self.basis, self.who.covariates
        if not saved:
            return fit.draws(basis.settings.interval_draws, basis.seed, covariates)
        values = {name: np.array(drawn, float)[:, None] for name, drawn in saved.items()}
        return fit.mortality(covariates).with_values(values)

    def life_tables(self, draws: Any) -> Tables:
        table = life_table(*self._terms(draws))
        survivors = self._survivors(table["age"].to_numpy())
        return {"life_table.csv": table, "survivor_frailty.csv": survivors}

    def value(self, draws: Any, given: dict[str, Mortality]) -> tuple[Tables, list[str]]:
        """The subject's values, and the warnings on them. `given` tables are priced beside them."""
        fit, who = self.graduation.chosen, self.who
        rivals = {name: who.rated(rates) for name, rates in (self._rivals() | given).items()}
        mortality, settings, ages, _ = terms = self._terms(draws)
        epvs = epv_table(*terms)
        tables = {
            "epv.csv": epvs,
            "reserves.csv": reserve_table(*terms),
            "price_comparison.csv": price_comparison(rivals, fit.name, settings, ages),
        }
        mid_year = self.subject.at_mid_year
        cautions = valuation_warnings(mortality, epvs, settings, ages, at_mid_year=mid_year)
        return tables, [*who.warnings(), *cautions, *self._deathless()]

    def _terms(self, draws: Any) -> tuple[Mortality, Valuation, tuple[int, int], Mortality]:
        """What the life table and the EPVs share: the mortality, settings, ages and draws."""
        fit, who, settings = self.graduation.chosen, self.who, self.basis.settings
        mortality = who.rated(self._rivals()[fit.name])
        return mortality, settings, self.data_ages, who.rated(self.subject.valued(draws))

    def _rivals(self) -> dict[str, Mortality]:
        """The selected baseline under each frailty, and the smoother."""
        graduation = self.graduation
        smoothed = [fit for fit in graduation.converged if fit.name == WHITTAKER_HENDERSON]
        # The smoother describes all lives together, and a law with covariates only the one valued.
        return {
            fit.name: self.subject.valued(fit.mortality(self.who.covariates))
            for fit in graduation.rivals + smoothed
            if covariates_of(fit.model) == covariates_of(graduation.chosen.model)
        }

    def _survivors(self, ages: Array) -> pd.DataFrame:
        """The mean and the coefficient of variation of frailty among those alive at each age."""
        model = self._rivals()[self.graduation.chosen.name]
        if type(model) is not Model or isinstance(model.frailty, NoFrailty):
            return pd.DataFrame(columns=["age", "mean_frailty", "frailty_variation"])
        rated = ages + self.basis.rating.age_shift
        return pd.DataFrame(
            {
                "age": ages,
                "mean_frailty": model.mean_frailty(rated),
                "frailty_variation": model.frailty_variation(rated),
            }
        )

    def _deathless(self) -> Iterator[str]:
        cells = self.subject.cells
        (first, last), (youngest, oldest) = self.data_ages, _span(cells, cells.deaths > 0)
        if max(youngest - first, last - oldest) > _MOST_YEARS_WITHOUT_DEATHS:
            yield (
                f"Deaths were seen only from age {youngest} to {oldest}, though the exposure runs "
                f"from {first} to {last}. The other rates rest on little but the shape of the "
                "model. Narrow `ages`, and they are marked as extrapolated."
            )


@singledispatch
def _joint_values(sample: Sample, graduation: Graduation, basis: Basis) -> Tables:
    """The values of contracts on more than one life, for a sample that relates several."""
    return {}


@_joint_values.register
def _couple_values(sample: CoupleSample, graduation: Graduation, basis: Basis) -> Tables:
    if basis.rating != Rating():
        raise InputError("`rating` rates one life, so it cannot be used with couples.")
    settings, (selected, *others) = basis.settings, graduation.rivals
    typical = [pair for pair in typical_ages(sample.couples) if max(pair) <= settings.closing_age]
    values = couple_epv_table(
        selected.model,
        basis.joint.couple_ages or typical,
        settings,
        selected.draws(settings.interval_draws, basis.seed),
        next((fit.model for fit in others if fit.frailty == NoFrailty.name), None),
        basis.joint.couple_benefit,
    )
    return {"couple_epv.csv": values}


def _given_table(standard: Standard | None, group: Group) -> dict[str, Mortality]:
    with suppress(InputError):  # the audit reports a group that the table lacks
        return {TABLE: standard.as_published(group)} if standard else {}
    return {}


def _span(cells: Cells, chosen: Array) -> tuple[int, int]:
    age, width = cells.age[chosen], cells.width[chosen]
    return int(age[0]), round(age[-1] + width[-1] - 1)
