"""A column for each year, or for each age, as R writes a matrix.

"","2018","2019"      or      age,deaths 2018,deaths 2019
"""

from __future__ import annotations

import re
from dataclasses import replace

from frailgrad.experience.read.layouts.stacking import Blocks, Request, stack, titled_measure
from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import fold, squeeze

_YEAR = re.compile(r"(?:^x|(?<!\d))((?:1[6-9]|2[0-3])\d\d)(?:\.0+)?(?!\d)")
_AGE = re.compile(r"^x?(\d{1,3}(?:\+|-\d{1,3})?)$")


def matrix(source: Source, request: Request) -> Source | None:
    corner = squeeze(source.header[0])
    if not source.first:
        return None
    by_year = _periods(source) if request.measure == "improvement" else {}
    by_year = by_year or _blocks(source, _YEAR)
    blocks = by_year or (_blocks(source, _AGE) if corner in ("", "year", "yearage") else {})
    bare = all(set(block) == {""} for block in blocks.values())
    if len(blocks) < (1 if bare and by_year else 2):
        return None
    if bare:
        header = titled_measure(source, request)
        blocks = {label: {header: block[""]} for label, block in blocks.items()}
    if corner in ("", "ageyear", "yearage", "unnamed0"):
        source = replace(source, header=["age" if by_year else "year", *source.header[1:]])
    return stack(source, blocks, "year" if by_year else "age", request)


def _periods(source: Source) -> Blocks:
    """A scale's column for 2020-2024 holds for each of those years."""
    blocks: Blocks = {}
    for position, header in enumerate(source.header):
        if found := re.fullmatch(r"([12]\d{3})(?:\s*[-–]\s*([12]\d{3})|\+)?", header.strip()):
            years = range(int(found[1]), int(found[2] or found[1]) + 1)
            if any(str(year) in blocks for year in years[1:]):
                return {}
            blocks |= {str(year): {"": position} for year in years}
    return blocks if len(blocks) > len({block[""] for block in blocks.values()}) else {}


def _blocks(source: Source, label: re.Pattern[str]) -> Blocks:
    blocks: Blocks = {}
    has_named_rows = (
        label is _YEAR
        and not source.stacked_from
        and any(h.strip() and not _YEAR.search(h) for h in source.header[1:])
    )
    for position, header in enumerate(map(fold, source.header)):
        if (position or has_named_rows) and (found := label.search(header)):
            rest = label.sub("", header).strip(" ._:-+")
            if blocks.setdefault(found[1], {}).setdefault(rest, position) != position:
                return {}
    return blocks
