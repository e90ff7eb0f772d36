"""The chances that a portfolio's members, and their spouses, are alive."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.models.joint import JointModel
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.valuation.benefits import WIDOWED_EVENLY
from frailgrad.valuation.couples import Bases, Couple, chances_together
from frailgrad.valuation.payments import CERTAIN, LIFE
from frailgrad.valuation.short_rates import rates_end
from frailgrad.valuation.status import Status, interpolate, life_if_rated

NO_SPOUSE = -1
Change = Callable[[Mortality], Mortality]
# So many curves of survival are kept, counting each draw as one.
_KEPT_CURVES, _MOST_KEPT = 50_000, 3000


class Who(NamedTuple):
    """A member's class of risk, duration and age, and the class and age of any spouse.

    The duration is whole, or infinite past the select period.
    """

    risk: int
    duration: float
    age: float
    spouse_risk: int = NO_SPOUSE
    spouse_age: float = 0.0


class Rates(NamedTuple):
    """If the mortality has draws, `order` may say which of them to take in turn."""

    mortality: Mortality
    order: Array | None = None


@dataclass(frozen=True, eq=False)
class Dependence:
    """The `model` of couples in which the `member` is life 0 or 1, and the basis of each life."""

    model: JointModel
    member: int
    bases: Bases
    is_ignored: bool = False
    """Whether to keep each life's prospects, but make the two independent."""


class _Alive:
    """One life's status. It keeps the chances that it was last asked for."""

    def __init__(self, status: Status, order: Array | None = None) -> None:
        self.status, self._order = status, order
        self._kept: dict[bool, tuple[Array, Array]] = {}

    def at(self, times: Array, evenly: bool = False) -> Array:
        if evenly not in self._kept or self._kept[evenly][0] is not times:
            knots = self.status.knots
            if evenly:
                chances = interpolate(times, knots, self.status.survival(knots))
            else:
                chances = self.status.survival(times)
            if self._order is not None and chances.ndim > 1:
                chances = chances[self._order]
            self._kept[evenly] = times, chances
        return self._kept[evenly][1]


