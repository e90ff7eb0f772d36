"""Speed and memory, each beside its peer in one run. Its figures are in docs/performance.md.

Each row also says what it aims at, and whether that is met.

Usage: python benchmarks/speed.py [--peer-python PYTHON] [ROW ...]
All data is simulated, but for the 2021 paper's rates. A row whose answers disagree stops the run.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from harness import (
    FRAILGRAD,
    MILLION,
    Absent,
    Line,
    faster,
    medians,
    memory,
    timed_part,
    within,
    without_target,
)
from larger_studies import LargerStudies
from measure import Measured, measure
from numpy.testing import assert_allclose

from frailgrad.settings.papers import DATA

PERIOD = "--period", "2015-01-01", "2024-12-31"


class Bench(LargerStudies):
    def __init__(self, folder: Path, peer_python: str) -> None:
        super().__init__(folder, peer_python)
        self.studies: dict[int, Measured] = {}

    def by_age(self) -> Iterator[Line]:
        file = self.simulated("lives", MILLION)
        peer, ours = medians(
            5, lambda: self.r("survival", "pyears.R", file), lambda: self.ours("by_age", file)
        )
        assert_allclose(ours.reported[1:], peer.reported[1:], rtol=1e-8)
        yield faster("exposure by age, 1M lives in memory", ours, "R pyears", peer, 20)

    def by_year(self) -> Iterator[Line]:
        peer = self.python("actxps", "actxps_by_year.py", self.simulated("census", MILLION))
        ours = self.ours("by_year", self.simulated("census", MILLION))
        (years, deaths), theirs = (np.reshape(run.reported[1:], (2, -1)) for run in (ours, peer))
        # A day is a share of its year of age here, and of its calendar year there: 365 or 366.
        assert_allclose(years, theirs[0], rtol=1 / 365)
        assert_allclose(deaths, theirs[1], rtol=0)
        work = "1M-policy CSV to exposure by year, with checks"
        yield without_target(faster(work, ours, "actxps", peer, 0))
        share = ours.mib / peer.mib
        yield Line("its memory", "", "", f"{share:.2f}x the memory", "at most 0.5x", share <= 0.5)

    def weibull(self) -> Iterator[Line]:
        file = self.simulated("lives", MILLION)
        peer, ours = medians(
            5,
            lambda: self.python("lifelines", "lifelines_weibull.py", file),
            lambda: self.ours("weibull", file),
        )
        assert_allclose(ours.reported[1], peer.reported[1], rtol=0, atol=0.01)
        assert_allclose(ours.reported[2:], peer.reported[2:], rtol=1e-3)
        yield faster("Weibull with standard errors, 1M lives", ours, "lifelines", peer, 20)

    def posterior(self) -> Iterator[Line]:
        runs = self.jags, self.ours("posterior", self.rates)
        seconds, size, dbar, error = np.transpose([run.reported for run in runs])
        assert_allclose(*dbar, rtol=0, atol=4 * np.hypot(*error))
        theirs, mine = size / seconds
        yield Line(
            "2021 posterior, least effective draws a CPU second",
            f"{mine:,.0f}, {runs[1].mib:,.0f} MiB",
            f"JAGS {theirs:.1f}, {runs[0].mib:,.0f} MiB",
            f"{mine / theirs:,.0f}x more",
            "200x",
            mine / theirs >= 200,
        )

    def papers(self) -> Iterator[Line]:
        peer = self.jags
        ours = measure(*FRAILGRAD, "papers", "--out", self.folder / "papers", "--", "--cores", "2")
        yield within("all five papers from cold, two cores", ours, "one JAGS run", peer, 1.5)

    def small(self) -> Iterator[Line]:
        """The median of five turns each, since a run of seconds is easily disturbed."""
        lives, turns = self.simulated("lives", 10_000), []
        for turn in range(5):
            out = self.folder / f"small-{turn}"
            command = *FRAILGRAD, "run", lives, "--out", out
            script, full = self.r("survival", "bare_study.R", lives), measure(*command)
            exposure, epvs = (pd.read_csv(out / name) for name in ("exposure.csv", "epv.csv"))
            assert_allclose(exposure[["deaths", "central_exposure"]].sum(), script.reported[:2])
            # The script values Gompertz fitted by age, and we the default graduation.
            [annuity] = epvs.query("product == 'annuity_due' and age == 65")["value"]
            assert_allclose(annuity, script.reported[2], rtol=0.02)
            turns.append((script, full, measure(*command, "--interest", "0.03")))
            assert set(pd.read_csv(out / "epv.csv")["interest"]) == {0.03}
        script, full, again = (
            sorted(runs, key=lambda r: r.seconds)[2] for runs in zip(*turns, strict=True)
        )
        yield within("a study of 10,000 lives", full, "a bare R script", script, 6)
        yield within("the same, after a change of `interest`", again, "the full run", full, 0.5)

    def in_memory(self) -> Iterator[Line]:
        lives = self.simulated("lives", 10_000)
        script, ours = medians(
            5,
            lambda: self.r("survival", "bare_study.R", lives),
            lambda: timed_part(self.ours("study", lives)),
            whole=True,
        )
        assert_allclose(ours.reported[1:3], script.reported[:2])
        assert_allclose(ours.reported[3], script.reported[2], rtol=0.02)
        work = "`frailgrad.run` on 10,000 lives, in a warm process"
        yield within(work, ours, "a bare R script", script, 1)

    def unchanged(self) -> Iterator[Line]:
        self.study(10_000)
        (self.folder / "Snakefile").write_text("rule all:\n    input: []\n")
        again = self.command(10_000)
        empty = sys.executable, "-m", "snakemake", "-c", "1"
        commands = empty, again, (*again, "--", "--keep-going")
        peer, ours, forced = (
            min((measure(*words, cwd=self.folder) for _ in range(3)), key=lambda run: run.seconds)
            for words in commands
        )
        yield within("a study with nothing to rebuild", ours, "empty workflow", peer, 1.3)
        yield within("the same, made to start Snakemake", forced, "empty workflow", peer, 1.3)

    def million(self) -> Iterator[Line]:
        yield within(
            "a study of 1M policies", self.study(MILLION), "10,000:", self.study(10_000), 3
        )

    def ten_million(self) -> Iterator[Line]:
        ours = self.study(10 * MILLION)
        yield within("a study of 10M policies", ours, "1M:", self.study(MILLION), 11)
        yield memory(ours)

    def simulated(self, shape: str, lives: int) -> Path:
        path = self.folder / f"{shape}-{lives}.csv"
        if not path.exists():
            measure(*FRAILGRAD, "simulate", "--shape", shape, "--lives", str(lives), "--out", path)
        return path

    def command(self, policies: int) -> tuple[str | Path, ...]:
        out = self.folder / f"study-{policies}"
        return *FRAILGRAD, "run", self.simulated("census", policies), *PERIOD, "--out", out

    def study(self, policies: int) -> Measured:
        """`frailgrad run` from cold with the default models. It must use every policy."""
        if policies not in self.studies:
            *_, out = command = self.command(policies)
            self.studies[policies] = measure(*command)
            summary = json.loads(Path(out, "experience.json").read_text())["summary"]
            assert summary["rows"]["used"] == policies, summary["rows"]
        return self.studies[policies]

    @cached_property
    def rates(self) -> Path:
        table = pd.read_csv(DATA / "2023-rating-up" / "inputs" / "term_experience.csv")
        np.savetxt(self.folder / "rates.txt", table["deaths"] / table["initial_exposure"])
        return self.folder / "rates.txt"

    @cached_property
    def jags(self) -> Measured:
        return self.r("rjags", "jags.R", self.rates)


ROWS = [
    "by_age",
    "by_year",
    "weibull",
    "posterior",
    "papers",
    "small",
    "in_memory",
    "unchanged",
    "million",
    "ten_million",
    "covariates",
    "many_lives",
    "regression",
    "clusters",
    "surface",
    "portfolio",
    "pensions",
    "groups",
    "factors",
    "family",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", default=sys.executable)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"no row {unknown.pop()}")
    print("| work | frailgrad | peer | ratio | target | met |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.peer_python)
        for row in arguments.rows or ROWS:
            try:
                print(*getattr(bench, row)(), sep="\n", flush=True)
            except Absent as peer:
                print(f"| {row} | | skipped: {peer} is not installed | | | |", flush=True)


if __name__ == "__main__":
    main()
