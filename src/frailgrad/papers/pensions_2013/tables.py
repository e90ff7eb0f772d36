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
from frailgrad.papers.sources import PaperConstants
from frailgrad.valuation.life_tables import commutation_columns, curtate_expectation, survivors

OWN = PaperConstants.of("2013-pensions")
STATED_ALPHA, SOLVED_ALPHA = 4.419e-6, 6.014844e-6
SHIFT = 2

INTEREST = Departure("unstated interest", f"The rate of interest is {OWN.rate}.", solved=True)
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


def median_alpha(qx: pd.Series, beta: float = OWN.gompertz_slope) -> float:
    """The appendix's estimate: the median of the alphas that each age's central rate implies."""
    return float(np.median(qx / (1 - qx / 2) * np.exp(-beta * qx.index.to_numpy())))


def life_columns(qx: pd.Series) -> pd.DataFrame:
    q = qx.to_numpy()
    lx = survivors(q)
    with np.errstate(divide="ignore"):
        mu = np.where(q < 1, -np.log1p(-q), np.nan)
    columns = {"lx": lx, "dx": lx * q, "px": 1 - q, "qx": q, "mu": mu}
    return pd.DataFrame(columns | {"ex": curtate_expectation(q)}, qx.index)


def value_columns(
    qx: pd.Series,
    departures: tuple[Departure, ...],
    constants: PaperConstants,
    deaths: Array | None = None,
) -> pd.DataFrame:
    """Annuities, assurances and premiums, whose sums stop at the last age.

    Payment through the year is valued in the usual ways: half a year's interest on an assurance,
    and half a payment off an annuity-due.
    """
    ages, lx = qx.index.to_numpy(), survivors(qx)
    interest, benefit, retirement = constants.interest, constants.benefit, constants.retirement_age
    sums = commutation_columns(ages, lx, lx * qx if deaths is None else deaths, interest)
    living, half_year = sums["Dx"], np.sqrt(1 + interest)
    paid = sums["Nx"] * half_year if ANNUITY_FACTOR in departures else sums["Nx"] - living / 2
    retired = paid[ages == retirement].sum()
    annuity, assurance = paid / living, benefit * half_year * sums["Mx"] / living
    columns = {
        "annuity": annuity,
        "assurance": assurance,
        "premium": assurance / annuity,
        "temporary_annuity": np.where(ages <= retirement, (paid - retired) / living, np.nan),
        "deferred_annuity": np.where(ages < retirement, benefit * retired / living, np.nan),
    }
    return pd.DataFrame(columns, qx.index)


