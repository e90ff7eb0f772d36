"""The change in each main EPV between two studies, split into data, settings and model choice.

The old study's model is the thread. Fitted to the new data and valued as before, it shows what the
data did. Under the new settings, its gap to the new study's model is the choice of model. The rest
is the settings'.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.expose.grouped_strata import strata_of, table_by_time
from frailgrad.experience.result import cells_of
from frailgrad.fitting.auto.graduation import fit_auto
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.result import Fit
from frailgrad.fitting.smoothing.graduation import smooth
from frailgrad.groups import Group, GroupTables, labelled
from frailgrad.models.joint import JointModel
from frailgrad.models.model import covariates_of
from frailgrad.models.ratings import Rated
from frailgrad.report.results import Results
from frailgrad.samples.kinds import sample_of, single_life
from frailgrad.settings.axes import Axes
from frailgrad.settings.fitting import AUTO, PROPORTIONAL, TABLE, WHITTAKER_HENDERSON, Fitting
from frailgrad.study.closing import Closures
from frailgrad.study.graduation import Graduation
from frailgrad.study.projection import DataDates, Projection
from frailgrad.study.scale import Scale
from frailgrad.study.standard import Standard, table_of
from frailgrad.study.valuer import Terms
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


class _Unknown(InputError):
    """The folders do not hold what a part needs."""


@dataclass(frozen=True)
class _Study:
    """One population of a results folder."""

    results: Results
    population: Group

    @cached_property
    def settings(self) -> dict[str, Any]:
        return self.results.settings

    @cached_property
    def graduation(self) -> Graduation:
        if self.settings["laws"]:
            raise _Unknown("A study with `laws` of its own cannot be valued again.")
        saved = self.results.record("models")
        return Graduation.from_json(
            next(s for s in saved if s["group"].items() <= self.population.items())
        )

    @cached_property
    def note(self) -> Mapping[str, Any]:
        return next(n for n in self.results.record("valuation") if n["group"] == self.population)

    @cached_property
    def exposure(self) -> pd.DataFrame:
        name = "exposure_by_year" if "exposure_by_year" in self.results else "exposure"
        return self.results.table(name, self.population)

    def fit(self, name: str) -> Fit | None:
        return next((fit for fit in self.graduation.converged if fit.name == name), None)

    def refit(self, old: Fit, like: _Study) -> Fit:
        """That fit's model with some study's settings, on this one's deaths and exposure by age."""
        facts, table = self.results.experience, self.exposure
        if not (old.is_law or old.name in (AUTO, WHITTAKER_HENDERSON)) or facts["member"]:
            raise _Unknown(f"{old.name} cannot be fitted again from the results.")
        first, last = like.settings["ages"] or (0, np.inf)
        table = table_by_time(table[table["age"].between(first, last)])
        cells = cells_of(table, facts["age_basis"], facts["basis"])
        axes = Axes(trend=like.settings["trend"], trend_by_age=like.settings["trend_by_age"])
        strata = strata_of(table, cells, facts["summary"].get("span"))
        sample = sample_of(strata, "auto", old.dispersion, axes=axes)
        by_age = {"cluster_conditioning": "member", "covariate_effect": PROPORTIONAL}
        settings = Fitting.among(like.settings | by_age)
        if old.is_law:
            named = {"baselines": [old.baseline], "frailties": [old.frailty], "select": "aic"}
            return fit_all(sample, settings.model_copy(update=named), like.table)[0]
        return (
            fit_auto(sample, settings, like.table)
            if old.name == AUTO
            else smooth(single_life(sample))
        )

    @cached_property
    def table(self) -> Any:
        """The user's ultimate rates, for a closure or a baseline."""
        if "audited_table" not in self.results:
            return None
        rows = self.results.table("audited_table").drop(columns="origin", errors="ignore")
        if "duration" in rows:
            rows = rows[rows["duration"].isna()].drop(columns=["issue_age", "duration"])
        before = self.results.record("verdict")["table"].get("years_before", 0.0)
        return table_of(Standard(TABLE, [], rows.to_dict("list"), [], before), self.population)

    def values(self, fit: Fit, data: _Study, rows: pd.DataFrame) -> Array:
        """The EPVs of a fit to some study's `data`, on this study's terms."""
        terms, facts = Terms.of(self.settings), data.results.experience
        known = covariates_of(fit.model)
        who = {name: self.note.get("covariates", {}).get(name) for name in known}
        if None in who.values():
            raise _Unknown("The older results do not say which life was valued.")
        rates = typical = fit.mortality(who)
        if known:
            typical = fit.mortality(fit.outline.means if fit.outline else fit.model.means)
        if isinstance(rates, JointModel):
            rates = typical = rates.margin(rates.labels.index(self.population[facts["member"]]))
        cells = cells_of(data.exposure, facts["age_basis"], facts["basis"])
        closures = Closures.on(cells, typical, fit, self.table, terms.closing)
        dates = data.note.get("data_dates")
        scale = Scale.flat(self.settings.get("improvement"))
        if "improvement" in self.results:
            scale = Scale("", self.results.table("improvement").to_dict("list"))
        projection = Projection.of(
            fit, self.population, dates and DataDates(**dates), terms.projecting, scale
        )
        mortality = Rated(
            projection.basis(closures.closed(rates, closures.used)), **dict(terms.rating)
        )
        wanted = {
            "products": list(rows["product"].unique()),
            "valuation_ages": list(rows["age"].unique()),
        }
        epvs = epv_table(mortality, terms.settings.model_copy(update=wanted))
        return np.asarray(rows[_KEYS].merge(epvs.astype({"term": float}), "left", _KEYS)["value"])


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
            parts, caveat = _parts(_Study(old, population), _Study(new, population), rows)
        except InputError as error:
            parts, caveat = dict.fromkeys(PARTS, np.nan), f"The change is not split. {error}"
        rows = rows.assign(**parts, note=caveat)
        rows[PARTS] = rows[PARTS].mask(
            rows[PARTS].abs() < _ROUNDING * rows[["value_old"]].to_numpy(), 0.0
        )
        tables.add("movement", population, rows)
        lines += [labelled(population, text) for text in [*_sentences(rows), caveat] if text]
    return lines or ["No main EPV moved."], tables.stacked().get("movement")


