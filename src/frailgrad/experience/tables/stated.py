"""What a table states of itself outright, in the forms in which frailgrad's exports write it."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from frailgrad.experience.age_bases import EXACT, LIFE_YEAR, POLICY_YEAR
from frailgrad.experience.clean.headers import ignored_columns, key
from frailgrad.experience.clean.numbers import parse_number
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.header_text import age_basis_of
from frailgrad.experience.read.spellings import is_missing, squeeze
from frailgrad.settings.intake import FIRST_YEAR, LAST_YEAR

_BASE_YEAR = re.compile(r"Base year: (\d{4}(?:\.\d+)?)\.(?!\d)")
_RATE_INTERVAL = re.compile(r"Rate interval: (life|policy) year\.")
_ORIGIN = re.compile(r"Origin: ((?:reconstructed|simulated| and )+)\.")
_GROUP = re.compile(r" Group: (\{.*\})\.$")


@dataclass(frozen=True, kw_only=True)
class Stated:
    age_basis: str | None = None
    rate_interval: str | None = None
    base_year: float | None = None
    origin: str | None = None
    group: Mapping[str, str] = field(default_factory=dict)

    def as_columns(self) -> dict[str, str]:
        """Those of a CSV file, but for the group's."""
        columns = {
            "age_basis": self.age_basis,
            "rate_interval": self.rate_interval,
            "base_year": f"{self.base_year:.7g}" if self.base_year else None,
            "origin": self.origin,
        }
        return {name: text for name, text in columns.items() if text}

    @property
    def basis_in_words(self) -> str:
        """As the Society of Actuaries words it."""
        if self.age_basis in (None, EXACT):
            return "Basis: Age Exact."
        return f"Basis: Age {str(self.age_basis).title()} Birthday."

    def as_description(self) -> str:
        """For XTbML. The group is in JSON, whose escapes keep any name whole."""
        sentences = [self.basis_in_words]
        if self.rate_interval:
            sentences.append(f"Rate interval: {self.rate_interval.replace('_', ' ')}.")
        if self.base_year:
            sentences.append(f"Base year: {self.base_year:.7g}.")
        if self.origin:
            sentences.append(f"Origin: {self.origin}.")
        if self.group:
            group = json.dumps(dict(self.group)).replace("  ", " \\u0020")
            sentences.append(f"Group: {group}.")
        return " ".join(sentences)


def stated_in_description(description: str) -> Stated:
    """All but the age basis, which is read from any publisher's wording."""
    group: Any = {}
    if found := _GROUP.search(description):
        description = description[: found.start()]
        try:
            group = json.loads(found[1])
        except ValueError:
            group = {}
    year, interval = _BASE_YEAR.search(description), _RATE_INTERVAL.search(description)
    origin = _ORIGIN.search(description)
    return Stated(
        rate_interval=f"{interval[1]}_year" if interval else None,
        base_year=float(year[1]) if year else None,
        origin=origin[1] if origin else None,
        group={name: str(value) for name, value in group.items()},
    )


def stated_in_columns(rows: Rows) -> Stated:
    """From the columns `age_basis`, `rate_interval` and `base_year`, which then count as used."""
    return Stated(
        age_basis=_one_value(rows, "agebasis", _age_basis),
        rate_interval=_one_value(rows, "rateinterval", _rate_interval),
        base_year=_one_value(rows, "baseyear", _base_year),
    )


def _one_value(rows: Rows, name: str, meaning: Callable[[str], Any]) -> Any:
    source = rows.source
    ignored = ignored_columns(source, rows.intake.ignore)
    for at, header in enumerate(source.header):
        if key(header) != name or at in ignored:
            continue
        cells = rows.sample.cells[at].filter(rows.selected(rows.sample)).drop_null().unique()
        texts = [text for text in cells.to_pylist() if not is_missing(text) and text != header]
        values = set(map(meaning, texts))
        rows.used.add(at)
        if len(values) == 1 and None not in values:
            return values.pop()
        if values:
            shown = " and ".join(f"'{text[:30]}'" for text in texts[:2])
            source.warn(f"'{header}' is not used, as it has no one value that is known: {shown}.")
    return None


def _age_basis(text: str) -> str | None:
    return age_basis_of(text) or age_basis_of(f"age {text}")


def _rate_interval(text: str) -> str | None:
    return {"lifeyear": LIFE_YEAR, "policyyear": POLICY_YEAR}.get(squeeze(text))


def _base_year(text: str) -> float | None:
    year = parse_number(text.replace(",", "."), ".")
    return year if FIRST_YEAR <= year <= LAST_YEAR else None
