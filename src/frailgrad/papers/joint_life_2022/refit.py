"""The joint model behind the second verdicts, and its values for couples alive at given ages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.fitting import Fit
from frailgrad.fitting.selection import ranked_laws
from frailgrad.intervals import Z95
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.joint import JointModel
from frailgrad.papers.curves import key_figure
from frailgrad.papers.joint_life_2022.sample import Sample
from frailgrad.papers.paper import Part, Plot, Tabulation, model_words
from frailgrad.papers.sources import PaperConstants
from frailgrad.papers.verdicts import AIC_TIE, degenerate
from frailgrad.report.couple_figures import couple_ratio_figure
from frailgrad.valuation import Valuation
from frailgrad.valuation.couples import couple_epv_table

_DRAWS = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class JointRefit:
    """`model` is the one that is valued, and `separate` takes the lives as independent.

    It has the sound `fits` by AIC, and `draws` of the model and its `audit` in a sentence, unless
    it is only the printed one.
    """

    name: str
    model: JointModel
    separate: JointModel
    ages: list[tuple[float, float]]
    constants: PaperConstants
    fits: Sequence[Fit] = ()
    draws: JointModel | None = None
    audit: str = ""

    @classmethod
    def of_printed(
        cls, model: JointModel, ages: list[tuple[float, float]], constants: PaperConstants
    ) -> JointRefit:
        separate = replace(model, frailty=NoFrailty())
        name = "the printed margins, kept under the printed Kendall's tau"
        return cls(name=name, model=model, separate=separate, ages=ages, constants=constants)

    @classmethod
    def of_sample(
        cls, sample: Sample, ages: list[tuple[float, float]], constants: PaperConstants
    ) -> JointRefit:
        """The fit of least AIC, or the best without dependence if that ties with it."""
        youngest = max(sample.couples.first.entry.min(), sample.couples.second.entry.min())
        sound = [fit for fit in ranked_laws(sample.fits) if not degenerate(fit, youngest)]
        separate = next((fit for fit in sound if fit.frailty == NoFrailty.name), None)
        if separate is None:
            raise InputError("No law can be fitted to these couples.")
        best = sound[0] if separate.aic - sound[0].aic >= AIC_TIE else separate
        return cls(
            name=f"the best joint fit, {model_words(best)}",
            model=best.model,
            separate=separate.model,
            ages=ages,
            constants=constants,
            fits=sound,
            draws=best.draws(_DRAWS, sample.seed),
            audit=_audit_in_words(sample.rejects(best)),
        )

    @property
    def is_dependent(self) -> bool:
        return self.model is not self.separate

    def least_aic(self, frailty: str) -> float:
        return min((fit.aic for fit in self.fits if fit.frailty == frailty), default=float("nan"))

    @cached_property
    def epvs(self) -> pd.DataFrame:
        basis, benefit = Valuation(interest=self.constants.interest), self.constants.benefit
        return couple_epv_table(self.model, self.ages, basis, self.draws, self.separate, benefit)

    @cached_property
    def last_survivor(self) -> pd.DataFrame:
        """By the first life's age: the `gap` that independence makes, and the value's `error`."""
        rows = self.epvs.query("product == 'last_survivor_annuity'").set_index("age_first")
        error = (rows["upper"] - rows["lower"]) / (2 * Z95 * rows["value"])
        return rows.assign(gap=1 / rows["separate_ratio"] - 1, error=error.fillna(0))

    def main_figure(self) -> Plot:
        rows = self.last_survivor
        columns = {"taken as independent": 100 * rows["gap"]}
        if self.draws:
            columns["95% sampling error"] = 100 * Z95 * rows["error"]
        return key_figure(
            f"What independence does to the last-survivor annuity, against {self.name}.",
            pd.DataFrame(columns),
            "Last-survivor annuity, % change",
            axis=f"Age of the {self.model.labels[0]} life",
        )

    def parts(self) -> list[Part]:
        epvs, labels, constants = self.epvs, self.model.labels, self.constants
        drawn = epvs["product"].str.endswith(("annuity", f"to_{labels[1]}"))
        numbers = ["independent", "ratio", "separate", "separate_ratio"]
        limits = ["lower", "upper"] if self.draws else []
        shown = ["product", "age_first", "age_second", "value", "net_single_premium"]
        return [
            "Equation 1 counts payments from time 0, so its early years are all but certain and "
            "dependence hardly shows. A contract is sold to a couple who are both alive at known "
            f"ages. Here survival is conditioned on that, under {self.name}, and annuities are "
            "paid in advance. The independent value keeps each life's conditioned survival and "
            "drops only the dependence. The separate value takes laws fitted to each life alone, "
            "as equation 3 does.",
            Plot(
                "standard-ratios",
                f"Three annuities over their values without dependence, under {self.name}.",
                partial(couple_ratio_figure, epvs[drawn], labels[0]),
            ),
            Tabulation(
                "standard-epvs",
                f"Values of 1, and net single premiums for {constants.benefit:,.10g}, at "
                f"{constants.rate}, under {self.name}. {self.audit}".strip(" ."),
                epvs[[*shown, *numbers, *limits]],
                dict.fromkeys(["value", *numbers, *limits], ".6f") | {"net_single_premium": ",.0f"},
            ),
        ]


def _audit_in_words(rejected: list[str]) -> str:
    if not rejected:
        return "Standard tests do not reject that fit for either life."
    return f"Standard tests reject that fit for the {' and the '.join(rejected)} lives."
