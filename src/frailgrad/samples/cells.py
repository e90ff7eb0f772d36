"""Deaths and exposure by age or by band of ages."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import gammaln, xlogy

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import DURATION, YEAR, Strata
from frailgrad.models.laws import Crude
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.samples.base import (
    Outline,
    SingleLife,
    pooled,
    require_deaths,
    rough_rates,
    select_period_of,
)

Split = Callable[[int], Strata]
_NODES, _WEIGHTS = leggauss(8)
# A band's first year is cut finer, for heavy mortality, and finer still if it begins at birth.
_FIRST_YEAR, _FROM_BIRTH = 4.0 ** -np.arange(1, 3), 4.0 ** -np.arange(1, 12)


class CentralRates:
    """The deaths that a law, a table or a smoother expects for a year of central exposure.

    In data by single ages it is mu at the middle of the year. In data that has bands it is the
    mean of mu over each cell's survivors: the share who die, over the time that they all live.
    """

    def __init__(self, cells: Cells) -> None:
        self._cells, self.banded = cells, bool(np.any(cells.width > 1))
        self._quadratures: dict[tuple[float, ...], tuple[Array, ...]] = {}

    @np.errstate(divide="ignore", invalid="ignore")
    def log(self, mortality: Mortality) -> Array:
        """ln of each cell's rate."""
        cells, jumps = self._cells, mortality.jumps
        if not self.banded:
            return self._at_middle(mortality)
        if jumps not in self._quadratures:
            self._quadratures[jumps] = self._quadrature(np.array(jumps))
        ages, starts, weights, firsts = self._quadratures[jumps]
        lived = np.add.reduceat(mortality.survival(ages, starts) * weights, firsts, axis=-1)
        return np.log(mortality.q(cells.start, cells.width) / lived)

    def _at_middle(self, mortality: Mortality) -> Array:
        """By age nearest birthday two rows of a table meet there, and their mean is taken."""
        middle = self._cells.middle
        log_rate = mortality.log_hazard(middle)
        if edges := mortality.row_edges:
            before = mortality.log_hazard(np.nextafter(middle, 0))
            mean = np.logaddexp(before, log_rate) - np.log(2)
            return np.where(np.isin(middle, edges), mean, log_rate)
        return log_rate

    def _quadrature(self, jumps: Array) -> tuple[Array, ...]:
        """Gauss-Legendre nodes, the start of each one's cell, weights, and each cell's first."""
        ages, weights = [], []
        for start, width in zip(self._cells.start, self._cells.width, strict=True):
            finer = _FIRST_YEAR if start else _FROM_BIRTH
            cuts = np.concatenate([np.arange(width + 1), finer, jumps - start])
            cuts = start + np.unique(np.clip(cuts, 0, width))
            half = np.diff(cuts)[:, None] / 2
            ages.append((cuts[:-1, None] + half * (_NODES + 1)).ravel())
            weights.append((half * _WEIGHTS).ravel())
        counts = np.array([len(nodes) for nodes in ages])
        starts, firsts = np.repeat(self._cells.start, counts), np.cumsum(counts) - counts
        return np.concatenate(ages), starts, np.concatenate(weights), firsts


