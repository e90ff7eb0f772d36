"""Inputs that once gave a confident wrong number, with their right values."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
from pytest import approx

import frailgrad

CASES = Path(__file__).parent / "cases"


def run(file, **settings):
    return frailgrad.run(CASES / file, baselines="gompertz", **settings)


def annuity_at_65(results):
    return results.table("epv", {"product": "annuity_due", "age": 65})["value"].item()


def test_pension_schemes(page, saved):
    results = run("simulated_schemes.csv", cluster="scheme", frailties="gamma")
    estimates = results.table("parameters", {"model": "gompertz_gamma"})["estimate"]
    assert [float(f"{x:.5g}") for x in estimates] == approx([2.3549e-5, 0.098405, 0.02493], 1e-4)
    assert results.table("fits")["loglik"][0] == approx(-7613.310, abs=5e-4)
    assert results.record("verdict")["verdicts"][0]["outcome"] == "accepted"
    assert results.table("actual_expected", {"split": "all"})["ratio"].item() == approx(1)
    assert annuity_at_65(results) == approx(11.57, abs=0.005)

    deaths = pd.read_csv(CASES / "simulated_schemes.csv").groupby("scheme")["died"].sum()
    ratings = results.table("cluster_frailty").set_index("cluster_name")
    assert dict(ratings["actual"]) == {str(name): count for name, count in deaths.items()}
    assert (ratings["n_lives"] == 100).all()
    assert ((ratings["lower"] < ratings["frailty"]) & (ratings["frailty"] < ratings["upper"])).all()
    assert "Experience rating by scheme" in page(results)
    assert "life table is that of a cluster whose frailty is 1" in page(results)
    assert (saved(results) / "figures/cluster_frailty.png").is_file()
    curves = results.table("survival_curves")
    assert (curves["survival"] - curves["fitted_survival"]).abs().max() < 0.03
    assert results.table("survivor_frailty").empty


def test_a_bmi_is_valued_at_its_mean_and_every_table_says_so(page, saved):
    results = run("simulated_bmi.csv", covariates="bmi", frailties="none")
    assert results.table("parameters", {"parameter": "bmi"})["estimate"].item() == approx(
        0.045292, abs=5e-7
    )
    assert results.table("fits")["loglik"][0] == approx(-5240.388, abs=5e-4)
    assert annuity_at_65(results) == approx(10.452, abs=5e-4)

    who = "bmi = 27.0845 (the mean)"
    for name in ("life_table", "epv", "reserves", "price_comparison"):
        assert set(results.table(name)["valued_life"]) == {who}
    assert page(results).count(who) == 3, "by the main values, the life table and the EPVs"
    assert who in (saved(results) / "graduated_table.xml").read_text()
    front = openpyxl.load_workbook(saved(results) / "results.xlsx")["summary"]
    assert f"Valued life: {who}." in [cell.value for cell in front["A"]]
    assert "The valued life has" not in page(results)


def test_a_table_against_the_first_five_years_of_life(study):
    data = pd.DataFrame(
        {
            "age": [f"{age} to {age + 4} years" for age in range(0, 25, 5)],
            "deaths": [4814, 380, 379, 565, 842],
            "exposure": [479902, 474981, 473084, 470724, 467204],
        }
    )
    qx = [0.04, 0.004, 0.002, 0.0015, 0.001, *np.repeat([8e-4, 8e-4, 0.0012, 0.0018], 5)]
    results = study(data, pd.DataFrame({"age": range(25), "qx": qx}))
    expected = results.table("graduation", {"model": "table"})["expected"]
    assert expected[0] == approx(4813.7, abs=0.05)
    assert list(expected) == approx(list(data["deaths"]), abs=0.5)
