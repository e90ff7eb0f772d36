"""The export for a modelling system: against Gompertz's law, and read back as a table to audit."""

import warnings

import numpy as np
import pandas as pd
import pytest

import frailgrad
from frailgrad.errors import InputError
from frailgrad.experience import read_table
from tests.study.exporting import (
    BETA,
    SELECT,
    TREND,
    by_duration,
    by_year,
    cells,
    exported,
    gompertz_q,
    in_groups,
    run,
    select_table,
    ultimate_table,
    worst_gap,
    written,
)

# The exact age at which the year of age 60 begins.
STARTS = {
    ("exact", None): 60,
    ("last", "life_year"): 60,
    ("last", "policy_year"): 60.5,
    ("nearest", "life_year"): 59.5,
    ("nearest", "policy_year"): 60,
    ("next", "life_year"): 59,
    ("next", "policy_year"): 59.5,
}


@pytest.mark.parametrize(("basis", "interval"), STARTS)
def test_a_law_is_exported_over_the_exact_ages_that_each_label_covers(basis, interval, tmp_path):
    export = {"age_basis": basis, "rate_interval": interval, "decimals": 9}
    results = run(by_duration(), select_period=2, export=export)
    ultimate, select = exported(results, tmp_path)
    shift = STARTS[basis, interval] - 60
    assert list(ultimate.index) == list(range(50 + (shift == -1), 121)) and ultimate[120] == 1
    assert np.allclose(ultimate[:-1], gompertz_q(ultimate.index[:-1] + shift), rtol=1e-5, atol=0)
    select = select.assign(age=select["issue_age"] + select["duration"]).query("age < 120")
    truth = gompertz_q(select["age"] + shift, np.take(SELECT, select["duration"]))
    assert len(select) == 2 * len(ultimate[:-1])
    assert np.allclose(select["qx"], truth, rtol=1e-5, atol=0)
    # A law is audited at the middle of each cell, and a table by its mean: they differ by this.
    assert worst_gap(results, by_duration(), tmp_path, "csv") < 1.01 * BETA**2 / 24


@pytest.mark.parametrize("interval", ["life_year", "policy_year"])
def test_a_table_by_exact_age_is_moved_half_a_year_along_its_slope(interval, tmp_path):
    basis = "nearest" if interval == "life_year" else "last"
    export = {"age_basis": basis, "rate_interval": interval, "decimals": 12}
    results = run(cells(), table=ultimate_table(), select="table", export=export)
    ultimate, _ = exported(results, tmp_path)
    truth = gompertz_q(ultimate.index + STARTS[basis, interval] - 60)
    assert ultimate.index[0] == 20 and np.allclose(ultimate, truth, rtol=1e-7, atol=0)
    assert "the basis has rates for half of the year" in results.exports["description"].item()


def test_a_select_table_comes_back_unchanged_on_its_own_basis(tmp_path):
    table = select_table("issue age last birthday").round(8)
    export = {"age_basis": "last", "decimals": 8}
    results = run(by_duration(), table=table, select="table", export=export)
    [name] = written(results, tmp_path)["csv"]
    grid = pd.read_csv(tmp_path / name).set_index("issue_age")
    assert (grid["attained_age"] == grid.index + 2).all()
    assert grid.loc[40:105, ["1", "2", "ultimate"]].to_numpy().tolist() == (
        table.iloc[:, 1:].to_numpy().tolist()
    )


def test_the_grid_by_exact_age_has_the_life_tables_rates(tmp_path):
    results = run(by_duration(), select_period=2, rating={"multiple": 1.2}, export=True)
    ultimate, select = exported(results, tmp_path)
    assert ultimate.to_dict() == results.life_table.set_index("age")["qx"].round(6).to_dict()
    both = results.select_table.merge(select, on=["issue_age", "duration"])
    assert len(both) == len(results.select_table)
    assert both["qx_x"].round(6).tolist() == both["qx_y"].tolist()
    header, *rows = results.content("export/q.csv").decode().splitlines()
    assert header.startswith("issue_age,1,2,ultimate,attained_age,")
    assert rows[0].startswith(f"48,,,{gompertz_q(50, 1.2):.6f},50,")


def test_a_fitted_trend_is_exported_as_a_scale_that_stops_with_the_valuation(tmp_path):
    results = run(by_year(), trend=True, export=True)
    [row] = written(results, tmp_path).itertuples()
    scale = pd.read_csv(tmp_path / row.scale).query("age == 90").set_index("year")["rate"]
    qx = gompertz_q(90, np.exp(TREND * (np.arange(2016, 2021) - 2020)))
    assert row.base_year == 2020 and list(scale.index) == list(range(2017, 2022))
    assert scale.tolist() == pytest.approx([*(1 - qx[1:] / qx[:-1]), 0], abs=1e-6)


