"""Likelihoods of individual lives, each conditioned on being alive at entry."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Lives
from frailgrad.models.model import Model
from frailgrad.models.mortality import Mortality
from frailgrad.samples.base import Likelihood, Outline, SingleLife, rough_rates
from frailgrad.samples.condense import CHUNK, Atoms, Panels


class Individual(SingleLife):
    """The checks and summaries that likelihoods of lives share."""

    def __init__(self, lives: Lives) -> None:
        entry, exit = np.asarray(lives.entry, float), np.asarray(lives.exit, float)
        covariates = {name: np.asarray(x, float) for name, x in lives.covariates.items()}
        self.lives = Lives(entry, exit, np.asarray(lives.died, bool), covariates, lives.cluster)
        _check(self.lives)
        self.observations = self.size = len(exit)
        self.covariates = tuple(covariates)

        at_death = np.sort(exit[self.lives.died])
        scales = {name: float(np.std(x)) or 1.0 for name, x in covariates.items() if len(x)}
        self.outline = Outline.of(at_death, np.ones(len(at_death)), scales)
        # A thinned sample gives exposure that is good enough for starting values.
        thin = slice(None, None, len(exit) // 5000 + 1)
        edges = np.unique([entry.min(), *self.outline.ages[1::2], exit.max()])
        lived = np.minimum(exit[thin, None], edges[1:]) - np.maximum(entry[thin, None], edges[:-1])
        exposure = np.maximum(lived, 0).sum(axis=0) * thin.step
        deaths = np.diff(np.searchsorted(at_death, edges[1:], side="right"), prepend=0)
        self.crude = rough_rates((edges[:-1] + edges[1:]) / 2, deaths, exposure, float(at_death[0]))


class LivesLikelihood(Individual):
    """Independent lives: the sum of ln mu at each death and ln S from each entry to its exit."""

    kind = "lives"

    def __init__(self, lives: Lives) -> None:
        super().__init__(lives)
        self._versions: dict[tuple[float, ...], list[Likelihood]] = {}

    def __call__(self, model: Any) -> Array:
        total = np.zeros(())
        for part in _chunks(self.lives):
            dead = {name: x[part.died] for name, x in part.covariates.items()}
            alive = _given(model, part.covariates).log_survival(part.exit, part.entry)
            dying = _given(model, dead).log_hazard(part.exit[part.died])
            total = total + alive.sum(axis=-1) + dying.sum(axis=-1)
        return total

    def versions(self, model: Model) -> list[Likelihood]:
        jumps = model.baseline.jumps
        if jumps not in self._versions:
            self._versions[jumps] = [*self._condensed(jumps), self]
        return self._versions[jumps]

    def objection(self, model: Model) -> str:
        """A density can be made as high as one likes by spikes at rounded ages."""
        ages, deaths = self._whole_ages
        density = model.log_hazard(ages) + model.log_survival(ages, ages - 0.5)
        gain = np.nansum(deaths * (density - np.log(model.q(ages - 0.5))))
        if not 2 + 0.01 * deaths.sum() < gain < np.inf:
            return ""
        return (
            f"The ages at death are whole numbers, and a spike at one of them adds {gain:.0f} to "
            "the log-likelihood. Give exact ages, or set `likelihood: poisson`."
        )

    @cached_property
    def _whole_ages(self) -> tuple[Array, Array]:
        """The deaths by age if all ages at death are whole numbers, and otherwise none."""
        ages = self.lives.exit[self.lives.died]
        return np.unique(ages[:0] if (ages % 1).any() else ages, return_counts=True)

    def _condensed(self, jumps: tuple[float, ...]) -> list[Likelihood]:
        """The sum on coarse and on fine panels, as far as each saves work."""
        entry, exit = self.lives.entry, self.lives.exit
        first = min(x.min(where=x > 0, initial=np.inf) for x in (entry, exit))
        last = exit.max()
        fine = Panels.over(first, last, last / 128, 1.25, 8, jumps)
        coarse = fine if jumps else Panels.over(first, last, last / 8, 2.0, 14)
        atoms = Atoms.of(entry, exit, most=2 * len(coarse.nodes))
        groups = _alike(self.lives, limit=self.size // len((atoms or coarse).nodes))
        if not groups:
            return []
        tallies = [Tally.of(group, atoms or fine) for group in groups]
        versions = [Condensed(self, tallies)]
        if not (atoms or jumps):
            versions.insert(0, Condensed(self, [tally.onto(coarse) for tally in tallies]))
        return [version for version in versions if version.size < self.size]


@dataclass(frozen=True, eq=False)
class Tally:
    """Lives with the same covariates, as weights of deaths and of exits less entries by age."""

    ages: Array
    deaths: Array
    leaving: Array
    covariates: dict[str, float]

    @classmethod
    def of(cls, lives: Lives, panels: Panels | Atoms) -> Tally:
        deaths = panels.weights(lives.exit[lives.died])
        leaving = panels.weights(lives.exit) - panels.weights(lives.entry)
        return cls(panels.nodes, deaths, leaving, {k: x[0] for k, x in lives.covariates.items()})

    def onto(self, panels: Panels) -> Tally:
        deaths, leaving = (panels.weights(self.ages, w) for w in (self.deaths, self.leaving))
        return Tally(panels.nodes, deaths, leaving, self.covariates)


class Condensed(Likelihood):
    """`LivesLikelihood` at a cost that does not depend on the number of lives."""

    kind = LivesLikelihood.kind

    def __init__(self, exact: LivesLikelihood, tallies: list[Tally]) -> None:
        self.observations, self.outline = exact.observations, exact.outline
        # Survival is measured from the first entry, so lives who enter there add nothing.
        self._origin = exact.lives.entry.min()
        self._dying = _nonzero(tallies, [t.deaths for t in tallies])
        self._leaving = _nonzero(tallies, [t.leaving for t in tallies])
        self.size = len(self._leaving[0])

    def __call__(self, model: Model) -> Array:
        ages, weights, covariates = self._dying
        dying = _given(model, covariates).log_hazard(ages) * weights
        ages, weights, covariates = self._leaving
        alive = _given(model, covariates).log_survival(ages, self._origin) * weights
        return dying.sum(axis=-1) + alive.sum(axis=-1)


class SharedLikelihood(Individual):
    """Lives in a cluster share one frailty, and are conditioned on all being alive at entry."""

    kind = "shared"

    def __init__(self, lives: Lives) -> None:
        super().__init__(lives)
        clusters = np.asarray(lives.cluster)
        order = np.lexsort([self.lives.entry, clusters])
        self.lives = _rows(self.lives, order)
        _refuse_split_lives(self.lives, clusters[order])
        self._firsts = np.unique(clusters[order], return_index=True)[1]
        self._deaths = self._by_cluster(self.lives.died.astype(int))

    def __call__(self, model: Model) -> Array:
        lives, frailty = self.lives, model.frailty
        model = model.given(lives.covariates)
        entry = self._by_cluster(model.individual_cumulative_hazard(lives.entry))
        further = self._by_cluster(model.individual_accrued(lives.entry, lives.exit))
        dying = model.individual_log_hazard(lives.exit)[..., lives.died].sum(axis=-1)
        total = entry + further
        moment = frailty.log_moment(total, self._deaths) - frailty.log_moment(total)
        return dying + (frailty.log_conditional(entry, further) + moment).sum(axis=-1)

    def _by_cluster(self, values: Array) -> Array:
        return np.add.reduceat(values, self._firsts, axis=-1)


def expected_deaths_of_lives(model: Model, lives: Lives, cells: Cells) -> Array:
    """The deaths expected in each cell: every life's own hazard, over the time it spent there."""
    expected = np.zeros(len(cells.age))
    for part in _chunks(lives):
        for i, (start, end) in enumerate(zip(cells.start, cells.start + cells.width, strict=True)):
            inside = _rows(part, (part.entry < end) & (part.exit > start))
            ages = np.minimum(inside.exit, end), np.maximum(inside.entry, start)
            expected[i] -= _given(model, inside.covariates).log_survival(*ages).sum()
    return expected


