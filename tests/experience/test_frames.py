"""DataFrames are read as their CSV files are, and messages name their rows and columns."""

import hashlib
import io
import os
import subprocess
import sys
from dataclasses import fields
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import (
    Experience,
    Intake,
    read_experience,
    read_table,
)
from frailgrad.experience.combining import combine, read_in_memory
from frailgrad.experience.expose.one_file import expose_file
from frailgrad.experience.portfolio import read_portfolio
from frailgrad.experience.read.inputs import content_digest
from frailgrad.settings.projection import PortfolioFile

PERIOD = {"period": ("2020-01-01", "2020-12-31")}
AGES = pd.Index([60, 61, 62], name="age")


def lives(**columns):
    """One death, and 1.5 + 2 + 0.25 years."""
    usual = {"entry_age": [60, 60, 70], "exit_age": [61.5, 62, 70.25], "died": [1, 0, 0]}
    return pd.DataFrame(usual | columns)


def census(**columns):
    """In 2020, one death after 31 days, and one life in force for all 366."""
    usual = {
        "birth_date": pd.to_datetime(["1950-01-01", "1960-01-01"]),
        "entry_date": pd.to_datetime(["2020-01-01", "2020-01-01"]),
        "exit_date": pd.to_datetime(["2020-01-31", None]),
        "status": ["died", "active"],
    }
    return pd.DataFrame(usual | columns)


def cells(**columns):
    return pd.DataFrame({"age": [60, 61], "deaths": [1, 2], "exposure": [100, 200]} | columns)


@pytest.fixture
def as_csv(write):
    return lambda frame: write(frame.to_csv(index=False).rstrip("\n"))


def assert_same_data(study, other):
    assert_frame_equal(study.exposure, other.exposure, check_exact=True)
    if other.exposure_by_year is not None:
        assert_frame_equal(study.exposure_by_year, other.exposure_by_year, check_exact=True)
    for what in ("rows", "deaths", "span", "reference_levels"):
        assert study.summary[what] == other.summary[what]
    if other.lives() is not None:
        np.testing.assert_equal(vars(study.lives()), vars(other.lives()))


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"died": [True, False, False]},
        {"died": [1.0, 0.0, 0.0]},
        {"died": pd.array([True, False, False], "boolean")},
        {"died": pd.array(["yes", "no", "no"], "string")},
        {"died": pd.Categorical([1.0, 0.0, 0.0])},
        {"died": pd.arrays.SparseArray([1, 0, 0])},
        {"died": [True, "no", 0.0]},
        {"entry_age": pd.array([60, 60, 70], "Int64")},
        {"entry_age": np.array([60, 60, 70], np.uint8)},
        {"exit_age": np.array([61.5, 62, 70.25], np.float16)},
        {"exit_age": pd.array([61.5, 62, 70.25], "Float32")},
        {"exit_age": pd.array([61.5, 62, 70.25], "double[pyarrow]")},
        {"exit_age": pd.Categorical([61.5, 62, 70.25])},
        {"exit_age": [Decimal("61.500"), Decimal(62), Decimal("70.250")]},
        {"exit_age": ["61,5", 62, np.float32(70.25)]},
        {"id": [None, np.nan, pd.NA]},
        {"id": [2**63, 2**63 + 1, 2**63 + 2]},
        {"notes": [[1, 2], {"a": 1}, b"\xe9"], "more": pd.Series(["\ud800", "", None], dtype="O")},
        {"wait": pd.to_timedelta([1, 2, None], "D"), "z": [1j, 2j, 3j]},
    ],
)
def test_lives_in_any_type_are_summed_and_left_as_they_were(totals, columns):
    frame = lives(**columns)
    before = frame.copy()
    assert totals(read_experience(frame)) == (1, 3.75)
    assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    "exits",
    [
        pd.to_datetime(["2020-01-31 23:59:59", None]),
        pd.to_datetime(["2020-01-31 23:30", None]).tz_localize("America/New_York"),
        pd.to_datetime(["2020-01-31 00:30", "9999-12-31 00:00"]).tz_localize("Asia/Tokyo"),
        np.array(["2020-01-31", "9999-12-31"], "M8[s]"),
        [date(2020, 1, 31), date(9999, 12, 31)],
        [date(2020, 1, 31), pd.NaT],
        [pd.Timestamp("2020-01-31 00:30", tz="Asia/Tokyo"), date(9999, 12, 31)],
        [datetime(2020, 1, 31, 12), ""],
        pd.array([date(2020, 1, 31), None], "date32[pyarrow]"),
        pd.Categorical(pd.to_datetime(["2020-01-31", None])),
        pd.PeriodIndex(["2020-01-31", None], freq="D"),
    ],
)
def test_dates_are_those_on_their_own_clock(totals, exits):
    births = pd.to_datetime(["1950-01-01 18:00", "1960-01-01 06:00"])
    study = read_experience(census(exit_date=exits, birth_date=births), date_order="mdy", **PERIOD)
    assert totals(study) == approx((1, 1 + 31 / 366))
    assert study.exposure["age"].tolist() == [60, 70]


