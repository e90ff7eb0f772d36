import numpy as np
import pytest
from scipy.stats import ks_2samp

from frailgrad.errors import InputError
from frailgrad.experience import read_experience
from frailgrad.files import write_csv
from frailgrad.models.baselines import Gompertz
from frailgrad.models.frailties import Gamma, NoncentralGamma
from frailgrad.models.joint import JointModel
from frailgrad.simulation import simulate_couples

LAW = Gompertz(2e-5, 0.1)
MODEL = JointModel(LAW, LAW, Gamma(1.5), ("male", "female"))


@pytest.mark.parametrize("years", [15, 40])
def test_lifetimes_are_those_of_couples_born_with_a_frailty_who_both_reached_entry(years):
    rng = np.random.default_rng(1)
    loads = rng.exponential(size=(2, 200_000)) / rng.gamma(1 / 1.5, 1.5, 200_000)
    deaths = np.log1p(loads * 0.1 / 2e-5) / 0.1
    entry = np.array([[80], [75]])
    expected = np.minimum(deaths[:, np.all(deaths > entry, axis=0)] - entry, years)

    table = simulate_couples(MODEL, 50_000, entry_ages=(80, 80), age_gaps=(-5, -5), years=years)
    lived = (table["exit_age"] - table["entry_age"]).to_numpy().reshape(-1, 2).T
    for statistic in (lambda t: t[0], lambda t: t[1], lambda t: t[0] - t[1]):
        assert ks_2samp(statistic(lived), statistic(expected)).pvalue > 0.01


def test_a_study_reads_the_couples_and_knows_that_they_are_simulated(tmp_path):
    table = simulate_couples(MODEL, 200, seed=3)
    assert table.equals(simulate_couples(MODEL, 200, seed=3))
    assert not table.equals(simulate_couples(MODEL, 200, seed=4))
    write_csv(tmp_path / "couples.csv", table)
    experience = read_experience(tmp_path / "couples.csv")
    assert experience.summary["origin"] == "simulated"
    np.testing.assert_allclose(experience.couples().second.exit, table["exit_age"][1::2])


def test_couples_without_frailty_to_die_of_are_censored():
    model = JointModel(LAW, LAW, NoncentralGamma(2.0))
    table = simulate_couples(model, 4000, entry_ages=(0, 0), age_gaps=(0, 0), years=np.inf)
    assert set(table.loc[table["died"] == 0, "exit_age"]) == {130}
    assert 1 - table["died"].mean() == pytest.approx(np.exp(-2 / 2.0), abs=0.03)


@pytest.mark.parametrize(
    "options", [{"years": 0}, {"entry_ages": (70, 60)}, {"entry_ages": (2, 9)}]
)
def test_impossible_plans_are_refused(options):
    with pytest.raises(InputError):
        simulate_couples(MODEL, 10, **options)