def _parts(old: _Study, new: _Study, rows: pd.DataFrame) -> tuple[dict[str, Any], str]:
    change, zero = rows["change"].to_numpy(), np.zeros(len(rows))
    if np.all(np.abs(change) < _ROUNDING * rows["value_old"]):
        return dict.fromkeys(PARTS, zero), ""
    chosen, caveat = old.graduation.chosen, ""
    thread = new.fit(chosen.name)
    same_fit = all(old.settings.get(name) == new.settings.get(name) for name in _OF_THE_FIT)
    refits: list[Fit] = []
    if chosen.name == TABLE or _files(old) == _files(new):
        data = zero
    elif thread and same_fit:
        data = old.values(thread, new, rows) - old.values(chosen, old, rows)
    else:
        refits = [study.refit(chosen, old) for study in (old, new)]
        data = old.values(refits[1], new, rows) - old.values(refits[0], old, rows)
        caveat = "The data's part comes from fitting the old model to each study's exposure table."
    if new.graduation.chosen.name == chosen.name:
        choice = zero
    elif thread or same_fit:
        kept = new.values(thread or chosen, new if thread else old, rows)
        choice = rows["value_new"].to_numpy() - kept
        if refits and not thread:
            choice -= new.values(refits[1], new, rows) - new.values(refits[0], old, rows)
    else:
        choice = _by_the_new_model(old, new, rows)
        caveat += " The choice of model is judged on the old study."
    return dict(zip(PARTS, (data, change - data - choice, choice), strict=True)), caveat.strip()


def _by_the_new_model(old: _Study, new: _Study, rows: pd.DataFrame) -> Array:
    """The new model's gap to the old one, under the old settings."""
    chosen = new.graduation.chosen
    if fit := old.fit(chosen.name):
        return old.values(fit, old, rows) - rows["value_old"].to_numpy()
    fits = (old.refit(fit, old) for fit in (old.graduation.chosen, chosen))
    before, after = (old.values(fit, old, rows) for fit in fits)
    return after - before


def _files(study: _Study) -> tuple[list[str], Any]:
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
