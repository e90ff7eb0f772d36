"""One row for each couple, with a set of columns for each partner.

entry_age_male,died_male,entry_age_female,died_female    or    dob_1,dod_1,dob_2,dod_2
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.errors import InputError
from frailgrad.experience.read.layouts.stacking import Blocks, Request, stack
from frailgrad.experience.read.source import Chunk, Source, matches

PARTNER, COUPLE_ID = "partner", "couple id"
_ENDINGS = {
    "male": r"(?i:[ _.(-]+(?:male|m|husband)\)?)|(?<=[a-z])(?:M|Male)",
    "female": r"(?i:[ _.(-]+(?:female|f|wife)\)?)|(?<=[a-z])(?:F|Female)",
    "1": r"[ _.(-]*(?i:life[ _]?)?(?<!\d)1\)?",
    "2": r"[ _.(-]*(?i:life[ _]?)?(?<!\d)2\)?",
}
_BEGINNINGS = {
    "male": r"(?i:male|husband(?:'?s)?)[ _.-]+",
    "female": r"(?i:female|wife(?:'?s)?)[ _.-]+",
    "1": r"(?i:life[ _]?1|first[ _]life)[ _.-]+",
    "2": r"(?i:life[ _]?2|second[ _]life)[ _.-]+",
}
_PAIRS = (("male", "female"), ("1", "2"))
_LEAST_COLUMNS = 2


def partners(
    source: Source, is_usual: Callable[[str, str], bool], named: set[int | None], policy: str | None
) -> Source | None:
    """A row for each life, with its couple's id. A couple that lacks a partner gives one row.

    A column that is `named` in the settings is shared by both, if the other of its pair is blank.
    Without a column of couples' ids, the id is in the column `policy`, or else is the line.
    """
    for pair in _PAIRS:
        first, second = (_marked_as(source, label) for label in pair)
        twins = {stem: {first[stem][1], second[stem][1]} for stem in first if stem in second}
        stems = [stem for stem in twins if not twins[stem] & named]
        if len(stems) >= _LEAST_COLUMNS:
            break
    else:
        return None
    for stem, positions in twins.items():
        is_filled = [matches(source.first.cells[at], r"\S").any() for at in positions]
        if positions & named and all(is_filled):
            raise InputError(
                f"{source.name} has a row for each couple, and `columns` names one partner's "
                f"'{first[stem][0]}'. In `columns`, name the pair without its ending, as "
                f"{first[stem][0]}. To study that partner alone, name all its columns in full."
            )
    blocks: Blocks = {
        label: {first[stem][0]: own[stem][1] for stem in stems}
        for label, own in zip(pair, (first, second), strict=True)
    }
    has_sex = any(is_usual(header, "sex") for header in blocks[pair[0]])
    called = PARTNER if has_sex or pair != _PAIRS[0] else "sex"
    lives = stack(source, blocks, called, Request(False, {}))
    own = range(len(lives.header) - len(stems) - 1, len(lives.header) - 1)
    needs_id = not any(is_usual(header, "couple_id") for header in lives.header)

    if policy not in lives.header:  # Each partner has a number.
        policy = None

    def chunks() -> Iterator[Chunk]:
        for chunk in lives.chunks():
            is_there = np.logical_or.reduce([matches(chunk.cells[at], r"\S") for at in own])
            # A row that has neither partner stays whole, to be rejected or passed over as a remark.
            halves = is_there.reshape(2, -1)
            kept = pa.array((halves | [[True], [False]] & ~halves.any(axis=0)).ravel())
            cells = [pc.if_else(kept, column, None) for column in chunk.cells]
            if needs_id:
                lines = pa.array(chunk.lines).cast(pa.string())
                ids = pc.binary_join_element_wise(source.name, lines, " ")
                if policy is not None:
                    numbers = cells[lives.header.index(policy)]
                    ids = pc.if_else(pa.array(matches(numbers, r"\w")), numbers, ids)
                cells.append(pc.if_else(pc.is_valid(cells[-1]), ids, None))
            second = np.arange(len(chunk)) >= len(chunk) // 2
            yield replace(chunk, cells=cells, is_second_partner=second)

    if not needs_id:
        return replace(lives, chunks=chunks)
    return replace(
        lives,
        header=[*lives.header, COUPLE_ID],
        chunks=chunks,
        stacked_from=lives.stacked_from | {len(lives.header): []},
    )


def _marked_as(source: Source, label: str) -> dict[str, tuple[str, int]]:
    """By its header's stem in lower case: that stem as it is written, and the column's position."""
    found = {}
    for position, header in enumerate(source.header):
        stem = re.fullmatch(f"(.+?)(?:{_ENDINGS[label]})", header.strip())
        stem = stem or re.fullmatch(f"{_BEGINNINGS[label]}(.+)", header.strip())
        if stem:
            found[stem[1].casefold()] = stem[1], position
    return found
