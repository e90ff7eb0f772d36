"""How far actual over expected deaths on a standard table can be believed, and the blend."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from frailgrad.errors import InputError
from frailgrad.fitting.result import Fit, Parameter
from frailgrad.intervals import Z95
from frailgrad.models.improvement import Published
from frailgrad.models.table import Table
from frailgrad.samples.base import Population, Sample
from frailgrad.settings.fitting import Credibility
from frailgrad.settings.methods import BLEND

LIMITED_FLUCTUATION, BUHLMANN = BLEND.names
_ROUNDS = 50


@dataclass(frozen=True)
class Deaths:
    """Deaths or claims at the ages that a table covers, and those that it expects.

    At a true ratio m, their variance is `dispersion` (m `size` `expected` - m**2 `squares`). `size`
    is the mean square of the expected claims over their mean, and 1 by lives. `squares` is the sum
    of each life's squared expected claim on initial exposure, and 0 on central.
    """

    actual: float
    expected: float
    squares: float = 0.0
    dispersion: float = 1.0
    size: float = 1.0

    @classmethod
    def of(
        cls, population: Population, table: Table, dispersion: float, by_amounts: bool = False
    ) -> Deaths:
        strata, rates = population.split(table)
        rated, (actual, exposure, squared) = np.isfinite(rates), strata.weighted(by_amounts)
        rates = np.where(rated, rates, 0)
        if not (expected := float(exposure @ rates)) > 0:
            raise InputError("The table has no rate at any age that the experience covers.")
        squares = float(squared @ rates**2) if strata.cells.basis == "initial" else 0.0
        size = float(squared @ rates) / expected
        return cls(float(actual @ rated), expected, squares, dispersion, size)

    @classmethod
    def total(cls, groups: Sequence[Deaths]) -> Deaths:
        expected = np.array([group.expected for group in groups])
        return cls(
            sum(group.actual for group in groups),
            float(expected.sum()),
            sum(group.squares for group in groups),
            float(np.average([group.dispersion for group in groups], weights=expected)),
            float(np.average([group.size for group in groups], weights=expected)),
        )

    @property
    def ratio(self) -> float:
        return self.actual / self.expected

    def variance(self, ratio: float) -> float:
        """That of actual over expected, if its true value is `ratio`."""
        deaths = max(ratio * self.size * self.expected - ratio**2 * self.squares, 0.0)
        return self.dispersion * deaths / self.expected**2


@dataclass(frozen=True)
class Blend:
    """The experience has the weight `credibility`, and the ratio `complement` has the rest.

    `doubt` is the variance of the true ratio about the complement. `common_doubt` is the part of
    that which is the complement's own error, and so is the same for all a study's groups.
    """

    method: str
    deaths: Deaths
    credibility: float
    complement: float
    doubt: float
    common_doubt: float = 0.0

    @property
    def ratio(self) -> float:
        return self.credibility * self.deaths.ratio + (1 - self.credibility) * self.complement

    @property
    def variance(self) -> float:
        """The mean squared error of `ratio`."""
        own = self.deaths.variance(self.ratio)
        return self.credibility**2 * own + (1 - self.credibility) ** 2 * self.doubt


def limited_fluctuation(deaths: Deaths, settings: Credibility) -> Blend:
    """The square-root rule, against the table as it stands."""
    allowed = settings.credibility_tolerance * deaths.ratio
    error = ndtri((1 + settings.credibility_probability) / 2) * deaths.variance(deaths.ratio) ** 0.5
    credibility = float(allowed / max(error, allowed)) if allowed else 0.0
    doubt = settings.credibility_spread**2
    return Blend(LIMITED_FLUCTUATION, deaths, credibility, 1.0, doubt, doubt)


def buhlmann(deaths: Deaths, settings: Credibility) -> Blend:
    """One portfolio, among others whose true ratios spread about 1."""
    return _greatest_accuracy(deaths, 1.0, settings.credibility_spread**2)


def buhlmann_straub(groups: Sequence[Deaths], settings: Credibility) -> list[Blend]:
    """Each group against the blended ratio of them all, with their spread estimated by moments."""
    total = Deaths.total(groups)
    whole = buhlmann(total, settings)
    if len(groups) == 1:
        return [whole]
    shares = np.array([group.expected for group in groups]) / total.expected
    noise = np.array([group.variance(total.ratio) for group in groups])
    seen = shares @ (np.array([group.ratio for group in groups]) - total.ratio) ** 2
    spread = max(float((seen - (shares * (1 - shares)) @ noise) / (1 - shares @ shares)), 0.0)
    blends = [_greatest_accuracy(group, whole.ratio, spread) for group in groups]
    # The groups' own departures move their total too, so it shows their mean less exactly.
    common = whole.variance + whole.credibility**2 * spread * float(shares @ shares)
    return [replace(blend, doubt=spread + common, common_doubt=common) for blend in blends]


def blended_table(sample: Sample, population: Population, table: Table, blend: Blend) -> Fit:
    """The multiple of the table's force of mortality that expects the blended deaths."""
    multiple, wanted = blend.ratio, blend.ratio * blend.deaths.expected
    blank = replace(Fit.unfitted(blend.method, sample), likelihood="credibility")
    if not wanted:
        return blank.failed("The blended ratio is 0.")
    for _ in range(_ROUNDS):
        model = _multiplied(table, multiple)
        step = wanted / Deaths.of(population, model, 1.0, bool(population.unit)).expected
        if abs(step - 1) < 1e-10:
            break
        multiple *= step
    else:
        return blank.failed("No multiple of the table expects the blended deaths.")
    error = math.sqrt(blend.variance) / blend.ratio
    lower, upper = (multiple * math.exp(z * error) for z in (-Z95, Z95))
    return replace(
        blank,
        converged=True,
        model=model,
        covariance=np.full((1, 1), error**2),
        common_variance=(1 - blend.credibility) ** 2 * blend.common_doubt / blend.variance,
        n_parameters=blend.credibility,
        parameters=(
            Parameter("ratio", multiple, multiple * error, lower, upper),
            Parameter("credibility", blend.credibility),
        ),
    )


def _multiplied(table: Table, multiple: float) -> Table:
    """An improvement of q depends on the level of the rates, so the timing is told of it."""
    force, timing = multiple * table.force, table.timing
    if isinstance(timing, Published):
        timing = replace(timing, table=replace(timing.table, force=force))
    return replace(table, force=force, timing=timing)


def _greatest_accuracy(deaths: Deaths, complement: float, spread: float) -> Blend:
    credibility = spread / (spread + deaths.variance(complement)) if spread else 0.0
    return Blend(BUHLMANN, deaths, credibility, complement, spread)
