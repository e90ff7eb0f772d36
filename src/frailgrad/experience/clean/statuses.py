"""Whether a row is a death: by its code, the legend in its header, or the user's codes."""

from __future__ import annotations

import re
from enum import IntEnum

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import bare_key, key
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.header_text import legend_of
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.experience.read.spellings import fold, is_missing, tidy

_SHOWN_CODES = 12


class Status(IntEnum):
    """What a status cell says."""

    UNKNOWN = 0
    BLANK = 1
    YES = 2
    NO = 3
    DIED = 4
    ALIVE = 5
    LEFT = 6  # Alive, and so must have an exit date.


DEATH = (Status.YES, Status.DIED)
_SPELLINGS = {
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
_SAME_FLAG = {"true": "1", "1": "true", "false": "0", "0": "false"}
# Under these headers, yes is no death. What no is, only the first ones say.
_YES_IS_ALIVE = dict.fromkeys(["alive", "isalive", "survived", "living", "censored"], Status.DIED)
_YES_IS_ALIVE |= dict.fromkeys(
    ["active", "inforce", "censor", "cens", "cnsr", "censoring"], Status.UNKNOWN
)


def usual_status(text: str) -> Status:
    if is_missing(text):
        return Status.BLANK
    whole = re.sub(r"^([01])(\.0*)?e\+0+$", r"\1", fold(text))
    return _SPELLINGS.get(re.sub(r"[\s_]|(?<=[^\W\d])[.-]", "", whole), Status.UNKNOWN)


class Statuses:
    """Reads the column in this `role`. By default that is the file's status, if it has one."""

    def __init__(self, rows: Rows, role: str | None = None, use_death_codes: bool = True) -> None:
        self._rows = rows
        self._role = role or next((r for r in ("died", "status") if r in rows.roles), None)
        self._death_codes = list(map(fold, rows.intake.death_codes)) if use_death_codes else []
        self._header = rows.layout.header(self._role) if self._role else ""
        self._legend = legend_of(self._header)
        self._seen: dict[str, Status] = {}
        for code in self._death_codes:
            if usual_status(self._legend.get(code, "?")) in (Status.ALIVE, Status.LEFT):
                raise InputError(
                    f"{rows.source.name}: `death_codes` lists {code}, but the header "
                    f"'{self._header}' says that it is no death. Mend the header, or `death_codes`."
                )
        named = self._role in rows.intake.columns
        if "count" in rows.roles and bare_key(self._header) == "deaths" and not named:
            raise InputError(
                f"{rows.source.name}: '{self._header}' may count the deaths among each row's "
                "lives, but a row must be all deaths or all survivors. Split such rows. If there "
                "are none, name it in `columns`: "
                f"{rows.renaming(self._role or 'died', 'died')}."
            )

    @property
    def yes_or_no(self) -> bool:
        return Status.NO in self._seen.values()

    def read(self, chunk: Chunk) -> Array:
        if self._role is None:
            return np.full(len(chunk), Status.BLANK)
        return by_value(self._rows.text(chunk, self._role), self._remember, np.int8)

    def refuse_unknown(self, chunk: Chunk, unknown: Array) -> None:
        if self._role and unknown.any():
            codes = self._rows.text(chunk, self._role).filter(unknown).unique().to_pylist()
            raise self._unknown(codes, chunk.lines[unknown.argmax()])

    def finish(self) -> None:
        """Say how the status was read, once every row has been seen."""
        dead = sorted(code for code, status in self._seen.items() if status in DEATH)
        rest = sorted(set(self._seen) - set(dead))
        # T or 1 is a death only in a yes-or-no column. Elsewhere it may be terminated, or active.
        flags = [code for code in dead if self._seen[code] == Status.YES]
        kinds = set(self._seen.values())
        lone_flag = self._role == "status" and Status.NO not in kinds and flags != ["1"]
        if flags and (lone_flag or kinds & {Status.DIED, Status.ALIVE, Status.LEFT}):
            raise self._unknown(flags)
        left_out = [code for code in rest if usual_status(code) == Status.DIED]
        if left_out:
            self._rows.source.warn(
                f"{_listed(left_out)} in '{self._header}' is no death, since `death_codes` does "
                "not list it."
            )
        if self._role:
            meanings = {"death": dead, "no death": rest}
            found = [f"{what} is {_listed(codes)}" for what, codes in meanings.items() if codes]
            said = ", and ".join(found) or "there is no code"
            self._rows.source.note(f"In '{self._header}', {said}.")

    def _remember(self, text: str) -> Status:
        found = self._status(text)
        if found != Status.UNKNOWN:
            self._seen[tidy(text)] = found
        return found

    def _status(self, text: str) -> Status:
        meaning = self._legend.get(fold(text))
        if {fold(text), _SAME_FLAG.get(fold(text)), meaning} & set(self._death_codes):
            return Status.DIED
        status = usual_status(meaning or text)
        if self._death_codes:
            return Status.ALIVE if status in (Status.UNKNOWN, *DEATH) else status
        if meaning == "event":
            return Status.DIED
        if status not in (Status.YES, Status.NO):
            return status
        said = set(map(usual_status, self._legend.values()))
        if meaning is None and said - {Status.YES, Status.NO}:
            # Where the legend names the code for death, any other is no death.
            named = Status.DIED in said or "event" in self._legend.values()
            return Status.ALIVE if named else Status.UNKNOWN
        otherwise = _YES_IS_ALIVE.get(key(self._header))
        if otherwise is None:
            return status
        return Status.ALIVE if status == Status.YES else otherwise

    def _unknown(self, codes: list[str], line: int | None = None) -> InputError:
        source = self._rows.source
        where = source.name if line is None else source.place(line)
        known = [code for code, status in self._seen.items() if status == Status.DIED]
        return InputError(
            f"{where}: it is not known whether {_listed(codes)} in "
            f"'{self._header}' means death. List every code for death in the setting "
            f"`death_codes`, as in {flag('death_codes', [*known, 'CODE'])}."
        )


def _listed(codes: list[str]) -> str:
    shown = [f"'{tidy(code)[:30]}'" if code else "a blank" for code in codes[:_SHOWN_CODES]]
    if len(codes) > _SHOWN_CODES:
        shown.append("...")
    return ", ".join(shown)
