"""Statuses, contracts and tables of values refuse arguments of the wrong kind."""

import math

import pandas as pd
import pytest

from frailgrad import InputError
from frailgrad.models import JointModel, Model
from frailgrad.models.baselines import Exponential
from frailgrad.valuation import (
    Couple,
    Status,
    annuity,
    assurance,
    couple_epv_table,
    epv_table,
    joint_life,
    last_survivor,
    life,
    life_table,
    price_comparison,
    pure_endowment,
    reserve,
    surviving,
)

LAW = Exponential(0.02)
MODEL, COUPLE = Model(LAW), JointModel(LAW, LAW)
ALIVE = life(MODEL, 65)

REFUSED = [
    (lambda: life(MODEL, "65"), "`age` must be a finite number"),
    (lambda: life(MODEL, [60, 65]), "`age` must be a finite number"),
    (lambda: life(MODEL, 65, 110.5), "`closing_age` must be a whole number"),
    (lambda: Status([1, 0], [0, 1]), "`survival` must be a function"),
    (lambda: Status(ALIVE.survival, [65, 66]), "`knots` must run from 0"),
    (lambda: Status(ALIVE.survival, [0, 2, 1]), "`knots` has 1 at position 2"),
    (lambda: surviving(COUPLE.survival, [65, math.nan]), "`ages` has NaN at position 1"),
    (lambda: joint_life(ALIVE, MODEL), "`second` must be a `Status`"),
    (lambda: last_survivor(ALIVE, ALIVE, COUPLE), "`joint` must be a `Status`"),
    (lambda: Couple(ALIVE, ALIVE, None), "`both` must be a `Status`"),
    (lambda: Couple.aged(COUPLE, (65, 62, 60)), "`ages` must be a pair"),
    (lambda: couple_epv_table(COUPLE, (65, 62)), r"`ages\[0\]` must be a pair"),
    (lambda: annuity(MODEL, 0.05), r"`status` must be a `Status`, such as `life\("),
    (lambda: annuity(ALIVE, 5), "write 0.05 for 5%"),
    (lambda: annuity(ALIVE, math.nan), "interest rate of nan"),
    (lambda: annuity(ALIVE, 0.05, term=None), "`term` must be a number"),
    (lambda: annuity(ALIVE, 0.05, frequency="monthly"), "`frequency`"),
    (lambda: annuity(ALIVE, 0.05, increasing=0.03), "`increasing` must be True or False"),
    (lambda: assurance(ALIVE, 0.05, endowment="no"), "`endowment` must be True or False"),
    (lambda: reserve(ALIVE, 0.05, math.inf), "`duration`"),
    (lambda: epv_table(MODEL, 0.04), r"`settings` must be a `Valuation`"),
    (lambda: life_table(MODEL, data_ages=(90, 50)), "the first age and then the last"),
    (lambda: life_table(MODEL, data_ages=range(50, 90)), "`data_ages` must be a pair"),
    (lambda: price_comparison({"a": MODEL}, "a", products=["anuity_due"]), "Unknown product"),
]


@pytest.mark.parametrize(("value", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_argument_is_named(value, message):
    with pytest.raises(InputError, match=message):
        value()


def test_a_yield_curve_may_be_a_series_by_term():
    value = pure_endowment(ALIVE, pd.Series({1: 0.03, 10: 0.04}), 10)
    assert value == pytest.approx(math.exp(-0.2) / 1.04**10)
