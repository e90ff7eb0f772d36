"""Groups graduated together, beside our separate fits and R's mgcv, where the truth is known.

    python benchmarks/families.py [--samples 40] [--others]

It prints the figures of docs/validation.md, and exits with status 1 if one misses its target. It
needs Rscript with mgcv. The priors were chosen on the families of `--others`, and not on these.
"""

from __future__ import annotations

import argparse
import io
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import product, repeat
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from league import COVERED, SEED, Truth, errors, judged, published, show

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.fitting import Fit, Fitting, fit_auto
from frailgrad.fitting.family.graduation import fit_family
from frailgrad.groups import ranked_pairs
from frailgrad.intervals import Z95
from frailgrad.samples.cells import cell_sample

DEATHS = (1_000, 10_000)
MOST_OVER_APART, MOST_OVER_PEER = {1_000: 0.75, 10_000: 1.0}, 0.9
SEX, SMOKER = {"sex": ["female", "male"]}, {"smoker": ["no", "yes"]}


@dataclass(frozen=True)
class Family:
    """The `tables` are in the order of the `levels`, the last of which changes fastest.

    The columns of `ordered` have their levels lightest first.
    """

    name: str
    ages: tuple[int, int]
    levels: dict[str, list[str]]
    tables: tuple[int, ...]
    ordered: tuple[str, ...] = ("sex",)

    @cached_property
    def groups(self) -> list[dict[str, str]]:
        return [dict(zip(self.levels, x, strict=True)) for x in product(*self.levels.values())]

    @cached_property
    def truths(self) -> list[Truth]:
        return list(published({self.ages: self.tables}))

    @property
    def order(self) -> dict[str, list[str]]:
        return {name: self.levels[name] for name in self.ordered}

    def sample(self, deaths: int, number: int) -> list[Cells]:
        """Each group has its own share of the deaths, and its own mean age, in every sample."""
        random = np.random.default_rng([SEED, deaths, number, *self.name.encode()])
        shares, cells = random.dirichlet(np.full(len(self.groups), 1.5)), []
        for truth, share in zip(self.truths, shares, strict=True):
            tilt = np.exp(
                random.normal(0, 1.5) * (truth.ages - truth.ages.mean()) / len(truth.ages)
            )
            exposure = truth.exposure(deaths) * tilt
            exposure *= share * deaths / (exposure @ truth.force)
            cells.append(Cells.of(truth.ages, random.poisson(exposure * truth.force), exposure))
        return cells


LEAGUE = [
    Family("2015 VBT", (30, 85), SMOKER | SEX, (3266, 3265, 3268, 3267), ("sex", "smoker")),
    Family(
        "Pub-2010 retirees",
        (60, 95),
        {"job": ["teachers", "safety", "general"], "income": ["above", "below"]} | SEX,
        (*range(3409, 3413), *range(3417, 3421), *range(3425, 3429)),
    ),
]
OTHERS = [
    Family("2001 VBT", (25, 90), SMOKER | SEX, (1152, 1149, 1153, 1150), ("sex", "smoker")),
    Family(
        "S1 pensioners",
        (60, 100),
        {"kind": ["all", "normal"], "size": ["light", "mixed", "heavy"]} | SEX,
        (2383, 2387, 2382, 2386, 2384, 2388, 2394, 2397, 2393, 2396, 2395, 2398),
    ),
    Family("RP-2000", (50, 95), {"health": ["well", "ill"]} | SEX, (1598, 1595, 1599, 1596)),
    Family("Annuity 2000", (45, 95), SEX, (884, 885)),
]


def mgcv(family: Family, samples: Sequence[list[Cells]]) -> Array:
    """The log rates and their standard errors: samples by groups by ages by the two."""
    frame = pd.concat(
        pd.DataFrame({"age": own.age, "deaths": own.deaths, "exposure": own.central}).assign(
            sample=number, group=f"g{place}", **family.groups[place]
        )
        for number, sample in enumerate(samples)
        for place, own in enumerate(sample)
    )
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "samples.csv"), index=False)
        command = ["Rscript", str(Path(__file__).parent / "peers" / "mgcv_family.R"), str(path)]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = pd.read_csv(io.StringIO(printed), header=None).to_numpy()
    return found.reshape(len(samples), len(family.groups), -1, 2)


