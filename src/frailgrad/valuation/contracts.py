"""Expected present values of payments of 1 that depend on a status.

Each function returns one number, or one for each draw if the status has draws.
"""

from __future__ import annotations

import math
from typing import Any, get_args

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import number, require_flag
from frailgrad.errors import InputError
from frailgrad.settings.base import suggestion
from frailgrad.settings.valuation import PaymentMethod
from frailgrad.valuation.interest import Interest, YieldCurve
from frailgrad.valuation.payments import LIFE, present_value
from frailgrad.valuation.schedules import (
    Terms,
    Timing,
    annuity_payments,
    assurance_payments,
    maturity_payment,
)
from frailgrad.valuation.status import Status, require_status


def annuity(
    status: Status,
    interest: Interest,
    *,
    term: float = math.inf,
    deferment: float = 0.0,
    timing: Timing = "due",
    frequency: int = 1,
    method: PaymentMethod = "uniform_deaths",
    increasing: bool = False,
) -> Array:
    """Value an annuity of 1 a year, paid while the status holds.

    Args:
        status: What the payments depend on, such as `life(mortality, 65)`.
        interest: An effective yearly rate, such as 0.05, or spot rates by term in years.
        term: The most years for which it is paid. By default it is paid for life.
        deferment: The years until it starts.
        timing: `due` (in advance), `immediate` (in arrears) or `continuous`.
        frequency: The number of payments a year.
        method: How several payments a year are valued: `uniform_deaths`, `woolhouse` or `exact`.
        increasing: Whether it pays 1 in its first year, 2 in its second, and so on.

    Returns:
        The EPV, or an array of them if the status has draws.

    Raises:
        InputError: If the term or the deferment is negative, the frequency is not a whole number,
            or a choice is unknown.

    Example:
        >>> from frailgrad.valuation import life
        >>> from frailgrad.models import Model
        >>> from frailgrad.models.baselines import Makeham
        >>> sult = Model(Makeham(alpha=2.7e-6, beta=0.116894, c=0.00022))
        >>> round(float(annuity(life(sult, 65), 0.05)), 3)
        13.55
    """
    _require_one_of(Timing, timing)
    _require_one_of(PaymentMethod, method)
    require_flag(increasing, "increasing")
    if number(frequency, "frequency") < 1 or frequency != int(frequency):
        raise InputError(f"frequency is a whole number of payments a year, not {frequency}.")
    curve = YieldCurve.of(interest)
    terms = terms_on(status, curve, term, deferment, frequency=int(frequency), method=method)
    return present_value(annuity_payments(terms, timing, increasing), {LIFE: status}, curve)


def assurance(
    status: Status,
    interest: Interest,
    *,
    term: float = math.inf,
    deferment: float = 0.0,
    continuous: bool = False,
    endowment: bool = False,
) -> Array:
    """Value an assurance of 1, paid when the status fails.

    Args:
        status: What the payments depend on, such as `life(mortality, 65)`.
        interest: An effective yearly rate, such as 0.05, or spot rates by term in years.
        term: The years of cover. By default it is a whole life assurance.
        deferment: The years until the cover starts.
        continuous: Whether it is paid at once, and not at the end of the year.
        endowment: Whether it also pays 1 at the end of the term if the status still holds.

    Returns:
        The EPV, or an array of them if the status has draws.

    Raises:
        InputError: If the term or the deferment is negative.

    Example:
        >>> from frailgrad.valuation import life
        >>> from frailgrad.models import Model
        >>> from frailgrad.models.baselines import Makeham
        >>> sult = Model(Makeham(alpha=2.7e-6, beta=0.116894, c=0.00022))
        >>> round(float(assurance(life(sult, 65), 0.05)), 4)
        0.3548
    """
    require_flag(continuous, "continuous")
    require_flag(endowment, "endowment")
    curve = YieldCurve.of(interest)
    terms = terms_on(status, curve, term, deferment)
    contract = assurance_payments(terms, continuous)
    if endowment:
        contract += maturity_payment(terms)
    return present_value(contract, {LIFE: status}, curve)


