"""The life expectancies that a pension scheme's accounts disclose."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.groups import GroupTables
from frailgrad.intervals import limits
from frailgrad.models.mortality import Mortality
from frailgrad.study.records import SavedDraws, Tables
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.contracts import annuity
from frailgrad.valuation.short_rates import MOST_CUT, rates_end, share_outliving
from frailgrad.valuation.status import along, valued_ages

_AGE, _AGES_NOW = 65, (65, 45)


def life_expectancies(lives: Sequence[tuple[ValuedLife, SavedDraws]]) -> Tables:
    """The complete expectation at 65 along the cohort, at ultimate rates."""
    tables = GroupTables()
    for life, saved in lives:
        basis, draws, rows = life.basis, life.draws(saved), []
        closing_age = basis.settings.closing_age
        mortality, drawn = basis.mortality(life.rates, duration=math.inf), None
        if draws is not None:
            own = life.population.valued(draws)
            drawn = basis.mortality(own, estimate=life.rates, duration=math.inf)
        for now in _AGES_NOW:
            row = {"age_now": now, "age": _AGE, "ex_complete": math.nan}
            row |= {"lower": math.nan, "upper": math.nan}
            if _has_rates(mortality.for_life_aged(now), closing_age):
                row["ex_complete"] = float(_expectation(mortality, now, closing_age))
                if drawn:
                    with np.errstate(all="ignore"):
                        values = np.atleast_1d(_expectation(drawn, now, closing_age))
                    row["lower"], row["upper"] = map(float, limits(values))
            rows.append(row)
        table = pd.DataFrame(rows).assign(**basis.projection.columns())
        life.add_to(tables, {"life_expectancy": table})
    return tables.stacked()


def _expectation(mortality: Mortality, now: int, closing_age: int) -> Array:
    return annuity(along(mortality.for_life_aged(now), _AGE, closing_age), 0, timing="continuous")


def _has_rates(mortality: Mortality, closing_age: int) -> bool:
    """From 65 until few lives are left."""
    (first, last), end = valued_ages(mortality, closing_age), rates_end(mortality, closing_age)
    if not first <= _AGE <= last:
        return False
    status = along(mortality, _AGE, closing_age)
    return end is None or share_outliving(status, end - _AGE, math.inf) <= MOST_CUT
