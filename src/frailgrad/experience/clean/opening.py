"""Opening a file as experience or as a table, in whichever layout gives it a shape."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import (
    all_named,
    header_score,
    ignored_columns,
    is_usual,
    key,
    named,
    usual_role,
)
from frailgrad.experience.clean.roles import (
    BY_AGE,
    DEATH_LISTS,
    EXPERIENCE,
    HALVES,
    TABLE,
    FileShape,
    recognise,
)
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.formats import open_source
from frailgrad.experience.read.header_rows import Holds, Search
from frailgrad.experience.read.header_text import with_whole_headers
from frailgrad.experience.read.headings import Sexed, sexed_columns
from frailgrad.experience.read.inputs import Data
from frailgrad.experience.read.layouts import rearranged
from frailgrad.experience.read.layouts.partners import partners
from frailgrad.experience.read.layouts.stacking import Request
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import SEXES
from frailgrad.settings.cells import is_place
from frailgrad.settings.intake import HUMAN_AGE_LIMIT, Intake

_OF_ONE_PARTNER = ("birth_date", "death_date", "entry_age", "exit_age", "issue_age", "follow_up")
_SAYS_IF = {"death_date", "death_age", "died", "status"}
_SAYS_WHEN = {"death_date", "death_age", "exit_date", "exit_age", "follow_up"}
_OF_AN_AGE = ("exposure", "initial_exposure", "in_force", "qx", "lx", "mu")


def open_file(data: Data, name: str, intake: Intake, holds: Holds) -> Source:
    source = with_whole_headers(
        open_source(data, name, Search(intake, header_score(intake), holds))
    )
    for column, words in intake.header_words.items():
        for at in all_named(source, column):
            source.add_words(at, words)
    return source


def experience_rows(source: Source, intake: Intake) -> tuple[Rows, str | None]:
    """The rows, and for a file that needs another beside it, the error if it has none."""
    try:
        rows = _rows(source, intake, DEATH_LISTS + EXPERIENCE if intake.deaths_only else EXPERIENCE)
    except InputError as error:
        return _otherwise(source, intake, _with_advice_on_deaths(error, source, intake))
    _refuse_life_table(rows)
    if _is_for_one_of_two_sexes(rows) and (stacked := _stacked(source, intake)):
        return _rows(stacked, intake, [rows.layout.shape]), None
    return rows, None


def _with_advice_on_deaths(error: InputError, source: Source, intake: Intake) -> InputError:
    try:
        _rows(source, intake, DEATH_LISTS[-1:])
    except InputError:
        return error
    return InputError(
        f"{error} If it lists deaths alone, give --deaths-only (`deaths_only`) and the `period` in "
        "which they were collected."
    )


def _otherwise(source: Source, intake: Intake, error: InputError) -> tuple[Rows, str | None]:
    """A file that is no study as it stands may be one in a published layout, or half of one."""
    if couples := _couples(source, intake):
        return couples, None
    shapes, stacked = EXPERIENCE + HALVES, _stacked(source, intake)
    if stacked:
        source, shapes = stacked, [shape for shape in shapes if shape.kind in BY_AGE]
        with suppress(InputError):
            return _rows(source, intake, [s for s in shapes if s in EXPERIENCE]), None
    try:
        rows = _rows(source, intake, shapes, partly=True)
    except InputError:
        rows = None
    if rows is None or rows.kind == "deaths":
        with suppress(InputError):
            _rows(source, intake.model_copy(update={"columns": {}}), [TABLE])
            error = InputError(f"{error} {_offer(source)}") if not stacked else _a_table(source)
    if rows is None:
        raise error
    if any(key(header) == "lx" for header in source.header):
        raise _a_table(source)
    if rows.kind == "deaths" and intake.deaths_only:
        return rows, None
    if stacked:
        lacking = "exposures" if rows.kind == "deaths" else "deaths"
        error = FaultyFile(
            f"{source.name} holds {rows.layout.shape.name} alone. Give the {source.places.noun} "
            f"of {lacking} with it, or list both sheets in `sheet`."
        )
    return rows, str(error)


def _couples(source: Source, intake: Intake) -> Rows | None:
    """Those of a file with one row for each couple, unless its pairs of columns are by age."""
    shared = {named(source, name) for name in intake.columns.values()}
    lives = partners(
        replace(source, notes=list(source.notes)), is_usual, shared, _id_header(source, intake)
    )
    if lives is None:
        return None
    has_ids = any(is_usual(header, "couple_id") for header in source.header)
    pairs = [lives.header[at] for at, own in lives.stacked_from.items() if len(own) == 2]
    roles = {role for role, name in intake.columns.items() if name in pairs}
    roles |= {usual_role(header, _OF_ONE_PARTNER) or "" for header in pairs}
    is_by_age = any(usual_role(header, _OF_AN_AGE) for header in pairs)
    if not (has_ids or roles & set(_OF_ONE_PARTNER)) or (is_by_age and not roles & {"entry_age"}):
        return None
    rows = _rows(lives, intake, [shape for shape in EXPERIENCE if "couple_id" in shape.roles])
    own = {role for role, at in rows.roles.items() if lives.header[at] in pairs}
    if not (own & _SAYS_IF and own & _SAYS_WHEN):
        lacking = "when" if own & _SAYS_IF else "whether"
        raise FaultyFile(
            f"{source.name} has a row for each couple, but does not say {lacking} each partner "
            "died. Give each a date of death, or both a status and an exit of their own."
        )
    return rows


def _id_header(source: Source, intake: Intake) -> str | None:
    if "id" in intake.columns:
        at = named(source, intake.columns["id"])
        return None if at is None else source.header[at]
    ignored = ignored_columns(source, intake.ignore)
    usual = (x for at, x in enumerate(source.header) if is_usual(x, "id") and at not in ignored)
    return next(usual, None)


def _rows(source: Source, intake: Intake, shapes: list[FileShape], partly: bool = False) -> Rows:
    return Rows(recognise(source, source.first, intake, shapes, partly), intake)


def _stacked(source: Source, intake: Intake) -> Source | None:
    """The file rearranged, unless the user has named one of the columns that would go."""
    whole_file = source.name if source.name in intake.columns.values() else ""
    stacked = rearranged(source, Request(False, intake.where, whole_file))
    for name in intake.columns.values() if stacked else ():
        with suppress(InputError):
            if stacked and is_place(name) and named(source, name) is not None:
                return None
            if stacked and named(source, name) is not None and named(stacked, name) is None:
                return None
    return stacked


def _is_for_one_of_two_sexes(rows: Rows) -> bool:
    """Beside `Dx` there may be a `Dy`."""
    sexed = sexed_columns(rows.source) if rows.kind == "grouped" else {}
    used = [sexed[at] for role, at in rows.roles.items() if at in sexed and role != "age"]
    return any(
        Sexed(sex, own.measure) in sexed.values() for own in used for sex in {*SEXES} - {own.sex}
    )


def _refuse_life_table(rows: Rows) -> None:
    """Beside lx or qx, `ex` is the expectation of life."""
    headers = rows.source.header
    if "exposure" not in rows.roles or key(rows.layout.header("exposure")) not in ("ex", "e"):
        return
    lower_case = rows.layout.header("exposure").startswith("e")
    tabled = any(is_usual(h, "lx") or (lower_case and is_usual(h, "qx")) for h in headers)
    if tabled and not np.any(rows.number(rows.sample, "exposure") > HUMAN_AGE_LIMIT):
        raise _a_table(rows.source)


def _a_table(source: Source) -> InputError:
    return InputError(
        f"{source.name} is a life table or a table of rates, with no exposure, so it is not "
        f"experience. {_offer(source)}"
    )


def _offer(source: Source) -> str:
    return f"To audit {source.name} as a mortality table, give it with --table (`table`)."
