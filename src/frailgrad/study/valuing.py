"""Life tables and EPVs under every group's selected model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import singledispatch
from pathlib import Path
from typing import Any

import numpy as np

from frailgrad.audit.couples import typical_ages
from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.files import Content, read_json
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group, GroupTables, file_suffix, labelled
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.model import Composite, covariates_of, effect_form
from frailgrad.models.table import Table
from frailgrad.progress import tracked
from frailgrad.report.xtbml import xtbml
from frailgrad.samples.base import Sample
from frailgrad.samples.couples import CoupleSample
from frailgrad.settings.fitting import AUTO, Fitting
from frailgrad.settings.study import Rating
from frailgrad.study.closing import LAW, Closures
from frailgrad.study.graduation import Graduation, load_graduations
from frailgrad.study.projection import DataDates, Projection
from frailgrad.study.scale import Scale
from frailgrad.study.standard import Standard, table_of
from frailgrad.study.valued_life import ValuedLife
from frailgrad.study.valuer import REJECTED, Note, Tables, Terms, Valuer
from frailgrad.valuation.couples import couple_epv_table

WORST_FIRST = (REJECTED, "too_thin", "accepted")


@dataclass(frozen=True)
class Valuations:
    """`audit` is the content of verdict.json. A failure stops no other life."""

    experience: Experience
    graduations: Sequence[Graduation]
    audit: Mapping[str, Any]
    standard: Standard | None
    scale: Scale | None
    terms: Terms

    @classmethod
    def load(cls, inputs: Mapping[str, Sequence[Path]], settings: Mapping[str, Any]) -> Valuations:
        """From the named inputs and the settings of a rule."""
        standard = Standard.load(inputs, settings)
        dated = {"base_year": standard.base_year} if standard else {}
        return cls(
            Experience.load(inputs["experience"][0].parent),
            load_graduations(inputs["models"][0]),
            read_json(inputs["verdict"][0]),
            standard,
            Scale.load(inputs["improvement"], settings),
            Terms.of({**settings, **dated}),
        )

    def life_tables(self) -> tuple[dict[str, Content], list[Note]]:
        """The result files, and a note on each life with its draws."""
        tables, notes, results = GroupTables(), list[Note](), dict[str, Content]()
        for valuer in self.valuers():
            try:
                draws = valuer.draws()
                own = valuer.life_tables(draws)
            except InputError as error:
                notes.append(valuer.note([f"Not valued: {error}"], valued=False))
                continue
            notes.append(valuer.note([]) | {"draws": _saved(draws)})
            valuer.add(own, tables)
            name = f"graduated_table{file_suffix(valuer.group, len(notes))}.xml"
            select = own.get("select_table.csv")
            results[name] = xtbml(own["life_table.csv"], *self._heading(valuer), select)
        _require_any(notes)
        return {**results, **tables.stacked()}, notes

    def values(self, lives: Sequence[Note]) -> dict[str, Content]:
        """The values of each life that has a table. `lives` are the notes of `life_tables`."""
        tables, notes = GroupTables(), list[Note]()
        for sample, valuers in self._groups():
            for valuer in valuers:
                note = lives[len(notes)]
                if note["valued"]:
                    try:
                        draws = valuer.draws(note["draws"])
                        own, warnings = valuer.value(draws)
                        valuer.add(own, tables)
                        note = valuer.note(warnings + (self.scale.warnings if self.scale else []))
                        note["scale"] = self.scale and self.scale.notes
                    except InputError as error:
                        note = valuer.note([f"Not valued: {error}"], valued=False)
                notes.append(note)
            if all(note["valued"] for note in notes[-len(valuers) :]):
                graduation = valuers[0].graduation
                verdict = min((valuer.verdict for valuer in valuers), key=WORST_FIRST.index)
                for name, table in _joint_values(sample, valuers).items():
                    tables.add(name, graduation.group, table.assign(verdict=verdict))
        _require_any(notes)
        return {**tables.stacked(), "valuation.json": notes}

    def valuers(self) -> Iterator[Valuer]:
        return (valuer for _, valuers in self._groups() for valuer in valuers)

    def without_frailty(self, valuer: Valuer) -> Fit | None:
        """The selected or best law's baseline alone. It is fitted now if the study lacks it."""
        graduation = valuer.graduation
        plain = [fit for fit in graduation.rivals if fit.frailty == NoFrailty.name]
        laws = [fit for fit in graduation.rivals if fit.baseline]
        if not plain and laws and not self.experience.member:
            alone = Fitting(baselines=[laws[0].baseline], frailties=[NoFrailty.name])
            alone = alone.model_copy(update={"covariate_effect": effect_form(laws[0].model)})
            table = table_of(self.standard, graduation.group)
            plain = fit_all(graduation.sample(self.experience), alone, table)
        alike = covariates_of(graduation.chosen.model)
        return next((f for f in plain if f.converged and covariates_of(f.model) == alike), None)

    def _groups(self) -> Iterator[tuple[Sample, list[Valuer]]]:
        selected = [graduation for graduation in self.graduations if graduation.selected]
        for graduation in tracked(selected, "valuing group {}"):
            sample = graduation.sample(self.experience)
            yield sample, list(self._valuers(sample, graduation))

    def _valuers(self, sample: Sample, graduation: Graduation) -> Iterator[Valuer]:
        experience, terms, fit = self.experience, self.terms, graduation.chosen
        groups = experience.populations(graduation.group)
        for group, population in zip(groups, sample.populations, strict=True):
            outcomes = next(one for one in self.audit["outcomes"] if one["group"] == group)
            closures = Closures.of(population, fit, table_of(self.standard, group), terms.closing)
            who = ValuedLife.of(experience, population, fit.model, terms.covariates, terms.rating)
            dates = DataDates.of(experience.exposure_by_year, group, experience.summary["span"])
            projection = Projection.of(fit, group, dates, terms.projecting, self.scale)
            basis = closures, who, terms, projection, self._published(group)
            yield Valuer(group, population, graduation, outcomes["models"], *basis)

    def _heading(self, valuer: Valuer) -> tuple[str, str]:
        """The name and the comment of a life table in XTbML."""
        name = valuer.graduation.chosen.name + " (REJECTED by its audit)" * (
            valuer.verdict == REJECTED
        )
        (first, last), origin = valuer.data_ages, self.experience.summary["origin"]
        sentences = [
            valuer.description,
            f"The data cover ages {first} to {last}.",
            origin and f"They are {origin}, not observed.",
            next(valuer.projection.sentences()),
            *valuer.closures.sentences(),
        ]
        return labelled(valuer.group, name), " ".join(filter(None, sentences))

    def _published(self, group: Group) -> Table | None:
        with suppress(InputError):  # the audit reports a group that the table lacks
            return self.standard.as_published(group) if self.standard else None
        return None


