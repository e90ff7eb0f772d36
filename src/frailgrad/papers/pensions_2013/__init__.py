"""The 2013 thesis: frailty on a standard table and on Gompertz's law, for pension schemes."""

from frailgrad.papers.pensions_2013.results import recompute

__all__ = ["recompute"]