def test_a_float32_is_the_decimal_that_it_prints_as():
    frame = lives(exit_age=np.array([61.1, 62.2, 70.3], np.float32))
    assert read_experience(frame).lives().exit.tolist() == [61.1, 62.2, 70.3]


def test_whole_floats_are_ids_and_labels(totals):
    frame = lives(id=[11e9, 11e9, np.nan], died=[0, 1, 0], plan=[1.0, 1.0, np.nan])
    study = read_experience(frame, by=["plan"])
    assert totals(study) == (1, 2.25)
    assert {group["plan"] for group in study.groups()} == {"1", "(blank)"}


def test_a_yearly_period_is_its_year():
    study = read_experience(cells(year=pd.PeriodIndex(["2019", "2020"], freq="Y")))
    assert study.exposure_by_year["year"].tolist() == [2019, 2020]


@pytest.mark.parametrize("settings", [{}, {"decimal": ","}])
@pytest.mark.parametrize(
    "exposure", [[1.234, 2.5], [Decimal("1.234"), Decimal("2.500")], [1.234, "2,5"]]
)
def test_a_number_is_never_ambiguous(exposure, settings):
    study = read_experience(cells(exposure=exposure, deaths=["0,5", "1"]), **settings)
    assert study.exposure["central_exposure"].tolist() == [1.234, 2.5]
    assert "decimal mark" not in str(study)


def test_a_number_stays_one_when_columns_are_stacked():
    frame = pd.DataFrame({"age": [60], "deaths male": 1, "deaths female": 1})
    frame = frame.assign(**{"exposure male": 1.234, "exposure female": "1.234"})
    study = read_experience(frame, by=["sex"], decimal=",")
    assert study.exposure["central_exposure"].tolist() == [1.234, 1234]


@pytest.mark.parametrize("blank", ["-999", "-999.0"])
def test_blanks_apply_to_numbers(blank):
    settings = {"covariates": ["bmi"], "blanks": [blank], "max_rejected": 1}
    study = read_experience(lives(bmi=[20.5, -999, 30]), **settings)
    assert study.lives().covariates["bmi"].tolist() == [20.5, 30]


@pytest.mark.parametrize("last", [70, np.inf])
def test_bands_cut_on_the_left_are_read(last):
    study = read_experience(cells(age=pd.cut([61, 66], [60, 65, last], right=False)))
    assert study.exposure[["age", "width"]].to_numpy().tolist() == [[60, 5], [65, last - 65]]


def test_named_levels_of_the_index_are_columns(by_age):
    rows = cells(age=[60, 60], sex=["m", "f"])
    summed = pd.concat([rows, rows]).groupby(["age", "sex"]).sum()
    study = read_experience(summed, where={"sex": "female"})
    assert by_age(study) == {60: 400}
    assert by_age(read_experience(cells().set_index("age", drop=False))) == {60: 100, 61: 200}


