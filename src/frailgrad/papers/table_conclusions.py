"""The conclusions that the 2013 thesis and the 2019 paper share, each judged twice."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.fitting import Fit
from frailgrad.models.frailties import NoncentralGamma
from frailgrad.papers.paper import LABELS
from frailgrad.papers.rate_tables import fit_to_table, q_at, with_frailty
from frailgrad.papers.verdicts import UNKNOWN, Conclusion, Verdict, exceeds, is_best, is_close
from frailgrad.valuation.life_tables import curtate_expectation

VARIANCE, LARGER = 0.05, 0.5
PROPOSED = "noncentral_gamma"

Measure = Callable[[pd.Series], pd.Series]
"""A value by age, from qx by age."""


def expectation(qx: pd.Series) -> pd.Series:
    return pd.Series(curtate_expectation(qx.to_numpy()), qx.index)


@dataclass(frozen=True, eq=False)
class TableClaims:
    """Each column is qx by age. `curves` has the paper's model under each frailty.

    The paper sets them against the `standard` table and the `insurer`'s, and values them by
    `liability`. A refit puts its `baseline` to the insurer's rates up to age `oldest`, and is
    valued up to that age, so that no verdict rests on extrapolation.
    """

    standard: pd.Series
    insurer: pd.Series
    curves: pd.DataFrame
    baseline: str
    liability: Measure
    oldest: int

    @cached_property
    def observed(self) -> pd.Series:
        return self.insurer[self.insurer < 1].loc[: self.oldest]

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return fit_to_table(self.observed, self.baseline, list(LABELS))

    @cached_property
    def fitted(self) -> pd.DataFrame:
        return pd.DataFrame({f: q_at(x.model, self.observed.index) for f, x in self.fits.items()})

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
            self.refit(
                ["none", *frailties],
                lambda: exceeds(
                    self.fitted[list(frailties)].apply(measure),
                    measure(self.fitted["none"]),
                    f"Fitted to the insurer's rates, frailty changes the {what}",
                ),
            ),
        )

    def liability_is_close(self, where: str) -> Conclusion:
        def judged(curves: pd.DataFrame, target: pd.Series) -> Verdict:
            own = self.liability(curves[PROPOSED])
            return is_close(own, self.liability(target), "The liabilities")

        return Conclusion(
            "The non-central gamma liability is close to the insurer's.",
            where,
            judged(self.curves, self.insurer),
            self.refit([PROPOSED], lambda: judged(self.fitted, self.observed)),
        )

    def rates_are_close(self, where: str) -> Conclusion:
        return Conclusion(
            "The non-central gamma rates are close to the insurer's.",
            where,
            is_close(self.curves[PROPOSED], self.observed, "The rates"),
            self.refit(
                [PROPOSED], lambda: is_close(self.fitted[PROPOSED], self.observed, "The rates")
            ),
        )

    def follows_best(self, where: str, *rivals: str) -> Conclusion:
        def judged(curves: pd.DataFrame) -> Verdict:
            logs = np.log(curves.div(self.observed[self.observed > 0], axis=0)).dropna()
            errors = {LABELS[f]: np.sqrt((logs[f] ** 2).mean()) for f in (PROPOSED, *rivals)}
            return is_best(errors, "The root mean square error of the log rates")

        others = " or ".join(LABELS[frailty] for frailty in rivals)
        return Conclusion(
            f"Non-central gamma frailty follows the insurer's rates better than {others} frailty.",
            where,
            judged(self.curves),
            self.refit([PROPOSED, *rivals], lambda: judged(self.fitted)),
        )

    def correlates(self, curves: pd.DataFrame, rival: pd.Series, name: str) -> Verdict:
        """Whether the proposed curve correlates better with the insurer's rates than a rival."""
        columns = {LABELS[PROPOSED]: curves[PROPOSED], name: rival}
        forces = -np.log1p(-pd.DataFrame(columns).loc[self.observed.index])
        found = forces.corrwith(-np.log1p(-self.observed))
        return is_best(found.to_dict(), "The correlation between rates", highest=True)

    def on_adjusting(self, where: str, table: pd.Series, name: str) -> list[Conclusion]:
        """The claims about frailty applied to a published `table`."""
        slight, more = (
            self.liability(with_frailty(table, NoncentralGamma(v))) for v in (VARIANCE, LARGER)
        )
        rates = table[table < 1].loc[: self.oldest]
        free = fit_to_table(rates, self.baseline, ["none", PROPOSED])
        held = [fit_to_table(rates, self.baseline, [PROPOSED], v) for v in (VARIANCE, LARGER)]

        def refitted(higher: Fit | None, lower: Fit | None, what: str) -> Verdict:
            if not (higher and lower):
                return Verdict(UNKNOWN, f"A fit to {name} is degenerate.")
            above, below = (self.liability(q_at(x.model, rates.index)) for x in (higher, lower))
            return exceeds(above, below, f"Fitted to {name}, {what} changes the liability")

        raising = f"raising the variance from {VARIANCE} to {LARGER}"
        return [
            Conclusion(
                "Adjusting a published table for non-central gamma frailty raises longevity risk.",
                where,
                exceeds(slight, self.liability(table), f"On {name} it changes the liability"),
                refitted(free.get(PROPOSED), free.get("none"), "frailty"),
            ),
            Conclusion(
                "The more heterogeneous the group, the greater that risk.",
                where,
                exceeds(more, slight, f"On {name}, {raising} changes the liability"),
                refitted(held[1].get(PROPOSED), held[0].get(PROPOSED), raising),
            ),
        ]

    def refit(self, needed: Sequence[str], judge: Callable[[], Verdict]) -> Verdict:
        """The verdict of `judge`, unless one of the `needed` fits is degenerate."""
        if missing := [LABELS[frailty] for frailty in needed if frailty not in self.fits]:
            return Verdict(UNKNOWN, f"The fit is degenerate with {' and '.join(missing)}.")
        variances = [self.fits[f].estimates.get("variance") for f in needed if f != "none"]
        return judge().adding("" if any(variances) else "The fitted frailty variance is 0.")
