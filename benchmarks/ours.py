"""frailgrad's side of the benchmarks. Each task prints its seconds, and then its answer.

Usage: python benchmarks/ours.py TASK FILE
"""

import sys
import time

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience import Lives, exposure_by_age, read_experience
from frailgrad.fitting import fit
from frailgrad.fitting.bayes import Bayes, sample_posterior


def columns(file: str) -> tuple[Array, Array, Array]:
    lives = pd.read_csv(file)
    return lives["entry_age"].to_numpy(), lives["exit_age"].to_numpy(), lives["died"].to_numpy(bool)


def by_age(file: str) -> list[float]:
    lives = columns(file)
    started = time.perf_counter()
    table = exposure_by_age(*lives)
    return [time.perf_counter() - started, *table["central_exposure"], *table["deaths"]]


def by_year(file: str) -> list[float]:
    """By lives alone, as the peer counts."""
    period, columns = ("2015-01-01", "2024-12-31"), {"sum_assured": "none"}
    started = time.perf_counter()
    experience = read_experience(file, period=period, by="year", columns=columns)
    seconds = time.perf_counter() - started
    years = experience.exposure.groupby("year")[["central_exposure", "deaths"]].sum()
    return [seconds, *years["central_exposure"], *years["deaths"]]


def weibull(file: str) -> list[float]:
    lives = Lives(*columns(file))
    started = time.perf_counter()
    fitted = fit(lives, "weibull")
    shape = fitted.parameter("rho")
    return [time.perf_counter() - started, fitted.loglik, shape.estimate, shape.se]


def posterior(file: str) -> list[float]:
    """The 2021 paper's three-parameter model: CPU seconds, least effective sample size, Dbar."""
    rates = np.loadtxt(file)
    lives = Lives(np.zeros(len(rates)), rates, np.ones(len(rates), bool))
    priors = dict.fromkeys(["lam", "b", "rho"], "gamma(0.0001, 0.0001)")
    started = time.process_time()
    found = sample_posterior(lives, fit(lives, "generalized_weibull"), Bayes(priors=priors))
    seconds = time.process_time() - started
    summary = found.summary_table().set_index("parameter")
    return [seconds, summary["ess"][list(priors)].min(), found.dbar, summary["mcse"]["deviance"]]


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (by_age, by_year, weibull, posterior)}
    print(*tasks[sys.argv[1]](sys.argv[2]))
