"""What a baseline and a frailty must provide.

A law is a frozen dataclass whose fields, declared with `parameter`, are its parameters. Every
method broadcasts: given parameters of shape (draws, 1) and ages of shape (n,), it returns
(draws, n). Gradients, posteriors and intervals are each one call for that reason.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from frailgrad.arrays import Array
from frailgrad.models.table import Table


@dataclass(frozen=True)
class Domain:
    """The range of a parameter. `REAL`, `POSITIVE` and `NON_NEGATIVE` are the usual ones.

    Args:
        lower: The parameter lies above this.
        upper: The parameter lies below this.
        boundary: An end that the parameter may itself take.
    """

    lower: float = -math.inf
    upper: float = math.inf
    boundary: float | None = None


REAL = Domain()
POSITIVE = Domain(lower=0)
NON_NEGATIVE = Domain(lower=0, boundary=0)


def parameter(domain: Domain) -> Any:
    """Declare a field of a law as a parameter that can be estimated.

    Args:
        domain: The values that it may take.

    Returns:
        The dataclass field, for use as in `alpha: float = parameter(POSITIVE)`.
    """
    return field(metadata={"domain": domain})


@dataclass(frozen=True)
class Law(ABC):
    """A named family with parameters."""

    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()

    def domains(self) -> dict[str, Domain]:
        declared = self.__dataclass_fields__
        return {
            name: domain for name in declared if (domain := declared[name].metadata.get("domain"))
        }

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.domains()}

    def with_values(self, values: Mapping[str, Any]) -> Self:
        return replace(self, **values)

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        """The member of this family that equals `smaller` to within rounding, if there is one.

        A fit starts from the fits of the laws nested in it, so it never ends below them.
        """
        return None


@dataclass(frozen=True)
class Crude:
    """A rough summary of the crude rates, from which a baseline proposes starting values.

    Args:
        age: The mean age at death.
        rate: The force of mortality near that age.
        slope: The yearly rise of its logarithm there.
        youngest: The lowest age at death.
        standard: The study's standard table, if it has one.
    """

    age: float
    rate: float
    slope: float
    youngest: float
    standard: Table | None = None

    @property
    def shape(self) -> float:
        """The shape of the Weibull law that has this slope, kept positive."""
        return max(1 + self.slope * self.age, 0.2)


@dataclass(frozen=True)
class Baseline(Law):
    """The mortality of a life whose frailty is 1.

    For a law of your own, subclass it as a frozen dataclass. Give it a `name`, declare each
    parameter with `parameter`, and define `log_hazard`, `cumulative_hazard` and `starts`.
    """

    preset: ClassVar[tuple[str, ...]] = ()
    """Parameters that `starts` reads off the data, and that the search then leaves alone."""

    pure_numbers: ClassVar[tuple[str, ...]] = ()
    """Parameters that may be 0 but are not a force of mortality. It decides their default prior."""

    explosive: ClassVar[bool] = False
    """Whether the hazard can outgrow any exponential. The search then tries extreme frailties."""

    @abstractmethod
    def log_hazard(self, age: Array) -> Array: ...

    @abstractmethod
    def cumulative_hazard(self, age: Array) -> Array:
        """The hazard integrated from birth."""

    @classmethod
    @abstractmethod
    def starts(cls, crude: Crude) -> list[Self]:
        """Members of the family that roughly follow the crude rates, to start a fit from."""

    def accrued(self, start: Array, end: Array) -> Array:
        """The hazard integrated between two ages. Override it where the difference loses digits."""
        return self.cumulative_hazard(end) - self.cumulative_hazard(start)

    def centring(self, age: float) -> dict[str, Any]:
        """What to add to the logarithm of a parameter so that it measures the level at `age`.

        It straightens the likelihood for the search, and never shows in a result. A shift may
        depend only on parameters that are not shifted themselves.
        """
        return {}

    @property
    def age_range(self) -> tuple[float, float]:
        """The exact ages between which the hazard is defined."""
        return 0.0, math.inf

    @property
    def row_edges(self) -> tuple[float, ...]:
        """For a hazard that is constant in rows of age, where those rows begin and end."""
        return ()

    @property
    def jumps(self) -> tuple[float, ...]:
        """The ages at which the hazard is not smooth."""
        return self.row_edges


@dataclass(frozen=True)
class Frailty(Law):
    """The distribution of the factor Z by which a life's baseline hazard is multiplied.

    For a frailty of your own, subclass it as a frozen dataclass. Give it a `name`, declare each
    parameter with `parameter`, and define `log_moment` and `starts`.
    """

    @abstractmethod
    def log_moment(self, s: Array, order: Array | int = 0) -> Array:
        """ln E[Z**order exp(-s Z)]: the log Laplace transform and, unsigned, its derivatives.

        `order` broadcasts with `s`. In a shared-frailty likelihood it is a cluster's deaths.
        """

    @classmethod
    @abstractmethod
    def starts(cls) -> list[Self]:
        """Members of the family, from mild to strong heterogeneity, to start a fit from."""

    def log_mean(self, s: Array) -> Array:
        """ln of the mean frailty of those who survive a cumulative baseline hazard `s`."""
        return self.log_moment(s, 1) - self.log_moment(s)

    def log_conditional(self, entry: Array, further: Array) -> Array:
        """ln of the chance of surviving a `further` baseline hazard, having survived `entry`."""
        return self.log_moment(entry + further) - self.log_moment(entry)
