"""Standard practice for the papers that start from mortality tables: fit the law to the table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from frailgrad.experience import Cells
from frailgrad.fitting import Fit, fit_all
from frailgrad.models import Mortality, Table
from frailgrad.papers.paper import LABELS, Conclusion, Tabulation
from frailgrad.settings.fitting import Fitting
from frailgrad.valuation import annuity, life
from frailgrad.valuation.life_tables import survivors

CLOSE = 0.05
MATERIAL = 0.01


def fit_to_table(
    qx: pd.Series, baseline: str, frailties: Sequence[str], variance: float | None = None
) -> dict[str, Fit]:
    """The converged fits, by frailty, to the deaths that the table implies for one cohort.

    A table has no sample size, so only the estimates have a meaning, and not their errors.
    """
    lx = survivors(qx)
    cells = Cells.of(qx.index.to_numpy(), lx * qx.to_numpy(), lx, basis="initial")
    settings = Fitting(baselines=[baseline], frailties=list(frailties), frailty_variance=variance)
    return {fit.frailty: fit for fit in fit_all(cells, settings) if fit.converged}


def estimates(fits: Mapping[str, Fit], caption: str) -> Tabulation:
    """The estimates of `fit_to_table` with every frailty in `LABELS`."""
    if missing := [label for frailty, label in LABELS.items() if frailty not in fits]:
        caption += f" (no single maximum: {', '.join(missing)})"
    table = pd.DataFrame({LABELS[frailty]: fit.estimates for frailty, fit in fits.items()}).T
    return Tabulation("standard-fits", caption, table.rename_axis("frailty"))


def as_table(qx: pd.Series) -> Table:
    return Table.from_q(qx.index, qx)


def q_at(mortality: Mortality, ages: pd.Index) -> pd.Series:
    return pd.Series(mortality.q(ages.to_numpy(float)), ages)


def misfit(qx: pd.Series, target: pd.Series) -> float:
    """The root mean square of the log ratio of two columns of rates: 0.1 is about 10% apart."""
    both = (qx > 0) & (target > 0)
    return float(np.sqrt(np.mean(np.log(qx[both] / target[both]) ** 2)))


def annuities(bases: Mapping[str, pd.Series], ages: Sequence[int], interest: float) -> pd.DataFrame:
    """Annuities-due on each column of qx, with the last payment at its last age."""
    values = {
        name: {
            f"age {x}": float(annuity(life(as_table(qx), x, qx.index[-1]), interest)) for x in ages
        }
        for name, qx in bases.items()
    }
    return pd.DataFrame(values).T.rename_axis("basis")


def frailty_raises_liability(values: pd.DataFrame, fitted_to: str) -> Conclusion:
    """Judged from the rows `fitted, no frailty`, `fitted, gamma` and so on of `annuities`."""
    claim = "Ignoring heterogeneity understates the annuity liability."
    fitted = values[values.index.str.startswith("fitted, ")]
    if "fitted, no frailty" not in fitted.index or len(fitted) < 2:
        return Conclusion(claim, None, f"The fits to {fitted_to} do not converge.")
    change = fitted.drop("fitted, no frailty") / fitted.loc["fitted, no frailty"] - 1
    least, most = change.min(axis=None), change.max(axis=None)
    # Rounding leaves a fit whose variance is 0 a hair from the fit without frailty.
    if max(-least, most) < 1e-5:
        return Conclusion(
            claim,
            False,
            f"Fitted to {fitted_to}, frailty does not improve on the baseline alone, so the "
            "annuities do not change.",
        )
    return Conclusion(
        claim,
        bool(least > 0),
        f"With each model fitted to {fitted_to}, frailty changes the annuities by {least:+.2%} to "
        f"{most:+.2%}.",
    )


def is_close(claim: str, values: pd.Series, target: pd.Series, what: str) -> Conclusion:
    """Whether `values` are on average within `CLOSE` of `target`."""
    gaps = (values / target - 1).dropna()
    mean, age = gaps.abs().mean(), gaps.abs().idxmax()
    return Conclusion(
        claim,
        bool(mean <= CLOSE),
        f"The {what} are {mean:.1%} apart on average, and up to {CLOSE:.0%} counts as close. The "
        f"largest gap is {gaps[age]:+.1%}, at age {age}.",
    )


def noncentral_is_nearest(fits: Mapping[str, Fit], target: pd.Series) -> Conclusion:
    """Judged from `fit_to_table` on the `target` rates."""
    claim = "Non-central gamma frailty follows the insurers' rates best."
    misfits = {f: misfit(q_at(fit.mortality(), target.index), target) for f, fit in fits.items()}
    own = misfits.pop("noncentral_gamma", None)
    if own is None or not misfits:
        return Conclusion(claim, None, "The fits to those rates do not converge.")
    others = ", ".join(f"{value:.4f} for {LABELS[frailty]}" for frailty, value in misfits.items())
    return Conclusion(
        claim,
        own < (1 - MATERIAL) * min(misfits.values()),
        f"With each fitted to those rates at the stated variance, the root mean square log error "
        f"is {own:.4f}, against {others}. It would have to be {MATERIAL:.0%} smaller to count.",
    )
