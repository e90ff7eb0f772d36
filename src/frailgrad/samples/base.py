"""The three questions that every kind of sample answers, so that no other code need ask its kind.

They are the log-likelihood of a model (`Likelihood`), and the deaths that it expects and the
mortality to be valued (`Population`).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import unchecked
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import DURATION, YEAR, Strata
from frailgrad.models.age_effects import AgeEffects, centres_of
from frailgrad.models.improvement import Published
from frailgrad.models.laws import Crude, Frailty
from frailgrad.models.model import Model, covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.models.timing import TimeEffects, Timing
from frailgrad.samples.central_rates import CentralRates
from frailgrad.samples.kind_grid import NO_NUDGE, KindGrid
from frailgrad.samples.levels import Unfitted

LANDMARKS = 24
Split = Callable[[int], Strata]
_GRIDS = WeakKeyDictionary[Strata, KindGrid]()


@dataclass(frozen=True, eq=False)
class Outline:
    """Where the data's information lies: the `ages` that split the `deaths` into equal shares.

    `scales` holds the standard deviation of each covariate, and `means` its mean.
    """

    ages: Array
    deaths: float
    scales: dict[str, float] = field(default_factory=dict)
    means: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls, ages: Array, deaths: Array, covariates: Mapping[str, Array] | None = None
    ) -> Outline:
        """From the deaths at each of some ascending ages."""
        shares = (np.arange(LANDMARKS) + 0.5) / LANDMARKS
        columns = (covariates or {}).items()
        return cls(
            ages[np.searchsorted(np.cumsum(deaths), shares * deaths.sum())],
            float(deaths.sum()),
            {name: float(np.std(x)) or 1.0 for name, x in columns},
            {name: float(np.mean(x)) for name, x in columns},
        )

    @cached_property
    def centre(self) -> float:
        return float(np.mean(self.ages))


class Lived(NamedTuple):
    """Some `rows` of a sample's covariates, a `cell` of each, and its years or its deaths there.

    By amounts, `variances` are those of the rows' claims over the Poisson variance.
    """

    rows: Array
    cell: Array
    size: Array
    variances: Array | float = 1.0


class Likelihood(ABC):
    """The log-likelihood of a model, on data given once."""

    accuracy = 1e-3
    """How far it may be from the exact sum at a model, and still stand in for it there."""

    local = False
    """Whether it holds only near certain effects, so that only the sample itself can check it."""

    @property
    @abstractmethod
    def size(self) -> int:
        """About how many ages one evaluation visits, which bounds the draws taken at once."""

    @abstractmethod
    def __call__(self, model: Any) -> Array:
        """One value for scalar parameters, and (draws,) for parameters of shape (draws, 1)."""


class Population(ABC):
    """The lives that one life table describes. A `model` is a fitted one, or a given table."""

    cells: Cells
    """Their deaths and exposure by age, on the exposure that the likelihood uses."""

    unit: float | None = None
    """The amount that counts as one in `cells`, if they are weighted by amounts."""

    at_mid_year = False
    """Whether a year of age is judged by the force of mortality at its middle alone."""

    has_survivors = True
    """If not, `cells` hold only the time that the dead lived, and give no rates."""

    why_too_thin = ""
    """Why no test can accept a graduation, for another reason than too few deaths."""

    unfitted: Sequence[Unfitted] = ()
    """The study's covariates and levels whose effects these lives cannot show."""

    @abstractmethod
    def rates(self, model: Any) -> Array:
        """The deaths expected in each cell for a unit of exposure."""

    @abstractmethod
    def strata(self, select_period: int = 0) -> Strata:
        """Their deaths and exposure on every axis, with at least the select years kept apart."""

    @abstractmethod
    def split(self, model: Any) -> tuple[Strata, Array]:
        """The strata that this model needs, and their expected deaths for a unit of exposure."""

    def expected(self, model: Any) -> Array:
        return self.cells.exposure * self.rates(model)

    def valued(self, model: Any) -> Mortality:
        """The mortality of one of these lives."""
        return model

    def describe(self, model: Any) -> str:
        """Whose mortality `valued` is, where a reader could be in doubt."""
        if self.covariates and not covariates_of(model):
            return "It describes all the lives together, whatever their covariates."
        return ""

    @property
    def covariates(self) -> Mapping[str, Array]:
        return {}

    @property
    def means(self) -> dict[str, float]:
        """Those of the covariates."""
        return {name: float(x.mean()) for name, x in self.covariates.items()}

    def has_one_rate(self, model: Any) -> bool:
        """Whether all these lives of one age have the same rate."""
        return not (self.covariates and covariates_of(model))

    def parameters_by_age(self, model: Any, count: float, fixed: Collection[str]) -> float:
        """How many of a fit's `count` parameters were fitted to these lives' deaths by age."""
        return count


