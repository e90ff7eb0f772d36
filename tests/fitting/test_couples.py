import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import gamma, kendalltau

from frailgrad.errors import InputError
from frailgrad.experience import Couples, Lives
from frailgrad.fitting import Fit, fits_table, frailty_tests_table, select
from frailgrad.fitting.bayes import sample_posterior
from frailgrad.fitting.concordance import Concordance
from frailgrad.fitting.couples import couple_candidates, fit_couples, modal_ages_table
from frailgrad.models import Table
from frailgrad.models.baselines import Gompertz
from frailgrad.models.dependence import CorrelatedGamma
from frailgrad.models.frailties import Gamma, PositiveStable, PowerVariance
from frailgrad.models.joint import JointModel
from frailgrad.samples.couples import CoupleSample
from frailgrad.settings.bayes import Bayes
from frailgrad.settings.fitting import Fitting, JointLives
from frailgrad.simulation import simulate_couples

LAWS = Gompertz(2e-5, 0.1), Gompertz(3e-6, 0.12)
FROM_BIRTH = {"entry_ages": (0, 0), "age_gaps": (0, 0)}
COPULA = JointModel(*LAWS, PositiveStable(0.6), margins_kept=True)


def simulated(model, count, **plan):
    table = simulate_couples(model, count, **plan)
    columns = [table[name].to_numpy() for name in ("entry_age", "exit_age")] + [table["died"] == 1]
    return Couples(*(Lives(*(np.asarray(c)[life::2] for c in columns)) for life in (0, 1)))


def fitted(couples, frailties, baselines="gompertz", two_stage=False, table=None, **settings):
    settings = Fitting(baselines=baselines, frailties=frailties, **settings)
    fits = fit_couples(couples, settings, table, joint=JointLives(two_stage=two_stage))
    return {fit.name: fit for fit in fits}


@pytest.fixture(scope="module")
def couples():
    return simulated(JointModel(*LAWS, Gamma(0.6)), 600, years=20)


@pytest.fixture(scope="module")
def fits(couples):
    return fitted(couples, ["none", "gamma", "correlated_gamma"], ["gompertz", "makeham"], True)


@pytest.fixture(scope="module")
def canadian(reference):
    table = pd.read_csv(reference / "canlifins.csv")

    def lives(sex):
        entry, death = (table[name + sex].to_numpy() for name in ("EntryAge", "DeathTime"))
        return Lives(entry, entry + np.where(death > 0, death, table["AnnuityExpiredM"]), death > 0)

    frailties = ["none", "gamma", "noncentral_gamma", "positive_stable"]
    return fitted(Couples(lives("M"), lives("F"), ("male", "female")), frailties)


@pytest.mark.parametrize(
    ("name", "modes", "dependence", "loglik"),
    [
        ("gompertz", [86.369, 9.831, 92.163, 8.112], [], -6969.309 - 3064.442),
        ("gompertz_gamma", [84.131, 8.121, 89.212, 7.016], [0.5515], -10015.264),
        ("gompertz_noncentral_gamma", [84.950, 8.643, 90.247, 7.368], [0.3077], -10020.404),
        ("gompertz_positive_stable", [85.948, 6.707, 90.003, 6.018], [0.6651], -9979.564),
    ],
)
def test_the_canadian_couples_have_their_reference_fits(canadian, name, modes, dependence, loglik):
    fit = canadian[name]
    assert modal_ages_table([fit])[["m", "s"]].to_numpy().ravel() == pytest.approx(modes, abs=5e-4)
    assert list(fit.model.frailty.values().values()) == pytest.approx(dependence, abs=5e-5)
    assert fit.loglik == pytest.approx(loglik, abs=5e-4)


