import gzip
import zipfile
from datetime import date
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import read_experience
from frailgrad.experience.read import delimited
from frailgrad.text import decode

LINES = ["age,deaths,exposure,region", "60,12,1234.5,Zürich", "61,15,987.25,Zürich"]
EXPOSURE = {60: 1234.5, 61: 987.25}
CENSUS = [["DOB", "Issue Date", "Exit Date", "Status"]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(write, by_age, encoding, end):
    study = read_experience(write(*LINES, encoding=encoding, end=end), by="region")
    assert (by_age(study), study.groups()) == (EXPOSURE, [{"region": "Zürich"}])
    assert ("`encoding`" in str(study)) == (encoding == "cp1252")


def test_a_named_code_page():
    assert decode("Тверь".encode("cp1251"), encoding="cp1251") == "Тверь"
    with pytest.raises(InputError, match=r"a\.csv is not ascii"):
        decode(b"\xff", "a.csv", "ascii")


@pytest.mark.parametrize(
    "lines",
    [
        ["Age;Deaths;Exposure", "60;12;1.234,5", "61;15;987,25"],
        ["sep=;", " AGE ; dx ; Exposure (years) ", "60 ; 12 ; 1 234,5", "61;15;987,25"],
        ["age\tdeaths\texposure\t", "60\t12\t1,234.5\t", "61\t15\t9.8725E+02\t"],
        ["age, deaths, exposure", '60, 12, "1,234.5"', "", "  ", "61, 15, 987.25", ",,"],
        [
            "Deaths and exposure by age",
            "",
            "  Age  Deaths  Exposure",
            " 60 12 1234.5",
            "61 15 987.25",
        ],
        ["Report,,", *LINES, "Total,27,2221.75,", "Source: the fund"],
        [LINES[0], "years,count,years,", LINES[1], LINES[0], LINES[2], ",27,2221.75,"],
    ],
)
def test_layouts_give_one_result(read, by_age, lines):
    study = read(*lines)
    assert by_age(study) == EXPOSURE
    assert study.summary["rows"] == {"read": 2, "used": 2, "merged": 0, "outside": 0, "rejected": 0}


def test_the_file_settles_what_a_mark_means(read, by_age):
    header = "age;deaths;exposure"
    assert by_age(read(header, "60;1;1.234", "61;1;12,5"))[60] == 1234
    assert by_age(read(header, "60;1;1.234", "61;1;12.5"))[60] == 1.234
    assert by_age(read(header, "60;1;1.234", decimal=","))[60] == 1234
    with pytest.raises(InputError, match=r"line 2: '1\.234'.*`decimal`"):
        read(header, "60;1;1.234")


@pytest.mark.parametrize("block", [64, 1 << 22])
def test_line_numbers_survive_blocks_and_quoted_breaks(write, monkeypatch, block):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block)
    rows = ['60,61,0,"two\r\nlines"', "", *["60,61,1,x"] * 20, "62,61,0,x", "60,61,0,x,y"]
    path = write("entry_age,exit_age,died,remark", *rows, end="\r\n")
    study = read_experience(path, max_rejected=0.5)
    assert study.summary["rows"]["used"] == 21
    assert study.rejected.to_numpy().tolist() == [
        [path.name, 25, "exit before entry", "62,61,0,x"],
        [path.name, 26, "more fields than the header has", "60,61,0,x,y"],
    ]


def test_gzip_and_parquet(tmp_path, by_age):
    (tmp_path / "a.gz").write_bytes(gzip.compress("\n".join(LINES).encode()))
    assert by_age(read_experience(tmp_path / "a.gz")) == EXPOSURE
    table = {
        "birth_date": [date(1960, 1, 1)],
        "entry_date": [pd.Timestamp("2020-01-01 00:30", tz="Asia/Tokyo")],
        "exit_date": [pd.Timestamp("2020-12-31 12:00")],
        "died": [True],
        "tags": [[1, 2]],
    }
    pd.DataFrame(table).to_parquet(tmp_path / "a.parquet")
    assert by_age(read_experience(tmp_path / "a.parquet")) == {60: 1}


def workbook(path, from_1904=False, **sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        book.dates_1904 = from_1904
        for title, rows in sheets.items():
            sheet = book.add_sheet(title)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell)
    else:
        book = openpyxl.Workbook()
        if from_1904:
            book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls"])
@pytest.mark.parametrize(("from_1904", "birthday"), [(False, "1960-01-01"), (True, "1964-01-02")])
def test_serial_dates_follow_the_workbook(tmp_path, by_age, name, from_1904, birthday):
    rows = [*CENSUS, [21916, birthday, birthday, "lapsed"]]
    study = read_experience(workbook(tmp_path / name, from_1904, Data=rows))
    assert by_age(study) == approx({0: 1 / 366})


def test_the_sheet_with_the_data_is_found_and_rows_keep_their_numbers(tmp_path, by_age):
    life = [date(1960, 1, 1), date(2020, 1, 1), date(2020, 12, 31), "Death"]
    rows = [[], [], *([None, *row] for row in [*CENSUS, life, ["soon", *life[1:]]])]
    path = workbook(tmp_path / "a.xlsx", Notes=[["Status of the extract"]], Data=rows)
    study = read_experience(path, max_rejected=0.5)
    assert (by_age(study), study.rejected["line"].tolist()) == ({60: 1}, [5])
    path = workbook(tmp_path / "b.xlsx", Men=[*CENSUS, life], Women=[*CENSUS, life, life])
    assert by_age(read_experience(path, sheet="women")) == {60: 2}
    with pytest.raises(InputError, match=r"Men, Women.*`sheet`"):
        read_experience(path)


