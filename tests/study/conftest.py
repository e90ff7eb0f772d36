"""Whole studies in one process: the workflow itself, without figures."""

import html
import re

import numpy as np
import pandas as pd
import pytest

from frailgrad.pipeline.launch import launch
from frailgrad.pipeline.plans import plan_study
from frailgrad.report.results import Results
from frailgrad.settings.reading import validated
from frailgrad.settings.study import Study

QUICK = {
    "baselines": "gompertz",
    "frailties": "none",
    "products": "annuity_due",
    "interval_draws": 100,
}
ALPHA, BETA = 5e-5, 0.1


@pytest.fixture
def study(tmp_path_factory, in_process, no_figures):
    """Runs a study of `data`, with any `table`. A step that stops raises SystemExit."""

    def run(data, table=None, **settings):
        folder = tmp_path_factory.mktemp("study")
        data.to_csv(folder / "data.csv", index=False)
        if isinstance(table, str | dict):
            settings["table"] = table
        elif table is not None:
            table.to_csv(folder / "table.csv", index=False)
            settings["table"] = str(folder / "table.csv")
        given = {"files": str(folder / "data.csv"), **QUICK, **settings}
        if status := launch(plan_study(validated(Study, given), folder / "out")):
            raise SystemExit(status)
        return Results.open(folder / "out")

    return run


@pytest.fixture
def report_if_read(request):
    """Leaves out the report, unless the test reads its page."""
    if "page" not in request.fixturenames:
        request.getfixturevalue("no_report")


@pytest.fixture(scope="session")
def page():
    """The words of a study's report, as a reader sees them."""

    def read(results):
        source = (results.folder / "report.html").read_text(encoding="utf-8")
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
