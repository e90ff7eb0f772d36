"""`frailgrad.run`: what it takes, that it is the command line's study, and what it leaves alone."""

import os
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
import yaml
from pandas.testing import assert_frame_equal
from pytest import approx

import frailgrad
from frailgrad import InputError
from frailgrad.cli import main
from frailgrad.models import BASELINES, Model
from frailgrad.models.baselines import Gompertz
from frailgrad.simulation import simulate
from tests.study.test_laws import LAW

AGES = np.arange(121)
TABLE = pd.DataFrame({"age": AGES, "qx": -np.expm1(-5e-4 * np.exp(AGES / 10) * np.expm1(0.1))})
SCALE = pd.DataFrame({"age": AGES, "rate": 0.02 - AGES / 8000})
BOOK = pd.DataFrame(
    {"id": ["007", "8"], "sex": ["M", "F"], "age": [65, 70.5], "amount": 1000, "product": "annuity"}
)
PERIOD = ["2015-01-01", "2024-12-31"]


def annuity(level, interest=0.05):
    years = np.arange(56)
    alive = np.exp(-level * 5e-4 * np.exp(6.5) * np.expm1(years / 10))
    return alive @ (1 + interest) ** -years


@pytest.fixture(scope="module")
def policies():
    sexes = {"male": Model(Gompertz(5e-5, 0.1)), "female": Model(Gompertz(3e-5, 0.1))}
    return simulate(sexes, 1500, seed=2)


def test_a_dataframe_gives_the_annuities_of_plain_arithmetic(by_sex):
    assert list(by_sex.epv["sex"]) == ["male", "female"]
    assert list(by_sex.epv["value"]) == approx([annuity(1), annuity(0.6)], rel=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {"by": "sex", "select": "auto", "table": TABLE, "overdispersion": "estimate"},
        {"by": "sex", "select": "buhlmann", "table": TABLE, "base_year": 2018}
        | {"improvement": SCALE, "portfolio": BOOK, "closure": "table"},
        {"covariates": "sex", "trend": True, "select_period": 1, "improvement": "fitted"}
        | {"rating": {"age_shift": 1}, "portfolio": BOOK},
        {"bayes": {"chains": 2, "draws": 20, "burn_in": 12}, "likelihood": "poisson"},
    ],
    ids=["auto", "blend", "effects", "bayes"],
)
def test_the_command_line_gives_the_same_tables(
    settings, policies, tmp_path, in_process, no_figures
):
    quick = {"baselines": "gompertz", "frailties": ["none", "gamma"], "interval_draws": 100}
    settings = {"period": PERIOD, "products": "annuity_due", **quick, **settings}
    written = {}
    for name, value in {"files": policies, **settings}.items():
        if isinstance(value, pd.DataFrame):
            value.to_csv(tmp_path / f"{name}.csv", index=False)
            value = f"{name}.csv"
        written[name] = value
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(written))
    assert main(["run", str(tmp_path / "study.yaml"), "--out", str(tmp_path / "out")]) == 0

    from_files = frailgrad.run(tmp_path / "study.yaml")
    written_files = [path for path in (tmp_path / "out").iterdir() if path.is_file()]
    for path in written_files:
        if path.suffix in (".csv", ".json", ".xml") and path.name != "manifest.json":
            assert from_files.content(path.name) == path.read_bytes(), path.name

    loaded, from_frames = frailgrad.load(tmp_path / "out"), frailgrad.run(policies, **settings)
    assert from_frames.tables == loaded.tables == from_files.tables
    for name in loaded.tables:
        ours, theirs = getattr(from_frames, name), getattr(loaded, name)
        if "improvement" in theirs:  # the scale's name
            theirs["improvement"] = theirs["improvement"].replace("improvement.csv", "the scale")
        if "line" in theirs and len(theirs):
            theirs["line"] -= 2
        assert_frame_equal(ours, theirs, check_exact=True, obj=name)


