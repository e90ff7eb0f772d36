"""Unused columns that seem to hold a term of a policy, which the values would leave out."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.clean.numbers import parse_number
from frailgrad.experience.clean.record_columns import Columns
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read.source import Chunk
from frailgrad.experience.read.spellings import fold, is_missing, spaced
from frailgrad.printing import with_and
from frailgrad.settings.valuation import BENEFITS

_DEFERRED = [BENEFITS.index(name) for name in ("deferred_annuity", "pension")]
_AN_AMOUNT = re.compile(r"pension|annuity|benefit|amount|assured|insured|lump|cash sum")
_MOST_WORDS, _SAMPLED = 100, 10_000


@dataclass(frozen=True)
class Term:
    """It shows in a `header`, over a cell that is not `nothing`, or else in a `value`."""

    meaning: str
    header: str
    nothing: str = ""
    value: str = "(?!)"
    role: str = ""
    """The role that might read it."""


_START = Term(
    "the start of the payments",
    r"defer|vesting|\b(?:nra|nrd|npa)\b|\bstart age"
    r"|(?:retirement|pension|payment) (?:age|date|start)",
    value=r"^deferred",
    role="start_age",
)
_END = Term("the end of the policy", r"expir|ceas|maturity|\buntil\b|\bend age")
_TERMS = [
    Term(
        "a benefit for a second life",
        r"spouse|partner|widow|revers|dependa|dependen|joint|second life|survivor|\bj ?& ?s\b",
        "single",
        r"\bjoint\b|j ?& ?s\b",
        "spouse_share",
    ),
    Term(
        "an increase",
        r"increas|escalat|\besc\b|index(?:ation|ed)|revalu|\b(?:cola|[lcr]pi)\b",
        "level",
        r"^(?:[lcr]pi|increasing|escalating)\b",
        "increase",
    ),
    Term(
        "a guarantee",
        r"guarant|\bgtee\b|certain",
        value=r"\bcertain\b|guaranteed",
        role="guarantee",
    ),
    _START,
    _END,
    Term(
        "how often the amount is paid",
        r"^(?:(?:payment|pay|pension|annuity|benefit) )?(?:freq|mode\b)|payments per|instal",
        "1 a y annual annually yearly",
        r"^(?:weekly|monthly|quarterly|half.?yearly)$",
        "frequency",
    ),
    Term("an addition to the amount", r"bonus|\bgmp\b|bridg|tranche|supplement|additional"),
    Term("a rating of the life", r"rating|loading|extra mort|\brated", "standard std"),
]


def check_terms(unused: Unused, chunk: Chunk, valued: Array, policies: Columns) -> None:
    """Ask about the columns that would change the value of a policy."""
    at_risk = dict.fromkeys(_TERMS, valued)
    at_risk[_END] = valued & np.isinf(policies["term"])
    without_amount = valued & (policies["amount"] == 0)
    found: dict[int, str] = {}
    roles: list[str] = []
    in_payment = valued & ~np.isin(policies["product"], _DEFERRED)
    in_payment &= np.isnan(policies.get("start_age", np.nan))
    for at, header in unused.doubted.items():
        words, cells = spaced(header), chunk.cells[at]
        if re.search(r"premium|\b(?:id|name)$", words):
            continue
        distinct = cells[:_SAMPLED].unique()
        values = cells.unique().drop_null().to_pylist() if len(distinct) < _MOST_WORDS else []
        for term in _TERMS:
            if re.search(term.header, words):
                texts = cells.filter(at_risk[term]).drop_null().unique().to_pylist()
                holds = any(_is_something(text, term) for text in texts)
            else:
                texts = [text for text in values if re.search(term.value, fold(text))]
                rows = in_payment if term is _START else valued
                holds = bool(texts) and bool(
                    set(texts) & set(cells.filter(rows).unique().to_pylist())
                )
            if holds and at not in found:
                found[at] = term.meaning
                roles += [term.role] if term.role and term.role not in unused.rows.roles else []
        may_hold_it = without_amount.any() and _AN_AMOUNT.search(words)
        if may_hold_it and np.any(unused.rows.numbers.read(chunk, at)[without_amount] > 0):
            found.setdefault(at, "the amount of policies that have none")
    if found:
        seems, meanings = "looks" if len(found) == 1 else "look", dict.fromkeys(found.values())
        doubt = f"{seems} like {with_and(meanings)}, which the values would leave out"
        if roles:
            doubt += f". To value a column, give it a role in `columns`, such as {roles[0]}"
        raise unused.ask(list(found), doubt)


def _is_something(text: str, term: Term) -> bool:
    if is_missing(text) or fold(text) in ["no", "n", "nil", "false", *term.nothing.split()]:
        return False
    return parse_number(text.replace(",", "."), ".") != 0
