"""From recomputed papers to files: tables, figures, pages and the ledger."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from frailgrad.files import Content, read_csv, read_json
from frailgrad.papers.counts import EXHIBIT_STATUSES, counts
from frailgrad.papers.latex import latex
from frailgrad.papers.ledger import STATUSES, Attempt, Departure, ledger
from frailgrad.papers.paper import Paper, Plot, Tabulation, heading
from frailgrad.papers.sources import Sources
from frailgrad.papers.verdicts import RULES
from frailgrad.report.pages import render, shown
from frailgrad.settings.papers import INPUTS, PAPERS

_TEXT_COLUMNS = ("paper", "item", "quantity", "key", "published", "status", "reason", "departures")
_TERMS = {"statuses": STATUSES, "exhibit_statuses": EXHIBIT_STATUSES, "rules": RULES}
_UNTABULATED = {
    "appendix-1c": "The estimate in Appendix 1C",
    "estimates": "The estimates in the appendix's code",
    "text": "Numbers in the text",
}


def regenerate(name: str, files: Mapping[str, Path], seed: int = 1) -> dict[str, Content]:
    """One paper's results, by their paths in the output folder. `paper_files` gives the `files`."""
    from frailgrad.report.style import styled

    with styled(for_files=True):
        return _regenerated(name, files, seed)


def _regenerated(name: str, files: Mapping[str, Path], seed: int) -> dict[str, Content]:
    from frailgrad.report.style import figure_bytes

    entry, sources = PAPERS[name], Sources(files)
    replaced = [f"{INPUTS[n].description} ({n}) by {files[n].name}" for n in sources.replaced]
    paper: Paper = import_module(entry.module).recompute(sources, seed)
    rows = ledger(sources.printed, paper.attempts, sources.yours)
    rows.insert(0, "paper", name)
    summary = counts(paper, rows) | {
        "replaced": replaced,
        "findings": list(paper.findings),
        "key_figure": paper.key_figure.caption,
        "conclusions": [
            {
                "claim": c.claim,
                "where": c.where,
                "verdict": c.refitted.outcome,
                "evidence": c.refitted.evidence,
                "own_verdict": c.own_terms.outcome,
                "own_evidence": c.own_terms.evidence,
            }
            for c in paper.conclusions
        ],
    }
    context = {
        "entry": entry,
        "paper": paper,
        "summary": summary,
        **_TERMS,
        "departures": _departures(paper, rows),
        "unmatched": _unmatched(paper, rows),
        "comparisons": _comparisons(sources.printed, rows),
        "untabulated": _UNTABULATED,
        "heading": heading,
        "digits": _within_tolerance,
    }
    results: dict[str, Content] = {
        **paper.files,
        "ledger.csv": _as_numbers(rows),
        "summary.json": summary,
        "index.html": render("paper.html", context, package="frailgrad.papers"),
    }
    results["key-figure.png"] = figure_bytes(paper.key_figure.draw(), "png")
    cited = f"{entry.authors} ({name[:4]})"
    for part in paper.parts:
        source = f"{cited}, regenerated" if part in paper.published else f"A reanalysis of {cited}"
        if replaced and part not in paper.without_inputs:
            source = f"On your {sources.yours}, after {cited}"
        if isinstance(part, Tabulation):
            results |= {f"{part.name}.csv": part.flat, f"{part.name}.tex": latex(part, source)}
        elif isinstance(part, Plot):
            figure = part.captioned(source)
            results[f"{part.name}.png"] = figure_bytes(figure, "png")
            # The layout is settled, and settling it again would take as long as the drawing.
            figure.set_layout_engine(None)
            results[f"{part.name}.pdf"] = figure_bytes(figure, "pdf")
    return {f"{name}/{path}": content for path, content in results.items()}


def gather(folder: Path, names: Sequence[str]) -> tuple[dict[str, Content], list[str]]:
    """The ledger and the front page of the papers written into `folder`, and a summary in lines."""
    summaries = {name: read_json(Path(folder, name, "summary.json")) for name in names}
    rows = pd.concat(read_csv(Path(folder, name, "ledger.csv"), _TEXT_COLUMNS) for name in names)
    context = {"summaries": summaries, "entries": PAPERS, **_TERMS}
    width = max(map(len, names))
    lines = [
        f"{name:<{width}}  "
        + f"tables and figures: {_listed(summary['exhibit_counts'])}\n{'':<{width}}  "
        + f"printed numbers: {_listed(summary['counts'])}"
        + (" (an input was replaced)" if summary["replaced"] else "")
        for name, summary in summaries.items()
    ]
    page = render("index.html", context, package="frailgrad.papers")
    return {"ledger.csv": _as_numbers(rows), "index.html": page}, lines


def _listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)


def _within_tolerance(row: Mapping[str, Any]) -> str:
    """A computed value, to the first digit of its tolerance but to two digits at least."""
    value, tolerance = row["computed"], row["tolerance"]
    if not value or pd.isna(value):
        return shown(value)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(tolerance)) + 1
    return f"{float(f'{value:.{min(max(digits, 2), 10)}g}'):.10g}"


def _as_numbers(rows: pd.DataFrame) -> pd.DataFrame:
    """The ledger with `published` as numbers that keep their printed digits."""
    return rows.assign(published=rows["published"].str.removeprefix("<").map(Decimal))


def _departures(paper: Paper, rows: pd.DataFrame) -> list[tuple[Departure, int]]:
    """Each departure that explains a printed number, and how many it helps to explain."""
    counts = rows["departures"].str.split("; ").explode().value_counts()
    tried = [d for a in paper.attempts if isinstance(a, Attempt) for d in a.departures]
    return [(d, counts[d.name]) for d in dict.fromkeys(tried) if d.name in counts]


def _unmatched(paper: Paper, rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Each known cause of a printed number's not being matched, and how many it accounts for."""
    found = []
    for item, cause in dict.fromkeys((a.item, a.cause) for a in paper.attempts if a.cause):
        own = rows[(rows["item"] == item) & rows["reason"].str.contains(cause, regex=False)]
        if len(own):
            status = own["status"].iloc[0]
            found.append({"item": item, "status": status, "count": len(own), "cause": cause})
    return found


def _comparisons(printed: Mapping[str, pd.DataFrame], rows: pd.DataFrame) -> dict[str, Any]:
    """For each item, its layout and its ledger rows by key and quantity."""
    return {
        item: {
            "layout": printed[item],
            "cells": {(row["key"], row["quantity"]): row for row in own.to_dict("records")},
            "counts": own["status"].value_counts().to_dict(),
            "computed": own["computed"].notna().any(),
        }
        for item, own in rows.groupby("item", sort=False)
    }
