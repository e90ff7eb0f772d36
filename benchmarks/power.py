"""How often each test, and the verdict, rejects a graduation on simulated deaths.

Usage: python benchmarks/power.py [SAMPLES]. Prints the tables of docs/validation.md.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit import Audit, Auditing, audit
from frailgrad.experience.samples import Cells

SEED = 2013
AGES = np.arange(40, 90)
FORCE = 3e-5 * np.exp(0.095 * (AGES + 0.5))
EXPOSURE_SHAPE = np.exp(-(((AGES - 55) / 18) ** 2))

TRUE = np.ones(len(AGES))
SHIFT = 1.05 * TRUE
TILT = np.exp(0.004 * (AGES - np.average(AGES, weights=EXPOSURE_SHAPE * FORCE)))
HUMP = 1 + 0.2 * np.exp(-(((AGES - 60) / 3) ** 2) / 2)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Deaths at `departure` times the Gompertz table, tested against that table or a refit."""

    departure: Array
    fitted: bool = False
    deaths: int = 5000
    basis: Literal["central", "initial"] = "central"
    duplicates: bool = False
    overdispersion: Literal["none", "estimate"] | float = "none"

    def sample(self, random: np.random.Generator) -> Audit:
        exposure = np.round(self.deaths * EXPOSURE_SHAPE / np.sum(EXPOSURE_SHAPE * FORCE))
        rate = FORCE if self.basis == "central" else -np.expm1(-FORCE)
        if self.basis == "initial":
            deaths = random.binomial(exposure.astype(int), rate * self.departure)
        elif self.duplicates:
            # A geometric number of policies a life, 1.5 on average, gives a variance ratio of 2.
            lives = random.poisson(exposure * rate * self.departure / 1.5)
            deaths = lives + random.poisson(random.gamma(lives, 0.5))
        else:
            deaths = random.poisson(exposure * rate * self.departure)
        expected = refit(deaths, exposure * rate) if self.fitted else exposure * rate
        cells = Cells.of(AGES, deaths, exposure, self.basis)
        settings = Auditing(overdispersion=self.overdispersion)
        return audit(cells, expected, 2 if self.fitted else 0, settings)


def refit(deaths: Array, expected: Array) -> Array:
    """The expected deaths of the Poisson maximum-likelihood Gompertz law, by Newton's method."""
    design = np.vander(AGES - AGES.mean(), 2)
    for _ in range(6):
        step = np.linalg.solve(design.T * expected @ design, design.T @ (deaths - expected))
        expected = expected * np.exp(design @ step)
    return expected


STUDIES = {
    "A true graduation": {
        "given": Scenario(TRUE),
        "given, binomial": Scenario(TRUE, basis="initial"),
        "given, 200 deaths": Scenario(TRUE, deaths=200),
        "fitted": Scenario(TRUE, fitted=True),
        "fitted, 200 deaths": Scenario(TRUE, fitted=True, deaths=200),
    },
    "Power": {
        "shift": Scenario(SHIFT),
        "tilt": Scenario(TILT),
        "hump": Scenario(HUMP),
        "hump, fitted": Scenario(HUMP, fitted=True),
    },
    "Over-dispersion": {
        "duplicates, `none`": Scenario(TRUE, duplicates=True),
        "duplicates, `2`": Scenario(TRUE, duplicates=True, overdispersion=2),
        "duplicates, `estimate`": Scenario(TRUE, duplicates=True, overdispersion="estimate"),
        "no duplicates, `estimate`": Scenario(TRUE, overdispersion="estimate"),
        "hump, `estimate`": Scenario(HUMP, overdispersion="estimate"),
    },
}


def rejection_rates(scenario: Scenario, samples: int) -> pd.Series:
    """The percentage of samples in which each test fails, and the mean estimated variance ratio."""
    random = np.random.default_rng(SEED)
    audits = [scenario.sample(random) for _ in range(samples)]
    failed = pd.DataFrame(
        [[result is False for result in one.tests["passed"].tolist()] for one in audits],
        columns=audits[0].tests["test"],
    ).drop(columns="smoothness")
    failed["any of these"] = failed.any(axis="columns")
    failed["**verdict**"] = [one.verdict.outcome == "rejected" for one in audits]
    rates = (100 * failed.mean()).map("{:.1f}".format)
    rates["estimated variance ratio"] = (
        f"{np.nanmean([a.estimated_dispersion for a in audits]):.2f}"
    )
    return rates


def main(samples: int = 2000) -> None:
    for title, scenarios in STUDIES.items():
        table = pd.DataFrame({name: rejection_rates(s, samples) for name, s in scenarios.items()})
        print(f"### {title}\n\n| % rejected | {' | '.join(table.columns)} |")
        print("|---|" + "--:|" * len(table.columns))
        for name, row in table.iterrows():
            print(f"| {name} | {' | '.join(row)} |")
        print()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
