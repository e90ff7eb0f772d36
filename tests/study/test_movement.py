"""The split of a change in an EPV, against studies that make one change at a time."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.compare.movement import PARTS, movement

QUICK = {"valuation_ages": 65, "whittaker_henderson": False}


@pytest.fixture(scope="module")
def years(deaths):
    """Makeham's law, and then a year that is a fifth heavier."""
    first, second = (deaths(year=2020 + k, level=1 + k / 5) for k in (0, 1))
    both = pd.concat([first, second])
    both["deaths"] += 5
    return both[both["year"] == 2020], both


def value(results):
    return results.table("epv")["value"].item()


def parts(old, new):
    [row] = movement(old, new)[1].to_dict("records")
    assert sum(row[part] for part in PARTS) == approx(value(new) - value(old))
    return [row[part] for part in PARTS]


def test_each_change_goes_to_its_own_part(study, years):
    before, after = years
    terms = {"interest": 0.03, "improvement": 0.01, "valuation_year": 2024, **QUICK}
    steps = [
        study(before, **QUICK),
        study(after, **QUICK),
        study(after, **terms),
        study(after, baselines=["gompertz", "makeham"], **terms),
    ]
    moves = np.diff([value(step) for step in steps])
    assert np.all(np.abs(moves) > 0.02)
    assert parts(steps[0], steps[-1]) == approx(moves)
    for place in range(3):
        assert parts(*steps[place : place + 2]) == approx(moves * np.eye(3)[place], abs=1e-12)
    data, _, choice = (f"{move / value(steps[0]):+.2%}" for move in moves)
    assert f"new data {data}, table +0.00%" in movement(steps[0], steps[-1])[0][0]
    assert movement(steps[0], steps[-1])[0][0].endswith(f"model choice {choice}")

    # The old model is no longer fitted, so it is fitted again.
    assert parts(steps[0], study(after, baselines="makeham", **terms)) == approx(moves, rel=1e-4)


@pytest.mark.parametrize("select", ["auto", "aic"])
def test_a_setting_of_the_fit_is_told_from_the_new_data(study, years, select):
    settings = {"select": select, **QUICK}
    old, same = (study(data, **settings) for data in years)
    new = study(years[1], trend=True, **settings)
    wanted = [value(same) - value(old), value(new) - value(same), 0]
    assert parts(old, new) == approx(wanted, rel=1e-4)
