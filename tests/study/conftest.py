"""Whole studies, by `frailgrad.run`."""

import html
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import frailgrad

QUICK = {
    "baselines": "gompertz",
    "frailties": "none",
    "products": "annuity_due",
    "interval_draws": 100,
}
ALPHA, BETA = 5e-5, 0.1


@pytest.fixture(scope="session")
def study():
    """Runs a small study of `data`, with any `table`."""
    return lambda data, table=None, **settings: frailgrad.run(data, table=table, **QUICK | settings)


@pytest.fixture
def saved(tmp_path_factory):
    """The folder in which some results are saved with their report."""
    return cache(lambda results: results.save(tmp_path_factory.mktemp("results")))


@pytest.fixture
def page(saved):
    """The words of a study's report, as a reader sees them."""

    def read(results):
        source = (saved(results) / "report.html").read_text(encoding="utf-8")
        return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", source)).split())

    return read


@pytest.fixture(scope="session")
def true_table():
    ages = np.arange(121)
    force = ALPHA / BETA * np.exp(BETA * ages) * np.expm1(BETA)
    return pd.DataFrame({"age": ages, "qx": -np.expm1(-force)})


@pytest.fixture(scope="session")
def deaths():
    """Grouped data with just the deaths that the law expects, times `level`."""

    def make(ages=range(50, 100), level=1.0, **labels):
        ages = np.array(ages)
        expected = level * 1000 * ALPHA * np.exp(BETA * (ages + 0.5))
        return pd.DataFrame({**labels, "age": ages, "deaths": expected, "central_exposure": 1000})

    return make


@pytest.fixture(scope="session")
def lives():
    """Simulated lives of twelve regions, each with its own multiple of the law."""
    random = np.random.default_rng(1)
    entry, region = random.uniform(55, 90, 6000), random.integers(12, size=6000)
    spent = random.exponential(size=6000) / np.exp((region - 5.5) / 15)
    death = np.log(np.exp(BETA * entry) + spent * BETA / ALPHA) / BETA
    return pd.DataFrame(
        {
            "entry_age": entry,
            "exit_age": np.minimum(death, entry + 8),
            "died": 1 * (death < entry + 8),
            "region": [f"r{number}" for number in region],
            "sex": np.tile(["M", "F"], 3000),
        }
    )
