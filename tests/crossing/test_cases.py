"""Inputs on which two features once disagreed, with their right values."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import frailgrad
from frailgrad.compare.changes import compare
from frailgrad.compare.movement import movement
from frailgrad.compare.retest import retest
from frailgrad.experience import read_experience, read_table
from frailgrad.report.contents import Contents
from frailgrad.report.drawing import of_population
from tests.crossing import simulated
from tests.crossing.simulated import PERIOD, cells, overall

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CASES = Path(__file__).parent / "cases"
TWO_YEARS = ("2019-01-01", "2020-12-31")


def case(name, **settings):
    return frailgrad.run(CASES / name, **settings)


def q_at(results, age):
    return results.life_table.set_index("age").loc[age, "qx"]


def totals(experience, *columns):
    return list(experience.exposure[list(columns)].sum())


def shares(old, new):
    [row] = movement(old, new)[1].to_dict("records")
    return {name: x / row["value_old"] for name, x in row.items() if isinstance(x, float)}


@pytest.mark.parametrize("basis", ["nearest", "last"])
def test_cells_by_issue_age_are_policy_years(run, basis):
    file = CASES / "policy_year_cells" / f"{basis}.csv"
    assert q_at(run(file, age_basis=basis), 70) == approx(0.0343, abs=1e-4)
    assert q_at(run(file), 70) == approx(0.0343, abs=1e-4)
    assert q_at(run(file, age_basis=basis, rate_interval="life_year"), 70) == approx(
        0.036, abs=1e-4
    )


@pytest.mark.parametrize(("number", "as_life_years"), [(3273, 0.95), (3275, 0.94)])
def test_the_soas_insured_tables_are_by_policy_year(run, soa, number, as_life_years):
    rates = read_table(soa(3273))[0].query("60 <= age <= 90")
    data = rates[["age"]].assign(deaths=-1e5 * np.log1p(-rates["qx"]), central_exposure=1e5)
    assert overall(run(data, table=soa(number))) == approx(1, abs=0.003)
    earlier = run(data, table={"file": soa(number), "rate_interval": "life_year"})
    assert overall(earlier) == approx(as_life_years, abs=0.01)


def test_a_population_table_is_by_exact_age(run, soa, reference):
    years = {"period": ("2000-01-01", "2002-12-31"), "ages": [50, 95]}
    assert overall(run(reference / "ew_male.csv", table=soa(1606), **years)) == approx(
        1.011, abs=5e-4
    )
    as_labelled = {"file": soa(1606), "age_basis": "nearest"}
    assert overall(run(reference / "ew_male.csv", table=as_labelled, **years)) == approx(
        0.961, abs=2e-3
    )


def test_the_whole_of_a_table_is_the_table(run, soa):
    settings = {"table": soa(3265), "age_basis": "nearest", "select": "limited_fluctuation"}
    results = run(CASES / "whole_table/experience.csv", **settings)
    assert overall(results) == approx(1)
    assert results.price_comparison.query("model == 'table'")["change"].abs().max() < 1e-9


@pytest.mark.parametrize("basis", ["nearest", "next"])
def test_the_portfolio_and_the_export_are_by_exact_age(basis, tmp_path):
    results = case(f"table_age_basis/{basis}.yaml")
    assert list(results.liabilities["value"]) == approx([8780, 14_046], abs=0.5)
    (tmp_path / "export.xml").write_bytes(results.content("graduated_table.xml"))
    again = case(f"table_age_basis/{basis}.yaml", table=tmp_path / "export.xml")
    assert overall(again) == approx(overall(results), rel=1e-9)


def test_a_portfolio_under_a_table_has_its_select_period_and_counts_its_policies(soa):
    graduated, selected = (
        case(f"select_comparison/{name}.yaml", table=soa(3265)) for name in ("graduated", "table")
    )
    under_table = graduated.table("portfolio_comparison", {"basis": "table", "product": "all"})
    assert under_table["value"].item() == approx(697_125, abs=0.5)
    assert (under_table["verdict"].item(), graduated.audits.selected({}).outcome) == (
        "rejected",
        "accepted",
    )
    assert list(selected.portfolio_totals.iloc[-1][["policies", "value"]]) == approx(
        [505, 697_125], abs=0.5
    )


def test_a_short_table_gives_no_value(tmp_path):
    [row] = (
        case("short_table/study.yaml")
        .table("portfolio_comparison", {"basis": "table", "product": "all"})
        .itertuples()
    )
    assert np.isnan(row.value) and "the rates end at age 81" in row.note
    for settings in (
        {"select": "table"},
        {"select": "buhlmann"},
        {"closure": "table", "closure_age": 78},
    ):
        results = case("short_table/study.yaml", portfolio=None, **settings)
        assert results.epv["value"].isna().all() and results.life_table["ex"].isna().all()
        assert results.epv["note"].item() == "the rates end at age 81"
        assert (
            b't="80"' in (export := results.content("graduated_table.xml"))
            and b't="81"' not in export
        )
        with pytest.raises(frailgrad.InputError, match="the rates end at age 81"):
            case("short_table/study.yaml", **settings)
    q = pd.read_csv(CASES / "short_table/table.csv").query("age >= 75")["qx"]
    closed = case("short_table/study.yaml", select="table", closing_age=81)
    assert closed.epv["value"].item() == approx(np.cumprod([1, *(1 - q)]) @ 1.05 ** -np.arange(7))


def test_the_closure_takes_the_table_at_the_graduations_date():
    results = case("closure_base_year/study.yaml")
    assert q_at(results, 110) == approx(0.439, abs=5e-4)
    assert results.epv["value"].iloc[-1] == approx(5.685, rel=5e-4)


def test_the_portfolio_counts_durations_as_the_study_does():
    results = case("first_duration/study.yaml")
    first_year = results.select_table.query("issue_age == 60 and duration == 0")["qx"].item()
    assert results.liabilities["value"][0] == approx(1e5 * first_year / 1.05)


def test_a_valuation_inside_the_data_follows_the_trend_to_their_end():
    def period_q(year, age):
        fitted = case(
            "first_duration/study.yaml", valuation_year=year, improvement=None, portfolio=None
        )
        return q_at(fitted, age)

    results = case("first_duration/study.yaml", valuation_year=2020, valuation_ages=60, terms=5)
    q = [period_q(min(2020 + ahead, 2022), 60 + ahead) for ahead in range(5)]
    paid = -np.diff(np.cumprod([1, *(1 - np.array(q))])) @ 1.05 ** -np.arange(1, 6)
    assert results.epv["ultimate_value"].iloc[-1] == approx(paid)


def test_a_status_gives_way_to_a_later_exit(run):
    results = run(cells(), portfolio=CASES / "later_exit/portfolio.csv", valuation_year=2021)
    assert list(results.liabilities["id"]) == [1, 2]


def test_stacked_extracts():
    stacked = read_experience(CASES / "stacked_extracts/policies.csv", period=TWO_YEARS)
    assert totals(stacked, "deaths_amount", "central_exposure") == approx([1000, 4.995], abs=5e-4)


def test_rows_of_one_policy():
    file, period = CASES / "rows_of_one_policy/policies.csv", ("2015-01-01", "2019-12-31")
    for rows in (file, pd.read_csv(file).drop(columns="policy_year")):
        assert totals(read_experience(rows, period=period), "deaths", "central_exposure") == approx(
            [1, 4]
        )


def test_changing_attributes():
    files = sorted((CASES / "changing_attributes").iterdir())
    experience = read_experience(files, period=TWO_YEARS, by="category")
    sums = experience.exposure.groupby("category")[
        ["central_exposure_amount", "deaths_amount"]
    ].sum()
    assert sums.to_numpy().tolist() == [[3000, 1000], [4000, 2000]]
    assert "Lives that changed: 2 (category 1, amount 2)." in str(experience)
    newest = read_experience(files, period=TWO_YEARS, by="category", extract_values="newest")
    assert newest.exposure.groupby("category")["central_exposure_amount"].sum().tolist() == [
        1000,
        6600,
    ]


def test_groups_and_rising_pensions_of_equal_mortality_show_it(run):
    members = simulated.scheme(1, 60_000)
    members = members[members["entry_date"] < simulated.FIRST]
    results = run(
        simulated.extracts(members), period=PERIOD, by="category", table=simulated.table()
    )
    ratios = results.table("actual_expected", {"model": "table", "split": "all"})
    assert ratios[["ratio", "ratio_amount"]].to_numpy() == approx(1, abs=0.025)


def test_a_change_of_table_is_not_new_data():
    parts = shares(case("changed_table/old.yaml"), case("changed_table/new.yaml"))
    assert [parts["change"], parts["data"]] == approx([0.0577, 0.0026], abs=1e-4)
    assert parts["table"] == approx(parts["change"] - parts["data"])
    assert parts["table"] / (1 + parts["data"]) == approx(0.0550, abs=1e-4)
    assert [
        parts[name] for name in ("improvement", "interest", "other_settings", "model_choice")
    ] == [0] * 4


def test_only_the_part_of_a_table_that_changed_is_listed(tmp_path):
    for name in ("old", "new"):
        case(f"changed_table/{name}.yaml").save(tmp_path / name)
    sections = compare(*(frailgrad.load(tmp_path / name) for name in ("old", "new")))
    listed = next(section.lines for section in sections if section.title == "Settings")
    assert [line for line in listed if line.startswith("table")] == [
        'table.file: "old_table.csv" -> "new_table.csv"'
    ]


def test_a_change_of_improvement_is_not_new_data(run, soa, reference):
    def study(last_year, improvement):
        basis = {
            "table": soa(2365),
            "base_year": 1992,
            "improvement": improvement,
            "valuation_year": 2004,
        }
        taken = {"ages": [60, 95], "period": ("2000-01-01", f"{last_year}-12-31")}
        valued = {"select": "buhlmann", "products": "annuity_due", "valuation_ages": 65}
        return run(reference / "cmi_male_pensioners_1983_2003.csv", **basis, **taken, **valued)

    old, new = study(2002, 0.02), study(2003, 0.01)
    assert shares(old, new)["data"] == approx(-0.0007, abs=1e-4)
    assert shares(old, new)["data"] == approx(shares(old, study(2003, 0.02))["change"])
    assert new.table("tests", {"model": "buhlmann", "test": "year_trend"})["p_value"].notna().item()


def test_the_retest_takes_the_old_graduation_whole():
    lines = retest(case("retest/old.yaml"), case("retest/new.yaml"))[0]
    assert lines[1].startswith(
        "gompertz (with its trend and select effects) on 2022 alone: A/E 100.0%"
    )
    assert ". Accepted" in lines[1]


@pytest.mark.parametrize("select", ["buhlmann", "limited_fluctuation"])
def test_groups_share_the_error_in_their_complement(select):
    def width(name):
        total = case(f"shared_complement/{name}.yaml", select=select).portfolio_totals.iloc[-1]
        return total["upper"] - total["lower"]

    if select == "buhlmann":
        assert width("by_region") == approx(width("pooled"), rel=0.1)
    else:  # Each region has less credibility than all together, and leans on the one table.
        assert width("by_region") > width("pooled")


def test_each_policy_takes_its_schemes_rating(run):
    file = CASES.parents[1] / "study/cases/simulated_schemes.csv"
    settings = {
        "cluster": "scheme",
        "frailties": "gamma",
        "improvement": 0,
        "base_year": 2020,
        "valuation_year": 2021,
    }
    ratings = run(file, **settings).table("cluster_frailty").sort_values("frailty").iloc[[0, -1]]
    book = pd.DataFrame(
        {"scheme": [*ratings["cluster_name"], "new"], "age": 70, "product": "annuity", "amount": 1}
    )
    results = run(file, portfolio=book, valuation_ages=70, products="annuity_due", **settings)
    table = results.life_table
    assert list(table["ex_cohort"]) == approx(list(table["ex"]))
    alive = np.cumprod([1, *(1 - table.query("age >= 70")["qx"])])
    rated = [alive**frailty @ 1.05 ** -np.arange(len(alive)) for frailty in ratings["frailty"]]
    assert list(results.liabilities["value"]) == approx([*rated, results.epv["value"].item()])
    assert "No cluster that the study has rated is named in 1 row" in results.summary()


def test_a_list_of_claims_is_never_accepted(tmp_path):
    results = case("claims_only/claims.csv", period=("2024-01-01", "2024-12-31"))
    verdicts = [
        set(results[name]["verdict"]) for name in results.tables if "verdict" in results[name]
    ]
    assert len(verdicts) > 5 and set.union(*verdicts) == {"rejected"}
    verdict = results.audits.selected({})
    assert "holds only deaths" in verdict.headline and "list of claims" in verdict.advice[0]
    assert "trend" not in " ".join(verdict.advice)
    assert b"REJECTED" in results.content("graduated_table.xml")
    assert "Accepted" not in (results.save(tmp_path) / "report.html").read_text("utf-8")


def test_women_are_not_given_a_table_for_men(run, soa):
    data = pd.concat(cells(sex=sex) for sex in ("M", "F"))
    results = run(data, by="sex", table=soa(2386))
    assert set(results.tests.query("model == 'table'")["sex"]) == {"male"}
    assert "t2386.xml is for male lives, so it has no rates for sex = female" in results.summary()
    assert "50% of the exposure is of the other sex" in run(data, table=soa(2386)).summary()
    assert len(overall(run(data, by="sex", table={"file": soa(2386), "sex": "any"}))) == 2
    scale = {"improvement": soa(2583), "base_year": 2012, "valuation_year": 2020, "by": "sex"}
    for settings in ({"table": soa(2386), "where": {"sex": "F"}}, scale):
        with pytest.raises(frailgrad.InputError, match="is for male lives"):
            run(data, **settings)
    with pytest.raises(frailgrad.InputError, match="is for male lives"):
        run(cells(sex="F"), table=soa(2386))


def test_a_table_and_a_scale_for_any_sex_reach_the_womens_values(run, soa):
    # 2012 IAM and scale G2 for men, at 5% in 2025: the annuity-due at 65 is 14.15266.
    table, scale = ({"file": soa(number), "sex": "any"} for number in (2585, 2583))
    results = run(
        cells(sex="F"),
        by="sex",
        select="table",
        table=table,
        improvement=scale,
        base_year=2012,
        valuation_year=2025,
        portfolio=pd.DataFrame({"sex": ["F"], "age": 65, "amount": 1, "product": "annuity_due"}),
    )
    annuity = results.epv.query("product == 'annuity_due' and age == 65")["value"].item()
    assert [annuity, results.liabilities["value"].item()] == approx([14.15266] * 2, abs=1e-5)


def test_the_year_in_a_title_dates_the_table_unless_that_is_turned_off(run, tmp_path):
    file, age = tmp_path / "table.csv", np.arange(55, 95)
    file.write_text("Pensioners 2010\n\n" + simulated.table().to_csv(index=False))
    then, now = (-np.log1p(-simulated.true_q(age) * fall) for fall in (1, 0.99**10))
    data = cells(year=2020).assign(deaths=1e4 * now)
    basis = {"improvement": 0.01, "valuation_year": 2020}
    dated = run(data, table=str(file), select="table", **basis)
    assert [overall(dated), q_at(dated, 70)] == approx([1, simulated.true_q(70) * 0.99**10])
    undated = {"file": str(file), "year_from_title": False}
    assert overall(run(data, table=undated, **basis)) == approx(now.sum() / then.sum())
    with pytest.raises(frailgrad.InputError, match="Set `base_year`"):
        run(data, table=undated, select="table", **basis)


def test_a_level_that_one_group_lacks_costs_nothing_else():
    results = case("level_absent/study.yaml")
    data = pd.read_csv(CASES / "level_absent/experience.csv.gz").query("sex == 'F'")
    alone = frailgrad.run(
        data,
        baselines="gompertz",
        frailties="none",
        covariates="job",
        period=("2012-01-01", "2021-12-31"),
    )
    estimates = (
        own.table("parameters", {"sex": "female", "model": "gompertz"})["estimate"]
        for own in (results, alone)
    )
    assert list(next(estimates)) == approx(list(next(estimates)))
    assert "sex = female: job = miner has no lives" in results.summary()
    assert results.liabilities["note"].tolist()[2:4] == ["", "job = miner is valued as clerk"]


@pytest.mark.parametrize("level", ["pilot", "actor"])
def test_a_level_without_deaths_costs_nothing_else(run, level):
    data = pd.read_csv(CASES / "rare_level/experience.csv.gz").replace("pilot", level)
    settings = {
        "covariates": "job",
        "period": ("2012-01-01", "2021-12-31"),
        "valued_life": {"job_teacher": 1},
    }
    results, without = run(data, **settings), run(data[data["job"] != level], **settings)
    assert list(results.epv["value"]) == approx(list(without.epv["value"]), rel=0.002)
    assert f"job = {level} has no deaths in its 3 records" in results.summary()


@pytest.mark.parametrize("bmi", [999, 99_999, 9_999_999])
def test_a_stray_covariate_is_rejected(run, bmi):
    book = pd.read_csv(CASES / "stray_covariate/portfolio.csv").replace(99_999, bmi)
    results = case("stray_covariate/study.yaml", portfolio=book)
    assert "bmi far outside the study's data" in results.portfolio_rejected["reason"].item()
    data = pd.read_csv(CASES / "stray_covariate/experience.csv.gz")
    settings = {"covariates": ["smoker", "bmi"], "period": ("2012-01-01", "2021-12-31")}
    stray, without = (
        run(data.assign(bmi=[bmi, *data["bmi"][1:]]), **settings),
        run(data[1:], **settings),
    )
    assert "bmi far outside the other values" in stray.rejected["reason"].item()
    assert list(stray.parameters["estimate"]) == approx(list(without.parameters["estimate"]))


def test_a_figure_gives_the_dates_of_its_rates(run):
    data = pd.concat(cells(year=year, level=0.98 ** (year - 2010)) for year in range(2010, 2020))
    results = run(data, trend=True, table=simulated.table(), base_year=1992.5)
    legends = {
        drawing.name: [text.get_text() for text in legend.get_texts()]
        for drawing in of_population(Contents(results), {})
        if (legend := drawing.draw().axes[0].get_legend())
    }
    assert {"your table, rates of 1992.5", "crude, 2010 to 2019, 95% interval"} <= set(
        legends["rates"]
    )
    assert "closure: law, rates of 2019" in legends["oldest_ages"]
