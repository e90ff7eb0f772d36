"""One simulated portfolio in each shape, and tables as published, from the file to the results."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.experience import read_table

ANNUITY = 10.396  # Due at 65 and 5%, under Gompertz with alpha 3e-5 and beta 0.1.
START, YEARS = pd.Timestamp("2015-01-01"), 5


def q(age):
    return -np.expm1(-3e-4 * np.exp(0.1 * age) * np.expm1(0.1))


@pytest.fixture(scope="module")
def shapes():
    random = np.random.default_rng(3)
    age = random.uniform(55, 90, 30_000)
    time = np.log1p(random.exponential(size=len(age)) / (3e-4 * np.exp(0.1 * age))) / 0.1
    died, days = time < YEARS, np.ceil(np.minimum(time, YEARS) * 365.25)
    ids, death = np.arange(len(age)), (START + pd.to_timedelta(days - 1, "D")).where(died)
    born = START - pd.to_timedelta(np.round(age * 365.25), "D")
    followed = pd.DataFrame({"age": age, "futime": days, "death": 1 * died})
    rounded = followed.assign(age=np.floor(age) + 0.5, futime=days // 90 * 90 + 45 * died)
    counts = [
        pd.DataFrame({"age": np.floor(at), "year": 2015 + year, column: 1})
        for year in range(YEARS + 1)
        for column, at in {
            "in force": (age + year)[time > year],
            "deaths": (age + time)[died & (np.floor(time) == year)],
        }.items()
    ]
    census = pd.concat(counts).groupby(["age", "year"], as_index=False).sum()
    issued = {"issue date": START, "issue age": np.floor(age), "death date": death}
    return {
        "issued": pd.DataFrame(issued),
        "followed": followed,
        "counted": rounded.value_counts().reset_index(),
        "members": pd.DataFrame({"id": ids, "dob": born, "entry date": START}),
        "claims": pd.DataFrame({"id": ids, "date of death": death})[died],
        "census": census,
    }


@pytest.mark.parametrize(
    ("names", "settings"),
    [
        (["issued"], {"period": ("2015-01-01", "2019-12-31")}),
        (["followed"], {"time_unit": "days"}),
        (["counted"], {"time_unit": "days"}),
        (["members", "claims"], {}),
        (["census"], {"ages": (61, 88)}),
    ],
)
def test_each_shape_gives_the_true_annuity(study, shapes, tmp_path, names, settings):
    for name in names:
        shapes[name].to_csv(tmp_path / f"{name}.csv", index=False)
    results = study([tmp_path / f"{name}.csv" for name in names], **settings)
    pd.testing.assert_frame_equal(
        study([shapes[name] for name in names], **settings).epv, results.epv
    )
    [row] = results.table("epv", {"age": 65}).itertuples()
    assert row.lower < ANNUITY < row.upper < row.lower + 0.3


@pytest.fixture
def cells():
    """The deaths that the law expects, by age on either basis."""
    ages = np.arange(60, 90)
    return lambda shift: pd.DataFrame(
        {"age": ages, "deaths": 1e4 * q(ages - shift), "initial_exposure": 1e4}
    )


def ratio(results):
    return results.table("actual_expected", {"model": "table", "split": "all"})["ratio"].item()


def xml(path, basis, shift):
    rates = "".join(f'<Y t="{age}">{q(age - shift)}</Y>' for age in range(111))
    path.write_text(
        f"<XTbML><ContentClassification><TableName>Invented, {basis}</TableName>"
        "</ContentClassification><Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef>"
        f"</MetaData><Values><Axis>{rates}</Axis></Values></Table></XTbML>"
    )


@pytest.mark.parametrize(
    ("basis", "shift", "settings", "study_shift"),
    [
        ("ANB", 0.5, {}, 0),
        ("ANB", 0.5, {"age_basis": "nearest"}, 0.5),
        ("ALB", 0, {"age_basis": "nearest"}, 0.5),
        ("Age Next Birthday", 1, {}, 0),
        ("ANB", 0, {"table": {"age_basis": "last"}}, 0),
    ],
)
def test_a_table_is_aligned_by_its_age_basis(
    study, cells, page, tmp_path, basis, shift, settings, study_shift
):
    xml(tmp_path / "t.xml", basis, shift)
    table = {"file": tmp_path / "t.xml", **settings.get("table", {})}
    results = study(cells(study_shift), **settings | {"table": table})
    assert ratio(results) == approx(1, abs=0.002)
    assert f"so age 60 covers exact ages {60 - shift:g} to {61 - shift:g} (" in page(results)


def test_advice_on_a_table_names_the_tables_own_settings(study, cells, tmp_path, saved):
    ages = np.arange(55, 100)
    rows = [
        pd.DataFrame({"year": year, "age": ages, "male": level * q(ages), "female": q(ages) / 2})
        for year, level in ((2018, 1.3), (2019, 1))
    ]
    with pd.ExcelWriter(tmp_path / "qx.xlsx") as book:
        for sheet in ("Old", "New"):
            pd.concat(rows[: 1 + (sheet == "New")]).to_excel(book, sheet_name=sheet, index=False)
    table = {"file": tmp_path / "qx.xlsx", "where": {}}
    for _ in ("sheet", "year", "sex"):
        with pytest.raises(InputError) as refusal:
            study(cells(0), table)
        advice = str(refusal.value).partition("In Python")[0]
        choices = re.findall(r"--set table\.(where\.)?(\w+)=(\w+)", advice)
        where, name, value = choices[-1]
        (table["where"] if where else table)[name] = value
    results = study(cells(0), table)
    assert ratio(results) == approx(1)

    written = saved(results) / "graduated_table.xml"
    codes = {
        node.tag: node.get("tc") for node in ElementTree.parse(written).iter() if node.get("tc")
    }
    assert codes == {"ContentType": "4", "DataType": "2", "Nation": "0", "ScaleType": "3"}
    assert read_table(written)[0]["qx"].tolist() == approx(list(results.table("life_table")["qx"]))


def test_select_rates_are_kept_in_the_results(study, cells):
    ages = np.arange(55, 100)
    table = pd.DataFrame({"x": ages, "q[x]": q(ages) / 2, "qx+1": q(ages + 1)})
    results = study(cells(0), table)
    at_65 = results.table("audited_table", {"age": 65})
    assert (ratio(results), list(at_65["qx"])) == (approx(1), approx([q(65), q(65) / 2]))
    assert at_65["duration"].fillna(-1).tolist() == [-1, 0]
