"""Extracts that disagree, each with the deaths, time and amounts counted by hand."""

import io
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.experience import read_experience

HEADER = "id,birth_date,entry_date,exit_date,status,category,sum_assured,extract_date\n"
PERIOD = ("2019-01-01", "2021-12-31")
MEASURES = ["deaths", "central_exposure", "deaths_amount", "central_exposure_amount"]


def rows(text, header=HEADER):
    return pd.read_csv(io.StringIO(header + "\n".join(text.split())))


def totals(data, **settings):
    experience = read_experience(data, **{"period": PERIOD} | settings)
    return list(experience.exposure[MEASURES].sum()), str(experience)


def test_a_date_that_is_restated_is_still_one_policy():
    found, said = totals(
        rows("""
            1,1950-01-01,2019-01-01,,active,a,1000,2019-12-31
            1,1950-01-01,2018-12-01,,active,a,1000,2020-12-31
            1,1951-01-01,2018-12-01,2021-12-31,dead,a,1000,2021-12-31
        """)
    )
    assert (
        found == approx([1, 3, 1000, 3000]) and "2 times, an extract gives a policy another" in said
    )


def test_extracts_that_enter_every_life_afresh_keep_what_was_known():
    data = rows("""
        1,1950-01-01,2019-01-01,,active,a,1000,2019-12-31
        1,1950-01-01,2020-01-01,,active,a,2000,2020-12-31
        1,1950-01-01,2021-01-01,2021-12-31,dead,a,4000,2021-12-31
    """)
    assert totals(data)[0] == approx([1, 3, 2000, 4000])


def test_a_policy_number_tells_like_policies_apart():
    data = rows("""
        1,1950-01-01,2019-01-01,2019-12-31,lapsed,a,1000,2021-12-31
        1,1950-01-01,2019-01-01,,active,a,1000,2021-12-31
    """).rename(columns={"id": "life_id"})
    assert totals(data)[0] == approx([0, 1, 0, 1000])
    assert totals(data.assign(policy_number=["A", "B"]))[0] == approx([0, 3, 0, 4000])


def test_policies_taken_out_together_rise_together():
    found, said = totals(
        rows("""
            1,1950-01-01,2019-01-01,,active,a,1000,2019-12-31
            1,1950-01-01,2019-01-01,,active,a,3000,2019-12-31
            1,1950-01-01,2019-01-01,2020-12-31,lapsed,a,1100,2021-12-31
            1,1950-01-01,2019-01-01,,active,a,3300,2021-12-31
        """)
    )
    assert found == approx([0, 3, 0, 2 * 1000 + 3 * 3000]) and "count as further policies" in said


def test_a_row_for_each_policy_year_holds_from_its_start():
    data = rows("""
        1,1950-01-01,2019-01-01,,active,a,1000,1
        1,1950-01-01,2019-01-01,,active,a,2000,2
        1,1950-01-01,2019-01-01,2021-12-31,dead,a,4000,3
    """)
    assert totals(data.rename(columns={"extract_date": "policy_year"}))[0] == approx(
        [1, 3, 4000, 7000]
    )


def test_where_selects_stretches_and_not_rows():
    data = rows("""
        1,1950-01-01,2019-01-01,,active,a,1000,2019-12-31
        1,1950-01-01,2019-01-01,,active,b,1000,2020-12-31
        1,1950-01-01,2019-01-01,2021-12-31,dead,gone,0,2021-12-31
    """)
    assert totals(data, where={"category": "a"})[0] == approx([0, 2, 0, 2000])
    found, said = totals(data, where={"category": "b"})
    assert found == approx([1, 1, 1000, 1000]) and "Deaths: 1 read = 1 used" in said
    assert totals(data, where={"extract_date": "2020-12-31"})[0] == approx([0, 2, 0, 2000])


def test_exposure_stops_at_an_extracts_date_unless_its_lives_are_followed_further():
    members = rows("""
        1,1950-01-01,2019-01-01,,active,a,1000,2019-12-31
        2,1950-01-01,2019-01-01,,active,a,1000,2019-12-31
    """)
    found, said = totals(members)
    assert found[1] == approx(2) and "exposure ends there, before the end of `period`" in said
    assert totals(members, columns={"extract_date": "none"})[0][1] == approx(6)
    deaths = pd.DataFrame({"id": [1], "death_date": ["2020-12-31"]})
    assert totals([members.drop(columns=["exit_date", "status"]), deaths])[0][:2] == approx([1, 5])


def test_a_log_of_changes_does_not_stop_at_its_rows():
    lines = [f"{n},1950-01-01,2019-01-01,,active,a,1000,2019-01-0{n + 1}" for n in range(6)]
    lines += [f"{n},1950-01-01,2019-01-01,,active,b,1000,2020-0{n + 1}-01" for n in range(3)]
    assert totals(rows(" ".join(lines)))[0][1] == approx(18)


def test_undated_extracts_that_cannot_be_ordered_are_a_question():
    files = [
        rows(f"1,1950-01-01,2019-01-01,,active,a,{amount},").drop(columns="extract_date")
        for amount in (1000, 2000)
    ]
    with pytest.raises(InputError, match="do not show which is newer"):
        totals(files)
    assert totals(files, extract_values="newest")[0] == approx([0, 3, 0, 6000])


@pytest.mark.parametrize("settings", [{"columns": {"id": "none"}}, {"cluster": "id"}])
def test_dated_extracts_that_cannot_be_merged_are_refused(settings):
    data = rows(
        " ".join(f"1,1950-01-01,2019-01-01,,active,a,1,{year}-12-31" for year in (2019, 2020))
    )
    with pytest.raises(InputError, match="The extracts are of several dates"):
        totals(data, **settings)


def test_a_life_that_is_in_force_after_its_death_is_reported():
    found, said = totals(
        rows("""
            1,1950-01-01,2019-01-01,2019-12-31,dead,a,1000,2019-12-31
            1,1950-01-01,2019-01-01,,active,a,1000,2020-12-31
        """)
    )
    assert found[:2] == approx([1, 1]) and "in force in a later row" in said


def test_a_row_without_its_extract_date_is_rejected():
    data = rows(
        "1,1950-01-01,2019-01-01,,active,a,1,2021-12-31 2,1950-01-01,2019-01-01,,active,a,1,soon"
    )
    assert "extract date missing or not a date" in totals(data, max_rejected=1)[1]


@pytest.mark.parametrize("seed", range(12))
def test_the_claims_that_are_used_are_those_of_the_exposure_table(write, seed):
    """Extracts repeat, restate and contradict each other at random."""
    random, rows = np.random.default_rng(seed), []
    for year, life in product((2018, 2019, 2020), range(12)):
        died = random.choice(["", "", f"{year}-03-01", "2017-06-30", "x"])
        amount, plan = random.choice(["100", "250", "", "7"]), random.choice(["A", "B"])
        rows.append(f"{life},1950-01-01,2015-01-01,{died},{amount},{plan},{year}-12-31")
    path = write("id,dob,entry date,death date,amount,plan,extract date", *rows)
    where = {"plan": "A"} if seed % 2 else {}
    settings = {"extract_values": "newest"} if seed % 3 == 0 else {}
    period = ("2018-01-01", "2019-12-31")
    study = read_experience(path, period=period, where=where, max_rejected=1, **settings)
    claims = sum(float(row.split(",")[4] or 0) for row in rows if row.split(",")[3])
    amounts = study.summary["amounts"]
    assert amounts["read"] == claims
    assert amounts["used"] == approx(study.exposure["deaths_amount"].sum())
    assert min(amounts["outside"], amounts["rejected"]) >= 0
