"""Two studies and what changed between them, with the values that a reader is shown first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from frailgrad.compare.changes import Section, layout
from frailgrad.compare.lives import LIFE
from frailgrad.groups import group_label
from frailgrad.report.main_values import MAIN_PRODUCTS, is_given, ratio_columns
from frailgrad.report.results import Results
from frailgrad.report.words import capital, product_words, term_words
from frailgrad.settings.axes import AMOUNTS
from frailgrad.study.origin import joint_origin

WHOSE = "whose"
"""The column that is added to each table, with the label of a row's group and valued life."""
UNMOVED = 1e-9


@dataclass(frozen=True)
class Measure:
    """A main value. `rows` has its `old`, `new` and relative `change`, for each life's label."""

    name: str
    spec: str
    rows: pd.DataFrame
    is_ratio: bool = False
    contract: pd.DataFrame | None = None
    """For an EPV, one row with its product, age and term."""


@dataclass(frozen=True, eq=False)
class Comparison:
    old: Results
    new: Results
    sections: Sequence[Section]
    folders: tuple[str, str]

    def section(self, name: str) -> Section | None:
        return next((one for one in self.sections if one.name == name), None)

    def table(self, name: str) -> pd.DataFrame:
        """A section's, with `WHOSE`. It is empty if there is none."""
        return self._tables.get(name, pd.DataFrame())

    def notes(self, name: str) -> list[str]:
        """All that a section says, unless its table says it."""
        section = self.section(name)
        if section is None:
            return []
        return section.lines if section.table is None else section.notes

    @property
    def is_alike(self) -> bool:
        """Whether the studies are grouped in the same way."""
        return layout(self.old) == layout(self.new)

    @property
    def lives(self) -> str:
        """What the rows of values are of, in the plural."""
        return "valued lives" if self._has_several_lives and self.epvs else "groups"

    @property
    def _has_several_lives(self) -> bool:
        return self.old.has_several_lives or self.new.has_several_lives

    @property
    def origin(self) -> str | None:
        both = self.old, self.new
        policies = (own.portfolio_notes.origin for own in both if "portfolio_totals" in own)
        return joint_origin(self.old.origin, self.new.origin, *policies)

    @cached_property
    def measures(self) -> list[Measure]:
        """A/E is that of a group, and so has no place beside the values of its several lives."""
        ratios = [] if self._has_several_lives and self.epvs else self._ratios()
        return [*ratios, *self._rate(), *self.epvs]

    @cached_property
    def epvs(self) -> list[Measure]:
        """The main ones that both studies have, at the one age that most lives are valued at."""
        if (table := self.table("epvs")).empty or (both := table.dropna(subset="change")).empty:
            return []
        products = [name for name in MAIN_PRODUCTS if name in set(both["product"])]
        if "portfolio_totals" in self.new:
            held = self.new.table("portfolio_totals")["product"]
            if not held.str.contains("assurance").any():
                products = [name for name in products if "assurance" not in name]
        products = products or [both["product"].iloc[0]]
        both = both[both["product"].isin(products)]
        both = both[both["age"] == self._main_age(both["age"])]
        measures = []
        for product in filter(set(both["product"]).__contains__, products):
            contract = both.loc[both["product"] == product, ["product", "age", "term"]][:1]
            rows, [name] = both.merge(contract), contract_words(contract)
            measures.append(Measure(name, "#.5g", _old_and_new(rows, "value"), contract=contract))
        return measures

    def _main_age(self, ages: pd.Series) -> float:
        counts, retirement = ages.value_counts(), self.new.settings["retirement_age"]
        usual = sorted(counts.index[counts == counts.max()])
        return float(min(usual, key=lambda age: abs(age - retirement)))

    def _rate(self) -> list[Measure]:
        if not self.epvs:
            return []
        contract, rates = self.epvs[0].contract, self.table("rates")
        assert contract is not None
        age = contract["age"].item()
        rows = rates[rates["age"] == age].dropna(subset="change")
        name = "Ultimate q" if "select_table" in self.old and "select_table" in self.new else "q"
        return [Measure(f"{name} at {age:g}", ".5f", _old_and_new(rows, "qx"))] if len(rows) else []

    def _ratios(self) -> list[Measure]:
        """A/E against the user's own basis. A fit's is 100% by construction."""
        if not self.is_alike or self.old.deaths_only or self.new.deaths_only:
            return []
        before, after = (_against_the_table(own, self.new) for own in (self.old, self.new))
        both = before.merge(after, on=["name", WHOSE], suffixes=("_old", "_new"))
        both["change"] = both["ratio_new"] / both["ratio_old"] - 1
        return [
            Measure(name, ".1%", _old_and_new(rows, "ratio"), is_ratio=True)
            for name, rows in both.groupby("name")
        ]

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            one.name: one.table.assign(**{WHOSE: self._labels(one.table)})
            for one in self.sections
            if one.table is not None
        }

    def _labels(self, table: pd.DataFrame) -> list[str] | str:
        groups = [name for name in self.new.group_columns if name in table]
        lives = table[groups].assign(**{LIFE: table.get(LIFE, "")})
        return [
            ", ".join(filter(None, [group_label(dict(zip(groups, values, strict=True))), life]))
            for *values, life in lives.to_numpy().tolist()
        ]


def contract_words(table: pd.DataFrame) -> list[str]:
    """Such as `Term assurance at 60 for 10 years`, for each row."""
    return [
        f"{capital(product_words(product))} at {age:g}{term_words(term)}"
        for product, age, term in zip(table["product"], table["age"], table["term"], strict=True)
    ]


def _old_and_new(table: pd.DataFrame, name: str) -> pd.DataFrame:
    rows = table.set_index(WHOSE)[[f"{name}_old", f"{name}_new", "change"]]
    return rows.set_axis(["old", "new", "change"], axis=1)


def _against_the_table(results: Results, labelled_as: Results) -> pd.DataFrame:
    rows, ratios = [], results.table("actual_expected")
    whole = ratios[ratios["split"] == "all"].set_index([*results.group_columns, "model"])
    for verdict in results.audits.verdicts:
        if is_given(results, verdict):
            key = (*(verdict.group[name] for name in results.group_columns), verdict.model)
            ratio = whole[ratio_columns(verdict)[0]][key if key[1:] else key[0]]
            name = "A/E by amounts" if verdict.weight == AMOUNTS else "A/E"
            name += " against the table" if results.has_exposure else ""
            label = group_label({x: verdict.group[x] for x in labelled_as.group_columns})
            rows.append((name, label, ratio))
    return pd.DataFrame(rows, columns=["name", WHOSE, "ratio"])