def test_keywords_override_a_study_file_whose_own_folder_is_not_written(deaths, tmp_path):
    deaths.to_csv(tmp_path / "deaths.csv", index=False)
    (tmp_path / "study.yaml").write_text(
        "files: deaths.csv\nbaselines: gompertz\nfrailties: none\nproducts: annuity_due\n"
        "valuation_ages: 65\nwhere: {sex: female}\ninterest: 3%\nout: here\nrating: {multiple: 2}\n"
    )
    results = frailgrad.run(tmp_path / "study.yaml", interest=0.04, rating=None)
    assert results.epv["value"].item() == approx(annuity(0.6, 0.04), rel=1e-6)
    assert {path.name for path in tmp_path.iterdir()} == {"deaths.csv", "study.yaml"}


def test_a_keyword_never_drops_a_part_of_a_study_files_setting_in_silence(run, deaths, tmp_path):
    deaths.to_csv(tmp_path / "deaths.csv", index=False)
    BOOK.drop(columns="product").to_csv(tmp_path / "book.csv", index=False)
    path = tmp_path / "study.yaml"
    path.write_text(
        "files: deaths.csv\nby: sex\nwhere: {sex: male}\nrating: {multiple: 2}\n"
        "portfolio: {file: book.csv, where: {id: '007'}}\n"
    )
    with pytest.warns(
        UserWarning, match=r"study\.yaml, so this study is without `rating\.multiple`"
    ):
        results = run(path, rating={"addition": 0}, where={}, portfolio={"product": "annuity_due"})
    assert list(results.epv["value"]) == approx([annuity(1), annuity(0.6)], rel=1e-6)
    assert list(results.liabilities["value"]) == approx([1000 * annuity(1)], rel=1e-6)


def test_settings_may_be_the_values_that_a_notebook_holds(run, deaths, tmp_path):
    men, women = (rows.assign(year=2020) for _, rows in deaths.groupby("sex", sort=False))
    women.to_csv(tmp_path / "women.csv", index=False)
    results = run(
        [men, tmp_path / "women.csv"],
        by=("sex",),
        period=(pd.Timestamp("2020-01-01"), date(2020, 12, 31)),
        ages=np.array([55, 95]),
        valuation_ages=range(65, 66),
        interest=pd.Series({1: np.float64(0.04)}),
        closing_age=np.int64(120),
        table=TABLE.set_index("age")["qx"],
        closure=None,
        out=tmp_path / "out",
    )
    assert list(results.epv["value"]) == approx([annuity(1, 0.04), annuity(0.6, 0.04)], rel=1e-6)
    assert list(results.manifest["inputs"]) == ["data 1", "women.csv", "table"]
    assert (tmp_path / "out/report.html").is_file()


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        ({"age": [60]}, {}, "cannot be of type dict"),
        ([], {}, "at least one DataFrame or file"),
        ("absent.csv", {}, "absent.csv: no such file"),
        (None, {"intrest": None}, "Did you mean 'interest'"),
        (None, {"interest": 5}, "500% a year"),
        (None, {"by": TABLE}, "'by' cannot be a DataFrame"),
        (None, {"baselines": "gompretz"}, "Did you mean 'gompertz'"),
        (None, {"by": TABLE["age"]}, "'by' takes the names of columns"),
        (None, {"period": (2015, 2024)}, "the first and the last day"),
        (None, {"table": {1, 2}}, "'table' is one DataFrame or one path"),
        (None, {"table": [TABLE, TABLE]}, "`table` has 2 files for the study's one group"),
        (None, {"table": TABLE["qx"].rename(None)}, "table is a Series with no name"),
        (None, {"files": "a.csv"}, "first argument"),
        (None, {"by": "sex", "table": TABLE.assign(qx=-TABLE["qx"])}, r"table, row 0.*'qx'"),
        (None, {"by": "sex", "portfolio": BOOK.assign(age=[65, -1])}, r"portfolio, row 1.*'age'"),
    ],
)
def test_bad_arguments_are_named(run, deaths, data, settings, message):
    with pytest.raises(InputError, match=message):
        run(deaths if data is None else data, **settings)


