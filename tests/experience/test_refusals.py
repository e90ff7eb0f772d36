"""Every refusal ends with settings that read the file, or is of a file that must be mended."""

import ast
import io
import re
import shlex
import sys
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import frailgrad.experience
from frailgrad.cli.arguments import parser
from frailgrad.cli.study import study_from
from frailgrad.errors import InputError
from frailgrad.experience import read_experience
from frailgrad.experience.portfolio import read_portfolio
from frailgrad.settings.intake import Intake
from frailgrad.settings.projection import PortfolioFile, ScaleFile
from frailgrad.settings.study import Study
from frailgrad.settings.tables import TableFile
from frailgrad.study.other_files import reading
from frailgrad.study.scale import read_scale
from frailgrad.study.standard import read_standard
from tests.experience.refusals import CASES

LIBRARY = Path(frailgrad.experience.__file__).parent
# These check the arguments of Python functions, and read no file.
NOT_READERS = {"samples", "strata.py", "claim_histories.py", "_checked", "exposure_by_age"}
NOT_READERS |= {"read_select_rates", "cells"}
FLAG = r"--(?:set|column|where) (?:'[^']+'|[^\s']*'[^']+'|[^\s),;]+(?:,[A-Z]+)?(?<![.:]))"


def paths_of(case, folder):
    if case.text.endswith(".xml"):
        return [str(files("pymort") / "table_xml" / case.text)]
    if "##" in case.text:
        with pd.ExcelWriter(folder / "book.xlsx") as book:
            for number, text in enumerate(case.text.split("##"), 1):
                sheet = pd.read_csv(io.StringIO(text.replace("|", "\n")))
                sheet.to_excel(book, sheet_name=f"Sheet{number}", index=False)
        return [str(folder / "book.xlsx")]
    if case.text.endswith(".xlsx"):
        return [str(Path(__file__).parent / "cases" / case.text)]
    paths = []
    for number, text in enumerate(case.text.split("||"), 1):
        paths.append(str(folder / f"file{number}.csv"))
        Path(paths[-1]).write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return paths


def result(kind, paths, flags):
    """What the command line's flags make of the files."""
    given = paths if kind.startswith("data") else ["other.csv", f"--{kind}", *paths]
    study = study_from(parser().parse_args(["run", *given, *shlex.split(flags)]))
    path = Path(paths[0])
    if kind.startswith("data"):
        found = read_experience(paths, Intake.among(dict(study)))
        measure = "central_exposure" if found.has_exposure else "expected"
        return tuple(found.exposure[["deaths", measure]].sum())
    if kind == "table":
        rates = read_standard(
            path, TableFile(file=path.name, **study.table_intake(study.table))
        ).rates
        ultimate = rates[rates["duration"].isna()] if "duration" in rates else rates
        return tuple(ultimate.query("age == 61")["qx"])
    if kind == "improvement":
        rates = read_scale(
            path, ScaleFile(file=path.name, **study.scale_intake(study.improvement))
        ).rates
        return tuple(rates.query("age == 61")["rate"])
    settings = PortfolioFile(file=path.name, **study.portfolio_intake())
    with reading("portfolio"):
        policies = read_portfolio(path, None, settings, study.valuation_year, {}, []).policies
    return tuple(policies[["age", "amount"]].sum())


def refusal(kind, paths, flags):
    try:
        result(kind, paths, flags)
    except InputError as error:
        return str(error)
    return None


def follow(case, folder):
    kind, paths, flags = case.kind, paths_of(case, folder), case.flags
    for step in case.steps:
        message = refusal(kind, paths, flags)
        advice, arrow, typed = step.partition(" => ")
        assert message and advice in message
        last_sentences = " ".join(re.split(r"(?<=\w\.) (?=[A-Z])", message)[-2:])
        named = set(re.findall(r"`(?:\w+\.)?(\w+)`", last_sentences))
        assert re.search("--[a-z]", last_sentences) or named & set(Study.model_fields), message
        for offer in re.findall(rf"{FLAG}(?: {FLAG})*", message):
            if not re.search("NAME|CODE|YEAR|VALUE", offer):
                assert refusal(kind, paths, f"{flags} {offer}") != message, offer
        if typed.startswith("---"):
            flags = flags.replace(typed[1:], "")
        else:
            flags += f" {typed if arrow else advice}"
    return result("table" if kind == "data as table" else kind, paths, flags)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.steps[0][:50])
def test_following_the_advice_reads_the_file_rightly(case, tmp_path):
    assert follow(case, tmp_path) == approx(case.right, rel=3e-3)


def test_those_cases_meet_every_refusal(tmp_path, monkeypatch):
    met = set()

    def remember(error, message):
        caller = sys._getframe(1)
        met.add((Path(caller.f_code.co_filename), caller.f_lineno))
        ValueError.__init__(error, message)

    monkeypatch.setattr(InputError, "__init__", remember)
    for case in CASES:
        follow(case, tmp_path)
    assert [f"{path.name}:{line}" for path, line in sorted(set(refusals()) - met)] == []


def refusals():
    for path in LIBRARY.rglob("*.py"):
        for function in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(function, ast.FunctionDef) and not NOT_READERS & {
                *path.parts,
                function.name,
            }:
                for node in ast.walk(function):
                    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "InputError":
                        yield path, node.lineno