class CellSample(SingleLife):
    """What the two likelihoods share. Each sees a model through one constant force a cell.

    `split` gives the cells' strata for a select period, where the data have any.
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
        """`log_force` for each row of some strata of these cells, at its own time and duration."""
        cell, log_force = strata.cell, self.log_force(model)
        if (timing := model.timing) is None:
            return log_force[..., cell]
        log_multiple = timing.log_multiple(self.cells.middle[cell], strata.time, strata.duration)
        if self.central_rates.banded:
            # Heavier mortality leaves a band's lives younger, so its rate rises by a little less.
            lag = 2 * (log_force - self.log_force(Rated(model, 0.5)) - np.log(2))
            log_multiple = log_multiple + lag[..., cell] * np.expm1(log_multiple)
        return np.asarray(log_force[..., cell] + log_multiple)

    def rate(self, log_force: Array, cell: Array | slice = slice(None)) -> Array:
        """The deaths that these forces, in these cells, give for a unit of exposure."""
        return np.exp(log_force)

    def rates(self, model: Mortality) -> Array:
        plain = self.rate(self.log_force(model))
        if model.timing is None:
            return plain
        strata = self.strata(model.timing.select_period).over((YEAR, DURATION))
        return pooled(strata, self.rate(self.log_force_in(strata, model), strata.cell), plain)

    def strata(self, select_period: int = 0) -> Strata:
        if select_period not in self._strata:
            strata = self._split(select_period) if self._split else Strata.by_age(self.cells)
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


class PoissonCells(CellSample):
    """Deaths are Poisson, with mean the central exposure times the central rate."""

    kind = "poisson"

    def __init__(self, cells: Cells, dispersion: float, split: Split | None = None) -> None:
        super().__init__(replace(cells, basis="central"), dispersion, split)
        self.at_mid_year = not self.central_rates.banded

    @cached_property
    def survived(self) -> Array:
        return self.cells.central[self.used]

    def loglik(self, log_force: Array) -> Array:
        # Measured from a perfect fit, so that large counts cost no digits.
        deaths, seen = self.deaths, self.deaths > 0
        log_expected = log_force + np.log(self.survived)
        log_ratio = log_expected[..., seen] - np.log(deaths[seen])
        misfit = (deaths[seen] * (np.expm1(log_ratio) - log_ratio)).sum(axis=-1)
        return self._perfect - misfit - np.exp(log_expected[..., ~seen]).sum(axis=-1)

    def slopes(self, log_force: Array) -> tuple[Array, Array]:
        expected = self.survived * np.exp(log_force)
        return self.deaths - expected, expected

    def check(self) -> None:
        if (unexposed := (self.cells.deaths > 0) & (self.cells.central <= 0)).any():
            raise InputError(
                f"Age {self.cells.age[unexposed][0]:g} has deaths but no exposure. Mend the "
                "exposure, or leave the age out with `ages`."
            )
        super().check()

    @cached_property
    def _perfect(self) -> float:
        deaths = self.deaths
        return float(np.sum(xlogy(deaths, deaths) - deaths - gammaln(deaths + 1)))


class BinomialCells(CellSample):
    """Deaths are binomial on the initial exposure, which need not be whole."""

    kind = "binomial"

    def __init__(self, cells: Cells, dispersion: float, split: Split | None = None) -> None:
        super().__init__(replace(cells, basis="initial"), dispersion, split)
        # The strata of a band have no initial exposure of their own.
        self._central = PoissonCells(cells, dispersion, split)
        # A band's initial exposure that was worked out from its central rate assumes that rate
        # throughout the band, so the model must be read in the same way.
        self._derived = cells.basis == "central" and self.central_rates.banded
        self._width = cells.width[self.used]

    def log_force(self, model: Mortality) -> Array:
        if self._derived:
            return super().log_force(model)
        start, width = self.cells.start, self.cells.width
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(-model.log_survival(start + width, start) / width)

    def rate(self, log_force: Array, cell: Array | slice = slice(None)) -> Array:
        return -np.expm1(-self.cells.width[cell] * np.exp(log_force))

    def rates(self, model: Mortality) -> Array:
        if model.timing and self.central_rates.banded:
            return self.rate(np.log(self._central.rates(model)))
        return super().rates(model)

    def split(self, model: Mortality) -> tuple[Strata, Array]:
        return self._central.split(model) if self.central_rates.banded else super().split(model)

    @cached_property
    def survived(self) -> Array:
        return np.maximum(self.cells.initial[self.used] - self.deaths, 0) * self._width

    def loglik(self, log_force: Array) -> Array:
        force = np.exp(log_force)
        dying = xlogy(self.deaths, -np.expm1(-self._width * force))
        surviving = self.survived * np.where(self.survived > 0, force, 0.0)
        return self._log_ways + (dying - surviving).sum(axis=-1)

    def slopes(self, log_force: Array) -> tuple[Array, Array]:
        force = np.exp(log_force)
        hazard = np.maximum(self._width * force, 1e-300)
        q = -np.expm1(-hazard)
        dying, surviving = self.deaths * hazard / q * np.exp(-hazard), self.survived * force
        return dying - surviving, dying * (hazard / q - 1) + surviving

    def check(self) -> None:
        if (excess := self.cells.deaths > self.cells.initial * (1 + 1e-9)).any():
            raise InputError(
                f"Age {self.cells.age[excess][0]:g} has more deaths than initial exposure, which a "
                "binomial cannot give. Set `likelihood: poisson`, or leave the age out with `ages`."
            )
        super().check()

    @cached_property
    def _log_ways(self) -> float:
        trials, survivors = self.cells.initial[self.used], self.survived / self._width
        ways = gammaln(trials + 1) - gammaln(self.deaths + 1) - gammaln(survivors + 1)
        return float(ways.sum())


def cell_sample(
    cells: Cells, kind: str = "auto", dispersion: float = 1.0, split: Split | None = None
) -> CellSample:
    """`auto` is Poisson on central exposure and binomial on initial."""
    kinds: dict[str, type[PoissonCells | BinomialCells]] = {
        "auto": PoissonCells if cells.basis == "central" else BinomialCells,
        PoissonCells.kind: PoissonCells,
        BinomialCells.kind: BinomialCells,
    }
    if kind not in kinds:
        raise InputError(
            f"`likelihood: {kind}` needs individual records, and these data are grouped by age. "
            "Use auto, poisson or binomial."
        )
    return kinds[kind](cells, dispersion, split)


def expected_deaths(mortality: Mortality, cells: Cells) -> Array:
    """Work out the deaths that a mortality expects, on the exposure that was observed.

    Args:
        mortality: A law or a table.
        cells: The exposure by age.

    Returns:
        The expected deaths in each cell, which are NaN where the mortality has no rate.
    """
    return cell_sample(cells).expected(mortality)
