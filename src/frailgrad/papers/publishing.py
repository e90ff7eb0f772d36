"""From recomputed papers to files: tables, figures, pages and the ledger."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from frailgrad.experience.reconciliation import reconciliation_lines
from frailgrad.files import Content, read_csv, read_json
from frailgrad.papers.counts import EXHIBIT_STATUSES, counts
from frailgrad.papers.latex import latex
from frailgrad.papers.ledger import STATUSES, Attempt, Departure, ledger
from frailgrad.papers.paper import Paper, Plot, Tabulation, heading
from frailgrad.papers.sources import Sources
from frailgrad.papers.verdicts import RULES
from frailgrad.report.pages import render, shown
from frailgrad.report.study_tables import reconciliation
from frailgrad.settings.papers import INPUTS, PAPERS, Rerun
from frailgrad.study.origin import joint_origin, with_origin

_TEXT_COLUMNS = ("paper", "item", "quantity", "key", "published", "status", "reason", "departures")
_TERMS = {"statuses": STATUSES, "exhibit_statuses": EXHIBIT_STATUSES, "rules": RULES}
_UNTABULATED = {
    "appendix-1c": "The estimate in Appendix 1C",
    "estimates": "The estimates in the appendix's code",
    "text": "Numbers in the text",
}


def regenerate(
    name: str, files: Mapping[str, Path], seed: int = 1, rerun: Rerun | None = None
) -> dict[str, Content]:
    """One paper's results, by their paths in the output folder.

    From the settings, `paper_files` gives the `files` and `Papers.rerun` the `rerun`.
    """
    from frailgrad.report.style import styled

    with styled(for_files=True):
        return _regenerated(Sources(name, files, rerun or Rerun()), seed)


def _regenerated(sources: Sources, seed: int) -> dict[str, Content]:
    name, entry = sources.name, PAPERS[sources.name]
    paper: Paper = import_module(entry.module).recompute(sources, seed)
    rows = ledger(sources.printed, paper.attempts, sources.yours)
    rows.insert(0, "paper", name)
    summary = counts(paper, rows) | _summary(paper, sources)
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
        "reconciliation": reconciliation,
        "as_printed": _as_printed,
    }
    results: dict[str, Content] = {
        **paper.files,
        "ledger.csv": _as_numbers(rows),
        "summary.json": summary,
        "index.html": render(
            "rerun.html" if sources.is_rerun else "paper.html", context, package="frailgrad.papers"
        ),
    }
    for reading in paper.readings:
        if reading.experience:
            results["rejected.csv"] = reading.experience.rejected
    results |= _exhibits(paper, sources)
    return {f"{name}/{path}": content for path, content in results.items()}


def _summary(paper: Paper, sources: Sources) -> dict[str, Any]:
    """summary.json, but for its counts."""
    experiences = [reading.experience for reading in paper.readings if reading.experience]
    return {
        "replaced": [
            f"{INPUTS[name].description} ({name}) by {sources.called(name)}"
            for name in sources.new_files
        ],
        "yours": sources.yours,
        "origin": _origin(paper),
        "cautions": list(paper.cautions),
        "warnings": [text for reading in paper.readings for text in reading.warnings],
        "reconciliation": [x for one in experiences for x in reconciliation_lines(one.summary)],
        "findings": list(paper.findings),
        "key_figure": paper.key_figure.caption,
        "second_test": paper.second_test,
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


def _origin(paper: Paper) -> str | None:
    """Such as `simulated`, if the user's data were not observed."""
    return joint_origin(*(reading.origin for reading in paper.readings))


def _exhibits(paper: Paper, sources: Sources) -> dict[str, Content]:
    """Each table and figure, with the source that it names."""
    from frailgrad.report.style import figure_bytes

    files: dict[str, Content] = {"key-figure.png": figure_bytes(paper.key_figure.draw(), "png")}
    cited = f"{PAPERS[sources.name].authors} ({sources.name[:4]})"
    for part in paper.parts:
        source = f"{cited}, regenerated" if part in paper.published else f"A reanalysis of {cited}"
        origin = None
        if sources.is_rerun and part not in paper.without_inputs:
            origin = _origin(paper)
            data = sources.yours.removeprefix("your ") + (f" ({origin} data)" if origin else "")
            source = f"From {data}, by the method of {cited}"
        if isinstance(part, Tabulation):
            files[f"{part.name}.csv"] = with_origin(part.flat, origin)
            files[f"{part.name}.tex"] = latex(part, source)
        elif isinstance(part, Plot):
            figure = part.captioned(source)
            files[f"{part.name}.png"] = figure_bytes(figure, "png")
            # The layout is settled, and settling it again would take as long as the drawing.
            figure.set_layout_engine(None)
            files[f"{part.name}.pdf"] = figure_bytes(figure, "pdf")
    return files


def gather(folder: Path, names: Sequence[str]) -> tuple[dict[str, Content], list[str]]:
    """The ledger and the front page of the papers written into `folder`, and a summary in lines."""
    summaries = {name: read_json(Path(folder, name, "summary.json")) for name in names}
    rows = pd.concat(read_csv(Path(folder, name, "ledger.csv"), _TEXT_COLUMNS) for name in names)
    context = {"summaries": summaries, "entries": PAPERS, **_TERMS}
    width = max(map(len, names))
    lines = [
        f"{name:<{width}}  " + f"\n{'':<{width}}  ".join(_lines(summary))
        for name, summary in summaries.items()
    ]
    page = render("index.html", context, package="frailgrad.papers")
    return {"ledger.csv": _as_numbers(rows), "index.html": page}, lines


def _lines(summary: Mapping[str, Any]) -> list[str]:
    """A rerun is no attempt to match the printed numbers, so it has no counts."""
    if not summary["yours"]:
        return [
            f"tables and figures: {_listed(summary['exhibit_counts'])}",
            f"printed numbers: {_listed(summary['counts'])}",
        ]
    main = summary["conclusions"][0]
    return [
        f"rerun on {summary['yours']}"
        + (" (an input was replaced)" if summary["replaced"] else ""),
        *summary["reconciliation"],
        *(f"Warning: {text}" for text in [*summary["cautions"], *summary["warnings"]]),
        f"{main['claim']} By its method: {main['own_verdict']}. {summary['second_test']}: "
        f"{main['verdict']}.",
    ]


def _listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)


def _within_tolerance(row: Mapping[str, Any]) -> str:
    """A computed value, to the first digit of its tolerance but to two digits at least."""
    value, tolerance = row["computed"], row["tolerance"]
    if not value or pd.isna(value):
        return shown(value)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(tolerance)) + 1
    return f"{float(f'{value:.{min(max(digits, 2), 10)}g}'):.10g}"


def _as_printed(layout: pd.DataFrame) -> dict[str, Any]:
    """The arguments of the `table` macro for an item's printed text."""
    frame = layout.rename(index=heading, columns=heading).rename_axis(heading(layout.index.name))
    return {"frame": frame.reset_index(), "right": list(frame.columns)}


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
