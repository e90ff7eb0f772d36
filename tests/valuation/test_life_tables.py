import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.models import Model, Table
from frailgrad.models.baselines import Exponential, Gompertz
from frailgrad.valuation import Valuation, annuity, assurance, life, life_table
from frailgrad.valuation.life_tables import commutation_columns, curtate_expectation, survivors


def test_the_uniform_table(uniform):
    table = life_table(uniform, Valuation(radix=100))
    assert table["age"].tolist() == list(range(10))
    assert table["lx"].tolist() == approx(range(100, 0, -10))
    assert table["dx"].tolist() == approx([10] * 10)
    assert table["ex"].tolist() == approx(np.arange(9, -1, -1) / 2)
    assert table["ex_complete"].tolist() == approx(np.arange(10, 0, -1) / 2)
    assert not table["extrapolated"].any()


def test_sult_columns(sult, reference):
    peer = pd.read_csv(reference / "sult_actuarialmath.csv")
    table = life_table(sult, Valuation(opening_age=20)).head(len(peer))
    assert table["lx"].tolist() == approx(peer["l_x"].tolist(), abs=0.051)
    assert table["qx"].tolist() == approx(peer["q_x"].tolist(), abs=5.1e-7)


def test_commutation_columns_give_the_contracts(sult):
    table = life_table(sult, data_ages=(20, 90)).set_index("age")
    row, status = table.loc[65], life(sult, 65)
    assert row["Dx"] == approx(row["lx"] / 1.05**65)
    assert row["Nx"] / row["Dx"] == approx(13.5498, abs=5e-5)
    assert row["Mx"] / row["Dx"] == approx(0.35477, abs=5e-6)
    assert row["Sx"] / row["Dx"] == approx(annuity(status, 0.05, increasing=True))
    stack = sum(assurance(status, 0.05, deferment=years) for years in range(60))
    assert row["Rx"] / row["Dx"] == approx(stack)
    assert table.index[table["extrapolated"]].tolist() == list(range(91, 121))


def test_commutation_on_a_yield_curve_starts_at_the_first_age(sult):
    curve = {1: 0.01, 20: 0.04}
    first = life_table(sult, Valuation(interest=curve, opening_age=50)).iloc[0]
    assert first["Nx"] / first["Dx"] == approx(annuity(life(sult, 50), curve))


def test_the_parts_stop_at_the_last_age_given():
    qx = np.array([0.1, 0.5, 0.2])
    lx = survivors(qx, radix=1000)
    columns = commutation_columns([60, 61, 62], lx, lx * qx, 0)
    assert columns["Nx"].tolist() == approx([2350, 1350, 450])
    assert columns["Mx"].tolist() == approx([640, 540, 90])
    assert curtate_expectation(qx).tolist() == approx([1.35, 0.5, 0])


def test_a_short_table_keeps_its_rates_and_closes_where_it_ends():
    table = life_table(Table.from_q([60, 61], [0.1, 0.2]))
    assert dict(zip(table["age"], table["qx"], strict=True)) == approx({60: 0.1, 61: 0.2, 62: 1})


@pytest.mark.parametrize("law", [Exponential(20.0), Gompertz(1e-4, 0.3), Gompertz(1e-4, 8.0)])
def test_heavy_mortality_stays_finite_after_lx_underflows(law):
    table = life_table(Model(law)).drop(columns=["ex_lower", "ex_upper", "qx_lower", "qx_upper"])
    assert table["lx"].iloc[-1] == 0
    assert np.isfinite(table.to_numpy(dtype=float)).all()


def test_life_expectancy_holds_where_lx_has_underflowed():
    row = life_table(Model(Exponential(20.0))).iloc[80]
    assert (row["ex"], row["ex_complete"]) == approx((1 / np.expm1(20), 1 / 20), rel=1e-6)


def test_limits_of_life_expectancy_are_those_of_the_parameter():
    draws = Model(Exponential(np.linspace(0.4, 0.6, 1001)[:, None]))
    row = life_table(Model(Exponential(0.5)), draws=draws).iloc[0]
    assert (row["ex_lower"], row["ex_upper"]) == approx(1 / np.expm1([0.595, 0.405]))


def test_a_closing_age_below_the_data_is_refused(sult):
    with pytest.raises(InputError, match="closing_age"):
        life_table(sult, Valuation(closing_age=50), data_ages=(60, 90))
