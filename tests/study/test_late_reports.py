"""Deaths that are not yet reported. All the data but Sweden's are simulated."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.audit.tail_off import tail_off
from frailgrad.experience import read_experience
from frailgrad.experience.expose.delays import Delay
from frailgrad.experience.expose.report_days import last_report
from tests.crossing.simulated import DAY, LAST, PERIOD, extract, overall, scheme, table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MEAN_DELAY = 120


def days(dates):
    return pd.to_datetime(dates).to_numpy("M8[D]").astype(int)


def late_extract(seed, count, mean=MEAN_DELAY, batch=None):
    """The extract at the end of 2020, and the days of the deaths that it lacks."""
    members = scheme(seed, count, changing=False)
    delays = np.floor(np.random.default_rng(seed).exponential(mean, count))
    reported = members["end"] + pd.to_timedelta(delays, "D")
    if batch:  # Each waits for the next such day.
        reported = reported - DAY + batch
    unknown = members["dies"] & (reported > LAST)
    rows = extract(members.assign(end=members["end"].mask(unknown, LAST + DAY)), LAST)
    rows["date notified"] = reported[rows.index].where(rows["status"] == "dead")
    return rows.drop(columns=["extract_date", "category"]), members["end"][
        unknown & (members["end"] <= LAST)
    ]


@pytest.fixture(scope="module")
def late():
    return late_extract(0, 40_000)


@pytest.fixture(scope="module")
def sweden(reference):
    """The deaths that each release added, up to 12 October 2020 and a delay of eight weeks."""
    counts = pd.read_csv(reference / "sweden_reporting_delay.csv")
    counts = counts.query("published <= '2020-10-12' and delay_weeks <= 8")
    new = counts["deaths_so_far"] - counts.groupby("week_ending")["deaths_so_far"].shift(
        fill_value=0
    )
    return counts.assign(new=new), pd.read_csv(reference / "sweden_chain_ladder.csv")


def test_the_swedish_chain_ladder(sweden):
    counts, ladder = sweden
    weeks = np.unique(days(counts["published"]))
    delay = Delay.of(days(counts["week_ending"]), days(counts["published"]), weeks, counts["new"])
    shares = delay.share_reported(days(ladder["week_ending"]))
    assert shares == approx(ladder["share_reported"], abs=1e-6)
    assert (ladder["reported"] / shares).sum() == approx(26_202.288, abs=1e-3)

    # As records, without the few deaths that a later release withdrew.
    standing = counts["deaths_so_far"][::-1].groupby(counts["week_ending"]).cummin()[::-1]
    rows = counts.loc[
        counts.index.repeat(standing - standing.groupby(counts["week_ending"]).shift(fill_value=0))
    ]
    census = pd.DataFrame({"death_date": rows["week_ending"], "report_date": rows["published"]})
    census = census.assign(birth_date="1940-01-01", entry_date="2020-06-08")
    found = read_experience(census, late_reports="estimate").summary["late_reports"]
    but_the_last_week = ladder[:-1]
    assert (found["left_out"], found["reported"]) == (159, but_the_last_week["reported"].sum())
    assert found["reported"] + found["to_come"] == approx(
        but_the_last_week["ultimate"].sum(), abs=1
    )


def test_long_delays_that_cannot_yet_be_seen_are_allowed_for():
    random = np.random.default_rng(0)
    died, delays = random.integers(0, 730, 100_000), random.geometric(1 / 100, 100_000) - 1
    seen = died + delays < 730
    delay = Delay.of(died[seen], (died + delays)[seen], np.arange(730))
    true = 1 - 0.99 ** np.array([31, 101, 201])
    assert delay.shares[[30, 100, 200]] == approx(true, abs=0.006)
    assert np.mean(delays[seen] <= 100) > true[1] + 0.04


def test_the_error_of_the_estimate_is_its_spread_over_samples():
    random, estimates, errors = np.random.default_rng(1), [], []
    recent = np.arange(600, 660)
    for _ in range(400):
        died, delays = random.integers(0, 730, 1500), random.integers(0, 300, 1500)
        delay = Delay.of(
            died[died + delays < 730], (died + delays)[died + delays < 730], np.arange(730)
        )
        estimates.append(np.log(delay.share_reported(recent)).mean())
        errors.append(delay.error_of_total(recent, np.full(len(recent), 1 / len(recent))))
    assert np.mean(errors) == approx(np.std(estimates), rel=0.1)


def test_one_very_late_report_does_not_gross_up_all_the_others():
    died = np.arange(1000)
    reported = np.where(died == 1, 999, died)
    assert Delay.of(died, reported, np.arange(1000)).share_reported(died) == approx(1)


def test_the_level_the_trend_and_the_deaths_to_come(study, late, page):
    data, missing = late
    common = {"period": PERIOD, "trend": True, "whittaker_henderson": False}
    naive = study(data, table(), **common)
    results = study(data, table(), late_reports="estimate", **common)

    def trend(results):
        return results.table("parameters", {"model": "gompertz", "parameter": "trend"}).iloc[0]

    assert overall(naive) < 0.94 and trend(naive)["upper"] < -0.05
    ratio = results.table("actual_expected", {"model": "table", "split": "all"}).iloc[0]
    assert ratio["lower"] < 1 < ratio["upper"]
    assert trend(results)["lower"] < 0 < trend(results)["upper"]
    found = results.experience["summary"]["late_reports"]
    assert (LAST - pd.Timestamp(found["last_day"])).days == approx(MEAN_DELAY * np.log(2), abs=5)
    assert found["lower"] < (missing <= found["last_day"]).sum() < found["upper"]
    assert f"about {found['to_come']:,.0f} deaths are still to come" in page(results)
    assert "do not tail off" in results.audits.tail_off
    deaths = results.experience["summary"]["deaths"]
    assert deaths["used"] == found["reported"] == results.exposure["deaths"].sum()


def test_the_exposure_is_each_days_share_reported(late):
    data = late[0]
    experience = read_experience(data, period=PERIOD, late_reports="estimate")
    dead = data[(data["status"] == "dead") & (data["exit_date"] >= "2017-01-01")]
    delay = Delay.of(
        days(dead["exit_date"]),
        days(dead["date notified"]),
        np.arange(days(["2017-01-01"])[0], days([LAST])[0] + 1),
    )
    calendar = np.arange(days(["2020-01-01"])[0], delay.last_day + 1)
    entry, exit = days(data["entry_date"]), days(data["exit_date"].fillna(LAST))
    counted = (data["status"] == "dead") & (exit <= delay.last_day)
    years = 0
    for day, share in zip(calendar, delay.share_reported(calendar), strict=True):
        there = (entry <= day) & (exit >= day)
        years += (share * (there & ~counted).sum() + (there & counted).sum()) / 365.6
    found = experience.exposure_by_year.query("year == 2020")["central_exposure"].sum()
    assert found == approx(years, rel=0.002)


@pytest.mark.parametrize("select", ["gompertz", "auto", "whittaker_henderson", "scaled_table"])
def test_the_error_in_the_delay_widens_each_interval_by_its_size(study, monkeypatch, select):
    data = late_extract(1, 3000)[0]

    def width(error):
        errors = property(lambda _: dict.fromkeys(range(2017, 2021), error))
        monkeypatch.setattr("frailgrad.experience.Experience.exposure_errors", errors)
        results = study(
            data,
            table(),
            period=PERIOD,
            late_reports="estimate",
            select=select,
            products="term_assurance",
            terms=1,
            valuation_ages=78,
            interval_draws=4000,
        )
        rows = [results.epv, results.table("actual_expected", {"model": "table", "split": "all"})]
        return np.array([np.log(row["upper"] / row["lower"]).item() / 3.92 for row in rows])

    assert np.sqrt(width(0.15) ** 2 - width(1e-9) ** 2) == approx([0.15, 0.15], rel=0.1)


def test_a_slip_in_a_report_date_is_named_and_changes_little(late):
    data = late[0].copy()
    sound = read_experience(data, period=PERIOD, late_reports="estimate").summary
    rows = data.index[(data["status"] == "dead") & (data["exit_date"] >= "2017-01-01")][:3]
    data.loc[rows, "date notified"] = [
        pd.NaT,
        pd.Timestamp("2200-01-01"),
        pd.Timestamp("2001-01-01"),
    ]
    found = read_experience(data, period=PERIOD, late_reports="estimate").summary
    assert "The report_date of 3 deaths is missing" in " ".join(found["warnings"])
    assert found["deaths"] == sound["deaths"]
    assert found["late_reports"]["to_come"] == approx(sound["late_reports"]["to_come"], rel=0.01)


@pytest.mark.parametrize(
    ("batch", "step"),
    [
        (pd.offsets.Week(weekday=3), "week"),
        (pd.offsets.MonthEnd(), "month"),
        (pd.offsets.LastWeekOfMonth(weekday=4), "month"),
        (pd.offsets.BDay(), "day"),
        (pd.offsets.QuarterEnd(), "quarter"),
        (pd.offsets.YearEnd(), "year"),
    ],
    ids=str,
)
def test_reports_that_come_in_batches_are_developed_by_batch(batch, step):
    data, missing = late_extract(2, 30_000, 45, batch)
    found = read_experience(data, period=PERIOD, late_reports="estimate").summary["late_reports"]
    assert found["step"] == step
    assert found["lower"] < (missing <= found["last_day"]).sum() < found["upper"]


@pytest.mark.parametrize(
    "columns", [["date notified"], ["exit_date"], ["exit_date", "date notified"]]
)
def test_dates_that_are_kept_to_the_month(columns):
    data, missing = late_extract(2, 30_000, 45)
    data = data[data["entry_date"] < "2017-01-01"]
    data = data.assign(**{name: data[name].dt.to_period("M").dt.start_time for name in columns})
    summary = read_experience(data, period=PERIOD, late_reports="estimate").summary
    found, missing = summary["late_reports"], missing[missing.index.isin(data.index)]
    assert (found["step"], found["last_day"]) == ("month", "2020-11-30")
    assert found["lower"] < (missing <= found["last_day"]).sum() < found["upper"]
    assert "report_date" not in " ".join(summary["warnings"])


def test_no_death_is_to_come_if_each_is_in_its_own_quarters_batch():
    data = late_extract(2, 5000, 0, pd.offsets.QuarterEnd())[0]
    experience = read_experience(data, period=PERIOD, late_reports="estimate")
    assert experience.summary["late_reports"]["to_come"] == 0
    pd.testing.assert_frame_equal(
        experience.exposure, read_experience(data, period=PERIOD).exposure
    )


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"typo": "2021-02-10"}, "long after all the others"),
        ({"typo": "2021-01-03", "extract_date": LAST}, "after the extract"),
        ({"extract_date": "2021-03-31"}, "the reports stop on 2020-12-31"),
        ({"loaded": "2018-03-01"}, "as when a system is loaded"),
    ],
)
def test_odd_dates_do_not_undo_the_correction(late, changes, warning):
    data, changes = late[0].copy(), dict(changes)
    if "typo" in changes:
        data.loc[data["date notified"].idxmax(), "date notified"] = pd.Timestamp(
            changes.pop("typo")
        )
    if "loaded" in changes:
        data["date notified"] = data["date notified"].clip(pd.Timestamp(changes.pop("loaded")))
    summary = read_experience(
        data.assign(**changes), period=PERIOD, late_reports="estimate"
    ).summary
    found = summary["late_reports"]
    assert warning in " ".join(summary["warnings"])
    assert found["lower"] < (late[1] <= found["last_day"]).sum() < found["upper"]


def test_a_small_schemes_last_report_is_seldom_taken_for_a_slip():
    random = np.random.default_rng(0)
    schemes = [np.sort(random.integers(0, 1500, 25)) for _ in range(300)]
    assert np.mean([last_report(days, None) < days[-1] for days in schemes]) < 0.04


def test_a_small_schemes_file_runs_to_the_end_of_its_period():
    data = late_extract(0, 150, 30)[0]
    assert data["date notified"].max() < LAST - 7 * DAY
    found = read_experience(data, period=PERIOD, late_reports="estimate").summary["late_reports"]
    assert found["as_at"] == "2020-12-31"


def test_report_dates_that_only_copy_the_deaths_leave_a_tail_off(study, late):
    data = late[0].assign(**{"date notified": late[0]["exit_date"]})
    summary = study(data, period=PERIOD, late_reports="estimate").summary()
    assert "Deaths tail off" in summary and "check the report_date" in summary
    assert "shock_years" not in summary


def test_complete_data_by_the_month_or_after_a_shock_do_not_tail_off(study):
    data = late_extract(3, 30_000, 0)[0].query("entry_date < '2017-01-01'")
    by_month = data.assign(exit_date=data["exit_date"].dt.to_period("M").dt.start_time)
    assert "do not tail off" in study(by_month, period=PERIOD).audits.tail_off
    deaths = 1000.0 * np.where((np.arange(104) >= 9) & (np.arange(104) < 61), 1.4, 1)
    found = {"last_day": "2021-03-04", "deaths": deaths, "expected": np.full(104, 1000.0)}
    assert tail_off(found, 1, 0.05).fails and not tail_off(found, 1, 0.05, [2020]).fails


def test_a_column_that_holds_the_date_of_the_extract_is_refused(late):
    with pytest.raises(InputError, match="on 1 day"):
        read_experience(late[0].assign(**{"date notified": LAST}), late_reports="estimate")


def test_the_audit_says_where_to_end_and_that_mends_the_level(study, late):
    data = late[0]
    summary = study(data, table(), period=PERIOD).summary()
    assert "from 'date notified' with --late-reports estimate" in summary
    end = re.search(r"End `period` on ([\d-]+)", summary)[1]
    assert 2.5 * MEAN_DELAY < (LAST - pd.Timestamp(end)).days < 5 * MEAN_DELAY
    earlier = study(data, table(), period=[PERIOD[0], end])
    assert overall(earlier) == approx(1, abs=0.03)
    assert "do not tail off" in earlier.audits.tail_off


def test_a_summer_and_dates_heaped_at_mid_year_are_no_tail_off():
    weeks, expected = np.arange(104), np.full(104, 5000.0)
    seasons = expected * (1 - 0.2 * np.cos(2 * np.pi * weeks / 52))
    for deaths in (seasons, 52 * expected * (weeks % 52 == 26)):
        found = {"last_day": "2020-12-31", "deaths": deaths, "expected": expected}
        assert tail_off(found, 1, 0.05).fails is False
