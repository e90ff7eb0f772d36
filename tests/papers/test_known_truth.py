"""Each claim on data that are made with it true, and with it false. The second verdict must follow.

A verdict is y (holds), n (does not hold), = (a tie) or ? (cannot be told). A claim that is false
because there is nothing to find must be a tie.
"""

import numpy as np
import pandas as pd
import pytest

from frailgrad.models.baselines import GeneralizedExponential, Gompertz
from frailgrad.models.frailties import Gamma, NoFrailty, PositiveStable
from frailgrad.models.joint import JointModel
from frailgrad.papers.rate_tables import TableRefits
from frailgrad.simulation import simulate_couples

LAPLACE = {
    "none": lambda h, v: h,
    "gamma": lambda h, v: np.log1p(v * h) / v,
    "noncentral": lambda h, v: h / (1 + v * h / 2),
}
BASELINES = {
    "gompertz": lambda x: 3e-4 * np.expm1(0.1 * x),
    "steep": lambda x: np.exp(0.2 * (x - 80)),
    "weibull": lambda x: (x / 80) ** 9,
    "exponential": lambda x: -np.log1p(-((-np.expm1(-0.1 * x)) ** 1500)),
}


def rates(ages, baseline, frailty="none", variance=0.0, multiple=1.0):
    """q by age, from the closed forms above."""
    edges = np.append(ages, ages[-1] + 1).astype(float)
    hazard = LAPLACE[frailty](BASELINES[baseline](edges), variance)
    return pd.Series(-np.expm1(-multiple * np.diff(hazard)), pd.Index(ages, name="age"), name="qx")


@pytest.fixture
def verdicts(recompute, tmp_path):
    """The two verdicts on a claim, which is named by some of its words."""

    def run(name, **frames):
        for key, frame in frames.items():
            frame.to_csv(tmp_path / f"{key}.csv", index=bool(frame.index.name))
        rerun = recompute(name, **{key: tmp_path / f"{key}.csv" for key in frames})
        pairs = zip(*rerun.verdicts(), strict=True)
        return dict(zip((c.claim for c in rerun.paper.conclusions), pairs, strict=True))

    return run


def second(found, *claims):
    return "".join(next(x[1] for claim, x in found.items() if words in claim) for words in claims)


RAISED = "understates the", "understates life", "also raise", "Adjusting"


@pytest.mark.parametrize(
    ("frailty", "raised", "best"),
    [("noncentral", "yyyy", "yy"), ("gamma", "yyyy", "nn"), ("none", "====", "==")],
)
def test_2013_on_a_table_with_and_without_frailty(verdicts, frailty, raised, best):
    """The law is steep, so that the frailty is worth more than the 1% that is a tie."""
    table = rates(np.arange(40, 100), "steep", frailty, 1.5)
    found = verdicts("2013-pensions", ke_table=table, insurer_table=table)
    assert second(found, *RAISED) == raised
    assert second(found, "follows", "correlates") == best


def test_2013_is_not_misled_by_a_bend_that_the_oldest_ages_undo(verdicts):
    table = rates(np.arange(40, 100), "steep", "gamma", 1.5)
    table.loc[81:] = 0.6
    found = verdicts("2013-pensions", ke_table=table, insurer_table=table)
    assert second(found, *RAISED, "close") == "nnnnn"


@pytest.mark.parametrize(("variance", "expected"), [(0.05, "yy"), (1.5, "ny")])
def test_2013_on_whether_the_frailty_matters(verdicts, variance, expected):
    table = rates(np.arange(40, 100), "steep", "noncentral", variance)
    assert (
        second(verdicts("2013-pensions", insurer_table=table), "matters little", "close")
        == expected
    )


@pytest.mark.parametrize(
    ("frailty", "multiple", "raised", "close", "best"),
    [
        ("noncentral", 1, "yyyy", "yy", "y"),
        ("gamma", 1, "yyyy", "yy", "n"),
        ("none", 1, "====", "yy", "="),
        ("none", 0.6, "====", "nn", "="),
    ],
)
def test_2019_fits_one_table_and_is_judged_on_the_other(
    verdicts, frailty, multiple, raised, close, best
):
    standard, insurer = (
        rates(np.arange(55, 100), "weibull", frailty, 1.0, x) for x in (1, multiple)
    )
    found = verdicts("2019-mixture", ke_rates=standard, aki_rates=insurer)
    assert second(found, *RAISED) == raised
    assert second(found, "liability is close", "rates are close") == close
    assert second(found, "follows") == best