def apart(cells: Sequence[Cells]) -> list[Fit | None]:
    """None for a group that cannot be graduated alone."""
    fits: list[Fit | None] = []
    for own in cells:
        try:
            fits.append(fit if (fit := fit_auto(own)).converged else None)
        except InputError:
            fits.append(None)
    return fits


def together(family: Family, cells: Sequence[Cells], ordered: bool) -> list[Fit]:
    samples = [cell_sample(own) for own in cells]
    return fit_family(family.groups, samples, Fitting(), order=family.order if ordered else None)


def crosses(family: Family, fits: Sequence[Fit | None]) -> bool:
    """At any age from the first of the data to 120."""
    ages = np.arange(family.ages[0], 121)
    pairs = [(fits[a], fits[b]) for a, b in ranked_pairs(family.groups, family.order)]
    return any(np.any(a.model.q(ages) > b.model.q(ages)) for a, b in pairs if a and b)


def play(case: tuple[Family, int], count: int) -> pd.DataFrame:
    """A row for each sample, group and method. A group on which one fails is left out for all."""
    family, deaths = case
    samples, rows = [family.sample(deaths, number) for number in range(count)], []
    for cells, peer in zip(samples, mgcv(family, samples), strict=True):
        ours = {
            "apart": apart(cells),
            "together": together(family, cells, ordered=False),
            "in order": together(family, cells, ordered=True),
        }
        crossed = {name: crosses(family, fits) for name, fits in ours.items()}
        for place, truth in enumerate(family.truths):
            exposure, (log_force, error) = cells[place].central, peer[place].T
            if np.isnan(log_force).any() or not ours["apart"][place]:
                print(f"A group of {family.name} is left out.", file=sys.stderr)
                continue
            for name, fits in ours.items():
                found = judged(truth, exposure, fits[place])
                rows.append({"method": name, **found, "crossed": crossed[name]})
            covered = np.mean(np.abs(log_force - np.log(truth.force)) <= Z95 * error)
            found = errors(truth, exposure, np.exp(log_force))
            rows.append({"method": "mgcv", **found, "q": covered})
    return pd.DataFrame(rows).assign(family=family.name, deaths=deaths)


def report(results: pd.DataFrame) -> bool:
    """Print the table, and say whether the targets are met."""
    means = results.astype({"crossed": float}).groupby(["method", "family", "deaths"]).mean()
    loss, met, tables = means["loss"], True, {}
    for name in ("together", "in order"):
        own = means.loc[name]
        over_apart, over_peer = loss[name] / loss["apart"], loss[name] / loss["mgcv"]
        met &= (over_apart <= over_apart.index.get_level_values(1).map(MOST_OVER_APART)).all()
        met &= (over_peer <= MOST_OVER_PEER).all() and own[COVERED].stack().between(0.9, 0.98).all()
        percentages = (100 * own[[*COVERED, "crossed"]]).round(1).add_suffix(", %")
        ratios = pd.DataFrame({"loss ÷ apart": over_apart, "loss ÷ mgcv": over_peer}).round(2)
        tables[name] = ratios.join(percentages)
    show(pd.concat(tables, names=["method"]))
    peers = {
        "apart ÷ mgcv": (loss["apart"] / loss["mgcv"]).round(2),
        "apart crossed, %": (100 * means.loc["apart", "crossed"]).round(),
        "mgcv q, %": (100 * means.loc["mgcv", "q"]).round(1),
    }
    show(pd.DataFrame(peers))
    return bool(met and not means.loc["in order", "crossed"].any())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=40, help="for each family and size")
    parser.add_argument("--others", action="store_true", help="other published families")
    options = parser.parse_args()
    cases = product(OTHERS if options.others else LEAGUE, DEATHS)
    os.environ["OMP_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = pd.concat(pool.map(play, cases, repeat(options.samples)))
    sys.exit(not report(results))


if __name__ == "__main__":
    main()
