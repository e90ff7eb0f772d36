"""Tables beside each other under one row of headers, as in the ONS's national life tables.

Males,,,Females,
age,qx,,age,qx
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
    for row in reversed(source.above):
        titles = [" ".join(filter(None, row[span.start : span.stop])) for span in spans]
        if all(titles) and len(set(titles)) == len(titles):
            called, labels = _labels(titles)
            blocks: Blocks = dict(zip(labels, found, strict=True))
            return stack(source, blocks, called, request)
    return None


def _labels(titles: list[str]) -> tuple[str, list[str]]:
    sexes = [sex_named(title) or "" for title in titles]
    if all(sexes) and len(set(sexes)) == len(titles) and set(sexes) & {*SEXES}:
        return "sex", sexes
    return "year" if all(map(is_year, titles)) else "block", [tidy(title) for title in titles]
