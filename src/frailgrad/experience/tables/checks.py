"""Whether a table's rates could be human mortality."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.plausibility import implausible, usual_force
from frailgrad.experience.tables.given import Given
from frailgrad.settings.intake import Intake

_CAUSES = {
    "high": "They may be per mille or per cent (`rates_per`), for several years, or factors.",
    "low": "They may be for a month, be scaled down twice (`rates_per`), or cover one cause alone.",
    "flat": "They may be factors, improvement rates, or rates of another decrement.",
    "steep": "The ages may not be in years.",
}
_DEATHS_AN_AGE = 1e6  # So that chance explains nothing.


def check_rates(rates: pd.DataFrame, given: Given, intake: Intake) -> None:
    """Warn of rates outside the human range, and ask about those far outside it."""
    adults = rates[rates["age"].between(15, 89) & (rates["qx"] < 1)]
    age, force = adults["age"].to_numpy() + 0.5, -np.log1p(-adults["qx"].to_numpy())
    exposure = _DEATHS_AN_AGE / usual_force(age)
    found = implausible(age, force * exposure, exposure) if intake.human else None
    if found is None:
        return
    level = np.median(force / usual_force(age))
    extreme = len(age) > 2 and (level > 100 or found.level < 1 / 300 or found.slope < -0.02)
    extreme |= len(age) > 9 and np.median(force) > 0.4 and not found.slope > 0.02
    if (extreme or given.sounds_like_another) and not intake.is_mortality:
        called = f"'{given.title[:120]}'" if given.title else "it"
        raise InputError(
            f"{given.name}: {called} does not look like a table of mortality: {found}. "
            f"{_CAUSES[found.fault]} If it is one as it stands, set `is_mortality` to true."
        )
    given.warn(f"It is outside the range of human mortality: {found}. {_CAUSES[found.fault]}")
