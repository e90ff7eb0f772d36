"""Annuities and assurances on a couple, dependent against independent."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.checks import number, pair_of_numbers, whole_number
from frailgrad.errors import InputError
from frailgrad.intervals import limits
from frailgrad.models.fitted import Fitted, checked_draws, model_of
from frailgrad.models.joint import LIVES, JointModel
from frailgrad.models.mortality import Mortality
from frailgrad.settings.valuation import CLOSING_AGE, Valuation
from frailgrad.valuation.contracts import terms_on
from frailgrad.valuation.interest import Interest, YieldCurve
from frailgrad.valuation.life_tables import checked_settings
from frailgrad.valuation.payments import Contract, depending_on, present_value
from frailgrad.valuation.schedules import Terms, annuity_payments, assurance_payments
from frailgrad.valuation.status import (
    Status,
    joint_life,
    last_survivor,
    life,
    require_status,
    surviving,
    valued_ages,
)

Bases = Sequence[Callable[[Mortality], Mortality]]
_YEARS_BEYOND, _FINE_STEP = 20, 1 / 24


@dataclass(frozen=True)
class Couple:
    """The statuses of two lives who are both alive today. `Couple.aged` makes them from a model.

    Args:
        first: The status that holds while the first life is alive.
        second: The same for the second life.
        both: The joint-life status.

    Raises:
        InputError: If an argument is not a status.
    """

    first: Status
    second: Status
    both: Status

    def __post_init__(self) -> None:
        for name in ("first", "second", "both"):
            require_status(getattr(self, name), name)

    @classmethod
    def aged(
        cls,
        model: JointModel | Fitted,
        ages: tuple[float, float],
        closing_age: int = CLOSING_AGE,
        bases: Bases | None = None,
    ) -> Couple:
        """Each life's prospects allow for the news that the partner, too, is alive today.

        `bases` put each life's mortality on a basis, such as one with improvement. The copula of
        the two lifetimes stays as it was.
        """
        model = model_of(model, "model", JointModel)
        ages, closing_age = pair_of_numbers(ages, "ages"), whole_number(closing_age, "closing_age")
        alone = [model.with_partner(who, ages[1 - who]) for who in LIVES]
        last = min(valued_ages(model.margin(who), closing_age)[1] for who in LIVES)
        own = [bases[who](alone[who]).for_life_aged(ages[who]) for who in LIVES] if bases else alone

        def both(*at: Array) -> Array:
            first, second = (
                _ages_of_equal_hazard(alone[who], own[who], ages[who], at[who]) for who in LIVES
            )
            return model.survival((first, second), ages)

        first, second = (life(own[who], ages[who], last) for who in LIVES)
        return cls(first, second, surviving(both, ages, last))

    @property
    def either(self) -> Status:
        """The last-survivor status."""
        return last_survivor(self.first, self.second, self.both)

    @property
    def independent(self) -> Couple:
        """The same two lives, with the same prospects, if neither's death bore on the other's."""
        return replace(self, both=joint_life(self.first, self.second))


def _ages_of_equal_hazard(old: Mortality, new: Mortality, age: float, reached: Array) -> Array:
    """The ages by which `old` has accrued the hazard that `new` has on reaching these."""
    if new is old:
        return reached
    return _ages_at_hazard(old, age, -new.log_survival(reached, age), reached.max())


def _ages_at_hazard(rates: Mortality, age: float, hazards: Array, oldest: float) -> Array:
    """Those by which a life of this age accrues the `hazards`, if not far beyond the `oldest`."""
    grid = np.arange(age, min(oldest + _YEARS_BEYOND, rates.age_range[1]), _FINE_STEP)
    known = -rates.log_survival(grid, age)
    if known.ndim == 1:
        return np.interp(hazards, known, grid)
    return np.array([np.interp(x, own, grid) for x, own in zip(hazards, known, strict=True)])


@np.errstate(all="ignore")
def chances_together(
    model: JointModel, ages: tuple[float, float], first: Array, second: Array
) -> Array:
    """That both are alive, for each pair of the lives' own chances along their last axes."""
    one, other = (
        _ages_at_hazard(
            model.with_partner(who, ages[1 - who]), ages[who], -np.log(own), CLOSING_AGE
        )
        for who, own in zip(LIVES, (first, second), strict=True)
    )
    both = model.survival((one[..., :, None], other[..., None, :]), ages)
    return np.fmin(both, np.minimum(first[..., :, None], second[..., None, :]))


