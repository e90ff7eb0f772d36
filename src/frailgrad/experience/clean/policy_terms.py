"""Unused columns that seem to hold a term of a policy, which the values would leave out."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.clean.numbers import parse_number
from frailgrad.experience.clean.record_columns import Columns
from frailgrad.experience.clean.term_columns import PAYS_ONCE
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read.source import Chunk, matches
from frailgrad.experience.read.spellings import fold, is_missing, spaced
from frailgrad.printing import listed, with_and
from frailgrad.settings.valuation import BENEFITS

_DEFERRED = [BENEFITS.index(name) for name in ("deferred_annuity", "pension")]
_AN_AMOUNT = re.compile(r"pension|annuity|benefit|amount|assured|insured|lump|cash sum")
_HARMLESS = r"premium|phone|post ?code|zip|^$|\b(?:id|name|no|number|ref|reference)$"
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
    r"|(?:retirement|pension|payment) (?:age|date|start|year)|pension commenc|payable from|\bdor\b",
    value=r"^deferred",
    role="start_age",
)
_END = Term("the end of the policy", r"expir|ceas|maturity|\buntil\b|\bend age")
_IN_ARREARS = Term("payment in arrears", "(?!)", value=r"^(?:in )?arrears?$")
_CONTINUATION = Term(
    "a spouse's pension",
    r"\bsp\b|beneficiar\w* \S|continuation|marital|married|age (?:diff|gap)|\b(?:dob|sex|age) ?2\b",
    "single",
    role="spouse_share",
)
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
        r"increas|escalat|\b(?:esc|incr?)\b|index(?:ation|ed)|reval|\b(?:cola|[lcr]pi)\b",
        "level",
        r"^(?:[lcr]pi|increasing|escalating)\b",
        "increase",
    ),
    Term(
        "a guarantee",
        r"guarant|\b(?:gtee|gtd|guar)\b|certain",
        value=r"\bcertain\b|guaranteed|\bc ?& ?[lc]\b",
        role="guarantee",
    ),
    _CONTINUATION,
    _START,
    _END,
    Term(
        "how often the amount is paid",
        r"^(?:(?:payment|pay|pension|annuity|benefit) )?(?:freq|mode\b)|payments per|instal",
        "1 a y annual annually yearly",
        r"^(?:weekly|monthly|quarterly|half.?yearly)$",
        "frequency",
    ),
    Term(
        "an addition to the amount", r"bonus|\bgmp\b|bridg|tranche|supplement|additional|lump sum"
    ),
    _IN_ARREARS,
    Term("a rating of the life", r"rating|loading|extra mort|\brated", "standard std"),
]


def check_terms(unused: Unused, chunk: Chunk, valued: Array, policies: Columns) -> None:
    """Ask about the columns that would change the value of a policy."""
    at_risk = dict.fromkeys(_TERMS, valued)
    at_risk[_CONTINUATION] = annuities = valued & ~PAYS_ONCE[policies["product"]]
    at_risk[_IN_ARREARS] = annuities & (policies["product"] != BENEFITS.index("annuity_immediate"))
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
                rows = in_payment if term is _START else at_risk[term]
                holds = bool(texts) and bool(
                    set(texts) & set(cells.filter(rows).unique().to_pylist())
                )
            if holds and at not in found:
                found[at] = term.meaning
                roles += [term.role] if term.role and term.role not in unused.rows.roles else []
        may_hold_it = without_amount.any() and _AN_AMOUNT.search(words)
        if may_hold_it and np.any(unused.rows.numbers.read(chunk, at)[without_amount] > 0):
            found.setdefault(at, "the amount of policies that have none")
    if not found and annuities.any():
        _warn_of_numbers(unused, chunk)
    if found:
        seems, meanings = "looks" if len(found) == 1 else "look", dict.fromkeys(found.values())
        doubt = f"{seems} like {with_and(meanings)}, which the values would leave out"
        if roles:
            doubt += f". To value a column, give it a role in `columns`, such as {roles[0]}"
        raise unused.ask(list(found), doubt)


def _warn_of_numbers(unused: Unused, chunk: Chunk) -> None:
    """Any other column of numbers or dates may hold a term of a pension, under a name unknown."""
    source = unused.rows.source
    if chunk is not unused.rows.sample:
        return
    names = [
        f"'{source.called(at)}'"
        for at, header in unused.doubted.items()
        if not re.search(_HARMLESS, spaced(header))
        and matches(chunk.cells[at][:_SAMPLED], r"^[\s\d.,/%-]*[1-9][\s\d.,/%-]*$").any()
    ]
    if names:
        source.warn(
            f"These columns are not used, so any benefit in them is left out: {listed(names, 12)}. "
            "List those that have no bearing in `ignore`."
        )


def _is_something(text: str, term: Term) -> bool:
    if is_missing(text) or fold(text) in ["no", "n", "nil", "false", *term.nothing.split()]:
        return False
    return parse_number(text.replace(",", "."), ".") != 0
