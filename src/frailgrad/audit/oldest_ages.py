"""Whether the rates at the oldest ages are those of human lives."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from frailgrad.models.mortality import Mortality

HUMAN_Q = {100: (0.25, 0.55), 110: (0.40, 0.85)}
"""The range of q in reliable records and recent published tables, at two ages."""


def too_light(mortality: Mortality) -> bool:
    """Whether q is under the human range, or falls."""
    first, last = q = mortality.q(np.array([*HUMAN_Q], float))
    return bool(last < first or np.any(q < [low for low, _ in HUMAN_Q.values()]))


def implausible_rates(mortality: Mortality, closing_age: int) -> Iterator[str]:
    """A warning if q leaves the human range at an age that the life table shows."""
    faults = []
    for age, (low, high) in HUMAN_Q.items():
        with np.errstate(all="ignore"):
            q = float(mortality.q(float(age)))
        if age < closing_age and (q < low or high < q < 1):
            faults.append(f"q at {age} is {q:.3g}, against a usual {low:.2f} to {high:.2f}")
    if faults:
        yield (
            f"The rates at the oldest ages are implausible for human lives: {'; '.join(faults)}. "
            "closure_comparison.csv shows what that does to each value, and `closure` changes it."
        )
