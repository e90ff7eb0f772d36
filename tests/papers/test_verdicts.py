import numpy as np
import pandas as pd
import pytest

from frailgrad.fitting.result import Fit, Parameter
from frailgrad.models import Model
from frailgrad.models.baselines import Gompertz
from frailgrad.papers.table_conclusions import PROPOSED, TableClaims, expectation
from frailgrad.papers.verdicts import FAILS, HOLDS, TIE, UNKNOWN, degenerate, is_best, outcome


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
    ("what", "own", "other", "expected"),
    [
        ("The AIC", 600, 601.9, TIE),
        ("The AIC", 600, 602.1, HOLDS),
        ("The DIC", -80, -83, FAILS),
        ("The error", 600, 602.1, TIE),
        ("The error", 0.5, 0.51, HOLDS),
        ("The error", 0.0, 0.0, TIE),
        ("The error", 0.0, 0.1, HOLDS),
    ],
)
def test_scores_tie_by_the_same_rule(what, own, other, expected):
    scores = {"own": own, "other": other}
    assert is_best(scores, what, criterion=what != "The error").outcome == expected


@pytest.mark.parametrize(
    ("alpha", "converged", "fault"),
    [
        (3e-5, True, ""),
        (3e-5, False, "it has no single maximum"),
        (0.05, True, "only 0.007 of its births reach age 24"),
        (1e-120, True, "its alpha is 1e-120"),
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


def test_a_refit_finds_the_frailty_that_made_the_rates():
    ages = pd.Index(range(50, 100))
    cumulative = 3e-4 * np.expm1(0.1 * np.arange(50, 101))
    qx = pd.Series(-np.expm1(-np.diff(cumulative / (1 + 0.15 * cumulative))), ages)
    curves = pd.DataFrame({PROPOSED: 2 * qx, "gamma": qx})
    claims = TableClaims(qx, qx, curves, "gompertz", expectation, 99)
    judged = claims.follows_best("", "gamma")
    assert (judged.own_terms.outcome, judged.refitted.outcome) == (FAILS, HOLDS)
    assert claims.fits[PROPOSED].estimates["variance"] == pytest.approx(0.3, rel=1e-3)
