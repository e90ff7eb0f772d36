"""Each group's best candidate, as the study's table."""

from __future__ import annotations

from dataclasses import replace

from frailgrad.groups import in_group
from frailgrad.study.for_groups import ForGroups
from frailgrad.study.records import Ranking
from frailgrad.study.standard import Standards


def best_tables(ranking: Ranking) -> Standards:
    """A group for which none is ranked takes the first that has rates for it."""
    usable, chosen = ranking.comparison.dropna(subset="ratio"), []
    for group in ranking.groups:
        names = usable["table"][in_group(usable, group)]
        if len(names):
            chosen.append((group, ranking.candidates[names.iloc[0]].of(group)))
    first = chosen[0][1]
    if len(chosen) == len(ranking.groups) and all(table is first for _, table in chosen):
        return ForGroups([replace(first, group={})], "table")
    files = [replace(table, group={k: [x] for k, x in group.items()}) for group, table in chosen]
    return ForGroups.listing(files, "candidate_tables")
