"""Score tests of the terms that a study lacks: its file's other columns, and pairs of its own.

Each is tested as if it were added alone, with one effect for all the groups. A term matters if it
passes Bonferroni's rule, so that a study which needs none is advised one no more often than the
audit's significance.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import scipy  # it loads scipy.sparse on first use

from frailgrad.arrays import Array
from frailgrad.audit.factors.regression import Deaths, Regression, Scatter, by_age_as_observed
from frailgrad.experience.covariates import Covariates, Values
from frailgrad.settings.covariates import CovariateTerm

FIFTHS = ["the lowest fifth", "the second fifth", "the middle fifth", "the fourth fifth"]
FIFTHS += ["the highest fifth", "no number"]
_COLUMNS = ["term", "statistic", "df", "p_value", "adjusted_p_value", "matters", "note"]
# A contrast is tested if it holds the information of so many deaths.
_LEAST_INFORMATION = 5.0
_MOST_COMBINATIONS = 400
_OF_THE_OUTCOME = "not tried: nearly all the deaths have one value, so it may be set at exit"


@dataclass(frozen=True, eq=False)
class _Term:
    """For each kind of life, its place among `count` columns and its `value` in that column."""

    name: str
    place: Array
    count: int
    value: Array | float = 1.0
    by_age: bool = False
    labels: list[str] = field(default_factory=list)


@dataclass
class _Sums:
    """`labels` are those of another column's levels. A pair has none."""

    labels: list[str]
    score: Any = 0.0
    information: Any = 0.0
    actual: Any = 0.0
    expected: Any = 0.0


class FurtherFactors:
    """Gathers the evidence of each group in turn."""

    def __init__(self, coding: Covariates) -> None:
        self._coding, self._sums = coding, dict[str, _Sums]()
        self._scatter = Scatter(0.0, 0.0)

    def add(
        self, deaths: Deaths, found: Regression, scatter: Scatter, kind: Array, values: Values
    ) -> None:
        """`kind` is each row's place in the `values`, which has the other columns too."""
        self._add_scatter(scatter)
        known = _Known(deaths, by_age_as_observed(deaths, found.fitted), kind)
        for term in _terms(self._coding, values, has_ages=len(deaths.strata.cells.age) > 1):
            score, information = known.beyond(term)
            actual = np.bincount(term.place, known.actual, term.count)
            expected = np.bincount(term.place, known.moments[0], term.count)
            self._add_sums(term.name, _Sums(term.labels, score, information, actual, expected))

    def extend(self, others: FurtherFactors) -> None:
        """With the evidence of other groups."""
        self._add_scatter(others._scatter)
        for name, sums in others._sums.items():
            self._add_sums(name, sums)

    def _add_scatter(self, scatter: Scatter) -> None:
        own = self._scatter
        statistic, df = own.statistic + scatter.statistic, own.df + scatter.df
        self._scatter = Scatter(statistic, df, max(own.least, scatter.least))

    def _add_sums(self, name: str, more: _Sums) -> None:
        sums = self._sums.setdefault(name, _Sums(more.labels))
        sums.score, sums.information = sums.score + more.score, sums.information + more.information
        sums.actual, sums.expected = sums.actual + more.actual, sums.expected + more.expected

    def table(self, significance: float) -> pd.DataFrame:
        rows = [{"term": name, **self._test(sums)} for name, sums in self._sums.items()]
        table = pd.DataFrame(rows).reindex(columns=_COLUMNS)
        table["adjusted_p_value"] = np.minimum(table["p_value"] * table["p_value"].count(), 1)
        table["matters"] = table["adjusted_p_value"] < significance
        return table.sort_values(["p_value", "statistic"], ascending=[True, False], kind="stable")

    def _test(self, sums: _Sums) -> dict[str, Any]:
        if sums.labels and _is_of_the_outcome(sums):
            return {"note": _OF_THE_OUTCOME}
        sizes, axes = np.linalg.eigh(sums.information)
        if not (df := int(np.sum(tested := sizes > _LEAST_INFORMATION))):
            return {"note": "not tried: it has too few deaths, or says what the study has already"}
        statistic = float(np.sum((sums.score @ axes[:, tested]) ** 2 / sizes[tested]))
        scatter = self._scatter
        if not sums.labels:  # A pair's own effect is part of the scatter among the combinations.
            scatter = replace(scatter, statistic=scatter.statistic - statistic, df=scatter.df - df)
        statistic /= scatter.ratio
        test = {"statistic": statistic, "df": df, "p_value": scatter.p_value(statistic, df)}
        return test | {"note": _range_in_words(sums)}


