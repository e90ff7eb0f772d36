from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

from frailgrad.models import BASELINES, FRAILTIES, Model
from frailgrad.papers.ledger import ledger
from frailgrad.papers.paper import Plot
from frailgrad.papers.pensions_2013 import formulas, tables


@pytest.fixture
def run(as_printed):
    return as_printed("2013-pensions")


def differing(run, **replaced):
    """By item, the printed numbers that the tables no longer match."""
    qx = {name: run.sources.table(f"{name}_table")[0] for name in ("ke", "insurer")}
    rows = ledger(run.sources.printed, tables.Tables(**qx | replaced, replaced=[]).attempts())
    return Counter(rows.loc[rows["status"] == "differs", "item"])


def test_only_the_appendix_estimate_is_unmatched(run):
    assert run.differing() == {("appendix-1c", "value", "alpha")}
    assert run.rows["computed"].iloc[0] == approx(6.0103e-6, abs=5e-11)


def test_the_life_tables_need_no_departure(run):
    rows = run.rows[run.rows["item"].isin(["table-1.0", "table-2.0"])]
    assert set(rows["status"]) == {"reproduced"}


def test_the_solved_alpha_is_the_one_that_the_table_gives(run):
    printed = run.sources.numbers("table-3.0").loc["99", "qx"]

    def gap(alpha):
        cumulative = alpha * np.expm1(9.9) / 0.1
        return -np.expm1(-alpha * np.exp(9.9) / (1 + 0.025 * cumulative) ** 2) - printed

    assert optimize.brentq(gap, 1e-6, 1e-5, xtol=1e-18) == approx(tables.SOLVED_ALPHA, rel=1e-7)


def test_the_standard_values_stand_beside_the_printed_ones(run):
    values = run.table("standard-values").set_index(["table", "value", "age"])
    assert list(values.loc[("3.1", "annuity", 20)][:2]) == approx([20.689, 19.690], abs=0.005)
    assert values.loc[("3.1", "assurance", 20), "thesis"] == approx(10914.76, abs=1)
    assert "3,340.76" in run.words
    assert run.verdicts() == ["yyyyyyy==", "==?y?=?=="]


def test_one_disturbed_rate_shows_in_its_own_tables(run):
    insurer = run.sources.table("insurer_table")[0].copy()
    insurer[70] *= 1.02
    found = differing(run, insurer=insurer)
    assert set(found) == {"appendix-1c", "table-2.0", "table-2.1"}
    assert found["table-2.0"] > 50


def test_no_nearby_rate_of_interest_would_do(run, monkeypatch):
    monkeypatch.setattr(tables, "OWN", nearby := replace(tables.OWN, interest=0.0501))
    found = differing(run, constants=nearby)
    assert min(found["table-1.1"], found["table-2.1"], found["table-3.1"]) > 200


def test_another_frailty_formula_would_not_do(run, monkeypatch):
    monkeypatch.setattr(tables, "NoncentralGamma", FRAILTIES["gamma"])
    assert differing(run)["table-3.0"] > 100


def test_there_are_fourteen_figures(run):
    assert len({part.name for part in run.paper.published if isinstance(part, Plot)}) == 14


def test_the_mended_formulas(run):
    table = run.table("standard-formulas")
    assert table["as printed"].iloc[0] == approx(0.9016, abs=5e-5)
    assert "0.3710" in table["why"].iloc[0]
    assert table["right"].iloc[0] == approx(0.369874, abs=5e-7)
    assert not table.index.str.contains("Pareto|Inverse gamma").any()


BASELINE_VALUES = {
    "gompertz": {"alpha": 5e-5, "beta": 0.1},
    "weibull": {"lam": 1e-9, "rho": 5},
    "exponential": {"lam": 0.02},
    "log_logistic": {"alpha": 75, "beta": 8},
    "lognormal": {"mu": 4.3, "sigma": 0.2},
    "exponential_power": {"lam": 1e-6, "alpha": 3},
    "pareto": {"a": 2, "lam": 30},
}


def test_the_formulas_of_table_6_1_are_the_hazards_of_the_models(run):
    v, x = 0.3, 70.0
    functions = {"exp": np.exp, "ln": np.log, "sqrt": np.sqrt, "K": special.kv}
    functions |= {"phi": stats.norm.pdf, "Phi": stats.norm.cdf}
    parameters = {"positive_stable": [0.4], "compound_poisson": [v, -0.7]}
    table = run.table("table-6.1")
    assert len(table) == 52
    # The lognormal frailty has no closed form to evaluate.
    for row in table[table["frailty"] != "lognormal"].itertuples():
        own, values = parameters.get(row.frailty, [v]), BASELINE_VALUES[row.baseline]
        symbols = functions | values | {"x": x, "v": v, "r": own[-1], "k": 2 + 1 / v}
        steps = {"H": row.H, "h": row.h, "w": "(sqrt(1 + 4*v) - 1) / 2", "u": "2*sqrt((k - 1) * H)"}
        for name, formula in (steps | {"hazard": row.hazard}).items():
            symbols[name] = eval(formula.replace("^", "**"), symbols)
        model = Model(BASELINES[row.baseline](**values), FRAILTIES[row.frailty](*own))
        assert symbols["hazard"] == approx(model.hazard(x), rel=1e-8), row
    assert set(table["baseline"]) == set(formulas.BASELINES)
