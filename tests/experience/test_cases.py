"""Files that can be misread or refused, with their right values."""

import pytest
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import read_experience, read_select_rates, read_table
from frailgrad.fitting import Fitting, fit_all
from frailgrad.models import Table
from frailgrad.valuation import life_table

PERIOD = {"period": ("2015-01-01", "2019-12-31")}


@pytest.mark.parametrize(
    ("files", "settings", "deaths", "years"),
    [
        ("band_q/in.csv", {}, 81_276, 1_625_166),
        ("band_q/open.csv", {}, 160 + 180 + 400, 18_000),
        ("row_counts/*", {}, 10, 995),
        ("age_plus_followup/*", {}, 2, 21.0),
        ("age_plus_followup/*", {"time_unit": "days"}, 2, 21.0),
        ("header_units/status.csv", {}, 1, 6.7),
        ("hmd_pair/*", {"where": {"sex": "male"}}, 33, 3000),
        ("hmd_pair/*", {}, 51, 6000),
        ("split_extract/*", {}, 2, 22.0),
        ("issue_age_census/*", PERIOD, 1, 9.5),
        ("inforce_and_claims/*", PERIOD, 1, 12.63),
        ("census_counts/*", {"ages": (60, 60)}, 22, 2200),
        ("census_counts/*", {"ages": (61, 61)}, 23, 1900),
        ("r_matrix/*", {}, 67, 5965),
        ("r_rownames_age/*", {}, 34, 2970),
        ("ilec/*", {}, 21, 2850),
        ("date_in_out/*", {}, 1, 13.28),
    ],
)
def test_deaths_and_exposure(cases, totals, files, settings, deaths, years):
    study = read_experience(sorted(cases.glob(files)), **settings)
    assert totals(study) == approx((deaths, years), rel=3e-4)


@pytest.mark.parametrize(
    ("file", "settings", "error"),
    [
        ("band_q/initial.csv", {}, 0.015),  # The force is taken as constant within a band.
        ("uneven_bands/in.csv", {"band_width": 10}, 0.001),
        ("uneven_bands/ageint.csv", {}, 0.001),
        ("uneven_bands/open_flag.csv", {}, 0.002),
    ],
)
def test_bands_recover_the_law(cases, file, settings, error):
    cells = read_experience(cases / file, **settings).cells()
    law = Fitting(baselines="gompertz", frailties="none", whittaker_henderson=False)
    assert fit_all(cells, law)[0].mortality().q(70.0) == approx(0.03401, rel=error)


@pytest.mark.parametrize(
    ("file", "settings", "message"),
    [
        ("uneven_bands/in.csv", {}, "`band_width` to 10"),
        ("header_units/months.csv", {}, "in months.*`time_unit`"),
        ("life_table_as_experience/lt.csv", {}, "not experience.*--table"),
        ("life_table_as_experience/lt.csv", {"exposure_type": "central"}, "--table"),
        ("mx_as_qx/Mx_1x1.txt", {}, "not experience.*--table"),
        ("hmd_pair/Deaths_1x1.txt", {}, "Give the file of exposures"),
        ("hmd_pair/Deaths_1x1.txt", {"columns": {"deaths": "Male", "exposure": "Male"}}, "both"),
        ("workbooks/error_cells.xls", {}, "3 of 40.*line 2: 'death_date' holds an error"),
        ("workbooks/uncomputed_formulas.xlsx", {}, "3 of 40.*line 2: 'death_date' holds an error"),
        ("header_is_data/w.csv", {}, "Its columns are: EntryAgeM, ExitAgeM, IsDeadM, Other"),
    ],
)
def test_the_run_asks(cases, file, settings, message):
    with pytest.raises(InputError, match=message):
        read_experience(cases / file, **settings)


def test_merged_cells_and_amounts(cases):
    study = read_experience(cases / "workbooks/merged_sex.xlsx", by="sex")
    assert [len(study.lives(group).died) for group in study.groups()] == [20, 20]
    table = read_experience(cases / "ilec/i.csv").exposure
    assert table[["deaths_amount", "central_exposure_amount"]].sum().tolist() == [1.9e6, 285e6]


@pytest.mark.parametrize(
    ("file", "age", "rates"),
    [
        ("header_units/per_thousand.csv", 20, [0.0005]),
        ("header_units/per_million.csv", 20, [0.0005]),
        ("life_table_as_experience/lt.csv", 60, [0.01]),
        ("mx_as_qx/Mx_1x1.txt", 100, [0.32968, 0.375]),
        ("select_columns/q.csv", 62, [0.010]),
        ("select_columns/l.csv", 62, [0.010050]),
        ("select_columns/ultimate.csv", 60, [0.008]),
        ("cdc_table/t.csv", 0, [0.006]),
        ("cdc_table/t.csv", 2, [1]),
        ("side_by_side/t.csv", 60, [0.010, 0.006]),
        ("soa_csv/t.csv", 62, [0.012]),
        ("xtbml_cmi_ultimate/t.xml", 62, [0.012]),
    ],
)
def test_ultimate_rates(cases, file, age, rates):
    table, _ = read_table(cases / file)
    assert table["qx"][table["age"] == age].tolist() == approx(rates, rel=3e-5)


@pytest.mark.parametrize(
    ("file", "rates"),
    [
        ("select_columns/q.csv", [0.004, 0.006]),
        ("select_columns/l.csv", [40 / 9950, 59 / 9910]),
        ("select_columns/ultimate.csv", [0.004]),
        ("soa_csv/t.csv", [0.005, 0.008]),
        ("xtbml_cmi_ultimate/t.xml", [0.005, 0.008]),
    ],
)
def test_select_rates_from_age_60(cases, file, rates):
    select = read_select_rates(cases / file).query("issue_age == 60")
    assert select["qx"].tolist() == approx(rates)
    assert select["duration"].tolist() == list(range(len(rates)))


def test_an_open_table_has_the_expectation_of_its_last_rate(cases):
    rates, _ = read_table(cases / "open_table/in.csv")
    table = life_table(Table.from_q(rates["age"], rates["qx"])).set_index("age")
    assert table["ex_complete"][85] == approx(1 / 0.16, abs=0.02)
