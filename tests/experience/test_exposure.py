from calendar import isleap
from collections import Counter
from datetime import date, timedelta
from math import ceil

import mpmath
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import exposure_by_age

YEAR_2020 = ("2020-01-01", "2020-12-31")


def test_a_day_is_a_share_of_its_year_of_age(census, by_age):
    study = census("1960-03-15,2020-01-01,,active", period=YEAR_2020)
    assert by_age(study) == approx({59: 74 / 366, 60: 292 / 365})


@pytest.mark.parametrize(("basis", "age"), [("last", 60), ("nearest", 61)])
def test_age_last_and_nearest(census, by_age, basis, age):
    study = census("1960-03-15,2020-10-01,2020-10-01,lapsed", age_basis=basis)
    assert by_age(study) == approx({age: 1 / 365})
    assert study.cells().start == [60.5 if basis == "nearest" else 60]


def test_a_leap_day_birthday_falls_on_28_february(census, by_age):
    assert by_age(census("1956-02-29,2016-02-29,2020-02-28,lapsed")) == {60: 1, 61: 1, 62: 1, 63: 1}
    assert list(by_age(census("1956-02-29,2017-02-28,2017-02-28,lapsed"))) == [61]


def test_a_death_on_a_birthday_is_at_the_new_age(census, by_age):
    study = census("1950-06-01,2019-06-01,2020-06-01,died")
    assert by_age(study) == approx({69: 1, 70: 1 / 365})
    assert by_age(study, "deaths") == {69: 0, 70: 1}
    assert by_age(study, "initial_exposure") == approx({69: 1, 70: 1})


def test_entering_and_dying_on_one_day(census, by_age):
    study = census("1950-06-01,2020-08-01,2020-08-01,died")
    assert (by_age(study), by_age(study, "deaths")) == (approx({70: 1 / 365}), {70: 1})


def test_a_death_after_the_period_is_outside_the_study(census, by_age):
    study = census("1950-01-01,2021-01-01,2022-03-01,died", period=("2021-01-01", "2021-12-31"))
    assert (by_age(study), by_age(study, "deaths")) == ({71: 1}, {71: 0})
    assert study.summary["deaths"]["outside"] == 1
    assert "nothing can be fitted" in str(study)


def test_a_death_in_the_first_week_of_the_period(census, by_age):
    study = census("1950-01-01,2010-01-01,2020-01-05,died", period=YEAR_2020)
    assert (by_age(study), by_age(study, "deaths")) == (approx({70: 5 / 366}), {70: 1})


def test_a_death_at_an_exact_age_is_in_the_year_before():
    table = exposure_by_age([68.5], [70.0], [True])
    assert table.to_numpy().tolist() == [[68, 0, 0.5, 0.5], [69, 1, 1, 1]]


def test_lives_in_memory_are_checked():
    with pytest.raises(InputError, match="later exit"):
        exposure_by_age([60], [59], [False])


def anniversary(day, years):
    year = day.year + years
    return date(year, day.month, 28 if f"{day:%m%d}" == "0229" and not isleap(year) else day.day)


def completed(origin, day):
    years = day.year - origin.year
    return years - (day < anniversary(origin, years))


def day_by_day(policies, period, ages):
    """Deaths, central exposure and exposure by amounts, by year, duration and age."""
    deaths, central, amounts = Counter(), Counter(), Counter()
    for birth, entry, exit, died, amount in policies:
        for day in (entry + timedelta(n) for n in range((exit - entry).days + 1)):
            age = completed(birth, day)
            if period[0] <= day <= period[1] and ages[0] <= age <= ages[1]:
                cell = day.year, completed(entry, day), age
                share = 1 / (anniversary(birth, age + 1) - anniversary(birth, age)).days
                central[cell] += share
                amounts[cell] += share * amount
                deaths[cell] += died and day == exit
    return {"deaths": deaths, "central_exposure": central, "central_exposure_amount": amounts}


def days(first, last):
    awkward = [(2, 28), (2, 29), (3, 1), (1, 1), (12, 31)]
    return st.dates(date(first, 1, 1), date(last, 12, 31)) | st.sampled_from(
        [date(first, *day) for day in awkward]
    )


