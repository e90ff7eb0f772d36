"""Deaths and exposure by age or by band of ages."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import gammaln, xlogy

from frailgrad.arrays import Array
from frailgrad.checks import require_type
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import Strata
from frailgrad.models.fitted import MortalityOrFit, mortality_of
from frailgrad.models.mortality import Mortality
from frailgrad.samples.base import (
    CellSample,
    Split,
)


class PoissonCells(CellSample):
    """Deaths are Poisson, with mean the central exposure times the central rate."""

    kind = "poisson"

    def __init__(self, cells: Cells, dispersion: float, split: Split | None = None) -> None:
        super().__init__(cells.with_basis("central"), dispersion, split)
        self.at_mid_year = not self.central_rates.banded

    @cached_property
    def survived(self) -> Array:
        return self.cells.central[self.used]

    def __call__(self, model: Mortality) -> Array:
        if self.observations == len(self.used):
            return self.loglik(self.log_force(model))
        return super().__call__(model)

    def loglik(self, log_force: Array) -> Array:
        # Measured from a perfect fit, so that large counts cost no digits.
        log_survived, seen, deaths, log_deaths = self._constants
        log_expected = log_force + log_survived
        log_ratio = log_expected[..., seen] - log_deaths
        loglik = self._perfect - (deaths * (np.expm1(log_ratio) - log_ratio)).sum(axis=-1)
        if len(deaths) == len(seen):
            return loglik
        return loglik - np.exp(log_expected[..., ~seen]).sum(axis=-1)

    @cached_property
    def _constants(self) -> tuple[Array, Array, Array, Array]:
        """ln of the exposure, which cells have deaths, those deaths, and their logarithms."""
        seen = self.deaths > 0
        return np.log(self.survived), seen, self.deaths[seen], np.log(self.deaths[seen])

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
        super().__init__(cells.with_basis("initial"), dispersion, split)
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


def expected_deaths(mortality: MortalityOrFit, cells: Cells) -> Array:
    """Work out the deaths that a mortality expects, on the exposure that was observed.

    Args:
        mortality: A fit, a law or a table. A fit gives the rates of `Fit.mortality()`: the
            reference life's ultimate rates, in the last year of any trend.
        cells: The exposure by age.

    Returns:
        The expected deaths in each cell, which are NaN where the mortality has no rate.

    Raises:
        InputError: If an argument is of the wrong kind.
    """
    require_type(cells, "cells", Cells, "`Cells`, as from `Cells.of(age, deaths, exposure)`")
    return cell_sample(cells).expected(mortality_of(mortality))
