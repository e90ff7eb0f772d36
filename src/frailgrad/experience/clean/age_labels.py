"""An age or a band of ages as people label it: 60, 60-64, 85+, ≤ 20, Y60 or 72 Jahre."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import lru_cache

from frailgrad.experience.clean.numbers import parse_number
from frailgrad.experience.read.spellings import fold

RANGE = r"(\d+)\s*(?:[-–—]|to|bis|à)\s*[yY]?(\d+)"
_ONWARD = (
    r"\+|plus|(?:and|or|&) (?:over|above|older|more|up)|(?:und|oder) (?:älter|mehr)|(?:et|ou) plus"
)
# Each form of age, and the first age and the width that its numbers stand for.
_FORMS: dict[str, Callable[..., tuple[float, float]]] = {
    RANGE: lambda first, last: (first, last - first + 1),
    r"\[(\d+)\s*[,;]\s*(\d+)[)\[]": lambda first, end: (first, end - first),
    r"(\d+)\s*(?:bis unter|to under|to <|-\s*<)\s*(\d+)": lambda first, end: (first, end - first),
    r"(?:>=|≥|_ge|ab)\s*(\d+)": lambda first: (first, math.inf),
    r"(\d+)\+ thru (\d+)": lambda first, end: (first, end - first),
    r"(?:>|over|above)\s*(\d+)": lambda last: (last + 1, math.inf),
    r"\[(\d+)\s*[,;]\s*inf[)\[\]]": lambda first: (first, math.inf),
    rf"(\d+)\s*(?:{_ONWARD})": lambda first: (first, math.inf),
    r"(?:<|under|less than|unter|moins de|_lt)\s*(\d+)": lambda end: (0, end),
    r"(?:<=|≤|up to|bis|_le)\s*(\d+)": lambda last: (0, last + 1),
    r"(\d+)\s*(?:and|or|&) (?:under|below|younger|less)": lambda last: (0, last + 1),
}
_WORDS = re.compile(
    r"^(?:ages?|âge|alter)\s*|^[xy](?=\d|_)|\s*(?:years?|yrs?|jahren?|jahr|ans?|años?|anni|jaar)\b"
    r"(?: old)?|\.0\b(?=[,)])|\s*(?:\([a-z]\)|\*+)$"
)


@lru_cache(1 << 12)
def parse_age(text: str) -> tuple[float, float]:
    """An age or band as its first age and its width, which is NaN if the text does not say."""
    text = _WORDS.sub("", fold(text))
    for form, meaning in _FORMS.items():
        if found := re.fullmatch(form, text):
            return meaning(*map(int, found.groups()))
    return parse_number(text, "."), math.nan


def first_age(text: str) -> float:
    return parse_age(text)[0]
