"""Last time's policies carried to the new date: as they were expected to fare, and as they did."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.compare.fates import Fates
from frailgrad.compare.stored_policies import Bases
from frailgrad.settings.valuation import Valuation
from frailgrad.valuation.interest import YieldCurve
from frailgrad.valuation.payments import cash_flows
from frailgrad.valuation.policies import Policies, column
from frailgrad.valuation.schedules import ROUNDING


@dataclass(frozen=True)
class Expected:
    """The `payments` until the new date, their `present_value` at the old, and who survives."""

    payments: float
    present_value: float
    fates: Fates


def expected_until(policies: pd.DataFrame, bases: Bases, years: float) -> Expected:
    """A part of a year has that part of the year's payments."""
    paid, fates = np.zeros(2), Fates(np.ones(len(policies)), np.ones(len(policies)))
    for rows, held in bases.holding(policies) if years else ():
        for contract in held.book.on(held.lives).expected().values():
            flows = [cash_flows(contract, x) for x in (YieldCurve.of(0), held.book.curve)]
            within = np.clip(years - np.arange(len(flows[0])), 0, 1)
            paid += [own @ within for own in flows]
        fates.member[rows], fates.spouse[rows] = held.book.alive_after(held.lives, years)
    return Expected(float(paid[0]), float(paid[1]), fates)


@dataclass(frozen=True)
class Carried:
    """Each policy's value at the new date, if `both` are alive, the `member` alone, and so on."""

    both: Array
    member: Array
    spouse: Array
    neither: Array

    @classmethod
    def of(cls, policies: pd.DataFrame, bases: Bases, years: float) -> Carried:
        later = _later(policies, bases.lives[0].basis.settings, years)
        runs = (later["term"] > ROUNDING).to_numpy()
        was_paid = Policies.of(policies, bases.lives[0].basis.settings).deferment < years
        after_death = later.assign(guarantee_left=column(later, "guarantee_left") * was_paid)

        def values(table: pd.DataFrame, with_spouse: bool, is_dead: bool) -> Array:
            if not with_spouse:
                table = table.drop(columns=["spouse_share", "spouse_age"], errors="ignore")
            found = np.zeros(len(table))
            found[runs] = bases.values(table[runs], is_dead)
            return found

        member, neither = values(later, False, False), values(after_death, False, True)
        if "spouse_age" not in later:
            return cls(member, member, neither, neither)
        return cls(values(later, True, False), member, values(after_death, True, True), neither)

    def total(self, fates: Fates) -> float:
        living = fates.spouse * self.both + (1 - fates.spouse) * self.member
        dead = fates.spouse * self.spouse + (1 - fates.spouse) * self.neither
        return float(fates.member @ living + (1 - fates.member) @ dead)


def _later(policies: pd.DataFrame, settings: Valuation, years: float) -> pd.DataFrame:
    """The same policies so many years on, with the increases that they have earned."""
    terms = Policies.of(policies, settings)
    waited = np.minimum(terms.deferment, years)
    before = column(policies, "years_in_payment")
    after = before + years - waited
    rises = np.floor(after + ROUNDING) - np.floor(before + ROUNDING)
    growth = (1 + column(policies, "revaluation")) ** waited * (1 + terms.increase) ** rises
    later = policies.assign(
        amount=policies["amount"] * growth,
        term=policies["term"] - years,
        years_in_payment=after,
        guarantee_left=np.maximum(column(policies, "guarantee_left") - (years - waited), 0),
    )
    oldest = settings.closing_age + 1
    for name in {"age", "spouse_age"} & set(later):
        later[name] = np.minimum(later[name] + years, oldest)
    return later.assign(duration=later["duration"] + years) if "duration" in later else later
