"""Issue ages, follow-up times, rows for several lives, and columns that are not used."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import read_experience

CENSUS = "id,dob,entry date,exit date,status", "1,1950-01-01,2010-01-01,,active"


@pytest.mark.parametrize(
    ("header", "age", "settings", "exact", "words"),
    [
        ("issue age", 60, {}, 60.5, "six months before"),
        ("issue age", 60, {"age_basis": "nearest"}, 60, "on the anniversary"),
        ("Issue age (ANB)", 60, {}, 60, "on the anniversary"),
        ("issue age next birthday", 60, {}, 59.5, "six months after"),
        ("issue age", 60.25, {}, 60.25, "exact age"),
    ],
)
def test_the_assumed_birthday(read, header, age, settings, exact, words):
    study = read(
        f"issue date,{header},exit date,status", f"2015-03-01,{age},2018-01-01,death", **settings
    )
    assert (study.lives().entry, words in str(study)) == (approx([exact], abs=0.005), True)


def test_an_issue_age_goes_with_the_issue_date_and_an_entry_age_with_entry(read):
    for header, exact in (("issue age", 65.5), ("entry age", 60.5)):
        lines = f"issue date,entry date,{header},death date", "2010-01-01,2015-01-01,60,2018-01-01"
        assert read(*lines).lives().entry == approx([exact], abs=0.005)


@pytest.mark.parametrize(
    ("header", "time", "settings"),
    [("futime", 730.5, {"time_unit": "days"}), ("Follow-up (months)", 24, {}), ("years", 2, {})],
)
def test_the_unit_of_follow_up(read, header, time, settings):
    lives = read(f"age (last birthday),{header},status", f"60,{time},dead", **settings).lives()
    assert (lives.entry, lives.exit) == ([60.5], [62.5])


def test_a_unit_in_the_header_and_another_in_the_settings_are_refused(read):
    with pytest.raises(InputError, match="in months, but `time_unit` is days"):
        read("age,time (months),status", "60,24,dead", time_unit="days")


@given(
    st.lists(
        st.tuples(st.integers(50, 80), st.booleans(), st.integers(1, 4)), min_size=1, max_size=5
    )
)
def test_a_count_is_the_row_repeated(tmp_path_factory, rows):
    folder = tmp_path_factory.mktemp("counts")
    table = pd.DataFrame(rows, columns=["entry_age", "died", "count"])
    table = table.assign(exit_age=table["entry_age"] + 2.5, amount=7)
    table.to_csv(folder / "a.csv", index=False)
    table.loc[table.index.repeat(table["count"])].drop(columns="count").to_csv(
        folder / "b.csv", index=False
    )
    counted, repeated = (read_experience(folder / name) for name in ("a.csv", "b.csv"))
    pd.testing.assert_frame_equal(counted.exposure, repeated.exposure)
    assert counted.summary["deaths"] == repeated.summary["deaths"]
    assert counted.lives().exit.tolist() == repeated.lives().exit.tolist()


def test_counts_that_are_not_whole_leave_cells_to_fit(read, totals):
    lines = "entry_age,exit_age,died,count,x", "60,61,0,99.5,1", "60,60.5,1,1.5,2"
    assert (totals(read(*lines)), read(*lines).lives()) == ((1.5, 100.25), None)
    with pytest.raises(InputError, match="`covariates` and `cluster` cannot be fitted"):
        read(*lines, covariates="x")


def test_a_count_of_deaths_is_no_status(read):
    with pytest.raises(InputError, match="may count the deaths"):
        read("entry_age,exit_age,deaths,count", "60,61,1,990")


def test_unused_columns_are_listed_and_used_ones_named(read):
    lines = "entry_age,exit_age,died,bmi,firm,plan,colour", "60,61,0,25,a,x,red"
    study = read(*lines, covariates="bmi", cluster="firm", where={"plan": "x"})
    assert study.summary["files"][0]["unused"] == ["colour"]
    assert "Not used: 'colour'." in str(study) and "`cluster` uses 'firm'" in str(study)


@pytest.mark.parametrize(
    ("header", "cell", "asked"),
    [
        ("Surrender Date", "2012-01-01", True),
        ("Date death recorded", "01/02/2012", True),
        ("Claim cause", "Death", True),
        ("weight", "3", True),
        ("Surrender Date", "9999-12-31", False),
        ("Surrender Value", "25000", False),
        ("Spouse date of death", "2012-01-01", False),
        ("Benefit type", "Death", False),
        ("Frequency", "12", False),
        ("weight", "82", False),
    ],
)
def test_an_unused_column_that_would_change_the_answer_is_asked_about(read, header, cell, asked):
    lines = f"{CENSUS[0]},{header}", f"{CENSUS[1]},{cell}"
    if asked:
        with pytest.raises(InputError, match=f"'{header}' is not used.*`ignore`"):
            read(*lines)
    assert read(*lines, ignore=[header] * asked).summary["files"][0]["unused"] == [header]
