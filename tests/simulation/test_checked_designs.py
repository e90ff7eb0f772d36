import math

import pytest

from frailgrad import InputError
from frailgrad.models import JointModel, Model
from frailgrad.models.baselines import Exponential
from frailgrad.simulation import simulate, simulate_couples

LAW = Exponential(0.02)


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        ("lives", 10.5),
        ("lives", 0),
        ("seed", None),
        ("entry_ages", 60),
        ("entry_ages", (50, 60, 70)),
        ("entry_ages", (50, math.nan)),
        ("period", (2015, 2024)),
        ("lapse_rate", math.inf),
        ("lapse_rate", "3%"),
    ],
)
def test_a_bad_design_of_a_portfolio_is_named(name, bad):
    with pytest.raises(InputError, match=f"`{name}`"):
        simulate(Model(LAW), **{"lives": 10} | {name: bad})


@pytest.mark.parametrize(
    ("name", "bad"), [("couples", "10"), ("age_gaps", 3), ("years", math.nan), ("years", 0)]
)
def test_a_bad_design_of_couples_is_named(name, bad):
    with pytest.raises(InputError, match=f"`{name}`"):
        simulate_couples(JointModel(LAW, LAW), **{"couples": 10} | {name: bad})


def test_a_count_may_be_written_as_a_whole_float():
    assert len(simulate(Model(LAW), 1e2)) == 100
