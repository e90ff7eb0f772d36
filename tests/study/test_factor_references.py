"""Relativities on public data, against R's glm."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import frailgrad

AT_40 = {"reference_levels": {"issue_age": "40-49"}}
ONE_LAW = {"ages": [30, 85], "baselines": "gompertz", "frailties": "none"}


def check(found, reference, model, error="poisson_se", rel=1e-6):
    """`found` is indexed by R's names for the coefficients."""
    fits = pd.read_csv(reference / "reference_glm.csv").set_index(["model", "term"])
    expected = fits.loc[model].drop(["(Intercept)", "x"], errors="ignore")
    expected = expected[~expected.index.str.startswith("factor(age)")]
    assert list(found.loc[expected.index, "estimate"]) == approx(list(expected["estimate"]), rel)
    expected = expected[found.loc[expected.index, error].notna()]
    assert len(expected) > 2
    assert list(found.loc[expected.index, error]) == approx(list(expected["se"]), rel=1e-4)


def as_in_r(factors):
    def name(row):
        if row.term == "trend":
            return "t"
        pairs = zip(row.term.split(":"), row.level.replace("female", "F").split(":"), strict=False)
        return ":".join(column + level for column, level in pairs)

    return factors.set_axis([name(row) for row in factors.itertuples()])


def test_smokers_in_2019_one_way_and_adjusted(reference):
    file, named = reference / "ilec_2019_cells.csv", ["sex", "smoker", "face", "issue_age"]
    results = frailgrad.run(file, covariates=named, **AT_40)
    factors = as_in_r(results.factors)
    check(factors, reference, "ilec_2019_main")
    assert factors["estimate"].iloc[0] == approx(-0.108042936)
    smokers = factors.loc["smokerSM"]
    assert (round(smokers["one_way"], 3), round(smokers["relativity"], 3)) == (1.15, 1.026)
    assert smokers["deviance"] == approx(660.365, abs=5e-4)
    assert results.further_factors["term"].iloc[0] == "face:issue_age"


def test_policy_size_by_issue_age(reference):
    named = ["sex", "smoker", "face:issue_age"]
    factors = frailgrad.run(reference / "ilec_2019_cells.csv", covariates=named, **AT_40).factors
    check(as_in_r(factors), reference, "ilec_2019_face_by_age")
    assert factors["deviance"].iloc[0] == approx(199.149, abs=5e-4)


def test_the_trend_of_one_margin(reference):
    file, named = reference / "ilec_2012_19_margins.csv", {"covariates": ["sex", "smoker"]}
    with pytest.raises(frailgrad.InputError, match="counted twice"):
        frailgrad.run(file, **named)
    by_year = {"where": {"margin": "observation_year"}, "columns": {"year": "level"}}
    period = "2012-01-01", "2018-12-31"
    results = frailgrad.run(file, trend=True, period=period, **named, **by_year)
    check(as_in_r(results.factors), reference, "ilec_year_trend")


@pytest.mark.parametrize(
    ("model", "suffix", "deviance"),
    [("austria_gompertz", "", 5631.601), ("austria_slopes", ":age", 4379.763)],
)
def test_austrian_cells_under_gompertz(reference, model, suffix, deviance):
    named = [name + suffix for name in ("sex", "plan", "premium")]
    levels = {"plan": "endowment", "premium": "regular"}
    file = reference / "austria_insured_by_plan.csv"
    results = frailgrad.run(
        file, covariates=named, reference_levels=levels, **ONE_LAW, select="aic"
    )
    found = results.table("parameters", {"model": "gompertz"}).set_index("parameter")
    found = found.assign(at_70=found["estimate"])
    for name in found.index[found.index.str.endswith(":age")]:  # R's effects are those at age 60.
        found.loc[name.removesuffix(":age"), ["estimate", "se"]] -= [
            10 * found["estimate"][name],
            np.nan,
        ]
    names = found.index.str.replace("_female", "F").str.replace(
        r"(plan|premium)_", r"\1", regex=True
    )
    check(
        found.set_axis(names.str.replace(r"(.*):age", r"x:\1", regex=True)),
        reference,
        model,
        "se",
        1e-4,
    )

    cells, value = pd.read_csv(file).query("30 <= age <= 85"), found["at_70"]
    age = cells["age"] + 0.5
    log_force = np.log(value["alpha"]) + value["beta"] * age
    for column in ("sex", "plan", "premium"):
        name = column + "_" + cells[column].replace("F", "female")
        log_force += name.map(value).fillna(0) + (name + ":age").map(value).fillna(0) * (age - 70)
    deaths, expected = cells["deaths"], cells["exposure"] * np.exp(log_force)
    terms = deaths * np.log(deaths.clip(lower=1e-9) / expected) - deaths + expected
    assert 2 * terms.sum() == approx(deviance, abs=1e-3)
