"""What a study's table, scale and portfolio share: settings of their own, and rows by group."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.read.spellings import SEXES, is_of_a_spouse, sex_label
from frailgrad.settings.intake import Intake
from frailgrad.settings.projection import RatesFile

_OF_THE_STUDY = {"by", "covariates", "mu_timing"}


@contextmanager
def reading(setting: str) -> Iterator[None]:
    """Errors from reading the file of this setting name that file's own settings."""
    try:
        yield
    except InputError as error:
        advice = own_settings(str(error), setting)
        example = re.search(rf"`({re.escape(setting)}\.\w+)`", advice)
        if example and "--set" not in advice:
            advice += f" On the command line: --set {example[1]}=VALUE."
        raise InputError(advice) from None


def own_settings(text: str, setting: str) -> str:
    """A reader's advice names the study's settings, but such a file has its own."""
    own = "|".join(set(Intake.model_fields) - _OF_THE_STUDY)
    text = re.sub(rf"`({own})`", lambda name: f"`{setting}.{name[1]}`", text)
    text = re.sub(rf"--set ('?)({own})(?=[.=])", lambda x: f"--set {x[1]}{setting}.{x[2]}", text)
    text = text.replace("--where ", f"--set {setting}.where.")
    return text.replace("--column ", f"--set {setting}.columns.")


def rows_for_group(
    name: str, rows: pd.DataFrame, measures: Sequence[str], group: Mapping[str, str], setting: str
) -> pd.DataFrame:
    """The rates of the file `name` for a group. Columns that are not `measures` are labels."""
    wanted = {column.casefold(): value.casefold() for column, value in group.items()}
    for column in rows.columns.drop(measures, errors="ignore"):
        levels = ", ".join(rows[column].unique())
        if column.casefold() in wanted:
            rows = rows[rows[column].str.casefold() == wanted[column.casefold()]]
            if rows.empty:
                raise InputError(
                    f"{name} has no rates for {column} = {wanted[column.casefold()]}, "
                    f"only for {levels}. Leave that group out with `where`."
                )
        elif rows[column].nunique() > 1:
            choice = shlex.quote(f"{setting}.where.{column}={rows[column].iloc[0]}")
            raise InputError(
                f"{name} has rates by {column} ({levels}), and the study is not split so. "
                f"Add `by: {column}`, or choose one with `{setting}.where` (--set {choice})."
            )
    return rows


def sex_kept(settings: RatesFile) -> dict[str, str]:
    """The one sex that the study's `where` keeps, if it names one, as a group."""
    for column, values in settings.where.items():
        kept = set(map(sex_label, values))
        if column.casefold() in ("sex", "gender") and len(kept) == 1:
            return {column: kept.pop()}
    return {}


def is_of_another_sex(sex: str | None, group: Mapping[str, str]) -> str:
    """The column that shows the group not to be of this `sex`, if one does."""
    for column, value in group.items():
        if sex and value in SEXES and value != sex and not is_of_a_spouse(column):
            return column
    return ""


def require_sex(name: str, sex: str | None, group: Mapping[str, str], setting: str) -> None:
    """Refuse the rates of one `sex` to a group of the other."""
    if column := is_of_another_sex(sex, group):
        raise InputError(
            f"{name} is for {sex} lives, so it has no rates for {column} = {group[column]}. Give "
            f"`{setting}` a file for each sex. To use this one for them all the same, set "
            f"`{setting}.sex` to any (--set {setting}.sex=any)."
        )
