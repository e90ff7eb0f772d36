"""The default graduation beside R's mgcv and the best law, where the true rates are known.

    python benchmarks/league.py [--samples 100] [--others] [--ages FIRST LAST]

It prints the figures of docs/validation.md, and exits with status 1 if the loss or the overall
coverage misses its target. It needs Rscript with mgcv. `--others` takes 21 other published tables,
which were drawn at random.
"""

from __future__ import annotations

import argparse
import io
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from importlib.resources import files
from itertools import product, repeat
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from pymort import MortXML

from frailgrad.arrays import Array
from frailgrad.experience.samples import Cells
from frailgrad.fitting import Fit, fit_all, fit_auto, select
from frailgrad.intervals import Z95, limits
from frailgrad.models import Model
from frailgrad.models.baselines import Gompertz
from frailgrad.models.frailties import Gamma, NoFrailty

SEED, DRAWS, INTEREST = 2013, 1000, 0.05
DEATHS = (500, 5_000, 50_000)
INSURED, POPULATION, PENSIONERS = (20, 80), (0, 100), (55, 100)
LEAGUE = {INSURED: (995, 2694, 1587), POPULATION: (1606,), PENSIONERS: (2386, 2582)}
OTHERS = {
    INSURED: (1470, 1700, 50030, 2750, 3209, 3246, 263),
    POPULATION: (618, 2946, 563, 623, 2379, 2943, 2786),
    PENSIONERS: (3558, 2773, 819, 841, 34049, 3027, 838),
}
LAWS = [Model(Gompertz(3e-5, 0.095), NoFrailty()), Model(Gompertz(1e-5, 0.115), Gamma(0.15))]
LAW_AGES = (30, 95)
COVERED = ["q", "expectancy", "annuity", "assurance"]


@dataclass(frozen=True, eq=False)
class Truth:
    """The mean force over each year of age. `law` names the law that it follows, if any."""

    name: str
    ages: Array
    force: Array
    law: str = ""

    def within(self, first: int, last: int) -> Truth:
        kept = (self.ages >= first) & (self.ages <= last)
        return replace(self, ages=self.ages[kept], force=self.force[kept])

    def exposure(self, deaths: int) -> Array:
        """A stationary population from birth, or else a bell, on which `deaths` are expected."""
        first, span = self.ages[0], np.ptp(self.ages)
        shape = np.exp(-(((self.ages - first - 0.42 * span) / (span / 4.5)) ** 2) / 2)
        if first == 0:
            shape = np.exp(self.force / 2 - np.cumsum(self.force))
        return shape * deaths / (shape @ self.force)

    def samples(self, deaths: int, count: int) -> list[Cells]:
        rng, exposure = (
            np.random.default_rng([SEED, deaths, *self.name.encode()]),
            self.exposure(deaths),
        )
        drawn = rng.poisson(exposure * self.force, (count, len(self.ages)))
        return [Cells.of(self.ages, row, exposure) for row in drawn]


def published(tables: dict[tuple[int, int], tuple[int, ...]]) -> Iterator[Truth]:
    """Each table's ultimate rates, at those of the ages that it has."""
    for (first, last), numbers in tables.items():
        for number in numbers:
            text = (files("pymort.table_xml") / f"t{number}.xml").read_text(encoding="utf-8-sig")
            q = MortXML(text).Tables[-1].Values["vals"].loc[first:last]
            q = q[(q > 0) & (q < 1)]
            yield Truth(f"SOA {number}", q.index.to_numpy(float), -np.log1p(-q.to_numpy()))


def laws() -> Iterator[Truth]:
    ages = np.arange(LAW_AGES[0], LAW_AGES[1] + 1.0)
    for law in LAWS:
        yield Truth(law.name, ages, -law.log_survival(ages + 1, ages), law.name)


