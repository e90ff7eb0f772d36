"""A baseline and a frailty composed into the mortality of a population."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.checks import CHECKING, require_type, store, unchecked, without_checks
from frailgrad.models.effects import SCORE, Additive, Effects
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.laws import Baseline, Domain, Frailty, Law
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import TimeEffects, Timing
from frailgrad.settings.fitting import PROPORTIONAL

# A cumulative hazard that has underflowed is raised to this, where a frailty without a mean (the
# positive stable) still has one.
TINY = 1e-300
TIMING = "timing"
A_BASELINE = "a law with its parameters, such as `Gompertz(alpha=3e-5, beta=0.1)`"
A_FRAILTY = "a frailty with its parameters, such as `Gamma(variance=0.2)`"


@dataclass(frozen=True)
class Composite(ABC):
    """Several laws seen as one list of parameters with unique names: what a fit estimates.

    A subclass is a frozen dataclass that holds its laws as fields.
    """

    @abstractmethod
    def parts(self) -> dict[str, Law]:
        """The laws, by the name of the field that holds each."""

    def names(self) -> dict[str, tuple[str, str]]:
        """Each parameter's part and its name there. A name already taken gets its part's prefix."""
        names: dict[str, tuple[str, str]] = {}
        for part, law in self.parts().items():
            for own in law.domains():
                name = own
                while name in names:
                    name = f"{part}_{name}"
                names[name] = part, own
        return names

    def domains(self) -> dict[str, Domain]:
        domains = {part: law.domains() for part, law in self.parts().items()}
        return {name: domains[part][own] for name, (part, own) in self.names().items()}

    def values(self) -> dict[str, Any]:
        values = {part: law.values() for part, law in self.parts().items()}
        return {name: values[part][own] for name, (part, own) in self.names().items()}

    @cached_property
    def _layout(self) -> tuple[dict[str, Law], dict[str, tuple[str, str]]]:
        """Its `parts` and `names`, for a search that makes thousands of models from this one."""
        return self.parts(), self.names()

    @without_checks
    def with_values(self, values: Mapping[str, Any]) -> Self:
        changes: dict[str, dict[str, Any]] = {}
        parts, names = self._layout
        for name, value in values.items():
            part, own = names[name]
            changes.setdefault(part, {})[own] = value
        return replace(self, **{part: parts[part].with_values(changes[part]) for part in changes})

    def baseline_age(self, age: float, covariates: Mapping[str, Any]) -> Any:
        """The age at which the baselines are read for a life of this age and these covariates."""
        return age

    def centring(self, age: float) -> dict[str, Any]:
        """The baselines' `centring`, under the unique names."""
        shifts = {
            (part, own): shift
            for part, law in self.parts().items()
            if isinstance(law, Baseline)
            for own, shift in law.centring(age).items()
        }
        return {name: shifts[place] for name, place in self.names().items() if place in shifts}

    @abstractmethod
    def landmarks(self, ages: Array) -> Array:
        """Log hazards at `ages`, along the last axis: what the data pin down most firmly."""