@dataclass(frozen=True, eq=False)
class Lives:
    """The rates of a `member` by class of risk and duration, and of a `spouse` by class."""

    member: Callable[[int, float], Rates]
    closing_age: int
    spouse: Callable[[int], Rates] | None = None
    dependence: Dependence | None = None
    members_are_dead: bool = False
    draws: int = 1

    def changed(self, change: Change, draws: int = 1) -> Lives:
        """With the same change to everyone's mortality, which may give it `draws`."""

        def member(risk: int, duration: float) -> Rates:
            return Rates(change(self.member(risk, duration).mortality))

        def spouse(risk: int) -> Rates:
            assert self.spouse is not None
            return Rates(change(self.spouse(risk).mortality))

        def after(basis: Change) -> Change:
            return lambda rates: change(basis(rates))

        dependence = self.dependence
        if dependence:
            dependence = replace(dependence, bases=[after(basis) for basis in dependence.bases])
        return replace(self, member=member, spouse=spouse, dependence=dependence, draws=draws)

    def with_members_dead(self) -> Lives:
        return replace(self, members_are_dead=True)

    def chances(self, on: str, who: Who, times: Array) -> Array | None:
        """That the status holds at each time. None if there are no rates at someone's age."""
        if on == CERTAIN:
            return np.ones(len(times))
        evenly = on == WIDOWED_EVENLY
        member, spouse, both = self._statuses(who)
        if member is None or (who.spouse_risk != NO_SPOUSE and spouse is None):
            return None
        alive = np.zeros(len(times)) if self.members_are_dead else member.at(times, evenly)
        if on == LIFE:
            return alive
        assert spouse is not None
        widowed = (1 - alive) * spouse.at(times, evenly)
        if both is None or self.members_are_dead:
            return widowed
        at = both.knots if evenly else times
        excess = both.survival(at) - member.status.survival(at) * spouse.status.survival(at)
        return widowed - (interpolate(times, at, excess) if evenly else excess)

    def spouse_alive(self, who: Who, times: Array) -> Array | None:
        spouse = self._statuses(who)[1]
        return spouse.at(times) if spouse else None

    def both_alive(self, who: Who, member: Array, spouse: Array) -> Array:
        """For each pair of times, from each life's own chances at some times."""
        own = self.dependence
        if own is None or own.is_ignored:
            return member[..., :, None] * spouse[..., None, :]
        if own.member == 0:
            return chances_together(own.model, (who.age, who.spouse_age), member, spouse)
        together = chances_together(own.model, (who.spouse_age, who.age), spouse, member)
        return np.swapaxes(together, -1, -2)

    def years_with_rates(self, who: Who, most_cut: float) -> float:
        """Those until the rates end, if more than this share outlive them. Otherwise infinite."""
        years = math.inf
        member, spouse, _ = self._statuses(who)
        for alive, age in ((member, who.age), (spouse, who.spouse_age)):
            age = self._within_table(age)
            if alive is None or alive.status.horizon >= self.closing_age + 1 - age:
                continue
            assert alive is member or self.spouse is not None
            if self.spouse and alive is spouse:
                rates = self.spouse(who.spouse_risk)
            else:
                rates = self.member(who.risk, who.duration)
            end = rates_end(rates.mortality, self.closing_age)
            if end is not None and alive.status.survival(np.array([end - age]))[0] > most_cut:
                years = min(years, end - age)
        return years

    def _statuses(self, who: Who) -> tuple[_Alive | None, _Alive | None, Status | None]:
        """The member's and the spouse's, and that of both if they are dependent."""
        if who.spouse_risk == NO_SPOUSE:
            return self._member(*who[:3]), None, None
        if self.dependence is None:
            return self._member(*who[:3]), self._spouse(*who[3:]), None
        couple = self._couple(who.age, who.spouse_age)
        if couple is None:
            return None, None, None
        member, spouse = (couple.first, couple.second)[:: -1 if self.dependence.member else 1]
        return _Alive(member), _Alive(spouse), None if self.dependence.is_ignored else couple.both

    @property
    def _kept(self) -> int:
        return min(max(_KEPT_CURVES // self.draws, 8), _MOST_KEPT)

    @cached_property
    def _member(self) -> Callable[..., _Alive | None]:
        return lru_cache(self._kept)(
            lambda risk, duration, age: self._alive(self.member(risk, duration), age)
        )

    @cached_property
    def _spouse(self) -> Callable[..., _Alive | None]:
        spouse = self.spouse
        assert spouse is not None
        return lru_cache(self._kept)(lambda risk, age: self._alive(spouse(risk), age))

    @cached_property
    def _couple(self) -> Callable[[float, float], Couple | None]:
        own = self.dependence
        assert own is not None

        @lru_cache(self._kept)
        def aged(age: float, spouse_age: float) -> Couple | None:
            ages = self._within_table(age), self._within_table(spouse_age)
            try:
                pair = ages[::-1] if own.member else ages
                return Couple.aged(own.model, pair, self.closing_age, own.bases)
            except InputError:
                return None

        return aged

    def _alive(self, rates: Rates, age: float) -> _Alive | None:
        status = life_if_rated(rates.mortality, self._within_table(age), self.closing_age)
        return _Alive(status, rates.order) if status else None

    def _within_table(self, age: float) -> float:
        """Whoever is past the last birthday of the table is valued as at that birthday."""
        return self.closing_age if age == self.closing_age + 1 else age


class _Multiplied(Rated):
    """Its `multiple` is a column of numbers, each of which acts as a draw."""

    def __post_init__(self) -> None:
        pass


def multiplied(factors: Array) -> Change:
    """The change that gives a draw for each factor on the force of mortality."""
    return lambda mortality: _Multiplied(mortality, factors[:, None])  # type: ignore[arg-type]
