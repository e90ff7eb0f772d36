"""The entries of `covariates`: a column, or several joined by colons, of which one may be age."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any, Literal

from pydantic import Field

AGE, JOIN = "age", ":"
EVERY_LIFE = "all"

LifeValues = dict[str, Annotated[float | str, Field(union_mode="left_to_right")]]
ValuedLives = LifeValues | Annotated[tuple[LifeValues, ...], Field(min_length=1)] | Literal["all"]


@dataclass(frozen=True)
class CovariateTerm:
    """The effect of these `columns` together, or if `by_age` its change for each year of age."""

    columns: tuple[str, ...]
    by_age: bool = False

    @classmethod
    def of(cls, saved: Mapping[str, Any]) -> CovariateTerm:
        return cls(tuple(saved["columns"]), saved.get("by_age", False))

    @property
    def name(self) -> str:
        return JOIN.join([*self.columns, AGE] if self.by_age else self.columns)

    def holds(self, other: CovariateTerm) -> bool:
        """Whether the other term is this one, or a part of it."""
        return set(other.columns) <= set(self.columns) and other.by_age <= self.by_age


def parts_of(entry: str) -> list[str]:
    return [part.strip() for part in entry.split(JOIN)]


def terms_of(entries: Sequence[str], is_header: Callable[[str], bool]) -> list[CovariateTerm]:
    """Each after the terms that are parts of it. A header of the file may itself hold a colon."""
    spellings = {entry.casefold(): entry for entry in entries}
    terms: dict[tuple[frozenset[str], bool], CovariateTerm] = {}
    for entry in entries:
        parts = [entry] if JOIN not in entry or is_header(entry) else parts_of(entry)
        by_age = len(parts) > 1 and AGE in map(str.casefold, parts)
        named = (part for part in parts if not (by_age and part.casefold() == AGE))
        columns = list(dict.fromkeys(spellings.setdefault(x.casefold(), x) for x in named))
        for with_age in (False, True) if by_age else (False,):
            for size in range(1, len(columns) + 1):
                for own in combinations(columns, size):
                    terms.setdefault((frozenset(own), with_age), CovariateTerm(own, with_age))
    return list(terms.values())


def columns_of(terms: Sequence[CovariateTerm]) -> list[str]:
    return list(dict.fromkeys(column for term in terms for column in term.columns))
