"""The table of factors.csv: each level's deaths, its A/E one way, and its adjusted relativity."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.factors.regression import REFERENCE, Deaths, Regression, Scatter
from frailgrad.audit.ratios import actual_over_expected
from frailgrad.experience.covariates import Covariates, Values
from frailgrad.models.age_effects import slope_of
from frailgrad.models.terms import PIVOT
from frailgrad.printing import with_and
from frailgrad.samples.levels import Unfitted
from frailgrad.settings.covariates import AGE, JOIN, CovariateTerm

PER_UNIT, EVERY_LEVEL, REFERENCE_LEVEL = "per unit", "all", "the reference level"
COLUMNS = [
    *("term", "level", "deaths", "actual", "expected", "ratio", "ratio_lower", "ratio_upper"),
    *("one_way", "relativity", "lower", "upper", "estimate", "se", "poisson_se"),
    *("statistic", "df", "p_value", "variance_ratio", "deviance", "residual_df", "note"),
]
Row = dict[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Relativities:
    """`values` are the file's own columns for each kind of life. `unit` is that of any amounts."""

    deaths: Deaths
    coding: Covariates
    values: Values
    unfitted: Sequence[Unfitted]
    found: Regression
    scatter: Scatter
    unit: float = 1.0

    def table(self) -> pd.DataFrame:
        found, everyone = self.found, np.ones(len(self._by_kind[0]), bool)
        rows = [
            {"term": REFERENCE, "level": EVERY_LEVEL}
            | self._sums(everyone)
            | self._effect(REFERENCE)
            | {"note": self._on_the_reference_life()}
        ]
        rows += [row for term in self.coding.terms for row in self._of_term(term)]
        others = [*self.deaths.timing, *([] if self.deaths.was_fitted else [AGE])]
        for name in (name for name in others if name in found.names):
            rows.append({"term": name, "level": PER_UNIT} | self._effect(name) | self._test([name]))
        table = pd.DataFrame(rows).reindex(columns=[*COLUMNS, "variance"])
        ratios = actual_over_expected(table.reset_index(), "index", self.scatter.ratio)
        table[["ratio", "ratio_lower", "ratio_upper"]] = ratios[["ratio", "lower", "upper"]]
        references = table[table["note"] == REFERENCE_LEVEL].set_index("term")["ratio"]
        table["one_way"] = table["ratio"] / table["term"].map(references)
        return table.assign(
            variance_ratio=self.scatter.ratio,
            deviance=found.deviance,
            residual_df=found.residual_df,
            note=table["note"].astype(object).fillna(""),
        )[COLUMNS]

    def _on_the_reference_life(self) -> str:
        words = [f"at {name} = {centre:g}" for name, centre in self.deaths.centres.items()]
        if self.deaths.timing and not self.deaths.was_fitted:
            words.append("without any shock or select effect, and in the last year of any trend")
        return f"the relativity is {', '.join(words)}" if words else ""

    def _of_term(self, term: CovariateTerm) -> Iterator[Row]:
        """A term is tested together with any larger term that it is part of."""
        coding, factors = self.coding, self.coding.factors
        larger = [other for other in coding.terms if other.holds(term)]
        test = self._test([name for other in larger for name in self._coefficients(other)])
        note = _where_it_holds(term, larger)
        if lost := [one.columns[0] for one in self.unfitted if term.name in one.confounded]:
            note = f"confounded with {with_and(lost)}"
        columns = [name for name in term.columns if name in factors]
        if len(term.columns) == 1 and columns and not term.by_age:
            factor = factors[columns[0]]
            own = {"term": term.name, "level": factor.reference} | self._sums(
                self._places[factor.name] == 0
            )
            reason = self._reason(term.name, level=factor.reference)
            yield (
                own
                | {
                    "relativity": math.nan if reason else 1.0,
                    "note": reason or REFERENCE_LEVEL,
                }
                | test
            )
        levels = product(*(list(enumerate(factors[name].levels))[1:] for name in columns))
        for name, own_levels in zip(self._coefficients(term, as_named=True), levels, strict=True):
            row: Row = {"term": term.name, "level": JOIN.join(x for _, x in own_levels) or PER_UNIT}
            if columns and not term.by_age:
                has_it = [
                    self._places[x] == place
                    for x, (place, _) in zip(columns, own_levels, strict=True)
                ]
                row |= self._sums(np.logical_and.reduce(has_it))
            reason = self._reason(term.name, row["level"], name)
            effect = {"relativity": 1.0} if reason == REFERENCE_LEVEL else self._effect(name)
            yield row | effect | test | {"note": reason or note}

    def _coefficients(self, term: CovariateTerm, as_named: bool = False) -> list[str]:
        """With `as_named`, in the order of the term's own columns."""
        parts = self.coding.parts(term)
        names = list(parts)
        if as_named:
            by_parts = {frozenset(own): name for name, own in parts.items()}
            factors = self.coding.factors
            each = [factors[x].columns if x in factors else [x] for x in term.columns]
            names = [by_parts[frozenset(own)] for own in product(*each)]
        return [slope_of(name) if term.by_age else name for name in names]

    def _reason(self, term: str, level: str, column: str = "") -> str:
        for one in self.unfitted:
            if (one.covariate, one.level) == (term, level):
                return one.reason
            if column in one.columns:
                return one.reason if one.level is None else REFERENCE_LEVEL
        return "" if not column or column in self.found.names else "left out with a part of it"

    def _sums(self, kinds: Array) -> Row:
        deaths, actual, expected, variance = self._by_kind @ kinds
        unit = self.unit
        return {
            "deaths": deaths,
            "actual": actual * unit,
            "expected": expected * unit,
            "variance": variance * unit**2,
        }

    def _effect(self, name: str) -> Row:
        found = self.found
        if name not in found.names:
            return {}
        place = found.names.index(name)
        estimate, plain = found.estimates[place], math.sqrt(found.covariance[place, place])
        se = plain * math.sqrt(self.scatter.ratio)
        relativity, lower, upper = np.exp(estimate + self.scatter.reach * se * np.array([0, -1, 1]))
        limits = {"relativity": relativity, "lower": lower, "upper": upper}
        return limits | {"estimate": estimate, "se": se, "poisson_se": plain}

    def _test(self, names: Sequence[str]) -> Row:
        if not (fitted := [name for name in names if name in self.found.names]):
            return {}
        statistic, df = self.found.wald(fitted) / self.scatter.ratio, len(fitted)
        return {"statistic": statistic, "df": df, "p_value": self.scatter.p_value(statistic, df)}

    @cached_property
    def _by_kind(self) -> Array:
        deaths, strata = self.deaths, self.deaths.strata
        count = len(next(iter(self.values.values()), [0]))
        sums = (strata.deaths, deaths.actual, deaths.expected, deaths.variance)
        return np.array([np.bincount(strata.kind, x, count) for x in sums])

    @cached_property
    def _places(self) -> dict[str, Array]:
        return {name: x.places(self.values[name]) for name, x in self.coding.factors.items()}


def _where_it_holds(term: CovariateTerm, larger: Sequence[CovariateTerm]) -> str:
    others = dict.fromkeys(x for other in larger for x in other.columns if x not in term.columns)
    words = [f"at the reference {' and '.join(others)}"] if others else []
    if term.by_age:
        words.insert(0, "for each year of age")
    elif any(other.by_age for other in larger):
        words.append(f"at age {PIVOT}")
    return ", ".join(words)
