import numpy as np
import pandas as pd
from pytest import approx

from frailgrad.audit import actual_over_expected

DEATHS = pd.DataFrame(
    {"year": [2020, 2020, 2021, 2022], "actual": [4, 6, 0, 3], "expected": [3, 5, 2, np.nan]}
)


def test_limits_are_garwoods():
    """His 95% limits are 4.795 to 18.390 for a count of 10, and 0 to 3.689 for none."""
    table = actual_over_expected(DEATHS, "year").set_index("year")[["ratio", "lower", "upper"]]
    assert (8 * table.loc[2020]).tolist() == approx([10, 4.795, 18.390], abs=5e-4)
    assert (2 * table.loc[2021]).tolist() == approx([0, 0, 3.689], abs=5e-4)


def test_missing_expected_deaths_give_no_ratio_rather_than_a_wrong_one():
    assert actual_over_expected(DEATHS)["ratio"].isna().all()


def test_two_policies_a_life_give_the_limits_of_the_lives():
    policies = pd.DataFrame({"actual": [20], "expected": [16]})
    limits = actual_over_expected(policies, dispersion=2).loc[0, ["lower", "upper"]]
    assert (8 * limits).tolist() == approx([4.795, 18.390], abs=5e-4)


def test_bands_and_the_total(audited):
    table = audited(np.arange(12) + 10, 10, age_band_width=5).by_band
    assert table["ages"].tolist() == ["40-44", "45-49", "50-51", "all"]
    assert table["ratio"].tolist() == approx([1.2, 1.7, 2.05, 1.55])
