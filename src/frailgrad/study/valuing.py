"""Life tables and EPVs under every group's selected model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.files import Content
from frailgrad.fitting.result import WHITTAKER_HENDERSON, Fit
from frailgrad.groups import GroupTables, file_suffix, labelled
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.model import Model
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.report.xtbml import xtbml
from frailgrad.settings.couples import JointLives
from frailgrad.settings.valuation import Valuation
from frailgrad.study.couples import couple_values
from frailgrad.study.graduation import Graduation
from frailgrad.study.standard import TABLE, Standard
from frailgrad.study.subjects import Partner, Subject, covariates_of, subjects_of
from frailgrad.valuation.cautions import valuation_warnings
from frailgrad.valuation.life_tables import life_table
from frailgrad.valuation.prices import epv_table, price_comparison, reserve_table

_MOST_YEARS_WITHOUT_DEATHS = 20


@dataclass(frozen=True)
class Basis:
    """Who is valued, and on what terms."""

    settings: Valuation
    joint: JointLives
    covariates: dict[str, float]
    rating: dict[str, float] | None
    seed: int

    def rated(self, mortality: Mortality) -> Mortality:
        return Rated(mortality, **self.rating) if self.rating else mortality

    def describe(self, subject: Subject, fit: Fit) -> str:
        words = [f"Graduated by {fit.name}."]
        if isinstance(subject, Partner) and fit.frailty != NoFrailty.name:
            words.append("The partner may be dead: with a living one, mortality is lighter.")
        if names := covariates_of(fit):
            values = ", ".join(f"{name} = {self.covariates.get(name, 0):g}" for name in names)
            words.append(f"For a life with {values} (setting valued_life).")
        if self.rating:
            values = ", ".join(f"{name} {value:g}" for name, value in self.rating.items())
            words.append(f"Rated: {values}.")
        return " ".join(words)


def valuation_results(
    experience: Experience,
    graduations: Sequence[Graduation],
    standard: Standard | None,
    basis: Basis,
) -> dict[str, Content]:
    """A group that cannot be valued says why, and does not stop the others."""
    if basis.rating and experience.member:
        raise InputError("`rating` rates one life, so it cannot be used with couples.")
    tables, notes, results = GroupTables(), list[dict[str, Any]](), dict[str, Content]()
    origin = experience.summary["origin"]
    for graduation in graduations:
        fit = graduation.selected
        if fit is None:
            continue
        for subject in subjects_of(experience, graduation.group):
            group, ages = subject.group, subject.data_ages
            description = basis.describe(subject, fit)
            try:
                rivals = _rivals(subject, graduation, standard, basis)
                own, warnings = _value(subject, fit, rivals, basis)
            except InputError as error:
                own, warnings = {}, [f"Not valued: {error}"]
            notes.append(
                {
                    "group": group,
                    "valued": bool(own),
                    "description": description,
                    "warnings": warnings,
                }
            )
            for name, table in own.items():
                tables.add(name, group, table)
            if own:
                comment = f"{description} The data cover ages {ages[0]} to {ages[1]}."
                comment += f" They are {origin}, not observed." if origin else ""
                results[f"graduated_table{file_suffix(group, len(notes))}.xml"] = xtbml(
                    own["life_table.csv"], labelled(group, fit.name), comment
                )
        couples = experience.couples(graduation.group)
        if couples and all(note["valued"] for note in notes[-2:]):
            values = couple_values(couples, graduation, basis.settings, basis.joint, basis.seed)
            tables.add("couple_epv.csv", graduation.group, values)
    if not results:
        raise InputError(labelled(notes[0]["group"], notes[0]["warnings"][0]))
    return {**results, **tables.stacked(), "valuation.json": notes}


def _value(
    subject: Subject, fit: Fit, rivals: dict[str, Mortality], basis: Basis
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The subject's tables, and the warnings on them."""
    ages, settings = subject.data_ages, basis.settings
    mortality = rivals[fit.name]
    draws = subject.draws(fit, settings.interval_draws, basis.seed, basis.covariates)
    terms = mortality, settings, ages, basis.rated(draws)
    table, epvs = life_table(*terms), epv_table(*terms)
    tables = {
        "life_table.csv": table,
        "epv.csv": epvs,
        "reserves.csv": reserve_table(*terms),
        "price_comparison.csv": price_comparison(rivals, fit.name, settings, ages),
        "survivor_frailty.csv": _survivors(subject, fit, basis, table),
    }
    return tables, [*valuation_warnings(mortality, epvs, settings, ages), *_deathless(subject)]


def _deathless(subject: Subject) -> Iterator[str]:
    (first, last), (youngest, oldest) = subject.data_ages, subject.death_ages or subject.data_ages
    if max(youngest - first, last - oldest) > _MOST_YEARS_WITHOUT_DEATHS:
        yield (
            f"Deaths were seen only from age {youngest} to {oldest}, though the exposure runs from "
            f"{first} to {last}. The other rates rest on little but the shape of the model. Narrow "
            "`ages`, and they are marked as extrapolated."
        )


def _rivals(
    subject: Subject, graduation: Graduation, standard: Standard | None, basis: Basis
) -> dict[str, Mortality]:
    """The selected baseline under each frailty, the smoother, and the user's table."""
    fits = graduation.rivals + [f for f in graduation.converged if f.name == WHITTAKER_HENDERSON]
    # The smoother describes all lives together, and a law with covariates only the one valued.
    fits = [fit for fit in fits if covariates_of(fit) == covariates_of(fits[0])]
    rivals = {fit.name: subject.mortality(fit, basis.covariates) for fit in fits}
    if standard:
        with suppress(InputError):  # the audit reports a group that the table lacks
            rivals[TABLE] = standard.for_group(subject.group)
    return {name: basis.rated(mortality) for name, mortality in rivals.items()}


def _survivors(subject: Subject, fit: Fit, basis: Basis, table: pd.DataFrame) -> pd.DataFrame:
    """The mean and the coefficient of variation of frailty among those alive at each age."""
    model, ages = subject.mortality(fit, basis.covariates), table["age"].to_numpy()
    if not isinstance(model, Model) or isinstance(model.frailty, NoFrailty):
        return pd.DataFrame(columns=["age", "mean_frailty", "frailty_variation"])
    return pd.DataFrame(
        {
            "age": ages,
            "mean_frailty": model.mean_frailty(ages),
            "frailty_variation": model.frailty_variation(ages),
        }
    )
