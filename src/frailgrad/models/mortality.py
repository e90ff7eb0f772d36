"""What the audit and the valuation need of a graduation, whether it is a law or a table."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.models.timing import Timing


class Mortality(ABC):
    """A population's force of mortality by exact age: what every valuation and audit takes.

    `Model`, `Table`, `Rated` and `Basis` are its kinds. Methods take an age or an array of ages.
    Whatever takes a mortality takes a `Fit` too, and uses its `mortality()`: that of the reference
    life, if it has covariates.
    """

    timing: Timing | None = None
    """How calendar time and policy duration move these rates, if they do. `Basis` applies it."""

    @abstractmethod
    def log_hazard(self, age: ArrayLike) -> Array:
        """The logarithm of the force of mortality at an exact age."""

    @abstractmethod
    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        """ln of the chance that a life alive at `given` reaches `age`."""

    @property
    def age_range(self) -> tuple[float, float]:
        """The exact ages between which the rates are defined."""
        return 0.0, np.inf

    @property
    def row_edges(self) -> tuple[float, ...]:
        """For rates that come from a table, the ages at which its rows begin and end."""
        return ()

    @property
    def jumps(self) -> tuple[float, ...]:
        """The ages at which the hazard is not smooth."""
        return self.row_edges

    @property
    def anniversaries(self) -> tuple[float, ...]:
        """The ages between birthdays at which one life passes into another select year."""
        return ()

    @property
    def uniform_deaths(self) -> bool:
        """Whether a valuation spreads each year's deaths evenly, as it does for a table of q."""
        return False

    @property
    def years_older(self) -> float:
        """A life aged x has the graduation's rates of the age x plus this."""
        return 0.0

    @property
    def covariate_names(self) -> list[str]:
        """The covariates that the rates depend on. If there are any, `given` sets their values."""
        return []

    def for_life_aged(self, age: float) -> Mortality:
        """The mortality ahead of a life who is valued at `age`. Usually it is this very curve."""
        return self

    def hazard(self, age: ArrayLike) -> Array:
        """The force of mortality at an exact age."""
        return np.exp(self.log_hazard(age))

    def survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        """The chance that a life alive at `given` reaches `age`."""
        return np.exp(self.log_survival(age, given))

    def q(self, age: ArrayLike, years: ArrayLike = 1.0) -> Array:
        """The chance that a life alive at `age` dies within `years`."""
        return -np.expm1(self.log_survival(np.add(age, years), given=age))
