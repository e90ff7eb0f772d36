"""Words in a header count: scales, units, legends, date formats and age bases."""

import pytest
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import read_table

SCALES = {
    100: ["qx (%)", "qx (percent)", "qx per cent", "100qx"],
    1e3: ["qx permille", "qxPer1000", "qx x 1000", "qx (per 1.000)", "qx (1e-3)", "q [‰]"],
    1e4: ["qx (per ten thousand)", "qx (bps)", "qx_per_10000"],
    1e5: ["qx (per 100 000)", "qx*10^5", "qx ×10⁵", "qx per 100k", "qx (per hundred thousand)"],
    1e6: ["qx (ppm)", "qx per million"],
}


@pytest.mark.parametrize(("scale", "header"), [(s, h) for s in SCALES for h in SCALES[s]])
def test_the_scale_of_a_rate(write, scale, header):
    table, _ = read_table(write(f"age;{header}", f"60;{0.02 * scale:g}"))
    assert table["qx"].tolist() == approx([0.02])


@pytest.mark.parametrize("lines", [("Rates per 1000", "age,qx"), ("age,qx", "years,per mille")])
def test_a_scale_above_or_below_the_header(write, lines):
    assert read_table(write(*lines, "20,0.5"))[0]["qx"].tolist() == [0.0005]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Exposure ('000)", 1.2),
        ("exposure in thousands", 1.2),
        ("person-months", 14_400),
        ("Exposure (days)", 438_300),
        ("exposure_months", 14_400),
    ],
)
def test_the_unit_of_exposure(read, totals, header, cell):
    assert totals(read(f"age,deaths,{header}", f"60,10,{cell}")) == approx((10, 1200))


@pytest.mark.parametrize(
    ("header", "alive", "dead"),
    [
        ("Status 1=alive 0=dead", 1, 0),
        ("status: 1 = died; 2 = censored", 2, 1),
        ("Status (alive=1; dead=0)", 1, 0),
        ("Status [D=Deferred; X=Deceased]", "D", "X"),
        ("event (1-censored / 0-death)", 1, 0),
        ("dead (2 if died)", 1, 2),
        ("Died (1=no; 2=yes)", 1, 2),
        ("Status (Y=alive; N=dead)", "Y", "N"),
        ("alive", "TRUE", "FALSE"),
        ("censored", 1, 0),
    ],
)
def test_the_legend_of_a_status(read, by_age, header, alive, dead):
    study = read(f"entry_age,exit_age,{header}", f"60,60.5,{alive}", f"61,61.5,{dead}")
    assert by_age(study, "deaths") == {60: 0, 61: 1}


@pytest.mark.parametrize(
    ("header", "settings"),
    [
        ("Status (1=lapsed)", {}),
        ("Status (0=alive; 1=transplant)", {}),
        ("Status (1=alive; 0=dead)", {"death_codes": 1}),
        ("in force", {"columns": {"status": "in force"}}),
    ],
)
def test_a_legend_that_does_not_settle_death_is_asked_about(read, header, settings):
    with pytest.raises(InputError, match="`death_codes`"):
        read(f"entry_age,exit_age,{header}", "60,61,1", "60,61,0", **settings)


@pytest.mark.parametrize("header", ["Sex (0=male; 1=female)", "sex (1=F)", "Gender F=1 M=0"])
def test_the_legend_of_sex(read, totals, header):
    lines = f"age,deaths,exposure,{header}", "60,1,100,0", "60,2,300,1"
    assert totals(read(*lines, where={"sex": "female"})) == (2, 300)


def test_the_order_of_dates(read, totals):
    header = "DOB (mm/dd/yyyy),Entry date (dd/mm/yyyy),Exit date,status"
    study = read(header, "02/01/1960,01/02/2020,2021-01-31,death")
    assert (study.exposure["age"].tolist(), totals(study)) == ([60], (1, 1))


def test_the_unit_of_ages_and_amounts(read):
    header = "entry age (months),exit age (days),died,Sum assured (000s)"
    table = read(header, f"720,{61 * 365.25},1,50").exposure
    assert table[["age", "central_exposure", "deaths_amount"]].to_numpy().tolist() == [[60, 1, 5e4]]


def test_words_that_had_no_effect_are_reported(read):
    assert "'estimated' had no effect" in str(read("age,deaths (estimated),exposure", "60,1,100"))
    assert "no effect" not in str(read("age (years),deaths (number),exposure", "60,1,100"))
