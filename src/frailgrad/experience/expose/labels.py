"""One coding of groups and factors for all of a study's files."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.record_columns import BY, COVARIATE
from frailgrad.experience.expose.file_result import Part
from frailgrad.experience.read import limits
from frailgrad.experience.read.spellings import SEXES, fold, likeliest

# Columns of the output tables. A grouping column with one of these names gets a suffix.
_OUTPUT_COLUMNS = """
    age width deaths central_exposure initial_exposure crude_mu crude_q mu_lower mu_upper q_lower
    q_upper deaths_amount central_exposure_amount initial_exposure_amount crude_mu_amount
    crude_q_amount model baseline frailty n_parameters loglik aic bic converged note selected
    parameter estimate se lower upper test statistic df p_value passed mu qx lx dx ex product term
    interest value actual expected ratio likelihood rank fixed split level variance deviation
    tested_as tested_deviation graduated_rate at_risk survival survival_se survival_lower
    survival_upper cumulative_hazard cumulative_hazard_se fitted_survival covariate hazard_ratio
    ex_lower ex_upper ex_complete nx sx cx mx rx extrapolated deferment frequency method beyond_data
    years_in_force change closing_age mean_frailty frailty_variation prior mean sd mcse median r_hat
    ess dbar dhat p_d dic p_v step chain pooled within burn_in alpha beta m s from_birth observed
    pairs fitted share age_first age_second relative_risk net_single_premium independent ratio_lower
    ratio_upper separate separate_ratio experience origin qaic qbic variance_ratio valued_life
    cluster_name n_lives qx_lower qx_upper verdict closure closure_age interval_assumes credibility
    complement blended_ratio actual_amount expected_amount ratio_amount lower_amount upper_amount
    credibility_amount complement_amount blended_ratio_amount rates_date improvement ex_cohort
    period_value ultimate_value deaths_left_out subcluster_name relative_frailty dic_mcse
    beyond_rates other_settings relativity one_way added explained poisson_se deviance residual_df
"""


def output_name(name: str) -> str:
    """What the output tables call a grouping column."""
    return f"{name}_group" if name.lower() in _OUTPUT_COLUMNS.split() else name


@dataclass(frozen=True)
class Labels:
    """For each coded column, its labels in order. Those that differ only in case are one."""

    levels: dict[str, list[str]]

    @classmethod
    def of(cls, parts: list[Part]) -> Labels:
        levels = {}
        for column in dict.fromkeys(column for part in parts for column in part.levels):
            lacking = [part.name for part in parts if column not in part.levels]
            if lacking:
                raise InputError(
                    f"'{column.removeprefix(COVARIATE)}' holds numbers in {lacking[0]} and text "
                    "elsewhere. To make it a factor, name it in `reference_levels`."
                )
            spellings = sorted((label for p in parts for label in p.levels[column]), key=fold)
            labels = [likeliest(alike) for _, alike in groupby(spellings, fold)]
            levels[column] = sorted(labels, key=_natural)
        return cls(levels)

    def recode(self, table: pd.DataFrame, part: Part) -> pd.DataFrame:
        """Change a table from the codes of one file to those of the study."""
        recoded = {}
        for column in filter(table.__contains__, self.levels):
            places = {fold(label): place for place, label in enumerate(self.levels[column])}
            codes = np.array([places[fold(label)] for label in part.levels[column]], np.int16)
            recoded[column] = codes[table[column].to_numpy()]
        return table.assign(**recoded).drop(columns=part.left_out, errors="ignore")

    def spell(self, table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        """The table in order of group and age, its grouping columns first and written out."""
        columns = [BY + name if BY + name in table else name for name in names]
        order = [*columns, "year", "age", "width"]
        first = [name for name in dict.fromkeys(order) if name in table]
        table = table.sort_values(first, ignore_index=True)
        coded = [column for column in columns if column in self.levels]
        if coded:
            count = len(table[coded].drop_duplicates())
            limits.enforce(limits.GROUPS, count, "groups", "The study", "Name fewer in `by`.")
        texts = {
            output_name(name): pd.array(
                np.array(self.levels[column], object)[table[column].to_numpy(int)]
                if column in coded
                else table[column].astype(str),
                dtype="str",
            )
            for name, column in zip(names, columns, strict=True)
        }
        rest = [*first[len(columns) :], *(name for name in table if name not in first)]
        return pd.concat([pd.DataFrame(texts, table.index), table[rest]], axis=1)


def _natural(label: str) -> tuple[bool, list[Any]]:
    """Male before female, and 9 before 10."""
    pieces = re.split(r"([0-9]{1,18})", fold(label))
    return label != SEXES[0], [int(p) if place % 2 else p for place, p in enumerate(pieces)]
