"""A select table with a column for each duration, in the CMI's and the textbooks' layouts.

x,q[x],q[x]+1,qx+2      Age x,Duration 0,Duration 1,Durations 2+      Issue age,1,2,Ultimate
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.age_labels import first_age
from frailgrad.experience.clean.headers import is_usual
from frailgrad.experience.read.header_text import without_scale
from frailgrad.experience.read.refusals import FaultyFile, either
from frailgrad.experience.read.source import Source, by_value
from frailgrad.settings.intake import Intake

_SELECT = re.compile(r"([ql])\(?\[x(-\d+)?\](?:\+(\d+))?\)?")
_ULTIMATE = re.compile(r"([ql])\(?x(?:\+(\d+))?\)?")
_NUMBERED = re.compile(
    r"(?:dur(?:ation)?s?\.?|select|(?:policy)?year|d)?(\d{1,2})(\+|andover)?|select"
)
_ISSUE_AGE = re.compile(r"(?i)\biss|issue|select|entry|\[x\]")


@dataclass(frozen=True)
class SelectColumns:
    """Positions of columns. `select` has one for each duration from 0.

    The ultimate rate in the row for age x is at age x + `ultimate_after`.
    """

    role: str
    age: int | None
    select: list[int]
    ultimate: int
    by_issue_age: bool
    ultimate_after: int

    def rates(self, rows: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
        """Select q from rows with `age`, the ultimate `value`, and a column for each duration."""
        durations = list(map(str, range(len(self.select))))
        long = rows.melt([*groups, "age"], durations, "duration", "qx").astype({"duration": int})
        long["issue_age"] = long.pop("age")
        if not self.by_issue_age:
            long["issue_age"] -= long["duration"]
        keys = [*groups, "issue_age", "duration"]
        if self.role == "lx":
            issue_age = rows["age"] + self.ultimate_after - len(durations)
            ultimate = rows.assign(issue_age=issue_age, duration=len(durations), qx=rows["value"])
            later = pd.concat([long, ultimate[[*keys, "qx"]]])
            later["duration"] -= 1
            long = long.merge(later, on=keys, suffixes=("", "_later"))
            long["qx"] = 1 - long["qx_later"] / long["qx"]
        return long[[*keys, "qx"]].dropna().astype({"issue_age": int})


def select_columns(source: Source, intake: Intake) -> SelectColumns | None:
    """The layout, if the file has select and ultimate columns and the user has named neither."""
    if {"qx", "lx", "mu"} & set(intake.columns):
        return None
    texts = [re.sub(r"[\s{}]|\(\s*\)", "", without_scale(header)) for header in source.header]
    if sum(bool(_SELECT.fullmatch(text) or _NUMBERED.fullmatch(text)) for text in texts) > 1:
        _refuse_several_panels(source)
    return _layout(source, texts, intake)


def _refuse_several_panels(source: Source) -> None:
    ages = [at for at, header in enumerate(source.header) if is_usual(header, "age")]
    starts = [at for at in ages if source.header[at] == source.header[ages[0]]]
    panels = [range(*ends) for ends in pairwise([*starts, len(source.header)])]
    panels = [panel for panel in panels if any(source.header[panel.start + 1 : panel.stop])]
    if len(panels) > 1:
        ranges = [f"{source.letters(panel[0])}:{source.letters(panel[-1])}" for panel in panels]
        raise InputError(
            f"{source.name} holds more than one table. Choose with `cells`: "
            f"{either('cells', ranges)}."
        )


def _layout(source: Source, texts: list[str], intake: Intake) -> SelectColumns | None:
    worded = [at for at, text in enumerate(texts) if re.match(r"(qx?\W?)?ult", text)]
    ages = [at for at, h in enumerate(source.header) if is_usual(h, "age") or _is_issue_age(h)]
    age = min(ages, default=None)
    for letter in "ql":
        select = {
            at: m for at, t in enumerate(texts) if (m := _SELECT.fullmatch(t)) and m[1] == letter
        }
        final = {
            at: m for at, t in enumerate(texts) if (m := _ULTIMATE.fullmatch(t)) and m[1] == letter
        }
        if select and (final or worded):
            order = sorted(select, key=lambda at: int(select[at][3] or 0))
            _refuse_gaps([int(select[at][3] or 0) for at in order], source)
            by_issue = not any(found[2] for found in select.values())
            if final:
                [(ultimate, found), *_] = final.items()
                return SelectColumns(
                    f"{letter}x", age, order, ultimate, by_issue, int(found[2] or 0)
                )
            likely = "issue" if by_issue and len(order) > 1 else "attained"
            after = len(order) if by_issue_age(source, age, intake, likely) else 0
            after = _ultimate_after(source, age, after)
            return SelectColumns(f"{letter}x", age, order, worded[0], by_issue, after)
        if select:
            raise FaultyFile(
                f"{source.name} has select rates and no column of ultimate rates, such as qx+2 or "
                "Ultimate. A select table cannot be used without them."
            )
    numbered = {at: m for at, text in enumerate(texts) if (m := _NUMBERED.fullmatch(text))}
    closing = [at for at, found in numbered.items() if found[2]]
    order = sorted(set(numbered) - set(closing), key=lambda at: int(numbered[at][1] or 0))
    if not order or not (worded or closing) or age is None:
        return None
    _refuse_gaps([int(numbered[at][1] or 0) for at in order], source, first=1)
    if len(order) > 1 and intake.select_ages != "attained":
        _refuse_unnamed_issue_ages(source, age, order)
    usual = "attained" if closing or len(order) == 1 else None
    by_issue = by_issue_age(source, age, intake, usual)
    after = _ultimate_after(source, age, len(order) if by_issue else 0)
    return SelectColumns("qx", age, order, (worded or closing)[0], by_issue, after)


def _refuse_unnamed_issue_ages(source: Source, age: int, select: list[int]) -> None:
    """Attained ages after the select rates, with other numbers before them, may be either's."""
    before = min(select) - 1
    if before < 0 or age < max(select) or "att" not in source.header[age].lower():
        return
    if not np.isnan(by_value(source.first.cells[before], first_age, float)).all():
        raise FaultyFile(
            f"{source.name}: '{source.header[age]}' follows the select rates, so it may be the age "
            f"of the ultimate rates alone. If '{source.header[before]}' is the age at "
            "issue, rename it issue_age. Otherwise move the ages before the rates."
        )


