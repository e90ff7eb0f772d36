"""Shock years, and years that `where` leaves out. All but the national data are simulated."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.experience import read_experience
from frailgrad.fitting import fit
from frailgrad.samples.kinds import sample_of
from tests.crossing.simulated import LAST, PERIOD, cells, extract, scheme, table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHOCKS = {2020: 1.2, 2021: 1.1}
ANNUITIES = {"uk": [13.631786, 13.034892], "france": [14.240968, 13.575999]}


def years(levels=SHOCKS, span=range(2012, 2023), trend=-0.015):
    return pd.concat(
        cells(level=levels.get(year, 1) * np.exp(trend * (year - 2022)), year=year) for year in span
    )


@pytest.fixture(scope="module")
def census():
    return extract(scheme(1, 3000), LAST).drop(columns="extract_date")


@pytest.mark.parametrize(
    ("country", "before", "through", "trend", "levels"),
    [
        ("uk", -0.0098724, -0.0020170, -0.0098527, [0.127653, 0.080999, 0.047902]),
        ("france", -0.0138422, -0.0057656, -0.0138420, [0.092915, 0.083354, 0.075877]),
    ],
)
def test_national_trends_and_levels_match_a_poisson_glm(
    study, reference, country, before, through, trend, levels
):
    def annuity(results):
        """At 65 on 1 January 2023, at 4%, along the cohort, with mu level in each cell."""
        fitted = results.table("parameters").set_index("parameter")["estimate"]
        ahead, since = np.arange(56), 2023 - results.life_notes[0].data_dates.last
        log_mu = fitted["beta"] * (65.5 + ahead) + fitted["trend"] * (since + ahead)
        alive = np.exp(-np.cumsum([0, *(fitted["alpha"] * np.exp(log_mu))[:-1]]))
        assert results.epv["value"].item() == approx(alive @ 1.04**-ahead, rel=2e-4)
        return alive @ 1.04**-ahead

    def run(last, **settings):
        results = study(
            reference / f"{country}_2010_2022.csv",
            where={"sex": "male"},
            ages=[60, 89],
            period=["2011-01-01", f"{last}-12-31"],
            trend=True,
            whittaker_henderson=False,
            improvement="fitted",
            valuation_year=2023,
            valuation_ages=65,
            interest=0.04,
            **settings,
        )
        return results, results.table("parameters", {"parameter": "trend"})["estimate"].item()

    earlier, found = run(2019)
    assert found == approx(before, abs=1e-7)
    unnamed, found = run(2022)
    assert found == approx(through, abs=1e-7)
    assert [annuity(earlier), annuity(unnamed)] == approx(ANNUITIES[country], abs=1e-5)
    assert "--shock-years 2020 2021 2022" in unnamed.audits.verdicts[0].advice[0]
    named, found = run(2022, shock_years=[2020, 2021, 2022])
    assert found == approx(trend, abs=1e-7)
    assert list(named.shock_years["log_level"]) == approx(levels, abs=1e-6)
    assert annuity(named) == approx(ANNUITIES[country][0], rel=2e-4)
    assert "stand out" not in named.summary()


@pytest.mark.parametrize("file", ["uk_2010_2022.csv", "france_2010_2022.csv"])
@pytest.mark.parametrize("sex", ["male", "female"])
def test_in_five_years_the_ordinary_ones_are_not_taken_for_the_shocks(study, reference, file, sex):
    period = ["2018-01-01", "2022-12-31"]
    results = study(reference / file, where={"sex": sex}, ages=[60, 89], period=period, trend=True)
    advice = " ".join(results.audits.verdicts[0].advice)
    assert "2018" not in advice and "2019" not in advice and "shock_years" in advice


def test_the_report_gives_each_years_excess(study, page):
    results = study(years(), trend=True, shock_years=[2020, 2021, 1999])
    rows = results.shock_years
    assert list(rows["excess"]) == approx([0.2, 0.1], abs=1e-5)
    assert list(rows["actual"] / rows["expected"]) == approx([1.2, 1.1], abs=1e-5)
    assert "The excess mortality is +20.0% in 2020" in page(results)
    assert "names 1999, in which the study has no exposure" in results.summary()


@pytest.mark.parametrize("select", ["aic", "auto", "whittaker_henderson"])
def test_a_valuation_in_a_shock_year_is_without_its_level(study, select):
    common = {"trend": True, "valuation_year": 2020, "improvement": "fitted", "select": select}
    shocked = study(years({2020: 1.2, 2022: 1.3}), shock_years=[2020, 2022], **common)
    assert list(shocked.epv["value"]) == approx(
        list(study(years({}), **common).epv["value"]), rel=2e-4
    )
    assert list(shocked.shock_years["excess"]) == approx([0.2, 0.3], abs=1e-3)


def test_the_interval_against_a_table_is_that_of_a_ratio_of_two_counts(study):
    data = years({2020: 1.2}, range(2018, 2021), trend=0)
    row = study(data, table(level=0.7), select="table", shock_years=2020).shock_years.iloc[0]
    deaths = data.groupby(data["year"] == 2020)["deaths"].sum()
    reach = 1.96 * np.sqrt((1 / deaths).sum())
    assert [1 + row["lower"], 1 + row["upper"]] == approx(1.2 * np.exp([-reach, reach]), rel=3e-4)


def test_the_likelihood_of_lives_is_that_of_their_time_in_each_year(census):
    """With a constant force, each level is the ratio of two crude rates."""
    experience = read_experience(census, period=PERIOD)
    totals = experience.exposure_by_year.groupby("year")[["deaths", "central_exposure"]].sum()
    ordinary = totals.loc[[2017, 2019]].sum()
    crude = totals["deaths"] / totals["central_exposure"]
    found = fit(experience.lives(), "exponential", shock_years=[2018, 2020])
    for year in (2018, 2020):
        level = found.parameter(f"shock_{year}")
        usual = ordinary["deaths"] / ordinary["central_exposure"]
        assert level.estimate == approx(np.log(crude[year] / usual), abs=1e-5)
        assert level.se**2 == approx(1 / totals["deaths"][year] + 1 / ordinary["deaths"], rel=1e-3)


def test_the_quick_likelihoods_of_lives_agree_with_the_exact_one(census):
    lives = read_experience(census, period=PERIOD).lives()
    found = fit(lives, "gompertz", trend=True, select_period=2, shock_years=[2019])
    versions = sample_of(lives, axes=found.axes).versions(found.model)
    assert len(versions) > 1
    assert [float(version(found.model)) for version in versions] == approx(
        [found.loglik] * len(versions), abs=1e-3
    )


@pytest.mark.parametrize("form", ["cells", "records"])
def test_a_shock_year_without_deaths_costs_the_group_nothing_else(study, census, form):
    data, period = years({2020: 0}), None
    if form == "records":
        died_then = (census["status"] == "dead") & (census["exit_date"].dt.year == 2020)
        data, period = census.assign(status=census["status"].mask(died_then, "lapsed")), PERIOD
    results = study(data, shock_years=2020, period=period)
    others = [year for year in range(2012, 2023) if year != 2020]
    without = study(data, where={"year": others}, period=period)
    assert list(results.epv["value"]) == approx(list(without.epv["value"]), rel=1e-6)
    row = results.shock_years.iloc[0]
    assert (row["excess"], row["lower"]) == (-1, -1)
    assert 1 + row["upper"] == approx(3.689 / row["expected"], rel=1e-3)


@pytest.mark.parametrize(
    ("data", "settings", "cause"),
    [
        (cells(), {}, "needs calendar years"),
        (years(span=[2020]), {}, "none gives the level"),
        (years(span=[2019, 2020]), {"trend": True}, "two years or more that are not"),
        (years(), {"weight": "amounts"}, "needs a sum assured"),
        (years(), {"by": "year"}, "every year its own rates"),
    ],
)
def test_what_cannot_have_shock_years_is_refused(study, data, settings, cause):
    with pytest.raises(InputError, match=cause):
        study(data, shock_years=2020, **settings)


@pytest.mark.parametrize(
    ("levels", "advice"),
    [
        ({2016: 1.2}, "(--shock-years 2016)"),
        ({2021: 1.2, 2022: 1.1}, "(--shock-years 2021 2022)"),
        ({2022: 0.8}, "If the deaths of 2022 are not all reported yet"),
        ({}, None),
    ],
)
def test_the_audit_names_years_that_stand_out_from_a_trend(study, levels, advice):
    data = years(levels)
    data["deaths"] = np.random.default_rng(0).poisson(data["deaths"])
    verdict = study(data).audits.verdicts[0]
    assert "Mortality drifts with calendar time" in " ".join(verdict.findings)
    assert advice in verdict.advice[0] if advice else "shock" not in " ".join(verdict.advice)


def test_where_keeps_calendar_years_of_dated_records(census):
    whole = read_experience(census, period=PERIOD)
    some = read_experience(census, where={"year": [2017, 2019, 2020, 2030]}, period=PERIOD)
    kept = whole.exposure_by_year.query("year != 2018").reset_index(drop=True)
    pd.testing.assert_frame_equal(some.exposure_by_year, kept, rtol=1e-9)
    dead = census[census["status"] == "dead"]
    used = dead["exit_date"].dt.year.isin([2017, 2019, 2020]).sum()
    assert some.summary["deaths"]["used"] == used == some.lives().died.sum()
    assert some.summary["deaths"]["outside"] == len(dead) - used
    assert some.summary["rows"]["used"] + some.summary["rows"]["outside"] == len(census)
    assert "No time is lived in 2030 (`where`)." in some.summary["warnings"]
