"""The maximum of Cox's partial likelihood, in time that grows in proportion to the lives."""

from __future__ import annotations

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.samples import Lives


@np.errstate(all="ignore")
def cox_estimates(lives: Lives) -> tuple[Array, Array]:
    """The log hazard ratios and their standard errors, which are NaN where there are none."""
    x = np.array(list(lives.covariates.values()), float)
    x -= x.mean(axis=1, keepdims=True)
    unit = x.std(axis=1)
    missing = np.full(len(unit), np.nan)
    if not lives.died.any() or not unit.all():
        return missing, missing
    x /= unit[:, None]
    if np.linalg.eigvalsh(x @ x.T)[0] < 1e-12 * x.shape[1]:
        return missing, missing
    at, effects = _RiskSets(lives, x), np.zeros(len(x))
    value, score, information = at(effects)
    try:
        for _ in range(50):
            step = np.linalg.solve(information, score)
            if not step @ score > 1e-12:
                break
            while not (found := at(effects + step))[0] > value - 1e-6 and step @ score > 1e-12:
                step /= 2
            effects, (value, score, information) = effects + step, found
        errors = np.sqrt(np.diag(np.linalg.inv(information)))
    except np.linalg.LinAlgError:
        return missing, missing
    # An effect that runs off to infinity ends with next to no information.
    estimate, se = np.where(errors < 100, [effects, errors], np.nan) / unit
    return estimate, se


class _RiskSets:
    """A life is at risk at the ages of death from number `first` up to, but not with, `last`."""

    def __init__(self, lives: Lives, x: Array) -> None:
        entry, exit = np.asarray(lives.entry), np.asarray(lives.exit)
        dead = np.flatnonzero(lives.died)
        self._x, self._dead = x, dead[np.argsort(exit[dead])]
        ages, self._age, ties = np.unique(exit[self._dead], return_inverse=True, return_counts=True)
        self._first, self._last = (np.searchsorted(ages, own, "right") for own in (entry, exit))
        self._first[dead] = np.minimum(self._first[dead], self._last[dead] - 1)
        # Efron's rule: the share of the tied deaths that has gone before each of them.
        self._gone = (np.arange(len(dead)) - (np.cumsum(ties) - ties)[self._age]) / ties[self._age]
        self._size = len(ages) + 1

    def _sums(self, values: Array) -> Array:
        """For each death, the sum over those at risk."""
        entering, leaving = (
            np.bincount(own, values, self._size) for own in (self._first, self._last)
        )
        tied = np.bincount(self._age, values[self._dead])
        return np.asarray(np.cumsum(entering - leaving)[self._age] - self._gone * tied[self._age])

    def __call__(self, effects: Array) -> tuple[float, Array, Array]:
        """The log partial likelihood, its slope, and the information."""
        x, dead = self._x, self._dead
        risk = np.exp(effects @ x)
        total = self._sums(risk)
        means = np.array([self._sums(risk * column) for column in x]) / total
        accrued = np.cumsum(np.bincount(self._age + 1, 1 / total))
        expected = risk * (accrued[self._last] - accrued[self._first])
        expected[dead] -= risk[dead] * np.bincount(self._age, self._gone / total)[self._age]
        value = np.sum(np.log(risk[dead] / total))
        information = np.array([x @ (expected * column) for column in x]) - means @ means.T
        return float(value), (x[:, dead] - means).sum(axis=1), information
