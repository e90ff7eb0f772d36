"""A law in the user's own file, from the `laws` setting to an EPV."""

import numpy as np
import pytest
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.models.baselines import BASELINES
from frailgrad.study.laws import load_laws

LAW = """\
from dataclasses import dataclass

import numpy as np

from frailgrad.models import POSITIVE, Baseline, parameter, register


@register
@dataclass(frozen=True)
class Tenth(Baseline):
    name = "tenth"
    level: float = parameter(POSITIVE)

    def log_hazard(self, age):
        return np.log(self.level) + age / 10

    def cumulative_hazard(self, age):
        return 10 * self.level * np.expm1(age / 10)

    @classmethod
    def starts(cls, crude):
        return [cls(crude.rate * np.exp(-crude.age / 10))]
"""


@pytest.fixture
def law(tmp_path):
    (tmp_path / "tenth.py").write_text(LAW)
    yield tmp_path / "tenth.py"
    BASELINES.pop("tenth", None)


def test_a_users_law_is_fitted_and_valued(study, deaths, true_table, law):
    results = study(deaths(), laws=[str(law)], baselines="tenth", valuation_ages=60)
    assert results.table("parameters", {"model": "tenth"})["estimate"].item() == approx(5e-5)
    alive = np.cumprod([1, *(1 - true_table["qx"][60:120])])
    assert results.table("epv")["value"].item() == approx(alive @ 1.05 ** -np.arange(61))


def test_a_users_law_keeps_a_name_that_was_built_in_later(law, monkeypatch):
    monkeypatch.setitem(BASELINES, "kannisto", BASELINES["kannisto"])
    law.write_text(LAW.replace('"tenth"', '"kannisto"'))
    load_laws([law])
    assert BASELINES["kannisto"].__name__ == "Tenth"
    law.write_text(LAW.replace('"tenth"', '"makeham"'))
    with pytest.raises(InputError, match="is taken"):
        load_laws([law])


def test_a_slip_in_it_is_named_by_its_line(law):
    law.write_text("from fractions import Fraction\ndef slip():\n    Fraction(1, 0)\nslip()\n")
    with pytest.raises(InputError, match=r"tenth\.py, line 3: ZeroDivisionError"):
        load_laws([law])
