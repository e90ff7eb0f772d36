"""Covariates whose effects one group's deaths cannot show, such as a level without deaths."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeVar

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import without_checks
from frailgrad.experience.covariates import Covariates, Factor
from frailgrad.experience.samples import Lives
from frailgrad.experience.strata import Strata
from frailgrad.models.age_effects import slope_of
from frailgrad.models.effects import interactions
from frailgrad.models.terms import PIVOT
from frailgrad.printing import counted, listed, with_and

# A column is a sum of others if this share of its square is all that they leave.
_ROUNDING = 1e-9
T = TypeVar("T", Lives, Strata)


@dataclass(frozen=True)
class Unfitted:
    """A `level` of a factor, which is given the rates of the level `like`. Or else another term.

    `columns` are those that are left out of the fit for it, and `reason` is a sentence. The
    `confounded` terms take up its effect.
    """

    covariate: str
    columns: Sequence[str]
    reason: str
    level: str | None = None
    like: str | None = None
    confounded: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Kinds:
    """Each life, or kind of life: its `covariates`, its `size` in `units`, and its deaths.

    `deaths` has three rows: their number, and the sums of their years past 70 and of the squares.
    """

    covariates: Mapping[str, Array]
    by_age: Sequence[str]
    size: Array
    unit: str
    deaths: Array

    @classmethod
    def of_lives(cls, lives: Lives, by_amounts: bool = False) -> Kinds:
        died, years = 1.0 * lives.died, lives.exit - PIVOT
        if by_amounts and lives.amount is not None:
            died = died * (lives.amount > 0)
        deaths = np.array([died, died * years, died * years**2])
        return cls(lives.covariates, lives.effects_by_age, np.ones(len(died)), "record", deaths)

    @classmethod
    def of_strata(cls, strata: Strata, by_amounts: bool = False, unit: str = "year") -> Kinds:
        count, years = int(strata.kind.max(initial=0)) + 1, strata.cells.middle[strata.cell] - PIVOT
        died = strata.deaths
        if by_amounts and strata.has_amounts:
            died = 1.0 * (strata.weighted(True)[0] > 0)
        deaths = np.array([np.bincount(strata.kind, died * years**k, count) for k in range(3)])
        size = np.bincount(strata.kind, strata.sums["central_exposure"], count)
        covariates = {name: x[:count] for name, x in strata.covariates.items()}
        return cls(covariates, strata.effects_by_age, size, unit, deaths)


def unfitted_among(kinds: Kinds, coding: Covariates) -> list[Unfitted]:
    """The columns whose estimates would be infinite or arbitrary."""
    if not kinds.covariates or not kinds.deaths[0].any():
        return []
    unfitted = [x for one in coding.factors.values() for x in _levels_without_deaths(kinds, one)]
    for name in coding.names:
        if name not in coding.factors:
            unfitted += _number_without_effect(kinds, name)
    return unfitted + list(_not_told_apart(kinds, coding, dropped_by(unfitted, kinds.covariates)))


def dropped_by(unfitted: Sequence[Unfitted], names: Mapping[str, Array]) -> set[str]:
    """Their columns, with the interactions and the slopes that those are part of."""
    dropped = {column for one in unfitted for column in one.columns}
    for name, parts in interactions(tuple(names)).items():
        if dropped.intersection(parts):
            dropped.add(name)
    return dropped | set(map(slope_of, dropped))


@without_checks
def without_unfitted(data: T, unfitted: Sequence[Unfitted]) -> T:
    if not unfitted:
        return data
    dropped = dropped_by(unfitted, data.covariates)
    return replace(
        data,
        covariates={name: x for name, x in data.covariates.items() if name not in dropped},
        effects_by_age=tuple(name for name in data.effects_by_age if slope_of(name) not in dropped),
    )


def _lives_by_level(kinds: Kinds, factor: Factor) -> dict[str, Array]:
    has_it = {factor.level_of(column): kinds.covariates[column] for column in factor.columns}
    return has_it | {factor.reference: 1 - sum(has_it.values(), np.zeros(len(kinds.size)))}


def _levels_without_deaths(kinds: Kinds, factor: Factor) -> Iterator[Unfitted]:
    """They join the reference level. If that has no deaths, the level with the most replaces it."""
    columns = {factor.level_of(column): column for column in factor.columns}
    has_it = _lives_by_level(kinds, factor)
    deaths = {level: float(x @ kinds.deaths[0]) for level, x in has_it.items()}
    like = factor.reference if deaths[factor.reference] else max(deaths, key=deaths.__getitem__)
    for level in (level for level, count in deaths.items() if not count):
        found = "no lives"
        if size := float(has_it[level] @ kinds.size):
            found = f"no deaths in its {counted(size, kinds.unit)}"
        reason = (
            f"{factor.name} = {level} has {found}, so its effect cannot be estimated. It is given "
            f"the rates of {factor.name} = {like}."
        )
        if level == factor.reference:
            reason += " That level is the reference in its place."
        column = columns[like if level == factor.reference else level]
        yield Unfitted(factor.name, [column], reason, level, like)


def _number_without_effect(kinds: Kinds, name: str) -> list[Unfitted]:
    """One that never varies, or a flag all of whose deaths are at one of its values."""
    values = kinds.covariates[name]
    at_death, values = values[kinds.deaths[0] > 0], values[kinds.size > 0]
    least, most = values.min(), values.max()
    if at_death.min() < at_death.max() or least < at_death[0] < most:
        return []
    whose = "life" if least == most else "death"
    reason = (
        f"Every {whose} has {name} = {at_death[0]:g}, so its effect cannot be estimated. The rates "
        "take no account of it."
    )
    return [Unfitted(name, [name], reason)]


def _not_told_apart(kinds: Kinds, coding: Covariates, dropped: set[str]) -> Iterator[Unfitted]:
    """Columns that the earlier ones determine: among all the lives, or else among the dead."""
    terms = {
        slope_of(name) if term.by_age else name: (term, name)
        for term in coding.terms
        for name in coding.parts(term)
    }
    names = [name for name in terms if name not in dropped]
    if len(coding.terms) < 2 or not names:
        return
    columns = np.array([np.ones(len(kinds.size)), *(kinds.covariates[terms[x][1]] for x in names)])
    columns[1:] -= columns[1:].mean(axis=1, keepdims=True)
    # The first two are the level and the slope of the baseline.
    columns, powers = (
        np.vstack([columns[:1], columns]),
        [0, 1, *(terms[x][0].by_age for x in names)],
    )
    of_lives = _products(columns, powers, np.outer([1, 0, 1], kinds.size))
    of_deaths = _products(columns, powers, kinds.deaths)
    kept, labels = [0, 1], ["", "", *(terms[name][0].name for name in names)]
    for place, name in enumerate(names, start=2):
        term, is_a_number = terms[name][0], name in coding.names
        if name in dropped:
            continue
        same_power = [other for other in kept if powers[other] == powers[place]]
        among, in_lives = same_power, _as_a_sum(of_lives, place, same_power)
        weights = in_lives
        if weights is None and not is_a_number:
            among = kept if term.by_age else same_power
            weights = _as_a_sum(of_deaths, place, among)
        if weights is None:
            kept.append(place)
            continue
        parts = (labels[other] for other, x in zip(among, weights, strict=True) if abs(x) > 1e-6)
        others = [label for label in dict.fromkeys(parts) if label]
        if len(term.columns) > 1 and (empty := _without_deaths(kinds, coding, term.columns)):
            reason = f"{empty}, so {term.name} cannot have every effect. {name} is left out."
        elif in_lives is None:
            reason = f"{name} has too few deaths to have an effect of its own, and is left out."
        else:
            reason = _always_together(name, term.name, others)
        one = Unfitted(term.name, [name], reason, confounded=others)
        dropped |= dropped_by([one], kinds.covariates)
        yield one


def _without_deaths(kinds: Kinds, coding: Covariates, names: Sequence[str]) -> str:
    """A clause on the combinations of these factors' levels that have none."""
    factors = [coding.factors[name] for name in names if name in coding.factors]
    empty = []
    for levels in product(*(_lives_by_level(kinds, factor).items() for factor in factors)):
        if not np.prod([has_it for _, has_it in levels], axis=0) @ kinds.deaths[0]:
            words = (f"{x.name} = {level}" for x, (level, _) in zip(factors, levels, strict=True))
            empty.append(" with ".join(words))
    return f"There are no deaths for {listed(empty, 3)}" if empty else ""


