"""Expected present values of payments of 1 that depend on a status.

Each function returns one number, or one for each draw if the status has draws.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, get_args

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import number, require_flag
from frailgrad.errors import InputError
from frailgrad.settings.base import suggestion
from frailgrad.settings.valuation import PaymentMethod
from frailgrad.valuation.interest import Interest, YieldCurve
from frailgrad.valuation.status import Status, interpolate, require_status

Timing = Literal["due", "immediate", "continuous"]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# Under very heavy mortality a whole integral lies in its first days, so that year is cut finer.
_FIRST_YEAR = 2.0 ** -np.arange(1, 13)
_ROUNDING = 1e-9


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
    _, values = _instalments(
        status, interest, term, deferment, timing, frequency, method, increasing
    )
    return np.sum(values, axis=-1)


def annuity_by_year(
    status: Status,
    interest: Interest,
    *,
    deferment: float = 0.0,
    timing: Timing = "due",
    frequency: int = 1,
    method: PaymentMethod = "uniform_deaths",
    increasing: bool = False,
) -> Array:
    """The part of a lifelong `annuity` that is paid in each year after the deferment."""
    year, values = _instalments(
        status, interest, math.inf, deferment, timing, frequency, method, increasing
    )
    firsts = np.unique(year, return_index=True)[1]
    return np.add.reduceat(values, firsts, axis=-1) if len(firsts) else values


def _instalments(
    status: Status,
    interest: Interest,
    term: float,
    deferment: float,
    timing: Timing,
    frequency: int,
    method: PaymentMethod,
    increasing: bool,
) -> tuple[Array, Array]:
    """The year of each payment of an annuity, and its value."""
    _require_one_of(Timing, timing)
    _require_one_of(PaymentMethod, method)
    require_flag(increasing, "increasing")
    if number(frequency, "frequency") < 1 or frequency != int(frequency):
        raise InputError(f"frequency is a whole number of payments a year, not {frequency}.")
    curve = YieldCurve.of(interest)
    years = _years_running(status, term, deferment)
    if timing == "continuous":
        elapsed, amounts = _quadrature(status, curve, deferment, years)
        year = np.floor(elapsed)
    else:
        late = timing == "immediate"
        count = years * frequency
        parts = np.arange(math.floor(count + _ROUNDING) if late else math.ceil(count - _ROUNDING))
        elapsed, amounts = (parts + late) / frequency, np.full(len(parts), 1 / frequency)
        year = parts // frequency
    value_of_one = _METHODS[method if frequency > 1 and timing != "continuous" else "exact"]
    values = value_of_one(status, curve, deferment, elapsed)
    return year, values * (amounts * (year + 1) if increasing else amounts)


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
    years = _years_running(status, term, deferment)
    if continuous:
        # The integral of v(t) S(t) mu(t), taken by parts so that it needs no hazard.
        elapsed, weights = _quadrature(status, curve, deferment, years)
        times = deferment + np.concatenate([[0], elapsed, [years]])
        alive = status.survival(times)
        failed = alive[..., :1] - alive[..., 1:]
        weights = np.append(weights * curve.forward(deferment + elapsed), 1)
        claims = failed * (weights * curve.discount(times[1:]))
    else:
        claims = _claims_by_year(status, curve, deferment, years)
    value = np.sum(claims, axis=-1)
    return value + pure_endowment(status, interest, deferment + years) if endowment else value


def assurance_by_year(status: Status, interest: Interest, *, continuous: bool = False) -> Array:
    """The part of a whole-life `assurance` that is paid for failure in each year."""
    years = _years_running(status, math.inf, 0)
    if not continuous:
        return _claims_by_year(status, YieldCurve.of(interest), 0, years)
    each = partial(assurance, status, interest, term=1, continuous=True)
    return np.stack([each(deferment=year) for year in range(int(years))], axis=-1)


def _claims_by_year(status: Status, curve: YieldCurve, deferment: float, years: float) -> Array:
    anniversaries = np.arange(math.ceil(years) + 1.0)
    alive = status.survival(deferment + np.minimum(anniversaries, years))
    return (alive[..., :-1] - alive[..., 1:]) * curve.discount(deferment + anniversaries[1:])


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
    years = np.array([_years_running(status, term, 0)], dtype=float)
    return _exact(status, YieldCurve.of(interest), 0, years).sum(axis=-1)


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
    return reserve_at_premium(status, interest, duration, premium, term, endowment)


def reserve_at_premium(
    status: Status, interest: Interest, duration: int, premium: Array, term: float, endowment: bool
) -> Array:
    """The `reserve` of a policy whose premium is known."""
    left = term - duration
    benefits = assurance(status, interest, term=left, deferment=duration, endowment=endowment)
    premiums = annuity(status, interest, term=left, deferment=duration)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (benefits - premium * premiums) / pure_endowment(status, interest, duration)


def _exact(status: Status, curve: YieldCurve, start: float, elapsed: Array) -> Array:
    """The value of 1 paid at each time `start + elapsed` if the status then holds."""
    return status.survival(start + elapsed) * curve.discount(start + elapsed)


def _uniform_deaths(status: Status, curve: YieldCurve, start: float, elapsed: Array) -> Array:
    alive = interpolate(start + elapsed, status.knots, status.survival(status.knots))
    return alive * curve.discount(start + elapsed)


def _woolhouse(status: Status, curve: YieldCurve, start: float, elapsed: Array) -> Array:
    """Values that are linear between anniversaries sum to Woolhouse's first two terms."""
    anniversaries = np.arange(elapsed.max(initial=0) + 2)
    return interpolate(elapsed, anniversaries, _exact(status, curve, start, anniversaries))


_METHODS: dict[PaymentMethod, Callable[[Status, YieldCurve, float, Array], Array]] = {
    "uniform_deaths": _uniform_deaths,
    "woolhouse": _woolhouse,
    "exact": _exact,
}


def _years_running(status: Status, term: float, deferment: float) -> float:
    """The term, cut to the whole years in which the status can still hold."""
    require_status(status)
    term, deferment = number(term, "term", infinite=True), number(deferment, "deferment")
    if not (term >= 0 and deferment >= 0):
        raise InputError(f"term ({term}) and deferment ({deferment}) are years, 0 or more.")
    return min(term, max(math.ceil(status.horizon - deferment), 0))


def _quadrature(
    status: Status, curve: YieldCurve, start: float, years: float
) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on (0, years) after `start`, never straddling a kink."""
    kinks = [status.knots - start, curve.terms - start, np.arange(years + 1), _FIRST_YEAR]
    edges = np.unique(np.clip(np.concatenate(kinks), 0, years))
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()


def _require_one_of(choices: object, given: str) -> None:
    known = list(get_args(choices))
    if given not in known:
        raise InputError(f"Unknown choice '{given}'. {suggestion(str(given), known)}")
