"""Columns for each sex, as in the Human Mortality Database's files.

Year Age Female Male Total      or      age,qx (male),qx (female)
"""

from __future__ import annotations

import re

from frailgrad.experience.read.layouts.stacking import Blocks, Request, stack, titled_measure
from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import SEXES, sex_named, spaced, squeeze


def sex_columns(source: Source, request: Request) -> Source | None:
    blocks: Blocks = {}
    for position, header in enumerate(source.header):
        text = spaced(header)
        for word in re.finditer(r"both sexes|[^\W\d]+", text):
            if sex := sex_named(word[0]):
                rest = re.sub(r"\(\s*\)|\[\s*\]", "", text[: word.start()] + text[word.end() :])
                blocks.setdefault(sex, {})[rest.strip(" .,:-") if squeeze(rest) else ""] = position
                break
    measures = [set(blocks.get(sex, ())) for sex in SEXES]
    if not measures[0] or measures[0] != measures[1]:
        return None
    if set(blocks.get("total", ())) != measures[0]:
        blocks.pop("total", None)
    if "" in measures[0]:
        header = titled_measure(source, request)
        for block in blocks.values():
            block[header] = block.pop("")
    return stack(source, blocks, "sex", request)
