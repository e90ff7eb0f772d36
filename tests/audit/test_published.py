"""Audits of real graduations, against statistics computed elsewhere."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.audit import Auditing, audit, audit_mortality
from frailgrad.experience.samples import Cells
from frailgrad.models import Model, Table
from frailgrad.models.baselines import Gompertz

# Onchere, Maina and Monari (2023), Figure 1, ages 24-65: deaths, and non-central gamma hazards.
DEATHS = """
3 1 5 6 8 8 7 9 15 11 17 15 10 33 34 27 34 24 14 170 99 45 18 8 6 10 14 4 10 11 13 9 9 3 6 1 1 3
1 2 1 4
"""
GRADUATED = """
0.001630 0.002210 0.003420 0.005340 0.007220 0.010250 0.013600 0.017625 0.022342 0.027742
0.033792 0.040434 0.047588 0.055161 0.063045 0.071129 0.079300 0.087448 0.095471 0.103276
0.110784 0.117927 0.124652 0.130921 0.136708 0.141997 0.146784 0.151076 0.154884 0.158225
0.161122 0.163600 0.165684 0.167401 0.168778 0.169840 0.170611 0.171113 0.171368 0.171394
0.171209 0.170828
"""


@pytest.fixture
def rating_up():
    deaths, rates = (np.array(column.split(), dtype=float) for column in (DEATHS, GRADUATED))
    exposure = deaths[::-1].cumsum()[::-1]
    return Cells.of(np.arange(24, 66), deaths, exposure, "initial"), exposure * rates


@pytest.mark.parametrize(("variance", "value"), [("poisson", 617.30), ("binomial", 690.32)])
def test_the_2023_chi_square_without_grouping(rating_up, variance, value):
    result = audit(*rating_up, settings=Auditing(least_expected_deaths=0), variance=variance)
    assert result.tests.loc[0, ["statistic", "df"]].tolist() == approx([value, 42], abs=0.005)


@pytest.mark.parametrize("overdispersion", ["none", "estimate"])
def test_the_2023_graduation_is_rejected_at_ages_43_and_44(rating_up, overdispersion):
    verdict = audit(*rating_up, 4, Auditing(overdispersion=overdispersion)).verdict
    assert verdict.outcome == "rejected"
    assert "ages 43-44" in verdict.headline
    assert verdict.findings[0].startswith("The rates are too low at ages 43-44")
    assert verdict.advice[0].startswith("Check the records at ages 43-44")


def test_gompertz_on_england_and_wales_is_rejected_with_the_statistics_of_r(reference):
    data = pd.read_csv(reference / "ew_male.csv").query("year == 2011 and 50 <= age <= 95")
    cells = Cells.of(data["age"], data["deaths"], data["exposure"])
    result = audit_mortality(cells, Model(Gompertz(np.exp(-11.150149), 0.1036067)), 2)
    tests = result.tests.set_index("test")
    found = tests.loc[["chi_square", "deviance", "signs", "runs"], "statistic"]
    assert found.tolist() == approx([708.587, 700.368, 27, 7], abs=0.005)
    assert tests.loc["chi_square", "df"] == 44
    assert result.verdict.outcome == "rejected"


def test_the_austrian_graduation_has_the_right_level_but_not_the_shape(reference):
    data = pd.read_csv(reference / "austria_insured_2012_16.csv").query("sex == 'm'").fillna(0)
    cells = Cells.of(data["age"], data["raw"] * data["exposure"], data["exposure"], "initial")
    result = audit_mortality(cells, Table.from_q(data["age"], data["smooth"]))
    passed = result.tests.set_index("test")["passed"]
    assert passed[["chi_square", "cumulative_deviations", "smoothness"]].tolist() == [0, 1, 1]
    assert result.by_age["expected"].sum() == approx((data["smooth"] * data["exposure"]).sum())
    assert result.verdict.outcome == "rejected"
