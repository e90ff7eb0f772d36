"""The 2022 paper's survival curves and annuities, as it states them and with its margins kept."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from frailgrad.models.frailties import NoFrailty
from frailgrad.models.joint import JointModel
from frailgrad.papers.curves import curves, key_figure
from frailgrad.papers.paper import Part, Plot, Tabulation
from frailgrad.papers.verdicts import FAILS, HOLDS, MATERIAL, TIE, Conclusion, Verdict, outcome
from frailgrad.report.couple_figures import couple_ratio_figure
from frailgrad.valuation import Status, Valuation, annuity
from frailgrad.valuation.couples import Couple, couple_epv_table

INTEREST = 0.07
BENEFIT = 200_000
LIMITING_AGE = 109

INDEPENDENT = "independent (equation 3)"
AS_STATED = "equation 15 in equation 2, with the fitted margins"
OWN_MARGINS = "equation 15 with its own margins"
KEPT = "positive stable copula, margins kept"

# The figures end when independent lives have this chance that one is alive.
_NEGLIGIBLE = 0.005
_AXIS = "Time t, in years"


@dataclass(frozen=True, eq=False)
class Pricing:
    """`model` has the fitted laws as its margins. Couples are valued at these `ages` too."""

    model: JointModel
    ages: list[tuple[float, float]]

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
        return pd.Series({way: _ahead(couple.either, 0) for way, couple in self.couples.items()})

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
        times = self._times.insert(0, 0)
        values = {name: [_ahead(status, t) for t in times] for name, status in statuses.items()}
        return BENEFIT * pd.DataFrame(values, times).mul((1 + INTEREST) ** times, axis=0)

    @cached_property
    def epvs(self) -> pd.DataFrame:
        separate, basis = replace(self.model, frailty=NoFrailty()), Valuation(interest=INTEREST)
        return couple_epv_table(self.model, self.ages, basis, separate=separate, benefit=BENEFIT)

    def figures(self) -> list[Part]:
        joint = self.survival[["independent", "equation_15"]]
        negative = self._on_negative_premiums()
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
                f"Figure 5. Net single premiums for Ksh {BENEFIT:,} a year at {INTEREST:.0%}: the "
                "value at time t of the payments after it, for each contract sold at time 0. The "
                "paper does not say which curve it drew, so both contracts are shown. "
                + " ".join(negative),
                self.premiums / 1e6,
                "Net single premium, Ksh millions",
                axis=_AXIS,
            ),
            *negative,
            Tabulation(
                "figure-5",
                "The values in Figure 5, where a negative one is no price"
                if negative
                else "The values in Figure 5",
                self.premiums,
                dict.fromkeys(self.premiums, ",.0f"),
            ),
        ]

    def practice(self) -> dict[str, list[Part]]:
        annuities = pd.DataFrame(
            {
                "annuity": self.annuities,
                "net_single_premium": BENEFIT * self.annuities,
                "ratio": self.annuities / self.annuities[INDEPENDENT],
            }
        ).rename_axis("way")
        compared = ["independent", "ratio", "separate", "separate_ratio"]
        formats = dict.fromkeys([*self.survival, "annuity", "value", *compared], ".6f")
        formats["net_single_premium"] = ",.0f"
        drawn = self.epvs["product"].str.endswith(("annuity", f"to_{self.model.labels[1]}"))
        shown = ["product", "age_first", "age_second", "value", "net_single_premium"]
        return {
            "Margins that are kept": [
                self.on_margins(),
                "A positive stable copula has the same index and the same Kendall's tau, and "
                "leaves each life the law that was fitted to it.",
                Tabulation(
                    "standard-annuities",
                    f"The last-survivor annuity of 1, t = 1 to {LIMITING_AGE}, at {INTEREST:.0%}",
                    annuities,
                    formats,
                ),
                curves(
                    "standard-last-survivor",
                    "The chance that at least one is alive, in each of the four ways.",
                    self.last_survivor.loc[self._times],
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
            "A couple alive at given ages": [
                "Equation 1 counts payments from time 0, so its early years are all but certain "
                "and dependence hardly shows. A contract is sold to a couple who are both alive "
                "at known ages. Here survival is conditioned on that, with the margins kept, and "
                "annuities are paid in advance. The independent value keeps each life's "
                "conditioned survival and drops only the dependence. The separate value takes the "
                "fitted laws as they are, as equation 3 does.",
                Plot(
                    "standard-ratios",
                    "Three annuities with dependence, over their values without.",
                    partial(couple_ratio_figure, self.epvs[drawn], self.model.labels[0]),
                ),
                Tabulation(
                    "standard-epvs",
                    f"Values of 1, and net single premiums for Ksh {BENEFIT:,}, at {INTEREST:.0%}",
                    self.epvs[[*shown, *compared]],
                    formats,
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

    @property
    def key_figure(self) -> Plot:
        names = {
            INDEPENDENT: "independent",
            AS_STATED: "the paper's equations",
            KEPT: "margins kept",
        }
        return key_figure(
            "The chance that at least one of the couple is alive, with and without dependence.",
            self.last_survivor.loc[self._times, list(names)].rename(columns=names),
            "Last-survivor probability",
            axis=_AXIS,
        )

    def conclusions(self) -> list[Conclusion]:
        independent, dependent = (self.premiums.iloc[:, column] for column in (0, 1))
        own = (independent - dependent) / independent[0]
        errors = self._errors["last_survivor_annuity"]
        young, old = _both(self.ages[0]), _both(self.ages[-1])
        stated = (
            "As a share of the premium at time 0, independence (equation 3 in place of 2) changes "
            f"the premium by {own[0]:+.2%} at time 0, by {own.min():+.1%} at t = {own.idxmin()} "
            f"and by {own.max():+.1%} at t = {own.idxmax()}."
        )
        kept = (
            f"With the margins kept, independence changes the last-survivor annuity by "
            f"{errors.iloc[0]:+.1%} for a couple alive at {young}, and by {errors.iloc[-1]:+.1%} "
            f"at {old}."
        )
        alike = 1 / self.epvs.query("product == 'last_survivor_annuity'")["ratio"] - 1
        gains = {
            way: self.survival[way] / self.survival["independent"] - 1
            for way in ("equation_15", "margins_kept")
        }
        return [
            Conclusion(
                "Assuming independence misprices annuities on two lives.",
                "section 5",
                Verdict(outcome(own.abs()), stated),
                Verdict(outcome(errors.abs()), kept),
            ),
            Conclusion(
                "Independence overvalues the annuity at first, and undervalues it later.",
                "sections 4.2 and 5",
                Verdict(_reverses(own), stated).adding(
                    "An annuity on both lives, which is not the paper's product, moves the other "
                    "way."
                ),
                Verdict(_reverses(errors), kept).adding(
                    "Independence also ignores what each life's survival says of the other's. "
                    f"Allowing for that, the change is {alike.min():+.1%} to {alike.max():+.1%}."
                ),
            ),
            Conclusion(
                "Dependence lowers joint survival at first, and raises it later.",
                "abstract and section 4.1",
                _crossing(gains["equation_15"].loc[self._times], "equation 15"),
                _crossing(gains["margins_kept"].loc[self._times], "the one with the margins kept"),
            ),
            Conclusion(
                "Under positive stable frailty the relative risk varies with time.",
                "abstract and section 5",
                self._risk_varies(self.equation_15),
                self._risk_varies(self.model),
            ),
        ]

    def _risk_varies(self, model: JointModel) -> Verdict:
        young, old = (float(model.relative_risk(self.ages[i])) for i in (0, -1))
        return Verdict(
            outcome([abs(young / old - 1)]),
            f"A(x, y) is {young:,.2f} at ages {_both(self.ages[0])}, and {old:,.2f} at "
            f"{_both(self.ages[-1])}.",
        )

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

    @property
    def _errors(self) -> pd.Series:
        """By product, the share by which the fitted laws, taken as independent, overvalue it."""
        return 1 / self.epvs.set_index("product")["separate_ratio"] - 1

    @cached_property
    def _times(self) -> pd.Index:
        return self.last_survivor.index[self.last_survivor[INDEPENDENT] > _NEGLIGIBLE]

    def _by_time(self, statuses: dict[str, Status]) -> pd.DataFrame:
        times = pd.Index(range(1, LIMITING_AGE + 1), name="t")
        return pd.DataFrame(
            {k: s.survival(times.to_numpy(float)) for k, s in statuses.items()}, times
        )


def _ahead(status: Status, time: int) -> float:
    """The value at time 0 of 1 a year in arrears from `time` to the limiting age."""
    term = LIMITING_AGE - time
    return float(annuity(status, INTEREST, term=term, deferment=time, timing="immediate"))


def _reverses(leads: pd.Series) -> str:
    """Whether the first lead that is more than a tie is above 0, and the last is below."""
    clear = leads[leads.abs() >= MATERIAL]
    if clear.empty:
        return TIE
    return HOLDS if clear.iloc[0] > 0 > clear.iloc[-1] else FAILS


def _crossing(gains: pd.Series, subject: str) -> Verdict:
    sides = {"below": gains.index[gains <= -MATERIAL], "above": gains.index[gains >= MATERIAL]}
    below, above = (
        f"{side} it at t = {times[0]} to {times[-1]}" if len(times) else f"never {side} it"
        for side, times in sides.items()
    )
    evidence = f"Against the independent curve, {subject} is {below}, and {above}."
    return Verdict(_reverses(-gains), evidence)


def _both(ages: tuple[float, float]) -> str:
    return f"{ages[0]:g} and {ages[1]:g}"
