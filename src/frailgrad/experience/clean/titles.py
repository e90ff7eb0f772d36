"""Units that a file's title gives. It may not mean every column, so the run asks which."""

from __future__ import annotations

import re
from dataclasses import dataclass

from frailgrad.errors import InputError
from frailgrad.experience.clean.roles import Layout
from frailgrad.experience.read import header_text
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.spellings import spaced

_MONEY = "sum_assured deaths_amount exposure_amount"
_PERIODS = "weekly|monthly|quarterly|per (?:week|month|quarter)"
_PAID = r"(?:pension|annuit|benefit|payment|amount)\w*"


@dataclass(frozen=True)
class Unit:
    """The first group of `words` in a title that matches is the unit. `otherwise` denies it."""

    roles: str
    words: str
    otherwise: str


_UNITS = [
    Unit(
        _MONEY,
        r"(\bin (?:thousands|millions)\b|(?:[$€£'’(]|\b[a-z]{3} )000s?\b|[$€£] ?m\b)",
        "units",
    ),
    Unit("deaths exposure initial_exposure in_force", r"(\bthousands\b|['’(]000s?\b)", "units"),
    Unit("sum_assured", rf"({_PERIODS}) {_PAID}|{_PAID}\W+({_PERIODS})", "yearly"),
    Unit(
        "exposure initial_exposure",
        r"(?:life|person|policy|expos\w+\W+(?:in)?)[ -]?(months|days)\b",
        "years",
    ),
    Unit("qx mu crude_q crude_mu", rf"({_PERIODS}) (?:mortality |death )?(?:rates|prob)", "yearly"),
    Unit("improvement", r"(cumulative)", "yearly"),
]


def refuse_units_in_title(layout: Layout) -> None:
    source, title = layout.source, spaced(layout.source.title)
    for unit in _UNITS:
        found = re.search(unit.words, title)
        if not found:
            continue
        for role in unit.roles.split():
            if role in layout.roles and not _has_a_unit(layout, role, unit):
                words = next(filter(None, found.groups())).strip("('’")
                raise InputError(
                    f"{source.name}: its title says '{found[0].strip('(')}', and the header "
                    f"'{layout.header(role)}' does not. Say whether that holds for this column "
                    f"with `header_words`: {flag(f'header_words.{role}', words)} if so, or "
                    f"{flag(f'header_words.{role}', unit.otherwise)} if not."
                )


def _has_a_unit(layout: Layout, role: str, unit: Unit) -> bool:
    header = layout.header(role)
    if unit.otherwise == "units":
        return bool(header_text.money_scale_of(header)) or "units" in header
    says = (header_text.time_unit_of, header_text.payments_a_year, header_text.covers_several_years)
    return any(say(header) for say in says)
