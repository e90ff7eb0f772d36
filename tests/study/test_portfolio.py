"""A portfolio's values and cash flows, against sums worked out here."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from frailgrad import InputError
from frailgrad.experience.portfolio import read_portfolio
from frailgrad.models import Model
from frailgrad.models.baselines import Gompertz
from frailgrad.models.model import Effects
from frailgrad.settings.projection import PortfolioFile
from frailgrad.settings.valuation import BENEFITS, Valuation
from frailgrad.study.risk_classes import risk_classes
from frailgrad.valuation import annuity, assurance, epv_table, life
from frailgrad.valuation.corners import Classes, between
from frailgrad.valuation.lives import Lives, Rates
from frailgrad.valuation.payments import cash_flows
from frailgrad.valuation.policies import Policies
from frailgrad.valuation.portfolios import Book

LAW, YEARS = Gompertz(5e-5, 0.1), np.arange(122)
POLICIES = """policy_no,Gender,Date of birth,product,sum assured,term,status
A-1,M,1960-01-01,annuity_due,1000,,active
A-2,F,1955-01-01,Term,50000,10,active
=A3,F,1970-01-01,endowment,20000,5,active
A-4,M,1965-01-01,deferred annuity,3000,,active
A-5,M,1950-01-01,whole life,8000,,lapsed
A-6,U,1950-01-01,whole life,8000,,active
A-7,M,1950-01-01,motor,8000,,active
A-8,M,2030-01-01,whole life,8000,,active
A-9,M,1950-01-01,term,8000,,active
A-10,M,1901-01-01,whole life,8000,,active
"""


def alive(age, multiple):
    hazard = multiple * 5e-4 * (np.exp(0.1 * (age + YEARS)) - np.exp(0.1 * age))
    return np.exp(-hazard) * (age + YEARS <= 120)


def payments(male, female):
    """Those of the four good policies in each year: at its start, and at its end."""
    start = 1000 * alive(65, male) + 3000 * alive(60, male) * (YEARS >= 5)
    end = -50_000 * np.diff(alive(70, female), append=0) * (YEARS < 10)
    end -= 20_000 * np.diff(alive(55, female), append=0) * (YEARS < 5)
    return start, end + 20_000 * alive(55, female)[5] * (YEARS == 4)


def value(male, female):
    start, end = payments(male, female)
    return (start + end / 1.05) @ 1.05**-YEARS


@pytest.fixture
def run(study, deaths, true_table, tmp_path):
    data = pd.concat([deaths(level=1.2, sex="M"), deaths(level=0.7, sex="F")])
    (tmp_path / "policies.csv").write_text(POLICIES)

    def run(**own):
        portfolio = {"file": str(tmp_path / "policies.csv"), **own}
        settings = {"valuation_year": 2025, "mortality_shocks": 0.1, "interval_draws": 4000}
        return study(data, true_table, by="sex", frailties="gamma", portfolio=portfolio, **settings)

    return run


def test_values_cash_flows_and_other_bases_with_every_row_accounted_for(run, page, saved):
    results = run(max_rejected=0.6)
    each, totals = results.table("liabilities"), results.table("portfolio_totals")
    assert list(each["id"]) == ["A-1", "A-2", "=A3", "A-4"]
    assert each["value"].sum() == approx(value(1.2, 0.7), rel=1e-5)
    whole = totals[totals["product"] == "all"].set_index("sex")
    assert whole["value"]["all"] == approx(each["value"].sum())
    # The sexes are fitted apart, so their errors add in squares.
    widths = whole["upper"] - whole["lower"]
    assert widths["all"] == approx(np.hypot(widths["male"], widths["female"]), rel=0.06)

    flows = results.table("cash_flows", {"sex": "all", "product": "all"})
    assert list(flows["payments"]) == approx(sum(payments(1.2, 0.7))[:61], rel=1e-4, abs=1e-3)
    assert flows["present_value"].sum() == approx(each["value"].sum())
    assert list(flows["calendar_year"][:2]) == [2025, 2026]
    others = results.table("portfolio_comparison", {"sex": "all", "product": "all"})
    wanted = {
        "table": value(1, 1),
        "without frailty": value(1.2, 0.7),
        "mortality +10%": value(1.32, 0.77),
    }
    assert others.set_index("basis")["value"][list(wanted)].to_dict() == approx(wanted, rel=1e-5)

    assert results.record("portfolio")["rows"] == {
        "read": 10,
        "used": 4,
        "outside": 1,
        "rejected": 5,
    }
    reasons = results.table("portfolio_rejected").set_index("line")["reason"]
    words = [
        "no rates for this sex",
        "product",
        "birth date",
        "term missing",
        "no rates at this age",
    ]
    assert [word in reasons[line] for line, word in enumerate(words, 7)] == [True] * 5

    assert "liabilities.csv" in results.manifest["individual_records"]
    assert f"{whole['value']['all']:,.0f}" in page(results)
    assert "A-4" not in page(results)
    sheets = CalamineWorkbook.from_path(saved(results) / "results.xlsx").sheet_names
    assert {"portfolio_totals", "liabilities", "portfolio_rejected"} & set(sheets) == {
        "portfolio_totals"
    }


def test_too_many_bad_rows_stop_the_run(run):
    with pytest.raises(InputError, match=r"5 of 9 policies were rejected.*policies\.csv, line 7"):
        run()


def book(policies, risks=None, **settings):
    zeros = np.zeros(len(policies))
    own = Valuation(**settings)
    return Book(Policies.of(policies, own), Classes(risks or between(zeros)), 0, own)


def lives_of(mortality_of):
    return Lives(lambda risk, _: Rates(mortality_of(risk)), 120)


def test_every_product_has_the_value_in_the_table_of_epvs_and_its_flows_add_up():
    settings = {
        "interest": {1: 0.02, 10: 0.04},
        "products": BENEFITS,
        "valuation_ages": 55,
        "terms": 7,
    }
    epvs = epv_table(Model(LAW), Valuation(**settings))
    held = book(epvs.assign(amount=1.0, term=epvs["term"].astype(float).fillna(np.inf)), **settings)
    valued = held.on(lives_of(lambda _: Model(LAW)))
    assert valued.values() == approx(epvs["value"], rel=1e-10)
    flows = [cash_flows(valued.expected()[name], held.curve, 122) for name in epvs["product"]]
    assert np.sum(flows, axis=1) == approx(list(epvs["value"]), rel=1e-10)


def test_policies_between_whole_ages_and_classes_of_risk_are_close_to_exact():
    random, model = (
        np.random.default_rng(1),
        Model(LAW, effects=Effects({"bmi": 0.05, "smoker_yes": 0.6})),
    )
    policies = pd.DataFrame({"age": random.uniform(40, 85, 60), "x:bmi": random.normal(27, 4, 60)})
    policies["x:smoker"] = pd.Categorical(random.choice(["no", "yes"], 60))
    policies = policies.assign(
        amount=1.0, term=[np.inf, 5] * 30, product=["annuity_due", "term_assurance"] * 30
    )
    risks, classes = risk_classes(policies, model)
    exact = [
        (assurance if term == 5 else annuity)(
            life(model.given({"bmi": bmi, "smoker_yes": smoker == "yes"}), age), 0.05, term=term
        )
        for age, bmi, smoker, term in policies[["age", "x:bmi", "x:smoker", "term"]].to_numpy()
    ]
    valued = book(policies, risks).on(lives_of(lambda risk: classes[risk].rates(model)))
    assert valued.values() == approx(exact, rel=0.003)


def test_a_policys_duration_sets_its_select_years(study, deaths, tmp_path):
    policies = {"age": 70, "amount": 1, "issue_date": ["2025-01-01", "2024-01-01", "2010-01-01"]}
    pd.DataFrame({**policies, "remaining_term": 1}).to_csv(tmp_path / "p.csv", index=False)
    data = pd.concat(deaths(level=ratio, duration=d) for d, ratio in enumerate([0.5, 0.8, 1]))
    portfolio = {"file": str(tmp_path / "p.csv"), "product": "term_assurance"}
    results = study(data, select_period=2, valuation_year=2025, portfolio=portfolio)
    wanted = [(1 - alive(70, ratio)[1]) / 1.05 for ratio in (0.5, 0.8, 1)]
    assert list(results.table("liabilities")["value"]) == approx(wanted, rel=1e-5)


@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        ("age (last birthday),product,pension\n65,annuity,12", {"age": 65.5, "amount": 12}),
        ("age,product,amount,term\n65,annuity,1,5", {"product": "temporary_annuity", "term": 5}),
        ("age,product,amount,original_term,duration\n65,term,1,20,3", {"term": 17, "duration": 3}),
        ("age,product,amount,policy year\n65,pension,1,1", {"duration": 0}),
        ("age,product,amount (000s),count\n65,pension,2,3", {"amount": 6000}),
        ("dob,product,amount\n1960-01-01,pension,1", "Set `valuation_year`"),
        ("age,amount\n65,1", "no column for the product"),
        ("age,product,amount,policy_term\n65,term,1,20", "is the term at issue"),
    ],
)
def test_what_a_row_means(tmp_path, lines, wanted):
    (tmp_path / "p.csv").write_text(lines)

    def read():
        return read_portfolio(tmp_path / "p.csv", "p.csv", PortfolioFile(file=""), None, {}, [])

    if isinstance(wanted, str):
        with pytest.raises(InputError, match=wanted):
            read()
    else:
        assert read().policies.iloc[0][list(wanted)].to_dict() == wanted


def test_only_a_row_that_repeats_another_in_full_is_warned_of(tmp_path):
    rows = ["7,65,pension,1", "7,65,pension,2", "8,65,pension,1", "7,65,pension,1"] * 2
    (tmp_path / "p.csv").write_text("\n".join(["id,age,product,amount", *rows]))
    portfolio = read_portfolio(tmp_path / "p.csv", "p.csv", PortfolioFile(file=""), None, {}, [])
    assert len(portfolio.policies) == 8
    assert portfolio.warnings == ["5 rows repeat another, id and all. Each is valued."]


def test_a_rejected_row_counts_for_all_its_policies(study, deaths):
    policies = pd.DataFrame({"age": 70, "amount": 1, "product": ["other"] + ["annuity"] * 30})
    assert "leave out 1 rejected" in study(deaths(), portfolio=policies).summary()
    with pytest.raises(InputError, match="5,000 of 5,030 policies were rejected"):
        study(deaths(), portfolio=policies.assign(count=[5000] + [1] * 30))


def test_a_portfolio_of_several_extracts_is_a_question(study, deaths):
    dates = ["2019-12-31", "2020-12-31"]
    policies = pd.DataFrame(
        {"id": 1, "age": 70, "amount": [1, 2], "product": "annuity", "extract_date": dates}
    )
    with pytest.raises(InputError, match=r"portfolio\.where\.extract_date=2020-12-31"):
        study(deaths(), portfolio=policies)
    chosen = study(deaths(), portfolio={"file": policies, "where": {"extract_date": dates[1]}})
    assert chosen.liabilities["amount"].tolist() == [2]


@pytest.mark.parametrize("age", [60.25, 60.5, 60.75])
def test_a_new_policy_between_birthdays_has_its_first_years_rate(study, deaths, age):
    data = pd.concat(deaths(level=level, duration=year) for year, level in enumerate([0.5, 1]))
    policy = pd.DataFrame({"age": [age], "duration": 0, "product": "term", "term": 1, "amount": 1})
    valued = {"products": "term_assurance", "terms": 1, "valuation_ages": age}
    results = study(data, select_period=1, portfolio=policy, **valued)
    true = -np.expm1(-0.5 * 5e-4 * np.exp(0.1 * age) * np.expm1(0.1)) / 1.05
    assert [results.liabilities["value"].item(), results.epv["value"].item()] == approx(
        [true] * 2, rel=0.002
    )


def test_policies_without_amounts_have_a_report(study, deaths, page):
    policies = pd.DataFrame({"age": [70], "amount": 0, "product": "annuity"})
    results = study(deaths(), portfolio=policies)
    assert list(results.portfolio_risk["sd"]) == [0] * 4 and "The portfolio" in page(results)