@dataclass(frozen=True, eq=False)
class Tables:
    """The qx of the standard table and of the insurer, and the names of any that were `replaced`.

    A rerun gets the thesis's method, without what belongs only to its printed numbers.
    """

    ke: pd.Series
    insurer: pd.Series
    replaced: list[str]
    constants: PaperConstants = OWN

    @property
    def is_rerun(self) -> bool:
        return bool(self.replaced) or self.constants != OWN

    @property
    def alpha(self) -> float:
        slope = self.constants.gompertz_slope
        return SOLVED_ALPHA if self._keeps_alpha else median_alpha(self.insurer, slope)

    @property
    def _keeps_alpha(self) -> bool:
        has_its_slope = self.constants.gompertz_slope == OWN.gompertz_slope
        return has_its_slope and "insurer_table" not in self.replaced

    @property
    def frail(self) -> pd.Series:
        return self.on_law()

    @property
    def departures(self) -> tuple[Departure, ...]:
        """Those of Table 3.1 that apply to these inputs."""
        alpha = (OTHER_ALPHA,) if self._keeps_alpha else ()
        return (ANNUITY_FACTOR, *alpha, *(() if self.is_rerun else (BORROWED_DEATHS,)))

    def on_law(self, frailty: Frailty | None = None, alpha: float | None = None) -> pd.Series:
        """The thesis's law, by default under its frailty, with each hazard held for the year."""
        baseline = Gompertz(alpha or self.alpha, self.constants.gompertz_slope)
        model = Model(baseline, frailty or NoncentralGamma(self.constants.frailty_variance))
        ages = self.insurer.index
        return pd.Series(-np.expm1(-model.hazard(ages.to_numpy(float))), ages)

    def values(self, qx: pd.Series) -> pd.DataFrame:
        """As the thesis values a table."""
        return value_columns(qx, self.departures, self.constants)

    def published(self) -> list[Tabulation]:
        ke, insurer = (
            "your" if f"{n}_table" in self.replaced else "the" for n in ("ke", "insurer")
        )
        sources = {
            f"{ke} standard table": (self.ke, self.values(self.ke)),
            f"{insurer} insurer's table": (self.insurer, self.values(self.insurer)),
            "Gompertz's law with non-central gamma frailty": (
                self.frail,
                self.table_3_1(self.ke, self.departures),
            ),
        }
        age = self.constants.retirement_age
        headings = {
            "temporary_annuity": f"annuity to {age}",
            "deferred_annuity": f"pension from {age}",
        }
        return [
            Tabulation(f"table-{name}", f"Table {name}. {caption}", frame, _DIGITS, headings)
            for number, (source, (qx, values)) in enumerate(sources.items(), start=1)
            for name, caption, frame in [
                (f"{number}.0", f"Life table from {source}", life_columns(qx)),
                (f"{number}.1", f"Values at {self.constants.rate} from {source}", values),
            ]
        ]

    def attempts(self) -> list[Attempt]:
        estimate = median_alpha(self.insurer, self.constants.gompertz_slope)
        found = [
            Attempt("appendix-1c", pd.DataFrame({"value": {"alpha": estimate}}), cause=_OTHER_RATES)
        ]
        interest = (INTEREST,) if self.constants.interest == OWN.interest else ()
        for number, qx, rounding in (
            (1, self.ke, _KE_ROUNDING),
            (2, self.insurer, _INSURER_ROUNDING),
        ):
            found.append(_attempt(f"table-{number}.0", life_columns, qx, rounding, ()))
            for chosen in self._choices(ANNUITY_FACTOR):
                values = partial(value_columns, departures=chosen, constants=self.constants)
                found.append(
                    _attempt(f"table-{number}.1", values, qx, rounding, (*interest, *chosen))
                )
        for chosen in self._choices(*self.departures):
            values = partial(self.table_3_1, departures=chosen)
            rounding = _KE_ROUNDING if BORROWED_DEATHS in chosen else 0.0
            attempt = _attempt("table-3.1", values, self.ke, rounding, (*interest, *chosen))
            found.append(replace(attempt, without_frailty=values(self.ke, frailty=NoFrailty())))
        for chosen in self._choices(*{OTHER_ALPHA}.intersection(self.departures)):
            table, plain = (life_columns(self._q(chosen, f)) for f in (None, NoFrailty()))
            found.append(Attempt("table-3.0", table, 0.0, chosen, without_frailty=plain))
        return found

    def _choices(self, *departures: Departure) -> list[tuple[Departure, ...]]:
        """A rerun's ledger has the values of its own tables, and no nearer ones."""
        return [departures] if self.is_rerun else list(subsets(*departures))

    def table_3_1(
        self, ke: pd.Series, departures: tuple[Departure, ...], frailty: Frailty | None = None
    ) -> pd.DataFrame:
        qx, deaths = self._q(departures, frailty), None
        if BORROWED_DEATHS in departures:
            borrowed = -np.diff(survivors(ke.loc[: qx.index[-1]]), append=0)
            deaths = np.append(borrowed[SHIFT:], np.zeros(SHIFT))
        return value_columns(qx, departures, self.constants, deaths)

    def _q(self, departures: tuple[Departure, ...], frailty: Frailty | None) -> pd.Series:
        stated = OTHER_ALPHA in self.departures and OTHER_ALPHA not in departures
        return self.on_law(frailty, STATED_ALPHA if stated else None)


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