def test_the_likelihood_is_the_integral_over_the_frailty():
    entry, exit = (
        np.array([[60, 0, 70, 81], [58, 65, 75, 80.0]]),
        np.array([[75, 88, 91, 83.0]] * 2),
    )
    died = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], bool)

    def chance(ages, deaths):
        load = sum(law.cumulative_hazard(age) for law, age in zip(LAWS, ages, strict=True))
        rates = [np.exp(law.log_hazard(age)) for law, age in zip(LAWS, ages, strict=True)]
        density = gamma(2, scale=0.5).pdf
        mean = quad(lambda z: z ** sum(deaths) * np.exp(-z * load) * density(z), 0, np.inf)[0]
        return mean * np.prod(rates, where=deaths)

    alive = [False, False]
    expected = [chance(exit[:, i], died[:, i]) / chance(entry[:, i], alive) for i in range(4)]
    likelihood = CoupleSample(Couples(*map(Lives, entry, exit, died)))
    assert likelihood(JointModel(*LAWS, Gamma(0.5))) == pytest.approx(np.log(expected).sum(), 1e-9)


def test_no_value_is_given_where_rounding_would_hide_the_exposure(couples):
    spent = Gompertz(1e186, -5.6)
    assert np.isnan(CoupleSample(couples)(JointModel(spent, spent)))


def test_the_grids_give_the_exact_likelihood_on_fewer_points():
    model = JointModel(*LAWS, PositiveStable(0.7))
    exact = CoupleSample(simulated(model, 6000, years=25))
    *grids, last = exact.versions(model)
    assert last is exact
    assert grids[0].size < exact.size / 10
    assert [grid(model) for grid in grids] == pytest.approx([exact(model)] * 3, abs=1e-4)


@pytest.mark.parametrize(
    "frailty", [CorrelatedGamma(1.2, 0.5), PowerVariance(1.0, 0.3)], ids=lambda law: law.name
)
def test_known_parameters_are_recovered_under_late_entry_and_censoring(frailty):
    truth = JointModel(*LAWS, frailty)
    (fit,) = fitted(simulated(truth, 5000, years=30), frailty.name).values()
    assert fit.converged
    for name, value in truth.values().items():
        assert abs(fit.estimates[name] - value) < 3 * fit.parameter(name).se


def test_no_model_scores_below_one_that_it_nests(fits):
    for baseline in ("gompertz", "makeham"):
        kinds = ("", "_gamma", "_correlated_gamma")
        assert np.all(np.diff([fits[baseline + kind].loglik for kind in kinds]) > -1e-6)
    for kind in kinds:
        assert fits["makeham" + kind].loglik > fits["gompertz" + kind].loglik - 1e-6


def test_two_stage_fits_are_shown_but_chosen_only_by_name(fits):
    listed = list(fits.values())
    table = fits_table(listed).set_index("model")
    assert list(table.index[table["rank"].isna()]) == ["gompertz_two_stage", "makeham_two_stage"]
    assert select(listed)[0].name == "gompertz_gamma"
    assert "late entry" in select(listed, "gompertz_two_stage")[0].note
    assert frailty_tests_table(listed)["p_value"].max() < 1e-4


def test_fits_survive_storage_with_their_draws(fits):
    for fit in fits.values():
        stored = Fit.from_json(json.loads(json.dumps(fit.to_json(), allow_nan=False)))
        assert stored.model == fit.model
        drawn = [one.draws(5, 1).survival((80, 80)) for one in (fit, stored)]
        np.testing.assert_array_equal(*drawn)


def test_the_posterior_is_centred_on_the_maximum(couples, fits):
    fit, settings = fits["gompertz_gamma"], Bayes(chains=2, burn_in=40, draws=20)
    variances = sample_posterior(CoupleSample(couples), fit, settings).samples("variance")
    assert np.median(variances) == pytest.approx(fit.estimates["variance"], abs=0.08)
    assert variances.std() == pytest.approx(fit.parameter("variance").se, rel=0.3)


def test_independent_partners_have_no_correlation_and_a_held_variance_no_test():
    couples = simulated(JointModel(*LAWS, CorrelatedGamma(1.0, 0.0)), 3000, years=30, seed=3)
    (fit,) = fitted(couples, "correlated_gamma", frailty_variance=1.0).values()
    assert (fit.converged, fit.n_parameters, fit.frailty_test) == (True, 5, None)
    assert fit.model.frailty == CorrelatedGamma(1.0, 0.0)


