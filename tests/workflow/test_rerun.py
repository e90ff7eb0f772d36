"""A study that gains a year, is compared with its old self, and runs on a cluster executor."""

import json
import shutil

import pandas as pd
import pytest
import yaml

from frailgrad.cli import main

MODELS = ["--baselines", "gompertz", "--frailties", "none", "--set", "products=annuity_due"]


@pytest.fixture(scope="module")
def study(tmp_path_factory, frailgrad, deaths, rebuilt):
    folder = tmp_path_factory.mktemp("rerun")
    deaths(2020).to_csv(folder / "2020.csv", index=False)
    (folder / "old").mkdir()
    (folder / "old" / "notes.txt").write_text("mine")
    frailgrad("run", "20*.csv", *MODELS, "--out", "old", cwd=folder)
    shutil.copytree(folder / "old", folder / "new", copy_function=shutil.copy)
    deaths(2021, level=1.2).to_csv(folder / "2021.csv", index=False)
    steps = rebuilt(
        folder / "new", lambda: frailgrad("run", "20*.csv", *MODELS, "--out", "new", cwd=folder)
    )
    return folder, steps


def test_only_the_new_file_is_read_and_the_users_files_stay(study):
    folder, steps = study
    assert steps.count("read_file") == 1
    assert {"sum_exposure", "fit_baselines", "write_report"} < set(steps)
    assert (folder / "new" / "notes.txt").read_text() == "mine"
    assert list(json.loads((folder / "new/manifest.json").read_text())["inputs"]) == [
        "2020.csv",
        "2021.csv",
    ]


def test_the_same_command_again_rebuilds_nothing_and_repeats_the_verdict(study, frailgrad):
    done = frailgrad("run", "20*.csv", *MODELS, "--out", "new", cwd=study[0])
    assert "nothing has changed" in done.stderr
    assert "Gompertz (by AIC). " in done.stdout


@pytest.mark.parametrize(
    ("flag", "page"),
    [("--report", "snakemake-report.html"), ("--report=report.html", "report.html")],
)
def test_snakemakes_own_report_does_not_replace_ours(study, frailgrad, flag, page):
    ours = (study[0] / "new/report.html").read_bytes()
    frailgrad("run", "20*.csv", *MODELS, "--out", "new", "--", flag, cwd=study[0])
    assert (study[0] / page).is_file()
    assert (study[0] / "new/report.html").read_bytes() == ours


def test_compare_says_what_moved(study, deaths, capsys):
    folder, _ = study
    assert (
        main(
            [
                "compare",
                *(str(folder / name) for name in ("old", "new")),
                "--out",
                str(folder / "c"),
            ]
        )
        == 0
    )
    text = capsys.readouterr().out
    before, added = deaths(2020)["deaths"].sum(), deaths(2021, 1.2)["deaths"].sum()
    assert "Added: 2021.csv" in text
    assert f"deaths {before:,} -> {before + added:,}" in text
    # The old fit expects just the deaths it was fitted to, and the new year has the same exposure.
    assert f"gompertz on 2021 alone: A/E {added / before:.1%}" in text
    assert (pd.read_csv(folder / "c/compared_epvs.csv")["change"] < 0).all()
    assert "Added: 2021.csv" in (folder / "c/comparison.html").read_text(encoding="utf-8")


def test_compare_finds_nothing_between_a_folder_and_itself(study, capsys):
    assert main(["compare", str(study[0] / "new"), str(study[0] / "new")]) == 0
    text = capsys.readouterr().out
    assert all(words in text for words in ("The same files", "no rate moved", "no value moved"))


@pytest.mark.skipif(not shutil.which("sh"), reason="the stand-in for a cluster is a POSIX shell")
def test_a_cluster_executor_writes_the_same_bytes(study, frailgrad, checkout):
    folder, _ = study
    cluster = ["--executor", "cluster-generic", "--jobs", "4", "--cluster-generic-submit-cmd", "sh"]
    groups = yaml.safe_load((checkout / "profiles/slurm/config.yaml").read_text())["groups"]
    cluster += ["--seconds-between-status-checks", "1", "--groups", *groups]
    frailgrad("run", "2020.csv", *MODELS, "--out", "cluster", "--", *cluster, cwd=folder)
    outputs = json.loads((folder / "old/manifest.json").read_text())["outputs"]
    for name in [*outputs, "manifest.json"]:
        assert (folder / "cluster" / name).read_bytes() == (folder / "old" / name).read_bytes(), (
            name
        )
