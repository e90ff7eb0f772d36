"""The valuation basis, which closes a graduation, projects it and rates it.

The life table, the EPVs, the comparisons, the couples, the portfolio and `compare` all get a
life's mortality from here.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from frailgrad.audit.oldest_ages import HUMAN_Q, too_light
from frailgrad.errors import InputError
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group, listed_groups
from frailgrad.models.capped import Capped
from frailgrad.models.closures import BLEND_YEARS, Logistic
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.samples.base import Population
from frailgrad.samples.cells import cell_sample
from frailgrad.settings.stages import BasisSettings
from frailgrad.settings.study import Rating
from frailgrad.settings.valuation import INTO_TABLE, LOGISTIC, NO_CLOSURE, WHERE_NEEDED
from frailgrad.study.closures import Closures
from frailgrad.study.dates import date_of_rates
from frailgrad.study.projection import Projection
from frailgrad.study.standard import Standard
from frailgrad.valuation import contracts, status

_LEAST_YEARS_TOLD = 0.005


@dataclass(frozen=True, eq=False)
class ValuationBasis:
    """That of one population under one graduation: the `fit` of its `projection`.

    The `heavier` bases are those that the `order` puts above it, where they could fall below.
    """

    group: Group
    population: Population
    projection: Projection
    standard: Standard | None
    settings: BasisSettings
    is_selected: bool = True
    heavier: Sequence[ValuationBasis] = ()

    def mortality(
        self,
        rates: Mortality,
        *,
        estimate: Mortality | None = None,
        closure: str | None = None,
        duration: float = 0.0,
        cohort: bool = True,
    ) -> Mortality:
        """The rates, closed, moved to the valuation's date with its improvement, and rated.

        Args:
            rates: One life's under the graduation, or draws of them.
            estimate: For draws, the rates that they were drawn about.
            closure: Another than the one that is valued.
            duration: The years since selection.
            cohort: Whether the rates go on improving as the life ages.
        """
        projected = self._projected(rates, estimate, closure, duration, cohort)
        if self.heavier:
            projected = Capped(
                projected,
                [
                    one._projected(one.fit.model, None, closure, duration, cohort)
                    for one in self.heavier
                ],
                estimate and self._projected(estimate, None, closure, duration, cohort),
            )
        rating = self.settings.rating
        if rating == Rating():
            return projected
        return Rated(projected, rating.multiple, rating.addition, rating.age_shift)

    def _projected(
        self,
        rates: Mortality,
        estimate: Mortality | None,
        closure: str | None,
        duration: float,
        cohort: bool,
    ) -> Mortality:
        closure, either = closure or self.closure, self.settings.closure == WHERE_NEEDED
        if closure != NO_CLOSURE:
            rates = self.closures.closed(rates, closure, estimate, either)
        return self.projection.projected(rates, duration, cohort)

    @property
    def may_reorder(self) -> bool:
        """Whether it can change a family's order, which a trend or a logistic closure keeps."""
        has_scale = self.projection.improves and not self.projection.fitted
        return has_scale or INTO_TABLE in self.closures.available

    def on_order(self, age: float) -> Iterator[str]:
        """A warning if the `order` lowers the table, or the rates ahead of a life of this age."""
        unrated = replace(self, settings=self.settings.model_copy(update={"rating": Rating()}))
        rates = unrated.mortality(self.fit.model) if self.heavier else None
        first = rates.first_age_lowered(age) if isinstance(rates, Capped) else math.inf
        if first < self.settings.closing_age:
            assert rates is not None
            free = replace(unrated, heavier=()).mortality(self.fit.model)
            before, after = (
                contracts.annuity(status.life(own, age, self.settings.closing_age), 0) - 1
                for own in (free, rates)
            )
            if after - before < _LEAST_YEARS_TOLD:
                return
            yield (
                f"Some rates are lowered to keep the `order`, from age {first:g} in the life table "
                "or in later years. Its own closure or improvement would take them above those of "
                f"{listed_groups(one.group for one in self.heavier)}. That moves the expectation "
                f"of life at {age:g} from {before:.2f} to {after:.2f}."
            )

    def of_rival(self, fit: Fit) -> ValuationBasis:
        """The basis that the study would have if it selected another graduation, or the table.

        A rival without a trend takes that of the selected graduation. One without a date is taken
        to be of the data's.
        """
        own, data = self.projection, self.projection.data
        date = date_of_rates(fit, data, self.standard, self.settings.base_year)
        projection = replace(own, fit=fit, date=date or (data.centre if data else own.date))
        return replace(self, projection=projection, is_selected=False, heavier=())

    @property
    def fit(self) -> Fit:
        return self.projection.fit

    @cached_property
    def closures(self) -> Closures:
        date, age = self.projection.date, self.settings.closure_age
        return Closures.of(self.group, self.population, self.fit, date, self.standard, age)

    @cached_property
    def closure(self) -> str:
        """The name of the closure that is valued. A rival to which it cannot apply has none."""
        setting = self.settings.closure
        if setting == WHERE_NEEDED:
            return LOGISTIC if self._needs_closing() else NO_CLOSURE
        if setting == NO_CLOSURE or setting in self.closures.available:
            return setting
        if not self.is_selected:
            return NO_CLOSURE
        lacking = "the table has" if self.closures.available else "the data give"
        raise InputError(
            f"`closure: {setting}` starts at age {self.closures.age}, and {lacking} no rates to "
            "start it from. Change `closure_age`."
        )

    @property
    def is_closed(self) -> bool:
        return self.closure != NO_CLOSURE

    @property
    def closed_unasked(self) -> bool:
        return self.is_closed and self.settings.closure == WHERE_NEEDED

    @property
    def assumption(self) -> str:
        """What an interval takes for granted at ages outside the data."""
        fit, age = self.fit, self.closures.age
        if self.closed_unasked:
            return f"either the logistic closure from age {age} or the graduation holds"
        if self.is_closed:
            return f"the {self.closure} closure holds from age {age}"
        return fit.method.beyond_data.format(name=fit.name)

    def on_closure(self) -> Iterator[str]:
        """Sentences on the closure that is valued, if there is one."""
        if not self.is_closed:
            return
        closures = self.closures
        closure, age, cells = closures.available[self.closure], closures.age, closures.cells
        if isinstance(closure, Logistic):
            yield f"From age {age} a logistic closure replaces the graduation."
            yield f"Its logit of mu rises by {closure.slope:.3f} a year."
        else:
            yield f"From age {age} the rates blend into your table, over {BLEND_YEARS} years."
        if self.closed_unasked:
            own = " and ".join(f"{closures.guide.q(x):.2f} at {x}" for x in HUMAN_Q)
            whose = "shared curve's" if self.fit.family else "graduation's own"
            yield (
                f"The {whose} q of {own} is too low or too flat for human lives. "
                "`closure: law` keeps it."
            )
        sample = cell_sample(cells)
        rates = sample.rate(sample.log_force(closures.closed(closures.typical, self.closure)))
        expected = cells.exposure * rates
        replaced = (cells.start >= age) & np.isfinite(expected)
        if self.population.has_survivors and expected[replaced].sum() >= 1:
            yield (
                f"The closure expects {expected[replaced].sum():,.0f} deaths at the ages that it "
                f"replaces, and the data have {cells.deaths[replaced].sum():,.0f}."
            )

    def _needs_closing(self) -> bool:
        """Whether an average of laws is too light at the oldest ages, and the closure heavier."""
        if not self.fit.method.averages_laws or LOGISTIC not in self.closures.available:
            return False
        closures, guide, last = self.closures, self.closures.guide, max(HUMAN_Q)
        if not too_light(guide):
            return False
        return bool(closures.closed(guide, LOGISTIC).q(last) > guide.q(last))
