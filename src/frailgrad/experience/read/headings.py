"""What stands over a column beside its header, and which sex the two say that it is for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import SEXES, sex_label, sex_named, spaced, squeeze, tidy

_LONGEST_SYMBOL = 8


@dataclass(frozen=True)
class Sexed:
    """A column for one `sex`, or for their `total`. `measure` is its header less that word."""

    sex: str
    measure: str


def spanning(row: Sequence[str], position: int) -> str:
    """A title holds for its own column, and for the blank cells to its right."""
    return next((cell for cell in reversed(row[: position + 1]) if cell.strip()), "")


def label_over(source: Source, position: int) -> str:
    """The nearest title over a column, unless it stands over the whole table."""
    rows = (row for row in reversed(source.above) if any(map(str.strip, row[1:])))
    return tidy(spanning(next(rows, []), position))


def heading(source: Source, position: int) -> str:
    """A column's header, after any label over it that says something more."""
    label, header = label_over(source, position), source.called(position)
    if not label or (sex_named(label) and sex_named(label) == sex_named(header)):
        return header
    return f"{label}: {header}"


def sexed_columns(source: Source) -> dict[int, Sexed]:
    """By position, the columns that are for a sex: by a word, as in qx and qy, or by a label."""
    labels = next(
        (row for row in reversed(source.above) if {*SEXES} <= set(map(sex_named, row))), []
    )
    twins, found = _twins(source.header), {}
    for at, header in enumerate(source.header):
        in_header, labelled = _in_header(header), sex_named(spanning(labels, at))
        if (told := sex_label(source.units.get(at, ""))) in SEXES:
            found[at] = Sexed(told, "")
        elif in_header and in_header.sex in SEXES and in_header.sex == sex_named(header):
            found[at] = in_header
        elif at in twins:
            found[at] = twins[at]
        elif labelled and header.strip():
            found[at] = Sexed(labelled, tidy(header))
        elif in_header:
            found[at] = in_header
    # A header that is repeated, such as that of the ages, goes with the column after it.
    repeated = [at for at, header in enumerate(source.header) if source.header.count(header) > 1]
    for header in {source.header[at] for at in repeated if at not in found} - {""}:
        own = [at for at in repeated if source.header[at] == header]
        sexes = [found[at + 1].sex if at + 1 in found else "" for at in own]
        if sorted(sexes) == sorted(SEXES):
            found |= {at: Sexed(sex, tidy(header)) for at, sex in zip(own, sexes, strict=True)}
    return dict(sorted(found.items()))


def without_sex(header: str) -> str:
    found = _in_header(header)
    return found.measure if found else header


def _in_header(header: str) -> Sexed | None:
    """`Total males` is for males, and `Total` for both."""
    text = spaced(header)
    words = [(sex_named(w[0]), w) for w in re.finditer(r"both sexes|[^\W\d]+", text)]
    named = [(sex, word) for sex, word in words if sex]
    if not named:
        return None
    sex, word = min(named, key=lambda pair: (pair[0] not in SEXES, len(pair[1][0]) == 1))
    rest = re.sub(r"\(\s*\)|\[\s*\]", "", text[: word.start()] + text[word.end() :])
    return Sexed(sex, tidy(rest.strip(" .,;:-")) if squeeze(rest) else "")


def _twins(headers: list[str]) -> dict[int, Sexed]:
    """Actuaries write x for a man's age and y for a woman's. S3PMA has S3PFA, and H has F."""
    symbols = {squeeze(h): at for at, h in enumerate(headers) if len(squeeze(h)) <= _LONGEST_SYMBOL}
    found: dict[int, Sexed] = {}
    for symbol, at in symbols.items():
        if symbol.count("y") == 1 and (twin := symbols.get(symbol.replace("y", "x"))) is not None:
            measure = tidy(headers[twin])
            found |= {twin: Sexed("male", measure), at: Sexed("female", measure)}
    codes = {h.strip(): at for at, h in enumerate(headers) if re.fullmatch(r"[A-Z\d_ ]+", h)}
    for code, at in codes.items():
        for male in (code.replace("F", "M"), "H" if code == "F" else ""):
            if code.count("F") == 1 and male in codes:
                measure = "" if code == "F" else male
                found |= {codes[male]: Sexed("male", measure), at: Sexed("female", measure)}
    return found
