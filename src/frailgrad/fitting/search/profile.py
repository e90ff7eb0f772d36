"""The test for frailty, and profile-likelihood intervals."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from frailgrad.arrays import Array
from frailgrad.fitting.result import Fit, FrailtyTest
from frailgrad.fitting.search.coordinates import FAR, Objective, constrain, unconstrain
from frailgrad.fitting.search.maximum import ADVICE, objective_at, objective_near
from frailgrad.fitting.search.newton import climb
from frailgrad.intervals import Z95
from frailgrad.samples.base import Sample

# The longest step along a profile, on the unconstrained scale.
STRIDE = 1.5
# A version that errs by this at its own maximum misses the true one by about its square.
NEAR_ENOUGH = 0.01


@np.errstate(all="ignore")
def with_frailty_test(fit: Fit, sample: Sample, name: str, without: Fit) -> Fit:
    """`fit` tested against the fit `without` frailty, which it equals at the boundary of `name`.

    With no frailty the estimate falls on the boundary half the time, so the statistic is an equal
    mixture of two chi-squares. The parameter's interval becomes its profile interval. Both divide
    the likelihood ratio by the variance ratio.
    """
    estimate = fit.parameter(name)
    gain = 2 * (fit.loglik - without.loglik) / fit.dispersion
    statistic = 0.0 if math.isnan(estimate.se) else max(gain, 0.0)
    extra = fit.n_parameters - without.n_parameters
    tails = [chdtrc(df, statistic) if df else 0.0 for df in (extra - 1, extra)]
    p_value = float(np.mean(tails)) if statistic else 1.0
    profile = Profile(sample, fit, name)
    lower, upper = (profile.limit(side, statistic) for side in (-1, 1))
    if profile.excess > 0.01:
        return fit.failed(f"Only a local maximum: another {name} gives a higher one. {ADVICE}")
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


def _stalls(levels: list[Level]) -> bool:
    """Whether the root rises ever more slowly, and too slowly to reach the critical value."""
    if len(levels) < 4:
        return False
    earlier, later = np.diff([level.root for level in levels[-3:]])
    return bool(later < earlier / 2 and levels[-1].root + 10 * abs(later) < Z95)


class Profile:
    """The likelihood along one parameter, with the others refitted at each value.

    `excess` is how far above the fit's own likelihood it has been seen to rise.
    """

    def __init__(self, sample: Sample, fit: Fit, name: str) -> None:
        objective = objective_at(sample, fit)
        coordinates = objective.coordinates
        self._sample, self._exact = sample, Objective(sample, coordinates)
        self._objective, self._estimate = objective, fit.parameter(name)
        self._domain, self._i = coordinates.domains[name], coordinates.names.index(name)
        self._summit = coordinates.point(fit.model)
        self._top = fit.loglik if objective.likelihood.local else float(objective(self._summit))
        self.excess, self._dispersion = 0.0, fit.dispersion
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
        levels = [Level(self._summit, 0.0)]
        inner, outer, z = levels[0], None, self._first_guess(side)
        for _ in range(30):
            level = self._level(z, inner, outer or levels[-2:][0])
            levels.append(level)
            guess = self._crossing(levels[-2], level)
            if abs(level.root - Z95) < 2e-3 and domain.lower < guess < domain.upper:
                return guess
            inner, outer = (inner, level) if level.root > Z95 else (level, outer)
            if outer is None:
                if end != domain.boundary and (side * z > FAR - STRIDE or _stalls(levels)):
                    break
            elif abs(outer.point[i] - inner.point[i]) < 1e-4:
                break
            z = self._safe(float(unconstrain(domain, guess)), side, inner, outer)
        return float(end)

    def _first_guess(self, side: int) -> float:
        here = self._summit[self._i]
        if np.isinf(here):
            return -3.0 * side
        wald = unconstrain(self._domain, self._estimate.upper if side > 0 else self._estimate.lower)
        return float(np.clip(wald, here - STRIDE, here + STRIDE))

    def _crossing(self, a: Level, b: Level) -> float:
        """Where the root is critical, if it is a power of the distance from the estimate."""
        estimate = self._estimate.estimate
        x, y = (constrain(self._domain, level.point[self._i]) - estimate for level in (a, b))
        power = np.log(b.root / a.root) / np.log(y / x) if a.root else 1.0
        return float(estimate + y * np.divide(Z95, b.root) ** (1 / power))

    def _safe(self, z: float, side: int, inner: Level, outer: Level | None) -> float:
        """`z` if it is inside the bracket or, with no bracket yet, at most a stride on."""
        near = inner.point[self._i]
        if outer is None:
            return z if 0 < side * (z - near) < STRIDE else near + side * STRIDE
        far = outer.point[self._i]
        if min(near, far) < z < max(near, far):
            return z
        return (near + far) / 2 if np.isfinite(near) else far - side * STRIDE

    def _level(self, z: float, near: Level, other: Level) -> Level:
        """The best point at `z`, sought from a known level and from the line through another."""
        change = other.point - near.point
        line = near.point + change * (z - near.point[self._i]) / change[self._i]
        starts = np.array([near.point, np.where(np.isfinite(line), line, near.point)])
        starts[:, self._i] = z
        start = starts[self._objective(starts).argmax()]
        starts = start[None]
        if not np.isfinite(start).all():
            starts = np.unique([start, np.where(np.isinf(start), self._inside, start)], axis=0)
        point, height = self._highest(self._objective, starts)
        self.excess = max(self.excess, height - self._top)
        return Level(point, math.sqrt(2 * max(self._top - height, 0) / self._dispersion))

    def _highest(self, objective: Objective, starts: Array, moves: int = 0) -> tuple[Array, float]:
        """A local version finds the point, and the exact sum gives its height."""
        free, coordinates = np.isfinite(starts) & self._moving, objective.coordinates
        points, values = climb(objective, starts, free, coordinates.astray, tolerance=1e-5)
        point, height = points[values.argmax()], float(values.max())
        if not objective.likelihood.local:
            return point, height
        exact = float(self._exact(point))
        if exact == height or abs(exact - height) < NEAR_ENOUGH:
            return point, exact
        if not exact > self._exact(starts[0]):
            point, exact = starts[0], float(self._exact(starts[0]))
        nearer = objective_near(self._sample, coordinates, point, exact)
        self._objective = nearer if moves < 3 else self._exact
        return self._highest(self._objective, np.unique([point, *starts], axis=0), moves + 1)
