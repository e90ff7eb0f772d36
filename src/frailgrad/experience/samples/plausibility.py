"""The last check on any experience or table: could its level and slope be human mortality?

The bounds are wide. The lower is below preferred lives at each policy duration, and the upper is
above the populations of the eighteenth century and the disabled.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array

_ADULT, _LEAST_SPAN = 35, 15
_FLATTEST, _STEEPEST = 0.015, 0.2
_DEVIATIONS = 3


def usual_force(age: Array) -> Array:
    """A middling population's force of mortality."""
    return np.minimum(5e-4 + 3e-5 * np.exp(0.1 * np.minimum(age, 130)) + 0.01 * (age < 1), 0.7)


def _least_force(age: Array) -> Array:
    return np.minimum(3e-5 + 3e-6 * np.exp(0.105 * np.minimum(age, 130)), 0.1)


def _most_force(age: Array) -> Array:
    return np.minimum(0.04 + 2e-4 * np.exp(0.092 * np.minimum(age, 130)) + 0.5 * np.exp(-age), 2)


@dataclass(frozen=True)
class Finding:
    """`fault` is high, low, flat or steep. `level` is the ratio to a middling population."""

    fault: str
    level: float
    slope: float

    def __str__(self) -> str:
        if self.fault == "high":
            return f"the rates are about {self.level:,.0f} times those of an ordinary population"
        if self.fault == "low":
            return f"the rates are about 1/{1 / self.level:,.0f} of those of an ordinary population"
        return (
            f"the adult rates change by {np.expm1(self.slope):+.1%} for each year of age, where "
            "+5% to +14% is usual"
        )


def lightest_share(age: Array, duration: Array, exposure: Array) -> float:
    """How far selection may bring the deaths of this exposure below the lower bound."""
    selection = np.minimum(0.15 + 0.05 * duration, 1)
    return float(np.average(selection, weights=exposure * _least_force(age)))


def implausible(
    age: Array, deaths: Array, exposure: Array, lightest: float = 1.0
) -> Finding | None:
    """What is out of the human range by more than chance explains. `age` is exact."""
    total = deaths.sum()
    if not total:
        return None
    level, margin = total / (exposure @ usual_force(age)), _DEVIATIONS * np.sqrt(total) + 3
    slope, error = _slope(age, deaths, exposure)
    faults = {
        "high": total - margin > exposure @ _most_force(age),
        "low": total + margin < lightest * exposure @ _least_force(age),
        "flat": slope + _DEVIATIONS * error < _FLATTEST,
        "steep": slope - _DEVIATIONS * error > _STEEPEST,
    }
    return next((Finding(fault, level, slope) for fault, holds in faults.items() if holds), None)


def _slope(age: Array, deaths: Array, exposure: Array) -> tuple[float, float]:
    """The slope of ln mu at adult ages, by least squares on five-year groups, and its error."""
    adult = (age >= _ADULT) & (age < 95)
    group = (age[adult] // 5).astype(int)
    died, lived, aged = (np.bincount(group, x[adult]) for x in (deaths, exposure, exposure * age))
    some = died >= 3
    died, lived, middle = died[some], lived[some], aged[some] / lived[some]
    if len(died) < 3 or np.ptp(middle) < _LEAST_SPAN:
        return np.nan, np.nan
    apart = middle - np.average(middle, weights=died)
    information = died @ apart**2
    return float((died * apart) @ np.log(died / lived) / information), float(information**-0.5)