def test_matrices_of_deaths_and_exposure_are_matched(totals):
    deaths = pd.DataFrame({2019: [1, 2, 3], 2020: [4, 5, 6]}, AGES)
    with pytest.raises(InputError, match="add_prefix"):
        read_experience([deaths, deaths * 100])
    study = read_experience([deaths.add_prefix("deaths "), (deaths * 100).add_prefix("exposure ")])
    assert totals(study) == (21, 2100)


def test_a_header_below_a_title_is_found():
    text = "Rates per 1000,\nage,qx\n60,10\n61,x\n"
    with pytest.raises(InputError, match="table, row 2: qx is negative"):
        read_table(pd.read_csv(io.StringIO(text)))
    assert read_table(pd.read_csv(io.StringIO(text), nrows=2))[0]["qx"].tolist() == [0.01]


def test_frames_and_files_make_one_study(as_csv, totals):
    study = read_experience([lives(), as_csv(lives(died=[1, 1, 0])), lives(died=[0, 0, 1])])
    assert totals(study) == (4, 11.25)
    assert [file["name"] for file in study.summary["files"]] == ["data 1", "file1.csv", "data 2"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.DataFrame(), "data is empty: it has no columns"),
        (lives()[:0], "data is empty: it has no rows"),
        (lives().groupby("died").agg(["sum"]), "2 levels of column labels"),
        (pd.concat([lives(), lives()["died"]], axis=1), "could be 'died' or 'died'"),
        (pd.DataFrame(np.ones((2, 3))), "Its columns are: 0, 1, 2"),
        (cells().set_index("age").rename_axis(None), "An index with no name is not read"),
        (cells(age=pd.cut([61, 66], [60, 65, 70])), "column 'age' holds intervals"),
        (lives(died=[1, 0, 7]).set_axis([*"abc"]), r"data, row 2 \(index 'c'\): .* '7' in 'died'"),
        (cells(deaths=["1,5", "2.5"], exposure=["1", "1,234"]), "row 1: .* column 'exposure'"),
        (census(death_on=[None, date(2020, 5, 1)]), "'death_on' .* on row 1,"),
        ([lives(), lives().set_axis([7, 8, 9])], "data 1 and data 2 have the same content"),
        (lives().to_dict("list"), "a path or a pandas DataFrame, and not of type dict"),
        (lives().to_numpy(), "not of type numpy.ndarray"),
        (io.StringIO("age\n"), "not of type _?io.StringIO"),
        (None, "not of type NoneType"),
    ],
)
def test_what_cannot_be_read_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        read_experience(given)


def test_rejections_give_the_position_the_label_and_the_users_columns(tmp_path):
    frame = lives(exit_age=[61.5, 59, np.inf]).set_axis(["P5", "P17", "P2"])
    frame = frame.rename(columns={"entry_age": "Age in", "exit_age": "Age out"})
    first = r"data, row 1 \(index 'P17'\): exit before entry, in columns 'Age in' and 'Age out'"
    with pytest.raises(InputError, match=first):
        read_experience(frame)
    expose_file(frame, Intake(), tmp_path / "part")
    combine([tmp_path / "part"], Intake()).save(tmp_path / "study")
    study = Experience.load(tmp_path / "study")
    with pytest.raises(InputError, match=first):
        study.check()
    assert frame.iloc[study.rejected["line"]].index.tolist() == ["P17", "P2"]
    assert study.rejected["reason"][1] == "exit age missing or not a number, in column 'Age out'"
    assert "P17" not in str(study.summary)


