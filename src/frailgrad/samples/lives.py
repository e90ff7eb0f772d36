"""Individual lives who die independently, each conditioned on being alive at entry."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import xlogy

from frailgrad.arrays import Array
from frailgrad.checks import require_type, unchecked
from frailgrad.errors import InputError
from frailgrad.experience.expose.exposure import exposure_by_age
from frailgrad.experience.expose.splitting import SINGLE_YEARS, Pieces, Splitter
from frailgrad.experience.samples import Cells, Lives
from frailgrad.experience.strata import Strata
from frailgrad.models.effects import Additive
from frailgrad.models.laws import Crude
from frailgrad.models.model import Model, covariates_of, effect_form, effects_of, with_covariates
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import Timing
from frailgrad.samples.base import (
    CellSample,
    Likelihood,
    Lived,
    Outline,
    SingleLife,
    multiples,
    pooled,
    require_deaths,
    rough_rates,
    select_period_of,
    timing_of,
)
from frailgrad.samples.cells import PoissonCells
from frailgrad.samples.condense import CHUNK, Exposed, condensed, kinds_of
from frailgrad.samples.covariate_nodes import on_covariate_nodes
from frailgrad.samples.expansion import Design
from frailgrad.samples.negative_hazards import negative_in_data
from frailgrad.samples.risk_scores import RiskScores
from frailgrad.settings.fitting import PROPORTIONAL

Hazards = Callable[[Array, Array, Array], Array]
"""The hazard that the lives in some rows accrue, each from its own start to its own end."""

_NO_TIME = 1e-9
# Lives are cut into strata afresh for each model if keeping the pieces could take over 200 MB.
_MOST_YEARS_KEPT = 2e6
_FEW_LIVES, _FEW_KINDS = 400, 12


class LivesSample(SingleLife):
    """The likelihood is the sum of ln mu at each death and ln S from each entry to its exit.

    `cells` are the lives' deaths and exposure by age: by default, by age last birthday.
    """

    kind = "lives"

    def __init__(self, lives: Lives, dispersion: float = 1.0, cells: Cells | None = None) -> None:
        require_lives(lives)
        self.lives, self.effects_by_age = lives, tuple(lives.effects_by_age)
        self.observations, self.dispersion, self._cells = len(lives.exit), dispersion, cells
        self._versions: dict[tuple[float, ...], list[Likelihood]] = {}
        self._on_nodes: dict[tuple[float, ...], list[Likelihood]] = {}
        self._scores: dict[tuple[float, ...], RiskScores] = {}
        self._exposed: dict[tuple[float, ...], Exposed] = {}
        self._splitters: dict[int, Splitter] = {}
        # Each model is kept, so that no other can take its id.
        self._splits: dict[tuple[int, int], tuple[Any, Array]] = {}
        self._spells: dict[int, list[Pieces]] = {}

    # The log-likelihood.

    def __call__(self, model: Any) -> Array:
        total = np.zeros(())
        for start in range(0, self.observations, CHUNK):
            part = self.lives.take(slice(start, start + CHUNK))
            dead = part.take(part.died)
            alive = with_covariates(model, part.covariates).log_survival(part.exit, part.entry)
            dying = with_covariates(model, dead.covariates).log_hazard(dead.exit)
            total = total + alive.sum(axis=-1) + dying.sum(axis=-1)
        return total

    def versions(self, model: Model) -> list[Likelihood]:
        if not model.effects.is_a_multiple:
            return self._for_any_effects(model)
        if model.jumps not in self._versions:
            self._versions[model.jumps] = [*condensed(self.lives, model.jumps), self]
        return self._versions[model.jumps]

    def _for_any_effects(self, model: Model) -> list[Likelihood]:
        if isinstance(model.effects, Additive) and model.effects.guarded:
            return [self]  # Nodes cannot tell whether one of the lives has a negative hazard.
        if model.jumps not in self._on_nodes:
            self._on_nodes[model.jumps] = [*on_covariate_nodes(self.lives, model.jumps), self]
        return self._on_nodes[model.jumps]

    def versions_around(self, model: Model) -> list[Likelihood]:
        if self._few_kinds or not model.effects.is_a_multiple:
            return self.versions(model)
        if model.jumps not in self._scores:
            self._scores[model.jumps] = RiskScores(self.lives, self.design, model.jumps)
        return [*self._scores[model.jumps].versions_around(model), self]

    @cached_property
    def design(self) -> Design:
        return Design(self.lives, self.outline)

    @cached_property
    def _few_kinds(self) -> bool:
        """Whether it is quicker to sum over each kind of life than over a grid of risk."""
        if not self.covariates or self.observations < _FEW_LIVES:
            return True
        most = _FEW_KINDS + self.observations // 25_000
        return kinds_of(list(self.covariates.values()), most) is not None

    def stepped_loglik(self, table: Mortality) -> float:
        cells = self.cells
        force = np.where(cells.central > 0, table.hazard(cells.middle), 0)
        return float(np.sum(xlogy(cells.deaths, force) - cells.central * force))

    def why_spurious(self, model: Model) -> str:
        return negative_in_data(model, self.lives) or self._spike(model)

    def _spike(self, model: Model) -> str:
        """A density can be made as high as one likes by spikes at rounded ages."""
        ages, deaths = self._whole_ages
        if effect_form(model) != PROPORTIONAL:
            model = model.given(self.outline.means)
        density = model.log_hazard(ages) + model.log_survival(ages, ages - 0.5)
        gain = np.nansum(deaths * (density - np.log(model.q(ages - 0.5))))
        if not 2 + 0.01 * deaths.sum() < gain < np.inf:
            return ""
        return (
            f"The ages at death are whole numbers, and a spike at one of them adds {gain:.0f} to "
            "the log-likelihood. Give exact ages, or set `likelihood: poisson`."
        )

    # The expected deaths.

    def rates(self, model: Any) -> Array:
        """Every life's own hazard, over the time that it spent in the cell."""
        if self.has_one_rate(model) and not timing_of(model):
            return self._shared_rates(model)
        strata, rates = self.split(model)
        return pooled(strata, rates, self.by_age.rates(self.valued(model)))

    def strata(self, select_period: int = 0) -> Strata:
        return self._splitter(select_period).strata

    def split(self, model: Any, select_period: int = 0) -> tuple[Strata, Array]:
        select_period = max(select_period, select_period_of(model))
        strata = self.strata(select_period)
        if self.has_one_rate(model):
            rates = self._shared_rates(model)[..., strata.cell]
        else:
            if (key := (id(model), select_period)) not in self._splits:
                self._splits[key] = model, self._life_by_life(model, select_period)
            rates = self._splits[key][1]
        return strata, rates * multiples(strata, timing_of(model))

    @np.errstate(invalid="ignore")
    def _shared_rates(self, model: Any) -> Array:
        """For lives who all have one rate at one age, before any trend or select effect."""
        # Tables that differ only beyond the data, or at the edges of its cells, share one.
        cells = self.cells
        edges = np.union1d(cells.start, cells.start + cells.width)
        jumps = tuple(x for x in np.setdiff1d(model.jumps, edges) if edges[0] < x < edges[-1])
        if jumps not in self._exposed:
            self._exposed[jumps] = Exposed(self.lives, cells, jumps)
        exposed, by_age = self._exposed[jumps], self.by_age
        rates = exposed.hazard(model) / np.maximum(exposed.time, _NO_TIME)
        if_empty = by_age.rate(by_age.log_force(self.valued(model)))
        return np.where(exposed.time > _NO_TIME, rates, if_empty)

    def has_one_rate(self, model: Any) -> bool:
        return not covariates_of(model)

    def parameters_by_age(self, model: Any, count: float, fixed: Collection[str]) -> float:
        return count - len(effects_of(model))

    def _hazards(self, model: Any) -> Hazards:
        def hazards(rows: Array, start: Array, end: Array) -> Array:
            return -model.given(self._covariates_in(rows)).log_survival(end, start)

        return hazards

    def _covariates_in(self, rows: Array) -> dict[str, Array]:
        return {name: x[rows] for name, x in self.covariates.items()}

    @np.errstate(invalid="ignore")
    def _life_by_life(self, model: Any, select_period: int) -> Array:
        """Each stratum's hazard over its time."""
        hazards, size = self._hazards(model), len(self.strata(select_period).cell)
        hazard, time = np.zeros((2, size))
        for rows, stratum, start, end in self.spells_by_stratum(select_period):
            hazard += np.bincount(stratum, hazards(rows, start, end), size)
            time += np.bincount(stratum, end - start, size)
        return np.asarray(hazard / np.maximum(time, 1e-300))

    def spells_by_stratum(self, select_period: int) -> Iterable[Pieces]:
        """Some rows, the stratum that each is in, and the ages at which it enters and leaves it."""
        if select_period not in self._spells:
            if self.cells.central.sum() > _MOST_YEARS_KEPT:
                return self._cut(select_period)
            self._spells[select_period] = list(self._cut(select_period))
        return self._spells[select_period]

    def _cut(self, select_period: int) -> Iterator[Pieces]:
        splitter = self._splitter(select_period)
        for rows, key, start, exit in splitter.pieces():
            for own, cell, entered, left in self._by_cell(start, exit):
                yield rows[own], splitter.row_of(key[own], cell), entered, left

    def spells_by_cell(self) -> Iterator[Pieces]:
        """The same for cells."""
        for first in range(0, self.observations, CHUNK):
            part = slice(first, first + CHUNK)
            for own, cell, start, end in self._by_cell(
                self.lives.entry[part], self.lives.exit[part]
            ):
                yield own + first, cell, start, end

    def years_lived(self, timing: Timing | None) -> Iterator[Lived]:
        if timing is None:
            for rows, cell, start, end in self.spells_by_cell():
                yield Lived(rows, cell, end - start)
            return
        strata = self.strata(timing.select_period)
        factors = multiples(strata, timing)
        for rows, stratum, start, end in self.spells_by_stratum(timing.select_period):
            yield Lived(rows, strata.cell[stratum], (end - start) * factors[stratum])

    def deaths_by_cell(self) -> Lived:
        dead = np.flatnonzero(self.lives.died)
        cell = np.searchsorted(self.cells.start[1:], self.lives.exit[dead])
        return Lived(dead, cell, np.ones(len(dead)))

    def _by_cell(self, start: Array, exit: Array) -> Iterator[Pieces]:
        """Every spell is walked through its cells, one in each pass."""
        rows, bounds = np.arange(len(start)), np.append(self.cells.start[1:], np.inf)
        cell = np.searchsorted(bounds, start, side="right")
        while len(going := np.flatnonzero(exit > start)):
            rows, start, exit, cell = rows[going], start[going], exit[going], cell[going]
            end = np.minimum(exit, bounds[cell])
            yield rows, cell, start, end
            start, cell = end, cell + 1

    def _splitter(self, select_period: int) -> Splitter:
        years = max(select_period, SINGLE_YEARS)
        if years not in self._splitters:
            self._splitters[years] = Splitter(self.lives, self.cells, years)
        return self._splitters[years]

    # The data.

    def check(self) -> None:
        lives = self.lives
        if (at_birth := lives.died & (lives.exit == 0)).any():
            raise InputError(
                f"Life {np.argmax(at_birth) + 1} enters at 0 and leaves at 0 by death, which no "
                "force of mortality allows. Give its exact age at death."
            )
        if lives.died.any() and not (lives.exit > lives.entry).any():
            raise InputError("Every life leaves at the age it enters, so there is no exposure.")
        require_deaths(lives.died)

    @property
    def size(self) -> int:
        return self.observations

    @property
    def covariates(self) -> Mapping[str, Array]:
        return self.lives.covariates

    @cached_property
    def cells(self) -> Cells:  # type: ignore[override]
        if self._cells is not None:
            return self._cells.with_basis("central")
        lives = self.lives.take(self.lives.exit > self.lives.entry)
        table = exposure_by_age(lives.entry, lives.exit, lives.died)
        with unchecked():
            return Cells.of(table["age"], table["deaths"], table["central_exposure"])

    @property
    def by_age(self) -> CellSample:
        return PoissonCells(self.cells, self.dispersion, self.strata)

    @property
    def why_cells_are_not_ranked(self) -> str:
        lives, cells = self.lives, self.cells
        if lives.covariates:
            return "It ignores the covariates, so it is not ranked."
        totals = np.sum(lives.died), np.sum(lives.exit - lives.entry)
        if not np.allclose(totals, (cells.deaths.sum(), cells.central.sum()), rtol=1e-9, atol=0):
            return "Its deaths and exposure are not those of the lives, so it is not ranked."
        return ""

    @cached_property
    def outline(self) -> Outline:
        return Outline.of(self._at_death, np.ones(len(self._at_death)), self.covariates)

    @cached_property
    def crude(self) -> Crude:
        entry, exit, at_death = self.lives.entry, self.lives.exit, self._at_death
        # A thinned sample gives exposure that is good enough for starting values.
        thin = slice(None, None, len(exit) // 5000 + 1)
        edges = np.unique([entry.min(), *self.outline.ages[1::2], exit.max()])
        lived = np.minimum(exit[thin, None], edges[1:]) - np.maximum(entry[thin, None], edges[:-1])
        exposure = np.maximum(lived, 0).sum(axis=0) * thin.step
        deaths = np.diff(np.searchsorted(at_death, edges[1:], side="right"), prepend=0)
        return rough_rates((edges[:-1] + edges[1:]) / 2, deaths, exposure, float(at_death[0]))

    @cached_property
    def _at_death(self) -> Array:
        return np.sort(self.lives.exit[self.lives.died])

    @cached_property
    def _whole_ages(self) -> tuple[Array, Array]:
        """The deaths by age if all ages at death are whole numbers, and otherwise none."""
        ages = self._at_death
        return np.unique(ages[:0] if (ages % 1).any() else ages, return_counts=True)


def require_lives(lives: object) -> None:
    require_type(lives, "lives", Lives, "individual records, as from `Lives(entry, exit, died)`")
