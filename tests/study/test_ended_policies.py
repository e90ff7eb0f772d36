"""A policy that has ended is never valued, however the portfolio says so."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError

BOOK = pd.DataFrame({"id": [1, 2, 3], "age": [65, 70, 75], "amount": [1000, 2000, 3000]})
FIRST, OTHERS = [True, False, False], [False, True, True]


def annuity(age):
    years = np.arange(121 - age)
    return np.exp(-5e-4 * (np.exp(0.1 * (age + years)) - np.exp(0.1 * age))) @ 1.05**-years


@pytest.fixture
def value(study, deaths):
    def run(columns, /, **own):
        portfolio = {"file": BOOK.assign(**columns), "product": "annuity_due", **own}
        return study(deaths(), portfolio=portfolio, whittaker_henderson=False)

    return run


@pytest.mark.parametrize(
    ("columns", "own"),
    [
        ({"died": FIRST}, {}),
        ({"Dead": ["Y", "N", "N"]}, {}),
        ({"alive": OTHERS}, {}),
        ({"In force": [0, 1, 1]}, {}),
        ({"status (1 = dead)": [1, 0, 0]}, {}),
        ({"status": [2, 1, 1]}, {"death_codes": 2}),
        ({"status": OTHERS}, {"death_codes": 0}),
        ({"status": OTHERS}, {"where": {"status": True}}),
        ({"died": FIRST}, {"columns": {"status": "died"}}),
        ({"gone": FIRST}, {"columns": {"died": "gone"}}),
        ({"died": False, "status": ["lapsed", "active", "active"]}, {}),
        ({"died": FIRST, "status": "active"}, {}),
        ({"died": [1, 0, 0], "status": 1}, {"death_codes": 2}),
    ],
)
def test_the_first_policy_has_ended(value, columns, own):
    results = value(columns, **own)
    assert list(results.liabilities["id"]) == [2, 3]
    expected = 2000 * annuity(70) + 3000 * annuity(75)
    assert results.liabilities["value"].sum() == approx(expected, rel=1e-5)


@pytest.mark.parametrize("header", ["status", "death"])
def test_a_flag_that_does_not_say_which_has_ended_is_a_question(value, header):
    with pytest.raises(InputError, match=rf"'{header}' holds flags.*`portfolio.death_codes`"):
        value({header: FIRST})
    assert len(value({header: FIRST}, death_codes=True).liabilities) == 2
    assert len(value({header: FIRST}, ignore=header).liabilities) == 3


def test_a_flag_with_one_value_is_valued_with_a_warning(value):
    results = value({"status": 1})
    assert len(results.liabilities) == 3 and "neither in force nor ended" in results.summary()