@pytest.mark.parametrize(
    ("frames", "line", "ending"),
    [
        ([census(birth_date=[date(1950, 1, 1), None])], 1, "column 'birth_date'"),
        ([census(status=["died", "lapsed"])], 1, "columns 'status' and 'exit_date'"),
        ([cells(exposure=[0, 200])], 0, "columns 'deaths' and 'exposure'"),
        ([cells(age=[60, 60.5])], 1, "column 'age'"),
        ([lives(life_id=[1, 2, 1])], 2, "earlier death, in column 'life_id'"),
        ([cells()[["age", "deaths"]], cells()[["age", "exposure"]][:1]], 1, "column 'age'"),
        (
            [
                census(id=[1, 2])[["id", "birth_date", "entry_date"]],
                pd.DataFrame({"Member no": [1, 9], "dod": date(2020, 2, 1)}),
            ],
            1,
            "no member has this id, in column 'Member no'",
        ),
    ],
)
def test_each_kind_of_rejection_names_its_column(frames, line, ending):
    study = read_experience(frames, max_rejected=1)
    [rejected] = study.rejected.itertuples()
    assert rejected.line == line and rejected.reason.endswith(ending)
    assert "file" not in str(study) and "line " not in str(study)


def random_frame(rng):
    """Lives by age or by date, with blanks, faults and repeated ids, in types drawn by lot."""
    size = int(rng.integers(30, 300))
    died = rng.random(size) < 0.3

    def held(values, *types):
        return pd.Series(values).mask(rng.random(size) < 0.03).astype(rng.choice(types))

    frame = pd.DataFrame(
        {
            "id": held(rng.integers(10**10, 10**10 + 3 * size, size), "float64", "Int64", "O"),
            "sex": held(rng.choice(["M", "f"], size), "str", "string", "category", "O"),
            "died": held(died.astype(int), "float64", "Int64", "boolean", "category"),
            "sum_assured": held(rng.lognormal(3, 6, size).round(3), "float64", "float32", "O"),
            "bmi": held(rng.normal(25, 3, size), "float64", "Float64", "float32"),
            "smoker": held(rng.choice([0, 1], size), "boolean", "Int8", "float64"),
        }
    )
    age, years = rng.uniform(50, 90, size), rng.uniform(-0.2, 9, size)
    if rng.random() < 0.5:
        ages = {"entry_age": age.round(rng.choice([3, 15])), "exit_age": age + years}
        return frame.assign(**{n: held(x, "float64", "float32", "O") for n, x in ages.items()})
    entry = pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.uniform(0, 999, size), "D")
    for name, later in {"birth_date": -age, "entry_date": 0 * age, "exit_date": years}.items():
        times = held(entry + pd.to_timedelta(later * 365, "D"), "M8[s]", "M8[us]")
        zoned = times.dt.tz_localize("UTC").dt.tz_convert("Etc/GMT-9")
        frame[name] = [times, times.dt.date, zoned][rng.integers(3)]
    return frame


@pytest.mark.parametrize("seed", range(20))
def test_a_frame_gives_to_the_last_bit_what_its_csv_gives(as_csv, seed):
    frame = random_frame(np.random.default_rng(seed))
    settings = {"by": ["smoker"], "covariates": ["bmi", "sex"], "max_rejected": 1}
    study, filed = read_experience(frame, **settings), read_experience(as_csv(frame), **settings)
    assert_same_data(study, filed)
    assert (study.rejected["line"] + 2).tolist() == filed.rejected["line"].tolist()
    for ours, theirs in zip(study.rejected["reason"], filed.rejected["reason"], strict=True):
        assert ours.startswith(f"{theirs}, in column")


def test_a_frame_of_several_chunks_gives_what_its_csv_gives(as_csv):
    rng, size = np.random.default_rng(1), 140_000
    entry = rng.uniform(50, 90, size)
    frame = lives(entry_age=entry, exit_age=entry + rng.uniform(-0.01, 9, size), died=entry > 85)
    frame["id"] = "P" + pd.Series(range(size)).astype(str)
    study = read_experience(frame)
    assert_same_data(study, read_experience(as_csv(frame)))
    assert study.rejected["line"].tolist() == np.flatnonzero(frame["exit_age"] < entry).tolist()


