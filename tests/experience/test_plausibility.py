"""The last check: level and slope against the range of human mortality."""

import numpy as np
import pytest

from frailgrad.errors import InputError
from frailgrad.experience import read_table

AGES = np.arange(40, 90)
MU = 3e-5 * np.exp(0.1 * (AGES + 0.5))


def grouped(deaths, exposure):
    columns = np.broadcast_arrays(AGES, deaths, exposure)
    return "age,deaths,exposure", *(f"{a},{d},{e}" for a, d, e in zip(*columns, strict=True))


@pytest.mark.parametrize(
    ("deaths", "exposure", "words"),
    [
        (1e4 * MU, 365e4, "days or months"),
        (1e4 * MU, 12e4, "days or months"),
        (1e4 * MU, 10, "in thousands"),
        (500, 1e4, "another decrement"),
    ],
)
def test_experience_outside_the_range_is_warned_of_with_its_cause(read, deaths, exposure, words):
    assert words in str(read(*grouped(deaths, exposure)))
    assert "human" not in str(read(*grouped(deaths, exposure), max_age=200))


def test_a_reversed_status_is_warned_of(read):
    random = np.random.default_rng(1)
    entry = random.uniform(40, 85, 2000)
    survived = random.random(2000) > 3e-5 * np.exp(0.1 * entry)
    rows = (f"{age},{age + 1},{int(flag)}" for age, flag in zip(entry, survived, strict=True))
    assert "status may be reversed" in str(read("entry_age,exit_age,status", *rows))


@pytest.mark.parametrize("level", [0.2, 1, 4])
@pytest.mark.parametrize("exposure", [3, 100, 1e6])
def test_real_mortality_draws_no_warning_however_thin(read, level, exposure):
    deaths = np.random.default_rng(2).poisson(level * exposure * MU)
    assert "human" not in str(read(*grouped(deaths, exposure)))


@pytest.mark.parametrize("rates", [0.8 + 0 * MU, MU[::-1], MU / 1000])
def test_a_table_far_outside_the_range_is_asked_about(write, rates):
    path = write("age,qx", *(f"{age},{rate}" for age, rate in zip(AGES, rates, strict=True)))
    with pytest.raises(InputError, match=r"does not look like.*`is_mortality`"):
        read_table(path)
    assert "outside the range" in read_table(path, is_mortality=True)[1][-1]
    assert "outside the range" not in " ".join(read_table(path, max_age=200)[1])