def pure_endowment(status: Status, interest: Interest, term: float) -> Array:
    """Value a payment of 1 at the end of a term, if the status still holds.

    Args:
        status: What the payments depend on, such as `life(mortality, 65)`.
        interest: An effective yearly rate, such as 0.05, or spot rates by term in years.
        term: The years until the payment.

    Returns:
        The EPV, or an array of them if the status has draws.

    Raises:
        InputError: If the term is negative.
    """
    curve = YieldCurve.of(interest)
    terms = terms_on(status, curve, term)
    contract = maturity_payment(terms)
    return present_value(contract, {LIFE: status}, curve)


def net_premium(
    status: Status, interest: Interest, *, term: float = math.inf, endowment: bool = False
) -> Array:
    """Work out the level premium for an assurance of 1, paid yearly in advance throughout its term.

    Args:
        status: What the payments depend on, such as `life(mortality, 65)`.
        interest: An effective yearly rate, such as 0.05, or spot rates by term in years.
        term: The years of cover. By default it is a whole life assurance.
        endowment: Whether it is an endowment assurance.

    Returns:
        The premium, or an array of them if the status has draws.

    Raises:
        InputError: If the term is negative.
    """
    benefit = assurance(status, interest, term=term, endowment=endowment)
    return benefit / annuity(status, interest, term=term)


def reserve(
    status: Status,
    interest: Interest,
    duration: int,
    *,
    term: float = math.inf,
    endowment: bool = False,
) -> Array:
    """Work out the net premium reserve of an assurance of 1, just before a premium.

    On a yield curve it earns the forward rates that today's curve implies.

    Args:
        status: The status at issue.
        interest: An effective yearly rate, such as 0.05, or spot rates by term in years.
        duration: The whole years for which the policy has been in force.
        term: The years of cover from issue. By default it is a whole life assurance.
        endowment: Whether it is an endowment assurance.

    Returns:
        The reserve, which is NaN where no policy can still be in force.

    Raises:
        InputError: If the duration is not a whole number within the term.
    """
    duration, term = number(duration, "duration"), number(term, "term", infinite=True)
    if not 0 <= duration <= term or duration != int(duration):
        raise InputError(f"duration is a whole number of years within the term, not {duration}.")
    premium = net_premium(status, interest, term=term, endowment=endowment)
    left = term - duration
    benefits = assurance(status, interest, term=left, deferment=duration, endowment=endowment)
    premiums = annuity(status, interest, term=left, deferment=duration)
    return prospective(benefits, premium * premiums, pure_endowment(status, interest, duration))


@np.errstate(invalid="ignore", divide="ignore")
def prospective(benefits: Array, premiums: Array, in_force: Array) -> Array:
    """A reserve, from the values at issue of what is still to come, and of 1 if it is in force."""
    return (benefits - premiums) / in_force


def terms_on(
    status: Status, curve: YieldCurve, term: float = math.inf, deferment: float = 0.0, **others: Any
) -> Terms:
    """With the term cut to the whole years in which the status can still hold."""
    require_status(status)
    term, deferment = number(term, "term", infinite=True), number(deferment, "deferment")
    if not (term >= 0 and deferment >= 0):
        raise InputError(f"term ({term}) and deferment ({deferment}) are years, 0 or more.")
    return terms_within(status.knots, curve, term, deferment, **others)


def terms_within(
    knots: Array, curve: YieldCurve, term: float, deferment: float, **others: Any
) -> Terms:
    """`terms_on` a status that has these knots."""
    years = min(term, max(math.ceil(knots[-1] - deferment), 0))
    return Terms(years=years, deferment=deferment, knots=knots, curve_terms=curve.terms, **others)


def _require_one_of(choices: object, given: str) -> None:
    known = list(get_args(choices))
    if given not in known:
        raise InputError(f"Unknown choice '{given}'. {suggestion(str(given), known)}")