@pytest.mark.parametrize("cell", ["#VALUE!", "#N/A", "=A2+1"])
def test_a_cell_that_cannot_be_read_rejects_its_row(tmp_path, cell):
    life = ["1960-01-01", "2020-01-01", "2020-12-31", "lapsed"]
    rows = [[], *([None, *row] for row in [*CENSUS, life, [*life[:2], cell, "active"]])]
    study = read_experience(workbook(tmp_path / "a.xlsx", Notes=[], Data=rows), max_rejected=1)
    [[line, reason]] = study.rejected[["line", "reason"]].to_numpy()
    assert (line, "holds an error value or a formula with no result" in reason) == (4, True)


def test_a_formula_counts_only_if_it_was_calculated(tmp_path, totals):
    def saved(*result):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["age", "deaths", "exposure", "check"])
            sheet.write_row(1, 0, [60, None, 100, "#REF!"])
            sheet.write_formula(1, 1, "=1+2", None, *result)
        return tmp_path / "a.xlsx"

    assert totals(read_experience(saved(3))) == (3, 100)
    with pytest.raises(InputError, match="'deaths' holds an error value or a formula"):
        read_experience(saved())


def test_an_error_value_does_not_slip_through_a_filter_or_into_a_group(read):
    lines = "age,deaths,exposure,plan", "60,1,100,a", "60,5,100,#N/A"
    for settings in ({"where": {"plan": "a"}}, {"by": "plan"}):
        assert read(*lines, max_rejected=1, **settings).rejected["line"].tolist() == [3]


def test_merged_deaths_are_not_repeated(tmp_path):
    book = openpyxl.Workbook()
    for row in (["age", "deaths", "exposure"], [60, 5, 100], [61, None, 100]):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="line 2: a cell of 'deaths' is merged"):
        read_experience(tmp_path / "a.xlsx")


def test_a_quoted_address_is_one_field_but_ditto_marks_are_not(read, totals):
    header = "entry_age,exit_age,died,address"
    study = read(header, '60,61,0,"Flat 1', '2, High St, Town, 3, AB1 2CD"', "60,62,1,x")
    assert (totals(study), study.summary["rows"]["read"]) == ((1, 3), 2)
    with pytest.raises(InputError, match="line 2: a quote is never closed"):
        read(header, '60,61,0,"', '60,62,1,"')


def test_parquet_from_older_writers_reads_as_the_same_csv(tmp_path, read):
    births, exits = ["1960-03-01", "1955-07-09"], ["2019-05-02", "9999-12-31"]
    table = {
        "birth_date": pa.array(np.array(births, "M8[ms]")),
        "entry_date": pa.array([b"2015-01-01"] * 2, pa.binary(10)),
        "exit_date": pa.array(np.array(exits, "M8[ms]")),
        "status": pa.array(["décès".encode("cp1252"), b"active"]),
        "sum_assured": pa.array([Decimal("1.500"), Decimal(0)], pa.decimal128(20, 10)),
    }
    pq.write_table(pa.table(table), tmp_path / "a.parquet", use_deprecated_int96_timestamps=True)
    rows = f"{births[0]},2015-01-01,{exits[0]},death,1.5", f"{births[1]},2015-01-01,,active,0"
    expected = read(",".join(table), *rows).exposure
    pd.testing.assert_frame_equal(read_experience(tmp_path / "a.parquet").exposure, expected)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_fifty_thousand_columns_are_refused_for_their_number(read, separator):
    with pytest.raises(InputError, match="limit of 2,000 columns"):
        read(separator.join(f"column{n}" for n in range(50_000)), separator.join("1" * 50_000))


def test_a_stored_number_is_never_ambiguous(tmp_path, by_age):
    path = workbook(tmp_path / "a.xlsx", Data=[["age", "deaths", "exposure"], [60, 1, 1.234]])
    assert by_age(read_experience(path)) == {60: 1.234}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"age,deaths,exposure", "no rows of data"),
        (b"age,deaths\n60,1", "no column for: exposure or initial_exposure"),
        (b"age,deaths,deaths,exposure\n60,1,2,9", "could be 'deaths' or 'deaths'"),
        (b'age,deaths,exposure\n60,1,"9\n61,1,9\n', "line 2: a quote is never closed"),
        (gzip.compress(b"age,deaths,exposure\n60,1,9\n")[:-9], "damaged or incomplete gzip"),
        (b"PAR1 and no more", "damaged or incomplete Parquet"),
        (b"PK\x03\x04 and no more", "cannot be opened as a workbook"),
        (b"\xd0\xcf\x11\xe0 and no more", "cannot be opened as a workbook"),
        (bytes(range(256)) * 9, "not a CSV"),
        (b"age,deaths,exposure" + b",x" * 2000, "limit of 2,000 columns"),
        (b"age,deaths,exposure\n60,1," + b"9" * 100_001, "line 2.*100,000"),
        (gzip.compress(b"age,deaths,exposure\n" + b"9" * 20_000_000), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_cannot_be_read_say_why(tmp_path, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=message) as refusal:
        read_experience(tmp_path / "a.csv")
    assert str(refusal.value).startswith("a.csv")


def test_a_missing_file_and_an_archive(tmp_path):
    with pytest.raises(InputError, match=r"none\.csv cannot be read"):
        read_experience(tmp_path / "none.csv")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "\n".join(LINES))
    with pytest.raises(InputError, match="unpack it"):
        read_experience(tmp_path / "a.zip")


def test_a_sheet_too_large_to_load_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "age", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="cells in a sheet"):
        read_experience(tmp_path / "a.xlsx")