class Sample(Likelihood):
    """What a model is fitted to. Making one is cheap and never fails; `check` comes before a fit.

    `dispersion` is the variance ratio allowed for. The log-likelihood is not divided by it.
    """

    kind: ClassVar[str]
    """Only fits of one kind can be ranked together."""

    observations: int
    """The sample size in the BIC."""

    dispersion: float

    needs_a_law = ""
    """Why only a law can be fitted to these data, and not the default graduation, if that is so."""

    @property
    @abstractmethod
    def populations(self) -> Sequence[Population]:
        """One for each life table."""

    @property
    @abstractmethod
    def outline(self) -> Outline: ...

    @abstractmethod
    def check(self) -> None:
        """Raise InputError if no model can be fitted."""

    def versions(self, model: Any) -> list[Likelihood]:
        """Ways to compute the likelihood for such a model, from the quickest to the most exact.

        A maximum found on one is accepted only if the next agrees there.
        """
        return [self]

    def versions_around(self, model: Any) -> list[Likelihood]:
        """The `versions` for a search that is at this model. Some may be `local`."""
        return self.versions(model)

    def robust(self, covariance: Array, moved: Callable[[Array], Any]) -> Array:
        """The covariance of a fit, if the inverse information is not it.

        `moved` gives the model after each of some steps in the covariance's coordinates.
        """
        return covariance

    def why_spurious(self, model: Any) -> str:
        """Why a maximum at `model` is an artefact of how the data were recorded, if it is."""
        return ""


class SingleLife(Sample, Population):
    """A sample with one baseline and one life table."""

    model_type: type[Model] = Model

    timing: TimeEffects | None = None
    """The trend, shock years and select effects that are to be fitted, at zero."""

    effects_by_age: tuple[str, ...] = ()
    """The covariates whose effects change with age."""

    def age_effects(self) -> AgeEffects:
        """Those that are to be fitted, at zero."""
        cells = self.cells
        ages = float(cells.start[0]), float(cells.start[-1] + cells.width[-1])
        effects = AgeEffects.at_zero(self.covariates, self.effects_by_age, ages)
        return replace(
            effects, centres=centres_of(self.effects_by_age, self.covariates, self.means)
        )

    @property
    def populations(self) -> Sequence[Population]:
        return [self]

    @property
    @abstractmethod
    def crude(self) -> Crude:
        """What the baselines start from."""

    @property
    @abstractmethod
    def by_age(self) -> CellSample:
        """The sample of `cells` alone, which is all that a smoother sees."""

    def frailty_for(self, named: type[Frailty]) -> type[Frailty]:
        """The frailty that is fitted when the settings name this one. It may raise InputError."""
        return named

    def in_strata(self, model: Mortality | None = None) -> Any:
        """The `StrataSample` of a sample that has a `timing`: by age, year and duration.

        Lives with covariates are weighted by their risk under the `model`.
        """
        raise NotImplementedError

    @abstractmethod
    def stepped_loglik(self, table: Mortality) -> float:
        """The log-likelihood of a table that was graduated from `cells` alone."""

    @property
    def why_cells_are_not_ranked(self) -> str:
        """Why a graduation of `cells` alone cannot be ranked with the laws, if it cannot."""
        return ""


