"""The quicker functions, against the libraries' own."""

import numpy as np
from scipy.special import exprel

from frailgrad.arrays import log_of_sum, mean_growth

SIZES = np.append(10.0 ** np.linspace(-300, 2.8, 200), [0, 800, 1e308, np.inf, np.nan])
VALUES = np.append(SIZES, -SIZES)


def test_the_mean_growth_is_scipys():
    np.testing.assert_allclose(mean_growth(VALUES), exprel(VALUES), rtol=1e-14)


def test_the_log_of_a_sum_is_numpys():
    with np.errstate(invalid="ignore", over="ignore"):
        wanted = np.logaddexp(VALUES[:, None], VALUES)
    np.testing.assert_allclose(log_of_sum(VALUES[:, None], VALUES), wanted, rtol=1e-14, atol=1e-15)
