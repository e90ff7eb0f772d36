"""The shapes that the default graduation averages: laws, and the user's standard table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import expit

from frailgrad.arrays import Array
from frailgrad.experience.samples import Cells
from frailgrad.fitting.auto.grid import Grid
from frailgrad.fitting.result import Fit
from frailgrad.fitting.search.coordinates import Coordinates
from frailgrad.models.frailties import Gamma, NoFrailty
from frailgrad.models.model import effects_of, model_name, with_covariates
from frailgrad.models.table import Table
from frailgrad.settings.methods import TABLE

_VARIANCES = (0.0, 0.1, 0.2)
# Makeham's constant, as a share of the Gompertz term at _PIVOT.
_CONSTANTS, _PIVOT = (0.0, 0.015, 0.05, 0.17), 60.0
# The yearly rise of ln mu in adults, and how much it differs between populations.
_SLOPE, _SLOPE_SPREAD = 0.1, 0.02
_TILT_SPREAD = 0.008
# How far a fitted law's parameter may move its log rates, as a root mean square over the deaths.
_LAW_SPREAD = 0.3
_FITTED_SHARE = 0.25
_LEAST_COVERED = 0.9


@dataclass(frozen=True, eq=False)
class Shape:
    """Log forces on the grid, and the `moves` (ages by moves) that they may make.

    Each move is by a standard normal amount, and the level is free besides. `weight` is the
    shape's chance before the data are seen.
    """

    name: str
    log_force: Array
    moves: Array
    weight: float = 1.0


@np.errstate(all="ignore")
def shapes(
    grid: Grid, cells: Cells, laws: Sequence[Fit], table: Table | None, variance: float | None
) -> list[Shape]:
    """The laws share half the weight if there is a table that covers the deaths, and else all.

    A frailty `variance` that is given is the only one tried beside 0.
    """
    variances = _VARIANCES if variance is None else sorted({0.0, variance})
    family = [_childhood(grid, cells, shape) for shape in _family(grid, cells, variances)]
    fitted = [_childhood(grid, cells, shape) for fit in laws for shape in _fitted(grid, cells, fit)]
    standard = list(_standard(grid, cells, table, family[0])) if table else []
    parts = (family, 1 - _FITTED_SHARE), (fitted, _FITTED_SHARE), (standard, 1.0)
    return [replace(shape, weight=share / len(part)) for part, share in parts for shape in part]


def _family(grid: Grid, cells: Cells, variances: Sequence[float]) -> Iterator[Shape]:
    """Gompertz and Makeham with gamma frailty: mu = c + g / (1 + g variance / slope).

    A few set values of c and of the variance stand for their whole range. Estimated freely, they
    would follow the noise of a small experience.
    """
    middle = cells.start + np.minimum(cells.width, 10) / 2 - _PIVOT
    level = math.log(cells.deaths.sum() / (cells.central @ np.exp(_SLOPE * middle)))
    prior, longest = np.diag([1e-3, _SLOPE_SPREAD**-2]), np.array([1, 0.03])
    for variance, constant in product(variances, _CONSTANTS):
        point = np.array([level, _SLOPE])
        for _ in range(8):  # Fisher scoring. A rough fit will do, since the moves finish it.
            force, slopes = _gamma_makeham(point, middle, variance, constant)
            expected = cells.central * force
            information = (slopes.T * expected) @ slopes + prior
            score = (cells.deaths - expected) @ slopes - [0, (point[1] - _SLOPE) / _SLOPE_SPREAD**2]
            point += np.linalg.solve(information, score).clip(-longest, longest)
        force, slopes = _gamma_makeham(point, grid.points - _PIVOT, variance, constant)
        frailty = Gamma.name if variance else NoFrailty.name
        yield Shape(
            model_name("makeham" if constant else "gompertz", frailty),
            np.log(force) + slopes[:, 1] * (_SLOPE - point[1]),
            slopes[:, 1:] * _SLOPE_SPREAD,
        )


def _gamma_makeham(point: Array, age: Array, variance: float, share: float) -> tuple[Array, Array]:
    """The force, and the derivatives of its logarithm by the level and the slope in `point`."""
    constant, line = share * np.exp(point[0]), np.exp(point[0] + point[1] * age)
    survivors = 1 / (1 + line * variance / _SLOPE)
    force, rising = constant + line * survivors, line * survivors**2
    return force, np.column_stack([constant + rising, rising * age]) / force[:, None]


def _fitted(grid: Grid, cells: Cells, fit: Fit) -> Iterator[Shape]:
    """One of the study's laws, unless it repeats a smaller law or lacks rates at some age."""
    if any(math.isnan(p.se) and not p.fixed for p in fit.parameters):
        return
    assert fit.outline is not None
    model = with_covariates(fit.model, fit.outline.means)
    coordinates = Coordinates(model, fit.outline, [*fit.fixed, *effects_of(model)])
    point, h = coordinates.point(model), 1e-5
    up, down = (coordinates.model(point + step * np.eye(len(point))) for step in (h, -h))
    slopes = (up.log_hazard(grid.points) - down.log_hazard(grid.points)).T / (2 * h)
    log_force = model.log_hazard(grid.points)
    if np.isfinite(log_force).all() and np.isfinite(slopes).all():
        weights = np.interp(grid.points, cells.middle, cells.deaths / cells.width, 0, 0) + 1e-12
        weights /= weights.sum()
        slopes -= weights @ slopes
        # The least of the principal directions is the level, which the centring has removed.
        sizes, axes = np.linalg.eigh((slopes.T * weights) @ slopes)
        moves = slopes @ (axes[:, 1:] / np.sqrt(np.maximum(sizes[1:], 1e-12)))
        yield Shape(fit.name, log_force, moves * _LAW_SPREAD)


def _standard(grid: Grid, cells: Cells, table: Table, law: Shape) -> Iterator[Shape]:
    """The table with a tilt. Where it has no rates, it runs parallel to `law`."""
    rated = np.isfinite(np.log(table.force))
    starts, ends, log_force = table.edges[:-1][rated], table.edges[1:][rated], np.log(table.force)
    covered = np.isfinite(table.log_hazard(cells.middle))
    if rated.sum() < 2 or cells.deaths[covered].sum() < _LEAST_COVERED * cells.deaths.sum():
        return
    middles = (starts + ends) / 2
    gap = log_force[rated] - grid.curve(law.log_force).log_hazard(middles)
    later = ends > grid.ages[1]
    adult = np.interp(grid.points, middles[later], gap[later])
    tilt = (grid.points - np.average(cells.middle, weights=cells.deaths)) * _TILT_SPREAD
    yield Shape(TABLE.name, law.log_force + np.where(grid.infant, gap[0], adult), tilt[:, None])


def _childhood(grid: Grid, cells: Cells, shape: Shape) -> Shape:
    """A law with room for what it lacks, as far as the data reach those ages.

    That is a peak in infancy, a fall through the first years, a step up in the late teens, and a
    hump of accidents at about 21.
    """
    age, first = grid.points, cells.start[cells.central > 0][0]
    moves = [
        move
        for move, until in (
            (3.0 * grid.infant, grid.ages[1]),
            (2.0 * np.exp(-age / 2), 10),
            (1.0 * expit((16.5 - age) / 1.5), 20),
            (0.5 * np.exp(-((np.log(age / 21) / 0.25) ** 2) / 2), 28),
        )
        if first < until
    ]
    return replace(shape, moves=np.column_stack([shape.moves, *moves]))
