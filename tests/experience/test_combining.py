import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import Experience, read_experience
from frailgrad.experience.combining import combine
from frailgrad.experience.expose.one_file import expose_file
from frailgrad.settings.intake import Intake

HEADER = "id,birth_date,entry_date,exit_date,status,sum_assured"
TWO_YEARS = ("2019-01-01", "2020-12-31")


def test_a_life_with_several_policies_counts_once_and_its_amounts_add(read, by_age):
    study = read(
        HEADER,
        "A1,1950-01-01,2019-01-01,,active,100",
        " a1,1950-01-01,2020-01-01,2020-12-31,died,10",
        "A1,1950-01-01,2020-01-01,2020-12-31,died,10",
        "A1,1950-01-01,2021-06-01,,active,1",
        period=("2019-01-01", "2022-12-31"),
        max_rejected=0.5,
    )
    assert (by_age(study), by_age(study, "deaths")) == ({69: 1, 70: 1}, {69: 0, 70: 1})
    assert by_age(study, "central_exposure_amount") == {69: 100, 70: 110}
    assert by_age(study, "deaths_amount") == {69: 0, 70: 110}
    assert study.summary["rows"] == {"read": 4, "used": 1, "merged": 2, "outside": 0, "rejected": 1}
    assert study.rejected[["line", "reason"]].to_numpy().tolist() == [
        [5, "the same life has an earlier death"]
    ]


def test_one_id_with_two_birth_dates_is_two_lives(read, by_age):
    rows = [f"1,{year}-01-01,2020-01-01,2020-12-31,lapsed,1" for year in (1950, 1960)]
    study = read(HEADER, *rows)
    assert by_age(study) == {60: 1, 70: 1}
    assert "differ in birth date" in str(study)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("period", [TWO_YEARS, None])
def test_a_newer_extract_supersedes_an_older(write, by_age, order, period):
    old = write(
        HEADER,
        *(f"{n},19{n}0-01-01,2019-01-01,,active,1" for n in (3, 4, 5, 6)),
        "7,1970-01-01,2019-01-01,2019-12-31,died,1",
    )
    new = write(
        HEADER,
        "3,1930-01-01,2019-01-01,2020-12-31,died,1",
        "4,1940-01-01,2019-01-01,2020-01-31,lapsed,1",
        "5,1950-01-01,2019-01-01,,active,1",
        "7,1970-01-01,2019-01-01,2019-12-31,died,1",
    )
    study = read_experience([old, new][::order], period=period)
    expected = {89: 1, 90: 1, 79: 1, 80: 31 / 366, 69: 1, 70: 1, 59: 1, 49: 1}
    assert by_age(study) == approx(expected)
    assert by_age(study, "central_exposure_amount") == approx(expected)
    assert study.summary["deaths"] == {
        "read": 3,
        "used": 2,
        "merged": 1,
        "outside": 0,
        "rejected": 0,
    }
    assert f"1 records in force in {old.name} are in no later file" in str(study)


def test_extracts_that_restate_the_entry_date_join_up(write, by_age):
    old = write(HEADER, "1,1950-01-01,2019-01-01,,active,1")
    new = write(HEADER, "1,1950-01-01,2020-01-01,2020-01-31,lapsed,1")
    assert by_age(read_experience([old, new], period=TWO_YEARS)) == approx({69: 1, 70: 31 / 366})


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(
    st.lists(
        st.tuples(st.integers(1, 4), st.integers(60, 70), st.integers(1, 5), st.booleans()),
        min_size=2,
        max_size=12,
    )
)
def test_merged_exposure_is_the_union_of_each_lifes_years(write, by_age, monkeypatch, spells):
    monkeypatch.setattr("frailgrad.experience.expose.histories._MERGED_AT_ONCE", 5)
    # A life that dies does so at the end of its last record.
    last = {life: max(s + n for other, s, n, _ in spells if other == life) for life, *_ in spells}
    spells = [(life, s, s + n, int(dies and s + n == last[life])) for life, s, n, dies in spells]
    rows = [",".join(map(str, spell)) for spell in spells]
    files = [write("id,enter,exit,event", *rows[::2]), write("ID,enter,exit,event", *rows[1::2])]
    study = read_experience(files)
    years = {(life, age) for life, start, stop, _ in spells for age in range(start, stop)}
    assert by_age(study) == pd.Series([age for _, age in years]).value_counts().to_dict()
    assert study.summary["deaths"]["used"] == len({life for life, *_, died in spells if died})
    assert (study.lives().exit - study.lives().entry).sum() == len(years)


