"""The functions that the entries of `settings/methods.py` name.

An entry's `fit` takes `Candidates`, and returns their graduation with one fit selected. Its
`draw` takes the arguments of `Fit.draws`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.fitting.adjustments import Adjustment, TableFitter, as_fit, as_rated_fit
from frailgrad.fitting.auto.graduation import WEIGHT, fit_auto
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.credibility import Blend, blended_table
from frailgrad.fitting.result import Fit
from frailgrad.fitting.selection import select
from frailgrad.models.curve import CurveWithEffects
from frailgrad.models.effects import Effects
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.table import Table
from frailgrad.samples.base import Population, Sample
from frailgrad.samples.kinds import single_life
from frailgrad.settings.fitting import Fitting
from frailgrad.settings.methods import TABLE, TILTED_TABLE
from frailgrad.settings.stages import AuditSettings, SelectionSettings
from frailgrad.study.dates import data_dates, table_for_fits
from frailgrad.study.factors import FactorBasis, GroupFactors
from frailgrad.study.records import Graduation
from frailgrad.study.standard import Standard
from frailgrad.study.statement import table_in_words


@dataclass(frozen=True, eq=False)
class Candidates:
    """One group's fitted laws and smoother, and all else that a method may build on."""

    graduation: Graduation
    experience: Experience
    standard: Standard | None
    blends: Sequence[Blend]
    """The group's credibility against the table, by each rule."""
    settings: SelectionSettings

    @cached_property
    def sample(self) -> Sample:
        return self.graduation.sample(self.experience)

    @cached_property
    def population(self) -> Population:
        """The deaths to which a table's level is set."""
        return self.graduation.populations(single_life(self.sample))[0]

    @cached_property
    def table(self) -> Table | None:
        """The standard's ultimate rates, at the date of the fits."""
        graduation = self.graduation
        return table_for_fits(self.standard, self.experience, graduation.group, graduation.axes)

    @property
    def centre(self) -> float | None:
        """That of the data in time. A table fitted to them is closed at that date, not its own."""
        dates = data_dates(self.experience, self.graduation.group, self.graduation.axes)
        return dates.centre if dates else None

    def has(self, name: str) -> bool:
        return any(fit.name == name for fit in self.graduation.fits)

    def selecting(self, selected: Fit, reason: str, added: Sequence[Fit] = ()) -> Graduation:
        """`added` are the fits that the method made."""
        return replace(
            self.graduation,
            fits=(*self.graduation.fits, *added),
            selected=selected,
            reason=reason,
            rule=self.settings.select,
        )


def choose_a_fit(candidates: Candidates) -> Graduation:
    selected, reason = select(candidates.graduation.fits, candidates.settings.select)
    return candidates.selecting(selected, reason)


def average_the_laws(candidates: Candidates) -> Graduation:
    graduation = candidates.graduation
    average = average_of(graduation, candidates.sample, candidates.table, candidates.settings)
    if not average.converged:
        best, reason = select(graduation.fits)
        reason = f"`select: auto` does not apply here. {average.note} So {reason}"
        return candidates.selecting(best, reason)
    added = [*_adjusted_tables(candidates), average]
    return candidates.selecting(average, _average_in_words(average), added)


def take_the_table(candidates: Candidates) -> Graduation:
    standard = candidates.standard
    assert standard is not None
    fit = replace(
        Fit.unfitted(TABLE.name, candidates.sample),
        likelihood=TABLE.name,
        converged=True,
        n_parameters=0,
        model=standard.for_group(candidates.graduation.group),
    )
    reason = f"You chose to value {standard.name} as it stands (`select: {TABLE.name}`)."
    return candidates.selecting(fit, reason, [fit])


def adjust_the_table(candidates: Candidates) -> Graduation:
    rule = candidates.settings.select
    if candidates.has(rule):
        return choose_a_fit(candidates)
    added = _adjusted_tables(candidates)
    if not added:
        assert candidates.standard is not None
        candidates.standard.for_group(candidates.graduation.group)  # It may have a plainer reason.
        raise InputError(f"`select: {rule}` needs the table to have rates for this experience.")
    # If the one that is named failed, the group still reports them all.
    graduation = replace(candidates.graduation, fits=(*candidates.graduation.fits, *added))
    try:
        return choose_a_fit(replace(candidates, graduation=graduation))
    except InputError as error:
        return replace(graduation, reason=str(error))


def scale_the_table(candidates: Candidates) -> Graduation:
    if candidates.population.covariates:
        return _with_relativities(candidates)
    return _balanced(candidates, lambda fitter, table: fitter.multiple(table.age_shift))


