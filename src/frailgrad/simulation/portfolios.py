"""Seeded portfolios with known mortality, in the layouts that a study reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from frailgrad.arrays import Array
from frailgrad.checks import number, pair, pair_of_numbers, require_type, whole_number
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import FIRST_DAY, LAST_DAY, Anniversaries, day_number
from frailgrad.experience.expose.exposure import exposure_by_age
from frailgrad.experience.read.spellings import SEXES
from frailgrad.models.fitted import MortalityOrFit, mortality_of
from frailgrad.models.mortality import Mortality

_YEAR = 365.25
_STEPS_A_YEAR = 256
_CERTAIN_DEATH = 1e6  # A cumulative hazard that stands in for infinity.
_IN_FORCE_AT_START = 0.7


@dataclass(frozen=True)
class _Portfolio:
    """Lives watched from the day `start` until they die, lapse or reach `stop`, in exact ages."""

    sex: pd.Categorical
    sum_assured: Array
    birth: Array
    start: Array
    stop: Array
    lapsed: Array
    entry: Array
    exit: Array
    died: Array


def simulate(
    mortality: MortalityOrFit | Mapping[str, MortalityOrFit],
    lives: int,
    shape: str = "census",
    *,
    entry_ages: tuple[float, float] = (50, 90),
    period: tuple[date, date] = (date(2015, 1, 1), date(2024, 12, 31)),
    lapse_rate: float = 0.03,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate a portfolio with a known mortality.

    Seven lives in ten enter on the period's first day, and the rest evenly through it.

    Args:
        mortality: A mortality or a fit for everyone, or one for each label of the sex column.
        lives: The number of lives.
        shape: `census` by dates, `lives` by age, or `grouped` by sex and age.
        entry_ages: The range over which ages at entry are spread evenly.
        period: The first and last day of observation.
        lapse_rate: The constant force of lapse.
        seed: The seed of the random numbers. One seed gives the same lives in every shape.

    Returns:
        The records. Their column `origin` says that they are simulated.

    Raises:
        InputError: If the shape is unknown, or a number or date is out of range.

    Example:
        >>> from frailgrad.models import Model
        >>> from frailgrad.models.baselines import Makeham
        >>> sult = Model(Makeham(alpha=2.7e-6, beta=0.116894, c=0.00022))
        >>> policies = simulate(sult, 500, seed=1)
        >>> len(policies), set(policies["origin"])
        (500, {'simulated'})
    """
    lives, seed = whole_number(lives, "lives", least=1), whole_number(seed, "seed")
    entry_ages = pair_of_numbers(entry_ages, "entry_ages")
    lapse_rate = number(lapse_rate, "lapse_rate", least=0)
    for day in pair(period, "period", "a pair of dates"):
        require_type(day, "period", date, "dates, such as `datetime.date(2015, 1, 1)`")
    first, last = (day_number(date(day.year, day.month, day.day)) for day in period)
    if shape not in _LAYOUTS:
        raise InputError(f"Unknown shape '{shape}'. Known: {', '.join(_LAYOUTS)}.")
    if not 0 <= entry_ages[0] <= entry_ages[1]:
        raise InputError("Give the youngest entry age, 0 or more, and then the oldest.")
    if not FIRST_DAY + entry_ages[1] * _YEAR < first <= last <= LAST_DAY:
        raise InputError("The period must start before it ends, with all dates in 1600 to 2399.")
    laws = _by_sex(mortality)
    random = np.random.default_rng(seed)
    sex = random.integers(len(laws), size=lives, dtype=np.int8)
    joins = random.integers(first, last + 1, lives, dtype=np.int32)
    start = np.where(random.random(lives) < _IN_FORCE_AT_START, np.int32(first), joins)
    birth = start - np.ceil(random.uniform(*entry_ages, lives) * _YEAR).astype(np.int32)
    with np.errstate(divide="ignore"):
        lapse = start + np.ceil(random.exponential(_YEAR, lives) / lapse_rate)
    stop = np.minimum(lapse, last + 1).astype(np.int32)
    birthdays = Anniversaries.of(birth)
    entry, exit = birthdays.exact(start), birthdays.exact(stop)
    death = np.empty(lives)
    for code, law in enumerate(laws.values()):
        rows = np.flatnonzero(sex == code)
        death[rows] = ages_at_death(law, entry[rows], exit[rows], random)
    portfolio = _Portfolio(
        pd.Categorical.from_codes(sex, list(laws)),
        1000 * np.ceil(random.lognormal(3.5, 0.8, lives)).astype(np.int64),
        birth,
        start,
        stop,
        lapse <= last + 1,
        entry,
        np.minimum(death, exit),
        death <= exit,
    )
    table = _LAYOUTS[shape](portfolio)
    table["origin"] = pd.Categorical.from_codes(np.zeros(len(table), np.int8), ["simulated"])
    return table


