"""What can be recomputed from the 2022 paper's printed numbers alone."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.models.baselines import GeneralizedExponential
from frailgrad.models.frailties import PositiveStable
from frailgrad.models.joint import JointModel
from frailgrad.papers.joint_life_2022.sample import CHOSEN, chi_square_rows
from frailgrad.papers.ledger import Attempt, Departure, Unavailable, half_unit
from frailgrad.papers.sources import Sources

SEXES = ("male", "female")
CLASSES = {"male": 29, "female": 33}

DISTINCT_VALUES = Departure(
    "distinct values",
    "The paper does not say how many values Table 2 compares. Its degrees of freedom give n = "
    "{male} for males and {female} for females. A test of independence between any two columns "
    "of n distinct values then gives its statistics, n(n - 1), and its p-values.".format(**CLASSES),
    solved=True,
)
_UNPUBLISHED = "The couples were never published."


@dataclass(frozen=True, eq=False)
class Printed:
    """The paper's estimates, taken as inputs."""

    sources: Sources

    @property
    def table_1(self) -> pd.DataFrame:
        return self.sources.numbers("table-1")

    def text(self, name: str) -> float:
        return float(self.sources.numbers("text").loc[name, "value"])

    @property
    def model(self) -> JointModel:
        """The chosen laws as margins, joined by the copula of the printed Kendall's tau."""
        rows = (self.table_1.loc[f"{CHOSEN}_{label}"] for label in SEXES)
        male, female = (GeneralizedExponential(row["varpi"], row["rho"]) for row in rows)
        frailty = PositiveStable(1 - self.text("kendalls_tau"))
        return JointModel(male, female, frailty, SEXES, margins_kept=True)

    def attempts(self) -> list[Attempt | Unavailable]:
        index = pd.DataFrame({"value": {"alpha": self.model.values()["index"]}})
        rounding = half_unit(self.sources.printed["text"].loc["kendalls_tau", "value"])
        # Two columns that have nothing to do with mortality, or with each other.
        tests = {
            life: chi_square_rows(np.arange(n), np.cos(range(n))) for life, n in CLASSES.items()
        }
        return [
            self._bics(),
            Attempt("table-2", pd.DataFrame(tests), departures=(DISTINCT_VALUES,)),
            Attempt("text", index, rounding, note="This is 1 less the printed Kendall's tau."),
            *(Unavailable(item, _UNPUBLISHED) for item in ("table-1", "table-2", "text")),
        ]

    @property
    def _parameters(self) -> pd.Series:
        return self.table_1.drop(columns=["aic", "dic", "bic"]).count(axis=1)

    @property
    def _penalties(self) -> pd.Series:
        """BIC less AIC, as the paper defines them."""
        return self._parameters * (math.log(self.text("couples")) - 2)

    @property
    def criteria(self) -> pd.DataFrame:
        """Each row's AIC, and the pD that it implies: DIC is Dhat + 2 pD, and AIC is Dhat + 2 p."""
        aic, dic = self.table_1["aic"], self.table_1["dic"]
        return pd.DataFrame({"aic": aic, "p_d": (dic - aic) / 2 + self._parameters})

    def _bics(self) -> Attempt:
        fixed = 2 * math.log10(self.text("couples"))
        return Attempt(
            "table-1",
            (self.table_1["aic"] + self._penalties).to_frame("bic"),
            self.sources.printed["table-1"]["aic"].map(half_unit).to_frame("bic"),
            note="This is the printed AIC with the BIC's penalty in place of its own, so it checks "
            "only that the two agree.",
            cause=f"A penalty of 2 log10(n) in every row would put the BIC {fixed - 4:+.2f} and "
            f"{fixed - 6:+.2f} from the AIC, for two and three parameters. That is a possible "
            "cause, which whole numbers cannot confirm.",
        )

    def on_criteria(self) -> str:
        table, count, due = self.table_1, self.text("couples"), self._penalties
        agrees = (table["bic"] - table["aic"] - due).abs() <= 1
        p_d = self.criteria["p_d"]
        return (
            f"With {count:g} lives, BIC less AIC is {due.min():.2f} for two parameters and "
            f"{due.max():.2f} for three. {agrees.sum()} of the {len(table)} rows of Table 1 agree. "
            f"Its DICs imply effective numbers of parameters from {p_d.min():.0f} to "
            f"{p_d.max():.0f}, and a negative one means that the posterior mean is a poor estimate."
        )

    def on_density(self) -> str:
        b, weight = self.table_1.loc["weighted_weibull_male", ["b", "l"]]
        total = (1 + weight**-b) * weight / (1 + weight)
        return (
            "In our text copy, the last factor of the weighted Weibull density has lambda where "
            "the survival function implies lambda^b. At the male estimates its area is then "
            f"{total:.3f} and not 1. An exponent lost from the copy would explain that, so we do "
            "not count it as an error of the paper. The fits here follow the survival function."
        )
