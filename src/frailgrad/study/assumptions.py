"""What an audit has to assume where the data and the rates are not on the same footing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from frailgrad.experience.read.spellings import SEXES
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import DURATION, SEX, Strata
from frailgrad.groups import Group, labelled
from frailgrad.models.table import Table
from frailgrad.samples.base import select_period_of
from frailgrad.study.other_files import require_sex
from frailgrad.study.standard import Standard

_WIDEST_BAND = 5


def on_table(
    rates: Table, strata: Strata, standard: Standard, experience: Experience, group: Group
) -> Iterator[str]:
    """Where the table's durations, ages or sex may not be those of the experience."""
    yield from _on_durations(select_period_of(rates), strata, experience)
    if (widest := strata.cells.width.max()) > _WIDEST_BAND:
        yield (
            f"Bands of up to {widest:g} years of age are set against the table as if lives only "
            "died within them. If the numbers fall faster with age, A/E and a fitted multiple are "
            "too low, by more than their intervals show."
        )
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


def on_issue_dates(experience: Experience) -> Iterator[str]:
    """For select rates or effects."""
    if not experience.summary["issue_dates"]:
        yield (
            "The records have no issue date, so select years count from each life's entry. If "
            "lives were selected before that, give the date (--column issue_date=NAME)."
        )


def _on_durations(years: int, strata: Strata, experience: Experience) -> Iterator[str]:
    """What is assumed where so many years of select rates meet data that do not say when each
    policy began.
    """
    if not years:
        return
    yield from on_issue_dates(experience)
    if DURATION not in strata.levels:
        yield "The data have no durations, so only the table's ultimate rates are audited."
    elif (first := min(strata.widths, default=years)) < years:
        yield (
            f"Durations {strata.label(DURATION, first)} are in one row. Such a band is set against "
            "the select rates of its middle year, or an open one against the ultimate rates."
        )