def _by_sex(given: MortalityOrFit | Mapping[str, MortalityOrFit]) -> dict[str, Mortality]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(SEXES, mortality_of(given))
    if not given:
        raise InputError("`mortality` is empty. Give one for each label of the sex column.")
    return {sex: mortality_of(own, f"mortality[{sex!r}]") for sex, own in given.items()}


def ages_at_death(law: Mortality, entry: Array, exit: Array, random: np.random.Generator) -> Array:
    """By inverting the cumulative hazard on a fine grid. Infinite for those who reach `exit`."""
    if not len(entry):
        return entry
    youngest = np.floor(entry.min())
    ages = np.arange(youngest, np.ceil(exit.max()) + 1 / _STEPS_A_YEAR, 1 / _STEPS_A_YEAR)
    with np.errstate(over="ignore"):
        hazard = np.minimum(-law.log_survival(ages, youngest), _CERTAIN_DEATH)
    hazard[np.logical_or.accumulate(hazard == _CERTAIN_DEATH)] = _CERTAIN_DEATH

    def hazard_to(age: Array) -> Array:
        steps = (age - youngest) * _STEPS_A_YEAR
        below = np.minimum(steps.astype(np.intp), len(ages) - 2)
        return np.asarray(hazard[below] + (steps - below) * np.diff(hazard)[below])

    at_entry = hazard_to(entry)
    if np.isnan(hazard).any() or at_entry.max() == _CERTAIN_DEATH:
        raise InputError(
            f"The mortality does not cover the ages {youngest:g} to {ages[-1]:g} that the "
            "portfolio reaches. Narrow the entry ages or shorten the period."
        )
    fatal = at_entry + random.exponential(size=len(entry))
    dies = fatal <= hazard_to(exit)
    death = np.full(len(entry), np.inf)
    death[dies] = np.interp(fatal[dies], hazard, ages).clip(entry[dies] + 1e-9, exit[dies])
    return death


def _census(portfolio: _Portfolio) -> pd.DataFrame:
    def dates(days: Array, blank: Array | None = None) -> pd.arrays.ArrowExtensionArray:
        return pd.arrays.ArrowExtensionArray(pa.array(days, mask=blank).cast(pa.date32()))

    died = portfolio.died
    birthdays, age = Anniversaries.of(portfolio.birth[died]), portfolio.exit[died]
    years = age.astype(np.int32)
    birthday, following = birthdays.day(years), birthdays.day(years + 1)
    exit = portfolio.stop - 1
    exit[died] = np.minimum(exit[died], birthday + (age - years) * (following - birthday))
    status = np.where(died, 2, portfolio.lapsed).astype(np.int8)
    return pd.DataFrame(
        {
            "id": np.arange(1, len(died) + 1),
            "sex": portfolio.sex,
            "birth_date": dates(portfolio.birth),
            "entry_date": dates(portfolio.start),
            "exit_date": dates(exit, blank=status == 0),
            "status": pd.Categorical.from_codes(status, ["active", "lapsed", "died"]),
            "sum_assured": portfolio.sum_assured,
        }
    )


def _lives(portfolio: _Portfolio) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "id": np.arange(1, len(portfolio.died) + 1),
            "sex": portfolio.sex,
            "entry_age": portfolio.entry,
            "exit_age": portfolio.exit,
            "died": portfolio.died.astype(np.int8),
            "sum_assured": portfolio.sum_assured,
        }
    )


def _grouped(portfolio: _Portfolio) -> pd.DataFrame:
    tables = [
        exposure_by_age(rows["entry_age"], rows["exit_age"], rows["died"]).assign(sex=sex)
        for sex, rows in _lives(portfolio).groupby("sex")
    ]
    table = pd.concat(tables, ignore_index=True).rename(columns={"central_exposure": "exposure"})
    return table[["sex", "age", "deaths", "exposure"]].astype({"deaths": int})


_LAYOUTS = {"census": _census, "lives": _lives, "grouped": _grouped}
