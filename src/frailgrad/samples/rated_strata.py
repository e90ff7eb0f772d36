"""Deaths and exposure by age and by kind of life: covariates on grouped data, or by amounts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import without_checks
from frailgrad.experience.expose.splitting import Pieces
from frailgrad.experience.strata import (
    AMOUNTS,
    DURATION,
    KIND,
    MEASURES,
    SQUARES,
    YEAR,
    Strata,
    combinations,
    distinct_values,
)
from frailgrad.models.model import Model, covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import Timing
from frailgrad.samples.base import Likelihood, Lived, Outline, grid_of, multiples
from frailgrad.samples.lives import LivesSample
from frailgrad.samples.near_rows import NearRows
from frailgrad.samples.strata import StrataSample
from frailgrad.settings.fitting import PROPORTIONAL

_FEW_ROWS, _ROWS_AT_ONCE = 2000, 1 << 15


class RatedStrata(StrataSample):
    """The `fitted` rows are split by the distinct combinations of the covariates too."""

    _further_axes = (KIND,)

    @property
    def covariates(self) -> Mapping[str, Array]:
        """With a value for each kind of life."""
        return self.fitted.covariates

    @property
    def effects_by_age(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.fitted.effects_by_age

    @cached_property
    def means(self) -> dict[str, float]:
        return {name: float(x @ self._shares) for name, x in self.covariates.items()}

    @cached_property
    def _shares(self) -> Array:
        """Each kind's share of the exposure."""
        count = len(next(iter(self.covariates.values())))
        exposure = np.bincount(self.fitted.kind, self.fitted.rows.central, count)
        return np.asarray(exposure / exposure.sum())

    @cached_property
    def outline(self) -> Outline:
        columns, means = self.covariates.items(), self.means
        scales = {name: float((x - means[name]) ** 2 @ self._shares) ** 0.5 for name, x in columns}
        scales = {name: spread or 1.0 for name, spread in scales.items()}
        return replace(self._by_age.outline, scales=scales, means=means)

    def versions_around(self, model: Model) -> list[Likelihood]:
        if len(self.fitted.cell) < _FEW_ROWS or model.effects.form != PROPORTIONAL:
            return [self]
        return [self._near.around(model), self]

    @cached_property
    def _near(self) -> NearRows:
        return NearRows(
            self.fitted, self._by_age, self.rows, self.timing, self.age_effects().centres
        )

    @property
    def why_cells_are_not_ranked(self) -> str:
        return "It ignores the covariates, so it is not ranked."

    @without_checks
    def in_strata(self, model: Mortality | None = None) -> StrataSample:
        counted = self._counted
        strata = counted.strata(self._axes.select_period)
        if isinstance(model, Model) and covariates_of(model):
            strata = _worth(strata, np.exp(self._log_risks(strata, model)))
        strata = strata.over([YEAR, DURATION])
        return StrataSample(
            type(counted)(counted.cells, self.dispersion, lambda _: strata), self._axes, self.unit
        )

    def _log_risks(self, strata: Strata, model: Model) -> Array:
        """Each row's ultimate rate over that of the mean life."""
        typical = self._by_age.log_force(model.given(self.means))[strata.cell]
        return self._by_age.log_force_on(grid_of(strata), model, None) - typical

    def years_lived(self, timing: Timing | None, law: Model | None = None) -> Iterator[Lived]:
        """In a band of ages, heavier lives are younger. The `law` says how much that counts."""
        strata, used = self.fitted, self.rows.used
        years, variances = strata.rows.central * multiples(strata, timing), np.ones(len(used))
        variances[used] = self.rows.variances
        if law and self._by_age.central_rates.banded:
            middle, typical = self.cells.middle, law.given(self.means)
            at_middle = grid_of(strata).each(lambda own: own.log_hazard(middle), law)
            at_middle = at_middle - typical.log_hazard(middle)[strata.cell]
            in_band = self._by_age.log_force_in(strata, law) - np.log(multiples(strata, law.timing))
            years = years * np.exp(
                in_band - self._by_age.log_force(typical)[strata.cell] - at_middle
            )
        for first in range(0, len(years), _ROWS_AT_ONCE):
            own = slice(first, first + _ROWS_AT_ONCE)
            yield Lived(strata.kind[own], strata.cell[own], years[own], variances[own])

    def deaths_by_cell(self) -> Lived:
        strata = self.fitted
        dead = np.flatnonzero(strata.deaths)
        return Lived(strata.kind[dead], strata.cell[dead], strata.deaths[dead])


def _worth(strata: Strata, risks: Array) -> Strata:
    """With each row's central exposure multiplied by its risk."""
    sums = dict(strata.sums)
    for central, initial in (MEASURES[1:], AMOUNTS[1:], SQUARES):
        if central in sums:
            added = sums[central] * (risks - 1)
            sums[central], sums[initial] = sums[central] + added, sums[initial] + added
    return replace(strata, sums=sums)


@without_checks
def strata_by_kind(
    sample: LivesSample, columns: Mapping[str, Array], select_period: int | None
) -> Strata:
    """The lives' strata, split further by the distinct values of some of their columns.

    With no `select_period` they are by age and kind alone, which is quicker.
    """
    lives, cells = sample.lives, sample.cells
    kind, values = distinct_values(columns, len(lives.exit))
    pieces: Iterable[Pieces]
    if select_period is None:
        strata, pieces = Strata.by_age(cells), sample.spells_by_cell()
    else:
        strata, pieces = sample.strata(select_period), sample.spells_by_stratum(select_period)
    ends, parts = (cells.start + cells.width)[strata.cell], []
    for rows, stratum, start, end in pieces:
        died = lives.died[rows] & (end == lives.exit[rows])
        sizes = [1.0 * died, end - start, end - start + died * (ends[stratum] - end)]
        if lives.amount is not None:
            amount = lives.amount[rows]
            sizes += [*(x * amount for x in sizes), *(x * amount**2 for x in sizes[1:])]
        parts.append(_summed(stratum, kind[rows], sizes))
    stratum, kind, *sizes = map(np.concatenate, zip(*parts, strict=True))
    stratum, kind, *sizes = _summed(stratum, kind, sizes)
    return replace(
        strata,
        cell=strata.cell[stratum],
        sums=dict(zip([*MEASURES, *AMOUNTS, *SQUARES], sizes, strict=False)),
        levels={**{axis: x[stratum] for axis, x in strata.levels.items()}, KIND: kind},
        covariates=values,
        effects_by_age=tuple(lives.effects_by_age),
    )


def _summed(stratum: Array, kind: Array, sizes: list[Array]) -> list[Array]:
    first, row = combinations([stratum, kind])
    return [stratum[first], kind[first], *(np.bincount(row, x) for x in sizes)]
