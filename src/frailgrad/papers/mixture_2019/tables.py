"""The 2019 paper's three tables and its correlations, and the attempts to match them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from frailgrad.arrays import Array
from frailgrad.models import Model
from frailgrad.models.baselines import Weibull
from frailgrad.models.frailties import Gamma, InverseGaussian, NoncentralGamma
from frailgrad.papers.ledger import Attempt, Departure, propagated
from frailgrad.valuation.life_tables import commutation_columns, survivors

STATED_VARIANCE, CODED_VARIANCE = 0.05, 0.5

LARGER_VARIANCE = Departure(
    "larger variance",
    f"The inverse Gaussian and non-central gamma hazards use a variance of {CODED_VARIANCE}, as "
    f"the appendix's code does. The text, and the gamma hazard, have {STATED_VARIANCE}.",
)
CUT_OFF = Departure(
    "digits cut off",
    "Table 1's non-central gamma hazards are cut off at seven decimals, not rounded.",
)
MISPRINT = Departure(
    "misprint",
    "Table 2 has 0.011107 for mu at age 80, where Table 1 has 0.0110701.",
    misprints={(("80", "mu"), "0.011107"): "0.011070"},
)

FRAILTIES = ("gamma", "inverse_gaussian", "noncentral_gamma")
_VALUED = ["ke", "aki", "noncentral_gamma"]
# The forces of mortality in Table 2, and those of the two standard tables, have six decimals.
_ROUNDING = 5e-7


def time_to_end(ages: pd.Index) -> Array:
    """The paper's time, which runs down to 1 at the last age."""
    return ages[-1] + 1 - ages.to_numpy(float)


def hazards(baseline: Weibull, ages: pd.Index, of_gamma: float, variance: float) -> pd.DataFrame:
    """`variance` is that of the other two frailties."""
    frailties = Gamma(of_gamma), InverseGaussian(variance), NoncentralGamma(variance)
    columns = {
        frailty.name: Model(baseline, frailty).hazard(time_to_end(ages)) for frailty in frailties
    }
    return pd.DataFrame(columns, ages)


def _life_columns(ages: pd.Index, force: Array, interest: float) -> dict[str, Array]:
    qx = -np.expm1(-force)
    lx = survivors(qx)
    dx = -np.diff(lx, append=0)
    sums = commutation_columns(ages, lx, dx, interest)
    life = {"lx": lx, "dx": dx, "px": 1 - qx, "qx": qx, "mu": force}
    return life | {"Dx": sums["Dx"], "Nx": sums["Nx"], "annuity": sums["Nx"] / sums["Dx"]}


def annuity_due(qx: pd.Series, interest: float) -> pd.Series:
    return pd.Series(
        _life_columns(qx.index, -np.log1p(-qx.to_numpy()), interest)["annuity"], qx.index
    )


def life_table(forces: pd.DataFrame, interest: float) -> pd.DataFrame:
    columns = _life_columns(forces.index, forces["noncentral_gamma"].to_numpy(), interest)
    return pd.DataFrame(columns, forces.index)


def annuity_columns(forces: pd.DataFrame, interest: float) -> pd.DataFrame:
    columns = {
        name: _life_columns(forces.index, forces[name].to_numpy(), interest) for name in _VALUED
    }
    return pd.DataFrame({name: own["annuity"] for name, own in columns.items()}, forces.index)


def correlations(columns: pd.DataFrame) -> pd.DataFrame:
    """Pearson's test against AKI, with Fisher's 95% interval."""
    names, df = pd.Index(["ke", "noncentral_gamma"], name="with_aki"), len(columns) - 2
    r = np.array([np.corrcoef(columns[name].array, columns["aki"].array)[0, 1] for name in names])
    short_of_1 = np.where(np.abs(r) < 1, r, np.nan)
    t, z = r * np.sqrt(df / (1 - short_of_1**2)), np.arctanh(short_of_1)
    half = special.ndtri(0.975) / np.sqrt(df - 1)
    test = {"correlation": r, "t": t, "df": df, "p_value": 2 * special.stdtr(df, -np.abs(t))}
    return pd.DataFrame(test | {"lower": np.tanh(z - half), "upper": np.tanh(z + half)}, names)


def table_attempts(
    forces: pd.DataFrame, plain: pd.DataFrame, interest: float, *departures: Departure
) -> list[Attempt]:
    """`plain` has the baseline's hazard in place of each frailty's."""

    def attempt(
        item: str, compute: Callable[[pd.DataFrame], pd.DataFrame], names: list[str]
    ) -> Attempt:
        def of_cells(cells: Array) -> pd.DataFrame:
            return compute(pd.DataFrame(cells.reshape(-1, len(names)), forces.index, names))

        slack = propagated(of_cells, forces[names].to_numpy().ravel(), _ROUNDING)
        return Attempt(item, compute(forces), slack, departures, without_frailty=compute(plain))

    cut_off = np.floor(forces[["noncentral_gamma"]] * 1e7) / 1e7
    table_2 = attempt("table-2", partial(life_table, interest=interest), ["noncentral_gamma"])
    annuities = partial(annuity_columns, interest=interest)
    return [
        Attempt("table-1", forces, departures=departures, without_frailty=plain),
        Attempt("table-1", cut_off, departures=(*departures, CUT_OFF), without_frailty=plain),
        table_2,
        replace(table_2, departures=(*departures, MISPRINT)),
        attempt("table-3", annuities, _VALUED),
        attempt("correlations", lambda forces: correlations(annuities(forces)), _VALUED),
    ]
