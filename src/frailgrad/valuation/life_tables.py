"""The life table, and the plain columns it is made of."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.checks import pair_of_numbers, require_type
from frailgrad.errors import InputError
from frailgrad.intervals import limits
from frailgrad.models.fitted import MortalityOrFit
from frailgrad.models.mortality import Mortality
from frailgrad.settings.valuation import RADIX, Valuation
from frailgrad.valuation.contracts import annuity
from frailgrad.valuation.draws import estimate_and_draws, warn_if_outside
from frailgrad.valuation.interest import Interest, YieldCurve
from frailgrad.valuation.schedules import Terms, annuity_payments
from frailgrad.valuation.status import along, before_closing, reached, valued_ages

DataAges = tuple[int, int] | None
"""The first and last age of the data, both included. None: the rates are given, not estimated."""


def life_table(
    mortality: MortalityOrFit,
    settings: Valuation | None = None,
    data_ages: DataAges = None,
    draws: Mortality | None = None,
) -> pd.DataFrame:
    """Build a life table, with commutation columns.

    Args:
        mortality: The fit, graduation, table or basis to value.
        settings: The interest, products and ages. By default, those of `Valuation()`.
        data_ages: The first and last age of the data, outside which rates count as extrapolated.
            Leave it out for a table that was given and not estimated.
        draws: The same mortality under many draws of its parameters, from `Fit.draws`. Without it
            there are no confidence limits.

    Returns:
        The table of `life_table.csv`: a row for each whole age up to the closing age, whose q is 1.
        `ex` is the curtate expectation of life, `ex_complete` the complete one, and `mu` the force
        at the exact age. `qx` and `ex` have 95% limits.

    Raises:
        InputError: If there is no rate at some age of the table, or it would close before it opens.

    Example:
        >>> from frailgrad.valuation import Valuation
        >>> from frailgrad.models import Model
        >>> from frailgrad.models.baselines import Makeham
        >>> sult = Model(Makeham(alpha=2.7e-6, beta=0.116894, c=0.00022))
        >>> table = life_table(sult, Valuation(opening_age=20)).set_index("age")
        >>> round(float(table.loc[65, "lx"]))
        94580
    """
    mortality, draws = estimate_and_draws(mortality, draws)
    settings, data_ages = checked_settings(settings), checked_data_ages(data_ages)
    ages = table_ages(mortality, settings, data_ages)
    qx = _closed_q(mortality, ages)
    if np.isnan(qx).any():
        raise InputError(
            f"The graduation gives no rate at age {ages[np.isnan(qx)][0]}. Set opening_age and "
            "closing_age to ages that it covers."
        )
    lx = survivors(qx, settings.radix)
    mu = mortality.hazard(ages.astype(float))
    lower = upper = least = most = np.full(len(ages), np.nan)
    if draws is not None:
        drawn = _closed_q(draws, ages)
        (least, most), (lower, upper) = limits(drawn), limits(curtate_expectation(drawn))
    first, last = ages_with_data(mortality, data_ages) or (ages[0], ages[-1])
    table = pd.DataFrame(
        {
            "age": ages,
            "mu": np.where(np.isinf(mu), np.nan, mu),
            "qx": qx,
            "lx": lx,
            "dx": lx * qx,
            "ex": curtate_expectation(qx),
            "ex_lower": lower,
            "ex_upper": upper,
            "ex_complete": _complete_expectation(mortality, ages),
            **commutation_columns(ages, lx, lx * qx, settings.interest),
            "extrapolated": (ages < first) | (ages > last),
            "qx_lower": least,
            "qx_upper": most,
        }
    )
    warn_if_outside(table["ex"], table["ex_lower"], table["ex_upper"])
    return table


def checked_settings(settings: Valuation | None) -> Valuation:
    if settings is None:
        return Valuation()
    require_type(settings, "settings", Valuation, "a `Valuation`, as in `Valuation(interest=0.04)`")
    return settings


def checked_data_ages(data_ages: DataAges) -> DataAges:
    if data_ages is None:
        return None
    first, last = pair_of_numbers(data_ages, "data_ages")
    if first > last:
        raise InputError(
            f"`data_ages` are the first age and then the last, not {first} and {last}."
        )
    return first, last


def ages_with_data(mortality: Mortality, data_ages: DataAges) -> tuple[float, float] | None:
    """The ages at which a life's rates come from the data. A rating by age moves them."""
    if data_ages is None:
        return None
    return data_ages[0] - mortality.years_older, data_ages[1] - mortality.years_older


