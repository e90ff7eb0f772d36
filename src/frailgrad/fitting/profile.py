"""The test for frailty, and profile-likelihood intervals."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from frailgrad.arrays import Array
from frailgrad.fitting.coordinates import FAR, Objective, constrain, unconstrain
from frailgrad.fitting.likelihood import Likelihood
from frailgrad.fitting.maximum import Z95, objective_at
from frailgrad.fitting.newton import climb
from frailgrad.fitting.result import Fit, FrailtyTest

# The longest step along a profile, on the unconstrained scale.
STRIDE = 1.5


def with_frailty_test(fit: Fit, likelihood: Likelihood, name: str, without: Fit) -> Fit:
    """`fit` tested against the fit `without` frailty, which it equals at the boundary of `name`.

    With no frailty the estimate falls on the boundary half the time, so the statistic is an equal
    mixture of two chi-squares. The parameter's interval becomes its profile interval.
    """
    estimate = fit.parameter(name)
    statistic = 0.0 if math.isnan(estimate.se) else max(2 * (fit.loglik - without.loglik), 0.0)
    extra = fit.n_parameters - without.n_parameters
    tails = [chdtrc(df, statistic) if df else 0.0 for df in (extra - 1, extra)]
    p_value = float(np.mean(tails)) if statistic else 1.0
    profile = Profile(objective_at(likelihood, fit), fit, name)
    lower, upper = (profile.limit(side, statistic) for side in (-1, 1))
    profiled = estimate if math.isnan(estimate.se) else replace(estimate, lower=lower, upper=upper)
    return replace(
        fit,
        frailty_test=FrailtyTest(name, statistic, p_value, lower, upper),
        parameters=tuple(profiled if p is estimate else p for p in fit.parameters),
    )


class Level(NamedTuple):
    """The best `point` for one value of a parameter, and the root of its likelihood ratio."""

    point: Array
    root: float


def _stalls(first: Level, second: Level, third: Level) -> bool:
    """Whether the root rises ever more slowly, and too slowly to reach the critical value."""
    rise = third.root - second.root
    return rise < (second.root - first.root) / 2 and third.root + 10 * abs(rise) < Z95


class Profile:
    """The likelihood along one parameter, with the others refitted at each value."""

    def __init__(self, objective: Objective, fit: Fit, name: str) -> None:
        coordinates = objective.coordinates
        self._objective, self._estimate = objective, fit.parameter(name)
        self._domain, self._i = coordinates.domains[name], coordinates.names.index(name)
        self._summit = coordinates.point(fit.model)
        self._top = float(objective(self._summit))
        self._moving = np.arange(len(self._summit)) != self._i
        # Where other parameters are on their boundary, a start just inside lets them leave it.
        inside = {
            key: d.boundary + (1e-4 if d.boundary == d.lower else -1e-4)
            for key, d in coordinates.domains.items()
            if d.boundary == fit.estimates[key]
        }
        self._inside = coordinates.point(fit.model.with_values(inside))

    def limit(self, side: int, at_boundary: float) -> float:
        """The last value below (-1) or above (+1) the estimate that a test at 5% accepts.

        `at_boundary` is that test's statistic at the parameter's boundary. Where the likelihood
        does not fall far enough, or cannot be followed, the limit is the end of the domain.
        """
        domain, i = self._domain, self._i
        end = domain.upper if side > 0 else domain.lower
        if end == domain.boundary and at_boundary <= Z95**2:
            return float(end)
        before = inner = Level(self._summit, 0.0)
        outer, z = None, self._first_guess(side)
        for _ in range(30):
            level = self._level(z, inner, outer or before)
            if abs(level.root - Z95) < 1e-3:
                return self._crossing(Level(self._summit, 0.0), level)
            if level.root > Z95:
                outer = level
            elif end != domain.boundary and (
                side * z > FAR - STRIDE or _stalls(before, inner, level)
            ):
                break
            else:
                before, inner = inner, level
            z = self._next_guess(side, before, inner, outer)
            if outer and abs(outer.point[i] - inner.point[i]) < 1e-3:
                break
        return float(end)

    def _first_guess(self, side: int) -> float:
        here = self._summit[self._i]
        if np.isinf(here):
            return -3.0 * side
        wald = unconstrain(self._domain, self._estimate.upper if side > 0 else self._estimate.lower)
        return float(np.clip(wald, here - STRIDE, here + STRIDE))

    def _next_guess(self, side: int, before: Level, inner: Level, outer: Level | None) -> float:
        """The secant's guess: inside the bracket if there is one, else at most a stride on."""
        near = inner.point[self._i]
        z = float(unconstrain(self._domain, self._crossing(inner, outer or before)))
        if outer is None:
            return z if 0 < side * (z - near) < STRIDE else near + side * STRIDE
        far = outer.point[self._i]
        if min(near, far) < z < max(near, far) and (outer.root < 2 * Z95 or np.isinf(near)):
            return z
        return (near + far) / 2 if np.isfinite(near) else far - side * STRIDE

    def _crossing(self, a: Level, b: Level) -> float:
        """The parameter's value where the line through two levels reaches the critical root."""
        x, y = (constrain(self._domain, level.point[self._i]) for level in (a, b))
        with np.errstate(all="ignore"):
            return float(x + (y - x) * np.divide(Z95 - a.root, b.root - a.root))

    def _level(self, z: float, near: Level, other: Level) -> Level:
        """The best point at `z`, sought from a known level and from the line through another."""
        with np.errstate(all="ignore"):
            change = other.point - near.point
            line = near.point + change * (z - near.point[self._i]) / change[self._i]
        starts = np.array([near.point, np.where(np.isfinite(line), line, near.point)])
        starts[:, self._i] = z
        start = starts[self._objective(starts).argmax()]
        starts = np.unique([start, np.where(np.isinf(start), self._inside, start)], axis=0)
        free, astray = np.isfinite(starts) & self._moving, self._objective.coordinates.astray
        points, values = climb(self._objective, starts, free, astray, tolerance=1e-5)
        return Level(points[values.argmax()], math.sqrt(2 * max(self._top - values.max(), 0)))
