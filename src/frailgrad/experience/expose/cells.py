"""Grouped rows: which are in the study, and their sum over all files."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.records import BY
from frailgrad.experience.expose import checks
from frailgrad.experience.expose.exposure import add_up
from frailgrad.experience.expose.grouped_strata import strata_table
from frailgrad.experience.expose.labels import Labels
from frailgrad.experience.expose.part import Part, Totals
from frailgrad.experience.expose.two_files import matched_cells
from frailgrad.experience.strata import AMOUNTS, MEASURES
from frailgrad.settings.intake import Intake


def in_study(cells: pd.DataFrame, intake: Intake, needs_exposure: bool) -> pd.Series:
    """Which cells have exposure, and lie wholly within the study's ages and period."""
    inside = (cells["central_exposure"] > 0) | (not needs_exposure)
    if intake.ages:
        last_age = cells["age"] + cells["width"].replace(np.inf, 1) - 1
        inside &= (cells["age"] >= intake.ages[0]) & (last_age <= intake.ages[1])
    if intake.period:
        inside &= cells["year"].between(intake.period[0].year, intake.period[1].year)
    return inside


def add_cells(parts: list[Part], intake: Intake, labels: Labels) -> Totals:
    totals = Totals(intake.by)
    tables = [labels.recode(part.table("cells"), part) for part in parts if part.shape == "grouped"]
    if halves := [part for part in parts if part.shape != "grouped"]:
        tables.append(matched_cells(halves, labels, totals))
    cells = pd.concat(tables, ignore_index=True)
    keys = [BY + name for name in intake.by]
    columns = [*keys, "age", "width", *MEASURES, *filter(cells.__contains__, AMOUNTS)]
    sums = {"exposure": add_up([cells[columns]])}
    if all("year" in part.columns for part in parts) and "year" not in intake.by:
        sums["by_year"] = add_up([cells[["year", *columns]]])
    bands = sums["exposure"]
    clash = bands["age"] < (bands["age"] + bands["width"]).shift()
    clash &= (bands[keys] == bands[keys].shift()).all(axis=1)
    if clash.any():
        raise InputError(
            f"Age bands overlap at age {bands['age'][clash].iloc[0]}. Keep one set of bands with "
            "`where`, or stop short of the overlap with `ages`."
        )
    single = (bands["width"] == 1).all()
    totals.sums = {n: table.drop(columns=["width"] * bool(single)) for n, table in sums.items()}
    totals.strata = strata_table(cells, keys, totals.notes)
    totals.rows["used"] += int(cells["rows"].sum())
    totals.deaths["used"] += cells["deaths"].sum()
    totals.warnings += checks.closed_cohort(cells, observed_basis(parts))
    if np.isinf(bands["width"]).any():
        totals.warnings.append("An open age band has no middle, so it is shown but not fitted.")
    repeats = cells.drop(columns=["line", "rows", "sex"]).duplicated() & (cells["deaths"] > 0)
    if repeats.any():
        totals.warnings.append(
            f"{repeats.sum():,} rows have the same age, deaths and exposure as another. All were "
            "added, so check that no data is given twice."
        )
    if cells.duplicated([*keys, "age"]).any():
        totals.notes.append("Rows of one age and group are added together.")
    return totals


def observed_basis(parts: list[Part]) -> Literal["central", "initial"]:
    initial = all(part.basis == "initial" for part in parts if part.shape != "deaths")
    return "initial" if initial else "central"
