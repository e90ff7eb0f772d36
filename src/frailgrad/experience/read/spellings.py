"""What the spellings of one value have in common, and the spellings of a blank and of a sex."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

SEXES = ("male", "female")
MISSING = {"", "na", "n/a", "nan", "nat", "null", "none", "-", "--", ".", "\\n"}
DAYS = re.compile(r"(-?\d+(?:\.\d+)?) days?(?: \+?(\d\d):(\d\d):(\d\d(?:\.\d+)?))?")
"""A length of time as pandas writes it."""
ALL_TOGETHER = {"total", "all", "both", "both sexes", "persons", "combined", "unisex"}
_FLAGS = ("true", "1", "yes", "y"), ("false", "0", "no", "n")
_SEX_SPELLINGS = {
    spelling: sex
    for sex, spellings in {
        "male": "m male males man men 1 homme hommes masculin männlich männer "
        "hombres varones homens uomini maschi mannen",
        "female": "f female females woman women w 2 femme femmes féminin weiblich frauen "
        "mujeres mulheres donne femmine vrouwen",
    }.items()
    for spelling in spellings.split()
}


def tidy(text: str) -> str:
    """A label without stray spaces, with its accents composed and 12.0 written as 12."""
    label = " ".join(unicodedata.normalize("NFC", text).split())
    return re.sub(r"^(\d+)[.,]0+$", r"\1", label)


@lru_cache(1 << 16)
def fold(text: str) -> str:
    """What two spellings of one value have in common."""
    return re.sub(r"(?<=[^\W\d])\.$", "", tidy(unicodedata.normalize("NFKC", text)).casefold())


def likeliest(spellings: Iterable[str]) -> str:
    """Of NORTH, north, North. and North, the last."""
    return max(spellings, key=lambda s: (s.casefold() == fold(s), s[0].isupper(), s))


def squeeze(text: str) -> str:
    """The letters and digits of a text, without case or accents."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())


def spaced(text: str) -> str:
    """A header or title in lower case, with its words apart: `AgeIn_Days` is `age in days`."""
    raised = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", raised))


def is_missing(text: str) -> bool:
    return fold(text) in MISSING


@lru_cache(1 << 12)
def is_value(text: str) -> bool:
    """Whether a cell is a number or a date, and so is no word."""
    return bool(re.fullmatch(r"[-+(]?[.,]?\d[\d\s.,:/'eE+%)-]*", text.strip()))


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"x?(1[6-9]|2[0-3])\d\d", fold(text)))  # R writes X2018.


def sex_label(text: str) -> str:
    """`male` or `female` for their usual spellings. Anything else stays as it is."""
    return _SEX_SPELLINGS.get(fold(text), tidy(text))


def level_named(text: str, levels: Iterable[str]) -> str | None:
    """The level that a setting means. YAML and Python may have made `yes` into True."""
    by_spelling = {fold(level): level for level in levels}
    flags = next((own for own in _FLAGS if fold(text) in own[:2]), ())
    spellings = [fold(text), *flags, sex_label(text)]
    return next((by_spelling[one] for one in spellings if one in by_spelling), None)


def sex_named(title: str) -> str | None:
    """The one sex that a title names, or `total` for both together."""
    words = re.findall(r"[^\W\d]+", spaced(title))
    sexes = {sex_label(word) for word in words if len(word) > 1 or len(words) == 1} & {*SEXES}
    if len(sexes) == 1:
        return sexes.pop()
    return "total" if sexes or ALL_TOGETHER.intersection(words) else None


def is_of_a_spouse(column: str) -> bool:
    """Whether a column's name says that it describes the spouse, and not the life itself."""
    return bool(re.search(r"(?i)spouse|partner", column))
