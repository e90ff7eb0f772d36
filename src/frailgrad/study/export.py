"""The stage that writes each life's rates for a modelling system, on the age basis that it uses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.age_bases import LIFE_YEAR, POLICY_YEAR, YearOfAge
from frailgrad.experience.tables.stated import Stated
from frailgrad.files import Content
from frailgrad.groups import GroupTables, labelled
from frailgrad.printing import with_and
from frailgrad.settings.export import EXPORTS, Export
from frailgrad.settings.stages import ExportSettings
from frailgrad.settings.valuation import INTO_TABLE
from frailgrad.study.export_rates import Rates, rates_by_age
from frailgrad.study.export_rounding import as_text, rounded
from frailgrad.study.export_scale import fitted_scale
from frailgrad.study.origin import joint_origin, with_origin
from frailgrad.study.records import AuditedStudy, Exports, TabulatedLife
from frailgrad.study.table_labels import base_year_of, comment_on, suffix_of, title_of
from frailgrad.study.valued_life import ValuedLife, valued_lives
from frailgrad.study.xtbml import xtbml

_SCALE_DECIMALS, _MOST_WARNINGS = 6, 3


def export_tables(
    study: AuditedStudy, lives: Sequence[TabulatedLife], settings: ExportSettings
) -> Exports:
    """The files of each life that has a life table. They are numbered as the life tables are."""
    if not any(one.note.valued for one in lives):
        raise InputError("`export` needs a life table, and the study has none. Leave it out.")
    files: dict[str, Content] = {}
    contents, warnings = GroupTables(), []
    pairs = zip(valued_lives(study, settings), lives, strict=True)
    for number, (life, tabulated) in enumerate(pairs, start=1):
        if not tabulated.note.valued:
            continue
        try:
            own = _export(life, number, study.experience.summary["origin"], settings.export)
        except InputError as error:
            raise InputError(labelled(tabulated.note.whose, str(error))) from None
        files |= own.files
        contents.add("exports", life.group, own.contents)
        warnings += [labelled(tabulated.note.whose, text) for text in own.warnings]
    if (more := len(warnings) - _MOST_WARNINGS) > 1:
        warnings[_MOST_WARNINGS:] = [f"exports.csv has {more:,} more warnings on the export."]
    return Exports(files, contents.stacked()["exports"], warnings)


def _export(life: ValuedLife, number: int, origin: str | None, export: Export) -> Exports:
    usual = POLICY_YEAR if life.basis.projection.select_period else LIFE_YEAR
    year = YearOfAge(export.age_basis, export.rate_interval or usual)
    stated = Stated(
        age_basis=year.age_basis,
        rate_interval=year.rate_interval,
        base_year=base_year_of(life),
        origin=joint_origin(origin, _origin_of_table(life)),
        group=life.group,
    )
    result = rounded(rates_by_age(life, year.years_before), export.decimals)
    rates, suffix = result.rates, suffix_of(life, number)
    warnings = [*result.warnings, *_left_out_of_grid(rates)]
    notes = [f"The rates are {year}, to {export.decimals} decimal places."]
    if rates.completed:
        notes.append(
            f"At age {with_and(map(str, rates.completed))} the basis has rates for half of the "
            "year, and their slope gives the other half."
        )
    comment = " ".join([comment_on(life, origin), *notes, *result.warnings])
    names = {"csv": f"{EXPORTS}/q{suffix}.csv", "xtbml": f"{EXPORTS}/q{suffix}.xml", "scale": ""}
    ultimate, select = _in_rows(rates)
    files: dict[str, Content] = {
        names["csv"]: _labelled(_grid(rates, export.decimals), life, stated),
        names["xtbml"]: xtbml(ultimate, title_of(life), comment, select, stated, export.decimals),
    }
    if (scale := fitted_scale(life, rates.ages[rates.qx[-1] < 1])) is not None:
        falls = as_text(scale["rate"].round(_SCALE_DECIMALS).to_numpy() + 0.0, _SCALE_DECIMALS)
        names["scale"] = f"{EXPORTS}/improvement{suffix}.csv"
        of_a_scale = Stated(origin=stated.origin)
        files[names["scale"]] = _labelled(scale.assign(rate=falls), life, of_a_scale)
    about = {
        **names,
        "age_basis": year.age_basis,
        "rate_interval": year.rate_interval,
        "base_year": stated.base_year or np.nan,
        "first_age": rates.ages[0],
        "last_age": rates.ages[-1],
        "select_period": rates.select_period,
        "decimals": export.decimals,
        "largest_rounding": result.largest_change,
        "description": " ".join(notes),
        "warning": " ".join(warnings),
        **_whose(life),
    }
    return Exports(files, with_origin(pd.DataFrame([about]), stated.origin), warnings)


def _origin_of_table(life: ValuedLife) -> str | None:
    basis = life.basis
    may_use_it = life.fit.method.table != "unused" or basis.closure == INTO_TABLE
    return basis.standard.origin if basis.standard and may_use_it else None


def _in_rows(rates: Rates) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The ultimate rates by `age`, and any select rates by `issue_age` and `duration`."""
    ultimate = pd.DataFrame({"age": rates.ages, "qx": rates.qx[-1]}).dropna()
    if not rates.select_period:
        return ultimate, None
    ages, durations = np.meshgrid(rates.ages, np.arange(rates.select_period))
    columns = {"issue_age": ages - durations, "duration": durations, "qx": rates.qx[:-1]}
    select = pd.DataFrame({name: values.ravel() for name, values in columns.items()}).dropna()
    return ultimate, select.sort_values(["issue_age", "duration"])


def _grid(rates: Rates, decimals: int) -> pd.DataFrame:
    """q by age. With select rates, a row is one issue age's policy years, and then its ultimate q.

    The rows begin a select period below the first age, so that they hold every ultimate rate.
    """
    years = rates.select_period
    if not years:
        return pd.DataFrame({"age": rates.ages, "qx": as_text(rates.qx[0], decimals)})
    issue_ages = np.arange(max(rates.ages[0] - years, 0), rates.ages[-1] + 1)
    headers = [*map(str, range(1, years + 1)), "ultimate"]
    grid = pd.DataFrame({"issue_age": issue_ages})
    for duration, header in enumerate(headers):
        qx = pd.Series(rates.qx[duration], rates.ages).reindex(issue_ages + duration)
        grid[header] = as_text(qx.to_numpy(), decimals)
    grid["attained_age"] = issue_ages + years
    return grid[grid[headers].ne("").any(axis=1)]


def _left_out_of_grid(rates: Rates) -> list[str]:
    years = rates.select_period
    if np.isnan(rates.qx[-1, rates.ages < years]).all():
        return []
    return [f"The grid has no ultimate rate below age {years}, as no life can be at one."]


def _whose(life: ValuedLife) -> dict[str, str]:
    who = str(life.profile)
    return ({"valued_life": who} if who else {}) | {"verdict": life.verdict}


def _labelled(table: pd.DataFrame, life: ValuedLife, stated: Stated) -> pd.DataFrame:
    """The rates come first, and then columns that are the same in every row."""
    facts = _whose(life) | stated.as_columns()
    if shared := life.group.keys() & {*table, *facts}:
        raise InputError(
            f"The export has a column '{shared.pop()}' of its own, so it cannot be split `by` one."
        )
    sex = life.sex_of_rates
    of_one_sex = {"sex": sex} if sex and sex not in life.group.values() else {}
    return table.assign(**of_one_sex | life.group | facts)