def _saved(draws: Any) -> dict[str, Any]:
    """A law's drawn parameters, which are slow to draw. A table's rates are quickly drawn again."""
    values = draws.values() if isinstance(draws, Composite) else {}
    return {name: value.ravel().tolist() for name, value in values.items() if np.ndim(value)}


def _require_any(notes: Sequence[Note]) -> None:
    if not any(note["valued"] for note in notes):
        raise InputError(labelled(notes[0]["group"], notes[0]["warnings"][0]))


@singledispatch
def _joint_values(sample: Sample, valuers: Sequence[Valuer]) -> Tables:
    """The values of contracts on more than one life, for a sample that relates several."""
    return {}


@_joint_values.register
def _couple_values(sample: CoupleSample, valuers: Sequence[Valuer]) -> Tables:
    terms, graduation, projection = valuers[0].terms, valuers[0].graduation, valuers[0].projection
    if terms.rating != Rating():
        raise InputError("`rating` rates one life, so it cannot be used with couples.")
    if terms.closing.closure not in (AUTO, LAW):
        raise InputError("`closure` continues one life's table, so it cannot be used with couples.")
    settings, (selected, *others) = terms.settings, graduation.rivals
    typical = [pair for pair in typical_ages(sample.couples) if max(pair) <= settings.closing_age]
    values = couple_epv_table(
        selected.model,
        terms.joint.couple_ages or typical,
        settings,
        selected.draws(settings.interval_draws, terms.seed),
        next((fit.model for fit in others if fit.frailty == NoFrailty.name), None),
        terms.joint.couple_benefit,
        [valuer.projection.basis for valuer in valuers],
    )
    return {"couple_epv.csv": values.assign(improvement=projection.name)}