def test_one_failure_does_not_stop_the_other_fits(couples):
    short = Table.from_q(np.arange(60, 70), np.full(10, 0.02))
    fits = fitted(couples, "gamma", ["standard_table", "gompertz"], two_stage=True, table=short)
    assert [fit.converged for fit in fits.values()] == [False, True, False, True]
    assert "covers ages 60 to 70" in fits["standard_table_gamma"].note


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"covariates": {"smoker": np.ones(600)}}, "covariates"),
        ({"cluster": np.arange(600)}, "cluster"),
        ({"died": np.zeros(600, bool)}, "No second life dies"),
    ],
)
def test_what_cannot_be_fitted_is_refused(couples, change, message):
    with pytest.raises(InputError, match=message):
        fit_couples(replace(couples, second=replace(couples.second, **change)))


def test_names_and_settings_are_checked_before_any_fit(couples):
    everything = couple_candidates(Fitting(baselines="gompertz", frailties="all"), JointLives())
    assert everything[-1] == (Gompertz, CorrelatedGamma)
    with pytest.raises(InputError, match="neither a rule"):
        couple_candidates(Fitting(select="gompertz_two_stage"), JointLives(two_stage=False))
    with pytest.raises(InputError, match="Use auto"):
        fit_couples(couples, Fitting(likelihood="poisson"))
    assert JointLives(couple_ages=[65, 62]).couple_ages == [(65, 62)]
    with pytest.raises(ValueError, match="two ages"):
        JointLives(couple_ages=[65, 62, 70])


def test_with_complete_lifetimes_the_index_is_one_less_kendalls_tau():
    couples = simulated(COPULA, 300, years=130, **FROM_BIRTH)
    fits = fitted(couples, "none", two_stage=True)
    tau = kendalltau(couples.first.exit, couples.second.exit).statistic
    expected = fits["gompertz"].estimates | {"index": 1 - tau}
    assert fits["gompertz_two_stage"].estimates == pytest.approx(expected, rel=1e-12)


def test_comparable_pairs_are_those_that_a_direct_count_finds(couples):
    both, signs = (couples.first, couples.second), []
    for pair in map(list, combinations(range(120), 2)):
        dying = [pair[np.argmin(lives.exit[pair])] for lives in both]
        if all(
            lives.died[row] and lives.entry[pair].max() < lives.exit[row]
            for lives, row in zip(both, dying, strict=True)
        ):
            signs.append(1 if dying[0] == dying[1] else -1)
    few = Couples(*(Lives(x.entry[:120], x.exit[:120], x.died[:120]) for x in both))
    assert sorted(Concordance.of(few).signs) == sorted(signs)


def test_many_couples_are_compared_in_blocks():
    couples = simulated(COPULA, 2500, years=130, **FROM_BIRTH)
    pairs = Concordance.of(couples)
    assert pairs.pairs == 2 * (1250 * 1249 // 2)
    tau = kendalltau(couples.first.exit, couples.second.exit).statistic
    assert pairs.tau == pytest.approx(tau, abs=0.002)


def test_under_censoring_the_index_is_unbiased_and_its_standard_error_right():
    samples = [simulated(COPULA, 500, years=80, seed=seed, **FROM_BIRTH) for seed in range(25)]
    indices = [
        fitted(c, "none", two_stage=True)["gompertz_two_stage"].parameters[-1] for c in samples
    ]
    estimates, errors = np.array([(index.estimate, index.se) for index in indices]).T
    assert estimates.mean() == pytest.approx(0.6, abs=3 * errors.mean() / 25**0.5)
    assert errors.mean() == pytest.approx(estimates.std(ddof=1), rel=0.3)
    # One less the tau of the pairs that were seen would be far too low.
    assert np.mean([1 - Concordance.of(couples).tau for couples in samples]) < 0.5
