"""frailgrad's side of the benchmarks. Each task prints its seconds, and then its answer.

Usage: python benchmarks/ours.py TASK FILE
"""

import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import scipy.optimize  # noqa: F401  Like the peers' imports, it is not timed.
import simulated
from simulated import EFFECTS

import frailgrad
from frailgrad.arrays import Array
from frailgrad.experience import Lives, Strata, exposure_by_age, read_experience
from frailgrad.experience.portfolio import read_portfolio
from frailgrad.fitting import fit, whittaker_henderson
from frailgrad.fitting.bayes import Bayes, sample_posterior
from frailgrad.settings.axes import Axes
from frailgrad.settings.projection import PortfolioFile
from frailgrad.study.factors import FactorBasis, GroupFactors

ONE_LAW: dict[str, Any] = {
    "baselines": "gompertz",
    "frailties": "none",
    "whittaker_henderson": False,
}


def columns(file: str) -> tuple[Array, Array, Array]:
    lives = pd.read_csv(file)
    return lives["entry_age"].to_numpy(), lives["exit_age"].to_numpy(), lives["died"].to_numpy(bool)


def by_age(file: str) -> list[float]:
    lives = columns(file)
    started = time.perf_counter()
    table = exposure_by_age(*lives)
    return [time.perf_counter() - started, *table["central_exposure"], *table["deaths"]]


def study(file: str) -> list[float]:
    """The median of three default studies of a DataFrame, after one that warms the process."""
    lives, times = pd.read_csv(file), []
    for _ in range(4):
        started = time.perf_counter()
        results = frailgrad.run(lives)
        totals = results.exposure[["deaths", "central_exposure"]].sum()
        [annuity] = results.epv.query("product == 'annuity_due' and age == 65")["value"]
        times.append(time.perf_counter() - started)
    return [float(np.median(times[1:])), *totals, annuity]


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


def regression(file: str, baseline: str = "weibull", frailty: str = "none") -> list[float]:
    table = pd.read_csv(file)
    lives = Lives(*columns(file), {name: table[name].to_numpy(float) for name in EFFECTS})
    started = time.perf_counter()
    fitted = fit(lives, baseline, frailty)
    seconds, effects = time.perf_counter() - started, list(map(fitted.parameter, EFFECTS))
    return [seconds, fitted.loglik, *(x.estimate for x in effects), *(x.se for x in effects)]


def frail_regression(file: str) -> list[float]:
    return regression(file, "gompertz", "gamma")


def clusters(file: str) -> list[float]:
    table = pd.read_csv(file)
    covariates = {name: table[name].to_numpy(float) for name in ("bmi", "male")}
    lives = Lives(*columns(file), covariates, table["scheme"].to_numpy())
    started = time.perf_counter()
    found = fit(lives, "gompertz", "gamma").estimates
    return [time.perf_counter() - started, *(found[name] for name in (*covariates, "variance"))]


def surface(file: str) -> list[float]:
    year, age, deaths, exposure = pd.read_csv(file).iloc[:, :4].to_numpy(float).T
    strata = Strata.of(age, deaths, exposure, year=year)
    started = time.perf_counter()
    model = whittaker_henderson(strata, trend=True).model
    seconds, middle = time.perf_counter() - started, age + 0.5
    return [seconds, *model.log_hazard(middle) + model.timing.log_multiple(middle, year + 0.5, 0)]


def policies(file: str) -> list[float]:
    settings, labels = PortfolioFile(file=file, by=["sex"]), {"by:sex": ["male", "female"]}
    started = time.perf_counter()
    portfolio = read_portfolio(Path(file), file, settings, None, labels, [])
    return [time.perf_counter() - started, len(portfolio.policies)]


def risk(file: str) -> list[float]:
    """The seconds of a portfolio's risk, and of the rest of its stage. Nothing is written."""
    seconds = {}

    def timed(module: str, name: str) -> Any:
        stage = getattr(import_module(module), name)

        def call(*arguments: Any) -> Any:
            started, result = time.perf_counter(), stage(*arguments)
            seconds[name] = time.perf_counter() - started
            return result

        return mock.patch(f"{module}.{name}", call)

    portfolio = {"file": file, "frailty_variance": 0.01}
    with (
        timed("frailgrad.study.run", "value_portfolio"),
        timed("frailgrad.study.portfolio", "portfolio_risk"),
    ):
        frailgrad.run(simulated.lives(9999), by="sex", valuation_year=2025, portfolio=portfolio)
    return [seconds["portfolio_risk"], seconds["value_portfolio"] - seconds["portfolio_risk"]]


def fit_of_factors(file: str) -> list[float]:
    """From cells that have been read: Gompertz's law, and the table of relativities."""
    named = [name for name in pd.read_csv(file, nrows=1) if name.startswith("factor")]
    experience = read_experience(file, covariates=named)
    import_module("statsmodels.genmod.generalized_linear_model")
    started = time.perf_counter()
    found = fit(experience.strata(), "gompertz")
    basis = FactorBasis(rates=found.mortality(found.outline.means), were_fitted=True)
    GroupFactors(experience, {}, basis, Axes()).relativities(1.0, False).table()
    seconds, effects = time.perf_counter() - started, found.parameters[2:]
    return [seconds, *(one.estimate for one in effects), *(one.se for one in effects)]


def factors(file: str, **settings: Any) -> list[float]:
    """A whole study of a DataFrame. Its answer is Gompertz's effects and their standard errors."""
    cells = pd.read_csv(file)
    named = [name for name in cells if name.startswith("factor")]
    frailgrad.run(cells[::101], covariates=named, **ONE_LAW)  # It loads the libraries.
    started = time.perf_counter()
    results = frailgrad.run(cells, covariates=named, **settings)
    seconds = time.perf_counter() - started
    found = results.table("parameters", {"model": "gompertz"})[2:]
    return [seconds, *found["estimate"], *found["se"]]


def factors_under_one_law(file: str) -> list[float]:
    return factors(file, select="gompertz", **ONE_LAW)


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
    print(*globals()[sys.argv[1]](sys.argv[2]))
