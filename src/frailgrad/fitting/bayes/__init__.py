"""Posteriors by Markov chain Monte Carlo, for any fitted law."""

from frailgrad.fitting.bayes.analysis import sample_posterior, sample_posteriors
from frailgrad.fitting.bayes.posterior import Posterior

__all__ = ["Posterior", "sample_posterior", "sample_posteriors"]
