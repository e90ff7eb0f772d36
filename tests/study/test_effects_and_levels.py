"""`covariate_effect` and nested clusters in a study: its settings, ratings, refusals and words."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.cli.arguments import parser
from frailgrad.cli.study import study_from
from frailgrad.experience import Lives
from frailgrad.fitting import fit
from frailgrad.settings.stages import ModelNames
from frailgrad.study.model_names import check_model_names

QUICK = {"whittaker_henderson": False, "valuation_ages": 70}


def from_flags(words):
    return study_from(parser().parse_args(["run", *words.split()]))


@pytest.fixture(scope="module")
def members():
    """Employers differ and schemes do not. Smokers have an added hazard of 0.03."""
    random, rows = np.random.default_rng(5), np.arange(1440)
    entry, smoker = random.uniform(55, 90, 1440), rows % 5 < 2
    frailty = np.array([0.4, 1.0, 1.6])[rows % 3]
    death = np.log(np.exp(0.1 * entry) + random.exponential(size=1440) / frailty / 3e-4) / 0.1
    death = np.minimum(death, entry + random.exponential(size=1440) / (0.03 * smoker + 1e-12))
    exit = np.minimum(death, entry + 10)
    spells = {"entry_age": entry, "exit_age": exit, "died": 1 * (death == exit)}
    labels = {"scheme": rows // 360, "employer": np.array(["01", "02", "03"])[rows % 3]}
    return pd.DataFrame({**spells, **labels, "smoker": 1 * smoker})


@pytest.mark.parametrize(
    ("words", "cluster"),
    [
        ("--cluster scheme a.csv", "scheme"),
        ("a.csv --cluster scheme employer", ("scheme", "employer")),
        ("--cluster scheme employer a.csv", ("scheme", "employer")),
        ("a.csv --cluster scheme --cluster employer", ("scheme", "employer")),
    ],
)
def test_the_flag_takes_one_column_or_two(words, cluster):
    study = from_flags(words)
    assert (study.files, study.cluster) == (["a.csv"], cluster)
    assert (study.frailties == ["none", "gamma"]) == (cluster != "scheme")


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        ("--cluster a b c", "name one column, or two"),
        ("--cluster a A", "named twice"),
        ("--cluster a b --frailties all", "`frailties` cannot have"),
        ("--cluster a b --set frailty_variance=0.1", "`frailty_variance` cannot hold"),
        ("--covariate-effect additive", "how `covariates` act, and there are none"),
        ("--covariates x --covariate-effect additive --set select=auto", "with `select: auto`"),
        ("--covariates x --covariate-effect accelerated --trend", "cannot go with `trend`"),
    ],
)
def test_settings_that_are_refused_before_any_file_is_read(words, refusal):
    with pytest.raises(InputError, match=refusal):
        check_model_names(ModelNames.of(from_flags(f"a.csv {words}").model_dump()))


def test_both_levels_are_rated_under_their_own_names(study, members, page):
    results = study(members, cluster=["scheme", "employer"], frailties="gamma", **QUICK)
    schemes, employers = results.table("cluster_frailty"), results.table("subcluster_frailty")
    assert list(schemes["frailty"]) == [1] * 4 and schemes["lower"].isna().all()
    deaths = members.groupby([members["scheme"].astype(str), "employer"])["died"].sum()
    assert dict(employers.set_index(["cluster_name", "subcluster_name"])["actual"]) == dict(deaths)
    # With no outer frailty, each rating is Bühlmann's.
    k = 1 / results.table("parameters").set_index("parameter")["estimate"]["inner_variance"]
    credible = (k + employers["actual"]) / (k + employers["expected"])
    assert list(employers["frailty"]) == approx(list(credible))
    words = page(results)
    assert "no frailty that varies by scheme" in words
    assert "Experience rating by employer within scheme" in words and "3 / 01" in words


def test_a_time_ratio_is_called_one_and_reaches_the_portfolio(study, members, page, tmp_path):
    policies = pd.DataFrame({"age": 70, "smoker": [0, 1], "amount": 1, "product": "annuity_due"})
    policies.to_csv(tmp_path / "policies.csv", index=False)
    settings = {"covariates": "smoker", "covariate_effect": "accelerated", "frailties": "gamma"}
    results = study(members, **settings, **QUICK, portfolio=str(tmp_path / "policies.csv"))
    words = page(results)
    assert "effect is a log time ratio" in words and "effect is a log hazard" not in words
    assert "Aalen's additive regression" in words
    assert set(results.table("aalen")["covariate"]) == {"(baseline)", "smoker"}

    # The basis without frailty is fitted afresh, and must be accelerated too.
    columns = (members[name].to_numpy() for name in ("entry_age", "exit_age", "died"))
    lives = Lives(*columns, {"smoker": members["smoker"].to_numpy()})
    alpha, beta, effect = fit(lives, "gompertz", covariate_effect="accelerated").estimates.values()
    years, pace = np.arange(51), np.exp([[0], [-effect]])
    accrued = alpha / beta * (np.exp(beta * pace * (70 + years)) - np.exp(beta * pace * 70))
    values = results.table("portfolio_comparison").set_index(["basis", "product"])["value"]
    assert values["without frailty", "all"] == approx((np.exp(-accrued) @ 1.05**-years).sum())


def test_a_life_or_a_policy_with_a_negative_hazard_is_not_valued(study, members, tmp_path):
    settings = {"covariates": "smoker", "covariate_effect": "additive", **QUICK}
    with pytest.raises(InputError) as refusal:
        study(members, **settings, valued_life={"smoker": -1})
    assert "(smoker = -1) has a negative hazard at age 55" in str(refusal.value)

    policies = {"age": [60, 60, 90], "smoker": [0, -1, -1], "amount": 1, "product": "annuity_due"}
    pd.DataFrame(policies).to_csv(tmp_path / "policies.csv", index=False)
    portfolio = {"file": str(tmp_path / "policies.csv"), "max_rejected": 1}
    young = {"valued_life": {"smoker": -0.1}, "valuation_ages": [20, 70]}
    results = study(members, **settings | young, portfolio=portfolio)
    assert list(results.table("epv")["value"].isna()) == [True, False]
    assert list(results.table("portfolio_rejected")["line"]) == [3]
    assert len(results.table("liabilities")) == 2
