"""Rejection rates and coverage by year, duration and amounts, on simulated lives.

Usage: python benchmarks/axes.py [SAMPLES]

The lives follow Gompertz's law, with a trend and select effects where a row says so. They are
simulated here in closed form. The exit status is 1 if a true model is rejected in more than 8% of
samples, or if an interval covers in less than 90%.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from frailgrad.audit import audit_mortality
from frailgrad.experience import Lives
from frailgrad.fitting import Fit, Fitting, fit, fit_auto
from frailgrad.models import Basis, Model
from frailgrad.models.baselines import Gompertz
from frailgrad.samples.lives import LivesSample
from frailgrad.valuation import annuity, life

ALPHA, BETA, LIVES, AGE = 3e-5, 0.1, 20_000, 65
FIRST, END = 2012, 2022
TRUTH = Model(Gompertz(ALPHA, BETA))
Random = np.random.Generator
AMOUNTS: dict[str, Callable[[Random], np.ndarray]] = {
    "lognormal, sigma 1": lambda random: random.lognormal(10, 1, LIVES),
    "lognormal, sigma 2": lambda random: random.lognormal(10, 2, LIVES),
    "Pareto, index 1.2": lambda random: 1e4 * (1 + random.pareto(1.2, LIVES)),
    "ten policies of 1,000 times the rest": lambda random: np.where(
        np.arange(LIVES) < 10, 1e7, 1e4
    ),
}


def simulate(random: Random, trend: float = 0, select: float = 1) -> Lives:
    """`select` multiplies the force in the first two policy years."""
    issued, age = random.uniform(FIRST, END, LIVES), random.uniform(50, 90, LIVES)
    rise, spent = BETA + trend, random.exponential(size=LIVES)
    spent /= ALPHA * np.exp(BETA * age + trend * (issued - END + 0.5)) / rise
    early = select * np.expm1(2 * rise)
    growth = np.where(spent < early, spent / select, spent - early + np.expm1(2 * rise))
    years = np.log1p(growth) / rise
    birth = np.round((issued - age - 1970) * 365.2425).astype(int)
    return Lives(age, age + np.minimum(years, END - issued), years < END - issued, birth=birth)


def true_annuity(trend: float) -> float:
    """Along the cohort from the first day after the data, with each year's trend at its middle."""
    years = np.arange(120 - AGE)
    force = ALPHA * np.exp(BETA * (AGE + years) + trend * (years + 1)) * np.expm1(BETA) / BETA
    return float(1 + np.exp(-np.cumsum(force)) @ 1.05 ** -(years + 1))


def covers(found: Fit, trend: float = 0) -> bool:
    drawn = found.draws(400, seed=1)
    basis = Basis(drawn, END, "fitted", duration=np.inf) if drawn.timing else drawn
    lower, upper = np.quantile(annuity(life(basis, AGE), 0.05), [0.025, 0.975])
    return bool(lower < true_annuity(trend) < upper)


def by_time(trend: float, select: float, modelled: bool, seed: int) -> dict[str, bool]:
    lives = simulate(np.random.default_rng(seed), trend, select)
    axes = {"trend": True, "select_period": 2} if modelled else {}
    law = fit(lives, "gompertz", **axes)
    verdict = audit_mortality(LivesSample(lives).strata(), law.model, law.n_parameters)
    row = {"law rejected": verdict.outcome == "rejected"}
    if modelled:
        auto = fit_auto(lives, Fitting(**axes), laws=[law])
        row |= {"law covers": covers(law, trend), "auto covers": covers(auto, trend)}
    return row


def by_amounts(name: str, seed: int) -> dict[str, bool]:
    random = np.random.default_rng(seed)
    lives = simulate(random)
    strata = LivesSample(Lives(**{**vars(lives), "amount": AMOUNTS[name](random)})).strata()
    law = fit(strata, "gompertz", weight="amounts")
    auto = fit_auto(strata, Fitting(weight="amounts"), laws=[law])
    given = audit_mortality(strata, TRUTH, weight="amounts")
    whole = given.by_band.iloc[-1]
    row = {
        "table rejected": given.outcome == "rejected",
        "A/E covers": whole.lower < 1 < whole.upper,
    }
    for label, found in {"law": law, "auto": auto}.items():
        audit = audit_mortality(strata, found.model, found.n_parameters, weight="amounts")
        row |= {f"{label} rejected": audit.outcome == "rejected", f"{label} covers": covers(found)}
    return row


def main(samples: int) -> int:
    true = {
        "no effect, none fitted": partial(by_time, 0, 1, False),
        "4% drift and selection, both fitted": partial(by_time, -0.04, 0.6, True),
        **{f"by amounts: {name}": partial(by_amounts, name) for name in AMOUNTS},
    }
    wrong = {
        "4% drift, not fitted": partial(by_time, -0.04, 1, False),
        "2% drift, not fitted": partial(by_time, -0.02, 1, False),
        "20% lighter for two years, not fitted": partial(by_time, 0, 0.8, False),
    }
    with ProcessPoolExecutor() as pool:
        shares = {
            name: pd.DataFrame(pool.map(run, range(samples), chunksize=10)).mean()
            for name, run in (true | wrong).items()
        }
    table = 100 * pd.DataFrame(shares).T
    print(table.to_string(float_format="{:.1f}".format, na_rep=""))
    right = table.loc[list(true)]
    too_strict, too_narrow = right.filter(like="rejected") > 8, right.filter(like="covers") < 90
    return int(too_strict.any(axis=None) or too_narrow.any(axis=None))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 400))
