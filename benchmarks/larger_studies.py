"""The rows of the table of speeds that have covariates, clusters, years, groups or policies."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd
import simulated
from harness import (
    FRAILGRAD,
    MILLION,
    Line,
    Runner,
    faster,
    medians,
    memory,
    timed_part,
    within,
    without_target,
)
from measure import Measured, measure
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from simulated import EFFECTS, VARIANCE

COVARIATES = "--covariates", "bmi", "sex"


class LargerStudies(Runner):
    def covariates(self) -> Iterator[Line]:
        """The quickest of three turns each."""
        file = self.written(simulated.lives, 20_000)
        turns = [(self.run(file)[0], self.with_covariates(20_000)) for _ in range(3)]
        plain, ours = (min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True))
        yield within("a study of 20,000 lives with BMI and sex", ours, "without:", plain, 1.6)

    def many_lives(self) -> Iterator[Line]:
        few = self.with_covariates(20_000)
        for lives, name in (200_000, "200,000"), (2 * MILLION, "2M"):
            ours = self.with_covariates(lives)
            yield within(f"the same on {name} lives", ours, "20,000:", few, lives // 20_000)
        yield memory(ours)

    def regression(self) -> Iterator[Line]:
        file = self.written(simulated.lives, 200_000, len(EFFECTS))
        peer, ours, frail = medians(
            5,
            lambda: self.python("lifelines", "lifelines_covariates.py", file, *EFFECTS),
            lambda: self.ours("regression", file),
            lambda: self.ours("frail_regression", file),
        )
        (effects, errors), theirs = (np.reshape(run.reported[2:], (2, -1)) for run in (ours, peer))
        assert_allclose(ours.reported[1], peer.reported[1], rtol=0, atol=0.01)
        assert_allclose((effects - theirs[0]) / errors, 0, atol=0.1)
        assert_allclose(errors, theirs[1], rtol=0.01)
        yield faster("Weibull with five covariates, 200,000 lives", ours, "lifelines", peer, 10)
        effects, errors = np.reshape(frail.reported[2:], (2, -1))
        assert_allclose((effects - list(EFFECTS.values())) / errors, 0, atol=4)
        frail, ours = timed_part(frail), timed_part(ours)
        yield within("Gompertz with gamma frailty on the same", frail, "Weibull", ours, 4)

    def clusters(self) -> Iterator[Line]:
        file = self.written(simulated.lives, 200_000, 2, 2000)
        peer, ours = medians(
            3,
            lambda: self.r("survival", "coxph_frailty.R", file),
            lambda: self.ours("clusters", file),
        )
        assert_allclose(ours.reported[1:], peer.reported[1:], rtol=0.05)
        assert_allclose(ours.reported[-1], VARIANCE, rtol=0.2)
        work = "shared gamma frailty, 200,000 lives in 2,000 clusters"
        yield faster(work, ours, "R coxph", peer, 5)

    def surface(self) -> Iterator[Line]:
        file = self.written(simulated.surface, 50, 30)
        peer, ours = self.r("mgcv", "mgcv_tensor.R", file), self.ours("surface", file)
        # In standard errors of a cell's crude log rate.
        apart = np.subtract(ours.reported, peer.reported)[1:] * pd.read_csv(file)["deaths"] ** 0.5
        assert np.sqrt(np.mean(apart**2)) < 0.25
        yield faster("smoothing 50 ages by 30 years", ours, "mgcv tensor", peer, 3)

    def portfolio(self) -> Iterator[Line]:
        """The step reads the policies, values them and writes each one's value."""
        file, lives = self.written(simulated.policies, MILLION), self.written(simulated.lives, 9999)
        whole, out = self.run(lives, "--by", "sex", "--portfolio", file)
        ours = _portfolio_step(whole, out)
        totals = pd.read_csv(out / "portfolio_totals.csv").set_index(["sex", "product"])
        annuities = pd.read_csv(file).query("product == 'annuity_due'")
        for sex, table in pd.read_csv(out / "life_table.csv").groupby("sex"):
            own = annuities[annuities["sex"] == sex]
            values = np.interp(own["age"], table["age"], table["Nx"] / table["Dx"])
            assert_allclose(totals["value"][sex, "annuity_due"], values @ own["amount"])
        assert totals["policies"]["all", "all"] == MILLION and totals["upper"].notna().all()
        reading = timed_part(self.ours("policies", file))
        yield within("a portfolio of 1M policies", ours, "reading and checking it", reading, 5)

    def pensions(self) -> Iterator[Line]:
        """Against level annuities, valued by the last release that had no other."""
        lives, common = (
            self.written(simulated.lives, 9999),
            ("--valuation-year", "2025", "--by", "sex"),
        )
        file, level = (self.written(simulated.members, MILLION, own) for own in (False, True))
        whole, out = self.run(lives, *common, "--portfolio", file, "--set", "opening_age=35")
        ours, earlier = _portfolio_step(whole, out), Path(mkdtemp(dir=self.folder))
        command = *self.released(), "run", lives, *common, "--portfolio", level, "--out", earlier
        peer = _portfolio_step(measure(*command), earlier)
        yield within("1M pensions with increases and spouses", ours, "1M level, released:", peer, 3)
        yield memory(ours)
        risk, rest = self.ours("risk", file).reported
        own, peer = (Measured(seconds, whole.mib, "") for seconds in (risk, rest))
        yield within("their risk", own, "their valuation", peer, 1)
        members = pd.read_csv(out / "liabilities.csv").iloc[::200]
        exact = _exact_pensions(members, pd.read_csv(out / "life_table.csv"))
        worst, total = (
            (members["value"] / exact - 1).abs().max(),
            members["value"].sum() / exact.sum() - 1,
        )
        errors = f"{total:+.3%} in total, {worst:.3%} at worst"
        yield Line("5,000 of them", "", "exact sums", errors, "within 0.1%", worst < 0.001)

    def groups(self) -> Iterator[Line]:
        yield from map(self.against_mgcv, (60, 200))

    def against_mgcv(self, count: int) -> Line:
        file = self.written(simulated.groups, count)
        folders: list[Path] = []

        def study() -> Measured:
            run, out = self.run(file, "--by", "sample")
            folders.append(out)
            return run

        peer, ours = medians(3, lambda: self.r("mgcv", "mgcv.R", file), study, whole=True)
        rates = pd.read_csv(folders[0] / "graduation.csv").query("model == 'auto'")
        rates = rates.sort_values(["sample", "age"])["graduated_rate"]
        log_rate, error = np.loadtxt(io.StringIO(peer.output), delimiter=",").T
        assert np.sqrt(np.mean(((np.log(rates) - log_rate) / error) ** 2)) < 1
        return within(f"a study of {count} groups", ours, f"mgcv {count} times", peer, 3)

    def factors(self) -> Iterator[Line]:
        file = self.written(simulated.rated_cells)
        peer = self.r("stats", "glm_factors.R", file)
        tasks = "fit_of_factors", "factors_under_one_law", "factors"
        ours, one_law, default = (self.ours(task, file) for task in tasks)
        for run in ours, one_law, default:
            assert_allclose(run.reported[1:], peer.reported[1:], rtol=1e-3, atol=1e-5)
        work = "Gompertz and the relativities, eight factors on 1M cells"
        yield faster(work, ours, "R glm", peer, 5)
        yield memory(ours)
        for work, run in {"its whole study": one_law, "with the default models": default}.items():
            yield without_target(within(work, timed_part(run), "R glm", timed_part(peer), math.inf))

    def family(self) -> Iterator[Line]:
        def study(count: int, *flags: str) -> Measured:
            return self.run(self.written(simulated.groups, count), "--by", "sample", *flags)[0]

        apart, together = medians(3, lambda: study(12), lambda: study(12, "--together"), whole=True)
        yield within("a study of 12 groups together", together, "apart", apart, 1)
        yield within("the same of 200 groups", study(200, "--together"), "12:", together, 16.7)

    def with_covariates(self, lives: int) -> Measured:
        """The study must find the effects that were simulated."""
        ours, out = self.run(self.written(simulated.lives, lives), *COVARIATES)
        found = pd.read_csv(out / "parameters.csv").query("model == 'gompertz_gamma'")
        found = found[found["parameter"].str.match("bmi|sex_")]  # either sex may be the reference
        errors = (found["estimate"].abs() - [EFFECTS["bmi"], EFFECTS["male"]]) / found["se"]
        assert_allclose(errors, 0, atol=4)
        return ours

    def run(self, *arguments: str | Path) -> tuple[Measured, Path]:
        """`frailgrad run` from cold, and its results folder."""
        out = Path(mkdtemp(dir=self.folder))
        return measure(*FRAILGRAD, "run", *arguments, "--out", out), out


