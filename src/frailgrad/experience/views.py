"""Less than a whole experience: what its totals hold, and what it shares with another study's."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.experience.clean.record_columns import BY, CLUSTERS
from frailgrad.experience.result import Experience, as_frame
from frailgrad.settings.covariates import CovariateTerm, columns_of


def from_totals(
    facts: Mapping[str, Any], exposure: pd.DataFrame, by_year: pd.DataFrame | None
) -> Experience:
    """From experience.json and the exposure tables. It has no records, durations or amounts."""
    names = [*facts["by"], *filter(None, [facts["member"]])]
    groups = {name: [BY + name, list(exposure[name].unique())] for name in names}
    return Experience(
        **facts,
        exposure=exposure,
        exposure_by_year=exposure if "year" in names else by_year,
        _coding={"groups": groups, "covariates": {}},
        _rejected=pd.DataFrame(),
        _lives=None,
    )


def with_terms(experience: Experience, terms: Collection[CovariateTerm]) -> Experience:
    """With no other terms among its covariates than these."""
    coding, kept = experience._coding, [x for x in experience.covariates.terms if x in terms]
    columns = {name: coding["covariates"][name] for name in columns_of(kept)}
    changed = {"covariates": columns, "terms": [asdict(term) for term in kept]}
    return replace(experience, _coding=coding | changed)


def without_clusters(experience: Experience) -> Experience:
    if experience._clusters is None or experience._lives is None:
        return experience
    lives = as_frame(experience._lives).drop(columns=list(CLUSTERS), errors="ignore")
    return replace(experience, _lives=lives, _clusters=None)


def at_ages(experience: Experience, first: float, last: float) -> Experience:
    """As if the study's `ages` had been these, which lie within its own."""

    def within(table: Any) -> Any:
        if table is None:
            return None
        table = as_frame(table)
        oldest = table["age"] + np.nan_to_num(table.get("width", 1), posinf=1) - 1
        return table[(table["age"] >= first) & (oldest <= last)].reset_index(drop=True)

    lives = experience._lives
    if lives is not None:
        lives, before = as_frame(lives), experience.year_of_age.years_before
        end = last + 1 - before
        lives = lives.assign(
            died=lives["died"] & (lives["exit"] <= end),
            entry=np.maximum(lives["entry"], first - before),
            exit=np.minimum(lives["exit"], end),
        )
        lives = lives[lives["exit"] > lives["entry"]]
    return replace(
        experience,
        exposure=within(experience.exposure),
        exposure_by_year=within(experience.exposure_by_year),
        _strata=within(experience._strata),
        _lives=lives,
    )
