"""The files of a table or of an improvement scale, and which of them is each group's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Generic, TypeVar

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import is_usual
from frailgrad.experience.read.spellings import SEXES, fold, sex_label
from frailgrad.experience.tables.labels import sex_stated
from frailgrad.groups import group_label
from frailgrad.printing import with_and
from frailgrad.settings.projection import RatesFile
from frailgrad.study.other_files import is_of_another_sex, require_sex, sex_kept

LONGEST_TITLE = 60
_NO_LABELS = ("age", "qx", "issue_age", "duration", "year", "rate")


@dataclass(frozen=True, eq=False, kw_only=True)
class FileOfRates:
    name: str
    rates: pd.DataFrame
    """Any column but those of ages, times and rates labels the groups that a row is for."""
    title: str = ""
    """What actuaries call it, if the file or a setting says."""
    sex: str | None = None
    """The one sex that it is for, if it has no column that says."""
    group: dict[str, list[str]] = field(default_factory=dict)
    """The groups that it is for, by their values in some columns."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def is_for(self, group: Mapping[str, str]) -> bool:
        own = {name.casefold(): value for name, value in group.items()}
        for name, values in self.group.items():
            if not _is_among(own.get(name.casefold(), ""), values):
                return False
        for name, values in self._labels.items():
            if name.casefold() in own and not _is_among(own[name.casefold()], values):
                return False
        return not is_of_another_sex(self.sex, group)

    @property
    def lives(self) -> str:
        """Whom it is for, in words."""
        named = (self._labels | self.group).items()
        parts = [f"{name} = {' or '.join(values)}" for name, values in named]
        if self.sex and not any(is_usual(name, "sex") for name, _ in named):
            parts.insert(0, f"{self.sex} lives")
        return ", ".join(parts) or "any lives"

    @property
    def in_words(self) -> str:
        return f"{self.name.removesuffix(f' ({self.lives})')} is for {self.lives}"

    @property
    def _labels(self) -> dict[str, list[str]]:
        columns = self.rates.columns.drop(list(_NO_LABELS), errors="ignore")
        return {name: list(self.rates[name].unique()) for name in columns}


R = TypeVar("R", bound=FileOfRates)


@dataclass(frozen=True, eq=False)
class ForGroups(Generic[R]):
    """One file serves any group that it can. Of a list, just one must be for each group."""

    files: Sequence[R]
    setting: str
    is_list: bool = False

    @classmethod
    def listing(cls, files: Sequence[R], setting: str) -> ForGroups[R]:
        """A file that is there more than once is named by its lives too."""
        times = Counter(file.name for file in files)
        files = [
            replace(x, name=f"{x.name} ({x.lives})") if times[x.name] > 1 else x for x in files
        ]
        return cls(files, setting, is_list=True)

    def of(self, group: Mapping[str, str]) -> R:
        if not self.is_list:
            return self.files[0]
        own = [file for file in self.files if file.is_for(group)]
        if len(own) == 1:
            return own[0]
        whom = group_label(group) or "the study's one group"
        count = f"{len(own)} files" if own else "no file"
        files = with_and(file.in_words for file in own or self.files)
        raise InputError(
            f"`{self.setting}` has {count} for {whom}: {files}. {self._advice(group, bool(own))}"
        )

    def require_one_for_each(self, groups: Iterable[Mapping[str, str]]) -> None:
        for group in groups:
            self.of(group)

    def _advice(self, group: Mapping[str, str], too_many: bool) -> str:
        columns = [name for file in self.files for name in file.group]
        if len({file.sex for file in self.files}) > 1 and not set(group.values()) & set(SEXES):
            columns.append("sex")
        for name in columns:
            if name.casefold() not in map(str.casefold, group):
                return f"The study is not split by {name}. Add it to `by` (--by {name})."
        if too_many:
            return "Say whom each is for, as in {file: a.csv, group: {smoker: yes}}."
        return "Add a file for that group, or leave the group out with `where`."


def file_of(files: ForGroups[R] | None, group: Mapping[str, str]) -> R | None:
    """The group's, if it has just one."""
    try:
        return files.of(group) if files else None
    except InputError:
        return None


def _with_its_lives(file: R, settings: RatesFile, setting: str, in_list: bool) -> R:
    """With its `sex` and `group`. The settings go before the sex that the file states."""
    stated, notes = file.sex, []
    if in_list and not stated and "sex" not in file.rates:
        stated = sex_stated([PurePath(settings.file).stem])
    sex, warnings = settings.sex or stated, []
    named = {
        sex_label(x) for name, own in settings.group.items() if is_usual(name, "sex") for x in own
    }
    if not settings.sex and sex in SEXES and (others := named & {*SEXES} - {sex}):
        warnings = [
            f"{file.name} is for {sex} lives, and `group` gives it to {others.pop()} lives."
        ]
        sex = None
    sex = sex if sex in SEXES else None
    if sex:
        notes.append(f"It is for {sex} lives (`{setting}.sex`).")
    return replace(
        file,
        sex=sex,
        group=dict(settings.group),
        notes=[*file.notes, *notes],
        warnings=[*file.warnings, *warnings],
    )


def for_groups(
    files: Sequence[tuple[R, RatesFile]], setting: str, is_list: bool, is_candidate: bool = False
) -> ForGroups[R]:
    """The files as they were read, each with its settings.

    In a list, one for a sex that `where` leaves out is passed over. Alone, it is refused, unless
    it is only a candidate.
    """
    is_list = is_list or any(settings.group for _, settings in files)
    known = [(_with_its_lives(file, own, setting, is_list), own) for file, own in files]
    if not is_list:
        file, settings = known[0]
        if not is_candidate:
            require_sex(file.name, file.sex, sex_kept(settings), setting)
        return ForGroups([file], setting)
    kept = []
    for file, settings in known:
        if not (sex := sex_kept(settings)):
            kept.append(file)
            continue
        of_sex = {name: values for name, values in file.group.items() if is_usual(name, "sex")}
        if replace(file, group=of_sex).is_for(sex | dict.fromkeys(of_sex, *sex.values())):
            others = {name: values for name, values in file.group.items() if name not in of_sex}
            kept.append(replace(file, group=others))
    if not kept:
        files_are = with_and(file.in_words for file, _ in known)
        whom = group_label(sex_kept(known[0][1]))
        raise InputError(f"`{setting}` has no file for {whom}: {files_are}.")
    return ForGroups.listing(kept, setting)


def _is_among(value: str, values: Iterable[str]) -> bool:
    """A sex may have any of its spellings, and Python may have made `yes` into True."""
    if value in SEXES:
        return value in map(sex_label, values)
    flags = {"true": "yes", "false": "no"}
    return flags.get(fold(value), fold(value)) in (flags.get(fold(x), fold(x)) for x in values)
