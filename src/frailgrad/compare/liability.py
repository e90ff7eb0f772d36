"""The way from one study's liability to another's, in steps that add up. It gives totals only."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.compare import steps
from frailgrad.compare.fates import matching
from frailgrad.compare.reruns import Inputs
from frailgrad.compare.rolling import Carried, expected_until
from frailgrad.compare.steps import Route, follow
from frailgrad.compare.stored_policies import Bases, StoredPolicies
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import Anniversaries, day_number
from frailgrad.printing import day_in_words, with_and
from frailgrad.settings.pensions import PensionTerms
from frailgrad.valuation.interest import YieldCurve
from frailgrad.valuation.policies import column

EARNED, PAYMENTS, APPROXIMATION = "interest_earned", "payments", "approximation"
DEATHS, MEMBERSHIP, NOT_SPLIT = "deaths", "membership", "not_split"
STEPS = {
    EARNED: "Interest, as expected",
    PAYMENTS: "Payments, as expected",
    APPROXIMATION: "Approximation in rolling forward",
    DEATHS: "Deaths against expected",
    MEMBERSHIP: "Other changes of membership and benefits",
    steps.DATA: "New mortality data",
    steps.TABLE: "Table",
    steps.IMPROVEMENT: "Improvement",
    steps.INTEREST: "Interest rate",
    steps.OTHER_SETTINGS: "Other settings",
    steps.MODEL_CHOICE: "Model choice",
    NOT_SPLIT: "Not split",
}
_IF_NOT_ZERO = APPROXIMATION, steps.OTHER_SETTINGS, steps.MODEL_CHOICE, NOT_SPLIT
_ROUNDING, _AGES_AGREE = 1e-9, 0.25


def liability_movement(route: Route) -> tuple[list[str], pd.DataFrame | None]:
    """Sentences, and a row for the old liability, for each step, and for the new liability."""
    old, new = (StoredPolicies(own.results) for own in (route.old, route.new))
    if old.day and new.day and new.day < old.day:
        return ["The new valuation is the earlier. Name the two folders in the other order."], None
    split = _Split(route, old, new)
    try:
        split.roll_forward()
        split.change_the_basis()
    except InputError as error:
        split.notes.append(f"The change is not fully split. {error}")
    split.changes[NOT_SPLIT] = new.liability - old.liability - split.explained
    table = _table(old, new, split.changes)
    note = np.where(table["step"] == "new", " ".join(split.notes), "")
    return [*_sentences(table), *split.notes], table.assign(note=note)


@dataclass
class _Split:
    route: Route
    old: StoredPolicies
    new: StoredPolicies
    changes: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def explained(self) -> float:
        return float(np.nansum(list(self.changes.values())))

    def roll_forward(self) -> None:
        """On the old basis, from the old policies at the old date to the new at the new."""
        old, years, start = self.old, self._years, self.route.start
        expected = expected_until(old.policies, self._bases(start, old.day), years)
        left = (old.liability - expected.present_value) / float(self._curve.discount(years))
        self.changes[EARNED] = left - old.liability + expected.payments
        self.changes[PAYMENTS] = -expected.payments

        # Rates that do not improve keep their date until the step for improvement.
        day = self.new.day if start.settings["improvement"] is not None else old.day
        bases = self._bases(self._later_start, day or old.day)
        carried = Carried.of(old.policies, bases, years)
        reached = carried.total(expected.fates)
        self.changes[APPROXIMATION] = reached - left
        if years:
            found = matching(old, self.new, years, expected.fates)
            actual = carried.total(found.fates) if found.fates else np.nan
            self.changes[DEATHS] = actual - reached
            self.notes += found.notes
        valued = bases.values(self._new_policies).sum()
        self.changes[MEMBERSHIP] = valued - old.liability - self.explained
        self.notes += self._on_other_changes()

    def _on_other_changes(self) -> Iterator[str]:
        before, after = (own.settings["portfolio"] for own in (self.route.old, self.route.new))
        names = [*PensionTerms.model_fields, "product", "where"]
        if changed := [
            f"`portfolio.{x}`" for x in names if (before.get(x) or 0) != (after.get(x) or 0)
        ]:
            yield f"The other changes include that of {with_and(changed)}."
        if self._years and (column(self.old.policies, "proportion_married") % 1 > 0).any():
            yield "They also restore the proportion married, which falls as spouses die."

    def change_the_basis(self) -> None:
        """With the new policies, at the new date."""
        if set(self.old.results.group_columns) != set(self.new.results.group_columns):
            raise InputError("The studies have different groups, so the basis changes in one step.")
        waiting, start = list(self.route.steps()), self._later_start
        reached = self.old.liability + self.explained
        if steps.INTEREST not in (step.part for step in waiting) and not self._curve.is_flat:
            later = (i for i, step in enumerate(waiting) if step.part == steps.MODEL_CHOICE)
            waiting.insert(next(later, len(waiting)), self.route.interest_step)

        def value(inputs: Inputs) -> Array:
            bases = self._bases(inputs, self.new.day or self.old.day)
            return np.array([bases.values(self._new_policies).sum()])

        before = np.array([reached])
        if self.old.day != self.new.day and start.settings["improvement"] is None:
            before = value(start)
            self.changes[steps.IMPROVEMENT] = before[0] - reached
        parts, error = follow(waiting, start, before, np.array([self.new.liability]), value)
        for name, change in parts.items():
            self.changes[name] = self.changes.get(name, 0) + change[0]
        if error:
            raise error

    @cached_property
    def _years(self) -> float:
        """Between the valuations. Without their dates, it is how much older the members are."""
        old, new, older = self.old, self.new, pd.Series(dtype=float)
        if old.ids is not None and new.ids is not None:
            before, after = (own.policies["age"].groupby(own.ids).first() for own in (old, new))
            older = (after - before).dropna()
        aged = max(round(float(older.median()), 6), 0) if len(older) else 0.0
        if not (old.day and new.day):
            self.notes.append(
                "The valuations do not both have a date (`valuation_date`), so the time between "
                f"them is taken from the members' ages: {aged:g} in years."
            )
            return aged
        first = Anniversaries.of(np.array([day_number(old.day)]))
        years = float(first.exact(day_number(new.day))[0])
        if len(older) and abs(aged - years) > _AGES_AGREE:
            self.notes.append(
                f"In years, the valuations are {years:.2f} apart, but the members are {aged:.2f} "
                "older. Check `valuation_date`. The difference is among the other changes."
            )
        return years

    @cached_property
    def _new_policies(self) -> pd.DataFrame:
        return self.new.with_labels_of(self.old)

    @property
    def _curve(self) -> YieldCurve:
        return YieldCurve.of(self.route.old.settings["interest"])

    @cached_property
    def _later_start(self) -> Inputs:
        """The old study, on the forward rates that its yield curve implied for the new date."""
        if self._curve.is_flat or not self._years:
            return self.route.start
        return self.route.start.setting(interest=self._curve.spot_rates_after(self._years))

    def _bases(self, inputs: Inputs, day: date | None) -> Bases:
        if day:
            inputs = inputs.setting(valuation_year=None, valuation_date=day.isoformat())
        experience = inputs.experience
        return Bases(self.route.reruns.lives(inputs), experience.covariates, experience.member)


def _table(old: StoredPolicies, new: StoredPolicies, changes: dict[str, float]) -> pd.DataFrame:
    """A step that could not be taken is blank, and its change is in a later one."""
    rows, reached = [("old", _liability_at(old, "Old"), np.nan, old.liability)], old.liability
    is_whole = abs(changes[NOT_SPLIT]) <= _ROUNDING * old.liability
    for name, words in STEPS.items():
        change = changes.get(name, 0.0 if is_whole or name in _IF_NOT_ZERO else np.nan)
        change = 0.0 if abs(change) < _ROUNDING * old.liability else change
        reached += np.nan_to_num(change)
        if np.nan_to_num(change) or name not in _IF_NOT_ZERO:
            rows.append((name, words, change, reached))
    rows.append(("new", _liability_at(new, "New"), np.nan, new.liability))
    return pd.DataFrame(rows, columns=["step", "description", "change", "liability"])


def _liability_at(stored: StoredPolicies, which: str) -> str:
    return (
        f"{which} liability, at {day_in_words(stored.day)}" if stored.day else f"{which} liability"
    )


def _sentences(table: pd.DataFrame) -> Iterator[str]:
    first = table["liability"].iloc[0]
    for row in table.itertuples():
        if row.step not in STEPS:
            yield f"{row.description}: {row.liability:,.0f}"
        elif np.isnan(row.change):
            yield f"{row.description}: not known"
        else:
            share = f" ({row.change / first:+z.2%})" if first else ""
            yield f"{row.description}: {row.change:+z,.0f}{share}"
