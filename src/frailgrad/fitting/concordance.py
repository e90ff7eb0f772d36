"""Kendall's tau of couples who enter late and may outlive the study.

Two couples are comparable if the earlier death of their first lives, and that of their second
lives, are both seen, at ages x and y at which both couples were under observation. They are
concordant if those deaths are in one couple. The odds of that are the relative risk A(x, y),
however the couples were censored, which is what lets a model be held against the data.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.samples import Couples
from frailgrad.models.joint import JointModel

# Beyond this many comparisons the couples are dealt into blocks, and compared only within them.
MOST_COMPARISONS = 4_000_000


@dataclass(frozen=True, eq=False)
class Concordance:
    """The comparable pairs among `couples` couples. Pairs tied in either age are left out.

    Each column of `rows` is a pair, whose earlier deaths are at the column `place` of `ages`. Its
    sign is 1 if it is concordant and -1 if not.
    """

    couples: int
    rows: Array
    signs: Array
    ages: Array
    place: Array
    late: bool
    """Whether any life entered at an age by which another had died."""
    censored: bool

    @classmethod
    def of(cls, couples: Couples) -> Concordance:
        entry, exit, died = (
            np.array([getattr(lives, column) for lives in (couples.first, couples.second)])
            for column in ("entry", "exit", "died")
        )
        died, count = died.astype(bool), exit.shape[1]
        work = max(died[0].sum() * died[1].sum(), died.all(axis=0).sum() * count, 1)
        blocks = math.ceil(work / MOST_COMPARISONS)
        dealt = np.array_split(np.random.default_rng(0).permutation(count), blocks)
        found = np.hstack([_comparable(entry, exit, died, block) for block in dealt])
        rows, signs = found[:2], found[2]
        earlier = exit[:, rows].min(axis=1)
        ages, place = np.unique(earlier[0] + 1j * earlier[1], return_inverse=True)
        late = bool(np.any(entry.max(axis=1) >= exit.min(axis=1, where=died, initial=np.inf)))
        return cls(
            count, rows, signs, np.array([ages.real, ages.imag]), place, late, not died.all()
        )

    @property
    def complete(self) -> bool:
        """Whether all pairs can be compared, which makes `tau` the usual Kendall's tau."""
        return not (self.late or self.censored)

    @property
    def pairs(self) -> int:
        return len(self.signs)

    @property
    def tau(self) -> float:
        """Concordant less discordant pairs, as a share of the comparable ones."""
        return float(self.signs.mean()) if self.pairs else math.nan

    @property
    def se(self) -> float:
        return float(np.linalg.norm(self.influence(self.tau))) if self.pairs else math.nan

    def expected_signs(self, model: JointModel) -> Array:
        """Each pair's mean sign under a model. Their mean is what `tau` should be."""
        return (1 - 2 / (1 + model.relative_risk((self.ages[0], self.ages[1]))))[self.place]

    def influence(self, expected: Array | float) -> Array:
        """What each couple adds to the excess of `tau` over the mean of the `expected` signs."""
        excess = np.tile(self.signs - expected, 2)
        return np.bincount(self.rows.ravel(), excess, self.couples) / self.pairs


def _comparable(entry: Array, exit: Array, died: Array, block: Array) -> Array:
    """The two rows and the sign of each comparable pair among the couples in `block`."""

    def dies_first(life: int, one: Array, other: Array) -> Array:
        age = exit[life, one]
        return (entry[life, other] < age) & (age < exit[life, other])

    first, second = block[died[0, block]], block[died[1, block]]
    both = first[died[1, first]]
    i, j = np.nonzero(dies_first(0, both[:, None], block) & dies_first(1, both[:, None], block))
    k, m = np.nonzero(dies_first(0, first[:, None], second) & dies_first(1, second, first[:, None]))
    return np.hstack(
        [[both[i], block[j], np.ones_like(i)], [first[k], second[m], -np.ones_like(k)]]
    )
