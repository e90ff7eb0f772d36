"""The test for deaths that tail off in a study's last months, as they do when reports are late."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
from scipy.special import betainc, xlogy

from frailgrad.arrays import Array
from frailgrad.intervals import poisson_limits
from frailgrad.printing import p_in_words

_WINDOWS = (2, 4, 9, 13, 26)
_WEEKS_IN_A_YEAR = 52
# The season alone can take the deaths of some weeks down to this share of the year's.
_SUMMER = 0.85
_LEAST_EXPECTED = 5
# The advice is to end where this share of the deaths has been reported.
_COMPLETE = 0.98


@dataclass(frozen=True, kw_only=True)
class TailOff:
    """In the last `weeks`, where the shortfall is clearest. `p_value` allows for that choice."""

    weeks: int
    actual: float
    expected: float
    p_value: float
    fails: bool
    complete_until: date | None
    """Where the period should then end, if any of it is complete."""

    def __str__(self) -> str:
        found = (
            f"the last {self.weeks} weeks have {self.actual:,.0f} deaths, where the months before "
            f"them lead one to expect {self.expected:,.0f} ({p_in_words(self.p_value)})"
        )
        if not self.fails:
            return f"Deaths do not tail off at the end of the data: {found}."
        return f"Deaths tail off at the end of the data, as they do when reports are late: {found}."


@np.errstate(divide="ignore", invalid="ignore")
def tail_off(
    last_weeks: Mapping[str, Any],
    dispersion: float,
    significance: float,
    shock_years: Collection[int] = (),
    shortest: int = 0,
) -> TailOff | None:
    """From the summary of that name. There is no test if too few deaths are expected.

    The weeks of `shock_years` are no yardstick. No fewer days than the `shortest` are tested.
    """
    deaths, expected = (np.array(last_weeks[x], float) / dispersion for x in ("deaths", "expected"))
    last_day, found = date.fromisoformat(last_weeks["last_day"]), []
    years = [(last_day - timedelta(days=7 * week + 3)).year for week in range(len(deaths))]
    ordinary = np.flatnonzero(~np.isin(years, list(shock_years)))
    for weeks in (weeks for weeks in _WINDOWS if 7 * weeks >= shortest):
        before = ordinary[ordinary >= weeks][:_WEEKS_IN_A_YEAR]
        seen, earlier = deaths[:weeks].sum(), deaths[before].sum()
        level = earlier / expected[before].sum()
        due = expected[:weeks].sum() * level
        if not (due >= _LEAST_EXPECTED and earlier >= due):
            continue
        # A shortfall that came a year earlier too is the season's, or that of how dates are kept.
        a_year_ago = slice(_WEEKS_IN_A_YEAR, _WEEKS_IN_A_YEAR + weeks)
        then = poisson_limits(deaths[a_year_ago].sum())[1] / expected[a_year_ago].sum()
        least = due * min(_SUMMER, then / level)
        p_value = betainc(earlier, seen + 1, earlier / (earlier + least))
        found.append((float(p_value), weeks, seen, due))
    if not found:
        return None
    p_value, weeks, seen, due = min(found)
    p_value, end = min(p_value * len(found), 1.0), None
    if p_value < significance:
        end = _month_end_before(last_day - timedelta(weeks=_weeks_short(deaths, expected)))
        if expected[-1] == 0 and not expected[(last_day - end).days // 7 + 1 :].any():
            end = None
    return TailOff(
        weeks=weeks,
        actual=seen * dispersion,
        expected=due * dispersion,
        p_value=p_value,
        fails=p_value < significance,
        complete_until=end,
    )


def _weeks_short(deaths: Array, expected: Array) -> float:
    """By the likeliest delay that is some weeks with no reports, and then exponential."""
    silent, mean = (x.reshape(-1, 1) for x in np.meshgrid(np.arange(60), np.geomspace(0.2, 26, 30)))
    waited = np.maximum(np.arange(len(deaths)) + 0.5 - silent, 0)
    fitted = np.maximum(expected, 1e-9) * np.maximum(-np.expm1(-waited / mean), 0.01)
    fitted *= deaths.sum() / fitted.sum(axis=1, keepdims=True)
    best = np.argmax(xlogy(deaths, fitted).sum(axis=1))
    return float(silent[best, 0] - mean[best, 0] * np.log1p(-_COMPLETE))


def _month_end_before(day: date) -> date:
    """The day itself, if it ends its month."""
    return (day + timedelta(days=1)).replace(day=1) - timedelta(days=1)
