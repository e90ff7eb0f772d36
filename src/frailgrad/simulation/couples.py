"""Seeded couples with known joint mortality, in the layout that a study reads."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.checks import number, pair_of_numbers, whole_number
from frailgrad.errors import InputError
from frailgrad.models.fitted import Fitted, model_of
from frailgrad.models.joint import JointModel

OLDEST = 130.0


def simulate_couples(
    model: JointModel | Fitted,
    couples: int,
    *,
    entry_ages: tuple[float, float] = (55, 80),
    age_gaps: tuple[float, float] = (-7, 1),
    years: float = 10,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate couples who are both alive at entry.

    Args:
        model: Their joint mortality, or a fit of it.
        couples: The number of couples.
        entry_ages: The range over which the first life's age at entry is spread evenly.
        age_gaps: The same for the years by which the second life is older.
        years: How long they are observed. Nobody is observed beyond 130.
        seed: The seed of the random numbers.

    Returns:
        Two rows for each couple. `sex` holds the model's labels, and `origin` says that the lives
        are simulated.

    Raises:
        InputError: If a number is out of range.
    """
    model = model_of(model, "model", JointModel)
    couples, seed = whole_number(couples, "couples", least=1), whole_number(seed, "seed")
    entry_ages = pair_of_numbers(entry_ages, "entry_ages")
    age_gaps = pair_of_numbers(age_gaps, "age_gaps")
    if number(years, "years", infinite=True) <= 0:
        raise InputError(f"`years` must be above 0, not {years:g}.")
    youngest, oldest = entry_ages[0] + min(age_gaps[0], 0), entry_ages[1] + max(age_gaps[1], 0)
    ordered = entry_ages[0] <= entry_ages[1] and age_gaps[0] <= age_gaps[1]
    if not (ordered and youngest >= 0 and oldest < OLDEST):
        raise InputError(
            "Give `entry_ages` and `age_gaps` lowest first, and such that both lives enter between "
            f"0 and {OLDEST:g}."
        )
    random = np.random.default_rng(seed)
    entry = random.uniform(*entry_ages, couples) + np.zeros((2, 1))
    entry[1] += random.uniform(*age_gaps, couples)
    stop = np.minimum(entry + years, OLDEST)
    fatal = -random.exponential(size=entry.shape)

    first = model.with_partner(0, entry[1])
    exit, died = _exit(lambda age: first.log_survival(age, entry[0]), fatal[0], entry[0], stop[0])

    def second(age: Array) -> Array:
        """Log survival, given how the first life's spell ends."""
        now, then = (exit, age), (exit, entry[1])
        news = model.log_hazard(0, now) - model.log_hazard(0, then)
        return model.log_survival(now, then) + np.where(died, news, 0)

    exits, deaths = zip((exit, died), _exit(second, fatal[1], entry[1], stop[1]), strict=True)
    return pd.DataFrame(
        {
            "couple_id": np.repeat(np.arange(1, couples + 1), 2),
            "sex": np.tile(model.labels, couples),
            "entry_age": entry.ravel("F"),
            "exit_age": np.ravel(exits, "F"),
            "died": np.ravel(deaths, "F").astype(np.int8),
            "origin": "simulated",
        }
    )


def _exit(
    log_survival: Callable[[Array], Array], fatal: Array, entry: Array, stop: Array
) -> tuple[Array, Array]:
    """The age at which log survival falls to `fatal`, or else `stop`, and which of them it is."""
    with np.errstate(all="ignore"):
        at_stop = log_survival(stop)
        if np.isnan(at_stop).any():
            raise InputError(
                f"The model does not cover the ages {entry.min():g} to {stop.max():g} that the "
                "couples reach. Narrow the entry ages or shorten the years."
            )
        alive, dead = entry, stop
        for _ in range(math.ceil(math.log2(OLDEST / 1e-9))):
            middle = (alive + dead) / 2
            reached = log_survival(middle) > fatal
            alive, dead = np.where(reached, middle, alive), np.where(reached, dead, middle)
    return dead, at_stop <= fatal
