"""What a baseline and a frailty must provide.

A law is a frozen dataclass whose fields, declared with `parameter`, are its parameters. Every
method broadcasts: given parameters of shape (draws, 1) and ages of shape (n,), it returns
(draws, n). Gradients, posteriors and intervals are each one call for that reason.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

from frailgrad.arrays import Array


@dataclass(frozen=True)
class Domain:
    """The range of a parameter. `boundary` is an end that the parameter may itself take."""

    lower: float = -math.inf
    upper: float = math.inf
    boundary: float | None = None


REAL = Domain()
POSITIVE = Domain(lower=0)
NON_NEGATIVE = Domain(lower=0, boundary=0)


def parameter(domain: Domain) -> Any:
    """Declare a dataclass field as a parameter that can be estimated."""
    return field(metadata={"domain": domain})


@dataclass(frozen=True)
class Law(ABC):
    """A named family with parameters."""

    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()

    def domains(self) -> dict[str, Domain]:
        return {f.name: f.metadata["domain"] for f in fields(self) if "domain" in f.metadata}

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.domains()}

    def with_values(self, values: Mapping[str, Any]) -> Self:
        return replace(self, **values)


@dataclass(frozen=True)
class Baseline(Law):
    """The mortality of a life whose frailty is 1."""

    @abstractmethod
    def log_hazard(self, age: Array) -> Array: ...

    @abstractmethod
    def cumulative_hazard(self, age: Array) -> Array:
        """The hazard integrated from birth."""


@dataclass(frozen=True)
class Frailty(Law):
    """The distribution of the factor Z by which a life's baseline hazard is multiplied."""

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
