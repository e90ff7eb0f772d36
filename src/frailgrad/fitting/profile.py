"""The test for frailty, and profile-likelihood intervals."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from frailgrad.fitting.coordinates import constrain, unconstrain
from frailgrad.fitting.likelihood import Likelihood
from frailgrad.fitting.maximum import Z95, objective_at
from frailgrad.fitting.newton import climb
from frailgrad.fitting.result import Fit, FrailtyTest

# A limit this far out on the unconstrained scale is taken to be the end of the domain.
ENDLESS = 14.0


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
    lower, upper = profile_interval(fit, likelihood, name, statistic)
    profiled = estimate if math.isnan(estimate.se) else replace(estimate, lower=lower, upper=upper)
    return replace(
        fit,
        frailty_test=FrailtyTest(name, statistic, p_value, lower, upper),
        parameters=tuple(profiled if p is estimate else p for p in fit.parameters),
    )


def profile_interval(
    fit: Fit, likelihood: Likelihood, name: str, at_boundary: float
) -> tuple[float, float]:
    """The values of `name` that a likelihood-ratio test at 5% accepts, the others being refitted.

    `at_boundary` is that test's statistic at the parameter's boundary. A limit that cannot be
    found is NaN.
    """
    objective = objective_at(likelihood, fit)
    coordinates, estimate = objective.coordinates, fit.parameter(name)
    domain, i = coordinates.domains[name], coordinates.names.index(name)
    summit = coordinates.point(fit.model)
    top = objective(summit)

    def limit(side: int) -> float:
        end = domain.upper if side > 0 else domain.lower
        if end == domain.boundary and at_boundary <= Z95**2:
            return end
        guess = estimate.upper if side > 0 else estimate.lower
        z = float(unconstrain(domain, guess))
        if not math.isfinite(z):
            z = summit[i] + side if math.isfinite(summit[i]) else -3.0 * side
        # Points (z, root of the statistic) on either side of the limit, as they are found.
        inner, outer, point = (summit[i], 0.0), None, summit
        for _ in range(30):
            start = np.where(np.arange(len(point)) == i, z, point)
            starts = np.array([start, np.where(np.isinf(start), -9.0 * -np.sign(start), start)])
            starts = np.unique(starts, axis=0)
            points, values = climb(
                objective, starts, np.isfinite(starts) & (np.arange(len(point)) != i)
            )
            root = math.sqrt(max(2 * (top - values.max()), 0))
            if abs(root - Z95) < 1e-4:
                return float(constrain(domain, np.array(z)))
            last = inner
            if root < Z95:
                if side * z > ENDLESS:
                    return end
                inner, point = (z, root), points[values.argmax()]
            else:
                outer = (z, root)
            z = _next(domain, side, last if outer is None else inner, outer or inner, outer)
        return math.nan

    return limit(-1), limit(1)


def _next(domain, side, a, b, outer):
    xa, xb = (float(constrain(domain, np.array(p[0]))) for p in (a, b))
    with np.errstate(all="ignore"):
        z = float(unconstrain(domain, xa + (xb - xa) * np.divide(Z95 - a[1], b[1] - a[1])))
    if outer is None:
        return z if 0 < side * (z - b[0]) < 2 else b[0] + 2 * side
    return z if min(a[0], b[0]) < z < max(a[0], b[0]) else (a[0] + b[0]) / 2