def _ultimate_after(source: Source, age: int | None, usual: int) -> int:
    """A further column of attained ages gives the age of each ultimate rate."""
    for at, header in enumerate(source.header):
        if age is not None and at != age and is_usual(header, "age") and "att" in header.lower():
            first, last = (by_value(source.first.cells[x], first_age, float) for x in (age, at))
            if len(gaps := set((last - first)[~np.isnan(last - first)])) == 1:
                return int(gaps.pop())
    return usual


def _is_issue_age(header: str) -> bool:
    return bool(_ISSUE_AGE.search(header)) and ("age" in header.lower() or header.strip() == "[x]")


def by_issue_age(source: Source, age: int | None, intake: Intake, usual: str | None) -> bool:
    header = "" if age is None else source.header[age]
    said = "attained" if "att" in header.lower() else "issue" if _is_issue_age(header) else usual
    if re.search(
        r"(?i)\bby (?:age at (?:entry|issue|selection)|(?:entry|issue) age)", source.title
    ):
        said = "attained" if "att" in header.lower() else "issue"
    listed = intake.select_ages or said
    if listed is None:
        raise InputError(
            f"{source.name} has select rates, but '{header}' may be the age at issue or the "
            "attained age. Set `select_ages` to issue or attained: "
            f"{either('select_ages', ('issue', 'attained'))}."
        )
    source.note(f"Its rows are read as listed by {listed} age (`select_ages`).")
    return listed == "issue"


def _refuse_gaps(durations: list[int], source: Source, first: int = 0) -> None:
    if durations[0] > first or durations != list(range(durations[0], durations[-1] + 1)):
        raise InputError(
            f"{source.name} needs one column of select rates for every duration. If it holds "
            "several tables, give the range of one in `cells`, as in A4:D106."
        )
