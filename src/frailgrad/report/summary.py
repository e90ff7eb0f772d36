"""A study in a few lines, for the terminal, the workbook and the manifest."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from frailgrad.experience.result import reconciliation_lines
from frailgrad.groups import labelled
from frailgrad.report.results import Results

_MOST_LINES = 12


def summary_lines(results: Results) -> list[str]:
    summary = results.experience["summary"]
    cautions = list(dict.fromkeys(summary["warnings"])) + failures(results)
    if "dic" in results:
        cautions += [note for note in results.table("dic")["note"] if note]
    verdicts = [
        labelled(verdict["group"], f"{graduation_name(results, verdict)}. {verdict['headline']}")
        for verdict in results.record("verdict")["verdicts"]
    ]
    on_values = sum(len(note["warnings"]) for note in results.record("valuation"))
    return [
        *reconciliation_lines(summary),
        *_first([f"Warning: {text}" for text in cautions], "warnings"),
        *([f"Warnings on the EPVs: {on_values}, in the report."] if on_values else []),
        *_first(verdicts, "verdicts"),
    ]


def graduation_name(results: Results, verdict: Mapping[str, Any]) -> str:
    if verdict["model"] == "table":
        return f"Table {results.record('verdict')['table']['name']}"
    return f"Selected model {verdict['model']}"


def failures(results: Results) -> list[str]:
    """Why each group that has no graduation has none."""
    saved = results.record("models")
    return [labelled(one["group"], one["reason"]) for one in saved if not one["selected"]]


def _first(lines: list[str], what: str) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"... and {more} more {what}, in the report."] * (more > 0)
