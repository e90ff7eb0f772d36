"""Each kind of sample, with its log-likelihood, its expected deaths and the mortality to value."""
