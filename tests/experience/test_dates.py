from datetime import date, timedelta

import pytest
from pytest import approx

from frailgrad.errors import InputError

LIFE = date(1968, 7, 16), date(2015, 2, 3), date(2019, 11, 25)


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d-%m-%y", "%m/%d/%y", "%Y%m%d"),
        *("%d%m%Y", "%d %b %Y", "%d-%b-%y", "%d%b%Y", '"%B %d, %Y"', " %Y-%m-%d 00:00:00"),
        *("%Y-%m-%dT23:00:00-05:00", "%m/%d/%Y 12:00:00 AM", "serial"),
    ],
)
def test_every_form_gives_the_same_days(census, by_age, form):
    serials = [str((day - date(1899, 12, 30)).days) for day in LIFE]
    written = serials if form == "serial" else [day.strftime(form) for day in LIFE]
    exposure = by_age(census(",".join([*written, "died"])))
    assert exposure == approx({46: 163 / 365, 47: 1, 48: 1, 49: 1, 50: 1, 51: 133 / 366})


def test_an_order_that_the_file_does_not_show_is_asked_for(census, by_age):
    row = "01/02/1960,03/01/2020,03/01/2020,died"
    with pytest.raises(InputError, match="`date_order` to dmy or mdy"):
        census(row)
    assert list(by_age(census(row, date_order="dmy"))) == [59]
    assert list(by_age(census(row, date_order="mdy"))) == [60]


def test_one_late_date_decides_the_order_of_its_whole_column(census, by_age, monkeypatch):
    monkeypatch.setattr("frailgrad.experience.read.delimited.BLOCK_BYTES", 256)
    rows = ["01/02/1960,2020-01-15,2020-01-15,died"] * 30 + [
        "01/13/1960,2020-01-15,2020-01-15,died"
    ]
    assert by_age(census(*rows), "deaths") == {60: 31}


def test_a_column_in_two_orders_is_refused(census):
    with pytest.raises(InputError, match="mixes day-first and month-first"):
        census("13/01/1960,2020-01-01,2020-02-02,died", "01/13/1960,2020-01-01,2020-02-02,died")


def test_years_are_not_serial_dates(census):
    with pytest.raises(InputError, match="holds years, not dates"):
        census("1960,2020-01-01,2020-02-02,died")


@pytest.mark.parametrize(
    "blank", ["", "9999-12-31", "31/12/9999", "99991231", "0000-00-00", "1900-01-01", "NULL", "0"]
)
def test_placeholders_mean_in_force(census, by_age, blank):
    study = census(f"1960-01-01,2020-01-01,{blank},in force", period=("2020-01-01", "2020-12-31"))
    assert by_age(study) == {60: 1}


def test_with_no_period_exposure_ends_on_the_last_date_in_the_file(census, by_age):
    study = census("1960-01-01,2020-01-01,,active", "1950-01-01,2020-01-01,2020-12-31,lapsed")
    assert by_age(study) == {60: 1, 70: 1}
    assert "exposure ends on 2020-12-31" in study.summary["warnings"][0]


DEATHS = [f"1950-01-01,2020-01-01,{date(2020, 12, 31) - timedelta(9 * n)},died" for n in range(40)]


def test_the_term_of_a_contract_does_not_extend_the_study(census, by_age):
    study = census(
        *DEATHS, "1960-01-01,2020-01-01,,active", "1960-01-01,2020-01-01,2045-01-01,active"
    )
    assert (by_age(study)[60], max(by_age(study))) == (2, 70)


def test_a_mistyped_year_does_not_extend_the_study(census):
    with pytest.raises(InputError, match=r"2029-01-01.*`period`"):
        census(*DEATHS, "1960-01-01,2020-01-01,,active", "1960-01-01,2020-01-01,2029-01-01,died")
