"""The way from one study to another, in steps that each change one kind of thing."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from frailgrad.arrays import Array
from frailgrad.compare.reruns import OF_THE_MODEL, Inputs, Reruns, scale_key, table_key
from frailgrad.compare.stored import StoredStudy
from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.experience.views import at_ages, with_terms, without_clusters
from frailgrad.settings import stages

DATA, TABLE, IMPROVEMENT, INTEREST = "data", "table", "improvement", "interest"
OTHER_SETTINGS, MODEL_CHOICE = "other_settings", "model_choice"

_OF_THE_VALUES = (stages.FrailtySettings, stages.SelectionSettings, stages.BasisSettings)
# These have a step of their own, or say only which values are shown and how sure they are.
_NOT_OTHER = (
    *("improvement", "base_year", "interest", "period", *OF_THE_MODEL),
    *("products", "valuation_ages", "terms", "opening_age", "radix", "interval_draws", "seed"),
)
_TABLES = ("table", "candidate_tables")
# Their effect can be taken out of an experience that has been read.
_SEPARABLE = ("ages", "covariates", "cluster", "rate_interval", "period")


@dataclass(frozen=True)
class Step:
    """`part` is the column that its change goes to."""

    part: str
    take: Callable[[Inputs], Inputs]


def follow(
    steps: list[Step], inputs: Inputs, start: Array, end: Array, values: Callable[[Inputs], Array]
) -> tuple[dict[str, Array], InputError | None]:
    """Each part's change in some values, and why any are NaN. The last step reaches the `end`.

    A step that the study cannot take yet, such as to drop a table in use, waits its turn.
    """
    waiting, before = list(steps), start
    parts: dict[str, Array] = {}
    while len(waiting) > 1:
        try:
            step, inputs, after = _next_step(waiting, inputs, values)
        except InputError as error:
            return parts | {step.part: np.full(len(start), np.nan) for step in waiting}, error
        waiting.remove(step)
        parts[step.part] = parts.get(step.part, 0) + after - before
        before = after
    last = waiting[0].part if waiting else OTHER_SETTINGS
    parts[last] = parts.get(last, 0) + end - start - sum(parts.values())
    return parts, None


def _next_step(
    waiting: list[Step], inputs: Inputs, values: Callable[[Inputs], Array]
) -> tuple[Step, Inputs, Array]:
    errors = []
    for step in waiting:
        try:
            moved = step.take(inputs)
            return step, moved, values(moved)
        except InputError as error:
            errors.append(error)
            if step.part == DATA:  # The later steps are all on the new data.
                break
    raise errors[0]


@dataclass(frozen=True, eq=False)
class Route:
    old: StoredStudy
    new: StoredStudy

    @cached_property
    def start(self) -> Inputs:
        """If both studies have one experience, the copy that is whole serves for both."""
        start = Inputs.of(self.old)
        if self._data_changed or self._reading_changed or not self.new.is_whole:
            return start
        return replace(start, experience=self.new.experience, is_whole=True)

    @cached_property
    def end(self) -> Inputs:
        end = Inputs.of(self.new)
        if self._data_changed or self._reading_changed:
            return end
        return replace(end, experience=self.start.experience, is_whole=self.start.is_whole)

    @cached_property
    def reruns(self) -> Reruns:
        return Reruns([self.end, self.start])

    @property
    def confounded(self) -> list[str]:
        """Settings for reading that changed with the files, whose effect is in the data's part."""
        if not self._data_changed:
            return []
        return [name for name in self._changed_reading_settings if name not in _SEPARABLE]

    def steps(self) -> Iterator[Step]:
        """Only those in which something changes."""
        old, new, end = self.old.settings, self.new.settings, self.end
        if self._data_changed:
            yield from self._to_the_new_data()
        dates_a_table = bool(self.old.standard or self.new.standard)
        redated = old["base_year"] != new["base_year"]
        if table_key(self.old.standard) != table_key(end.standard) or (redated and dates_a_table):
            yield Step(TABLE, self._with_new_table)
        scales = scale_key(self.old.scale), scale_key(end.scale)
        rates_differ = not any(scales) and old["improvement"] != new["improvement"]
        if scales[0] != scales[1] or rates_differ or (redated and not dates_a_table):
            yield Step(IMPROVEMENT, self._with_new_improvement)
        if old["interest"] != new["interest"]:
            yield self.interest_step
        names = {name for stage in _OF_THE_VALUES for name in stage.model_fields} - {*_NOT_OTHER}
        if self._reading_changed or any(old[name] != new[name] for name in names):
            yield Step(OTHER_SETTINGS, self._with_other_settings)
        if self._models_differ:
            yield Step(MODEL_CHOICE, lambda inputs: replace(inputs, models=self.new))

    @property
    def interest_step(self) -> Step:
        return Step(INTEREST, lambda inputs: inputs.setting(interest=self.new.settings["interest"]))

    def _to_the_new_data(self) -> Iterator[Step]:
        """Both experiences are first cut down to the ages and the columns that they share."""
        before, after = self._shared(self.old), self._shared(self.new)
        if before is not self.old.experience:
            yield Step(OTHER_SETTINGS, lambda inputs: replace(inputs, experience=before))
        same_labels = after.shape == before.shape and after.age_basis == before.age_basis
        if same_labels and after.rate_interval != before.rate_interval:
            after = replace(after, rate_interval=before.rate_interval)
        yield Step(DATA, lambda x: replace(x, experience=after, is_whole=self.new.is_whole))

    def _shared(self, study: StoredStudy) -> Experience:
        both, experience = (self.old.settings, self.new.settings), study.experience
        ages = [settings["ages"] or (0, math.inf) for settings in both]
        first, last = max(own[0] for own in ages), min(own[1] for own in ages)
        if (first, last) != tuple(study.settings["ages"] or (0, math.inf)):
            experience = at_ages(experience, first, last)
        terms = set(self.old.terms) & set(self.new.terms)
        if terms != set(study.terms):
            experience = with_terms(experience, terms)
        if both[0]["cluster"] != both[1]["cluster"]:
            experience = without_clusters(experience)
        return experience

    def _with_new_table(self, inputs: Inputs) -> Inputs:
        new = self.new.settings
        inputs = inputs.setting(**{name: new[name] for name in (*_TABLES, "base_year")})
        return replace(inputs, standard=self.new.standard)

    def _with_new_improvement(self, inputs: Inputs) -> Inputs:
        new = self.new.settings
        if not (self.old.standard or self.new.standard):
            inputs = inputs.setting(base_year=new["base_year"])
        return replace(inputs.setting(improvement=new["improvement"]), scale=self.new.scale)

    def _with_other_settings(self, inputs: Inputs) -> Inputs:
        kept = {name: inputs.settings[name] for name in (*_NOT_OTHER, *_TABLES)}
        return replace(
            inputs,
            experience=self.end.experience,
            is_whole=self.end.is_whole,
            settings=self.new.settings | kept,
        )

    @property
    def _data_changed(self) -> bool:
        return self.old.data != self.new.data

    @property
    def _changed_reading_settings(self) -> list[str]:
        old, new = self.old.settings, self.new.settings
        names = set(stages.ReadingSettings.model_fields) - {*stages.ReadingSettings.unused}
        return sorted(name for name in names - {"period", "by"} if old[name] != new[name])

    @cached_property
    def _reading_changed(self) -> bool:
        """By a setting, or by a default that one release has corrected."""
        old, new = self.old.results, self.new.results
        if self._changed_reading_settings or old.year_of_age != new.year_of_age:
            return True
        totals = [own.table("exposure")[["deaths", "central_exposure"]] for own in (old, new)]
        return not self._data_changed and not totals[0].round(6).equals(totals[1].round(6))

    @property
    def _models_differ(self) -> bool:
        return self.old.settings["order"] != self.new.settings["order"] or any(
            before.group == after.group and before.selected != after.selected
            for before in self.old.results.choices
            for after in self.new.results.choices
        )
