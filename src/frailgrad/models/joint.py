"""Two lives, each with its own baseline, whose frailties are shared or correlated."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.checks import CHECKING, checked_labels, require_flag, require_type, shown, store
from frailgrad.errors import InputError
from frailgrad.models.dependence import CorrelatedGamma, Deaths, Loads, Shared
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.laws import Baseline, Frailty, Law
from frailgrad.models.model import A_BASELINE, A_FRAILTY, TINY, Composite, Model
from frailgrad.models.mortality import Mortality

Ages = tuple[ArrayLike, ArrayLike]
LIVES = (0, 1)
ALONE: tuple[Deaths, Deaths] = ((True, False), (False, True))


@dataclass(frozen=True)
class JointModel(Composite):
    """The joint mortality of a couple. In its methods, a `life` is 0 or 1.

    Args:
        first: The first life's hazard at frailty 1.
        second: The second life's.
        frailty: The frailty that relates them, which acts from birth.
        labels: What to call the two lives.
        margins_kept: If true, `first` and `second` are the lives' own laws, and the frailty
            supplies only its copula.

    Raises:
        InputError: If an argument is of the wrong kind, or the two labels are the same.
    """

    first: Baseline
    second: Baseline
    frailty: Frailty | CorrelatedGamma = field(default_factory=NoFrailty)
    labels: tuple[str, str] = ("first", "second")
    margins_kept: bool = False

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        require_type(self.first, "first", Baseline, A_BASELINE)
        require_type(self.second, "second", Baseline, A_BASELINE)
        require_type(self.frailty, "frailty", Frailty | CorrelatedGamma, A_FRAILTY)
        require_flag(self.margins_kept, "margins_kept")
        store(self, labels=checked_labels(self.labels))

    @property
    def baselines(self) -> tuple[Baseline, Baseline]:
        return self.first, self.second

    @property
    def dependence(self) -> Shared | CorrelatedGamma:
        return Shared(self.frailty) if isinstance(self.frailty, Frailty) else self.frailty

    def parts(self) -> dict[str, Law]:
        return {"first": self.first, "second": self.second, "frailty": self.frailty}

    def names(self) -> dict[str, tuple[str, str]]:
        """A baseline's parameters end in the label of its life."""
        suffixes = [*(f"_{label}" for label in self.labels), ""]
        return {
            own + suffix: (part, own)
            for (part, law), suffix in zip(self.parts().items(), suffixes, strict=True)
            for own in law.domains()
        }

    def margin(self, life: int) -> Model:
        """One life's mortality when nothing is known of the partner, who may be dead."""
        _require_life(life)
        frailty = NoFrailty() if self.margins_kept else self.dependence.margin
        return Model(self.baselines[life], frailty)

    def with_partner(self, life: int, partner_age: ArrayLike) -> Mortality:
        """One life's mortality when the partner is known to have reached `partner_age`."""
        _require_life(life)
        return _Partnered(self, life, partner_age)

    def log_survival(self, ages: Ages, given: Ages = (0.0, 0.0)) -> Array:
        """ln of the chance that both reach `ages`, if both are alive at `given`."""
        entry, end = self.loads(given), self.loads(ages)
        return self.dependence.log_conditional(entry, (end[0] - entry[0], end[1] - entry[1]))

    def survival(self, ages: Ages, given: Ages = (0.0, 0.0)) -> Array:
        """The chance that both reach `ages`, if both are alive at `given`."""
        return np.exp(self.log_survival(ages, given))

    def log_hazard(self, life: int, ages: Ages) -> Array:
        """The log force of mortality of one life while both are alive at `ages`."""
        mean = self.dependence.log_mean(self.loads(ages), ALONE[life])
        return self.log_rate(life, ages[life]) + mean

    def relative_risk(self, ages: Ages) -> Array:
        """A(x, y): one life's force if the partner died at that age, over that if still alive."""
        loads, log_mean = self.loads(ages), self.dependence.log_mean
        risk = np.exp(log_mean(loads, (True, True)) - sum(log_mean(loads, one) for one in ALONE))
        # Under a frailty without a mean it grows without limit as the loads underflow.
        return np.where((np.maximum(*loads) <= TINY) & (risk > 1e15), np.inf, risk)

    def kendalls_tau(self) -> float:
        """Kendall's tau of the two ages at death, from birth. The parameters must be scalars."""
        return round(self.dependence.kendalls_tau(), 12) + 0.0

    def loads(self, ages: Ages) -> Loads:
        """The cumulative hazards on which the frailty acts."""
        return self._load(0, ages[0]), self._load(1, ages[1])

    def log_rate(self, life: int, age: ArrayLike) -> Array:
        """ln of the rate at which a life's load grows."""
        log_hazard = self.baselines[life].log_hazard(np.asarray(age, float))
        if self.margins_kept:
            return log_hazard - self.dependence.margin.log_mean(self._load(life, age))
        return log_hazard

    def landmarks(self, ages: Array) -> Array:
        hazards = (self.log_hazard(life, (ages, ages)) for life in LIVES)
        return np.concatenate(np.broadcast_arrays(*hazards), axis=-1)

    def _load(self, life: int, age: ArrayLike) -> Array:
        load = self.baselines[life].cumulative_hazard(np.asarray(age, float))
        if self.margins_kept:
            frailty: Any = self.dependence.margin
            if not hasattr(frailty, "inverse_laplace"):
                raise InputError(f"{frailty.name} needs an `inverse_laplace` to keep the margins.")
            load = frailty.inverse_laplace(-load)
        return np.maximum(load, TINY)


def _require_life(life: int) -> None:
    if life not in LIVES:
        raise InputError(f"`life` is 0 for the first life or 1 for the second, not {shown(life)}.")


@dataclass(frozen=True, eq=False)
class _Partnered(Mortality):
    couple: JointModel
    life: int
    partner_age: ArrayLike

    @property
    def age_range(self) -> tuple[float, float]:
        return self.couple.baselines[self.life].age_range

    def log_hazard(self, age: ArrayLike) -> Array:
        return self.couple.log_hazard(self.life, self._both(age))

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        return self.couple.log_survival(self._both(age), self._both(given))

    def _both(self, age: ArrayLike) -> Ages:
        return (self.partner_age, age) if self.life else (age, self.partner_age)
