"""What the stages that need rates give for data that yield none, such as expected deaths alone."""

from __future__ import annotations

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.study.records import Tables

_COLUMNS = {
    "fits": "model n_parameters loglik aic converged selected",
    "parameters": "model parameter estimate se lower upper",
    "frailty_tests": "model parameter estimate statistic p_value",
    "graduation": "model age actual expected",
    "closures": "closure age qx",
    "life_table": "age mu qx lx dx ex",
    "survivor_frailty": "age mean_frailty frailty_variation",
    "epv": "product age term interest value lower upper",
    "reserves": "product age term interest years_in_force value",
    "price_comparison": "model product age term value",
    "closure_comparison": "closure product age term value",
}


def empty_tables(*names: str) -> Tables:
    """Every results folder has these files, so they are written with a header alone."""
    return {name: pd.DataFrame(columns=_COLUMNS[name].split()) for name in names}


def needs_exposure(setting: str) -> InputError:
    return InputError(
        f"`{setting}` needs exposure, and the data have only expected deaths. Leave it out, or "
        "name the column of exposure with `columns` (--column exposure=NAME)."
    )
