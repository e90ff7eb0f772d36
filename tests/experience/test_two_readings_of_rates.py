"""Invented tables and scales that could be misread, or that must not be refused."""

from importlib.resources import files

import numpy as np
import pytest
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import (
    read_improvement_scale,
    read_select_rates,
    read_table,
)
from frailgrad.experience.clean.age_labels import parse_age
from frailgrad.experience.tables.reading import load_table
from frailgrad.experience.tables.scales import load_scale
from frailgrad.settings.intake import Intake

SOA = files("pymort") / "table_xml"
MEN, WOMEN = 0.01688, 0.009304


def at_65(path, **settings):
    return read_table(path, **settings)[0].query("age == 65")["qx"].tolist()


@pytest.mark.parametrize(
    ("name", "settings", "rates"),
    [
        ("sexes_side_by_side/table.csv", {}, [MEN, WOMEN]),
        ("sexes_side_by_side/table.csv", {"where": {"sex": "F"}}, [WOMEN]),
        ("sexes_side_by_side/table.csv", {"columns": {"qx": "q_y"}}, [WOMEN]),
        ("sexes_side_by_side/table.csv", {"columns": {"age": 3, "qx": 4}}, [WOMEN]),
        ("sexes_side_by_side/table.csv", {"cells": "C2:D13"}, [WOMEN]),
        ("sex_0_1/table.csv", {"header_words": {"sex": "1=female"}}, [MEN, WOMEN]),
        ("sheets/tables.xlsx", {"sheet": "women"}, [WOMEN]),
        ("several_tables/table.csv", {"columns": {"qx": "F,G"}}, [MEN, WOMEN]),
        ("several_tables/table.csv", {"columns": {"qx": "qy2020"}}, [0.008374]),
        ("printed_pages/table.csv", {}, [MEN]),
        ("printed_pages/short_neighbour.csv", {}, [MEN]),
        ("printed_pages/short_neighbour.csv", {"columns": {"qx": "Retired"}}, [MEN]),
        ("printed_pages/titled.csv", {}, [MEN, WOMEN]),
        ("printed_pages/titled.csv", {"header_row": 5, "columns": {"age": "A", "qx": "B"}}, [MEN]),
        ("select_layouts/long.csv", {}, [MEN]),
        ("select_layouts/one_column.csv", {}, [MEN]),
    ],
)
def test_a_table_gives_its_rate_at_65(cases, name, settings, rates):
    assert at_65(cases / name, **settings) == rates


@pytest.mark.parametrize(
    ("name", "settings", "choices"),
    [
        ("sex_0_1/table.csv", {}, "0=female, 1=male.* or .*0=male, 1=female"),
        ("sheets/tables.xlsx", {"where": {"sex": "female"}}, "Men, Women.*`sheet`"),
        ("several_tables/table.csv", {}, "qx=B,D for 'Valuation Male.* qx=F,G for 'Unloaded"),
    ],
)
def test_where_several_could_serve_the_choices_are_listed(cases, name, settings, choices):
    with pytest.raises(InputError, match=choices):
        read_table(cases / name, **settings)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("sexes_side_by_side/table.csv", {"cells": "C:D"}),
        ("sexes_side_by_side/table.csv", {"columns": {"qx": "D"}}),
        ("several_tables/table.csv", {"columns": {"qx": "Female"}}),
        ("sheets/tables.xlsx", {"sheet": "Women"}),
    ],
)
def test_one_sex_of_two_is_known_to_be_that_sex(cases, name, settings):
    assert load_table(cases / name, Intake(**settings)).sex == "female"


@pytest.mark.parametrize(
    "top",
    [
        ["age,qx,qy"],
        ["Age,S3PMA,S3PFA"],
        ["Age,H,F"],
        ["Edad,Hombres,Mujeres"],
        ["Age,qx,", ",Male,Female"],
        [",qx,", "Age,Men,Women"],
        [",Males,Females", "x,qx,qx"],
        ["Life table, both sexes", "Âge,Hommes,Femmes"],
    ],
)
def test_each_way_of_heading_the_sexes_gives_each_its_own_rates(write, top):
    table, _ = read_table(write(*top, f"65,{MEN},{WOMEN}", "66,0.0185,0.0103", "67,0.0203,0.0113"))
    assert table.query("age == 65").to_numpy().tolist() == [
        ["male", 65, MEN],
        ["female", 65, WOMEN],
    ]


@pytest.mark.parametrize("other", ["qx_female", "qx_smoker", "qx2020", "Graduated"])
def test_another_table_beside_a_plain_qx_is_a_question(write, other):
    rows = "65,0.02,0.01", "66,0.022,0.011", "67,0.024,0.012"
    with pytest.raises(InputError, match=f"qx=qx or --column qx={other}"):
        read_table(write(f"age,qx,{other}", *rows))
    assert "'qx^a' (`columns`)" in read_table(write("age,qx,qx^a", *rows))[1][-1]


def test_a_long_select_table_gives_its_select_rates(cases, write):
    select = read_select_rates(cases / "select_layouts/long.csv")
    assert select.query("issue_age == 65")["qx"].tolist() == [0.010128, 0.01482]
    every = [(x, t) for x in range(60, 64) for t in range(5)]
    rows = [f"{x},{t},{0.01 * 1.1 ** (x + t - 60) * min(0.5 + t / 4, 1):.6f}" for x, t in every]
    path = write("issue age,duration,qx", *rows)
    assert read_select_rates(path)["duration"].max() == 1
    assert at_65(path) == approx([0.01 * 1.1**5], abs=1e-6)


