"""Ways to continue a graduation at the oldest ages, in place of its own rates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_expit, logit

from frailgrad.arrays import Array
from frailgrad.models.curve import Curve
from frailgrad.models.mortality import Mortality
from frailgrad.models.table import Table
from frailgrad.models.timing import Timing

BLEND_YEARS = 20
_LOGISTIC_YEARS = 200


@dataclass(frozen=True, eq=False)
class Closure(ABC):
    """The rates from the exact `age` on, which start from a graduation's just before it."""

    age: float

    @property
    @abstractmethod
    def points(self) -> Array:
        """The ages at which the closure sets the force."""

    @abstractmethod
    def log_force(self, graduation: Mortality) -> Array:
        """ln mu at the `points`."""

    @abstractmethod
    def rates(self, log_force: Array) -> Mortality: ...

    def _last_row(self, graduation: Mortality) -> float:
        """Where the graduation's last year begins, or its last row if that is longer."""
        edges = [edge for edge in graduation.row_edges if edge < self.age]
        return max(min([self.age - 1, *edges[-1:]]), graduation.age_range[0])


@dataclass(frozen=True, eq=False)
class Logistic(Closure):
    """Kannisto's form: the logit of mu rises by `slope` a year. A force above 1 stays level."""

    slope: float

    @property
    def points(self) -> Array:
        return self.age + np.arange(_LOGISTIC_YEARS + 1.0)

    def log_force(self, graduation: Mortality) -> Array:
        start = self._last_row(graduation)
        force = -float(graduation.log_survival(self.age, start)) / (self.age - start)
        if force >= 1:
            return np.full(len(self.points), np.log(force))
        return log_expit(logit(force) + self.slope * (self.points - (start + self.age) / 2))

    def rates(self, log_force: Array) -> Mortality:
        return Curve(self.points, log_force)


@dataclass(frozen=True, eq=False)
class IntoTable(Closure):
    """The `table` times the graduation's ratio to it, whose logarithm fades over `BLEND_YEARS`."""

    table: Table

    @property
    def _edges(self) -> Array:
        return np.append(self.age, self.table.edges[self.table.edges > self.age])

    @property
    def points(self) -> Array:
        return (self._edges[:-1] + self._edges[1:]) / 2

    def log_force(self, graduation: Mortality) -> Array:
        start = self._last_row(graduation)
        own, standard = (rates.log_survival(self.age, start) for rates in (graduation, self.table))
        left = np.maximum(1 - (self.points - (start + self.age) / 2) / BLEND_YEARS, 0)
        return np.asarray(self.table.log_hazard(self.points) + left * np.log(own / standard))

    def rates(self, log_force: Array) -> Mortality:
        return Table(self._edges, np.exp(log_force))


@dataclass(frozen=True, eq=False)
class Closed(Mortality):
    """The `graduation` up to the closure's age, and the closure from there on.

    Where the graduation holds draws, `estimate` is what they were drawn about. Each then lies as
    far from the estimate's closure, in ln mu, as it lay from the estimate. With `either`, every
    second draw is left unclosed, so that an interval spans both.
    """

    graduation: Mortality
    closure: Closure
    estimate: Mortality | None = None
    either: bool = False

    @cached_property
    @np.errstate(all="ignore")
    def _tail(self) -> Mortality:
        closure, estimate = self.closure, self.estimate
        if estimate is None:
            return closure.rates(closure.log_force(self.graduation))
        points = closure.points
        rated = points[np.isfinite(estimate.log_hazard(points))]
        points = np.minimum(points, rated.max(initial=closure.age - 0.5))
        drawn = self.graduation.log_hazard(points)
        log_force = closure.log_force(estimate) + drawn - estimate.log_hazard(points)
        if self.either:
            log_force[::2] = drawn[::2]
        return closure.rates(log_force)

    @property
    def age_range(self) -> tuple[float, float]:
        return self.graduation.age_range[0], self._tail.age_range[1]

    @property
    def timing(self) -> Timing | None:  # type: ignore[override]
        return self.graduation.timing

    @property
    def uniform_deaths(self) -> bool:
        return self.graduation.uniform_deaths

    def for_life_aged(self, age: float) -> Mortality:
        age = min(age, self.closure.age - 1)
        if (ahead := self.graduation.for_life_aged(age)) is self.graduation:
            return self
        estimate = self.estimate and self.estimate.for_life_aged(age)
        return replace(self, graduation=ahead, estimate=estimate)

    def log_hazard(self, age: ArrayLike) -> Array:
        join = self.closure.age
        before = self.graduation.log_hazard(np.minimum(age, join))
        return np.where(np.less(age, join), before, self._tail.log_hazard(np.maximum(age, join)))

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        join, age = self.closure.age, np.asarray(age)
        if self.estimate is not None:
            age = np.atleast_1d(age)
        before = self.graduation.log_survival(np.minimum(age, join), np.minimum(given, join))
        return before + self._tail.log_survival(np.maximum(age, join), np.maximum(given, join))
