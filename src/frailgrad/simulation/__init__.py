"""Seeded portfolios with known mortality. A column of each says that it is simulated."""

from frailgrad.simulation.couples import simulate_couples
from frailgrad.simulation.portfolios import simulate

__all__ = ["simulate", "simulate_couples"]