def test_a_rejected_row_is_warned_of_and_too_many_stop_the_study(run, policies):
    faulty = policies.set_axis(policies.index + 100).astype({"birth_date": object})
    faulty.loc[107, "birth_date"] = "never"
    with pytest.warns(UserWarning, match="1 of 1,500 rows were rejected"):
        results = run(faulty, period=PERIOD)
    assert list(faulty.iloc[results.rejected["line"]].index) == [107]
    assert "1,500 read = 1,499 used + 0 outside the study + 1 rejected" in results.summary()
    with pytest.raises(InputError, match=r"data, row 7 \(index 107\).*column 'birth_date'"):
        run(faulty, period=PERIOD, max_rejected=0)


def test_a_group_without_values_is_warned_of(run, deaths):
    with pytest.warns(UserWarning, match="sex = female: There are no deaths"):
        run(deaths.assign(deaths=deaths["deaths"].where(deaths["sex"] == "male", 0)), by="sex")


def test_one_studys_own_laws_are_not_fitted_in_the_next(run, deaths, tmp_path):
    (tmp_path / "tenth.py").write_text(LAW)
    before = dict(BASELINES)
    results = run(deaths, by="sex", laws=tmp_path / "tenth.py", baselines="tenth")
    assert before == BASELINES
    loaded = frailgrad.load(results.save(tmp_path / "out"))
    assert list(loaded.epv["value"]) == approx([annuity(1), annuity(0.6)], rel=1e-6)
    assert "tenth accepted" in repr(loaded)


WATCHED = """
import sys
import frailgrad
assert not {"numpy", "pandas", "pydantic"} & set(sys.modules)
import os
import pandas as pd
frame, written = pd.read_csv(sys.argv[1]), []
def watch(event, details):
    if event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR) or event == "os.mkdir":
        written.append(details[0])
sys.addaudithook(watch)
quick = dict(baselines="gompertz", frailties="none", products="annuity_due")
for data in (frame, sys.argv[1]):
    results = frailgrad.run(data, **quick)
    results.epv, results.summary(), results._repr_html_()
assert not written, written
assert not {"snakemake", "matplotlib"} & set(sys.modules)
import matplotlib
matplotlib.use("agg")
before = matplotlib.rcParams.copy()
results.plot(), results.save("out")
assert matplotlib.rcParams == before
assert "snakemake" not in sys.modules
"""


def test_it_imports_late_writes_nothing_and_leaves_matplotlib_as_it_was(policies, tmp_path):
    policies.to_csv(tmp_path / "policies.csv", index=False)
    done = subprocess.run(
        [sys.executable, "-B", "-c", WATCHED, "policies.csv"],
        cwd=tmp_path,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"policies.csv", "out"}


def test_a_list_of_sheets_makes_one_study_in_a_run_and_on_the_command_line(
    deaths, tmp_path, in_process, no_report
):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for sheet, other in (("Deaths", "central_exposure"), ("Exposures", "deaths")):
            deaths.drop(columns=other).to_excel(book, sheet_name=sheet, index=False)
    study = tmp_path / "study.yaml"
    study.write_text(
        "files: book.xlsx\nsheet: [Deaths, Exposures]\nby: sex\nbaselines: gompertz\n"
        "frailties: none\nproducts: annuity_due\nvaluation_ages: 65\ninterest: 0.05\n"
    )
    assert main(["run", str(study), "--out", str(tmp_path / "out")]) == 0
    for results in (frailgrad.run(study), frailgrad.load(tmp_path / "out")):
        assert list(results.epv["value"]) == approx([annuity(1), annuity(0.6)], rel=1e-6)