def table_ages(mortality: Mortality, settings: Valuation, data_ages: DataAges) -> Array:
    """The whole ages of the life table."""
    first, last = valued_ages(mortality, settings.closing_age)
    wanted = data_ages[0] if data_ages else first
    opening = max(first, wanted if settings.opening_age is None else settings.opening_age)
    if opening > last:
        raise InputError(
            f"The life table would open at age {opening} and close at {last}. Set opening_age "
            "lower or closing_age higher."
        )
    return np.arange(int(opening), last + 1)


def survivors(qx: ArrayLike, radix: float = RADIX) -> Array:
    """lx at consecutive ages, from `radix` at the first."""
    return radix * np.cumprod(np.append(1, 1 - np.asarray(qx, dtype=float)[:-1]))


def curtate_expectation(qx: ArrayLike) -> Array:
    """The whole years still to be lived, up to the last age given. Leading axes are draws.

    It is worked backwards from that age, so it holds even where lx has underflowed.
    """
    px = 1 - np.asarray(qx, dtype=float)
    ex = np.zeros_like(px)
    for row in reversed(range(px.shape[-1] - 1)):
        ex[..., row] = px[..., row] * (1 + ex[..., row + 1])
    return ex


def commutation_columns(
    ages: ArrayLike, lx: ArrayLike, dx: ArrayLike, interest: Interest
) -> dict[str, Array]:
    """Dx, Nx, Sx, Cx, Mx and Rx, whose sums stop at the last age given.

    A flat rate discounts to birth, as is usual. A yield curve starts at the first age given.
    """
    curve, ages = YieldCurve.of(interest), np.asarray(ages, dtype=float)
    time = ages if curve.is_flat else ages - ages[0]
    living = curve.discount(time) * np.asarray(lx, dtype=float)
    dying = curve.discount(time + 1) * np.asarray(dx, dtype=float)
    return {
        "Dx": living,
        "Nx": sums_onward(living),
        "Sx": sums_onward(sums_onward(living)),
        "Cx": dying,
        "Mx": sums_onward(dying),
        "Rx": sums_onward(sums_onward(dying)),
    }


def sums_onward(column: ArrayLike) -> Array:
    """Each entry plus all that follow it."""
    return np.cumsum(np.asarray(column, dtype=float)[::-1])[::-1]


def _complete_expectation(mortality: Mortality, ages: Array) -> Array:
    """The continuous annuity without interest, at each of the consecutive whole `ages`."""
    if mortality.uniform_deaths:
        lives = (along(mortality, age, ages[-1]) for age in ages)
        return np.array([annuity(life, 0, timing="continuous") for life in lives])
    # Every life has the same times of payment, and the older ones have fewer of them.
    years = np.arange(len(ages) + 1.0)
    terms = Terms(years=years[-1], knots=years, curve_terms=years[:0])
    [payments] = annuity_payments(terms, "continuous")
    life, payment = np.nonzero(payments.due < years[:0:-1, None])
    age, time = ages[life].astype(float), payments.due[payment]
    alive = mortality.survival(reached(age, time, ages[-1]), given=age)
    return np.bincount(life, payments.amount[payment] * alive * before_closing(age, time, ages[-1]))


def _closed_q(mortality: Mortality, ages: Array) -> Array:
    qx = mortality.q(ages.astype(float))
    qx[..., -1] = 1
    return qx
