"""A study in a few lines, for the terminal, the workbook and the manifest."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping

from frailgrad.experience.reconciliation import reconciliation_lines
from frailgrad.groups import labelled
from frailgrad.printing import with_and
from frailgrad.report.results import Results
from frailgrad.report.statement import (
    basis_sentence,
    candidate_lines,
    level_lines,
    relativity_lines,
    shock_lines,
)
from frailgrad.settings.methods import method_named
from frailgrad.study.family_findings import COHORT_AGE
from frailgrad.study.late_reports import late_reports_in_words
from frailgrad.study.records import GroupVerdict
from frailgrad.study.statement import adjusted_in_words

_MOST_LINES, _MOST_CROSSINGS = 12, 3
_RISKS = {"deaths": "who dies", "basis": "the basis", "frailty": "shared frailty"}


def summary_lines(results: Results) -> list[str]:
    cautions = data_warnings(results) + result_warnings(results)
    verdicts = [
        labelled(verdict.group, f"{graduation_name(results, verdict)}. {verdict.headline}")
        for verdict in results.audits.verdicts
    ]
    return [
        *reconciliation_lines(results.experience["summary"]),
        *_first([f"Warning: {text}" for text in cautions], "warnings"),
        *late_reports_in_words(results.experience["summary"]),
        *_first(list(shock_lines(results)), "groups' shock years"),
        *_first(list(candidate_lines(results)), "groups' candidates"),
        *_stated_basis(results),
        *_first(date_lines(results), "dates"),
        *portfolio_lines(results),
        *_on_frailty_classes(results),
        *_first(verdicts, "verdicts"),
        *_first(_on_deaths_alone(results), "groups"),
        *_first(list(relativity_lines(results)), "factors"),
        *results.audits.further_factors,
        *_first(valued_life_lines(results), "valued lives"),
    ]


def _stated_basis(results: Results) -> list[str]:
    """Where it is a table's. The verdicts name any other."""
    sentence = basis_sentence(results)
    if not (sentence and method_named(results.settings["select"]).states_a_table):
        return []
    return [sentence, *_first(list(level_lines(results)), "groups' levels")]


def _on_deaths_alone(results: Results) -> list[str]:
    """Where each group's level comes from."""
    if not results.deaths_only:
        return []
    return [labelled(one.group, one.reason) for one in results.choices if one.selected]


def valued_life_lines(results: Results) -> list[str]:
    return [
        labelled(note.group, f"Valued life: {note.valued_life}.")
        for note in results.life_notes
        if note.valued and note.valued_life
    ]


def date_lines(results: Results) -> list[str]:
    """When the rates apply and what improvement is assumed: once, if all groups are alike."""
    notes = [note for note in results.life_notes if note.valued]
    texts = [" ".join(note.dates) for note in notes]
    if len(set(texts)) == 1:
        return [text for text in texts[:1] if text]
    return list(dict.fromkeys(map(labelled, (note.group for note in notes), texts)))


def portfolio_lines(results: Results) -> list[str]:
    if "portfolio_totals" not in results:
        return []
    notes, total = results.portfolio_notes, results.table("portfolio_totals").iloc[-1]
    rows, limits = notes.rows, total[["lower", "upper"]].dropna()
    interval = " (95% interval {:,.0f} to {:,.0f})".format(*limits) if len(limits) == 2 else ""
    what, whose = "Policies", "Their value"
    if total["policies"] != rows["used"]:
        what, whose = "Rows", f"They stand for {total['policies']:,.10g} policies, whose value"
    fates = (
        "{read:,.0f} read = {used:,.0f} valued + {outside:,.0f} ended or left out + {rejected:,.0f}"
    )
    counts: dict[str, Mapping[str, float]] = {"Amounts in the portfolio": notes.amounts, what: rows}
    return [
        *(f"Warning: {text}" for text in notes.warnings),
        *(f"{name}: {fates.format(**own)} rejected." for name, own in counts.items() if own),
        f"{whose} is {total['value']:,.0f}{interval}.",
        *_on_risk(results),
        "liabilities.csv holds individuals' records.",
    ]