def couple_epv_table(
    model: JointModel | Fitted,
    ages: Sequence[tuple[float, float]],
    settings: Valuation | None = None,
    draws: JointModel | None = None,
    separate: JointModel | Fitted | None = None,
    benefit: float = 1.0,
    bases: Bases | None = None,
) -> pd.DataFrame:
    """Value annuities-due and assurances of 1 on two lives, with and without their dependence.

    Args:
        model: The couple's joint mortality, or a fit of it.
        ages: The pairs of ages at which both are alive.
        settings: The interest, products and ages. By default, those of `Valuation()`.
        draws: The same mortality under many draws of its parameters, from `Fit.draws`. Without it
            there are no confidence limits.
        separate: Another model to compare with, usually the one fitted without frailty.
        benefit: The benefit that the net single premium buys.
        bases: For each life, a function that puts its mortality on a basis, such as one with
            improvement.

    Returns:
        A row for each product and pair of ages. `independent` keeps each life's survival curve and
        drops the dependence, and `ratio` is `value` over it. Limits are 95%.

    Raises:
        InputError: If an age has no rate, or is past the closing age.
    """
    model, draws = model_of(model, "model", JointModel), checked_draws(draws, JointModel)
    separate = None if separate is None else model_of(separate, "separate", JointModel)
    settings, benefit = checked_settings(settings), number(benefit, "benefit")
    interest, closing_age = settings.interest, settings.closing_age
    rows = []
    for place, given_ages in enumerate(ages):
        pair = pair_of_numbers(given_ages, f"ages[{place}]")
        if max(pair) >= closing_age + 1:
            raise InputError(
                f"`couple_ages` has {max(pair):g}, which is past the closing_age of {closing_age}."
            )
        with np.errstate(all="ignore"):
            couple, drawn, other = (
                Couple.aged(given, pair, closing_age, bases) if given else None
                for given in (model, draws, separate)
            )
            assert couple is not None
            for name, product in _products(model.labels):
                value, independent = (
                    product(couple, interest),
                    product(couple.independent, interest),
                )
                row = {"product": name, "age_first": pair[0], "age_second": pair[1]}
                row |= {"value": value, "independent": independent, "ratio": value / independent}
                if drawn:
                    values = np.atleast_1d(product(drawn, interest))
                    row["lower"], row["upper"] = limits(values)
                    ratios = values / product(drawn.independent, interest)
                    row["ratio_lower"], row["ratio_upper"] = limits(ratios)
                if other:
                    row["separate"] = product(other, interest)
                rows.append(row)
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[4:], float))
    return table.assign(
        interest="yield_curve" if isinstance(interest, dict) else interest,
        net_single_premium=benefit * table["value"],
        separate_ratio=table["value"] / table["separate"],
    )


_COLUMNS = [
    *("product", "age_first", "age_second", "interest", "value", "lower", "upper"),
    *("net_single_premium", "independent", "ratio", "ratio_lower", "ratio_upper"),
    *("separate", "separate_ratio"),
]


def _products(labels: tuple[str, str]) -> Iterator[tuple[str, Callable[[Couple, Interest], Array]]]:
    """Each pays on some of a couple's statuses, and less on others."""
    either = {"first": 1, "second": 1, "both": -1}
    yield "joint_life_annuity", partial(_value, annuity_payments, {"both": 1})
    yield "last_survivor_annuity", partial(_value, annuity_payments, either)
    for label, survivor in zip(labels, ("first", "second"), strict=True):
        alone = {survivor: 1, "both": -1}
        yield f"reversionary_annuity_to_{label}", partial(_value, annuity_payments, alone)
    yield "joint_life_assurance", partial(_value, assurance_payments, {"both": 1})
    yield "last_survivor_assurance", partial(_value, assurance_payments, either)


def _value(
    pays: Callable[[Terms], Contract], signs: Mapping[str, int], couple: Couple, interest: Interest
) -> Array:
    curve, statuses, contract = YieldCurve.of(interest), vars(couple), []
    for on, sign in signs.items():
        contract += depending_on(on, pays(terms_on(statuses[on], curve)), sign)
    return present_value(contract, statuses, curve)
