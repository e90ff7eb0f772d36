"""The record of one model's posterior, and what is read from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.fitting.bayes.diagnostics import describe, interval_widths
from frailgrad.intervals import within_error
from frailgrad.models.model import with_covariates
from frailgrad.settings.bayes import Prior

MOST_R_HAT = 1.01
LEAST_ESS = 400


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Draws of one model's parameters. Each of its tables has the model's name as its first column.

    Args:
        name: The model's name.
        priors: The prior of each parameter.
        history: Each parameter's draws, with the burn-in, in the shape (chains, steps, walkers).
        deviances: The deviance of each draw, in the same shape.
        burn_in: The number of steps that are discarded.
        at_mean: The model at the posterior means.
        dhat: Its deviance.
        dic_mcse: The Monte Carlo standard error of the DIC.
    """

    name: str
    priors: Mapping[str, Prior]
    history: Mapping[str, Array]
    deviances: Array
    burn_in: int
    at_mean: Any
    dhat: float
    dic_mcse: float = np.nan

    @property
    def dbar(self) -> float:
        """The posterior mean of the deviance."""
        return float(self.deviances[:, self.burn_in :].mean())

    @property
    def p_d(self) -> float:
        """The effective number of parameters."""
        return self.dbar - self.dhat

    @property
    def dic(self) -> float:
        """The deviance information criterion. Lower is better."""
        return self.dbar + self.p_d

    @property
    def converged(self) -> bool:
        """Whether R-hat and the effective draws are good enough for every parameter."""
        return not self._unsettled

    @property
    def warnings(self) -> list[str]:
        """Sentences on what makes the posterior or its DIC unreliable."""
        found = []
        if self._unsettled:
            found.append(
                f"{self.name}: the chains have not converged for {', '.join(self._unsettled)} "
                f"(R-hat above {MOST_R_HAT}, or fewer than {LEAST_ESS} effective draws). Raise "
                "`burn_in` and `draws`, or give firmer `priors`."
            )
        for name in self.priors:
            size = np.abs(self.samples(name))
            if size.min() < 1e-250 or size.max() > 1e250:
                found.append(
                    f"{self.name}: {name} runs to the limits of floating point, so its prior "
                    "decides the result and the tail is cut off. Give it a firmer prior."
                )
        if not self.p_d >= 0:
            found.append(
                f"{self.name}: pD is negative, so the DIC means nothing. The "
                "posterior is skewed or curved, and its mean is a poor estimate. Use the medians, "
                "and compare models by Dbar + pV or by AIC."
            )
        return found

    def samples(self, parameter: str) -> Array:
        """The kept draws of one parameter, in the same order for every parameter."""
        return self.history[parameter][:, self.burn_in :].ravel()

    def draws(self, n: int, seed: int, covariates: Mapping[str, float] | None = None) -> Any:
        """The mortality under `n` of the draws, as (n, 1) parameters: what a valuation takes."""
        rows = np.random.default_rng(seed).integers(self.deviances[:, self.burn_in :].size, size=n)
        model = self.at_mean.with_values({p: self.samples(p)[rows, None] for p in self.priors})
        return with_covariates(model, covariates)

    def summary_table(self) -> pd.DataFrame:
        """A row for each parameter and one for the deviance. `lower` to `upper` holds 95%."""
        return pd.DataFrame(self._summary)

    def dic_table(self) -> pd.DataFrame:
        """One row. `p_v`, half the deviance's variance, is a count that cannot be negative."""
        row = {
            "model": self.name,
            **{column: getattr(self, column) for column in ("dbar", "dhat", "p_d", "dic")},
            "p_v": self.deviances[:, self.burn_in :].var() / 2,
            "converged": self.converged,
            "note": " ".join(self.warnings),
            "dic_mcse": self.dic_mcse,
        }
        return pd.DataFrame([row])

    def bgr_table(self) -> pd.DataFrame:
        """The interval-based Brooks-Gelman-Rubin series of each parameter."""
        return self._by_step({name: interval_widths(x) for name, x in self.history.items()})

    def trace_table(self) -> pd.DataFrame:
        """The path of the first walker of each chain."""
        chain, step = np.indices(self.deviances.shape[:2]).reshape(2, -1) + 1
        return self._by_step(
            {
                name: {"chain": chain, "step": step, "value": x[..., 0].ravel()}
                for name, x in self.history.items()
            }
        )

    def __repr__(self) -> str:
        chains, steps, walkers = self.deviances.shape
        table = self.summary_table().drop(columns="model")
        lines = [
            f"{self.name}: {chains} chains of {walkers} walkers, {steps - self.burn_in:,} steps "
            f"kept after {self.burn_in:,}{'' if self.converged else ', NOT CONVERGED'}",
            table.to_string(index=False, float_format="{:.5g}".format),
            f"Dbar {self.dbar:.1f}, pD {within_error(self.p_d, self.dic_mcse)}, DIC "
            f"{within_error(self.dic, self.dic_mcse)} (Monte Carlo error {self.dic_mcse:.2g})",
        ]
        return "\n".join([*lines, *self.warnings])

    @cached_property
    def _summary(self) -> list[dict[str, Any]]:
        series = [(name, str(prior), self.history[name]) for name, prior in self.priors.items()]
        return [
            {
                "model": self.name,
                "parameter": name,
                "prior": prior,
                **describe(x[:, self.burn_in :]),
            }
            for name, prior, x in [*series, ("deviance", "", self.deviances)]
        ]

    @property
    def _unsettled(self) -> list[str]:
        return [
            row["parameter"]
            for row in self._summary
            if not (row["r_hat"] <= MOST_R_HAT and row["ess"] >= LEAST_ESS)
        ]

    def _by_step(self, series: dict[str, dict[str, Array]]) -> pd.DataFrame:
        parts = [pd.DataFrame({"model": self.name, "parameter": p, **series[p]}) for p in series]
        table = pd.concat(parts, ignore_index=True)
        return table.assign(burn_in=table["step"] <= self.burn_in)
