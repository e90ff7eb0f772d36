"""The ages at which the curve is worked out, and how a correction may vary between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.samples import Cells
from frailgrad.models.curve import Curve

LAST_AGE = 131
# Distances are measured in ln(age + _WARP), so the curve turns fastest in childhood.
_WARP = 4.0
_SHORT_REACH, _LONG_REACH = 0.3, 0.5


@dataclass(frozen=True, eq=False)
class Grid:
    """Every whole age, and a jump at the end of infancy.

    Deaths by age cannot show how the force falls within infancy, so there it is level.
    """

    ages: Array

    @classmethod
    def of(cls, cells: Cells) -> Grid:
        infancy = min(float(cells.start[0] + cells.width[0]), 1.0)
        return cls(
            np.concatenate([[0, infancy, infancy], np.arange(1 + (infancy == 1), LAST_AGE + 1)])
        )

    @property
    def infant(self) -> Array:
        return np.arange(len(self.ages)) < 2

    @property
    def points(self) -> Array:
        """The age at which a smooth function is read for each of `ages`."""
        return np.where(self.infant, self.ages[1] / 2, self.ages)

    def curve(self, log_force: Array) -> Curve:
        return Curve(self.ages, log_force)

    def kernels(self) -> list[Array]:
        """The correlations of a correction between ages: a rougher Matern 3/2, and a Matern 5/2."""
        place = np.log(self.points + _WARP)
        apart = np.abs(place[:, None] - place)
        short, long = np.sqrt(3) * apart / _SHORT_REACH, np.sqrt(5) * apart / _LONG_REACH
        return [(1 + short) * np.exp(-short), (1 + long + long**2 / 3) * np.exp(-long)]
