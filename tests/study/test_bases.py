"""From files to a valuation basis: the date, improvement, select tables and amounts."""

import re
import shlex
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymort import MortXML
from pytest import approx

import frailgrad
from frailgrad import InputError
from frailgrad.cli.arguments import parser
from frailgrad.cli.study import study_from
from frailgrad.experience import read_select_rates, read_table
from frailgrad.settings.reading import validated
from frailgrad.settings.study import Study

SOA = files("pymort") / "table_xml"
YEARS = range(2012, 2022)


def cohort_annuity(q_of_year, age=65, interest=0.05):
    q = [q_of_year(age + k, k) for k in range(120 - age)]
    return 1 + np.cumprod(1 - np.array(q)) @ (1 + interest) ** -np.arange(1.0, len(q) + 1)


@pytest.fixture(scope="module")
def drifting(deaths):
    """Simulated deaths that fall by 4% a year, to the law's own level in 2021."""
    data = pd.concat(deaths(level=0.96 ** (year - 2021), year=year) for year in YEARS)
    return data.assign(deaths=np.random.default_rng(1).poisson(data["deaths"]), origin="simulated")


def test_a_drift_is_rejected_until_it_is_fitted(study, page, saved, drifting, true_table):
    pooled = study(drifting, select="auto", valuation_year=2026)
    [verdict] = pooled.record("verdict")["verdicts"]
    assert verdict["outcome"] == "rejected"
    assert "drifts with calendar time" in verdict["headline"]
    assert "small" not in verdict["headline"]
    assert verdict["advice"] == [
        "Model the drift with --trend (`trend: true`), or narrow `period`."
    ]
    assert "applies to about January 2017, the centre of the data (2012 to 2021)" in page(pooled)
    assert "are used in 2026 as they stand" in page(pooled)
    assert (saved(pooled) / "figures/heat_map.png").is_file()
    cells = pooled.table("residuals_by_year").groupby("year")
    assert list(cells["actual"].sum()) == list(drifting.groupby("year")["deaths"].sum())
    assert cells["deviation"].mean().is_monotonic_decreasing

    fitted = study(drifting, select="auto", trend=True, improvement="fitted", valuation_ages=65)
    assert fitted.record("verdict")["verdicts"][0]["outcome"] == "accepted"
    assert "as at 1 January 2022" in page(fitted)
    px, [epv] = 1 - true_table["qx"], fitted.table("epv").to_dict("records")
    cohort = cohort_annuity(lambda age, k: 1 - px[age] ** 0.96 ** (1 + k))
    assert epv["lower"] < cohort < epv["upper"]
    assert epv["period_value"] == approx(
        cohort_annuity(lambda age, k: 1 - px[age] ** 0.96), abs=0.05
    )
    assert f"{epv['period_value']:#.5g} {epv['value']:#.5g}" in page(fitted)
    assert (epv["rates_date"], epv["improvement"]) == (2022.5, "fitted")


def test_a_cohort_interval_has_the_error_of_the_trend(study, drifting):
    settings = {"trend": True, "valuation_ages": 65, "interval_draws": 2000}
    results = study(drifting, improvement="fitted", **settings)
    [epv] = results.table("epv").to_dict("records")
    # The delta method, with the information of a Poisson regression.
    estimates = results.table("parameters", {"model": "gompertz"})["estimate"].to_numpy()
    point = np.array([np.log(estimates[0]), *estimates[1:]])
    terms = np.column_stack(
        [0 * drifting["age"] + 1, drifting["age"] + 0.5, drifting["year"] - 2021]
    )
    covariance = np.linalg.inv((terms.T * 1000 * np.exp(terms @ point)) @ terms)

    def value(a, b, c):
        return cohort_annuity(lambda x, k: -np.expm1(-np.exp(a + b * (x + 0.5) + c * (1 + k))))

    slopes = np.array([value(*point + h) - value(*point - h) for h in 1e-6 * np.eye(3)]) / 2e-6
    assert epv["upper"] - epv["lower"] == approx(
        3.92 * (slopes @ covariance @ slopes) ** 0.5, rel=0.08
    )
    row = results.table("life_table").set_index("age").loc[65]
    assert row["ex_cohort"] > row["ex"] + 2


