"""A study's covariates: their terms and levels, and the columns of numbers that a model takes."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import is_usual
from frailgrad.experience.clean.record_columns import COVARIATE, OTHER
from frailgrad.experience.read import limits
from frailgrad.experience.read.spellings import level_named
from frailgrad.experience.strata import AMOUNT, DURATION, SEX, YEAR
from frailgrad.settings.covariates import AGE, JOIN, CovariateTerm, columns_of

Values = Mapping[str, Array]
"""By column of the file, its numbers or the codes of its levels."""


@dataclass(frozen=True)
class Factor:
    """Each of its `columns` is 1 for the level with that code. All are 0 for the `reference`."""

    name: str
    reference: str
    columns: Mapping[str, int]

    def level_of(self, column: str) -> str:
        return column.removeprefix(f"{self.name}_")

    @property
    def levels(self) -> list[str]:
        return [self.reference, *map(self.level_of, self.columns)]

    def places(self, codes: Array) -> Array:
        """That of each code among the `levels`."""
        places = np.zeros(max(int(codes.max(initial=0)), *self.columns.values(), 0) + 1, np.int16)
        places[list(self.columns.values())] = np.arange(1, len(self.columns) + 1)
        return places[codes.astype(np.intp)]

    @property
    def axis(self) -> str:
        """Its own name, unless an axis has it. A factor for sex takes the place of that axis."""
        if is_usual(self.name, SEX):
            return SEX
        taken = self.name in (YEAR, DURATION, AMOUNT, AGE, "all")
        return f"{self.name}_group" if taken else self.name


@dataclass(frozen=True)
class Covariates:
    """A covariate that is not one of the `factors` is a number.

    `others` are the unused columns that the audit tries, each with its levels unless it is numbers.
    """

    terms: Sequence[CovariateTerm]
    factors: Mapping[str, Factor]
    others: Mapping[str, list[str] | None]

    @classmethod
    def of(cls, coding: Mapping[str, Any], references: Mapping[str, str]) -> Covariates:
        """From what `coding_of` gave. An earlier release had no terms but the columns."""
        names = coding["covariates"]
        saved = coding.get("terms", [{"columns": [name]} for name in names])
        terms = [CovariateTerm.of(term) for term in saved]
        factors = {
            name: Factor(name, references[name], columns)
            for name, (_, columns) in names.items()
            if columns is not None
        }
        return cls(terms, factors, coding.get("others", {}))

    @cached_property
    def names(self) -> list[str]:
        return [term.name for term in self.terms if len(term.columns) == 1 and not term.by_age]

    def parts(self, term: CovariateTerm) -> dict[str, tuple[str, ...]]:
        """Each column of a term, with those that it is the product of. Age is left out."""
        each = [self.factors[x].columns if x in self.factors else [x] for x in term.columns]
        own = [other for other in self.terms if set(other.columns) == set(term.columns)]
        order = [term.columns.index(name) for name in own[0].columns] if own else range(len(each))
        return {JOIN.join(parts): parts for parts in product(*(each[place] for place in order))}

    @property
    def by_age(self) -> tuple[str, ...]:
        """The columns whose effects change with age."""
        return tuple(name for term in self.terms if term.by_age for name in self.parts(term))

    def columns(self, values: Values) -> dict[str, Array]:
        """Those of the model: the numbers, a 0/1 column for each level, and their products."""
        columns: dict[str, Array] = {}
        for name in self.names:
            if factor := self.factors.get(name):
                columns |= {x: 1.0 * (values[name] == code) for x, code in factor.columns.items()}
            else:
                columns[name] = np.asarray(values[name], float)
        for term in self.terms:
            if len(term.columns) > 1 and not term.by_age:
                for name, parts in self.parts(term).items():
                    columns[name] = np.asarray(math.prod(columns[part] for part in parts))
        return columns

    def values_in(self, table: pd.DataFrame, with_others: bool = False) -> dict[str, Array]:
        values = {name: table[COVARIATE + name].to_numpy() for name in self.names}
        if with_others:
            values |= {name: table[OTHER + name].to_numpy() for name in self.others}
        return values

    def axes(self, values: Values) -> dict[str, tuple[Array, list[str]]]:
        """For the axis of each factor, the place of each row's level, and the levels."""
        return {x.axis: (x.places(values[x.name]), x.levels) for x in self.factors.values()}


def coding_of(
    terms: Sequence[CovariateTerm],
    table: pd.DataFrame,
    levels: Mapping[str, list[str]],
    references: Mapping[str, str],
) -> tuple[dict[str, Any], dict[str, str], list[str]]:
    """Plain data for `Covariates.of`, each factor's reference level, and any warnings.

    `table` has the study's records or cells, and `levels` the labels of its coded columns.
    """
    covariates: dict[str, Any] = {}
    chosen, warnings = {}, []
    for name in columns_of(terms):
        column = COVARIATE + name
        if column not in levels or table.empty:
            covariates[name] = [column, None]
            continue
        codes = {levels[column][code]: code for code in np.unique(table[column]).tolist()}
        if len(codes) > limits.FACTOR_LEVELS:
            warnings.append(
                f"The covariate '{name}' is left out: it has more than {limits.FACTOR_LEVELS} "
                "levels, too many for each to have an effect of its own. Band its values, or name "
                "it in `cluster`, or in `by` with `together`."
            )
            continue
        chosen[name] = _reference(name, references.get(name, next(iter(codes))), codes)
        own = {f"{name}_{label}": code for label, code in codes.items() if label != chosen[name]}
        covariates[name] = [column, own]
    kept = [asdict(term) for term in terms if set(term.columns) <= set(covariates)]
    others = dict(_others(table, levels))
    return {"covariates": covariates, "terms": kept, "others": others}, chosen, warnings


def _reference(name: str, wanted: str, labels: Collection[str]) -> str:
    if (reference := level_named(wanted, labels)) is None:
        raise InputError(
            f"`reference_levels`: '{name}' has no level '{wanted}' in the study. "
            f"Its levels are: {', '.join(labels)}. Name one of those in `reference_levels`."
        )
    return reference


def _others(
    table: pd.DataFrame, levels: Mapping[str, list[str]]
) -> Iterator[tuple[str, list[str] | None]]:
    for column in (name for name in table if name.startswith(OTHER)):
        varies = table[column].min() < table[column].max()
        if varies and len(levels.get(column, ())) <= limits.FACTOR_LEVELS:
            yield column.removeprefix(OTHER), levels.get(column)
