"""Invented experience that could be misread, or that is ordinary and must not be refused."""

import pandas as pd
import pytest
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import (
    read_experience,
)
from frailgrad.experience.strata import SQUARES
from frailgrad.report.study_tables import reconciliation


def test_grouped_experience_in_x_and_y_has_both_sexes(read):
    study = read("x,Dx,Ex,Dy,Ey", "60,3,100,1,80", by="sex", exposure_type="central")
    assert study.exposure[["sex", "deaths"]].to_numpy().tolist() == [["male", 3], ["female", 1]]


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


def test_a_word_for_death_that_death_codes_leaves_out_is_reported(read):
    rows = ["entry_age,exit_age,status", "60,61,Death", "60,61,Claim pending"]
    with pytest.raises(InputError, match=r'death_codes=\["Death", "CODE"\]'):
        read(*rows)
    assert "'Death' in 'status' is no death" in str(read(*rows, death_codes="Claim pending"))


def test_the_report_rounds_reconciled_amounts_and_shows_large_ones_whole(read):
    study = read(
        "age,deaths,exposure,deaths_amount,exposure_amount", "60,1,9,0.123456,123456789012"
    )
    shown = reconciliation(study.summary)
    (heading, form), *_ = ((name, form) for name, form in shown["formats"].items() if form)
    figures = [format(value, form) for value in shown["frame"][heading]]
    assert figures[-2:] == ["0.12", "123,456,789,012"]
