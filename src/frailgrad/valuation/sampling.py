"""A few items that stand for many."""

from __future__ import annotations

import numpy as np

from frailgrad.arrays import Array


def in_proportion(sizes: Array, most: int) -> tuple[Array, Array]:
    """The places of items taken at even steps through their sizes, and how many each stands for.

    If there are no more than `most`, all are taken. Items that are alike should be neighbours.
    """
    if len(sizes) <= most or not sizes.any():
        return np.arange(len(sizes))[:most], np.ones(len(sizes))[:most]
    reached = np.cumsum(sizes)
    step = reached[-1] / most
    places, hits = np.unique(
        np.searchsorted(reached, (np.arange(most) + 0.5) * step), return_counts=True
    )
    return places, hits * step / sizes[places]
