"""The central rate of mortality in each cell of age."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.legendre import leggauss

from frailgrad.arrays import Array
from frailgrad.experience.samples import Cells
from frailgrad.models.mortality import Mortality

_NODES, _WEIGHTS = leggauss(8)
# A band's first year is cut finer, for heavy mortality, and finer still if it begins at birth.
_FIRST_YEAR, _FROM_BIRTH = 4.0 ** -np.arange(1, 3), 4.0 ** -np.arange(1, 12)


class CentralRates:
    """The deaths that a law, a table or a smoother expects for a year of central exposure.

    In data by single ages it is mu at the middle of the year. In data that has bands it is the
    mean of mu over each cell's survivors: the share who die, over the time that they all live.
    """

    def __init__(self, cells: Cells) -> None:
        self._cells, self.banded = cells, bool(np.any(cells.width > 1))
        self._middle = cells.middle
        self._quadratures: dict[tuple[float, ...], tuple[Array, ...]] = {}

    @np.errstate(divide="ignore", invalid="ignore")
    def log(self, mortality: Mortality) -> Array:
        """ln of each cell's rate."""
        if not self.banded:
            return self._at_middle(mortality)
        cells, jumps = self._cells, mortality.jumps
        if jumps not in self._quadratures:
            self._quadratures[jumps] = self._quadrature(np.array(jumps))
        ages, starts, weights, firsts = self._quadratures[jumps]
        lived = np.add.reduceat(mortality.survival(ages, starts) * weights, firsts, axis=-1)
        return np.log(mortality.q(cells.start, cells.width) / lived)

    def _at_middle(self, mortality: Mortality) -> Array:
        """By age nearest birthday two rows of a table meet there, and their mean is taken."""
        middle = self._middle
        log_rate = mortality.log_hazard(middle)
        if edges := mortality.row_edges:
            before = mortality.log_hazard(np.nextafter(middle, 0))
            mean = np.logaddexp(before, log_rate) - np.log(2)
            return np.where(np.isin(middle, edges), mean, log_rate)
        return log_rate

    def _quadrature(self, jumps: Array) -> tuple[Array, ...]:
        """Gauss-Legendre nodes, the start of each one's cell, weights, and each cell's first."""
        ages, weights = [], []
        for start, width in zip(self._cells.start, self._cells.width, strict=True):
            finer = _FIRST_YEAR if start else _FROM_BIRTH
            cuts = np.concatenate([np.arange(width + 1), finer, jumps - start])
            cuts = start + np.unique(np.clip(cuts, 0, width))
            half = np.diff(cuts)[:, None] / 2
            ages.append((cuts[:-1, None] + half * (_NODES + 1)).ravel())
            weights.append((half * _WEIGHTS).ravel())
        counts = np.array([len(nodes) for nodes in ages])
        starts, firsts = np.repeat(self._cells.start, counts), np.cumsum(counts) - counts
        return np.concatenate(ages), starts, np.concatenate(weights), firsts
