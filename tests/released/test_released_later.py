"""What was added with bases, portfolios and exports keeps working too."""

import json
import re
from importlib import import_module

import pandas as pd
import pytest
from pydantic import BaseModel

import frailgrad
from frailgrad.cli import main
from frailgrad.resources import ROOT
from frailgrad.settings.study import Study
from tests.released.test_released import HERE, PACKAGES, interface

SCHEME = HERE / "format-1-scheme"


def members():
    """The public members of each public class, the parts of settings, and the rules."""
    found = {}
    for package in PACKAGES:
        for name in import_module(package).__all__:
            thing = getattr(import_module(package), name)
            if isinstance(thing, type) and not issubclass(thing, BaseModel | Exception):
                ours = [x for x in thing.__mro__ if x.__module__.startswith("frailgrad")]
                own = {word for one in ours for word in vars(one) if word[0] != "_"}
                found[f"{package}.{name}"] = " ".join(sorted(own))
    for name, schema in Study.model_json_schema()["$defs"].items():
        found[f"setting {name}"] = " ".join(sorted(schema.get("properties", ())))
    rules = "".join(path.read_text("utf-8") for path in (ROOT / "workflow/rules").glob("*.smk"))
    found["rules"] = " ".join(sorted(re.findall(r"^(?:rule|checkpoint) (\w+):", rules, re.M)))
    return {name: words for name, words in found.items() if words}


def test_the_arguments_and_flags_are_kept():
    now = interface()
    for name, words in json.loads((HERE / "interface-2.json").read_text())["arguments"].items():
        (ordered, named), (ordered_now, named_now) = (
            [part.split() for part in text.split(";")] for text in (words, now[name])
        )
        assert ordered_now[: len(ordered)] == ordered, name
        assert set(named) <= {*ordered_now, *named_now}, name


def test_the_members_settings_and_rules_are_kept():
    now = members()
    for name, words in json.loads((HERE / "interface-2.json").read_text())["members"].items():
        assert set(words.split()) <= set(now[name].split()), name


@pytest.mark.usefixtures("without_snakemake")
def test_a_stored_scheme_keeps_its_liability_and_explains_a_change(tmp_path):
    stored = frailgrad.load(SCHEME / "results")
    assert stored.content("export/q.csv") == (SCHEME / "results/export/q.csv").read_bytes()
    again = frailgrad.run(SCHEME / "study.yaml")
    assert list(again.liabilities["value"]) == pytest.approx(list(stored.liabilities["value"]))

    new, changes = tmp_path / "new", tmp_path / "changes"
    assert main(["run", str(SCHEME / "study.yaml"), "--interest", "0.03", "--out", str(new)]) == 0
    assert main(["compare", str(SCHEME / "results"), str(new), "--out", str(changes)]) == 0
    steps = pd.read_csv(changes / "compared_liability.csv").set_index("step")["change"]
    rise = frailgrad.load(new).liabilities["value"].sum() - stored.liabilities["value"].sum()
    assert rise > 0 and steps["interest"] == pytest.approx(rise)
