"""A list of deaths alone, in which a life appears only because it died before some date."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import unchecked
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import decimal_year
from frailgrad.experience.expose.splitting import issue_ages
from frailgrad.experience.samples import Cells, Lives
from frailgrad.experience.samples.plausibility import usual_force
from frailgrad.experience.strata import Strata
from frailgrad.models.laws import Crude
from frailgrad.models.model import Model
from frailgrad.samples.base import Likelihood, select_period_of, timing_of
from frailgrad.samples.condense import Panels, node_shares
from frailgrad.samples.lives import Hazards, LivesSample

_HALF_A_DAY = 0.5 / 366
_USUAL_SLOPE, _LEAST_START = 0.09, 0.02
_PANEL_YEARS, _AGE_NODES, _WINDOW_NODES = 15, 9, 12
_STEPS = 60
_MOST_SLOPE_ERROR = 0.02


@dataclass(frozen=True, eq=False)
class Level:
    """What is taken as known of the mean of ln mu at some `ages`, with its standard `error`."""

    ages: Array
    log_force: float
    error: float

    def __call__(self, model: Any) -> Array:
        gap = model.log_hazard(self.ages).mean(axis=-1) - self.log_force
        return np.asarray(-((gap / self.error) ** 2) / 2)


class DeathsSample(LivesSample):
    """Each death's density is divided by the chance of dying between its entry and its limit.

    Its `rates` are the hazards of lives who are known to die by their limits. So they give the
    deaths to expect in this list, and are not rates of mortality.
    """

    kind = "truncated"
    needs_a_law = "Deaths alone have no crude rates, so only a law can be fitted to them."
    has_survivors = False

    def __init__(
        self,
        lives: Lives,
        dispersion: float = 1.0,
        cells: Cells | None = None,
        level: Level | None = None,
    ) -> None:
        assert lives.limit is not None
        if lives.covariates or lives.cluster is not None:
            raise InputError("Covariates and clusters need the survivors too, and not a `limit`.")
        with unchecked():
            # Deaths alone cannot show that one sex or size of policy is heavier than another.
            super().__init__(replace(lives, amount=None, groups={}), dispersion, cells)
            # A dated death is recorded at the end of its day, and happens on average at noon.
            noon = lives.exit - _HALF_A_DAY * (lives.birth is not None)
            death = np.clip(noon, (lives.entry + lives.exit) / 2, lives.limit * (1 - 1e-12))
            self._untruncated = LivesSample(replace(lives, exit=death))
        self.level, self._limit = level, lives.limit
        # A death's time in a window of w years has a variance of about w**2 / 12.
        information = np.sum((lives.limit - lives.entry) ** 2) / 12 / dispersion
        if information < _MOST_SLOPE_ERROR**-2:
            self.why_too_thin = (
                "these deaths are too few, or their period is too short, to show even a large "
                "error in the slope of mortality"
            )

    def at_level(self, level: Level) -> DeathsSample:
        return DeathsSample(self.lives, self.dispersion, self._cells, level)

    def __call__(self, model: Any) -> Array:
        dying = _log_chance_of_dying(model, self.lives.entry, self._limit).sum(axis=-1)
        return np.asarray(self._untruncated(model) - dying + self._on_level(model))

    def _on_level(self, model: Any) -> Array | float:
        return self.level(model) if self.level else 0.0

    def versions(self, model: Model) -> list[Likelihood]:
        if model.jumps not in self._versions:
            quickest = self._untruncated.versions(model)[0]
            on_nodes = [] if model.jumps else [_OnNodes(self, quickest)]
            self._versions[model.jumps] = [*(x for x in on_nodes if x.size < self.size), self]
        return self._versions[model.jumps]

    def has_one_rate(self, model: Any) -> bool:
        return False

    def split(self, model: Any, select_period: int = 0) -> tuple[Strata, Array]:
        select_period = max(select_period, select_period_of(model))
        return self.strata(select_period), self._life_by_life(model, select_period)

    def _hazards(self, model: Any) -> Hazards:
        accrued = self._timed_hazards(model) if timing_of(model) else _plain_hazards(model)

        @np.errstate(divide="ignore", invalid="ignore")
        def given_death(rows: Array, start: Array, end: Array) -> Array:
            end = np.minimum(end, self._untruncated.lives.exit[rows])
            start = np.minimum(start, end)
            before, after = (-np.expm1(-accrued(rows, x, self._limit[rows])) for x in (start, end))
            return np.asarray(accrued(rows, start, end) + np.log(before / after))

        return given_death

    def _timed_hazards(self, model: Any) -> Hazards:
        """Under a table's select rates and improvement, which are held for short steps of age."""
        lives = self.lives
        step = (self._limit - lives.entry) / _STEPS
        edges = lives.entry[:, None] + step[:, None] * np.arange(_STEPS + 1)
        age = edges[:, :-1] + step[:, None] / 2
        time = None if lives.birth is None else decimal_year(lives.birth)[:, None] + age
        duration = np.floor(age - issue_ages(lives)[:, None])
        log_multiple = model.timing.log_multiple_in_data(age, time, duration)
        each = -model.log_survival(edges[:, 1:], edges[:, :-1]) * np.exp(log_multiple)
        each = np.minimum(each, 50)  # A table may end in certain death.
        earlier = np.cumsum(each, axis=1) - each

        def from_entry(rows: Array, age: Array) -> Array:
            steps = (age - lives.entry[rows]) / step[rows]
            whole = np.clip(steps.astype(int), 0, _STEPS - 1)
            return np.asarray(earlier[rows, whole] + (steps - whole) * each[rows, whole])

        return lambda rows, start, end: from_entry(rows, end) - from_entry(rows, start)

    @cached_property
    def crude(self) -> Crude:
        """Ordinary mortality, but not so light that the likelihood is flat there."""
        age = self.outline.centre
        rate = max(float(usual_force(np.asarray(age))), _LEAST_START)
        if self.level:
            age, rate = float(self.level.ages.mean()), math.exp(self.level.log_force)
        return Crude(age, rate, _USUAL_SLOPE, float(self._at_death[0]))