@pytest.mark.parametrize(("noisy", "expected"), [("ke_rates", "y"), ("neither", "n")])
def test_2019_on_which_correlates_better(verdicts, noisy, expected):
    """A refit gains by smoothing the standard table, unless the insurer shares its zigzag."""
    smooth = rates(np.arange(55, 100), "weibull", "noncentral", 1.0)
    rough = smooth * (1 + 0.25 * (-1) ** np.arange(len(smooth)))
    insurer = smooth if noisy == "ke_rates" else rough
    assert (
        second(verdicts("2019-mixture", ke_rates=rough, aki_rates=insurer), "correlate") == expected
    )


def deaths(q, lives=50_000, seed=1):
    return pd.DataFrame(
        {"deaths": np.random.default_rng(seed).binomial(lives, q), "initial_exposure": lives},
        q.index,
    )


TERM_CLAIMS = "fits the insurer's", "better than gamma", "higher hazard", "dearer", "Heterogeneity"
AGES = np.arange(50, 110)


@pytest.mark.parametrize("name", ["2021-graduation", "2023-rating-up"])
@pytest.mark.parametrize(
    ("frailty", "expected"), [("noncentral", "yynny"), ("gamma", "nnnny"), ("none", "y====")]
)
def test_term_assurance_under_each_frailty(verdicts, name, frailty, expected):
    found = verdicts(name, term_experience=deaths(rates(AGES, "gompertz", frailty, 0.6)))
    assert second(found, *TERM_CLAIMS) == expected


@pytest.mark.parametrize(("baseline", "expected"), [("weibull", "y"), ("exponential", "=")])
def test_term_assurance_on_each_baseline(verdicts, baseline, expected):
    found = verdicts("2023-rating-up", term_experience=deaths(rates(AGES[:40], baseline)))
    assert second(found, "Weibull") == expected


def test_too_few_deaths_decide_nothing(verdicts):
    found = verdicts(
        "2023-rating-up",
        term_experience=deaths(rates(AGES[:30], "gompertz", "noncentral", 0.6), lives=100),
    )
    assert set(second(found, *TERM_CLAIMS)) <= set("=?")


def couples(first, other, frailty, count=3000, seed=0):
    model = JointModel(first, other, frailty, ("male", "female"))
    return simulate_couples(model, count, entry_ages=(55, 85), years=15, seed=seed)


GOMPERTZ = Gompertz(2e-5, 0.105), Gompertz(6e-6, 0.112)
COUPLE_CLAIMS = "misprices", "relative risk", "fits better", "fits the data"


@pytest.mark.parametrize(
    ("laws", "frailty", "expected"),
    [
        ((Gompertz(2e-8, 0.19), Gompertz(6e-9, 0.195)), PositiveStable(0.5), "yynn"),
        (GOMPERTZ, Gamma(1.0), "yn"),
        (
            (GeneralizedExponential(0.12, 8000), GeneralizedExponential(0.11, 8000)),
            NoFrailty(),
            "==yy",
        ),
    ],
)
def test_couples_under_each_dependence(verdicts, laws, frailty, expected):
    found = verdicts("2022-joint-life", couples=couples(*laws, frailty))
    assert second(found, *COUPLE_CLAIMS).startswith(expected)


def test_independent_couples_give_ties_by_either_method(verdicts):
    found = verdicts("2022-joint-life", couples=couples(*GOMPERTZ, NoFrailty(), count=600))
    assert list(found.values())[:4] == [("=", "=")] * 4


def test_a_refit_finds_the_variance_that_made_the_rates():
    table = rates(np.arange(50, 100), "gompertz", "noncentral", 0.3)
    fitted = TableRefits(table, "gompertz", "the table").fits["noncentral_gamma"]
    assert fitted.estimates["variance"] == pytest.approx(0.3, rel=1e-3)
