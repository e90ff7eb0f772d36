"""Columns for each sex, as in the Human Mortality Database's files and in national life tables.

Year Age Female Male Total      or      age,qx,qy      or      Males,,Females,
                                                               age,qx,age,qx
"""

from __future__ import annotations

from collections import Counter

from frailgrad.experience.read.headings import label_over, sexed_columns, without_sex
from frailgrad.experience.read.layouts.stacking import Blocks, Request, stack, titled_measure
from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import SEXES


def sex_columns(source: Source, request: Request) -> Source | None:
    columns = sexed_columns(source)
    counts = Counter(columns.values())
    blocks: Blocks = {}
    for position, column in columns.items():
        measure = column.measure
        if counts[column] > 1:  # Several tables, which their labels may tell apart.
            measure = f"{measure} ({without_sex(label_over(source, position))})"
        if blocks.setdefault(column.sex, {}).setdefault(measure, position) != position:
            return None
    male, female = (set(blocks.get(sex, ())) for sex in SEXES)
    if not male & female:
        return None
    if set(blocks.get("total", ())) != male & female:
        blocks.pop("total", None)
    for block in blocks.values():
        for measure in set(block) - (male & female):
            if block[measure] == 0:  # A label may start over the ages, which both sexes share.
                del block[measure]
    if any("" in block for block in blocks.values()):
        header = titled_measure(source, request)
        header = header if header not in male | female else f"{header} (unnamed)"
        blocks = {sex: {h or header: at for h, at in own.items()} for sex, own in blocks.items()}
    return stack(source, blocks, "sex", request)
