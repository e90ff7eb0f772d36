"""What Snakemake rebuilds in a copy of the checkout, run as `snakemake` and not by the launcher."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import yaml

LATER = {"test_graduations", "value_products", "write_report"}
FITTING = {"fit_models", "select_model"} | LATER
EVERYTHING = {"read_file", "sum_exposure"} | FITTING
SETTINGS = {"files": ["deaths.csv"], "baselines": ["gompertz"], "frailties": ["none", "gamma"]}
SETTINGS |= {"opening_age": 55, "retirement_age": 65, "products": ["annuity_due"]}


def snakemake(folder, *words):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *words]
    environment = {**os.environ, "PYTHONPATH": str(folder / "src")}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(re.findall(r"^(?:local)?rule (\w+):", done.stdout + done.stderr, re.M)) - {"all"}


def configure(folder, **changes):
    (folder / "config.yaml").write_text(yaml.safe_dump({"studies": {"small": SETTINGS | changes}}))


@pytest.fixture(scope="module")
def built(tmp_path_factory, checkout, deaths):
    folder = tmp_path_factory.mktemp("built") / "a checkout"
    for part in ("src", "scripts", "workflow", "profiles", "envs"):
        shutil.copytree(checkout / part, folder / part)
    shutil.copy(checkout / "Snakefile", folder)
    deaths().assign(remark="x" * 30_000).to_csv(folder / "deaths.csv", index=False)
    configure(folder)
    assert snakemake(folder) == EVERYTHING
    return folder


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built, tmp_path / "copy")


def test_an_edited_module_rebuilds_the_steps_that_use_it(folder):
    with (folder / "src/frailgrad/valuation/contracts.py").open("a") as module:
        module.write("\n# edited\n")
    assert snakemake(folder, "--dry-run") == {"value_products", "write_report"}
    with (folder / "src/frailgrad/models/baselines/gompertz.py").open("a") as module:
        module.write("\n# edited\n")
    assert snakemake(folder, "--dry-run") == FITTING


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"opening_age": 65, "retirement_age": 55}, {"value_products", "write_report"}),
        ({"significance": 0.01}, {"test_graduations", "write_report"}),
        ({"select": "bic"}, {"select_model"} | LATER),
        ({"frailty_variance": 0.14}, FITTING),
    ],
)
def test_a_setting_rebuilds_only_the_steps_that_use_it(folder, change, expected):
    configure(folder, **change)
    assert snakemake(folder, "--dry-run") == expected


def test_an_input_replaced_by_an_older_file_rebuilds(folder, deaths):
    deaths(level=2).to_csv(folder / "deaths.csv", index=False)
    os.utime(folder / "deaths.csv", (1e9, 1e9))
    assert snakemake(folder, "--dry-run") == EVERYTHING


def test_a_touched_input_rebuilds_nothing(folder):
    assert (folder / "deaths.csv").stat().st_size > 1e6
    (folder / "deaths.csv").touch()
    assert snakemake(folder) == set()


@pytest.mark.parametrize("target", ["valuation", "results/small/epv.csv"])
def test_a_setting_rebuilds_without_metadata_and_whatever_the_timestamps(folder, target):
    shutil.rmtree(folder / ".snakemake")
    for path in (folder / "results").rglob("*"):
        os.utime(path, (4e9, 4e9))
    configure(folder, interest=0.02)
    assert snakemake(folder, target) - {target} == {"value_products"}
    assert set(pd.read_csv(folder / "results/small/epv.csv")["interest"]) == {0.02}
    assert not (folder / "results/small/report.html").exists(), "it showed the old EPVs"


@pytest.mark.skipif(os.name != "posix", reason="needs a symbolic link")
def test_the_environments_path_may_hold_a_space(folder, monkeypatch):
    (folder / "my env").symlink_to(sys.prefix)
    monkeypatch.setattr(sys, "executable", str(folder / "my env" / "bin" / "python"))
    configure(folder, significance=0.01)
    assert snakemake(folder, "audit") == {"test_graduations", "audit"}


def test_snakemake_report_has_the_results_with_captions(built, tmp_path):
    snakemake(built, "--report", str(tmp_path / "report.html"))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "epv.csv" in page
    assert "Expected present values of annuities and assurances" in page
