"""Simulated lives and extracts, and sums over them that use none of the library's code."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

ALPHA, BETA = 3e-5, 0.1
FIRST, LAST = pd.Timestamp("2017-01-01"), pd.Timestamp("2020-12-31")
PERIOD = (FIRST.date(), LAST.date())
YEAR_ENDS = [pd.Timestamp(year, 12, 31) for year in range(2016, 2021)]
DAY = timedelta(days=1)


def hazard(start, end):
    return ALPHA / BETA * (np.exp(BETA * end) - np.exp(BETA * start))


def true_q(age):
    return -np.expm1(-hazard(age, age + 1))


def cells(ages=range(55, 95), start=0.0, level=1.0, **labels):
    """Without noise. Each age begins so many years after that birthday."""
    age = np.array(ages)
    deaths = 1e4 * level * ALPHA * np.exp(BETA * (age + start + 0.5))
    return pd.DataFrame({**labels, "age": age, "deaths": deaths, "central_exposure": 1e4})


def table(start=0.0, header="age", ages=range(30, 125), level=1.0):
    age = np.array(ages)
    return pd.DataFrame(
        {header: age, "qx": -np.expm1(-level * hazard(age + start, age + start + 1))}
    )


def overall(results, model="table"):
    """Actual over expected deaths, for each group."""
    ratios = results.table("actual_expected", {"model": model, "split": "all"})["ratio"]
    return ratios.item() if len(ratios) == 1 else list(ratios)


def scheme(seed, count=400, changing=True):
    """Members who join, retire at random, get 4% each 1 April, and die or leave."""
    random = np.random.default_rng(seed)

    def after(start, years):
        return start + pd.to_timedelta(np.minimum(years, 60) * 365.25, "D").floor("D")

    joins_later = random.random(count) < 0.2
    entry = after(FIRST - 365 * DAY, random.uniform(0, 5, count) * joins_later)
    age = random.uniform(60, 90, count)
    lives = np.log(np.exp(BETA * age) + random.exponential(size=count) * BETA / ALPHA) / BETA - age
    leaves = random.exponential(25, count)
    return pd.DataFrame(
        {
            "id": np.arange(count),
            "birth_date": entry - pd.to_timedelta(np.floor(age * 365.25), "D"),
            "entry_date": entry,
            "end": after(entry, np.minimum(lives, leaves)),
            "dies": lives < leaves,
            "retires": after(
                entry, random.exponential(4, count) if changing else np.full(count, 60)
            ),
            "first_amount": 100.0 * random.integers(5, 30, count),
            "rise": 1.04 if changing else 1.0,
        }
    )


def values_at(members, day):
    """Each member's category and amount on a day, or when they ended."""
    day = members["end"].clip(upper=day)
    rises = (day - pd.DateOffset(months=3)).dt.year - 2015
    category = np.where(members["retires"] <= day, "pensioner", "deferred")
    amount = members["first_amount"] * members["rise"] ** rises
    return pd.DataFrame({"category": category, "sum_assured": amount}, members.index)


def extract(members, day, since=None):
    """As at a day. Those who ended before the day `since` are no longer listed."""
    members = members[
        (members["entry_date"] <= day) & ~(members["end"] <= (since or pd.Timestamp.min))
    ]
    ended = members["end"] <= day
    return members[["id", "birth_date", "entry_date"]].assign(
        exit_date=members["end"].where(ended),
        status=np.where(ended, np.where(members["dies"], "dead", "lapsed"), "in force"),
        **values_at(members, day),
        extract_date=day,
    )


def extracts(members):
    return [
        extract(members, day, since)
        for day, since in zip(YEAR_ENDS, [None, *YEAR_ENDS], strict=False)
    ]


def totals_by_category(members):
    """Deaths, claims and days of exposure, with each year's values from the extract before it."""
    parts = []
    for opening, closing in pairwise(YEAR_ENDS):
        known = values_at(members, opening)
        known = known.mask(members["entry_date"] > opening, values_at(members, closing))
        start, end = (
            members["entry_date"].clip(lower=opening + DAY),
            members["end"].clip(upper=closing),
        )
        days = ((end - start).dt.days + 1).clip(lower=0)
        died = members["dies"] & (members["end"] <= closing) & (days > 0)
        amount = known["sum_assured"].astype(float)
        sums = {
            "deaths": 1.0 * died,
            "deaths_amount": died * amount,
            "central_exposure": days / 365.25,
        }
        parts.append(
            known[["category"]].assign(**sums, central_exposure_amount=days / 365.25 * amount)
        )
    return pd.concat(parts).groupby("category").sum()
