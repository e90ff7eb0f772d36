"""The wheel, used away from the checkout, and the pinned environment."""

import os
import re
import subprocess
import sys
import tomllib
import zipfile

import pandas as pd
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name


def test_the_wheel_carries_the_workflow_and_the_papers(checkout, frailgrad, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.run(build, cwd=checkout, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    away = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path / "site")}}
    frailgrad("init", "study", **away)
    done = frailgrad("papers", "--only", "2023-rating-up", "--out", "papers", **away)
    assert done.stdout.splitlines()[-1].endswith("index.html")
    assert "_bundled" in (tmp_path / "papers/.frailgrad/logs/snakemake.log").read_text()
    ledger = pd.read_csv(tmp_path / "papers/ledger.csv")
    assert set(ledger["paper"]) == {"2023-rating-up"}
    assert (ledger["status"] == "reproduced").any()


def test_the_pins_satisfy_the_project_and_name_no_host(checkout):
    text = (checkout / "envs/requirements.txt").read_text()
    assert "://" not in text
    pins = dict(re.findall(r"^([\w.-]+)==([^\s;]+)", text, re.MULTILINE))
    project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
    for wanted in map(
        Requirement, project["dependencies"] + project["optional-dependencies"]["test"]
    ):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier
    conda = yaml.safe_load((checkout / "envs/environment.yaml").read_text())
    assert {"pip": ["-r requirements.txt"]} in conda["dependencies"]
