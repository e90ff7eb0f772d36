"""Invented files that could be misread, or that are ordinary and must not be refused."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import (
    read_experience,
    read_improvement_scale,
    read_select_rates,
    read_table,
)
from frailgrad.experience.clean.age_labels import parse_age
from frailgrad.experience.portfolio import read_portfolio
from frailgrad.experience.strata import SQUARES
from frailgrad.experience.tables.reading import load_table
from frailgrad.experience.tables.scales import load_scale
from frailgrad.settings.intake import Intake
from frailgrad.settings.projection import PortfolioFile

SOA = files("pymort") / "table_xml"
MEN, WOMEN = 0.01688, 0.009304


def at_65(path, **settings):
    return read_table(path, **settings)[0].query("age == 65")["qx"].tolist()


def portfolio(path, year=None, **settings):
    return read_portfolio(path, None, PortfolioFile(file="book", **settings), year, {}, [])


@pytest.mark.parametrize(
    ("name", "settings", "rates"),
    [
        ("sexes_side_by_side/table.csv", {}, [MEN, WOMEN]),
        ("sexes_side_by_side/table.csv", {"where": {"sex": "F"}}, [WOMEN]),
        ("sexes_side_by_side/table.csv", {"columns": {"qx": "q_y"}}, [WOMEN]),
        ("sexes_side_by_side/table.csv", {"columns": {"age": 3, "qx": 4}}, [WOMEN]),
        ("sexes_side_by_side/table.csv", {"cells": "C2:D13"}, [WOMEN]),
        ("sex_0_1/table.csv", {"header_words": {"sex": "1=female"}}, [MEN, WOMEN]),
        ("sheets/tables.xlsx", {"sheet": "women"}, [WOMEN]),
        ("several_tables/table.csv", {"columns": {"qx": "F,G"}}, [MEN, WOMEN]),
        ("several_tables/table.csv", {"columns": {"qx": "qy2020"}}, [0.008374]),
        ("printed_pages/table.csv", {}, [MEN]),
        ("printed_pages/short_neighbour.csv", {}, [MEN]),
        ("printed_pages/short_neighbour.csv", {"columns": {"qx": "Retired"}}, [MEN]),
        ("printed_pages/titled.csv", {}, [MEN, WOMEN]),
        ("printed_pages/titled.csv", {"header_row": 5, "columns": {"age": "A", "qx": "B"}}, [MEN]),
        ("select_layouts/long.csv", {}, [MEN]),
        ("select_layouts/one_column.csv", {}, [MEN]),
    ],
)
def test_a_table_gives_its_rate_at_65(cases, name, settings, rates):
    assert at_65(cases / name, **settings) == rates


@pytest.mark.parametrize(
    ("name", "settings", "choices"),
    [
        ("sex_0_1/table.csv", {}, "0=female, 1=male.* or .*0=male, 1=female"),
        ("sheets/tables.xlsx", {"where": {"sex": "female"}}, "Men, Women.*`sheet`"),
        ("several_tables/table.csv", {}, "qx=B,D for 'Valuation Male.* qx=F,G for 'Unloaded"),
    ],
)
def test_where_several_could_serve_the_choices_are_listed(cases, name, settings, choices):
    with pytest.raises(InputError, match=choices):
        read_table(cases / name, **settings)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("sexes_side_by_side/table.csv", {"cells": "C:D"}),
        ("sexes_side_by_side/table.csv", {"columns": {"qx": "D"}}),
        ("several_tables/table.csv", {"columns": {"qx": "Female"}}),
        ("sheets/tables.xlsx", {"sheet": "Women"}),
    ],
)
def test_one_sex_of_two_is_known_to_be_that_sex(cases, name, settings):
    assert load_table(cases / name, Intake(**settings)).sex == "female"


@pytest.mark.parametrize(
    "top",
    [
        ["age,qx,qy"],
        ["Age,S3PMA,S3PFA"],
        ["Age,H,F"],
        ["Edad,Hombres,Mujeres"],
        ["Age,qx,", ",Male,Female"],
        [",qx,", "Age,Men,Women"],
        [",Males,Females", "x,qx,qx"],
        ["Life table, both sexes", "Âge,Hommes,Femmes"],
    ],
)
def test_each_way_of_heading_the_sexes_gives_each_its_own_rates(write, top):
    table, _ = read_table(write(*top, f"65,{MEN},{WOMEN}", "66,0.0185,0.0103", "67,0.0203,0.0113"))
    assert table.query("age == 65").to_numpy().tolist() == [
        ["male", 65, MEN],
        ["female", 65, WOMEN],
    ]


@pytest.mark.parametrize("other", ["qx_female", "qx_smoker", "qx2020", "Graduated"])
def test_another_table_beside_a_plain_qx_is_a_question(write, other):
    rows = "65,0.02,0.01", "66,0.022,0.011", "67,0.024,0.012"
    with pytest.raises(InputError, match=f"qx=qx or --column qx={other}"):
        read_table(write(f"age,qx,{other}", *rows))
    assert "'qx^a' (`columns`)" in read_table(write("age,qx,qx^a", *rows))[1][-1]


def test_grouped_experience_in_x_and_y_has_both_sexes(read):
    study = read("x,Dx,Ex,Dy,Ey", "60,3,100,1,80", by="sex", exposure_type="central")
    assert study.exposure[["sex", "deaths"]].to_numpy().tolist() == [["male", 3], ["female", 1]]


def test_a_long_select_table_gives_its_select_rates(cases, write):
    select = read_select_rates(cases / "select_layouts/long.csv")
    assert select.query("issue_age == 65")["qx"].tolist() == [0.010128, 0.01482]
    every = [(x, t) for x in range(60, 64) for t in range(5)]
    rows = [f"{x},{t},{0.01 * 1.1 ** (x + t - 60) * min(0.5 + t / 4, 1):.6f}" for x, t in every]
    path = write("issue age,duration,qx", *rows)
    assert read_select_rates(path)["duration"].max() == 1
    assert at_65(path) == approx([0.01 * 1.1**5], abs=1e-6)


def test_a_gap_at_the_oldest_ages_ends_the_table(cases):
    table, notes = read_table(cases / "hmd_gap/mx.csv")
    assert table.set_index("age")["qx"][100] == approx(0.304171, abs=1e-6)
    assert table["age"].max() == 107 and "no rate at age 108" in notes[-1]


@pytest.mark.parametrize(
    ("text", "first", "width"),
    [
        *[(text, 72, np.nan) for text in ("72 Jahre", "Y72", "72 ans", "72 years old", "X72")],
        *[(text, 0, 21) for text in ("≤ 20", "<= 20", "20 and under", "up to 20")],
        *[(text, 85, np.inf) for text in ("Y_GE85", "85 Jahre und älter", "> 84", "[85.0, inf)")],
        *[(text, 60, 5) for text in ("Y60-64", "60 bis unter 65 Jahre", "60 à 64 ans")],
        ("Y_LT1", 0, 1),
        ("50+ thru 51", 50, 1),
        *[(text, 91, np.inf) for text in ("Over 90", "91 and over (a)")],
    ],
)
def test_an_age_label_gives_its_first_age_and_width(text, first, width):
    assert parse_age(text) == approx((first, width), nan_ok=True)


def test_a_scale_for_an_age_and_below_covers_those_ages(cases):
    scale = read_improvement_scale(cases / "age_labels/scale.csv").query("year == 2024")
    assert scale["rate"].tolist() == [0.011] * 21 + [0.013, 0.015]


def test_a_scale_is_applied_as_it_is_stated_or_not_at_all(write):
    fall = read_improvement_scale(SOA / "t1441.xml").set_index("age")["rate"][70]
    assert 0.0192 * (1 - fall) ** 20 == approx(0.0103, abs=5e-5)
    # Its comments speak of a few negative rates, which are rises.
    assert read_improvement_scale(SOA / "t2796.xml").set_index("age")["rate"][78] == 0.0174
    with pytest.raises(InputError, match="a formula of its own"):
        read_improvement_scale(SOA / "t2963.xml")
    with pytest.raises(InputError, match="for several years"):
        read_improvement_scale(write("age,Improvement (per decade)", "60,0.08", "61,0.08"))


def test_the_ages_of_a_scale_may_follow_its_years_and_a_blank_is_reported(write):
    scale = load_scale(write("2024,2025,age", "0.01,0.02,60", "0.03,,61"), Intake())
    assert scale.rates["rate"].tolist() == [0.01, 0.03, 0.02]
    assert "A blank rate, as on line 3" in scale.warnings[0]


def test_a_scale_beside_its_table_is_told_from_it(cases):
    scale = read_improvement_scale(cases / "several_tables/table.csv").query("age == 65")
    assert scale["rate"].tolist() == [0.014, 0.005]


def test_a_monthly_pension_is_made_yearly(cases):
    assert portfolio(cases / "monthly_pension/book.csv").policies["amount"].tolist() == [
        12000,
        6000,
    ]


@pytest.mark.parametrize(
    ("header", "amount"),
    [
        *[(header, 1200) for header in ("monthly_pension", "Pension pm", "Annuity per month")],
        ("Pension (£/month)", 1200),
        ("Weekly benefit", 5200),
        *[(f"Pension ({words})", 1300) for words in ("4-weekly", "per 4 weeks", "four weekly")],
        ("Pension (bi-weekly)", 2600),
        ("Pension (semi-monthly)", 2400),
        ("Pension (half-yearly)", 200),
        ("Amount (quarterly)", 400),
        ("Annual pension (paid monthly)", 100),
        ("Pension p.a.", 100),
        ("Amount (£m)", 1e8),
        ("Amount (KES 000)", 1e5),
        ("Amount (cents)", 1),
    ],
)
def test_the_words_of_an_amount_are_acted_on(write, read, header, amount):
    book = portfolio(write(f"age,product,{header}", "70,annuity,100"))
    assert (book.policies["amount"].tolist(), book.warnings) == ([amount], [])
    lives = read(f"entry_age,exit_age,died,{header}", "60,61,1,100", columns={"sum_assured": "D"})
    assert lives.exposure["deaths_amount"].sum() == amount


def test_a_sum_that_is_paid_once_is_not_multiplied_by_twelve(write):
    book = portfolio(write("age,product,Monthly benefit", "70,annuity,100", "50,whole life,100"))
    assert book.rejected["line"].tolist() == [3]


def test_model_points_count_beside_a_policy_id(cases):
    policies = portfolio(cases / "model_points/book.csv").policies
    assert policies[["count", "amount"]].sum().tolist() == [100, 9_000_000]


@pytest.mark.parametrize(
    ("header", "something", "nothing"),
    [
        ("Escalation", "3%", "0.0%"),
        ("spouse_pension", "500", "0"),
        ("Joint life", "Y", "N"),
        ("Guarantee period", "10", ""),
        ("Payment frequency", "monthly", "annual"),
        ("NRA", "60", ""),
        ("Extra mortality", "50%", "standard"),
        ("Contracts", "40", "1"),
        ("GMP", "300", "0"),
        ("Cease age", "75", ""),
        ("Payable", "Quarterly", "Yearly"),
        ("Form of payment", "50% J&S", "Life"),
        ("Member status", "Deferred", "Pensioner"),
    ],
)
def test_a_term_that_is_not_valued_is_a_question_if_any_policy_has_it(
    write, header, something, nothing
):
    top = [f"age,product,amount,{header}", f"70,annuity,100,{nothing}"]
    assert len(portfolio(write(*top)).policies) == 1
    path = write(*top, f"71,annuity,100,{something}")
    with pytest.raises(InputError, match=f"'{header}' is not used.*`ignore`"):
        portfolio(path)
    assert len(portfolio(path, ignore=header).policies) == 2


def test_an_amount_in_another_column_is_not_valued_as_nothing(write):
    path = write("age,product,sum assured,pension", "50,whole life,900,0", "70,annuity,0,100")
    with pytest.raises(InputError, match="'pension' is not used"):
        portfolio(path)


@pytest.mark.parametrize(("settings", "age"), [({}, 70.5), ({"age_basis": "nearest"}, 70)])
def test_an_age_at_entry_grows_to_the_valuation_date(cases, settings, age):
    assert portfolio(cases / "advice/book.csv", 2024, **settings).policies["age"].tolist() == [age]


def test_rows_run_from_their_start_time(cases, read, by_age):
    study = read_experience(cases / "start_time/spells.csv", time_unit="years")
    assert study.exposure[["deaths", "central_exposure"]].sum().tolist() == [1, 8]
    for rows in (["1,60,0,24,0", "1,60,24,60,1"], ["1,60,0,24,0", "1,62,24,60,1"]):
        study = read("id,age,tstart,tstop,died", *rows, time_unit="months")
        assert by_age(study) == dict.fromkeys(range(60, 65), 1)


@pytest.mark.parametrize(("system", "first"), [(1960, 2015), (1970, 2025), (1900, 1954)])
def test_counts_of_days_start_where_the_setting_says(cases, system, first):
    path = cases / "times_as_numbers/days_from_1960.csv"
    with pytest.raises(InputError, match="date_system=1960 from SAS or Stata, which makes it 201"):
        read_experience(path)
    period = (f"{first}-01-01", f"{first + 3}-12-31")
    years = read_experience(path, date_system=system, period=period).exposure_by_year
    assert years["year"].min() == first and years["central_exposure"].sum() == approx(5, abs=0.01)


@pytest.mark.parametrize("name", ["decimal_years.csv", "age_in_days.csv"])
def test_times_as_numbers_give_one_death_on_six_years(cases, totals, name):
    assert totals(read_experience(cases / "times_as_numbers" / name)) == approx((1, 6), abs=0.003)


@pytest.mark.parametrize("form", ["%Y-%m", "%Y%m", "%m/%Y", "%b %Y", "%YM%m", "%B-%Y", "%b-%y"])
def test_a_year_and_month_is_a_date(census, by_age, form):
    dates = pd.to_datetime(["1950-03-15", "2010-03-15", "2012-09-15"]).strftime(form)
    study = census(",".join([*dates, "dead"]))
    assert by_age(study) == approx({60: 1, 61: 1, 62: 0.5}, abs=0.01)


def test_deaths_are_judged_against_the_exposure_of_their_whole_cell(cases, read):
    study = read_experience(cases / "part_year_rows/cells.csv", exposure_type="initial")
    sums = study.exposure[["deaths", "initial_exposure", "central_exposure"]].sum()
    assert sums.tolist() == approx([1, 300.4, 299.9])
    rows = ["70,1,0.4,1", "70,2,300,0", "71,1,0.4,1"]
    study = read("age,duration,initial_exposure,deaths", *rows, max_rejected=1)
    assert study.rejected["line"].tolist() == [4]
    assert (study.strata().sums["central_exposure"] > 0).all()


def test_amounts_are_kept_and_reconciled_on_rows_without_a_count(cases):
    study = read_experience(cases / "amounts_without_count/cells.csv")
    sums = study.exposure[["deaths_amount", "central_exposure_amount", "central_exposure"]].sum()
    assert sums.tolist() == approx([1.7e6, 150e6, 1000])
    # Its lives are taken to be of the mean size, 100,000, and not a few of enormous size.
    assert study.strata().sums[SQUARES[0]].sum() == approx(150e6 * 1e5, rel=0.01)
    assert "Amounts of deaths: 1,700,000 read = 1,700,000 used + 0 outside" in str(study)


@pytest.mark.parametrize(
    ("faulty", "lost"),
    [
        ("x,61,1,1", "1 of 10 deaths were"),
        ("x,61,0,50", "50 of 149 in sums assured were"),
        ("60,61,0,abc|" * 6, "6 of 105 records' amounts were.*line 101"),
    ],
)
def test_lost_deaths_and_amounts_count_against_max_rejected(read, faulty, lost):
    rows = ["entry_age,exit_age,died,amount", *["60,61,1,1"] * 9, *["60,61,0,1"] * 90]
    rows += faulty.strip("|").split("|")
    with pytest.raises(InputError, match=f"{lost}.*--set max_rejected="):
        read(*rows)
    assert read(*rows, max_rejected=0.34).summary["amounts"]["used"] == 9


def test_claims_reconcile_through_extracts_and_lists_of_deaths(write):
    header, life = "id,dob,entry date,death date,amount", "1950-01-01,2010-01-01"
    rows = [f"1,{life},2012-06-30,100", f"2,{life},2016-06-30,20", f"3,{life},,3", f"4,{life},,7"]
    paths = [write(header, *rows), write(header, rows[0]), write("id,death date", "3,2013-01-01")]
    amounts = read_experience(paths, period=("2010-01-01", "2014-12-31")).summary["amounts"]
    assert amounts == {"read": 223, "used": 103, "merged": 100, "outside": 20, "rejected": 0}


def test_a_year_in_which_the_borders_changed_closes_one_year_and_opens_the_next(write):
    counts = {"2010": 100, "2011-": 120, "2011+": 200, "2012": 240}
    population = ["Nowhere, Population size (1-year)", "", "Year Age Female Male Total"]
    population += [f"{year} 60 {n} {n} {2 * n}" for year, n in counts.items()]
    deaths = ["Nowhere, Deaths (period 1x1)", "", "Year Age Female Male Total"]
    paths = [write(*population), write(*deaths, "2010 60 1 2 3", "2011 60 3 4 7")]
    years = read_experience(paths, in_force_at="start", where={"sex": "male"}).exposure_by_year
    assert years[["year", "deaths", "central_exposure"]].to_numpy().tolist() == [
        [2010, 2, 110],
        [2011, 4, 220],
    ]


def test_one_life_followed_for_months_is_not_time_at_one_age(read):
    rows = ["id,age,sex,ptime,pstat,futime,death", "1,88,F,30,0,30,1", "2,78,F,25,0,25,0"]
    with pytest.raises(InputError, match=r"one life.*follow_up=futime"):
        read(*rows, columns={"exposure": "futime"})


def test_unclear_sexes_are_unknown_unless_the_study_needs_them(read):
    rows = ["sex,age,deaths,exposure", "0,60,1,100", "1,60,2,50"]
    study = read(*rows)
    assert "does not say which code is male" in study.summary["warnings"][0]
    assert set(study.strata().levels.get("sex", [2])) == {2}
    with pytest.raises(InputError, match="`header_words`"):
        read(*rows, by="sex")


def test_a_label_on_the_first_row_of_its_block_holds_for_the_block(read, totals):
    rows = ["sex,age,deaths,exposure", "M,60,1,10", ",61,2,10", "F,60,4,10", ",61,8,10"]
    assert totals(read(*rows, where={"sex": "female"})) == (12, 20)


def test_a_subtotal_of_ages_is_not_counted_twice(read, totals):
    rows = ["60,1,10", "61,2,10", "60-61,3,20", "62,4,10", "63,8,10", "62-63,12,20", "60-63,15,40"]
    assert totals(read("age,deaths,exposure", *rows)) == (15, 40)


def test_a_range_keeps_the_title_just_above_it(write):
    path = write("Age,qx", "Males,", "60,0.01", "61,0.011", "Females,", "60,0.005", "61,0.0055")
    sexes = [load_table(path, Intake(cells=cells)).sex for cells in ("A3:B4", "A6:B7")]
    assert sexes == ["male", "female"]


@pytest.mark.parametrize(
    ("top", "age"),
    [
        (["Age x,Dur 0,Dur 1,Durs 2+,"], 60),
        (["Select table by age at entry", "Age,Duration 0,Duration 1,Durations 2+,"], 62),
        (["Age at selection,Select 0,Select 1,Ultimate,"], 62),
        (["Issue Age,1,2,Ultimate,Attained Age"], 60),
    ],
)
def test_an_ultimate_rate_is_at_the_age_that_the_file_says(write, top, age):
    table, _ = read_table(write(*top, "60,0.005,0.008,0.01,60", "61,0.006,0.009,0.011,61"))
    assert table.iloc[0].tolist() == [age, 0.01]


def test_survival_rates_and_commutation_columns_are_known_for_what_they_are(write):
    assert at_65(write("age,px", "65,0.98", "66,0.97")) == approx([0.02])
    rows = "65,0.02,0.2", "66,0.022,0.21", "67,0.024,0.22"
    assert at_65(write("x,qx,Single premium", *rows)) == [0.02]
    assert at_65(write("x,qx,Dx,Nx", "65,0.02,8.5,90.5", "66,0.03,8,82")) == [0.02]


def test_a_scales_period_holds_for_each_of_its_years(write):
    scale = read_improvement_scale(write("Age,2020-2021,2022-2024", "60,0.02,0.01"))
    assert scale["rate"].tolist() == [0.02, 0.02, 0.01, 0.01, 0.01]


def test_a_word_for_death_that_death_codes_leaves_out_is_reported(read):
    rows = ["entry_age,exit_age,status", "60,61,Death", "60,61,Claim pending"]
    with pytest.raises(InputError, match=r'death_codes=\["Death", "CODE"\]'):
        read(*rows)
    assert "'Death' in 'status' is no death" in str(read(*rows, death_codes="Claim pending"))


def test_a_portfolio_whose_status_or_date_does_not_fit_its_valuation_says_so(write):
    rows = ["70,annuity,1,deferred,2019-12-31", "50,pension,1,deferred,2019-12-31"]
    book = portfolio(write("age,product,amount,status,as at", *rows), 2024)
    assert book.rejected["line"].tolist() == [2]
    assert "Its extract is of 2019" in book.warnings[0]
