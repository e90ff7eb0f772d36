"""From recomputed papers to files: tables, figures, pages and the ledger."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from frailgrad.files import Content, read_csv, read_json
from frailgrad.papers.ledger import STATUSES, Attempt, ledger
from frailgrad.papers.paper import Paper, Plot, Tabulation
from frailgrad.papers.sources import Sources
from frailgrad.report.pages import render, shown
from frailgrad.settings.papers import INPUTS, PAPERS

_TEXT_COLUMNS = ("paper", "item", "quantity", "key", "published", "status", "reason", "departures")


def regenerate(name: str, files: Mapping[str, Path], seed: int = 1) -> dict[str, Content]:
    """One paper's results, by their paths in the output folder. `paper_files` gives the `files`."""
    from frailgrad.report.style import figure_bytes

    sources = Sources(files)
    replaced = [f"{INPUTS[n].description} ({n}) by {files[n].name}" for n in sources.replaced]
    paper: Paper = import_module(PAPERS[name].module).recompute(sources, seed)
    rows = ledger(sources.printed, paper.attempts)
    rows.insert(0, "paper", name)
    if replaced:
        rows["reason"] = ("An input was replaced. " + rows["reason"]).str.strip()
    summary = {
        "counts": {status: int((rows["status"] == status).sum()) for status in STATUSES},
        "replaced": replaced,
        "findings": list(paper.findings),
        "conclusions": [
            {"claim": c.claim, "verdict": c.verdict, "evidence": c.evidence}
            for c in paper.conclusions
        ],
    }
    context = {
        "entry": PAPERS[name],
        "paper": paper,
        "summary": summary,
        "statuses": STATUSES,
        "departures": _departures(paper, rows),
        "comparisons": _comparisons(sources.printed, rows),
    }
    results: dict[str, Content] = {
        **paper.files,
        "ledger.csv": _as_numbers(rows),
        "summary.json": summary,
        "index.html": render("paper.html", context, package="frailgrad.papers"),
    }
    for part in paper.parts:
        if isinstance(part, Tabulation):
            results |= {f"{part.name}.csv": part.flat, f"{part.name}.tex": latex(part)}
        elif isinstance(part, Plot):
            figure = part.draw()
            results[f"{part.name}.png"] = figure_bytes(figure, "png")
            # The layout is settled, and settling it again would take as long as the drawing.
            figure.set_layout_engine(None)
            results[f"{part.name}.pdf"] = figure_bytes(figure, "pdf")
    return {f"{name}/{path}": content for path, content in results.items()}


def gather(folder: Path, names: Sequence[str]) -> tuple[dict[str, Content], list[str]]:
    """The ledger and the front page of the papers written into `folder`, and a summary in lines."""
    summaries = {name: read_json(Path(folder, name, "summary.json")) for name in names}
    rows = pd.concat(read_csv(Path(folder, name, "ledger.csv"), _TEXT_COLUMNS) for name in names)
    context = {"summaries": summaries, "entries": PAPERS, "statuses": STATUSES}
    width = max(map(len, names))
    lines = [
        f"{name:<{width}}  "
        + ", ".join(f"{count:,} {status}" for status, count in summary["counts"].items())
        + " (an input was replaced)" * bool(summary["replaced"])
        for name, summary in summaries.items()
    ]
    page = render("index.html", context, package="frailgrad.papers")
    return {"ledger.csv": _as_numbers(rows), "index.html": page}, lines


def latex(table: Tabulation) -> str:
    """The table for a document that loads the packages booktabs and longtable."""
    frame = table.flat
    numeric = frame.select_dtypes("number").columns
    cells = frame.apply(lambda c: c.map(lambda x: shown(x, table.formats.get(c.name, ""))))
    text = cells.rename(columns=table.headings).to_latex(
        index=False,
        escape=True,
        longtable=True,
        caption=re.sub(r"([%&_#$])", r"\\\1", table.caption),
        column_format="".join("r" if name in numeric else "l" for name in frame),
    )
    # The caption has the paper's own number, so LaTeX must not add one.
    return re.sub(r"\\caption(\[\])?", r"\\caption*", text)


def _as_numbers(rows: pd.DataFrame) -> pd.DataFrame:
    """The ledger with `published` as numbers that keep their printed digits."""
    return rows.assign(published=rows["published"].str.removeprefix("<").map(Decimal))


def _departures(paper: Paper, rows: pd.DataFrame) -> list[tuple[Any, int]]:
    """Each departure that explains a printed number, and how many it helps to explain."""
    counts = rows["departures"].str.split("; ").explode().value_counts()
    tried = [d for a in paper.attempts if isinstance(a, Attempt) for d in a.departures]
    return [(d, counts[d.name]) for d in dict.fromkeys(tried) if d.name in counts]


def _comparisons(printed: Mapping[str, pd.DataFrame], rows: pd.DataFrame) -> dict[str, Any]:
    """For each item, its layout and its ledger rows by key and quantity."""
    return {
        item: {
            "layout": printed[item],
            "cells": {(row["key"], row["quantity"]): row for row in own.to_dict("records")},
            "counts": own["status"].value_counts().to_dict(),
        }
        for item, own in rows.groupby("item", sort=False)
    }
