"""Deaths and exposure by year, duration and amount, and improvement scales in a user's layout."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.experience import read_experience, read_improvement_scale


def totals(strata, axis, measure):
    levels, place = strata.places(axis)
    return dict(zip(levels, np.bincount(place, strata.sums[measure]), strict=True))


@pytest.fixture(scope="module")
def census_file(tmp_path_factory):
    """Simulated policies, some with one life. Many die on or just before an anniversary."""
    random, count = np.random.default_rng(1), 2000
    life = random.integers(1500, size=count)
    issue = pd.Timestamp("2008-01-01") + pd.to_timedelta(random.integers(3000, size=count), "D")
    anniversary = pd.DatetimeIndex([day + pd.DateOffset(years=3) for day in issue])
    end = anniversary - pd.to_timedelta(random.choice([0, 1, 200], count), "D")
    table = {
        "id": life,
        "birth_date": pd.Timestamp("1940-01-01") + pd.to_timedelta(life * 5, "D"),
        "issue_date": issue,
        "entry_date": issue + pd.to_timedelta(random.choice([0, 400], count), "D"),
        "exit_date": end,
        "died": 1 * ((np.bincount(life)[life] == 1) & (random.random(count) < 0.5)),
        "sum_assured": random.choice([1000, 3000, 70_000], count),
    }
    path = tmp_path_factory.mktemp("census") / "simulated.csv"
    pd.DataFrame(table).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("age_basis", ["last", "nearest"])
@pytest.mark.parametrize("axis", ["year", "duration"])
def test_the_strata_of_records_are_the_exposure_split_by_days(census_file, axis, age_basis):
    settings = {"period": ("2009-03-01", "2018-12-31"), "age_basis": age_basis}
    strata = read_experience(census_file, **settings).strata()
    table = read_experience(census_file, by=axis, **settings).exposure
    sums = table.groupby(table[axis].astype(int)).sum(numeric_only=True)
    assert totals(strata, axis, "deaths") == approx(sums["deaths"].to_dict())
    assert totals(strata, axis, "central_exposure") == approx(
        sums["central_exposure"].to_dict(), abs=1
    )
    assert strata.time.min() == approx(2009 + (59 / 365 + 1) / 2, abs=0.005)
    by_age = table.groupby("age").sum(numeric_only=True)
    for measure in ("initial_exposure", "deaths_amount", "central_exposure_amount"):
        assert strata.at_each_age(strata.sums[measure]) == approx(by_age[measure])


def test_a_lifes_policies_are_one_amount_whose_square_gives_the_variance(read):
    lines = "1,60,64,1,100", "1,62,64,1,50", "2,60,61,0,10", "2,63,64,0,20"
    sums = read("id,entry_age,exit_age,died,sum_assured", *lines).strata().sums
    assert (sums["deaths"].sum(), sums["deaths_amount"].sum()) == (1, 150)
    assert sums["central_exposure_squares"].sum() == 2 * 100**2 + 2 * 150**2 + 10**2 + 20**2


@pytest.mark.parametrize(
    ("header", "durations", "settings", "labels"),
    [
        ("duration", "0 1 2+", {}, "0 1 2+"),
        ("policy year", "1 2-5 Ultimate", {}, "0 1-4 ultimate"),
        ("duration", "3 4 5", {"first_duration": 0}, "3 4 5"),
        ("duration", "0 1 unknown", {}, ""),
    ],
)
def test_grouped_durations_count_from_0(read, header, durations, settings, labels):
    study = read(
        f"age,deaths,exposure,{header}", *(f"60,5,900,{d}" for d in durations.split()), **settings
    )
    strata = study.strata()
    assert strata.deaths.sum() == 15
    assert [
        strata.label("duration", d) for d in strata.levels.get("duration", [])
    ] == labels.split()
    assert ("not a whole number of years on line 4" in str(study)) == (not labels)


def test_the_spread_of_amounts_within_rows_is_found_from_the_claims(read):
    random, lines = np.random.default_rng(1), []
    for age in np.repeat(range(50, 90), 20):
        claims = random.gamma(
            0.5, 2000, random.poisson(30)
        )  # A mean of 1,000, and a mean square of 3e6.
        lines.append(f"{age},{len(claims)},1000,{claims.sum()},1000000")
    sums = read("age,deaths,exposure,deaths_amount,exposure_amount", *lines).strata().sums
    assert sums["central_exposure_squares"].sum() / sums["central_exposure"].sum() == approx(
        3e6, rel=0.1
    )


def test_a_wrong_issue_date_costs_no_row_that_does_not_need_it(read):
    lines = "birth_date,issue_date,entry_date,exit_date,died", "1950-01-01,,2015-01-01,2015-12-31,1"
    study = read(*lines, "1950-01-01,2012-01-01,2015-01-01,2015-12-31,0")
    assert totals(study.strata(), "duration", "deaths") == {0: 1, 3: 0}
    assert "counts from their entry" in str(study)


@pytest.mark.parametrize(
    ("lines", "rates"),
    [
        (["age,rate", "60,0.02", "61,0.01"], {"age": [60, 61], "rate": [0.02, 0.01]}),
        (["Age;Improvement (%)", "60-61;1,5"], {"age": [60, 61], "rate": [0.015, 0.015]}),
        (
            ["age,2020,2021+", "60,2%,1%"],
            {"age": [60, 60], "year": [2020, 2021], "rate": [0.02, 0.01]},
        ),
        (
            ["age,male,female", "60,0.02,0.01"],
            {"sex": ["male", "female"], "age": [60, 60], "rate": [0.02, 0.01]},
        ),
    ],
)
def test_a_scale_in_any_layout(write, lines, rates):
    assert read_improvement_scale(write(*lines)).to_dict("list") == rates


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["age,rate", "60,1.5"], "set `rates_per` to 100"),
        (["age,rate", "60,0.985"], "not the factor"),
        (["age,rate", "60,0.01", "61,x"], "line 3: the rate is missing"),
        (["age,rate", "60,0.01", "60,0.02"], "line 3: age 60 has a rate already"),
        (["age,qx", "60,0.01"], "no column for: improvement"),
    ],
)
def test_a_scale_that_cannot_be_right_is_refused(write, lines, words):
    with pytest.raises(InputError, match=words):
        read_improvement_scale(write(*lines))
