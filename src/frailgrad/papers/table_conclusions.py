"""The conclusions that the 2013 thesis and the 2019 paper share, each judged twice."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.models.frailties import NoncentralGamma
from frailgrad.papers.paper import LABELS, heading
from frailgrad.papers.rate_tables import TableRefits, with_frailty
from frailgrad.papers.verdicts import (
    HOLDS,
    UNKNOWN,
    Conclusion,
    Verdict,
    exceeds,
    is_best,
    is_close,
    outcome,
)
from frailgrad.valuation.life_tables import curtate_expectation

PROPOSED = "noncentral_gamma"
_MORE = 10

Measure = Callable[[pd.Series], pd.Series]
"""A value by age, from qx by age."""


def expectation(qx: pd.Series) -> pd.Series:
    return pd.Series(curtate_expectation(qx.to_numpy()), qx.index)


@dataclass(frozen=True, eq=False, kw_only=True)
class TableClaims:
    """Each column is qx by age. `curves` has the paper's model under each frailty.

    The paper sets them against the `standard` table and the `insurer`'s, and values them by
    `liability`. It fits its `baseline` to one of the two, and so does a refit, up to age `oldest`.
    `variance` is the one that it puts on a table.
    """

    standard: pd.Series
    insurer: pd.Series
    curves: pd.DataFrame
    baseline: str
    fits_the_insurer: bool
    liability: Measure
    oldest: int
    variance: float

    @cached_property
    def on_standard(self) -> TableRefits:
        return self._refits(self.standard, "the standard table")

    @cached_property
    def on_insurer(self) -> TableRefits:
        return self._refits(self.insurer, "the insurer's table")

    @property
    def refits(self) -> TableRefits:
        return self.on_insurer if self.fits_the_insurer else self.on_standard

    @property
    def observed(self) -> pd.Series:
        return self.on_insurer.rates

    @property
    def predicted(self) -> pd.DataFrame:
        """The refits' rates for the insurer, none of which was fitted to the insurer's own."""
        return self.on_insurer.predicted if self.fits_the_insurer else self.on_standard.fitted

    def understates(
        self, claim: str, where: str, *frailties: str, years: bool = False
    ) -> Conclusion:
        """That frailty raises the liability, or else the life expectancy in `years`."""
        measure, what = (expectation, "life expectancy") if years else (self.liability, "liability")
        return Conclusion(
            claim,
            where,
            exceeds(
                self.curves[list(frailties)].apply(measure).loc[: self.observed.index[-2]],
                measure(self.standard),
                f"Against the standard table, the frailty model changes the {what}",
            ),
            _raises(self.refits, frailties, measure, what),
        )

    def liability_is_close(self, where: str) -> Conclusion:
        def judged(curves: pd.DataFrame, target: pd.Series) -> Verdict:
            own = self.liability(curves[PROPOSED])
            return is_close(own, self.liability(target), "The liabilities")

        return Conclusion(
            "The non-central gamma liability is close to the insurer's.",
            where,
            judged(self.curves, self.insurer),
            self.on_predictions([PROPOSED], lambda curves: judged(curves, self.observed)),
        )

    def rates_are_close(self, where: str) -> Conclusion:
        def judged(curves: pd.DataFrame) -> Verdict:
            return is_close(curves[PROPOSED], self.observed, "The rates")

        claim = "The non-central gamma rates are close to the insurer's."
        return Conclusion(
            claim, where, judged(self.curves), self.on_predictions([PROPOSED], judged)
        )

    def follows_best(self, where: str, *rivals: str) -> Conclusion:
        def errors(logs: pd.DataFrame) -> pd.Series:
            return np.sqrt((logs[[PROPOSED, *rivals]] ** 2).mean()).rename(LABELS)

        def judged(curves: pd.DataFrame) -> Verdict:
            logs = np.log(curves.div(self.observed[self.observed > 0], axis=0)).dropna()
            what = "The root mean square error of the log rates"
            return is_best(errors(logs).to_dict(), what, error=_error_of_lead(errors, logs))

        others = " or ".join(LABELS[frailty] for frailty in rivals)
        return Conclusion(
            f"Non-central gamma frailty follows the insurer's rates better than {others} frailty.",
            where,
            judged(self.curves),
            self.on_predictions([PROPOSED, *rivals], judged),
        )

    def correlates(self, curves: pd.DataFrame, rival: pd.Series, name: str) -> Verdict:
        """Whether the proposed curve correlates better with the insurer's rates than a rival."""

        def correlations(forces: pd.DataFrame) -> pd.Series:
            return forces.iloc[:, :2].corrwith(forces["observed"])

        columns = {LABELS[PROPOSED]: curves[PROPOSED], name: rival, "observed": self.observed}
        forces = -np.log1p(-pd.DataFrame(columns).loc[self.observed.index])
        found, error = correlations(forces).to_dict(), _error_of_lead(correlations, forces)
        return is_best(found, "The correlation between rates", highest=True, error=error)

    def on_adjusting(self, where: str, table: pd.Series, refits: TableRefits) -> list[Conclusion]:
        """The claims about frailty applied to a published `table`, which has these `refits`."""
        variances, name = (self.variance, _MORE * self.variance), refits.name
        slight, more = (self.liability(with_frailty(table, NoncentralGamma(v))) for v in variances)
        raising = "raising the variance from {:g} to {:g}".format(*variances)
        return [
            Conclusion(
                "Adjusting a published table for non-central gamma frailty raises longevity risk.",
                where,
                exceeds(slight, self.liability(table), f"On {name} it changes the liability"),
                _raises(refits, [PROPOSED], self.liability, "liability"),
            ),
            Conclusion(
                "The more heterogeneous the group, the greater that risk.",
                where,
                exceeds(more, slight, f"On {name}, {raising} changes the liability").adding(
                    "With the same baseline, algebra makes it rise on any table."
                ),
                Verdict(
                    UNKNOWN,
                    "A table is one group, and a refit finds one variance in it. Testing this "
                    "would take groups that differ in heterogeneity.",
                ),
            ),
        ]

    def on_predictions(
        self, needed: Sequence[str], judge: Callable[[pd.DataFrame], Verdict]
    ) -> Verdict:
        """The verdict of `judge` on the `predicted` rates, if the `needed` fits are sound."""
        if unsound := if_degenerate(self.predicted, needed):
            return unsound
        law = heading(self.baseline)
        how = f"The {law} refit is fitted to the standard table, as in the paper."
        if self.fits_the_insurer:
            how = f"Each fifth of the ages has the rates of a {law} refit to the other four."
        elif not any(self.refits.fits[frailty].estimates["variance"] for frailty in needed):
            how += " Its frailty variance is 0."
        return judge(self.predicted).adding(how)

    def _refits(self, table: pd.Series, name: str) -> TableRefits:
        return TableRefits(table[table < 1].loc[: self.oldest], self.baseline, name)


