"""The commands that need no workflow, and what `run` refuses before it starts one."""

import codecs
import io
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from frailgrad.cli import main, output

GROUPED = "age,deaths,exposure\n60,10,1000\n61,12,1000\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deaths.csv").write_text(GROUPED)
    return tmp_path


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run absent.csv", "absent.csv: no such file"),
        ("run .", "this is a folder"),
        ("run deaths.csv deaths.csv", "named twice"),
        ("run deaths.csv --baselines gompretz", "Did you mean 'gompertz'?"),
        ("run deaths.csv --frailties gama", "Did you mean 'gamma'?"),
        ("run deaths.csv --set intrest=0.03", "Did you mean 'interest'?"),
        ("run deaths.csv --interest 5", "write 0.05 for 5%"),
        ("run deaths.csv --ages fifty 90", "setting 'ages'"),
        ("run deaths.csv --period 01/02/2015 2019-12-31", "setting 'period'"),
        ("run deaths.csv --cluster x --set likelihood=poisson", "each life's own record"),
        ("run deaths.csv --out deaths.csv", "cannot be used as a results folder"),
        ("papers --only 2023", "Did you mean '2023-rating-up'?"),
        ("compare . .", "not the results folder"),
        ("simulate --parameter alpah=1", "Did you mean 'alpha'?"),
        ("simulate --parameter variance=-1", "variance must lie between 0"),
        ("simulate --out deaths.csv", "exists already"),
    ],
)
def test_bad_input_gets_one_plain_line(command, message, capsys):
    assert main(command.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("data", "message"), [("exposure.csv", "would be replaced"), ("deaths.csv", "did not write")]
)
def test_no_file_of_the_users_is_replaced(folder, data, message, capsys):
    (folder / "exposure.csv").write_text(GROUPED)
    assert main(["run", data, "--out", "."]) == 2
    assert message in capsys.readouterr().err
    assert (folder / "exposure.csv").read_text() == GROUPED


def test_exposure_prints_the_table_and_says_apart_how_the_file_was_read(capsys):
    assert main(["exposure", "deaths.csv", "--ages", "61", "61"]) == 0
    printed = capsys.readouterr()
    assert pd.read_csv(io.StringIO(printed.out))["crude_mu"].tolist() == [0.012]
    assert "2 read = 1 used + 1 outside the study" in printed.err


@pytest.mark.parametrize(
    ("platform", "terminal", "marked"),
    [("win32", False, True), ("win32", True, False), ("linux", False, False)],
)
def test_printed_csv_is_marked_only_for_a_redirection_on_windows(
    platform, terminal, marked, monkeypatch
):
    out = SimpleNamespace(buffer=io.BytesIO(), isatty=lambda: terminal, flush=lambda: None)
    monkeypatch.setattr(output, "sys", SimpleNamespace(platform=platform, stdout=out))
    output.print_csv(pd.DataFrame({"région": ["Genève"]}))
    assert out.buffer.getvalue() == codecs.BOM_UTF8 * marked + "région\nGenève\n".encode()


def test_init_writes_a_study_that_reads_and_never_overwrites_it(folder, capsys):
    assert main(["init", "mine"]) == 0
    assert main(["exposure", "mine/study.yaml"]) == 0
    assert "simulated" in capsys.readouterr().err
    (folder / "mine/study.yaml").write_text("edited")
    assert main(["init", "mine"]) == 2
    assert (folder / "mine/study.yaml").read_text() == "edited"


@pytest.mark.parametrize("shape", ["census", "lives", "grouped", "couples"])
def test_simulate_gives_the_mortality_asked_for(shape, capsys):
    law = "--baseline exponential --frailty none --parameter lam=0.05 --female-ratio 0.5"
    assert main(f"simulate --shape {shape} {law} --out simulated.csv".split()) == 0
    period = ["--period", "2015-01-01", "2024-12-31"] * (shape == "census")
    assert main(["exposure", "simulated.csv", "--by", "sex", *period]) == 0
    sums = pd.read_csv(io.StringIO(capsys.readouterr().out)).groupby("sex").sum()
    expected = sums["central_exposure"] * pd.Series({"female": 0.025, "male": 0.05})
    assert (abs(sums["deaths"] - expected) < 4 * np.sqrt(expected)).all()


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "frailgrad", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "exposure" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "pandas", "pydantic", "snakemake"))
