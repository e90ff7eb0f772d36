"""A seeded pension scheme with spouses, as its membership file would stand on any day."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.checks import whole_number
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import Anniversaries, day_number
from frailgrad.experience.read.spellings import SEXES
from frailgrad.models.mortality import Mortality
from frailgrad.simulation.portfolios import ages_at_death

_YEAR, _MARRIED, _HUSBAND_OLDER_BY = 365.25, 0.7, 3
_REVALUATION, _GUARANTEE, _SPOUSES_SHARE = 0.025, 5, 0.5


def simulate_scheme(
    laws: Mapping[str, Mortality],
    lives: int,
    entry_ages: tuple[float, float],
    period: tuple[date, date],
    seed: int,
) -> pd.DataFrame:
    """Those who were members on the period's first day, at the end of its last.

    With the same seed and first day, a later period follows the same lives further. A member who
    has died stays in the file, and any spouse then gets a row.
    """
    lives, seed = whole_number(lives, "lives", least=1), whole_number(seed, "seed")
    first, end = day_number(period[0]), day_number(period[1]) + 1
    if not (first < end and 25 <= entry_ages[0] <= entry_ages[1] <= 110):
        raise InputError(
            "A scheme needs ages from 25 to 110, and a period that starts before it ends."
        )
    random = np.random.default_rng(seed)
    sex = random.integers(len(SEXES), size=lives)
    birth = first - np.ceil(random.uniform(*entry_ages, lives) * _YEAR).astype(int)
    older_by = np.where(sex == SEXES.index("male"), -_HUSBAND_OLDER_BY, _HUSBAND_OLDER_BY)
    spouse_birth = birth - np.round(random.normal(older_by, 3).clip(-10, 10) * _YEAR).astype(int)
    is_married = random.random(lives) < _MARRIED
    start_age, increase = random.choice([60, 65], lives), random.choice([0, 0.03], lives)
    pension = random.lognormal(9, 0.7, lives)
    is_alive = _survives(laws, sex, birth, (first, end), random)
    has_spouse = is_married & _survives(laws, 1 - sex, spouse_birth, (first, end), random)

    then, now = (Anniversaries.of(birth).exact(day) for day in (first, end))
    waited = np.minimum(now, start_age) - np.minimum(then, start_age)
    rises = np.floor(np.maximum(now, start_age)) - np.floor(np.maximum(then, start_age))
    members = pd.DataFrame(
        {
            "id": [f"M{number}" for number in range(1, lives + 1)],
            "sex": np.take(SEXES, sex),
            "birth_date": birth.astype("M8[D]"),
            "status": np.where(now < start_age, "deferred", "retired"),
            "pension": (pension * (1 + _REVALUATION) ** waited * (1 + increase) ** rises).round(2),
            "start_age": start_age,
            "increase": increase,
            "revaluation": _REVALUATION,
            "guarantee": _GUARANTEE,
            "spouse_share": _SPOUSES_SHARE * has_spouse,
            "spouse_birth_date": np.where(has_spouse, spouse_birth, np.nan).astype("M8[D]"),
        }
    )
    spouses = members.assign(
        id="S" + members["id"].str[1:],
        sex=np.take(SEXES, 1 - sex),
        birth_date=spouse_birth.astype("M8[D]"),
        pension=(_SPOUSES_SHARE * members["pension"]).round(2),
        start_age=(start_age + Anniversaries.of(spouse_birth).exact(end) - now).round(4),
        guarantee=0,
        spouse_share=0.0,
        spouse_birth_date=pd.NaT,
    )
    members["status"] = members["status"].where(is_alive, "died")
    spouses["status"] = spouses["status"].where(has_spouse, "died")
    table = pd.concat([members, spouses[is_married & ~is_alive]], ignore_index=True)
    return table.assign(origin="simulated")


def _survives(
    laws: Mapping[str, Mortality],
    sex: Array,
    birth: Array,
    days: tuple[int, int],
    random: np.random.Generator,
) -> Array:
    entry, exit = (Anniversaries.of(birth).exact(day) for day in days)
    survives = np.empty(len(sex), bool)
    for code, name in enumerate(SEXES):
        own = sex == code
        survives[own] = np.isinf(ages_at_death(laws[name], entry[own], exit[own], random))
    return survives