def _check(lives: Lives) -> None:
    valid = (lives.entry >= 0) & (lives.exit >= lives.entry) & np.isfinite(lives.exit)
    valid &= ~lives.died | (lives.exit > 0)
    if not valid.all():
        row = int(np.argmin(valid))
        raise InputError(
            f"Life {row + 1} enters at {lives.entry[row]:g} and leaves at {lives.exit[row]:g}. "
            "Ages must be finite and not negative, with no exit before its entry and no death at 0."
        )
    if lives.died.any() and not (lives.exit > lives.entry).any():
        raise InputError("Every life leaves at the age it enters, so there is no exposure.")
    for name, values in lives.covariates.items():
        if not np.isfinite(values).all():
            raise InputError(f"The covariate '{name}' has a missing or infinite value.")


def _refuse_split_lives(lives: Lives, clusters: Array) -> None:
    """A life cut into spells would be conditioned on its own survival more than once."""
    together = clusters[1:] == clusters[:-1]
    resumed = together & ~lives.died[:-1] & (np.abs(lives.entry[1:] - lives.exit[:-1]) < 0.005)
    if resumed.sum() > max(together.sum() / 2, 5):
        raise InputError(
            "Within a cluster, most rows start at the age where another ends, like spells of one "
            "life. A shared frailty needs a row for each life: join the spells, or drop `cluster`."
        )


def _given(model: Any, covariates: dict[str, Array]) -> Mortality:
    return model.given(covariates) if covariates else model


def _rows(lives: Lives, rows: Array | slice) -> Lives:
    covariates = {name: x[rows] for name, x in lives.covariates.items()}
    return Lives(lives.entry[rows], lives.exit[rows], lives.died[rows], covariates)


def _chunks(lives: Lives) -> Iterator[Lives]:
    for start in range(0, len(lives.exit), CHUNK):
        yield _rows(lives, slice(start, start + CHUNK))


def _alike(lives: Lives, limit: int) -> list[Lives]:
    """The lives split by their covariate values; nothing if that makes over `limit` groups."""
    if not lives.covariates:
        return [lives] if limit else []
    codes = np.zeros(len(lives.exit), dtype=int)
    for values in lives.covariates.values():
        levels, level = np.unique(values, return_inverse=True)
        distinct, codes = np.unique(codes * len(levels) + level, return_inverse=True)
        if len(distinct) > limit:
            return []
    order = np.argsort(codes, kind="stable")
    return [_rows(lives, rows) for rows in np.split(order, np.cumsum(np.bincount(codes))[:-1])]


def _nonzero(tallies: list[Tally], weights: list[Array]) -> tuple[Array, Array, dict[str, Array]]:
    """The ages, weights and covariates of all the nodes that carry weight."""
    weight = np.concatenate(weights)
    used, each = weight != 0, len(tallies[0].ages)
    covariates = {
        name: np.repeat([t.covariates[name] for t in tallies], each)[used]
        for name in tallies[0].covariates
    }
    return np.concatenate([t.ages for t in tallies])[used], weight[used], covariates
