from importlib.resources import files

import numpy as np
import pytest
from pymort import MortXML
from pytest import approx
from scipy.integrate import quad

from frailgrad.errors import InputError
from frailgrad.experience import read_improvement_scale, read_select_rates, read_table

SOA = files("pymort") / "table_xml"


@pytest.mark.parametrize(
    ("lines", "settings"),
    [
        (["Age,q(x),lx", "61,0.2,1", "60,0.1,1"], {}),
        (["x;1000 qx", "60;100", "61;200,0"], {}),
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
        (["age,qx", "60-64,0.1", "70-74,0.2"], "no rate at age 65"),
        (["age,qx", "60-64,0.1", "62-66,0.2"], "overlap at age 62"),
        (["age,qx", "60,#REF!"], "line 2: 'qx' holds an error value"),
        (["Age (months),qx", "0,0.004", "1,0.001"], "is in months"),
        (["x,q[x],q[x]+1", "60,0.004,0.006"], "no column of ultimate rates"),
        (["x,q[x],q[x]+2,qx+3", "60,0.004,0.006,0.01"], "every duration"),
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
    assert ("It has select rates" in " ".join(notes)) == select


@pytest.mark.parametrize(("listed", "issue_ages"), [(None, [60, 60]), ("attained", [60, 59])])
def test_an_export_keeps_its_select_rates_and_names_what_is_unused(write, listed, issue_ages):
    axes = '"Row, Column (if applicable)->AxisName:",Age'
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "Duration")  # full-width letters
    path = write(
        *("Table Name:,Invented", "Content Type:,Insured Lives Mortality"),
        *("Table # ,1", f"{axes},{wide}", r"Row\Column,1,2", "60,0.005,0.008"),
        *("Table # ,2", axes, r"Row\Column,1", "62,0.012", "63,0.013"),
        *("Table # ,3", f"{axes},Band", r"Row\Column,1,2", "60,0.1,0.2"),
    )
    select = read_select_rates(path, select_ages=listed).sort_values("duration")
    assert (list(select["issue_age"]), list(select["qx"])) == (issue_ages, [0.005, 0.008])
    assert "Not used: sub-table 3." in read_table(path)[1]


def test_a_select_table_alone_is_refused_by_name(write):
    text = (SOA / "t1002.xml").read_text(encoding="utf-8-sig")
    with pytest.raises(InputError, match=r"2008 VBT.*Age and Duration.*select"):
        read_table(write(text[: text.rindex("<Table>")] + "</XTbML>"))


def gompertz_q(age, years=1):
    return -np.expm1(-3e-4 * np.exp(0.1 * age) * np.expm1(0.1 * years))


@pytest.mark.parametrize("form", ["bands", "nqx", "lx", "mx"])
def test_an_abridged_table_gives_the_single_ages_of_its_law(write, form):
    ages = np.arange(50, 90, 5)
    q, alive = gompertz_q(ages, 5), 1 - gompertz_q(50, np.arange(0, 41, 5))
    lived = [quad(lambda t, x=x: 1 - gompertz_q(x, t), 0, 5)[0] for x in ages]
    header, first, values = {
        "bands": ("age,qx", [f"{x}-{x + 4}" for x in ages], q),
        "nqx": ("age,nqx", ages, q),
        "lx": ("age,lx", [*ages, 90], alive),
        "mx": ("age,mx", [f"{x}-{x + 5}" for x in ages], q / lived),
    }[form]
    table, _ = read_table(write(header, *(f"{x},{v}" for x, v in zip(first, values, strict=True))))
    # A force that is constant in each year moves a central rate by about beta * mu / 12.
    error = 0.1 * 0.25 / 12 if form == "mx" else 1e-9
    assert table["qx"].to_numpy() == approx(gompertz_q(np.arange(50, 90)), rel=error)


@pytest.mark.parametrize(
    "lines",
    [
        ("age,mx,qx,lx,Lx", "84,0.1,0.09,1000,950", "85+,0.2,1,910,4550"),
        ("age,qx,lx,ex", "84,0.09,1000,5.5", "85,1,910,5"),
        ("age,qx,ex", "84,0.09,5.5", "85 and over,1,5"),
        ("age,lx,ex", "84,1000,5.5", "85+,910,5"),
    ],
)
def test_an_open_last_row_goes_on_at_its_central_rate(write, lines):
    table, _ = read_table(write(*lines))
    assert table["qx"].tolist() == approx([0.09, *[-np.expm1(-0.2)] * 46])


@pytest.mark.parametrize("number", [3139, 2855, 950])
def test_factors_and_remarriage_rates_are_asked_about(number):
    with pytest.raises(
        InputError, match=r"(?i)(factors|remarriage).*does not look.*`is_mortality`"
    ):
        read_table(SOA / f"t{number}.xml")


def test_a_sub_table_or_a_year_is_chosen_by_the_setting_that_the_error_names():
    with pytest.raises(InputError, match=r"`subtable` to 1 for .*Employee.*2 for .*Annuitant"):
        read_table(SOA / "t3125.xml")
    assert read_table(SOA / "t3125.xml", subtable=2)[0].iloc[0].tolist() == [50, 0.004064]
    with pytest.raises(InputError, match="--where year=2007"):
        read_table(SOA / "t1501.xml")
    assert read_table(SOA / "t1501.xml", where={"year": 1901})[0]["qx"][0] == 0.12802


@pytest.mark.parametrize(
    ("number", "age", "interest", "annuity"),
    [(2360, 40, 0.04, 20.00922), (2360, 60, 0.04, 14.16742), (3265, 65, 0.05, 13.72005)],
)
def test_select_rates_give_the_published_annuity(number, age, interest, annuity):
    path = SOA / f"t{number}.xml"
    select = read_select_rates(path).query("issue_age == @age")["qx"]
    ultimate = read_table(path)[0].query(f"age >= {age + len(select)}")["qx"]
    alive = np.cumprod([1, *(1 - select), *(1 - ultimate[:-1])])
    assert alive @ (1 + interest) ** -np.arange(len(alive)) == approx(annuity, abs=2e-5)


def test_improvement_scales_are_kept_as_data():
    assert read_improvement_scale(SOA / "t2583.xml").set_index("age")["rate"][30] == 0.01
    assert read_improvement_scale(SOA / "t3482.xml").iloc[0].tolist() == [20, 1951, -0.0152]
    with pytest.raises(InputError, match="not a projection scale"):
        read_improvement_scale(SOA / "t1.xml")
