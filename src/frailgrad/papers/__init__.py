"""The five papers regenerated, with a ledger of every number that they print.

Each paper is a module with a function `recompute(sources, seed) -> Paper`.
"""

from frailgrad.papers.publishing import gather, regenerate

__all__ = ["gather", "regenerate"]
