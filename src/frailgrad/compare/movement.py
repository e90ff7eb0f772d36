"""The change in each main EPV between two studies, split by its cause.

The study's stages are run again after each step from the old study to the new, and each step's
change goes to its own part.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.compare import steps
from frailgrad.compare.lives import by_group, life_columns, swapped_lives, with_lives
from frailgrad.compare.reruns import Inputs
from frailgrad.compare.steps import Route, Step, follow
from frailgrad.compare.stored import StoredStudy
from frailgrad.errors import InputError
from frailgrad.groups import labelled
from frailgrad.report.results import Results
from frailgrad.report.words import term_words

MAIN_PRODUCTS = ("annuity_due", "deferred_annuity", "whole_life_assurance", "term_assurance")
CAUSES = {
    steps.DATA: "new data",
    steps.TABLE: "table",
    steps.IMPROVEMENT: "improvement",
    steps.INTEREST: "interest",
    steps.OTHER_SETTINGS: "other settings",
    steps.MODEL_CHOICE: "model choice",
}
"""The parts that add up to a change, each with its name in a sentence."""
_SETTINGS = [steps.TABLE, steps.IMPROVEMENT, steps.INTEREST, steps.OTHER_SETTINGS]
PARTS = [steps.DATA, "settings", steps.MODEL_CHOICE]
"""These add up too: `settings` is the total of the four causes between the others."""
_KEYS = ["product", "age", "term"]
_ROUNDING, _SAME_VALUE = 1e-9, 1e-6


def movement(
    old: Results, new: Results, route: Route | None = None
) -> tuple[list[str], pd.DataFrame | None]:
    """Sentences, and a table in which the `CAUSES` add up to each main EPV's change."""
    rows = _main_values(old, new)
    if rows.empty:
        is_swapped = swapped_lives(old, new)
        return ["The studies value different lives." if is_swapped else "No main EPV moved."], None
    split = _Split(route or Route(StoredStudy(old), StoredStudy(new)), rows)
    split.follow_the_route()
    parts = pd.DataFrame(split.parts)
    parts = parts.mask(parts.abs() < _ROUNDING * rows[["value_old"]].to_numpy(), 0.0)
    parts["settings"] = parts[_SETTINGS].sum(axis=1, skipna=False)
    notes = list(dict.fromkeys(split.notes))
    table = rows.join(parts[PARTS]).assign(note=" ".join(notes)).join(parts[_SETTINGS])
    lines = [
        labelled(life, text)
        for life, own in by_group(table, life_columns(old, new), sort=False)
        for text in _sentences(own)
    ]
    return lines + notes or ["No main EPV moved."], table


def _main_values(old: Results, new: Results) -> pd.DataFrame:
    keys = [*life_columns(old, new), *_KEYS]
    before, after = (
        with_lives(own.table("epv"))[[*keys, "value"]].astype({"term": float}) for own in (old, new)
    )
    rows = after.merge(before, on=keys, suffixes=("_new", "_old"))[
        [*keys, "value_old", "value_new"]
    ]
    rows = rows.dropna(subset=["value_old", "value_new"])
    main = rows["product"].isin(MAIN_PRODUCTS)
    rows = rows[main | ~main.any()].reset_index(drop=True)
    return rows.assign(change=rows["value_new"] - rows["value_old"])


@dataclass
class _Split:
    route: Route
    rows: pd.DataFrame
    parts: dict[str, Array] = field(init=False)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        rows = self.rows
        self.parts = {name: np.zeros(len(rows)) for name in CAUSES}
        self._wanted = {
            "products": list(rows["product"].unique()),
            "valuation_ages": list(rows["age"].unique()),
            "terms": [int(term) for term in rows["term"].dropna().unique()] or [1],
            "opening_age": None,
        }

    def follow_the_route(self) -> None:
        waiting, inputs, change = list(self.route.steps()), self.route.start, self.rows["change"]
        if not waiting and (change.abs() < _ROUNDING * self.rows["value_old"]).all():
            return
        self._note_limits(waiting)
        before = self._starting_values(waiting)
        parts, error = follow(
            waiting, inputs, before, self.rows["value_new"].to_numpy(), self._values
        )
        for name, part in parts.items():
            self.parts[name] += part
        if error:
            self.notes.append(f"The change is not fully split. {error}")
        elif any(np.isnan(part).any() for part in parts.values()):
            self.notes.append("Where a part is blank, some step between the studies has no value.")

    def _starting_values(self, waiting: list[Step]) -> Array:
        """The old study's values as they are worked out today, if they can be."""
        stored, start = self.rows["value_old"].to_numpy(), self.route.start
        values = stored
        if start.is_whole or (len(waiting) > 1 and not self.route.end.is_whole):
            with suppress(InputError):
                values = self._values(start)
        values = np.where(np.abs(values / stored - 1) > _SAME_VALUE, values, stored)
        if start.is_whole and (values != stored).any():
            self.parts[steps.OTHER_SETTINGS] += values - stored
            self.notes.append(
                "This release values the old study differently, and other settings includes that."
            )
        return np.asarray(values)

    def _values(self, inputs: Inputs) -> Array:
        keys = [*life_columns(self.route.old.results, self.route.new.results), *_KEYS]
        epvs = with_lives(self.route.reruns.values(inputs, self._wanted)).astype({"term": float})
        return np.asarray(self.rows[keys].merge(epvs, "left", keys)["value"], float)

    def _note_limits(self, waiting: list[Step]) -> None:
        if names := self.route.confounded:
            listed = " and ".join(f"`{name}`" for name in names)
            self.notes.append(f"New data includes the change of {listed}, as the data changed too.")
        if [step.part for step in waiting[:2]] == [steps.OTHER_SETTINGS, steps.DATA]:
            self.notes.append(
                "The new study lacks some of the old one's ages or columns, so they are dropped "
                "first, under other settings."
            )
        if len(waiting) > 1 and not self.route.end.is_whole:
            self.notes.append(
                "The new folder lacks the records that a run keeps in .frailgrad, so the models "
                "were fitted again to its exposure tables."
            )


def _sentences(rows: pd.DataFrame) -> Iterator[str]:
    shown = rows[(rows[list(CAUSES)].fillna(1) != 0).any(axis=1)]
    for row in shown[shown["term"].isna() | shown["term"].notna().all()].to_dict("records"):
        shares = {name: row[name] / row["value_old"] for name in ("change", *CAUSES)}
        parts = [
            f"{words} {'not known' if np.isnan(shares[name]) else format(shares[name], '+.2%')}"
            for name, words in CAUSES.items()
        ]
        contract = f"{row['product']} at {row['age']:g}{term_words(row['term'])}"
        yield f"{contract}: {shares['change']:+.2%} = {', '.join(parts)}"
