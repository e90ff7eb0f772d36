"""A mixture that approximates a whole posterior, for the sampler to propose from.

Every proposal passes the Metropolis-Hastings test, so a poor mixture costs time, not correctness.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.special import softmax

from frailgrad.arrays import Array
from frailgrad.fitting.search.newton import Function, LocalQuadratic, shape_at

FREEDOM = 5
CLUSTERS = 8
# A ridge is followed for at most this many strides, or until its log mass has fallen this far.
STRIDES, DEPTH = 40, 12.0
# No direction is taken to be flatter than a standard deviation of 2.
LEAST_CURVATURE = 0.25


@dataclass(frozen=True, eq=False)
class Mixture:
    """Student t components. Component i is `centres[i] + t @ roots[i]` for a spherical t."""

    weights: Array
    centres: Array
    roots: Array

    def joined(self, other: Mixture) -> Mixture:
        return Mixture(
            np.concatenate([self.weights, other.weights]) / 2,
            np.concatenate([self.centres, other.centres]),
            np.concatenate([self.roots, other.roots]),
        )

    def propose(self, old: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """What emcee's MHMove calls: new points, and ln q(old) - ln q(new)."""
        count, size = old.shape
        chosen = random.choice(len(self.weights), count, p=self.weights)
        t = random.randn(count, size) / np.sqrt(random.chisquare(FREEDOM, (count, 1)) / FREEDOM)
        new = self.centres[chosen] + np.einsum("ni,nij->nj", t, self.roots[chosen])
        return new, self._log_density(old) - self._log_density(new)

    def _log_density(self, points: Array) -> Array:
        whitening, heights = self._standardised
        standard = whitening @ (points.T - self.centres[..., None])
        distance = np.einsum("cin,cin->cn", standard, standard)
        terms = heights[:, None] - (FREEDOM + points.shape[1]) / 2 * np.log1p(distance / FREEDOM)
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    @cached_property
    def _standardised(self) -> tuple[Array, Array]:
        heights = np.log(self.weights) - np.linalg.slogdet(self.roots)[1]
        return np.linalg.inv(self.roots.mT), heights


def at_mode(density: Function, mode: Array) -> Mixture:
    """One component with the curvature of the log `density` at its mode."""
    return Mixture(np.ones(1), mode[None], _roots(shape_at(density, mode, np.isfinite(mode))))


def along_ridges(density: Function, peak: Mixture) -> Mixture:
    """Components strung along each coordinate's profile, out from the `peak` in both directions.

    A long tail is a thin curved ridge, which random moves are slow to find and Newton's are not.
    """
    (mode,), (root,) = peak.centres, peak.roots
    covariance, size = root.T @ root, len(mode)
    strides = covariance / np.sqrt(np.diag(covariance))[:, None] / 2
    strides, free = np.vstack([strides, -strides]), ~np.tile(np.eye(size, dtype=bool), (2, 1))
    points = np.tile(mode, (2 * size, 1))
    top = density(mode) + np.linalg.slogdet(root)[1]
    found = [(np.array([top]), peak.centres, peak.roots)]
    for _ in range(STRIDES):
        reached, heights, across, miss = _onto_ridge(density, points + strides, free)
        kept = miss < 3
        strides = np.where(kept[:, None], reached - points, strides)
        points = np.where(kept[:, None], reached, points)
        # The held coordinate's row of zeros becomes the spread along the ridge.
        roots = np.where(across.any(axis=2, keepdims=True), across, 0.7 * strides[:, None])
        masses = heights + np.linalg.slogdet(roots)[1]
        weighty = kept & (masses > top - DEPTH)
        found.append((masses[weighty], points[weighty], roots[weighty]))

        growth = np.clip(1.2 / np.sqrt(miss + 1e-9), 0.5, 1.5)
        going = weighty | ~kept
        points, strides, free = points[going], (strides * growth[:, None])[going], free[going]
        if not going.any():
            break
    masses, centres, roots = (np.concatenate(part) for part in zip(*found, strict=True))
    # Flattened weights give the tails more than their share, so that no walker sticks there.
    return Mixture(softmax(0.4 * np.minimum(masses, top + DEPTH)), centres, roots)


def from_draws(points: Array, rng: np.random.Generator) -> Mixture:
    """A component for each k-means cluster of the points."""
    size = points.shape[1]
    overall = np.atleast_2d(np.cov(points.T))
    white = np.linalg.solve(np.linalg.cholesky(overall), (points - points.mean(axis=0)).T).T
    with warnings.catch_warnings(action="ignore"):  # an empty cluster is simply dropped
        _, labels = kmeans2(white, CLUSTERS, minit="points", rng=rng)
    groups = [group for i in range(CLUSTERS) if len(group := points[labels == i]) > 5 * size]
    spreads = [np.cov(group.T) + overall * size / len(group) ** 1.5 for group in groups]
    centres = np.array([group.mean(axis=0) for group in groups])
    counts = np.array([len(group) for group in groups])
    return Mixture(counts / counts.sum(), centres, np.linalg.cholesky(spreads).mT)


def _onto_ridge(
    density: Function, guesses: Array, free: Array
) -> tuple[Array, Array, Array, Array]:
    """One Newton step in the `free` coordinates of each guess.

    Returns the points reached, their log densities, the covariance roots across the ridge, and the
    steps' lengths in standard deviations, which are infinite where a step failed.
    """
    guessed = density(guesses)
    shape = LocalQuadratic.unknown(free).refreshed(density, guesses, guessed, free)
    across = _roots(shape)
    steps = np.nan_to_num(shape.gradient) * np.linalg.norm(across, axis=2)
    reached = guesses + np.einsum("ri,rij->rj", steps, across)
    heights = density(reached)
    rose = np.isfinite(heights) & (heights >= guessed - 0.1)
    return reached, heights, across, np.where(rose, np.linalg.norm(steps, axis=1), np.inf)


def _roots(shape: LocalQuadratic) -> Array:
    return shape.axes / np.sqrt(np.maximum(shape.stiffness, LEAST_CURVATURE))[..., None]
