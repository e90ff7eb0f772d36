"""One chain: an emcee ensemble whose burn-in learns a proposal for the whole posterior.

Ensemble moves alone cross a long or curved tail slowly. So the burn-in first roams a flattened
posterior, which finds the tails, and then the posterior itself. A mixture fitted to both proposes
most of the kept steps. It is fixed by then, and each proposal passes the Metropolis-Hastings test,
so a poor mixture costs time and not correctness.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array

LogDensity = Callable[[Array], Array]

WALKERS = 96
FLATTENING = 0.4
CLUSTERS = 10
FREEDOM = 5
MIXTURE_SHARE = 0.85


@dataclass(frozen=True, eq=False)
class Mixture:
    """Student t components. Component i is `centres[i] + t @ roots[i]` for a spherical t."""

    weights: Array
    centres: Array
    roots: Array

    @classmethod
    def fitted(cls, points: Array, rng: np.random.Generator) -> Mixture:
        """A component for each k-means cluster of the points, and one for them all."""
        from scipy.cluster.vq import kmeans2

        size = points.shape[1]
        overall = np.atleast_2d(np.cov(points.T))
        white = np.linalg.solve(np.linalg.cholesky(overall), (points - points.mean(axis=0)).T).T
        with warnings.catch_warnings(action="ignore"):  # an empty cluster is simply dropped
            _, labels = kmeans2(white, CLUSTERS, minit="points", rng=rng)
        groups = [points[labels == label] for label in range(CLUSTERS)]
        groups = [points, *(group for group in groups if len(group) > 5 * size)]
        spreads = [np.cov(group.T) + overall * size / len(group) ** 1.5 for group in groups]
        # Square roots give the small clusters, which lie in the tails, more than their share.
        weights = np.sqrt([len(points) / CLUSTERS, *map(len, groups[1:])])
        centres = np.array([group.mean(axis=0) for group in groups])
        return cls(weights / weights.sum(), centres, np.linalg.cholesky(spreads).mT)

    def joined(self, other: Mixture) -> Mixture:
        return Mixture(
            np.concatenate([self.weights, other.weights]) / 2,
            np.concatenate([self.centres, other.centres]),
            np.concatenate([self.roots, other.roots]),
        )

    def proposal(self) -> Callable[[Array, np.random.RandomState], tuple[Array, Array]]:
        """What emcee's MHMove calls: new points, and ln q(old) - ln q(new)."""
        inverses = np.linalg.inv(self.roots)
        heights = np.log(self.weights) - np.linalg.slogdet(self.roots)[1]

        def propose(old: Array, random: np.random.RandomState) -> tuple[Array, Array]:
            count, size = old.shape
            chosen = random.choice(len(self.weights), count, p=self.weights)
            t = random.randn(count, size) / np.sqrt(random.chisquare(FREEDOM, (count, 1)) / FREEDOM)
            new = self.centres[chosen] + np.einsum("ni,nij->nj", t, self.roots[chosen])
            standard = (np.vstack([old, new]) - self.centres[:, None]) @ inverses
            distance = np.einsum("cni,cni->cn", standard, standard)
            terms = heights[:, None] - (FREEDOM + size) / 2 * np.log1p(distance / FREEDOM)
            top = terms.max(axis=0)
            log_q = top + np.log(np.exp(terms - top).sum(axis=0))
            return new, log_q[:count] - log_q[count:]

        return propose


def run_chain(
    density: LogDensity,
    mode: Array,
    root: Array,
    burn_in: int,
    draws: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Points (steps, walkers, k) and their log densities, burn-in included.

    `root.T @ root` is roughly the covariance about `mode`.
    """
    stages: list[tuple[Array, Array]] = []

    def advance(walkers: Array, steps: int, mixture: Mixture, power: float = 1.0) -> Array:
        points, heights = _run(lambda at: power * density(at), walkers, steps, mixture, rng)
        stages.append((points, heights / power))
        return points[-1]

    def learnt() -> Mixture:
        points = stages[-1][0]
        return Mixture.fitted(points[len(points) // 4 :].reshape(-1, len(mode)), rng)

    quarter = burn_in // 4
    walkers = _dispersed(density, mode, root, rng)
    walkers = advance(walkers, quarter, Mixture(np.ones(1), mode[None], 2 * root[None]), FLATTENING)
    advance(walkers, quarter, learnt(), FLATTENING)
    wide = learnt()
    walkers = advance(_resampled(*stages[-1], rng), quarter, wide)
    walkers = advance(walkers, burn_in - 3 * quarter, learnt().joined(wide))
    advance(walkers, draws, learnt().joined(wide))
    points, heights = zip(*stages, strict=True)
    return np.concatenate(points), np.concatenate(heights)


def _dispersed(density: LogDensity, mode: Array, root: Array, rng: np.random.Generator) -> Array:
    """Walkers about a centre of the chain's own, some three standard deviations from the mode."""
    size = len(mode)
    offsets = (3 * rng.standard_normal(size) + rng.standard_normal((WALKERS, size))) @ root
    for _ in range(60):
        impossible = np.isinf(density(mode + offsets))
        if not impossible.any():
            break
        offsets[impossible] /= 2
    return mode + offsets


def _resampled(points: Array, heights: Array, rng: np.random.Generator) -> Array:
    """Walkers for the posterior, from draws of the flattened one. None is left on a far plateau."""
    log_weights = (1 - FLATTENING) * heights.ravel()
    chosen = np.argsort(log_weights + rng.gumbel(size=log_weights.size), kind="stable")[-WALKERS:]
    return points.reshape(-1, points.shape[-1])[rng.permutation(chosen)]


def _run(
    density: LogDensity, walkers: Array, steps: int, mixture: Mixture, rng: np.random.Generator
) -> tuple[Array, Array]:
    import emcee

    moves = [
        (emcee.moves.MHMove(mixture.proposal()), MIXTURE_SHARE),
        (emcee.moves.DEMove(), 1 - MIXTURE_SHARE),
    ]
    sampler = emcee.EnsembleSampler(*walkers.shape, density, moves=moves, vectorize=True)
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    sampler.run_mcmc(
        emcee.State(walkers, random_state=seeded), steps, skip_initial_state_check=True
    )
    return sampler.get_chain(), sampler.get_log_prob()
