"""Seeded data for the speed benchmarks, in the shapes that `frailgrad simulate` does not write."""

from __future__ import annotations

import numpy as np
import pandas as pd

ALPHA, BETA, VARIANCE = 1e-5, 0.11, 0.2
EFFECTS = {"bmi": 0.05, "male": 0.4, "smoker": 0.5, "log_income": -0.3, "pressure": 0.01}


def lives(count: int, effects: int = 2, clusters: int = 0) -> pd.DataFrame:
    """Gompertz lives who enter late, on whom the first so many of `EFFECTS` act.

    The gamma frailty is each life's own, or else its cluster's.
    """
    random = np.random.default_rng(count)
    covariates = pd.DataFrame(
        {
            "bmi": random.normal(27, 4, count).round(2),
            "male": random.binomial(1, 0.5, count),
            "smoker": random.binomial(1, 0.2, count),
            "log_income": random.normal(10, 0.7, count).round(3),
            "pressure": random.normal(130, 15, count).round(1),
        }
    ).iloc[:, :effects]
    risk = np.exp((covariates - covariates.mean()) @ list(EFFECTS.values())[:effects]).to_numpy()
    entry = random.uniform(50, 90, count)
    load = risk * ALPHA / BETA * np.exp(BETA * entry)
    if clusters:
        covariates["scheme"] = random.integers(clusters, size=count)
        frailty = random.gamma(1 / VARIANCE, VARIANCE, clusters)[covariates["scheme"]]
    else:
        frailty = random.gamma(1 / VARIANCE, 1 / (1 / VARIANCE + load))
    death = entry + np.log1p(random.exponential(size=count) / (frailty * load)) / BETA
    end = entry + random.uniform(0.01, 10, count)
    spells = {"entry_age": entry, "exit_age": np.clip(death, entry + 1e-4, end)}
    table = pd.DataFrame(spells).round(5).assign(died=(death < end).astype(int))
    table = table.join(covariates).assign(sex=np.where(covariates["male"], "male", "female"))
    return table.assign(origin="simulated")


def groups(count: int) -> pd.DataFrame:
    """The league's insured ages, with about 5,000 deaths in each group."""
    random, ages = np.random.default_rng(count), np.arange(20, 81)
    force = 4e-4 + 3e-5 * np.exp(0.095 * (ages + 0.5))
    bell = np.exp(-(((ages - 45) / 13.3) ** 2) / 2)
    exposure = bell * 5000 / (bell @ force)
    deaths = random.poisson(np.outer(random.lognormal(0, 0.15, count), exposure * force))
    cells = pd.MultiIndex.from_product([range(1, count + 1), ages], names=["sample", "age"])
    table = {"deaths": deaths.ravel(), "exposure": np.tile(exposure, count), "origin": "simulated"}
    return pd.DataFrame(table, cells).reset_index()


def surface(ages: int, years: int) -> pd.DataFrame:
    """Deaths by age and year, whose rates fall faster at some ages and in some years."""
    cells = pd.MultiIndex.from_product([range(2025 - years, 2025), range(45, 45 + ages)])
    year, age = (cells.get_level_values(level).to_numpy() for level in range(2))
    fall = (0.015 + 0.008 * np.cos(age / 12)) * (year - 2010) + 0.04 * np.sin(year / 4)
    exposure = 20_000 * np.exp(-(((age - 55) / 22) ** 2))
    deaths = np.random.default_rng(ages).poisson(exposure * 3e-5 * np.exp(0.095 * age - fall))
    columns = {"year": year, "age": age, "deaths": deaths, "exposure": exposure}
    return pd.DataFrame(columns).assign(origin="simulated")


def policies(count: int) -> pd.DataFrame:
    """Annuities and assurances in force."""
    random = np.random.default_rng(count)
    names = ["annuity_due", "whole_life_assurance", "term_assurance", "endowment_assurance"]
    product = random.integers(len(names), size=count)
    return pd.DataFrame(
        {
            "id": np.arange(1, count + 1),
            "sex": random.choice(["male", "female"], count),
            "age": random.uniform(50, 90, count).round(2),
            "product": np.take(names, product),
            "term": np.where(product >= 2, random.uniform(1, 25, count).round(2), np.nan),
            "amount": random.lognormal(10, 1, count).round(),
            "origin": "simulated",
        }
    )


def members(count: int, level: bool = False) -> pd.DataFrame:
    """Pensioners on 1 January 2025, with their own increases and spouses unless `level`."""
    random, day = np.random.default_rng(count), np.datetime64("2025-01-01")
    birth = day - (random.uniform(55, 95, count) * 365.25).astype(int)
    table = pd.DataFrame(
        {
            "id": np.arange(1, count + 1),
            "sex": random.choice(["male", "female"], count),
            "birth_date": birth,
            "product": "annuity_due",
            "amount": random.lognormal(9, 1, count).round(),
            "origin": "simulated",
        }
    )
    if level:
        return table
    return table.assign(
        increase=random.uniform(0, 0.05, count).round(6),
        spouse_share=0.5,
        spouse_birth_date=birth + (random.normal(0, 4, count).clip(-15, 15) * 365.25).astype(int),
    )


def rated_cells() -> pd.DataFrame:
    """A million cells: 50 ages by every combination of eight factors."""
    random, counts = np.random.default_rng(8), (2, 2, 2, 4, 5, 5, 5, 5)
    *levels, age = np.indices((*counts, 50)).reshape(len(counts) + 1, -1)
    score = sum(random.normal(0, 0.15, count)[x] for count, x in zip(counts, levels, strict=True))
    exposure = random.gamma(2, 10, len(age)).round(2) + 0.01
    deaths = random.poisson(exposure * ALPHA * np.exp(BETA * (age + 35.5) + score))
    names = {f"factor{n}": np.array(list("abcde"))[x] for n, x in enumerate(levels, start=1)}
    cells = pd.DataFrame({**names, "age": age + 35, "deaths": deaths, "exposure": exposure})
    return cells.assign(origin="simulated")