def _always_together(name: str, term: str, others: list[str]) -> str:
    rest = with_and([other for other in others if other != term] or ["the reference levels"])
    if term in others:
        return (
            f"The levels of {term} lie within those of {rest}, so their effects cannot all be told "
            f"apart, and {name} is left out. The rates are right, but the effects are not against "
            f"the reference levels. Name only {term} to read them."
        )
    return (
        f"{name} always goes with {rest}, so their effects cannot be told apart. It is left out, "
        f"and the effect of {rest} holds both."
    )


def _products(columns: Array, powers: Sequence[int], moments: Array) -> Array:
    """The sums of products of the columns, each times its power of age."""
    seen = moments[0] > 0
    columns, moments, power = columns[:, seen], moments[:, seen], np.add.outer(powers, powers)
    needed = range(3 if any(powers[2:]) else 1)
    return np.asarray(sum((power == k) * ((columns * moments[k]) @ columns.T) for k in needed))


def _as_a_sum(products: Array, place: int, others: list[int]) -> Array | None:
    """The weights of the others that make up this column, in their own spreads, if any do."""
    scale = np.sqrt(np.where(np.diag(products) > 0, np.diag(products), 1))
    scaled = products / np.outer(scale, scale)
    weights = np.linalg.lstsq(scaled[np.ix_(others, others)], scaled[others, place], rcond=1e-12)[0]
    return weights if scaled[place, place] - weights @ scaled[others, place] < _ROUNDING else None
