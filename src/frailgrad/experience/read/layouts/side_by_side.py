"""Panels with the same headers: under titles of their own, or one table that runs on.

2018,,2019,      or      age,qx,age,qx
age,qx,age,qx            0,0.004,50,0.003
"""

from __future__ import annotations

from collections import Counter

from frailgrad.experience.read.layouts.stacking import Blocks, Request, stack
from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import SEXES, is_year, sex_named, tidy


def side_by_side(source: Source, request: Request) -> Source | None:
    headers = [tidy(header) for header in source.header]
    counts = Counter(filter(None, headers))
    repeated = [position for position, header in enumerate(headers) if counts[header] > 1]
    if not repeated:
        return None
    starts = [position for position in repeated if headers[position] == headers[repeated[0]]]
    spans = [range(*ends) for ends in zip(starts, [*starts[1:], len(headers)], strict=True)]
    found = [{headers[at]: at for at in span if at in repeated} for span in spans]
    if sum(map(len, found)) < len(repeated) or any(set(one) != set(found[0]) for one in found):
        return None
    if any(headers[at] and at not in repeated for span in spans[:-1] for at in span):
        return None  # A column of one panel would be given to all.
    for row in reversed(source.above):
        titles = [" ".join(filter(None, row[span.start : span.stop])) for span in spans]
        if all(titles) and len(set(titles)) == len(titles):
            called, labels = _labels(titles)
            blocks: Blocks = dict(zip(labels, found, strict=True))
            return stack(source, blocks, called, request)
    firsts = [set(source.first.cells[at].drop_null().to_pylist()) for at in starts]
    is_whole = len(found[0]) > 1 and len(repeated) == counts.total()
    if is_whole and len(set.union(*firsts)) == sum(map(len, firsts)):
        blocks = {str(number): panel for number, panel in enumerate(found, 1)}
        return stack(source, blocks, "panel", request)
    return None


def _labels(titles: list[str]) -> tuple[str, list[str]]:
    sexes = [sex_named(title) or "" for title in titles]
    if all(sexes) and len(set(sexes)) == len(titles) and set(sexes) & {*SEXES}:
        return "sex", sexes
    return "year" if all(map(is_year, titles)) else "block", [tidy(title) for title in titles]
