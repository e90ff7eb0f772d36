"""`Lives`, `Couples`, `Cells` and `Strata` refuse bad columns, and take good ones in any form."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.experience import Cells, Couples, Lives, Strata
from frailgrad.experience.samples import checked_spells
from frailgrad.fitting import aalen, cox, fit, survival_curves
from frailgrad.valuation import annuity, life

ENTRY, EXIT, DIED = [60, 61, 62, 63], [70, 66, 65, 65], [0, 1, 0, 1]
LIVES = Lives(ENTRY, EXIT, DIED)
AGE, DEATHS, EXPOSURE = [60, 61, 62], [1, 2, 3], [100, 80, 120]
NAN = math.nan


def shuffled_index(values, dtype=None):
    return pd.Series(values, index=range(len(values), 0, -1), dtype=dtype)


FORMS = {
    "list": list,
    "tuple": tuple,
    "floats": lambda x: np.array(x, float),
    "unsigned": lambda x: np.array(x, np.uint8),
    "objects": lambda x: np.array(x, object),
    "decimals": lambda x: list(map(Decimal, x)),
    "series": shuffled_index,
    "nullable": lambda x: shuffled_index(x, "Int64"),
    "arrow": lambda x: shuffled_index(x, "double[pyarrow]"),
    "categories": lambda x: shuffled_index(x, "category"),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_of_column_gives_deaths_over_exposure(form):
    lives = Lives(form(ENTRY), form(EXIT), form(DIED))
    assert fit(lives, "exponential").estimates["lam"] == approx(2 / 20)
    cells = Cells.of(form(AGE), form(DEATHS), form(EXPOSURE))
    assert fit(cells, "exponential").estimates["lam"] == approx(6 / 300)
    strata = Strata.of(form([61, 60, 60]), form(DEATHS), form(EXPOSURE), duration=form([0, 0, 1]))
    assert strata.cells.deaths.tolist() == [5, 1]
    assert strata.cells.central.tolist() == [200, 100]


@pytest.mark.parametrize("died", [DIED, np.array(DIED, bool), shuffled_index(DIED, "boolean")])
def test_the_annuity_of_well_coded_lives_is_that_of_their_constant_force(died):
    mortality = fit(Lives(range(60, 64), EXIT, died), "exponential").mortality()
    v = math.exp(-2 / 20) / 1.05
    assert annuity(life(mortality, 65), 0.05, term=10) == approx((1 - v**10) / (1 - v))


@pytest.mark.parametrize("make", [Lives, checked_spells])
@pytest.mark.parametrize(
    ("died", "found"),
    [
        (["alive", "dead", "alive", "dead"], "'alive' at position 0"),
        (pd.Series(["0", "1", "0", "1"]), "'0' at position 0"),
        ([0, 1, "alive", 1], "'alive' at position 2"),
        ([NAN, 1, NAN, 1], "NaN at position 0"),
        ([False, True, None, True], "NaN at position 2"),
        (pd.Series([False, True, pd.NA, True], dtype="boolean"), "NaN at position 2"),
        (np.ma.masked_array(DIED, [0, 0, 1, 0]), "NaN at position 2"),
        ([1, 2, 1, 2], "2 at position 1"),
        ([0, 0.5, 0, -1], "0.5 at position 1"),
    ],
)
def test_a_status_that_would_count_the_living_as_dead_is_refused(make, died, found):
    with pytest.raises(InputError, match=f"`died` has {found}.*`status == 2`"):
        make(ENTRY, EXIT, died)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"exit": EXIT[:3]}, "`exit` has a length of 3, and `entry` of 4"),
        ({"died": [1]}, "`died` has a length of 1"),
        ({"died": True}, "`died` is True"),
        ({"entry": 0}, "`entry` is 0"),
        ({"entry": np.array(ENTRY)[:, None]}, r"`entry` has the shape \(4, 1\)"),
        ({"entry": set(ENTRY)}, "`entry` is an object of type set"),
        ({"entry": [60, NAN, 62, 63]}, "`entry` has NaN at position 1"),
        ({"entry": [60, 61, -2, 63]}, "`entry` has -2 at position 2"),
        ({"exit": [70, 66, 65, math.inf]}, "`exit` has inf at position 3"),
        ({"exit": [70, 5, 3, 2]}, "`exit` has 5 at position 1.*`entry` of 61"),
        ({"exit": pd.date_range("2020-01-01", periods=4)}, "`exit` holds values of type datetime"),
        ({"covariates": {"x": [0, 1, NAN, 1]}}, r"`covariates\['x'\]` has NaN at position 2"),
        ({"covariates": {"sex": list("mfmf")}}, "'m' at position 0.*0/1 column"),
        ({"covariates": {"x": [0, 1]}}, r"`covariates\['x'\]` has a length of 2"),
        ({"covariates": [0, 1, 0, 1]}, "`covariates` must be a dict"),
        ({"amount": [1, -5, 1, 1]}, "`amount` has -5 at position 1"),
        ({"amount": [1, 1]}, "`amount` has a length of 2"),
        ({"cluster": [0, 0, -1, 1]}, "`cluster` has -1 at position 2"),
        ({"cluster": ["a", None, "b", "b"]}, "`cluster` has None at position 1"),
        ({"cluster": [0, 0, 1, 2], "cluster_names": ["a", "b"]}, "`cluster` has 2 at position 3"),
        ({"subcluster": [0, 0, NAN, 1]}, "`subcluster` has NaN at position 2"),
        ({"birth": [1950.5, 1951, 1952, 1953]}, "`birth` has 1950.5 at position 0"),
        ({"birth": pd.date_range("1950-01-01", periods=4)}, "`birth`.*whole days from 1970"),
        ({"issue": [50, 50, NAN, 50]}, "`issue` has NaN at position 2"),
        ({"groups": {"sex": ([0, 1, 2, 0], ["m", "f"])}}, "has 2 at position 2"),
        ({"groups": {"sex": [0, 1, 1, 0]}}, "pair of the codes and the name"),
    ],
)
def test_bad_lives_are_refused_by_argument_and_position(given, message):
    with pytest.raises(InputError, match=message):
        Lives(**{"entry": ENTRY, "exit": EXIT, "died": DIED} | given)


def test_covariates_may_be_a_frame_and_clusters_any_labels():
    smoker = pd.DataFrame({"smoker": [True, True, False, False]}, index=[9, 7, 5, 3])
    estimates = fit(Lives(ENTRY, EXIT, DIED, smoker), "exponential").estimates
    assert estimates == approx({"lam": 1 / 5, "smoker": math.log((1 / 15) / (1 / 5))}, rel=1e-5)
    assert Lives(ENTRY, EXIT, DIED, cluster=list("abab")).take([1]).cluster.tolist() == ["b"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LIVES, LIVES.take([0])), "`first` has 4 and `second` has 1"),
        ((LIVES, ENTRY), "`second` must be `Lives`"),
        ((LIVES, LIVES, ("male", "male")), "'male' twice"),
        ((LIVES, LIVES, "mf"), "two different labels"),
    ],
)
def test_bad_couples_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Couples(*arguments)


@pytest.mark.parametrize("make", [Cells.of, Strata.of])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((AGE, [1, -2, 3], EXPOSURE), "`deaths` has -2 at position 1"),
        ((AGE, DEATHS, [100, 80, NAN]), "`exposure` has NaN at position 2"),
        ((AGE, DEATHS, [-1, 80, 120]), "`exposure` has -1 at position 0"),
        ((AGE, DEATHS, [100]), "`exposure` has a length of 1, and `age` of 3"),
        (([-1, 0, 1], DEATHS, EXPOSURE), "`age` has -1 at position 0"),
        (([60, 61, "62+"], DEATHS, EXPOSURE), r"`age` has '62\+' at position 2"),
        ((AGE, DEATHS, EXPOSURE, "Initial"), "`basis` must be 'central' or 'initial'"),
        ((AGE, EXPOSURE, DEATHS, "initial"), "`deaths` has 100 .* comes before `exposure`"),
    ],
)
def test_bad_cells_are_refused_by_argument_and_position(make, arguments, message):
    with pytest.raises(InputError, match=message):
        make(*arguments)


@pytest.mark.parametrize("ages", [[60, 62, 61], [60, 61, 61]])
def test_the_ages_of_cells_must_rise(ages):
    with pytest.raises(InputError, match=r"`age` has 61 at position 2.*Sort the rows"):
        Cells.of(ages, DEATHS, EXPOSURE)


@pytest.mark.parametrize("name", ["age", "start", "width", "deaths", "central", "initial"])
@pytest.mark.parametrize("bad", [[1, -1], [1, NAN], [1]])
def test_every_column_of_cells_is_checked(name, bad):
    good = dict.fromkeys(["age", "start", "width", "deaths", "central", "initial"], (1, 2))
    assert Cells(**good).middle.tolist() == [1.5, 3]
    with pytest.raises(InputError, match=f"`{name}`"):
        Cells(**good | {name: bad})


def test_a_late_entrant_who_dies_may_have_an_initial_exposure_below_one():
    strata = Strata.of([99, 99], [1, 0], [0.25, 3], "initial", year=[2020, 2021])
    assert (strata.cells.initial.tolist(), strata.rows.age.tolist()) == ([3.25], [99, 99])


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"year": [2020, NAN, 2021]}, "`year` has NaN at position 1"),
        ({"year": [2020.5] * 3}, "`year` has 2020.5 at position 0"),
        ({"year": [2020]}, "`year` has a length of 1"),
        ({"duration": [0, -1, 1]}, "`duration` has -1 at position 1"),
    ],
)
def test_bad_years_and_durations_are_refused(axes, message):
    with pytest.raises(InputError, match=message):
        Strata.of(AGE, DEATHS, EXPOSURE, **axes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cells": AGE}, "`cells` must be `Cells`"),
        ({"cell": AGE}, "`cell` has 60 at position 0"),
        ({"sums": {"deaths": DEATHS}}, "`sums` lacks 'central_exposure'"),
        ({"levels": {"year": [2020]}}, "has a length of 1"),
        ({"levels": {"sex": [0, 1, 2]}, "names": {"sex": ["m", "f"]}}, "has 2 at position 2"),
        ({"span": (2021, 2020)}, "must begin before it ends"),
    ],
)
def test_bad_strata_are_refused(given, message):
    good = Strata.of(AGE, DEATHS, EXPOSURE)
    with pytest.raises(InputError, match=message):
        Strata(**{"cells": good.cells, "cell": good.cell, "sums": good.sums} | given)


@pytest.mark.parametrize("estimate", [aalen, cox, survival_curves])
def test_the_reference_estimates_need_lives_and_a_variance_ratio(estimate):
    with pytest.raises(InputError, match="`lives` must be individual records"):
        estimate(Cells.of(AGE, DEATHS, EXPOSURE))
    with pytest.raises(InputError, match="`dispersion`"):
        estimate(LIVES, dispersion=-1)
