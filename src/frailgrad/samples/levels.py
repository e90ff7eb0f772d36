"""Covariates whose effects one group's lives cannot show, such as a level without deaths."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from frailgrad.checks import without_checks
from frailgrad.experience.samples import Lives
from frailgrad.printing import counted


@dataclass(frozen=True)
class Factor:
    """Each of its `columns` is 1 for the lives of one level, and all are 0 for the `reference`."""

    name: str
    reference: str
    columns: Sequence[str]

    def level_of(self, column: str) -> str:
        return column.removeprefix(f"{self.name}_")


@dataclass(frozen=True)
class Unfitted:
    """A `level` of a factor, which is given the rates of the level `like`. Or else a number.

    `columns` are those that are left out of the fit for it, and `reason` is a sentence.
    """

    covariate: str
    columns: Sequence[str]
    reason: str
    level: str | None = None
    like: str | None = None


@without_checks
def with_estimable_effects(lives: Lives, factors: Sequence[Factor]) -> tuple[Lives, list[Unfitted]]:
    """All the lives, without the covariates whose estimates would be infinite or arbitrary."""
    if not lives.covariates or not lives.died.any():
        return lives, []
    unfitted = [one for factor in factors for one in _levels_without_deaths(lives, factor)]
    of_factors = {column for factor in factors for column in factor.columns}
    for name in lives.covariates:
        if name not in of_factors:
            unfitted += _number_without_effect(lives, name)
    if not unfitted:
        return lives, []
    dropped = {column for one in unfitted for column in one.columns}
    kept = {name: x for name, x in lives.covariates.items() if name not in dropped}
    return replace(lives, covariates=kept), unfitted


def _levels_without_deaths(lives: Lives, factor: Factor) -> Iterator[Unfitted]:
    """They join the reference level. If that has no deaths, the level with the most replaces it."""
    columns = {factor.level_of(column): column for column in factor.columns}
    deaths = _by_level(factor, {c: lives.covariates[c][lives.died] for c in factor.columns})
    deaths[factor.reference] = int(lives.died.sum()) - sum(deaths.values())
    if all(deaths.values()):
        return
    records = _by_level(factor, lives.covariates)
    records[factor.reference] = len(lives.died) - sum(records.values())
    like = factor.reference if deaths[factor.reference] else max(deaths, key=deaths.__getitem__)
    for level in (level for level, count in deaths.items() if not count):
        found = "no lives"
        if records[level]:
            found = f"no deaths in its {counted(records[level], 'record')}"
        reason = (
            f"{factor.name} = {level} has {found}, so its effect cannot be estimated. It is given "
            f"the rates of {factor.name} = {like}."
        )
        if level == factor.reference:
            reason += " That level is the reference in its place."
        column = columns[like if level == factor.reference else level]
        yield Unfitted(factor.name, [column], reason, level, like)


def _by_level(factor: Factor, columns: Mapping[str, np.ndarray]) -> dict[str, int]:
    return {factor.level_of(name): int(columns[name].sum()) for name in factor.columns}


def _number_without_effect(lives: Lives, name: str) -> list[Unfitted]:
    """One that never varies, or a flag all of whose deaths are at one of its values."""
    values = lives.covariates[name]
    at_death, least, most = values[lives.died], values.min(), values.max()
    if at_death.min() < at_death.max() or least < at_death[0] < most:
        return []
    whose = "life" if least == most else "death"
    reason = (
        f"Every {whose} has {name} = {at_death[0]:g}, so its effect cannot be estimated. The rates "
        "take no account of it."
    )
    return [Unfitted(name, [name], reason)]
