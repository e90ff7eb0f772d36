"""The change in each main EPV between two studies, split into data, settings and model choice.

The old study's model, fitted to the new data and valued as before, shows what the data did. Under
the new settings, its gap to the new study's model is the choice of model. The rest is due to the
settings.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.compare.stored import StoredPopulation
from frailgrad.errors import InputError
from frailgrad.fitting.result import Fit
from frailgrad.groups import GroupTables, labelled
from frailgrad.report.results import Results
from frailgrad.settings.axes import Axes
from frailgrad.valuation.prices import epv_table

MAIN_PRODUCTS = ("annuity_due", "deferred_annuity", "whole_life_assurance", "term_assurance")
PARTS = ["data", "settings", "model_choice"]
_KEYS = ["product", "age", "term"]
# The settings that change a given model's fit to given files.
_OF_THE_FIT = (
    *("ages", "where", "age_basis", "covariates", "cluster", "cluster_conditioning", "likelihood"),
    *("overdispersion", "frailty_variance", "exposure_type", "covariate_effect"),
    *Axes.model_fields,
)
_ROUNDING = 1e-9


def movement(old: Results, new: Results) -> tuple[list[str], pd.DataFrame | None]:
    """Sentences, and a table in which the `PARTS` add up to each main EPV's change."""
    lines, tables = [], GroupTables()
    for population in new.populations():
        before, after = (r.table("epv", population)[[*_KEYS, "value"]] for r in (old, new))
        rows = before.merge(after, on=_KEYS, suffixes=("_old", "_new")).astype({"term": float})
        rows = rows.dropna(subset=["value_old", "value_new"])
        main = rows["product"].isin(MAIN_PRODUCTS)
        rows = rows[main | ~main.any()].assign(change=rows["value_new"] - rows["value_old"])
        if rows.empty:
            continue
        try:
            parts, caveat = _parts(
                StoredPopulation(old, population), StoredPopulation(new, population), rows
            )
        except InputError as error:
            parts, caveat = dict.fromkeys(PARTS, np.nan), f"The change is not split. {error}"
        rows = rows.assign(**parts, note=caveat)
        rows[PARTS] = rows[PARTS].mask(
            rows[PARTS].abs() < _ROUNDING * rows[["value_old"]].to_numpy(), 0.0
        )
        tables.add("movement", population, rows)
        lines += [labelled(population, text) for text in [*_sentences(rows), caveat] if text]
    return lines or ["No main EPV moved."], tables.stacked().get("movement")


def _parts(
    old: StoredPopulation, new: StoredPopulation, rows: pd.DataFrame
) -> tuple[dict[str, Any], str]:
    change, zero = rows["change"].to_numpy(), np.zeros(len(rows))
    if np.all(np.abs(change) < _ROUNDING * rows["value_old"]):
        return dict.fromkeys(PARTS, zero), ""

    def values(basis: StoredPopulation, fit: Fit, data: StoredPopulation) -> Array:
        return _values(basis, fit, data, rows)

    chosen, caveat = old.graduation.chosen, ""
    in_new_study = new.fit_named(chosen.name)
    same_fit = all(old.settings.get(name) == new.settings.get(name) for name in _OF_THE_FIT)
    on_old_data = on_new_data = None
    if not chosen.method.is_fitted or _files(old) == _files(new):
        data = zero
    elif in_new_study and same_fit:
        data = values(old, in_new_study, new) - values(old, chosen, old)
    else:
        on_old_data, on_new_data = old.refit(chosen, like=old), new.refit(chosen, like=old)
        data = values(old, on_new_data, new) - values(old, on_old_data, old)
        caveat = "The data's part comes from fitting the old model to each study's exposure table."

    if new.graduation.chosen.name == chosen.name:
        choice = zero
    elif in_new_study:
        choice = rows["value_new"].to_numpy() - values(new, in_new_study, new)
    elif same_fit:
        choice = rows["value_new"].to_numpy() - values(new, chosen, old)
        if on_old_data and on_new_data:
            choice -= values(new, on_new_data, new) - values(new, on_old_data, old)
    else:
        choice = _by_the_new_model(old, new, rows)
        caveat += " The choice of model is judged on the old study."
    parts = {"data": data, "settings": change - data - choice, "model_choice": choice}
    return parts, caveat.strip()


def _by_the_new_model(old: StoredPopulation, new: StoredPopulation, rows: pd.DataFrame) -> Array:
    """The new model's gap to the old one, under the old settings."""
    chosen = new.graduation.chosen
    if fit := old.fit_named(chosen.name):
        return _values(old, fit, old, rows) - rows["value_old"].to_numpy()
    before = _values(old, old.refit(old.graduation.chosen, like=old), old, rows)
    return _values(old, old.refit(chosen, like=old), old, rows) - before


def _values(basis: StoredPopulation, fit: Fit, data: StoredPopulation, rows: pd.DataFrame) -> Array:
    """The EPVs of a fit to one study's `data`, on the `basis` of the same study or the other."""
    wanted = {
        "products": list(rows["product"].unique()),
        "valuation_ages": list(rows["age"].unique()),
    }
    epvs = epv_table(basis.mortality(fit, data), basis.basis_settings.model_copy(update=wanted))
    return np.asarray(rows[_KEYS].merge(epvs.astype({"term": float}), "left", _KEYS)["value"])


def _files(study: StoredPopulation) -> tuple[list[str], Any]:
    """What makes data new: the content of the files, and the period that is taken from them."""
    inputs = study.results.manifest["inputs"]
    return sorted(inputs[name] for name in study.settings["files"]), study.settings["period"]


def _sentences(rows: pd.DataFrame) -> Iterator[str]:
    shown = rows[(rows[PARTS].fillna(0) != 0).any(axis=1)]
    for row in shown[shown["term"].isna() | shown["term"].notna().all()].itertuples():
        change, data, settings, choice = (
            f"{x / row.value_old:+.2%}"
            for x in (row.change, row.data, row.settings, row.model_choice)
        )
        term = "" if np.isnan(row.term) else f" for {row.term:g} years"
        yield (
            f"{row.product} at {row.age:g}{term}: {change} = new data {data}, settings {settings}, "
            f"model choice {choice}"
        )
