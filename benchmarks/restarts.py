"""How often a search from random starts finds a higher likelihood than a converged fit reports.

Usage: python benchmarks/restarts.py REFERENCE_DATA. Gives the figures of docs/validation.md.
"""

from __future__ import annotations

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from frailgrad.experience.samples import Cells, Lives
from frailgrad.fitting import Fit, fit_all
from frailgrad.fitting.search.maximum import objective_at
from frailgrad.fitting.search.newton import climb
from frailgrad.models import BASELINES
from frailgrad.samples.base import Sample
from frailgrad.samples.kinds import sample_of
from frailgrad.settings.fitting import Fitting
from frailgrad.settings.papers import DATA

SEED = 2023
# Restarts scatter about the fit by these standard deviations, on its unconstrained scale.
SPREADS = np.repeat([1.0, 2.0, 4.0], 8)[:, None]
# A gain below this moves AIC by less than 0.2.
HIGHER = 0.1
LEFT_OUT = [
    "kannisto",
    "beard",
    "perks",
    "siler",
    "heligman_pollard",
    "standard_table",
    "tilted_table",
]


def samples(folder: Path) -> dict[str, Cells | Lives]:
    """Three samples that guided the choice of starts, and three more."""
    sundsvall, england = pd.read_csv(folder / "oldmort.csv"), pd.read_csv(folder / "ew_male.csv")
    austria = pd.read_csv(folder / "austria_insured_2012_16.csv")
    austria["deaths"] = (austria.raw * austria.exposure).round()
    paper = pd.read_csv(DATA / "2023-rating-up/inputs/term_experience.csv")
    ages = np.repeat(paper.age.to_numpy(float), paper.deaths)
    return {
        "Sundsvall": _lives(sundsvall),
        "England and Wales 2011": _cells(england.query("year == 2011 and 50 <= age <= 95")),
        "the 2023 paper": Lives(0 * ages, ages, ages > 0),
        "Sundsvall, women": _lives(sundsvall.query("sex == 'female'")),
        "England and Wales 1986": _cells(england.query("year == 1986 and 40 <= age <= 100")),
        "Austrian insured women": _cells(austria.query("sex == 'f' and 30 <= age <= 90")),
    }


def _lives(rows: pd.DataFrame) -> Lives:
    return Lives(rows.enter, rows.exit, rows.event)


def _cells(rows: pd.DataFrame) -> Cells:
    return Cells.of(rows.age, rows.deaths, rows.exposure)


@np.errstate(all="ignore")
def gain(likelihood: Sample, fit: Fit, rng: np.random.Generator) -> float:
    """How far above the fit the best restart ends."""
    objective = objective_at(likelihood, fit)
    coordinates = objective.coordinates
    centre = np.nan_to_num(coordinates.point(fit.model), posinf=0, neginf=0)
    starts = centre + SPREADS * rng.standard_normal((len(SPREADS), len(centre)))
    ends, values = climb(objective, starts, np.isfinite(starts), coordinates.astray)
    return float(likelihood(coordinates.model(ends[values.argmax()]))) - fit.loglik


def study(name: str, sample: Cells | Lives) -> str:
    rng, likelihood = np.random.default_rng(SEED), sample_of(sample)
    grid = Fitting(baselines=[name for name in BASELINES if name not in LEFT_OUT], frailties="all")
    fits = [f for f in fit_all(sample, grid) if f.converged]
    gains = {fit.name: gain(likelihood, fit, rng) for fit in fits}
    beaten = [f"`{model}` by {size:.1f}" for model, size in gains.items() if size > HIGHER]
    return f"| {name} | {len(fits)} | {', '.join(beaten) or 'none'} |"


if __name__ == "__main__":
    data = samples(Path(sys.argv[1]))
    print("| sample | converged | beaten by a restart |\n|---|---|---|")
    with ProcessPoolExecutor() as pool:
        print(*pool.map(study, data, data.values()), sep="\n")