def _on_frailty_classes(results: Results) -> list[str]:
    if "frailty_classes" not in results:
        return []
    caution = results.table("frailty_classes")["note"].iloc[0]
    return [f"The risk classes are in frailty_classes.csv. {caution}"]


def _on_risk(results: Results) -> Iterator[str]:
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


def graduation_name(results: Results, verdict: GroupVerdict) -> str:
    if not results.has_exposure:
        return "Your expected deaths"
    table = results.audits.table_of(verdict.group)
    if table and not verdict.method.is_fitted:
        name = "Your table" if table.name == verdict.model else f"Table {table.name}"
        if table.multiple == 1 and not table.age_shift:
            return name
        return f"{name}, as {adjusted_in_words('its rates', table.multiple, table.age_shift)}"
    name, asked = f"Selected model {verdict.model}", method_named(results.settings["select"])
    if asked.averages_laws and verdict.method.is_law:
        return f"{name} (by AIC, as {asked.name} does not apply)"
    return name if asked.weighs_laws else f"{name} (your choice)"


def data_warnings(results: Results) -> list[str]:
    """Those on reading, and why a group has no graduation, no audit of the table or no values."""
    return [
        *results.manifest.get("warnings", ()),
        *dict.fromkeys(results.experience["summary"]["warnings"]),
        *_not_graduated(results),
        *results.audits.warnings,
        *_on_candidates(results),
        *_not_valued(results),
    ]


def _on_candidates(results: Results) -> list[str]:
    """Those that the audit has not given of the one that was taken."""
    if "table_ratios" not in results:
        return []
    warnings = results.record("candidate_tables")["warnings"]
    return [text for text in warnings if text not in results.audits.warnings]


def groups_without_values(results: Results) -> list[str]:
    return [*_not_graduated(results), *_not_valued(results)]


def _not_graduated(results: Results) -> list[str]:
    if not results.has_exposure:
        return [results.choices[0].reason]
    return [labelled(one.group, one.reason) for one in results.choices if not one.selected]


def _not_valued(results: Results) -> list[str]:
    return [labelled(one.group, one.warnings[0]) for one in results.life_notes if not one.valued]


def result_warnings(results: Results) -> list[str]:
    """Tables that cross, the first sentence of each warning on the EPVs, and any on posteriors."""
    notes, several = [note for note in results.life_notes if note.valued], results.has_several_lives
    lines = list(_on_crossings(results))
    lines += [
        labelled(
            note.group,
            f"{f'For {note.valued_life}: ' if several else ''}{text.partition('. ')[0]}.",
        )
        for note in notes
        for text in note.warnings
    ]
    for row in results.table("dic").to_dict("records") if "dic" in results else ():
        if row["note"]:
            group = {name: row[name] for name in results.experience["by"]}
            lines.append(labelled(group, row["note"]))
    return lines


def _on_crossings(results: Results) -> Iterator[str]:
    """One for each column. A study with an `order` has said which crossings matter to it."""
    if "crossings" not in results or results.settings["order"]:
        return
    for column, rows in results.table("crossings").groupby("column", sort=False):
        rows = rows.sort_values("lighter_by", ascending=False, kind="stable")
        pairs = [
            f"{row.lighter} is {row.lighter_by:.0%} lighter overall than {row.heavier}, but has "
            f"the higher q at age {row.ages}"
            + (f", along the cohort now aged {COHORT_AGE}." if row.rates == "cohort" else ".")
            for row in rows.head(_MOST_CROSSINGS).itertuples()
        ]
        if len(rows) > _MOST_CROSSINGS:
            pairs.append(f"crossings.csv has all {len(rows):,} pairs.")
        yield (
            f"Tables cross by {column}: {' '.join(pairs)} To keep them apart, give the levels "
            f"lightest first: --order {shlex.quote(f'{column}=LEVEL,LEVEL')} (`order`)."
        )


def _first(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"... and {len(lines) - _MOST_LINES} more {what}, in the report."]
