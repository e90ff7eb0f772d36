"""What the layouts share: putting blocks of columns below each other, and reading a title."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.read.header_text import scale_of
from frailgrad.experience.read.refusals import FaultyFile, flag
from frailgrad.experience.read.source import Chunk, Source, matches
from frailgrad.experience.read.spellings import ALL_TOGETHER, SEXES, fold, sex_label, spaced

# For each label, such as `male`, the position of its column for each header.
Blocks = dict[str, dict[str, int]]

# The header that a title or a file name stands for. The first that fits is taken.
_MEASURES = {
    "qx": r"probabilit|\bq ?x?t?\b|mortality (rate|table)",
    "mx": r"death rate|central rate|\bm ?xt?\b",
    "mu": r"force of mortality|\bmu ?x?t?\b",
    "lx": r"survivors|\bl ?xt?\b",
    "initial exposure": r"initial (expos|etr)",
    "exposure": r"expos|\b(e ?c?xt?|etr|ec|expo?)\b|person.years|^e$",
    "deaths": r"death|\b(d ?xt?|dths?)\b|^d$",
    "in force": r"population|in.?force",
}


@dataclass(frozen=True)
class Request:
    """What the study wants of a file: a table or experience, and which rows.

    `measure` is what unnamed columns hold, if the file's title need not say. It may be the file's
    own name, where the setting `columns` gives that a role.
    """

    table: bool
    where: Mapping[str, list[str]]
    measure: str = ""


def titled_measure(source: Source, request: Request) -> str:
    """The header for columns that are named only by a sex, a year or an age."""
    if request.measure:
        return request.measure
    places = {"title": source.title, "sheet": source.sheet, "name": PurePath(source.name).stem}
    for place, text in places.items():
        words = re.sub(r"(?<=\D)(?=\d)", " ", spaced(text))
        found = [header for header, pattern in _MEASURES.items() if re.search(pattern, words)]
        if found and not {"exposure", "deaths"} <= set(found):
            source.note(f"Its {place} shows that it holds {found[0]}.")
            if "cohort" in words:
                source.warn(f"Its {place} says cohort, so its years may be years of birth.")
            return found[0]
    if source.places.in_frame:
        return _untitled_measure(source, request)
    if request.table:
        source.warn(
            "Neither its title nor its name says what its rates are, and they are read as qx. If "
            "they are central rates, put mx in the file's name, or name them as mu in `columns`."
        )
        return "qx"
    raise InputError(
        f"{source.name} has a column for each sex, year or age, but neither its title nor its "
        "name says what they hold. Put 'deaths' or 'exposures' in the name of each file, or give "
        f"the file a role in `columns`: {flag('columns.deaths', source.name)} or "
        f"{flag('columns.exposure', source.name)}."
    )


def _untitled_measure(frame: Source, request: Request) -> str:
    """A DataFrame has no file's name in which to say it."""
    if request.table:
        frame.warn(
            "Its columns do not say what their rates are, and they are read as qx. If they are "
            'central rates, say so with `add_prefix("mx ")`.'
        )
        return "qx"
    raise FaultyFile(
        f"{frame.name} has a column for each sex, year or age, but their names do not say what "
        'they hold. Say so with `add_prefix("deaths ")` or `add_prefix("exposure ")`.'
        + frame.places.index_advice()
    )


def stack(source: Source, blocks: Blocks, called: str, request: Request) -> Source:
    """The blocks below each other, with their labels in a column `called`.

    Every block keeps the columns that are in none.
    """
    inside = {position for block in blocks.values() for position in block.values()}
    shared = [position for position in range(len(source.header)) if position not in inside]
    asked = {fold(value) for values in request.where.values() for value in values}
    if "total" in blocks and {*SEXES} <= set(blocks) and not asked & ALL_TOGETHER:
        source.note("The total of the sexes is not used, unless `where` chooses sex=total.")
        blocks = {label: block for label, block in blocks.items() if label != "total"}
    places = {header: at for block in blocks.values() for header, at in block.items()}
    for header in places:
        units = {_unit(source, block[header]) for block in blocks.values() if header in block}
        if len(units) > 1:
            raise FaultyFile(
                f"{source.name}: the row of units gives '{header}' a different unit for each "
                f"{called}. Put them all in one unit."
            )

    # For each new column, its position in each block.
    taken_from: list[list[int | None]] = [[position] * len(blocks) for position in shared]
    taken_from += [[block.get(header) for block in blocks.values()] for header in places]

    def chunks() -> Iterator[Chunk]:
        for chunk in source.chunks():
            blank = pa.nulls(len(chunk), pa.string())
            pieces = []
            for label, block in blocks.items():
                cells = [chunk.cells[position] for position in shared]
                cells += [chunk.cells[block[h]] if h in block else blank for h in places]
                pieces.append([*cells, _label(cells, label)])
            columns = [pa.concat_arrays(column) for column in zip(*pieces, strict=True)]
            surplus = chunk.surplus and pa.concat_arrays([chunk.surplus] * len(blocks))
            numbers = _stacked_numbers(chunk, taken_from)
            yield Chunk(np.tile(chunk.lines, len(blocks)), columns, surplus, numbers)

    labels = list(blocks) if len(blocks) < 5 else [f"{next(iter(blocks))} to {list(blocks)[-1]}"]
    source.note(
        f"Each {source.places.unit} is read as a row for each {called}: {', '.join(labels)}."
    )
    own = [
        list(dict.fromkeys(x for at in olds if at is not None for x in source.own_columns(at)))
        for olds in taken_from
    ]
    origins = [*shared, *places.values()]
    return replace(
        source,
        header=[*(source.header[position] for position in shared), *places, called],
        chunks=chunks,
        units={new: source.units[old] for new, old in enumerate(origins) if old in source.units},
        merged={new: source.merged[old] for new, old in enumerate(origins) if old in source.merged},
        above=[[source.title]],
        held={new: source.held[old] for new, old in enumerate(origins) if old in source.held},
        stacked_from=dict(enumerate([*own, []])),
    )


def _unit(source: Source, position: int) -> tuple[str | None, float | None]:
    by_number = re.search(r"\d{4}", source.header[position])  # The year 2000 is no scale.
    words = source.units.get(position, "")
    return None if sex_label(words) in SEXES else words, None if by_number else scale_of(
        source.header[position]
    )


def _stacked_numbers(chunk: Chunk, taken_from: list[list[int | None]]) -> dict[int, Array]:
    none = np.full(len(chunk), np.nan)
    return {
        new: np.concatenate([none if at is None else chunk.numbers.get(at, none) for at in olds])
        for new, olds in enumerate(taken_from)
        if any(at in chunk.numbers for at in olds)
    }


def _label(cells: list[pa.Array], label: str) -> pa.Array:
    """The label on each row of data. Blank rows, units and remarks stay as they are."""
    numbered = np.logical_or.reduce([matches(column, r"^\W*\d") for column in cells])
    return pc.if_else(pa.array(numbered), label, pa.scalar(None, pa.string()))
