"""The versions of a policy in a study's extracts, and the stretch of time that takes each one.

A stretch takes what was known at its start. Values from its end would depend on who survived it.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.record_columns import BY, CLUSTERS, COVARIATE, OPEN

SELECTED = "selected"
_LABELS = (BY, COVARIATE, *CLUSTERS, "sex", SELECTED)
_DAYS_APART = 14


def changes(records: pd.DataFrame, names: list[str]) -> Array:
    """Where any of these columns differs from the row before."""
    changed = np.arange(len(records)) == 0
    for column in (records[name].to_numpy() for name in names):
        changed[1:] |= column[1:] != column[:-1]
    return changed


@dataclass(frozen=True)
class Versions:
    """`table` has a row for each version that differs from the one before, by policy and date.

    Rows of a version with different amounts are policies that were taken out together. Its `amount`
    is then that of those in force, and it is `mixed` if they differ in a label.
    """

    table: pd.DataFrame
    labels: list[str]
    rivals: list[tuple[int, int]]
    """The recencies of any two extracts of about one date that differ on a policy."""

    @classmethod
    def of(cls, records: pd.DataFrame) -> Versions:
        """The records are in order of `policy`, and then of `version` from the newest."""
        labels = [name for name in records if name.startswith(_LABELS)]
        is_first = changes(records, ["version"])
        starts = np.flatnonzero(is_first)
        table = records[["life", "policy", "known_from", "recency", *labels]][is_first]
        table["rows"] = np.diff(starts, append=len(records))
        table["mixed"] = np.logical_or.reduceat(changes(records, labels) & ~is_first, starts)
        if "amount" in records:
            amount = records["amount"].fillna(0).to_numpy()
            in_force = np.add.reduceat(amount * _in_force(records, records["known_from"]), starts)
            table["amount"] = np.where(in_force > 0, in_force, np.add.reduceat(amount, starts))
        table = table.take(np.lexsort([-table["recency"], table["known_from"], table["policy"]]))
        values = [name for name in table if name not in ("known_from", "recency")]
        known, recency = table["known_from"].to_numpy(), table["recency"].to_numpy()
        differs = (changes(table, values) & ~changes(table, ["policy"]))[1:]
        close = differs & (np.diff(known) < _DAYS_APART) & (np.diff(recency) != 0)
        rivals = np.unique(np.sort(np.column_stack([recency[:-1], recency[1:]])[close]), axis=0)
        table = table[changes(table, ["policy", "known_from"])]
        return cls(table[changes(table, values)], labels, [(a, b) for a, b in rivals.tolist()])

    def changed(self) -> Counter[str]:
        """The `lives` that changed, and those that did so in each column."""
        table = self.table
        later, lives = ~changes(table, ["policy"]), table["life"].to_numpy()
        # A row that `where` leaves out has no labels.
        labelled = table[SELECTED].to_numpy() & np.roll(table[SELECTED], 1)
        counts, anything = Counter[str](), np.zeros(len(table), bool)
        for name in [*self.labels, *{"amount"}.intersection(table)]:
            differs = changes(table, [name]) & later & (labelled | (name == SELECTED))
            called = "`where`" if name == SELECTED else name.split(":", 1)[-1]
            counts[called] = max(counts[called], len(np.unique(lives[differs])))
            anything |= differs
        return +Counter({"lives": len(np.unique(lives[anything])), **counts})

    def stretches(self, policies: pd.DataFrame) -> pd.DataFrame:
        """The policies cut wherever a new version becomes known, each piece with its values.

        The time before a policy's first version takes that one.
        """
        table = self.table
        owners, known = table["policy"].to_numpy(), table["known_from"].to_numpy()
        first, end = (
            np.searchsorted(owners, policies["policy"], side) for side in ("left", "right")
        )
        row = np.repeat(np.arange(len(policies)), end - first)
        version = np.arange(len(row)) + np.repeat(end - np.cumsum(end - first), end - first)
        pieces, own = policies.take(row), table.take(version)
        begins = np.where(version > first[row], known[version], -OPEN)
        ends = np.where(version + 1 < end[row], np.append(known, OPEN)[version + 1], OPEN)
        values = {
            name: np.where(own["mixed"], pieces[name], own[name]).astype(pieces[name].dtype)
            for name in self.labels
        }
        if "amount" in pieces:
            values["amount"] = _amounts(pieces, own, version)
        start, stop = (pieces[name].to_numpy() for name in ("start", "stop"))
        start, stop = np.maximum(start, begins), np.minimum(stop, ends)
        died = pieces["died"].to_numpy() & (stop == pieces["stop"].to_numpy())
        kind = pieces["start"].dtype
        pieces = pieces.assign(
            start=start.astype(kind), stop=stop.astype(kind), died=died, **values
        )
        return pieces[start < stop]


def _in_force(records: pd.DataFrame, day: pd.Series | Array) -> Array:
    """Whether each record had not ended before that day."""
    has_ended = (records["died"] | records["ended"]).to_numpy()
    return np.asarray(~has_ended | (records["stop"].to_numpy() > np.asarray(day)))


def _amounts(pieces: pd.DataFrame, versions: pd.DataFrame, version: Array) -> Array:
    """Policies that were taken out together share their version's amount as they share the last."""
    own, total = pieces["amount"].fillna(0).to_numpy(), versions["amount"].to_numpy()
    alone = np.bincount(version)[version] == 1
    in_force = np.bincount(version, own * _in_force(pieces, versions["known_from"]))[version]
    last = np.where(in_force > 0, in_force, np.bincount(version, own)[version])
    return np.where(alone, total, own * total / np.where(last > 0, last, 1))
