"""The audit of the covariates: their relativities, the frailty they leave, and those lacking."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from frailgrad.audit.factors.further import FurtherFactors
from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import EXPECTED
from frailgrad.experience.views import with_terms
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group, GroupTables, labelled
from frailgrad.models.curve import CurveWithEffects
from frailgrad.models.model import Model, covariates_of
from frailgrad.models.table import Table
from frailgrad.samples.base import Sample
from frailgrad.samples.kinds import sample_of_group
from frailgrad.settings.fitting import PROPORTIONAL, Fitting
from frailgrad.settings.stages import AuditSettings
from frailgrad.study.factors import FactorBasis, GroupFactors, advice_on_further
from frailgrad.study.records import Graduation

VARIANCE, NO_TERMS = "variance", "(none)"


@dataclass(frozen=True)
class FactorAudit:
    """It adds to the `tables` and the `warnings`, group by group."""

    experience: Experience
    settings: AuditSettings
    tables: GroupTables
    warnings: list[str]

    @cached_property
    def further(self) -> FurtherFactors:
        return FurtherFactors(self.experience.covariates)

    def add_graduation(self, graduation: Graduation, sample: Sample, table: Table | None) -> None:
        """`table` is that on which its laws may be built."""
        coding, fit, population = (
            self.experience.covariates,
            graduation.chosen,
            sample.populations[0],
        )
        is_independent = not sample.needs_a_law
        if not (coding.names or (coding.others and is_independent)):
            return
        if not population.cells.deaths.any():
            return
        has_covariates, states_a_table = bool(covariates_of(fit.model)), fit.method.states_a_table
        basis = FactorBasis(
            rates=fit.mortality(
                population.means if has_covariates and not states_a_table else None
            ),
            were_fitted=not states_a_table,
            exposure=population.cells.basis,
            with_effects=fit.model if has_covariates and _effects_vary(fit.model) else None,
        )
        name = fit.name
        if coding.names and EXPECTED in population.strata().sums and not states_a_table:
            basis, name = FactorBasis(with_effects=basis.with_effects), EXPECTED
        self.add(graduation.group, basis, name, sample.dispersion, tries_others=is_independent)
        if coding.names and len(
            rows := _frailty_by_terms(self.experience, graduation, self.settings, table)
        ):
            self.tables.add("frailty_by_factors", graduation.group, rows)

    def add(
        self, group: Group, basis: FactorBasis, name: str, dispersion: float, tries_others: bool
    ) -> float | None:
        """Return the variance ratio that is found. `dispersion` is that of the study's fits."""
        by_amounts, is_shown = self.settings.by_amounts, bool(self.experience.covariates.names)
        is_shown |= not self.experience.has_exposure
        try:
            factors = GroupFactors(self.experience, group, basis, self.settings)
            found = factors.relativities(dispersion, by_amounts and is_shown)
            if is_shown:
                table = found.table()
                table.insert(0, "model", name)
                self.tables.add("factors", group, table)
            if tries_others:
                by_lives = found
                if basis.with_effects or (by_amounts and is_shown):
                    by_lives = factors.relativities(dispersion, False, basis.with_effects)
                factors.add_to(self.further, by_lives)
        except InputError as error:
            if not self.experience.has_exposure and not self.experience.by:
                raise
            if is_shown:
                self.warnings.append(labelled(group, f"It has no relativities. {error}"))
            return None
        if not self.experience.has_exposure:
            self.warnings.extend(labelled(group, one.reason) for one in found.unfitted)
        return found.scatter.ratio

    def advice(self, is_family: bool) -> list[str]:
        """Once every group is added."""
        table = self.further.table(self.settings.significance)
        if table.empty:
            return []
        self.tables.add("further_factors", {}, table)
        named = self.experience.covariates.names
        return list(advice_on_further(table, named, "by" if is_family else "covariates"))


def _effects_vary(model: Model | CurveWithEffects) -> bool:
    """Whether they change with age of themselves, as under a frailty."""
    if isinstance(model, CurveWithEffects):
        return bool(model.variance)
    return model.selects_from_birth or model.effects.form != PROPORTIONAL


def _frailty_by_terms(
    experience: Experience, graduation: Graduation, settings: AuditSettings, table: Table | None
) -> pd.DataFrame:
    """The frailty variance of one law, with no covariates and then with each term added in turn."""
    laws = [fit for fit in graduation.rivals if _estimates_a_variance(fit)]
    if not laws:
        return pd.DataFrame()
    law = (
        laws[0] if laws[0] is graduation.selected else min(laws, key=lambda x: x.frailty != "gamma")
    )
    terms, rows = experience.covariates.terms, []
    for count, fit in enumerate(
        [*_with_fewer_terms(experience, graduation, law, settings, table), law]
    ):
        row = {"model": law.name, "added": terms[count - 1].name if count else NO_TERMS}
        if fit.converged and (test := fit.frailty_test):
            found = {VARIANCE: fit.estimates[VARIANCE], "lower": test.lower, "upper": test.upper}
            row |= found | {"p_value": test.p_value}  # type: ignore[arg-type]
        rows.append(row | {"note": "" if fit.converged else fit.note})
    columns = [
        "model",
        "added",
        VARIANCE,
        "lower",
        "upper",
        "explained",
        "p_value",
    ]
    steps = pd.DataFrame(rows).reindex(columns=[*columns, "note"])
    first = steps[VARIANCE].iloc[0]
    return steps.assign(explained=1 - steps[VARIANCE] / first if first > 0 else math.nan)


def _estimates_a_variance(fit: Fit) -> bool:
    test = fit.frailty_test
    return bool(test and test.parameter == VARIANCE and not fit.inner_frailty_test)


def _with_fewer_terms(
    experience: Experience,
    graduation: Graduation,
    law: Fit,
    settings: AuditSettings,
    table: Table | None,
) -> Iterator[Fit]:
    terms = experience.covariates.terms
    for count in range(len(terms)):
        sample = sample_of_group(
            with_terms(experience, terms[:count]),
            graduation.group,
            law.likelihood,
            law.dispersion,
            settings.cluster_conditioning,
            graduation.axes,
        )
        form = settings.covariate_effect if sample.populations[0].covariates else PROPORTIONAL
        alone = Fitting(baselines=[law.baseline], frailties=[law.frailty], covariate_effect=form)
        yield fit_all(sample, alone, table)[0]
