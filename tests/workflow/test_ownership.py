"""Which files in a results folder are ours to replace, also in folders of earlier releases."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from frailgrad.cli import main

RELEASED = Path(__file__).parents[1] / "released"


def test_a_folder_without_its_hidden_part_is_known_by_its_manifest(project):
    shutil.rmtree(project.out / ".frailgrad")
    (project.out / "notes.txt").write_text("mine")
    assert "read_file" in project.snakemake("exposure")
    names = {"notes.txt", "rejected.csv", "exposure.csv", "exposure_by_year.csv", "experience.json"}
    assert {path.name for path in project.out.glob("[!.]*.*")} == names


@pytest.mark.parametrize("flags", [[], ["--dry-run"], ["--delete-all-output"]])
def test_a_file_of_the_users_with_a_results_name_is_refused(project, flags):
    (project.out / "dic.csv").write_text("mine")
    project.configure(bayes=True)
    project.snakemake(*flags, status=2)
    assert "dic.csv: a result has this name, and frailgrad did not write" in project.said
    assert (project.out / "dic.csv").read_text() == "mine"


def test_a_file_of_the_users_with_an_optional_results_name_is_refused(new_project):
    new_project.out.mkdir(parents=True)
    (new_project.out / "exposure_by_year.csv").write_text("mine")
    new_project.snakemake(status=1)
    assert "frailgrad did not write" in new_project.said
    assert (new_project.out / "exposure_by_year.csv").read_text() == "mine"


def test_a_result_cannot_be_its_own_studys_input(project):
    project.configure(files="results/small/exposure.csv")
    project.snakemake(status=2)
    assert "this input would be replaced" in project.said


def test_a_manifest_cannot_name_files_outside_its_folder(new_project):
    new_project.out.mkdir(parents=True)
    forged = {"versions": {"frailgrad": "0"}, "outputs": ["../outside.txt"]}
    (new_project.out / "manifest.json").write_text(json.dumps(forged))
    (new_project.out.parent / "outside.txt").write_text("mine")
    new_project.snakemake("exposure")
    assert (new_project.out.parent / "outside.txt").exists()


@pytest.mark.parametrize("kept", ["manifest", "records", "both"])
def test_a_folder_of_format_1_is_rerun_in_place(tmp_path, in_process, no_figures, kept):
    """Its records are those that a killed or a finished run of that release left."""
    out = shutil.copytree(RELEASED / "format-1/results", tmp_path / "out")
    old = pd.read_csv(out / "epv.csv")
    if kept != "manifest":
        shutil.copytree(RELEASED / "hidden-format-1", out / ".frailgrad")
    if kept == "records":
        (out / "manifest.json").unlink()
    assert main(["run", str(RELEASED / "format-1/study.yaml"), "--out", str(out)]) == 0
    assert list(pd.read_csv(out / "epv.csv")["value"]) == pytest.approx(list(old["value"]))
    assert not [*out.rglob("*.done"), *out.glob(".frailgrad/work"), *out.glob(".frailgrad/clock")]
