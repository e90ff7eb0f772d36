import numpy as np
import pandas as pd
import pytest

from frailgrad.experience.samples import Cells, Lives


@pytest.fixture(scope="session")
def gamma_gompertz_lives():
    """Simulates lives who were alive at entry, with beta 0.1 and a gamma frailty from birth."""

    def simulate(n, seed, variance=0.3, risk=1.0, alpha=5e-5, ages=(60, 90), years=15):
        rng = np.random.default_rng(seed)
        entry, level = rng.uniform(*ages, n), alpha * risk / 0.1
        frailty = 1.0
        if variance:
            frailty = rng.gamma(1 / variance, 1 / (1 / variance + level * np.expm1(0.1 * entry)))
        death = np.log(np.exp(0.1 * entry) + rng.exponential(size=n) / (frailty * level)) / 0.1
        return Lives(entry, np.minimum(death, entry + years), death <= entry + years)

    return simulate


@pytest.fixture(scope="session")
def exact_cells():
    """Cells whose deaths are exactly what a hazard expects."""

    def cells(hazard, ages=range(60, 91), exposure=1e5):
        age = np.array(ages)
        return Cells.of(age, exposure * hazard(age + 0.5), np.full(len(age), exposure))

    return cells


@pytest.fixture(scope="session")
def england_and_wales(reference):
    rows = pd.read_csv(reference / "ew_male.csv").query("year == 2011 and 50 <= age <= 95")
    return Cells.of(rows.age.to_numpy(), rows.deaths.to_numpy(), rows.exposure.to_numpy())
