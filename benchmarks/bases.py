"""How often intervals cover, and a true table is rejected, with shock years and late reports.

Usage: python benchmarks/bases.py [SAMPLES]. Prints the tables of docs/validation.md.
With `speed` in place of SAMPLES, it times 20 candidate tables beside one.

All the data are simulated from Gompertz's law with no trend, with none of the library's code.
"""

from __future__ import annotations

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

import frailgrad

SEED = 2020
ALPHA, BETA, INTEREST, AGE = 3e-5, 0.1, 0.04, 70
END, YEAR = np.datetime64("2023-01-01"), 365.25
CANDIDATES = [*range(2381, 2389), *range(2333, 2341), 2365, 3400, 3428, 2585]


@dataclass(frozen=True)
class Scenario:
    """`delay` is the mean number of days until a death is reported."""

    name: str
    years: int
    lives: int = 12_000
    shocks: dict[int, float] = field(default_factory=dict)
    delay: float = 0.0
    in_batches: bool = False
    in_cells: bool = False
    settings: dict[str, Any] = field(default_factory=dict)


SHOCKS, ESTIMATE = {2020: 1.2, 2021: 1.1}, {"late_reports": "estimate"}
SCENARIOS = [
    Scenario("Neither, records", 5),
    Scenario("Shocks, cells", 8, shocks=SHOCKS, in_cells=True),
    Scenario("Shocks, cells, `auto`", 8, shocks=SHOCKS, in_cells=True, settings={"select": "auto"}),
    Scenario("Shocks, records", 8, shocks=SHOCKS),
    Scenario("Delay of 60 days, 5 years", 5, delay=60, settings=ESTIMATE),
    Scenario(
        "Delay of 120 days, 3 years, `auto`", 3, delay=120, settings=ESTIMATE | {"select": "auto"}
    ),
    Scenario("Shocks and a delay of 60 days", 8, shocks=SHOCKS, delay=60, settings=ESTIMATE),
    Scenario("Month-end batches, 3 years", 3, delay=45, in_batches=True, settings=ESTIMATE),
    Scenario("Delay of 60 days, not allowed for", 5, delay=60),
]


def hazard(start: Any, end: Any) -> Any:
    return ALPHA / BETA * (np.exp(BETA * end) - np.exp(BETA * start))


def true_table() -> pd.DataFrame:
    ages = np.arange(40, 125)
    return pd.DataFrame({"age": ages, "qx": -np.expm1(-hazard(ages, ages + 1))})


def true_annuity() -> float:
    years = np.arange(121 - AGE)
    return float(np.exp(-hazard(AGE, AGE + years)) @ (1 + INTEREST) ** -years)


def cells(scenario: Scenario, random: np.random.Generator) -> pd.DataFrame:
    grid = pd.MultiIndex.from_product([range(2023 - scenario.years, 2023), range(60, 95)])
    table = grid.to_frame(index=False, name=["year", "age"])
    exposure = scenario.lives / 20 * np.exp(-hazard(60, table["age"]))
    level = table["year"].map(scenario.shocks).fillna(1)
    deaths = random.poisson(exposure * level * hazard(table["age"], table["age"] + 1))
    return table.assign(deaths=deaths, central_exposure=exposure)


