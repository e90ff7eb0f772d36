"""What was released keeps working: names, arguments, flags, settings, columns and stored files.

A stored results folder is kept without its page, figures and workbook, which no code opens.
`format-1` is from the first release. The others hold what has been added to that format since.
"""

import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from pydantic import BaseModel

from frailgrad.cli import main
from frailgrad.cli.arguments import parser
from frailgrad.fitting import Fit
from frailgrad.models import Basis
from frailgrad.report.results import Results
from frailgrad.settings.papers import Papers
from frailgrad.settings.study import Study

HERE = Path(__file__).parent
PACKAGES = "experience models models.baselines models.frailties simulation fitting fitting.bayes"
PACKAGES = ["frailgrad", *(f"frailgrad.{name}" for name in f"{PACKAGES} audit valuation".split())]
FORMATS = sorted(HERE.glob("format-*"))
RETESTED = {
    "format-1": "gompertz_gamma",
    "format-1-auto": "auto (with its trend)",
    "format-1-nested": "gompertz_gamma (its average rate at each age)",
    "format-1-scheme": "scaled_table",
}


def interface():
    """For each public name or command: its positional arguments, and then its other words."""
    found = {}
    things = {
        f"{package}.{name}": getattr(import_module(package), name)
        for package in PACKAGES
        for name in import_module(package).__all__
    }
    for name, thing in {**things, "study.yaml": Study, "papers": Papers}.items():
        ordered, named = [], []
        if isinstance(thing, type) and issubclass(thing, BaseModel):
            named = list(thing.model_fields)
        elif callable(thing) and not (isinstance(thing, type) and issubclass(thing, Exception)):
            for word, argument in inspect.signature(thing).parameters.items():
                (named if argument.kind == argument.KEYWORD_ONLY else ordered).append(word)
        public = [[word for word in words if word[0] != "_"] for words in (ordered, sorted(named))]
        found[name] = " ; ".join(map(" ".join, public)).strip()
    for command, flags in parser()._subparsers._group_actions[0].choices.items():
        found[f"frailgrad {command}"] = "; " + " ".join(
            re.findall(r"--[\w-]+", flags.format_usage())
        )
    return found


def test_the_released_interface_is_kept():
    released, now = json.loads((HERE / "interface.json").read_text()), interface()
    for name, words in released.items():
        (ordered, named), (ordered_now, named_now) = (
            [part.split() for part in text.split(";")] for text in (words, now[name])
        )
        assert ordered_now[: len(ordered)] == ordered, name
        assert set(named) <= {*ordered_now, *named_now}, name
    assert not {name: now[name] for name in set(now) - set(released)}, "add to interface.json"


@pytest.mark.usefixtures("without_snakemake")
@pytest.mark.parametrize("stored", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_study_runs_and_its_stored_results_open(stored, tmp_path, capsys):
    assert main(["run", str(stored / "study.yaml"), "--out", str(tmp_path)]) == 0
    assert main(["compare", str(stored / "results"), str(tmp_path)]) == 0
    compared = capsys.readouterr().out
    assert f"{RETESTED[stored.name]} on all the new experience: A/E 100.0%" in compared
    assert "null" not in compared, "settings that were added since are no change"

    old, new = Results.open(stored / "results"), Results.open(tmp_path)
    assert set(old.manifest["outputs"]) <= set(new.manifest["outputs"])
    for path in (stored / "results").glob("*.csv"):
        assert set(pd.read_csv(path)) <= set(new.table(path.stem)), path.name
    [saved] = old.record("models")
    fit = next(Fit.from_json(fit) for fit in saved["fits"] if fit["name"] == saved["selected"])
    table, last = old.table("life_table")[:-1], old.table("exposure")["age"].max()
    mortality = fit.mortality()
    if year := old.manifest["settings"].get("valuation_year"):
        table, mortality = table[table["age"] <= last], Basis(mortality, year, "fitted")
    assert list(mortality.q(table["age"])) == pytest.approx(list(table["qx"]), rel=1e-12)
