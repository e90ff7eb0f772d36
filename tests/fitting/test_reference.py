"""Expected values are from R's survival package (survfit and coxph) and from statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight

from frailgrad.experience.samples import Lives
from frailgrad.fitting.reference import cox, survival_curves


@pytest.fixture(scope="module")
def sundsvall(reference):
    spells = pd.read_csv(reference / "oldmort.csv")
    covariates = {
        "female": spells.sex == "female",
        "industry": spells.region == "industry",
        "rural": spells.region == "rural",
    }
    return Lives(
        *(spells[name].to_numpy() for name in ("enter", "exit", "event")),
        {name: column.to_numpy(float) for name, column in covariates.items()},
    )


@pytest.fixture
def tied():
    """Simulated spells on half years, so that entries, deaths and whole ages all tie."""
    rng = np.random.default_rng(5)
    entry = 60 + rng.integers(0, 12, 400) / 2
    return Lives(entry, entry + rng.integers(1, 14, 400) / 2, rng.random(400) < 0.4)


def spells(*rows):
    entry, exit_, died = np.array(rows, dtype=float).T
    return Lives(entry, exit_, died.astype(bool))


def test_curves_match_r(sundsvall):
    curves = survival_curves(sundsvall).set_index("age")
    expected = {
        "at_risk": [1731, 509, 39],
        "survival": [0.73582857957, 0.31938366985, 0.03527418204],
        "survival_se": [0.008541074159, 0.010520498564, 0.005329569048],
        "cumulative_hazard": [0.3066782802, 1.1407121606, 3.3325780909],
        "cumulative_hazard_se": [0.01160431668, 0.03291692322, 0.15001777280],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(curves.loc[[70, 80, 90], name], values, rtol=1e-9)
    limits = curves.loc[80, ["survival_lower", "survival_upper"]]
    np.testing.assert_allclose(limits, [0.2988587384, 0.3400736854], rtol=1e-9)


def test_kaplan_meier_matches_statsmodels_under_ties(tied):
    curves = survival_curves(tied).set_index("age").loc[61:69]
    peer = SurvfuncRight(tied.exit, tied.died, entry=tied.entry)
    last = np.searchsorted(peer.surv_times, curves.index, side="right") - 1
    np.testing.assert_allclose(curves.survival, peer.surv_prob[last], rtol=1e-12)
    np.testing.assert_allclose(curves.survival_se, peer.surv_prob_se[last], rtol=1e-12)


def test_a_later_start_conditions_on_survival(tied):
    whole, later = survival_curves(tied).set_index("age"), survival_curves(tied, 64)
    np.testing.assert_allclose(later.survival, whole.survival.loc[64:] / whole.survival.loc[64])


def test_a_lone_early_death_does_not_end_the_curve():
    curves = survival_curves(spells((20, 20.5, 1), (21, 22.5, 1), (21, 23.5, 1), (21, 25, 1)))
    assert curves.age.tolist() == [21, 22, 23, 24, 25]
    np.testing.assert_allclose(curves.survival, [1, 1, 2 / 3, 1 / 3, 0])


def test_without_deaths_everyone_survives():
    curves = survival_curves(spells((40.2, 43.1, 0), (41, 42, 0)))
    assert curves.survival.tolist() == curves.survival_lower.tolist() == [1, 1, 1, 1]


def test_cox_matches_r(sundsvall):
    table = cox(sundsvall)
    np.testing.assert_allclose(
        table.estimate, [-0.1866833313, 0.2119961442, 0.051647054], rtol=1e-7
    )
    np.testing.assert_allclose(table.se, [0.04586481342, 0.08493689894, 0.0826681083], rtol=1e-7)


def test_cox_matches_statsmodels_under_ties(tied):
    x = np.random.default_rng(6).normal([[1000], [0]], [[50], [1]], (2, 400)) + tied.died / 2
    table = cox(replace(tied, covariates={"a": x[0], "b": x[1]}))
    # It would count a life as at risk at its own age of entry.
    peer = PHReg(tied.exit, x.T, tied.died, entry=tied.entry + 0.01, ties="efron").fit()
    np.testing.assert_allclose([table.estimate, table.se], [peer.params, peer.bse], rtol=1e-6)


def test_cox_leaves_blank_what_cannot_be_estimated(tied):
    x = np.linspace(0, 1, 400)
    spared = (~tied.died & (x < 0.2)).astype(float)
    for covariates in ({"z": np.ones(400)}, {"z": x, "twice": 2 * x}, {"z": spared, "x": x}):
        row = cox(replace(tied, covariates=covariates)).iloc[0]
        assert np.isnan(row.estimate)
        assert row.note.startswith("Not estimable")


def test_cox_has_the_same_columns_without_covariates(tied):
    fitted = cox(replace(tied, covariates={"x": np.arange(400.0)}, cluster=np.arange(400) // 2))
    assert "ignores the clusters" in fitted.note[0]
    assert cox(tied).empty
    assert list(cox(tied)) == list(fitted)
