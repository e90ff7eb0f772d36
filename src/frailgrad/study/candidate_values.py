"""The main EPV under each candidate table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.fitting.result import Fit
from frailgrad.groups import rows_of
from frailgrad.models.mortality import Mortality
from frailgrad.models.table import Table
from frailgrad.settings.methods import SCALED_TABLE, TABLE
from frailgrad.settings.stages import ValueSettings
from frailgrad.study.records import Ranking
from frailgrad.study.standard import Standard, Standards
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.prices import price_comparison
from frailgrad.valuation.short_rates import MOST_CUT, without_cut_values

_MAIN_PRODUCT, _MAIN_AGE = "annuity_due", 65
_COLUMNS = ["table", "product", "age", "term", "value", "scaled_value"]


def candidate_values(
    life: ValuedLife,
    epvs: pd.DataFrame,
    candidates: Mapping[str, Standards],
    comparison: pd.DataFrame,
    settings: ValueSettings,
) -> pd.DataFrame:
    """Each as a study that selected it would value it: as it is given, and at its fitted multiple.

    The main EPV is the annuity-due, or else the first product, at the valuation age nearest 65.
    """
    if epvs.empty:
        return pd.DataFrame(columns=_COLUMNS)
    main = _main_row(epvs)
    centre = life.basis.projection.data.centre if life.basis.projection.data else None
    rows = rows_of(comparison, life.group).dropna(subset="ratio")
    bases: dict[str, Mortality] = {"selected": life.basis.mortality(life.rates)}
    for name, multiple in zip(rows["table"], rows["multiple"], strict=True):
        standard = candidates[name].of(life.group)
        rates = standard.adjusting(life.group)
        stated = rates(standard.multiple, standard.age_shift)
        bases[f"value {name}"] = _on_basis(life, standard, TABLE.name, stated)
        if np.isfinite(multiple):
            scaled = rates(multiple, standard.age_shift, centre)
            bases[f"scaled_value {name}"] = _on_basis(life, standard, SCALED_TABLE.name, scaled)
    one = {"valuation_ages": [main["age"]]}
    if np.isfinite(main["term"]):
        one["terms"] = [int(main["term"])]
    prices = price_comparison(
        bases, "selected", settings.model_copy(update=one), products=[main["product"]]
    )
    values = without_cut_values(prices, MOST_CUT).set_index("model")["value"]
    found = {
        column: values.reindex([f"{column} {name}" for name in rows["table"]]).to_numpy()
        for column in ("value", "scaled_value")
    }
    return pd.DataFrame({"table": rows["table"].to_numpy(), **main, **found})[_COLUMNS]


def _main_row(epvs: pd.DataFrame) -> dict[str, Any]:
    products = list(epvs["product"])
    own = epvs[epvs["product"] == (_MAIN_PRODUCT if _MAIN_PRODUCT in products else products[0])]
    row = own.iloc[int(np.argmin(np.abs(own["age"] - _MAIN_AGE)))]
    term = float(row["term"]) if pd.notna(row["term"]) else np.nan
    return {"product": row["product"], "age": row["age"], "term": term}


def _on_basis(life: ValuedLife, standard: Standard, method: str, rates: Table) -> Mortality:
    fit = Fit(name=method, likelihood=method, observations=0, converged=True, model=rates)
    return replace(life.basis, standard=standard).of_rival(fit).mortality(rates)


def with_values(ranking: Ranking, values: pd.DataFrame) -> pd.DataFrame:
    """The comparison, with the `values` of those groups that have any before its note."""
    keys = [*ranking.groups[0], "table"]
    table = ranking.comparison.merge(values, "left", keys)
    last = [name for name in ("note", "origin") if name in table]
    return table[[*table.columns.drop(last), *last]]