POLICIES = st.tuples(
    days(1956, 1961), days(2016, 2020), st.integers(0, 1500), st.booleans(), st.integers(1, 999)
).map(lambda p: (p[0], p[1], p[1] + timedelta(p[2]), p[3], p[4]))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(POLICIES, min_size=1, max_size=6),
    days(2016, 2018),
    days(2020, 2022),
    st.sampled_from([(0, 120), (58, 61)]),
    st.sampled_from([[], ["year"], ["duration"], ["year", "duration"], ["duration", "year"]]),
)
def test_any_split_agrees_with_a_count_day_by_day(read, policies, first, last, ages, by):
    policies = [*policies, (date(1960, 2, 29), date(2016, 1, 1), date(2022, 1, 1), False, 5)]
    rows = [",".join(map(str, policy)) for policy in policies]
    header = "birth_date,entry_date,exit_date,died,sum_assured"
    study = read(header, *rows, period=(first, last), ages=ages, by=by)
    for column, cells in day_by_day(policies, (first, last), ages).items():
        tables = [study.exposure] + [study.exposure_by_year] * ("amount" not in column)
        for table in tables:
            names = [name for name in ("year", "duration", "age") if name in table]
            expected = Counter()
            for cell, value in cells.items():
                labels = dict(zip(("year", "duration", "age"), cell, strict=True))
                expected[tuple(labels[name] for name in names)] += value
            found = zip(map(tuple, table[names].astype(int).to_numpy()), table[column], strict=True)
            assert dict(found) == approx(dict(expected))


@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(1, 60), st.booleans()), min_size=1),
    st.sampled_from([("last", 0), ("nearest", 2)]),
)
def test_decimal_ages_agree_with_a_count_by_quarters(spells, basis):
    central, initial, deaths = Counter(), Counter(), Counter()
    for start, length, died in spells:
        start, stop = start + basis[1], start + basis[1] + length
        central.update(quarter // 4 for quarter in range(start, stop))
        initial.update(q // 4 for q in range(start, 4 * ceil(stop / 4) if died else stop))
        deaths[(stop - 1) // 4] += died
    start, length, died = np.array(spells).T
    table = exposure_by_age(start / 4, (start + length) / 4, died, basis[0])
    expected = [[age, deaths[age], central[age] / 4, initial[age] / 4] for age in sorted(central)]
    assert table.to_numpy().tolist() == expected


def test_duration_of_lives_by_age_and_from_an_issue_date(read):
    study = read("entry_age,exit_age,died", "60.1,62.1,1", by="duration")
    assert study.exposure[["duration", "age", "deaths"]].to_numpy().tolist() == [
        *(["0", 60, 0], ["0", 61, 0], ["1", 61, 0], ["1", 62, 1])
    ]
    assert study.lives({"duration": "0"}) is None
    row = "1950-01-01,2010-01-01,2020-01-01,2020-12-31,lapsed"
    study = read("dob,issue date,entry date,exit date,status", row, by="duration")
    assert study.groups() == [{"duration": "10"}]


def test_intervals_are_exact(read):
    row = read("age,deaths,initial_exposure", "60,7,50").exposure.iloc[0]
    poisson = lambda k, mu: mpmath.gammainc(k + 1, mu * 46.5, regularized=True)  # noqa: E731
    binomial = lambda k, q: sum(  # noqa: E731
        mpmath.binomial(50, j) * q**j * (1 - q) ** (50 - j) for j in range(k + 1)
    )
    assert (row.crude_mu, row.crude_q) == approx((7 / 46.5, 7 / 50))
    assert [poisson(6, row.mu_lower), poisson(7, row.mu_upper)] == approx([0.975, 0.025])
    assert [binomial(6, row.q_lower), binomial(7, row.q_upper)] == approx([0.975, 0.025])


def test_intervals_with_no_deaths_and_no_survivors(read):
    table = read("age,deaths,initial_exposure", "60,0,10", "61,4,4").exposure
    assert table["q_lower"].tolist() == approx([0, 0.025**0.25])
    assert table["q_upper"].tolist() == approx([1 - 0.025**0.1, 1])
    assert table["mu_upper"][0] == approx(-np.log(0.025) / 10)
