"""How every conclusion of every paper is judged: twice, and by one rule for ties."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.fitting import Fit

HOLDS, FAILS, TIE, UNKNOWN = "holds", "does not hold", "a tie", "cannot be told"
MATERIAL, AIC_TIE, CLOSE = 0.01, 2, 0.05
_LEAST_ALIVE, _LARGEST = 0.01, 1e100
# Scores are shown to four decimals, and two that are 0 to within that must tie.
_NEGLIGIBLE = 0.01

RULES = {
    "On its own terms": "The paper's own models, parameters and tests decide. Where they need "
    "data that was never published, its printed results are taken as they stand.",
    "After a sound refit": "Each model is fitted whole by maximum likelihood, with its frailty "
    "variance estimated, and is tested on actual against expected deaths. Two lives keep their "
    "fitted margins.",
    "Ties": f"A gap of under {MATERIAL:.0%}, or of under {AIC_TIE} in AIC or DIC, is a tie. A "
    "claim that one thing exceeds another holds if it leads by more than that somewhere and "
    f"trails by more than that nowhere. Two columns are close if they average under {CLOSE:.0%} "
    "apart.",
    "Degenerate fits": "A fit decides nothing if it has no single maximum, if under "
    f"{_LEAST_ALIVE:.0%} of its births reach the first age of the data, or if a parameter lies "
    f"outside {1 / _LARGEST:g} to {_LARGEST:g}.",
}


@dataclass(frozen=True)
class Verdict:
    """`HOLDS`, `FAILS`, `TIE` or `UNKNOWN`, and the numbers that decide it."""

    outcome: str
    evidence: str

    def adding(self, remark: str) -> Verdict:
        return Verdict(self.outcome, f"{self.evidence} {remark}".strip())


@dataclass(frozen=True)
class Conclusion:
    """A claim in our words, `where` the paper makes it, and its two verdicts."""

    claim: str
    where: str
    own_terms: Verdict
    refitted: Verdict


def outcome(leads: pd.Series | pd.DataFrame | Sequence[float], tie: float = MATERIAL) -> str:
    """The rule for ties, on the amounts by which the claimed winner leads."""
    values = np.asarray(leads, dtype=float)
    values = values[~np.isnan(values)]
    if not values.size:
        return UNKNOWN
    return FAILS if values.min() <= -tie else HOLDS if values.max() >= tie else TIE


def exceeds(higher: pd.Series | pd.DataFrame, lower: pd.Series, what: str) -> Verdict:
    """Whether `higher` is above `lower`, age by age. `what` reads on into "by +1% to +2%"."""
    leads = pd.DataFrame(higher).div(lower[lower > 0], axis=0).dropna() - 1
    if leads.empty:
        return Verdict(UNKNOWN, "The two have no age in common.")
    least, most = (round(x, 4) + 0.0 for x in (leads.min(axis=None), leads.max(axis=None)))
    ages = f"at ages {leads.index[0]:g} to {leads.index[-1]:g}"
    amount = f"{least:+.2%} to {most:+.2%}" if least or most else "under 0.01%"
    return Verdict(outcome(leads), f"{what} by {amount} {ages}.")


def is_close(values: pd.Series, target: pd.Series, what: str) -> Verdict:
    gaps = (values / target[target > 0] - 1).dropna()
    mean, age = gaps.abs().mean(), gaps.abs().idxmax()
    return Verdict(
        HOLDS if mean < CLOSE else FAILS,
        f"{what} are {mean:.1%} apart on average. The largest gap is {gaps[age]:+.1%}, at age "
        f"{age}.",
    )


def is_best(
    scores: Mapping[str, float], what: str, *, highest: bool = False, criterion: bool = False
) -> Verdict:
    """Whether the first of `scores` is the lowest, or else the `highest`, by more than a tie.

    A `criterion` is an AIC or a DIC, whose ties are by difference and not by ratio.
    """
    own, *others = scores.values()
    lead = own - max(others) if highest else min(others) - own
    found = outcome([lead], AIC_TIE if criterion else MATERIAL * max(abs(own), _NEGLIGIBLE))
    listed = [f"{x:{'.1f' if criterion else '.4f'}} for {name}" for name, x in scores.items()]
    return Verdict(found, f"{what} is {listed[0]}, against {' and '.join(listed[1:])}.")


def degenerate(fit: Fit, first_age: float) -> str:
    """Why a fit decides nothing, or "" if it is sound."""
    if not fit.converged:
        return "it has no single maximum"
    alive = float(fit.mortality().survival(first_age))
    if alive < _LEAST_ALIVE:
        return f"only {alive:.1g} of its births reach age {first_age:g}"
    for name, value in fit.estimates.items():
        if value and not 1 / _LARGEST < abs(value) < _LARGEST:
            return f"its {name} is {value:.1g}"
    return ""
