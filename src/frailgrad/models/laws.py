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
from functools import cache
from inspect import isfunction
from typing import Any, ClassVar, Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import CHECKING, number, numbers, require, require_type, store, without_checks
from frailgrad.errors import InputError
from frailgrad.models.fitted import model_of
from frailgrad.models.table import Table


@dataclass(frozen=True)
class Domain:
    """The range of a parameter. `REAL`, `POSITIVE` and `NON_NEGATIVE` are the usual ones.

    Args:
        lower: The parameter lies above this.
        upper: The parameter lies below this.
        boundary: An end that the parameter may itself take.

    Raises:
        InputError: If `lower` is not below `upper`, or the boundary is neither of them.
    """

    lower: float = -math.inf
    upper: float = math.inf
    boundary: float | None = None

    def __post_init__(self) -> None:
        lower = number(self.lower, "lower", infinite=True)
        upper = number(self.upper, "upper", infinite=True)
        if not lower < upper:
            raise InputError(f"`lower` ({lower:g}) must be below `upper` ({upper:g}).")
        if self.boundary is not None and number(self.boundary, "boundary") not in (lower, upper):
            raise InputError(f"`boundary` must be `lower` or `upper`, not {self.boundary:g}.")

    def holds(self, value: Any) -> Any:
        inside = (self.lower < value) & (value < self.upper)
        return inside if self.boundary is None else inside | (value == self.boundary)

    @property
    def in_words(self) -> str:
        lower, upper, limits = self.lower, self.upper, []
        if lower > -math.inf:
            limits.append(f"at least {lower:g}" if self.boundary == lower else f"above {lower:g}")
        if upper < math.inf:
            limits.append(f"at most {upper:g}" if self.boundary == upper else f"below {upper:g}")
        return f"a number that is {' and '.join(limits) or 'finite'}"


REAL = Domain()
POSITIVE = Domain(lower=0)
NON_NEGATIVE = Domain(lower=0, boundary=0)


def parameter(domain: Domain) -> Any:
    """Declare a field of a law as a parameter that can be estimated.

    Args:
        domain: The values that it may take.

    Returns:
        The dataclass field, for use as in `alpha: float = parameter(POSITIVE)`.

    Raises:
        InputError: If `domain` is not a `Domain`.
    """
    require_type(domain, "domain", Domain, "a `Domain`, such as `POSITIVE`")
    return field(metadata={"domain": domain})


def checked_parameter(given: Any, name: str, domain: Domain, owner: str) -> Any:
    """A number in the domain, or an array of draws. A draw that failed is NaN."""
    if isinstance(given, float) and domain.holds(given):
        return given
    mend = f"{owner} needs {domain.in_words}."
    values = numbers(given, name, mend)
    if not values.ndim:
        require(domain.holds(values) and values.dtype != bool, values, name, mend)
        return given if isinstance(given, int | np.number) else float(values)
    require(domain.holds(values) | np.isnan(values), values, name, mend)
    return values


# A law may be written in terms of others, and may propose any start. The laws that these methods
# make are never checked, because a search takes them to the ends of their domains.
_MAKE_LAWS = (
    *("starts", "nests", "centring", "log_hazard", "cumulative_hazard", "accrued"),
    *("log_moment", "log_mean", "log_conditional"),
)


@cache
def _declared_domains(law: type[Law]) -> dict[str, Domain]:
    declared = law.__dataclass_fields__
    return {name: domain for name in declared if (domain := declared[name].metadata.get("domain"))}


@dataclass(frozen=True)
class Law(ABC):
    """A named family with parameters. Making one checks each against its domain."""

    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for name in _MAKE_LAWS:
            method = vars(cls).get(name)
            if isinstance(method, classmethod):
                setattr(cls, name, classmethod(without_checks(method.__func__)))
            elif isfunction(method):
                setattr(cls, name, without_checks(method))

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        for name, domain in _declared_domains(self.__class__).items():
            value = checked_parameter(getattr(self, name), name, domain, type(self).__name__)
            store(self, **{name: value})

    def domains(self) -> dict[str, Domain]:
        return dict(_declared_domains(self.__class__))

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.domains()}

    @without_checks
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

    Raises:
        InputError: If one of the first four is not a number, or `standard` is not a table.
    """

    age: float
    rate: float
    slope: float
    youngest: float
    standard: Table | None = None

    def __post_init__(self) -> None:
        # Data that are too thin to fit give NaN here, and the fits then say so.
        for name in ("age", "rate", "slope", "youngest"):
            require_type(getattr(self, name), name, float | int | np.number, "a number")
        if self.standard is not None:
            store(self, standard=model_of(self.standard, "table", Table))

    @property
    def shape(self) -> float:
        """The shape of the Weibull law that has this slope, kept positive."""
        return max(1 + self.slope * self.age, 0.2)


@dataclass(frozen=True)
class Baseline(Law):
    """The mortality of a life whose frailty is 1.

    For a law of your own, subclass it as a frozen dataclass. Give it a `name`, declare each
    parameter with `parameter`, and define `log_hazard`, `cumulative_hazard` and `starts`.

    Every baseline raises `InputError` if it is made with a parameter outside its domain.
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

    Every frailty raises `InputError` if it is made with a parameter outside its domain.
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
