"""The split of a change in an EPV, against studies that make one change at a time."""

import shutil
from itertools import accumulate
from operator import or_

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import frailgrad
from frailgrad.compare.movement import CAUSES, PARTS, movement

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


def causes(old, new):
    [row] = movement(old, new)[1].to_dict("records")
    assert row["settings"] == approx(sum(row[name] for name in list(CAUSES)[1:-1]))
    return [row[name] for name in CAUSES]


@pytest.mark.parametrize("select", ["auto", "buhlmann", "tilted_table"])
def test_each_of_the_six_causes_is_a_study_of_its_own(study, years, true_table, select):
    tilted = true_table.assign(qx=true_table["qx"] ** 1.05)
    changes = [
        {
            "data": years[0],
            "table": true_table,
            "select": select,
            "base_year": 2015,
            "improvement": 0.01,
        },
        {"data": years[1]},
        {"table": tilted},
        {"improvement": 0.02},
        {"interest": 0.03},
        {"rating": {"multiple": 1.1}},
        {"select": "aic"},
    ]
    steps = [study(**settings, **QUICK) for settings in accumulate(changes, or_)]
    moves = np.diff([value(step) for step in steps])
    assert causes(steps[0], steps[-1]) == approx(moves, abs=1e-9)
    for place in range(6):
        parts = causes(*steps[place : place + 2])
        assert parts.pop(place) == approx(moves[place]) and parts == [0] * 5


def test_a_step_waits_until_it_can_be_taken(study, years, true_table):
    """The old model is built on the table, so the table can go only after the model has."""
    old = study(years[1], true_table, select="buhlmann", **QUICK)
    new = study(years[1], interest=0.03, **QUICK)
    between = value(study(years[1], true_table, select="buhlmann", interest=0.03, **QUICK))
    assert causes(old, new) == approx([0, 0, 0, between - value(old), 0, value(new) - between])


def test_saved_records_serve_as_those_in_memory_do(study, lives, saved):
    settings = {"covariates": "sex", "select_period": 2, **QUICK}
    old, same, new = (
        study(lives[:3000], **settings),
        study(lives, **settings),
        study(lives, interest=0.03, **settings),
    )
    folders = saved(old), saved(new)
    wanted = [value(same) - value(old), 0, 0, value(new) - value(same), 0, 0]
    assert causes(*map(frailgrad.load, folders)) == approx(wanted)
    shutil.rmtree(folders[1] / ".frailgrad")
    lines, table = movement(*map(frailgrad.load, folders))
    assert table[["data", "interest"]].isna().all(axis=None) and table["table"].item() == 0
    assert "lacks the records" in " ".join(lines)


def test_new_ages_and_covariates_are_told_from_new_data(study, lives):
    old, same = (study(data, ages=[60, 85], **QUICK) for data in (lives[:3000], lives))
    new = study(lives, covariates="sex", **QUICK)
    assert causes(old, new) == approx(
        [value(same) - value(old), 0, 0, 0, value(new) - value(same), 0]
    )
