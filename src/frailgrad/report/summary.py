"""A study in a few lines, for the terminal and the manifest. They end with its `Answer`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from frailgrad.experience.reconciliation import reconciliation_lines
from frailgrad.groups import labelled
from frailgrad.printing import with_and
from frailgrad.report.answer import Answer
from frailgrad.report.results import Results
from frailgrad.report.statement import (
    candidate_lines,
    couple_lines,
    level_lines,
    relativity_lines,
    shock_lines,
)
from frailgrad.report.words import plain
from frailgrad.settings.export import EXPORTS
from frailgrad.study.late_reports import late_reports_in_words

_MOST_LINES = 12
_RISKS = {"deaths": "who dies", "basis": "the basis", "frailty": "shared frailty"}


def summary_lines(results: Results, answer: Answer) -> list[str]:
    lines = [
        *reconciliation_lines(results.experience["summary"]),
        *portfolio_counts(results),
        *finding_lines(results),
        "",
        *filter(None, [answer.basis]),
        *map(str, answer.verdicts),
        *_value_lines(answer),
        *liability_lines(results, answer),
        *_first([f"Warning: {one.in_brief}" for one in answer.warnings], "warnings"),
    ]
    return [plain(line, quote="`") for line in lines]


def finding_lines(results: Results) -> list[str]:
    """What the study found besides its answer, as far as it was asked."""
    return [
        *late_reports_in_words(results.experience["summary"]),
        *_first(list(shock_lines(results)), "groups' shock years"),
        *_first(list(candidate_lines(results)), "groups' candidates"),
        *_first(list(level_lines(results)), "groups' levels"),
        *_first(date_lines(results) if results.settings["trend"] else [], "dates"),
        *_first(list(couple_lines(results)), "groups' couples"),
        *_on_frailty_classes(results),
        *_on_exports(results),
        *_first(_on_deaths_alone(results), "groups"),
        *_first(list(relativity_lines(results)), "factors"),
        *results.audits.further_factors,
    ]


def _value_lines(answer: Answer) -> Iterator[str]:
    if answer.on_values:
        yield f"{answer.on_values} {answer.on_few_values}".strip()
    for label, row in answer.few_values:
        text = "; ".join(f"{name} {estimate}" for name, estimate in row.estimates.items())
        yield f"  {label}: {text}" if label else f"  {text}"
    if answer.on_rejection:
        yield answer.on_rejection


def _on_deaths_alone(results: Results) -> list[str]:
    """Where each group's level comes from."""
    if not results.deaths_only:
        return []
    return [labelled(one.group, one.reason) for one in results.choices if one.selected]


def date_lines(results: Results) -> list[str]:
    """When the rates apply and what improvement is assumed. What all groups share comes once."""
    notes = [note for note in results.life_notes if note.valued]
    shared = (
        [text for text in notes[0].dates if all(text in x.dates for x in notes)] if notes else []
    )
    own = [(x.group, " ".join(text for text in x.dates if text not in shared)) for x in notes]
    lines = [labelled(group, text) for group, text in own if text]
    return list(dict.fromkeys(filter(None, [*lines, " ".join(shared)])))


def portfolio_counts(results: Results) -> list[str]:
    if "portfolio_totals" not in results:
        return []
    notes, total = results.portfolio_notes, results.table("portfolio_totals").iloc[-1]
    what = "Policies" if total["policies"] == notes.rows["used"] else "Rows"
    fates = (
        "{read:,.0f} read = {used:,.0f} valued + {outside:,.0f} ended or left out + {rejected:,.0f}"
    )
    counts: dict[str, Mapping[str, float]] = {
        "Amounts in the portfolio": notes.amounts,
        what: notes.rows,
    }
    return [
        *(f"{name}: {fates.format(**own)} rejected." for name, own in counts.items() if own),
        "liabilities.csv holds individuals' records.",
    ]


def liability_lines(results: Results, answer: Answer) -> Iterator[str]:
    if held := answer.liability:
        when = f" {held.when}" if held.when else ""
        yield f"The liability of {held.whose}{when} is {held.estimate}."
        yield from risk_lines(results)


def _on_exports(results: Results) -> list[str]:
    if "exports" not in results:
        return []
    return [f"The rates for a modelling system are in {EXPORTS}/, and exports.csv lists the files."]


def _on_frailty_classes(results: Results) -> list[str]:
    if "frailty_classes" not in results:
        return []
    caution = results.table("frailty_classes")["note"].iloc[0]
    return [f"The risk classes are in frailty_classes.csv. {caution}"]


def risk_lines(results: Results) -> Iterator[str]:
    if "portfolio_risk" not in results:
        return
    compared = results.table("portfolio_comparison", {"basis": "independent lives"})
    if len(compared) and abs(change := compared["change"].iloc[-1]) > 0:
        yield f"If members and spouses were independent, it would change by {change:+.2%}."
    risk, last = results.table("portfolio_risk"), results.table("portfolio_sensitivities").iloc[-1]
    if risk["sd"].iloc[-1] > 0:
        sources = with_and(_RISKS[name] for name in risk["source"][:-1][risk["sd"][:-1] > 0])
        yield (
            f"Its duration is {last['duration']:.1f} years. Its 99.5th percentile is "
            f"{risk['quantile_995'].iloc[-1]:,.0f}, allowing for {sources}."
        )


def _first(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"... and {len(lines) - _MOST_LINES} more {what}, in the report."]
