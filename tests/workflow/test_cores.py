import multiprocessing
import sys

import numpy as np
import pandas as pd
import pytest

from frailgrad.models.baselines import BASELINES
from tests.study.test_laws import LAW


@pytest.fixture
def forks(monkeypatch):
    """The processes that are started for the groups."""
    kind, started = multiprocessing.get_context("fork").Process, []
    start = kind.start
    monkeypatch.setattr(kind, "start", lambda self: started.append(self) or start(self))
    yield started
    BASELINES.pop("tenth", None)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_one_core_and_two_give_the_same_files(new_project, deaths, forks):
    """With a user's law, a table, a column that is not used, and a group that has no deaths."""
    rows = [
        deaths(year, level * (plan != 3)).assign(plan=plan, region=region)
        for plan in range(9)
        for year, level, region in [(2000 + plan, 1, "north"), (2010 + plan, 1.2, "south")]
    ]
    folder, ages = new_project.folder, np.arange(121)
    pd.concat(rows).drop(columns="year").to_csv(folder / "deaths.csv", index=False)
    rates = -np.expm1(-5e-5 * np.exp(0.1 * ages))
    pd.DataFrame({"age": ages, "qx": rates}).to_csv(folder / "table.csv", index=False)
    (folder / "tenth.py").write_text(LAW)
    models = {"laws": ["tenth.py"], "baselines": ["tenth"], "frailties": ["none"]}
    new_project.configure(by="plan", table="table.csv", **models)

    def results(*words):
        new_project.snakemake("results/small/epv.csv", *words)
        return {path.name: path.read_bytes() for path in new_project.out.glob("[a-z]*.*")}

    alone = results("--cores", "1")
    assert not forks and {"further_factors.csv", "life_table.csv", "epv.csv"} <= set(alone)
    assert results("--forcerun", "select_model") == alone
    assert len(forks) == 2 * 4, "two each for the selection, the audit, the tables and the values"
