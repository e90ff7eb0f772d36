from importlib.resources import files

import numpy as np
import pytest
from pymort import MortXML
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import read_table

SOA = files("pymort") / "table_xml"


@pytest.mark.parametrize(
    ("lines", "settings"),
    [
        (["Age,q(x),lx", "61,0.2,1", "60,0.1,1"], {}),
        (["x;1000 qx", "60;100", "61+;200,0"], {}),
        (["age,rate", "60,10", "61,20"], {"columns": {"qx": "rate"}, "rates_per": 100}),
        (["age,lx", '60,"100,000"', "61,90000", "62,72000.0"], {}),
        (["age,mu", f"60,{-np.log(0.9)}", f"61,{-np.log(0.8)}"], {}),
        (["age,qx,year", "60,0.1,1", "61,0.2,1", "60,0.5,2"], {"where": {"year": 1, "plan": "a"}}),
        (["age,qx", "60,0.1", "61,0.2"], {"columns": {"age": "AgeLast"}, "by": "sex"}),
    ],
)
def test_each_form_gives_the_same_rates(write, lines, settings):
    table, _ = read_table(write(*lines), **settings)
    assert table.to_dict("list") == {"age": [60, 61], "qx": approx([0.1, 0.2])}


def test_mu_at_exact_ages_is_integrated(write):
    path = write("age,mu", *(f"{age},{5e-5 * np.exp(0.1 * age)}" for age in (60, 61)))
    table, notes = read_table(path, mu_timing="exact")
    assert table["qx"].tolist() == approx([-np.expm1(-5e-4 * (np.exp(6.1) - np.exp(6)))])
    assert "at exact age" in notes[-1]


def test_sexes_are_kept_apart_and_spelt_as_in_a_study(write):
    table, _ = read_table(write("Gender,age,qx", "M,60,0.2", "F,60,0.1"))
    assert table.to_numpy().tolist() == [["male", 60, 0.2], ["female", 60, 0.1]]
    table, _ = read_table(write("sex,age,qx", "M,60,0.2"), by="Gender")
    assert list(table) == ["Gender", "age", "qx"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["age,qx", "60,8.1"], "`rates_per`"),
        (["age,qx", "60,0.1", "62,0.1"], "no rate at age 61"),
        (["age,qx", "60,0.1", "60,0.2"], "more than once"),
        (["age,qx", "60-64,0.1"], "line 2: the age is a band"),
        (["age,lx", "60,90", "61,95"], "lx rises"),
        (['<XTbML><ContentType tc="22">Projection Scale</ContentType></XTbML>'], "Projection"),
        (["<XTbML><Table>"], "not valid XTbML"),
    ],
)
def test_a_faulty_table_is_refused(write, lines, message):
    with pytest.raises(InputError, match=message):
        read_table(write(*lines))


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize(("number", "select"), [(1, False), (1002, True)])
def test_xtbml_gives_the_ultimate_rates_that_pymort_reads(number, select):
    path = SOA / f"t{number}.xml"
    table, notes = read_table(path)
    expected = MortXML(path.read_text(encoding="utf-8-sig")).Tables[-1].Values["vals"]
    assert dict(zip(table["age"], table["qx"], strict=True)) == expected.to_dict()
    assert ("Only the ultimate rates" in " ".join(notes)) == select


def test_a_select_table_alone_is_refused_by_name(write):
    text = (SOA / "t1002.xml").read_text(encoding="utf-8-sig")
    with pytest.raises(InputError, match=r"2008 VBT.*Age and Duration.*select"):
        read_table(write(text[: text.rindex("<Table>")] + "</XTbML>"))
