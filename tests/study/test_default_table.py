"""The table that is handed over: how it is chosen, closed, blended and marked."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from frailgrad import InputError
from frailgrad.settings.study import Study

AGES = np.arange(50, 100)
WAVY = np.exp(0.25 * np.sin(AGES / 5))


def annuity(qx, age):
    alive = np.cumprod([1, *(1 - np.asarray(qx)[age:120])])
    return alive @ 1.05 ** -np.arange(len(alive))


@pytest.mark.parametrize(
    ("given", "rule"),
    [
        ({}, "auto"),
        ({"frailty_variance": 0.1}, "auto"),
        ({"baselines": "gompertz"}, "aic"),
        ({"frailties": "gamma"}, "aic"),
        ({"select": "bic"}, "bic"),
        ({"baselines": "all", "select": "auto"}, "auto"),
    ],
)
def test_a_study_that_names_its_models_chooses_as_released(given, rule):
    study = Study(files="a.csv", **given)
    assert study.select == Study(**study.model_dump(mode="json")).select == rule


@pytest.mark.parametrize("given", [{"select": "buhlmann"}, {"closure": "table"}])
def test_what_needs_a_table_asks_for_one(given):
    with pytest.raises(ValueError, match="needs a table"):
        Study(files="a.csv", **given)


def test_a_rejected_law_is_marked_everywhere_and_told_of_auto(study, deaths, page, saved):
    results = study(deaths(level=WAVY), products=["annuity_due", "term_assurance"])
    for name in ("life_table", "epv", "reserves", "closures", "closure_comparison"):
        assert set(results.table(name)["verdict"]) == {"rejected"}, name
    prices = results.table("price_comparison").groupby("model")["verdict"].first()
    assert prices.to_dict() == {"gompertz": "rejected", "whittaker_henderson": "accepted"}
    xml = (saved(results) / "graduated_table.xml").read_text()
    assert "<TableName>gompertz (REJECTED by its audit)<" in xml
    sheet = CalamineWorkbook.from_path(saved(results) / "results.xlsx").get_sheet_by_name("epv")
    assert "rejected" in sheet.to_python()[1]
    assert page(results).count("The audit REJECTED this graduation.") == 2
    assert "rejects Gompertz, and would accept `select: auto`" in results.summary()


def test_auto_is_audited_on_its_degrees_of_freedom_beside_the_best_law(study, deaths, page, saved):
    results = study(deaths(level=WAVY), select="auto", frailties=["none", "gamma"])
    fits, table = results.table("fits").set_index("model"), results.table("life_table")
    assert list(fits.index[fits["selected"]]) == ["auto"]
    groups = results.table("graduation", {"model": "auto"})["tested_as"].nunique()
    df = results.table("tests", {"model": "auto", "test": "chi_square"})["df"].item()
    assert df == approx(groups - fits["n_parameters"]["auto"])
    assert set(table["verdict"]) == {"accepted"}
    true = -np.expm1(-deaths(level=WAVY)["deaths"] / 1000)
    assert (table["qx_lower"][:50] < true).all() and (true < table["qx_upper"][:50]).all()
    priced = set(results.table("price_comparison")["model"])
    assert priced == {"auto", "gompertz", "gompertz_gamma", "whittaker_henderson"}
    words = page(results)
    assert "is rejected by the audit. Against the average's, its rates are up to" in words
    assert "Intervals that reach outside the data assume that" in words
    assert "REJECTED" not in words + (saved(results) / "graduated_table.xml").read_text()


def test_each_closure_reaches_the_epvs_and_the_others_are_priced_beside_it(
    study, deaths, true_table
):
    """The data are the law's up to 80, and the table has half its force."""
    force = -np.log1p(-true_table["qx"].clip(upper=1 - 1e-12))
    table = true_table.assign(qx=-np.expm1(-force / 2))
    results = study(deaths(range(50, 80)), table, closure="table", valuation_ages=75)

    middle = np.arange(121) + 0.5
    logistic = 1 / (1 + (1 / force[79] - 1) * np.exp(-0.108 * (middle - 79.5)))
    tails = {
        "table": force / 2 ** np.clip((middle - 79.5) / 20, 0, 1),
        "law": force,
        "logistic": np.where(middle < 80, force, logistic),
    }
    wanted = {name: annuity(-np.expm1(-tail), 75) for name, tail in tails.items()}
    compared = results.table("closure_comparison").set_index("closure")
    assert compared["value"].to_dict() == approx(wanted, rel=2e-3)
    assert compared["change"]["law"] == approx(wanted["law"] / wanted["table"] - 1, rel=1e-3)
    [epv] = results.table("epv").itertuples()
    assert epv.lower < epv.value == approx(wanted["table"]) and epv.value < epv.upper
    assert epv.interval_assumes == "the table closure holds from age 80"