@dataclass(frozen=True)
class Model(Composite, Mortality):
    """The mortality of a population whose lives have a baseline hazard times their own frailty.

    The methods describe the population, in which the frail die first.

    Args:
        baseline: The hazard of a life whose frailty is 1.
        frailty: The distribution of frailty at birth. By default there is none.
        effects: The coefficients of the covariates, and the form in which they act.
        covariates: The values of the life described. Those not given are zero.
        timing: Effects of calendar time and duration, which multiply the population's force. The
            methods give the ultimate rates at the timing's own date.

    Raises:
        InputError: If an argument is of the wrong kind, or a covariate has no effect or is not a
            finite number.

    Example:
        >>> from frailgrad.models.baselines import Gompertz
        >>> round(float(Model(Gompertz(alpha=3e-5, beta=0.1)).q(70)), 5)
        0.03401
    """

    baseline: Baseline
    frailty: Frailty = field(default_factory=NoFrailty)
    effects: Effects = field(default_factory=Effects)
    covariates: Mapping[str, Any] = field(default_factory=dict)
    timing: TimeEffects | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        require_type(self.baseline, "baseline", Baseline, A_BASELINE)
        require_type(self.frailty, "frailty", Frailty, A_FRAILTY)
        require_type(self.effects, "effects", Effects, "the `effects` of a fitted model")
        if self.timing is not None:
            require_type(self.timing, "timing", Timing, "the `timing` of a fitted model")
        store(self, covariates=self.effects.checked(self.covariates))

    @property
    def name(self) -> str:
        return model_name(self.baseline.name, self.frailty.name)

    @property
    def age_range(self) -> tuple[float, float]:
        return self.baseline.age_range

    @property
    def row_edges(self) -> tuple[float, ...]:
        return self.baseline.row_edges

    @property
    def jumps(self) -> tuple[float, ...]:
        return self.baseline.jumps

    @property
    def covariate_names(self) -> list[str]:
        return self.effects.covariate_names

    def parts(self) -> dict[str, Law]:
        parts = {"baseline": self.baseline, "frailty": self.frailty, "effects": self.effects}
        if self.timing:
            with unchecked():
                parts[TIMING] = Effects(self.timing.coefficients)
        return parts

    def with_values(self, values: Mapping[str, Any]) -> Self:
        model = super().with_values(values)
        if self.timing and isinstance(changed := model.timing, Effects):
            return replace(model, timing=replace(self.timing, coefficients=changed.coefficients))
        return model

    def given(self, covariates: Mapping[str, Any]) -> Self:
        """The mortality of lives with these covariate values."""
        checked = self.effects.checked(covariates)
        with unchecked():
            return replace(self, covariates=checked)

    @without_checks
    def scored(self, level: Any, slope: Any) -> Self:
        """The mortality of lives whose covariates times their effects come to this."""
        return replace(self, effects=self.effects.of_score(level, slope), covariates={SCORE: 1.0})

    def at_frailty_one(self) -> Model:
        """The mortality of lives whose frailty is known to be 1."""
        with unchecked():
            return Model(self.baseline, NoFrailty(), self.effects, self.covariates)

    def guarding(self, guarded: bool) -> Self:
        """This model with or without its guard against a negative hazard, if it needs one."""
        return replace(self, effects=self.effects.guarding(guarded))

    def negative_at(self, ages: Array) -> Array:
        """Whether the covariates make the hazard negative at each of these ages."""
        if not isinstance(self.effects, Additive):
            return np.zeros(np.shape(ages), bool)
        return self.effects.hazard(self.baseline, self._score(), ages) < 0

    @property
    def selects_from_birth(self) -> bool:
        """Whether the rates at an age depend on the hazard at all earlier ages."""
        return not isinstance(self.frailty, NoFrailty)

    def baseline_age(self, age: float, covariates: Mapping[str, Any]) -> Any:
        return self.effects.baseline_age(age, covariates)

    def individual_log_hazard(self, age: ArrayLike) -> Array:
        """The log hazard of a life whose frailty is 1."""
        if self._is_its_baseline:
            return self.baseline.log_hazard(np.asarray(age, float))
        return self.effects.log_hazard(self.baseline, self._score(), np.asarray(age, float))

    def individual_cumulative_hazard(self, age: ArrayLike) -> Array:
        """The cumulative hazard of a life whose frailty is 1."""
        if self._is_its_baseline:
            return self.baseline.cumulative_hazard(np.asarray(age, float))
        return self.effects.cumulative_hazard(self.baseline, self._score(), np.asarray(age, float))

    def individual_accrued(self, start: ArrayLike, end: ArrayLike) -> Array:
        """The hazard that a life whose frailty is 1 accrues between two ages."""
        start, end = np.asarray(start, float), np.asarray(end, float)
        return self.effects.accrued(self.baseline, self._score(), start, end)

    def selection(self, age: ArrayLike) -> Array:
        """The hazard, at frailty 1, whose survival has thinned out the frail by `age`."""
        return self.individual_cumulative_hazard(age)

    def log_hazard(self, age: ArrayLike) -> Array:
        if isinstance(self.frailty, NoFrailty):
            return self.individual_log_hazard(age)
        return self.individual_log_hazard(age) + self.frailty.log_mean(self._survived(age))

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        further = self.individual_accrued(given, age)
        if isinstance(self.frailty, NoFrailty):
            return -further
        return self.frailty.log_conditional(self.selection(given), further)

    def landmarks(self, ages: Array) -> Array:
        return self.log_hazard(ages)

    def mean_frailty(self, age: ArrayLike) -> Array:
        """The mean frailty of those alive at `age`."""
        return np.exp(self.frailty.log_mean(self._survived(age)))

    def frailty_variation(self, age: ArrayLike) -> Array:
        """The coefficient of variation of frailty among those alive at `age`."""
        zeroth, first, second = (self.frailty.log_moment(self._survived(age), k) for k in range(3))
        return np.sqrt(np.maximum(np.expm1((second - first) - (first - zeroth)), 0))

    def _survived(self, age: ArrayLike) -> Array:
        return np.maximum(self.selection(age), TINY)

    @property
    def _is_its_baseline(self) -> bool:
        """Whether the effects would leave a life of frailty 1 as it is."""
        return type(self.effects) is Effects and not self.covariates

    def _score(self) -> Any:
        return self.effects.score(self.covariates)


@dataclass(frozen=True)
class ClusterModel(Model):
    """The frailty belongs to a scheme or an employer, which does not die with its members.

    So a member's age says nothing about it. As a curve by age this is a cluster of frailty 1, and
    `for_life_aged` averages over the clusters.
    """

    @property
    def selects_from_birth(self) -> bool:
        return False

    def selection(self, age: ArrayLike) -> Array:
        return np.zeros(np.shape(age))

    def log_hazard(self, age: ArrayLike) -> Array:
        return self.individual_log_hazard(age)

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        return -self.individual_accrued(given, age)

    def for_life_aged(self, age: float) -> Mortality:
        return _Member(self.baseline, self.frailty, self.effects, self.covariates, age)


@dataclass(frozen=True)
class _Member(Model):
    """A member aged `age` of a cluster picked at random: frailty selects only from that age."""

    age: float = 0.0

    def selection(self, age: ArrayLike) -> Array:
        return self.individual_accrued(self.age, np.maximum(age, self.age))


def covariates_of(model: object) -> list[str]:
    """The covariates of any graduation. A table has none."""
    return model.covariate_names if isinstance(model, Mortality) else []


def effects_of(model: Any) -> list[str]:
    """The names of its covariates' coefficients, with those by age."""
    return list(model.effects.coefficients) if covariates_of(model) else []


def effect_form(model: object) -> str:
    """How the covariates of any graduation act."""
    return model.effects.form if isinstance(model, Model) else PROPORTIONAL


def with_covariates(model: Any, covariates: Mapping[str, Any] | None) -> Any:
    """The graduation for lives with these covariate values, which may be none."""
    return model.given(covariates) if covariates else model


def model_name(baseline: str, frailty: str) -> str:
    """`gompertz` without frailty, and `gompertz_gamma` with one."""
    return baseline if frailty == NoFrailty.name else f"{baseline}_{frailty}"


def plain_name(name: str) -> str:
    """A model's name as results give it: `gompertz_none` is `gompertz`."""
    return name.removesuffix(f"_{NoFrailty.name}")
