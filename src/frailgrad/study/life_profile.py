"""Who is valued: the covariates and the rating, in words, and whether the data hold such a life."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.result import Experience
from frailgrad.models.model import covariates_of
from frailgrad.samples.base import Population
from frailgrad.samples.kinds import factors_of
from frailgrad.samples.levels import Unfitted
from frailgrad.settings.study import Rating


@dataclass(frozen=True)
class LifeProfile:
    """`given` and `rating` are the settings `valued_life` and `rating`.

    `data` are the columns of the model's covariates. `factors` has each factor's reference level
    and the names of its 0/1 columns. `unfitted` is what was asked for and has no effect here.
    """

    given: Mapping[str, float]
    rating: Rating
    data: Mapping[str, Array]
    factors: Mapping[str, tuple[str, list[str]]]
    unfitted: Sequence[Unfitted]

    @classmethod
    def of(
        cls,
        experience: Experience,
        population: Population,
        model: Any,
        given: Mapping[str, float],
        rating: Rating,
    ) -> LifeProfile:
        data = {name: population.covariates[name] for name in covariates_of(model)}
        unfitted = population.unfitted
        dropped = {column for one in unfitted for column in one.columns}
        stand_ins = {one.covariate: one.like for one in unfitted}
        factors = {
            factor.name: (
                stand_ins.get(factor.name) or factor.reference,
                [column for column in factor.columns if column not in dropped],
            )
            for factor in factors_of(experience)
        }
        asked_for = [one for one in unfitted if _is_asked_for(one, given, experience)]
        given = {name: value for name, value in given.items() if name not in dropped}
        return cls(given, rating, data, factors if data or unfitted else {}, asked_for)

    @property
    def covariates(self) -> dict[str, float]:
        """A covariate that is not given is 0, or its mean if 0 lies outside its data."""
        usual = {name: 0.0 if _holds(x, 0) else float(x.mean()) for name, x in self.data.items()}
        return usual | dict(self.given)

    def __str__(self) -> str:
        """Such as `sex = male, bmi = 27.0845 (the mean); rated with multiple 1.5`, or nothing."""
        neutral = Rating()
        rating = [f"{name} {x:g}" for name, x in self.rating if x != getattr(neutral, name)]
        parts = [", ".join(self._covariates_in_words())]
        if rating:
            parts.append(f"rated with {', '.join(rating)}")
        return "; ".join(part for part in parts if part)

    def warnings(self) -> Iterator[str]:
        values = self.covariates
        for one in self.unfitted:
            yield f"The valued life cannot have the {one.covariate} that is set. {one.reason}"
        for name, x in self.data.items():
            if not _holds(x, values[name]):
                yield (
                    f"The valued life has {name} = {values[name]:g}, outside the data, which run "
                    f"from {x.min():g} to {x.max():g}. Its rates assume that the effect goes on "
                    "in a straight line. Change `valued_life`."
                )
        for factor, (_, columns) in self.factors.items():
            if sum(values[column] for column in columns) > 1 + 1e-9 and len(columns) > 1:
                yield (
                    f"The valued life has more than one level of {factor}, which lies outside the "
                    "data. Set only one of them to 1 in `valued_life`."
                )

    def _covariates_in_words(self) -> Iterator[str]:
        values = self.covariates
        for factor, (reference, columns) in self.factors.items():
            if sorted(values[column] for column in columns if values[column]) in ([], [1]):
                levels = [c.removeprefix(f"{factor}_") for c in columns if values.pop(c)]
                yield f"{factor} = {levels[0] if levels else reference}"
        for name, value in values.items():
            if value != 0 and name not in self.given:
                yield f"{name} = {value:g} (the mean)"
            else:
                yield f"{name} = {value:g}"


def _is_asked_for(unfitted: Unfitted, given: Mapping[str, float], experience: Experience) -> bool:
    name = unfitted.covariate
    if unfitted.level is None:
        return name in given
    if unfitted.level == experience.summary["reference_levels"][name]:
        return not any(given.get(column) for column in experience.factors[name])
    return bool(given.get(f"{name}_{unfitted.level}"))


def _holds(column: Array, value: float) -> bool:
    return bool(np.min(column) <= value <= np.max(column))
