"""One population of a finished study, as the records from which it can be fitted and valued."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.expose.grouped_strata import strata_of, table_by_time
from frailgrad.experience.result import cells_of
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import Strata
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group
from frailgrad.models.joint import JointModel
from frailgrad.models.model import covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.report.results import Results
from frailgrad.samples.kinds import sample_of
from frailgrad.settings.axes import Axes
from frailgrad.settings.fitting import PROPORTIONAL, Fitting
from frailgrad.settings.stages import BasisSettings
from frailgrad.study import store
from frailgrad.study.basis import ValuationBasis
from frailgrad.study.closures import Closures
from frailgrad.study.records import Graduation, LifeNote
from frailgrad.study.scale import Scale, flat_scale
from frailgrad.study.standard import Standard, ultimate_if_any


@dataclass(frozen=True)
class StoredPopulation:
    """It raises InputError where the results do not hold what is asked of it."""

    results: Results
    group: Group

    @cached_property
    def settings(self) -> dict[str, Any]:
        return self.results.settings

    @cached_property
    def basis_settings(self) -> BasisSettings:
        return BasisSettings.of(self.settings)

    @cached_property
    def graduation(self) -> Graduation:
        if self.settings["laws"]:
            raise InputError("A study with `laws` of its own cannot be valued again.")
        return store.graduation_from_json(self._models)

    @cached_property
    def selected(self) -> Fit | None:
        """None for a law in a study with `laws`, which may have the name of one built in."""
        return store.selected_from_json(self._models, with_own_laws=bool(self.settings["laws"]))

    @cached_property
    def note(self) -> LifeNote:
        return next(note for note in self.results.life_notes if note.group == self.group)

    @cached_property
    def exposure(self) -> pd.DataFrame:
        name = "exposure_by_year" if "exposure_by_year" in self.results else "exposure"
        return self.results.table(name, self.group)

    @cached_property
    def standard(self) -> Standard | None:
        notes = self.results.audits.table
        if notes is None:
            return None
        rates = self.results.table("audited_table")
        return store.standard_from_results(rates, notes, self.basis_settings.base_year)

    @cached_property
    def scale(self) -> Scale | None:
        if "improvement" in self.results:
            return Scale(self.settings["improvement"]["file"], self.results.table("improvement"))
        return flat_scale(self.basis_settings)

    def fit_named(self, name: str) -> Fit | None:
        return next((fit for fit in self.graduation.converged if fit.name == name), None)

    def cells(self, exposure: pd.DataFrame) -> Cells:
        """These rows of its exposure, summed by age."""
        facts = self.results.experience
        return cells_of(exposure, facts["age_basis"], facts["basis"])

    def strata(self, exposure: pd.DataFrame) -> Strata:
        """These rows of its exposure, by age and year."""
        span = self.results.experience["summary"].get("span")
        return strata_of(table_by_time(exposure), self.cells(exposure), span)

    def refit(self, fit: Fit, like: StoredPopulation) -> Fit:
        """That fit's model with another study's settings, on these deaths and exposure by age."""
        if fit.method.refit is None or self.results.experience["member"]:
            raise InputError(f"{fit.name} cannot be fitted again from the results.")
        first, last = like.settings["ages"] or (0, math.inf)
        strata = self.strata(
            table_by_time(self.exposure[self.exposure["age"].between(first, last)])
        )
        axes = Axes(trend=like.settings["trend"], trend_by_age=like.settings["trend_by_age"])
        sample = sample_of(strata, overdispersion=fit.dispersion, axes=axes)
        by_age = {"cluster_conditioning": "member", "covariate_effect": PROPORTIONAL}
        settings, table = (
            Fitting.among(like.settings | by_age),
            ultimate_if_any(like.standard, like.group),
        )
        refitted: Fit = resolve_name(fit.method.refit)(fit, sample, settings, table)
        return refitted

    def mortality(self, fit: Fit, data: StoredPopulation) -> Mortality:
        """That of this study's valued life and on its basis, under a fit to some study's `data`."""
        names = covariates_of(fit.model)
        if any(name not in self.note.covariates for name in names):
            raise InputError("The older results do not say which life was valued.")
        rates = typical = fit.mortality({name: self.note.covariates[name] for name in names})
        if names:
            typical = fit.mortality(fit.outline.means if fit.outline else fit.model.means)
        if isinstance(rates, JointModel):
            partner = self.group[data.results.experience["member"]]
            rates = typical = rates.margin(rates.labels.index(partner))
        settings, table = self.basis_settings, ultimate_if_any(self.standard, self.group)
        cells = data.cells(data.exposure)
        closures = Closures.of_cells(cells, typical, fit, table, settings.closure_age)
        dates = data.note.data_dates
        basis = ValuationBasis.of(self.group, closures, dates, self.standard, self.scale, settings)
        return basis.mortality(rates)

    @property
    def _models(self) -> Any:
        saved = self.results.record("models")
        return next(one for one in saved if one["group"].items() <= self.group.items())
