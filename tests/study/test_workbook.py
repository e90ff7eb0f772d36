"""The workbook as its readers open it, against the CSV files."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from frailgrad.report import sheet_rows, sheets
from frailgrad.report.column_words import TABLES, column_words
from frailgrad.report.results import Results
from frailgrad.report.workbook import study_workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SMOOTH, WAVY = "=1+1", "<b>&é_x0041_"
RELEASED = sorted((Path(__file__).parents[1] / "released").glob("format-*/results"))


@pytest.fixture(scope="module")
def results(study, deaths):
    """The second plan's deaths are rejected, and they end at an earlier age."""
    wavy = deaths(range(50, 90), 1 + 0.5 * np.sin(np.arange(40) / 3), plan=WAVY)
    data = pd.concat([deaths(plan=SMOOTH), wavy]).assign(origin="simulated")
    policies = pd.DataFrame(
        {"id": ["secret 1", "secret 2"], "plan": [SMOOTH, WAVY], "age": 70, "amount": 25_000}
    )
    return study(
        data,
        by="plan",
        portfolio={"file": policies, "product": "pension"},
        products=["annuity_due", "term_assurance"],
        name="=SUM(1,2)",
        export={"decimals": 5},
    )


@pytest.fixture(scope="module")
def content(results):
    return study_workbook(results)