def test_smoothing_by_age_and_year_is_valued_along_the_cohort(study, page, deaths):
    data = pd.concat(deaths(level=0.96 ** (year - 2021), year=year) for year in YEARS)
    terms = {"products": "temporary_annuity", "terms": 20, "valuation_ages": 65}
    projection = {"trend": True, "improvement": "fitted", "valuation_year": 2025}
    results = study(data, select="whittaker_henderson", **terms, **projection)
    assert results.record("verdict")["verdicts"][0]["outcome"] == "accepted"
    years = np.arange(19)
    force = deaths(65 + years)["deaths"].to_numpy() / 1000 * 0.96**4
    period, cohort = (
        1 + np.exp(-np.cumsum(mu)) @ 1.05 ** -(years + 1) for mu in (force, force * 0.96**years)
    )
    [epv] = results.table("epv").to_dict("records")
    assert [epv["period_value"], epv["value"]] == approx([period, cohort], rel=1e-6)
    assert f"{period:#.5g} {cohort:#.5g}" in page(results)


def test_a_scale_moves_a_table_in_the_audit_in_its_credibility_and_in_the_values(
    study, deaths, true_table, tmp_path
):
    falls, q = {"male": 0.03, "female": 0.01}, true_table["qx"].to_numpy()
    pd.DataFrame({"age": [0], **falls}).to_csv(tmp_path / "scale.csv", index=False)
    data = pd.concat(
        deaths(year=year, sex=sex).assign(
            deaths=-1000 * np.log1p(-q[50:100] * (1 - fall) ** (year - 2005))
        )
        for year in (2018, 2021)
        for sex, fall in falls.items()
    )
    settings = {"improvement": str(tmp_path / "scale.csv"), "base_year": 2005, "valuation_ages": 65}
    results = study(data, true_table, by="sex", select="table", valuation_year=2030, **settings)
    assert list(results.table("actual_expected")["ratio"]) == approx([1] * 16)
    assert list(results.table("credibility")["ratio"]) == approx([1] * 6)
    for sex, fall in falls.items():
        wanted = cohort_annuity(lambda age, k, fall=fall: q[age] * (1 - fall) ** (25 + k))
        assert results.table("epv", {"sex": sex})["value"].item() == approx(wanted)


def test_the_2012_iam_and_scale_g2_from_their_files(study, page, deaths):
    settings = {"improvement": str(SOA / "t2583.xml"), "valuation_year": 2025, "valuation_ages": 65}
    results = study(deaths(), str(SOA / "t2585.xml"), select="table", **settings)
    [epv] = results.table("epv").to_dict("records")
    assert [epv["value"], epv["period_value"]] == approx([14.15266, 13.79023], abs=5e-6)
    assert np.isnan(epv["lower"])
    assert "its base year is taken to be 2012" in page(results)
    assert "on the assumption that mortality improves by t2583.xml" in page(results)


def test_a_select_table_is_valued_and_written_by_issue_age(study, page, deaths, saved):
    settings = {"select": "table", "interest": 0.04, "valuation_ages": [40, 60]}
    results = study(deaths().assign(deaths=0), str(SOA / "t2360.xml"), **settings)
    epvs = results.table("epv")
    assert list(epvs["value"]) == approx([20.00922, 14.16742], abs=5e-6)
    assert list(epvs["ultimate_value"]) == approx([20.005, 14.134], abs=5e-4)  # as AM92 prints them
    assert "only the table's ultimate rates are audited" in page(results)
    # AM92 prints q[60] = 0.005774 and q[60]+1 = 0.008680.
    written, path = (
        results.table("select_table").query("issue_age == 60"),
        saved(results) / "graduated_table.xml",
    )
    assert list(written["qx"]) == approx([0.005774, 0.008680])
    select, ultimate = (t.Values["vals"] for t in MortXML(path.read_text()).Tables)
    assert [select[60, 1], select[60, 2], ultimate[60]] == approx([0.005774, 0.008680, 0.008022])
    assert list(read_select_rates(path).query("issue_age == 60")["qx"]) == approx(
        list(written["qx"])
    )
    assert list(read_table(path)[0]["qx"]) == approx(list(results.table("life_table")["qx"]))


def test_a_table_can_be_audited_and_valued_on_its_ultimate_rates_alone(study, deaths):
    table = {"file": str(SOA / "t2360.xml"), "select_rates": False}
    results = study(
        deaths([60], duration=0), table, select="table", interest=0.04, valuation_ages=60
    )
    assert results.table("epv")["value"].item() == approx(14.134, abs=5e-4)
    assert results.table("graduation")["expected"].item() == approx(-1000 * np.log(1 - 0.008022))