def if_degenerate(curves: pd.DataFrame, needed: Sequence[str]) -> Verdict | None:
    if missing := [LABELS[frailty] for frailty in needed if frailty not in curves]:
        return Verdict(UNKNOWN, f"A refit with {' or '.join(missing)} frailty is degenerate.")
    return None


def beyond_the_fit(refits: TableRefits) -> str:
    ages = refits.rates.index
    return (
        f"The {heading(refits.baseline)} refits take {refits.name} to age "
        f"{refits.blocks[-1][0] - 1}, and are valued to {ages[-1]}."
    )


def _raises(refits: TableRefits, frailties: Sequence[str], measure: Measure, what: str) -> Verdict:
    """Two laws that are fitted to the same rates agree there, so they are valued beyond them.

    The table's own oldest rates then show whether the law without frailty does fall short. The
    mean over ages decides, since the two laws cross among the fitted ages even if frailty is real.
    """
    curves = refits.without_oldest
    if unsound := if_degenerate(curves, ["none", *frailties]):
        return unsound
    without = measure(curves["none"])

    def mean_gap(qx: pd.Series) -> float:
        return round(float((measure(qx) / without[without > 0] - 1).mean()), 4) + 0.0

    gaps = {LABELS[frailty]: mean_gap(curves[frailty]) for frailty in frailties}
    own = mean_gap(refits.rates)
    found = outcome(list(gaps.values()))
    if found == HOLDS:
        found = outcome(own)
    changes = " and ".join(f"{gap:+.2%} with {name} frailty" for name, gap in gaps.items())
    return Verdict(
        found,
        f"Against the law without frailty, the {what} is on average {changes}, and {own:+.2%} on "
        f"the table's own rates. {beyond_the_fit(refits)}",
    )


def _error_of_lead(scores: Callable[[pd.DataFrame], pd.Series], by_age: pd.DataFrame) -> float:
    """By the jackknife over ages: that of the gap between the first score and the nearest other."""
    whole = scores(by_age)
    rival = int(np.argmin(np.abs(whole.to_numpy()[1:] - whole.iloc[0]))) + 1
    each = np.array([scores(by_age.drop(age)) for age in by_age.index])
    return float(np.std(each[:, 0] - each[:, rival]) * np.sqrt(len(each) - 1))
