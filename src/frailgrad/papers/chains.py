"""The papers' Markov chains, in which a density is fitted to rates as if they were lifetimes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.fitting import Fit, fit
from frailgrad.fitting.bayes import Posterior, sample_posterior
from frailgrad.papers.methods import as_lifetimes, quoted
from frailgrad.samples.base import Likelihood
from frailgrad.samples.lives import LivesSample
from frailgrad.settings.bayes import Bayes

STANDARD_ERRORS = 3
WITHIN_ERROR = f"The tolerance is {STANDARD_ERRORS} Monte Carlo errors of the two runs together."
ON_RATES = (
    "The paper fits the baseline's density to the rates themselves, as if each rate were a "
    "lifetime. Shuffling the rates among the ages would leave the estimates unchanged, so they "
    "cannot describe how mortality varies with age."
)

_RUNS = 200


@dataclass(frozen=True, eq=False)
class Chains:
    """A baseline's maximum and posterior on some rates, with the paper's parameter `names`."""

    likelihood: Likelihood
    maximum: Fit
    posterior: Posterior
    names: Mapping[str, str]

    @classmethod
    def run(
        cls, rates: ArrayLike, baseline: str, names: Mapping[str, str], settings: Bayes, seed: int
    ) -> Chains:
        lifetimes = as_lifetimes(rates)
        maximum = fit(lifetimes, baseline)
        posterior = sample_posterior(lifetimes, maximum, settings, seed)
        return cls(LivesSample(lifetimes), maximum, posterior, names)

    @property
    def summary(self) -> pd.DataFrame:
        """The posterior's summary by node."""
        table = self.posterior.summary_table().drop(columns=["model", "prior"])
        return table.set_index("parameter").rename(index=self.names).rename_axis("node")

    @property
    def dic(self) -> pd.Series:
        return self.posterior.dic_table().loc[0, ["dbar", "dhat", "p_d", "dic"]].astype(float)

    @property
    def quoted_dic(self) -> pd.Series:
        """`dic` to the digits that its Monte Carlo error allows, and that error."""
        dic, error = self.dic, self.posterior.dic_mcse
        values = {name: quoted(value, error) for name, value in dic.items()}
        values["dbar"] = quoted(dic["dbar"], self.summary.loc["deviance", "mcse"])
        return pd.Series(values | {"dic_mcse": float(f"{error:.1g}")})

    def renamed(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of the posterior's, with the paper's names for the parameters."""
        return table.assign(parameter=table["parameter"].map(self.names))

    def tolerances(self, theirs: float | None, seed: int) -> tuple[pd.DataFrame, pd.Series]:
        """How far `summary` and `dic` may lie from those of another run, by chance alone.

        That run has `theirs` effective draws, or else as many as this. The errors are the spread
        of each statistic over runs resampled from this one.
        """
        posterior, ours = self.posterior, self.summary["ess"].min()
        size = max(round(1 / (1 / ours + 1 / (theirs or ours))), 2)
        deviances = posterior.deviances[:, posterior.burn_in :].ravel()
        rows = np.random.default_rng(seed).integers(len(deviances), size=(_RUNS, size))
        runs = {name: posterior.samples(name)[rows] for name in self.names}
        means = {name: run.mean(axis=1, keepdims=True) for name, run in runs.items()}
        dbar = deviances[rows].mean(axis=1)
        dhat = -2 * self.likelihood(posterior.at_mean.with_values(means))
        dic = pd.DataFrame({"dbar": dbar, "dhat": dhat, "p_d": dbar - dhat, "dic": 2 * dbar - dhat})
        nodes = {name: _spread(run) for name, run in (runs | {"deviance": deviances[rows]}).items()}
        summary = pd.DataFrame(nodes).T.rename(index=self.names)
        return STANDARD_ERRORS * summary, STANDARD_ERRORS * dic.std()


def _spread(runs: Array) -> pd.Series:
    lower, median, upper = np.quantile(runs, [0.025, 0.5, 0.975], axis=1)
    statistics = {"mean": runs.mean(axis=1), "sd": runs.std(axis=1)}
    return pd.DataFrame(statistics | {"lower": lower, "median": median, "upper": upper}).std()
