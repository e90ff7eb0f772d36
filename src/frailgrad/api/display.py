"""A study's results in a few lines, and in a notebook."""

from __future__ import annotations

from collections import Counter

import pandas as pd

from frailgrad.experience.reconciliation import reconciliation_lines
from frailgrad.report.answer import Answer, answer_of
from frailgrad.report.cautions import cautions_of, material
from frailgrad.report.pages import render
from frailgrad.report.results import Results
from frailgrad.report.summary import liability_lines, portfolio_counts, summary_lines
from frailgrad.report.words import model_words

_MOST_WARNINGS = 6


def in_brief(results: Results) -> str:
    counts = results.experience["summary"]
    size = [f"{counts['rows']['used']:,} rows used", f"{counts['deaths']['used']:,.0f} deaths"]
    if counts["rows"]["rejected"]:
        size.insert(1, f"{counts['rows']['rejected']:,} rejected")
    if len(results.choices) > 1:
        size.append(f"{len(results.choices):,} groups")
    outcomes = Counter(
        f"{model_words(verdict.model)} {verdict.outcome.replace('_', ' ')}"
        for verdict in results.audits.verdicts
    )
    verdicts = [
        f"{words} ({count:,} groups)" if count > 1 else words
        for words, count in sorted(outcomes.items(), key=lambda item: "rejected" not in item[0])
    ]
    if len(verdicts) > 4:
        verdicts[3:] = [f"{len(verdicts) - 3} others"]
    warnings = len(material(cautions_of(results), results))
    return (
        f"{_title(results)}: {', '.join(size)}.\n"
        f"Audit: {', '.join(verdicts)}. Warnings: {warnings or 'none'}.\n"
        "See .summary(), .plot(), and .tables such as .fits, .life_table and .epv."
    )


def summary(results: Results) -> str:
    return "\n".join([_title(results), *summary_lines(results, answer_of(results))])


def for_notebook(results: Results) -> str:
    answer = answer_of(results)
    context = {
        "heading": _title(results),
        "reconciliation": reconciliation_lines(results.experience["summary"])
        + portfolio_counts(results),
        "answer": answer,
        "values": _main_values(answer),
        "liability": list(liability_lines(results, answer)),
        "most_warnings": _MOST_WARNINGS,
        "tables": results.table_names,
    }
    return render("notebook.html", context, package="frailgrad.api")


def _title(results: Results) -> str:
    title = f"Mortality study of '{results.settings['name']}'"
    return f"{title} ({results.origin} data)" if results.origin else title


def _main_values(answer: Answer) -> pd.DataFrame:
    rows = [
        {**({"Group": label} if label else {}), **{x: str(one) for x, one in row.estimates.items()}}
        for label, row in answer.few_values
    ]
    return pd.DataFrame(rows).fillna("")