class CellSample(SingleLife):
    """Deaths and exposure by age, to which every `SingleLife` can be reduced.

    Its likelihoods see a model through one constant force a cell. `split` gives the cells'
    strata for a select period, where the data have any.
    """

    variances: Array | float = 1.0
    """The variance of each used cell's deaths over the likelihood's, before over-dispersion."""

    def __init__(self, cells: Cells, dispersion: float, split: Split | None = None) -> None:
        self.cells, self.dispersion = cells, dispersion
        self._split, self._strata = split, dict[int, Strata]()
        self.central_rates = CentralRates(cells)
        # A cell with no exposure and no deaths says nothing, and is left out.
        self.used = (cells.exposure > 0) | (cells.deaths > 0)
        self.deaths, self.observations = cells.deaths[self.used], int(self.used.sum())

    def log_force(self, model: Mortality) -> Array:
        """ln of the constant force that stands for the model in each cell."""
        return self.central_rates.log(model)

    def log_force_in(self, strata: Strata, model: Mortality) -> Array:
        """`log_force` for each row of strata of these cells, at its own covariates and time."""
        log_multiple = None
        if timing := model.timing:
            age = self.cells.middle[strata.cell]
            log_multiple = timing.log_multiple_in_data(age, strata.time, strata.duration)
        return self.log_force_on(grid_of(strata), model, log_multiple)

    def log_force_on(
        self,
        grid: KindGrid,
        model: Mortality,
        log_multiple: Array | None,
        nudge: tuple[float, float] = NO_NUDGE,
    ) -> Array:
        """`log_force` for each row of the grid, with its own covariates and its own multiple."""
        log_force = grid.each(self.log_force, model, nudge)
        if log_multiple is None:
            return log_force
        if self.central_rates.banded:
            # Heavier mortality leaves a band's lives younger, so its rate rises by a little less.
            halved = grid.each(lambda own: self.log_force(Rated(own, 0.5)), model, nudge)
            lag = 2 * (log_force - halved - np.log(2))
            log_multiple = log_multiple + lag * np.expm1(log_multiple)
        return np.asarray(log_force + log_multiple)

    def rate(self, log_force: Array, cell: Array | slice = slice(None)) -> Array:
        """The deaths that these forces, in these cells, give for a unit of exposure."""
        return np.exp(log_force)

    def rates(self, model: Mortality) -> Array:
        plain = self.rate(self.log_force(model))
        if model.timing is None and not covariates_of(model):
            return plain
        strata = self.strata(select_period_of(model))
        if not (strata.covariates and covariates_of(model)):
            strata = strata.over((YEAR, DURATION))
        return pooled(strata, self.rate(self.log_force_in(strata, model), strata.cell), plain)

    def strata(self, select_period: int = 0) -> Strata:
        if select_period not in self._strata:
            strata = self._split(select_period) if self._split else Strata.by_age(self.cells)
            with unchecked():
                self._strata[select_period] = replace(strata, cells=self.cells)
        return self._strata[select_period]

    def split(self, model: Mortality) -> tuple[Strata, Array]:
        strata = self.strata(select_period_of(model))
        return strata, self.rate(self.log_force_in(strata, model), strata.cell)

    @property
    @abstractmethod
    def survived(self) -> Array:
        """The years known to have been survived in each used cell."""

    @abstractmethod
    def loglik(self, log_force: Array) -> Array:
        """The log-likelihood of these forces in the used cells."""

    @abstractmethod
    def slopes(self, log_force: Array) -> tuple[Array, Array]:
        """Each used cell's score and information: the derivatives of `loglik`."""

    def __call__(self, model: Mortality) -> Array:
        return self.loglik(self.log_force(model)[..., self.used])

    @property
    def by_age(self) -> CellSample:
        return self

    def stepped_loglik(self, table: Mortality) -> float:
        return float(self(table))

    def check(self) -> None:
        require_deaths(self.deaths)

    @property
    def size(self) -> int:
        return len(self.used) * (50 if self.central_rates.banded else 1)

    @cached_property
    def outline(self) -> Outline:
        return Outline.of(self.cells.middle, self.cells.deaths)

    @cached_property
    def crude(self) -> Crude:
        cells, used = self.cells, self.used
        youngest = float(np.minimum(cells.middle, cells.start + 0.5)[cells.deaths > 0][0])
        return rough_rates(cells.middle[used], self.deaths, cells.central[used], youngest)


def grid_of(strata: Strata) -> KindGrid:
    if strata not in _GRIDS:
        _GRIDS[strata] = KindGrid(strata.cells, strata.cell, strata.kind, strata.covariates)
    return _GRIDS[strata]


def timing_of(model: object) -> Timing | None:
    return model.timing if isinstance(model, Mortality) else None


def fitted_timing(model: object) -> Timing | None:
    """A table's own select rates and scale are given, and were not fitted."""
    timing = timing_of(model)
    return None if isinstance(timing, Published) else timing


def select_period_of(model: object) -> int:
    return timing.select_period if (timing := timing_of(model)) else 0


def multiples(strata: Strata, timing: Timing | None) -> Array:
    """The factor on the force for each row's time and duration."""
    if timing is None:
        return np.ones(len(strata.cell))
    age = strata.cells.middle[strata.cell]
    return np.exp(timing.log_multiple_in_data(age, strata.time, strata.duration))


@np.errstate(invalid="ignore")
def pooled(strata: Strata, rates: Array, if_empty: Array) -> Array:
    """The mean rate at each age, over its exposure. Leading axes are draws."""
    exposure = strata.rows.exposure
    expected = strata.at_each_age(np.where(exposure > 0, exposure * rates, 0))
    total = strata.at_each_age(exposure)
    return np.where(total > 0, expected / total, if_empty)


def require_deaths(deaths: Array) -> None:
    if not np.sum(deaths) > 0:
        raise InputError(
            "There are no deaths, so no mortality can be fitted. Check which values mark a "
            "death, or widen `ages` or `period`."
        )


def rough_rates(age: Array, deaths: Array, exposure: Array, youngest: float) -> Crude:
    """The straight line through the log crude rates, weighted by deaths."""
    centre = float(np.average(age, weights=deaths))
    # The ridge keeps the slope at 0 when every death is at one age.
    offset, slope = age - centre, 0.0
    spread = np.average(offset**2, weights=deaths) + 1e-6 * centre**2
    seen = (deaths > 0) & (exposure > 0)
    if seen.any():
        log_rate = np.log(deaths[seen] / exposure[seen])
        slope = float(np.average(offset[seen] * log_rate, weights=deaths[seen]) / spread)
    slope = float(np.clip(slope, -50 / centre, 50 / centre))
    rate = float(deaths.sum() / np.sum(exposure * np.exp(np.minimum(slope * offset, 50))))
    return Crude(centre, rate, slope, youngest)
