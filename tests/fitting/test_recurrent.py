"""The joint frailty model of claims and death, against SciPy's quadrature and published data."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import gamma

from frailgrad import InputError
from frailgrad.experience.claim_histories import ClaimHistories
from frailgrad.fitting import Fit, fit_joint_frailty
from frailgrad.models.baselines import Weibull
from frailgrad.models.effects import Effects
from frailgrad.models.recurrent import LinkedGamma, RecurrentModel
from frailgrad.samples.recurrent import RecurrentSample

# The first life enters at 1, and its covariate changes at 3 with no claim. Rows are out of order.
HISTORIES = pd.DataFrame(
    {
        "id": ["a", "b", "a", "a"],
        "start": [3.0, 0.0, 1.0, 2.0],
        "stop": [5.0, 4.0, 2.0, 3.0],
        "claim": [1, 0, 1, 0],
        "died": [1, 0, 0, 0],
        "x": [1.0, 0.0, 0.0, 0.0],
    }
)


def test_readmissions(reference):
    names = {"t.start": "start", "t.stop": "stop", "event": "claim", "death": "died"}
    data = pd.read_csv(reference / "frailtypack_readmission.csv").rename(columns=names)
    found = fit_joint_frailty(data, ["sex", "chemo"])
    assert found.loglik == approx(-4242.6790, abs=5e-5)
    frailty = [found.parameter(name) for name in ("variance", "alpha")]
    assert [p.estimate for p in frailty] == approx([1.22733, 1.91974], abs=1e-5)
    # From R's optimHess, on the likelihood summed over a fine grid of frailties.
    assert [p.se for p in frailty] == approx([0.18251, 0.36312], rel=1e-3)
    assert Fit.from_json(found.to_json()).model == found.model


@pytest.mark.parametrize("alpha", [-1.5, 0.0, 2.0])
@pytest.mark.parametrize("gaps", [True, False])
def test_the_likelihood_is_the_integral(alpha, gaps):
    effects = Effects({"x": np.log(2)}), Effects({"x": np.log(3)})
    model = RecurrentModel(Weibull(0.1, 2.0), Weibull(0.01, 3.0), LinkedGamma(0.8, alpha), *effects)
    # Claims have the rate 0.2 t and the cumulative rate 0.1 t**2, doubled while x is 1.
    rates, expected = (0.2 * 1.2, 0.1 * (1 + 1 + 2 * 8)) if gaps else (0.4 * 2, 0.1 * (8 + 2 * 16))

    def first(z):
        dying = 3 * 0.75 * z**alpha * np.exp(-(z**alpha) * 0.01 * (26 + 3 * 98))
        return rates * z**2 * np.exp(-z * expected) * dying

    def second(z):
        return np.exp(-1.6 * z - 0.64 * z**alpha)

    exact = sum(
        np.log(quad(lambda z, f=f: f(z) * gamma.pdf(z, 1.25, scale=0.8), 0, 40, epsabs=1e-13)[0])
        for f in (first, second)
    )
    assert RecurrentSample(ClaimHistories.of(HISTORIES, ["x"]), gaps)(model) == approx(
        exact, abs=1e-7
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stop": [5, 4, 2.5, 3]}, "'a' has a row that does not start where"),
        ({"stop": [5, 0, 2, 3]}, "'b' has a row that does not stop after"),
        ({"start": [3, -1, 1, 2]}, "negative `start`"),
        ({"died": [0, 0, 1, 0]}, "a row after its death"),
        ({"died": 0}, "no deaths"),
        ({"claim": 0}, "no claims"),
        ({"claim": [2, 0, 1, 0]}, "not 0 or 1"),
        ({"claim": ["yes", 0, 1, 0]}, "'yes', which is not a finite number"),
        ({"start": pd.Timestamp("2020-01-01")}, "holds dates"),
        ({"x": [1, None, 0, 0]}, "'x' is blank in 1 of"),
        ({"x": 1}, "the same in every row"),
    ],
)
def test_bad_histories_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        fit_joint_frailty(HISTORIES.assign(**changes), ["x"])


def test_a_fit_that_fails_is_not_returned():
    with pytest.raises(InputError, match="did not converge"):
        fit_joint_frailty(
            HISTORIES, "x", claim_baseline="exponential", death_baseline="exponential"
        )
    with pytest.raises(InputError, match="no column 'smoker'"):
        fit_joint_frailty(HISTORIES, ["smoker"])
