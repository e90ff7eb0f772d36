"""The thesis's six tables: three life tables, and the values on each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.models import Model
from frailgrad.models.baselines import Gompertz
from frailgrad.models.frailties import NoFrailty, NoncentralGamma
from frailgrad.models.laws import Frailty
from frailgrad.papers.ledger import Attempt, Departure, propagated, subsets
from frailgrad.papers.paper import Tabulation
from frailgrad.valuation.life_tables import commutation_columns, curtate_expectation, survivors

RATE = 0.05
VARIANCE = 0.05
BETA = 0.1
STATED_ALPHA, SOLVED_ALPHA = 4.419e-6, 6.014844e-6
RETIREMENT = 65
BENEFIT = 100_000
SHIFT = 2

INTEREST = Departure("unstated interest", f"The rate of interest is {RATE:.0%}.", solved=True)
ANNUITY_FACTOR = Departure(
    "annuity factor",
    "The annuities, labelled continuous, are annuities-due plus half a year's interest.",
)
OTHER_ALPHA = Departure(
    "other alpha",
    f"The Gompertz alpha is {SOLVED_ALPHA:.7g}, where the appendix has {STATED_ALPHA:g}.",
    solved=True,
)
BORROWED_DEATHS = Departure(
    "deaths from another table",
    f"The assurances of Table 3.1 take the deaths of Table 1.0 at {SHIFT} years older, closed at "
    "age 99, over the survivors of Table 3.0.",
    solved=True,
)

_OTHER_RATES = (
    "The estimator is applied here to Table 2.0. The appendix's code does not list the rates or "
    "the ages that it read, and they may be others."
)
# Half a unit in the last printed digit of each table's qx.
_KE_ROUNDING, _INSURER_ROUNDING = 5e-6, 5e-7
_DIGITS = {
    "lx": ",.0f",
    "dx": ".2f",
    "px": ".6f",
    "qx": ".6f",
    "mu": ".6f",
    "ex": ".2f",
    "annuity": ".5f",
    "assurance": ".2f",
    "premium": ".3f",
    "temporary_annuity": ".5f",
    "deferred_annuity": ".1f",
}
_HEADINGS = {
    "temporary_annuity": f"annuity to {RETIREMENT}",
    "deferred_annuity": f"pension from {RETIREMENT}",
}


def median_alpha(qx: pd.Series) -> float:
    """The appendix's estimate: the median of the alphas that each age's central rate implies."""
    return float(np.median(qx / (1 - qx / 2) * np.exp(-BETA * qx.index.to_numpy())))


def gompertz_q(alpha: float, ages: pd.Index, frailty: Frailty | None = None) -> pd.Series:
    """The thesis's law, by default under its frailty, with the hazard at x held for the year."""
    model = Model(Gompertz(alpha, BETA), frailty or NoncentralGamma(VARIANCE))
    return pd.Series(-np.expm1(-model.hazard(ages.to_numpy(float))), ages)


def life_columns(qx: pd.Series) -> pd.DataFrame:
    q = qx.to_numpy()
    lx = survivors(q)
    with np.errstate(divide="ignore"):
        mu = np.where(q < 1, -np.log1p(-q), np.nan)
    columns = {"lx": lx, "dx": lx * q, "px": 1 - q, "qx": q, "mu": mu}
    return pd.DataFrame(columns | {"ex": curtate_expectation(q)}, qx.index)


def value_columns(
    qx: pd.Series, departures: tuple[Departure, ...], deaths: Array | None = None
) -> pd.DataFrame:
    """Annuities, assurances and premiums, whose sums stop at the last age.

    Payment through the year is valued in the usual ways: half a year's interest on an assurance,
    and half a payment off an annuity-due.
    """
    ages, lx = qx.index.to_numpy(), survivors(qx)
    sums = commutation_columns(ages, lx, lx * qx if deaths is None else deaths, RATE)
    living, half_year = sums["Dx"], np.sqrt(1 + RATE)
    paid = sums["Nx"] * half_year if ANNUITY_FACTOR in departures else sums["Nx"] - living / 2
    retired = paid[ages == RETIREMENT].sum()
    annuity, assurance = paid / living, BENEFIT * half_year * sums["Mx"] / living
    columns = {
        "annuity": annuity,
        "assurance": assurance,
        "premium": assurance / annuity,
        "temporary_annuity": np.where(ages <= RETIREMENT, (paid - retired) / living, np.nan),
        "deferred_annuity": np.where(ages < RETIREMENT, BENEFIT * retired / living, np.nan),
    }
    return pd.DataFrame(columns, qx.index)


