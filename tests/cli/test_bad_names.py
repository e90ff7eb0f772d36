"""Over-long values, and names that are not UTF-8, work or get one plain line."""

import errno
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import frailgrad
from frailgrad.cli import main
from frailgrad.errors import InputError, refusing_bad_names

LONG = "x" * 300
LATIN = b"d\xe9c\xe8s".decode(errors="surrogateescape")
SMALL = "--baselines gompertz --frailties none --set products=annuity_due"
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has names of any bytes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, in_process, no_report):
    monkeypatch.chdir(tmp_path)
    deaths = [20, 23, 24, 28, 29, 34, 36, 41]
    data = pd.DataFrame({"age": range(70, 78), "deaths": deaths, "exposure": 1000})
    data.to_csv("d.csv", index=False)


def refusal(command, capsys):
    assert main(command.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("frailgrad: error: ")
    return line


def test_a_long_value_is_no_fault_in_itself():
    assert main(f"run d.csv {SMALL} --set name={LONG}".split()) == 0
    assert LONG in Path("results/d/manifest.json").read_text("utf-8")


PLACES = [
    "run {}.csv",
    "run {}*.csv",
    "run d.csv --out {}",
    "run d.csv --table {}.csv",
    "run d.csv --improvement {}.csv",
    "run d.csv --portfolio {}.csv",
    "run d.csv --interest {}",
    "run d.csv --set {}=1",
    "exposure {}.csv",
    "papers --only {}",
    "papers --out {}",
]


@pytest.mark.parametrize(
    "command", [*PLACES, "init {}", "simulate --lives 9 --out {}.csv", "compare {0} {0}"]
)
def test_a_name_that_is_too_long(command, capsys):
    assert LONG in refusal(command.format(LONG), capsys)


@linux
@pytest.mark.parametrize("command", [*PLACES, "run d.csv --by {}", "run d.csv -- {}"])
def test_a_name_in_latin_1_is_refused_before_any_work(command, capsys):
    shutil.copy("d.csv", f"{LATIN}.csv")
    line = refusal(command.format(LATIN), capsys)
    assert r"d\xe9c\xe8s" in line
    assert "not UTF-8" in line
    assert len(list(Path().iterdir())) == 2


@linux
def test_data_may_lie_in_a_folder_with_such_a_name():
    Path(LATIN).mkdir()
    shutil.copy("d.csv", LATIN)
    assert main(f"run {LATIN}/d.csv {SMALL}".split()) == 0


def test_windows_reports_a_long_path_as_not_found(monkeypatch):
    monkeypatch.setattr("frailgrad.errors.sys", SimpleNamespace(platform="win32"))
    for name, raised in [(LONG, InputError), ("short", FileNotFoundError)]:
        error = FileNotFoundError(errno.ENOENT, "not found", name)
        error.winerror = 3
        with pytest.raises(raised), refusing_bad_names():
            raise error


@pytest.mark.parametrize("name", [LONG, pytest.param(LATIN, marks=linux)], ids=["long", "latin"])
def test_python_gets_an_input_error(name):
    with pytest.raises(InputError):
        frailgrad.run(f"{name}.csv")
    with pytest.raises(InputError, match="this name is"):
        frailgrad.run("d.csv", baselines="gompertz", frailties="none", out=name)


def test_a_windows_path_in_double_quotes(capsys):
    Path("study.yaml").write_text(r'files: "data\01.csv"')
    assert "single quotes" in refusal("run study.yaml", capsys)


@linux
def test_a_tilde_that_names_no_home(capsys):
    assert "no home folder" in refusal("run ~$policies.xlsx", capsys)
