"""What a table's labels say of its ages, sex and date, and how far they are believed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from frailgrad.experience.age_bases import EXACT, LIFE_YEAR, POLICY_YEAR, YearOfAge
from frailgrad.experience.read.soa import Publication
from frailgrad.experience.read.spellings import SEXES, sex_named
from frailgrad.settings.intake import Intake

Kind = Literal["own", "select", "insured", "population", "foreign"]
"""A user's own table, by life year or by policy year as select rates are, or one of the SOA's."""

_NORTH_AMERICA = ("United States of America", "Canada")
_MIXED = re.compile(r"(?i)blend|unisex|\d\s*%\s*(fe)?male")
_ONE_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d|\s*[-–/]\s*\d)")
# The code of a CMI table gives its sex. The library's descriptions of a few give the wrong one.
_CMI_CODE = re.compile(r"(?:S\d)?[A-Z]{1,2}([MF])[A-Z]?(?:\d\d|_[HL]|$)")
_REASONS: dict[Kind, str] = {
    "select": "as its rates run from the anniversary of issue",
    "insured": "as in the SOA's tables of insured lives",
    "population": "as a population's table is, whatever the SOA's label says",
    "foreign": "as the SOA's label on another body's table is not reliable",
}


@dataclass(frozen=True)
class TableAges:
    """How a table's ages are read. `reason` is that for a default."""

    year_of_age: YearOfAge
    reason: str = ""

    def __str__(self) -> str:
        reason = f", {self.reason}" if self.reason else ""
        return (
            f"Its rates are taken to be {self.year_of_age}{reason} (`age_basis`, `rate_interval`)."
        )


def table_ages(label: str | None, kind: Kind, intake: Intake) -> TableAges:
    """`label` is the age basis that the file names. Either setting overrides the defaults."""
    if "age_basis" in intake.model_fields_set:
        return TableAges(YearOfAge(intake.age_basis, intake.rate_interval or LIFE_YEAR))
    if intake.rate_interval:
        return TableAges(YearOfAge(label or intake.age_basis, intake.rate_interval))
    if label is None:
        return TableAges(YearOfAge(), "as it names no age basis")
    if label == EXACT or kind == "own":
        return TableAges(YearOfAge(label))
    if kind in ("select", "insured"):
        return TableAges(YearOfAge(label, POLICY_YEAR), _REASONS[kind])
    return TableAges(YearOfAge(), _REASONS[kind])


def kind_in_library(found: Publication) -> Kind | None:
    """None for a file that has no number in the SOA's library."""
    if not found.identity.strip("0"):
        return None
    if re.search("Population|Life Table", found.content):
        return "population"
    if any(nation in f"{found.nation} {found.keywords}" for nation in _NORTH_AMERICA):
        return "insured"
    return "foreign"


def sex_stated(texts: Iterable[str]) -> str | None:
    """The one sex that a title and its descriptions name, unless they speak of a blend."""
    text = " . ".join(texts)
    sex = sex_named(f"{text} table")
    return sex if sex in SEXES and not is_blend(text) else None


def is_blend(text: str) -> bool:
    return bool(_MIXED.search(text))


def sex_of_publication(found: Publication, description: str) -> str | None:
    """`description` is that of the sub-table that is used."""
    british = "United Kingdom" in f"{found.nation} {found.keywords}"
    if british and (code := _CMI_CODE.match(found.title)):
        return SEXES["MF".index(code[1])]
    return sex_stated([found.title, found.description, description])


def year_in_title(title: str) -> int | None:
    """The one year that a title names, unless it is one of a span."""
    years = set(_ONE_YEAR.findall(title))
    if len(years) != 1 or re.search(r"\d-\d", title):
        return None
    return int(years.pop())