class _Known:
    """The terms that are fitted already, with a level and a slope by age. Age is in decades."""

    def __init__(self, deaths: Deaths, fitted: Array, kind: Array) -> None:
        strata, age = deaths.strata, (deaths.years - np.average(deaths.years, weights=fitted)) / 10
        self.actual = np.bincount(kind, deaths.actual)
        self.moments = [np.bincount(kind, fitted * age**power) for power in range(3)]
        self._residuals = [np.bincount(kind, (deaths.actual - fitted) * age**k) for k in range(2)]
        self._named = np.zeros(len(self.actual), np.intp)
        self._named[kind] = strata.kind
        one = np.ones(len(next(iter(strata.covariates.values()), [0])))
        self._columns = [
            np.column_stack([one, *(strata.covariates[name] for name in names)])
            for names in (strata.covariates, strata.effects_by_age)
        ]
        blocks = list(enumerate(self._columns))
        moments, residuals = (
            [np.bincount(self._named, x, len(one)) for x in own]
            for own in (self.moments, self._residuals)
        )
        information = np.block([[(x.T * moments[i + j]) @ y for j, y in blocks] for i, x in blocks])
        self._inverse = np.linalg.pinv(information, 1e-12, hermitian=True)
        self._score = np.concatenate([residuals[power] @ x for power, x in blocks])

    def beyond(self, term: _Term) -> tuple[Array, Array]:
        """The term's score and information, less what the known terms explain."""
        power, place = int(term.by_age), (term.place, self._named)
        cross = np.hstack(
            [
                scipy.sparse.coo_array(
                    (term.value * self.moments[power + own], place), (term.count, len(x))
                )
                @ x
                for own, x in enumerate(self._columns)
            ]
        )
        score = np.bincount(term.place, term.value * self._residuals[power], term.count)
        squares = np.bincount(term.place, term.value**2 * self.moments[2 * power], term.count)
        explained = cross @ self._inverse
        return score - explained @ self._score, np.diag(squares) - explained @ cross.T


def _terms(coding: Covariates, values: Values, has_ages: bool) -> Iterator[_Term]:
    for name, labels in coding.others.items():
        own = labels or FIFTHS
        yield _Term(name, values[name].astype(np.intp), len(own), labels=own)
    named = {name: _named(name, coding, values[name]) for name in coding.names}
    further = [CovariateTerm(pair) for pair in combinations(coding.names, 2)]
    further += [CovariateTerm((name,), by_age=True) for name in coding.names if has_ages]
    for term in further:
        if any(known.holds(term) for known in coding.terms):
            continue
        first, *others = (named[name] for name in term.columns)
        for other in others:
            place, count = first.place * other.count + other.place, first.count * other.count
            first = _Term(term.name, place, count, first.value * other.value)
        if first.count <= _MOST_COMBINATIONS:
            yield replace(first, name=term.name, by_age=term.by_age)


def _named(name: str, coding: Covariates, values: Array) -> _Term:
    if factor := coding.factors.get(name):
        return _Term(name, factor.places(values).astype(np.intp), len(factor.levels))
    standard = (values - values.mean()) / (values.std() or 1.0)
    return _Term(name, np.zeros(len(values), np.intp), 1, standard)


def in_fifths(numbers: Array) -> Array:
    """The place of each among the `FIFTHS`."""
    known = ~np.isnan(numbers)
    edges: Any = np.quantile(numbers[known], [0.2, 0.4, 0.6, 0.8]) if known.any() else []
    return np.where(known, np.searchsorted(edges, numbers), len(FIFTHS) - 1)


def _is_of_the_outcome(sums: _Sums) -> bool:
    spared = sums.actual < 0.02 * sums.expected
    return bool(sums.expected[spared].sum() > max(0.3 * sums.expected.sum(), 20))


def _range_in_words(sums: _Sums) -> str:
    seen = np.flatnonzero(sums.expected >= _LEAST_INFORMATION)
    if not sums.labels or len(seen) < 2:
        return ""
    ratios = sums.actual[seen] / sums.expected[seen]
    least, most = (
        f"{ratios[end]:.0%} for {sums.labels[seen[end]]}"
        for end in (ratios.argmin(), ratios.argmax())
    )
    return f"A/E runs from {least} to {most}"
