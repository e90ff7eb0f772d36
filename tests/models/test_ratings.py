"""A rating keeps the trend and the select rates of what it rates."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.audit import audit_mortality
from frailgrad.experience import Strata
from frailgrad.fitting import fit
from frailgrad.models import Basis, Rated, select_table

AGES, AHEAD = np.arange(50, 100), np.arange(10)
RATINGS = [(1, 0, 0), (1.5, 0, 0), (1, 0, 3), (1.2, 0.01, -2)]


def force(age, year):
    return 5e-5 * np.exp(0.1 * (age + 0.5) - 0.03 * (year - 2019))


def experience(multiple=1, addition=0, shift=0):
    age, year = np.tile(AGES, 10), np.repeat(np.arange(2010, 2020), 50)
    deaths = 10_000 * (multiple * force(age + shift, year) + addition)
    return Strata.of(age, deaths, np.full(500, 10_000), year=year)


@pytest.fixture(scope="module")
def with_trend():
    return fit(experience(), "gompertz", trend=True)


@pytest.mark.parametrize("rating", RATINGS)
def test_a_rated_fit_follows_its_trend_on_a_basis_and_in_the_audit(with_trend, rating):
    multiple, addition, shift = rating
    rated = Rated(with_trend, *rating)
    cohort = Basis(rated, 2025, "fitted").for_life_aged(65)
    expected = multiple * force(65 + AHEAD + shift, 2025 + AHEAD) + addition
    assert list(cohort.hazard(65.5 + AHEAD)) == approx(list(expected), rel=1e-5)
    audited = audit_mortality(experience(*rating), rated)
    assert audited.by_band["ratio"].iloc[-1] == approx(1, abs=1e-5)


@pytest.mark.parametrize("rating", RATINGS)
def test_a_rated_table_keeps_its_select_rates(rating):
    multiple, addition, shift = rating
    q = 1 - np.exp(-force(AGES, 2019))
    select = pd.DataFrame({"issue_age": AGES, "duration": 0, "qx": 1 - (1 - q) ** 0.4})
    table = select_table(pd.DataFrame({"age": AGES, "qx": q}), select)
    selected = Basis(Rated(table, *rating)).for_life_aged(65)
    expected = multiple * force(65 + AHEAD + shift, 2019) * np.where(AHEAD, 1, 0.4) + addition
    assert list(selected.q(65 + AHEAD)) == approx(list(1 - np.exp(-expected)))


def test_draws_are_rated_as_the_estimate_is(with_trend):
    draws = with_trend.draws(20, 1)
    inside = Basis(Rated(draws, 1.2, 0.01), 2025, "fitted").for_life_aged(65)
    outside = Rated(Basis(draws, 2025, "fitted"), 1.2, 0.01).for_life_aged(65)
    assert inside.hazard(65.5 + AHEAD) == approx(outside.hazard(65.5 + AHEAD))
