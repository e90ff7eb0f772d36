"""Grouped rows: which are in the study, and their sum over files that may each hold one half."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.measures import both_exposures
from frailgrad.experience.clean.part_years import miscounted
from frailgrad.experience.clean.record_columns import BY, COVARIATE
from frailgrad.experience.expose import checks
from frailgrad.experience.expose.exposure import add_up
from frailgrad.experience.expose.file_result import Part, Tallies, Totals, noun_for
from frailgrad.experience.expose.grouped_strata import strata_table
from frailgrad.experience.expose.labels import Labels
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


def subtotals(cells: pd.DataFrame) -> pd.Series:
    """The bands, such as 50-59, whose deaths and exposure are those of the rows in them."""
    found, measures = pd.Series(False, cells.index), ["deaths", "central_exposure"]
    if cells["width"].nunique() < 2:
        return found
    sums = cells.groupby(["age", "width"])[measures].sum().reset_index()
    sums = sums.sort_values("width", kind="stable").assign(end=sums["age"] + sums["width"])
    for band in sums[sums["width"] > 1].itertuples():
        within = sums[(sums["age"] >= band.age) & (sums["end"] <= band.end)].drop(band.Index)
        if len(within) > 1 and np.allclose(
            within[measures].sum(), sums.loc[band.Index, measures], rtol=1e-3
        ):
            found |= (cells["age"] == band.age) & (cells["width"] == band.width)
            sums = sums.drop(band.Index)
    return found


def count_amounts(tallies: Tallies, cells: pd.DataFrame, basis: str, fate: str) -> None:
    if "deaths_amount" in cells:
        tallies.add("amounts", **{fate: cells["deaths_amount"].sum()})
        tallies.add("amounts_exposed", **{fate: cells[f"{basis}_exposure_amount"].sum()})


def add_cells(parts: list[Part], intake: Intake, labels: Labels) -> Totals:
    totals = Totals(intake.by)
    if intake.deaths_only:
        whole, halves = parts, []
    else:
        whole = [part for part in parts if part.shape in ("grouped", "expected")]
        halves = [part for part in parts if part.shape in ("deaths", "exposures")]
    tables = [labels.recode(part.table("cells"), part) for part in whole]
    for part, own in zip(whole, tables, strict=True):
        count_amounts(totals, own, part.basis, "used")
    if halves:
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
            f"Age bands overlap at age {bands['age'][clash].iloc[0]}."
            f"{parts[0].places.see(parts[0].own_headers('age'))} Keep one set of bands with "
            "`where`, or stop short of the overlap with `ages`."
        )
    if (bands["width"] == 1).all():
        sums = {name: table.drop(columns="width") for name, table in sums.items()}
    totals.sums = sums
    totals.strata = strata_table(cells, keys, totals.notes)
    totals.rows["used"] += int(cells["rows"].sum())
    totals.deaths["used"] += cells["deaths"].sum()
    if parts[0].shape == "expected":
        return totals
    warnings, all_die = checks.closed_cohort(cells, observed_basis(parts))
    totals.share_dying = float(all_die)
    totals.warnings += warnings
    if np.isinf(bands["width"]).any():
        totals.warnings.append("An open age band has no middle, so it is shown but not fitted.")
    repeats = cells.drop(columns=["line", "rows", "sex"]).duplicated() & (cells["deaths"] > 0)
    if repeats.any():
        totals.warnings.append(
            f"{repeats.sum():,} rows have the same age, deaths and exposure as another. All were "
            "added, so check that no data is given twice."
        )
    if cells.duplicated([*keys, *cells.filter(regex=f"^{COVARIATE}"), "age"]).any():
        totals.notes.append("Rows of one age and group are added together.")
    return totals


def observed_basis(parts: list[Part]) -> Literal["central", "initial"]:
    initial = all(part.basis == "initial" for part in parts if part.shape != "deaths")
    return "initial" if initial else "central"


def matched_cells(parts: list[Part], labels: Labels, totals: Totals) -> pd.DataFrame:
    """The cells that both kinds of file have. The rest are counted and rejected in `totals`."""
    of_deaths, of_exposure = ([p for p in parts if p.shape == s] for s in ("deaths", "exposures"))
    _refuse_unlike(of_deaths[0], of_exposure[0], totals)
    deaths, exposure = (
        pd.concat(
            [labels.recode(part.table("cells"), part).assign(file=part.name) for part in side]
        )
        for side in (of_deaths, of_exposure)
    )
    keys = [
        name
        for name in deaths
        if name.startswith((BY, COVARIATE)) or name in ("year", "age", "width")
    ]
    if all("sex" in part.roles for part in parts):
        keys.append("sex")
    died = deaths.groupby(keys).agg({"deaths": "sum", "rows": "sum", "line": "min"})
    lived = exposure.groupby(keys)[["central_exposure", "initial_exposure", "rows"]].sum()
    cells = died.join(lived.rename(columns={"rows": "rows_exposed"}), how="inner")
    basis = "initial" if all(part.basis == "initial" for part in of_exposure) else "central"
    # With no deaths yet, the ratio of the exposures is the years that a band's lives are there for.
    years = (cells["central_exposure"] / cells["initial_exposure"]).round().to_numpy()
    given = cells[f"{basis}_exposure"].to_numpy()
    cells = cells.assign(**both_exposures(cells["deaths"].to_numpy(), given, basis, years))
    faults = miscounted({name: cells[name].to_numpy() for name in cells}, basis)
    cells = cells[~pd.DataFrame(faults).any(axis=1).to_numpy()]
    for rows, lacking in ((deaths, "exposure"), (exposure, "deaths")):
        alone = rows[~pd.MultiIndex.from_frame(rows[keys]).isin(cells.index)]
        idle = (alone["deaths"] == 0) & (lacking == "exposure")
        totals.rows["outside"] += int(alone["rows"][idle].sum())
        _reject(alone[~idle], lacking, parts, totals)
    totals.notes.append(
        f"Deaths and exposure come from different {noun_for(parts)}s, matched by age and group."
    )
    cells["rows"] += cells.pop("rows_exposed")
    if "sex" not in keys:
        cells["sex"] = -1
    return cells.reset_index()


def _reject(rows: pd.DataFrame, lacking: str, parts: list[Part], totals: Totals) -> None:
    if rows.empty:
        return
    totals.rows["rejected"] += int(rows["rows"].sum())
    totals.deaths["rejected"] += rows["deaths"].sum()
    described = "age " + rows["age"].astype(str)
    described += " in " + rows["year"].astype(str) if "year" in rows else ""
    noun = noun_for(parts)
    fault = f"the {noun} of {lacking} has no usable row for its age, year and group"
    reason = rows["file"].map({part.name: part.reason(fault, "age", "year") for part in parts})
    totals.rejected.append(rows[["file", "line"]].assign(reason=reason, row=described))
    warning = (
        f"{len(rows):,} cells of {rows['file'].iloc[0]} have no {lacking} in the other {noun}, "
        "and are rejected."
    )
    if lacking == "deaths":
        warning += " If there were no deaths, write 0: leaving them out overstates the rates."
    totals.warnings.append(warning)


def _refuse_unlike(deaths: Part, exposure: Part, totals: Totals) -> None:
    if ("year" in deaths.columns) != ("year" in exposure.columns):
        raise InputError(
            f"Only one of {deaths.name} and {exposure.name} is by year. If both cover the same "
            "years, add them up with --column year=none."
        )
    for column, levels in exposure.summed.items():
        if column not in deaths.summed and column != "sex":
            totals.warnings.append(
                f"The exposure in {exposure.name} is added over '{column}'. The deaths in "
                f"{deaths.name} must cover all its values."
            )
        elif deaths.summed.get(column) != levels and not (
            column == "sex" and "sex" in deaths.roles
        ):
            raise InputError(
                f"{deaths.name} and {exposure.name} do not have the same values of '{column}'. "
                "Give both that column, and choose the values they share with `where`."
            )