def test_a_gap_at_the_oldest_ages_ends_the_table(cases):
    table, notes = read_table(cases / "hmd_gap/mx.csv")
    assert table.set_index("age")["qx"][100] == approx(0.304171, abs=1e-6)
    assert table["age"].max() == 107 and "no rate at age 108" in notes[-1]


@pytest.mark.parametrize(
    ("text", "first", "width"),
    [
        *[(text, 72, np.nan) for text in ("72 Jahre", "Y72", "72 ans", "72 years old", "X72")],
        *[(text, 0, 21) for text in ("≤ 20", "<= 20", "20 and under", "up to 20")],
        *[(text, 85, np.inf) for text in ("Y_GE85", "85 Jahre und älter", "> 84", "[85.0, inf)")],
        *[(text, 60, 5) for text in ("Y60-64", "60 bis unter 65 Jahre", "60 à 64 ans")],
        ("Y_LT1", 0, 1),
        ("50+ thru 51", 50, 1),
        *[(text, 91, np.inf) for text in ("Over 90", "91 and over (a)")],
    ],
)
def test_an_age_label_gives_its_first_age_and_width(text, first, width):
    assert parse_age(text) == approx((first, width), nan_ok=True)


def test_a_scale_for_an_age_and_below_covers_those_ages(cases):
    scale = read_improvement_scale(cases / "age_labels/scale.csv").query("year == 2024")
    assert scale["rate"].tolist() == [0.011] * 21 + [0.013, 0.015]


def test_a_scale_is_applied_as_it_is_stated_or_not_at_all(write):
    fall = read_improvement_scale(SOA / "t1441.xml").set_index("age")["rate"][70]
    assert 0.0192 * (1 - fall) ** 20 == approx(0.0103, abs=5e-5)
    # Its comments speak of a few negative rates, which are rises.
    assert read_improvement_scale(SOA / "t2796.xml").set_index("age")["rate"][78] == 0.0174
    with pytest.raises(InputError, match="a formula of its own"):
        read_improvement_scale(SOA / "t2963.xml")
    with pytest.raises(InputError, match="for several years"):
        read_improvement_scale(write("age,Improvement (per decade)", "60,0.08", "61,0.08"))


def test_the_ages_of_a_scale_may_follow_its_years_and_a_blank_is_reported(write):
    scale = load_scale(write("2024,2025,age", "0.01,0.02,60", "0.03,,61"), Intake())
    assert scale.rates["rate"].tolist() == [0.01, 0.03, 0.02]
    assert "A blank rate, as on line 3" in scale.warnings[0]


def test_a_scale_beside_its_table_is_told_from_it(cases):
    scale = read_improvement_scale(cases / "several_tables/table.csv").query("age == 65")
    assert scale["rate"].tolist() == [0.014, 0.005]


def test_a_range_keeps_the_title_just_above_it(write):
    path = write("Age,qx", "Males,", "60,0.01", "61,0.011", "Females,", "60,0.005", "61,0.0055")
    sexes = [load_table(path, Intake(cells=cells)).sex for cells in ("A3:B4", "A6:B7")]
    assert sexes == ["male", "female"]


@pytest.mark.parametrize(
    ("top", "age"),
    [
        (["Age x,Dur 0,Dur 1,Durs 2+,"], 60),
        (["Select table by age at entry", "Age,Duration 0,Duration 1,Durations 2+,"], 62),
        (["Age at selection,Select 0,Select 1,Ultimate,"], 62),
        (["Issue Age,1,2,Ultimate,Attained Age"], 60),
    ],
)
def test_an_ultimate_rate_is_at_the_age_that_the_file_says(write, top, age):
    table, _ = read_table(write(*top, "60,0.005,0.008,0.01,60", "61,0.006,0.009,0.011,61"))
    assert table.iloc[0].tolist() == [age, 0.01]


def test_survival_rates_and_commutation_columns_are_known_for_what_they_are(write):
    assert at_65(write("age,px", "65,0.98", "66,0.97")) == approx([0.02])
    rows = "65,0.02,0.2", "66,0.022,0.21", "67,0.024,0.22"
    assert at_65(write("x,qx,Single premium", *rows)) == [0.02]
    assert at_65(write("x,qx,Dx,Nx", "65,0.02,8.5,90.5", "66,0.03,8,82")) == [0.02]


def test_a_scales_period_holds_for_each_of_its_years(write):
    scale = read_improvement_scale(write("Age,2020-2021,2022-2024", "60,0.02,0.01"))
    assert scale["rate"].tolist() == [0.02, 0.02, 0.01, 0.01, 0.01]


def test_a_scale_has_no_age_above_200(write):
    with pytest.raises(InputError, match="line 4: the age is above 200"):
        read_improvement_scale(write("age,improvement", "60,0.02", "61,0.02", "620,0.01"))


def test_rates_under_a_blank_header_are_not_taken_for_ages(write):
    with pytest.raises(InputError, match="has no column for: age"):
        read_table(write(",qx", "0.01,0.02", "0.011,0.022", "0.012,0.024"))
