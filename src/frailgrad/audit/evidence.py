"""All that a verdict rests on, and the rule that turns it into an outcome."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from scipy import special

from frailgrad.audit.axes import AxisTest
from frailgrad.audit.battery import TESTS, Result
from frailgrad.audit.deviations import Deviations
from frailgrad.experience.strata import YEAR
from frailgrad.settings.audit import Auditing

Outcome = Literal["accepted", "rejected", "too_thin"]
Results = dict[str, Result]

_LEAST_DEATHS = 100
_LEAST_DF = 3
_NOISELESS = 1 - 1e-6
_OF_SIZE = {"chi_square", "deviance"}
_OF_TOTALS = {"cumulative_deviations", "kolmogorov_smirnov"}


def closeness(chi_square: Result) -> float:
    """The chance of a worse fit. A simulated p-value is too coarse to tell how near 1 that is."""
    if chi_square.p_value == 1:
        return float(special.chdtrc(chi_square.df, chi_square.statistic))
    return chi_square.p_value


@dataclass(frozen=True, eq=False)
class Evidence:
    """`left_out` says which ages could not be compared, if any.

    `run` gives the `results` again for the same groups with another variance ratio.
    """

    groups: Deviations
    results: Results
    n_parameters: float
    estimated_dispersion: float
    settings: Auditing
    run: Callable[[Deviations], Results]
    axes: Sequence[AxisTest] = ()
    left_out: str = ""
    outlying_years: Callable[[], dict[int, float]] = dict
    """Finds the excess of each single year that stands out."""
    last_year: int | None = None

    @cached_property
    def rejecting(self) -> list[str]:
        """The tests that reject the graduation."""
        return self._rejecting(self.results)

    @property
    def outcome(self) -> Outcome:
        if self.rejecting:
            return "rejected"
        few_groups = len(self.groups) - self.n_parameters < _LEAST_DF
        return "too_thin" if few_groups or self.few_deaths else "accepted"

    @property
    def rejected_by_age(self) -> bool:
        return any(name in TESTS for name in self.rejecting)

    @property
    def level_is_the_main_fault(self) -> bool:
        beyond_chance = float((self.groups.z**2).sum()) - len(self.groups)
        mostly_level = beyond_chance / 2 < self.groups.total().z[0] ** 2 < math.inf
        return bool(mostly_level and self.rejected_by_age and self.failed("cumulative_deviations"))

    @property
    def departures(self) -> list[AxisTest]:
        """The tests on other axes than age that reject it."""
        return [test for test in self.axes if test.name in self.rejecting]

    @property
    def few_deaths(self) -> bool:
        return bool(self.groups.expected.sum() / self.groups.dispersion < _LEAST_DEATHS)

    @property
    def overdispersed(self) -> bool:
        """Whether deaths vary from one age to the next by more than chance explains."""
        # Overlapping second differences carry about half a degree of freedom each.
        df = len(self.groups) / 2
        return bool(special.chdtrc(df, df * self.estimated_dispersion) < 0.05)

    @cached_property
    def only_scatter(self) -> bool:
        """Whether it is rejected only for over-dispersion that is not allowed for."""
        unallowed = self.outcome == "rejected" and self.groups.dispersion <= 1
        return (
            unallowed and self.overdispersed and not self.rejected_with(self.estimated_dispersion)
        )

    @cached_property
    def years_apart(self) -> dict[int, float]:
        """The `outlying_years`, if a test by year fails."""
        fails = any(test.axis == YEAR and self.failed(test.name) for test in self.axes)
        return self.outlying_years() if fails else {}

    def failed(self, *names: str) -> list[str]:
        """Those of the named tests, or of all, that fail."""
        counted = filter(self.counts, names or self.results)
        return [name for name in counted if not self.results[name].passed]

    def counts(self, name: str) -> bool:
        """Whether a test could be run, and means something."""
        return self.results[name].passed is not None and name not in self.meaningless

    @cached_property
    def meaningless(self) -> set[str]:
        return self._meaningless(self.results)

    def _meaningless(self, results: Results) -> set[str]:
        """Deaths that hold no noise leave tiny deviations by age, whose patterns mean nothing."""
        if not closeness(results["chi_square"]) > _NOISELESS:
            return set()
        return set(TESTS) - _OF_SIZE - (set() if self.n_parameters else _OF_TOTALS)

    def rejected_with(self, dispersion: float) -> bool:
        return bool(self._rejecting(self.run(self.groups.allowing(dispersion, estimated=True))))

    def _rejecting(self, results: Results) -> list[str]:
        """Bonferroni's rule with weights: half the level for chi-square, half among the rest."""
        names = [*TESTS, *(test.name for test in self.axes if test.decisive)]
        p_values = {n: results[n].p_value for n in names if not math.isnan(results[n].p_value)}
        half, others = self.settings.significance / 2, len(set(p_values) - {"chi_square"})
        meaningless = self._meaningless(results)
        return [
            name
            for name, p_value in p_values.items()
            if p_value < (half if name == "chi_square" else half / others)
            and name not in meaningless
        ]
