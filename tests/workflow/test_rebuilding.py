"""What `snakemake` rebuilds after each kind of change, in a folder that was copied."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from frailgrad.pipeline import digests

VALUES = ["build_life_table", "value_products", "write_report"]
AUDIT = sorted(["draw_figures", "test_graduations", *VALUES])  # the values carry the verdict
SELECTION = sorted(["select_model", *AUDIT])
FRAILTIES = sorted(["fit_frailties", *SELECTION])
FITS = sorted(["fit_baselines", *FRAILTIES])
EVERYTHING = sorted(["read_file", "combine_files", "sum_exposure", *FITS])


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"interest": 0.02}, VALUES),
        ({"terms": [5]}, ["value_products", "write_report"]),
        ({"closure": "logistic"}, VALUES),
        ({"significance": 0.01}, AUDIT),
        ({"select": "bic"}, SELECTION),
        ({"frailties": ["none", "gamma", "inverse_gaussian"]}, FRAILTIES),
        ({"frailty_variance": 0.14}, FRAILTIES),
        ({"baselines": ["makeham"]}, FITS),
        ({"ages": [50, 80]}, EVERYTHING),
    ],
)
def test_a_setting_rebuilds_only_the_steps_that_use_it(project, change, expected):
    project.configure(**change)
    assert project.snakemake("--dry-run") == expected


def test_the_export_rebuilds_alone_and_goes_when_it_is_not_wanted(project):
    for decimals in (6, 8):
        project.configure(export={"age_basis": "nearest", "decimals": decimals})
        assert project.snakemake() == ["export_tables", "write_report"]
        rates = pd.read_csv(project.out / "export/q.csv", dtype=str)["qx"]
        assert set(rates.str.len()) == {2 + decimals}
    project.configure(export=False)
    assert project.snakemake() == ["write_report"]
    assert not list(project.out.glob("export*/*")) and not (project.out / "exports.csv").exists()


def test_a_new_frailty_refits_no_baseline(project, monkeypatch):
    from frailgrad.fitting import candidates

    searched, maximise = [], candidates.maximise
    monkeypatch.setattr(
        candidates, "maximise", lambda name, *rest: searched.append(name) or maximise(name, *rest)
    )
    project.configure(frailties=["none", "inverse_gaussian"])
    project.snakemake("fits")
    assert "gompertz_inverse_gaussian" in searched
    assert "gompertz" not in searched
    fits = set(pd.read_csv(project.out / "fits.csv")["model"])
    assert fits == {"gompertz", "gompertz_inverse_gaussian", "whittaker_henderson"}


@pytest.mark.parametrize("metadata", ["kept", "deleted"])
def test_the_content_of_an_input_decides_and_not_its_time(project, deaths, metadata):
    if metadata == "deleted":
        shutil.rmtree(project.folder / ".snakemake")
    (project.folder / "deaths.csv").touch()
    assert project.snakemake() == []
    deaths(level=2).to_csv(project.folder / "deaths.csv", index=False)
    os.utime(project.folder / "deaths.csv", (1e9, 1e9))
    assert project.snakemake("--dry-run") == EVERYTHING


@pytest.mark.parametrize("target", ["valuation", "results/small/epv.csv"])
def test_a_setting_rebuilds_without_metadata_and_whatever_the_timestamps(project, target):
    shutil.rmtree(project.folder / ".snakemake")
    for path in [*(project.folder / "results").rglob("*"), project.folder / "deaths.csv"]:
        os.utime(path, (4e9, 4e9))
    project.configure(interest=0.02)
    assert project.snakemake(target, "--dry-run") == VALUES[:2]
    assert project.snakemake(target) == VALUES[:2]
    assert project.interest() == {0.02}
    assert not (project.out / "report.html").exists(), "it showed the old EPVs"


def test_a_setting_that_is_changed_back_before_its_step_runs_rebuilds_nothing(project):
    project.configure(interest=0.02)
    assert project.snakemake("exposure") == []
    project.configure()
    assert project.snakemake() == []


@pytest.mark.parametrize(
    ("library", "expected"),
    [
        ("xlsxwriter", ["write_report"]),
        ("markupsafe", ["write_report"]),
        ("pillow", ["draw_figures", "write_report"]),
        ("python-calamine", EVERYTHING),
        ("xlrd", EVERYTHING),
    ],
)
def test_a_new_version_of_a_library_rebuilds_what_uses_it(project, monkeypatch, library, expected):
    installed = digests._installed
    monkeypatch.setattr(
        digests, "_installed", lambda name: ("99", []) if name == library else installed(name)
    )
    assert project.snakemake("--dry-run") == expected


@pytest.mark.skipif(os.name != "posix", reason="links to a POSIX virtual environment")
def test_an_edited_module_rebuilds_the_steps_that_use_it(project, checkout):
    copy = project.folder / "a checkout"
    for part in ("src", "scripts", "workflow", "profiles"):
        shutil.copytree(checkout / part, copy / part)
    shutil.copy(checkout / "Snakefile", copy)
    shutil.rmtree(project.folder / ".snakemake")
    with (copy / "src/frailgrad/valuation/contracts.py").open("a") as module:
        module.write("\n# edited\n")
    # Snakemake and its jobs run from an environment whose path holds a space.
    (copy / "my env").symlink_to(sys.prefix)
    command = [copy / "my env/bin/python", "-m", "snakemake", "-c", "2", "-s", copy / "Snakefile"]
    environment = {**os.environ, "PYTHONPATH": str(copy / "src")}
    done = subprocess.run(
        command, cwd=project.folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert sorted(re.findall(r"^localrule (\w+_\w+):", done.stderr, re.M)) == VALUES
    assert done.stderr.endswith("Report: results/small/report.html\n")


def test_a_deleted_result_is_made_again(project):
    (project.out / "graduated_table.xml").unlink()
    assert project.snakemake() == VALUES
    assert (project.out / "graduated_table.xml").is_file()


def test_the_results_of_a_step_that_is_no_longer_asked_for_go(project):
    table = pd.DataFrame({"age": range(40, 100), "qx": [1e-4 * 1.1**n for n in range(60)]})
    table.to_csv(project.folder / "table.csv", index=False)
    project.configure(table="table.csv")
    assert "fit_baselines" not in project.snakemake()
    assert "table" in set(pd.read_csv(project.out / "tests.csv")["model"])
    project.configure()
    project.snakemake()
    assert not (project.out / "audited_table.csv").exists()
    assert "table" not in set(pd.read_csv(project.out / "tests.csv")["model"])
