"""The graduation of several groups as one family, with a `Fit` for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import without_checks
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.fitting.auto.graduation import held_variance, shape_parameters, weighted_by_age
from frailgrad.fitting.auto.grid import LAST_AGE, Grid
from frailgrad.fitting.auto.mixture import Prior, starting_curve
from frailgrad.fitting.auto.shapes import shapes
from frailgrad.fitting.auto.times import TimedRisks, timed_risks
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.family.differences import Differences
from frailgrad.fitting.family.order import in_order, strains
from frailgrad.fitting.family.posterior import FamilyPosterior, Member, family_posterior
from frailgrad.fitting.result import FamilyTies, Fit, Parameter
from frailgrad.fitting.selection import ranked_laws
from frailgrad.groups import Group, ranked_pairs
from frailgrad.models.baselines import Gompertz
from frailgrad.models.model import Model
from frailgrad.models.table import Table
from frailgrad.models.terms import coefficients_for
from frailgrad.models.timing import TimeEffects
from frailgrad.samples.base import CellSample, require_deaths
from frailgrad.samples.cells import PoissonCells
from frailgrad.samples.strata import StrataSample
from frailgrad.settings.axes import Axes
from frailgrad.settings.fitting import Fitting
from frailgrad.settings.methods import TOGETHER

_PARTS = ("level", "fading", "bend")
_MOST_COMMON_ERRORS = 64


def fit_family(
    groups: Sequence[Group],
    samples: Sequence[CellSample | StrataSample],
    settings: Fitting,
    table: Table | None = None,
    order: Mapping[str, Sequence[str]] | None = None,
) -> list[Fit]:
    """The shared curve may lean on the `table`. `order` has the levels, lightest first."""
    require_deaths(np.array([sample.cells.deaths.sum() for sample in samples]))
    if max(np.max(one.cells.start + one.cells.width) for one in samples) > LAST_AGE:
        raise InputError(f"`together` is for human ages, and the data run past {LAST_AGE - 1}.")
    try:
        return _Family(groups, samples, settings, table).fits(order or {})
    except np.linalg.LinAlgError:
        raise InputError("The data do not determine a family of tables.") from None


class _Family:
    def __init__(
        self,
        groups: Sequence[Group],
        samples: Sequence[CellSample | StrataSample],
        settings: Fitting,
        table: Table | None,
    ) -> None:
        self._groups, self._samples = groups, samples
        self._timed = timed = _shared_timing(samples, settings)
        self._root = np.linalg.cholesky(timed[0].covariance) if timed else np.zeros((0, 0))
        members = []
        for place, sample in enumerate(samples):
            own = timed[place] if timed else None
            by_age = weighted_by_age(sample, None, own)
            further = own.mix @ self._root if own else np.zeros((len(by_age.used), 0))
            members.append(Member(by_age, further[by_age.used]))
        pooled = _Pooled.of([member.sample for member in members])
        self._cells, self._grid = pooled.sample.cells, Grid.of(pooled.sample.cells)
        by_age_alone = Fitting(
            baselines=settings.baselines,
            frailties=settings.frailties,
            frailty_variance=settings.frailty_variance,
        )
        laws = ranked_laws(fit_all(pooled.sample, by_age_alone, table))
        self._shapes = shapes(self._grid, self._cells, laws, table, held_variance(settings))
        first_age = float(self._cells.start.min())
        self._differences = Differences(self._grid, first_age, groups, pooled.deaths + 1)
        self._found = family_posterior(
            members,
            self._grid,
            Prior(self._grid, self._shapes, len(self._root)),
            self._differences,
            starting_curve(pooled.sample, self._grid, self._shapes) + pooled.log_levels[:, None],
        )

    def fits(self, order: Mapping[str, Sequence[str]]) -> list[Fit]:
        found, groups, size = self._found, self._groups, len(self._grid.ages)
        pairs = ranked_pairs(groups, order)
        means, strained = in_order(found, pairs, size), strains(found, pairs, size)
        # It takes the further unknowns to changes in the timing's coefficients.
        scale = np.eye(len(found.shared))
        scale[size:, size:] = self._root
        kept, timing = _main_errors(found), self._timing
        shared = (*self._of_timing(scale @ found.shared_error), *self._parameters)
        fits = []
        for place, sample in enumerate(self._samples):
            model = replace(self._grid.curve(means[place, :size]), timing=timing)
            covariance = scale @ found.covariance(place) @ scale.T
            strain, other = strained.get(place, (0.0, place))
            ties = FamilyTies(
                place=place,
                common_error=scale @ found.common_error(place) @ kept,
                cells=self._cells,
                curve=self._grid.curve(found.shared[:size]),
                heavier=tuple(groups[pair.heavier] for pair in pairs if pair.lighter == place),
                strain=strain,
                strained_by=groups[other],
            )
            fit = replace(
                Fit.unfitted(TOGETHER.name, sample),
                converged=True,
                model=model,
                covariance=(covariance + covariance.T) / 2,
                loglik=float(sample(model)),
                n_parameters=found.degrees_of_freedom(place) + len(self._root),
                parameters=shared,
                family=ties,
            )
            fits.append(fit)
        return fits

    @property
    def _timing(self) -> TimeEffects | None:
        if not self._timed:
            return None
        timing, moved = self._timed[0].timing, self._found.shared[len(self._grid.ages) :]
        return timing.with_vector(timing.vector + self._root @ moved)

    def _of_timing(self, errors: Array) -> list[Parameter]:
        coefficients = self._timing.coefficients if self._timing else {}
        spreads = np.linalg.norm(errors[len(self._grid.ages) :], axis=1).tolist()
        return [
            Parameter.normal(name, estimate, se)
            for (name, estimate), se in zip(coefficients.items(), spreads, strict=True)
        ]

    @property
    def _parameters(self) -> list[Parameter]:
        average, layers = self._found.average, [*self._differences.factors, "own"]
        names = [f"size_{layer}_{part}" for layer in layers for part in _PARTS]
        return [
            *shape_parameters(self._shapes, average.shape_weights, average.bend),
            *map(Parameter, names, self._found.sizes.tolist()),
        ]


def _shared_timing(
    samples: Sequence[CellSample | StrataSample], settings: Fitting
) -> list[TimedRisks]:
    """One trend, and one level for each shock year and select year, for the whole family."""
    timings = [sample.timing for sample in samples if sample.timing]
    if not timings:
        return []
    known = {name for timing in timings for name in timing.coefficients}
    timing = TimeEffects(
        {name: 0.0 for name in coefficients_for(settings) if name in known},
        year=max(timing.year or 0 for timing in timings) or None,
        select_period=settings.select_period,
        ages=(min(own.ages[0] for own in timings), max(own.ages[1] for own in timings)),
    )
    crude = _Pooled.of([sample.by_age for sample in samples]).sample.crude
    start = Model(Gompertz.starts(crude)[0], timing=timing)
    split = [x if isinstance(x, StrataSample) else StrataSample(x, Axes()) for x in samples]
    return timed_risks(split, start)


@dataclass(frozen=True, eq=False)
class _Pooled:
    """All the deaths by age, on exposure that is weighted by each group's level."""

    sample: CellSample
    deaths: Array
    log_levels: Array

    @classmethod
    @without_checks
    def of(cls, samples: Sequence[CellSample]) -> _Pooled:
        own = [sample.cells for sample in samples]
        spans = np.vstack([np.column_stack([x.middle, x.start, x.width, x.age]) for x in own])
        spans, cell = np.unique(spans, axis=0, return_inverse=True)
        group = np.repeat(np.arange(len(own)), [len(x.age) for x in own])
        deaths, exposure = np.hstack([x.deaths for x in own]), np.hstack([x.central for x in own])
        by_group, by_age = np.bincount(group, deaths), np.bincount(cell, deaths)
        levels = np.ones(len(own))
        for _ in range(10):
            worth = np.maximum(np.bincount(cell, exposure * levels[group]), 1e-9)
            levels = (by_group + 1) / (np.bincount(group, exposure * (by_age / worth)[cell]) + 1)
        _, start, width, age = spans.T
        cells = Cells(age, start, width, by_age, worth, worth + by_age / 2)
        dispersion = np.average([sample.dispersion for sample in samples], weights=by_group + 1)
        return cls(PoissonCells(cells, float(dispersion)), by_group, np.log(levels))


def _main_errors(found: FamilyPosterior) -> Array:
    """The directions among the common errors that move the groups' deaths the most."""
    moves = (design @ found.common_error(group) for group, design in enumerate(found.designs))
    _, axes = np.linalg.eigh(sum(own.T @ own for own in moves))
    return np.asarray(axes[:, ::-1][:, :_MOST_COMMON_ERRORS])
