"""The same rows give the same study in every format, and wherever in a file they lie."""

from datetime import date
from types import SimpleNamespace

import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import table, text
from odf.opendocument import OpenDocumentSpreadsheet
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import read_experience, read_table
from frailgrad.settings.cells import column_letters, column_position

CENSUS = pd.DataFrame(
    {
        "dob": [date(1950, 1, 1), date(1960, 1, 1)],
        "start": [date(2015, 1, 1), date(2015, 1, 1)],
        "end": [date(2016, 12, 31), date(2019, 12, 31)],
        "sex": [0.0, 1.0],
        "status": [2.0, 1.0],
    }
)
LABELS = {"sex": {0: "Male", 1: "Female"}, "status": {1: "1. Alive", 2: "2. Dead"}}
BY_SEX = [["female", 0, 5], ["male", 1, 2]]


def by_sex(path, **settings):
    exposure = read_experience(path, by="sex", **settings).exposure
    sums = exposure.groupby("sex", as_index=False)[["deaths", "central_exposure"]].sum()
    return sums.to_numpy().tolist()


@pytest.mark.parametrize("writer", ["write_dta", "write_sav"])
def test_dates_and_value_labels_are_read(tmp_path, writer):
    getattr(pyreadstat, writer)(CENSUS, str(tmp_path / "données"), variable_value_labels=LABELS)
    assert by_sex(tmp_path / "données") == BY_SEX


@pytest.mark.parametrize("formatted", [True, False])
def test_sas_dates_count_from_1960_with_or_without_a_format(tmp_path, formatted):
    frame = CENSUS.assign(sex=["M", "F"], status=["dead", "alive"])
    for name in () if formatted else ("dob", "start", "end"):
        frame[name] = [(day - date(1960, 1, 1)).days for day in frame[name]]
    pyreadstat.write_xport(frame, str(tmp_path / "a.xpt"))
    assert by_sex(tmp_path / "a.xpt") == BY_SEX


def test_sas_takes_its_value_labels_from_the_catalog_beside_it(tmp_path, monkeypatch):
    """Only SAS writes these files, so pyreadstat's answers for them are made up."""
    formats = {"sex": "SEXF", "status": "STATUSF"}
    about = SimpleNamespace(
        variable_to_label=formats, original_variable_types=formats, column_names_to_labels={}
    )
    catalog = SimpleNamespace(value_labels={formats[name]: LABELS[name] for name in formats})
    (tmp_path / "a.sas7bdat").write_bytes(bytes(12) + b"\xc2\xea\x81\x60")
    (tmp_path / "formats.sas7bcat").write_bytes(bytes(2000))
    monkeypatch.setattr(pyreadstat, "read_sas7bdat", lambda *_, **__: (CENSUS.copy(), about))
    with pytest.raises(InputError, match="cannot be read as a SAS catalog"):
        by_sex(tmp_path / "a.sas7bdat")
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda _: (None, catalog))
    assert by_sex(tmp_path / "a.sas7bdat") == BY_SEX


def test_stata_months_and_the_unit_in_a_variable_label_are_read(tmp_path, totals):
    months = CENSUS.astype(dict.fromkeys(["dob", "start", "end"], "datetime64[ns]"))
    months.assign(sex="M", status="dead").to_stata(
        tmp_path / "a.dta", convert_dates={"start": "tm"}
    )
    assert totals(read_experience(tmp_path / "a.dta")) == approx((2, 7 - 1 / 12), abs=0.01)
    lives = pd.DataFrame({"age": [60.5], "time": [30], "died": [1]})
    lives.to_stata(tmp_path / "b.dta", variable_labels={"time": "Months to death or censoring"})
    assert totals(read_experience(tmp_path / "b.dta")) == (1, 2.5)


def test_a_table_may_be_a_stata_file_and_a_damaged_one_is_refused(tmp_path):
    path = tmp_path / "table.dta"
    pd.DataFrame({"age": [60, 61], "qx": [0.01, 0.011]}).to_stata(path, version=118)
    assert read_table(path)[0]["qx"].tolist() == [0.01, 0.011]
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="cannot be read as a Stata data set"):
        read_table(path)


def test_an_ods_file_gives_its_dates(tmp_path):
    frame = CENSUS.assign(sex=["M", "F"], status=["dead", "alive"])
    frame.to_excel(tmp_path / "a.ods", engine="odf", index=False, startrow=2, startcol=1)
    assert by_sex(tmp_path / "a.ods") == BY_SEX


def test_an_ods_file_keeps_its_merged_cells_and_its_errors(tmp_path):
    def cell(value, **attributes):
        made = table.TableCell(valuetype="string", **attributes)
        made.addElement(text.P(text=value))
        return made

    rows = [
        map(cell, ["sex", "age", "deaths", "exposure"]),
        [cell("F", numberrowsspanned=3), *map(cell, ["60", "1", "100"])],
        [table.CoveredTableCell(), *map(cell, ["61", "2", "100"])],
        [table.CoveredTableCell(), cell("62"), table.TableCell(formula="of:=C2"), cell("100")],
    ]
    book, sheet = OpenDocumentSpreadsheet(), table.Table(name="Data")
    for cells in rows:
        sheet.addElement(row := table.TableRow())
        list(map(row.addElement, cells))
    book.spreadsheet.addElement(sheet)
    book.save(str(tmp_path / "a.ods"))
    assert by_sex(tmp_path / "a.ods", max_rejected=0.5) == [["female", 3, 200]]
    with pytest.raises(InputError, match="line 4: 'deaths' holds an error value or a formula"):
        read_experience(tmp_path / "a.ods")


