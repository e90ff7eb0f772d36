"""Posteriors by Markov chain Monte Carlo, for any fitted law."""

from frailgrad.fitting.bayes.analysis import sample_posterior
from frailgrad.fitting.bayes.posterior import Posterior
from frailgrad.settings.bayes import Bayes

__all__ = [
    "Bayes",
    "Posterior",
    "sample_posterior",
]
