"""What a likelihood must provide, and the summary of the data that every fit starts from."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.models.laws import Crude

LANDMARKS = 24


@dataclass(frozen=True, eq=False)
class Outline:
    """Where the data's information lies: the `ages` that split the `deaths` into equal shares.

    `scales` holds the standard deviation of each covariate.
    """

    ages: Array
    deaths: float
    scales: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, ages: Array, deaths: Array, scales: dict[str, float] | None = None) -> Outline:
        """From the deaths at each of some ascending ages."""
        total = float(deaths.sum())
        if not total > 0:
            raise InputError(
                "There are no deaths, so no mortality can be fitted. Check which values mark a "
                "death, or widen `ages` or `period`."
            )
        shares = (np.arange(LANDMARKS) + 0.5) / LANDMARKS
        return cls(ages[np.searchsorted(np.cumsum(deaths), shares * total)], total, scales or {})

    @property
    def centre(self) -> float:
        return float(np.mean(self.ages))


class Likelihood(ABC):
    """The log-likelihood of a model, on data given once."""

    kind: ClassVar[str]
    """Only fits of one kind can be ranked together."""

    observations: int
    """The sample size in the BIC."""

    outline: Outline

    size: int
    """About how many ages one evaluation visits, which bounds the draws taken at once."""

    @abstractmethod
    def __call__(self, model: Any) -> Array:
        """One value for scalar parameters, and (draws,) for parameters of shape (draws, 1)."""

    def versions(self, model: Any) -> list[Likelihood]:
        """Ways to compute this likelihood for such a model, from the quickest to the most exact.

        A maximum found on one is accepted only if the next agrees there.
        """
        return [self]

    def objection(self, model: Any) -> str:
        """Why a maximum at `model` is an artefact of how the data were recorded, if it is."""
        return ""


class SingleLife(Likelihood):
    """A likelihood for one baseline, to which it can suggest starting values."""

    crude: Crude

    covariates: tuple[str, ...] = ()


def rough_rates(age: Array, deaths: Array, exposure: Array, youngest: float) -> Crude:
    """The straight line through the log crude rates, weighted by deaths."""
    centre = float(np.average(age, weights=deaths))
    # The ridge keeps the slope at 0 when every death is at one age.
    offset, slope = age - centre, 0.0
    spread = np.average(offset**2, weights=deaths) + 1e-6 * centre**2
    seen = (deaths > 0) & (exposure > 0)
    if seen.any():
        log_rate = np.log(deaths[seen] / exposure[seen])
        slope = float(np.average(offset[seen] * log_rate, weights=deaths[seen]) / spread)
    slope = float(np.clip(slope, -50 / centre, 50 / centre))
    rate = float(deaths.sum() / np.sum(exposure * np.exp(np.minimum(slope * offset, 50))))
    return Crude(centre, rate, slope, youngest)
