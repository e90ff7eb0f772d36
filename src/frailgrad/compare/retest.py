"""The audit of an earlier study's graduation on a later study's experience."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.audits import Audit, audit
from frailgrad.compare.stored import StoredPopulation
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.groups import GroupTables, labelled
from frailgrad.models.mortality import Mortality
from frailgrad.report.results import Results
from frailgrad.samples.base import select_period_of
from frailgrad.samples.kinds import sample_of, single_life
from frailgrad.settings.audit import Auditing
from frailgrad.settings.axes import AMOUNTS


def retest(old: Results, new: Results) -> tuple[list[str], pd.DataFrame | None]:
    """Verdicts in sentences, and the tests, on all the new experience and on its new years."""
    lines, tables = [], GroupTables()
    for choice in old.choices:
        if choice.selected is None:
            continue
        for group in new.populations(choice.group):
            before, after = StoredPopulation(old, group), StoredPopulation(new, group)
            for part, exposure in _parts(before, after):
                try:
                    result, how = _audit(before, choice.selected, after, exposure)
                except InputError as error:
                    lines.append(labelled(group, f"{part}: not tested. {error}"))
                    continue
                lines.append(labelled(group, f"{choice.selected}{how} on {part}: {_words(result)}"))
                tables.add("tests", group, result.tests.assign(experience=part))
    if not lines:
        return ["No group that was graduated before is in the new study."], None
    caveat = "No parameter counts as fitted, so deaths that the old study saw flatter it."
    return [*lines, caveat], tables.stacked().get("tests")


def _parts(old: StoredPopulation, new: StoredPopulation) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "all the new experience", new.exposure
    if "exposure_by_year" in old.results and "exposure_by_year" in new.results:
        by_year = new.exposure
        later = ~by_year["year"].isin(old.results.table("exposure_by_year")["year"])
        if later.any() and not later.all():
            years = ", ".join(map(str, sorted(by_year["year"][later].unique())))
            yield f"{years} alone", by_year[later]


def _audit(
    old: StoredPopulation, name: str, new: StoredPopulation, exposure: pd.DataFrame
) -> tuple[Audit, str]:
    """The audit of the old graduation `name`, and words on how it was applied."""
    if old.settings["weight"] == AMOUNTS:
        raise InputError("The old graduation is by amounts, and this test is by lives.")
    strata, model = new.strata(exposure), _whole_model(old)
    cells = strata.cells
    if model is None:
        expected = _average_rates(old, name, new, cells) * cells.exposure
        how = " (its average rate at each age)"
    else:
        expected = single_life(sample_of(strata)).expected(model)
        how = " (with its trend)" if model.timing else ""
    force = None
    if model is None or model.timing:
        # One life's, since average rates are as rough as the mix of lives and years.
        life_table = old.results.table("life_table", old.group).set_index("age")
        force = np.asarray(life_table["mu"].reindex(cells.age))
    return audit(cells, expected, 0, Auditing.among(new.settings), force=force), how


def _whole_model(old: StoredPopulation) -> Mortality | None:
    """The old model itself, if exposure by age and year is all that it needs."""
    if old.settings["covariates"] or old.settings["cluster"]:
        return None
    fit = old.selected
    if fit is None or not fit.method.is_fitted or select_period_of(fit.model):
        return None
    return fit.model if isinstance(fit.model, Mortality) else None


def _average_rates(old: StoredPopulation, name: str, new: StoredPopulation, cells: Cells) -> Array:
    """The deaths that the old study expected at each age, for a unit of exposure."""
    verdict = old.results.audits.selected(old.group)
    same_ages = old.results.experience["age_basis"] == new.results.experience["age_basis"]
    if verdict is None or verdict.basis != cells.basis or not same_ages:
        raise InputError("The two studies measure age or exposure differently.")
    rates = old.results.table("graduation", {**old.group, "model": name}).set_index("age")
    return np.asarray(rates["graduated_rate"].reindex(cells.age))


def _words(result: Audit) -> str:
    whole = result.by_band.iloc[-1]
    text = (
        f"A/E {whole['ratio']:.1%} ({whole['lower']:.1%} to {whole['upper']:.1%}). "
        f"{result.verdict.headline}"
    )
    failed = result.tests.loc[result.tests["passed"].eq(False).fillna(False), "test"]
    if len(failed):
        text += f" Failed: {', '.join(failed).replace('_', ' ')}."
    return text
