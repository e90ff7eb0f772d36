"""The progress bar, and the arguments that leave Snakemake's log out of sight."""

import io
import os
import re
import subprocess
import sys

import pytest

from frailgrad.pipeline import bar
from frailgrad.pipeline.cores_alone import ALL_CORES, cores_alone
from frailgrad.pipeline.plans import plan_study
from frailgrad.pipeline.status import Status
from frailgrad.progress import listening, tracked
from frailgrad.resources import ROOT
from frailgrad.settings.study import Study
from tests.study.exporting import cells

RUN = [sys.executable, "-m", "frailgrad", "run", "deaths.csv", "--baselines", "gompertz"]
RUN += ["--frailties", "none", "--set", "products=annuity_due", "--set", "interval_draws=100"]


def on_screen(written):
    """The lines that are left, once each carriage return has had its effect."""
    lines = []
    for line in written.replace("\r\n", "\n").split("\n"):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        lines.append(shown.rstrip())
    return lines


def in_a_terminal(words, folder):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(words, cwd=folder, env=environment, stdout=theirs, stderr=theirs) as run:
        os.close(theirs)
        written = b""
        try:
            while more := os.read(ours, 4096):
                written += more
        except OSError:  # That is how Linux says that the other end has closed.
            pass
    os.close(ours)
    return run.returncode, written.decode()


@pytest.mark.parametrize(
    ("words", "cores"),
    [
        *((words, 2) for words in ("--cores 2", "--cores=2", "-c2", "-c 2", "-j2", "--jobs 2")),
        *((words, ALL_CORES) for words in ("", "--cores=all", "-c all", "-call", "-c", "-j")),
        *((words, None) for words in ("-c2 -n", "--cores 0", "--cores2", "-c 2 epv.csv", "-n")),
    ],
)
def test_only_a_number_of_cores_is_taken_from_snakemake(words, cores):
    assert cores_alone(words.split()) == cores


def test_a_terminal_shows_one_bar_and_is_left_with_the_summary_or_the_error(tmp_path):
    cells().to_csv(tmp_path / "deaths.csv", index=False)
    status, written = in_a_terminal([*RUN, "--export-decimals", "3", "--", "-c1"], tmp_path)
    shares = list(map(int, re.findall(r"\r\[[#-]+\] +(\d+)% ", written)))
    assert status == 0 and shares == sorted(shares) and shares[0] == 0 and shares[-1] > 50
    lines = on_screen(written)
    assert sum("From age 119 q would round to 1" in line for line in lines) == 1
    assert lines[-2].startswith("Report: ")
    assert not [line for line in lines if re.search(r"^\[|frailgrad: |rule |DAG", line)]

    status, written = in_a_terminal([*RUN, "--export-decimals", "1"], tmp_path)
    [error] = filter(None, on_screen(written))
    assert status == 2 and error.startswith("frailgrad: error: `export.decimals: 1` would round")

    piped = subprocess.run([*RUN, "--", "--cores", "2"], cwd=tmp_path, capture_output=True)
    assert piped.stderr.decode().splitlines() == ["frailgrad: writing the report"]
    assert b"Report: " in piped.stdout and not re.search(rb"\r(?!\n)|\x1b", piped.stdout)


def test_a_loop_in_a_job_moves_the_bar_and_no_name_breaks_its_line(tmp_path):
    steps = plan_study(Study(files=["a.csv"]), tmp_path).steps
    terminal, path = io.StringIO(), tmp_path / "status"
    shown = bar.Bar(terminal, [steps["value_products"]])
    with shown.following(steps["value_products"], path):
        Status("valuing \x1b[2J\n" + "群" * 80, 0.5).add_to(path)
        shown.draw()
        start = "[######---------]  45% 0:00  valuing  [2J "
        assert re.sub(r"0:\d\d", "0:00", terminal.getvalue()) == f"\r{start}{'群' * 18}"
    assert not path.exists()


def test_a_listener_with_a_bar_is_shown_a_loop_from_its_start():
    shown = []
    with listening(pytest.fail, lambda *status: shown.append(status)):
        next(tracked(range(4), "group {}"))
    assert shown == [("group 1 of 4", 0.0)]


def test_every_script_has_its_words():
    assert {path.stem for path in (ROOT / "scripts").glob("*.py")} == set(bar._STAGES)