def test_each_file_says_whose_it_is_and_that_it_is_simulated(tmp_path):
    results = run(in_groups(), by=["sex", "plan"], base_year=2019.5, export=True)
    loaded = frailgrad.load(results.save(tmp_path))
    assert len(loaded.manifest["exports"]) == 6
    gap = worst_gap(results, in_groups(), tmp_path, "xtbml", by=["sex", "plan"])
    assert gap < 1.05 * BETA**2 / 24
    assert not [name for name in loaded.tables if "/" in name]
    for row in loaded.exports.itertuples():
        for name in (row.csv, row.xtbml):
            assert loaded.content(name) == (tmp_path / name).read_bytes()
            rates, notes = read_table(tmp_path / name, by=["sex", "plan"])
            assert rates[["sex", "plan"]].drop_duplicates().to_numpy().tolist() == [
                [row.sex, row.plan]
            ]
            assert "Its rates come from simulated data." in notes
            assert b"2019.5" in loaded.content(name)


def test_rounding_to_zero_is_refused_with_the_age():
    with pytest.raises(InputError, match=r"q at age 0 from 5\.3e-05 to 0\. Give 6 or more"):
        run(cells(), opening_age=0, export={"decimals": 3})


def test_rounding_never_ends_the_table_early_and_says_what_it_moves(tmp_path):
    ages = np.arange(50, 130)
    first_certain = ages[gompertz_q(ages) >= 0.9995][0]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        results = run(cells(), closing_age=130, export={"decimals": 3})
    certain, moved = (str(one.message) for one in said)
    assert certain.startswith(f"From age {first_certain} q would round to 1")
    changes = np.abs(gompertz_q(ages).round(3) / gompertz_q(ages) - 1)
    assert moved.startswith(
        f"Rounding moves q at age {ages[changes.argmax()]} by {changes.max():.1%}"
    )
    assert results.exports["warning"].item() == f"{certain} {moved}"
    ultimate, _ = exported(results, tmp_path)
    assert ultimate.loc[first_certain:].tolist() == [0.999] * (130 - first_certain) + [1]


def test_columns_that_disagree_on_the_age_basis_are_not_believed():
    table = ultimate_table(60, 69).assign(age_basis=["last", "nearest"] * 5)
    assert any("'age_basis' is not used" in note for note in read_table(table)[1])


def test_a_grid_whose_issue_ages_lost_their_header_is_not_read_by_attained_age(tmp_path):
    results = run(by_duration(), select_period=2, export=True)
    path = tmp_path / "q.csv"
    path.write_bytes(results.content("export/q.csv").replace(b"issue_age", b"Eintritt"))
    with pytest.raises(InputError, match="If 'Eintritt' is the age at issue, rename it"):
        read_table(path)


def test_a_group_whose_name_looks_like_a_formula_is_read_back(tmp_path):
    data = pd.concat([cells(1.3, plan="=1+1"), cells(0.8, plan="'-2")], ignore_index=True)
    results = run(data, by="plan", export=True)
    assert worst_gap(results, data, tmp_path, "csv", by=["plan"]) < 1.05 * BETA**2 / 24


def test_the_files_that_rounding_moves_share_one_warning_on_the_worst():
    results = run(in_groups(), by=["sex", "plan"], export={"decimals": 3})
    [line] = [text for text in results.summary().splitlines() if "Rounding moves" in text]
    sizes = results.exports["warning"].str.extract(r"by ([\d.]+)%")[0].astype(float)
    assert line.startswith(f"Warning: {results.exports['csv'][sizes.idxmax()]}: ")
    assert line.endswith("Much the same holds for 2 other groups.")


@pytest.mark.parametrize(("header", "first_age"), [("issue_age", 42), ("attained_age", 40)])
def test_a_grid_whose_only_ages_follow_its_rates_is_read_as_they_say(header, first_age, tmp_path):
    ages = np.arange(40, 60)
    q = gompertz_q(ages)
    grid = {"sex": "male", "1": 0.6 * q, "2": 0.9 * q, "ultimate": q, header: ages}
    pd.DataFrame(grid).to_csv(tmp_path / "q.csv", index=False)
    rates, _ = read_table(tmp_path / "q.csv")
    assert rates.set_index("age")["qx"][first_age] == pytest.approx(q[0])