def _with_relativities(candidates: Candidates) -> Graduation:
    """The table times a relativity for each covariate. Its multiple is the reference life's."""
    graduation, standard, sample = candidates.graduation, candidates.standard, candidates.sample
    assert standard is not None
    table, population = standard.adjusting(graduation.group), candidates.population
    basis = FactorBasis(
        rates=table(standard.multiple, standard.age_shift), exposure=population.cells.basis
    )
    factors = GroupFactors(candidates.experience, graduation.group, basis, graduation.axes)
    relativities = factors.relativities(sample.dispersion, graduation.axes.by_amounts)
    found, effects = relativities.found, replace(single_life(sample).age_effects(), centres={})
    effects = effects if effects.slopes else Effects(effects.coefficients)  # type: ignore[assignment]
    if found.names[1:] != list(effects.coefficients):
        raise InputError("Some level of the `covariates` has no deaths at the ages of the table.")
    fitted = effects.with_values(dict(zip(found.names[1:], found.estimates[1:], strict=True)))

    def rated(multiple: float, age_shift: float, date: float | None = None) -> Any:
        reference = dict.fromkeys(fitted.covariate_names, 0.0) | relativities.deaths.centres
        return CurveWithEffects(table(multiple, age_shift, date), fitted, reference, 0.0, 0.0)

    fitter = TableFitter(table=rated, population=population, dispersion=sample.dispersion)
    multiple = fitter.multiple(standard.age_shift).multiple
    blank = replace(Fit.unfitted(candidates.settings.select, sample), likelihood="balance")
    model = rated(multiple, standard.age_shift, candidates.centre)
    fit = as_rated_fit(
        blank, model, multiple, standard.age_shift, sample.dispersion * found.covariance
    )
    words = table_in_words(standard, multiple, standard.age_shift)
    reason = f"The reference life has {words}, and each other life that times its relativities."
    return candidates.selecting(fit, reason, [fit])


def shift_the_table(candidates: Candidates) -> Graduation:
    return _balanced(candidates, lambda fitter, table: fitter.age_shift(table.multiple))


def _balanced(
    candidates: Candidates, fit_by: Callable[[TableFitter, Standard], Adjustment]
) -> Graduation:
    """The table so adjusted that it expects the actual deaths. Its date is that of the data."""
    graduation, standard, sample = candidates.graduation, candidates.standard, candidates.sample
    assert standard is not None
    table = standard.adjusting(graduation.group)
    fitter = TableFitter(
        table=table, population=candidates.population, dispersion=sample.dispersion
    )
    found = fit_by(fitter, standard)
    model = table(found.multiple, found.age_shift, candidates.centre)
    blank = replace(Fit.unfitted(candidates.settings.select, sample), likelihood="balance")
    fit, words = (
        as_fit(blank, found, model),
        table_in_words(standard, found.multiple, found.age_shift),
    )
    what = "claims" if candidates.population.unit else "deaths"
    return candidates.selecting(fit, f"The actual {what} are those expected by {words}.", [fit])


def draws_of(fit: Fit, count: int, seed: int, covariates: Mapping[str, float] | None = None) -> Any:
    """The fit's mortality under that many draws, or None if its method has no intervals."""
    if fit.method.draw is None:
        return None
    return resolve_name(fit.method.draw)(fit, count, seed, covariates)


def average_of(
    graduation: Graduation,
    sample: Sample,
    table: Table | None,
    settings: SelectionSettings | AuditSettings,
) -> Fit:
    """What `select: auto` makes of the group's laws."""
    leant_on = table if settings.lean_on_table else None
    return fit_auto(sample, settings, leant_on, laws=graduation.laws)


def _adjusted_tables(candidates: Candidates) -> list[Fit]:
    """The standard table with a fitted multiple and tilt, and blended by credibility."""
    standard, group = candidates.standard, candidates.graduation.group
    ultimate = candidates.table
    if standard is None or ultimate is None or not candidates.blends:
        return []
    fits: list[Fit] = []
    if not candidates.has(TILTED_TABLE.name):
        tilted = Fitting(baselines=[TILTED_TABLE.name], frailties=[NoFrailty.name])
        fits += fit_all(candidates.sample, tilted, ultimate)
    table = standard.for_group(group, candidates.centre)
    sample, population = candidates.sample, candidates.population
    return fits + [blended_table(sample, population, table, blend) for blend in candidates.blends]


def _average_in_words(average: Fit) -> str:
    on_table = average.estimates.get(WEIGHT + TABLE.name)
    shapes = "frailty laws" if on_table is None else "frailty laws and your table"
    text = (
        f"The graduation is an average of {shapes}, adjusted where the data depart from them. It "
        f"has {average.n_parameters:.1f} effective degrees of freedom."
    )
    if on_table is not None:
        text += f" The table has {on_table:.0%} of the weight."
    return text
