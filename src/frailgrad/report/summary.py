"""A study in a few lines, for the terminal, the workbook and the manifest."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from frailgrad.experience.result import reconciliation_lines
from frailgrad.groups import labelled
from frailgrad.report.results import Results
from frailgrad.settings.fitting import AUTO

_MOST_LINES = 12


def summary_lines(results: Results) -> list[str]:
    cautions = data_warnings(results) + result_warnings(results)
    verdicts = [
        labelled(verdict["group"], f"{graduation_name(results, verdict)}. {verdict['headline']}")
        for verdict in results.record("verdict")["verdicts"]
    ]
    lives = [
        labelled(note["group"], f"Valued life: {note['valued_life']}.")
        for note in results.record("valuation")
        if note["valued"] and note.get("valued_life")
    ]
    return [
        *reconciliation_lines(results.experience["summary"]),
        *_first([f"Warning: {text}" for text in cautions], "warnings"),
        *_first(date_lines(results), "dates"),
        *_portfolio(results),
        *_first(verdicts, "verdicts"),
        *_first(lives, "valued lives"),
    ]


def date_lines(results: Results) -> list[str]:
    """When the rates apply and what improvement is assumed: once, if all groups are alike."""
    notes = [note for note in results.record("valuation") if note["valued"]]
    texts = [" ".join(note["dates"]) for note in notes]
    if len(set(texts)) == 1:
        return texts[:1]
    return [labelled(note["group"], text) for note, text in zip(notes, texts, strict=True)]


def _portfolio(results: Results) -> list[str]:
    if "portfolio_totals" not in results:
        return []
    record, total = results.record("portfolio"), results.table("portfolio_totals").iloc[-1]
    rows, limits = record["rows"], total[["lower", "upper"]].dropna()
    interval = " (95% interval {:,.0f} to {:,.0f})".format(*limits) if len(limits) == 2 else ""
    return [
        *(f"Warning: {text}" for text in record["warnings"]),
        f"Policies: {rows['read']:,} read = {rows['used']:,} valued + {rows['outside']:,} ended or "
        f"left out + {rows['rejected']:,} rejected.",
        f"Their value is {total['value']:,.0f}{interval}.",
        "liabilities.csv holds individuals' records.",
    ]


def graduation_name(results: Results, verdict: Mapping[str, Any]) -> str:
    if verdict["model"] == "table":
        return f"Table {results.record('verdict')['table']['name']}"
    model, rule = verdict["model"], results.manifest["settings"]["select"]
    if rule == AUTO:
        return f"Selected model {model}" + " (by AIC, as auto does not apply)" * (model != AUTO)
    return f"Selected model {model}" + " (your choice)" * (rule not in ("aic", "bic"))


def data_warnings(results: Results) -> list[str]:
    """Those on reading, and why a group has no graduation, no audit of the table or no values."""
    models, values = results.record("models"), results.record("valuation")
    return [
        *results.manifest.get("warnings", ()),
        *dict.fromkeys(results.experience["summary"]["warnings"]),
        *(labelled(one["group"], one["reason"]) for one in models if not one["selected"]),
        *results.record("verdict")["warnings"],
        *(labelled(one["group"], one["warnings"][0]) for one in values if not one["valued"]),
    ]


def result_warnings(results: Results) -> list[str]:
    """The first sentence of each warning on the EPVs, and the warnings on posteriors."""
    lines = [
        labelled(note["group"], f"{text.partition('. ')[0]}.")
        for note in results.record("valuation")
        if note["valued"]
        for text in note["warnings"]
    ]
    for row in results.table("dic").to_dict("records") if "dic" in results else ():
        if row["note"]:
            group = {name: row[name] for name in results.experience["by"]}
            lines.append(labelled(group, row["note"]))
    return lines


def _first(lines: list[str], what: str) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"... and {more} more {what}, in the report."] * (more > 0)
