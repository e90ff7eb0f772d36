"""The standard analysis of the term assurance deaths: each model fitted whole, and audited."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit import Auditing
from frailgrad.experience import Cells
from frailgrad.experience.doubts import doubt_about
from frailgrad.fitting import Fit, fit_all, fits_table
from frailgrad.fitting.delta import standard_errors
from frailgrad.papers.paper import Part, Tabulation, model_words
from frailgrad.papers.term_experience import FRAILTY_LABELS, TermExperience
from frailgrad.papers.verdicts import degenerate
from frailgrad.samples.base import SingleLife
from frailgrad.samples.deaths import DeathsSample
from frailgrad.samples.kinds import sample_of, sample_of_group, single_life
from frailgrad.settings.fitting import Fitting
from frailgrad.study.deaths_only import ASSUMED, level_in_words, with_a_level
from frailgrad.study.population_audit import Audited, Auditor
from frailgrad.study.records import Graduation

_BASELINES = ["generalized_exponential", "generalized_weibull", "gompertz"]


@dataclass(frozen=True, eq=False)
class Refits:
    """The papers' models and Gompertz's, with the variance estimated."""

    data: TermExperience

    @cached_property
    def sample(self) -> SingleLife:
        """Dated deaths alone are truncated. Undated ones have no exposure but the papers'."""
        experience = self.data.experience
        if experience.deaths_only and experience.shape != "grouped":
            return single_life(sample_of_group(experience, {}))
        return single_life(
            sample_of(self.data.cells if self.data.only_deaths else experience.cells())
        )

    @property
    def cells(self) -> Cells:
        return self.sample.cells

    @property
    def is_truncated(self) -> bool:
        return not self.sample.has_survivors

    @property
    def caution(self) -> str:
        """Why no price should rest on these fits, if that is so."""
        return "" if self.is_truncated or not self.data.only_deaths else self.data.caution

    @cached_property
    def fits(self) -> list[Fit]:
        settings = Fitting(baselines=_BASELINES, frailties=["none", *FRAILTY_LABELS])
        fits = fit_all(self.sample, settings)
        if isinstance(self.sample, DeathsSample):
            return with_a_level(self.sample, fits, settings)
        return fits

    @cached_property
    def faults(self) -> dict[str, str]:
        """Why each degenerate fit gives no rates, by its name."""
        found = {fit.name: degenerate(fit, self.cells.start[0]) for fit in self.fits}
        return {name: fault for name, fault in found.items() if fault}

    def best(self, *frailties: str) -> Fit | None:
        """The sound fit of least AIC, among those with these frailties or else among all."""
        sound = [fit for fit in self.fits if fit.name not in self.faults]
        wanted = [fit for fit in sound if fit.frailty in frailties or not frailties]
        return min(wanted, key=lambda fit: round(fit.aic, 4), default=None)

    @cached_property
    def by_frailty(self) -> dict[str, Fit]:
        """The best for each frailty that the papers compare, if it has a sound fit."""
        return {frailty: fit for frailty in FRAILTY_LABELS if (fit := self.best(frailty))}

    @cached_property
    def shown(self) -> list[Fit]:
        """Those, and the best of all."""
        return list(dict.fromkeys(filter(None, [*self.by_frailty.values(), self.best()])))

    def audited(self, fit: Fit) -> Audited:
        """As a study audits it."""
        auditor = Auditor(
            group={},
            population=self.sample,
            graduation=Graduation({}, (fit,)),
            settings=Auditing(),
            estimated_dispersion=None,
            independent=True,
            factors=[],
            doubt=None if self.data.only_deaths else doubt_about(self.data.experience, {}, False),
        )
        return auditor.of_fit(fit)

    def relative_errors(self, measure: Callable[[Any], Array]) -> Array:
        """The larger standard error of ln of a measure, under the two frailties' fits."""
        fits = self.by_frailty.values()
        return np.maximum(*(standard_errors(x, lambda m: np.log(measure(m))) for x in fits))

    def exposure(self) -> Tabulation:
        """The papers' count, and a study's beside it where the data give one."""
        data, observed = self.data, self.data.experience.cells()
        table = pd.DataFrame(
            {"deaths": data.cells.deaths, "exposure": data.cells.initial, "crude": data.crude}
        )
        standard = pd.DataFrame(
            {"deaths": observed.deaths, "exposure": observed.initial}, observed.age.astype(int)
        )
        standard = standard[observed.central > 0].reindex(data.ages)
        table["standard_exposure"] = standard["exposure"]
        caption = "Exposure and crude rates by the paper's method, and by a study's"
        if data.only_deaths:
            caption += ". A study's is only the time that the dead were observed, and gives no rate"
        else:
            table["standard_crude"] = standard["deaths"] / standard["exposure"]
        formats = dict.fromkeys(["crude", "standard_crude"], ".6f") | {"standard_exposure": ",.1f"}
        return Tabulation("standard-exposure", caption, table, formats)

    def parts(self) -> list[Part]:
        table = fits_table(self.fits)[["model", "loglik", "aic", "bic", "converged", "note"]]
        table.insert(1, "variance", [fit.estimates.get("variance", np.nan) for fit in self.fits])
        table["variance"] = table["variance"].where(table["converged"])
        table["note"] = [
            f"Degenerate: {self.faults[fit.name]}. {fit.note}".strip()
            if fit.name in self.faults
            else fit.note
            for fit in self.fits
        ]
        return [
            "The paper adds each frailty to a baseline that was fitted without it, at a variance "
            f"of {self.data.constants.frailty_variance:g} that is not estimated. Here each model "
            f"is fitted whole, and its variance is estimated. {self._on_likelihood()}",
            Tabulation(
                "standard-fits",
                f"Fits by maximum likelihood ({self.sample.kind})",
                table,
                dict.fromkeys(["loglik", "aic", "bic"], ".2f"),
            ),
            "Each frailty's rates and prices are those of its best sound fit, on any baseline.",
            Tabulation(
                "standard-refits",
                "Those fits, and the others with a frailty",
                self._estimates(),
                dict.fromkeys(["lam", "b", "alpha"], ".3g") | {"aic": ".1f"},
            ),
            "Non-central gamma frailty is 0 for a share exp(-2 / variance) of births. These never "
            "die, so its life table must be closed at some age.",
            *self.on_best(),
        ]

    def on_best(self) -> list[str]:
        if (best := self.best()) is None:
            return ["No refit is sound."]
        words = f"The sound fit of least AIC is {model_words(best)}."
        level = [level_in_words(best, self.fits)] if self.is_truncated else []
        return [" ".join([words, self.audited(best).verdict({}).headline, *level])]

    def _on_likelihood(self) -> str:
        if self.is_truncated:
            return (
                "The data are dated deaths alone, so each is fitted given that it fell in the "
                f"period. {ASSUMED} `frailgrad run --deaths-only --table` can supply a level."
            )
        if self.data.only_deaths:
            return "The data give no exposure but the paper's, so the fits take that."
        return "The fits take the exposure of all the lives."

    def _estimates(self) -> pd.DataFrame:
        first, rows = self.cells.age[0], []
        for fit in self.fits:
            if fit.frailty in FRAILTY_LABELS and fit.converged:
                assumed = () if fit.has_level else fit.model.centring(1.0)
                rows.append(
                    {"frailty": FRAILTY_LABELS[fit.frailty], "baseline": fit.baseline}
                    | {name: x for name, x in fit.estimates.items() if name not in assumed}
                    | {"aic": fit.aic, f"alive at {first:g}": float(fit.model.survival(first))}
                    | {"decides": fit in self.by_frailty.values()}
                )
        return pd.DataFrame(rows, columns=None if rows else ["frailty", "baseline", "aic"])
