"""Settings for a study's standard tables."""

import re
from pathlib import PurePath
from typing import Any

from pydantic import Field, field_validator

from frailgrad.errors import InputError
from frailgrad.settings.base import Settings
from frailgrad.settings.methods import method_named
from frailgrad.settings.projection import BaseYear, RatesFile, files_by_group
from frailgrad.settings.valuation import INTO_TABLE

MOST_MULTIPLE, MOST_SHIFT = 20, 50
_PERCENT = re.compile(r"\s*([\d.]+)\s*%\s*")


class TableFile(RatesFile):
    """A mortality table, with any of the settings for reading that it needs for itself."""

    file: str
    """The file: `age` with `qx`, `mu` or `lx`, or a table as its publisher gives it."""

    title: str | None = None
    """What the statement of the basis calls it. By default its published title, or its file."""

    multiple: float = Field(default=1.0, gt=0)
    """The factor on its force of mortality, such as `1.12` or `112%`. The table so adjusted is the
    one that is audited and used."""

    age_shift: float = Field(default=0.0, ge=-MOST_SHIFT, le=MOST_SHIFT)
    """The age rating. With `-1`, a life gets the rates of one who is a year younger."""

    base_year: BaseYear | None = None
    """The year of its own rates, where that differs from the study's `base_year`."""

    select_rates: bool = True
    """Whether its select rates are used, if it has any. If not, only its ultimate rates are."""

    year_from_title: bool = True
    """Whether a single year in its title is its base year, if `improvement` needs one."""

    @field_validator("multiple", mode="before")
    @classmethod
    def _a_percentage(cls, given: Any) -> Any:
        percent = _PERCENT.fullmatch(given) if isinstance(given, str) else None
        return f"{percent[1]}e-2" if percent else given

    @field_validator("multiple")
    @classmethod
    def _not_a_bare_percentage(cls, multiple: float) -> float:
        if multiple > MOST_MULTIPLE:
            raise ValueError(f"{multiple:g} means {multiple:,.0%}. Write 1.12 or 112% for 112%.")
        return multiple


Tables = TableFile | list[TableFile]


class StandardTables(Settings):
    """The tables that the experience is set against."""

    table: Tables | None = None
    """A mortality table to audit: a file name, or `file` with settings for reading it. A list of
    those gives each group its own, by the sex that each states or by its `group`."""

    candidate_tables: dict[str, Tables] = Field(default_factory=dict)
    """Tables to be compared and ranked, as in `{light: a.xml, heavy: b.xml}`. Each is given as
    `table` is. In a plain list, each file is a candidate of its own name. If `select` needs a
    table and there is no `table`, each group takes its best candidate."""

    @field_validator("table", mode="before")
    @classmethod
    def _one_file_or_several(cls, given: Any) -> Any:
        return files_by_group(given)

    @field_validator("candidate_tables", mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        given = by_name(given)
        if not isinstance(given, dict):
            return given
        return {str(name): files_by_group(table) for name, table in given.items()}


def needing_a_table(select: str, closure: str) -> str:
    """The one of these settings that does, if either, as messages quote it."""
    if method_named(select).table == "needed":
        return f"`select: {select}`"
    return f"`closure: {closure}`" if closure == INTO_TABLE else ""


def by_name(candidates: Any) -> Any:
    """`candidate_tables` as a mapping, where it is a plain list of files."""
    candidates = [candidates] if isinstance(candidates, str) else candidates
    if not isinstance(candidates, list | tuple):
        return candidates
    names = [_name_of(one) for one in candidates]
    if len(set(names)) < len(names):
        raise InputError("two have one name. Name each, as in {first: a.xml, second: b.xml}")
    return dict(zip(names, candidates, strict=True))


def _name_of(candidate: Any) -> str:
    if isinstance(candidate, dict):
        return str(candidate.get("title") or _name_of(candidate.get("file")))
    if not isinstance(candidate, str):
        raise InputError("name each table, as in {first: a.xml, second: [men.xml, women.xml]}")
    return PurePath(candidate).stem
