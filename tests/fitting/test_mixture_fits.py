"""The two mixtures, fitted to lives that were simulated from them."""

import numpy as np
import pytest

from frailgrad.experience.samples import Lives
from frailgrad.fitting import Fit, fit
from frailgrad.models.frailties import NoncentralGammaShape, TwoPoint

RATE, CLUSTERS, MEMBERS, YEARS = 0.1, 1500, 8, 30


def clustered_lives(frailty):
    rng = np.random.default_rng(1)
    cluster = np.repeat(np.arange(CLUSTERS), MEMBERS)
    force = RATE * frailty.sample(rng, CLUSTERS)[cluster]
    death = rng.exponential(size=len(cluster)) / force
    return Lives(0 * cluster, np.minimum(death, YEARS), death < YEARS, cluster=cluster)


@pytest.mark.parametrize("truth", [NoncentralGammaShape(0.8, 0.2), TwoPoint(0.6, 0.7)], ids=repr)
def test_a_simulated_truth_is_recovered(truth):
    lives = clustered_lives(truth)
    result = fit(lives, "exponential", truth.name)
    assert result.converged and result.loglik > fit(lives, "exponential", "gamma").loglik + 2
    for name, value in {"lam": RATE, **truth.values()}.items():
        found = result.parameter(name)
        assert abs(found.estimate - value) < 3 * found.se < value
    assert Fit.from_json(result.to_json()).model.frailty == result.model.frailty

    held = fit(lives, "exponential", truth.name, frailty_variance=truth.variance)
    assert held.converged and held.parameter("variance").fixed and held.n_parameters == 2
