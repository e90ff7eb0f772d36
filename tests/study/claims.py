"""Lists of deaths with a known truth, drawn without the library."""

import numpy as np
import pandas as pd

FIRST, END = pd.Timestamp("2005-01-01"), pd.Timestamp("2025-01-01")


def claims(alpha, beta, lives, ages, years=20, seed=1, variance=0.0):
    """The deaths, in the `years` to 2024, of lives under Gompertz's law with gamma frailty.

    Half are covered from the start, and the others join on a later day.
    """
    random = np.random.default_rng(seed)
    first = END - pd.DateOffset(years=years)
    days = (END - first).days
    entry = random.integers(0, days, lives) * (random.random(lives) < 0.5)
    age = random.uniform(*ages, lives)
    before = alpha / beta * np.expm1(beta * age)
    frailty = random.gamma(1 / variance, 1 / (1 / variance + before)) if variance else 1.0
    at_death = np.log1p(beta / alpha * (before + random.exponential(size=lives) / frailty)) / beta
    offsets = {
        "birth_date": entry - np.round(age * 365.25),
        "entry_date": entry,
        "death_date": entry + np.floor((at_death - age) * 365.25),
    }
    dying = offsets["death_date"] < days
    return pd.DataFrame(
        {name: first + pd.to_timedelta(x[dying], "D") for name, x in offsets.items()}
    )


def period(years=20):
    return f"{2025 - years}-01-01", "2024-12-31"


def gompertz_table(alpha, beta):
    ages = np.arange(0, 121)
    return pd.DataFrame(
        {"age": ages, "qx": -np.expm1(-alpha / beta * np.exp(beta * ages) * np.expm1(beta))}
    )


def annuity_due(alpha, beta, age, interest=0.05):
    years = np.arange(121 - age)
    return np.sum(
        np.exp(-alpha / beta * np.exp(beta * age) * np.expm1(beta * years))
        / (1 + interest) ** years
    )
