"""A study's results in a few lines, and in a notebook."""

from __future__ import annotations

from collections import Counter

import pandas as pd

from frailgrad.experience.reconciliation import reconciliation_lines
from frailgrad.groups import group_label
from frailgrad.report.pages import render, shown
from frailgrad.report.results import Results
from frailgrad.report.summary import (
    data_warnings,
    date_lines,
    portfolio_lines,
    result_warnings,
    summary_lines,
    valued_life_lines,
)

_MAIN_PRODUCTS = ["annuity_due", "whole_life_assurance"]
_MOST_GROUPS = 12
_MOST_WARNINGS = 6


def in_brief(results: Results) -> str:
    counts = results.experience["summary"]
    size = [f"{counts['rows']['used']:,} rows used", f"{counts['deaths']['used']:,.0f} deaths"]
    if counts["rows"]["rejected"]:
        size.insert(1, f"{counts['rows']['rejected']:,} rejected")
    if len(results.choices) > 1:
        size.append(f"{len(results.choices):,} groups")
    outcomes = Counter(
        f"{verdict.model} {verdict.outcome.replace('_', ' ')}"
        for verdict in results.audits.verdicts
    )
    verdicts = [
        f"{words} ({count:,} groups)" if count > 1 else words
        for words, count in sorted(outcomes.items(), key=lambda item: "rejected" not in item[0])
    ]
    if len(verdicts) > 4:
        verdicts[3:] = [f"{len(verdicts) - 3} others"]
    warnings = len(_warnings(results))
    return (
        f"{_title(results)}: {', '.join(size)}.\n"
        f"Audit: {', '.join(verdicts)}. Warnings: {warnings or 'none'}.\n"
        "See .summary(), .plot(), and .tables such as .fits, .life_table and .epv."
    )


def summary(results: Results) -> str:
    if not _has_values(results):
        return "\n".join([_title(results), *summary_lines(results)])
    values = _main_values(results).to_string(index=False)
    lines = [_title(results), *summary_lines(results), "", _on_values(results), values]
    return "\n".join([*lines, _on_other_groups(results)]).rstrip()


def for_notebook(results: Results) -> str:
    verdicts = [
        {"Group": group_label(one.group), "Graduation": one.model, "Verdict": one.headline}
        for population in _shown_populations(results)
        for one in results.audits.verdicts_on(population)
    ]
    warnings = _warnings(results)
    context = {
        "heading": _title(results),
        "reconciliation": reconciliation_lines(results.experience["summary"]),
        "lives": valued_life_lines(results)[:_MOST_GROUPS],
        "verdicts": _without_blank_group(pd.DataFrame(verdicts)),
        "warnings": warnings[:_MOST_WARNINGS],
        "more_warnings": max(len(warnings) - _MOST_WARNINGS, 0),
        "on_values": _on_values(results),
        "dates": date_lines(results)[:_MOST_GROUPS],
        "values": _main_values(results),
        "other_groups": _on_other_groups(results),
        "portfolio": portfolio_lines(results),
        "tables": results.table_names,
    }
    return render("notebook.html", context, package="frailgrad.api")


def _title(results: Results) -> str:
    title = f"Mortality study of '{results.settings['name']}'"
    return f"{title} ({results.origin} data)" if results.origin else title


def _warnings(results: Results) -> list[str]:
    return data_warnings(results) + result_warnings(results)


def _shown_populations(results: Results) -> list[dict[str, str]]:
    return results.populations()[:_MOST_GROUPS]


def _on_other_groups(results: Results) -> str:
    others = len(results.populations()) - _MOST_GROUPS
    return f"The other {others:,} groups are in the tables." if others > 0 else ""


def _has_values(results: Results) -> bool:
    return any(note.valued for note in results.life_notes)


def _on_values(results: Results) -> str:
    if not _has_values(results):
        return ""
    interest = results.settings["interest"]
    rate = "the yield curve given" if isinstance(interest, dict) else f"{100 * interest:g}% a year"
    return f"Main values, for a benefit of 1 at {rate}:"


def _main_values(results: Results) -> pd.DataFrame:
    """The main products, or else the first, at the valued age nearest the retirement age."""
    rows, notes = [], [note for note in results.life_notes if note.valued][:_MOST_GROUPS]
    for note in notes:
        epvs = results.table("epv", note.whose)
        main = epvs[epvs["product"].isin(_MAIN_PRODUCTS)]
        if main.empty:
            main = epvs[epvs["product"].isin(epvs["product"][:1])]
        distance = (main["age"] - results.settings["retirement_age"]).abs()
        for epv in main[distance == distance.min()].drop_duplicates("product").itertuples():
            term = "" if pd.isna(epv.term) else f" for {epv.term:g} years"
            limits = [shown(limit, "#.5g") for limit in (epv.lower, epv.upper)]
            verdict = results.audits.selected(note.group)
            rows.append(
                {
                    "Group": group_label(note.group),
                    "Life": note.valued_life if results.has_several_lives else "",
                    "Product": epv.product + term,
                    "Age": f"{epv.age:g}",
                    "Value": shown(epv.value, "#.5g"),
                    "95% interval": " to ".join(limits) if all(limits) else "",
                    "Graduation": verdict.outcome.replace("_", " ") if verdict else "not audited",
                }
            )
    return _without_blank_group(pd.DataFrame(rows))


def _without_blank_group(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(
        columns=[x for x in ("Group", "Life") if x in table and table[x].eq("").all()]
    )
