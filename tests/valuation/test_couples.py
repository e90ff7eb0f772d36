from dataclasses import replace

import numpy as np
import pytest

from frailgrad.errors import InputError
from frailgrad.models.baselines import Gompertz, Makeham
from frailgrad.models.frailties import Gamma, NoFrailty
from frailgrad.models.joint import JointModel
from frailgrad.valuation import Valuation
from frailgrad.valuation.couples import couple_epv_table

MODEL = JointModel(Gompertz(2e-5, 0.1), Gompertz(3e-6, 0.12), Gamma(0.6), ("male", "female"))


def values(model, ages, **options):
    return couple_epv_table(model, [ages], **options).set_index("product")


@pytest.mark.parametrize(("age", "annuity"), [(65, 11.6831), (70, 9.9774)])
def test_independent_lives_have_the_standard_ultimate_values(age, annuity):
    law = Makeham(2.7e-6, np.log(1.124), 0.00022)
    table = values(JointModel(law, law), (age, age))
    assert table.loc["joint_life_annuity", "value"] == pytest.approx(annuity, abs=5e-5)
    assert table.loc["joint_life_assurance", "value"] == pytest.approx(1 - annuity / 21, abs=5e-6)
    assert table["ratio"].tolist() == pytest.approx([1] * 6)


def test_values_are_the_mean_payments_to_simulated_couples_alive_at_those_ages():
    rng, ages = np.random.default_rng(1), np.array([[78.5], [75]])
    loads = rng.exponential(size=(2, 600_000)) / rng.gamma(1 / 0.6, 0.6, 600_000)
    alpha, beta = np.array([[2e-5], [3e-6]]), np.array([[0.1], [0.12]])
    left = np.log1p(loads * beta / alpha) / beta - ages
    discount = 1.05 ** -np.ceil(left[:, np.all(left > 0, axis=0)])
    each = 21 * (1 - discount)
    payments = {
        "joint_life_annuity": each.min(axis=0),
        "last_survivor_annuity": each.max(axis=0),
        "reversionary_annuity_to_male": each[0] - each.min(axis=0),
        "reversionary_annuity_to_female": each[1] - each.min(axis=0),
        "joint_life_assurance": discount.max(axis=0),
        "last_survivor_assurance": discount.min(axis=0),
    }
    table = values(MODEL, (78.5, 75), settings=Valuation(closing_age=200), benefit=1000)
    for product, paid in payments.items():
        error = 4 * paid.std() / len(paid) ** 0.5
        assert table.loc[product, "value"] == pytest.approx(paid.mean(), abs=error)
    assert table["net_single_premium"].tolist() == (1000 * table["value"]).tolist()
    shuffled = np.maximum(each[0], rng.permutation(each[1])).mean()
    assert table.loc["last_survivor_annuity", "independent"] == pytest.approx(shuffled, abs=0.03)


def test_limits_come_from_the_draws_and_separate_from_the_other_model():
    variances = np.linspace(0.2, 1.0, 41)
    draws = MODEL.with_values({"variance": variances[:, None]})
    separate = replace(MODEL, frailty=NoFrailty())
    row = values(MODEL, (70, 68), draws=draws, separate=separate).loc["joint_life_annuity"]
    low, high, none = (
        values(model, (70, 68)).loc["joint_life_annuity"]
        for model in (*(replace(MODEL, frailty=Gamma(v)) for v in variances[[1, -2]]), separate)
    )
    assert [row["lower"], row["upper"]] == pytest.approx([low["value"], high["value"]])
    assert [row["ratio_lower"], row["ratio_upper"]] == pytest.approx([low["ratio"], high["ratio"]])
    assert row["separate_ratio"] == pytest.approx(row["value"] / none["value"])


def test_an_age_past_the_closing_age_is_refused():
    with pytest.raises(InputError, match="couple_ages"):
        values(MODEL, (70, 125))
