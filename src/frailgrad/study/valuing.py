"""Life tables and EPVs under every group's selected model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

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
from frailgrad.models.model import Model, covariates_of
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
_MOST_YEARS_WITHOUT_DEATHS = 20


@dataclass(frozen=True)
class Basis:
    """The settings of who is valued, and on what terms."""

    settings: Valuation
    joint: JointLives
    covariates: dict[str, float]
    rating: Rating
    seed: int


def valuation_results(
    experience: Experience,
    graduations: Sequence[Graduation],
    standard: Standard | None,
    basis: Basis,
) -> dict[str, Content]:
    """A group that cannot be valued says why, and does not stop the others."""
    tables, notes, results = GroupTables(), list[dict[str, Any]](), dict[str, Content]()
    origin = experience.summary["origin"]
    for graduation in (graduation for graduation in graduations if graduation.selected):
        fit, sample = graduation.chosen, graduation.sample(experience)
        groups = experience.subjects(graduation.group)
        for group, subject in zip(groups, sample.subjects, strict=True):
            who = ValuedLife.of(experience, subject, fit.model, basis.covariates, basis.rating)
            valuer = _Valuer(subject, graduation, who, basis)
            try:
                own, warnings = valuer.value(_given_table(standard, group))
            except InputError as error:
                own, warnings = {}, [f"Not valued: {error}"]
            notes.append(
                {
                    "group": group,
                    "valued": bool(own),
                    "valued_life": str(who),
                    "description": valuer.description,
                    "warnings": warnings,
                }
            )
            for name, table in own.items():
                tables.add(name, group, table.assign(valued_life=str(who)) if str(who) else table)
            if own:
                first, last = valuer.data_ages
                comment = f"{valuer.description} The data cover ages {first} to {last}."
                comment += f" They are {origin}, not observed." if origin else ""
                results[f"graduated_table{file_suffix(group, len(notes))}.xml"] = xtbml(
                    own["life_table.csv"], labelled(group, fit.name), comment
                )
        if all(note["valued"] for note in notes[-len(groups) :]):
            for name, table in _joint_values(sample, graduation, basis).items():
                tables.add(name, graduation.group, table)
    if not results:
        raise InputError(labelled(notes[0]["group"], notes[0]["warnings"][0]))
    return {**results, **tables.stacked(), "valuation.json": notes}


@dataclass(frozen=True)
class _Valuer:
    """Values one subject under its group's selected model."""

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

    def value(self, given: dict[str, Mortality]) -> tuple[Tables, list[str]]:
        """The subject's tables, and the warnings on them. `given` tables are priced beside them."""
        fit, who, settings = self.graduation.chosen, self.who, self.basis.settings
        rivals = {name: who.rated(rates) for name, rates in (self._rivals() | given).items()}
        mortality, ages = rivals[fit.name], self.data_ages
        draws = fit.draws(settings.interval_draws, self.basis.seed, who.covariates)
        terms = mortality, settings, ages, who.rated(self.subject.valued(draws))
        table, epvs = life_table(*terms), epv_table(*terms)
        tables = {
            "life_table.csv": table,
            "epv.csv": epvs,
            "reserves.csv": reserve_table(*terms),
            "price_comparison.csv": price_comparison(rivals, fit.name, settings, ages),
            "survivor_frailty.csv": self._survivors(table["age"].to_numpy()),
        }
        mid_year = self.subject.at_mid_year
        cautions = valuation_warnings(mortality, epvs, settings, ages, at_mid_year=mid_year)
        return tables, [*who.warnings(), *cautions, *self._deathless()]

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
