"""Who is valued: the covariates and the rating, in words, and whether the data hold such a life."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.covariates import Covariates, Factor
from frailgrad.experience.read.spellings import level_named
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import distinct_values
from frailgrad.groups import Group
from frailgrad.models.effects import interactions
from frailgrad.models.model import covariates_of
from frailgrad.printing import listed
from frailgrad.samples.base import Population
from frailgrad.samples.levels import Unfitted
from frailgrad.settings.covariates import EVERY_LIFE, LifeValues, ValuedLives
from frailgrad.settings.study import Rating

_MOST_LIVES = 500


@dataclass(frozen=True, kw_only=True)
class LifeProfile:
    """`asked` has a life of the setting `valued_life`, by the names of the model's columns.

    `data` are the columns that the model has, but for their interactions. `unfitted` are those
    that it lacks. One of `several` lives keeps its own name where it takes another's rates.
    """

    asked: Mapping[str, float]
    rating: Rating
    data: Mapping[str, Array]
    means: Mapping[str, float]
    factors: Sequence[Factor]
    unfitted: Sequence[Unfitted]
    several: bool
    is_pooled: bool = False
    """Whether the model gives one set of rates to lives whose covariates differ."""

    @property
    def covariates(self) -> dict[str, float]:
        """A covariate that is not given is 0, or its mean if 0 lies outside its data."""
        levels = {column for factor in self.factors for column in factor.columns}
        usual = {
            name: 0.0 if name in levels or _holds(x, 0) else self.means[name]
            for name, x in self.data.items()
        }
        dropped = {column for one in self.unfitted for column in one.columns}
        return usual | {name: x for name, x in self.asked.items() if name not in dropped}

    def __str__(self) -> str:
        """Such as `sex = male, bmi = 27.0845 (the mean); rated with multiple 1.5`, or nothing."""
        neutral = Rating()
        rating = [f"{name} {x:g}" for name, x in self.rating if x != getattr(neutral, name)]
        parts = [", ".join(self._covariates_in_words())]
        if rating:
            parts.append(f"rated with {', '.join(rating)}")
        return "; ".join(part for part in parts if part)

    @property
    def levels(self) -> dict[str, str]:
        """That of each factor, unless the life is a mixture of its levels."""
        found = {}
        for factor in self.factors:
            shares = {column: x for column in factor.columns if (x := self.asked.get(column))}
            if list(shares.values()) in ([], [1]):
                found[factor.name] = next(map(factor.level_of, shares), factor.reference)
        return found

    def warnings(self) -> Iterator[str]:
        values, levels = self.covariates, self.levels
        if self.is_pooled:
            yield (
                "The selected graduation gives all the lives the same rates, so the `covariates` "
                "are audited and change no value. `select: scaled_table` or `auto` values them."
            )
        for one in self.unfitted:
            if one.level is None:
                is_asked_for = one.covariate in self.asked
            else:
                is_asked_for = levels.get(one.covariate) == one.level
            if is_asked_for:
                which = f"{one.covariate} = {one.level}" if one.level else f"its {one.covariate}"
                yield f"The valued life cannot have {which}. {one.reason}"
        for name, x in self.data.items():
            if not _holds(x, values[name]):
                yield (
                    f"The valued life has {name} = {values[name]:g}, outside the data, which run "
                    f"from {x.min():g} to {x.max():g}. Its rates assume that the effect goes on "
                    "in a straight line. Change `valued_life`."
                )
        for factor in self.factors:
            shares = [values[column] for column in factor.columns if column in values]
            if sum(shares) > 1 + 1e-9 and len(shares) > 1:
                yield (
                    f"The valued life has more than one level of {factor.name}, which lies outside "
                    "the data. Set only one of them to 1 in `valued_life`."
                )

    def _covariates_in_words(self) -> Iterator[str]:
        values, levels = self.covariates, self.levels
        stand_ins = {(one.covariate, one.level): one.like for one in self.unfitted}
        for factor in self.factors:
            if level := levels.get(factor.name):
                values = {name: x for name, x in values.items() if name not in factor.columns}
                like = stand_ins.get((factor.name, level))
                if like and self.several:
                    yield f"{factor.name} = {level} (as {like})"
                else:
                    yield f"{factor.name} = {like or level}"
        for name, value in values.items():
            if value != 0 and name not in self.asked:
                yield f"{name} = {value:g} (the mean)"
            else:
                yield f"{name} = {value:g}"


def profiles_of(
    experience: Experience,
    group: Group,
    population: Population,
    model: Any,
    wanted: ValuedLives,
    rating: Rating,
) -> list[LifeProfile]:
    """Those that `valued_life` asks for, each once."""
    names, coding = covariates_of(model), experience.covariates
    data = {x: population.covariates[x] for x in names if x not in interactions(tuple(names))}
    is_rated = bool(data or population.unfitted)
    is_pooled = bool(population.covariates) and not names
    if is_pooled and wanted:
        raise InputError(
            "The selected graduation has no covariates, so it cannot follow `valued_life`. Leave "
            "that out, or set `select` to scaled_table, tilted_table, auto or a law."
        )
    lives: Sequence[LifeValues]
    if isinstance(wanted, str):
        lives = _every_life(experience, group) if data else [{}]
    else:
        lives = [wanted] if isinstance(wanted, dict) else wanted
    profiles = (
        LifeProfile(
            asked=_as_columns(life, coding),
            rating=rating,
            data=data,
            means=population.means if data else {},
            factors=list(coding.factors.values()) if is_rated else [],
            unfitted=population.unfitted,
            several=len(lives) > 1,
            is_pooled=is_pooled,
        )
        for life in lives
    )
    return list({str(profile): profile for profile in profiles}.values())


def _every_life(experience: Experience, group: Group) -> list[LifeValues]:
    """The combinations of levels that the group has, in the order of the levels."""
    factors = list(experience.covariates.factors.values())
    if not factors:
        return [{}]
    values = experience.column_values(group)
    places = {factor.name: factor.places(values[factor.name]) for factor in factors}
    distinct = distinct_values(places, len(places[factors[0].name]))[1]
    combinations = sorted(zip(*distinct.values(), strict=True))
    if len(combinations) > _MOST_LIVES:
        raise InputError(
            f"`valued_life: {EVERY_LIFE}` would make {len(combinations):,} life tables, and the "
            f"most is {_MOST_LIVES}. List the lives to be valued."
        )
    return [
        {factor.name: factor.levels[place] for factor, place in zip(factors, own, strict=True)}
        for own in combinations
    ]


def _as_columns(life: LifeValues, coding: Covariates) -> dict[str, float]:
    """A factor may be given its level by name, and is then a 1 in that level's column."""
    columns: dict[str, float] = {}
    for name, value in life.items():
        if factor := coding.factors.get(name):
            if (level := level_named(str(value), factor.levels)) is None:
                shown = value if isinstance(value, str) else f"{value:g}"
                raise InputError(
                    f"`valued_life`: {name} has no level '{shown}'. Its levels are "
                    f"{listed(factor.levels, 20)}."
                )
            columns |= {x: 1.0 for x in factor.columns if factor.level_of(x) == level}
        elif isinstance(value, str):
            raise InputError(
                f"`valued_life`: {name} is given '{value}', but only a factor takes a word. The "
                f"covariates are {listed(coding.names, 20)}."
            )
        else:
            columns[name] = value
    return columns


def _holds(column: Array, value: float) -> bool:
    return bool(np.min(column) <= value <= np.max(column))
