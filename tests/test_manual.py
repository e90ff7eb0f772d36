"""The tutorial and the task pages, followed in one folder, give the results that they state."""

import os
import runpy
import shutil
from contextlib import chdir
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymort import MortXML

import frailgrad
from frailgrad.models.baselines import BASELINES

CHECKOUT = Path(__file__).parents[1]
follow = runpy.run_path(str(CHECKOUT / "tools/follow_manual.py"))["follow"]


def source(name):
    return CHECKOUT / "docs" / f"{name}.md"


def words(text):
    return " ".join(text.split())


def check(name):
    """Follows a page, finds the lines that it quotes in their order, and gives its words."""
    quotations = follow(source(name))
    assert quotations
    for lines, output in quotations:
        rest = words(output).replace(os.sep, "/")
        for line in lines:
            _, found, rest = rest.partition(words(line))
            assert found, f"{name}.md quotes\n{line}\nbut the output is\n{output}"
    return words(source(name).read_text("utf-8"))


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory, run_in_process):
    """The tutorial's words. Its folder is the working folder."""
    with pytest.MonkeyPatch.context() as patch, chdir(tmp_path_factory.mktemp("manual")):
        run_in_process(patch)
        patch.setattr("frailgrad.report.drawing.figure_bytes", lambda figure: b"")
        patch.setattr("frailgrad.report.study_page.study_workbook", lambda *given: b"")
        yield check("tutorial")


def test_the_tutorial(tutorial):
    assert words("\n".join(Path("policies.csv").read_text("utf-8").splitlines()[:4])) in tutorial
    report = Path("results/2023/report.html").read_text("utf-8")
    assert "What another closure does to the price" in report

    epv = pd.read_csv("results/2023/epv.csv").query("product == 'annuity_due' and age == 65")
    man = epv.set_index("sex").loc["male"]
    assert f"is {man['value']:.2f}, with" in tutorial
    assert f"interval of {man['lower']:.2f} to {man['upper']:.2f}" in tutorial
    years = np.arange(56)
    alive = (1 + 0.1 * 1e-5 / 0.11 * np.expm1(0.11 * (65 + years))) ** -10
    assert f"true value, which is {alive @ 1.04**-years / alive[0]:.2f}" in tutorial

    closures = pd.read_csv("results/2023/closure_comparison.csv")
    woman = closures.query("sex == 'female' and product == 'annuity_due' and age == 80")
    assert f"aged 80 by {woman.set_index('closure')['change']['logistic']:.2%}" in tutorial


def test_work_from_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = check("python")
    assert Path("rates.png").stat().st_size > 20_000
    # The simulated men's true annuity lies in the interval that the page shows.
    years = np.arange(56)
    alive = (1 + 0.2 * 1e-5 / 0.11 * np.expm1(0.11 * (65 + years))) ** -5
    epv = pd.read_csv("results/python/epv.csv").query("product == 'annuity_due' and age == 65")
    man = epv.set_index("sex").loc["male"]
    assert man["lower"] < alive @ 1.04**-years / alive[0] < man["upper"]
    assert f"{man['value']:.2f} {man['lower']:.2f} {man['upper']:.2f}" in page


def test_audit_a_table(tutorial, no_report):
    page = check("audit-a-table")
    ratios = pd.read_csv("results/audit/actual_expected.csv")
    women = ratios.query("sex == 'female' and model == 'table' and split == 'all'")
    assert f"(A/E) is {women['ratio'].item():.0%}" in page


def test_set_a_basis(reference, tmp_path, monkeypatch, in_process, no_report):
    monkeypatch.chdir(tmp_path)
    shutil.copy(reference / "cmi_male_pensioners_1983_2003.csv", ".")
    for number in (2365, 2338, 2385, 2386, 2387):
        shutil.copy(str(files("pymort") / "table_xml" / f"t{number}.xml"), ".")
    check("set-a-basis")
    ranked = pd.read_csv("results/basis/table_comparison.csv", index_col="table")
    assert (ranked["ratio"] - 1).abs().idxmin() == "PCMA00" and ranked["rank"]["PCMA00"] == 3

    cells = pd.read_csv("cmi_male_pensioners_1983_2003.csv").query(
        "year >= 2000 and 65 <= age <= 95"
    )
    published = MortXML.from_path("t2365.xml").Tables[0].Values["vals"]
    q = published.loc[cells["age"]].to_numpy() * 0.985 ** (cells["year"] - 1992.5)
    assert ranked["expected"]["PMA92"] == pytest.approx(-np.log1p(-q) @ cells["exposure"])


def test_rerun_with_a_new_year(tutorial, no_report):
    page = check("new-year")
    failed = pd.read_csv("results/changes/compared_retest.csv").query("passed == False")
    assert f"Failed: {failed['test'].item().replace('_', ' ')}." in page


def test_value_a_portfolio(tutorial, no_report):
    page = check("value-a-portfolio")
    assert words("\n".join(Path("members-2024.csv").read_text("utf-8").splitlines()[:3])) in page
    risk = pd.read_csv("results/scheme-2024/portfolio_risk.csv", index_col="source")
    assert f"liability is {risk['value']['all'] / 1e6:.1f} million" in page
    assert f"percentile is {risk['margin']['all']:.1%} above" in page
    duration = pd.read_csv("results/scheme-2024/portfolio_sensitivities.csv")["duration"].iloc[-1]
    assert f"duration of {duration:.1f} years" in page
    assert risk["sd"].drop("all").idxmax() == "frailty"
    # The page says what the other changes are: guarantees, and spouses who died too.
    old = pd.read_csv("results/scheme-2024/liabilities.csv", index_col="id")
    new = pd.read_csv("members-2025.csv", index_col="id")
    dead = old[new["status"][old.index] == "died"]
    months = np.arange(12, 72)[:, None] / 12
    since = (dead["age"] - dead["start_age"]).to_numpy()
    years = np.floor(since + months) - np.floor(np.maximum(since, 0))
    rises = (1 + dead["increase"].to_numpy()) ** years * 1.025 ** np.maximum(-since, 0)
    due = (since > -1) & (since + months < 5)
    guarantees = np.sum(due * rises * 1.04 ** (1 - months) * dead["amount"].to_numpy() / 12)
    spouses = new.loc["S" + dead.index[dead["spouse_share"] > 0].str[1:]].query("status == 'died'")
    period = ["2015-01-01", "2023-12-31"]
    unpaid = (
        frailgrad.run(
            "scheme.yaml",
            period=period,
            valuation_year=2025,
            portfolio=spouses.drop(columns="status"),
        )
        .liabilities["value"]
        .sum()
    )
    steps = pd.read_csv("results/moved/compared_liability.csv", index_col="step")
    # The rest is from the leap day, by which members' ages rise by a little more than a year.
    assert 0.95 < (guarantees + unpaid) / -steps["change"]["membership"] <= 1


def test_extend_the_workflow(tutorial, no_report, request):
    request.addfinalizer(lambda: BASELINES.pop("thatcher", None))
    check("extending")
    assert pd.read_csv("results/thatcher/fits.csv").set_index("model")["converged"]["thatcher"]
    plain, loaded = (pd.read_csv(f"results/men/{name}_table.csv") for name in ("life", "loaded"))
    assert loaded["qx"][0] == pytest.approx(1.1 * plain["qx"][0])
    assert pd.read_csv("mortality/results/everyone/exposure.csv")["deaths"].sum() == 2326
