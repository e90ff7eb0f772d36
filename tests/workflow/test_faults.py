"""Runs that are killed, run out of room, collide, or meet bad data."""

import os
import subprocess
import sys
import time
from subprocess import PIPE

import pandas as pd
import pytest
from filelock import FileLock

MODELS = ["--baselines", "gompertz", "--frailties", "none", "--set", "products=annuity_due"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and file size limits")


@pytest.fixture
def study(tmp_path, deaths):
    deaths().to_csv(tmp_path / "deaths.csv", index=False)
    return ["run", str(tmp_path / "deaths.csv"), *MODELS, "--out", str(tmp_path / "out")]


@posix
def test_a_killed_run_is_finished_by_the_same_command(study, frailgrad, tmp_path):
    logs = tmp_path / "out/.frailgrad/logs"
    logs.mkdir(parents=True)
    command = [sys.executable, "-m", "frailgrad", *study]
    # The last job waits for this lock, so the run is caught with that job under way.
    with FileLock(logs / "write_report.lock"), subprocess.Popen(command, stderr=PIPE) as run:
        while not (logs / "write_report.log").exists():
            assert run.poll() is None
            time.sleep(0.05)
        assert "another run is writing" in frailgrad(*study, status=2).stderr
        run.kill()
        run.communicate(timeout=60)  # its workers share the pipe, so this waits for their end
    assert not (tmp_path / "out/manifest.json").exists()
    done = frailgrad(*study)
    assert done.stderr == "frailgrad: writing the report\n"
    assert (tmp_path / "out/report.html").read_text(encoding="utf-8").endswith("</html>")


@posix
def test_a_full_disk_leaves_no_half_written_result(study, frailgrad, tmp_path):
    import resource

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    failed = frailgrad(*study, status=1, preexec_fn=little_room, env=environment)
    assert "no room left on the disk" in failed.stderr
    assert not [*tmp_path.glob("out/report.html"), *tmp_path.rglob("*partial")]
    frailgrad(*study)
    assert (tmp_path / "out/report.html").stat().st_size > 60_000


def test_rejections_stop_the_run_and_no_deaths_leave_the_exposure(frailgrad, tmp_path):
    (tmp_path / "lives.csv").write_text("entry_age,exit_age,died\n60,62,0\n70,65,0\n")
    failed = frailgrad("run", "lives.csv", status=2, cwd=tmp_path)
    assert "lives.csv, line 3: exit before entry" in failed.stderr
    assert pd.read_csv(tmp_path / "results/lives/rejected.csv")["line"].tolist() == [3]
    assert not (tmp_path / "results/lives/exposure.csv").exists()

    failed = frailgrad("run", "lives.csv", "--set", "max_rejected=0.5", status=2, cwd=tmp_path)
    assert "no deaths, so nothing can be fitted" in failed.stderr.splitlines()[-1]
    exposure = pd.read_csv(tmp_path / "results/lives/exposure.csv")
    assert exposure["central_exposure"].tolist() == [1, 1]


def test_a_missing_column_gets_one_plain_message(frailgrad, tmp_path):
    (tmp_path / "lives.csv").write_text("entry_age,died\n60,0\n")
    _, message = frailgrad("run", "lives.csv", status=2, cwd=tmp_path).stderr.splitlines()
    assert message.startswith("frailgrad: error: lives.csv")
    assert "exit_age" in message


def test_too_many_bad_policies_stop_the_run_and_are_kept(study, frailgrad, tmp_path):
    policies = pd.DataFrame(
        {"age": [60, -1, 70], "amount": 1, "product": ["annuity"] * 2 + ["car"]}
    )
    policies.to_csv(tmp_path / "policies.csv", index=False)
    failed = frailgrad(*study, "--portfolio", tmp_path / "policies.csv", status=2)
    assert "2 of 3 policies were rejected" in failed.stderr
    assert "All are in portfolio_rejected.csv." in failed.stderr
    assert list(pd.read_csv(tmp_path / "out/portfolio_rejected.csv")["line"]) == [3, 4]
    assert not (tmp_path / "out/liabilities.csv").exists()
