"""Over-dispersion reaches every stage.

Giving every life four policies adds no information. So a study of those policies that allows for
a variance ratio of 4 must say, in every file, what the study of the lives says.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.experience import Cells, Lives
from frailgrad.fitting import fit, whittaker_henderson
from frailgrad.fitting.bayes import Bayes, sample_posterior

SAME = {
    "exposure": "crude_mu mu_lower mu_upper q_lower q_upper",
    "exposure_by_year": "mu_lower mu_upper",
    "fits": "n_parameters rank",
    "parameters": "estimate se lower upper",
    "frailty_tests": "statistic p_value lower upper",
    "graduation": "graduated_rate deviation lower upper",
    "actual_expected": "ratio lower upper",
    "life_table": "qx ex_lower ex_upper",
    "epv": "value lower upper",
    "survival_curves": "survival survival_lower survival_upper cumulative_hazard_se",
    "cox": "se",
    "cluster_frailty": "frailty lower upper",
    "couple_epv": "value lower upper",
    "couple_survival": "survival_lower survival_upper",
    "kendalls_tau": "observed lower upper",
}
AGES = np.arange(50, 100)


def wavy(seed=1):
    """Deaths whose rates bend, so that the smoother and the frailty have something to find."""
    mean = 2000 * np.exp(-5 + 0.1 * (AGES - 50) - 4e-4 * (AGES - 50) ** 2 + 0.05 * np.sin(AGES / 3))
    return np.random.default_rng(seed).poisson(mean)


def cells(copies):
    years = [
        pd.DataFrame({"year": year, "age": AGES, "deaths": copies * wavy(year)}) for year in (1, 2)
    ]
    return pd.concat(years).assign(central_exposure=copies * 2000)


@pytest.mark.parametrize(
    ("kind", "settings", "files"),
    [
        ("cells", {}, {"exposure_by_year"}),
        ("cells", {"likelihood": "binomial", "select": "whittaker_henderson"}, set()),
        ("lives", {"covariates": "sex"}, {"survival_curves", "cox"}),
        ("lives", {"cluster": "region"}, {"cluster_frailty"}),
        ("lives", {"cluster": "region", "cluster_conditioning": "cluster"}, {"cluster_frailty"}),
        ("couples", {}, {"couple_epv", "couple_survival", "kendalls_tau"}),
    ],
)
def test_four_policies_a_life_say_what_the_lives_say(study, lives, kind, settings, files):
    def run(copies):
        data = cells(copies)
        if kind != "cells":
            few = lives[:800]
            copied = [few.assign(couple_id=few.index // 2 + 1000 * n) for n in range(copies)]
            data = pd.concat(copied).drop(columns=[] if kind == "couples" else "couple_id")
        frailties = ["none", "gamma"]
        return study(data, frailties=frailties, overdispersion=copies, **settings)

    once, fourfold = run(1), run(4)
    assert files <= {name for name in SAME if name in once}
    for name in filter(once.__contains__, SAME):
        for column in SAME[name].split():
            expected, found = (list(results.table(name)[column]) for results in (once, fourfold))
            # Copies die at the same age, and the estimators without a law break such ties.
            tied = name in ("cox", "survival_curves", "couple_survival")
            assert found == approx(expected, 0.02 if tied else 3e-3, 1e-6, True), (name, column)


def test_selection_allows_for_it_and_the_report_says_so(study, page):
    few = cells(4).query("age < 75")
    plain, quasi = (study(few, frailties=["none", "gamma"], overdispersion=x) for x in (1, 40))
    assert plain.record("models")[0]["selected"] == "gompertz_gamma"
    assert quasi.record("models")[0]["selected"] == "gompertz"
    fits = quasi.table("fits")
    assert list(fits["loglik"][:2]) == approx(list(plain.table("fits")["loglik"][:2]))
    assert list(fits["qaic"]) == approx(list(2 * fits["n_parameters"] - fits["loglik"] / 20))
    assert list(fits["qbic"]) == approx(
        list(np.log(25) * fits["n_parameters"] - fits["loglik"] / 20)
    )
    for true in ("lowest QAIC", "QAIC above least", "It allows for over-dispersion", "ratio of 40"):
        assert true in page(quasi) and true not in page(plain)
    for true in ("exact 95% intervals", "does not allow for over-dispersion", "lowest AIC"):
        assert true in page(plain) and true not in page(quasi)


def test_each_group_has_one_estimate_at_every_stage(study):
    data = pd.concat([cells(copies).assign(plan=copies) for copies in (2, 16)])
    results = study(data, by="plan", overdispersion="estimate")
    for verdict in results.record("verdict")["verdicts"]:
        group, ratio = verdict["group"], verdict["dispersion_allowed"]
        assert 0.5 < ratio / int(group["plan"]) < 2
        assert set(results.table("fits", group)["variance_ratio"].round(9)) == {round(ratio, 9)}
        row = results.table("exposure", group).iloc[-1]
        width = 3.92 * np.sqrt(ratio * row["deaths"]) / row["central_exposure"]
        assert row["mu_upper"] - row["mu_lower"] == approx(width, rel=0.03)


def test_an_estimate_that_cannot_be_made_is_a_warning(study, page):
    data = cells(4).query("age < 58")
    warning = "so nothing allows for over-dispersion"
    assert warning in study(data, overdispersion="estimate").summary()
    assert warning not in page(study(data))


@pytest.mark.parametrize("basis", ["central", "initial"])
def test_the_estimate_is_unbiased(basis):
    random, q = np.random.default_rng(3), np.linspace(0.3, 0.6, 50)
    draw = random.poisson if basis == "central" else lambda mean: random.binomial(200, q)
    samples = (Cells.of(AGES, 3 * draw(200 * q), np.full(50, 600), basis) for _ in range(60))
    ratios = [fit(x, "exponential", overdispersion="estimate").dispersion for x in samples]
    assert np.mean(ratios) == approx(3, rel=0.1)


def test_a_studys_posterior_is_as_wide_as_its_standard_errors(study):
    chains = {"chains": 2, "burn_in": 30, "draws": 40, "models": "gompertz_none"}
    data = pd.concat([cells(4).assign(plan="a", deaths=0), cells(4).assign(plan="b")])
    results = study(data, by="plan", overdispersion=4, bayes=chains)
    beta = results.table("posterior", {"parameter": "beta"})
    assert list(beta["plan"]) == ["b"]
    # The information on a Poisson regression's slope is the deaths times the variance of their age.
    ages = cells(1)
    information = ages["deaths"].sum() * np.cov(ages["age"], aweights=ages["deaths"], ddof=0)
    assert beta["sd"].item() == approx(information**-0.5, rel=0.15)


def test_the_library_estimates_it_from_lives_too(lives):
    columns = (np.repeat(lives[name].to_numpy(), 5) for name in ("entry_age", "exit_age", "died"))
    assert 2.5 < fit(Lives(*columns), "gompertz", overdispersion="estimate").dispersion < 10


def test_the_library_allows_for_it_in_posteriors_and_smoothing():
    once, fourfold = (Cells.of(AGES, n * wavy(), np.full(50, n * 2000)) for n in (1, 4))
    chains = Bayes(chains=2, burn_in=30, draws=40)
    found = [
        sample_posterior(data, fit(data, "gompertz", overdispersion=ratio), chains)
        for data, ratio in ((once, 1), (fourfold, 4))
    ]
    assert found[1].samples("beta").std() == approx(found[0].samples("beta").std(), rel=0.05)
    assert found[1].dbar - found[1].deviances.min() == approx(2, abs=0.2)
    assert found[1].dhat - found[0].dhat == approx(found[1].dbar - found[0].dbar, abs=2)
    smoothed = whittaker_henderson(fourfold, overdispersion=4)
    assert smoothed.estimates == approx(whittaker_henderson(once).estimates, rel=1e-3)
