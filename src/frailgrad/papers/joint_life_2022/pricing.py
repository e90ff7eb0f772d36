"""The 2022 paper's survival curves and annuities, as it states them and with its margins kept."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.models.joint import JointModel
from frailgrad.papers.curves import curves
from frailgrad.papers.paper import Part, Tabulation
from frailgrad.papers.sources import PaperConstants
from frailgrad.valuation import Status, annuity
from frailgrad.valuation.couples import Couple

INDEPENDENT = "independent (equation 3)"
AS_STATED = "equation 15 in equation 2, with the fitted margins"
OWN_MARGINS = "equation 15 with its own margins"
KEPT = "positive stable copula, margins kept"

# The figures end when independent lives have this chance that one is alive.
_NEGLIGIBLE = 0.005
_AXIS = "Time t, in years"


@dataclass(frozen=True, eq=False)
class Pricing:
    """`model` has the fitted laws as its margins. A `caution` on them goes beside each price."""

    model: JointModel
    constants: PaperConstants
    caution: str = ""

    @property
    def equation_15(self) -> JointModel:
        """The fitted laws as hazards at frailty 1, which makes the margins other laws."""
        return replace(self.model, margins_kept=False)

    @cached_property
    def couples(self) -> dict[str, Couple]:
        """A couple at time 0, in each of the four ways."""
        kept, own = (Couple.aged(model, (0, 0)) for model in (self.model, self.equation_15))
        mixed = replace(kept, both=own.both)
        return {INDEPENDENT: kept.independent, AS_STATED: mixed, OWN_MARGINS: own, KEPT: kept}

    @cached_property
    def annuities(self) -> pd.Series:
        """Equation 1 for payments of 1."""
        return pd.Series(
            {way: self._ahead(couple.either, 0) for way, couple in self.couples.items()}
        )

    @cached_property
    def last_survivor(self) -> pd.DataFrame:
        return self._by_time({way: couple.either for way, couple in self.couples.items()})

    @cached_property
    def survival(self) -> pd.DataFrame:
        kept, (first, second) = self.couples[KEPT], self.model.labels
        table = self._by_time(
            {
                first: kept.first,
                second: kept.second,
                "independent": kept.independent.both,
                "equation_15": self.couples[AS_STATED].both,
                "margins_kept": kept.both,
            }
        )
        risk = self.equation_15.relative_risk((table.index, table.index))
        # Before anyone can be seen to die, it is a ratio of numbers too small for floating point.
        return table.assign(relative_risk=np.where(table["equation_15"] < 1, risk, np.nan))

    @cached_property
    def premiums(self) -> pd.DataFrame:
        """The value at each time of the payments still to come, per contract sold at time 0."""
        independent, stated = self.couples[INDEPENDENT], self.couples[AS_STATED]
        statuses = {
            "last survivor, independent (equation 3)": independent.either,
            "last survivor, dependent (equation 2)": stated.either,
            "joint life, independent": independent.both,
            "joint life, dependent (equation 15)": stated.both,
        }
        times = self.times.insert(0, 0)
        values = {
            name: [self._ahead(status, t) for t in times] for name, status in statuses.items()
        }
        growth = (1 + self.constants.interest) ** times
        return self.constants.benefit * pd.DataFrame(values, times).mul(growth, axis=0)

    def figures(self) -> list[Part]:
        joint = self.survival[["independent", "equation_15"]]
        negative, constants = self._on_negative_premiums(), self.constants
        return [
            curves(
                "figure-4",
                "Figure 4. The chance that both are alive, independent and dependent.",
                joint.rename(columns={"equation_15": "dependent (equation 15)"}),
                "Joint survival",
                axis=_AXIS,
            ),
            curves(
                "figure-5",
                f"Figure 5. Net single premiums for {constants.benefit:,.10g} a year at "
                f"{constants.rate}: the value at time t of the payments after it, for each "
                "contract sold at time 0. The paper does not say which curve it drew, so both "
                "contracts are shown. " + " ".join([*negative, self.caution]),
                self.premiums / 1000,
                "Net single premium, thousands",
                axis=_AXIS,
            ),
            *negative,
            Tabulation(
                "figure-5",
                self._cautioned(
                    "The values in Figure 5"
                    + (", where a negative one is no price" if negative else "")
                ),
                self.premiums,
                dict.fromkeys(self.premiums, ",.0f"),
            ),
        ]

    def practice(self) -> dict[str, list[Part]]:
        annuities = pd.DataFrame(
            {
                "annuity": self.annuities,
                "net_single_premium": self.constants.benefit * self.annuities,
                "ratio": self.annuities / self.annuities[INDEPENDENT],
            }
        ).rename_axis("way")
        formats = dict.fromkeys([*self.survival, "annuity", "ratio"], ".6f")
        formats["net_single_premium"] = ",.0f"
        term = f"t = 1 to {self.constants.closing_age}, at {self.constants.rate}"
        return {
            "Margins that are kept": [
                self.on_margins(),
                "A positive stable copula has the same index and the same Kendall's tau, and "
                "leaves each life the law that was fitted to it.",
                Tabulation(
                    "standard-annuities",
                    self._cautioned(f"The last-survivor annuity of 1, {term}"),
                    annuities,
                    formats,
                ),
                curves(
                    "standard-last-survivor",
                    "The chance that at least one is alive, in each of the four ways.",
                    self.last_survivor.loc[self.times],
                    "Last-survivor probability",
                    axis=_AXIS,
                ),
                Tabulation(
                    "standard-last-survivor",
                    "The chance that at least one is alive",
                    self.last_survivor,
                    dict.fromkeys(self.last_survivor, ".6f"),
                    {AS_STATED: "as stated", OWN_MARGINS: "own margins", KEPT: "margins kept"},
                ),
                Tabulation(
                    "standard-survival",
                    "Each life's survival, joint survival, and the relative risk of equation 10",
                    self.survival,
                    formats | {"relative_risk": ".7g"},
                ),
            ],
        }

    def on_margins(self) -> str:
        chance = self.last_survivor[AS_STATED]
        stated, kept = (self.annuities[way] for way in (AS_STATED, KEPT))
        return (
            "In equation 15 the fitted laws are the hazards at frailty 1, so it gives each life "
            "another law than the fitted one. Equation 2 mixes the two, and yields a last-survivor "
            f"probability from {chance.min():.4f} (t = {chance.idxmin()}) to {chance.max():.4f} "
            f"(t = {chance.idxmax()}). The annuity is then {stated:.6f}, against "
            f"{self.annuities[INDEPENDENT]:.6f} under independence and {kept:.6f} with the "
            "margins kept."
        )

    def _cautioned(self, caption: str) -> str:
        return f"{caption}. {self.caution}".strip().removesuffix(".")

    def _on_negative_premiums(self) -> list[str]:
        premiums = self.premiums.iloc[:, 1]
        negative = premiums.index[premiums < 0]
        if negative.empty:
            return []
        return [
            f"The dependent last-survivor premium is negative from t = {negative[0]}. That is no "
            "price: equation 2 then adds up probabilities below 0, because equation 15 does not "
            "keep the fitted margins."
        ]

    @cached_property
    def times(self) -> pd.Index:
        """Those at which a couple is at all likely to have a survivor."""
        return self.last_survivor.index[self.last_survivor[INDEPENDENT] > _NEGLIGIBLE]

    def _by_time(self, statuses: dict[str, Status]) -> pd.DataFrame:
        times = pd.Index(range(1, self.constants.closing_age + 1), name="t")
        return pd.DataFrame(
            {k: s.survival(times.to_numpy(float)) for k, s in statuses.items()}, times
        )

    def _ahead(self, status: Status, time: int) -> float:
        """The value at time 0 of 1 a year in arrears from `time` to the closing age."""
        term, interest = self.constants.closing_age - time, self.constants.interest
        return float(annuity(status, interest, term=term, deferment=time, timing="immediate"))