def test_without_ids_repeated_records_are_kept_and_pointed_out(write, by_age):
    rows = "dob,entry,exit,status", "1950-01-01,2020-01-01,2020-12-31,lapsed"
    study = read_experience([write(*rows), write(*rows, "")])
    assert by_age(study) == {70: 2}
    assert "name an id column" in study.summary["warnings"][0]


def test_files_that_do_not_belong_together(write):
    lives = "enter,exit,event", "60,61,0"
    with pytest.raises(InputError, match="the same content"):
        read_experience([write(*lives), write(*lives)])
    with pytest.raises(InputError, match="one shape"):
        read_experience([write(*lives), write("age,deaths,exposure", "60,1,9")])
    with pytest.raises(InputError, match="sum_assured=none"):
        read_experience([write(*lives), write("enter,exit,event,sum assured", "60,61,0,5")])


def test_combining_needs_only_the_folders_and_leaves_stopping_to_check(write, tmp_path):
    path, intake = write("enter,exit,event,sex", "61,60,0,M"), Intake(by=["sex"])
    expose_file(path, intake, tmp_path / "part", name="2020/lives.csv")
    path.unlink()
    study = combine([tmp_path / "part"], intake)
    assert study.rejected["file"].tolist() == ["2020/lives.csv"]
    study.save(tmp_path / "study")
    with pytest.raises(InputError, match="exit before entry"):
        Experience.load(tmp_path / "study").check()


def test_covariates_have_one_coding_in_every_file_and_group(write, tmp_path):
    header = "enter,exit,event,sex,plan,bmi,family,fund"
    files = [
        write(header, "60,61,0,F,b,21.5,x,1", "60,62,1,M,c,30,y,1"),
        write(header, "59,63,1,female,A,25,x,2"),
    ]
    chosen = {"covariates": ["sex", "plan", "bmi"], "cluster": "family", "ages": (60, 61)}
    read_experience(files, by="fund", reference_levels={"plan": "B"}, **chosen).save(tmp_path / "s")
    study = Experience.load(tmp_path / "s")
    first, second = (study.lives(group) for group in study.groups())
    assert {name: values.tolist() for name, values in first.covariates.items()} == {
        **{"sex_female": [1, 0], "plan_A": [0, 0], "plan_c": [0, 1], "bmi": [21.5, 30]}
    }
    assert [values[0] for values in second.covariates.values()] == [1, 1, 0, 25]
    assert (second.entry, second.exit, second.died) == ([60], [62], [False])
    assert study.lives().cluster.tolist() == [0, 1, 0]
    assert study.summary["reference_levels"] == {"sex": "male", "plan": "b"}


COUPLES = "couple_id,sex,entry_age,exit_age,died"


def test_partners_are_matched_by_sex_across_files(write):
    men = write(COUPLES, "1,M,61,62,1", "2,M,62,63,0", "3,M,63,64,0", "4,M,64,65,1")
    women = write(COUPLES, "2,F,72,73,0", "1,F,71,72,0", "3,F,73,70,0", "4,F,40,45,0")
    study = read_experience([men, women], by="sex", ages=(50, 90), max_rejected=0.5)
    assert (study.shape, study.by, study.member, study.groups()) == ("couples", [], "sex", [{}])
    couples = study.couples({})
    assert couples.labels == ("male", "female")
    assert (couples.first.entry.tolist(), couples.second.entry.tolist()) == ([61, 62], [71, 72])
    assert study.cells({"sex": "male"}).age.tolist() == [61, 62, 63, 64]
    assert "2 lives have no partner" in str(study)


def test_partners_of_one_sex_go_by_row_order(read):
    rows = ["1,F,61,62,1", "1,F,71,72,0", "2,M,65,60,0", "2,F,75,76,0", *["3,M,80,81,0"] * 3]
    study = read(COUPLES, *rows, by="sex", max_rejected=1)
    assert (study.member, study.couples().labels) == ("life", ("first", "second"))
    assert "In 1 of the couples the sexes are the same or not known" in str(study)
    assert study.cells({"life": "second"}).age.tolist() == [71, 75]
    assert np.array_equal(study.couples().second.entry, [71])
    assert study.summary["reasons"]["couple id on more than two rows"] == 3
