"""A study's table of grouped rows, as each group's `Strata` with their covariates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.checks import without_checks
from frailgrad.experience.clean.record_columns import COVARIATE, OTHER
from frailgrad.experience.covariates import Covariates
from frailgrad.experience.expose.exposure import add_up
from frailgrad.experience.expose.grouped_strata import strata_of
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import KIND, Strata, distinct_values
from frailgrad.groups import in_group


@dataclass(frozen=True, eq=False)
class StoredStrata:
    """`table` is a `strata_table`. An open band of ages is left out of it."""

    table: pd.DataFrame
    covariates: Covariates
    span: tuple[float, float] | None

    @cached_property
    def whole(self) -> pd.DataFrame:
        table = self.table
        return table[np.isfinite(table["width"])] if "width" in table else table

    @cached_property
    def _in_use(self) -> pd.DataFrame:
        """Added up over the columns that the study does not use."""
        used = [COVARIATE + name for name in self.covariates.names]
        unused = [x for x in self.whole if x.startswith((COVARIATE, OTHER)) and x not in used]
        return add_up([self.whole.drop(columns=unused)]) if unused else self.whole

    @without_checks
    def of(self, group: Mapping[str, str], cells: Cells) -> Strata:
        """With an axis for each factor, and the columns that a model takes."""
        rows, covariates = _rows_of(self._in_use, group), self.covariates
        strata = strata_of(rows, cells, self.span)
        if not covariates.names:
            return strata
        kind, values = distinct_values(covariates.values_in(rows), len(rows))
        axes = covariates.axes(values)
        return replace(
            strata,
            levels={
                **strata.levels,
                **{axis: x[kind] for axis, (x, _) in axes.items()},
                KIND: kind,
            },
            names={**strata.names, **{axis: levels for axis, (_, levels) in axes.items()}},
            covariates=covariates.columns(values),
            effects_by_age=covariates.by_age,
        )

    @without_checks
    def by_columns(self, group: Mapping[str, str], cells: Cells) -> Strata:
        rows = _rows_of(self.whole, group)
        strata = strata_of(rows, cells, self.span)
        kind, values = distinct_values(self.covariates.values_in(rows, with_others=True), len(rows))
        return replace(strata, levels={**strata.levels, KIND: kind}, covariates=values)


def _rows_of(table: pd.DataFrame, group: Mapping[str, str]) -> pd.DataFrame:
    return table[in_group(table, group)] if group else table
