"""Mortality tables and improvement scales are read from DataFrames and Series."""

import pandas as pd
import pytest

from frailgrad.errors import InputError
from frailgrad.experience import read_improvement_scale, read_select_rates, read_table

AGES = pd.Index([60, 61, 62], name="age")


def test_tables_and_scales_are_read_from_frames_and_series():
    q = pd.Series([0.01, 0.011, 0.012], AGES, name="qx")
    for given in (q, q.to_frame(), q.reset_index()):
        assert read_table(given)[0].to_dict("list") == {"age": [60, 61, 62], "qx": q.tolist()}
    select = read_select_rates(pd.DataFrame({"q[x]": q / 2, "qx+1": q}))
    assert select["qx"].tolist() == [0.005, 0.0055, 0.006]
    scale = read_improvement_scale(pd.DataFrame({2020: q, 2021: 2 * q}))
    assert scale.set_index(["age", "year"])["rate"][61, 2021] == 0.022


@pytest.mark.parametrize(
    ("read", "given", "message"),
    [
        (read_table, pd.Series([0.01], AGES[:1]), "table is a Series with no name"),
        (read_table, pd.Series([0.01], [60], name="qx"), "rename_axis"),
        (read_table, pd.DataFrame({2019: 0.01, 2020: 0.01}, [60, 61]), "rename_axis"),
        (read_table, [0.01], "table must be a path or a pandas DataFrame"),
        (read_table, pd.DataFrame({"Q": [0.1, -1, 0.2]}, AGES), r"row 1 \(index 61\): .* 'Q'"),
        (read_table, pd.DataFrame({"Q": [0.1, 0.2, 7]}, AGES), r"row 2 \(index 62\), column 'Q'"),
        (read_table, pd.DataFrame({"M": -1, "F": 0.1}, AGES), "in columns 'M' and 'F'"),
        (read_select_rates, pd.DataFrame({"qx": 0.01}, AGES), "table has no select rates"),
        (read_improvement_scale, pd.DataFrame({"rate": [0.01]}, [60]), "rename_axis"),
        (read_improvement_scale, pd.DataFrame({"mi": 0.98}, AGES), "improvement: .* column 'mi'"),
    ],
)
def test_errors_about_tables_say_where_to_look(read, given, message):
    with pytest.raises(InputError, match=message):
        read(given)
