"""Samples and tables print in a few lines, whatever their size."""

import numpy as np
import pandas as pd

from frailgrad.experience import Cells, Couples, Lives, Strata
from frailgrad.models import Table, select_table

LIVES = Lives([60, 61.5], [70, 66], [0, 1])


def test_cells_give_their_ages_deaths_and_exposure():
    assert repr(Cells.of([60, 61], [9, 12], [1000, 950.5], "initial")) == (
        "Cells: ages 60 to 61 in 2 cells, 21 deaths, 1,950.5 years of initial exposure"
    )
    bands = Cells([60, 65], [60, 65], [5, 5], [0, 1], [10, 10], [10, 11])
    assert repr(bands) == "Cells: ages 60 to 69 in 2 bands, 1 death, 20 years of central exposure"


def test_strata_give_their_axes():
    strata = Strata.of([60, 60, 61], [1, 2, 3], [10] * 3, year=[2020, 2022, 2022], duration=[0] * 3)
    assert repr(strata).splitlines() == [
        "Strata: ages 60 to 61 in 2 cells, 6 deaths, 30 years of central exposure",
        "  3 rows, by year (2020 to 2022), duration (0)",
    ]


def test_lives_and_couples_give_their_ages_deaths_and_exposure():
    words = "2 spells, ages 60 to 70, 1 death, 14.5 years of central exposure"
    assert repr(LIVES) == f"Lives: {words}"
    assert repr(Couples(LIVES, LIVES, ("male", "female"))).splitlines() == [
        "Couples: 2 couples, 1 with two deaths",
        f"  male: {words}",
        f"  female: {words}",
    ]


def test_many_lives_with_many_columns_take_three_lines():
    ones = np.ones(100_000)
    covariates = dict.fromkeys("abcdefgh", ones)
    lives = Lives(60 * ones, 62 * ones, ones, covariates, np.arange(100_000) % 40, amount=ones)
    assert repr(lives).splitlines() == [
        "Lives: 100,000 spells, ages 60 to 62, 100,000 deaths, 200,000 years of central exposure",
        "  covariates: a, b, c, d, e, f and 2 more",
        "  with 40 clusters, amounts",
    ]


def test_empty_samples_print():
    assert repr(Lives([], [], [])) == "Lives: no spells"
    assert repr(Cells.of([], [], [])) == "Cells: no ages"
    assert repr(Strata.of([], [], [], year=[])) == "Strata: no ages"


def test_a_table_gives_its_ages_and_its_first_and_last_q():
    ultimate = pd.DataFrame({"age": [60, 61], "qx": [0.0125, 1]})
    select = pd.DataFrame({"issue_age": [60], "duration": [0], "qx": [0.01]})
    assert repr(select_table(ultimate, select)) == (
        "Table(exact ages 60 to 62 in 2 rows, q from 0.0125 at 60 to 1 at 61, select for 1 year)"
    )
    drawn = Table([60, 61], np.ones((500, 1)))
    assert repr(drawn) == "Table(exact ages 60 to 61 in 1 row, 500 draws)"