@pytest.mark.parametrize("select", ["auto", "aic"])
def test_select_effects_are_reported_with_their_intervals(study, page, deaths, select):
    ratios = [0.5, 0.8, 1, 1]
    data = pd.concat(deaths(level=ratio, policy_year=1 + d) for d, ratio in enumerate(ratios))
    results = study(data, select=select, select_period=2)
    effects = results.table("select_effects")
    assert list(effects["ratio"]) == approx([0.5, 0.8, 1], rel=1e-3)
    # The variance of the logarithm of a ratio of two Poisson counts.
    count = deaths()["deaths"].sum()
    assert np.log(effects["upper"][0] / 0.5) == approx(1.96 * (2.5 / count) ** 0.5, rel=0.02)
    assert f"0 50.0% {effects['lower'][0]:.1%} to {effects['upper'][0]:.1%}" in page(results)
    first = results.table("select_table").query("duration == 0").set_index("age")["qx"]
    ultimate = results.table("life_table").set_index("age")["qx"][first.index]
    assert list(np.log1p(-first) / np.log1p(-ultimate)) == approx([0.5] * 50, rel=1e-3)


def test_the_society_of_actuaries_credibility_by_count_and_by_amount(study, page):
    exposed, died, size = np.array(
        [[12_800, 3200, 800, 200], [210, 49, 11, 3], [50, 100, 250, 500]]
    )
    counts = {"initial_exposure": exposed, "deaths": died, "age": [60, 61, 60, 61]}
    data = pd.DataFrame(
        {**counts, "exposure_amount": 1000 * size * exposed, "deaths_amount": 1000 * size * died}
    )
    table = pd.DataFrame({"age": range(60, 70), "qx": 0.01588})
    results = study(data, table, select="limited_fluctuation", weight="amounts")
    row = results.table("credibility").set_index("method").loc["limited_fluctuation"]
    assert [row["credibility"], row["credibility_amount"]] == approx([0.50634, 0.37644], abs=5e-6)
    assert [row["ratio"], row["ratio_amount"]] == approx([273 / 269.96, 19_650 / 20_008.8])
    blended = 0.37644 * 19_650 / 20_008.8 + 0.62356
    assert results.table("life_table")["qx"][0] == approx(0.01588 * blended, rel=1e-6)
    assert "101.1% 0.506 100.0% 100.6% 98.2% 0.376" in page(results)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"improvement": "fitted"}, "Add --trend"),
        ({"improvement": 1.5}, "150% a year"),
        ({"select": "table"}, "needs a table"),
        ({"select": "table", "table": "t.csv", "trend": True}, "fits no such effect"),
        ({"select": "table", "table": "t.csv", "closure": "logistic"}, "as it stands"),
        ({"select": "whittaker_henderson", "select_period": 2}, "has no select effects"),
    ],
)
def test_settings_that_could_not_reach_the_values_are_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        validated(Study, {"files": "a.csv", **settings})


def test_undated_rates_are_not_improved_without_their_year(study, deaths):
    with pytest.raises(InputError) as refusal:
        study(deaths(), improvement=0.01, valuation_year=2025)
    assert "Set `base_year`" in str(refusal.value)


def test_the_cmi_pensioners_by_the_command_in_the_docs(reference, monkeypatch, page):
    text = (Path(__file__).parents[2] / "docs/time.md").read_text("utf-8").replace("\\\n", "")
    words = shlex.split(re.search(r"^frailgrad (run cmi_.*)", text, re.M)[1])
    monkeypatch.chdir(reference)
    settings = study_from(parser().parse_args(words)).model_dump(exclude_unset=True)
    results = frailgrad.run(settings.pop("files"), **settings)
    epv = results.table("epv").query("product == 'annuity_due' and age == 65").iloc[0]
    assert f"{epv['value']:.2f} ({epv['lower']:.2f} to {epv['upper']:.2f})" in text
    assert f"{epv['period_value']:.2f}" in text

    def by_r(age, k):  # R's Gompertz regression with a trend
        return -np.expm1(-np.exp(-10.621430 + 0.0968278 * (age + 0.5) - 0.0275275 * (1 + k)))

    assert epv["value"] == approx(cohort_annuity(by_r), rel=0.015)
    assert "Period and cohort values" in page(results)
