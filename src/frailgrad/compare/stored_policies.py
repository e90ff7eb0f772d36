"""A finished study's policies in force, and their value on any basis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.record_columns import BY, COVARIATE
from frailgrad.experience.covariates import Covariates
from frailgrad.experience.read.spellings import SEXES
from frailgrad.groups import group_label, in_group
from frailgrad.models.model import covariates_of
from frailgrad.report.results import Results
from frailgrad.study.held_policies import HeldPolicies
from frailgrad.study.spouses import Spouses
from frailgrad.study.valued_life import ValuedLife

_STORED = "covariate_"


@dataclass(frozen=True, eq=False)
class StoredPolicies:
    results: Results

    @cached_property
    def policies(self) -> pd.DataFrame:
        """Those of liabilities.csv, with the columns named as they were when they were valued."""
        results = self.results
        factors = results.experience["summary"].get("reference_levels", {})
        text = [*results.group_columns, "id", *(_STORED + name for name in factors)]
        table = results.read_table("liabilities", text)
        names = {name: BY + name for name in results.group_columns}
        names |= {x: COVARIATE + x.removeprefix(_STORED) for x in table if x.startswith(_STORED)}
        table = table.rename(columns=names).drop(columns=["verdict", "privacy"])
        table["term"] = table["term"].fillna(np.inf)
        if "spouse_sex" in table:
            sexes = table["spouse_sex"].astype(object).where(table["spouse_sex"].isin(SEXES))
            table["spouse_sex"] = pd.Categorical(sexes, SEXES)
        return table

    @cached_property
    def _totals(self) -> pd.Series:
        return self.results.table("portfolio_totals").iloc[-1]

    @property
    def liability(self) -> float:
        return float(self._totals["value"])

    @property
    def day(self) -> date | None:
        """That of the valuation, if it has one."""
        if isinstance(day := self._totals.get("valuation_date"), str) and day:
            return date.fromisoformat(day)
        year = self._totals["valuation_year"]
        return None if pd.isna(year) else date(int(year), 1, 1)

    @cached_property
    def ids(self) -> pd.Series | None:
        return _plain(self.policies["id"]) if "id" in self.policies else None

    @cached_property
    def exits(self) -> pd.DataFrame:
        """The `id`, `fate` and any `count` of the rows of its file that were not valued."""
        if "portfolio_exits" not in self.results:
            return pd.DataFrame({"id": [], "fate": []}, dtype=str)
        exits = self.results.read_table("portfolio_exits", ["id"])
        return exits.assign(id=_plain(exits["id"])).dropna(subset="id")

    def with_labels_of(self, other: StoredPolicies) -> pd.DataFrame:
        """Its policies, with the groups, covariates and clusters that only the other study has."""
        labels = other.policies.filter(regex=f"^({BY}|{COVARIATE})|cluster_name$")
        policies = self.policies
        for name in labels.columns.difference(policies.columns):
            # One study's group may be the other's covariate.
            same = policies.columns.intersection(
                [x + name.partition(":")[2] for x in (BY, COVARIATE)]
            )
            if len(same):
                policies = policies.assign(**{name: policies[same[0]]})
        labels = labels.drop(columns=policies.columns, errors="ignore")
        if labels.columns.empty or self.ids is None or other.ids is None:
            return policies
        known = labels.set_index(other.ids)[other.ids.notna().to_numpy()]
        known = known[~known.index.duplicated()].reindex(self.ids).reset_index(drop=True)
        return policies.join(known)


def _plain(ids: pd.Series) -> pd.Series:
    """A spreadsheet may drop an id's leading zeros, or add a decimal point. A blank one is NaN."""
    text = ids.astype(str).str.strip().str.lower().str.replace(r"^0+\B|\.0+$", "", regex=True)
    return text.where(text != "")


@dataclass(frozen=True, eq=False)
class Bases:
    """The `lives` of a study's populations, and its `covariates`."""

    lives: Sequence[ValuedLife]
    covariates: Covariates
    partner: str | None

    def holding(self, policies: pd.DataFrame) -> Iterator[tuple[Array, HeldPolicies]]:
        """The places of each population's policies, and those on its basis."""
        lives = list({group_label(life.group): life for life in self.lives}.values())
        policies, found = self._with_factors(policies), 0
        for place, life in enumerate(lives):
            group = {BY + name: value for name, value in life.group.items()}
            if not set(group) <= set(policies):
                break
            if len(rows := np.flatnonzero(in_group(policies, group))):
                own = policies.iloc[rows]
                spouses = Spouses.of(own, life, lives, self.partner)
                found += np.sum(spouses.reasons == "")
                settings = life.basis.settings
                yield (
                    rows,
                    HeldPolicies(own, place, spouses.place, lambda i: lives[i].basis, settings),
                )
        if found < len(policies):
            raise InputError("Some policies are of a group that one of the studies lacks.")

    def values(self, policies: pd.DataFrame, members_are_dead: bool = False) -> Array:
        values = np.zeros(len(policies))
        for rows, held in self.holding(policies):
            lives = held.lives.with_members_dead() if members_are_dead else held.lives
            values[rows] = held.book.on(lives).values()
        if np.isnan(values).any():
            raise InputError("Some policies have no rates at their ages in one of the studies.")
        return values

    def _with_factors(self, policies: pd.DataFrame) -> pd.DataFrame:
        is_needed = any(covariates_of(life.fit.model) for life in self.lives)
        for name in self.covariates.names if is_needed else ():
            values = policies.get(COVARIATE + name, pd.Series(np.nan, policies.index))
            if factor := self.covariates.factors.get(name):
                values = pd.Categorical(values.where(values.isin(factor.levels)), factor.levels)
            if pd.isna(values).any():
                raise InputError(f"The studies do not both know each policy's {name}.")
            policies = policies.assign(**{COVARIATE + name: values})
        return policies
