"""What differs on Windows, imitated so that it is tested everywhere."""

import logging
import os
import subprocess
import sys
from functools import partialmethod
from pathlib import PureWindowsPath
from unittest.mock import MagicMock

import pandas as pd
from snakemake.io import expand

MODELS = ["--baselines", "gompertz", "--frailties", "none", "--set", "products=annuity_due"]


def test_the_fits_of_further_groups_are_named_with_forward_slashes(checkout):
    """Snakemake writes each rule's outputs so, and matches them as text."""
    rules = (checkout / "workflow/rules/common.smk").read_text("utf-8")
    names = {"STUDY": MagicMock(), "checkpoints": MagicMock(), "json": MagicMock()}
    names["STUDY"].parts.return_value = ["1", "2", "3"]
    names["json"].load.return_value = ["men", "women"]
    names["WORK"] = PureWindowsPath("results/{study}/.frailgrad")
    names["expand"] = lambda path, **wildcards: expand(str(path), **wildcards)
    exec(rules[rules.index("def further_shares") :], names)
    fits = names["further_shares"]({"study": "small"})
    assert fits == ["results/small/.frailgrad/fits/frailties-2.json"]


def test_groups_with_accents_need_no_utf_8_locale_or_console(tmp_path, deaths):
    regions = ["Ávila é", "Łódź"]
    table = pd.concat(deaths().assign(region=region) for region in regions)
    table.to_csv(tmp_path / "deaths.csv", index=False)
    legacy = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = subprocess.run(
        [sys.executable, "-m", "frailgrad", "run", "deaths.csv", "--by", "region", *MODELS],
        cwd=tmp_path,
        env={**os.environ, **legacy, "PYTHONIOENCODING": "cp437"},
        capture_output=True,
        encoding="cp437",
    )
    assert done.returncode == 0, done.stderr
    assert r"region = \xc1vila é: q at 65" in done.stdout
    assert r"region = \xc1vila é: fitted" in done.stderr
    assert list(pd.read_csv(tmp_path / "results/deaths/epv.csv")["region"].unique()) == regions


def test_a_line_that_snakemakes_log_cannot_hold_gives_no_traceback(new_project, monkeypatch):
    western = partialmethod(logging.FileHandler.__init__, encoding="cp1252")
    monkeypatch.setattr(logging.FileHandler, "__init__", western)
    new_project.snakemake("Łódź", status=1)
    assert "No rule to produce" in new_project.said
    assert "Traceback" not in new_project.said
