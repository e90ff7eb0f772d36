"""The 2019 paper: a Weibull baseline under three frailties, set against two Kenyan tables."""

from frailgrad.papers.mixture_2019.results import recompute

__all__ = ["recompute"]