def test_the_closure_starts_at_the_age_that_is_set(study, deaths, true_table):
    force = -np.log1p(-true_table["qx"].clip(upper=1 - 1e-12))
    table = true_table.assign(qx=-np.expm1(-force / 2))
    results = study(
        deaths(range(50, 80)), table, closure="table", closure_age=90, valuation_ages=75
    )
    wanted = -np.expm1(-force / 2 ** np.clip((np.arange(121) - 89) / 20, 0, 1))
    assert results.table("life_table").set_index("age")["qx"][89] == approx(wanted[89], rel=2e-3)
    assert results.table("epv")["value"].item() == approx(annuity(wanted, 75), rel=2e-3)


def test_the_report_says_when_a_law_stands_in_for_auto(study, lives, page):
    results = study(lives.head(1000), cluster="region", frailties="gamma", select="auto")
    assert "select: auto does not apply here" in page(results)


def test_a_closure_cannot_start_before_the_data(study, deaths):
    with pytest.raises(InputError) as refusal:
        study(deaths(), closure="logistic", closure_age=40)
    assert "starts at age 40, and the data give no rates" in str(refusal.value)


@pytest.mark.parametrize("closure", ["auto", "law"])
def test_rates_that_stop_rising_are_closed_or_warned_of(study, deaths, page, closure):
    ages = np.arange(50, 105)
    flat = deaths(ages, level=1 / (1 + np.exp(0.1 * (ages - 84))))
    flat[["deaths", "central_exposure"]] *= np.exp(-np.cumsum(flat[["deaths"]].to_numpy()) / 500)[
        :, None
    ]
    results = study(flat, select="auto", frailties=["none", "gamma"], closure=closure)
    table, said = results.table("life_table").set_index("age"), page(results)
    if closure == "law":
        assert table["qx"][110] < 0.4
        assert "implausible for human lives" in said
    else:
        assert table["qx"][110] > 0.4 > table["qx_lower"][110]
        assert "a logistic closure replaces the graduation" in said
        assert table["extrapolated"][100]


@pytest.mark.parametrize("rule", ["limited_fluctuation", "buhlmann"])
def test_a_blend_by_credibility_is_valued_for_each_group(study, deaths, true_table, page, rule):
    plans = {"a": 1.6, "b": 0.9}
    data = pd.concat(deaths(range(60, 70), level=x, plan=name) for name, x in plans.items())
    results = study(data, true_table, by="plan", select=rule, valuation_ages=60)
    rows = results.table("credibility", {"method": rule}).set_index("plan")
    assert rows["ratio"].to_dict() == approx({"all": 1.25, **plans}, rel=1e-3)
    if rule == "limited_fluctuation":
        assert list(rows["credibility"]) == approx(np.sqrt(rows["actual"] / 1082.217))
    for plan, ratio in plans.items():
        z, complement = rows["credibility"][plan], rows["complement"][plan]
        blended = 1 - (1 - true_table["qx"]) ** (z * ratio + (1 - z) * complement)
        [epv] = results.table("epv", {"plan": plan}).itertuples()
        assert epv.lower < epv.value == approx(annuity(blended, 60), rel=5e-4)
    assert "Credibility against your table" in page(results)


@pytest.mark.parametrize("rule", ["limited_fluctuation", "buhlmann"])
def test_the_standards_of_credibility_reach_the_epvs(study, deaths, true_table, rule):
    data = deaths(range(60, 70), level=1.3)
    standards = {
        "credibility_tolerance": 0.1,
        "credibility_probability": 0.99,
        "credibility_spread": 0.05,
    }
    results = study(data, true_table, select=rule, valuation_ages=60, **standards)
    actual = data["deaths"].sum()
    z = {
        "limited_fluctuation": 0.1 * np.sqrt(actual) / 2.575829,
        "buhlmann": 1 / (1 + 1.3 / (actual * 0.05**2)),
    }[rule]
    row = results.table("credibility", {"method": rule})
    assert row["credibility"].item() == approx(z, rel=1e-3)
    blended = 1 - (1 - true_table["qx"]) ** (1 + 0.3 * z)
    assert results.table("epv")["value"].item() == approx(annuity(blended, 60), rel=5e-4)


def test_the_table_with_a_multiple_and_a_tilt_is_valued(study, deaths, true_table):
    factors = 1.3 * np.exp(-0.01 * (np.arange(121) + 0.5 - 70))
    results = study(
        deaths(level=factors[AGES]), true_table, select="tilted_table", valuation_ages=60
    )
    wanted = annuity(1 - (1 - true_table["qx"]) ** factors, 60)
    assert results.table("epv")["value"].item() == approx(wanted, rel=5e-4)


@pytest.mark.parametrize("lean", [True, False])
def test_auto_leans_on_the_table_unless_told_not_to(study, deaths, true_table, lean):
    bumps = np.exp(0.5 * np.sin(np.arange(121) / 4))
    table = true_table.assign(qx=1 - (1 - true_table["qx"]) ** bumps)
    thin = deaths(level=0.02 * bumps[AGES]).assign(central_exposure=20)
    results = study(thin, table, select="auto", lean_on_table=lean)
    error = np.abs(np.log(results.table("life_table")["qx"][:50] / table["qx"][AGES].to_numpy()))
    assert (error.mean() < 0.08) == lean
    assert {"tilted_table", "buhlmann"} < set(results.table("price_comparison")["model"])
