import numpy as np
import pytest
from scipy import stats

from frailgrad.fitting.result import Fit, Parameter
from frailgrad.models import Model
from frailgrad.models.baselines import Gompertz
from frailgrad.papers.verdicts import (
    AIC_TIE,
    FAILS,
    HOLDS,
    TIE,
    UNKNOWN,
    degenerate,
    has_least_criterion,
    is_best,
    outcome,
)


@pytest.mark.parametrize(
    ("leads", "expected"),
    [
        ([0.009, -0.009], TIE),
        ([0.011, -0.009], HOLDS),
        ([0.5, -0.011], FAILS),
        ([np.nan], UNKNOWN),
    ],
)
def test_the_rule_for_ties(leads, expected):
    assert outcome(leads) == expected


@pytest.mark.parametrize(
    ("leads", "expected"),
    [([0.05, 0.0], TIE), ([0.07, 0.0], HOLDS), ([0.07, -0.02], TIE), ([0.5, -0.07], FAILS)],
)
def test_a_gap_within_its_sampling_error_is_a_tie(leads, expected):
    assert outcome(leads, errors=0.03) == expected


@pytest.mark.parametrize(
    ("own", "other", "expected"),
    [(600, 602.1, TIE), (0.5, 0.51, HOLDS), (0.0, 0.0, TIE), (0.0, 0.1, HOLDS)],
)
def test_scores_tie_by_the_same_rule(own, other, expected):
    assert is_best({"own": own, "other": other}, "The error").outcome == expected


@pytest.mark.parametrize(
    ("aics", "expected"),
    [
        ([600, 603.9], TIE),
        ([600, 604.1], HOLDS),
        ([600, 650, 603], TIE),
        ([-80, -85], FAILS),
        ([600, 650, np.nan], UNKNOWN),
        ([600, 590, np.nan], FAILS),
    ],
)
def test_a_criterion_must_lead_every_rival(aics, expected):
    assert has_least_criterion(dict(zip("abc", aics, strict=False)), "The AIC").outcome == expected


def test_chance_gives_the_wrong_model_such_a_lead_at_most_once_in_forty():
    """Twice the log-likelihood ratio has a mean of d for the true model, and a variance of 4 d."""
    distances = np.linspace(0.1, 50, 500)
    assert stats.norm.cdf(-AIC_TIE, distances, 2 * np.sqrt(distances)).max() < 1 / 40


@pytest.mark.parametrize(
    ("alpha", "converged", "fault"),
    [
        (3e-5, True, ""),
        (3e-5, False, "it has no single maximum"),
        (0.05, True, "only 0.007 of its births reach age 24"),
        (1e-120, True, ""),
    ],
)
def test_what_makes_a_fit_degenerate(alpha, converged, fault):
    fit = Fit(
        name="gompertz",
        likelihood="poisson",
        observations=40,
        converged=converged,
        model=Model(Gompertz(alpha, 0.1)),
        parameters=(Parameter("alpha", alpha), Parameter("variance", 0.0)),
    )
    assert degenerate(fit, 24) == fault
