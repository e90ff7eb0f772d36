"""The family that is nearest to the posterior mean, among those whose tables are in order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy  # it loads scipy.optimize and scipy.sparse on first use

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.fitting.family.posterior import FamilyPosterior
from frailgrad.groups import Ranked

# A gap that is known to be positive is expected to be some way above 0. So tables are kept apart
# by this share of the gap's standard error, and do not touch. The links of a chain share it.
_MARGIN = 0.3
_ROUNDS = 200


def in_order(found: FamilyPosterior, pairs: Sequence[Ranked], ages: int) -> Array:
    """Each group's unknowns, of which the first `ages` are log forces.

    Groups that no pair links are mended apart.
    """
    count = len(found.differences)
    means = np.array([found.mean(group) for group in range(count)])
    _, chain = scipy.sparse.csgraph.connected_components(_steps(pairs), directed=False)
    for label in np.unique([chain[pair.lighter] for pair in pairs]):
        groups = np.flatnonzero(chain == label).tolist()
        own = [pair for pair in pairs if chain[pair.lighter] == label]
        errors = _errors(found, groups)
        amounts = _least_move(found, own, errors, found.curves[:ages])
        common = amounts[: found.shared_error.shape[1]]
        for group in groups:
            means[group] += found.shared_error @ common + found.curves @ (errors[group] @ amounts)
    return means


def strains(
    found: FamilyPosterior, pairs: Sequence[Ranked], ages: int
) -> dict[int, tuple[float, int]]:
    """For each group, the most standard errors by which it lies above a heavier one, and which."""
    curves, worst = found.curves[:ages], {}
    for group, heavier in _above(pairs).items():
        apart = found.difference_errors[heavier] - found.difference_errors[group]
        covariance = apart @ apart.mT + found.own_covariance[heavier] + found.own_covariance[group]
        excess = (found.differences[group] - found.differences[heavier]) @ curves.T
        most = np.max(excess / np.sqrt(np.sum((curves @ covariance) * curves, axis=2)), axis=1)
        worst[group] = float(most.max()), heavier[most.argmax()]
    return worst


def _steps(pairs: Sequence[Ranked]) -> Array:
    """From each group to each heavier one, the number of links. Otherwise it is 0."""
    count = max(map(max, pairs), default=0) + 1
    links = np.zeros((count, count))
    links[tuple(np.reshape(pairs, (-1, 2)).T.astype(int))] = 1
    return np.asarray(np.nan_to_num(scipy.sparse.csgraph.shortest_path(links), posinf=0))


def _above(pairs: Sequence[Ranked]) -> dict[int, list[int]]:
    steps = _steps(pairs)
    return {place: np.flatnonzero(row).tolist() for place, row in enumerate(steps) if row.any()}


def _errors(found: FamilyPosterior, groups: Sequence[int]) -> dict[int, Array]:
    """How standard normal amounts, the common ones and then each group's, move its difference."""
    errors = {}
    for place, group in enumerate(groups):
        variances, axes = np.linalg.eigh(found.own_covariance[group])
        root, size = axes * np.sqrt(np.maximum(variances, 0)), len(variances)
        own = np.pad(root, ((0, 0), (place * size, (len(groups) - place - 1) * size)))
        errors[group] = np.hstack([found.difference_errors[group], own])
    return errors


def _least_move(
    found: FamilyPosterior, pairs: Sequence[Ranked], errors: dict[int, Array], curves: Array
) -> Array:
    """The shortest amounts that open every gap. Each round adds every pair's worst age."""
    moves = np.array([errors[pair.heavier] - errors[pair.lighter] for pair in pairs])
    gaps = [found.differences[pair.heavier] - found.differences[pair.lighter] for pair in pairs]
    spreads = np.sqrt(np.sum((curves @ (moves @ moves.mT)) * curves, axis=2))
    margin = _MARGIN / _steps(pairs).max()
    wanted = margin - np.array(gaps) @ curves.T / spreads
    amounts, rows, least = np.zeros(moves.shape[2]), np.zeros((0, moves.shape[2])), np.zeros(0)
    for _ in range(_ROUNDS):
        short = wanted - (moves @ amounts) @ curves.T / spreads
        pair = np.flatnonzero(short.max(axis=1) > margin / 10)
        if not len(pair):
            return amounts
        age = short[pair].argmax(axis=1)
        added = np.einsum("pc,pca->pa", curves[age], moves[pair]) / spreads[pair, age, None]
        rows, least = np.vstack([rows, added]), np.append(least, wanted[pair, age])
        amounts, binding = _shortest(rows, least)
        rows, least = rows[binding], least[binding]
    raise InputError("No tables in that `order` were found. Check the order of the levels.")


def _shortest(rows: Array, least: Array) -> tuple[Array, Array]:
    """The shortest x with `rows` @ x >= `least`, and the rows that bind (Lawson and Hanson)."""
    scale = np.abs(least).max()
    system = np.vstack([rows.T, least / scale])
    target = np.append(np.zeros(rows.shape[1]), 1)
    weights = scipy.optimize.nnls(system, target, maxiter=50 * len(least))[0]
    residual = system @ weights - target
    return -scale * residual[:-1] / residual[-1], weights > 0