@pytest.fixture(scope="module")
def book(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def rows_of(content, name):
    return CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(name).to_python()


def from_csv(results, name, plan=None):
    table = pd.read_csv(io.BytesIO(results.content(f"{name}.csv")))
    return table if plan is None else table[table["plan"].str.removeprefix("'") == plan]


def tables_of(results):
    return [name for name in results.table_names if not name.startswith("export/")]


def as_a_cell(column, text):
    if column in ("tested_as", "level", "ages"):  # labels, such as 50 and 50-52
        return text
    try:
        return float(text) if np.isfinite(float(text)) else text
    except ValueError:
        return {"True": True, "False": False}.get(text, text.removeprefix("'"))


def test_each_csv_file_is_a_sheet_with_its_names_in_row_1_and_every_digit(results, content, book):
    individual = {name[:-4] for name in results.manifest["individual_records"]}
    assert "liabilities" in individual and not individual & set(book.sheetnames)
    assert book.sheetnames[0] == "summary"
    assert "exports" in book.sheetnames
    for name in set(tables_of(results)) - individual:
        text = results.content(f"{name}.csv").decode("utf-8-sig")
        names, *rows = csv.reader(io.StringIO(text))
        wanted = [names, *(list(map(as_a_cell, names, row)) for row in rows)]
        assert rows_of(content, name) == wanted, name
        assert book[name].dimensions == book[name].auto_filter.ref


def test_text_is_no_formula_and_no_individual_is_named(book):
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not any(cell.data_type == "f" or "secret" in str(cell.value) for cell in cells)
    assert book["summary"]["A1"].value == "Mortality study: =SUM(1,2) (simulated data)"


def test_the_summary_has_the_verdicts_and_the_main_values_as_numbers(results, content, book):
    rows = rows_of(content, "summary")
    lines = [row[0] for row in rows]
    assert lines.index("Verdict") < lines.index("Main values")
    assert any(line.startswith(f"plan = {WAVY}: Gompertz") and "Rejected" in line for line in lines)
    assert f"The values of plan = {WAVY} rest on rates that the audit rejects." in lines
    assert "`" not in "".join(lines)

    limits = ["value", "lower", "upper"]
    total = from_csv(results, "portfolio_totals").iloc[-1]
    assert rows[lines.index("Liability")][1:] == approx(list(total[limits]), rel=1e-15)
    for plan in (SMOOTH, WAVY):
        at = lines.index("Annuity-due at 65", lines.index(f"plan = {plan}"))
        wanted = from_csv(results, "epv", plan).query("product == 'annuity_due' and age == 65")
        assert rows[at][1:] == approx(list(wanted[limits].iloc[0]), rel=1e-15)
        five_digits = "#,##0.0000" if rows[at][1] < 10 else "#,##0.000"
        assert book["summary"].cell(at + 1, 2).number_format == five_digits


def test_the_rows_are_the_same_however_many_are_written_at_once(results, content, monkeypatch):
    monkeypatch.setattr(sheet_rows, "_CELLS_AT_ONCE", 1000)
    again = study_workbook(results)
    assert rows_of(again, "life_table") == rows_of(content, "life_table")


def test_the_same_results_give_the_same_bytes(results, content, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 2e9)
    assert study_workbook(results) == content


def test_awkward_cells_come_back_as_they_were():
    texts = [" padded ", "bell\x07", "a\r\nb", "_x000D_", "<r>x</r>", "007", ""]
    numbers = [1e-300, -np.inf, np.nan, 0.1 + 0.2, 1e22, -5.0, np.inf]
    passed = [True, None, False, True, True, True, True]
    table = pd.DataFrame({"note": texts, "value": numbers, "passed": passed})
    buffer = io.BytesIO()
    with sheets.Workbook(buffer, {"in_memory": True}) as bare:
        book, words = sheets.Book(bare), [column_words("tests", name) for name in table]
        book.add_for_programs(
            sheets.Sheet(name="tests", description="", table=table, words=words, keys=0)
        )
    found = rows_of(sheet_rows.with_rows(buffer.getvalue(), book.rows), "tests")
    assert [list(column) for column in zip(*found[1:], strict=True)] == [
        texts,
        [1e-300, "-inf", "", 0.1 + 0.2, 1e22, -5, "inf"],
        [True, "", False, True, True, True, True],
    ]


def test_columns_have_formats_panes_and_meanings(book):
    def cell(sheet, name, row=2):
        return book[sheet].cell(row, [cell.value for cell in book[sheet][1]].index(name) + 1)

    assert cell("actual_expected", "ratio").number_format == "0.0%"
    assert cell("actual_expected", "upper").number_format == "0.0%"
    assert cell("portfolio_totals", "upper").number_format == "#,##0"
    assert cell("life_table", "qx_upper").number_format == "0.000000"
    assert book["life_table"].freeze_panes == "C2"
    assert "Deaths over initial exposure" in cell("exposure", "crude_q", 1).comment.text
    glossary = {row[:2]: row[2:] for row in book["Glossary"].values}
    assert glossary["life_table", "ex"][0] == "Curtate life expectancy"
    assert "Crude q" in glossary["exposure", "q_lower"][1]


def test_the_contents_link_to_every_later_sheet_in_order(book):
    links = [row for row in book["Contents"] if row[0].hyperlink]
    assert [row[0].hyperlink.location for row in links] == [
        f"'{name}'!A1" for name in book.sheetnames[2:]
    ]
    assert all(row[1].value for row in links)
    assert {row[0].value: row[2].value for row in links}["epv"] == book["epv"].max_row - 1


def below(content, name, first_heading):
    """The row above a readable sheet's headings, the headings, and the rows."""
    rows = rows_of(content, name)
    at = [row[0] for row in rows].index(first_heading)
    assert "simulated" in str(rows[:at])
    return rows[at - 1], rows[at], rows[at + 1 :]


def test_rates_and_values_have_the_groups_side_by_side(results, content, book):
    _, headings, rows = below(content, "q by age", "Age")
    for plan, label in ((SMOOTH, f"plan = {SMOOTH}"), (WAVY, f"plan = {WAVY} (rejected)")):
        place, wanted = headings.index(label), from_csv(results, "life_table", plan)
        assert [[row[0], row[place]] for row in rows] == wanted[["age", "qx"]].values.tolist()

        bands, names, values = below(content, "Values", "Product")
        place, wanted = bands.index(label), from_csv(results, "epv", plan).astype(object).fillna("")
        assert names[place : place + 3] == ["Value", "Lower 95% limit", "Upper 95% limit"]
        found = [[*row[1:3], *row[place : place + 3]] for row in values]
        assert found == wanted[["term", "age", "value", "lower", "upper"]].values.tolist()
        assert {row[0] for row in values} == {"Annuity-due", "Term assurance"}

    grey = {
        rule.formula[0].rpartition(">")[2]: book["q by age"].cell(8, cells.min_col).value
        for marks in book["q by age"].conditional_formatting
        for rule in marks.rules
        for cells in marks.sqref.ranges
        if rule.dxf.font.i
    }
    assert grey["99)"] == f"plan = {SMOOTH}" and grey["89)"].endswith("(rejected)")


def test_the_ratios_and_the_portfolio_are_those_of_the_files(results, content):
    _, headings, rows = below(content, "Actual over expected", "Plan")
    found = pd.DataFrame(rows, columns=headings).query("Plan == @WAVY")
    wanted = from_csv(results, "actual_expected", WAVY).set_index("level")
    assert list(found["Split"][:2]) == ["Overall", "Age"]
    assert set(found["Expected by"]) == {"Gompertz"}
    assert dict(zip(found["Level"].replace("", "all"), found["A/E"], strict=True)) == approx(
        wanted["ratio"].to_dict()
    )

    _, headings, rows = below(content, "Portfolio", "Plan")
    total = dict(zip(headings, rows[-1], strict=True))
    assert total["Value"] == approx(results.liabilities["value"].sum())
    assert total["Upper 95% limit"] == from_csv(results, "portfolio_totals")["upper"].iloc[-1]
    assert total["Duration"] == from_csv(results, "portfolio_sensitivities")["duration"].iloc[-1]
    assert total["Verdict"] == "Rejected"


def test_a_table_too_long_for_excel_is_named_and_left_out(results, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", len(results.life_table) - 1)
    content = study_workbook(results)
    assert "life_table" not in CalamineWorkbook.from_filelike(io.BytesIO(content)).sheet_names
    assert "The sheet life_table would be too large" in str(rows_of(content, "summary"))


def test_every_table_and_column_has_its_words(results):
    described = {name for tables in TABLES.values() for name in tables}
    for own in (results, *map(Results.open, RELEASED)):
        for name in set(tables_of(own)) - {"rejected", "liabilities"}:
            if name not in ("portfolio_rejected", "portfolio_exits"):
                columns = set(own.table(name)) - set(own.group_columns)
                assert name in described
                assert not {x for x in columns if not column_words(name, x)}, name


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.parent.name)
def test_the_results_of_a_release_make_a_workbook(folder):
    rows = rows_of(study_workbook(Results.open(folder)), "Life tables")
    wanted = pd.read_csv(folder / "life_table.csv")
    assert [row[1] for row in rows[-len(wanted) :]] == approx(list(wanted["qx"]))


def test_the_reading_sheets_say_their_dates_and_mark_a_thin_group(study, deaths):
    thin = deaths(range(50, 60), level=0.3, plan="thin")
    dates = {"base_year": 2020, "improvement": 0.02, "valuation_year": 2030}
    content = study_workbook(study(pd.concat([deaths(plan="full"), thin]), by="plan", **dates))
    values, rates = (str(rows_of(content, name)) for name in ("Values", "q by age"))
    assert "as at 1 January 2030" in values and "allow for improvement" in values
    assert "applies to the calendar year 2030" in rates
    assert "plan = thin (too thin to tell)" in values and "plan = full (" not in values