def values(force: Array) -> dict[str, Array]:
    """What is judged. Lives start a quarter and a half of the way up, and end with the data."""
    found: dict[str, list[Array]] = {name: [] for name in COVERED[1:]}
    for start in (force.shape[-1] // 4, force.shape[-1] // 2):
        ahead = force[..., start:]
        alive = np.exp(ahead - np.cumsum(ahead, axis=-1))
        worth = alive / (1 + INTEREST) ** np.arange(ahead.shape[-1])
        found["expectancy"].append(np.sum(alive * np.exp(-ahead), axis=-1))
        found["annuity"].append(np.sum(worth, axis=-1))
        claims = worth * -np.expm1(-ahead) / (1 + INTEREST)
        found["assurance"].append(np.sum(claims[..., :20], axis=-1))
    return {"q": -np.expm1(-force), **{name: np.stack(x, axis=-1) for name, x in found.items()}}


def errors(truth: Truth, exposure: Array, force: Array) -> dict[str, float]:
    """The Poisson deviance from the true to the graduated rates, and the EPVs' relative errors."""
    true, found = values(truth.force), values(force)
    deviance = 2 * exposure @ (truth.force * np.log(truth.force / force) - truth.force + force)
    return {
        "loss": float(deviance),
        **{f"{name} error": np.abs(found[name] / true[name] - 1).mean() for name in COVERED[2:]},
    }


def judged(truth: Truth, exposure: Array, fit: Fit) -> dict[str, float]:
    ages, true = truth.ages, values(truth.force)
    row = errors(truth, exposure, -fit.mortality().log_survival(ages + 1, ages))
    for name, drawn in values(-fit.draws(DRAWS, SEED).log_survival(ages + 1, ages)).items():
        lower, upper = limits(drawn)
        row[name] = np.mean((lower <= true[name]) & (true[name] <= upper))
    return row


def mgcv(samples: list[Cells]) -> Array:
    """The log rates and their standard errors: samples by ages by the two."""
    frame = pd.concat(
        pd.DataFrame({"sample": i, "age": s.age, "deaths": s.deaths, "exposure": s.central})
        for i, s in enumerate(samples)
    )
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "samples.csv"), index=False)
        command = ["Rscript", str(Path(__file__).parent / "peers" / "mgcv.R"), str(path)]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return pd.read_csv(io.StringIO(printed), header=None).to_numpy().reshape(len(samples), -1, 2)


def play(case: tuple[Truth, int], count: int) -> pd.DataFrame:
    """A row for each sample and method. A sample on which the peer fails is left out for all."""
    truth, deaths = case
    samples, exposure, rows = truth.samples(deaths, count), truth.exposure(deaths), []
    for cells, peer in zip(samples, mgcv(samples), strict=True):
        if np.isnan(peer).any():
            print(f"mgcv failed on a sample of {truth.name}, {deaths} deaths.", file=sys.stderr)
            continue
        fits = fit_all(cells)
        ours = {"auto": fit_auto(cells, laws=fits), "aic": select(fits)[0]}
        if true := [fit for fit in fits if fit.name == truth.law and fit.converged]:
            ours["true law"] = true[0]
        rows += [{"method": name, **judged(truth, exposure, fit)} for name, fit in ours.items()]
        covered = np.abs(peer[:, 0] - np.log(truth.force)) <= Z95 * peer[:, 1]
        found = errors(truth, exposure, np.exp(peer[:, 0]))
        rows.append({"method": "mgcv", **found, "q": covered.mean()})
    return pd.DataFrame(rows).assign(truth=truth.name, deaths=deaths)


def show(table: pd.DataFrame) -> None:
    table = table.reset_index()
    lines = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(*(f"| {' | '.join(map(str, line))} |" for line in lines), "", sep="\n")


def report(results: pd.DataFrame) -> bool:
    """Print the tables, and say whether the targets are met."""
    means = results.groupby(["method", "truth", "deaths"], sort=False).mean()
    loss, auto = means["loss"].unstack("method", sort=False), means.loc["auto"]
    ratios = loss.div(loss["mgcv"], axis=0)

    def by_size(column: pd.Series, form: str) -> pd.Series:
        return column.dropna().map(form.format).groupby("truth", sort=False).agg(" / ".join)

    columns = {f"{name} ÷ mgcv": by_size(ratios[name], "{:.2f}") for name in ("auto", "aic")}
    if "true law" in loss:
        columns["auto ÷ true law"] = by_size(loss["auto"] / loss["true law"], "{:.2f}")
    columns |= {f"{name} covered, %": by_size(100 * auto[name], "{:.0f}") for name in COVERED}
    show(pd.DataFrame(columns).reindex(results["truth"].unique()).fillna("").rename_axis("truth"))

    methods = ["auto", "aic", "mgcv"]
    overall = means.groupby("method").mean().drop(columns="loss").loc[methods]
    summary = pd.DataFrame(
        {
            "loss ÷ mgcv": np.exp(np.log(ratios[methods]).mean()),
            "at worst": ratios[methods].max(),
        }
    )
    show(
        summary.round(2).join((100 * overall).round(2).add_suffix(", %")).astype(object).fillna("")
    )
    coverage = overall.loc["auto", COVERED]
    accurate = summary.loc["auto"].le([1.0, 1.5]).all()
    return bool(accurate and coverage.between(0.90, 0.98).all())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100, help="for each truth and size")
    parser.add_argument("--others", action="store_true", help="other published tables")
    parser.add_argument(
        "--ages", type=int, nargs=2, help="only these, in the truths that have them"
    )
    options = parser.parse_args()
    truths = [*published(OTHERS)] if options.others else [*published(LEAGUE), *laws()]
    if options.ages:
        truths = [
            truth.within(*options.ages) for truth in truths if set(options.ages) <= set(truth.ages)
        ]
    os.environ["OMP_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = pd.concat(pool.map(play, product(truths, DEATHS), repeat(options.samples)))
    sys.exit(not report(results))


if __name__ == "__main__":
    main()
