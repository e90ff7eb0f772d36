"""Files that make a study together: members and their deaths, and deaths and their exposure."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import read_experience
from frailgrad.models import Model
from frailgrad.models.baselines import Gompertz
from frailgrad.simulation import simulate

PERIOD = ("2010-01-01", "2019-12-31")
MEMBERS = (
    "id,dob,entry date,status,sex",
    *(
        f"{n},1950-01-01,2010-01-01,{rest}"
        for n, rest in enumerate(["active,M", "dead,M", "lapsed,F"], 1)
    ),
)


@given(seed=st.integers(0, 3), female=st.booleans())
def test_a_census_split_into_members_and_deaths_is_the_same_study(tmp_path_factory, seed, female):
    folder = tmp_path_factory.mktemp("split")
    census = simulate(Model(Gompertz(alpha=3e-5, beta=0.1)), 200, seed=seed)
    dead = census["status"].str.startswith("d")
    census.to_csv(folder / "census.csv", index=False)
    members = census.assign(exit_date=census["exit_date"].mask(dead)).drop(columns="status")
    members.to_csv(folder / "members.csv", index=False)
    deaths = census.loc[dead, ["id", "exit_date"]].rename(columns={"exit_date": "Date of Death"})
    deaths.to_csv(folder / "deaths.csv", index=False)
    settings = {"period": ("2016-01-01", "2022-06-30"), "where": {"sex": "F"} if female else {}}
    whole = read_experience(folder / "census.csv", **settings)
    joined = read_experience([folder / "deaths.csv", folder / "members.csv"], **settings)
    pd.testing.assert_frame_equal(joined.exposure, whole.exposure)
    assert joined.summary["deaths"] == whole.summary["deaths"]


def test_every_claim_is_accounted_for(write, totals):
    claims = (
        "id,claim date,claim type",
        "2,2014-12-31,Death",
        "2,2015-01-31,Death",
        "3,2011-12-31,Surrender",
        "3,2016-12-31,Death",
        "1,2009-06-30,Death",
        "99,2012-12-31,Death",
    )
    study = read_experience([write(*MEMBERS), write(*claims)], period=PERIOD, max_rejected=1)
    assert totals(study) == (1, 10 + 5 + 2)
    fates = {"read": 5, "used": 1, "merged": 1, "outside": 1, "rejected": 2}
    assert study.summary["deaths"] == fates
    assert study.rejected[["line", "reason"]].to_numpy().tolist() == [
        [6, "it is before the member's entry"],
        [7, "no member has this id"],
    ]
    assert "match no member's id" in str(study) and "after the member's exit" in str(study)


def test_a_death_ends_every_policy_of_the_life_and_counts_once(write, totals):
    members = write("id,dob,entry date", "1,1950-01-01,2010-01-01", "1,1950-01-01,2012-01-01")
    study = read_experience([members, write("id,date of death", "1,2014-12-31")], period=PERIOD)
    assert totals(study) == (1, 5)


def test_a_member_whose_death_has_no_date_is_rejected(write):
    files = write(*MEMBERS), write("id,exit date,status", "3,2011-12-31,lapsed")
    assert read_experience(files, period=PERIOD, max_rejected=1).rejected["line"].tolist() == [3]


def test_members_who_lack_the_dead_are_refused(write):
    deaths = write("id,date of death", "8,2014-12-31", "9,2014-12-31")
    with pytest.raises(InputError, match="must include those who died"):
        read_experience([write(*MEMBERS), deaths], max_rejected=1)


def test_a_named_column_need_be_in_one_file_only(write, totals):
    files = write(*MEMBERS[:3]), write("Ref,When", "2,2014-12-31")
    columns = {"id": "Ref", "death_date": "When"}
    assert totals(read_experience(files, period=PERIOD, columns=columns)) == (1, 15)
    with pytest.raises(InputError, match="no column 'Wen'"):
        read_experience(files, columns=columns | {"death_date": "Wen"})


def test_only_a_file_without_deaths_takes_anothers_end(write, totals):
    header, life = "id,dob,entry date,exit date,status", "1950-01-01,2010-01-01"
    exits = write(header, f"1,{life},2019-12-31,death")
    assert totals(read_experience([write("id,dob,entry date", f"2,{life}"), exits])) == (1, 20)
    older = write(header, f"2,{life},,active", f"3,{life},2012-12-31,death")
    assert totals(read_experience([older, exits])) == (2, 16)


def test_cells_in_one_file_only_are_rejected(write, totals):
    deaths = write("age,deaths", "60,1", "61,2", "62,0", "64,NA")
    exposure = write("age,initial_exposure", "60,100", "63,50", "64,70")
    study = read_experience([deaths, exposure], max_rejected=1)
    assert (totals(study), study.basis) == ((1, 99.5), "initial")
    assert study.rejected["line"].tolist() == [3, 5, 3, 4]


@pytest.mark.parametrize(
    ("deaths", "exposure"),
    [
        (("age,deaths", "60,1"), ("age,year,exposure", "60,2018,90", "60,2019,90")),
        (("age,deaths", "60,1"), ("age,sex,exposure", "60,M,90", "60,F,90")),
        (("age,plan,deaths", "60,a,1", "60,b,1"), ("age,plan,exposure", "60,a,90", "60,c,90")),
    ],
)
def test_files_that_cover_different_lives_are_refused(write, deaths, exposure):
    with pytest.raises(InputError, match=r"Only one of|same values"):
        read_experience([write(*deaths), write(*exposure)])


@pytest.mark.parametrize(
    ("lines", "settings"),
    [
        (("age,year,in force,deaths", "60,2017,1000,", "60,2018,1100,10", "60,2019,1200,12"), {}),
        (("age,year,in force,deaths", "60,2018,1000,10", "60,2019,,12", "60,2020,1200,"), {}),
        (
            (
                "age,date,in force,deaths",
                "60,2017-12-31,1000,",
                "60,2018-12-31,1100,10",
                "60,2019-12-31,1200,12",
            ),
            {},
        ),
        (
            (
                "age,In force 2018,In force 2019,In force 2020,Deaths 2018,Deaths 2019",
                "60,1000,1100,1200,10,12",
            ),
            {},
        ),
        (
            (
                "age,year,Opening in force,Closing in force,deaths",
                "60,2018,1000,1100,10",
                "60,2019,1100,1200,12",
            ),
            {},
        ),
        (("age,year,In force (30 June),deaths", "60,2018,1050,10", "60,2019,1150,12"), {}),
        (
            ("age,year,in force,deaths", "60,2018,1000,10", "60,2019,1100,12", "60,2020,1200,9"),
            {"in_force_at": "start"},
        ),
    ],
)
def test_the_census_method(read, lines, settings):
    table = read(*lines, **settings).exposure_by_year[["year", "deaths", "central_exposure"]]
    assert table.to_numpy().tolist() == [[2018, 10, 1050], [2019, 12, 1150]]


def test_censuses_months_apart_and_counts_in_their_own_file(read, write, totals):
    rows = "60,2021-01-01,1000,4", "60,2021-03-15,2000,9", "60,2022-01-01,1000,"
    assert totals(read("age,census date,in force,deaths", *rows)) == approx((13, 1500))
    counts = write("age,year,In force (1 January)", "60,2018,1000", "60,2019,1100")
    assert totals(read_experience([counts, write("age,year,deaths", "60,2018,10")])) == (10, 1050)