@dataclass(frozen=True, eq=False)
class Tables:
    """The qx of the standard table and of the insurer, and the names of any that were `replaced`.

    New inputs get the thesis's method, without what belongs only to its printed numbers.
    """

    ke: pd.Series
    insurer: pd.Series
    replaced: list[str]

    @property
    def alpha(self) -> float:
        return median_alpha(self.insurer) if "insurer_table" in self.replaced else SOLVED_ALPHA

    @property
    def frail(self) -> pd.Series:
        return gompertz_q(self.alpha, self.insurer.index)

    @property
    def departures(self) -> tuple[Departure, ...]:
        """Those of Table 3.1 that apply to these inputs."""
        alpha = () if "insurer_table" in self.replaced else (OTHER_ALPHA,)
        return (ANNUITY_FACTOR, *alpha, *(() if self.replaced else (BORROWED_DEATHS,)))

    def published(self) -> list[Tabulation]:
        ke, insurer = (
            "your" if f"{n}_table" in self.replaced else "the" for n in ("ke", "insurer")
        )
        sources = {
            f"{ke} standard table": (self.ke, value_columns(self.ke, self.departures)),
            f"{insurer} insurer's table": (
                self.insurer,
                value_columns(self.insurer, self.departures),
            ),
            "Gompertz's law with non-central gamma frailty": (
                self.frail,
                self.table_3_1(self.ke, self.departures),
            ),
        }
        return [
            Tabulation(f"table-{name}", f"Table {name}. {caption}", frame, _DIGITS, _HEADINGS)
            for number, (source, (qx, values)) in enumerate(sources.items(), start=1)
            for name, caption, frame in [
                (f"{number}.0", f"Life table from {source}", life_columns(qx)),
                (f"{number}.1", f"Values at {RATE:.0%} from {source}", values),
            ]
        ]

    def attempts(self) -> list[Attempt]:
        alpha = pd.DataFrame({"value": {"alpha": median_alpha(self.insurer)}})
        found = [Attempt("appendix-1c", alpha, cause=_OTHER_RATES)]
        for number, qx, rounding in (
            (1, self.ke, _KE_ROUNDING),
            (2, self.insurer, _INSURER_ROUNDING),
        ):
            found.append(_attempt(f"table-{number}.0", life_columns, qx, rounding, ()))
            for chosen in subsets(ANNUITY_FACTOR):
                values = partial(value_columns, departures=chosen)
                found.append(
                    _attempt(f"table-{number}.1", values, qx, rounding, (INTEREST, *chosen))
                )
        for chosen in subsets(*self.departures):
            values = partial(self.table_3_1, departures=chosen)
            rounding = _KE_ROUNDING if BORROWED_DEATHS in chosen else 0.0
            attempt = _attempt("table-3.1", values, self.ke, rounding, (INTEREST, *chosen))
            found.append(replace(attempt, without_frailty=values(self.ke, frailty=NoFrailty())))
            if set(chosen) <= {OTHER_ALPHA}:
                table, plain = (life_columns(self._q(chosen, f)) for f in (None, NoFrailty()))
                found.append(Attempt("table-3.0", table, 0.0, chosen, without_frailty=plain))
        return found

    def table_3_1(
        self, ke: pd.Series, departures: tuple[Departure, ...], frailty: Frailty | None = None
    ) -> pd.DataFrame:
        qx = self._q(departures, frailty)
        if BORROWED_DEATHS not in departures:
            return value_columns(qx, departures)
        deaths = -np.diff(survivors(ke.loc[: qx.index[-1]]), append=0)
        return value_columns(qx, departures, np.append(deaths[SHIFT:], np.zeros(SHIFT)))

    def _q(self, departures: tuple[Departure, ...], frailty: Frailty | None) -> pd.Series:
        stated = OTHER_ALPHA in self.departures and OTHER_ALPHA not in departures
        return gompertz_q(STATED_ALPHA if stated else self.alpha, self.insurer.index, frailty)


def _attempt(
    item: str,
    columns: Callable[[pd.Series], pd.DataFrame],
    qx: pd.Series,
    rounding: float,
    departures: tuple[Departure, ...],
) -> Attempt:
    if not rounding:
        return Attempt(item, columns(qx), 0.0, departures)
    slack = propagated(lambda q: columns(pd.Series(q, qx.index)), qx, np.minimum(rounding, qx))
    return Attempt(item, columns(qx), slack, departures)
