"""The slips that are made in a notebook get a plain message, and never a plausible number."""

import numpy as np
import pandas as pd
import pytest

from frailgrad import InputError
from frailgrad.experience import Cells, read_experience
from frailgrad.fitting import fit
from frailgrad.models import Improvement
from frailgrad.models.baselines import Gompertz

AGES = np.arange(50, 100)
CELLS = Cells.of(AGES, 0.5 * np.exp(0.1 * (AGES + 0.5)), np.full(50, 10_000))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([60, 65, 70], [1, 2, 3], [100] * 3), "If they start bands"),
        (([60.5, 61.5], [1, 2], [100] * 2), "from 60.5 to 61.5"),
        (([60, 61], [100] * 2, [1, 2]), "200 deaths in 3 years"),
    ],
)
def test_cells_that_are_possible_but_probably_a_slip_are_warned_of(arguments, words):
    with pytest.warns(UserWarning, match=words):
        Cells.of(*arguments)


def test_the_labels_of_a_scale_must_agree_with_how_it_is_read():
    scale = pd.DataFrame(0.01, index=[2020, 2021], columns=range(60, 64))
    assert Improvement(scale, 2020, 60).rates.shape == (2, 4)
    for arguments in ([scale], [scale.T, 2020, 60], [scale, 2020]):
        with pytest.raises(InputError, match="are labelled"):
            Improvement(*arguments)
    with pytest.raises(InputError, match="no yearly fall"):
        Improvement([[0.985]])


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda experience: experience.cells({"sex": "M"}), "Its values are male, female"),
        (lambda experience: experience.strata({"plan": 1}), "not split `by` 'plan', but by sex"),
        (lambda experience: experience.cells("male"), "must be a dict"),
        (lambda experience: fit(experience, "gompertz"), r"read_experience\(data\).cells\(\)"),
        (
            lambda experience: fit(experience.exposure, "gompertz"),
            "not an object of type DataFrame",
        ),
        (lambda experience: fit(CELLS, Gompertz), "must be a name"),
        (lambda experience: fit(CELLS, "gompertz").plot(ages=range(60, 90)), "a pair of numbers"),
    ],
)
def test_a_slip_gets_a_plain_message(deaths, slip, message):
    with pytest.raises(InputError, match=message):
        slip(read_experience(deaths, by="sex"))