@pytest.mark.parametrize(
    "files", ["hmd_pair/*", "inforce_and_claims/*", "split_extract/*", "ilec/*", "row_counts/*"]
)
def test_reading_in_memory_gives_what_the_workflow_saves(cases, tmp_path, files):
    paths, intake = {path.name: path for path in sorted(cases.glob(files))}, Intake()
    for name, path in paths.items():
        expose_file(path, intake, tmp_path / name, name)
    combine([tmp_path / name for name in paths], intake).save(tmp_path)
    saved, study = Experience.load(tmp_path), read_in_memory(paths, intake)
    assert_same_data(study, saved)
    assert_frame_equal(study.rejected, saved.rejected)
    for name in (field.name for field in fields(Experience)):
        if isinstance(getattr(saved, name), str | list | dict):
            assert repr(getattr(study, name)) == repr(getattr(saved, name))


def test_reading_in_memory_leaves_the_check_to_the_caller():
    study = read_in_memory({"mine": lives(exit_age=[61, 0, 0])}, Intake())
    with pytest.raises(InputError, match="The first is mine, row 1: "):
        study.check()


def test_nothing_is_written(cases, tmp_path, monkeypatch, totals):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    monkeypatch.chdir(tmp_path)
    paths = {path.name: path for path in cases.glob("inforce_and_claims/*")}
    from_paths = read_in_memory(paths, Intake())
    assert totals(read_experience(list(map(pd.read_csv, paths.values())))) == totals(from_paths)
    assert not list(tmp_path.iterdir())


def test_the_digest_follows_the_content_alone(write):
    frame = lives(sex=["m", "f", None], id=[2**60, 1, 2])
    assert content_digest(frame) == content_digest(frame.astype({"sex": "category", "died": float}))
    others = [
        frame,
        frame[::-1],
        frame.rename(columns={"sex": "gender"}),
        frame.assign(sex=["mf", None, None]),
        frame.assign(id=[2**60 + 1, 1, 2]),
        frame.assign(exit_age=np.nextafter(frame["exit_age"], 0)),
        frame.rename_axis("year"),
    ]
    assert len(set(map(content_digest, others))) == len(others)
    assert content_digest(write("a")) == hashlib.sha256(b"a\n").hexdigest()


def test_the_digest_is_the_same_in_another_process():
    columns = {"a": ["x", 1.5, None], "b": [1, 2, 3]}
    code = (
        "import pandas; from frailgrad.experience.read.inputs import content_digest; "
        f"print(content_digest(pandas.DataFrame({columns})))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment)
    assert printed.strip() == content_digest(pd.DataFrame(columns))


def test_a_portfolio_knows_the_place_of_each_row(as_csv):
    book = pd.DataFrame({"age": [65.5, 70, 80], "Pension": [1.234, -1, 9], "product": "annuity"})
    book.index = [0, 1, "P17"]
    held, filed = (
        read_portfolio(given, name, PortfolioFile(file=""), None, {}, [])
        for given, name in [(book, "portfolio"), (as_csv(book), "book.csv")]
    )
    assert_frame_equal(held.policies, filed.policies.assign(line=[0, 2]), check_exact=True)
    assert held.rejected["line"].tolist() == [1]
    assert held.rejected["reason"][0].endswith("in column 'Pension'")
    assert [held.place(1), held.place(2)] == ["portfolio, row 1", "portfolio, row 2 (index 'P17')"]
    assert filed.place(7) == "book.csv, line 7"


def test_the_repr_is_short_and_says_what_it_holds():
    frames = [lives(sex=["m", "f", "f"], serial=number) for number in range(5)]
    assert repr(read_experience(frames, by=["sex"])).splitlines() == [
        "Experience (lives) from data 1, data 2, data 3 and 2 more",
        "  Groups: 2, by sex.",
        "  Ages: 60 to 70, last birthday.",
        "  Deaths: 5.",
        "  Exposure: 18.8 years, central.",
        "  Rows: 15 read = 15 used + 0 outside the study + 0 rejected.",
        "  Warnings: 1. Use print() to see how the data was read.",
    ]
