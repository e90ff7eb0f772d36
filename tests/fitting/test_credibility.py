import numpy as np
import pytest
from pytest import approx
from scipy import stats

from frailgrad.experience.samples import Cells
from frailgrad.fitting import fit
from frailgrad.fitting.credibility import (
    Deaths,
    blended_table,
    buhlmann,
    buhlmann_straub,
    limited_fluctuation,
)
from frailgrad.models import Table
from frailgrad.samples.cells import cell_sample
from frailgrad.settings.fitting import Credibility

AGES = np.arange(60, 90)
TABLE = Table(np.arange(121.0), 3e-5 * np.exp(0.1 * np.arange(120)))


def test_the_society_of_actuaries_example_by_count():
    cells = Cells.of([60], [210 + 49 + 11 + 3], [12_800 + 3200 + 800 + 200], basis="initial")
    deaths = Deaths.of(cell_sample(cells), Table.from_q([60], [0.01588]), 1.0)
    assert limited_fluctuation(deaths, Credibility()).credibility == approx(0.50634, abs=5e-6)


@pytest.mark.parametrize(
    ("actual", "dispersion", "wanted"),
    [(0, 1, 0), (1082.2 / 4, 1, 0.5), (1082.2, 4, 0.5), (2e3, 1, 1)],
)
def test_full_credibility_takes_1082_poisson_deaths(actual, dispersion, wanted):
    blend = limited_fluctuation(Deaths(actual, 500, 0, dispersion), Credibility())
    assert blend.credibility == approx(wanted, abs=1e-4)
    assert blend.ratio == approx(wanted * actual / 500 + 1 - wanted, abs=1e-3)


def test_buhlmanns_ratio_is_the_posterior_mean_of_a_gamma_level():
    posterior = stats.gamma(25 + 200, scale=1 / (25 + 160))
    blend = buhlmann(Deaths(200, 160), Credibility(credibility_spread=0.2))
    assert blend.ratio == approx(posterior.mean())
    assert blend.variance == approx(posterior.var(), rel=0.05)


def test_the_spread_among_groups_is_recovered_and_beats_their_own_ratios():
    random = np.random.default_rng(1)
    expected, true = random.uniform(5, 60, 3000), random.gamma(16, 1.3 / 16, 3000)
    actual = random.poisson(expected * true)
    blends = buhlmann_straub(list(map(Deaths, actual, expected)), Credibility())
    wanted = expected / (expected + 16 / 1.3)
    assert [blend.credibility for blend in blends] == approx(wanted, abs=0.03)
    blended = np.array([blend.ratio for blend in blends])
    assert np.mean((blended - true) ** 2) < 0.7 * np.mean((actual / expected - true) ** 2)


@pytest.mark.parametrize("basis", ["central", "initial"])
def test_the_blended_table_expects_the_blended_deaths(basis):
    sample = cell_sample(Cells.of(AGES, np.full(30, 7), np.full(30, 80), basis=basis))
    blend = limited_fluctuation(Deaths.of(sample, TABLE, 1.0), Credibility())
    rates = blended_table(sample, sample, TABLE, blend).mortality()
    by_hand = rates.hazard(AGES + 0.5) if basis == "central" else rates.q(AGES)
    assert 80 * by_hand.sum() == approx(blend.ratio * blend.deaths.expected)


def test_a_multiple_and_a_tilt_come_back(exact_cells):
    cells = exact_cells(lambda age: 0.8 * np.exp(0.01 * (age - 70)) * TABLE.hazard(age))
    assert fit(cells, "tilted_table", table=TABLE).estimates == approx({"ratio": 0.8, "tilt": 0.01})
