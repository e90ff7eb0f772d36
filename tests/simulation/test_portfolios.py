from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import read_experience
from frailgrad.files import csv_text, write_csv
from frailgrad.models.baselines import Gompertz
from frailgrad.models.frailties import Gamma
from frailgrad.models.model import Model
from frailgrad.models.table import Table
from frailgrad.simulation import simulate

BY_SEX = {
    "male": Model(Gompertz(1e-5, 0.11), Gamma(0.2)),
    "female": Model(Gompertz(4e-6, 0.115), Gamma(0.2)),
}


def study_of(table, folder, **settings):
    write_csv(folder / "simulated.csv", table)
    return read_experience(folder / "simulated.csv", **settings)


def test_deaths_follow_the_known_mortality_of_each_sex(tmp_path):
    study = study_of(simulate(BY_SEX, 400_000, "grouped"), tmp_path, by="sex")
    for sex, (alpha, beta) in {"male": (1e-5, 0.11), "female": (4e-6, 0.115)}.items():
        cells = study.cells({"sex": sex})
        baseline = alpha * np.exp(beta * cells.middle)
        expected = cells.central * baseline / (1 + 0.2 * (baseline - alpha) / beta)
        deviations = (cells.deaths - expected) / np.sqrt(expected)
        assert cells.deaths.sum() == approx(expected.sum(), abs=3 * np.sqrt(expected.sum()))
        assert np.mean(deviations**2) < 1.6


def test_every_shape_holds_the_same_lives_and_is_labelled(tmp_path):
    period = {"census": ("2015-01-01", "2024-12-31")}
    studies = [
        study_of(simulate(BY_SEX, 2000, shape, seed=3), tmp_path, period=period.get(shape))
        for shape in ("lives", "grouped", "census")
    ]
    for study in studies:
        assert study.summary["origin"] == "simulated"
        assert np.array_equal(study.cells().deaths, studies[0].cells().deaths)
        # A census exposes the whole day of a death.
        assert study.cells().central == approx(studies[0].cells().central, abs=0.15)


def test_a_table_is_simulated_up_to_its_last_age_and_no_further():
    closed = Table.from_q([60, 61, 62], [0.5, 0.5, 1])
    lives = simulate(closed, 4000, "lives", entry_ages=(60, 60), lapse_rate=0)
    assert np.mean(lives["died"] & (lives["exit_age"] <= 61)) == approx(0.5, abs=0.04)
    assert lives["exit_age"].max() == approx(62, abs=0.01)
    with pytest.raises(InputError, match="does not cover"):
        simulate(Table.from_q([60, 61], [0.5, 0.5]), 100, entry_ages=(60, 61))


def test_the_example_census_comes_from_its_stated_seed():
    example = Path(__file__).parents[2] / "data" / "examples" / "simulated_census.csv"
    expected = csv_text(simulate(BY_SEX, 6000, entry_ages=(55, 95), seed=1))
    assert example.read_text().splitlines() == expected.splitlines()
