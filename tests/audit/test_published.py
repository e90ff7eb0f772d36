"""Audits of real graduations, against statistics computed elsewhere."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.audit import Auditing, audit, audit_mortality
from frailgrad.experience.samples import Cells
from frailgrad.models import Model, Table
from frailgrad.models.baselines import Gompertz
from frailgrad.settings.papers import DATA


@pytest.fixture
def rating_up():
    """The 2023 paper's deaths, and those expected by its non-central gamma hazards."""
    data = pd.read_csv(DATA / "2023-rating-up/inputs/term_experience.csv")
    rates = pd.read_csv(DATA / "2023-rating-up/printed/figure-1.csv")["noncentral_gamma"]
    age, deaths, exposure = data.to_numpy(float).T
    return Cells.of(age, deaths, exposure, "initial"), exposure * rates.to_numpy()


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
