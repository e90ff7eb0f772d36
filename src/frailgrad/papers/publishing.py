"""From recomputed papers to files: tables, figures, pages and the ledger."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from frailgrad.files import Content, read_csv, read_json
from frailgrad.papers.latex import latex
from frailgrad.papers.ledger import STATUSES, Attempt, Departure, ledger
from frailgrad.papers.paper import Paper, Plot, Tabulation, heading
from frailgrad.papers.sources import Sources
from frailgrad.report.pages import render
from frailgrad.settings.papers import INPUTS, PAPERS

_TEXT_COLUMNS = ("paper", "item", "quantity", "key", "published", "status", "reason", "departures")
_UNTABULATED = {
    "appendix-1c": "The estimate in Appendix 1C",
    "estimates": "The estimates in the appendix's code",
    "table-1-bic-less-aic": "Each BIC of Table 1 less its AIC",
    "text": "Numbers in the text",
}


def regenerate(name: str, files: Mapping[str, Path], seed: int = 1) -> dict[str, Content]:
    """One paper's results, by their paths in the output folder. `paper_files` gives the `files`."""
    from frailgrad.report.style import figure_bytes

    entry, sources = PAPERS[name], Sources(files)
    replaced = [f"{INPUTS[n].description} ({n}) by {files[n].name}" for n in sources.replaced]
    paper: Paper = import_module(entry.module).recompute(sources, seed)
    rows = ledger(sources.printed, paper.attempts, bool(replaced))
    rows.insert(0, "paper", name)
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
        "entry": entry,
        "paper": paper,
        "summary": summary,
        "statuses": STATUSES,
        "departures": _departures(paper, rows),
        "unmatched": _unmatched(paper, rows),
        "comparisons": _comparisons(sources.printed, rows),
        "untabulated": _UNTABULATED,
        "heading": heading,
    }
    results: dict[str, Content] = {
        **paper.files,
        "ledger.csv": _as_numbers(rows),
        "summary.json": summary,
        "index.html": render("paper.html", context, package="frailgrad.papers"),
    }
    cited = f"{entry.authors} ({name[:4]})" + " on replaced inputs" * bool(replaced)
    for part in paper.parts:
        source = f"{cited}, regenerated" if part in paper.published else f"A reanalysis of {cited}"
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
        }
        for item, own in rows.groupby("item", sort=False)
    }