class _OnNodes(Likelihood):
    """The chance of dying, for each year of a window, is smooth in the window's start and length.

    So its sum over the lives is a sum over a few nodes of each, as in `condense`.
    """

    def __init__(self, sample: DeathsSample, untruncated: Likelihood) -> None:
        self._sample, self._untruncated = sample, untruncated
        entry, length = sample.lives.entry, sample._limit - sample.lives.entry
        starts = Panels.over(max(entry.min(), 0.5), entry.max() + 1, _PANEL_YEARS, 2.0, _AGE_NODES)
        panel, place = starts.locate(entry)
        # The few who enter as infants keep their own ages.
        early = entry < starts.edges[0]
        nodes = [np.array([entry[early], length[early], np.ones(early.sum())])]
        for number in np.unique(panel[~early]):
            own = (panel == number) & ~early
            lengths = Panels(np.array([0, length[own].max() * (1 + 1e-9)]), _WINDOW_NODES)
            by_length = node_shares(lengths.locate(length[own])[1], _WINDOW_NODES)
            weights = node_shares(place[own], _AGE_NODES).T @ by_length
            ages = starts.nodes.reshape(-1, _AGE_NODES)[number]
            grid = np.meshgrid(ages, lengths.nodes, indexing="ij")
            nodes.append(np.array([*grid, weights]).reshape(3, -1))
        self._entry, self._length, self._weights = np.hstack(nodes)
        self._lengths = np.log(length).sum() - self._weights @ np.log(self._length)

    @property
    def size(self) -> int:
        return max(self._untruncated.size, len(self._entry))

    def __call__(self, model: Any) -> Array:
        chances = _log_chance_of_dying(model, self._entry, self._entry + self._length)
        dying = (chances * self._weights).sum(axis=-1) + self._lengths
        return np.asarray(self._untruncated(model) - dying + self._sample._on_level(model))


def _log_chance_of_dying(model: Any, entry: Array, limit: Array) -> Array:
    return np.log(-np.expm1(model.log_survival(limit, entry)))


def _plain_hazards(model: Any) -> Hazards:
    return lambda rows, start, end: -model.log_survival(end, start)
