"""The 2022 paper: last-survivor annuities under a shared positive stable frailty."""

from frailgrad.papers.joint_life_2022.results import recompute

__all__ = ["recompute"]
