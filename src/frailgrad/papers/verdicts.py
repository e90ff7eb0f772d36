"""How every conclusion of every paper is judged: twice, and by one rule for ties."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.fitting import Fit
from frailgrad.intervals import Z95
from frailgrad.models.joint import LIVES, JointModel
from frailgrad.report.pages import shown

HOLDS, FAILS, TIE, UNKNOWN = "holds", "does not hold", "a tie", "cannot be told"
MATERIAL, CLOSE = 0.01, 0.05
AIC_TIE = 4
"""Where one of two models is true, chance gives the other such a lead at most 1 time in 40."""
REFIT = "After a sound refit"
_LEAST_ALIVE = 0.01
# Scores are shown to four decimals, and two that are 0 to within that must tie.
_NEGLIGIBLE = 0.01

RULES = {
    "On its own terms": "The paper's own models, parameters and tests decide. Where they need "
    "data that was never published, its printed results are taken as they stand. A criterion at a "
    "posterior mean whose pD is negative decides nothing.",
    REFIT: "Each model is fitted whole by maximum likelihood, with its frailty variance estimated, "
    "to the data that the paper fits. A fit to deaths is tested on actual against expected deaths. "
    "A fit to a table is judged on another table, or at ages that were left out of it. "
    "Two laws that are fitted to one table cross, so their mean gap over the ages decides.",
    "Ties": f"A gap is a tie if it is under {MATERIAL:.0%}, or within its 95% sampling error, or "
    f"under {AIC_TIE} in AIC or DIC. A claim that one thing exceeds another holds if it leads by "
    f"more than a tie somewhere, and nowhere trails by {MATERIAL:.0%}. Two columns are close if "
    f"they average under {CLOSE:.0%} apart. A table has no sample size, and so no sampling error.",
    "Degenerate fits": "A fit gives no rates or prices if it has no single maximum, or if under "
    f"{_LEAST_ALIVE:.0%} of its births reach the first age of the data.",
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


def outcome(leads: ArrayLike, tie: float = MATERIAL, errors: ArrayLike = 0.0) -> str:
    """The rule for ties, on the amounts by which the claimed winner leads.

    `errors` are the standard errors of the leads.
    """
    values, least = np.broadcast_arrays(np.asarray(leads, float), clear_gap(errors, tie))
    if np.isnan(values).all():
        return UNKNOWN
    if np.any(values <= -least):
        return FAILS
    return HOLDS if np.any(values >= least) and not np.any(values <= -tie) else TIE


def clear_gap(errors: ArrayLike, tie: float = MATERIAL) -> Array:
    """The least that is no tie. An error that cannot be worked out leaves none."""
    return np.maximum(Z95 * np.nan_to_num(np.asarray(errors, float), nan=np.inf), tie)


def exceeds(
    higher: pd.Series | pd.DataFrame, lower: pd.Series, what: str, errors: pd.Series | None = None
) -> Verdict:
    """Whether `higher` is above `lower`, age by age. `what` reads on into "by +1% to +2%".

    `errors` are the standard errors of the ratio.
    """
    leads = pd.DataFrame(higher).div(lower[lower > 0], axis=0).dropna() - 1
    if leads.empty:
        return Verdict(UNKNOWN, "The two have no age in common.")
    least, most = (round(x, 4) + 0.0 for x in (leads.min(axis=None), leads.max(axis=None)))
    ages = f"at ages {leads.index[0]:g} to {leads.index[-1]:g}"
    amount = f"{least:+,.2%} to {most:+,.2%}" if least or most else "under 0.01%"
    found = outcome(leads, errors=0.0 if errors is None else errors[leads.index].to_frame())
    chance = " Sampling error could explain that." if found != outcome(leads) else ""
    return Verdict(found, f"{what} by {amount} {ages}.{chance}")


def is_close(values: pd.Series, target: pd.Series, what: str) -> Verdict:
    gaps = (values / target[target > 0] - 1).dropna()
    if gaps.empty:
        return Verdict(UNKNOWN, "The two have no age in common.")
    mean, age, first = gaps.abs().mean(), gaps.abs().idxmax(), gaps.index[0]
    return Verdict(
        HOLDS if mean < CLOSE else FAILS,
        f"{what} are {mean:.1%} apart on average: {shown(values[first])} against "
        f"{shown(target[first])} at age {first}. The largest gap is {gaps[age]:+.1%}, at {age}.",
    )


def is_best(
    scores: Mapping[str, float], what: str, *, highest: bool = False, error: float = 0.0
) -> Verdict:
    """Whether the first of `scores` is the lowest, or else the `highest`, by more than a tie.

    `error` is the standard error of its lead.
    """
    own, *others = scores.values()
    lead = own - max(others) if highest else min(others) - own
    tie = MATERIAL * max(abs(own), _NEGLIGIBLE)
    found = outcome(lead, float(clear_gap(error, tie)))
    chance = " Chance could explain the gap." if found != outcome(lead, tie) else ""
    return Verdict(found, _listed(scores, what, ".4f") + chance)


def has_least_criterion(scores: Mapping[str, float], what: str) -> Verdict:
    """The same for an AIC or a DIC. One that is NaN decides nothing."""
    own, *others = scores.values()
    leads = np.subtract(others, own)
    found = outcome(leads, AIC_TIE)
    if found != FAILS and np.isnan(leads).any():
        found = UNKNOWN
    elif found == HOLDS and leads.min() < AIC_TIE:
        found = TIE
    return Verdict(found, _listed(scores, what, ",.1f"))


def _listed(scores: Mapping[str, float], what: str, spec: str) -> str:
    listed = [f"{shown(x, spec) or 'unknown'} for {name}" for name, x in scores.items()]
    return f"{what} is {listed[0]}, against {' and '.join(listed[1:])}."


def least_aic(fit: Fit) -> float:
    """A likelihood that flattens out has a highest value too. A search that stalled has none."""
    return fit.aic if fit.converged or not fit.identified else math.nan


def degenerate(fit: Fit, first_age: float) -> str:
    """Why a fit gives no rates, or "" if it is sound. It does not depend on parameters' units."""
    if not fit.converged:
        return "it has no single maximum"
    model = fit.mortality()
    lives = [model.margin(life) for life in LIVES] if isinstance(model, JointModel) else [model]
    alive = min(float(life.survival(first_age)) for life in lives)
    if not alive >= _LEAST_ALIVE:
        return f"only {alive:.1g} of its births reach age {first_age:g}"
    return ""