def records(scenario: Scenario, random: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """The extract at the end of 2022, and the days of the deaths that it does not yet show."""
    count, first = scenario.lives, np.datetime64(f"{2023 - scenario.years}-01-01")
    birth = first - np.round(random.uniform(60, 88, count) * YEAR).astype("m8[D]")
    death = np.full(count, END + 9999)
    for year in range(2022, 2022 - scenario.years, -1):  # so that the earliest death stands
        opens, closes = np.datetime64(f"{year}-01-01"), np.datetime64(f"{year + 1}-01-01")
        age = (opens - birth).astype(float) / YEAR
        spent = random.exponential(size=count) / scenario.shocks.get(year, 1)
        lived = np.log(np.exp(BETA * age) + spent * BETA / ALPHA) / BETA - age
        day = opens + np.floor(lived * YEAR).astype("m8[D]")
        death = np.where(day < closes, day, death)
    report = death + np.floor(random.exponential(scenario.delay, count)).astype("m8[D]")
    if scenario.in_batches:
        report = (report.astype("M8[M]") + 1).astype("M8[D]") - 1
    known = report < END
    census = {
        "birth_date": birth,
        "entry_date": first,
        "death_date": np.where(known, death, np.datetime64("NaT")),
        "report_date": np.where(known, report, np.datetime64("NaT")),
    }
    return pd.DataFrame(census), death[~known & (death < END)]


def sample(scenario: Scenario, number: int) -> dict[str, bool]:
    """Whether each interval holds the truth, and what the audit says."""
    warnings.simplefilter("ignore")
    random = np.random.default_rng([SEED, SCENARIOS.index(scenario), number])
    data, missing = (
        (cells(scenario, random), None) if scenario.in_cells else records(scenario, random)
    )
    settings = {
        "period": [f"{2023 - scenario.years}-01-01", "2022-12-31"],
        "shock_years": list(scenario.shocks),
        "table": true_table(),
        "lean_on_table": False,
        "baselines": "gompertz",
        "frailties": "none",
        "whittaker_henderson": False,
        "products": "annuity_due",
        "valuation_ages": AGE,
        "interest": INTEREST,
        "interval_draws": 400,
        "seed": number,
        **scenario.settings,
    }
    fitted = frailgrad.run(data, **settings, trend=True, improvement="fitted")
    scaled = frailgrad.run(data, **settings | {"select": "scaled_table"})
    model = fitted.choices[0].selected

    def covers(rows: pd.DataFrame, truth: float) -> bool:
        return bool(rows["lower"].iloc[0] <= truth <= rows["upper"].iloc[0])

    found = {
        "trend": covers(fitted.table("parameters", {"model": model, "parameter": "trend"}), 0),
        "cohort annuity": covers(fitted.epv, true_annuity()),
        "multiple": covers(scaled.table("parameters", {"parameter": "multiple"}), 1),
        "its annuity": covers(scaled.epv, true_annuity()),
        "true table rejected": scaled.audits.verdicts[0].outcome == "rejected",
        "a year named": "out from the run" in str(scaled.audits.verdicts[0].findings),
    }
    if scenario.shocks:
        excess = scenario.shocks[2020] - 1
        found["excess"] = covers(fitted.table("shock_years", {"model": model}), excess)
        found["excess on the table"] = covers(scaled.shock_years, excess)
    if late := fitted.experience["summary"].get("late_reports"):
        to_come = np.sum(missing <= np.datetime64(late["last_day"]))
        found["deaths to come"] = late["lower"] <= to_come <= late["upper"]
    if not scenario.in_cells:
        found["tail-off found"] = fitted.audits.tail_off.startswith("Deaths tail off")
    return found


def main(samples: int) -> None:
    rows = {}
    with ProcessPoolExecutor() as pool:
        for scenario in SCENARIOS:
            found = pool.map(partial(sample, scenario), range(samples), chunksize=10)
            rows[scenario.name] = 100 * pd.DataFrame(found).mean()
            print(
                scenario.name, rows[scenario.name].round(1).to_dict(), file=sys.stderr, flush=True
            )
    table = pd.DataFrame(rows).T
    covering = ["trend", "cohort annuity", "multiple", "its annuity", "excess"]
    covering += ["excess on the table", "deaths to come"]
    for columns in (covering, ["true table rejected", "a year named", "tail-off found"]):
        print(f"| | {' | '.join(columns)} |\n|---{'|---:' * len(columns)}|")
        for name, row in table[columns].iterrows():
            cells_of_row = ("" if np.isnan(share) else f"{share:.0f}" for share in row)
            print(f"| {name} | {' | '.join(cells_of_row)} |")
        print()


def speed() -> None:
    """The best of three runs of a default study in memory, after one that loads the libraries."""
    warnings.simplefilter("ignore")
    tables = [str(files("pymort") / "table_xml" / f"t{number}.xml") for number in CANDIDATES]
    random = np.random.default_rng(SEED)
    forms = {
        "280 cells": cells(Scenario("", 8), random),
        "100,000 records": records(Scenario("", 5, lives=100_000), random)[0],
    }
    for name, data in forms.items():
        seconds = {}
        for count in (1, 1, 20, 1, 20, 1, 20):
            start = time.process_time()
            frailgrad.run(data, candidate_tables=tables[:count])
            seconds[count] = min(seconds.get(count, np.inf), time.process_time() - start)
        print(
            f"{name}: {seconds[1]:.2f} s and {seconds[20]:.2f} s, {seconds[20] / seconds[1]:.2f}x"
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["speed"]:
        speed()
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 300)