def _portfolio_step(whole: Measured, out: Path) -> Measured:
    """Its seconds, with the memory of the whole study."""
    log = (out / ".frailgrad" / "logs" / "value_portfolio.log").read_text()
    return Measured(float(log.split()[-2]), whole.mib, "")


def _exact_pensions(members: pd.DataFrame, life_table: pd.DataFrame) -> np.ndarray:
    """Each year's payment at 5%, at each life's own age, with a spline through ln lx."""
    years = np.arange(85)

    def alive(ages: pd.Series, sexes: pd.Series) -> np.ndarray:
        chances = np.empty((len(ages), len(years)))
        for sex, table in life_table.groupby("sex"):
            own = (sexes == sex).to_numpy()
            reached = ages[own].to_numpy()[:, None] + years
            lives = np.exp(CubicSpline(table["age"], np.log(table["lx"]))(np.minimum(reached, 120)))
            chances[own] = lives / lives[:, :1] * np.clip(121 - reached, 0, 1)
        return chances

    member, spouse = (alive(members[f"{x}age"], members[f"{x}sex"]) for x in ("", "spouse_"))
    growth = ((1 + members["increase"].to_numpy()[:, None]) / 1.05) ** years
    return members["amount"].to_numpy() * np.sum(growth * (member + (1 - member) * spouse / 2), 1)
