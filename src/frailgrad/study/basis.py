"""The valuation basis, which closes a graduation, projects it and rates it.

The life table, the EPVs, the comparisons, the couples, the portfolio and `compare` all get a
life's mortality from here.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frailgrad.audit.oldest_ages import HUMAN_Q, too_light
from frailgrad.errors import InputError
from frailgrad.groups import Group
from frailgrad.models.closures import BLEND_YEARS, Logistic
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.models.table import Table
from frailgrad.samples.cells import cell_sample
from frailgrad.settings.stages import BasisSettings
from frailgrad.settings.study import Rating
from frailgrad.settings.valuation import LOGISTIC, NO_CLOSURE, WHERE_NEEDED
from frailgrad.study.closures import Closures
from frailgrad.study.projection import Projection
from frailgrad.study.records import DataDates
from frailgrad.study.scale import Scale
from frailgrad.study.standard import Standard


@dataclass(frozen=True, eq=False)
class ValuationBasis:
    """That of one population, made for the selected graduation that its `closures` continue."""

    group: Group
    closures: Closures
    projection: Projection
    standard: Standard | None
    settings: BasisSettings

    @classmethod
    def of(
        cls,
        group: Group,
        closures: Closures,
        dates: DataDates | None,
        standard: Standard | None,
        scale: Scale | None,
        settings: BasisSettings,
    ) -> ValuationBasis:
        base_year = standard.base_year if standard else settings.base_year
        projection = Projection.of(closures.fit, group, dates, scale, base_year, settings)
        return cls(group, closures, projection, standard, settings)

    def mortality(
        self,
        rates: Mortality,
        *,
        estimate: Mortality | None = None,
        closure: str | None = None,
        base_year: int | None = None,
        duration: float | None = None,
        cohort: bool = True,
    ) -> Mortality:
        """The rates, closed, moved to the valuation's date with its improvement, and rated.

        Args:
            rates: Those of the selected graduation, or draws of them.
            estimate: For draws, the rates that they were drawn about.
            closure: Another than the one that is valued.
            base_year: The year of rates that are not of the data's date.
            duration: The years since selection. By default, none if there are select years.
            cohort: Whether the rates go on improving as the life ages.
        """
        either = self.settings.closure == WHERE_NEEDED
        closed = self.closures.closed(rates, closure or self.closure, estimate, either)
        projected = self.projection.projected(closed, base_year, duration, cohort)
        rating = self.settings.rating
        if rating == Rating():
            return projected
        return Rated(projected, rating.multiple, rating.addition, rating.age_shift)

    def of_rival(self, rates: Mortality, duration: float | None = None) -> Mortality:
        """Another graduation of the same data, closed only if a closure is asked for by name."""
        closure = self.settings.closure if self.settings.replaces_oldest_ages else NO_CLOSURE
        return self.mortality(rates, closure=closure, duration=duration)

    def of_table(self, duration: float | None = None) -> Mortality:
        """The user's table, which is never closed."""
        assert self.standard is not None and self.table is not None
        year = self.standard.base_year
        return self.mortality(self.table, closure=NO_CLOSURE, base_year=year, duration=duration)

    @cached_property
    def table(self) -> Table | None:
        """The user's, as it was published. The audit reports a population that it lacks."""
        if self.standard is None:
            return None
        try:
            return self.standard.as_published(self.group)
        except InputError:
            return None

    @cached_property
    def closure(self) -> str:
        """The name of the closure that is valued."""
        closures, setting = self.closures, self.settings.closure
        if setting == WHERE_NEEDED:
            return LOGISTIC if self._needs_closing() else NO_CLOSURE
        if setting != NO_CLOSURE and setting not in closures.available:
            lacking = "the table has" if closures.available else "the data give"
            raise InputError(
                f"`closure: {setting}` starts at age {closures.age}, and {lacking} no rates to "
                "start it from. Change `closure_age`."
            )
        return setting

    @property
    def is_closed(self) -> bool:
        return self.closure != NO_CLOSURE

    @property
    def closed_unasked(self) -> bool:
        return self.is_closed and self.settings.closure == WHERE_NEEDED

    @property
    def assumption(self) -> str:
        """What an interval takes for granted at ages outside the data."""
        fit, age = self.closures.fit, self.closures.age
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
            own = " and ".join(f"{closures.typical.q(x):.2f} at {x}" for x in HUMAN_Q)
            yield (
                f"The graduation's own q of {own} is too low or too flat for human lives. "
                "`closure: law` keeps it."
            )
        sample = cell_sample(cells)
        rates = sample.rate(sample.log_force(closures.closed(closures.typical, self.closure)))
        expected = cells.exposure * rates
        replaced = (cells.start >= age) & np.isfinite(expected)
        if expected[replaced].sum() >= 1:
            yield (
                f"The closure expects {expected[replaced].sum():,.0f} deaths at the ages that it "
                f"replaces, and the data have {cells.deaths[replaced].sum():,.0f}."
            )

    def _needs_closing(self) -> bool:
        """Whether an average of laws is too light at the oldest ages, and the closure heavier."""
        closures, typical = self.closures, self.closures.typical
        if not closures.fit.method.averages_laws or LOGISTIC not in closures.available:
            return False
        last = max(HUMAN_Q)
        if not too_light(typical):
            return False
        return bool(closures.closed(typical, LOGISTIC).q(last) > typical.q(last))
