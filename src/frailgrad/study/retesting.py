"""The audit of an earlier study's graduation on a later study's experience."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.audits import audit
from frailgrad.errors import InputError
from frailgrad.experience.expose.grouped_strata import strata_of, table_by_time
from frailgrad.experience.result import cells_of
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import Strata
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group, GroupTables, labelled
from frailgrad.models.mortality import Mortality
from frailgrad.report.results import Results
from frailgrad.samples.base import select_period_of
from frailgrad.samples.kinds import sample_of, single_life
from frailgrad.settings.audit import Auditing
from frailgrad.settings.axes import AMOUNTS
from frailgrad.settings.fitting import TABLE


def retest(old: Results, new: Results) -> tuple[list[str], pd.DataFrame | None]:
    """Verdicts in sentences, and the tests, on all the new experience and on its new years."""
    given = new.manifest["settings"]
    settings = Auditing(**{name: given[name] for name in Auditing.model_fields if name in given})
    lines, tables = [], GroupTables()
    for saved in old.record("models"):
        for population in new.populations(saved["group"]) if saved["selected"] else ():
            for part, exposure in _parts(old, new, population):
                facts = new.experience
                cells = cells_of(exposure, facts["age_basis"], facts["basis"])
                strata = strata_of(table_by_time(exposure), cells, facts["summary"].get("span"))
                try:
                    expected, how = _expected(old, new, saved, population, strata)
                    force = _force(old, population, cells) if how else None
                    result = audit(cells, expected, 0, settings, force=force)
                except InputError as error:
                    lines.append(labelled(population, f"{part}: not tested. {error}"))
                    continue
                whole = result.by_band.iloc[-1]
                text = (
                    f"{saved['selected']}{how} on {part}: A/E {whole['ratio']:.1%} "
                    f"({whole['lower']:.1%} to {whole['upper']:.1%}). {result.verdict.headline}"
                )
                failed = result.tests.loc[result.tests["passed"].eq(False).fillna(False), "test"]
                text += f" Failed: {', '.join(failed).replace('_', ' ')}." * bool(len(failed))
                lines.append(labelled(population, text))
                tables.add("tests", population, result.tests.assign(experience=part))
    if not lines:
        return ["No group that was graduated before is in the new study."], None
    caveat = "No parameter counts as fitted, so deaths that the old study saw flatter it."
    return [*lines, caveat], tables.stacked().get("tests")


def _parts(old: Results, new: Results, population: Group) -> Iterator[tuple[str, pd.DataFrame]]:
    every = "exposure_by_year" if "exposure_by_year" in new else "exposure"
    yield "all the new experience", new.table(every, population)
    if "exposure_by_year" in old and "exposure_by_year" in new:
        by_year = new.table("exposure_by_year", population)
        later = ~by_year["year"].isin(old.table("exposure_by_year")["year"])
        if later.any() and not later.all():
            years = ", ".join(map(str, sorted(by_year["year"][later].unique())))
            yield f"{years} alone", by_year[later]


def _force(old: Results, population: Group, cells: Cells) -> Array:
    """One life's, since average rates are as rough as the mix of lives."""
    return np.asarray(old.table("life_table", population).set_index("age")["mu"].reindex(cells.age))


def _expected(
    old: Results, new: Results, saved: dict, population: Group, strata: Strata
) -> tuple[Array, str]:
    """By the old model itself where it gives one rate an age, and else by its average rates."""
    settings, cells = old.manifest["settings"], strata.cells
    if settings.get("weight") == AMOUNTS:
        raise InputError("The old graduation is by amounts, and this test is by lives.")
    [chosen] = [fit for fit in saved["fits"] if fit["name"] == saved["selected"]]
    # The user's own laws are not loaded, and one may have the name of a law that is built in.
    own = settings["laws"] and chosen["baseline"]
    if not (own or settings["covariates"] or settings["cluster"]):
        model = Fit.from_json(chosen).model
        if isinstance(model, Mortality) and chosen["name"] != TABLE and not select_period_of(model):
            how = " (with its trend)" * bool(model.timing)
            return single_life(sample_of(strata)).expected(model), how
    verdicts = old.record("verdict")["verdicts"]
    basis = next((v["basis"] for v in reversed(verdicts) if v["group"] == population), None)
    if (basis, old.experience["age_basis"]) != (cells.basis, new.experience["age_basis"]):
        raise InputError("The two studies measure age or exposure differently.")
    rates = old.table("graduation", {**population, "model": saved["selected"]}).set_index("age")
    expected = rates["graduated_rate"].reindex(cells.age).to_numpy() * cells.exposure
    return expected, " (its average rate at each age)"
