"""Whether the default models recover known parameters, and how often their 95% intervals cover.

Usage: python benchmarks/coverage.py [SAMPLES]. Prints the table of docs/validation.md.
"""

from __future__ import annotations

import sys

import numpy as np

from frailgrad.experience.samples import Cells, Lives
from frailgrad.fitting import fit
from frailgrad.models import FRAILTIES, Model
from frailgrad.models.baselines import Gompertz, Makeham, Weibull
from frailgrad.settings.fitting import Fitting

SEED = 2021
BASELINES = [Gompertz(2e-5, 0.105), Makeham(1e-5, 0.115, 0.002), Weibull(1e-17, 9.0)]
VARIANCE = 0.2
LIVES, FIRST_AGE, LAST_AGE, YEARS = 40_000, 40, 100, 10


def simulate_lives(truth: Model, rng: np.random.Generator) -> Lives:
    """Lives who enter at evenly spread ages and are followed for `YEARS`."""
    ages = np.arange(FIRST_AGE, LAST_AGE + YEARS + 1, 0.02)
    cumulative = -truth.log_survival(ages, FIRST_AGE)
    entry = np.linspace(FIRST_AGE, LAST_AGE, LIVES)
    fatal = np.interp(entry, ages, cumulative) + rng.exponential(size=LIVES)
    death = np.interp(fatal, cumulative, ages)
    return Lives(entry, np.minimum(death, entry + YEARS), death <= entry + YEARS)


def simulate_cells(truth: Model, rng: np.random.Generator) -> Cells:
    """Poisson deaths on about the exposure that such lives would give."""
    age = np.arange(FIRST_AGE, LAST_AGE + 1)
    hazard = truth.hazard(age + 0.5)
    exposure = LIVES / len(age) * -np.expm1(-YEARS * hazard) / hazard
    return Cells.of(age, rng.poisson(exposure * hazard), exposure)


def study(truth: Model, samples: int, rng: np.random.Generator) -> dict[str, str]:
    """One row. A fit that fails, or gives no interval, counts as not covering."""
    simulators = [simulate_lives, simulate_cells] * (samples // 2)
    fits = [fit(each(truth, rng), truth.baseline.name, truth.frailty.name) for each in simulators]
    converged = [result for result in fits if result.converged]
    covered, errors = [], []
    for name, value in truth.values().items():
        found = [result.parameter(name) for result in converged]
        share = sum(p.lower <= value <= p.upper for p in found) / len(fits)
        covered.append(f"{name} {100 * share:.1f}")
        errors.append(abs(np.median([p.estimate for p in found]) / value - 1))
    return {
        "model": f"`{truth.name}`",
        "converged": str(len(converged)),
        "coverage, %": ", ".join(covered),
        "largest median error": f"{max(errors):.1%}",
    }


def main(samples: int = 400) -> None:
    frailties = [FRAILTIES[name].starts()[0] for name in Fitting().frailties]
    frailties = [law.with_values(dict.fromkeys(law.domains(), VARIANCE)) for law in frailties]
    truths = [Model(baseline, frailty) for baseline in BASELINES for frailty in frailties]
    for number, truth in enumerate(truths):
        row = study(truth, samples, np.random.default_rng([SEED, number]))
        if number == 0:
            print(f"| {' | '.join(row)} |\n{'|---' * len(row)}|")
        print(f"| {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
