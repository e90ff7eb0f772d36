"""Individual lives under a linear predictor, at their exact ages, dates and durations."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import unchecked
from frailgrad.experience.samples import Cells, Lives
from frailgrad.models.model import Model, covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import TimeEffects
from frailgrad.samples.base import Likelihood
from frailgrad.samples.cells import PoissonCells
from frailgrad.samples.condense import CHUNK, Panels, alike, panels_for
from frailgrad.samples.covariate_nodes import COVARIATE_NODES, Nodes, crossed, nodes_for
from frailgrad.samples.lives import LivesSample
from frailgrad.samples.strata import (
    StrataSample,
    require_select_deaths,
    time_effects,
    without_time_effects,
)
from frailgrad.samples.timed_points import NODES_IN_A_PIECE, Points, PointSum, shock_levels
from frailgrad.settings.axes import Axes

_MOST_KINDS = 400


class TimedLives(LivesSample):
    timing: TimeEffects

    def __init__(self, lives: Lives, dispersion: float, cells: Cells | None, axes: Axes) -> None:
        super().__init__(lives, dispersion, cells)
        self._axes, self._origin = axes, float(self.lives.entry.min(initial=np.inf))
        self._split = self.strata(axes.select_period)
        timing = time_effects(self._split, axes)
        assert timing is not None
        self.timing, (first, last) = timing, self._split.span
        self._years = last - first if timing.year else 0.0

    def __call__(self, model: Any) -> Array:
        if model.timing is None:
            return super().__call__(model)
        parts = self._kept or map(self._exact, self._chunks(self.lives))
        return sum((part(model) for part in parts), np.zeros(()))

    def versions(self, model: Model) -> list[Likelihood]:
        if model.jumps not in self._versions:
            self._versions[model.jumps] = self._quickest_first(model.jumps)
        return self._versions[model.jumps]

    def versions_around(self, model: Model) -> list[Likelihood]:
        return self.versions(model)

    def parameters_by_age(self, model: Any, count: float, fixed: Collection[str]) -> float:
        count = super().parameters_by_age(model, count, fixed)
        return without_time_effects(model, count)

    def check(self) -> None:
        super().check()
        require_select_deaths(self._split, self.timing)

    def in_strata(self, model: Mortality | None = None) -> StrataSample:
        strata = self._split
        if isinstance(model, Model) and covariates_of(model):
            typical = self.by_age.rates(replace(model, timing=None).given(self.outline.means))
            risk = self.split(replace(model, timing=None), self._axes.select_period)[1]
            worth = strata.sums["central_exposure"] * risk / typical[strata.cell]
            with unchecked():
                strata = replace(strata, sums={**strata.sums, "central_exposure": worth})
        return StrataSample(PoissonCells(self.cells, self.dispersion, lambda _: strata), self._axes)

    @property
    def why_cells_are_not_ranked(self) -> str:
        if self._axes.select_period:
            return self.in_strata().why_cells_are_not_ranked
        return "It is fitted to deaths by age and year, and not to exact ages, so it is not ranked."

    @property
    def size(self) -> int:
        return self.observations * (2 + NODES_IN_A_PIECE if self._axes.trend else 2)

    @cached_property
    def _kept(self) -> list[PointSum]:
        return [self._exact(self.lives)] if self.observations <= CHUNK else []

    @staticmethod
    def _chunks(lives: Lives, size: int = CHUNK) -> Iterator[Lives]:
        return (lives.take(slice(at, at + size)) for at in range(0, len(lives.exit), size))

    def _exact(self, lives: Lives) -> PointSum:
        points, dead = Points.of(lives, self.timing), lives.take(lives.died)
        age, time, duration = points.age[None], points.time[None], points.duration[None]
        terms = self.timing.terms(age, time, duration, shock_levels(self.timing)[points.shock])
        return PointSum(
            (dead.exit, np.ones(len(dead.exit)), dead.covariates),
            points.at_deaths,
            (points.age, {name: x[points.row] for name, x in lives.covariates.items()}),
            (terms, self.timing.slopes(age, time, duration)),
            points.weights[:, None, None],
            self._origin,
            self._years,
        )

    def _quickest_first(self, jumps: tuple[float, ...]) -> list[Likelihood]:
        """On nodes of age, of time and of any continuous covariate, before the lives themselves."""
        coarse, fine = panels_for(self.lives, jumps)
        nodes = nodes_for(self.lives)
        most = min(self.size // len(coarse.nodes), _MOST_KINDS) // COVARIATE_NODES ** len(nodes)
        groups = alike(self.lives, most, [name for name in self.covariates if name not in nodes])
        if not groups:
            return [self]
        if nodes:  # Only the lives themselves can show whether these nodes are enough.
            return [self._condensed(groups, coarse, nodes), self]
        quick = [self._condensed(groups, panels, {}) for panels in dict.fromkeys([coarse, fine])]
        return quick if jumps else [*quick, self]

    def _condensed(
        self, groups: list[Lives], panels: Panels, nodes: Mapping[str, Nodes]
    ) -> Likelihood:
        timing, (first, last) = self.timing, self._split.span
        times = Nodes.over(0, 1, 1)
        if timing.year:
            times = Nodes.over(first - 0.02, last + 0.02, 7 + int(last - first) // 5)
        kinds = [
            {name: x[0] for name, x in group.covariates.items()} | dict(zip(nodes, at, strict=True))
            for group in groups
            for at in product(*(own.places for own in nodes.values()))
        ]
        tallies = [self._tally(group, panels, times, nodes) for group in groups]
        deaths, weights, at_deaths = zip(*tallies, strict=True)
        ages, durations = np.tile(panels.nodes, len(kinds)), np.arange(timing.select_period + 1.0)
        covariates = {
            name: np.repeat([kind[name] for kind in kinds], len(panels.nodes))
            for name in self.covariates
        }
        grid = np.meshgrid(shock_levels(timing), durations, times.places, indexing="ij")
        shock_year, duration, time = (x.reshape(-1, 1) for x in grid)
        return PointSum(
            (ages, np.ravel(deaths), covariates),
            np.sum(at_deaths, axis=0),
            (ages, covariates),
            (
                timing.terms(panels.nodes, time, duration, shock_year),
                timing.slopes(panels.nodes, time, duration),
            ),
            np.concatenate(weights, axis=1),
            self._origin,
            self._years,
        )

    def _tally(
        self, lives: Lives, panels: Panels, times: Nodes, nodes: Mapping[str, Nodes]
    ) -> tuple[Array, Array, Array]:
        """One group's weights on the nodes, of its deaths and of its points, and `at_deaths`."""
        kinds, ages = COVARIATE_NODES ** len(nodes), len(panels.nodes)
        deaths, at_deaths = np.zeros((kinds, ages)), np.zeros(len(self.timing.coefficients))
        stretches = len(shock_levels(self.timing)), self.timing.select_period + 1
        tally = np.zeros((2, kinds, *stretches, len(times.places), ages))
        for part in self._chunks(lives, CHUNK // (4 * kinds)):
            points, shares = Points.of(part, self.timing), np.ones((1, len(part.exit)))
            for name, own in nodes.items():
                shares = crossed(shares, own.shares(part.covariates[name]))
            deaths += panels.each_weights(part.exit[part.died], shares[:, part.died])
            at_deaths += points.at_deaths
            for sort, shock, duration in np.ndindex(2, *stretches):
                within = (points.shock == shock) & (points.duration == duration)
                rows = np.flatnonzero(within & (points.weights[sort] != 0))
                in_time = times.shares(points.time[rows]) * points.weights[sort, rows]
                counts = crossed(shares[:, points.row[rows]], in_time)
                found = panels.each_weights(points.age[rows], counts)
                tally[sort, :, shock, duration] += found.reshape(kinds, -1, ages)
        return deaths, tally.reshape(2, kinds, -1, ages), at_deaths
