import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import frailgrad

QUICK = {
    "baselines": "gompertz",
    "frailties": "none",
    "products": "annuity_due",
    "valuation_ages": 65,
    "interval_draws": 100,
}


@pytest.fixture(scope="session")
def deaths():
    """Just the deaths that Gompertz expects with alpha 5e-5 and beta 0.1, and 60% for women."""
    ages = np.arange(50, 100)
    rows = [
        pd.DataFrame({"sex": sex, "age": ages, "deaths": level * 0.05 * np.exp(0.1 * (ages + 0.5))})
        for sex, level in (("male", 1), ("female", 0.6))
    ]
    return pd.concat(rows, ignore_index=True).assign(central_exposure=1000, origin="simulated")


@pytest.fixture(scope="session")
def run():
    return lambda data, **settings: frailgrad.run(data, **QUICK | settings)


@pytest.fixture(scope="session")
def by_sex(run, deaths):
    return run(deaths, by="sex")


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")
