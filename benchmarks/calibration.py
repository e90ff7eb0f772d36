"""Coverage and false rejections for clusters, covariates, bands and over-dispersion.

Usage: python benchmarks/calibration.py [SAMPLES]

Every sample is simulated, from Gompertz with alpha 3e-5 and beta 0.1. The table is in
docs/validation.md.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import quad

from frailgrad.arrays import Array
from frailgrad.audit import Auditing, audit
from frailgrad.audit.clusters import cluster_frailty_table
from frailgrad.experience import Cells, Lives
from frailgrad.experience.dispersion import estimate_dispersion
from frailgrad.fitting import Fitting, fit_all, whittaker_henderson
from frailgrad.intervals import limits
from frailgrad.samples.kinds import sample_of
from frailgrad.valuation import annuity, life

ALPHA, BETA, VARIANCE, EFFECT = 3e-5, 0.1, 0.3, 0.05
AGE, INTEREST, BMI = 65, 0.05, 27.0


def cumulative(age: Any) -> Array:
    return ALPHA / BETA * np.expm1(BETA * age)


def true_annuity(variance: float, since: float = 0) -> float:
    """Of a life whose frailty has acted since the age `since`."""
    years = np.arange(121 - AGE)
    load = cumulative(AGE + years) - cumulative(since)
    hazard = np.log1p(variance * load) / variance if variance else load
    return float(np.exp(hazard[0] - hazard) @ (1 + INTEREST) ** -years)


def cells(random: np.random.Generator, width: int = 1, ratio: int = 1) -> tuple[Cells, None]:
    """A stationary population of 50 to 99 with about 19,000 deaths."""
    start = np.arange(50.0, 100, width)
    lived = 2e4 * np.array([quad(lambda x: np.exp(-cumulative(x)), a, a + width)[0] for a in start])
    mean = 2e4 * (np.exp(-cumulative(start)) - np.exp(-cumulative(start + width)))
    deaths = ratio * random.poisson(mean / ratio).astype(float)
    return Cells(start, start, np.full(len(start), width), deaths, lived, lived), None


def lives(
    random: np.random.Generator, members: int, selected: bool, bmi: bool = False, copies: int = 1
) -> tuple[Lives, Array]:
    """4,800 lives who enter at 55 to 90 and are followed for 12 years, and the frailties."""
    cluster, entry = np.arange(4800) // members, random.uniform(55, 90, 4800)
    covariates = {"bmi": random.normal(BMI, 4, 4800)} if bmi else {}
    risk = np.exp(EFFECT * (covariates.get("bmi", BMI) - BMI))
    survived = np.bincount(cluster, risk * cumulative(entry)) * selected
    frailty = random.gamma(1 / VARIANCE, 1 / (1 / VARIANCE + survived))
    fatal = cumulative(entry) + random.exponential(size=4800) / (frailty[cluster] * risk)
    death = np.log1p(fatal * BETA / ALPHA) / BETA
    found = Lives(entry, np.minimum(death, entry + 12), death < entry + 12, covariates, cluster)
    # Every life has `copies` policies.
    found = found.take(np.repeat(np.arange(4800), copies))
    return replace(found, cluster=None) if members == 1 else found, frailty


@dataclass(frozen=True)
class Case:
    draw: Callable[[np.random.Generator], tuple[Any, Any]]
    annuity: float
    frailty: str = "gamma"
    settings: dict[str, Any] = field(default_factory=dict)
    smoothed: bool = False


PLAIN, SURVIVORS, MEMBERS = true_annuity(0), true_annuity(VARIANCE), true_annuity(VARIANCE, AGE)
FOURFOLD = partial(cells, ratio=4)
EMPLOYERS = partial(lives, members=60, selected=False)
CASES = {
    "Cells, variance ratio 4, `overdispersion: none`": Case(FOURFOLD, PLAIN, "none"),
    "The same, `overdispersion: 4`": Case(FOURFOLD, PLAIN, "none", {"overdispersion": 4}),
    "The same, `estimate`": Case(FOURFOLD, PLAIN, "none", {"overdispersion": "estimate"}),
    "The same, `4`, Whittaker-Henderson": Case(FOURFOLD, PLAIN, "", {"overdispersion": 4}, True),
    "Five-year bands": Case(partial(cells, width=5), PLAIN, "none"),
    "The same, Whittaker-Henderson": Case(partial(cells, width=5), PLAIN, smoothed=True),
    "Lives with BMI, valued at 27": Case(
        partial(lives, members=1, selected=True, bmi=True), SURVIVORS
    ),
    "80 employers of 60": Case(EMPLOYERS, MEMBERS),
    "The same, two policies each, `overdispersion: estimate`": Case(
        partial(EMPLOYERS, copies=2), MEMBERS, settings={"overdispersion": "estimate"}
    ),
    "2,400 twins, `cluster_conditioning: cluster`": Case(
        partial(lives, members=2, selected=True),
        SURVIVORS,
        settings={"cluster_conditioning": "cluster"},
    ),
}


def outcome(name: str, seed: int) -> list[float]:
    """Whether the annuity's interval covers, the verdict rejects, and clusters' intervals cover."""
    case = CASES[name]
    data, frailties = case.draw(np.random.default_rng(seed))
    settings = Fitting(baselines="gompertz", frailties=case.frailty or "none", **case.settings)
    sample: Any = sample_of(data, "auto", settings.overdispersion, settings.cluster_conditioning)
    if case.smoothed:
        fit = whittaker_henderson(data, **case.settings)
    else:
        [fit] = fit_all(sample, settings)
    draws = fit.draws(1000, seed, {"bmi": BMI} if sample.covariates else None)
    lower, upper = limits(annuity(life(draws, AGE), INTEREST))
    verdict = audit(
        sample.cells,
        sample.expected(fit.model),
        sample.parameters_by_age(fit.model, fit.n_parameters, ()),
        Auditing(overdispersion=settings.overdispersion),
        estimated_dispersion=estimate_dispersion([sample.cells]),
    ).verdict
    covered = np.nan
    if getattr(data, "cluster", None) is not None:
        table = cluster_frailty_table(sample, fit, 50, seed)
        covered = np.mean((table["lower"] < frailties) & (frailties < table["upper"]))
    return [lower < case.annuity < upper, verdict.outcome == "rejected", covered, fit.dispersion]


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 400)
    print(
        "| sample | annuity covered, % | rejected, % | frailties covered, % | mean ratio allowed |"
    )
    print("|---|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        for name in CASES:
            *shares, ratio = np.mean(list(pool.map(partial(outcome, name), seeds)), axis=0)
            cells_shown = ["" if np.isnan(share) else f"{100 * share:.1f}" for share in shares]
            print(f"| {name} | {' | '.join(cells_shown)} | {ratio:.2f} |", flush=True)
