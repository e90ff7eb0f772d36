"""The joint posterior of a family's shared curve and of its groups' differences from it.

Near given curves each group's likelihood is close to normal. The differences are then integrated
out, which leaves a normal likelihood for the shared curve alone, and that is graduated as `auto`
graduates any other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.fitting.auto.grid import Grid
from frailgrad.fitting.auto.mixture import AT_REST, RESTLESS, ROUNDS, Average, Local, Prior, damped
from frailgrad.fitting.family.differences import Conditional, Differences, Evidence
from frailgrad.samples.cells import CellSample

# After so many rounds the sizes are held, so that the curves can come to rest.
_ROUNDS_OF_SIZES = 12


@dataclass(frozen=True, eq=False)
class Member:
    """One group's deaths by age. `further` is as in `auto.mixture.posterior`."""

    sample: CellSample
    further: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class FamilyPosterior:
    """A group's unknowns, the log forces and then any further ones, are `shared` + `curves` @ its
    row of `differences`.

    `shared_error` and `difference_errors` multiply the same standard normal amounts. Each
    difference has besides an error that is independent of the rest, with its `own_covariance`.
    """

    average: Average
    sizes: Array
    curves: Array
    shared: Array
    differences: Array
    shared_error: Array
    difference_errors: Array
    own_covariance: Array
    designs: Sequence[Array]

    def mean(self, group: int) -> Array:
        return np.asarray(self.shared + self.curves @ self.differences[group])

    def common_error(self, group: int) -> Array:
        return np.asarray(self.shared_error + self.curves @ self.difference_errors[group])

    def covariance(self, group: int) -> Array:
        common = self.common_error(group)
        return np.asarray(
            common @ common.T + self.curves @ self.own_covariance[group] @ self.curves.T
        )

    def degrees_of_freedom(self, group: int) -> float:
        """How far the group's rates follow its own deaths."""
        design = self.designs[group]
        return float(np.sum((design @ self.covariance(group)) * design))


@np.errstate(all="ignore")
def family_posterior(
    members: Sequence[Member], grid: Grid, prior: Prior, differences: Differences, start: Array
) -> FamilyPosterior:
    """`start` has each group's log forces on the grid."""
    extra = members[0].further.shape[1]
    curves, points = (
        np.pad(differences.curves, ((0, extra), (0, 0))),
        np.pad(start, ((0, 0), (0, extra))),
    )
    shared, sizes = points.mean(axis=0), differences.first_sizes
    for turn in range(ROUNDS):
        normal = _Normal(
            [_local(*pair, grid) for pair in zip(members, points, strict=True)], curves
        )
        if 0 < turn < _ROUNDS_OF_SIZES:
            sizes = differences.likeliest_sizes(normal.evidence(shared), sizes)
        given = differences.given(sizes, normal.information)
        pulls = given.means(normal.cross)
        average = prior.given(normal.of_shared(given, pulls))
        shared = average.mean
        found = given.means(normal.evidence(shared).score[..., None])[..., 0]
        steps = shared + found @ curves.T - points
        moved = (
            np.linalg.norm(own @ step) for own, step in zip(normal.designs, steps, strict=True)
        )
        if turn and max(moved) < AT_REST:
            break
        points = points + damped(steps, turn)
    else:
        raise InputError(RESTLESS)

    of_shared = _root(average.covariance())
    of_effects = given.carried @ given.effects_root
    return FamilyPosterior(
        average=average,
        sizes=sizes,
        curves=curves,
        shared=shared,
        differences=found,
        shared_error=np.pad(of_shared, ((0, 0), (0, of_effects.shape[2]))),
        difference_errors=np.concatenate([-pulls @ of_shared, of_effects], axis=2),
        own_covariance=given.own_covariance,
        designs=normal.designs,
    )


def _local(member: Member, point: Array, grid: Grid) -> Local:
    """Where amounts vary more, a cell counts for less."""
    local = Local.at(member.sample, grid, member.further, point)
    weight = np.broadcast_to(member.sample.variances, local.response.shape) ** -0.5
    return Local(local.design * weight[:, None], local.response * weight)


class _Normal:
    """The groups' likelihoods, as sums of squares in the shared curve and in each difference."""

    def __init__(self, groups: Sequence[Local], curves: Array) -> None:
        self.designs = [one.design for one in groups]
        products = (one.design @ curves for one in groups)
        pairs = list(zip(products, groups, strict=True))
        self.information = np.array([own.T @ own for own, _ in pairs])
        self.cross = np.array([own.T @ one.design for own, one in pairs])
        self._scores = np.array([own.T @ one.response for own, one in pairs])
        design = np.vstack(self.designs)
        self._precision = design.T @ design
        self._score = design.T @ np.concatenate([one.response for one in groups])

    def evidence(self, shared: Array) -> Evidence:
        return Evidence(self.information, self._scores - self.cross @ shared)

    def of_shared(self, given: Conditional, pulls: Array) -> Local:
        """With the differences integrated out. `pulls` is how each answers a move of the curve."""
        precision = self._precision - np.tensordot(self.cross, pulls, ((0, 1), (0, 1)))
        score = self._score - np.tensordot(pulls, self._scores, ((0, 1), (0, 1)))
        sizes, axes = np.linalg.eigh(precision)
        known = sizes > 1e-11 * sizes[-1]
        roots, axes = np.sqrt(sizes[known]), axes[:, known]
        return Local((axes * roots).T, score @ axes / roots)


def _root(covariance: Array) -> Array:
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-12 * variances[-1]
    return np.asarray(axes[:, kept] * np.sqrt(variances[kept]))
