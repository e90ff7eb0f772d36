"""What an audit has to assume where the data and the rates are not on the same footing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from frailgrad.experience.read.spellings import SEXES
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import DURATION, SEX, Strata
from frailgrad.groups import Group, labelled
from frailgrad.samples.base import select_period_of
from frailgrad.study.other_files import require_sex
from frailgrad.study.population_audit import Audited
from frailgrad.study.records import Graduation
from frailgrad.study.standard import Standard


def on_table(
    strata: Strata, standard: Standard, experience: Experience, group: Group
) -> Iterator[str]:
    """Where the table's ages or its sex may not be those of the experience."""
    ages = experience.year_of_age
    if ages.years_before and not standard.ages_are_stated:
        yield (
            f"{standard.name} names no age basis, and is taken to be by exact age. The experience "
            f"is {ages}. If the table is too, set `table.age_basis` to {ages.age_basis} and "
            f"`table.rate_interval` to {ages.rate_interval}."
        )
    if share := _share_of_other_sex(strata, standard):
        text = (
            f"{standard.name} is for {standard.sex} lives, but {share:.0%} of the exposure is of "
            "the other sex. Choose one sex with `where`, or add `by: sex`."
        )
        yield labelled(group, text)


def require_lives_of_its_sex(strata: Strata, standard: Standard) -> None:
    if standard.sex and _share_of_other_sex(strata, standard) == 1:
        other = SEXES[1 - SEXES.index(standard.sex)]
        require_sex(standard.name, standard.sex, {SEX: other}, "table")


def _share_of_other_sex(strata: Strata, standard: Standard) -> float:
    if not standard.sex or SEX not in strata.levels:
        return 0.0
    others = [at for at, name in enumerate(strata.names[SEX]) if name in {*SEXES} - {standard.sex}]
    is_other = np.isin(strata.levels[SEX], others)
    return float(np.average(is_other, weights=strata.rows.central))


def on_durations(
    table: Audited | None, graduation: Graduation, experience: Experience
) -> Iterator[str]:
    """What is assumed where select rates meet data that do not say when each policy began."""
    years = select_period_of(table.model) if table else 0
    if (years or graduation.axes.select_period) and not experience.summary["issue_dates"]:
        yield (
            "The records have no issue date, so select years count from each life's entry. If "
            "lives were selected before that, give the date (--column issue_date=NAME)."
        )
    if table is None or not years:
        return
    strata = table.breakdown.strata
    if DURATION not in strata.levels:
        yield "The data have no durations, so only the table's ultimate rates are audited."
    elif (first := min(strata.widths, default=years)) < years:
        yield (
            f"Durations {strata.label(DURATION, first)} are in one row. Such a band is set against "
            "the select rates of its middle year, or an open one against the ultimate rates."
        )
