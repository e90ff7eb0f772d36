"""Text cells: the labels of groups, spellings of sex and status, and identifiers."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array
from frailgrad.experience.read.source import matches

BLANK_LABEL = "(blank)"
SEXES = ("male", "female")
NO_KEY = 0
_MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", ".", "\\n"}
_SEX_SPELLINGS = {
    spelling: sex
    for sex, spellings in {
        "male": "m male males man men 1 homme masculin männlich",
        "female": "f female females woman women w 2 femme féminin weiblich",
    }.items()
    for spelling in spellings.split()
}


class Status(IntEnum):
    """What a status cell says."""

    UNKNOWN = 0
    BLANK = 1
    YES = 2
    NO = 3
    DIED = 4
    ALIVE = 5
    LEFT = 6  # Alive, and so must have an exit date.


_STATUS_SPELLINGS = {
    spelling: status
    for status, spellings in {
        Status.YES: "1 true t yes y",
        Status.NO: "0 false f no n",
        Status.DIED: "d dead death died deceased dth deathclaim décès décédé deces decede tod",
        Status.ALIVE: "a l w alive active inforce if living live survived survivor censored censor "
        "other current paidup inpayment retired deferred vivant",
        Status.LEFT: "lapse lapsed surrender surrendered withdrawn withdrawal withdrew matured "
        "maturity expired expiry cancelled canceled cancellation terminated transferred left",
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


def is_missing(text: str) -> bool:
    return fold(text) in _MISSING


def sex_label(text: str) -> str:
    """`male` or `female` for their usual spellings. Anything else stays as it is."""
    return _SEX_SPELLINGS.get(fold(text), tidy(text))


def status_of(text: str, death_codes: list[str]) -> Status:
    if fold(text) in map(fold, death_codes):
        return Status.DIED
    if is_missing(text):
        return Status.BLANK
    whole = re.sub(r"^([01])(\.0*)?e\+0+$", r"\1", fold(text))
    usual = _STATUS_SPELLINGS.get(re.sub(r"[\s_]|(?<=[^\W\d])[.-]", "", whole), Status.UNKNOWN)
    overruled = death_codes and usual in (Status.UNKNOWN, Status.YES, Status.DIED)
    return Status.ALIVE if overruled else usual


def keys_of(column: pa.Array) -> Array:
    """A 64-bit key for each identifier, or NO_KEY where there is none.

    Keys take less memory than the text, sort faster, and keep policy numbers out of the cache.
    """
    text = column.fill_null("")
    plain = pc.ascii_is_alnum(text).to_numpy(zero_copy_only=False)
    if not plain.all():
        text = pc.replace_substring_regex(pc.utf8_trim_whitespace(text), r"^(\d+)\.0+$", r"\1")
    text = pc.ascii_lower(text)
    offsets = np.frombuffer(text.buffers()[1], np.int32, len(text) + 1, 4 * text.offset)
    content = text.buffers()[2].to_pybytes() + bytes(8)
    words = np.ndarray(len(content) - 7, "<u8", content, strides=(1,))
    lengths = np.diff(offsets)
    keys = mix(lengths.astype(np.uint64))
    for done in range(0, lengths.max(initial=0), 8):
        rows = slice(None) if lengths.min() > done else np.flatnonzero(lengths > done)
        spare_bits = (8 * np.maximum(done + 8 - lengths[rows], 0)).astype(np.uint64)
        keys[rows] = mix(keys[rows] ^ (words[offsets[:-1][rows] + done] << spare_bits))
    missing = pc.is_in(text, pa.array([*_MISSING, "unknown"])).to_numpy(zero_copy_only=False)
    if b"+" in content:
        missing = missing | matches(text, r"^\d[.,]\d{1,5}e\+\d+$")  # Rounded by a spreadsheet.
    return np.where(missing, np.uint64(NO_KEY), keys)


def mix(keys: Array) -> Array:
    """Scramble 64-bit integers one to one (the SplitMix64 finaliser)."""
    keys = (keys ^ (keys >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> 27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> 31)