CELLS = pd.DataFrame({"deaths": [1, 2], "exposure": [100.5, 90]})
YEARS = pd.PeriodIndex(["2018", "2019"], freq="Y")


@pytest.mark.parametrize(
    "frame",
    [
        CELLS.assign(age=60, year=YEARS),
        CELLS.assign(age=60, year=YEARS.asfreq("M")),
        CELLS.assign(age=60, year=YEARS.to_timestamp()),
        CELLS.assign(age=60).set_axis(YEARS.rename("year")),
        CELLS.assign(year=[2018, 2019]).set_axis(pd.RangeIndex(60, 62, name="age")),
        CELLS.assign(year=[2018, 2019]).set_axis([60, 62]),
        CELLS.assign(year=[2018, 2019], age=pd.interval_range(60, 70, 2, closed="left")),
        pd.DataFrame({"age": [60.5], "time": pd.to_timedelta([730.5], "D"), "died": [1]}),
    ],
)
def test_parquet_from_pandas_is_read_as_the_same_csv(tmp_path, totals, frame):
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_csv(tmp_path / "a.csv", index=not frame.index.equals(pd.RangeIndex(len(frame))))
    stored, written = (read_experience(tmp_path / name) for name in ("a.parquet", "a.csv"))
    pd.testing.assert_frame_equal(stored.exposure, written.exposure)
    if "year" in frame.reset_index():
        assert stored.exposure_by_year["year"].tolist() == [2018, 2019]
    assert totals(stored) == ((1, 2) if "time" in frame else (3, 190.5))
    assert stored.exposure["age"].min() == 60


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    top=st.integers(0, 130),
    left=st.integers(0, 28),
    form=st.sampled_from(["csv", "xlsx"]),
    headed=st.booleans(),
)
def test_a_range_is_read_whatever_lies_around_it(tmp_path_factory, top, left, form, headed):
    rows = [["age", "qx"]] * headed + [[60, 0.01], [61, 0.011], [62, 0.012]]
    grid = pd.DataFrame(7.0, range(top + 9), range(left + 5), object)
    grid.iloc[0] = ["age", "qx"] * (left // 2 + 2) + ["lx"] * (left % 2 + 1)
    grid.iloc[top : top + len(rows), left : left + 2] = rows
    path = tmp_path_factory.mktemp("range") / f"a.{form}"
    (grid.to_csv if form == "csv" else grid.to_excel)(path, header=False, index=False)
    letters = column_letters(left), column_letters(left + 1)
    where = {"cells": f"{letters[0]}{top + 1}:{letters[1]}{top + len(rows)}"}
    if not headed:
        where |= {"header_row": 0, "columns": {"age": 1, "qx": letters[1]}}
    assert read_table(path, **where)[0].to_numpy().tolist() == rows[-3:]
    assert column_position(letters[1]) == left + 1


@pytest.mark.parametrize("form", ["parquet", "frame", "dta"])
def test_a_range_counts_the_names_of_the_columns_as_row_1(tmp_path, form):
    source = frame = pd.DataFrame({"age": [60, 61, 62, 60], "qx": [0.01, 0.011, 0.012, 0.5]})
    if form != "frame":
        source = tmp_path / f"a.{form}"
        frame.to_parquet(source) if form == "parquet" else frame.to_stata(source, write_index=False)
    assert read_table(source, cells="A3:B4")[0]["age"].tolist() == [61, 62]


def test_a_file_without_a_header_loses_no_row(read, totals):
    rows = ["P1,1950-01-01,2015-01-01,2016-12-31,dead", "P2,1950-01-01,2015-01-01,2015-12-31,left"]
    columns = {"birth_date": "B", "entry_date": 3, "exit_date": "D", "status": "column 5"}
    assert totals(read(*rows, columns=columns)) == (1, 3)
    with pytest.raises(InputError, match="It has no header, and its columns are A to E"):
        read(*rows)


def test_codes_and_a_scale_in_a_variable_label_are_acted_on(tmp_path):
    lives = pd.DataFrame({"entry_age": 60, "exit_age": 61, "status": [0, 1], "sex": 1, "amount": 2})
    labels = {"status": "Vital status (0=dead, 1=alive)", "sex": "Sex: 1=female, 2=male"}
    labels["amount"] = "Annual pension (£000)"
    pyreadstat.write_sav(lives.iloc[[0, 1, 1]], str(tmp_path / "a.sav"), column_labels=labels)
    exposure = read_experience(tmp_path / "a.sav", by="sex").exposure
    assert exposure[["sex", "deaths", "deaths_amount"]].to_numpy().tolist() == [["female", 1, 2000]]


def test_sheets_make_one_study_if_they_are_listed(tmp_path, totals):
    path, ages = tmp_path / "book.xlsx", pd.Index([60, 61], name="age")
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({2018: [1, 2]}, ages).to_excel(book, sheet_name="Deaths")
        pd.DataFrame({2018: [100, 90]}, ages).to_excel(book, sheet_name="Exposures")
    with pytest.raises(InputError, match=r"""--set 'sheet=\["Deaths", "Exposures"\]'"""):
        read_experience(path)
    assert totals(read_experience(path, sheet=["Deaths", "Exposures"])) == (3, 190)


def test_a_table_without_a_header_on_another_sheet_could_serve_too(tmp_path):
    rates = pd.DataFrame({"age": [60, 61, 62], "qx": [0.01, 0.011, 0.012]})
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        rates.to_excel(book, sheet_name="New", index=False, header=False)
        rates.to_excel(book, sheet_name="Old", index=False)
    with pytest.raises(InputError, match="New, Old"):
        read_table(tmp_path / "a.xlsx")
