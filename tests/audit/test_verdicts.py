import json

import numpy as np
import pytest
from pytest import approx

from frailgrad.audit import audit
from frailgrad.experience.samples import Cells

AGES = np.arange(40, 90)
EXPECTED = 60 * np.exp(0.03 * (AGES - 40))
WAVE = np.sin((AGES - 40) / 8)


def deaths(mean, seed=0):
    return np.random.default_rng(seed).poisson(mean)


def test_a_true_table_is_seldom_rejected_though_single_tests_often_fail(audited):
    audits = [audited(deaths(EXPECTED, seed), EXPECTED) for seed in range(400)]
    assert 0.01 < np.mean([a.verdict.outcome == "rejected" for a in audits]) < 0.07
    assert np.mean([not a.tests["passed"].all() for a in audits]) > 0.15


def test_a_wrong_level_is_named_with_its_remedy(audited):
    actual = deaths(0.8 * EXPECTED)
    verdict = audited(actual, EXPECTED).verdict
    assert verdict.outcome == "rejected"
    assert verdict.findings[0].startswith("The rates are too high")
    assert f"multiply the rates by {actual.sum() / EXPECTED.sum():.3f}" in verdict.advice[0]


def test_the_best_of_several_can_still_be_bad(audited):
    warning = "best of the 6 models"
    assert warning in str(audited(deaths(EXPECTED * (1 + 0.3 * WAVE)), EXPECTED, 2, best_of=6))
    assert warning not in str(audited(deaths(EXPECTED), EXPECTED, 2, best_of=6))


@pytest.mark.parametrize(
    ("scale", "departure", "small"),
    [(1000, 0.02 * WAVE, True), (1, 0.3 * WAVE, False), (1000, 0.2 * (AGES == 45), False)],
)
def test_a_clear_but_small_misfit_is_called_small(audited, scale, departure, small):
    verdict = audited(deaths(scale * EXPECTED * (1 + departure)), scale * EXPECTED).verdict
    assert verdict.outcome == "rejected"
    assert ("misfit is small" in verdict.headline) == small


def test_thin_data_cannot_accept_but_can_reject(audited):
    assert audited([5, 7, 4, 6, 8, 5], 6).verdict.outcome == "too_thin"
    assert audited([5, 7, 4, 6, 8, 5], 0.5).verdict.outcome == "rejected"


@pytest.mark.parametrize("departure", [0, 1, 0.4 * WAVE, 2.0 * (AGES == 60)])
@pytest.mark.parametrize("policies", [1, 3])
def test_the_variance_ratio_is_not_inflated_by_a_misfit(audited, policies, departure):
    samples = [policies * deaths(EXPECTED * (1 + departure), seed) for seed in range(100)]
    estimates = [audited(actual, policies * EXPECTED).estimated_dispersion for actual in samples]
    assert np.mean(estimates) == approx(policies, rel=0.12)


def test_an_allowance_that_saves_a_graduation_is_disclosed(audited):
    actual = 4 * deaths(EXPECTED)
    strict = audited(actual, 4 * EXPECTED).verdict
    assert strict.outcome == "rejected"
    assert any("overdispersion: estimate" in advice for advice in strict.advice)
    for allowance in (4, "estimate"):
        lenient = audited(actual, 4 * EXPECTED, overdispersion=allowance).verdict
        assert lenient.outcome == "accepted"
        assert "Without that allowance the graduation is rejected" in str(lenient)


def test_ages_without_a_rate_are_reported(audited):
    actual, rated = deaths(EXPECTED), (AGES >= 45) & (AGES < 89)
    verdict = audited(actual, np.where(rated, EXPECTED, np.nan)).verdict
    assert f"(40-44, 89), so their {actual[~rated].sum()} deaths are left out" in str(verdict)


def test_rates_that_copy_the_data_are_queried(audited):
    assert "more closely than chance" in str(audited(EXPECTED, EXPECTED).verdict)


def test_the_verdict_survives_json(audited):
    content = audited(deaths(2 * EXPECTED), EXPECTED).verdict.as_dict()
    assert json.loads(json.dumps(content)) == content


def test_the_headline_says_when_only_scatter_rejects(audited):
    words, policies = "not rejected if over-dispersion", 3 * deaths(EXPECTED / 3)
    assert words in audited(policies, EXPECTED).verdict.headline
    assert words not in audited(policies, 1.3 * EXPECTED).verdict.headline


def test_a_fit_to_deaths_without_noise_is_not_rejected_for_its_pattern(audited):
    assert audited(EXPECTED * (1 + 1e-4 * WAVE), EXPECTED, 2).outcome == "accepted"


def test_many_deaths_in_few_bands_ask_for_more_ages(audited):
    verdict = audited([62, 59, 65, 68, 66], EXPECTED[:5], 4).verdict
    assert verdict.outcome == "too_thin"
    assert "Give more ages, or narrower bands." in verdict.advice


def test_a_law_without_infancy_is_blamed_and_not_the_records():
    actual = deaths(EXPECTED * np.where(AGES[0] == AGES, 10, 1))
    cells = Cells.of(np.arange(len(AGES)), actual, np.full(len(AGES), 1e5))
    advice = " ".join(audit(cells, EXPECTED, 2).verdict.advice)
    assert "Mortality in infancy" in advice
    assert "Check the records at age 0" not in advice


def test_the_headline_leads_with_the_level_of_a_table_that_is_light_overall(audited):
    """The oldest ages are further out in proportion, but hold few of the deaths."""
    expected = np.where(AGES < 85, EXPECTED, 6)
    actual = np.round(expected * np.where(AGES < 85, 1.12, 3))
    first, second, *_ = audited(actual, expected).verdict.headline.split(". ")
    assert first.startswith(f"Rejected: deaths are {actual.sum() / expected.sum():.1%} of those")
    assert second == "The shape is worst at ages 85-89, with 90 deaths against 30.0 expected (300%)"


def test_the_headline_leads_with_a_spike_that_makes_the_total_wrong(audited):
    actual = deaths(EXPECTED) + 600 * (AGES == 60)
    result = audited(actual, EXPECTED)
    assert not result.tests.set_index("test")["passed"]["cumulative_deviations"]
    assert result.verdict.headline.startswith("Rejected: the shape is worst at age 60, with")


@pytest.mark.parametrize("rounding", [0, 1e-4])
def test_a_table_that_equals_the_data_is_accepted_without_reservation(audited, rounding):
    verdict = audited(EXPECTED * (1 + rounding * WAVE), EXPECTED).verdict
    assert verdict.headline.startswith("Accepted: ")
    assert any("more closely than chance allows" in finding for finding in verdict.findings)
