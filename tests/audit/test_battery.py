from itertools import combinations, groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from frailgrad.audit import Auditing, audit
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells

EXPECTED = 50.3 * np.exp(0.05 * np.arange(40))
ACTUAL = np.random.default_rng(1).poisson(EXPECTED)
Z = (ACTUAL - EXPECTED) / np.sqrt(EXPECTED)


def row(result, test):
    return result.tests.set_index("test").loc[test]


def test_statistics_agree_with_scipy(audited):
    result = audited(ACTUAL, EXPECTED)
    classes = np.histogram(stats.norm.cdf(Z), np.linspace(0, 1, 9))[0]
    tail = min(
        stats.poisson.cdf(ACTUAL.sum(), EXPECTED.sum()),
        stats.poisson.sf(ACTUAL.sum() - 1, EXPECTED.sum()),
    )
    peers = {
        "chi_square": stats.chi2.sf(np.sum(Z**2), 40),
        "standardised_deviations": stats.chisquare(classes).pvalue,
        "signs": stats.binomtest(np.sum(Z > 0), 40).pvalue,
        "cumulative_deviations": 2 * tail,
    }
    assert {test: row(result, test)["p_value"] for test in peers} == approx(peers)


def test_kolmogorov_smirnov_compares_shares_of_deaths(audited):
    found = row(audited([30, 30, 20, 20], 50), "kolmogorov_smirnov")
    assert [found["statistic"], found["p_value"]] == approx([0.1, stats.kstwobign.sf(1)])


def test_binomial_statistics_and_serial_correlation_agree_with_statsmodels():
    import statsmodels.api as sm

    ages, lives = np.arange(60, 100), np.full(40, 600)
    family = sm.families.Binomial(sm.families.links.CLogLog())
    peer = sm.GLM(np.c_[ACTUAL, lives - ACTUAL], sm.add_constant(ages), family).fit()
    result = audit(Cells.of(ages, ACTUAL, lives, "initial"), lives * peer.fittedvalues, 2)
    assert row(result, "chi_square")["statistic"] == approx(peer.pearson_chi2)
    assert row(result, "deviance")["statistic"] == approx(peer.deviance)
    assert row(result, "deviance")["df"] == peer.df_resid
    assert row(result, "serial_correlation")["statistic"] == approx(
        sm.tsa.acf(peer.resid_pearson)[1]
    )


@given(st.lists(st.booleans(), min_size=8, max_size=12).filter(lambda s: 0 < sum(s) < len(s)))
def test_runs_and_groups_agree_with_counting_every_order(audited, positive):
    def counts(signs):
        keys = [key for key, _ in groupby(signs)]
        return len(keys), sum(keys)

    places = range(len(positive))
    every = [
        counts([i in chosen for i in places]) for chosen in combinations(places, sum(positive))
    ]
    result = audited(np.where(positive, 101, 99), 100)
    found = [row(result, test)["p_value"] for test in ("runs", "grouping_of_signs")]
    assert found == approx(np.mean(np.array(every) <= counts(positive), axis=0))


def test_thin_ages_are_grouped_and_the_oldest_join_the_last_group(audited):
    result = audited([0, 3, 4, 9, 2, 1], [1, 2, 2, 6, 3, 1], n_parameters=1)
    assert result.by_age["tested_as"].tolist() == ["40-42"] * 3 + ["43-45"] * 3
    assert row(result, "chi_square")[["statistic", "df"]].tolist() == approx([4 / 5 + 4 / 10, 1])


@given(
    st.lists(st.tuples(st.integers(0, 40), st.floats(0, 30)), min_size=1, max_size=40),
    st.integers(0, 4),
    st.sampled_from([0, 5]),
)
def test_any_experience_gets_a_verdict_and_loses_no_death(audited, cells, n_parameters, least):
    actual, expected = np.array(cells).T
    result = audited(actual, expected.round(3), n_parameters, least_expected_deaths=least)
    assert result.by_band["actual"].iloc[-1] == actual.sum()
    assert result.tests["p_value"].dropna().between(0, 1).all()
    assert "nan" not in str(result.verdict)


def test_a_test_that_cannot_be_run_does_not_pass(audited):
    tests = audited([1, 0, 2], 0.6).tests.set_index("test").drop("cumulative_deviations")
    assert tests["passed"].isna().all()
    assert tests["note"].str.startswith("not run: needs").all()


def test_after_fitting_cumulative_deviations_can_fail_but_not_pass(audited):
    assert row(audited(ACTUAL, EXPECTED, 2), "cumulative_deviations")["note"].startswith("void")
    assert row(audited(ACTUAL, 2 * EXPECTED, 2), "cumulative_deviations")["passed"] is np.False_


def test_smoothness_finds_a_step_in_the_rates(audited):
    assert row(audited(ACTUAL, EXPECTED), "smoothness")["statistic"] == approx(0, abs=1e-12)
    stepped = row(audited(ACTUAL, EXPECTED * np.exp(0.1 * (np.arange(40) == 20))), "smoothness")
    assert stepped["statistic"] == approx(0.3)
    assert not stepped["passed"]


def test_age_bands_are_named_by_the_ages_they_cover():
    start, deaths, exposure = np.array([60.0, 65.0]), np.array([8.0, 12.0]), np.full(2, 500.0)
    cells = Cells(start, start, np.full(2, 5.0), deaths, exposure, exposure + 2.5 * deaths)
    assert audit(cells, [9, 11]).by_age["tested_as"].tolist() == ["60-64", "65-69"]


@pytest.mark.parametrize(
    ("expected", "message"),
    [
        ([1], "Give 2 expected deaths"),
        ([1, -1], "none negative"),
        ([np.nan, np.nan], "no rate at any age"),
        ([1, 11], "more deaths are expected than lives"),
    ],
)
def test_impossible_expected_deaths_are_refused(expected, message):
    with pytest.raises(InputError, match=message):
        audit(Cells.of([60, 61], [1, 2], [10, 10], "initial"), expected)


@pytest.mark.parametrize("value", [0.5, "yes", True])
def test_a_bad_overdispersion_setting_is_refused(value):
    with pytest.raises(ValueError, match="none, estimate, or a variance ratio"):
        Auditing(overdispersion=value)
