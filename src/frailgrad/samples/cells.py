"""Likelihoods of deaths and exposure by age."""

from __future__ import annotations

from dataclasses import fields, replace

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import gammaln, xlogy

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.models.mortality import Mortality
from frailgrad.samples.base import Outline, SingleLife, rough_rates

NODES, WEIGHTS = leggauss(8)


def log_central_rate(mortality: Mortality, cells: Cells) -> Array:
    """ln of the deaths expected for each year of central exposure, by cell.

    For a single year it is mu at the middle, or the mean of a table's two rows that meet there, as
    they do by age nearest birthday. A wider band's exposure lies towards its start, so there it is
    the mean of mu over the band's survivors.
    """
    at_middle = mortality.log_hazard(cells.middle)
    if edges := mortality.row_edges:
        before = mortality.log_hazard(np.nextafter(cells.middle, 0))
        with np.errstate(invalid="ignore"):
            mean = np.logaddexp(before, at_middle) - np.log(2)
        at_middle = np.where(np.isin(cells.middle, edges), mean, at_middle)
    wide = cells.width > 1
    if not wide.any():
        return at_middle
    start = np.repeat(cells.start[wide], len(NODES))
    ages = start + np.outer(cells.width[wide], (NODES + 1) / 2).ravel()
    shape = (*at_middle.shape[:-1], -1, len(NODES))
    alive = mortality.survival(ages, start).reshape(shape) * WEIGHTS
    dying = alive * mortality.hazard(ages).reshape(shape)
    with np.errstate(divide="ignore"):
        at_middle[..., wide] = np.log(dying.sum(axis=-1) / alive.sum(axis=-1))
    return at_middle


def expected_deaths(mortality: Mortality, cells: Cells) -> Array:
    """The deaths that `mortality` expects in each cell, on the exposure that was observed."""
    if cells.basis == "initial":
        return cells.initial * mortality.q(cells.start, cells.width)
    return cells.central * np.exp(log_central_rate(mortality, cells))


class Grouped(SingleLife):
    """What the two share. A cell with no exposure and no deaths says nothing, and is left out."""

    def __init__(self, cells: Cells, exposure: Array) -> None:
        self.outline = Outline.of(cells.middle, cells.deaths)
        used = (exposure > 0) | (cells.deaths > 0)
        columns = [f.name for f in fields(cells) if f.name != "basis"]
        self.cells = cells = replace(cells, **{c: getattr(cells, c)[used] for c in columns})
        self.observations = self.size = len(cells.age)
        youngest = float(np.minimum(cells.middle, cells.start + 0.5)[cells.deaths > 0][0])
        self.crude = rough_rates(cells.middle, cells.deaths, cells.central, youngest)


class PoissonLikelihood(Grouped):
    """Deaths are Poisson, with mean the central exposure times the central rate."""

    kind = "poisson"

    def __init__(self, cells: Cells) -> None:
        if (unexposed := (cells.deaths > 0) & (cells.central <= 0)).any():
            raise InputError(
                f"Age {cells.age[unexposed][0]:g} has deaths but no exposure. Mend the exposure, "
                "or leave the age out with `ages`."
            )
        super().__init__(cells, cells.central)
        deaths = self.cells.deaths
        self._constant = np.sum(xlogy(deaths, deaths) - deaths - gammaln(deaths + 1))

    def __call__(self, model: Mortality) -> Array:
        # Measured from a perfect fit, so that large counts cost no digits.
        deaths, exposure = self.cells.deaths, self.cells.central
        log_expected = log_central_rate(model, self.cells) + np.log(exposure)
        seen = deaths > 0
        log_ratio = log_expected[..., seen] - np.log(deaths[seen])
        misfit = (deaths[seen] * (np.expm1(log_ratio) - log_ratio)).sum(axis=-1)
        return self._constant - misfit - np.exp(log_expected[..., ~seen]).sum(axis=-1)


class BinomialLikelihood(Grouped):
    """Deaths are binomial on the initial exposure, which need not be whole."""

    kind = "binomial"

    def __init__(self, cells: Cells) -> None:
        if (excess := cells.deaths > cells.initial * (1 + 1e-9)).any():
            raise InputError(
                f"Age {cells.age[excess][0]:g} has more deaths than initial exposure, which a "
                "binomial cannot give. Set `likelihood: poisson`, or leave the age out with `ages`."
            )
        super().__init__(cells, cells.initial)
        deaths, trials = self.cells.deaths, self.cells.initial
        self._survivors = np.maximum(trials - deaths, 0)
        ways = gammaln(trials + 1) - gammaln(deaths + 1) - gammaln(self._survivors + 1)
        self._constant = ways.sum()

    def __call__(self, model: Mortality) -> Array:
        cells = self.cells
        log_p = model.log_survival(cells.start + cells.width, cells.start)
        surviving = self._survivors * np.where(self._survivors > 0, log_p, 0.0)
        return self._constant + (xlogy(cells.deaths, -np.expm1(log_p)) + surviving).sum(axis=-1)
