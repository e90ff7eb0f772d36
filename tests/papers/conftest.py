import ast
import re
from dataclasses import dataclass
from functools import cache
from importlib import import_module

import pandas as pd
import pytest

from frailgrad.papers.ledger import ledger
from frailgrad.papers.paper import Paper, Plot, Tabulation
from frailgrad.papers.sources import Sources
from frailgrad.papers.verdicts import FAILS, HOLDS, TIE, UNKNOWN
from frailgrad.resources import ROOT
from frailgrad.settings.papers import PAPERS, Papers, paper_files

RULES = (ROOT / "workflow/rules/papers.smk").read_text("utf-8")
DECLARED = ast.literal_eval(re.search(r"^PUBLISHED = (.*?^})", RULES, re.M | re.S)[1])
KINDS = {"tables": Tabulation, "figures": Plot}


@dataclass
class Recomputed:
    sources: Sources
    paper: Paper
    rows: pd.DataFrame

    def table(self, name):
        tables = [part for part in self.paper.parts if isinstance(part, Tabulation)]
        return next(table.frame for table in tables if table.name == name)

    def differing(self):
        rows = self.rows[self.rows["status"] == "differs"]
        return set(zip(rows["item"], rows["quantity"], rows["key"], strict=True))

    @property
    def words(self):
        """The findings, the evidence for the conclusions, and the paragraphs."""
        paper = self.paper
        paragraphs = [part for part in paper.parts if isinstance(part, str)]
        evidence = [v.evidence for c in paper.conclusions for v in (c.own_terms, c.refitted)]
        return " ".join([*paper.cautions, *paper.findings, *evidence, *paper.data, *paragraphs])

    def verdicts(self):
        """A letter for each conclusion, on the paper's own terms and then after a refit."""
        letters = {HOLDS: "y", FAILS: "n", TIE: "=", UNKNOWN: "?"}
        pairs = [(c.own_terms, c.refitted) for c in self.paper.conclusions]
        return ["".join(letters[v.outcome] for v in side) for side in zip(*pairs, strict=True)]


def _recompute(name, settings=None, **inputs):
    papers = Papers(names=[name], inputs=inputs, **settings or {})
    sources = Sources(name, paper_files(name, papers), papers.rerun(name))
    paper = import_module(PAPERS[name].module).recompute(sources, 1)
    for kind, names in DECLARED[name].items():
        made = {part.name for part in paper.parts if isinstance(part, KINDS[kind])}
        assert made == set(names.split()), "workflow/rules/papers.smk must list them"
    return Recomputed(sources, paper, ledger(sources.printed, paper.attempts, sources.yours))


@pytest.fixture(scope="session")
def recompute():
    """A paper computed afresh, but not drawn, with any settings and inputs of the user's."""
    return _recompute


@pytest.fixture(scope="session")
def as_printed():
    """A paper on its printed inputs, computed once."""
    return cache(_recompute)
