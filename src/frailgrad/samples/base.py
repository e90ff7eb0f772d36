"""The three questions that every kind of sample answers, so that no other code need ask its kind.

They are the log-likelihood of a model (`Likelihood`), and the deaths that it expects and the
mortality to be valued (`Population`).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import Strata
from frailgrad.models.laws import Crude, Frailty
from frailgrad.models.model import Model
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import TimeEffects, Timing

LANDMARKS = 24


@dataclass(frozen=True, eq=False)
class Outline:
    """Where the data's information lies: the `ages` that split the `deaths` into equal shares.

    `scales` holds the standard deviation of each covariate, and `means` its mean.
    """

    ages: Array
    deaths: float
    scales: dict[str, float] = field(default_factory=dict)
    means: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls, ages: Array, deaths: Array, covariates: Mapping[str, Array] | None = None
    ) -> Outline:
        """From the deaths at each of some ascending ages."""
        shares = (np.arange(LANDMARKS) + 0.5) / LANDMARKS
        columns = (covariates or {}).items()
        return cls(
            ages[np.searchsorted(np.cumsum(deaths), shares * deaths.sum())],
            float(deaths.sum()),
            {name: float(np.std(x)) or 1.0 for name, x in columns},
            {name: float(np.mean(x)) for name, x in columns},
        )

    @property
    def centre(self) -> float:
        return float(np.mean(self.ages))


class Likelihood(ABC):
    """The log-likelihood of a model, on data given once."""

    local = False
    """Whether it holds only near certain effects, so that only the sample itself can check it."""

    @property
    @abstractmethod
    def size(self) -> int:
        """About how many ages one evaluation visits, which bounds the draws taken at once."""

    @abstractmethod
    def __call__(self, model: Any) -> Array:
        """One value for scalar parameters, and (draws,) for parameters of shape (draws, 1)."""


class Population(ABC):
    """The lives that one life table describes. A `model` is a fitted one, or a given table."""

    cells: Cells
    """Their deaths and exposure by age, on the exposure that the likelihood uses."""

    unit: float | None = None
    """The amount that counts as one in `cells`, if they are weighted by amounts."""

    at_mid_year = False
    """Whether a year of age is judged by the force of mortality at its middle alone."""

    @abstractmethod
    def rates(self, model: Any) -> Array:
        """The deaths expected in each cell for a unit of exposure."""

    @abstractmethod
    def strata(self, select_period: int = 0) -> Strata:
        """Their deaths and exposure on every axis, with at least the select years kept apart."""

    @abstractmethod
    def split(self, model: Any) -> tuple[Strata, Array]:
        """The strata that this model needs, and their expected deaths for a unit of exposure."""

    def expected(self, model: Any) -> Array:
        return self.cells.exposure * self.rates(model)

    def valued(self, model: Any) -> Mortality:
        """The mortality of one of these lives."""
        return model

    def describe(self, model: Any) -> str:
        """Whose mortality `valued` is, where a reader could be in doubt."""
        return ""

    @property
    def covariates(self) -> Mapping[str, Array]:
        return {}

    def has_one_rate(self, model: Any) -> bool:
        """Whether all these lives of one age have the same rate."""
        return True

    def parameters_by_age(self, model: Any, count: float, fixed: Collection[str]) -> float:
        """How many of a fit's `count` parameters were fitted to these lives' deaths by age."""
        return count


class Sample(Likelihood):
    """What a model is fitted to. Making one is cheap and never fails; `check` comes before a fit.

    `dispersion` is the variance ratio allowed for. The log-likelihood is not divided by it.
    """

    kind: ClassVar[str]
    """Only fits of one kind can be ranked together."""

    observations: int
    """The sample size in the BIC."""

    dispersion: float

    needs_a_law = ""
    """Why only a law can be fitted to these data, and not the default graduation, if that is so."""

    @property
    @abstractmethod
    def populations(self) -> Sequence[Population]:
        """One for each life table."""

    @property
    @abstractmethod
    def outline(self) -> Outline: ...

    @abstractmethod
    def check(self) -> None:
        """Raise InputError if no model can be fitted."""

    def versions(self, model: Any) -> list[Likelihood]:
        """Ways to compute the likelihood for such a model, from the quickest to the most exact.

        A maximum found on one is accepted only if the next agrees there.
        """
        return [self]

    def versions_around(self, model: Any) -> list[Likelihood]:
        """The `versions` for a search that is at this model. Some may be `local`."""
        return self.versions(model)

    def robust(self, covariance: Array, moved: Callable[[Array], Any]) -> Array:
        """The covariance of a fit, if the inverse information is not it.

        `moved` gives the model after each of some steps in the covariance's coordinates.
        """
        return covariance

    def why_spurious(self, model: Any) -> str:
        """Why a maximum at `model` is an artefact of how the data were recorded, if it is."""
        return ""


class SingleLife(Sample, Population):
    """A sample with one baseline and one life table."""

    model_type: type[Model] = Model

    timing: TimeEffects | None = None
    """The trend and select effects that are to be fitted, at zero."""

    @property
    def populations(self) -> Sequence[Population]:
        return [self]

    @property
    @abstractmethod
    def crude(self) -> Crude:
        """What the baselines start from."""

    @property
    @abstractmethod
    def by_age(self) -> Any:
        """The `CellSample` of `cells` alone, which is all that a smoother sees."""

    def frailty_for(self, named: type[Frailty]) -> type[Frailty]:
        """The frailty that is fitted when the settings name this one. It may raise InputError."""
        return named

    def in_strata(self, model: Mortality | None = None) -> Any:
        """The `StrataSample` of a sample that has a `timing`: by age, year and duration.

        Lives with covariates are weighted by their risk under the `model`.
        """
        raise NotImplementedError

    @abstractmethod
    def stepped_loglik(self, table: Mortality) -> float:
        """The log-likelihood of a table that was graduated from `cells` alone."""

    @property
    def why_cells_are_not_ranked(self) -> str:
        """Why a graduation of `cells` alone cannot be ranked with the laws, if it cannot."""
        return ""


def timing_of(model: object) -> Timing | None:
    return model.timing if isinstance(model, Mortality) else None


def select_period_of(model: object) -> int:
    return timing.select_period if (timing := timing_of(model)) else 0


def multiples(strata: Strata, timing: Timing | None) -> Array:
    """The factor on the force for each row's time and duration."""
    if timing is None:
        return np.ones(len(strata.cell))
    age = strata.cells.middle[strata.cell]
    return np.exp(timing.log_multiple(age, strata.time, strata.duration))


@np.errstate(invalid="ignore")
def pooled(strata: Strata, rates: Array, if_empty: Array) -> Array:
    """The mean rate at each age, over its exposure. Leading axes are draws."""
    exposure = strata.rows.exposure
    expected = strata.at_each_age(np.where(exposure > 0, exposure * rates, 0))
    total = strata.at_each_age(exposure)
    return np.where(total > 0, expected / total, if_empty)


def require_deaths(deaths: Array) -> None:
    if not np.sum(deaths) > 0:
        raise InputError(
            "There are no deaths, so no mortality can be fitted. Check which values mark a "
            "death, or widen `ages` or `period`."
        )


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
