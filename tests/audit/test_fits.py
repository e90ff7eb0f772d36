"""A fit is audited as it was fitted, or not at all."""

import numpy as np
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.audit import Auditing, audit_mortality
from frailgrad.experience import Cells, Lives, Strata
from frailgrad.fitting import fit
from frailgrad.samples.lives import LivesSample

AGE, YEAR = (x.ravel() for x in np.meshgrid(np.arange(60, 80), np.arange(2015, 2021)))
RANDOM = np.random.default_rng(1)
DEATHS = RANDOM.poisson(50 * np.exp(0.1 * (AGE - 60) - 0.03 * (YEAR - 2015)))
BY_YEAR = Strata.of(AGE, DEATHS, [5000] * 120, year=YEAR)
CELLS = BY_YEAR.cells
ENTRY, WAIT = RANDOM.uniform(60, 70, 3000), RANDOM.exponential(20, 3000)
SPELLS = ENTRY, ENTRY + np.minimum(WAIT, 10), WAIT < 10


def chi_square(audited):
    return audited.tests.set_index("test").loc["chi_square"]


def test_a_fit_counts_its_own_parameters_unless_told_otherwise():
    law = fit(CELLS, "gompertz")
    assert chi_square(audit_mortality(CELLS, law))["df"] == 20 - 2
    assert chi_square(audit_mortality(CELLS, law, 0))["df"] == 20
    assert chi_square(audit_mortality(CELLS, law.mortality()))["df"] == 20


def test_a_fit_keeps_its_variance_ratio_unless_the_settings_have_one():
    law = fit(CELLS, "gompertz", overdispersion=2.5)
    assert audit_mortality(CELLS, law).dispersion == 2.5
    assert audit_mortality(CELLS, law, settings=Auditing(significance=0.01)).dispersion == 2.5
    assert audit_mortality(CELLS, law, settings=Auditing(overdispersion="none")).dispersion == 1
    assert audit_mortality(CELLS, law.mortality()).dispersion == 1


def test_a_fit_by_amounts_is_audited_by_amounts():
    amount = np.where(np.arange(3000) % 2, 1000.0, 5000.0)
    strata = LivesSample(Lives(*SPELLS, amount=amount)).strata()
    audited = audit_mortality(strata, fit(strata, "exponential", weight="amounts"))
    assert audited.by_band["actual"].iloc[-1] == approx(amount[WAIT < 10].sum())


def test_a_trend_is_audited_year_by_year_or_refused():
    trend = fit(BY_YEAR, "gompertz", trend=True)
    audited = audit_mortality(BY_YEAR, trend)
    assert audited.by_band["ratio"].iloc[-1] == approx(1)
    assert chi_square(audited)["df"] == 20 - 2
    assert chi_square(audit_mortality(BY_YEAR, trend, 0))["df"] == 20
    with pytest.raises(InputError, match="has a trend, and these cells have no calendar years"):
        audit_mortality(CELLS, trend)
    assert audit_mortality(CELLS, trend.mortality(), 3).by_band["ratio"].iloc[-1] > 1.05


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"covariates": {"smoker": np.arange(3000) % 2}}, {}, r"has covariates \(smoker\)"),
        ({"cluster": np.arange(3000) % 30}, {"frailty": "gamma"}, "a frailty for each cluster"),
        ({}, {"select_period": 1}, "has select effects, and these cells have no durations"),
    ],
)
def test_a_fit_that_cells_cannot_test_is_refused(columns, options, message):
    fitted = fit(Lives(*SPELLS, **columns), "exponential", **options)
    with pytest.raises(InputError, match=message):
        audit_mortality(Cells.of([60, 61], [5, 6], [99, 99]), fitted)
