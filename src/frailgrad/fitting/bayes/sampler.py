"""Independent chains, each an emcee ensemble of walkers with its own start and random numbers."""

from __future__ import annotations

import numpy as np

from frailgrad.arrays import Array
from frailgrad.fitting.bayes.proposals import Mixture, along_ridges, at_mode, from_draws
from frailgrad.fitting.search.newton import Function
from frailgrad.progress import tracked

WALKERS = 128
MIXTURE_SHARE = 0.9


def run_chains(
    density: Function, mode: Array, chains: int, burn_in: int, draws: int, seed: int
) -> tuple[Array, Array]:
    """Points (chains, steps, walkers, k) and their log densities, burn-in included.

    Each chain refits its proposal to its own draws during the burn-in, and never after it.
    """
    peak = at_mode(density, mode)
    ridges = along_ridges(density, peak)
    third = burn_in // 3
    runs = []
    for rng in tracked(np.random.default_rng(seed).spawn(chains), "sampling chain {}"):
        stages = [_run(density, _dispersed(density, peak, rng), third, ridges.joined(peak), rng)]
        for steps in (third, burn_in - 2 * third, draws):
            points = stages[-1][0]
            learnt = from_draws(points[len(points) // 2 :].reshape(-1, len(mode)), rng)
            stages.append(_run(density, points[-1], steps, ridges.joined(learnt), rng))
        runs.append([np.concatenate(part) for part in zip(*stages, strict=True)])
    points, heights = zip(*runs, strict=True)
    return np.array(points), np.array(heights)


def _dispersed(density: Function, peak: Mixture, rng: np.random.Generator) -> Array:
    """Walkers about a centre of the chain's own, some three standard deviations from the mode."""
    (mode,), (root,) = peak.centres, peak.roots
    size = len(mode)
    offsets = (3 * rng.standard_normal(size) + rng.standard_normal((WALKERS, size))) @ root
    for _ in range(60):
        impossible = np.isinf(density(mode + offsets))
        if not impossible.any():
            break
        offsets[impossible] /= 2
    return mode + offsets


def _run(
    density: Function, walkers: Array, steps: int, mixture: Mixture, rng: np.random.Generator
) -> tuple[Array, Array]:
    import emcee

    moves = [
        (emcee.moves.MHMove(mixture.propose), MIXTURE_SHARE),
        (emcee.moves.DEMove(), 1 - MIXTURE_SHARE),
    ]
    sampler = emcee.EnsembleSampler(*walkers.shape, density, moves=moves, vectorize=True)
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    start = emcee.State(walkers, random_state=seeded)
    sampler.run_mcmc(start, steps, skip_initial_state_check=True)
    return sampler.get_chain(), sampler.get_log_prob()
